"""Where a run from `history` is at a given time, and how it ends."""

import contextlib
from typing import Any

import numpy as np

from oracle.checker.arithmetic import DOUBLE, EXACT, Tree, mp, nodes, number
from oracle.checker.errors import NoMethod, NoValue, Unsure
from oracle.checker.exact import UNPROVED
from oracle.checker.exponents import exponent
from oracle.checker.newton import newton
from oracle.checker.orbits import Orbit, resampled, solved_orbit
from oracle.checker.runs import TINY, MethodOfSteps
from oracle.checker.spectrum import unstable_roots
from oracle.checker.system import DelaySystem

MOST_STEPS = 40_000
COLLAPSES = ["word", "collapses"]
BLOW_UP, GROWN = 1e6, 1e3  # lesser factors do if the integrator then fails, or growth goes on
ROUGH_RUN, FINE_RUN = 1e-10, 1e-12  # tolerances. The two runs' difference estimates the error
UNRESOLVED_RUN = 1e-6  # a greater difference is of the method's making, and says nothing
LEAST_ERROR = 1e-14  # absolute: rounding
LONG_RUN = 1e-9  # the tolerance for an outcome. A smaller share of a state is not resolved
ORBIT_RUN_ERROR = 100 * LONG_RUN  # relative: what the errors of its steps add up to on an orbit
SCARCE, EXTINCT, REMOVAL = 1e-30, 1e-150, 1e-20  # a rate that vanishes with a state is below this
# Each pair is for a run that can go on, and for one that has used up its steps.
CLOSED, NEARLY_CLOSED = 1e-6, 2e-3  # the miss of a return, as a share of the swing
CLOSING = 3e-4  # a miss from which the orbit is solved for
NEAR, NEARING = 1e-3, 0.5  # a shrinking distance to an equilibrium, as a share of the peak
ARRIVED = 1e-7  # a hundred tolerances: that distance need not shrink
FADED = 2e-3  # of its peak: a state may be tending to zero
NOT_CLOSED = 0.02  # ten times NEARLY_CLOSED. In between nothing is said
OF_THE_ORBIT = ("period", "orbit_max", "orbit_min", "multiplier")
DRAWN_IN = 0.05  # of the swing: a run this near a stable orbit is taken to tend to it
ORBIT_ERROR, MULTIPLIER_ERROR = 1e-10, 1e-8  # the least allowed for: relative, and absolute
NEUTRAL = 1e-6  # a multiplier this near 1 may be that of a family of orbits


def solution(system: DelaySystem, state: str, time: Any) -> Any:
    def end_of(tolerance: float) -> Any:
        run = MethodOfSteps(system, tolerance, float(time) if time > 0 else 1.0)
        if time <= 0:
            return run.past(float(time)) if time else run.start
        run.size = np.inf
        if any(0 < lag * MOST_STEPS < 2 * time for lag in run.lags):
            raise NoMethod(f"a run of more than {MOST_STEPS // 2:,} delays")
        run.advance(MOST_STEPS)
        if run.solver.status != "finished":
            if not system.is_plain:
                raise NoMethod("a run of this class of equation that it cannot finish")
            raise Unsure(f"its run does not reach that time in {MOST_STEPS:,} steps")
        return run.path[-1]

    k = system.states.index(state)
    ends = system.once((time, "run"), lambda: [end_of(ROUGH_RUN), end_of(FINE_RUN)])
    rough, fine = (end[k] for end in ends)
    if not system.is_plain and abs(fine - rough) > UNRESOLVED_RUN * abs(ends[1]).max():
        raise NoMethod("a run of this class of equation that it cannot resolve")
    return system.context.perturb(fine, 2 * abs(fine - rough) + ROUGH_RUN * abs(fine) + LEAST_ERROR)


def has_collapsed(run: MethodOfSteps, path: Any) -> bool:
    """A state that is removed even when it is zero, as by a constant harvest, has reached zero."""
    for k in np.flatnonzero((run.start > 0) & (path.min(axis=0) <= LONG_RUN * run.start)):
        points = [run.start * others for others in (1, SCARCE)]
        for point in points:
            point[k] = EXTINCT
        rates = [run.system.field(point, DOUBLE)[k] for point in points]
        if run.start.min() >= 0 and max(rates) < -REMOVAL * run.start[k]:
            return True
    return False


def period_of(run: MethodOfSteps, path: Any) -> tuple[float, float, float] | None:
    """From the returns to a Poincaré section: the period, its drift, and by how much they miss."""
    from scipy.optimize import brentq

    times, half = np.array([0, *run.times]), len(path) // 2
    spans = np.ptp(path[half:], axis=0)
    k = int(np.argmax(spans / (abs(path).max(axis=0) + TINY)))
    level = path[half:, k].min() + 0.6 * spans[k]
    rises = half + np.flatnonzero((path[half:-1, k] < level) & (path[half + 1 :, k] >= level))
    try:
        returns = [brentq(lambda t: run.past(t)[k] - level, *times[j : j + 2]) for j in rises]
    except ValueError:  # the swing is down to rounding
        return None
    lookback = max(run.lags) * np.array([0, 0.37, 1])
    seen = np.array([[run.past(t - back) for back in lookback] for t in returns])
    fits = []
    for m in range(1, min(17, len(returns) // 3 + 1)):
        periods = np.subtract(returns[m:], returns[:-m])
        miss = (abs(seen[m:] - seen[:-m])[-m:] / (spans + LONG_RUN * spans.max())).max()
        fits.append((periods[-1], abs(periods[-1] - periods[0]), miss))
    least = min((miss for *_, miss in fits), default=0)
    return next((fit for fit in fits if fit[2] <= 30 * least + CLOSED), None)


def long_time_outcome(
    system: DelaySystem, can_collapse: bool, closed: float = CLOSED
) -> tuple[str, Any, Any]:
    """The outcome, and for an orbit its period with an error. Zero ends it if `can_collapse`."""
    run = system.memory["long run"] = MethodOfSteps(system, LONG_RUN)
    while True:
        goes_on = run.advance(max(250, len(run.times) // 2))
        path, last = np.array(run.path), not goes_on or len(run.times) > MOST_STEPS / 2
        if can_collapse and has_collapsed(run, path):
            return "collapses", None, None
        if not goes_on and run.solver.status != "finished":
            if can_collapse and run.start.min() >= 0 > path[:, run.start > 0].min(initial=0):
                return "collapses", None, None  # and what came after means nothing in the model
            if abs(path[-1]).max() > BLOW_UP * run.size:
                return "unbounded", None, None
            raise Unsure("the solution cannot be continued")
        if run.times[-1] < 4 * max(run.lags) and not last:
            continue
        now = run.times[-1]
        early, late = (
            np.array([run.past(t) for t in np.linspace(a * now, b * now, 97)])
            for a, b in ((0.5, 0.75), (0.75, 1))
        )
        peak = abs(path).max(axis=0) + TINY
        is_level = np.ptp(late, axis=0) <= LONG_RUN * peak
        converges = (is_level & (abs(late[-1]) <= 1.001 * abs(late[0]))).all() and (now > 1 or last)
        # Or it nears an equilibrium that does not repel. A forced system has none.
        with contextlib.suppress(Unsure, *[NoMethod] * system.is_forced):
            limit = type(system)(system.context, system.moved)
            limit.memory["equilibrium"] = newton(system.field, list(late.mean(axis=0)))
            before, gap = ((abs(x - limit.equilibrium(DOUBLE)) / peak).max() for x in (early, late))
            nears = gap < ARRIVED or gap < min(before, NEARING if last else NEAR)
            converges = converges or (nears and not unstable_roots(limit)[0])
        if converges:
            fades = (abs(late[-1]) < FADED * peak) & (path.min(axis=0) > -LONG_RUN * peak)
            if system.problem["printed"] == COLLAPSES and fades[run.start > 0].any():
                raise Unsure("a state tends to zero, which may be what the print means")
            return "converges", None, None
        orbit = period_of(run, path)
        if orbit and orbit[2] < (NEARLY_CLOSED if last else closed):
            return "periodic", orbit[0], (10 if last else 1) * orbit[1] + CLOSED * orbit[0]
        if last and abs(late).max() > 1.2 * abs(early).max() > GROWN * run.size:
            return "unbounded", None, None
        if last and orbit and orbit[2] > NOT_CLOSED:
            return "irregular", None, None
        if last:
            raise Unsure(f"its run has not settled after {len(run.times):,} steps")


def outcome(system: DelaySystem) -> tuple[str, Any]:
    """Only the equations' form hints that a state is a population. So zero ends a run just when
    the print or the witness says that it does."""
    can_collapse = COLLAPSES in (system.problem["printed"], system.witness("outcome"))
    try:
        word, period, error = system.once(
            "outcome", lambda: long_time_outcome(system, can_collapse)
        )
    except Unsure as failure:
        if system.is_plain or system.problem["printed"] == COLLAPSES:
            raise
        raise NoMethod(f"this run, as {failure}") from None
    return word, period and system.context.perturb(mp.mpf(period), error)


def outcome_word(system: DelaySystem) -> str:
    """Irregular motion is `chaotic` for a claim that says so, if disturbances of it grow."""
    word, said = outcome(system)[0], nodes(system.problem["quantity"], system.problem["printed"])
    if word != "irregular" or ["word", "chaotic"] not in said:
        return word
    rate, error = exponent(system, 1)
    return "chaotic" if rate > error else word


def lyapunov_exponent(system: DelaySystem, k: int, kind: str) -> Any:
    """On an orbit of autonomous equations, the largest is exactly zero unless it is positive."""
    rate, error = exponent(system, k)
    if k == 1 and abs(rate) < error and not system.is_forced and outcome(system)[0] == "periodic":
        return number("0", kind)
    if kind == EXACT:
        raise Unsure(UNPROVED)
    return system.context.perturb(rate, error)


def last_cycle(system: DelaySystem, period: float) -> Any:
    run = system.memory["long run"]
    return np.array([run.past(run.times[-1] + period * s) for s in np.arange(-2047, 0) / 2047])


def attracting_orbit(system: DelaySystem) -> tuple[Orbit, Orbit, Any]:
    """At two resolutions, with the finer's largest multiplier. The run need not have settled."""
    offered = system.witness("period")
    if offered is None:
        raise NoMethod("an orbit whose period is not offered")
    period = float(system.value(offered))
    if "long run" not in system.memory:
        with contextlib.suppress(Unsure, NoMethod):  # a shorter run will mostly do
            if long_time_outcome(system, True, CLOSING)[0] == "periodic":
                return drawn_in(system, period)
    with contextlib.suppress(Unsure):
        outcome(system)
    return drawn_in(system, period)


def drawn_in(system: DelaySystem, period: float) -> tuple[Orbit, Orbit, Any]:
    samples = last_cycle(system, period)
    rough, fine = solved_orbit(system, samples, period)
    largest = fine.multipliers(8)[0]
    if abs(largest - 1) < NEUTRAL:
        raise NoMethod("an orbit that may not be isolated")
    shape = resampled(fine.samples, len(samples))
    if (abs(shape - samples) > DRAWN_IN * fine.units).any() or abs(largest) > 1 + NEUTRAL:
        raise Unsure("its run does not tend to the routes' orbit")
    for k in range(2, 9):
        earlier = fine.shifted(fine.samples, fine.period / k, False)
        if (abs(earlier - fine.samples) < CLOSED * fine.units).all():
            raise Unsure("it finds a shorter period")
    return rough, fine, largest


def extreme_of_the_run(system: DelaySystem, period: float, k: int, side: int) -> tuple[Any, Any]:
    """Its error is the way still to go, if the extremes of late cycles converge geometrically."""
    run = system.memory["long run"]

    def extreme(end: float) -> float:
        low, high = end - 1.01 * period, end
        for count in (2047, *[15] * 7):  # ever finer grids need no smoothness
            times = np.linspace(max(low, 0), min(high, end), count)
            values = [side * run.past(t)[k] for t in times]
            low, high = times[np.argmax(values)] + np.array([-1, 1]) * (times[1] - times[0])
        return float(side * max(values))

    gap = max(1, run.times[-1] // (4 * period)) * period
    last, earlier, earliest = (extreme(run.times[-1] - j * gap) for j in range(3))
    cycle = last_cycle(system, period)[:, k]
    noise = ORBIT_RUN_ERROR * max(abs(cycle).max(), abs(run.start[k])) + LEAST_ERROR
    move, before = abs(last - earlier), abs(earlier - earliest)
    if move > max(noise, 0.9 * before):
        return last, noise + NEARLY_CLOSED * np.ptp(cycle) + 10 * move
    return last, noise + 3 * move * (before / (before - move) if move > noise else 1)


def of_the_orbit(system: DelaySystem, node: Tree) -> Any:
    """From the boundary value problem, or where that cannot be solved, from the run itself."""
    head, perturb = node[0], system.context.perturb
    k, side = system.states.index(node[1][1]) if node[1:] else 0, 1 if head == "orbit_max" else -1

    def attempt() -> Any:
        try:
            return attracting_orbit(system)
        except NoMethod as failure:
            return failure

    if isinstance(found := system.once("orbit", attempt), NoMethod):
        if head == "multiplier":
            raise found
        if not (period := outcome(system)[1]):
            raise NoValue("the run ends on no orbit")
        if head == "period":
            return period
        return perturb(*extreme_of_the_run(system, float(period), k, side))
    *orbits, largest = found
    if head == "multiplier":
        rough = system.once("rough multipliers", orbits[0].multipliers)[0]
        error = 2 * abs(rough - largest) + MULTIPLIER_ERROR
        real = perturb(largest.real, error)
        return mp.mpc(real, perturb(largest.imag, error)) if largest.imag else real
    first, second = (o.period if head == "period" else o.extreme(k, side) for o in orbits)
    size = abs(second) + (head != "period") * orbits[1].units[k]
    return perturb(second, 2 * abs(first - second) + ORBIT_ERROR * size)
