"""The analytic route's answer for each quantity."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

from flint import acb, fmpq

from oracle.errors import Undecided, Undefined
from oracle.language.tree import Expr
from oracle.routes.analytic.characteristic import side
from oracle.routes.analytic.equilibria import chosen_equilibrium, every_equilibrium
from oracle.routes.analytic.field import field_of
from oracle.routes.analytic.linearisation import (
    Linearisation,
    Rows,
    eigenvalues,
    lag_matrices,
    total,
)
from oracle.routes.analytic.normal_form import HopfPoint
from oracle.routes.analytic.reals import (
    Point,
    Real,
    as_real,
    as_scalar,
    centre,
    coincide,
    is_finite,
    sign,
)
from oracle.routes.analytic.spectrum import Spectrum
from oracle.routes.analytic.switches import Incommensurate, Switches, is_linear_in_lags
from oracle.routes.arithmetic import is_zero
from oracle.routes.site import Event, Setting, Site, Stretch
from oracle.values import Bag, Intervals, Matrix, Scalar, Vector, real


class AnalyticSite(Site):
    name = "analytic"

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._model = setting.model
        self._values = {name: as_real(value) for name, value in setting.parameters.items()}
        self._switches: dict[str, Switches | None] = {}
        self._critical: dict[str, tuple[Scalar, Event] | None] = {}

    @cached_property
    def _point(self) -> Point:
        return chosen_equilibrium(self.setting, self._values)

    @cached_property
    def _linear(self) -> Linearisation:
        return Linearisation.at(self._model, self._point, self._values)

    @cached_property
    def _spectrum(self) -> Spectrum:
        return Spectrum(self._linear)

    def equilibrium(self) -> Vector:
        return _vector(self._point)

    def equilibria(self) -> Bag:
        return Bag(tuple(map(_vector, every_equilibrium(self._model, self._values))))

    def _residual(self, point: Vector) -> Point:
        return field_of(self._model).residual(tuple(map(as_real, point)), self._values)

    def field(self, point: Vector) -> Vector:
        residual = self._residual(point)
        if not is_finite(*residual):
            raise Undefined("the right-hand side has no real value at this point")
        return _vector(residual)

    def is_equilibrium(self, point: Vector) -> bool:
        residual = self._residual(point)
        if not is_finite(*residual) or any(map(sign, residual)):
            return False
        return all(is_zero(as_scalar(value)) for value in residual)

    def _jacobian(self, point: Vector | None) -> Rows:
        at = self._point if point is None else tuple(map(as_real, point))
        return total(lag_matrices(self._model, at, self._values))

    def jacobian(self, point: Vector | None = None) -> Matrix:
        return tuple(map(_vector, self._jacobian(point)))

    def lag_jacobian(self, k: Scalar) -> Matrix:
        if real(k) not in range(len(self._model.lags) + 1):
            raise Undefined(f"`lag_jacobian` counts from 0 to {len(self._model.lags)}")
        rows = lag_matrices(self._model, self._point, self._values)[round(real(k))]
        return tuple(map(_vector, rows))

    def eigenvalues(self, point: Vector | None = None) -> Bag:
        return Bag(tuple(eigenvalues(self._jacobian(point))))

    def portrait(self) -> str:
        roots = list(map(acb, eigenvalues(self._jacobian(None))))
        sides = set(map(side, roots))
        if {-1, 1} <= sides:
            return "saddle"
        if sides == {0} and not any(root.contains(0) for root in roots):
            return "centre"
        if 0 in sides:
            raise Undefined("with an eigenvalue on the axis it is no node, focus, saddle or centre")
        return "node" if all(root.imag.is_zero() for root in roots) else "focus"

    def characteristic(self, z: Scalar) -> Scalar:
        value: acb = self._linear.characteristic()(acb(z))
        return acb(value.real) if acb(z).imag.is_zero() else value

    def rightmost_root(self) -> Scalar:
        root: Scalar = self._spectrum.rightmost()
        return root

    def unstable_roots(self) -> Scalar:
        return fmpq(self._spectrum.census.unstable)

    def stability(self) -> str:
        return self._spectrum.census.state

    def _range(self, p: str) -> tuple[Real, Real]:
        low, high = map(as_real, self.setting.range_of(p))
        return low, high

    def _switches_in(self, p: str) -> Switches | None:
        """None unless p only lengthens or shortens lags, in simple proportion."""
        if p not in self._switches:
            self._switches[p] = None
            if p in self._model.delay_parameters and is_linear_in_lags(self._model, p):
                try:
                    self._switches[p] = Switches(self._model, self._point, self._values, p)
                except Incommensurate:
                    pass
                except BaseException:
                    del self._switches[p]
                    raise
        return self._switches[p]

    def stretches(self, p: str) -> Iterator[Stretch]:
        switches = self._switches_in(p)
        if switches is None:
            raise self._not_offered("crossings in a coefficient")
        return switches.stretches(*self._range(p))

    def axis_frequencies(self, p: str) -> Bag:
        switches = self._switches_in(p)
        if switches is None:
            raise Undecided(f"`{p}` must occur only in lags, and in simple proportion")
        distinct: list[Real] = []
        for frequency in sorted((family.frequency for family in switches.families), key=centre):
            if not (distinct and coincide(distinct[-1], frequency)):
                distinct.append(frequency)
        return Bag(_vector(distinct))

    def critical_event(self, p: str) -> tuple[Scalar, Event] | None:
        if p not in self._critical:
            self._critical[p] = super().critical_event(p)
        return self._critical[p]

    def crossing_event(self, p: str, k: Scalar, s: Scalar) -> tuple[Scalar, Event] | None:
        switches = self._switches_in(p)
        if switches is not None and real(s) in (1, -1):
            if not any(family.pairs * real(s) > 0 for family in switches.families):
                return None
        return super().crossing_event(p, k, s)

    def _hopf_point(self, p: str) -> HopfPoint:
        found = self.critical_event(p)
        if found is None or found[1].kind != "hopf":
            raise Undefined(f"stability does not change at a Hopf point in `{p}`")
        place, frequency = as_real(found[0]), as_real(found[1].frequency)
        return HopfPoint(self._model, self._point, {**self._values, p: place}, frequency)

    def lyapunov(self, p: str) -> Scalar:
        return as_scalar(self._hopf_point(p).coefficient())

    def lyapunov_scale(self, p: str, scaling: str) -> Scalar:
        return as_scalar(self._hopf_point(p).scale(scaling))


def _vector(numbers: Sequence[Real]) -> Vector:
    return tuple(map(as_scalar, numbers))
