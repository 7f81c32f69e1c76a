"""Computed values with fewer digits, so that they are short and alike on every machine."""

from __future__ import annotations

import re
from decimal import Context, Decimal, InvalidOperation

_DECIMAL = r"(?<![\w.])(?:\d+\.\d*(?:[eE][+-]?\d{1,6})?|\d+[eE][+-]?\d{1,6})(?![\d.])"
_NOISE = Decimal("1e-11")  # relative to the largest number in a value computed with doubles
_SHARP = Decimal("1e-4")


def shortened(text: str, digits: int) -> str:
    """Round each decimal in `text` that has more than `digits` significant digits."""

    def shorten(match: re.Match[str]) -> str:
        number = Decimal(match[0])
        if len(number.as_tuple().digits) <= digits:
            return match[0]
        return _written(Context(prec=digits).create_decimal(number))

    return re.sub(_DECIMAL, shorten, text)


def steady(text: str, digits: int, error: str | None = None) -> str:
    """A route's value without what may differ between machines: last digits, and noise for 0."""
    floor = min(_bound(error), _NOISE * _largest(text))

    def settle(match: re.Match[str]) -> str:
        number = Decimal(match[0])
        if number <= floor:
            return "0"
        # Rounding in two steps treats a tie alike, from whichever side the noise approaches it.
        for precision in (digits + 2, digits):
            number = Context(prec=precision).create_decimal(number)
        return _written(number.normalize())

    text = re.sub(_DECIMAL, settle, text)
    text = re.sub(r" [-+±] 0\*?i\b", "", text)
    return re.sub(r"(?<![\w.)])-0(?![\w.])", "0", text)


def is_sharp(text: str, error: str | None) -> bool:
    """Whether the error is only that of rounding, and so differs between machines."""
    return _bound(error) <= _SHARP * max(_largest(text), Decimal(1))


def _largest(text: str) -> Decimal:
    return max(map(Decimal, re.findall(_DECIMAL, text)), default=Decimal(0))


def _bound(error: str | None) -> Decimal:
    try:
        bound = Decimal(error or 0)
    except InvalidOperation:
        return Decimal(0)
    return bound if bound.is_finite() else Decimal(0)


def _written(number: Decimal) -> str:
    return f"{number:f}" if -5 <= number.adjusted() < 12 else f"{number:e}".replace("e+", "e")
