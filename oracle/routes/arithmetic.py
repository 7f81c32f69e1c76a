"""The language's operations on values. Errors spread by ball arithmetic; rationals stay exact."""

from __future__ import annotations

import cmath
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, fmpq, fmpq_poly

from oracle.errors import Tie, Undecided, Undefined
from oracle.language.compiler import Arithmetic
from oracle.language.vocabulary import FUNCTIONS
from oracle.values import (
    Bag,
    Intervals,
    Scalar,
    Value,
    as_fraction,
    exact,
    is_infinite,
    middle,
    radius,
    real,
)

# Two estimates that overlap count as equal only if they are at least this sharp.
TIE = 1e-6
ROUNDED_DIGITS = 3  # a decimal this long is taken to be computed, and may be off by a unit
_LARGEST_SCALE = 1e300  # still a double
_LARGEST_EXACT_POWER_BITS = 100_000
_SHORT = _LARGEST_EXACT_POWER_BITS // 2
_NUMBERS, _TWO = (fmpq, acb), fmpq(2)
_RING: dict[str, Callable[[Any, Any], Scalar]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def scalar(value: Value) -> Scalar:
    if not isinstance(value, _NUMBERS):
        what = ", not `none`" if value == "none" else " here, not a word or a collection"
        raise Undefined(f"a number is needed{what}")
    return value


def rounding_margin(unit: Fraction, digits: int) -> Fraction:
    """How far the truth may lie from a decimal with this last place, as a matter of rounding."""
    return unit * 3 / 2 if digits >= ROUNDED_DIGITS else unit / 2


def is_zero(value: Scalar, rigorous: bool = False) -> bool:
    """Whether a value is zero. Unless `rigorous`, a sharp ball around zero is taken to be."""
    if isinstance(value, fmpq):
        return not value
    if value.is_zero():
        return True
    if not value.contains(0):
        return False
    if rigorous or not radius(value) <= TIE:
        raise Tie("a value is too close to zero, for its error, to tell")
    return True


def equal(left: Value, right: Value, rigorous: bool = False) -> bool:
    if isinstance(left, _NUMBERS) and isinstance(right, _NUMBERS):
        if type(left) is type(right) is fmpq:
            return left == right
        if is_infinite(left) or is_infinite(right):
            return real(left) == real(right)
        if cmath.isnan(middle(left) + middle(right)):
            raise Undecided("the value is not a number")
        scale = exact(max(1, round(min(abs(middle(left)), _LARGEST_SCALE))))
        return is_zero(_RING["-"](left, right) / scale, rigorous)
    if isinstance(left, Bag) and isinstance(right, Bag):
        rest = list(right.items)
        for item in left.items:
            twin = next((k for k, other in enumerate(rest) if equal(item, other, rigorous)), None)
            if twin is None:
                return False
            del rest[twin]
        return not rest
    if isinstance(left, Intervals) or isinstance(right, Intervals):
        first, second = intervals(left), intervals(right)
        return first.continues == second.continues and equal(first.parts, second.parts, rigorous)
    for one, other in ((left, right), (right, left)):
        if isinstance(one, tuple) and len(one) == 1:  # a vector of one number is that number
            return equal(one[0], other, rigorous)
        if one == Bag(()) and other == "none":
            return True
    if isinstance(left, tuple) and isinstance(right, tuple):
        pairs = zip(left, right, strict=False)
        return len(left) == len(right) and all(equal(a, b, rigorous) for a, b in pairs)
    return type(left) is type(right) and left == right


def real_part(value: Scalar) -> arb:
    """A value that has to be real."""
    ball = acb(value)
    if not ball.imag.contains(0):
        raise Undefined("a real number is needed, and this one is complex")
    return ball.real


def as_real(value: Scalar) -> Scalar:
    return value if isinstance(value, fmpq) else acb(real_part(value))


def order(left: Scalar, right: Scalar, rigorous: bool = False) -> int:
    """The sign of left − right."""
    if isinstance(left, fmpq) and isinstance(right, fmpq):
        return (left > right) - (left < right)
    first, second = real_part(left), real_part(right)
    if equal(left, right, rigorous):
        return 0
    return 1 if first.mid() > second.mid() else -1


def compare(relation: str, left: Value, right: Value, rigorous: bool = False) -> bool:
    if relation in ("==", "!="):
        return equal(left, right, rigorous) == (relation == "==")
    return bool(_ORDERS[relation](order(scalar(left), scalar(right), rigorous), 0))


def intervals(value: Value) -> Intervals:
    """Read a pair as one interval, and `{}` or `none` as no interval."""
    if isinstance(value, Intervals):
        return value
    if isinstance(value, tuple) and len(value) == 2:
        return Intervals(((scalar(value[0]), scalar(value[1])),))
    if value == "none" or value == Bag(()):
        return Intervals(())
    raise Undefined("intervals are needed here, such as (0, 1) U (2, inf)")


def without(whole: Value, part: Value, rigorous: bool = False) -> Intervals:
    """The difference of two unions of intervals."""
    rest = intervals(whole)
    for start, stop in intervals(part).parts:
        sides = (
            side
            for low, high in rest.parts
            for side in ((low, min(high, start, key=real)), (max(low, stop, key=real), high))
        )
        kept = tuple((low, high) for low, high in sides if order(low, high, rigorous) < 0)
        rest = Intervals(kept, rest.continues)
    return rest


def combine(sign: str, left: Value, right: Value) -> Value:
    """`+ - * / ^`. Vectors and matrices add, and scale, entry by entry."""
    if isinstance(left, tuple) and isinstance(right, tuple):
        if sign not in "+-" or len(left) != len(right):
            raise Undefined("vectors and matrices can only be added to others of their size")
        return tuple(combine(sign, a, b) for a, b in zip(left, right, strict=True))
    if isinstance(left, tuple) and sign in "*/":
        return tuple(combine(sign, item, right) for item in left)
    if isinstance(right, tuple) and sign == "*":
        return combine(sign, right, left)
    return BINARY[sign](scalar(left), scalar(right))


def _binary(sign: str) -> Callable[[Any, Any], Value]:
    """`combine`, with a short cut for two numbers."""
    direct = {**_RING, "^": power}[sign]
    divides = sign == "/"

    def operation(left: Any, right: Any) -> Value:
        if isinstance(left, _NUMBERS) and isinstance(right, _NUMBERS):
            if divides and is_zero(right):
                raise Undefined("division by zero")
            return direct(left, right)
        return combine(sign, left, right)

    return operation


def power(base: Scalar, exponent: Scalar) -> Scalar:
    """An odd root of a real number is real."""
    if type(base) is type(exponent) is fmpq and exponent == _TWO and base.height_bits() < _SHORT:
        return base * base
    if (exponent if isinstance(exponent, fmpq) else real(exponent)) < 0 and is_zero(base):
        raise Undefined("division by zero")
    if isinstance(exponent, fmpq) and exponent.q == 1 and isinstance(base, fmpq):
        if abs(exponent.p) * base.height_bits() <= _LARGEST_EXACT_POWER_BITS:
            return base ** int(exponent.p)
    elif exponent == fmpq(1, 2):
        return function("sqrt", base)
    elif isinstance(exponent, fmpq) and exponent.q % 2 and acb(base).imag.is_zero():
        degree = int(exponent.q)
        if degree > 1:
            return power(_odd_root(base, degree), fmpq(exponent.p))
    return acb(base) ** acb(exponent)


BINARY = {sign: _binary(sign) for sign in "+-*/^"}


def _odd_root(value: Scalar, degree: int) -> Scalar:
    if isinstance(value, fmpq) and degree <= max(value.height_bits(), 1) + 1:
        root = fmpq(abs(value.p).root(degree), value.q.root(degree)) * (-1 if value < 0 else 1)
        if root**degree == value:
            return root
    ball = acb(value).real
    if ball.contains(0):
        return acb(0 if ball.is_zero() else arb(0, (abs(ball).upper() ** fmpq(1, degree)).upper()))
    return acb(ball.sgn() * abs(ball) ** fmpq(1, degree))


def function(name: str, value: Scalar) -> Scalar:
    """A function of one number. `sqrt` and `log` of a negative number are complex."""
    if isinstance(value, fmpq):
        if name in ("abs", "re", "im"):
            return abs(value) if name == "abs" else value if name == "re" else fmpq(0)
        if name == "sqrt" and value >= 0 and value.p.is_square() and value.q.is_square():
            return fmpq(value.p.isqrt(), value.q.isqrt())
    ball = acb(value)
    if name == "log" and is_zero(value):
        raise Undefined("the logarithm of zero")
    if name in ("abs", "re", "im"):
        return acb(abs(ball) if name == "abs" else ball.real if name == "re" else ball.imag)
    result: acb = getattr(ball, name)()
    return result


def matrix_function(name: str, value: Value) -> Scalar:
    """`trace` or `det`."""
    if not isinstance(value, tuple) or any(
        not isinstance(row, tuple) or len(row) != len(value) for row in value
    ):
        raise Undefined(f"`{name}` needs a square matrix")
    rows: list[list[Any]] = [list(map(scalar, row)) for row in value if isinstance(row, tuple)]
    if name == "trace":
        total: Scalar = sum((row[k] for k, row in enumerate(rows)), fmpq(0))
        return total
    return acb_mat(rows).det()


def polynomial_roots(value: Value) -> Bag:
    """The complex roots of the polynomial with these coefficients, highest power first."""
    if not isinstance(value, tuple) or len(value) < 2 or is_zero(scalar(value[0])):
        raise Undefined("`roots` needs a list of coefficients, the first not zero")
    coefficients = [scalar(item) for item in reversed(value)]
    balls = [acb(real_part(item)) for item in coefficients]
    centred = fmpq_poly([exact(as_fraction(item)) for item in coefficients])
    distinct: list[Any] = centred.complex_roots()
    uncertain: Any = acb_poly(balls)
    roots: list[Value] = []
    for k, (root, times) in enumerate(distinct):
        # To first order, |δ|^m · |cofactor| ≤ |p(root)| over the coefficients' balls.
        cofactor = balls[-1]
        for other, other_times in distinct[:k] + distinct[k + 1 :]:
            cofactor *= (root - other) ** other_times
        error = 4 * abs(uncertain(root) / cofactor).upper() ** fmpq(1, times)
        spread = arb(0, error.upper())
        stays_real = root.imag.is_zero() and times == 1
        roots += [root + acb(spread, 0 if stays_real else spread)] * times
    return Bag(tuple(roots))


def _ball_function(name: str) -> Callable[[acb], acb]:
    return (lambda z: acb(abs(z))) if name == "abs" else getattr(acb, name)


def extreme(name: str, left: Scalar, right: Scalar) -> Scalar:
    """`minimum` or `maximum`. Of balls that overlap, it holds every value that may result."""
    if isinstance(left, fmpq) and isinstance(right, fmpq):
        return min(left, right) if name == "minimum" else max(left, right)
    first, second = acb(left), acb(right)
    if not (first.imag.contains(0) and second.imag.contains(0)):
        return acb(arb.nan())
    return acb((arb.min if name == "minimum" else arb.max)(first.real, second.real))


# For `compile_function`. Outside a function's domain the result is complex or not finite.
BALLS = Arithmetic(
    number=lambda value: acb(exact(value)),
    functions={
        "pi": acb.pi,
        "^": operator.pow,
        **{f: _ball_function(f) for f in (*FUNCTIONS, "gamma")},
        **{f: partial(extreme, f) for f in ("minimum", "maximum")},
    },
)
