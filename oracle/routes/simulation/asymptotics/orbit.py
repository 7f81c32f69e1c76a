"""The periodic orbit that a run leads to.

The run says which orbit it is, and a boundary value problem gives its digits and multipliers. Where
that has no isolated solution, as for a forced or conservative system, the run gives the digits.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from oracle.errors import Undecided
from oracle.routes.orbits import Cycle, PeriodicOrbit
from oracle.routes.simulation.asymptotics.forcing import forcing_period
from oracle.routes.simulation.asymptotics.poincare import PoincareSection, SectionDrift
from oracle.routes.simulation.asymptotics.rest import TOLERANCE
from oracle.routes.simulation.integrators.problem import Array
from oracle.routes.simulation.integrators.stepping import Integrator, Method, memory_of
from oracle.routes.simulation.tolerances import EPSILON, FLOOR
from oracle.values import Scalar, estimate, middle, radius, real

Solver = Callable[[Cycle], PeriodicOrbit]

_NEAR = 0.03  # of the range: a run is then close enough for a stable orbit's normal form to hold
_ON = 1e-6  # of the range: a run that repeats this near an orbit is on it, stable or not
_NEUTRAL = 1e-9  # a multiplier this near 1 may be that of a family of orbits
_STABLE = 1 + 1e-8  # at a doubling itself, the cubic terms still draw a run in
_FADING = 2e-3  # at a doubling, a split this small shrinks by its cube, and so seems to repeat
_BETTER = 4  # a longer pattern is tried only if it fits this much better
_MOST_TRIES = 3
_SAME_ORBIT, _OTHER_ORBIT = 1e-8, 1e-5  # of the range; between them two cycles may be either
_MOST_REPEATS = 200  # of a response, in the period that the formulas of the forcing show
_BLUNT = 1e-8  # a relative error of a solved period that a run may improve on
_NOISE = 1e-13  # relative; a smaller change is rounding
_PHASES = np.arange(1009) / 1009
_NO_RETURN = "the orbit did not return at a finer tolerance: start `history` on it"


def _last_cycle(section: PoincareSection, stride: int) -> Cycle:
    start, end = section.times[[-1 - stride, -1]]
    return Cycle(float(end - start), lambda s: section.run.dense(start + (end - start) * (s % 1)))


def _least(function: Callable[[Array], Array]) -> float:
    """Of a function of the phase, by ever finer grids, which need no smoothness."""
    phases, width = _PHASES, 1 / len(_PHASES)
    for _ in range(14):
        values = function(phases)
        phases, width = phases[values.argmin()] + width * np.linspace(-1, 1, 13), width / 6
    return float(values.min())


def _distance(run: Integrator, cycle: Cycle, orbit: PeriodicOrbit) -> float:
    """At the shift that fits best, as a share of each state's range."""
    phases = _PHASES[::8]
    values, laps = cycle.at(phases), max(1, round(cycle.period / orbit.cycle.period))
    ranges, sizes = np.ptp(values, axis=0), np.maximum(np.abs(values).max(axis=0), run.start_size)
    sizes = sizes + FLOOR
    units = np.maximum(ranges, _NEAR * (ranges / sizes).max() * sizes)

    def misfit(shifts: Array) -> Array:
        if shifts is _PHASES:  # each sum of a shift and a phase is then among them too
            steps = np.arange(len(shifts))
            there = orbit.cycle.at(shifts)[(steps[:, None] + laps * steps[::8]) % len(steps)]
        else:
            there = orbit.cycle.at((shifts[:, None] + laps * phases).ravel())
        return np.asarray(np.abs((there.reshape(-1, *values.shape) - values) / units).max((1, 2)))

    return max(_least(misfit), abs(laps * real(orbit.period) / cycle.period - 1))


def _guesses(section: PoincareSection, stride: int) -> Iterator[Cycle]:
    """The last cycle, and then the same without the states that are dying out. Those shrink by one
    factor at all phases, or are too small for the run to resolve."""
    yield (cycle := _last_cycle(section, stride))
    now, run = cycle.at(_PHASES), section.run
    before = run.dense(section.times[-1] - cycle.period * (2 - _PHASES))
    factors = (now * before).sum(axis=0) / ((before**2).sum(axis=0) + FLOOR)
    sizes = np.abs(now).max(axis=0)
    misfit = np.abs(now - factors * before).max(axis=0)
    is_dying = (misfit < _NEAR * (1 - factors) * sizes) | (sizes < _SAME_ORBIT * run.start_size)
    if (is_dying & (sizes > 0)).any():
        yield Cycle(cycle.period, lambda s: cycle.at(s) * ~is_dying)


def _solved(
    section: PoincareSection, stride: int, solve: Solver
) -> tuple[PeriodicOrbit, float] | None:
    """An isolated orbit near the last cycle, with a bound on its largest multiplier."""
    for guess in _guesses(section, stride):
        with contextlib.suppress(Undecided):
            orbit = solve(guess)
            multipliers = orbit.multipliers or ()
            if multipliers and all(abs(middle(z) - 1) > radius(z) + _NEUTRAL for z in multipliers):
                return orbit, abs(middle(multipliers[0])) + radius(multipliers[0])
    return None


def _decay_rate(section: PoincareSection, stride: int) -> float | None:
    """Of the changes from one period to the next, if it is steady over three stretches."""
    width = (len(section.times) - stride) // 4
    if width < 2 * stride:
        return None
    gaps = [section.mismatch(stride, back) for back in range(3 * width)]
    late, earlier, earliest = np.reshape(gaps, (3, width)).max(axis=1)
    span = section.times[-1] - section.times[-1 - width]
    rate, before = np.log(late / earlier) / span, np.log(earlier / earliest) / span
    return float(rate) if 2 * before < rate < before / 2 < 0 else None


def approached_orbit(
    section: PoincareSection, solve: Solver, drift: SectionDrift | None = None
) -> PeriodicOrbit | None:
    """A stable orbit to which the run is near, and is drawn at least half as fast as the largest
    multiplier says. Nonlinear terms then cannot turn it away, for they only weaken further in."""
    if section.climbing or forcing_period(section.run.system) is not None:
        return None
    limit, tries = 2 * _NEAR, 0
    for stride in section.strides(3):
        if (gap := section.mismatch(stride)) >= limit or tries == _MOST_TRIES:
            continue
        limit, rate = gap / _BETTER, _decay_rate(section, stride)
        if drift is not None:
            rate = np.log(drift.ratio) / _last_cycle(section, drift.stride).period
        if rate is None or rate >= 0:
            continue
        cycle, tries = _last_cycle(section, stride), tries + 1
        if (found := _solved(section, stride, solve)) is not None and found[1] < _STABLE:
            orbit, largest = found
            is_drawn = rate < np.log(largest + FLOOR) / orbit.cycle.period / 2
            if is_drawn and _distance(section.run, cycle, orbit) < _NEAR:
                return orbit
    return None


def settled_orbit(
    method: Method, section: PoincareSection, slowness: float, solve: Solver | None
) -> PeriodicOrbit:
    """The orbit of a run that repeats. An error in it lasts about `slowness` periods."""
    stride = section.pattern()
    assert stride is not None
    cycle = _last_cycle(section, stride)
    if solve is not None and forcing_period(section.run.system) is None:
        found = _solved(section, stride, solve)
        if found and _distance(section.run, cycle, found[0]) < (_NEAR if found[1] < 1 else _ON):
            orbit = found[0]
            if radius(orbit.period) > _BLUNT * cycle.period:
                with contextlib.suppress(Undecided):
                    return _sharpened(orbit, _simulated_orbit(method, section, stride, slowness))
            return orbit
    if stride % 2 == 0 and section.mismatch(stride // 2) < _FADING:
        raise Undecided(
            "the run is too near a period doubling to tell on which side: claim `period_doubling`"
        )
    return _simulated_orbit(method, section, stride, slowness)


def _sharpened(solved: PeriodicOrbit, simulated: PeriodicOrbit) -> PeriodicOrbit:
    """A run follows the fronts of a relaxation oscillation better than a boundary value problem."""

    def sharper(one: Scalar, other: Scalar) -> Scalar:
        agree = abs(middle(one) - middle(other)) <= radius(one) + radius(other)
        return min(one, other, key=radius) if agree else one

    return replace(
        solved,
        period=sharper(solved.period, simulated.period),
        lowest=tuple(map(sharper, solved.lowest, simulated.lowest)),
        highest=tuple(map(sharper, solved.highest, simulated.highest)),
    )


def _simulated_orbit(
    method: Method, section: PoincareSection, stride: int, slowness: float
) -> PeriodicOrbit:
    """With errors from a second run along the orbit, at a finer tolerance."""
    rough = _last_cycle(section, stride)
    finer = method(section.restart(), TOLERANCE / 100)
    finer.advance(7.5 * rough.period + 2 * memory_of(section.run))
    # A state that has all but died out is still measured against what it once was.
    finer.start_size = np.maximum(finer.start_size, section.run.start_size)
    again = PoincareSection.of(finer)
    if again is None or len(again.times) <= 2 * stride:
        raise Undecided(_NO_RETURN)
    cycle, unsettled = _last_cycle(again, stride), again.mismatch(stride) + again.rounding + _NOISE
    if (forced := forcing_period(finer.system)) is not None:
        if again.mismatch(stride) > _SAME_ORBIT:
            raise Undecided(_NO_RETURN)
        repeats, whole = _repeats_within(finer, stride * forced), cycle.at
        cycle = Cycle(stride * forced / repeats, lambda s: whole(s / repeats))
        error = 32 * EPSILON * cycle.period
    else:
        before = again.times[-1 - stride] - again.times[-1 - 2 * stride]
        drift = abs(cycle.period - before) + rough.period * unsettled
        error = 3 * abs(cycle.period - rough.period) + 10 * slowness * drift

    def extremes(shape: Cycle) -> Array:
        states = range(finer.system.size)
        return np.array([[_extreme(shape, k, side) for k in states] for side in (-1, 1)])

    ends = extremes(cycle)
    errors = 3 * np.abs(ends - extremes(rough)) + _NOISE * np.abs(ends).max(axis=0)
    # A state that is dying out is measured against its start, as the section measures it.
    errors += 10 * slowness * unsettled * np.maximum(ends[1] - ends[0], _NEAR * finer.start_size)
    lowest, highest = (tuple(map(estimate, *pair)) for pair in zip(ends, errors, strict=True))
    return PeriodicOrbit(cycle, estimate(cycle.period, error), lowest, highest, None)


def _extreme(cycle: Cycle, state: int, side: int) -> float:
    return -side * _least(lambda phases: -side * cycle.at(phases)[:, state])


def _repeats_within(run: Integrator, period: float) -> int:
    """The forcing's least period may be a fraction of that of its waves, as in |sin t|."""
    times = run.time - period * _PHASES
    values = run.dense(times)
    units = np.maximum(np.ptp(values, axis=0), _OTHER_ORBIT * run.start_size) + FLOOR
    for count in range(_MOST_REPEATS, 1, -1):
        mismatch = (np.abs(run.dense(times - period / count) - values) / units).max()
        if mismatch < _SAME_ORBIT:
            return count
        if mismatch < _OTHER_ORBIT:
            raise Undecided(f"the response very nearly repeats in 1/{count} of {period:.7g}")
    return 1
