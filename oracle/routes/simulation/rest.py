"""Equilibria, as far as a simulation needs them."""

from __future__ import annotations

import numpy as np

from oracle.errors import Undecided
from oracle.routes.simulation.problem import EPSILON, Array, System

_MOST_ITERATIONS = 100


def jacobian(system: System, point: Array) -> Array:
    return system.by_state(system.slopes(system.steady(point))[:, :, 0])


def equilibrium_near(system: System, guess: Array) -> Array:
    """Newton's method, with least squares so that it also ends on a line of equilibria."""
    point = guess.astype(float)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            inputs = system.steady(point)
            rates, bulk = system.rates(inputs)[:, 0], system.bulk(inputs)[:, 0]
            if not np.isfinite(rates).all():
                break
            if (np.abs(rates) <= 4 * EPSILON * bulk).all():
                return point
            matrix = jacobian(system, point)
            units = np.where(guess != 0, np.abs(guess), 1.0)
            rows = np.abs(matrix) @ units + 1e-300
            step = units * np.linalg.lstsq(matrix * units / rows[:, None], rates / rows, 1e-14)[0]
            point = point - step
            point[np.abs(point) < 1e-13 * np.abs(guess)] = 0.0
            small = np.abs(point) < 1e-15 * np.abs(point).max()
            if not system.rates(system.steady(point * ~small))[small].any():
                point[small] = 0.0
    raise Undecided("no equilibrium was found near the given point")


def natural_sizes(point: Array) -> Array:
    """A size for each state at an equilibrium, above zero even if the state is zero."""
    return filled(np.abs(point) * (np.abs(point) > 1e-12 * np.abs(point).max()))


def filled(sizes: Array) -> Array:
    """Zeros replaced by the least of the other sizes, and at most by 1."""
    positive: Array = np.where(sizes > 0, sizes, sizes[sizes > 0].min(initial=1.0))
    return positive
