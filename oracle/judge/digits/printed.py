"""A printed expression as a value in which every number knows its last digit."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from flint import acb, arb

from oracle.language.tree import Expr, Name, Number, Op, walk
from oracle.routes.arithmetic import scalar
from oracle.routes.evaluator import Evaluator
from oracle.values import Bag, Intervals, Scalar, Value, as_fraction

Path: TypeAlias = tuple[int, ...]
_TINY, _HUGE = 1e-300, 1e300  # between them a double keeps its digits


@dataclass(frozen=True)
class Precision:
    unit: Fraction = Fraction(0)  # zero if exact
    digits: int = 0


@dataclass(frozen=True)
class PrintedNumber:
    """One printed number, with the precision of its real and imaginary parts."""

    centre: Scalar
    real: Precision = Precision()
    imaginary: Precision = Precision()
    is_formula: bool = False


@dataclass(frozen=True)
class PrintedGroup:
    kind: str  # vector, set or union
    items: tuple[Printed, ...]


Printed: TypeAlias = PrintedNumber | PrintedGroup | bool | str


def decimals(expr: Expr, path: Path = ()) -> dict[Path, Number]:
    """The rounded literals by their place in the tree. Exponents are never rounded."""
    if isinstance(expr, Number):
        return {} if expr.unit is None else {path: expr}
    found: dict[Path, Number] = {}
    if isinstance(expr, Op) and _has_decimals(expr):
        for k, arg in enumerate(expr.args[:1] if expr.op == "^" else expr.args):
            found |= decimals(arg, (*path, k))
    return found


@lru_cache(maxsize=4096)
def _has_decimals(expr: Op) -> bool:
    """Kept, since the edits of a formula share most of its parts."""
    return any(
        _has_decimals(arg) if isinstance(arg, Op) else getattr(arg, "unit", None) is not None
        for arg in expr.args
    )


_decimals = lru_cache(maxsize=64)(decimals)


def replace_at(expr: Expr, changes: Mapping[Path, Expr]) -> Expr:
    if () in changes:
        return changes[()]
    if not changes or not isinstance(expr, Op):
        return expr
    args = (
        replace_at(arg, {path[1:]: new for path, new in changes.items() if path[0] == k})
        for k, arg in enumerate(expr.args)
    )
    return Op(expr.op, tuple(args))


def read_printed(expr: Expr, evaluator: Evaluator) -> Printed:
    if isinstance(expr, Op) and expr.op in ("vector", "set", "union"):
        return PrintedGroup(expr.op, tuple(read_printed(arg, evaluator) for arg in expr.args))
    whole = _exactly(evaluator.value(expr))
    if not isinstance(whole, PrintedNumber):
        return whole
    # Each decimal's last digit moves the value; in `a + bi` each moves just its own part.
    real: list[tuple[arb, int]] = []
    imaginary: list[tuple[arb, int]] = []
    for path, number in _decimals(expr).items():
        assert number.unit is not None
        bumped = replace_at(expr, {path: Number(number.value + number.unit)})
        shift = acb(scalar(evaluator.value(bumped))) - acb(whole.centre)
        real.append((shift.real, number.significant_digits))
        imaginary.append((shift.imag, number.significant_digits))
    is_formula = Name in map(type, walk(expr))
    return PrintedNumber(whole.centre, _precision(real), _precision(imaginary), is_formula)


def _precision(shifts: list[tuple[arb, int]]) -> Precision:
    if not shifts:
        return Precision()
    felt = [(abs(as_fraction(acb(shift))), digits) for shift, digits in shifts if shift != 0]
    total = sum((size for size, _ in felt), Fraction(0))
    # The shifts were taken in binary: give back the decimal that they stand for.
    unit = Fraction(f"{float(total):.12e}") if _TINY < total < _HUGE else total
    return Precision(unit, min((digits for _, digits in felt), default=0))


def _exactly(value: Value) -> Printed:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, Bag):
        return PrintedGroup("set", tuple(map(_exactly, value.items)))
    if isinstance(value, Intervals):
        return PrintedGroup("union", tuple(map(_exactly, value.parts)))
    if isinstance(value, tuple):
        return PrintedGroup("vector", tuple(map(_exactly, value)))
    return PrintedNumber(value)


def printed_numbers(printed: Printed) -> list[PrintedNumber]:
    if isinstance(printed, PrintedGroup):
        return [number for item in printed.items for number in printed_numbers(item)]
    return [printed] if isinstance(printed, PrintedNumber) else []
