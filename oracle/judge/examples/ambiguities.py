"""Reasons why a mismatch is no evidence: the print speaks of more than was computed."""

from __future__ import annotations

import math

from oracle.judge.digits.printed import Printed, PrintedNumber, printed_numbers, read_printed
from oracle.judge.digits.rule import WRONG, printed_intervals, union_of
from oracle.judge.examples.cross_check import CrossCheck
from oracle.judge.reading.question import (
    Question,
    arguments_of,
    nodes_of,
    quantities_in,
    varied_names,
)
from oracle.language.tree import Expr, Name, Op, Word, names, uses, walk
from oracle.quantities import Trait, having
from oracle.routes.evaluator import Evaluator
from oracle.values import Intervals, Value, is_infinite, middle, real

FOLLOWED = having(Trait.ORBIT_EVENT | Trait.CODIMENSION_2)  # found along branches and curves
_REACH = 1e20  # both routes may miss an equilibrium with a state beyond this, or its reciprocal


def ambiguity_in(question: Question, check: CrossCheck) -> str | None:
    """Why a claim that both routes contradict is left inconclusive all the same."""
    evaluator, value = check.results[0].evaluator, check.results[0].value
    assert evaluator is not None
    assert value is not None
    printed = read_printed(question.claim.printed, evaluator)
    inner, there = evaluator.inside(question.claim.quantity)
    return (
        _beyond_the_search(question, check, inner, printed)
        or _beyond_the_range(question.asking(inner), there, printed, value)
        or _out_of_reach(question, printed)
        or _backwards(printed, value)
        or _held_fixed(question)
    )


def _held_fixed(question: Question) -> str | None:
    """A quantity at the equilibrium is no function of a state, so its slope of 0 says nothing."""
    for node in walk(question.claim.quantity):
        match node:
            case Op("derivative", (formula, Name(state))) if state in question.passage.model.states:
                if any(state not in names(call) for call in quantities_in(formula)):
                    return (
                        f"`derivative` by the state {state} holds computed quantities fixed. "
                        "Give the point as an argument, as in `jacobian([x, y])`."
                    )
    return None


def _out_of_reach(question: Question, printed: Printed) -> str | None:
    sizes = (abs(middle(number.centre)) for number in printed_numbers(printed))
    is_extreme = any(size and not 1 / _REACH < size < _REACH for size in sizes)
    if is_extreme and uses(question.claim.quantity, "equilibria"):
        return "A printed state is too large or too small for the search. Rescale the states."
    return None


def _backwards(printed: Printed, value: Value) -> str | None:
    parts = printed_intervals(printed) if isinstance(value, Intervals) else None
    if any(real(low.centre) > real(high.centre) for low, high in parts or ()):
        return "A printed interval ends before it starts. Write its lower end first."
    return None


def searched_ranges(question: Question, check: CrossCheck) -> dict[str, tuple[float, float]]:
    """For each parameter whose range a route cut short, what every route covered."""
    covered: dict[str, tuple[float, float]] = {}
    for result in check.results[:2]:
        route = result.evaluator and result.evaluator.inside(question.claim.quantity)[1].route
        for name, (low, high) in (route.searched if route else {}).items():
            known = covered.get(name, (low, high))
            covered[name] = (max(low, known[0]), min(high, known[1]))
    return covered


def _searches(question: Question, check: CrossCheck) -> dict[str, tuple[float, float]]:
    """The ranges in which orbits or curves were followed, if the claim may rest on finding none."""
    quantity, result = question.claim.quantity, check.results[0]
    route = result.evaluator.route if result.evaluator else None
    if route is None or (result.value != "none" and Word("none") not in walk(quantity)):
        return {}
    calls = nodes_of([quantity], *FOLLOWED)
    ranges = {name: route.setting.range_of(name) for name in sorted(varied_names(*calls))}
    return {name: (real(low), real(high)) for name, (low, high) in ranges.items()}


def unfinished_search(question: Question, check: CrossCheck) -> str | None:
    """Why `none` is not confirmed. Orbits and curves are followed only a moderate way."""
    is_moved = uses(question.claim.quantity, "at")  # another route then did the search
    for name, (low, high) in _searches(question, check).items():
        if name in searched_ranges(question, check) or (is_moved and math.isinf(high - low)):
            return (
                f"None was found, but the range of {name} could not be searched to its end. "
                "Give finite `ranges`."
            )
    return None


def scope_of_none(question: Question, check: CrossCheck) -> tuple[str, ...]:
    """A note on where there is no such point."""
    ranges, covered = _searches(question, check), searched_ranges(question, check)
    spans = ("{} from {:.6g} to {:.6g}".format(p, *covered.get(p, ranges[p])) for p in ranges)
    on_a_branch = uses(question.claim.quantity, *having(Trait.ORBIT_EVENT))
    what = "the branch of orbits born where stability first changes" if on_a_branch else "the plane"
    return (f"This speaks only of {what}, for {' and '.join(spans)}.",) if ranges else ()


def _beyond_the_search(
    question: Question, check: CrossCheck, inner: Expr, printed: Printed
) -> str | None:
    value = check.results[0].value
    if value != "none" and not isinstance(value, Intervals):
        return None
    places = [real(f.centre) for f in printed_numbers(printed) if not is_infinite(f.centre)]
    for name, (low, high) in searched_ranges(question, check).items():
        plane = names(*arguments_of(inner, "varied"))
        own = [places[plane.index(name)]] if len(plane) == len(places) == 2 else places
        if any(place != 0 and not low <= place <= high for place in own):
            return f"The print lies beyond the values of {name} that were searched. Give `ranges`."
    return None


def _beyond_the_range(
    question: Question, evaluator: Evaluator, printed: Printed, value: Value
) -> str | None:
    """The print is right within the parameter's range, and goes on outside it."""
    varied = names(*arguments_of(question.claim.quantity, "varied"))
    if not varied or evaluator.route is None:
        return None
    name = varied[0]
    low, high = evaluator.route.setting.range_of(name)
    reason = f"The print reaches outside the range of {name}, where nothing was computed. "
    reason += "Widen `ranges`."
    is_place = getattr(question.claim.quantity, "op", "") in having(
        Trait.LOCATION | Trait.ORBIT_EVENT
    )
    if value == "none" and is_place and isinstance(printed, PrintedNumber):
        outside = not real(low) <= real(printed.centre) <= real(high)
        return reason if outside and name in question.passage.ranges else None
    parts = printed_intervals(printed)
    if not isinstance(value, Intervals) or parts is None:
        return None
    clipped = [
        (
            a if real(a.centre) > real(low) else PrintedNumber(low),
            b if real(b.centre) < real(high) else PrintedNumber(high),
        )
        for a, b in parts
        if real(b.centre) > real(low) and real(a.centre) < real(high)
    ]
    return reason if question.rule.grade(union_of(clipped), value).worst < WRONG else None
