"""tdscontrol, which gives the roots to the right of a line."""

from __future__ import annotations

import numpy as np
import tdscontrol

from oracle.bench.adapters.cells import sampled_chart
from oracle.testing.kinds import ChartProblem, RootProblem
from oracle.testing.linear import Linear


def _right_of(linear: Linear, abscissa: float) -> list[complex]:
    matrices = [np.asfortranarray(matrix) for matrix in linear.matrices]
    return list(tdscontrol.roots(tdscontrol.tds(matrices, linear.delays.tolist()), float(abscissa)))


def roots(problem: RootProblem) -> list[complex]:
    return _right_of(problem.linear, problem.region[0])


def _count(linear: Linear) -> int:
    """It often gives a root several times, which is not held against it."""
    return len({complex(np.round(root, 6)) for root in _right_of(linear, 0.0) if root.real > 0})


def chart(problem: ChartProblem) -> dict[tuple[int, ...], float]:
    return sampled_chart(problem, _count)
