"""Reasons not to call a mismatch an error: the paper may have meant something else."""

from __future__ import annotations

from flint import acb, fmpq

from oracle.judge.digits import WRONG, printed_intervals
from oracle.judge.display import show
from oracle.judge.hearing import Hearing
from oracle.judge.printed import Figure, Group, Printed, figures, read_printed
from oracle.judge.question import Question, quantities_in
from oracle.language.tree import Op, conjuncts, names, op
from oracle.language.vocabulary import QUANTITIES
from oracle.routes.evaluator import Evaluator
from oracle.values import Bag, Intervals, Value, is_infinite, real, scalars

_TIED = "It compares two values that are too close to tell apart, and not proved to be equal."


def doubt(question: Question, hearing: Hearing) -> str | None:
    """Why a claim that both routes contradict is left inconclusive all the same."""
    evaluator, value = hearing.heard[0].evaluator, hearing.heard[0].value
    assert evaluator is not None
    assert value is not None
    printed = read_printed(question.claim.printed, evaluator)
    return (
        _another_scaling(question, printed, value)
        or _beyond_the_search(hearing, printed)
        or _beyond_the_range(question, evaluator, printed, value)
        or _end_of_existence(question, evaluator, printed, value)
        or _some_eigenvalues(question, printed, value)
        or _the_conjugate(question, printed, value)
        or _backwards(printed, value)
        or (_TIED if hearing.certificate is None and is_tied(question, evaluator) else None)
    )


def is_tied(question: Question, evaluator: Evaluator) -> bool:
    """Whether the claim, or an inequality among its hypotheses, hangs on a tie."""
    parts = (part for condition in question.passage.given for part in conjuncts(condition))
    bounds = (part for part in parts if getattr(part, "op", "") != "==")
    trees = (question.claim.quantity, question.claim.printed, *bounds)
    return any(map(evaluator.rests_on_a_tie, trees))


def _the_conjugate(question: Question, printed: Printed, value: Value) -> str | None:
    if question.claim.quantity != Op("rightmost_root") or not isinstance(value, acb):
        return None
    if question.rule.grade(printed, value.conjugate()).best == WRONG:
        return None
    return "The print is the conjugate of the root, and so a root too. Write the pair with ±."


def _backwards(printed: Printed, value: Value) -> str | None:
    parts = printed_intervals(printed) if isinstance(value, Intervals) else None
    if any(real(low.centre) > real(high.centre) for low, high in parts or ()):
        return "A printed interval ends before it starts. Write its lower end first."
    return None


def _another_scaling(question: Question, printed: Printed, value: Value) -> str | None:
    claim = question.claim
    if claim.scaling or not any(call.op == "lyapunov" for call in quantities_in(claim.quantity)):
        return None
    if not isinstance(printed, Figure) or not isinstance(value, fmpq | acb):
        return None
    if real(printed.centre) * real(value) <= 0:
        return None
    return (
        "The sign is right, and sources scale the Lyapunov coefficient in many ways. Say which "
        "is meant with `scaling`: unit, re-c1, balanced or first-component."
    )


def searched_ranges(hearing: Hearing) -> dict[str, tuple[float, float]]:
    """For each parameter whose range a route cut short, what every route covered."""
    covered: dict[str, tuple[float, float]] = {}
    for testimony in hearing.heard[:2]:
        site = testimony.evaluator.site if testimony.evaluator else None
        for name, (low, high) in (site.searched if site else {}).items():
            known = covered.get(name, (low, high))
            covered[name] = (max(low, known[0]), min(high, known[1]))
    return covered


def _beyond_the_search(hearing: Hearing, printed: Printed) -> str | None:
    value = hearing.heard[0].value
    if value != "none" and not isinstance(value, Intervals):
        return None
    places = [real(f.centre) for f in figures(printed) if not is_infinite(f.centre)]
    for name, (low, high) in searched_ranges(hearing).items():
        if any(place != 0 and not low <= place <= high for place in places):
            return f"The print lies beyond the values of {name} that were searched. Give `ranges`."
    return None


def _varied(question: Question) -> str | None:
    quantity = question.claim.quantity
    if isinstance(quantity, Op) and quantity.op in QUANTITIES:
        for kind, arg in zip(QUANTITIES[quantity.op].arguments, quantity.args, strict=False):
            if kind == "varied":
                return names(arg)[0]
    return None


def _beyond_the_range(
    question: Question, evaluator: Evaluator, printed: Printed, value: Value
) -> str | None:
    """The print is right within the parameter's range, and goes on outside it."""
    name = _varied(question)
    if name is None or evaluator.site is None:
        return None
    low, high = evaluator.site.setting.range_of(name)
    reason = f"The print reaches outside the range of {name}, where nothing was computed. "
    reason += "Widen `ranges`."
    if (
        value == "none"
        and isinstance(printed, Figure)
        and getattr(question.claim.quantity, "op", "") in ("critical", "crossing")
    ):
        outside = not real(low) <= real(printed.centre) <= real(high)
        return reason if outside and name in question.passage.ranges else None
    parts = printed_intervals(printed)
    if not isinstance(value, Intervals) or parts is None:
        return None
    clipped = [
        (
            a if real(a.centre) > real(low) else Figure(low),
            b if real(b.centre) < real(high) else Figure(high),
        )
        for a, b in parts
        if real(b.centre) > real(low) and real(a.centre) < real(high)
    ]
    inside = Group("union", tuple(Group("vector", pair) for pair in clipped))
    return reason if question.rule.grade(inside, value).worst < WRONG else None


def _end_of_existence(
    question: Question, evaluator: Evaluator, printed: Printed, value: Value
) -> str | None:
    """Whether an equilibrium that appears or vanishes gains or loses stability is a convention."""
    quantity, name = question.claim.quantity, _varied(question)
    if not isinstance(quantity, Op) or quantity.op != "critical" or evaluator.site is None:
        return None
    if name not in question.passage.model.coefficients:
        return None
    limits = [real(end) for end in evaluator.site.setting.range_of(str(name))]
    ends = [
        e
        for e in scalars(evaluator.value(op("existence", *quantity.args)))
        if real(e) not in limits
    ]
    for end in ends:
        is_the_value = isinstance(value, fmpq | acb) and acb(value).overlaps(acb(end))
        earlier = value == "none" or (isinstance(value, fmpq | acb) and real(end) < real(value))
        if (earlier and question.rule.grade(printed, end).best < WRONG) or (
            printed == "none" and is_the_value
        ):
            return (
                f"The equilibrium appears or vanishes at {name} = {show(end, 10)}, which may or "
                f"may not be meant as a change of stability. Use `existence({name})` or `ranges`."
            )
    return None


def _some_eigenvalues(question: Question, printed: Printed, value: Value) -> str | None:
    quantity = question.claim.quantity
    if not (isinstance(quantity, Op) and quantity.op == "eigenvalues" and isinstance(value, Bag)):
        return None
    listed = figures(printed)
    found = (any(question.rule.grade(f, v).best < WRONG for v in value.items) for f in listed)
    if 0 < len(listed) < len(value.items) and all(found):
        return "Each printed eigenvalue is right, but not all are listed. Add the rest."
    return None
