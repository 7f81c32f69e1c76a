"""Senses that undo a choice of the case file's: how far a parameter ranges, and by which way."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from oracle.errors import Undecided
from oracle.judge.agreement.comparison import agree
from oracle.judge.digits.printed import PrintedNumber
from oracle.judge.reading.question import (
    Question,
    nodes_of,
    placements,
    quantities_in,
    varied_names,
)
from oracle.judge.reading.settings import evaluator_of, needs_route
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.tree import (
    EQUILIBRIUM,
    INFINITY,
    ONE,
    ZERO,
    Expr,
    Name,
    Op,
    Word,
    names,
    op,
    rational,
    walk,
)
from oracle.quantities import Trait, having
from oracle.routes.arithmetic import scalar
from oracle.routes.evaluator import Evaluator, evaluate
from oracle.values import as_fraction, real, scalars

# The range of a maximum is a constraint, and orbits and curves have senses of their own.
_SEARCHED = having(Trait.ONSET | Trait.NUMBERED) | {"stable_set", "existence", "positive_set"}
_FROM_ZERO = (ZERO, INFINITY)  # the range of a name that has none
_WIDER = 2  # a coefficient's range is taken this many times as far as any number in the claim


def in_a_wider_range(mismatch: Mismatch) -> bool:
    """Whether the claim is right once the range takes in 0, its own numbers, and every delay."""
    passage, evaluator = mismatch.question.passage, mismatch.evaluator
    trees = (mismatch.quantity, mismatch.question.claim.printed)
    varied = varied_names(*nodes_of(trees, *_SEARCHED))
    if evaluator.route is None or not varied:
        return False
    numbers, ranges = [Fraction(0), *_numbers_in(*trees)], dict(passage.ranges)
    for name in varied:
        (first, last), (low, high) = (
            ranges.get(name, _FROM_ZERO),
            evaluator.route.setting.range_of(name),
        )
        if name not in passage.model.coefficients:
            first, last = first if real(low) < 0 else ZERO, INFINITY
        else:
            first = rational(_WIDER * min(numbers)) if min(numbers) < real(low) else first
            last = rational(_WIDER * max(numbers)) if max(numbers) > real(high) else last
        if (first, last) != ranges.get(name, _FROM_ZERO):
            ranges[name] = first, last
    if ranges == passage.ranges:
        return False
    with contextlib.suppress(Undecided):
        return mismatch.matches(mismatch.printed, _over(mismatch, ranges).value(mismatch.quantity))
    return False


def _over(mismatch: Mismatch, ranges: Mapping[str, tuple[Expr, Expr]]) -> Evaluator:
    """The same route at the same point, with other ranges."""
    passage, evaluator = mismatch.question.passage, mismatch.evaluator
    assert evaluator.route is not None
    formulas = passage.parameters
    untied = {n: x for n, x in evaluator.values.items() if not names(formulas.get(n, ZERO))}
    return evaluator_of(type(evaluator.route), replace(passage, ranges=ranges), untied)


def another_maximum(mismatch: Mismatch) -> bool:
    """`argmax` is the first of several places that tie."""
    evaluator, printed = mismatch.evaluator, mismatch.printed
    match mismatch.quantity:
        case Op("argmax", (_, Name(p)) as args) if isinstance(printed, PrintedNumber):
            with contextlib.suppress(Undecided):
                first, place = as_fraction(scalar(mismatch.value)), as_fraction(printed.centre)
                last = mismatch.question.passage.ranges.get(p, _FROM_ZERO)[1]
                if first < place and real(printed.centre) <= real(scalar(evaluator.value(last))):
                    later = (rational((first + place) / 2), last)
                    rest = _over(mismatch, {**mismatch.question.passage.ranges, p: later})
                    is_as_high = agree(*(e.value(Op("max", args)) for e in (evaluator, rest)))
                    return is_as_high and mismatch.matches(printed, rest.value(mismatch.quantity))
    return False


def _numbers_in(*trees: Expr) -> Iterator[Fraction]:
    for node in walk(*trees):
        with contextlib.suppress(Undecided):
            if not names(node) and not quantities_in(node):
                yield from map(as_fraction, scalars(evaluate(node)))


def infinite_margin(mismatch: Mismatch) -> Question | None:
    question, passage = mismatch.question, mismatch.question.passage
    match mismatch.quantity:
        case Op("critical", (Name(p) as varied,)) if question.claim.printed == INFINITY:
            whole = (passage.ranges.get(p, _FROM_ZERO)[0], INFINITY)
            passage = replace(passage, ranges={**passage.ranges, p: whole})
            never = op("==", mismatch.quantity, Word("none"))
            stable = op("==", op("count", op("stable_set", varied)), ONE)
            return replace(question, passage=passage).asking(op("and", never, stable), Word("true"))
    return None


def _follows_numbers(question: Question) -> bool:
    """Whether `at` moves an equilibrium that was chosen by numbers."""
    passage = question.passage
    moved = {name for name, _ in placements(question)} & set(passage.model.coefficients)
    return bool(moved and passage.equilibrium) and not names(*passage.equilibrium or ())


def on_its_own_branch(mismatch: Mismatch) -> Question | None:
    """Rough numbers may lie nearer to another equilibrium after the move than to their own."""
    question, passage = mismatch.question, mismatch.question.passage
    if _follows_numbers(question) and not question.free:
        with contextlib.suppress(Undecided):
            point = (
                rational(as_fraction(x)) for x in scalars(mismatch.evaluator.value(EQUILIBRIUM))
            )
            return replace(question, passage=replace(passage, equilibrium=tuple(point)))
    return None


def moved_in_the_other_order(mismatch: Mismatch) -> Question | None:
    """One way may pass where the equilibrium does not exist, and lose its branch."""
    question = mismatch.question
    match mismatch.quantity:
        case Op("at", (Op("at", (inner, p, first)), q, second)) if _follows_numbers(question):
            places = op("vector", first, second)
            is_plain = not needs_route(question.passage, places)
            if is_plain and p != q and {*names(p, q)}.isdisjoint(names(places)):
                return question.asking(op("at", op("at", inner, q, second), p, first))
    return None
