"""The exact values that a tree can have, with their arithmetic and their comparison."""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from oracle.proof.algebra.ratio import ONE, ZERO, Ratio, Unsupported
from oracle.proof.decision.logic import Condition, Logic, Truth, all_of, any_of, conjunction


@dataclass(frozen=True)
class Roots:
    """The roots of a monic polynomial, whose coefficients run from the constant term up."""

    coefficients: list[Ratio]

    @classmethod
    def of(cls, members: list[Ratio]) -> Roots:
        product = [ONE]
        for root in members:
            product = [b - root * a for b, a in pairwise([ZERO, *product, ZERO])]
        return cls(product)


@dataclass(frozen=True)
class Members:
    """A set that is written out."""

    items: tuple[Term, ...]


@dataclass(frozen=True)
class Cases:
    """One of several values, each with a condition that holds wherever it is the one."""

    options: list[tuple[Condition, Term]]

    @classmethod
    def of_words(cls, conditions: dict[str, Condition]) -> Cases:
        return cls([(where, word) for word, where in conditions.items()])


Term: TypeAlias = "Ratio | Truth | str | tuple[Term, ...] | Members | Roots | Cases"
_RING: dict[str, Callable[[Ratio, Ratio], Ratio]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


def number(term: Term) -> Ratio:
    if not isinstance(term, Ratio):
        raise Unsupported("a number is needed")
    return term


def numbers(term: Term) -> list[Ratio]:
    return [number(item) for item in (term if isinstance(term, tuple) else (term,))]


def flattened(term: Term) -> list[Ratio]:
    """Numbers that fix the value between them."""
    if isinstance(term, Ratio):
        return [term]
    if isinstance(term, Roots):
        return term.coefficients
    items = term.items if isinstance(term, Members) else term
    if not isinstance(items, tuple):
        raise Unsupported("the value is not made of numbers")
    return [part for item in items for part in flattened(item)]


def combine(sign: str, left: Term, right: Term) -> Term:
    match left, right:
        case Ratio(), Ratio():
            return _RING[sign](left, right)
        case tuple(), tuple() if sign in "+-" and len(left) == len(right):
            return tuple(combine(sign, a, b) for a, b in zip(left, right, strict=True))
        case tuple(), Ratio() if sign in "*/":
            return tuple(combine(sign, item, right) for item in left)
        case Ratio(), tuple() if sign == "*":
            return combine(sign, right, left)
    raise Unsupported("these values cannot be combined")


def compare(logic: Logic, relation: str, left: Term, right: Term) -> Truth:
    if isinstance(left, Cases) or isinstance(right, Cases):
        pairs = [
            (all_of(first, second), compare(logic, relation, a, b))
            for first, a in options(left)
            for second, b in options(right)
            if all_of(first, second) is not False
        ]
        holds = any_of(*(all_of(where, truth.may_hold) for where, truth in pairs))
        return Truth(holds, any_of(*(all_of(where, truth.may_fail) for where, truth in pairs)))
    if isinstance(left, Ratio) and isinstance(right, Ratio):
        return logic.compare(left - right, relation)
    match relation, left, right:
        case "==", str(), str():
            return Truth(left == right, left != right)
        case (_, "none", Ratio()) | (_, Ratio(), "none") | (_, "none", "none"):
            return Truth(False, relation == "==")  # `none` cannot be ordered: that has no value
        case "==", Truth() as a, Truth() as b:
            same = any_of(all_of(a.may_hold, b.may_hold), all_of(a.may_fail, b.may_fail))
            differ = any_of(all_of(a.may_hold, b.may_fail), all_of(a.may_fail, b.may_hold))
            return Truth(same, differ)
        case "==", Roots() | Members(), _:
            return compare(logic, "==", _polynomial(left), _polynomial(right))
        case "==", tuple() as a, tuple() as b if len(a) == len(b):
            return conjunction([compare(logic, "==", *pair) for pair in zip(a, b, strict=True)])
        case ("==", (only,), Ratio() as other) | ("==", Ratio() as other, (only,)):
            return compare(logic, "==", only, other)
    raise Unsupported("these values cannot be compared")


def options(term: Term) -> list[tuple[Condition, Term]]:
    return term.options if isinstance(term, Cases) else [(True, term)]


def _polynomial(term: Term) -> tuple[Term, ...]:
    """Two collections of numbers are equal if the polynomials with those roots are."""
    if not isinstance(term, Roots):
        term = Roots.of(numbers(term.items if isinstance(term, Members) else term))
    return tuple(term.coefficients)
