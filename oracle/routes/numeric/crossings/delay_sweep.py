"""Stability intervals of a parameter that occurs only in lags, by counting crossings."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from oracle.errors import Undecided, Undefined
from oracle.routes.base import Event, StabilityInterval
from oracle.routes.numeric.arithmetic.doubles import ROUNDING, SPLIT
from oracle.routes.numeric.crossings.phase_sweep import CommensurateLags, phase_crossings
from oracle.routes.numeric.crossings.root_tracking import Crossing
from oracle.routes.numeric.spectrum.characteristic_matrix import CharacteristicMatrix, MatrixKey
from oracle.routes.numeric.spectrum.roots import Spectrum, State, is_unstable, spectrum_of
from oracle.values import Scalar, estimate, real

_MOST_INTERVALS = 100_000
_MISSED = "the crossings found do not account for the unstable roots"
_WIDE = 1e-5  # an interval this long, in the system's time scale, has a clear spectrum
_ZERO = 1e-12  # a share of the system's rates that is rounding
_PLACE_ERROR = 1e-14  # the relative error of where a real root passes zero
_COUNT_ERROR = 1e-6  # allows for rounding in a sum of fractions of a period


def event_of(crossing: Crossing) -> Event:
    if math.isinf(crossing.frequency):
        return Event("chain", fmpq(0), crossing.direction)
    if not crossing.frequency:
        return Event("real", fmpq(0), crossing.direction)
    return Event("hopf", estimate(crossing.frequency, crossing.frequency_error), crossing.direction)


def roots_gained(crossing: Crossing) -> int:
    return crossing.direction * (2 if crossing.frequency else 1)


def coincide(first: Crossing, second: Crossing) -> bool:
    return abs(second.place - first.place) <= first.error + second.error


class _InitialCount(NamedTuple):
    """What one spectrum says about the low end."""

    unstable: int
    otherwise: State  # the state when no root is unstable
    real_crossings: list[Crossing]


@lru_cache(maxsize=1024)
def _phases(start: MatrixKey, multiples: tuple[int, ...]) -> list[Crossing]:
    """Kept, since a search meets the same coefficients with other delays and in other claims."""
    return phase_crossings(start.delta, np.array(multiples))


class DelaySweep:
    """`start` belongs to p = 0. Its difference operator, if it has one, is strongly stable."""

    def __init__(
        self, start: CharacteristicMatrix, lags: CommensurateLags, ends: tuple[Scalar, Scalar]
    ) -> None:
        multiples = np.append(lags.multiples, np.zeros(len(start.lags) - len(lags.multiples), int))
        self.start, self.lags, self.ends = start, lags._replace(multiples=multiples), ends
        self.low, self.high = map(real, ends)
        if not np.all(self._delta(self.low).lags >= 0):
            raise Undefined("the range makes a delay negative")
        self.phases = _phases(start.key, tuple(multiples.tolist()))
        drift = sum(c.direction * c.frequency for c in self.phases)
        if drift < -sum(c.frequency_error for c in self.phases):
            raise Undecided(_MISSED)

    def _delta(self, place: float) -> CharacteristicMatrix:
        multiples, unit = self.lags
        lags = self.start.lags + multiples * (unit.value * place)
        errors = self.start.lag_errors + multiples * abs(unit.error * place) + 2 * ROUNDING * lags
        return replace(self.start, lags=lags, lag_errors=errors)

    def _period(self, phase: Crossing) -> float:
        return 2 * math.pi / (phase.frequency * self.lags.unit.value)

    def _turn(self, phase: Crossing, turns: int) -> Crossing:
        unit, period = self.lags.unit, self._period(phase)
        place = (phase.place / (2 * math.pi) + turns) * period
        relative = phase.frequency_error / phase.frequency + unit.error / unit.value + 6 * ROUNDING
        error = phase.error / (2 * math.pi) * period + relative * abs(place)
        return phase._replace(place=place, error=error)

    def family(self, phase: Crossing) -> Iterator[Crossing]:
        """The crossings in the range that one phase stands for."""
        for turns in itertools.count(math.floor(self.low / self._period(phase)) - 1):
            crossing = self._turn(phase, turns)
            if crossing.place + crossing.error >= self.high:
                return
            if crossing.place - crossing.error > self.low:
                yield crossing
            elif crossing.place + crossing.error >= self.low and crossing.direction > 0:
                yield crossing._replace(place=self.low)

    def crossings(self, direction: int | None = None) -> Iterator[Crossing]:
        phases = [phase for phase in self.phases if direction in (None, phase.direction)]
        return heapq.merge(*map(self.family, phases))

    def place_of(self, crossing: Crossing) -> Scalar:
        at_start = crossing.place == self.low
        return self.ends[0] if at_start else estimate(crossing.place, crossing.error)

    @cached_property
    def _start(self) -> _InitialCount:
        """From the spectrum in the first interval that is wide enough to be read safely."""
        rate = max((phase.frequency for phase in self.phases), default=0.0)
        rate = rate or self._delta(self.low).balanced().rate or 1.0
        span = 1 / (rate * self.lags.unit.value * self.lags.multiples.max())
        low, high, passed = self.low, self.high, 0
        for crossing in self.crossings():
            if crossing.place - low > _WIDE * span:
                high = crossing.place
                break
            low, passed = crossing.place, passed + roots_gained(crossing)
        place = low + SPLIT * min(high - low, span)
        spectrum = spectrum_of(self._delta(place))
        on_axis = [root for root in spectrum.not_stable if not is_unstable(root)]
        unstable = int(spectrum.unstable)
        at_zero = any(abs(root.value) <= root.error for root in on_axis)
        reals = self._through_zero(spectrum) if at_zero else []
        passed += sum(crossing.direction for crossing in reals if crossing.place < place)
        return _InitialCount(unstable - passed, "marginal" if on_axis else "stable", reals)

    def _through_zero(self, spectrum: Spectrum) -> list[Crossing]:
        """Zero is a root for every p. Another passes it where wΔ′(0)v, linear in p, is 0."""
        crossings = []
        for states, block in zip(spectrum.parts, spectrum.blocks, strict=True):
            delta = self._delta(0.0).restricted(states).balanced()
            (value,), (slope,) = delta.at(np.zeros(1))
            left, sizes, right = np.linalg.svd(value)
            null = sizes <= _ZERO * delta.rate
            if not (null.any() and block.delta.longest):
                continue
            if null.sum() > 1:
                raise Undecided("zero is a multiple root for every delay")
            weights = left[:, -1] @ delta.matrices @ right[-1] * delta.delay_factors(0.0)
            growth = weights @ self.lags.multiples * self.lags.unit.value
            if abs(growth) <= _ZERO * delta.rate * self.lags.unit.value:
                continue
            place = float(-(left[:, -1] @ slope @ right[-1]) / growth)
            if self.low < place < self.high:
                before, after = (Spectrum(self._delta(place * k)).unstable for k in (0.999, 1.001))
                if abs(after - before) != 1:
                    raise Undecided(_MISSED)
                error = _PLACE_ERROR * (place * delta.rate + 1) / abs(growth)
                crossings.append(Crossing(place, error, 0.0, 0.0, int(after - before)))
        return sorted(crossings)

    def _is_settled(self, place: float, unstable: int) -> bool:
        """Whether the state at `place` lasts. No more roots cross left than right in the long run,
        so the count can fall only by what each family is ahead of its mean rate."""
        if any(crossing.place > place for crossing in self._start.real_crossings):
            return False
        moving = [phase for phase in self.phases if phase.direction]
        if all(phase.direction > 0 for phase in moving):
            return unstable > 0 or not moving
        fall = 0.0
        for phase in moving:
            wait = (phase.place / (2 * math.pi) - place / self._period(phase)) % 1
            fall += 2 * (wait if phase.direction > 0 else 1 - wait)
        return unstable - fall > _COUNT_ERROR

    def _check(self, place: float, unstable: int) -> None:
        """The spectrum must agree with the count, where it can be had and is clear."""
        try:
            roots = spectrum_of(self._delta(place)).not_stable
        except Undecided:
            return
        least = sum(root.multiplicity for root in roots if is_unstable(root))
        if not least <= unstable <= sum(root.multiplicity for root in roots):
            raise Undecided(_MISSED)

    def stability_intervals(self, checked: bool = True) -> Iterator[StabilityInterval]:
        unstable, otherwise, reals = self._start
        low, previous = self.ends[0], Crossing(self.low, 0.0, 0.0, 0.0, 0)
        for index, crossing in enumerate(heapq.merge(self.crossings(), reals)):
            if index > _MOST_INTERVALS:
                raise Undecided(f"there are more than {_MOST_INTERVALS} crossings")
            if coincide(previous, crossing):
                yield StabilityInterval(low, low, "marginal", event_of(crossing))
            else:
                inside = previous.place + SPLIT * (crossing.place - previous.place)
                if unstable < 0:
                    raise Undecided(_MISSED)
                if checked and index in (1, 2, 4, 8, 16, 64):
                    self._check(inside, unstable)
                high, settled = self.place_of(crossing), self._is_settled(inside, unstable)
                state: State = "unstable" if unstable else otherwise
                yield StabilityInterval(low, high, state, event_of(crossing), settled)
                low, previous = high, crossing
            unstable += roots_gained(crossing)
        if checked and previous.place > self.low and self.high < math.inf:
            self._check((previous.place + self.high) / 2, unstable)
        state = "unstable" if unstable else otherwise
        yield StabilityInterval(low, self.ends[1], state, None, True)


def distinct_frequencies(found: Iterable[tuple[float, float]]) -> list[Scalar]:
    """From pairs of a frequency and its error."""
    distinct: list[tuple[float, float]] = []
    for frequency, error in sorted(found):
        if not distinct or frequency - distinct[-1][0] > error + distinct[-1][1]:
            distinct.append((frequency, error))
    return list(itertools.starmap(estimate, distinct))
