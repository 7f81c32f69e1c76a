"""cxroots, given the characteristic function and its derivative."""

from __future__ import annotations

import math

import numpy as np
from cxroots import Rectangle

from oracle.bench.adapters.cells import sampled_chart
from oracle.testing.kinds import ChartProblem, RootProblem
from oracle.testing.linear import Linear


def roots(problem: RootProblem) -> list[complex]:
    # Its tolerances are absolute, so it gets the problem in units that suit them.
    linear, unit = problem.linear, 10.0 ** round(math.log10(problem.region[3] / 10))
    size = unit ** linear.matrices.shape[1]
    left, right, low, high = (edge / unit for edge in problem.region)
    # It cannot have a root on its contour, and the real axis may hold some.
    found = Rectangle([left, right], [low or -high / 30, high]).roots(
        lambda z: linear.characteristic(unit * z) / size,
        lambda z: linear.derivative(unit * z) * unit / size,
    )
    pairs = zip(found.roots, found.multiplicities, strict=True)
    return [unit * root for root, times in pairs for _ in range(round(times))]


def _count(linear: Linear) -> int:
    # No root in the right half-plane is larger than the sum of the matrices' norms.
    reach = 1.1 * np.abs(linear.matrices).sum(axis=2).max(axis=1).sum()
    box = Rectangle([0, reach], [-reach, reach])
    return int(box.count_roots(linear.characteristic, linear.derivative))


def chart(problem: ChartProblem) -> dict[tuple[int, ...], float]:
    return sampled_chart(problem, _count)
