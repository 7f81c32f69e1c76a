"""Expression trees to sympy and back, node by node: no text is ever handed to sympy."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any, TypeAlias

import sympy

from oracle.errors import Undecided, Undefined
from oracle.language.render import render
from oracle.language.tree import ONE, Expr, Name, Number, Op, op, rational, sum_of
from oracle.language.vocabulary import FUNCTIONS

Symbolic: TypeAlias = Any  # a sympy expression; sympy ships no types

_LARGEST_EXPONENT = 10_000
_CONSTANTS = {"pi": sympy.pi, "i": sympy.I, "inf": sympy.oo}
_FUNCTIONS = {
    name: getattr(sympy, "Abs" if name == "abs" else name)
    for name in (*FUNCTIONS, "acos", "asin", "atan2", "re", "im", "sign")
}
_NAMES = {function: name for name, function in _FUNCTIONS.items()}


def _power(base: Symbolic, exponent: Symbolic) -> Symbolic:
    if exponent.is_Rational and abs(exponent) > _LARGEST_EXPONENT:
        raise Undecided("an exponent is too large for exact algebra")
    return base**exponent


_OPERATIONS: dict[str, Callable[..., Symbolic]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": _power,
    "neg": operator.neg,
    **_FUNCTIONS,
}


def to_sympy(expr: Expr, leaves: Mapping[Expr, Symbolic]) -> Symbolic:
    """The tree with `leaves` standing for its names, delayed states or any other subtrees.

    A name that `leaves` lacks becomes a real symbol. Decimals become exact fractions.
    """
    if expr in leaves:
        return leaves[expr]
    match expr:
        case Number(value):
            return sympy.Rational(value.numerator, value.denominator)
        case Name(name):
            return sympy.Symbol(name, real=True)
        case Op(name, ()) if name in _CONSTANTS:
            return _CONSTANTS[name]
        case Op(name, args) if name in _OPERATIONS:
            return _OPERATIONS[name](*(to_sympy(arg, leaves) for arg in args))
    raise Undecided(f"`{render(expr)}` has no closed form here")


def from_sympy(formula: Symbolic) -> Expr:
    """A tree with subtraction and division as a person writes them. Symbols become names."""
    if formula is sympy.nan or formula is sympy.zoo:
        raise Undefined("division by zero")
    if formula.is_Symbol:
        return Name(formula.name)
    if formula.is_Rational:
        return rational(Fraction(int(formula.p), int(formula.q)))
    if formula is sympy.E:
        return op("exp", ONE)
    for name, constant in _CONSTANTS.items():
        if formula in (constant, -constant):
            return op(name) if formula == constant else op("neg", op(name))
    if formula.is_Add:
        return _sum(formula)
    if formula.is_Mul or (formula.is_Pow and _is_negative(formula.exp)):
        return _quotient(formula)
    if formula.is_Pow:
        if formula.exp == sympy.S.Half:
            return op("sqrt", from_sympy(formula.base))
        return op("^", from_sympy(formula.base), from_sympy(formula.exp))
    if formula.func in _NAMES:
        return op(_NAMES[formula.func], *map(from_sympy, formula.args))
    raise Undecided(f"`{formula}` cannot be written in the expression language")


def _is_negative(term: Symbolic) -> bool:
    return bool(term.as_coeff_Mul()[0].is_negative)


def _sum(formula: Symbolic) -> Expr:
    terms = [(-1, -t) if _is_negative(t) else (1, t) for t in formula.as_ordered_terms()]
    lead = next((k for k, (sign, _) in enumerate(terms) if sign > 0), 0)
    terms.insert(0, terms.pop(lead))
    trees = [(sign, from_sympy(term)) for sign, term in terms]
    return sum_of([(1, from_sympy(terms[0][0] * terms[0][1])), *trees[1:]])


def _quotient(formula: Symbolic) -> Expr:
    coefficient, rest = formula.as_coeff_Mul()
    top: list[Symbolic] = []
    bottom: list[Symbolic] = []
    for factor in (*abs(coefficient).as_numer_denom()[:1], *rest.as_ordered_factors()):
        if factor.is_Pow and _is_negative(factor.exp):
            bottom.append(factor.base**-factor.exp)
        elif factor != 1:
            top.append(factor)
    if coefficient.is_Rational and coefficient.q != 1:
        bottom.insert(0, sympy.Integer(coefficient.q))
    above = [from_sympy(factor) for factor in top] or [ONE]
    if coefficient.is_negative:
        above[0] = op("neg", above[0])
    return (
        op("/", _product(above), _product(list(map(from_sympy, bottom))))
        if bottom
        else _product(above)
    )


def _product(factors: list[Expr]) -> Expr:
    return reduce(lambda left, right: op("*", left, right), factors)
