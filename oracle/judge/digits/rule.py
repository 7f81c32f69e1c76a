"""The digit rule: how a printed value compares with a computed one and its error."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from flint import acb, arb, fmpq

from oracle.judge.digits.printed import Precision, Printed, PrintedGroup, PrintedNumber
from oracle.routes.arithmetic import TIE, rounding_margin
from oracle.values import Bag, Intervals, Scalar, Value, as_fraction, is_infinite, radius, real

RIGHT, ROUNDING, WRONG = 0, 1, 2
_ENOUGH_DIGITS = 6  # a print whose first digits are right this far is at worst badly rounded
_Interval = tuple[PrintedNumber, PrintedNumber]


class Grade(NamedTuple):
    """The best and the worst grade that the computed value's error leaves possible."""

    best: int
    worst: int

    @property
    def decided(self) -> int | None:
        return self.best if self.best == self.worst else None


_RIGHT, _WRONG = Grade(RIGHT, RIGHT), Grade(WRONG, WRONG)


def _together(grades: Iterable[Grade]) -> Grade:
    bests, worsts = zip(_RIGHT, *grades, strict=True)
    return Grade(max(bests), max(worsts))


def _split(value: Scalar) -> list[tuple[Fraction, Fraction]]:
    """The middle and the radius of the real part, then of the imaginary part."""
    if isinstance(value, fmpq):
        return [(as_fraction(value), Fraction(0)), (Fraction(0), Fraction(0))]
    parts: tuple[arb, arb] = (value.real, value.imag)
    return [(as_fraction(acb(part)), as_fraction(acb(part.rad()))) for part in parts]


def _is_of_doubles(error: float, centre: acb) -> bool:
    """Whether an error is plainly negligible, and yet far above the rounding of the balls."""
    size = max(float(centre.real.abs_lower()), float(centre.imag.abs_lower()))
    return TIE**4 * size < error < TIE / 2 * (size or centre.is_zero())


def _rounding_band(centre: Fraction, precision: Precision) -> tuple[Fraction, Fraction]:
    """How far below and above a decimal the truth may lie for it to be a matter of rounding."""
    unit = precision.unit
    below = above = rounding_margin(unit, precision.digits)
    if precision.digits >= _ENOUGH_DIGITS:
        # The first six digits are right if they are the truth's, cut off or rounded.
        sixth = unit * 10 ** (precision.digits - _ENOUGH_DIGITS)
        cut = abs(centre) // sixth * sixth
        top = max(cut + sixth, round(abs(centre) / sixth) * sixth + sixth / 2)
        inward, outward = abs(centre) - cut + sixth / 2, top - abs(centre)
        if centre < 0:
            inward, outward = outward, inward
        below, above = max(below, inward), max(above, outward)
    return below, above


@dataclass(frozen=True)
class DigitRule:
    """`tolerance` replaces the last digit. Unless `rigorous`, an error that is negligible
    beside the question is ignored, so that a value exactly on a limit is within it."""

    tolerance: Fraction | None = None
    rigorous: bool = False

    def grade(self, printed: Printed, value: Value) -> Grade:
        if isinstance(value, Intervals):
            return self._intervals(printed, value)
        if isinstance(value, Bag):
            return self._set(_members(printed, value), value.items)
        if isinstance(value, bool | str) or isinstance(printed, bool | str):
            return _RIGHT if type(printed) is type(value) and printed == value else _WRONG
        if isinstance(value, tuple):
            items = printed.items if isinstance(printed, PrintedGroup) else (printed,)
            if len(items) == 1 < len(value) and isinstance(items[0], PrintedGroup):
                return self.grade(items[0], value)  # a matrix of one row
            if len(items) != len(value):
                return _WRONG
            return _together(map(self.grade, items, value))
        if isinstance(printed, PrintedGroup):
            # `a ± bi` names a complex value together with its conjugate.
            return self._set(printed.items, (value, acb(value).conjugate())[: len(printed.items)])
        return self._number(printed, value)

    def _number(self, number: PrintedNumber, value: Scalar) -> Grade:
        if is_infinite(number.centre) or is_infinite(value):
            return _RIGHT if real(number.centre) == real(value) else _WRONG
        if self.tolerance is None and not (number.real.unit or number.imaginary.unit):
            # A formula mostly differs plainly or not at all, which needs no long fractions.
            gap = number.centre - value
            if not acb(gap).contains(0):
                return _WRONG
            if gap == 0:
                return _RIGHT
            if not self.rigorous and _is_of_doubles(radius(gap), acb(number.centre)):
                return _RIGHT
        printed_parts = _split(number.centre)
        size = max(abs(x) if abs(x) > blur else Fraction(0) for x, blur in printed_parts)
        precisions = (number.real, number.imaginary)
        grades = []
        for k, (truth, error) in enumerate(_split(value)):
            (centre, blur), precision = printed_parts[k], precisions[k]
            if centre == 0 and precision.unit == 0:
                # A part that is left out is zero to the other part's last digit.
                precision = Precision(precisions[1 - k].unit)
            grades.append(self._part(centre, precision, truth - centre, error + blur, size))
        return _together(grades)

    def _part(
        self, centre: Fraction, precision: Precision, gap: Fraction, error: Fraction, size: Fraction
    ) -> Grade:
        if self.tolerance is not None:
            bands = [(self.tolerance, self.tolerance)] * 2
        else:
            bands = [(precision.unit / 2, precision.unit / 2), _rounding_band(centre, precision)]
        possibly = [-below - error <= gap <= above + error for below, above in bands]
        surely = [-below + error <= gap <= above - error for below, above in bands]
        if not self.rigorous and error <= Fraction(TIE) * (bands[0][0] or size or 1):
            surely = possibly
        return Grade([*possibly, True].index(True), [*surely, True].index(True))

    def _set(self, printed: Sequence[Printed], values: Sequence[Value]) -> Grade:
        table = [[self.grade(item, value) for value in values] for item in printed]
        if not printed or not values:
            return _RIGHT if len(printed) == len(values) else _WRONG

        def level(side: int) -> int:
            for limit in (RIGHT, ROUNDING):
                fits = [[grade[side] <= limit for grade in row] for row in table]
                if len(printed) == len(values):
                    if can_pair(fits):
                        return limit
                # A repeated member may be written once, and two formulas may give one member.
                elif all(map(any, fits)) and all(map(any, zip(*fits, strict=True))):
                    return limit
            return WRONG

        return Grade(level(0), level(1))

    def _intervals(self, printed: Printed, value: Intervals) -> Grade:
        """The print may leave out single points that the value has, but not the reverse."""
        grades = []
        for join in (True, False):
            parts = printed_intervals(printed, join)
            if parts is None or value.continues:
                return _WRONG
            grades.append(self.grade(union_of(parts), value.parts))
        return Grade(*map(min, *grades))


def _members(printed: Printed, value: Bag) -> Sequence[Printed]:
    """A list stands for a set, and a lone member for the set that holds it."""
    if printed == "none":
        return ()
    if not isinstance(printed, PrintedGroup):
        return (printed,)
    first = value.items[0] if value.items else None
    flat = not any(isinstance(item, PrintedGroup) for item in printed.items)
    if printed.kind == "vector" and flat and isinstance(first, tuple) and len(first) > 1:
        return (printed,)
    return printed.items


def printed_intervals(printed: Printed, join: bool = True) -> list[_Interval] | None:
    """In order, with those that meet or overlap joined. None if it is no union of intervals.

    An interval such as [0, log(a)) is empty where its formula falls short of its start.
    """
    if printed == "none":
        return []
    if not isinstance(printed, PrintedGroup):
        return None
    pairs: list[_Interval] = []
    for part in (printed,) if printed.kind == "vector" else printed.items:
        match part:
            case PrintedGroup(_, (PrintedNumber() as low, PrintedNumber() as high)):
                if real(low.centre) < real(high.centre) or not (low.is_formula or high.is_formula):
                    pairs.append((low, high))
            case _:
                return None
    joined: list[_Interval] = []
    for low, high in sorted(pairs, key=lambda pair: real(pair[0].centre)):
        if join and joined and real(low.centre) <= real(joined[-1][1].centre):
            low, earlier = joined.pop()
            high = max(high, earlier, key=lambda number: real(number.centre))
        joined.append((low, high))
    return joined


def interval_ends(printed: Printed) -> list[PrintedNumber]:
    return [end for pair in printed_intervals(printed) or () for end in pair]


def union_of(intervals: Iterable[_Interval]) -> PrintedGroup:
    return PrintedGroup("union", tuple(PrintedGroup("vector", ends) for ends in intervals))


def can_pair(allowed: Sequence[Sequence[bool]]) -> bool:
    """Whether each row can have a column of its own, by augmenting paths. scipy is slow to load."""
    owner: dict[int, int] = {}

    def place(row: int, seen: set[int]) -> bool:
        for column, fits in enumerate(allowed[row]):
            if fits and column not in seen:
                seen.add(column)
                if column not in owner or place(owner[column], seen):
                    owner[column] = row
                    return True
        return False

    return all(place(row, set()) for row in range(len(allowed)))
