"""Walks the region that the hypotheses allow, and along its edges."""

from __future__ import annotations

import itertools
import random
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache

from oracle.internal import optional
from oracle.judge.agreement.route_set import Point, PointKey, point_key
from oracle.judge.reading.question import placements, quantities_in
from oracle.judge.reading.ranges import ParameterAxis, simplest_between, simplest_near
from oracle.judge.search.probe import Probe, Status, is_rational
from oracle.judge.search.projection import Projector
from oracle.judge.ties.closed_forms import guess_delay, value_of
from oracle.language.tree import Name
from oracle.proof.modes import is_discrete
from oracle.quantities import Trait, having
from oracle.values import Scalar, as_fraction, exact, is_infinite, real, scalars

_EDGE_STEPS = 14  # of bisection towards an edge
_MOST_EDGES = 5  # for where the equilibrium ceases; the written bounds are solved for instead
_WINDOWS = 6  # intervals between crossings that are tried along a delay
_SWEEPS = (
    8  # along a delay while sampling, if there are several: each then needs a search of phases
)
_CONTACTS = 3  # and crossings
_SEED, _STEPS, _WIDTH = 2008, 60, 13  # a move has _WIDTH draws, each one of _STEPS along a range
_FINER = 97  # parts of a step
_SHARES = _STEPS * _FINER
_MOVES_PER_POINT, _MOST_IDLE_MOVES = 12, 60
_MOST_TURNS = 3000  # delay times rate: the work of a root search grows with it


@dataclass(frozen=True)
class Move:
    """New places for the names. `pick` says which of them move, and from which earlier point."""

    steps: tuple[int, ...]
    pick: int

    def share(self, k: int, fine: bool) -> int:
        """Of a range, in units of 1/_SHARES."""
        step = self.steps[k % _WIDTH] + 7 * (k // _WIDTH)
        return (step % (_STEPS - 1) + 1) * _FINER + self.pick % _FINER * fine


@lru_cache(maxsize=16384)
def _place(axis: ParameterAxis, share: int, power: int, fine: bool) -> Scalar:
    return exact(axis.place(Fraction(share, _SHARES), power, 1000 if fine else 16))


@cache
def _first_moves(count: int) -> list[Move]:
    """The same on every machine: only `random()` promises the same numbers in every Python."""
    draw = random.Random(_SEED).random
    return [
        Move(tuple(int(draw() * (_STEPS - 1)) for _ in range(_WIDTH)), int(draw() * 10**6))
        for _ in range(count)
    ]


class Explorer:
    """`sample` yields the points at which the claim fails, and keeps count of the rest."""

    def __init__(self, probe: Probe) -> None:
        self.probe, self.names = probe, list(probe.axes)
        self.projector = Projector(probe)
        self._moves = (_first_moves(1 << k.bit_length())[k] for k in itertools.count())
        self._aimed: set[PointKey] = set()
        self.inside: list[Point] = []  # where the hypotheses hold and the claim was decided
        self._rational: list[Point] = []  # among those
        self.undecided = 0
        self.moves_made = self._edges = self._sweeps = 0
        self._seen: dict[PointKey, Status] = {}
        model = probe.question.passage.model
        windowed = any(q.op in having(Trait.SPECTRAL) for q in quantities_in(*probe.question.trees))
        lags = set(model.parameters) - set(model.coefficients) if windowed else set()
        # The model's delay for which each free name stands: itself, or the one that `at` moves.
        self._lags = {
            u.id: p for p, u in placements(probe.question) if isinstance(u, Name) and p in lags
        }
        self._lags |= {name: name for name in lags}
        self.delays = [name for name in self.names if name in self._lags]
        self._bounds_a_delay = any(probe.movers(c, self.delays) for c in probe.conditions)

    def visit(self, point: Point) -> Status:
        key = point_key(point)
        if key not in self._seen:
            result = self._seen[key] = self.probe.run(point)
            if result in (Status.HOLDS, Status.FAILS):
                self.inside.append(point)
                self._rational += [point] * is_rational(point)
            self.undecided += result is Status.UNDECIDED
        return self._seen[key]

    def aim_at(self, point: Point) -> Iterator[Point]:
        """That the route cannot decide such a point says nothing of the region."""
        if (key := point_key(point)) not in self._seen:
            undecided, valueless = self.undecided, self.probe.valueless
            self._aimed.add(key)
            result = self.visit(point)
            self.undecided, self.probe.valueless = undecided, valueless
            if result is Status.FAILS:
                yield point

    def was_aimed_at(self, point: Point) -> bool:
        """Such a point is on or beside a threshold, where doubles are easily misled."""
        return point_key(point) in self._aimed

    def holds_at(self, point: Point) -> bool:
        return self._seen.get(point_key(point)) is Status.HOLDS

    def sample(self, points: int, edges: bool = True, moves: int = 0) -> Iterator[Point]:
        """Until `points` have met the hypotheses, or the moves run out or find no more."""
        idle = 0
        for move in itertools.islice(self._moves, moves or points * _MOVES_PER_POINT):
            known = len(self.inside)
            if known >= points or (known and idle > _MOST_IDLE_MOVES):
                return
            for point in self._points(move, edges):
                if len(self.inside) >= points:
                    return
                if point_key(point) not in self._seen and self.visit(point) is Status.FAILS:
                    yield point
            idle = idle + 1 if known and len(self.inside) == known else 0

    def _points(self, move: Move, edges: bool) -> Iterator[Point]:
        axes, count = self.probe.axes, len(self.names)
        self.moves_made += 1
        if self.moves_made == 1:
            yield self.probe.plainest
        kind, first = move.pick % 8, move.pick // 8 % count
        order = self.names[first:] + self.names[:first]
        # Early moves keep to the simplest values; some later ones reach for extremes.
        lost = not self.inside and self.moves_made > 60
        power = 1 + move.pick // 1000 % 4 if lost else 2 if kind in (3, 7) else 1
        fine = count < 3 and self.moves_made > 40  # few names soon run out of simple values
        fresh: Point = {
            name: exact(axis.simplest[move.steps[k % _WIDTH] % 6 % len(axis.simplest)])
            if kind == 0 or (self.moves_made < 30 and kind < 4)
            else _place(axis, move.share(k, fine), power, fine)
            for k, (name, axis) in enumerate(axes.items())
        }
        if move.pick // 64 % 4:  # three moves in four are spent on the names that feed back
            fresh |= {name: self.probe.plainest[name] for name in self.probe.passive}
            order.sort(key=self.probe.passive.__contains__)
        if kind < 4 or not (origins := self._rational):
            point = self.projector.onto(fresh, order)
            yield point
        else:
            origin, name = origins[move.pick // 100 % len(origins)], order[0]
            point = self.projector.onto({**origin, name: fresh[name]}, order[1:])
            yield point
            may_bisect = edges and not self.probe.equalities and self._edges < _MOST_EDGES
            if may_bisect and self.visit(point) is Status.OUTSIDE:
                self._edges += 1
                yield from self._edge(origin, name, as_fraction(point[name]))
            if edges and kind >= 6 and (end := axes[name].near_an_end(kind == 7)) is not None:
                yield self.projector.onto({**origin, name: exact(end)}, order[1:])
        # Until a point is inside, a delay matters only if a hypothesis speaks of it.
        is_due = kind % 4 == 0 or self.probe.equalities if self.inside else self._bounds_a_delay
        if self.delays and is_due and (self._sweeps < _SWEEPS or not self.inside):
            self._sweeps += len(self.delays) > 1
            yield from self._windows(point, self.delays[move.pick % len(self.delays)])

    def _edge(self, origin: Point, name: str, outside: Fraction) -> Iterator[Point]:
        """A false theorem often fails only in a sliver at the edge, or on the edge itself."""
        inside = as_fraction(origin[name])
        for step in range(_EDGE_STEPS):
            between = simplest_near((inside + outside) / 2, abs(inside - outside) / 6)
            between = self.probe.axes[name].rounded(between)
            if self.probe.admits({**origin, name: exact(between)}):
                inside = between
            else:
                outside = between
            if step in (2, 6, _EDGE_STEPS - 1):
                yield {**origin, name: exact(inside)}
        yield {**origin, name: exact(simplest_between(inside, outside))}
        # Just past a bound for stability at every delay, only a very long delay is unstable.
        yield from self.along_delays({**origin, name: exact(inside)}, but=name)

    def along_delays(self, point: Point, but: str, most: int = _WINDOWS) -> Iterator[Point]:
        for delay in (delay for delay in self.delays if delay != but):
            yield from self._windows(point, delay, most)

    def _windows(self, point: Point, delay: str, most: int = _WINDOWS) -> Iterator[Point]:
        """A delay in each of the first intervals between crossings, so that none is missed, and
        one at which the roots only touch the axis."""
        intervals, pace = [], 0.0
        with optional("the search"):
            route = self.probe.evaluator({k: v for k, v in point.items() if k != delay}).route
            assert route is not None
            model = route.setting.model
            lags = [k for k in range(len(model.lags) + 1) if is_discrete(model, k)]
            matrices = tuple(route.lag_jacobian(exact(k)) for k in lags)
            pace = max(abs(real(entry)) for entry in scalars(matrices))
            sweep = getattr(route, "trial_intervals", route.stability_intervals)
            intervals = list(itertools.islice(sweep(self._lags[delay]), most))
        for interval in intervals:
            low = as_fraction(interval.low)
            high = 2 * low + 2 if is_infinite(interval.high) else as_fraction(interval.high)
            place = simplest_near((low + high) / 2, (high - low) * 3 / 8)
            place = self.probe.axes[delay].rounded(place)
            if high > low and self.probe.axes[delay].holds(place) and place * pace < _MOST_TURNS:
                yield {**point, delay: exact(place)}
        if any(s.end and s.end.kind == "hopf" and not s.end.direction for s in intervals):
            yield from self._contacts(point, delay)

    def on_the_axis(self, point: Point) -> Iterator[Point]:
        for delay in self.delays:
            yield from self._contacts(point, delay)

    def _contacts(self, point: Point, delay: str) -> list[Point]:
        """The first delays at which roots cross or touch the axis, if they have closed forms."""
        found = []
        with optional("the search"):
            route = self.probe.analytic({k: v for k, v in point.items() if k != delay}).route
            assert route is not None
            intervals = route.stability_intervals(self._lags[delay])
            for interval in itertools.islice(intervals, _CONTACTS):
                if interval.end and (form := guess_delay(interval.high, interval.end.frequency)):
                    found.append({**point, delay: value_of(form)})
        return list(filter(self.probe.in_range, found))
