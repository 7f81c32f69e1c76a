"""Keeps trees, and the constants in them, within the limits."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from oracle import limits
from oracle.errors import InputError
from oracle.language.tree import Delayed, Expr, Name, Number, Op
from oracle.language.vocabulary import FUNCTIONS

Real: TypeAlias = Fraction | float

_LONGEST_FRACTION_BITS = 4000
_OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(math, name, abs) for name in (*FUNCTIONS, "asin", "acos", "atan2")},
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv},
    **{"^": operator.pow, "neg": operator.neg, "pi": lambda: math.pi, "inf": lambda: math.inf},
    **{"re": operator.pos, "im": lambda _: 0.0, "sign": lambda x: float((x > 0) - (x < 0))},
}


class Extent(NamedTuple):
    nodes: int
    depth: int


def extent(expr: Expr, shorthand: Mapping[str, Extent] | None = None) -> Extent:
    """The size that a tree has once `shorthand` is written out. Safe on a tree of any depth."""
    nodes = deepest = 0
    pending = [(expr, 0, 1)]
    while pending:
        node, depth, step = pending.pop()
        own = shorthand.get(node.id) if shorthand and isinstance(node, Name) else None
        nodes += own.nodes if own else 1
        depth += step * (own.depth if own else 1)
        deepest = max(deepest, depth)
        if isinstance(node, Op):
            # A derivative is about twice as deep as its formula.
            step *= 2 if node.op == "derivative" else 1
            pending += [(arg, depth, step) for arg in node.args]
        elif isinstance(node, Delayed):
            pending.append((node.lag, depth, step))
        if nodes > limits.EXPRESSION_NODES:
            raise InputError(
                f"written out, this has more than the limit of {limits.EXPRESSION_NODES} "
                "numbers, names and operations. Split it into smaller claims."
            )
        if deepest > limits.DEPTH:
            raise InputError(
                f"operations are nested deeper than the limit of {limits.DEPTH}. Simplify it."
            )
    return Extent(nodes, deepest)


def constant(expr: Expr, values: Mapping[str, Real] | None = None) -> Real | None:
    """The real value of a tree, if it has one, for checks on input and never for a verdict.

    Any part that is past the limits on exponents or magnitudes is refused.
    """
    return _value_and_degree(expr, values or {})[0]


def _value_and_degree(expr: Expr, values: Mapping[str, Real]) -> tuple[Real | None, Real]:
    if isinstance(expr, Number):
        return expr.value, 1
    if isinstance(expr, Name):
        return values.get(expr.id), 1
    if isinstance(expr, Delayed):
        return None, _value_and_degree(expr.lag, values)[1]
    if not isinstance(expr, Op):
        return None, 1
    parts = [_value_and_degree(arg, values) for arg in expr.args]
    args = [value for value, _ in parts if value is not None]
    degree = max([degree for _, degree in parts], default=1)
    if expr.op == "^" and (exponent := parts[1][0]) is not None:
        degree = max(degree, parts[0][1] * abs(exponent))
        if degree > limits.EXPONENT:
            raise InputError(
                f"an exponent is above the limit of {limits.EXPONENT} (powers of powers multiply)."
            )
    if len(args) < len(parts) or expr.op not in _OPERATIONS:
        return None, degree
    return _apply(expr.op, args), degree


def _apply(name: str, args: list[Real]) -> Real | None:
    try:
        result = _OPERATIONS[name](*args)
        if isinstance(result, complex) or math.isnan(result):
            return None
        if name != "inf" and abs(result) > 10**limits.MAGNITUDE and math.inf not in map(abs, args):
            raise OverflowError
    except OverflowError:
        raise InputError(
            f"a value is above the limit of 1e{limits.MAGNITUDE}. Rescale the model."
        ) from None
    except (ZeroDivisionError, ValueError, TypeError):  # TypeError: a wrong number of arguments
        return None
    if isinstance(result, Fraction) and result.denominator.bit_length() < _LONGEST_FRACTION_BITS:
        return result
    return float(result)
