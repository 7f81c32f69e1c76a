"""Parameters that were rounded in print: is the claim right for some values within the rounding?

The box of such values is sampled. Failing that, the worst misfit is minimised over it by
sequential linear programming.
"""

from __future__ import annotations

import itertools
import random
from dataclasses import replace
from fractions import Fraction

from flint import acb

from oracle.judge.agreement.comparison import RouteResult
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.digits.display import decimal
from oracle.judge.digits.printed import PrintedGroup, PrintedNumber, printed_numbers, read_printed
from oracle.judge.digits.rule import WRONG, interval_ends
from oracle.judge.examples.cross_check import cross_check, grade_of
from oracle.judge.reading.question import Question, nodes_of
from oracle.language.tree import Number, Op, Word
from oracle.values import Bag, Intervals, as_fraction, exact, is_infinite, middle, scalars

_MOST_CORNERS = 32
# An exact print is met when a route comes this close: the parameters can do the rest.
_REACHED = 1e-9
_ROUNDING_MISFIT = 3  # in half units of the last digit: 1.5 units may still be rounding
_GOOD_MISFIT = 0.5  # well within what is allowed, so that the other route will agree
_SLOPE_STEP = 1e-3  # in half widths of the box, across which the misfit is all but linear


class _Box:
    """The rounding of the parameters, as the cube [−1, 1]ⁿ."""

    def __init__(self, routes: RouteSet, question: Question, point: Point) -> None:
        self.routes, self.question, self.point = routes, question, point
        self.route = routes.precise_routes(question.claim.quantity)[1]
        self.sides: dict[str, tuple[Fraction, Fraction]] = {}
        for name in question.passage.rounded:
            written = question.passage.parameters[name]
            values = routes.evaluator(self.route, question.passage, point)
            number = read_printed(written, values)
            assert isinstance(number, PrintedNumber)
            if isinstance(written, Op) and written.op == "neg":
                written = written.args[0]
            unit = number.real.unit or Fraction(isinstance(written, Number))
            self.sides[name] = (as_fraction(number.centre), unit / 2)

    def at(self, place: list[float]) -> Point:
        sides = zip(self.sides.items(), place, strict=True)
        return {**self.point, **{n: exact(c + half * Fraction(s)) for (n, (c, half)), s in sides}}

    def ask(self, place: list[float]) -> RouteResult:
        passage, quantity = self.question.passage, self.question.claim.quantity
        return self.routes.ask(self.route, passage, self.at(place), quantity)

    def samples(self) -> list[list[float]]:
        n, draw = len(self.sides), random.Random(0).random
        axes = [[side * (j == k) for j in range(n)] for k in range(n) for side in (-1.0, 1.0)]
        if 2**n <= _MOST_CORNERS:
            corners = [list(corner) for corner in itertools.product((-1.0, 1.0), repeat=n)]
        else:
            corners = [[(-1.0) ** (draw() < 0.5) for _ in range(n)] for _ in range(_MOST_CORNERS)]
        return [[0.0] * n, *axes, *corners, *([2 * draw() - 1 for _ in range(n)] for _ in range(8))]

    def misfit(self, place: list[float]) -> list[float] | None:
        """Each printed part's distance from the truth, in units of what is allowed."""
        result = self.ask(place)
        if result.value is None or result.evaluator is None or isinstance(result.value, bool | str):
            return None
        printed = read_printed(self.question.claim.printed, result.evaluator)
        listed, values = printed_numbers(printed), scalars(result.value)
        if isinstance(result.value, Intervals):
            listed = interval_ends(printed)
        if isinstance(printed, PrintedGroup) and len(values) == 1:
            values.append(acb(values[0]).conjugate())
        if len(listed) != len(values):
            return None
        if isinstance(result.value, Bag):
            return self._set_misfit(listed, list(map(middle, values)), len(result.value.items))
        if isinstance(printed, PrintedGroup) and printed.kind == "set":
            return self._set_misfit(listed, list(map(middle, values)), len(values))
        pairs = zip(listed, values, strict=True)
        return [x for f, v in pairs if not is_infinite(v) for x in self._gaps(f, middle(v))]

    def _set_misfit(
        self, listed: list[PrintedNumber], values: list[complex], members: int
    ) -> list[float]:
        size = len(values) // members
        rest = [values[k : k + size] for k in range(0, len(values), size)]
        gaps: list[float] = []
        for k in range(0, len(listed), size):
            member = listed[k : k + size]
            centres = [middle(number.centre) for number in member]
            distances = [sum(abs(a - b) for a, b in zip(centres, v, strict=True)) for v in rest]
            nearest = rest.pop(distances.index(min(distances)))
            gaps += [x for f, v in zip(member, nearest, strict=True) for x in self._gaps(f, v)]
        return gaps

    def _gaps(self, number: PrintedNumber, value: complex) -> list[float]:
        centre, tolerance = middle(number.centre), self.question.claim.tolerance
        gap, least = value - centre, _REACHED * (abs(centre) or 1)
        parts = ((gap.real, number.real.unit), (gap.imag, number.imaginary.unit))
        return [part / (float(tolerance or unit / 2) or least) for part, unit in parts]


def within_rounding(routes: RouteSet, question: Question, point: Point) -> tuple[str, str] | None:
    """A verdict with its reason, unless the claim is wrong throughout the rounding."""
    if not question.passage.rounded:
        return None
    box = _Box(routes, question, point)
    samples = box.samples()
    results = [box.ask(place) for place in samples]
    grades = [grade_of(question, result) for result in results]
    fitting = [s for s, grade in zip(samples, grades, strict=True) if grade.worst < WRONG]
    misfits = [box.misfit(place) for place in samples]
    if not fitting and all(misfit is not None for misfit in misfits):
        closest, worst = _closest(box)
        if worst <= (1 if question.claim.tolerance else _ROUNDING_MISFIT):
            fitting = [closest]
            if grade_of(question, box.ask(closest)).worst == WRONG and worst <= 1:
                size = max(abs(middle(v)) for v in scalars(box.ask(closest).value or ())) or 1
                reached = Fraction(2 * _REACHED * size)
                question = replace(question, claim=replace(question.claim, tolerance=reached))
    for there in map(box.at, fitting[:3]):
        if cross_check(routes, question, there).grade in range(WRONG):
            values = ", ".join(f"{n} = {decimal(as_fraction(there[n]), 7)}" for n in box.sides)
            return "rounding", f"It is right within the rounding of the parameters, at {values}."
    words = {r.value for r in results if isinstance(r.value, str | bool)}
    says_marginal = question.claim.printed == Word("marginal")
    if says_marginal and {"stable", "unstable"} <= words:
        return "rounding", "Stability changes within the rounding of the parameters."
    changes_kind = len(words) > 1 or len({misfit is None for misfit in misfits}) > 1
    if fitting or changes_kind or any(r.value is None for r in results) or _may_be_a_member(box):
        return "inconclusive", "It may be right for some parameters within their rounding."
    return None


def _may_be_a_member(box: _Box) -> bool:
    """No sample hits a member of a finite set, but one may come as near as it moves."""
    for call in nodes_of([box.question.claim.quantity], "contains", "is_equilibrium"):
        sides, gaps = (Op("equilibria"), *call.args)[-2:], []
        for point in map(box.at, box.samples()):
            whole, item = (
                box.routes.ask(box.route, box.question.passage, point, x).value for x in sides
            )
            if isinstance(whole, Bag) and whole.items and item is not None:
                pairs = (
                    zip(scalars(member), scalars(item), strict=False) for member in whole.items
                )
                gaps.append(min(sum(abs(middle(a) - middle(b)) for a, b in pair) for pair in pairs))
        if gaps and 2 * min(gaps) < max(gaps):
            return True
    return False


def _closest(box: _Box) -> tuple[list[float], float]:
    """The place with the least worst misfit, by linear programs on successive linearisations."""
    import numpy as np
    from scipy.optimize import linprog

    n = len(box.sides)
    place = best = np.zeros(n)
    least = np.inf
    for _ in range(8):
        steps = np.diag(np.where(place > 0, -_SLOPE_STEP, _SLOPE_STEP))
        rows = [box.misfit([float(x) for x in p]) for p in (place, *(place + steps))]
        if any(row is None for row in rows):
            return list(best), 0.0  # the caller then has no proof of error
        here, *near = np.array(rows, dtype=float)
        if (worst := float(np.abs(here).max())) < least:
            best, least = place, worst
        if least < _GOOD_MISFIT:
            break
        slope = ((np.array(near) - here) / np.diag(steps)[:, None]).T
        scale = max(np.abs(slope).max(), 1.0)
        slack = -np.ones((len(here), 1))
        program = linprog(
            [0.0] * n + [1.0],
            np.block([[slope / scale, slack], [-slope / scale, slack]]),
            np.concatenate([-here, here]) / scale,
            bounds=[*((-1 - x, 1 - x) for x in place), (0, None)],
        )
        if program.x is None:
            return list(best), 0.0
        place = np.clip(place + program.x[:n], -1, 1)
    return [float(x) for x in best], least
