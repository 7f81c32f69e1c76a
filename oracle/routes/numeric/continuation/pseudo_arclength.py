"""Pseudo-arclength continuation of any F(x, p) = 0, to the end of a range of p or to a fold.

Keller (1977), Numerical solution of bifurcation and nonlinear eigenvalue problems. The corrector
holds the coordinate that moves most, as in Rheinboldt and Burkardt (1983), A locally parameterized
continuation process, ACM Trans. Math. Software 9. A "state" is any entry of x.
"""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from oracle.routes.numeric.arithmetic.doubles import LARGEST_STATE, ROUNDING, Array
from oracle.routes.numeric.continuation.curve import TINY, Curve, Node

# How far beyond the model's own numbers an unbounded range is searched, and zero approached.
_REACH = 1e9
_PARAMETER_STEP, _FAR_STEP, _STATE_STEP = 0.4713, 1.3791, 1.5
_MOST_STEPS = 4000
# Where p moves this little as a state changes by its own size, the branch has all but ended.
_VERTICAL = 1e-11
_CLEAR = 1e-4  # nothing is read off this close, relatively, to where a curve was lost
# Beyond this size of its argument a function such as exp or tanh has no feature left, and one
# such as sin is no longer followed wave by wave.
_SATURATED = 12.0
_UNDERFLOWING = 250.0  # beyond this argument, the complex step loses the slope of exp
_STEEP = 1e-4  # a dp/ds below this may be the approach to a fold or an asymptote
_SHORT, _SHORTEST = 1e-4, 1e-14  # shares of a full step that show trouble, and failure
_AT_FOLD, _NEAR_FOLD = 1e-14, 1e-6  # the dp/ds that is sought at a fold, and that is accepted
_EDGE_GAPS = (1e-13, 1e-11, 1e-9)  # relative distances at which the edge of the domain is sought
_ORDINARY = 1e3  # within this factor of F's own numbers, steps in p are short
_FLOOR, _FLOOR_AT_ZERO = 1e-9, 1e-3  # first floors: relative to the largest state, and absolute
_SWING = 1e-2  # a later floor, as a share of the state's range
_ABOVE_NOISE, _ABOVE_CAP = 1e9, 1e3  # noise raises a floor, so that the corrector can converge
_BLURRED = 1e-8  # a state with this relative error has lost half its digits
_CHORD_ERROR, _PLACE_ERROR = 1e-11, 1e-13  # what the corrector leaves in a step, and in its p
_FLATTENING = 1e-3  # a dp/ds, or a fall in it, from which on steps are more cautious
_TAIL_ERROR = 1e-3  # the least relative error of an extrapolated end
_POLE = 1e-10  # a smaller dp/ds at the end of a formula's domain shows a pole, not a fold


class BranchEnd(NamedTuple):
    """range: the range's own end. limit: as far as an unbounded range was searched.
    lost: as far as the curve could be followed."""

    kind: Literal["range", "limit", "fold", "boundary", "lost"]
    place: float
    error: float = 0.0
    unsearched: float = 0.0  # how far short of the range's end doubles gave out


def first_node(curve: Curve, seed: Array) -> Node | None:
    """None if ∂F/∂x is singular there."""
    floor = np.full(len(seed), TINY)
    floor[-1] = curve.magnitudes[0] / _REACH
    if not curve.positive:
        floor[:-1] += _FLOOR * abs(seed[:-1]).max(initial=0) * (seed[:-1] != 0)
        floor[:-1] += _FLOOR_AT_ZERO * (seed[:-1] == 0) * (not curve.is_explicit)
    return curve.solve(seed, floor, -1)


class Continuation:
    """From `start` towards p = `goal`. `nodes` are those passed, and `end` is why it stopped.

    To go round a fold, continue from `beyond_fold` towards a goal on the side just left.
    """

    beyond_fold: Node | None = None

    def __init__(self, curve: Curve, start: Node, goal: float, longest: float) -> None:
        self.curve, self.goal, self.longest = curve, goal, longest
        self.sign = 1.0 if goal >= start.place else -1.0
        least, greatest = curve.magnitudes
        self.near, self.far = least / _ORDINARY, _ORDINARY * max(greatest, abs(start.place))
        self.largest = abs(start.u)
        self.nodes = [self._with_floors(start._replace(tangent=self.sign * start.velocity))]
        self.end = self._within_range(self._continue())

    def _with_floors(self, node: Node) -> Node:
        """A state that may change sign needs a floor, or it would take for ever to reach zero."""
        if self.curve.positive:
            return node
        self.largest = np.maximum(self.largest, abs(node.u))
        cap = np.where(self.largest > 0, _SWING * self.largest, np.inf)
        swing = np.fmin(_SWING * abs(node.velocity) * node.units[-1], cap)
        above_noise = np.fmin(_ABOVE_NOISE * self.curve.noise(node), _ABOVE_CAP * cap)
        floor = np.maximum(swing, above_noise) + TINY
        floor[-1] = node.floor[-1]
        return node._replace(floor=floor)

    def _continue(self) -> BranchEnd:
        share = 0.5
        for _ in range(_MOST_STEPS):
            node = self.nodes[-1]
            if (end := self._reached(node)) is not None:
                return end
            length = share * self._longest_step(node)
            if length * dp_ds(node) < 4 * ROUNDING or share < _SHORTEST:
                return self._stalled()
            following, misfit = self._step(node, length)
            if following is None:
                if (end := self._precision_limit(node, share)) is not None:
                    return end
                share /= 2.2
            elif following.tangent[-1] * self.sign < 0:
                self.beyond_fold = following
                return self._fold(node, following)
            else:
                self.nodes.append(self._with_floors(following))
                share = min(1.0, share * (2.0 if misfit < 0.4 else 1.0))
        return self._lost()

    def _precision_limit(self, node: Node, share: float) -> BranchEnd | None:
        """After a failed step: whether doubles can go no further towards 0 or infinity."""
        if self.goal == 0 and abs(node.place) < node.floor[-1]:
            return BranchEnd("range", self.goal)
        if not (share < _SHORT and dp_ds(node) > _STEEP):
            return None
        if self.goal == 0 and abs(node.place) < self.near:  # an equation cancels, as 1 − exp(−p)
            return BranchEnd("range", self.goal, unsearched=abs(node.place))
        underflows = any(abs(value) > _UNDERFLOWING for value, _ in self.curve.arguments(node))
        return BranchEnd("limit", node.place) if underflows and math.isinf(self.goal) else None

    def _lost(self) -> BranchEnd:
        """What lies well before the trouble can still be used."""
        last = self.nodes[-1]
        margin = _CLEAR * last.units[-1]
        while len(self.nodes) > 1 and abs(self.nodes[-1].place - last.place) < margin:
            self.nodes.pop()
        return BranchEnd("lost", self.nodes[-1].place)

    def _reached(self, node: Node) -> BranchEnd | None:
        if node.place == self.goal:
            return BranchEnd("range", self.goal)
        if math.isinf(self.goal) and self.sign * node.place > self.far:
            is_blurred = (
                self.curve.positive and (self.curve.noise(node) > _BLURRED * node.units).any()
            )
            if is_blurred or self.sign * node.place > self.far * _REACH / _ORDINARY:
                return BranchEnd("limit", node.place)
        sizes, usual = node.units[:-1], 1.0 if self.curve.positive else self.largest[:-1]
        if (sizes > LARGEST_STATE).any() or (sizes < usual / LARGEST_STATE).any():
            if math.isinf(self.goal):
                return BranchEnd("limit", node.place)
            left, whole = (abs(self.goal - n.place) for n in (node, self.nodes[0]))
            if left < 0.1 * whole and dp_ds(node) > _STEEP:  # like exp(−1/p)
                return BranchEnd("range", self.goal, unsearched=left)
            return self._stalled()
        is_vertical = len(self.nodes) > 3 and dp_ds(node) < _VERTICAL
        if is_vertical and dp_ds(self.nodes[-2]) < 100 * _VERTICAL:
            return self._asymptote()
        return None

    def _longest_step(self, node: Node) -> float:
        ordinary = self.near < abs(node.place) < self.far
        most = min(_PARAMETER_STEP if ordinary else _FAR_STEP, self.longest / node.units[-1])
        rate, before = dp_ds(node), self.nodes[-2] if len(self.nodes) > 1 else node
        longest = min(_STATE_STEP, most / (rate + TINY))
        if 0 < rate < _FLATTENING and rate < dp_ds(before):
            # An asymptote must be seen coming before dp/ds is lost in rounding.
            fall = math.log(dp_ds(before) / rate)
            longest = min(longest, 4 * abs(before.lengths_to(node.u)).max() / fall)
        # A bump such as exp(−(p − 3)²/ε) shows from afar only in the function's argument.
        for value, slope in self.curve.arguments(node):
            if slope and (abs(value) < _SATURATED or value * slope < 0):
                longest = min(longest, max(2.0, (abs(value) - _SATURATED) / 2) / abs(slope))
        return float(longest)

    def _step(self, node: Node, length: float) -> tuple[Node | None, float]:
        """The next node, unless it strays from the prediction, and its share of what is allowed."""
        direction = node.direction()
        guess = node.moved(length * direction)
        pinned = -1 if self.curve.is_explicit or dp_ds(node) > 0.5 else int(abs(direction).argmax())
        if self.sign * (guess[-1] - self.goal) >= 0:
            guess[-1] = self.goal
            length = node.lengths_to(guess)[-1] / direction[-1]
            guess, pinned = np.append(node.moved(length * direction)[:-1], self.goal), -1
        found = self.curve.solve(guess, node.floor, pinned)
        if found is None or self.sign * (found.place - self.goal) > 0:
            return None, math.inf
        found = found._replace(tangent=found.tangent * np.sign(direction[pinned]))
        chord, turned = node.lengths_to(found.u), found.direction()
        turned *= direction[pinned] / turned[pinned]
        misfit = max(
            abs(chord - length * direction).max() / (0.15 * length + _CHORD_ERROR),
            abs(turned - direction).max() / 0.35,
        )
        # Two folds within a step would show as too little progress in p.
        slowest = min(self.sign * direction[-1], self.sign * turned[-1])
        lags_behind = slowest > 0 and self.sign * chord[-1] < 0.7 * length * slowest - _PLACE_ERROR
        return (found if misfit <= 1 and not lags_behind else None), misfit

    def _fold(self, before: Node, after: Node) -> BranchEnd:
        """Regula falsi for dp/dx = 0, along the state that moves most."""
        pinned = int(abs(before.direction()[:-1]).argmax())
        ends = [before, after]
        rates = [node.tangent[-1] / node.tangent[pinned] for node in ends]
        best = before
        for _ in range(60):
            weight = rates[0] / (rates[0] - rates[1])
            guess = ends[0].u + weight * (ends[1].u - ends[0].u)
            found = self.curve.solve(guess, before.floor, pinned)
            if found is None:
                break
            best, side = found, int(found.tangent[-1] * rates[0] < 0)
            ends[side], rates[side] = found, found.tangent[-1]
            if dp_ds(found) < _AT_FOLD:
                break
            rates[1 - side] *= 0.5 if dp_ds(found) > _FLATTENING * dp_ds(before) else 0.99
        if dp_ds(best) > _NEAR_FOLD:
            return self._lost()
        tangent = best.tangent * np.sign(before.tangent[pinned])
        self.nodes.append(best._replace(tangent=np.append(tangent[:-1], self.sign * TINY)))
        # The curve lies to one side of its tangent, and the fold is between the two ends.
        beyond = abs(best.tangent[-1] * (ends[1].u[pinned] - ends[0].u[pinned]))
        error = self.curve.noise(best, pinned)[-1] + beyond
        return BranchEnd("fold", best.place, float(error))

    def _asymptote(self) -> BranchEnd:
        """A state tends to zero or infinity while p converges. The rest is a geometric tail."""
        nodes = self.nodes[:-4:-1]
        pinned = int(abs(nodes[0].direction()[:-1]).argmax())
        rates = [abs(n.u[pinned] * n.tangent[-1] / n.tangent[pinned]) for n in nodes]
        decays = [
            math.log(rates[k + 1] / rates[k])
            / abs(math.log(abs(nodes[k].u[pinned] / nodes[k + 1].u[pinned])))
            for k in (0, 1)
        ]
        tail = rates[0] / max(decays[0], 0.05)
        doubt = 10 * abs(decays[1] - decays[0]) / max(decays[0], 0.05) + _TAIL_ERROR
        noise = self.curve.noise(nodes[0], pinned)
        if self.curve.is_explicit:
            noise[-1] = noise[pinned] / abs(nodes[0].velocity[pinned])
        place = nodes[0].place + self.sign * tail
        error = min(doubt, 20) * tail + 2 * noise[-1] + 4 * ROUNDING * abs(place)
        return BranchEnd("boundary", place, float(error))

    def _stalled(self) -> BranchEnd:
        node = self.nodes[-1]
        unit = float(node.units[-1])
        for gap in _EDGE_GAPS:
            beyond = np.append(node.point, node.place + self.sign * gap * unit)
            if not self.curve.is_defined(beyond):
                turns = self.curve.is_explicit and _POLE < dp_ds(node) < _STEEP
                return BranchEnd("fold" if turns else "boundary", node.place, gap * unit)
        for gap in _EDGE_GAPS:
            # A state may reach the edge of its domain as a power of the distance, as x of √x does.
            if not self.curve.is_defined(node.u + self.sign * gap * unit * node.velocity):
                return BranchEnd("boundary", node.place, 20 * gap * unit)
        if math.isinf(self.goal) and self.sign * node.place > self.far / 100:
            return BranchEnd("limit", node.place)
        if self.goal == 0 and abs(node.place) < self.near * 10:
            return BranchEnd("range", self.goal)
        if len(self.nodes) > 3 and all(dp_ds(n) < _STEEP for n in self.nodes[-3:]):
            return self._asymptote()
        return self._lost()

    def _within_range(self, end: BranchEnd) -> BranchEnd:
        """A branch that ends where the range does has simply come to the range's end."""
        slack = end.error + 4 * ROUNDING * abs(end.place)
        if end.kind != "limit" and self.sign * (self.goal - end.place) <= slack:
            return BranchEnd("range", self.goal)
        return end


def dp_ds(node: Node) -> float:
    """1 where p moves most, and 0 where the curve is vertical."""
    return float(abs(node.direction()[-1]))
