"""Makes a counterexample simple enough to check on paper."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from fractions import Fraction

from flint import fmpq

from oracle.judge.agreement.comparison import agree
from oracle.judge.agreement.route_set import Point, PointKey, point_key
from oracle.judge.reading.ranges import complexity, simplest_near
from oracle.judge.search.probe import Probe, Status
from oracle.judge.search.projection import Projector
from oracle.language.tree import Op
from oracle.values import as_fraction, exact, scalars

_SIMPLE = 7  # numerator plus denominator
_IRRATIONAL = 10**100  # the size of a number that is no fraction


def _size(point: Point) -> int:
    return sum(
        complexity(as_fraction(value))[0] if isinstance(value, fmpq) else _IRRATIONAL
        for value in point.values()
    )


def is_simple(point: Point) -> bool:
    return all(_size({name: value}) <= _SIMPLE for name, value in point.items())


def is_borderline(probe: Probe, point: Point) -> bool:
    """A poor counterexample: a marginal equilibrium may be stable all the same, and a node with
    a double eigenvalue is all but a focus."""
    evaluator = probe.evaluator(point)
    value = evaluator.value(probe.question.claim.quantity)
    if value == "node":
        roots = scalars(evaluator.value(Op("eigenvalues")))
        return any(agree(a, b) for a, b in itertools.combinations(roots, 2))
    return value == "marginal"


def _one_changed(probe: Probe, point: Point) -> Iterator[Point]:
    for name, axis in probe.axes.items():
        value = as_fraction(point[name])
        nearby = [simplest_near(value, abs(value) / Fraction(3) ** k) for k in (1, 2, 3, 5, 8)]
        for simpler in sorted({*axis.simplest[:6], *nearby}, key=complexity):
            yield {name: exact(simpler)}


def _two_changed(probe: Probe, point: Point) -> Iterator[Point]:
    """A thin region often runs along a product or a ratio of two names."""
    awkward = sorted(point, key=lambda name: -_size({name: point[name]}))[:2]
    for name, other in itertools.product(awkward, probe.axes):
        value, partner = as_fraction(point[name]), as_fraction(point[other])
        for simpler in probe.axes[name].simplest[:3] if other != name and value else ():
            for power in (1, -1, 2, -2) if simpler else ():
                moved = partner * (simpler / value) ** power
                moved = simplest_near(moved, abs(moved) / 8)
                yield {name: exact(simpler), other: exact(moved)}


def _plain_points(probe: Probe) -> Iterator[Point]:
    """The simplest value for every name but one, then for all but two, then all but three."""
    for count, choices in ((1, 8), (2, 4), (3, 3)):
        for chosen in itertools.combinations(probe.axes, count):
            for values in itertools.product(*(probe.axes[n].simplest[1:choices] for n in chosen)):
                yield probe.plainest | dict(zip(chosen, map(exact, values), strict=True))


def _fails(probe: Probe, point: Point, borderline: bool) -> bool:
    return probe.run(point) is Status.FAILS and (borderline or not is_borderline(probe, point))


def shrink(probe: Probe, point: Point, budget: int) -> Point:
    """Greedily; if that ends at awkward values, afresh from the plainest points."""
    borderline = is_borderline(probe, point)
    point = _descend(probe, point, budget, borderline)
    if not is_simple(point):
        for plain in itertools.islice(_plain_points(probe), budget):
            if _size(plain) < _size(point) and _fails(probe, plain, borderline):
                return _descend(probe, plain, budget, borderline)
    return point


def _descend(probe: Probe, point: Point, budget: int, borderline: bool) -> Point:
    tried: set[PointKey] = set()
    while True:
        pairs = () if is_simple(point) else _two_changed(probe, point)
        for change in itertools.chain(_one_changed(probe, point), pairs):
            candidate, name = point | change, next(iter(change))
            is_simpler = _size(change) < _size({n: point[n] for n in change})
            if not (is_simpler and probe.in_range(candidate)) or point_key(candidate) in tried:
                continue
            if len(tried) == budget:
                return point
            tried.add(point_key(candidate))
            others = [other for other in reversed(probe.axes) if other != name]
            candidate = Projector(probe).onto(candidate, others)
            if _size(candidate) < _size(point) and _fails(probe, candidate, borderline):
                point = candidate
                break
        else:
            return point
