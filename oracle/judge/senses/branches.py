"""A paper names one bifurcation of orbits, and need not mean the first on the branch in range."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from oracle.errors import Undecided
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.digits.printed import PrintedNumber
from oracle.judge.reading.question import Question
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.tree import Expr, Name, Op, Word, uses
from oracle.quantities import Trait, having
from oracle.routes.evaluator import Evaluator
from oracle.routes.orbits import OrbitOnBranch
from oracle.routes.route import Route
from oracle.values import Scalar, estimate, exact, is_infinite, real, scalars

_EVENTS = having(Trait.ORBIT_EVENT)
_MOST_STEPS, _MOST_CROSSINGS = 200, 6  # of a branch; of each direction, in seeking its Hopf point
_SAME_HOPF = 1e-9  # relative: one route finds one point twice
_FURTHER = 4  # a branch is followed out of its range for this many times its way within it


def is_another_event(mismatch: Mismatch) -> bool:
    """Whether the branch has one of this kind at the print: later, or on its way back in range."""
    printed, asked = mismatch.printed, _asked(mismatch.quantity, mismatch.evaluator)
    if asked is None or not isinstance(printed, PrintedNumber) or is_infinite(printed.centre):
        return False
    route, kind, p = asked
    known = (route.hopf_event(p)[0], printed.centre, *scalars(mismatch.value))
    low, high = min(map(real, known)), max(map(real, known))
    events = _events(route, kind, p, _number(2 * low - high), _number(2 * high - low))
    return any(mismatch.matches(printed, place) for place in events)


def is_past_a_branch_point(mismatch: Mismatch) -> bool:
    """Where a symmetry breaks, the stable orbits leave the branch, and papers follow them."""
    printed, asked = mismatch.printed, _asked(mismatch.quantity, mismatch.evaluator)
    if asked is None or not isinstance(printed, PrintedNumber):
        return False
    route, kind, p = asked
    hopf, is_stable = real(route.hopf_event(p)[0]), False
    for step in route.orbit_branch(p):
        if step.event == kind:
            break
        place = real(step.value)
        if step.event == "branch_point" and is_stable:
            return (real(printed.centre) - place) * (place - hopf) > 0
        is_stable = is_stable if step.unstable is None else step.unstable == 0
    return False


def returns_with_an_event(routes: RouteSet, question: Question, points: list[Point]) -> str | None:
    """Why `none` is not confirmed. A branch that leaves the range on the side where the
    equilibrium is stable will often turn at a fold and come back."""
    quantity = question.claim.quantity
    says_none = question.claim.printed == Word("none") and uses(quantity, *_EVENTS)
    for point in points[:1] if says_none else ():
        if not (
            asked := _asked(quantity, routes.evaluator(routes.analytic, question.passage, point))
        ):
            continue
        route, kind, p = asked
        *_, last = route.orbit_branch(p)
        hopf, ends = real(route.hopf_event(p)[0]), list(route.setting.range_of(p))
        low, high = map(real, ends)
        way = real(last.value) - hopf
        if last.end != "range" or way * real(route.transversality(p)) >= 0:
            continue
        beyond = max(abs(hopf), _FURTHER * abs(way))
        ends[way > 0] = _number(real(last.value) + (beyond if way > 0 else -beyond))
        for place in map(real, _events(route, kind, p, *ends)):
            if low < place < high:
                return (
                    f"The branch leaves the range of {p}, and comes back with such a point at "
                    f"{place:.6g}. Widen `ranges`."
                )
    return None


def _number(value: float) -> Scalar:
    return exact(Fraction(value))


def _asked(quantity: Expr, evaluator: Evaluator) -> tuple[Route, str, str] | None:
    """The route, the kind of event and the parameter, if the quantity is just such an event."""
    match evaluator.inside(quantity) if uses(quantity, *_EVENTS) else None:
        case Op(kind, (Name(p),)), there if kind in _EVENTS and there.route:
            return there.route, kind, p
    return None


def _events(route: Route, kind: str, p: str, low: Scalar, high: Scalar) -> Iterator[Scalar]:
    """On the same branch in another range, as far as it can be followed. A positive p stays so."""
    setting, hopf = route.setting, real(route.hopf_event(p)[0])
    if real(low) < 0 <= real(setting.range_of(p)[0]):
        low = fmpq(0)
    other = type(route)(replace(setting, ranges={**setting.ranges, p: (low, high)}))
    slack = _SAME_HOPF * (abs(hopf) + min(hopf - real(low), real(high) - hopf))
    direction = fmpq(1 if real(route.transversality(p)) > 0 else -1)
    with contextlib.suppress(Undecided):
        for k in map(fmpq, range(_MOST_CROSSINGS)):
            if abs(real(other.hopf_event(p, k, direction)[0]) - hopf) <= slack:
                steps = itertools.islice(other.orbit_branch(p, k, direction), _MOST_STEPS)
                yield from _places(steps, kind)
                return


def _places(steps: Iterable[OrbitOnBranch], kind: str) -> Iterator[Scalar]:
    """Past a doubtful multiplier a route gives no event, but a fold still shows as a turn of p."""
    plain: list[float] = []
    for step in steps:
        if step.event == kind:
            yield step.value
        plain = [] if step.event else [*plain[-2:], real(step.value)]
        if kind == "cycle_fold" and len(plain) == 3:
            before, after = plain[1] - plain[0], plain[2] - plain[1]
            if before * after < 0:
                yield estimate(plain[1], max(abs(before), abs(after)))
