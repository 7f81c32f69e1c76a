"""The ways in which papers say where stability ends along a parameter."""

from __future__ import annotations

import itertools
from dataclasses import replace
from fractions import Fraction

from flint import acb

from oracle.errors import Undecided
from oracle.judge.agreement.comparison import agree
from oracle.judge.digits.rule import printed_intervals, union_of
from oracle.judge.reading.question import Question, quantities_in, varied_names
from oracle.judge.reading.ranges import ParameterAxis
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.tree import ZERO, Delayed, Expr, Name, Op, conjuncts, names, op, uses
from oracle.quantities import Trait, having
from oracle.routes.arithmetic import scalar
from oracle.routes.base import is_distributed
from oracle.values import Intervals, exact, real, scalars

_MOST_EVENTS = 12  # that are looked through for a chain of roots
_FINE = 1000  # a value is rounded by this share at most, so that no two names get the same


def first_intervals(mismatch: Mismatch) -> bool:
    """Of infinitely many, or up to a value at which roots touch the axis."""
    if mismatch.name != "stable_set" or not isinstance(value := mismatch.value, Intervals):
        return False
    listed = printed_intervals(mismatch.printed, join=False) or []
    parts, count = value.parts, min(len(listed), len(value.parts))
    touches = 0 < count < len(parts) and agree(parts[count - 1][1], parts[count][0])
    first = union_of(listed[:count])
    return count > 0 and (touches or value.continues) and mismatch.matches(first, parts[:count])


def end_of_existence(mismatch: Mismatch) -> bool:
    """Whether an equilibrium that appears or vanishes gains or loses stability is a convention."""
    if mismatch.name != "critical" or mismatch.evaluator.route is None:
        return False
    (name,), value = names(mismatch.quantity), mismatch.value
    if name not in mismatch.question.passage.model.coefficients:
        return False
    limits = [real(end) for end in mismatch.evaluator.route.setting.range_of(name)]
    existence = mismatch.evaluator.value(op("existence", Name(name)))
    ends = [end for end in scalars(existence) if real(end) not in limits]
    if mismatch.printed == "none":
        return any(acb(scalar(value)).overlaps(acb(end)) for end in ends)
    earlier = (end for end in ends if value == "none" or real(end) < real(scalar(value)))
    return any(mismatch.matches(mismatch.printed, end) for end in earlier)


def _neutral_lags(mismatch: Mismatch) -> list[Expr]:
    rates = (rate.args[0] for rate in mismatch.question.passage.model.rates)
    return list(dict.fromkeys(past.lag for past in rates if isinstance(past, Delayed)))


def chain_at_a_zero_delay(mismatch: Mismatch) -> bool:
    if mismatch.name != "critical" or mismatch.value != "none":
        return False
    (p,) = names(mismatch.quantity)
    if p not in names(*_neutral_lags(mismatch)) or not mismatch.matches(mismatch.printed, exact(0)):
        return False
    return mismatch.evaluator.value(op("count", op("stable_set", Name(p)))) == 0


def chain_sensitive_to_the_delays(mismatch: Mismatch) -> bool:
    """With one neutral lag the chain does not depend on its length, and there is no doubt."""
    route = mismatch.evaluator.route
    if route is None or len(_neutral_lags(mismatch)) < 2:
        return False
    for call in quantities_in(*mismatch.question.trees):
        if call.op == "stable_set" or call.op in having(Trait.ONSET):
            intervals = route.stability_intervals(names(call)[0])
            for interval in itertools.islice(intervals, _MOST_EVENTS):
                if interval.end and interval.end.kind == "chain":
                    return True
                if interval.settled or (interval.state == "stable" and call.op != "stable_set"):
                    break
    return False


def where_integrals_have_a_range(mismatch: Mismatch) -> Question | None:
    """A delay may be zero, but a window of no length takes its term out of the model."""
    integrals = mismatch.question.passage.model.integrals
    return _where(mismatch, [op(">", integral.args[2], integral.args[1]) for integral in integrals])


def where_delays_are_positive(mismatch: Mismatch) -> Question | None:
    """What fails at a zero delay alone is degenerate there, as a neutral term then is."""
    passage = mismatch.question.passage
    stated = set(conjuncts(*passage.given))
    lags = (x for x in passage.model.lags if not stated & {op(">=", x, ZERO), op("<=", ZERO, x)})
    return _where(mismatch, [op(">", lag, ZERO) for lag in lags if not is_distributed(lag)])


def on_a_continuum(mismatch: Mismatch) -> bool:
    """With a conserved total, or in consensus, zero is always a root, and papers set it aside."""
    question, evaluator = mismatch.question, mismatch.evaluator
    is_marginal = mismatch.name == "stability" and (mismatch.value, mismatch.printed) == (
        "marginal",
        "stable",
    )
    is_along = uses(mismatch.quantity, "stable_set", *having(Trait.ONSET))
    if not (is_marginal or is_along) or evaluator.route is None:
        return False
    # On a threshold the zero root is an accident, which other values of the names undo.
    setting = evaluator.route.setting
    for k, name in enumerate(setting.model.coefficients):
        is_free = name in question.free or name in varied_names(mismatch.quantity)
        if is_free and evaluator.move is not None:
            axis = ParameterAxis.of(setting.range_of(name))
            evaluator = evaluator.move(
                name, exact(axis.place(Fraction(k + 3, 2 * k + 7), 1, _FINE))
            )
    try:
        if not evaluator.holds(op("==", op("characteristic", ZERO), ZERO)):
            return False
    except Undecided:
        return False
    try:
        evaluator.value(Op("equilibria"))
    except Undecided:
        return True
    return False


def _where(mismatch: Mismatch, conditions: list[Op]) -> Question | None:
    """With those conditions on the free names as hypotheses, if the point breaks any."""
    question, passage = mismatch.question, mismatch.question.passage
    free, known = set(question.free), {*question.free, *passage.parameters}
    plain = (c for c in conditions if free & set(names(c)) and set(names(c)) <= known)
    broken = [c for c in plain if not uses(c, "inf") and not mismatch.evaluator.holds(c)]
    if not broken:
        return None
    return replace(question, passage=replace(passage, given=(*passage.given, *broken)))
