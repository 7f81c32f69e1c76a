"""A claim whose conditions hold decimals, read to within their last digits."""

from __future__ import annotations

import itertools
from dataclasses import replace
from fractions import Fraction

from oracle.judge.digits.printed import decimals, replace_at
from oracle.judge.reading.question import Question
from oracle.language.tree import COMPARISONS, Expr, Number, Op, Word, op, rewrite, uses
from oracle.routes.arithmetic import ROUNDED_DIGITS

_MOST_DECIMALS = 4  # each doubles the number of variants


def _variants(condition: Expr, least_digits: int = 0) -> list[Expr]:
    """With each decimal moved half a unit up or down."""
    found = {p: n for p, n in decimals(condition).items() if n.significant_digits >= least_digits}
    if len(found) > _MOST_DECIMALS:
        return [condition]
    sides = [[_moved(number, side) for side in (-1, 1)] for number in found.values()]
    corners = itertools.product(*sides)
    return [replace_at(condition, dict(zip(found, corner, strict=True))) for corner in corners]


def _moved(number: Number, side: int) -> Expr:
    return Number(abs(number.value + Fraction(side, 2) * (number.unit or 0)))


def inside_its_bounds(question: Question) -> Question:
    """In "stable for τ < 1.571", with all else set, the bound is a computed value."""
    if len(question.free) != 1:
        return question
    passage, (name,) = question.passage, question.free
    given = tuple(
        op("and", *variants)
        if len(variants := _variants(g, ROUNDED_DIGITS)) > 1 and not uses(g, "==")
        else g
        for g in passage.given
    )
    ranges = dict(passage.ranges)
    if name in ranges:
        low, high = (
            _moved(end, side)
            if isinstance(end, Number) and end.unit and end.significant_digits >= ROUNDED_DIGITS
            else end
            for end, side in zip(ranges[name], (1, -1), strict=True)
        )
        ranges[name] = low, high
    return replace(question, passage=replace(passage, given=given, ranges=ranges))


def within_its_tolerance(question: Question) -> Question:
    """In a set of formulas, or a condition, the tolerance may be meant for each decimal."""
    claim, tolerance = question.claim, question.claim.tolerance
    if tolerance is None or not (question.free or isinstance(claim.printed, Word)):
        return question

    def widened(tree: Expr) -> Expr:
        found = decimals(tree).items()
        return replace_at(tree, {path: Number(x.value, 2 * tolerance) for path, x in found})

    quantity = widened(claim.quantity) if isinstance(claim.printed, Word) else claim.quantity
    if not decimals(op("vector", quantity, claim.printed)):
        return question
    claim = replace(claim, quantity=quantity, printed=widened(claim.printed), tolerance=None)
    return to_its_last_digits(replace(question, claim=claim))


def to_its_last_digits(question: Question) -> Question:
    """For a printed condition with decimals, and for `quantity == decimal` printed as true."""
    claim = question.claim

    def bracketed(node: Expr) -> Expr | None:
        if isinstance(node, Op) and node.op == "==" and len(variants := _variants(node)) > 1:
            sides = ([op(r, *v.args) for v in variants if isinstance(v, Op)] for r in ("<=", ">="))
            return op("and", *(op("or", *side) for side in sides))
        if isinstance(node, Op) and node.op == "eventually":
            variants = _variants(node.args[0], ROUNDED_DIGITS)
            return op(node.op, op("or", *variants)) if len(variants) > 1 else node
        return None

    quantity = claim.quantity
    if claim.printed == Word("true"):
        quantity = rewrite(quantity, bracketed)
    elif decimals(claim.printed) and uses(claim.printed, *COMPARISONS):
        quantity = op("or", *(op("==", quantity, v) for v in _variants(claim.printed)))
    return question if quantity == claim.quantity else question.asking(quantity, Word("true"))
