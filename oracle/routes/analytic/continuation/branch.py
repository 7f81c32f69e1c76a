"""A solution u(p) of F(u, p) = 0: Lagrange extrapolation predicts, Newton's method corrects."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Sequence

from flint import arb, arb_mat

from oracle.routes.analytic.arithmetic.balls import centre, max_norm, widened
from oracle.routes.analytic.arithmetic.newton import System, newton
from oracle.routes.analytic.arithmetic.reals import NAN, Point, Real
from oracle.routes.analytic.continuation.parameter_range import ParameterRange

_NODES = 4  # the predictor is cubic
_ASIDE = 1e-30  # the relative step to each side of a branch point
CORRECTOR_STEPS = 14  # from a good prediction, Newton's method needs half of these
_SHARP = 1e-62  # a larger relative error means that ∂F/∂u is almost singular
_SAME_BRANCH = 1e-15  # the points on the two sides then agree to √_ASIDE
_CROWDED = 0.03  # nodes closer than this share of their distance make extrapolation unstable


class ContinuationProblem:
    """F(u, p) = 0 over a range of p. `system(p)` takes u to F and the rows of ∂F/∂u."""

    subject = "the solution"  # in messages
    moves = True  # whether u depends on p
    is_explicit = False  # whether `solve` evaluates a formula, and so cannot fail to converge

    def __init__(self, system: Callable[[Real], System], p: str, domain: ParameterRange) -> None:
        self.system, self.p, self.domain = system, p, domain

    def residual(self, place: Real, point: Point) -> Point:
        return self.system(place)(point)[0]

    def solve(self, place: Real, guess: Point) -> Point | None:
        return newton(self.system(place), guess, CORRECTOR_STEPS)

    def jacobian(self, place: Real, point: Point) -> Sequence[Sequence[Real]]:
        return self.system(place)(point)[1]


class Branch:
    """The points known so far. New ones are predicted from their neighbours and corrected."""

    def __init__(self, problem: ContinuationProblem, place: Real, point: Point) -> None:
        self.problem = problem
        self.places: list[Real] = []
        self._rows: list[Point] = []  # each point u, followed by det ∂F/∂u
        self.add(place, self.row(place, point))

    def row(self, place: Real, point: Point) -> Point:
        jacobian = arb_mat(list(map(list, self.problem.jacobian(place, point))))
        return (*map(arb, point), jacobian.det())

    def add(self, place: Real, row: Point) -> None:
        k = bisect.bisect(self.places, place)
        self.places.insert(k, place)
        self._rows.insert(k, row)

    def predict(self, place: Real) -> Point:
        """By the polynomial through the nearest rows that do not crowd each other."""
        right = bisect.bisect(self.places, place)
        left, chosen = right - 1, list[int]()
        while len(chosen) < _NODES and (left >= 0 or right < len(self.places)):
            if right == len(self.places) or (
                left >= 0 and place - self.places[left] < self.places[right] - place
            ):
                k, left = left, left - 1
            else:
                k, right = right, right + 1
            room = abs(self.places[k] - place) * _CROWDED
            if all(abs(self.places[k] - self.places[j]) > room for j in chosen):
                chosen.append(k)
        result = [arb(0)] * len(self._rows[0])
        for k in chosen:
            others = (self.places[j] for j in chosen if j != k)
            weight = math.prod(((place - x) / (self.places[k] - x) for x in others), start=arb(1))
            result = [sum_ + weight * x for sum_, x in zip(result, self._rows[k], strict=True)]
        return tuple(map(centre, result))

    def row_at(self, place: Real) -> Point:
        """NaN where the branch is not found."""
        if not self.problem.moves:
            return self._rows[0]
        k = bisect.bisect_left(self.places, place)
        if k < len(self.places) and self.places[k] == place:
            return self._rows[k]
        point = self._solved(place)
        if point is None or any(x.rad() > _SHARP * max_norm(point) for x in point):
            point = self._bridged(place) or point
        if point is None:
            return (NAN,) * len(self._rows[0])
        row = self.row(place, point)
        if 0 < k < len(self.places):
            row = self._between(k, place, row)
        self.add(place, row)
        return row

    def _between(self, k: int, place: Real, row: Point) -> Point:
        """Beside a fold a cubic can overshoot to the other side, where the determinant has the
        other sign. The chord between the rows k − 1 and k then predicts better."""
        left, right = self._rows[k - 1 : k + 1]
        if not (row[-1] * left[-1] < 0 and row[-1] * right[-1] < 0):
            return row
        share = (place - self.places[k - 1]) / (self.places[k] - self.places[k - 1])
        spans = tuple(b - a for a, b in zip(left[:-1], right, strict=False))
        chord = tuple(centre(a + share * span) for a, span in zip(left, spans, strict=False))
        miss = max_norm(tuple(x - y for x, y in zip(chord, row, strict=False)))
        point = self.problem.solve(place, chord) if miss > max_norm(spans) else None
        return row if point is None else self.row(place, point)

    def _solved(self, place: Real) -> Point | None:
        return self.problem.solve(place, self.predict(place)[:-1])

    def _bridged(self, place: Real) -> Point | None:
        """Where another branch crosses, Newton's method fails; the mean of the two sides holds."""
        step = self.problem.domain.unit(place) * _ASIDE
        left, right = (self._solved(centre(place + way * step)) for way in (-1, 1))
        if left is None or right is None:
            return None
        pairs = list(zip(left, right, strict=True))
        size = max_norm(left)
        if any(abs(a - b) > _SAME_BRANCH * size + _ASIDE for a, b in pairs):
            return None
        return tuple(widened((a + b) / 2, (a - b) * _ASIDE * 100) for a, b in pairs)

    def at(self, place: Real) -> Point:
        """The place may be a narrow ball."""
        ball = arb(place)
        if ball.is_exact() or not self.problem.moves:
            return self.row_at(ball.mid())[:-1]
        ends = zip(self.at(ball.lower()), self.at(ball.upper()), strict=True)
        return tuple(arb(a).union(arb(b)) for a, b in ends)
