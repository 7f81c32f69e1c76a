"""Senses in which a claim speaks only of an equilibrium that exists, or that is positive."""

from __future__ import annotations

import functools
from dataclasses import replace
from fractions import Fraction

from oracle.errors import Undecided
from oracle.judge.digits.rule import printed_intervals
from oracle.judge.reading.question import Question, free_names, quantities_in, varied_names
from oracle.judge.reading.ranges import ParameterAxis
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.bounds import constant
from oracle.language.tree import (
    COMPARISONS,
    INFINITY,
    ZERO,
    Expr,
    Name,
    Op,
    Word,
    names,
    op,
    uses,
    walk,
)
from oracle.values import exact


def where_it_exists(mismatch: Mismatch) -> Question | None:
    """As for R₀ > 1, which names no equilibrium."""
    question = mismatch.question
    of_the_model = set(question.free) & set(question.passage.model.coefficients)
    if question.uses_equilibrium or quantities_in(*question.trees) or not of_the_model:
        return None
    return replace(question, anchored=True)


def where_its_formula_is_real(is_conditioned: bool, mismatch: Mismatch) -> Question | None:
    """A formula for an equilibrium or a frequency speaks of those that exist. But hypotheses on
    its names may be the paper's own, wrong, condition for that."""
    question, passage = mismatch.question, mismatch.question.passage
    inner, formula = mismatch.quantity, question.claim.printed
    while isinstance(inner, Op) and inner.op == "at":
        inner = inner.args[0]
    if isinstance(inner, Op) and inner.op == "contains" and formula == Word("true"):
        inner, formula = inner.args
    if getattr(inner, "op", "") not in ("equilibria", "axis_frequencies"):
        return None
    inner_first = [*walk(formula)][::-1]
    radicands = dict.fromkeys(r for node in inner_first if (r := _radicand(node)))
    signs = [op(">", r, ZERO) for r in radicands if names(r) and not quantities_in(r)]
    bounded = (name for name, ends in passage.ranges.items() if INFINITY not in ends)
    shared = set(free_names(passage, *signs)) & {*free_names(passage, *passage.given), *bounded}
    if not question.free or bool(shared) != is_conditioned:
        return None
    if all(map(mismatch.evaluator.holds, signs)):
        return None
    return replace(question, passage=replace(passage, given=(*passage.given, *signs)))


def _radicand(node: Expr) -> Expr | None:
    match node:
        case Op("sqrt", (inner,)):
            return inner
        case Op("^", (base, power)) if (constant(power) or 0) % 1 == Fraction(1, 2):
            return base
    return None


def _populations(question: Question, formulas: bool) -> list[Name]:
    """The states that `equilibrium` gives as numbers above zero, or else as formulas."""
    chosen = question.passage.equilibrium or ()
    if bool(names(*chosen)) != formulas:
        return []
    pairs = zip(question.passage.model.states, chosen, strict=False)
    return [Name(state) for state, entry in pairs if names(entry) or (constant(entry) or 0) > 0]


def until_a_state_is_negative(mismatch: Mismatch) -> Question | None:
    question, quantity = mismatch.question, mismatch.quantity
    if mismatch.name not in ("existence", "stable_set") or not printed_intervals(mismatch.printed):
        return None
    assert isinstance(quantity, Op)
    if names(quantity)[0] not in question.passage.model.coefficients:
        return None
    states = _populations(question, False) + _populations(question, True)
    negative = (op("positive_set", op("neg", state), *quantity.args) for state in states)
    return question.asking(functools.reduce(functools.partial(op, "without"), negative, quantity))


def where_states_are_positive(formulas: bool, mismatch: Mismatch) -> Question | None:
    """A hypothesis with ≠ sets a boundary aside, and so speaks of both its sides."""
    question, passage = mismatch.question, mismatch.question.passage
    if not question.free or not question.uses_equilibrium or uses(op("and", *passage.given), "!="):
        return None
    if names(mismatch.quantity) and uses(mismatch.quantity, *COMPARISONS):
        return None
    if formulas and not isinstance(question.claim.printed, Word):
        return None
    signs = tuple(op(">", state, ZERO) for state in _populations(question, formulas))
    if all(map(mismatch.evaluator.holds, signs)):
        return None
    return replace(question, passage=replace(passage, given=(*passage.given, *signs)))


def the_positive_one(mismatch: Mismatch) -> Question | None:
    """As free parameters change, the equilibrium nearest to positive numbers may be another."""
    question, passage = mismatch.question, mismatch.question.passage
    all_positive = len(_populations(question, False)) == len(passage.model.states)
    if question.uses_equilibrium or not all_positive or not question.free:
        return None
    return replace(question, passage=replace(passage, equilibrium=None, positive_asked=True))


def through_zero(mismatch: Mismatch) -> Question | None:
    """A model with one equilibrium need not be about populations."""
    passage, evaluator = mismatch.question.passage, mismatch.evaluator
    varied = varied_names(mismatch.quantity) & set(passage.model.coefficients)
    if passage.equilibrium or passage.positive_asked or mismatch.name == "existence":
        return None
    if len(varied) != 1 or evaluator.route is None or evaluator.move is None:
        return None
    (p,) = varied
    axis = ParameterAxis.of(evaluator.route.setting.range_of(p))
    try:
        places = (exact(axis.place(Fraction(k, 11))) for k in (2, 6, 10))
        if any(evaluator.move(p, x).value(op("count", Op("equilibria"))) != 1 for x in places):
            return None
    except Undecided:
        return None
    origin = (ZERO,) * len(passage.model.states)
    return replace(mismatch.question, passage=replace(passage, equilibrium=origin))
