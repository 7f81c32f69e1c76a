"""All crossings in a parameter p that occurs only in lags, by a sweep of the phase.

With τₖ = aₖ + mₖ·u·p and whole mₖ, a root iω at p is a root of the system in which p is
replaced by the phase θ = ωup. Its roots are tracked once round the circle. Each that meets the
axis at θ stands for crossings at p = (θ + 2πj)/(uω), all in the direction of Re dλ/dθ.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from oracle.errors import Undecided
from oracle.routes.numeric.arithmetic.doubles import ROUNDING, SPLIT, Array
from oracle.routes.numeric.arithmetic.dual_numbers import BoundedDual
from oracle.routes.numeric.arithmetic.linear_algebra import invert
from oracle.routes.numeric.crossings.root_tracking import (
    Crossing,
    RootSample,
    RootTracker,
    TrackedRoot,
)
from oracle.routes.numeric.crossings.root_velocities import roots_near_axis, with_velocities
from oracle.routes.numeric.spectrum.characteristic_matrix import CharacteristicMatrix
from oracle.routes.numeric.spectrum.subdivision import IrreducibleBlock
from oracle.routes.numeric.system import System

_PROBES = (0.0, SPLIT, 1e3 * SPLIT)  # values of p at which a linear lag has one slope
_LARGEST_MULTIPLE = 400  # the number of samples grows in proportion
_BLURRED = 1e-4  # the greatest error of a frequency, as a share of the system's rates


class CommensurateLags(NamedTuple):
    """The k-th discrete lag grows by multiples[k]·unit·p."""

    multiples: Array
    unit: BoundedDual


def commensurate_lags(
    system: System, point: Sequence[BoundedDual], p: str
) -> CommensurateLags | None:
    """None unless the lags grow linearly with p, at rates in small whole ratios."""
    function = system.equations.lags
    at_zero, *others = (
        function.numbers(
            [*point, *function.bind({**system.parameters, p: BoundedDual(x, 0.0, 1.0)})]
        )
        for x in _PROBES
    )
    rates = [lag.slope for lag in at_zero]
    linear = all([lag.slope for lag in other] == rates for other in others)
    if not (linear and all(lag.slope >= 0 and lag.value >= 0 for lag in at_zero) and any(rates)):
        return None
    fastest = max(at_zero, key=lambda lag: lag.slope)
    ratios = [Fraction(rate / fastest.slope).limit_denominator(_LARGEST_MULTIPLE) for rate in rates]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    misfit = max(abs(rate / fastest.slope - r) for rate, r in zip(rates, ratios, strict=True))
    if common > _LARGEST_MULTIPLE or misfit > 8 * ROUNDING:
        return None
    multiples = np.array([0, *(int(ratio * common) for ratio in ratios)])
    unit = BoundedDual(fastest.slope, fastest.slope_error) / BoundedDual(float(common))
    return CommensurateLags(multiples, unit)


def phase_crossings(whole: CharacteristicMatrix, all_multiples: Array) -> list[Crossing]:
    """Each phase, within one turn, at which a root iω with ω > 0 lies on the axis."""
    crossings = []
    for states in whole.parts():
        delta = whole.restricted(states).balanced()
        multiples = all_multiples * delta.matrices.any(axis=(1, 2))
        if multiples.any():
            crossings += _PhaseSweep(delta, multiples).crossings()
    return crossings


class _PhaseSweep:
    def __init__(self, delta: CharacteristicMatrix, multiples: Array) -> None:
        self.delta, self.multiples = delta, multiples
        self.highest = int(multiples.max())
        self.has_lags = bool(len(delta.rates) or delta.lags[delta.matrices.any(axis=(1, 2))].any())

    def crossings(self) -> list[Crossing]:
        steps = (12 + 2 * self.delta.size) * self.highest
        # Not offset by SPLIT, or the first cut of a step would land on a round phase such as π.
        phases = 2 * np.pi * (np.arange(steps + 1) - SPLIT / np.e) / steps
        samples = self.samples(phases)
        tracker = RootTracker(lambda phase: self.samples(np.array([phase]))[0], 1.0)
        found = [c for pair in pairwise(samples) for c in tracker.between(*pair)]
        for crossing in found:
            blurred = crossing.frequency_error > _BLURRED * self.delta.rate
            if blurred and crossing.frequency > -crossing.frequency_error:
                raise Undecided("a crossing is too poorly determined in double precision")
        return [c for c in found if c.frequency > 2 * c.frequency_error]

    def samples(self, phases: Array) -> list[RootSample]:
        if self.has_lags:
            return list(map(self._delayed_sample, phases.tolist()))
        delta = self.delta
        turns = np.exp(-1j * phases[:, None] * self.multiples)
        flat, shape = delta.matrices.reshape(len(self.multiples), -1), delta.matrices.shape[1:]
        matrices = (turns @ flat).reshape(-1, *shape)
        changes = ((-1j * self.multiples * turns) @ flat).reshape(-1, *shape)
        right = np.linalg.eig(matrices)[1]
        left = invert(right)
        # The two-sided Rayleigh quotient is accurate even for the slow roots of a stiff matrix.
        values = _diagonal(left @ (matrices @ right)) / _diagonal(left @ right)
        errors = 1.5 * _diagonal(abs(left) @ self._noise @ abs(right))
        columns = (values, _diagonal(left @ changes @ right), errors, 4 * self.highest * errors)
        return [
            RootSample(phase, [TrackedRoot(phase, *root) for root in zip(*rows, strict=True)])
            for phase, *rows in zip(phases.tolist(), *(c.tolist() for c in columns), strict=True)
        ]

    @cached_property
    def _noise(self) -> Array:
        roundings = ROUNDING * (2 + self.delta.size + 7 * np.maximum(self.multiples - 1, 0))
        noise = self.delta.errors + roundings[:, None, None] * abs(self.delta.matrices)
        return np.asarray(noise.sum(axis=0))

    def _delayed_sample(self, phase: float) -> RootSample:
        delta = self.delta
        turned = delta.matrices * np.exp(-1j * phase * self.multiples)[:, None, None]
        errors = delta.errors + ROUNDING * (1 + 7 * self.multiples[:, None, None]) * abs(turned)
        merged = replace(delta, matrices=turned, errors=errors).merged()

        def change(z: Array) -> Array:
            return np.tensordot(1j * self.multiples * delta.delay_factors(z), turned, 1)

        blur = 4 * self.highest * (1 + delta.rate * delta.longest)
        roots, edge = roots_near_axis(IrreducibleBlock(merged.explicit()))
        return RootSample(phase, with_velocities(merged, roots, phase, change, blur), edge)


def _diagonal(matrices: Array) -> Array:
    return matrices.diagonal(0, 1, 2)
