"""Every zero of f(iω, v) in a strip of the (ω, v) plane, by subdivision."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

from flint import acb, arb, fmpq

from oracle.certify import krawczyk
from oracle.certify.budget import Budget
from oracle.certify.krawczyk import Box
from oracle.certify.quasi import Quasi
from oracle.certify.reals import Point, Rows, around, between, sign
from oracle.errors import Undecided

# Boxes are tested a little enlarged, so that a zero on an edge is inside one of them.
MARGIN = fmpq(9, 8)
_DEEPEST = 60
_I = acb(0, 1)

Span: TypeAlias = tuple[fmpq, fmpq]


@dataclass(frozen=True)
class Slice:
    """f at the middle of a ball of v, and f and ∂f/∂v over the whole ball."""

    centre: Quasi
    whole: Quasi
    slope: Quasi

    def gradient(self, frequency: arb) -> tuple[acb, acb]:
        z = acb(0, frequency)
        return _I * self.whole.derivative(z), self.slope(z)


@dataclass(frozen=True)
class Zero:
    frequency: arb
    place: arb
    direction: int  # the sign of Re(−f_v/f_λ)


def enlarged(span: Span) -> arb:
    low, high = span
    return around((low + high) / 2, (high - low) / 2 * MARGIN)


def _halves(span: Span) -> list[Span]:
    middle = (span[0] + span[1]) / 2
    return [(span[0], middle), (middle, span[1])]


def _rows(by_frequency: acb, by_place: acb) -> Rows:
    return [[by_frequency.real, by_place.real], [by_frequency.imag, by_place.imag]]


class Plane:
    """With `real`, f has real coefficients, and its zeros at ω = 0 are passed over."""

    def __init__(self, slice_at: Callable[[arb], Slice], real: bool, budget: Budget) -> None:
        self.slice_at, self.real, self.budget = slice_at, real, budget
        self._isolated: list[tuple[Box, Zero]] = []

    def zeros(self, span: Span, top: arb) -> Iterator[tuple[fmpq, list[Zero]]]:
        """Each time: a v, and new zeros, such that all with 0 < ω ≤ top up to v are now known.

        Zeros a little outside the span may be among them.
        """
        strips = [(span, [(fmpq(0), top.upper().fmpq())], 0)]
        while strips:
            span, pending, depth = strips.pop()
            if depth > _DEEPEST:
                raise Undecided("a root meets the axis in a way that could not be resolved")
            known = len(self._isolated)
            pending = self._search(span, pending)
            fresh = [zero for _, zero in self._isolated[known:] if zero.frequency > 0]
            yield span[0 if pending else 1], fresh
            if pending:
                strips += [(half, pending, depth + 1) for half in reversed(_halves(span))]

    def _search(self, span: Span, bands: list[Span]) -> list[Span]:
        """The bands of ω that only a thinner strip can settle."""
        place = enlarged(span)
        cut, bands, deferred = self.slice_at(place), list(bands), []
        while bands:
            band = bands.pop()
            self.budget.spend(40 + 4 * cut.whole.cost)
            if not cut.whole(acb(0, between(*band))).contains(0):
                continue
            frequency = enlarged(band)
            gradient = cut.gradient(frequency)
            if self.real and band[0] == 0 and not gradient[0].imag.contains(0):
                continue  # Im f is zero at ω = 0 and monotone
            if self._settle(cut, (frequency, place), gradient):
                continue
            across = gradient[0].abs_upper() * frequency.rad()
            if across > gradient[1].abs_upper() * place.rad() and self._is_wide(band, cut):
                bands += _halves(band)
            else:
                deferred.append(band)
        return deferred

    @staticmethod
    def _is_wide(band: Span, cut: Slice) -> bool:
        """Whether the band's width, and not the strip's, is what blurs f."""
        blur = cut.whole.derivative(acb(0, between(*band))).rad()
        sharp = cut.whole.derivative(acb(0, (band[0] + band[1]) / 2))
        return bool(not sharp.contains(0) or blur > 2 * sharp.rad())

    def _settle(self, cut: Slice, box: Box, gradient: tuple[acb, acb]) -> bool:
        """Whether the box has no zero, or just one, which is then recorded."""
        centre = krawczyk.middles(box)
        value = cut.centre(acb(0, centre[0]))
        drift = sum(g.abs_upper() * side.rad() for g, side in zip(gradient, box, strict=True))
        if value.abs_lower() > drift:
            return True
        self.budget.spend(60)
        image = krawczyk.image(centre, box, (value.real, value.imag), _rows(*gradient))
        if image is None or not krawczyk.overlap(image, box):
            return image is not None
        if not krawczyk.is_interior(image, box):
            return False
        if not any(krawczyk.is_interior((z.frequency, z.place), box) for _, z in self._isolated):
            self._record(box, image)
        return True

    def _record(self, box: Box, start: Box) -> None:
        tight = krawczyk.enclose(self._map, start, "a crossing")
        known = any(krawczyk.overlap(tight, (z.frequency, z.place)) for _, z in self._isolated)
        if known or not krawczyk.is_interior(tight, box) or tight[0].contains(0):
            raise Undecided("a crossing could not be isolated")
        by_frequency, by_place = self.slice_at(tight[1]).gradient(tight[0])
        direction = sign((-_I * by_place / by_frequency).real, "a crossing's speed")
        self._isolated.append((box, Zero(tight[0], tight[1], direction)))

    def _map(self, box: Box) -> tuple[Point, Rows]:
        cut = self.slice_at(box[1])
        value = cut.whole(acb(0, box[0]))
        return (value.real, value.imag), _rows(*cut.gradient(box[0]))
