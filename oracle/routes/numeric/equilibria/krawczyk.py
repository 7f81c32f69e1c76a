"""Verifies an approximate equilibrium and bounds its error, by Krawczyk's test in doubles.

Krawczyk (1969), Newton-Algorithmen zur Bestimmung von Nullstellen mit Fehlerschranken, Computing 4.
Where the Jacobian is singular, the error is measured along its null space instead.
"""

from __future__ import annotations

import sys
from typing import NamedTuple

import numpy as np

from oracle.routes.numeric.arithmetic.differentiation import Bounded
from oracle.routes.numeric.arithmetic.doubles import ROUNDING, UNDERFLOW, Array
from oracle.routes.numeric.arithmetic.dual_numbers import BoundedDual
from oracle.routes.numeric.arithmetic.linear_algebra import inverse_of, spectral_radius
from oracle.routes.numeric.system import System

_RANK = 1e-6  # singular values below this share of the largest count as zero
_SLACK = 0.01  # the greatest share of a residual that terms of second order may account for
_UNPOLISHED = 1e-8  # how far off, relatively, the multistart may leave a point
_SLOW_BASIN = 1e-4  # the same at a multiple equilibrium
_FLAT_INVERSE, _FLAT_ERROR = 1e100, 1e-250  # together they show an equation that has underflowed
_SINGULAR = 1e140  # an inverse this large comes from nudging a singular matrix
_CLOSE = 0.01  # from a relative Newton step this short, each must be shorter than the last
_CONVERGED = 1e-14  # a relative Newton step that is all but rounding
_VANISHING = 1e-5  # a state below this share of its natural size is measured in that size
_RCOND = 1e-12  # drops the direction that was projected out
_RESIDUE = 1e-13  # what least squares leaves, per unit moved, of a state that is zero
_CONTINUUM = 0.03  # equilibria that extend this far, relatively, are not isolated


class Equilibrium(NamedTuple):
    point: Bounded
    isolated: bool = True
    basin: Array | float = 0.0  # how far off Newton's method may stop, if it converges slowly

    @property
    def is_positive(self) -> bool:
        return all((self.point.value > self.point.error).tolist())

    @property
    def is_regular(self) -> bool:
        return self.isolated and not np.count_nonzero(self.basin)

    def covers(self, points: Array) -> Array:
        """Which columns are this equilibrium, as far as an unpolished point can show."""
        value, error = self.point
        reach = 4 * error + _UNPOLISHED * abs(value) + self.basin
        return np.asarray((abs(points - value[:, None]) <= reach[:, None]).all(axis=0))


def _exact(point: Array) -> list[BoundedDual]:
    return list(map(BoundedDual, point.tolist()))


def _rounded(point: Array) -> list[BoundedDual]:
    return [BoundedDual(x, 16 * ROUNDING * abs(x)) for x in point.tolist()]


def verify(system: System, point: Array, positive: bool = False) -> Equilibrium | None:
    """None for a pole, a point at infinity, or a near miss.

    If only `positive` points are wanted, the error of a multiple one on an axis is not measured.
    """
    point, inverse = _polished(system, point)
    point = point * (abs(point) >= sys.float_info.min) + 0.0  # it underflowed on its way
    field = system.field(_exact(point))
    if not field.is_finite():
        return None
    for k, error in enumerate(field.error.tolist()):
        if 0 < error < _FLAT_ERROR and not abs(inverse[:, k]).max() < _FLAT_INVERSE:
            return None
    error = 1.5 * abs(inverse) @ (abs(field.value) + field.error) + ROUNDING * abs(point)
    vanishing = (abs(point) <= error) & (point != 0)
    if any(vanishing.tolist()) and system.vanishes(_exact(np.where(vanishing, 0.0, point))):
        return verify_in_place(system, np.where(vanishing, 0.0, point), positive)
    return _classify(system, Bounded(point, error), inverse, positive)


def verify_in_place(system: System, point: Array, positive: bool = False) -> Equilibrium | None:
    """The same for a point that is not to be moved."""
    field = system.field(_exact(point))
    inverse = inverse_of(system.linearise(point)[1])
    error = 1.5 * abs(inverse) @ (abs(field.value) + field.error) + ROUNDING * abs(point)
    return _classify(system, Bounded(point, error), inverse, positive)


def _classify(system: System, point: Bounded, inverse: Array, positive: bool) -> Equilibrium | None:
    # Krawczyk's test: over the whole box the Jacobian stays close to the one that was inverted.
    jacobian = system.jacobian(point.numbers())
    variation = jacobian.error + 4 * ROUNDING * abs(jacobian.value)
    misfit = abs(np.eye(len(inverse)) - inverse @ jacobian.value) + abs(inverse) @ variation
    regular = spectral_radius(misfit) < 0.25 and abs(inverse).max() < _SINGULAR
    if regular and system.vanishes(point.numbers()):
        return Equilibrium(point)
    if not _is_flat(system, point.value):
        return None
    if not np.isfinite(system.jacobian(_exact(point.value)).value).all():
        return Equilibrium(Bounded(point.value, 4 * ROUNDING * abs(point.value)))
    is_consistent = _is_consistent(system, point.value)
    return _degenerate(system, point.value, positive) if is_consistent else None


def _is_consistent(system: System, point: Array) -> bool:
    """Whether one and the same rounding of the point can account for every equation's residual.

    Far out, a rounding of x in (1 − x)·exp(y) hides any residual, but not two different ones.
    """
    field, rows = system.field(_exact(point)), system.field(_rounded(point)).error
    rows[rows == 0] = 1
    reach = system.linearise(point)[1] * (ROUNDING * abs(point)) / rows[:, None]
    if not np.isfinite(reach).all():
        return True
    left, sizes, _ = np.linalg.svd(reach)
    unreached = left.T[sizes <= _RANK * sizes[0]]
    bend = system.jacobian(_rounded(point)).error @ Bounded.of(_rounded(point)).error
    allowed = (4 * field.error + np.fmin(bend, _SLACK * abs(field.value))) / rows
    return bool((abs(unreached @ (field.value / rows)) <= abs(unreached) @ allowed).all())


def _polished(system: System, point: Array) -> tuple[Array, Array]:
    """The point after Newton's method has stopped gaining, and the inverse Jacobian there."""
    previous = np.inf
    for _ in range(150):
        field, jacobian = system.linearise(point)
        inverse = inverse_of(jacobian)
        step = inverse @ field
        size = float((abs(step) / (abs(point) + UNDERFLOW)).max())
        if not size < previous or (size > 0.5 and _is_flat(system, point)):
            break
        point = point - step
        if size < ROUNDING or size < min(_CONVERGED, previous / 100):
            break
        previous = size if size < _CLOSE else np.inf
    return point, inverse


def _is_flat(system: System, point: Array) -> bool:
    return system.vanishes(_rounded(point))


def _units(point: Array, jacobian: Array, noise: Array) -> Array:
    """Each state's size, or if it all but vanishes, the size at which it affects the others."""
    felt = noise[:, None] / (ROUNDING * abs(jacobian))
    np.fill_diagonal(felt, np.inf)
    natural = np.minimum(np.where(felt > 0, felt, np.inf).min(axis=0), abs(point).max() or 1.0)
    coupled = np.where(felt > 0, np.isfinite(felt), False).any(axis=0)
    return np.where(
        (point == 0) | (coupled & (abs(point) < _VANISHING * natural)), natural, abs(point)
    )


def _degenerate(system: System, point: Array, positive: bool) -> Equilibrium:
    """With a singular Jacobian, the error is how far the field stays within its noise."""
    jacobian, noise = system.linearise(point)[1], system.field(_rounded(point)).error
    units = _units(point, jacobian, noise)
    jacobian = jacobian * units
    rows = np.maximum(abs(jacobian).max(axis=1), noise / ROUNDING)
    rows[rows == 0] = 1
    _, values, vectors = np.linalg.svd(jacobian / rows[:, None])
    null = vectors[values <= max(values[-1], _RANK)]
    direction = np.sqrt(np.arange(2, len(null) + 2)) @ null
    direction /= np.linalg.norm(direction)
    projector = np.eye(len(point)) - np.outer(direction, direction)

    def stays_flat(distance: float) -> bool:
        moved = point + distance * direction * units
        for _ in range(6):
            field, slopes = system.linearise(moved)
            if not np.isfinite(slopes).all():
                return False
            across = (slopes * units / rows[:, None]) @ projector
            last, moved = moved, moved - np.linalg.lstsq(across, field / rows, _RCOND)[0] * units
            moved[abs(moved) < _RESIDUE * abs(distance) * units] = 0
            if (abs(moved - last) <= ROUNDING * abs(last)).all():
                break
        return _is_flat(system, moved)

    if stays_flat(_CONTINUUM) or stays_flat(-_CONTINUUM):
        return Equilibrium(Bounded(point, 4 * ROUNDING * abs(point)), isolated=False)
    if not noise.any():
        return Equilibrium(Bounded(point, 32 * ROUNDING * abs(point)), basin=_UNPOLISHED * units)
    if positive and not point.all():
        return Equilibrium(Bounded(point, 4 * ROUNDING * abs(point)), basin=_SLOW_BASIN * units)
    distance = _UNPOLISHED
    while distance < _CONTINUUM and (stays_flat(distance) or stays_flat(-distance)):
        distance *= 3
    spread = 2 * distance * (abs(null).sum(axis=0) + distance) * units
    negligible = (point != 0) & (abs(point) <= spread)
    if negligible.any():
        swept = _polished(system, np.where(negligible, 0.0, point))[0]
        if not swept[negligible].any() and (abs(swept - point) <= spread).all():
            return _degenerate(system, swept, positive)
    error = np.where((point == 0) & (noise == 0), 0.0, spread)
    return Equilibrium(Bounded(point, error), basin=_SLOW_BASIN * units)
