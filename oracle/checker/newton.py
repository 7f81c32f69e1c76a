"""Newton's method with forward differences: to 100 digits, and in doubles from many starts."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from oracle.checker.arithmetic import LEAST_SCALE, TIE, mp, real
from oracle.checker.errors import Unsure

RESIDUAL = 1e-85  # all but the 15 digits that cancellation may take
LAST_STEP = 1e-45  # convergence is quadratic, so the next would be rounding noise
JACOBIAN_STEP = mp.mpf("1e-45")  # about half the digits, which balances the two errors
# In doubles, each relative and absolute.
ROUGH_JACOBIAN_STEP = 1e-7, 1e-10  # about half the digits
ROUGH_LAST_STEP = 1e-7, 1e-13  # near enough for `newton` to take over
SAME_ZERO = 1e-5, 1e-11  # a hundred last steps


def newton(f: Callable[[list[Any]], Sequence[Any]], start: Sequence[Any]) -> list[Any]:
    """A real zero of f. The many steps are for a multiple one, which is neared only linearly."""
    x, moved = mp.matrix(list(start)), 0
    try:
        for _ in range(200):
            here, size = mp.matrix([real(v) for v in f(list(x))]), 1 + mp.norm(x)
            if moved < TIE * size and (mp.norm(here) < RESIDUAL or 0 < moved < LAST_STEP * size):
                return [v if abs(v) > TIE * LEAST_SCALE else mp.zero for v in x]
            slopes = mp.matrix(len(here), len(x))
            for k in range(len(x)):
                beside, h = x.copy(), (abs(x[k]) + LEAST_SCALE) * JACOBIAN_STEP
                beside[k] += h
                slopes[:, k] = (mp.matrix([real(v) for v in f(list(beside))]) - here) / h
            step = mp.lu_solve(slopes, here)
            x, moved = x - step, mp.norm(step)
            if moved > 10 * size:
                break
    except (ZeroDivisionError, TypeError, ValueError):  # how mpmath meets a singular matrix
        pass
    raise Unsure("Newton's method does not converge from a witness")


def rough_zeros(
    f: Callable[[Any], Any], starts: Any, longest_step: float = np.inf, steps: int = 60
) -> list[Any]:
    """The zeros that Newton's method finds in doubles, from all the starts (rows) at once."""
    x, found = np.array(starts, dtype=float), list[Any]()
    n = x.shape[1]
    nudges = np.eye(n + 1, n, -1)[:, None, :]  # none, and then one for each unknown
    for _ in range(steps):
        h = allowance(ROUGH_JACOBIAN_STEP, x)
        points = (x + h * nudges).reshape(-1, n)
        values = np.empty_like(points)
        for k, column in enumerate(f(points.T)):
            values[:, k] = column
        here, beside = values[: len(x)], values[len(x) :].reshape(n, -1, n)
        slopes = (beside - here).transpose(1, 2, 0) / h[:, None, :]
        size = np.linalg.det(slopes)
        usable = np.isfinite(size) & (size != 0)
        step = np.linalg.solve(slopes[usable], here[usable, :, None])[..., 0]
        x = x[usable] - step / np.maximum(1, abs(step).max(axis=1, keepdims=True) / longest_step)
        done = (abs(step) <= allowance(ROUGH_LAST_STEP, x)).all(axis=1)
        zeros = x[done]
        for known in found if len(zeros) else ():
            zeros = zeros[(abs(zeros - known) > allowance(SAME_ZERO, zeros)).any(axis=1)]
        while len(zeros):
            found.append(known := zeros[0])
            zeros = zeros[(abs(zeros - known) > allowance(SAME_ZERO, zeros)).any(axis=1)]
        if not len(x := x[~done]):
            break
    return found


def allowance(tolerance: tuple[float, float], x: Any) -> Any:
    return tolerance[0] * abs(x) + tolerance[1]
