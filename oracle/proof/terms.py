"""Evaluates a tree exactly, with the free names and the equilibrium as unknowns.

A result is right wherever the tree has a value, but for the `exceptions` that it leaves with the
logic. It says nothing of where the tree has one.
"""

from __future__ import annotations

import contextlib
import itertools
import math

from oracle.language.calls import is_call
from oracle.language.tree import (
    COMPARISONS,
    Delayed,
    Expr,
    Name,
    Number,
    Op,
    Word,
    names,
    op,
    rational,
    uses,
    walk,
)
from oracle.language.vocabulary import FUNCTIONS
from oracle.proof.algebra.elimination import solve_equation
from oracle.proof.algebra.ratio import ONE, ZERO, Ratio, Unsupported, determinant, horner
from oracle.proof.decision.logic import Condition, Truth, all_of, any_of, conjunction
from oracle.proof.evaluation import equilibria
from oracle.proof.evaluation.definedness import is_defined
from oracle.proof.evaluation.derivatives import DERIVATIVES, characteristic, written_out
from oracle.proof.evaluation.valuation import Valuation
from oracle.proof.evaluation.values import (
    Cases,
    Members,
    Roots,
    Term,
    combine,
    compare,
    number,
    numbers,
    options,
)
from oracle.proof.modes import has_plain_delays
from oracle.proof.spectral import spectrum
from oracle.proof.spectral.along_a_delay import AlongADelay, Crossing
from oracle.proof.spectral.linearisation import ExactLinearisation
from oracle.proof.spectral.stability_conditions import of_factor, stability_of
from oracle.proof.spectral.switches.at_a_delay import by_size, root_count, unrecorded
from oracle.quantities import QUANTITIES

ALONG_A_DELAY = {
    "critical": Crossing.delay,
    "crossing": Crossing.delay,
    "frequency": Crossing.frequency,
    "crossing_frequency": Crossing.frequency,
    "transversality": Crossing.transversality,
}
_ARITHMETIC = frozenset((*"+-*/^", "neg"))


class Terms(Valuation):
    def term(self, expr: Expr) -> Term:
        # Most nodes are names and plain arithmetic, for which pattern matching is slow.
        if type(expr) is Name and expr.id in self.values:
            return self.values[expr.id]
        if type(expr) is Op and expr.op in _ARITHMETIC:
            operands = list(map(self.term, expr.args))
            if expr.op in "+-*" and type(operands[0]) is type(operands[1]) is Ratio:
                return combine(expr.op, *operands)
            return self._apply(expr.op, operands)
        match expr:
            case Number(value):
                return Ratio.constant(value)
            case Word("true" | "false" as word):
                return Truth(word == "true", word == "false")
            case Word(word):
                return word
            case Delayed(name, _) if name in self.values:
                return self.values[name]
            case Op("and", parts):
                return conjunction([self.truth(part) for part in parts])
            case Op("or", parts):
                return conjunction([self.truth(part).negated() for part in parts]).negated()
            case Op("not", (inner,)):
                return self.truth(inner).negated()
            case Op("!=", sides):
                return self.truth(Op("==", sides)).negated()
            case Op(name) if name in DERIVATIVES:
                return self.term(written_out(self, expr))
            case Op("at", (inner, Name(name), place)):
                there = number(self.term(place))
                if name in self.model.states and uses(inner, *QUANTITIES, "total_derivative"):
                    raise Unsupported("a quantity stays at the equilibrium when a state is set")
                return self.at(name, there).term(inner)
            case Op("==", (Op("equilibria"), listed)):
                return self._are_the_equilibria(self.term(listed))
            case Op("==", (Op("stability"), Word("stable"))):
                found = stability_of(ExactLinearisation(self))
                return Truth(found.stable, found.not_stable)
            case Op("==", (left, right)):
                return compare(self.logic, "==", self.term(left), self.term(right))
            case Op("is_equilibrium", (point,)):
                truth = self._is_equilibrium(numbers(self.term(point)))
                # A point in decimals passes if an equilibrium agrees with it to those digits.
                rounded = any(isinstance(n, Number) and n.unit for n in walk(point))
                return Truth(True, truth.may_fail) if rounded else truth
            case Op("count", (Op("equilibria"),)):
                return equilibria.count(self, self._is_equilibrium)
            case Op("count", (Op("axis_frequencies", (Name(delay),)),)):
                frequencies = ExactLinearisation(self).frequencies(delay)
                counts = spectrum.frequency_count(self.logic, frequencies)
                return Cases([(where, Ratio.constant(k)) for k, where in enumerate(counts)])
            case Op(name, (Name(delay), *more)) if name in ALONG_A_DELAY:
                return self._along_a_delay(name, delay, more)
            case Op("count", (Op("stable_set", (Name(delay),)),)):
                with unrecorded(self.algebra):
                    return AlongADelay(self, delay).window_count()
            case Op("characteristic", (z,)) if not has_plain_delays(self.model):
                return self.term(characteristic(self, z))
            case Op("jacobian" | "eigenvalues" | "portrait") if self.model.rates:
                raise Unsupported("a neutral equation has no one Jacobian")
            case Op("unstable_roots"):
                return self._unstable_roots()
            case Op("re", (Op("rightmost_root"),)):
                return self._abscissa()
            case Op() if is_call(expr):
                return self.call(expr)
            case Op(name, args):
                return self._apply(name, [self.term(arg) for arg in args])
        raise Unsupported("a name has no value")

    def at(self, name: str, place: Ratio) -> Terms:
        """With one name set, and the tied parameters and the equilibrium following it."""
        there = Terms(self.domain, self.logic, {**self.values, name: place}, self.pinned | {name})
        tied, states = self.domain.tied_to(name, self.pinned), self.model.states
        there.define(tied)
        moving = {name, *tied} - set(states)
        if self.domain.moves_the_equilibrium(moving) or self.domain.may_pick_another(moving):
            if not self.pinned.isdisjoint(states):
                raise Unsupported("a state is both set and moved")
            for state in states:
                there.values.pop(state, None)
            with contextlib.suppress(Unsupported):
                there.values.update(there._equilibrium())
        return there

    def _equilibrium(self) -> dict[str, Ratio]:
        """The states of the chosen equilibrium, as far as linear equations fix them."""
        states, chosen = self.model.states, self.domain.equilibrium
        point = [self.exactly(entry) for entry in chosen]
        if names(*chosen) or (chosen and self._is_equilibrium(point).may_fail is False):
            return dict(zip(states, point, strict=True))
        sought = {x: self.algebra.placeholder(f"state {x}", 0 if chosen else 1) for x in states}
        indices = {k for value in sought.values() for k in value.variables}
        sought |= {x: self.exactly(f) for x, f in self.domain.located.items() if not chosen}
        # A positive state is divided out before its formula, whose sign is not evident, is put in.
        written = (self.moved(sought).exactly(f) for f in self.model.steady_equations)
        equations = [self._without_evident_factors(self.algebra.reduce(f)) for f in written]
        for k in [*range(len(states))] * len(states):
            value = self.algebra.reduce(equations[k])
            if solution := solve_equation(
                self.algebra, value, indices, [*sought.values(), *equations]
            ):
                sought = {x: known.substitute(*solution) for x, known in sought.items()}
                equations = [f.substitute(*solution) for f in equations]
        support = self.algebra.support
        return {x: v for x, v in sought.items() if indices.isdisjoint(support(v.variables))}

    def _without_evident_factors(self, value: Ratio) -> Ratio:
        factors = [] if value.is_zero else value.factors()[1]
        signed = (Ratio(f) ** power for f, power in factors if self.algebra.evident_sign(f))
        return value / math.prod(signed, start=ONE)

    def _apply(self, name: str, args: list[Term]) -> Term:
        if name not in COMPARISONS and any(isinstance(arg, Cases) for arg in args):
            return self._apply_by_cases(name, args)
        match name, args:
            case "pi" | "i", []:
                return self.algebra.pi if name == "pi" else self.algebra.i
            case "+" | "-" | "*" | "/", [left, right]:
                if name == "/" and isinstance(right, Ratio):
                    self.algebra.boundaries.append(right)
                return combine(name, left, right)
            case "neg", [inner]:
                return combine("*", -ONE, inner)
            case "^", [Ratio() as base, Ratio() as exponent]:
                return self.algebra.power(base, exponent)
            case _, [left, right] if name in COMPARISONS:
                return compare(self.logic, name, left, right)
            case _, [Ratio() as value] if name in (*FUNCTIONS, "re", "im", "acos", "asin"):
                return self.algebra.function(name, value)
            case "atan2", [Ratio() as rise, Ratio() as run]:
                return self.algebra.angle(rise, run)
            case "sign", [Ratio() as value]:
                sides = {"<": -ONE, "==": ZERO, ">": ONE}.items()
                return Cases([(self.logic.compare(value, r).may_hold, v) for r, v in sides])
            case "vector", _:
                return tuple(args)
            case "set", _:
                return Members(tuple(args))
            case "trace", [matrix]:
                return sum((row[k] for k, row in enumerate(_square_matrix(matrix))), ZERO)
            case "det", [matrix]:
                return determinant(_square_matrix(matrix))
            case "entry", [tuple() as whole, Ratio() as index, *more]:
                if index.fraction in range(1, len(whole) + 1):
                    part = whole[int(index.fraction or 0) - 1]
                    return self._apply(name, [part, *more]) if more else part
            case "roots", [coefficients]:
                listed = numbers(coefficients)
                self.algebra.boundaries.append(listed[0])
                return Roots([entry / listed[0] for entry in reversed(listed)])
            case "contains", [Roots(coefficients), Ratio() as value]:
                return self.logic.compare(horner(coefficients, value), "==")
        return self._quantity(name, args)

    def _placed(self, point: list[Ratio]) -> Terms:
        if len(point) != len(self.model.states):
            raise Unsupported("a point needs one number for each state")
        return self.moved(dict(zip(self.model.states, point, strict=True)))

    def _quantity(self, name: str, args: list[Term]) -> Term:
        linear = ExactLinearisation(self)
        match name, args:
            case "field" | "jacobian" | "eigenvalues", [point]:
                return self._placed(numbers(point))._quantity(name, [])
            case "equilibrium", []:
                return tuple(self.term(Name(state)) for state in self.model.states)
            case "field", []:
                return tuple(map(self.term, self.model.steady_equations))
            case "jacobian", []:
                return linear.jacobian()
            case "lag_jacobian", [Ratio() as k] if k.fraction in range(len(self.model.lags) + 1):
                return linear.lag_matrix(int(k.fraction or 0))
            case "eigenvalues", []:
                return Roots(linear.polynomial())
            case "portrait", []:
                coefficients = linear.real(linear.polynomial())
                return Cases.of_words(spectrum.portraits(self.logic, coefficients))
            case "characteristic", [Ratio() as z]:
                return linear.characteristic(z)
            case "stability", []:
                return Cases.of_words(stability_of(linear).words)
        raise Unsupported(f"`{name}` is not algebraic")

    def _is_equilibrium(self, point: list[Ratio]) -> Truth:
        """It is false, and not just without a value, at a pole of the equations."""
        there, equations = self._placed(point), self.model.steady_equations
        vanishes = conjunction([there.truth(op("==", f, rational(0))) for f in equations])
        defined = there.truth(is_defined(*equations))
        return Truth(vanishes.may_hold, any_of(vanishes.may_fail, defined.may_fail))

    def _are_the_equilibria(self, listed: Term) -> Truth:
        if not isinstance(listed, Members):
            raise Unsupported("a set is needed")
        points = [numbers(point) for point in listed.items]
        if not all(self.algebra.is_real(entry) for point in points for entry in point):
            raise Unsupported("a root may be complex")
        each = conjunction([self._is_equilibrium(point) for point in points])
        other = [self.algebra.auxiliary() for _ in self.model.states]
        unlisted = [compare(self.logic, "==", tuple(other), tuple(p)).may_fail for p in points]
        further = all_of(self._is_equilibrium(other).may_hold, *unlisted)
        return Truth(each.may_hold, any_of(each.may_fail, further))

    def _along_a_delay(self, name: str, delay: str, more: list[Expr]) -> Cases:
        along, read = AlongADelay(self, delay), ALONG_A_DELAY[name]
        with unrecorded(self.algebra):
            if not more:
                return along.critical(read)
            turns, direction = (self.exactly(tree) for tree in more)
            if direction.fraction not in (1, -1) or not self._is_whole(more[0]):
                raise Unsupported("the crossing is not numbered by a whole number")
            # With a negative number the quantity has no value.
            return along.crossing(read, turns, int(direction.fraction or 0))

    def _is_whole(self, tree: Expr) -> bool:
        match tree:
            case Name(name) if name in self.domain.whole and name not in self.pinned:
                return True
            case Op("+" | "-" | "*", parts):
                return all(map(self._is_whole, parts))
        size = self.exactly(tree).fraction
        return size is not None and size.denominator == 1

    def _unstable_roots(self) -> Cases:
        total, facts = ZERO, []
        for f in ExactLinearisation(self).factors():
            count, known = root_count(self, f, of_factor(self.logic, f) & by_size(self, f))
            total += count
            facts.append(known)
        return Cases([(all_of(*facts), total)])

    def _abscissa(self) -> Cases:
        """The greatest real part of a root, of which only the sign is known."""
        words, size = stability_of(ExactLinearisation(self)), self.algebra.auxiliary(1, strict=True)
        return Cases([(words.stable, -size), (words.marginal, ZERO), (words.unstable, size)])

    def _apply_by_cases(self, name: str, args: list[Term]) -> Cases:
        """A calculation with `none` has no value."""
        results: list[tuple[Condition, Term]] = []
        for choice in itertools.product(*map(options, args)):
            where, values = all_of(*(at for at, _ in choice)), [value for _, value in choice]
            if where is False or ("none" in values and name not in ("vector", "set")):
                continue
            if name in ("re", "im") and isinstance(value := values[0], Ratio):
                unreal = (self.logic.sign(d, "<") for d in self.algebra.radicands(value))
                self.logic.exceptions.append(all_of(where, any_of(*unreal)))
                result: Term = self.algebra.parts(value)[name == "im"]
            else:
                result = self._apply(name, values)
            results += [(all_of(where, at), value) for at, value in options(result)]
        return Cases(results)

    def may_lack_a_value(self, tree: Expr) -> Condition:
        return self.truth(is_defined(tree)).may_fail


def _square_matrix(term: Term) -> list[list[Ratio]]:
    rows = [numbers(row) for row in term] if isinstance(term, tuple) else []
    if not rows or any(len(row) != len(rows) for row in rows):
        raise Unsupported("a square matrix is needed")
    return rows
