"""The real solutions of a system of equations: exactly where it is polynomial, else by boxes."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, fmpq

from oracle.errors import Undecided, Undefined
from oracle.language.tree import Expr, Op, op, rewrite, uses, walk
from oracle.routes.analytic.arithmetic.balls import sign
from oracle.routes.analytic.arithmetic.formulas import CompiledFormulas
from oracle.routes.analytic.arithmetic.newton import (
    System,
    multiple_solution,
    newton,
    square_system,
)
from oracle.routes.analytic.arithmetic.polynomials import (
    ConstantFolder,
    Polynomial,
    PolynomialRing,
    factors,
    variables,
)
from oracle.routes.analytic.arithmetic.reals import Point, Values
from oracle.routes.analytic.arithmetic.stacks import Array
from oracle.routes.analytic.equilibria.elimination import Elimination, NotIsolated

_MOST_SEARCHES = 70
_MOST_STARTS = 40
_NEGLIGIBLE = 1e-25  # a box that is too narrow to cut, and this near to zero, is at zero
_AROUND_FOLD = 1e-6  # so near to a double solution, intervals of doubles cannot exclude a box
_CHOICES, _MOST_CHOICES = ("minimum", "maximum"), 6  # each doubles the number of cases
_PLAIN_STARTS = (0.0, 0.1, 1.0, 10.0)  # few, since each step may need a quadrature
_INSIDE_INTEGRAL = (
    "a state cannot be taken out of an integral, so the search for equilibria may miss some; "
    "name the one that is meant with `equilibrium`"
)
_INCOMPLETE = "the search for equilibria could not rule out every region"
_OUT_OF_REACH = "an equilibrium is too large or too small for the search; rescale the state"
_FARTHEST = 1e300  # still a double


@dataclass
class SystemSolver:
    """One solve. What it yields may repeat, or lie where the equations divide by zero.

    Afterwards `doubt` says why a solution may be missing, and `is_exact` whether the solutions
    are those of the true equations and not of equations with rounded coefficients.
    """

    positive: frozenset[str] = frozenset()  # unknowns for which other values need not be found
    doubt: str | None = None
    is_exact: bool = True
    searches: int = 0

    @property
    def is_degenerate(self) -> bool:
        """Whether there may be whole curves of solutions, beside which none can be picked."""
        return self.doubt == str(NotIsolated())

    def solve(
        self, equations: Sequence[Expr], unknowns: Sequence[str], values: Values
    ) -> Iterator[Values]:
        trees = self._folded(equations, values)
        kinks = {x: x.args for x in walk(*trees) if isinstance(x, Op) and x.op in _CHOICES}
        if 0 < len(kinks) <= _MOST_CHOICES and not any(uses(x, "integral") for x in trees):
            yield from self._by_cases(trees, unknowns, list(kinks)[-1])
            return
        ring = PolynomialRing(unknowns, trees)
        try:
            numerators = [ring.numerator(tree) for tree in trees]
            if not ring.atoms:
                yield from self._eliminate(ring, numerators)
                return
        except Undefined:
            raise
        except NotIsolated as error:
            self.doubt = str(error)
        except Undecided:
            yield from self.search(trees, unknowns)
        else:
            yield from self._split(ring, trees, numerators)

    def _by_cases(self, trees: list[Expr], unknowns: Sequence[str], kink: Op) -> Iterator[Values]:
        """Each argument of a minimum or maximum in turn, where it is the active one."""
        for active in kink.args:
            gap = CompiledFormulas([op("-", kink, active)], (), unknowns)
            equations = [rewrite(tree, dict[Expr, Expr]({kink: active}).get) for tree in trees]
            with contextlib.suppress(Undefined):
                yield from (x for x in self.solve(equations, unknowns, {}) if not sign(*gap((), x)))

    def solve_exactly(
        self, equations: Sequence[Expr], unknowns: Sequence[str], values: Values
    ) -> Iterator[Values]:
        trees = self._folded(equations, values)
        ring = PolynomialRing(unknowns, trees)
        if ring.atoms:
            raise Undecided("the equations are not polynomial")
        return self._eliminate(ring, list(map(ring.numerator, trees)))

    def _folded(self, equations: Sequence[Expr], values: Values) -> list[Expr]:
        folder = ConstantFolder()
        trees = [folder.fold(equation, values) for equation in equations]
        self.is_exact &= folder.exact
        return trees

    def _eliminate(self, ring: PolynomialRing, numerators: list[Polynomial]) -> Iterator[Values]:
        unknowns = ring.unknowns
        positive = frozenset(k for k, name in enumerate(unknowns) if name in self.positive)
        nonzero = [*ring.divisors, *map(ring.context.gen, positive)]
        elimination = Elimination(self.is_exact, positive)
        for solution in elimination.solve(numerators, frozenset(range(len(unknowns))), nonzero):
            yield {name: solution[k] for k, name in enumerate(unknowns)}

    def _split(
        self, ring: PolynomialRing, trees: list[Expr], numerators: list[Polynomial]
    ) -> Iterator[Values]:
        """Take the factors of one equation in turn, and put in the states that they fix."""
        unknowns = ring.unknowns
        options = [(k, factors(part)) for k, part in enumerate(numerators) if not part.is_zero()]
        if any(not parts for _, parts in options):
            return
        for k, parts in options:
            if len(parts) > 1 or _fixed(parts[0], unknowns):
                others = [trees[j] for j, _ in options if j != k]
                for part in parts:
                    fixed = _fixed(part, unknowns)
                    equations = others if fixed else [ring.tree(part), *others]
                    yield from self._given(fixed, equations, unknowns)
                return
        kept = {k: trees[k] for k, _ in options}
        for j, k in itertools.permutations(kept, 2):
            if (plain := _without_atoms(numerators[j], numerators[k], len(unknowns))) is not None:
                yield from self.solve(list({**kept, j: ring.tree(plain)}.values()), unknowns, {})
                return
        yield from self.search(list(kept.values()), unknowns)

    def _given(
        self, fixed: Values, equations: Sequence[Expr], unknowns: Sequence[str]
    ) -> Iterator[Values]:
        if any(name in self.positive and value <= 0 for name, value in fixed.items()):
            return
        if self.searches > _MOST_SEARCHES:
            self.doubt = "the equations have too many cases to search them all"
            return
        with contextlib.suppress(Undefined):
            for found in self.solve(equations, [x for x in unknowns if x not in fixed], fixed):
                yield {**fixed, **found}

    def search(
        self, trees: Sequence[Expr], unknowns: Sequence[str], box: tuple[Array, Array] | None = None
    ) -> Iterator[Values]:
        """For trees that hold only the unknowns."""
        from oracle.routes.analytic.equilibria.branch_and_prune import HORIZON, branch_and_prune

        if len(trees) != len(unknowns):
            self.doubt = str(NotIsolated()) if len(trees) < len(unknowns) else _INCOMPLETE
            return
        self.searches += 1
        self.is_exact = False
        low = np.array([0 if name in self.positive else -HORIZON for name in unknowns], float)
        system = square_system(trees, unknowns)({})
        if any(uses(tree, "integral") for tree in trees):
            self.doubt = _INSIDE_INTEGRAL
            for size in () if box else _PLAIN_STARTS:
                with contextlib.suppress(Undecided):
                    if point := newton(system, [size] * len(low)):
                        yield dict(zip(unknowns, point, strict=True))
            return
        if len(low) == 1 and not box and _changes_sign_out_of_reach(system, HORIZON, bool(low[0])):
            self.doubt = _OUT_OF_REACH
        found = branch_and_prune(trees, unknowns, *(box or (low, np.full(len(low), HORIZON))))
        points: list[Point | None] = [newton(system, start) for start in found.isolated.tolist()]
        # Roots and fractional powers have no slope at zero: such a state is set to zero exactly.
        at_zero = abs(found.narrow) < _NEGLIGIBLE
        failed = found.isolated[[k for k, point in enumerate(points) if point is None]]
        unresolved = np.vstack([failed, found.narrow[~at_zero.any(axis=1)], found.abandoned])
        if len(unresolved) and (fold := multiple_solution(system, unresolved[0].tolist())):
            middle = np.array(list(map(float, fold)))
            is_apart = abs(unresolved - middle) > _AROUND_FOLD * abs(middle)
            unresolved = unresolved[is_apart.any(axis=1)]
            points.append(fold)
        if len(unresolved):
            self.doubt = _INCOMPLETE
            points += [newton(system, start) for start in _starts(unresolved, low)]
        yield from (dict(zip(unknowns, point, strict=True)) for point in points if point)
        for k in np.flatnonzero(at_zero.any(axis=0)).tolist():
            yield from self._given({unknowns[k]: fmpq(0)}, trees, unknowns)


def _changes_sign_out_of_reach(system: System, horizon: float, is_signed: bool) -> bool:
    """One equation, beyond the boxes or within what they take for zero: as x^(1/50) = 7 does."""
    gaps = ((horizon, _FARTHEST), (_NEGLIGIBLE, 1 / _FARTHEST))
    for side, gap in itertools.product((1, -1)[: 1 + is_signed], gaps):
        first, last = (system((arb(side * x),))[0][0] for x in gap)
        if first * last < 0:
            return True
    return False


def _without_atoms(first: Polynomial, second: Polynomial, unknowns: int) -> Polynomial | None:
    """The polynomial that is left if a multiple of `second` cancels all the atoms of `first`.

    Intervals cannot see that a term, such as a rate of reaction, is the same in two equations.
    """
    for powers, coefficient in first.terms():
        if any(powers[unknowns:]):
            rest = first - second * (coefficient / second[powers]) if second[powers] else first
            return None if any(degree > 0 for degree in rest.degrees()[unknowns:]) else rest
    return None


def _fixed(factor: Polynomial, unknowns: Sequence[str]) -> Values:
    """The value of an unknown that the factor alone determines."""
    first, *more = variables(factor)
    if more or first >= len(unknowns) or factor.total_degree() > 1:
        return {}
    return {unknowns[first]: -factor(*[0] * len(factor.degrees()))}


def _starts(unresolved: Array, low: Array) -> list[list[float]]:
    """Zero, a sample of the boxes that were left, and points of many sizes."""
    random = np.random.default_rng(0)
    shape = (_MOST_STARTS, len(low))
    signs = np.where(low < 0, random.choice([-1, 1], shape), 1)
    scattered = signs * random.uniform(0.1, 2, shape) * 10 ** random.normal(0, 2, (shape[0], 1))
    left = random.permutation(unresolved)[:_MOST_STARTS]
    starts: list[list[float]] = np.vstack([np.zeros(len(low)), left, scattered]).tolist()
    return starts
