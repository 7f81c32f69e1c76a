"""The roots of det Δ(z), counted by the argument principle."""

from collections.abc import Callable
from typing import Any

import numpy as np

from oracle.checker.arithmetic import EXACT, TIE, mixed_derivative, mp, real, tied
from oracle.checker.errors import NoMethod, NoValue, Unsure
from oracle.checker.exact import closed_form, require_zero
from oracle.checker.linear import characteristic, linearisation, neutral_matrices, root_bound
from oracle.checker.system import DelaySystem

MOST_POINTS = 100_000  # on one contour
MOST_TERMS = 2e7  # points times lags, which bounds the memory
CROWDED = "a count of so many roots"
ILL_CONDITIONED = 1e11  # beyond this, doubles leave too few digits of the phase of Δ
# In units of the contour's height. |Δ′/Δ| is about 1 over the distance to the nearest root.
ON_A_ROOT, NEAR_A_ROOT = 1e20, 1e6  # values of |Δ′/Δ|: beyond doubles, and worth polishing
FINEST_STEP = 1e-6  # next to a point whose phase is lost
STRIPS = (1e-9, 1e-7, 1e-5, 1e-3)  # half-widths, tried until doubles can count on both edges
POLISHED = TIE * 1e-3  # so that a root's error cannot make or break a tie
BESIDE_ROOT = 1e-15  # where the multiplicity is read, since at the root it is 0/0


def has_unstable_chain(system: DelaySystem) -> bool:
    """With one neutral lag τ, infinitely many roots near the line Re z = log ρ(B)/τ."""
    match neutral_matrices(system):
        case [(k, matrix)] if system.lags()[k] > 0:
            return bool(max(map(abs, eigenvalues(matrix))) > 1 + TIE)
    return False


def argument_principle(system: DelaySystem, shift: float) -> tuple[int, list[float]]:
    """How many roots have Re z > shift. If one is on that line: the heights of those near it."""
    given, linear = [real(lag) for lag in system.lags()], linearisation(system, shift)
    if linear.lags(given).min() < 0:
        raise NoValue("a delay is negative")
    top = 2 * root_bound(linear, np.exp(-shift * linear.lags(given))) + 2 * abs(shift)
    too_many = Unsure("there are too many roots to count") if system.is_plain else NoMethod(CROWDED)
    if top == np.inf:
        raise too_many
    linear = linearisation(system, shift + 1j * top) if system.integrals else linear
    n, lags, matrices = len(system.states), linear.lags(given), linear.matrices
    unit, neutral = np.eye(n), linear.neutral

    def summed(weights: Any, terms: Any) -> Any:
        return (weights @ terms.reshape(len(terms), -1)).reshape(-1, n, n)

    def sample(heights: Any) -> Any:
        """At each height: itself, the phase of Δ, how fast Δ changes, and if it is too near 0."""
        z = shift + 1j * heights
        weights = linear.weights(z, lags)
        changes = weights * lags - neutral * np.exp(-np.outer(z, lags * neutral))
        matrix = z[:, None, None] * unit - summed(weights, matrices)
        phase = np.linalg.slogdet(matrix)[0]
        inverse = np.linalg.inv(np.where(phase[:, None, None] == 0, unit, matrix)).swapaxes(1, 2)
        speed = abs((inverse * (unit + summed(changes, matrices))).sum(axis=(1, 2)))
        slopes = unit + summed(abs(changes), abs(matrices))
        speed += np.minimum((abs(inverse) * slopes).sum(axis=(1, 2)), n * lags.max())
        sizes = abs(z)[:, None, None] * unit + summed(abs(weights), abs(matrices))
        condition = (abs(inverse) * sizes).sum(axis=(1, 2))
        stuck = (phase == 0) | ~(condition < ILL_CONDITIONED) | (speed * top > ON_A_ROOT)
        return np.array([heights, np.angle(phase), speed, stuck])

    table = sample(np.linspace(0, top, 33))
    while True:
        heights, phase, speed, stuck = table
        widths, turns = np.diff(heights), (np.diff(phase) + np.pi) % (2 * np.pi) - np.pi
        coarse = (widths * np.maximum(speed[:-1], speed[1:]) > 1) | (abs(turns) > 1)
        coarse &= (stuck[:-1] + stuck[1:] == 0) | (widths > FINEST_STEP * top)
        coarse &= stuck[:-1] * stuck[1:] == 0
        if not coarse.any():
            break
        if len(heights) + 3 * coarse.sum() > min(MOST_POINTS, MOST_TERMS / len(lags)):
            raise too_many
        more = heights[:-1][coarse, None] + widths[coarse, None] * [0.25, 0.5, 0.75]
        table = np.hstack([table, sample(more.ravel())])
        table = table[:, np.argsort(table[0])]
    # On the closing arc Δ = zⁿ Π(1 − μ) with each |μ| < 1, so its phase is known there.
    z = shift + 1j * top
    small = np.linalg.eigvals(np.tensordot(linear.weights(np.array([z]), lags)[0], matrices, 1) / z)
    count = (n * np.angle(z) + np.angle(1 - small).sum() - turns.sum()) / np.pi
    close = (stuck > 0) | (speed * top > NEAR_A_ROOT) & stuck.any()
    return round(count), list(heights[np.diff(close * 1, prepend=0) > 0])


def polish_root(f: Callable[[Any], Any], z: Any) -> tuple[Any, int]:
    """A root and its multiplicity, by Newton's method on f/f′ (Schröder's method)."""

    def step(z: Any) -> tuple[Any, Any]:
        slope = mixed_derivative(lambda s: f(z + s), 1)
        bend = mixed_derivative(lambda s, t: f(z + s + t), 2)
        value = f(z)
        times = slope**2 / (slope**2 - value * bend) if slope else 1
        return (times * value / slope if slope else 0), times

    for _ in range(20):
        z -= (change := step(z)[0])
        if abs(change) < POLISHED * (1 + abs(z)):
            return mp.mpc(z.real, abs(z.imag)), round(float(abs(step(z + BESIDE_ROOT)[1])))
    raise Unsure("Newton's method does not converge to a root")


def count_roots(system: DelaySystem, shift: float = 0.0) -> tuple[int, list[tuple[Any, int]]]:
    """How many roots are clearly right of the line, and those too near it for doubles to tell.

    The latter have Im ≥ 0, and come with how many roots each stands for."""
    count, heights = argument_principle(system, shift)
    if not heights:
        return count, []
    near: list[tuple[Any, int]] = []
    for height in heights[:12]:
        z, times = polish_root(lambda z: characteristic(system, z), mp.mpc(shift, height))
        if not any(tied(z, other) for other, _ in near):
            near.append((z, times * (1 if tied(z.imag, 0) else 2)))
    for width in root_bound(linearisation(system)) * np.array(STRIPS):
        edges = [argument_principle(system, shift + s * width) for s in (-1, 1)]
        (left, stuck), (right, also) = edges
        inside = [(z, times) for z, times in near if abs(z.real - shift) < width]
        if not stuck and not also and left - right == sum(times for _, times in inside) > 0:
            return right, inside
    raise Unsure("the roots next to the axis cannot be told apart")


def unstable_roots(system: DelaySystem) -> tuple[Any, list[Any]]:
    """How many roots have Re > 0, and those that seem to be on the axis."""
    if has_unstable_chain(system):
        return np.inf, []
    count, near = system.once("roots", lambda: count_roots(system))
    count += sum(times for z, times in near if z.real > TIE)
    return count, [z for z, _ in near if abs(z.real) <= TIE]


def require_on_axis(system: DelaySystem, roots: list[Any]) -> None:
    for z in roots:
        require_zero(characteristic(system, closed_form(mp.j * z.imag), EXACT))


def stability(system: DelaySystem) -> str:
    count, on_axis = unstable_roots(system)
    if count:
        return "unstable"
    require_on_axis(system, on_axis)
    return "marginal" if on_axis else "stable"


def rightmost_root(system: DelaySystem) -> Any:
    offered = system.witness("rightmost_root")
    if offered is None:
        raise Unsure("no root was offered")
    z, _ = polish_root(lambda z: characteristic(system, z), system.value(offered))
    count, near = count_roots(system, float(z.real))
    if count or not near:
        raise Unsure("a root lies to the right of the one that was offered")
    furthest = max(z.real for z, _ in near)
    return min((z for z, _ in near if tied(z.real, furthest)), key=lambda z: z.imag)


def eigenvalues(matrix: Any) -> list[Any]:
    return [matrix[0, 0]] if matrix.rows == 1 else list(mp.eig(matrix, right=False))


def portrait(system: DelaySystem) -> str:
    roots = eigenvalues(system.jacobian())
    sides = {0 if tied(z.real, 0) else int(mp.sign(z.real)) for z in roots}
    if {-1, 1} <= sides:
        return "saddle"
    if sides == {0} and not any(tied(z, 0) for z in roots):
        polynomial = system.jacobian(EXACT).charpoly().as_poly()
        require_zero(*(polynomial.eval(closed_form(mp.j * z.imag)) for z in roots))
        return "centre"
    if 0 in sides:
        raise NoValue("an eigenvalue is on the axis")
    if not all(tied(z.imag, 0) for z in roots):
        return "focus"
    if any(tied(z, other) for k, z in enumerate(roots) for other in roots[:k]):
        require_zero(system.jacobian(EXACT).charpoly().discriminant())  # or it is a narrow pair
    return "node"
