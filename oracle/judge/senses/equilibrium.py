"""Which equilibrium a passage means when it names none.

It is the positive one. If there is none anywhere in range, it is the only real one. Analyses and
plots, which have no claim, choose in the same way by `default_along`.
"""

from __future__ import annotations

import contextlib
import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from oracle.claims import Claim, Passage
from oracle.errors import Ambiguous, Undecided, Undefined
from oracle.judge.agreement.route_set import Point, RouteSet, standard_routes
from oracle.judge.digits.display import listed, show
from oracle.judge.reading.question import Question, free_names, placements, varied_names
from oracle.judge.reading.ranges import ParameterAxis
from oracle.judge.reading.settings import evaluator_of, setting_of, tie_parameters
from oracle.language.tree import ZERO, Name, Op, Word, names, op, rational, uses
from oracle.routes.base import ParametrisedModel
from oracle.values import Bag, Intervals, as_fraction, exact

_Notes = tuple[str, ...]
ONLY_EQUILIBRIUM = "No equilibrium is positive, so the only real one is taken."
_FIRST_SAMPLES, _SAMPLES = 6, 40  # before the prover is asked, and where it cannot tell
_EQUILIBRIUM, _EQUILIBRIA = Op("equilibrium"), Op("equilibria")
_SHARES = tuple(Fraction(k, 8) for k in (4, 2, 6, 1, 7))  # of a range, from its middle outwards


def with_default_equilibrium(routes: RouteSet, question: Question) -> Question:
    """Raises `Ambiguous` if none is positive and the user has to choose among the others."""
    passage = question.passage
    if passage.equilibrium is not None or passage.positive_asked or not question.needs_equilibrium:
        return question
    moved = _moved_names(question)
    unset = free_names(passage, _EQUILIBRIUM)
    first = itertools.islice(_samples(passage, unset, moved), _FIRST_SAMPLES)
    if not _none_is_positive(routes, passage, list(first)):
        return question
    points = list(_samples(passage, unset, moved))
    proved = not unset and not moved
    if not proved:
        from oracle.judge.hypotheses import domain_of
        from oracle.proof.prover import Prover

        values = {name: v for name, v in passage.parameters.items() if name not in moved}
        anywhere = replace(question, passage=replace(passage, given=(), parameters=values))
        anywhere = anywhere.asking(_EQUILIBRIUM, Word("true"))
        emptiness = Prover(domain_of(routes, anywhere)).emptiness()
        is_generic = not uses(op("and", *passage.given), "==")
        if (
            any(emptiness.candidates)
            and (is_generic or moved)
            and set(moved) <= varied_names(*question.trees)
        ):
            # As x′ = (a − b)x has a line of equilibria at a = b, and none of them is meant.
            regular = replace(anywhere.passage, given=(op("!=", op("det", Op("jacobian")), ZERO),))
            retried = Prover(domain_of(routes, replace(anywhere, passage=regular))).emptiness()
            emptiness = retried if retried.proof else emptiness
        proved, hints = bool(emptiness.proof), emptiness.candidates
        points = points[:_FIRST_SAMPLES] if proved else points
        if not proved and (any(hints) or not _none_is_positive(routes, passage, points)):
            return question
        if not proved and any(_exists_along(routes, passage, p, points[0]) for p in moved):
            return question
    if (several := _several(routes, passage, points)) is None:
        if not _has_just_one(routes, passage, points):
            return question
        nearest = replace(passage, equilibrium=(ZERO,) * len(passage.model.states))
        return replace(question, passage=nearest, notes=(*question.notes, ONLY_EQUILIBRIUM))
    if proved or not set(unset) - set(moved):
        raise several
    return question  # a longer search may yet find a positive one


def confirm_default(routes: RouteSet, question: Question, points: Iterable[Point]) -> None:
    """The only equilibrium must be the only one wherever the claim was tried, too."""
    if ONLY_EQUILIBRIUM in question.notes:
        needed = set(free_names(question.passage, _EQUILIBRIA))
        complete = (point for point in points if needed <= set(point))
        if several := _several(routes, question.passage, complete):
            raise several


def _moved_names(question: Question) -> list[str]:
    """The names that the claim itself varies, and that can move an equilibrium."""
    moved = varied_names(*question.trees) | {name for name, _ in placements(question)}
    felt = set(question.passage.model.coefficients)
    for name, value in reversed(list(question.passage.parameters.items())):
        felt.update(names(value) if name in felt else ())
    return sorted(moved & felt)


def _samples(passage: Passage, unset: Iterable[str], moved: list[str]) -> Iterator[Point]:
    """The passage's own values first, and then ever more extreme ones."""
    setting, draw = setting_of(passage), random.Random(0).random
    axes = {name: ParameterAxis.of(setting.range_of(name)) for name in (*unset, *moved)}
    for k in range(_SAMPLES if axes else 1):
        shares = {name: Fraction(1 + int(draw() * 96), 97) for name in axes}
        yield {
            name: exact(axes[name].place(share, 1 + k // 14, 100))
            for name, share in shares.items()
            if k or name in unset
        }


def _none_is_positive(routes: RouteSet, passage: Passage, points: list[Point]) -> bool:
    """By the numeric route, which may fail at some points, but not at most."""
    absent = 0
    for point in points:
        result = routes.ask(routes.numeric, passage, point, _EQUILIBRIUM)
        if result.value is not None or isinstance(result.failure, Ambiguous):
            return False
        absent += isinstance(result.failure, Undefined)
    return 2 * absent > len(points)


def _exists_along(routes: RouteSet, passage: Passage, p: str, point: Point) -> bool:
    values = {name: value for name, value in passage.parameters.items() if name != p}
    rest = {name: value for name, value in point.items() if name != p}
    if p not in passage.model.coefficients:
        return False
    along = op("existence", Name(p))
    found = routes.ask(routes.numeric, replace(passage, parameters=values), rest, along).value
    return isinstance(found, Intervals) and bool(found.parts)


def _several(routes: RouteSet, passage: Passage, points: Iterable[Point]) -> Ambiguous | None:
    for point in points:
        found = routes.ask(routes.numeric, passage, point, _EQUILIBRIA).value
        if isinstance(found, Bag) and len(found.items) > 1:
            where = f" at {listed(point)}" if point else ""
            return Ambiguous(
                f"no equilibrium is positive, and{where} the real ones are {show(found, 7)}. "
                'Choose one with `equilibrium = [...]`, or write `equilibrium = "positive"`'
            )
    return None


def _has_just_one(routes: RouteSet, passage: Passage, points: list[Point]) -> bool:
    """The analytic route's list is complete, which the numeric route's need not be."""
    for point in points[:_FIRST_SAMPLES]:
        with contextlib.suppress(Undecided):
            found = routes.evaluator(routes.analytic, passage, point).value(_EQUILIBRIA)
            if isinstance(found, Bag) and found.items:
                return len(found.items) == 1
    return False


def default_along(passage: Passage, varied: Sequence[str]) -> tuple[Passage, _Notes]:
    """The passage with any other equilibrium than the positive one written in, and notes on that.

    It has no hypotheses. Raises `Ambiguous` where the user has to choose.
    """
    if passage.equilibrium is not None:
        return replace(passage, given=()), ()
    if passage.given and (chosen := _chosen_by_hypotheses(passage, varied)):
        return chosen
    passage = replace(passage, given=())
    asked = op("and", Op("equilibrium"), *(op("existence", Name(p)) for p in varied))
    question = Question.of(passage, Claim("", asked, Word("true"), "", ""))
    question = with_default_equilibrium(standard_routes(), question)
    return replace(passage, equilibrium=question.passage.equilibrium), question.notes


def setting_along(passage: Passage, varied: Sequence[str]) -> tuple[ParametrisedModel, _Notes]:
    passage, notes = default_along(passage, varied)
    return setting_of(tie_parameters(passage, varied)[0]), notes


def _chosen_by_hypotheses(passage: Passage, varied: Sequence[str]) -> tuple[Passage, _Notes] | None:
    """It is picked at one point, and followed from there like one that is given by numbers."""
    for point in _points(passage, varied):
        start = (setting_of(passage), "")
        route = evaluator_of(standard_routes().numeric, passage, point, moved=start).route
        if route is not None and (near := route.setting.near) is not None:
            values = {name: rational(as_fraction(value)) for name, value in point.items()}
            chosen = replace(
                passage,
                parameters={**values, **passage.parameters},
                equilibrium=tuple(rational(as_fraction(x)) for x in near),
                given=(),
            )
            where = f" at {listed(point)}" if point else ""
            return chosen, (f"The hypotheses choose the equilibrium {show(near, 7)}{where}.",)
    return None


def _points(passage: Passage, varied: Sequence[str]) -> Iterator[Point]:
    """Values for those varied parameters that move the equilibrium and have none of their own."""
    setting = setting_of(tie_parameters(passage, varied)[0])
    unset = [p for p in varied if p in setting.model.coefficients and p not in passage.parameters]
    axes = [ParameterAxis.of(setting.range_of(p)) for p in unset]
    for shares in product(_SHARES, repeat=len(unset)):
        places = (exact(axis.place(s, 1, 100)) for axis, s in zip(axes, shares, strict=True))
        yield dict(zip(unset, places, strict=True))
