"""Keeps an equilibrium that was chosen by numbers on its branch when `at` moves a parameter.

This is natural-parameter continuation with a secant predictor. The corrector is the route's own
search for the nearest equilibrium.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from oracle.errors import Undecided
from oracle.values import Scalar, Vector, exact, real

_FIRST_SHARE = Fraction(1, 256)  # of the way: short enough to need no predictor
_MOST_STEPS = 60
_LARGEST_CORRECTION = 0.3  # as a share of the step: a larger one may have changed branch
_STILL = 1e-12  # relative to the point: a movement that is only rounding


def follow(
    nearest: Callable[[Scalar, Vector], Vector], near: Vector, start: Scalar, stop: Scalar
) -> Vector:
    """A point beside the equilibrium at `stop`. `nearest` is asked at a value, and near a point.

    Numbers that fit an equilibrium at `stop` better than any at `start` mean that one.
    """

    def solve(share: Fraction, guess: Sequence[float]) -> list[float]:
        place = start + (stop - start) * exact(share)
        return list(map(real, nearest(place, _exactly(guess))))

    given = list(map(real, near))
    try:
        previous = solve(Fraction(0), given)
        gain = math.dist(previous, given) - math.dist(solve(Fraction(1), given), given)
        still = _STILL * math.hypot(*previous)
        if gain > still:
            return near
    except Undecided:
        return near
    done = last = step = _FIRST_SHARE
    point = solve(done, previous)
    if gain >= -still and math.dist(point, previous) <= still:  # it does not move
        return near
    for _ in range(_MOST_STEPS):
        step = min(step, 1 - done)
        guess = [x + (x - y) * float(step / last) for x, y in zip(point, previous, strict=True)]
        found = solve(done + step, guess)
        allowed = _LARGEST_CORRECTION * math.dist(guess, point) + _STILL * math.hypot(*point)
        if math.dist(found, guess) > allowed:
            step /= 4
            continue
        previous, point, done, last, step = point, found, done + step, step, 3 * step
        if done == 1:
            return _exactly(point)
    raise Undecided("the chosen equilibrium cannot be followed that far: give it by formulas")


def _exactly(point: Sequence[float]) -> Vector:
    return tuple(exact(Fraction(x)) for x in point)
