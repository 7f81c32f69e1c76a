"""The unknowns of a general claim, with as many as possible solved for exactly.

An equilibrium's equations are seldom linear in the states, but nearly always in some parameter.
Solving for that parameter turns "an identity at the equilibrium" into a plain identity.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from oracle.language.tree import ZERO, Expr, Name, Op, conjuncts, names, op
from oracle.model import Model
from oracle.proof.algebra import Algebra, Atom
from oracle.proof.logic import Condition, all_of
from oracle.proof.ratio import Polynomial, Ratio, Unsupported, coefficients_in, variables_of
from oracle.proof.terms import Terms, number
from oracle.values import Scalar, as_fraction, is_infinite, radius, real


@dataclass(frozen=True)
class Domain:
    """Where a general claim speaks."""

    model: Model
    free: Mapping[str, tuple[Scalar, Scalar]]  # open ranges, but see `may_be_zero`
    parameters: Mapping[str, Expr]
    given: tuple[Expr, ...] = ()
    # Formulas for the states; () for the positive equilibrium; None if none is spoken of.
    equilibrium: tuple[Expr, ...] | None = None
    may_be_zero: Collection[str] = field(default_factory=tuple)
    shorthand: Mapping[str, Expr] = field(default_factory=dict)  # expanded, innermost first
    ranged: Collection[str] = ()  # the names with a range of their own


class Unknowns:
    def __init__(self, domain: Domain) -> None:
        self.domain, self.algebra = domain, Algebra()
        self.values: dict[str, Ratio] = {}
        self.terms = Terms(domain.model, self.algebra, self.values)
        self._index: dict[int, str] = {}
        for name, (low, high) in domain.free.items():
            sign = 1 if real(low) >= 0 else -1 if real(high) <= 0 else 0
            self.introduce(name, sign, strict=bool(sign) and name not in domain.may_be_zero)
        for name, formula in domain.parameters.items():
            if all(used in self.values for used in names(formula)):
                self.values[name] = number(self.terms.term(formula))
        if domain.equilibrium == ():
            for state in domain.model.states:
                self.introduce(state, 1, strict=True)
        self._point = [number(self.terms.term(entry)) for entry in domain.equilibrium or ()]
        self.values.update(zip(domain.model.states, self._point, strict=False))
        # An equilibrium is real, so the claim is silent where its formulas are not.
        doubtful = {k for entry in self._point for k in self.algebra.doubtful(entry)}
        self._radicands = [self.algebra.atoms[k].real_if for k in sorted(doubtful)]
        for entry in self._point:
            self.algebra.assume_real(entry)

    def introduce(self, name: str, sign: int = 0, strict: bool = False) -> None:
        self._index[len(self.algebra.atoms)] = name
        self.values[name] = self.algebra.add(Atom(Name(name), sign, strict))

    @property
    def equilibrium_equations(self) -> tuple[Expr, ...]:
        return () if self.domain.equilibrium is None else self.domain.model.steady_equations

    def solve_hypotheses(self) -> None:
        equalities = [
            op("-", *part.args)
            for condition in self.domain.given
            for part in conjuncts(condition)
            if isinstance(part, Op) and part.op == "=="
        ]
        equations = [*self.equilibrium_equations, *equalities]
        self.eliminate(equations, lambda name: name in self.domain.model.states)
        self.eliminate(equations, lambda _: True)

    def adopt_shorthand(self) -> bool:
        """Trade unknowns for the paper's own abbreviations, in which its statements are short.

        Gives whether any was traded.
        """
        adopted = False
        for name, formula in self.domain.shorthand.items():
            with contextlib.suppress(Unsupported):
                value = self.algebra.reduce(number(self.terms.term(formula)))
                sign = self.algebra.evident_sign(value.top * value.bottom)
                self.introduce(name, sign, strict=bool(sign))
                gap = self.values[name] - value
                if self._solve(gap, lambda n: n not in self.domain.shorthand, generic=False):
                    adopted = True
                else:
                    del self.values[name]
        return adopted

    def eliminate(
        self, equations: Sequence[Expr], eligible: Callable[[str], bool], generic: bool = False
    ) -> None:
        """Solve equations that are linear in an unknown.

        Unless `generic`, that is done only where the coefficient evidently cannot vanish.
        """
        progress = True
        while progress:
            progress = False
            for equation in equations:
                with contextlib.suppress(Unsupported):
                    value = self.algebra.reduce(number(self.terms.term(equation)))
                    progress = self._solve(value, eligible, generic) or progress

    def _solve(self, value: Ratio, eligible: Callable[[str], bool], generic: bool) -> bool:
        if value.is_zero or self.algebra.doubtful(value):
            return False
        factors = [f for f, k in value.factors()[1] if k > 0 and not self.algebra.evident_sign(f)]
        if len(factors) != 1:
            return False
        present = {k for v in (value, *self.values.values()) for k in v.variables}
        buried = self.algebra.support(k for k in present if self.algebra.atoms[k].arguments)
        options: list[tuple[int, int, list[Polynomial]]] = []
        for k in variables_of(factors[0]):
            parts = coefficients_in(factors[0], k)
            linear = len(parts) == 2 and k in self._index and k not in buried
            safe = generic or any(map(self.algebra.evident_sign, parts))
            if linear and safe and eligible(self._index[k]):
                options.append((len(parts[1]), k, parts))
        if not options:
            return False
        _, k, (constant, slope) = min(options, key=lambda option: option[:2])
        solution = Ratio.of(-constant, slope)
        solved = {name: known.substitute(k, solution) for name, known in self.values.items()}
        self._radicands = [r and r.substitute(k, solution) for r in self._radicands]
        self.values.update(solved)
        return True

    def hypotheses(self) -> Condition:
        """Holds wherever the claim speaks."""
        domain, terms, logic = self.domain, self.terms, self.terms.logic
        conditions = [terms.truth(condition).may_hold for condition in domain.given]
        conditions += [terms.truth(op("==", f, ZERO)).may_hold for f in self.equilibrium_equations]
        conditions += [logic.sign(r, ">=") for r in self._radicands if r is not None]
        if domain.equilibrium == ():
            conditions += [logic.sign(self.values[state], ">") for state in domain.model.states]
        for name, ends in domain.free.items():
            for end, relation, outward in zip(ends, (">", "<"), (-1, 1), strict=True):
                if not is_infinite(end):
                    margin = as_fraction(end) + outward * 2 * Fraction(radius(end))
                    closed = "=" if name in domain.may_be_zero and margin == 0 else ""
                    gap = self.values[name] - Ratio.constant(margin)
                    conditions.append(logic.sign(gap, relation + closed))
        return all_of(*conditions)
