"""Finds equilibria by multistart Newton, from every size, sign and pattern of zeros."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import starmap

import numpy as np

from oracle.errors import Ambiguous, Undecided, Undefined
from oracle.language.tree import Expr
from oracle.routes.base import ParametrisedModel
from oracle.routes.numeric.arithmetic.differentiation import Bounded, DoubleFunction, function_of
from oracle.routes.numeric.arithmetic.doubles import LARGEST_STATE, Array
from oracle.routes.numeric.arithmetic.dual_numbers import BoundedDual
from oracle.routes.numeric.equations import Equations
from oracle.routes.numeric.equilibria.krawczyk import Equilibrium, verify, verify_in_place
from oracle.routes.numeric.equilibria.newton import converge, newton_step
from oracle.routes.numeric.equilibria.triangular import back_substituted
from oracle.routes.numeric.system import System

_Key = tuple[tuple[float, float], ...]  # values and their errors, in a form that can be cached
_MOST_EQUILIBRIA = 5000
_NEARBY = 96  # starts between and beside the equilibria that have been found
_SAME_END = 1e-7  # starts that end this close, relatively, are verified once
_REGULAR = 1e-6  # a relative determinant above which a linear solution is trusted
_SHARP = 1e-13  # a relative error on which Newton's method would hardly improve
_NEGATIVE = 1e-6  # a state this far below zero, relatively, is not there by rounding
_LEAST_REACH = 1e-3  # of the first starts about a state that is zero
_WIDE = 2e4  # numbers that span more than this factor call for the full search
_DISTANCE_ERROR = 1e-15  # the relative rounding of a distance


@lru_cache
def _spread(size: int, count: int, seed: int) -> tuple[Array, Array]:
    """Exponents in [−1, 1], denser near 0, and for each start whether it is per capita.

    In a third of the starts all states are of about one size.
    """
    random = np.random.default_rng(seed)
    even = (random.permuted(np.tile(np.arange(count), (size, 1)), axis=1) + 0.5) / count * 2 - 1
    even[:, ::3] = even[0, ::3] + 0.1 * (even[:, ::3] - even[0, ::3])
    return even * (0.35 + 0.65 * even**2), np.arange(count) % 2.0


@lru_cache
def _nearby(size: int, count: int) -> tuple[Array, Array, Array]:
    """Pairs among `count` points, shares of the way between them, and factors for each state."""
    random = np.random.default_rng(count)
    pairs, shares = random.integers(count, size=(2, _NEARBY)), random.random(_NEARBY)
    return (
        pairs,
        shares,
        np.exp(random.normal(size=(size, _NEARBY)) * 10 ** random.uniform(-3, 0.3, _NEARBY)),
    )


def positive_starts(system: System, count: int, seed: int = 0) -> tuple[Array, Array]:
    least, greatest = system.magnitudes
    exponents, per_capita = _spread(system.equations.size, count, seed)
    return np.exp(exponents * (3 + 1.2 * math.log(greatest / least))), per_capita


def _starts_of_own_sizes(system: System) -> tuple[Array, Array]:
    """A saturating term has a slope only near its own constants, which a wide spread can miss."""
    numbers = (*system.equations.constants, *system.values.values())
    sizes = np.unique(np.round(np.log([abs(number) for number in numbers if number] or [1.0])))
    exponents, per_capita = _spread(system.equations.size, 24 * len(sizes), 2)
    return np.exp(np.repeat(sizes, 24) + exponents), per_capita


class _Multistart:
    def __init__(self, system: System, positive: bool) -> None:
        self.system, self.positive = system, positive
        self.found: list[Equilibrium] = []

    def run(self, starts: Array, per_capita: Array, patience: int) -> bool:
        """Whether anything new was found."""
        return self.take(self.ends(self.system.equations.steady, starts, per_capita, patience))

    def ends(self, field: DoubleFunction, starts: Array, per_capita: Array, patience: int) -> Array:
        rest = field.bind(self.system.values)
        if not self.system.equations.is_reused:
            return converge(field, starts, rest, per_capita, patience)
        from oracle.routes.numeric.equilibria import compiled_newton

        return compiled_newton.converge(field, starts, rest, per_capita, patience)

    def look_beside_poles(self, starts: Array, per_capita: Array) -> bool:
        """Such an equilibrium has a tiny basin, unless the equations are cleared of divisors."""
        if (cleared := self.system.equations.cleared) is None:
            return False
        rest = cleared.bind(self.system.values)
        ends = self.ends(cleared, starts, per_capita, 24)
        ends = ends[:, np.isfinite(ends).all(axis=0)]
        ends -= newton_step(cleared, ends, rest, np.zeros(ends.shape[1]))[0]
        # The cleared equations also hold where the true ones are 0/0, and nothing is regular.
        return self.take(ends, regular_only=True)

    def take(self, ends: Array, regular_only: bool = False) -> bool:
        lowest = 0 if self.positive else -LARGEST_STATE
        ends = ends[:, ((ends > lowest) & (ends < LARGEST_STATE)).all(axis=0)]
        before, failures = len(self.found), 0
        for known in self.found:
            ends = ends[:, ~known.covers(ends)]
        while ends.size and failures < 60:
            start = ends[:, 0]
            ends = ends[:, (abs(ends - ends[:, :1]) > _SAME_END * abs(ends)).any(axis=0)]
            new = verify(self.system, start, self.positive)
            if regular_only and not (new and new.is_regular):
                failures += 4
            elif new is None or not self._add(new):
                failures += 1
            elif not new.isolated:
                failures += 20
            if new is not None and ends.size:
                ends = ends[:, ~new.covers(ends)]
        return len(self.found) > before

    def _add(self, new: Equilibrium) -> bool:
        if self.positive and not new.is_positive:
            return False
        if self.found:
            values, errors = np.array([known.point for known in self.found]).swapaxes(0, 1)
            if (abs(values - new.point.value) <= errors + new.point.error).all(axis=1).any():
                return False
        if len(self.found) >= _MOST_EQUILIBRIA:
            raise Undecided("there are too many equilibria to list")
        self.found.append(new)
        return True

    def look_nearby(self) -> bool:
        """Starts between and beside those found: a saddle's basin can be narrow."""
        points = np.array([known.point.value for known in self.found]).T
        pairs, shares, jitter = _nearby(*points.shape)
        first, second = points[:, pairs].swapaxes(0, 1)
        return self.run((first + shares * (second - first)) * jitter, np.arange(_NEARBY) % 2.0, 12)

    @property
    def is_isolated(self) -> bool:
        return all(known.isolated for known in self.found)


class _NearestMultistart(_Multistart):
    """Passes over what lies further from `target` than an equilibrium that is known."""

    def __init__(self, system: System, target: Array) -> None:
        super().__init__(system, positive=False)
        self.target = target

    def distance(self, known: Equilibrium) -> float:
        return float(np.linalg.norm(known.point.value - self.target))

    @property
    def radius(self) -> float:
        return min(map(self.distance, self.found), default=math.inf)

    def take(self, ends: Array, regular_only: bool = False) -> bool:
        distances = np.linalg.norm(ends - self.target[:, None], axis=0)
        order, new, start = np.argsort(distances), False, 0
        while start < len(order) and distances[order[start]] <= 1.01 * self.radius:
            stop = np.searchsorted(distances[order], 1.01 * distances[order[start]], "right")
            new |= super().take(ends[:, order[start:stop]], regular_only)
            start = int(stop)
        return new

    def look_within(self, reach: Array | float, seed: int) -> bool:
        """Half of the starts fill the ball, and half crowd towards its centre."""
        random, size = np.random.default_rng(seed), len(self.target)
        count = 64 * min(size + 1, 6)
        directions = random.normal(size=(size, count))
        lengths = random.random(count) ** (1 / size)
        lengths[: count // 2] = 10 ** random.uniform(-4, 0, count // 2)
        offsets = directions * lengths / np.linalg.norm(directions, axis=0)
        return self.run(self.target[:, None] + reach * offsets, np.arange(count) % 2.0, 20)


def affine_equilibrium(system: System) -> Array | None:
    """Roughly, the only equilibrium that may have no zero state, if a linear system gives it."""
    if not system.equations.has_affine_rates:
        return None
    ones = np.ones(system.equations.size)
    field, jacobian = system.linearise(ones)
    slopes = jacobian - np.diag(field)
    if not abs(np.linalg.det(slopes)) > _REGULAR * abs(slopes).sum(axis=1).prod():
        return None
    return np.asarray(ones - np.linalg.solve(slopes, field))


def _key(numbers: Iterable[BoundedDual]) -> _Key:
    return tuple((x.value, x.error) for x in numbers)


def _coefficients(system: System) -> _Key:
    return _key(system.equations.steady.bind(system.parameters))


def _steady_system(equations: Equations, numbers: _Key) -> System:
    values = zip(equations.steady.parameters, starmap(BoundedDual, numbers), strict=True)
    return System(equations, dict(values))


def positive_equilibria(system: System) -> list[Equilibrium]:
    return list(_positive_equilibria(system.equations, _coefficients(system)))


@lru_cache(maxsize=4096)
def _positive_equilibria(equations: Equations, numbers: _Key) -> list[Equilibrium]:
    """Kept, since a search meets the same coefficients with other delays and in other claims."""
    system = _steady_system(equations, numbers)
    search, only = _Multistart(system, positive=True), back_substituted(system)
    if only == []:
        return []
    if only and all(x.error < _SHARP * x.value for x in only) and system.vanishes(only):
        return [Equilibrium(Bounded.of(only))]
    if only and search.take(Bounded.of(only).value[:, None], regular_only=True):
        return search.found
    point = affine_equilibrium(system)
    is_negative = point is not None and point.min() < -_NEGATIVE * max(abs(point).max(), 1)
    if is_negative or (point is not None and search.take(point[:, None])):
        return search.found
    least, greatest = system.magnitudes
    quick = equations.is_mild and equations.size <= 2 and greatest < _WIDE * least
    count = 48 * equations.size if quick else 400
    search.run(*positive_starts(system, count), 6 if quick else 20)
    if not search.found and not quick:
        search.run(*positive_starts(system, 2 * count, seed=1), 40)
    if not search.found and not quick:
        search.run(*_starts_of_own_sizes(system), 40)
    for _ in range(4):
        if not (len(search.found) > quick and search.is_isolated and search.look_nearby()):
            break
    return search.found


def _signed_starts(system: System, seed: int) -> tuple[Array, Array]:
    size = system.equations.size
    count = max(150 * min(size, 6), 2 * 2**size if size <= 12 else 0)
    starts, per_capita = positive_starts(system, count, seed)
    random = np.random.default_rng(seed)
    signs = np.where(random.random(starts.shape) < random.random(count) * 0.8, -1, 1)
    # Each pattern of zeros in turn, and as many starts again with none.
    present = (np.arange(count) // 2 >> np.arange(size)[:, None]) & 1
    both = np.hstack([starts * signs * present, (starts * signs)[:, :900]])
    return both, np.append(per_capita, per_capita[:900])


def _some_signed_starts(system: System, seed: int) -> tuple[Array, Array]:
    starts, per_capita = _signed_starts(system, seed)
    chosen = np.random.default_rng(seed).permutation(len(per_capita))[:600]
    return starts[:, chosen], per_capita[chosen]


def all_equilibria(system: System) -> list[Equilibrium]:
    return list(_all_equilibria(system.equations, _coefficients(system)))


@lru_cache(maxsize=1024)
def _all_equilibria(equations: Equations, numbers: _Key) -> list[Equilibrium]:
    """Rounds of fresh starts, until one adds nothing. A continuum ends the search."""
    system = _steady_system(equations, numbers)
    search, origin = _Multistart(system, positive=False), np.zeros(system.equations.size)
    # Newton's method cannot rest at zero under a root, where the slope is infinite.
    is_at_rest = system.vanishes([BoundedDual(0.0)] * len(origin))
    if is_at_rest and (known := verify_in_place(system, origin)):
        search.found.append(known)
    for seed in range(8):
        new = search.run(*_signed_starts(system, seed), 24)
        if not seed:
            search.look_beside_poles(*_some_signed_starts(system, seed))
        if search.found and (seed or not system.equations.is_mild):
            new |= search.look_nearby()
        if not search.is_isolated or (seed and not new):
            return search.found
    raise Undecided("more equilibria turn up in every search, so there may be no end to them")


def isolated(found: list[Equilibrium]) -> list[Bounded]:
    if not all(known.isolated for known in found):
        raise Undecided("the equilibria are not isolated")
    return sorted((known.point for known in found), key=lambda point: point.value.tolist())


def _listed(points: Sequence[Bounded]) -> str:
    return ", ".join("(" + ", ".join(f"{x:.6g}" for x in point.value) + ")" for point in points)


def _only_positive(system: System) -> Bounded:
    points = isolated(positive_equilibria(system))
    if not points:
        raise Undefined("there is no equilibrium with every state above zero")
    if len(points) > 1:
        raise Ambiguous(f"there are {len(points)} positive equilibria: {_listed(points)}")
    return points[0]


@lru_cache(maxsize=4096)
def _nearest(equations: Equations, numbers: _Key, point: _Key) -> Bounded:
    system, near = _steady_system(equations, numbers), list(starmap(BoundedDual, point))
    target = Bounded.of(near)
    if system.vanishes(near):
        own = verify(system, target.value)
        return own.point if own and own.is_regular and own.covers(target.value[:, None]) else target
    search = _NearestMultistart(system, target.value)
    search.look_within(abs(target.value[:, None]) + _LEAST_REACH, 0)
    for seed in range(8):
        # Starts of every size are needed only if the ball may take in states of every size.
        is_local = search.radius < 0.1 * abs(target.value).min()
        new = not is_local and search.run(*_some_signed_starts(system, seed), 24)
        if search.found:
            new |= search.look_within(search.radius, seed + 1)
        if not new and (search.found or seed):
            break
        if search.found and not min(search.found, key=search.distance).isolated:
            break
    found, distance = search.found, search.distance
    if not found:
        raise Undefined("there is no equilibrium")
    best = min(found, key=distance)
    isolated([known for known in found if distance(known) <= 1.01 * distance(best)])
    slack = best.point.error.sum() + target.error.sum() + _DISTANCE_ERROR * distance(best)
    ties = [e.point for e in found if distance(e) - distance(best) <= slack + e.point.error.sum()]
    if len(ties) > 1:
        raise Ambiguous(f"these equilibria are equally near: {_listed(ties)}")
    return best.point


def _given(system: System, formulas: tuple[Expr, ...]) -> Bounded:
    function = function_of(formulas)
    point = function.numbers(function.bind(system.parameters))
    if not all(math.isfinite(entry.value + entry.error) for entry in point):
        raise Undefined("the formulas for the equilibrium have no real value here")
    if not system.vanishes(point):
        raise Undefined("the point that the formulas give is not an equilibrium")
    return Bounded.of(point)


def the_chosen(system: System, setting: ParametrisedModel) -> Bounded:
    if setting.formulas is not None:
        return _given(system, setting.formulas)
    if setting.near is not None:
        near = _key(map(BoundedDual.of, setting.near))
        return _nearest(system.equations, _coefficients(system), near)
    return _only_positive(system)
