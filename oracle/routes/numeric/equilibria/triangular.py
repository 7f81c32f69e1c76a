"""Positive equilibria by back substitution, where each equation in turn is linear in a new state.

Many population models are of this kind once they are cleared of fractions and divided by the
states: the predator's equation fixes the prey, and the prey's then fixes the predator.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import TypeAlias

from oracle.language.tree import ONE, Expr, Name, Number, Op, names, op, uses
from oracle.routes.numeric.arithmetic.differentiation import DoubleFunction, function_of
from oracle.routes.numeric.arithmetic.dual_numbers import BoundedDual
from oracle.routes.numeric.equations import Equations
from oracle.routes.numeric.system import System

_Polynomial: TypeAlias = dict[tuple[int, ...], Expr]  # a coefficient for each list of powers
_MOST_TERMS = 8  # nothing cancels, so a longer polynomial will not turn out linear
_HIGHEST_POWER = 4
_CLEAR = 1e6  # a coefficient of this many times its error is not zero, and gives a good start


class _Unsuitable(Exception):
    """The formula is no short rational function of the unknown states."""


def _sum(*terms: tuple[tuple[int, ...], Expr]) -> _Polynomial:
    total: _Polynomial = {}
    for powers, coefficient in terms:
        total[powers] = op("+", total[powers], coefficient) if powers in total else coefficient
    if len(total) > _MOST_TERMS:
        raise _Unsuitable
    return total


def _product(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    terms = (
        (tuple(map(operator.add, p, q)), b if a == ONE else a if b == ONE else op("*", a, b))
        for (p, a), (q, b) in itertools.product(first.items(), second.items())
    )
    return _sum(*terms)


def _quotient(tree: Expr, unknown: Sequence[str]) -> tuple[_Polynomial, _Polynomial]:
    """A numerator and a denominator."""
    constant = (0,) * len(unknown)
    one: _Polynomial = {constant: ONE}
    if set(unknown).isdisjoint(names(tree)):
        return {constant: tree}, one
    match tree:
        case Name(name):
            return {tuple(int(state == name) for state in unknown): ONE}, one
        case Op("neg", (inner,)):
            top, bottom = _quotient(inner, unknown)
            return {powers: op("neg", c) for powers, c in top.items()}, bottom
        case Op("-", (left, right)):
            return _quotient(op("+", left, op("neg", right)), unknown)
        case Op("^", (base, Number(power))) if power in range(1, _HIGHEST_POWER + 1):
            top, bottom = _quotient(base, unknown)
            return reduce(_product, [top] * int(power)), reduce(_product, [bottom] * int(power))
        case Op("+" | "*" | "/" as sign, (left, right)):
            (a, b), (c, d) = _quotient(left, unknown), _quotient(right, unknown)
            if sign == "*":
                return _product(a, c), _product(b, d)
            if sign == "/":
                return _product(a, d), _product(b, c)
            if b == d:
                return _sum(*a.items(), *c.items()), b
            return _sum(*_product(a, d).items(), *_product(c, b).items()), _product(b, d)
    raise _Unsuitable


def _linear(equation: Expr, unknown: Sequence[str]) -> tuple[str, tuple[Expr, Expr]] | None:
    """x and (a, b), if at positive states the equation says that a + bx = 0."""
    try:
        top = _quotient(equation, unknown)[0]
    except _Unsuitable:
        return None
    if len(top) != 2:
        return None
    low, high = sorted(top)
    gaps = list(map(operator.sub, high, low))
    return (unknown[gaps.index(1)], (top[low], top[high])) if sum(map(abs, gaps)) == 1 else None


@lru_cache(maxsize=256)
def _substitutions(equations: Equations) -> list[tuple[str, DoubleFunction]]:
    """The states in order, as far as they can be solved for, each with its a and b."""
    unknown, steps = list(equations.model.states), []
    unused = [f for f in equations.steady_equations if not uses(f, "integral")]
    while solvable := next(((f, found) for f in unused if (found := _linear(f, unknown))), None):
        equation, (state, coefficients) = solvable
        unused.remove(equation)
        unknown.remove(state)
        steps.append((state, function_of(coefficients)))
    return steps


def back_substituted(system: System) -> list[BoundedDual] | None:
    """The only point that can be a positive equilibrium, though it may be a pole. Empty if there
    can be none, and None if the equations do not tell."""
    values, states = dict(system.parameters), system.equations.model.states
    steps = _substitutions(system.equations)
    for state, function in steps:
        a, b = function.numbers(function.bind(values))
        if not all(abs(c.value) > _CLEAR * c.error for c in (a, b)):
            return None
        if (a.value > 0) == (b.value > 0):
            return []
        values[state] = -a / b
    return [values[state] for state in states] if len(steps) == len(states) else None
