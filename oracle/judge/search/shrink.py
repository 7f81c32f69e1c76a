"""Makes a counterexample simple enough to check on paper."""

from __future__ import annotations

from fractions import Fraction

from flint import fmpq

from oracle.judge.panel import Point
from oracle.judge.search.space import complexity, simplest_near
from oracle.judge.search.trial import Result, Trial
from oracle.values import as_fraction, exact

_IRRATIONAL = 10**100


def _size(point: Point) -> int:
    return sum(
        complexity(as_fraction(value))[0] if isinstance(value, fmpq) else _IRRATIONAL
        for value in point.values()
    )


def is_borderline(trial: Trial, point: Point) -> bool:
    """A marginal equilibrium is a poor counterexample: it may be stable all the same."""
    return trial.evaluator(point).value(trial.question.claim.quantity) == "marginal"


def shrink(trial: Trial, point: Point, budget: int) -> Point:
    """Greedily, one name at a time, within `budget` trials."""
    borderline = is_borderline(trial, point)
    improved = True
    while improved:
        improved = False
        for name, axis in trial.axes.items():
            value = as_fraction(point[name])
            nearby = [simplest_near(value, abs(value) / Fraction(3) ** k) for k in (1, 2, 3, 5, 8)]
            others = [other for other in reversed(trial.axes) if other != name]
            for simpler in sorted({*axis.simplest[:6], *nearby}, key=complexity):
                candidate = {**point, name: exact(simpler)}
                if not axis.holds(simpler) or _size(candidate) >= _size(point):
                    continue
                if (budget := budget - 1) < 0:
                    return point
                candidate = trial.onto_equalities(candidate, others)
                fails = _size(candidate) < _size(point) and trial.run(candidate) is Result.FAILS
                if fails and (borderline or not is_borderline(trial, candidate)):
                    point, improved = candidate, True
                    break
    return point
