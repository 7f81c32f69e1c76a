"""Polynomial conditions on real variables, as SMT-LIB text, and z3's decision on them.

z3 decides by nlsat: Jovanović and de Moura (2012), Solving non-linear arithmetic, IJCAR.
"""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

from flint import acb, arb, fmpq

from oracle.language.tree import Op
from oracle.proof.algebra.functions import Algebra
from oracle.proof.algebra.memory import remembered
from oracle.proof.algebra.ratio import Polynomial, Ratio, Unsupported, sparse_terms
from oracle.proof.algebra.ring import IMAGINARY
from oracle.proof.decision.stalls import stalled
from oracle.values import Scalar, exact

Condition: TypeAlias = bool | str
_ROOT_DIGITS, _ROOT_RADIUS = 92, 1e-90  # an irrational solution becomes a ball that holds it
# nlsat does not count its arithmetic. With many variables, its polynomials soon grow so large that
# the count all but stands still, so such a question is given up early.
_MANY_VARIABLES, _WORK_FOR_MANY = 12, 320_000
# Where the count stands still all the same, the clock ends the question. These are its seconds,
# by the number of stalls so far; after the last, z3 is not asked. They add up to a third of a
# claim's default time limit, which leaves the rest to the search for a counterexample.
_SECONDS = (30.0, 3.0, 3.0, 3.0)


def _join(word: str, decisive: bool, conditions: tuple[Condition, ...]) -> Condition:
    if decisive in conditions:
        return decisive
    parts = list(dict.fromkeys(c for c in conditions if isinstance(c, str)))
    if len(parts) > 1:
        return f"({word} {' '.join(parts)})"
    return parts[0] if parts else not decisive


def all_of(*conditions: Condition) -> Condition:
    return _join("and", False, conditions)


def any_of(*conditions: Condition) -> Condition:
    return _join("or", True, conditions)


def negation(condition: Condition) -> Condition:
    """Only for a condition that is exact."""
    return not condition if isinstance(condition, bool) else f"(not {condition})"


def mentioned(condition: Condition) -> set[int]:
    return set(map(int, set(re.findall(r"v(\d+)", str(condition)))))


def number_text(number: fmpq | int) -> str:
    size = f"(/ {abs(number.numerator)} {number.denominator})"
    return size if number >= 0 else f"(- {size})"


@remembered
def text_of(polynomial: Polynomial) -> str:
    terms = []
    variables, monomials = sparse_terms(polynomial)
    for powers, coefficient in monomials:
        pairs = zip(variables, powers, strict=True)
        names = " ".join(f"v{k}" for k, power in pairs for _ in range(power))
        terms.append(f"(* {number_text(coefficient)} {names or 1})")
    return f"(+ 0 {' '.join(terms)})"


@dataclass(frozen=True)
class Satisfiability:
    possible: bool | None  # None if z3 gave up
    values: dict[int, Scalar]
    spent: int = 0  # in z3's own count of work


class Encoding:
    """Here exp(x) and the like are just further variables."""

    def __init__(self, algebra: Algebra) -> None:
        self.algebra = algebra
        self._polynomials: dict[str, Polynomial] = {}  # by their text

    def sign(self, value: Ratio, relation: str) -> Condition:
        """value <relation> 0, for a real value."""
        value = self.algebra.reduce(value)
        condition = self.relation(value, relation)
        if not value.is_zero:
            self.algebra.boundaries.append(value)
        return condition

    def relation(self, value: Ratio, relation: str) -> Condition:
        """As `sign`, for a side condition: known powers are left in, and it marks no boundary."""
        if relation == "!=":
            return negation(self.relation(value, "="))
        if value.is_zero:
            return relation in ("=", "<=", ">=")
        if IMAGINARY in value.variables:
            raise Unsupported("a complex number has no sign")
        constant, factors = value.factors()
        sign, unknown, defined = 1 if constant > 0 else -1, [], []
        for factor, power in factors:
            if evident := self.algebra.evident_sign(factor):
                sign *= evident ** abs(power)
                continue
            text = self.text(factor)
            unknown += [text] * (2 - power % 2)
            if power < 0:
                defined.append(f"(not (= {text} 0))")
        if not unknown:
            return relation[0] == (">" if sign > 0 else "<")
        product = f"(* {'1' if sign > 0 else '(- 1)'} {' '.join(unknown)})"
        return all_of(*defined, f"({relation} {product} 0)")

    def text(self, polynomial: Polynomial) -> str:
        self._polynomials[text := text_of(polynomial)] = polynomial
        return text

    def polynomials(self, condition: Condition) -> dict[str, Polynomial]:
        """The irreducible ones on whose signs it depends, by their text."""
        return {text: p for text, p in self._polynomials.items() if text in str(condition)}

    def used(self, condition: Condition) -> set[int]:
        return self.algebra.support(mentioned(condition))

    def _facts(self, k: int) -> Condition:
        atom, name = self.algebra.atoms[k], f"v{k}"
        facts: list[Condition] = []
        if atom.sign:
            facts.append(f"({'>' if atom.sign > 0 else '<'}{'' if atom.strict else '='} {name} 0)")
        if atom.tree == Op("pi"):
            facts.append(f"(< 3.14159265358979 {name} 3.1415926535898)")
        if atom.function == "cos":
            facts.append(f"(<= (- 1) {name} 1)")
        if atom.power is not None:
            gaps = [(Ratio.variable(k) ** atom.degree - atom.power).top]
            if atom.function == "sqrt" and all(p % 2 == 0 for _, p in atom.power.factors()[1]):
                gaps = [f for f, _ in Ratio(gaps[0]).factors()[1]]  # |u| is u or −u
            negative = [*self.algebra.radicands(atom.power), *[atom.power] * (atom.degree == 2)]
            imaginary = any_of(*(self.sign(d, "<") for d in negative))
            pole = self.sign(Ratio(atom.power.bottom), "=")
            facts.append(any_of(*(f"(= {text_of(gap)} 0)" for gap in gaps), pole, imaginary))
        return all_of(*facts)

    def with_facts(self, condition: Condition) -> Condition:
        return all_of(condition, *map(self._facts, sorted(self.used(condition))))

    def decide(self, condition: Condition, work: int) -> Satisfiability:
        whole = self.with_facts(condition)
        if isinstance(whole, bool):
            return Satisfiability(whole, {})
        if len(self.used(whole)) >= _MANY_VARIABLES:
            work = min(work, _WORK_FOR_MANY)
        return solve_text(whole, work)


def solve_text(text: str, work: int, tactic: str = "qfnra-nlsat") -> Satisfiability:
    """z3's default strategy for these problems changes course by the clock. nlsat does not."""
    stalls = stalled()
    if text in stalls or len(stalls) == len(_SECONDS):
        return Satisfiability(None, {}, work)
    try:
        return _answer(text, work, tactic, _SECONDS[len(stalls)])
    except TimeoutError:
        stalls.append(text)
        return Satisfiability(None, {}, work)


@lru_cache(maxsize=1024)
def _answer(text: str, work: int, tactic: str, seconds: float) -> Satisfiability:
    """Kept, since the claims of a passage share their hypotheses, and with them many questions."""
    import z3

    names = [f"v{k}" for k in sorted(mentioned(text))]
    # A context of its own, so that no earlier question bears on the answer.
    solver = z3.Tactic(tactic, ctx=z3.Context()).solver()
    solver.set(rlimit=work, timeout=round(1000 * seconds))
    declarations = "".join(f"(declare-const {n} Real)" for n in names)
    solver.from_string(f"{declarations}(assert {text})")
    start = time.monotonic()
    answer = solver.check()
    if answer == z3.unknown and time.monotonic() - start > seconds / 2:
        raise TimeoutError
    spent = int(solver.statistics().get_key_value("rlimit count"))
    if answer != z3.sat:
        return Satisfiability(False if answer == z3.unsat else None, {}, spent)
    model, values = solver.model(), {}
    for declaration in model.decls():
        if declaration.name() in names:
            number = model[declaration]
            rational = z3.is_rational_value(number)
            near = number if rational else number.approx(_ROOT_DIGITS)
            value, k = exact(Fraction(near.as_string())), int(declaration.name()[1:])
            values[k] = value if rational else acb(arb(value, _ROOT_RADIUS))
    return Satisfiability(True, values, spent)
