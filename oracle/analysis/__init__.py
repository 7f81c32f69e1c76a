"""All that is known about one model, each value cross-checked."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from oracle.analysis.request import Numeral, passage_of, varied_parameters
from oracle.analysis.result import Analysis, Fact
from oracle.api import valid_digits
from oracle.claims import Passage
from oracle.judge.display import show
from oracle.judge.measure import Measurement, measure
from oracle.judge.question import free_names
from oracle.language.parser import parse
from oracle.language.tree import Op
from oracle.values import Bag, Intervals, Value, real, scalars

__all__ = ["Analysis", "analyze"]

_MOST_CROSSINGS = 8  # in each direction


def analyze(
    model: Mapping[str, str] | str | os.PathLike[str],
    parameters: Mapping[str, Numeral] | None = None,
    *,
    passage: str | None = None,
    vary: str | Sequence[str] = (),
    ranges: Mapping[str, tuple[Numeral, Numeral]] | None = None,
    near: Sequence[Numeral] | None = None,
    digits: int = 12,
) -> Analysis:
    """Find each equilibrium, with its stability, roots, switches and criticality.

    `model` maps each state to its derivative, or is a case file that holds `passage`. Switches
    are sought along the parameters in `vary` and `ranges`, and by default along each delay.
    With `near`, only the equilibrium nearest to that point is studied.
    """
    valid_digits(digits)
    whole = passage_of(model, passage, parameters or {}, ranges or {}, near)
    asked = [*([vary] if isinstance(vary, str) else vary), *(ranges or ())]
    varied = varied_parameters(whole, asked)
    facts: list[Fact] = []
    sites = [whole]
    if near is None and not free_names(whole, Op("equilibria")):
        found = measure(whole, Op("equilibria"), digits)
        facts.append(_fact(None, "equilibria", found))
        if isinstance(found.value, Bag):
            points = sorted(found.value.items, key=lambda v: [-real(x) for x in scalars(v)])
            sites = [_at(whole, point) for point in points]
    for site in sites:
        facts += _Study(site, digits).facts(varied)
    return Analysis(tuple(facts), whole, tuple(varied), tuple(sites))


def _at(passage: Passage, point: Value) -> Passage:
    """Twenty digits tell the equilibria apart. Each route then finds the point for itself."""
    near = tuple(parse(show(entry)) for entry in scalars(point))
    return replace(passage, equilibrium=near)


def _fact(point: str | None, quantity: str, found: Measurement) -> Fact:
    return Fact(point, quantity, found.text, found.certified, found.routes, found.reason)


class _Study:
    """The questions about one equilibrium. An answer decides which are worth asking next."""

    def __init__(self, passage: Passage, digits: int) -> None:
        self.passage, self.digits = passage, digits
        self.answers: dict[str, Measurement] = {}

    def facts(self, varied: Sequence[str]) -> Iterator[Fact]:
        point = "the chosen equilibrium" if self.passage.equilibrium else "the positive equilibrium"
        if not free_names(self.passage, Op("equilibrium")):
            if self.ask("equilibrium") is None:
                return iter([_fact(point, "equilibrium", self.answers["equilibrium"])])
            point = self.answers["equilibrium"].text or point
            self.ask("eigenvalues")
        if not free_names(self.passage, Op("stability")):
            for quantity in ("stability", "unstable_roots", "rightmost_root"):
                self.ask(quantity)
        for p in varied:
            self.switches(p)
        return (_fact(point, quantity, found) for quantity, found in self.answers.items())

    def ask(self, text: str) -> Value | None:
        # A state may be called `stability`, so only the arguments are parsed as names.
        name, _, arguments = text.removesuffix(")").partition("(")
        trees = [parse(argument) for argument in arguments.split(",") if argument]
        self.answers[text] = measure(self.passage, Op(name, tuple(trees)), self.digits)
        return self.answers[text].value

    def switches(self, p: str) -> None:
        windows = self.ask(f"stable_set({p})")
        if self.ask(f"critical({p})") in (None, "none"):
            return
        frequency = self.ask(f"frequency({p})")
        if frequency is None or not any(map(real, scalars(frequency))):
            return
        self.ask(f"criticality({p})")
        self.ask(f"lyapunov({p})")
        # As far as the first crossing after the last stable window.
        count = len(windows.parts) + 1 if isinstance(windows, Intervals) else 1
        for direction in ("+1", "-1"):
            for k in range(min(count, _MOST_CROSSINGS)):
                if self.ask(f"crossing({p}, {k}, {direction})") in (None, "none"):
                    break
