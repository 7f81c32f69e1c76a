"""Assertions on how an integrator's error behaves. Each runs the integrator itself."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from oracle.errors import InputError
from oracle.testing.assertions import assert_trajectory, check_request, failure
from oracle.testing.distance import trajectory_errors
from oracle.testing.kinds import TrajectoryProblem

__tracebackhide__ = True  # pytest then points at the user's line
_STEPS = (29, 59, 127, 251, 509)  # primes, so that no grid holds the delays' multiples by luck
_ROUNDING = 1e-11  # a smaller error may be the reference's own, or rounding
_ORDER_SLACK = 0.5  # halfway to the next order down
_FACTOR = 1000.0  # a tolerance bounds the error of a step, and the errors add up and grow
_SENSITIVE = frozenset({"logistic", "chaos", "near-hopf", "sensitive"})  # they grow more in these
_UNCHANGED = 100  # steps that no tolerance shortens add up far less error than is allowed
_USELESS = 0.1  # a relative error that no tolerance excuses


def _error(values: object, problem: TrajectoryProblem) -> float:
    try:
        return float(trajectory_errors(values, problem.reference).max())
    except ValueError as error:
        raise failure(problem, str(error)) from None


def _allowed(problem: TrajectoryProblem, tolerance: float, factor: float | None) -> float:
    check_request(problem, TrajectoryProblem, tolerance)
    if factor is None:
        factor = _FACTOR if _SENSITIVE.isdisjoint(problem.tags) else 10 * _FACTOR
    if not (factor > 0 and tolerance > 0):
        raise InputError("Give a tolerance and a factor above 0.")
    return min(max(factor * tolerance, _ROUNDING), _USELESS)


def assert_order(
    integrate: Callable[[Any, int], ArrayLike],
    problem: TrajectoryProblem,
    order: float,
    steps: Sequence[int] = _STEPS,
) -> float:
    """The error of `integrate(problem, n)`, in n steps over the run, falls as n^−order.

    Returns the observed order: a least-squares slope, from the errors that are above rounding.
    It is infinite if the error is down to rounding from the second run on.
    """
    check_request(problem, TrajectoryProblem)
    counts = sorted(set(steps))
    if len(counts) < 2 or counts[0] < 1 or not order > _ORDER_SLACK:
        raise InputError("Give an order of 1 or more, and two or more numbers of steps above 0.")
    errors = [_error(integrate(problem, count), problem) for count in counts]
    lines = [f"{n} steps: error {error:.3g}" for n, error in zip(counts, errors, strict=True)]
    if math.inf in errors:
        raise failure(problem, "an answer holds NaN or infinity", lines)
    used = max((k + 1 for k, error in enumerate(errors) if error > _ROUNDING), default=0)
    if used < 2:
        return math.inf
    sizes = np.log(np.maximum(errors[:used], _ROUNDING))
    observed = -float(np.polyfit(np.log(counts[:used]), sizes, 1)[0])
    if observed < order - _ORDER_SLACK:
        raise failure(problem, f"the observed order is {observed:.1f}, not {order:g}", lines)
    return observed


def assert_follows_tolerance(
    integrate: Callable[[Any, float], ArrayLike],
    problem: TrajectoryProblem,
    tolerances: Sequence[float] = (1e-5, 1e-7, 1e-9),
    factor: float | None = None,
) -> None:
    """The error of `integrate(problem, tolerance)` is at most `factor` times each tolerance.

    The default is 1000, or 10,000 on the problems that amplify errors most. An error that is the
    same at every tolerance is allowed a hundredth of that.
    """
    if not len(tolerances):
        raise InputError("Give at least one tolerance.")
    limits = {tolerance: _allowed(problem, tolerance, factor) for tolerance in tolerances}
    lines, errors = [], set()
    for tolerance, limit in limits.items():
        errors.add(error := _error(integrate(problem, tolerance), problem))
        lines.append(f"tolerance {tolerance:g}: error {error:.3g}, where {limit:g} is allowed")
        if error > limit:
            raise failure(problem, "the error does not follow the tolerance", lines)
    is_constant = len(errors) == 1 and max(limits) >= _UNCHANGED * min(limits)
    if is_constant and error > max(min(limits.values()) / _UNCHANGED, _ROUNDING):
        raise failure(problem, "the tolerance changes nothing", lines)


def assert_dense_output(
    solve: Callable[[Any, float], Callable[[float], ArrayLike]],
    problem: TrajectoryProblem,
    tolerance: float = 1e-8,
    factor: float | None = None,
) -> None:
    """`solve(problem, tolerance)` returns a function of time, which is right between the steps.

    It is told only the last of `problem.times`, so it cannot step onto the others.
    """
    limit = _allowed(problem, tolerance, factor)
    only_the_end = replace(problem, times=problem.times[-1:], reference=problem.reference[-1:])
    solution = solve(only_the_end, tolerance)
    if not callable(solution):
        raise InputError("assert_dense_output needs a solver that returns a function of time.")
    values: list[Any] = [solution(time) for time in problem.times.tolist()]
    try:
        assert_trajectory(values, problem, limit)
    except AssertionError as wrong:
        raise AssertionError(f"in the dense output, {wrong}") from None
