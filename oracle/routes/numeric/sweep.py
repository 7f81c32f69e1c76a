"""The stretches of any parameter, by tracking roots along a branch of equilibria."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from oracle.errors import Undecided
from oracle.routes.numeric.branch import Branch
from oracle.routes.numeric.curve import Node
from oracle.routes.numeric.doubles import SPLIT, Array
from oracle.routes.numeric.motion import Crowded, movers_of, roots_near_axis
from oracle.routes.numeric.pencil import Pencil
from oracle.routes.numeric.polish import Root
from oracle.routes.numeric.spectrum import Spectrum, State, state_of
from oracle.routes.numeric.tracker import Crossing, Mover, Sample, Tracker
from oracle.routes.numeric.windows import TooManyRoots

# With more unstable pairs than this, single crossings are no longer followed: only that the
# state is still unstable is checked, at each node. They are followed again well before it ends.
_CROWD, _SAFE = 24, 12
_DIFFERENCE = 1e-5


class Reading(NamedTuple):
    """The state at one place. Unless `followed`, crossings just before it went unrecorded."""

    place: float
    state: State
    followed: bool = True


def _reading(sample: Sample) -> Reading:
    return Reading(sample.place, state_of(Root(m.value, 1, m.error) for m in sample.movers))


class Sweep:
    def __init__(self, branch: Branch) -> None:
        self.branch, self.curve = branch, branch.curve
        self.tracker = Tracker(self.sample, branch.floor)
        places = branch.places()
        self.covered = (places[0], places[-1])

    def _spectrum(self, node: Node) -> Spectrum:
        point = self.curve.bounded(node).numbers()[:-1]
        return Spectrum(self.curve.system.at(self.curve.p, node.place).pencil(point))

    def state_at(self, place: float) -> State:
        return self._spectrum(self.branch.at(place)).state

    def sample(self, place: float, crowd: float = math.inf) -> Sample:
        node = self.branch.at(place)
        spectrum, movers, edge = self._spectrum(node), [], -math.inf
        # ∂Δ/∂p is a central difference along the tangent, so it includes the equilibrium's motion.
        shift = _DIFFERENCE * node.direction() * node.units
        if place == 0:
            shift = node.velocity * 1e-7 * self.curve.system.magnitudes[0]
        sides = [self._plain_pencil(node.u + shift), self._plain_pencil(node.u - shift)]
        width = 2 * float(shift[-1])
        if not all(np.isfinite(side.matrices).all() for side in sides):
            sides = [
                s if np.isfinite(s.matrices).all() else self._plain_pencil(node.u) for s in sides
            ]
            width /= 2
        for states, block in zip(spectrum.parts, spectrum.blocks, strict=True):
            scales = spectrum.pencil.restricted(states).merged().balancing()
            roots, left = roots_near_axis(block, crowd)
            ahead, behind = (side.restricted(states).scaled(scales) for side in sides)

            def change(z: Array, ahead: Pencil = ahead, behind: Pencil = behind) -> Array:
                return ahead.change_from(behind, z) / width

            movers += movers_of(block, roots, place, change, 2 / abs(width))
            edge = max(edge, left)
        return Sample(place, movers + [_mirrored(m) for m in movers if m.value.imag], edge)

    def _plain_pencil(self, u: Array) -> Pencil:
        return self.curve.system.at(self.curve.p, float(u[-1])).plain_pencil(u[:-1])

    def _glance(self, place: float) -> Sample | None:
        """None where the roots are too many to follow, and some are unstable."""
        try:
            return self.sample(place, _CROWD)
        except Crowded:
            return None
        except TooManyRoots:
            if self.state_at(place) == "unstable":
                return None
            raise

    def _is_fringe(self, place: float, side: int) -> bool:
        """Whether this is far out on an unbounded range, or next to an end that may be singular."""
        end = self.branch.last if side > 0 else self.branch.first
        least, greatest = self.curve.system.magnitudes
        if end.kind == "limit":
            return side * place > 10 * greatest
        return abs(place - end.place) < 1e-4 * (abs(end.place) or least)

    def findings(self) -> Iterator[Crossing | Reading]:
        """In order of p."""
        pending = self.branch.places()[::-1]
        previous: tuple[float, Sample | None] | None = None
        while pending:
            place = pending.pop()
            try:
                sample = self._glance(place)
                if previous is not None and not _can_join(previous[1], sample):
                    if place - previous[0] < 1e-9 * abs(place):
                        raise TooManyRoots
                    pending += [place, previous[0] + SPLIT * (place - previous[0])]
                    continue
                last = previous[1] if previous else None
                crossings = self.tracker.between(last, sample) if last and sample else []
            except Undecided as reason:
                if previous is None and pending and self._is_fringe(place, -1):
                    self.covered = (pending[-1], self.covered[1])
                    continue
                if previous is None or not self._is_fringe(place, 1):
                    raise type(reason)(f"at {self.curve.p} = {place:.6g}, {reason}") from None
                self.covered = (self.covered[0], previous[0])
                return
            yield from _upper(crossings)
            followed = sample is not None and (previous is None or previous[1] is not None)
            yield Reading(place, _reading(sample).state if sample else "unstable", followed)
            previous = place, sample


def _can_join(first: Sample | None, second: Sample | None) -> bool:
    """A crowded place may only lie next to one that is itself far from stable."""
    if (first is None) == (second is None):
        return True
    return any(sample is not None and sample.unstable >= _SAFE for sample in (first, second))


def _mirrored(mover: Mover) -> Mover:
    return mover._replace(value=mover.value.conjugate(), slope=mover.slope.conjugate())


def _upper(crossings: list[Crossing]) -> Iterator[Crossing]:
    """One of each conjugate pair."""
    for crossing in crossings:
        if abs(crossing.frequency) <= crossing.frequency_error:
            yield crossing._replace(frequency=0.0)
        elif crossing.frequency > 0:
            yield crossing
