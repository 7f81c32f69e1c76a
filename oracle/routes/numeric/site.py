"""The numeric route's answers."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

from flint import acb, arb, fmpq

from oracle.errors import Undecided, Undefined
from oracle.language.tree import names
from oracle.routes.numeric import equilibria
from oracle.routes.numeric.delay import DelaySweep, event_of
from oracle.routes.numeric.doubles import ROUNDING, Noisy, quiet
from oracle.routes.numeric.function import Bounded
from oracle.routes.numeric.pencil import Pencil
from oracle.routes.numeric.phase import commensurate_lags
from oracle.routes.numeric.polish import Root
from oracle.routes.numeric.spectrum import Spectrum, box_of, state_of
from oracle.routes.numeric.system import System, differentiable, equations_of
from oracle.routes.site import Event, Setting, Site, Stretch
from oracle.values import Bag, Matrix, Scalar, Vector, estimate, middle, radius, real


class NumericSite(Site):
    name = "numeric"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._delay_sweeps: dict[str, DelaySweep | None] = {}

    @cached_property
    def _system(self) -> System:
        values = {name: Noisy.of(value) for name, value in self.setting.parameters.items()}
        return System(equations_of(self.setting.model), values)

    @cached_property
    def _choice(self) -> Bounded | Undecided:
        try:
            return equilibria.the_chosen(self._system, self.setting)
        except Undecided as reason:
            return reason

    @property
    def _point(self) -> Bounded:
        if isinstance(self._choice, Undecided):
            raise self._choice.with_traceback(None)
        return self._choice

    @cached_property
    def _matrices(self) -> Bounded:
        return self._system.matrices(self._point.numbers())

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(Pencil(*self._matrices, *self._system.lags()))

    @quiet
    def equilibrium(self) -> Vector:
        return _vector(self._point)

    @quiet
    def equilibria(self) -> Bag:
        found = equilibria.all_equilibria(self._system)
        return Bag(tuple(map(_vector, equilibria.isolated(found))))

    @quiet
    def field(self, point: Vector) -> Vector:
        field = self._system.field(list(map(Noisy.of, point)))
        if not field.is_finite():
            raise Undefined("the equations have no value at this point")
        return _vector(field)

    @quiet
    def is_equilibrium(self, point: Vector) -> bool:
        return self._system.vanishes(list(map(Noisy.of, point)))

    def _jacobian(self, point: Vector | None) -> Bounded:
        numbers = self._point.numbers() if point is None else list(map(Noisy.of, point))
        return differentiable(self._system.jacobian(numbers))

    @quiet
    def jacobian(self, point: Vector | None = None) -> Matrix:
        return _matrix(self._jacobian(point))

    @quiet
    def lag_jacobian(self, k: Scalar) -> Matrix:
        count = len(self.setting.model.lags)
        if real(k) not in range(count + 1):
            raise Undefined(f"`lag_jacobian` counts from 0 to {count}")
        return _matrix(Bounded(*(array[round(real(k))] for array in self._matrices)))

    def _eigenvalues(self, point: Vector | None) -> list[Root]:
        return Spectrum(Pencil.undelayed(*self._jacobian(point))).eigenvalues()

    @quiet
    def eigenvalues(self, point: Vector | None = None) -> Bag:
        roots = self._eigenvalues(point)
        return Bag(tuple(_ball(root) for root in roots for _ in range(root.multiplicity)))

    @quiet
    def portrait(self) -> str:
        roots = self._eigenvalues(None)
        sides = {state_of([root]) for root in roots}
        if {"stable", "unstable"} <= sides:
            return "saddle"
        if sides == {"marginal"} and all(root.value.imag for root in roots):
            return "centre"
        if "marginal" in sides:
            raise Undefined("an eigenvalue is on the axis, so the portrait has no name")
        return "focus" if any(root.value.imag for root in roots) else "node"

    @quiet
    def characteristic(self, z: Scalar) -> Scalar:
        value, error = self._spectrum.determinant(middle(z), radius(z) + ROUNDING * abs(middle(z)))
        return _ball(Root(value, 1 if acb(z).imag.is_zero() else 2, error))

    @quiet
    def roots(self, region: Sequence[float]) -> list[tuple[complex, int, float]]:
        """(root, multiplicity, error) for each root in (re_min, re_max, im_min, im_max)."""
        return list(self._spectrum.within(box_of(region)))

    @quiet
    def rightmost_root(self) -> Scalar:
        return _ball(self._spectrum.rightmost())

    @quiet
    def unstable_roots(self) -> Scalar:
        return fmpq(self._spectrum.unstable)

    @quiet
    def stability(self) -> str:
        return self._spectrum.state

    def _only_in_lags(self, p: str) -> bool:
        return p not in self.setting.model.coefficients + names(*self.setting.formulas or ())

    def _delay_sweep(self, p: str) -> DelaySweep | None:
        if p not in self._delay_sweeps:
            lags = commensurate_lags(self._system, p) if self._only_in_lags(p) else None
            ends = self.setting.range_of(p)
            self._delay_sweeps[p] = lags and DelaySweep(self._matrices, lags, ends)
        return self._delay_sweeps[p]

    def stretches(self, p: str) -> Iterator[Stretch]:
        stretches = self._stretches(p)
        advance = quiet(lambda: next(stretches, None))
        while (stretch := advance()) is not None:
            yield stretch

    def _stretches(self, p: str) -> Iterator[Stretch]:
        sweep = self._delay_sweep(p)
        if sweep is None:
            raise self._not_offered("crossings in this parameter")
        yield from sweep.stretches()

    @quiet
    def axis_frequencies(self, p: str) -> Bag:
        sweep = self._delay_sweep(p)
        if sweep is None:
            raise Undefined(f"`{p}` must occur only in lags, and linearly")
        return Bag(tuple(sweep.frequencies()))

    @quiet
    def crossing_event(self, p: str, k: Scalar, s: Scalar) -> tuple[Scalar, Event] | None:
        sweep = self._delay_sweep(p)
        if sweep is None or real(s) not in (1, -1) or real(k) < 0 or real(k) % 1:
            return super().crossing_event(p, k, s)
        later = itertools.islice(sweep.crossings(round(real(s))), round(real(k)), None)
        crossing = next(later, None)
        return crossing and (sweep.place_of(crossing), event_of(crossing))


def _vector(entries: Bounded) -> Vector:
    return tuple(map(estimate, entries.value.tolist(), entries.error.tolist()))


def _matrix(entries: Bounded) -> Matrix:
    return tuple(map(_vector, map(Bounded, *entries)))


def _ball(root: Root) -> Scalar:
    """What looks like a multiple real root may be a close complex pair."""
    ball = estimate(root.value, root.error)
    blurred = root.multiplicity > 1 and not root.value.imag
    return acb(ball.real, arb(0, root.error)) if blurred else ball
