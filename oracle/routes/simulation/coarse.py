"""ddeint as a further witness.

It is of first order and has no error control, so it is run on deviations from an equilibrium, on
three grids. It speaks only if they converge at that order, and its error is what they differ by.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np
from flint import acb

from oracle.errors import Undecided
from oracle.routes.simulation.growth import leading_rate, time_scale
from oracle.routes.simulation.populations import collapse, populations
from oracle.routes.simulation.precise import simulated_time
from oracle.routes.simulation.problem import Array, Problem, System, generic_direction
from oracle.routes.simulation.rest import equilibrium_near, natural_sizes
from oracle.routes.site import Setting, Site
from oracle.values import Scalar, estimate, radius

_STEPS = 160  # on the coarsest grid; the three take seven times as many, about 0.3 s
_COARSEST = 0.25  # the longest step, in units of the fastest time scale
_TOO_COARSE = "ddeint is too coarse to tell within its budget of steps"


def _run(problem: Problem, centre: Array, unit: Array, step: float, count: int) -> Array:
    """(state − centre)/unit at 0, step, ..., count·step."""
    from ddeint import ddeint

    system = problem.system

    def history(time: float) -> Array:
        state = problem.initial if time == 0 else problem.history(np.array([time]))[0]
        deviation: Array = (state - centre) / unit
        return deviation

    def model(past: object, time: float) -> Array:
        assert callable(past)
        rows = centre + unit * np.array([np.ravel(past(time - lag)) for lag in (0, *system.lags)])
        inputs = np.concatenate([rows[0], rows[system.tap_lags + 1, system.tap_states]])
        return system.rates(inputs) / unit

    def start(time: float) -> Array | float:
        return history(time) if system.size > 1 else float(history(time)[0])

    with warnings.catch_warnings(record=True) as complaints, np.errstate(all="ignore"):
        warnings.simplefilter("always")
        values = ddeint(model, start, step * np.arange(count + 1))
    if any(issubclass(complaint.category, UserWarning) for complaint in complaints):
        raise Undecided("ddeint's integrator failed")
    return np.asarray(values, dtype=float)


def _refined(problem: Problem, centre: Array, unit: Array, step: float, count: int) -> Array:
    """Three runs, each with half the step of the last, as [run, time, state] on the first grid."""
    return np.array([_run(problem, centre, unit, step / k, count * k)[::k] for k in (1, 2, 4)])


def _extrapolate(runs: Array) -> tuple[Array, float]:
    """Richardson's extrapolation, with the last correction as its error."""
    first, second = np.abs(np.diff(runs, axis=0)).reshape(2, -1).max(axis=1)
    if not second < 0.7 * first + 1e-6:
        raise Undecided("ddeint does not converge as its grid is refined")
    return 2 * runs[2] - runs[1], float(max(2 * second, first / 2))


def _check_resolved(system: System, step: float, scale: float) -> None:
    if step > _COARSEST * scale:
        raise Undecided(_TOO_COARSE)
    if step > system.lags.min(initial=math.inf):
        raise Undecided("a delay is shorter than ddeint's step, which would lose it")


def _natural_step(system: System, point: Array) -> float:
    return min(0.6 * _COARSEST * time_scale(system, point), system.lags.min(initial=math.inf))


def _growth(system: System, point: Array) -> tuple[float, float]:
    unit = 1e-4 * natural_sizes(system, point)
    step = _natural_step(system, point)
    if _STEPS * step < 4 * system.memory:
        raise Undecided(_TOO_COARSE)
    problem = Problem.constant(system, point + unit * generic_direction(system.size))
    runs = _refined(problem, point, unit, step, _STEPS)
    # Only while the disturbance is small, and still above ddeint's own tolerance.
    sizes = np.maximum.accumulate(np.abs(runs).max(axis=(0, 2))[::-1])[::-1]
    small = np.maximum.accumulate(np.abs(runs).max(axis=(0, 2))) < 100
    count = int((small & (sizes > 1e-3)).sum())
    if count < 24 or count * step < 3 * system.memory:
        raise Undecided(_TOO_COARSE)
    rates = np.array([leading_rate(run[count // 3 : count], step, 1e-3) for run in runs])
    other = leading_rate(runs[2, count // 2 : count], step, 3e-3)
    rate, error = _extrapolate(rates)
    error += 4 * abs(other - rates[2]) + 0.01 / (count * step)
    if not abs(rate) > error:
        raise Undecided(f"ddeint's error, {error:.1g}, covers the growth rate, {rate:.1g}")
    return float(rate), error


def ddeint_growth_rate(setting: Setting, near: Sequence[float]) -> acb:
    """As `growth_rate`, or `Undecided` if the error covers the sign."""
    system = System.of(setting)
    return estimate(*_growth(system, equilibrium_near(system, np.array(near))))


class DdeintSite(Site):
    name = "ddeint"

    def _paths(self, problem: Problem, step: float, count: int) -> Array:
        """The three runs in the model's own units."""
        try:
            centre = equilibrium_near(problem.system, problem.initial)
        except Undecided:
            centre = np.zeros(problem.system.size)
        centre = centre * (np.abs(centre).max() < 10 * np.abs(problem.initial).max())
        unit = np.full(len(centre), np.abs(problem.initial - centre).max() or 1.0)
        paths: Array = centre + unit * _refined(problem, centre, unit, step, count)
        return paths

    def solution(self, state: str, time: Scalar) -> Scalar:
        problem, end = Problem.of(self.setting), simulated_time(time)
        system, step = problem.system, end / _STEPS
        if end <= 0:
            raise Undecided("ddeint has nothing to add before the run starts")
        with np.errstate(all="ignore"):
            _check_resolved(
                system, step, 1 / (system.pace(system.steady(problem.initial)) + 1e-300)
            )
        paths = self._paths(problem, step, _STEPS)
        _check_smooth(paths)
        values = paths[:, :, system.states.index(state)]
        path, error = _extrapolate(values)
        error += 1e-4 * np.ptp(values) + 1e-11 * np.abs(values).max()
        # A jump in a delayed term may fall anywhere in a step, which no refinement shows.
        error += np.abs(np.diff(values[2], 2)).max() / 2
        return estimate(path[-1], error + np.abs(np.diff(path)).max() / step * radius(time))

    def outcome(self) -> str:
        """Only the fates that a few cycles can show: an early collapse, or a quick return."""
        problem = Problem.of(self.setting)
        system, watched = problem.system, populations(problem)
        step = _natural_step(system, problem.initial)
        paths, times = self._paths(problem, step, _STEPS), np.arange(_STEPS + 1)
        ends = [end for path in paths if (end := collapse(times, path, watched)) is not None]
        if len(ends) == 3 and max(ends) - min(ends) <= 1 + 0.05 * min(ends):
            _check_smooth(paths[:, : int(min(ends)) + 1])
            return "collapses"
        if ends or _STEPS * step < 4 * system.memory:
            raise Undecided(_TOO_COARSE)
        _check_smooth(paths)
        point = equilibrium_near(system, paths[2, -1])
        distances = np.abs(paths - point) / natural_sizes(system, point)
        late = distances[:, 3 * _STEPS // 4 :].max()
        if (
            late < 1e-3 * min(1.0, distances.max())
            and (point >= 0).all()
            and _growth(system, point)[0] < 0
        ):
            return "converges"
        raise Undecided(_TOO_COARSE)

    def period(self) -> Scalar:
        raise Undecided("an orbit takes more cycles to settle than ddeint's budget of steps allows")


def _check_smooth(paths: Array) -> None:
    """The grids must agree to a small part of each state's range, or the error is not known."""
    with np.errstate(all="ignore"):
        apart, ranges = np.abs(paths[2] - paths[0]).max(axis=0), np.ptp(paths[2], axis=0)
    if not (np.isfinite(paths).all() and (apart <= 0.2 * ranges).all()):
        raise Undecided(_TOO_COARSE)
