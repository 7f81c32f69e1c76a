"""Finds where roots meet the imaginary axis, by root tracking with adaptive bisection.

Between two samples each root is matched by its velocity. The step is halved until every root is
too far from the axis to reach it, or has a real part that is monotone or bends like a parabola.
A real function is tracked as a single root.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from oracle.errors import Undecided
from oracle.routes.numeric.arithmetic.doubles import ROUNDING, SPLIT

_RESOLUTION = 2e-14  # the shortest relative step: about a hundred doubles
_DEEP = 0.05  # a root that comes this much closer to the axis within a step may touch it
_CLEAR = 1e3  # a root is clear of the axis at this many times its error
_GOLDEN = (3 - math.sqrt(5)) / 2
_FEW = 8  # roots, up to which plain loops are quicker than arrays
_BLURRED = 1e3  # an error that grows by this factor shows a singular point
_SIMPLE = 1e-9  # a zero with a greater error, as a share of the step, may be multiple
_ASIDE = 1e-4  # the share of a step by which a singular point is avoided
_NOISY = 1e6  # a rise below this many errors has no shape that could be resolved


class TrackedRoot(NamedTuple):
    """One root at one value of the parameter."""

    place: float
    value: complex
    slope: complex
    error: float
    slope_error: float

    @property
    def is_right(self) -> bool:
        return self.value.real > self.error

    @property
    def is_on_axis(self) -> bool:
        return abs(self.value.real) <= self.error

    def ahead(self, place: float) -> complex:
        return self.value + (place - self.place) * self.slope


@dataclass(frozen=True)
class RootSample:
    """The roots near the axis and right of it, each as often as its multiplicity."""

    place: float
    roots: list[TrackedRoot]
    edge: float = -math.inf  # roots left of this may be missing

    @cached_property
    def gaps(self) -> list[float]:
        """The distance from each root to the next that can be told from it."""
        values = [root.value for root in self.roots]
        if len(values) > _FEW:
            distances = abs(np.subtract.outer(values, values))
            blur = np.array([[20 * root.error] for root in self.roots])
            return list(np.where(distances > blur, distances, np.inf).min(axis=1).tolist())
        return [
            min([gap for z in values if (gap := abs(z - value)) > 20 * error], default=math.inf)
            for _, value, _, error, _ in self.roots
        ]

    @property
    def unstable(self) -> int:
        return sum(root.is_right for root in self.roots)

    @property
    def clearance(self) -> float:
        """The distance from the axis to the nearest root."""
        return min((abs(root.value.real) for root in self.roots), default=math.inf)

    @property
    def on_axis(self) -> int:
        return sum(root.is_on_axis for root in self.roots)


class Crossing(NamedTuple):
    place: float
    error: float
    frequency: float
    frequency_error: float
    direction: int  # 0 for a touch


class RootTracker:
    """Roots that stay below the real axis are not reported. `floor` is a negligible length."""

    def __init__(self, sample: Callable[[float], RootSample], floor: float) -> None:
        self._sample, self._floor, self._budget = sample, floor, 0
        self._seen: list[RootSample] = []

    def between(self, first: RootSample, last: RootSample, budget: int = 3000) -> list[Crossing]:
        """`Undecided` if it takes more than `budget` further samples."""
        self._budget, self._seen = budget, [first, last]
        return sorted(self._between(first, last) or self._in_dip(first, last))

    def _in_dip(self, first: RootSample, last: RootSample) -> list[Crossing]:
        """A touch that slopes do not reveal, by golden-section search on the clearance."""
        if len(self._seen) == 2:
            return []
        seen = sorted(self._seen, key=lambda sample: sample.place)
        k = min(range(len(seen)), key=lambda j: seen[j].clearance)
        is_deep = seen[k].clearance < _DEEP * max(first.clearance, last.clearance)
        is_noise = any(abs(r.value.real) <= _CLEAR * r.error for r in first.roots + last.roots)
        if is_noise or not (is_deep and 0 < k < len(seen) - 1):
            return []
        low, best, high = seen[k - 1 : k + 2]
        while not best.on_axis and high.place - low.place > self._resolution(best.place):
            if best.unstable != first.unstable:
                return self._between(low, best) + self._between(best, high)
            # A convex function stays above the chords through `best`, continued beyond it.
            left, right = best.place - low.place, high.place - best.place
            falls = low.clearance - best.clearance, high.clearance - best.clearance
            fall = max(falls[0] * right / left, falls[1] * left / right) if left and right else None
            if fall is not None and 2 * fall < best.clearance:
                return []
            new = self._look(best.place + _GOLDEN * (right if right > left else -left))
            one, other = sorted((best, new), key=lambda sample: sample.place)
            low, best, high = (
                (low, one, other) if one.clearance < other.clearance else (one, other, high)
            )
        error = self._resolution(best.place)
        touching = [r for r in best.roots if r.is_on_axis or abs(r.value.real) == best.clearance]
        return [self._touch(root, error, last.place - first.place) for root in touching]

    def _touch(self, turn: TrackedRoot, error: float, width: float) -> Crossing:
        """The error grows until the root is seen to come and to go, as a touch may be flat."""

        def is_clear(place: float) -> bool:
            roots = self._look(place).roots
            root = min(roots, key=lambda r: abs(r.value - turn.ahead(place)), default=turn)
            return not root.is_on_axis or abs(root.slope.real) > root.slope_error

        error = max(error, 2 * ROUNDING * max(abs(turn.place), self._floor))
        while error < width and not (is_clear(turn.place - error) and is_clear(turn.place + error)):
            error *= 3
        return _crossing(turn, turn.place, error, 0)

    def _look(self, place: float) -> RootSample:
        self._budget -= 1
        if self._budget < 0:
            raise Undecided(f"the roots could not be followed near {place:.6g}")
        self._seen.append(self._sample(place))
        return self._seen[-1]

    def _resolution(self, place: float) -> float:
        return _RESOLUTION * max(abs(place), self._floor)

    def _between(self, first: RootSample, last: RootSample) -> list[Crossing]:
        pairs = _matches(first, last)
        if pairs is not None:
            return [crossing for start, end in pairs for crossing in self._follow(start, end)]
        width = last.place - first.place
        if width <= self._resolution(first.place):
            return _jump(first, last)
        middle = self._look(first.place + SPLIT * width)
        if middle.on_axis > max(first.on_axis, last.on_axis):
            # A touch is seen only from both sides, so it must lie inside a step.
            middle = self._look(first.place + SPLIT**1.5 * width)
        return self._between(first, middle) + self._between(middle, last)

    def _root_at(self, place: float, start: TrackedRoot, end: TrackedRoot) -> TrackedRoot:
        expected = _hermite(start, end, place)
        roots = self._look(place).roots
        if not roots:
            raise Undecided(f"a root was lost near {place:.6g}")
        return min(roots, key=lambda root: abs(root.value - expected))

    def _follow(self, start: TrackedRoot, end: TrackedRoot) -> list[Crossing]:
        """The crossings of one root whose real part has at most one extremum."""
        turns = start.slope.real * end.slope.real < 0
        if not turns or any(abs(r.slope.real) <= r.slope_error for r in (start, end)):
            return self._monotone(start, end)
        turn, error = self._extremum(start, end)
        if turn.is_on_axis and not (start.is_on_axis or end.is_on_axis):
            return [self._touch(turn, error, end.place - start.place)]
        return self._monotone(start, turn) + self._monotone(turn, end)

    def _extremum(self, start: TrackedRoot, end: TrackedRoot) -> tuple[TrackedRoot, float]:
        """Exactly if it is on the axis, and otherwise well enough to tell its side."""
        curvature = (end.slope.real - start.slope.real) / (end.place - start.place)
        low, high, previous = start, end, start
        place = start.place - start.slope.real / curvature
        for _ in range(60):
            turn = self._root_at(place, low, high)
            slope = turn.slope.real
            error = 2 * (abs(slope) + turn.slope_error) / abs(curvature)
            is_off_axis = abs(turn.value.real) > turn.error + error * abs(slope)
            if is_off_axis or abs(slope) <= turn.slope_error:
                break
            low, high = (turn, high) if slope * start.slope.real > 0 else (low, turn)
            change = slope - previous.slope.real
            place -= slope * (turn.place - previous.place) / change if change else math.inf
            if not low.place < place < high.place:
                place = (low.place + high.place) / 2
            previous = turn
        return turn, error

    def _monotone(self, start: TrackedRoot, end: TrackedRoot) -> list[Crossing]:
        if start.is_right == end.is_right:
            return []
        direction, width = 1 if end.is_right else -1, end.place - start.place
        for root in (start, end):
            if root.is_on_axis:
                # A root that merely fades into the noise has crossed nothing.
                rise = abs(end.value.real - start.value.real)
                if rise < _CLEAR * root.error:
                    return []
                speed = max(abs(root.slope.real), math.sqrt(root.error * rise) / width)
                error = 2 * root.error / speed if speed else 0.0
                return [_crossing(root, root.place, error, direction)]
        return [self._zero(start, end, direction)]

    def _zero(self, low: TrackedRoot, high: TrackedRoot, direction: int) -> Crossing:
        """Newton's method on the real part, kept inside the bracket."""
        width = high.place - low.place
        root = min(low, high, key=lambda r: abs(r.value.real))
        for _ in range(120):
            step = -root.value.real / root.slope.real if root.slope.real else math.inf
            place = root.place + step
            close = abs(root.value.real) <= 4 * root.error
            # What a step leaves undone is its length times the change in slope along it.
            bend = (abs(low.slope) + abs(high.slope)) / width
            undone = abs(step) * (root.slope_error + 10 * bend * abs(step))
            if close or undone < 0.05 * root.error or abs(step) <= 2 * ROUNDING * abs(place):
                break
            if high.place - low.place <= self._resolution(low.place):
                return _crossing(root, root.place, high.place - low.place, direction)
            if low.place < place < high.place:  # the cubic through both ends does better still
                place -= _hermite(low, high, place).real / root.slope.real
            if not low.place < place < high.place:
                place = (low.place + high.place) / 2
            try:
                root = self._root_at(place, low, high)
            except Undecided:
                if found := self._from_beside(place, low, high, width, direction):
                    return found
                raise
            is_blurred = root.is_on_axis and root.error > _BLURRED * max(low.error, high.error)
            if is_blurred and (found := self._from_beside(place, low, high, width, direction)):
                return found
            low, high = (low, root) if root.value.real * direction > 0 else (root, high)
        else:
            raise Undecided(f"a crossing near {root.place:.6g} could not be located")
        error = root.error / abs(root.slope.real) if root.slope.real else width
        if error > _SIMPLE * width:
            return _crossing(root, root.place, min(4 * (error + abs(step)), width), direction)
        return _crossing(root, place, error, direction)

    def _from_beside(
        self, place: float, low: TrackedRoot, high: TrackedRoot, width: float, direction: int
    ) -> Crossing | None:
        """Where two branches cross, the equilibrium and so the roots are lost in noise.

        The zero is then read from the tangents a little way off on each side, if they agree.
        """
        offset = _ASIDE * width
        roots = [self._root_at(place + way * offset, low, high) for way in (-1, 1)]
        if not all(root.slope.real * direction > root.slope_error for root in roots):
            return None
        first, last = (root.place - root.value.real / root.slope.real for root in roots)
        noise = max((r.error + offset * r.slope_error) / abs(r.slope.real) for r in roots)
        bend = abs(roots[1].slope.real / roots[0].slope.real - 1) * offset
        error = 2 * (noise + bend) + abs(last - first)
        if max(error, abs(first - place)) > 0.5 * offset:
            return None
        return _crossing(roots[0], first, error, direction)


def _crossing(root: TrackedRoot, place: float, error: float, direction: int) -> Crossing:
    error += 2 * ROUNDING * abs(place)
    frequency_error = root.error + error * (abs(root.slope.imag) + root.slope_error)
    return Crossing(place, error, root.ahead(place).imag, frequency_error, direction)


def _hermite(start: TrackedRoot, end: TrackedRoot, place: float) -> complex:
    t = (place - start.place) / (end.place - start.place)
    chord = (1 - t) * start.value + t * end.value
    forward, backward = start.ahead(end.place) - end.value, end.ahead(start.place) - start.value
    return chord + t * (1 - t) * ((1 - t) * forward + t * backward)


def _jump(first: RootSample, last: RootSample) -> list[Crossing]:
    """Roots that collide on the axis cannot be matched, so the change in their count is used."""
    change = last.unstable - first.unstable
    more = last if change > 0 else first
    right = sorted((r for r in more.roots if r.is_right), key=lambda r: r.value.real)
    width, direction = last.place - first.place, 1 if change > 0 else -1
    crossings = []
    for _, z, _, error, _ in right[: abs(change)]:
        error = error + 4 * z.real if z.imag else 0.0
        crossings.append(Crossing(first.place + width / 2, 4 * width, z.imag, error, direction))
    return crossings


def _matches(first: RootSample, last: RootSample) -> list[tuple[TrackedRoot, TrackedRoot]] | None:
    """The roots that may meet the axis, each at both ends. None if the step is too long to tell."""
    middle = (first.place + last.place) / 2
    free = {k: root.ahead(middle) for k, root in enumerate(last.roots)}
    watched, unmatched = [], []
    for start, gap in zip(first.roots, first.gaps, strict=True):
        if not free:
            unmatched.append(start)
            continue
        expected = start.ahead(middle)
        k = min([(abs(place - expected), k) for k, place in free.items()])[1]
        end = last.roots[k]
        # By how much each end's tangent misses the other end.
        forward, backward = start.ahead(end.place) - end.value, end.ahead(start.place) - start.value
        miss = max(abs(forward), abs(backward))
        if miss > 0.3 * min(gap, last.gaps[k]):
            unmatched.append(start)
            continue
        del free[k]
        if _keeps_clear(start, end, max(abs(forward.real), abs(backward.real))):
            continue
        if not _is_simple(start, end, forward.real, backward.real):
            return None
        if max(start.value.imag, end.value.imag) + miss >= -start.error:
            watched.append((start, end))
    if not (free or unmatched):
        return watched
    arrived = [last.roots[k] for k in free]
    far = all(_is_far(r, last) for r in unmatched) and all(_is_far(r, first) for r in arrived)
    if far and sum(r.is_right for r in unmatched) == sum(r.is_right for r in arrived):
        return watched
    return None


def _is_far(root: TrackedRoot, other: RootSample) -> bool:
    """Whether a root with no match is too slow to reach the axis, or is just leaving the view."""
    if max(root.value.real, root.ahead(other.place).real) < other.edge / 2:
        return True
    return abs(root.value.real) > root.error + 2 * abs(root.ahead(other.place) - root.value)


def _keeps_clear(start: TrackedRoot, end: TrackedRoot, bend: float) -> bool:
    room = min(abs(start.value.real) - start.error, abs(end.value.real) - end.error)
    return start.value.real * end.value.real > 0 and room > bend


def _is_simple(start: TrackedRoot, end: TrackedRoot, first: float, second: float) -> bool:
    """Whether the real part is nearly straight, nearly a parabola, or mostly rounding error.

    Its tangents miss the other end by `first` and `second`.
    """
    errors = start.error + end.error
    noise = errors + (end.place - start.place) * (start.slope_error + end.slope_error)
    rise = abs(end.value.real - start.value.real)
    if max(abs(first), abs(second)) <= 0.3 * rise + noise:
        return True
    if start.value.real * end.value.real < 0 and rise < _NOISY * errors:
        return True
    return abs(first - second) <= 0.1 * abs(first + second)
