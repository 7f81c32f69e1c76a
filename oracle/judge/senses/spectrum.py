"""The ways in which papers print roots, eigenvalues and the characteristic function."""

from __future__ import annotations

import contextlib
from fractions import Fraction

from flint import acb

from oracle.errors import Undecided
from oracle.judge.agreement.comparison import agree
from oracle.judge.digits.printed import printed_numbers
from oracle.judge.reading.question import Question, nodes_of
from oracle.judge.senses.kernels import clearing_factors
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.tree import (
    INFINITY,
    ZERO,
    Expr,
    Name,
    Op,
    Word,
    names,
    op,
    rational,
    rewrite,
    uses,
    walk,
)
from oracle.routes.arithmetic import scalar
from oracle.values import Bag, as_fraction, exact

_TRUE = Word("true")


def conjugate(mismatch: Mismatch) -> bool:
    if mismatch.name not in ("rightmost_root", "multiplier"):
        return False
    return mismatch.matches(mismatch.printed, acb(scalar(mismatch.value)).conjugate())


def some_eigenvalues(mismatch: Mismatch) -> bool:
    match mismatch.quantity:
        case Op("eigenvalues") | Op("re" | "im" | "abs", (Op("eigenvalues"),)):
            pass
        case _:
            return False
    if not isinstance(value := mismatch.value, Bag):
        return False
    listed = printed_numbers(mismatch.printed)
    found = (any(mismatch.matches(number, item) for item in value.items) for number in listed)
    return 0 < len(listed) < len(value.items) and all(found)


def roots_as_eigenvalues(mismatch: Mismatch) -> bool:
    """Papers call the roots of the delayed equation eigenvalues too."""
    evaluator, listed = mismatch.evaluator, printed_numbers(mismatch.printed)
    if mismatch.quantity == Op("eigenvalues") and mismatch.question.passage.model.lags and listed:
        with contextlib.suppress(Undecided):
            root = acb(scalar(evaluator.value(Op("rightmost_root"))))
            pair = (root, root.conjugate())
            return all(any(mismatch.matches(number, z) for z in pair) for number in listed)
    return False


def another_numbering(mismatch: Mismatch) -> bool:
    """Each paper numbers its delays in its own way, and counts equal ones as one."""
    evaluator, lags = mismatch.evaluator, mismatch.question.passage.model.lags
    calls = [call for call in nodes_of([mismatch.quantity], "lag_jacobian") if call.args != (ZERO,)]
    if len(set(calls)) != 1 or len(lags) < 2:
        return False
    matrices = [op("lag_jacobian", rational(k + 1)) for k in range(len(lags))]
    sums: dict[Fraction, Expr] = {}
    for lag, matrix in zip(lags, matrices, strict=True):
        with contextlib.suppress(Undecided):
            length = as_fraction(scalar(evaluator.value(lag)))
            sums[length] = op("+", sums[length], matrix) if length in sums else matrix
    for other in (*matrices, *sums.values()):
        with contextlib.suppress(Undecided):
            value = evaluator.value(
                rewrite(mismatch.quantity, dict[Expr, Expr]({calls[0]: other}).get)
            )
            if mismatch.matches(mismatch.printed, value):
                return True
    return False


def distinct_members(mismatch: Mismatch) -> bool:
    if mismatch.name != "count" or not isinstance(mismatch.quantity, Op):
        return False
    whole = mismatch.evaluator.value(mismatch.quantity.args[0])
    items = whole.items if isinstance(whole, Bag) else ()
    distinct = sum(not any(agree(x, y) for y in items[:k]) for k, x in enumerate(items))
    return distinct < len(items) and mismatch.matches(mismatch.printed, exact(distinct))


def _cleared(mismatch: Mismatch) -> list[Expr]:
    """The characteristic function times each factor that would clear a kernel's denominator."""
    match mismatch.quantity:
        case Op("characteristic", (z,)):
            factors = clearing_factors(mismatch.question.passage.model, z)
            return [op("*", factor, mismatch.quantity) for factor in factors]
    return []


def without_denominators(mismatch: Mismatch) -> Question | None:
    for product in _cleared(mismatch):
        with contextlib.suppress(Undecided):
            if mismatch.matches(mismatch.printed, mismatch.evaluator.value(product)):
                return mismatch.question.asking(product)
    return None


def _divisors(mismatch: Mismatch, variable: str) -> list[Expr]:
    """The print's own denominators, as in the form 1 + L(λ) of control theory."""
    nodes = walk(mismatch.question.claim.printed)
    below = (node.args[1] for node in nodes if isinstance(node, Op) and node.op == "/")
    return [divisor for divisor in dict.fromkeys(below) if variable in names(divisor)]


def multiple_of_the_characteristic(mismatch: Mismatch) -> Question | None:
    """det(A − λI) has the same roots, and so has the function times exp(λτ), or cleared of a
    denominator. A ratio c·exp(kλ) is geometric at evenly spaced λ."""
    match mismatch.quantity:
        case Op("characteristic", (Name(name) as variable,)) if name in mismatch.question.free:

            def is_multiple(function: Expr) -> Expr:
                ratio = op("/", mismatch.question.claim.printed, function)
                ahead = op("+", variable, Op("pi"))
                second = op("at", ratio, variable, ahead)
                third = op("at", ratio, variable, op("+", ahead, Op("pi")))
                geometric = op("==", op("/", second, ratio), op("/", third, second))
                return op("and", op("!=", ratio, ZERO), geometric)

            divided = (op("/", mismatch.quantity, d) for d in _divisors(mismatch, name))
            for same in map(is_multiple, (*_cleared(mismatch), *divided)):
                with contextlib.suppress(Undecided):
                    if mismatch.evaluator.holds(same):
                        return mismatch.question.asking(same, _TRUE)
            return mismatch.question.asking(is_multiple(mismatch.quantity), _TRUE)
    return None


def of_the_linear_chain(mismatch: Mismatch) -> bool:
    """A gamma kernel of whole order is a chain of further states, each with an eigenvalue."""
    model = mismatch.question.passage.model
    if not any(integral.args[2] == INFINITY for integral in model.integrals):
        return False
    if mismatch.name == "eigenvalues":
        return len(printed_numbers(mismatch.printed)) > len(model.states)
    return uses(mismatch.quantity, "portrait")
