"""A chart from a solver that counts the roots of one equation at a time."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from oracle.testing import catalogue
from oracle.testing.kinds import ChartProblem
from oracle.testing.linear import Linear

SAMPLED_CELLS = 400


@cache
def _sample(identifier: str) -> dict[tuple[int, ...], Linear]:
    """Kept between runs, so that the time to set up the equations is not the solver's."""
    chart: ChartProblem = catalogue.problem(identifier)
    size, (first, second) = chart.reference.size, chart.axes
    chosen = np.random.default_rng(0).choice(size, min(size, SAMPLED_CELLS), replace=False)
    cells = np.transpose(np.unravel_index(chosen, chart.reference.shape)).tolist()
    return {(i, j): chart.at(first[i], second[j]) for i, j in cells}


def sampled_chart(
    problem: ChartProblem, count: Callable[[Linear], int]
) -> dict[tuple[int, ...], float]:
    """The counts in a fixed random sample of the cells, with NaN where the solver raised."""
    counts: dict[tuple[int, ...], float] = {}
    for cell, linear in _sample(problem.id).items():
        try:
            counts[cell] = count(linear)
        except Exception:
            counts[cell] = math.nan
    return counts
