"""The right formula for a quantity, in the symbols that the paper used."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from oracle.errors import Undecided
from oracle.language.render import render
from oracle.language.tree import Expr, Name, names, op, operations, sum_of, walk
from oracle.proof.algebra.functions import Algebra
from oracle.proof.algebra.ratio import Ratio, Unsupported, coefficients_in, horner
from oracle.proof.domain import Domain
from oracle.proof.evaluation.values import Cases, Members, Roots, Term
from oracle.proof.unknowns import Unknowns
from oracle.quantities import QUANTITIES

_LONGEST = 400  # characters: a longer formula helps no reader
_MOST_TERMS = 5  # a longer sum is given factored, over one denominator


@dataclass(frozen=True)
class Correction:
    formula: Expr
    difference: Expr | None  # printed minus right


def correction(
    domain: Domain, quantity: Expr, printed: Expr | None, symbols: Collection[str]
) -> Correction | None:
    """Of several ways to write the truth, the one that needs the fewest names beside `symbols`."""
    options = []
    for solve in (False, True) if domain.equations else (False,):
        try:
            options.append(_written(domain, quantity, printed, symbols, solve))
        except (Unsupported, Undecided):
            continue

    def cost(option: Correction) -> tuple[int, int]:
        trees = [option.formula, option.difference or option.formula]
        return len(set(names(*trees)) - set(symbols)), sum(len(render(tree)) for tree in trees)

    # A formula that repeats the quantity, such as `x` for x, corrects nothing.
    whole = domain.model.states if quantity == op("equilibrium") else ()
    sought = {quantity, *map(Name, whole)}
    if quantity in (states := [Name(state) for state in domain.model.states]):
        sought |= {*states} - {*map(Name, symbols)}  # nor does one in the other unknowns
    useful = [o for o in options if sought.isdisjoint(walk(o.formula))]
    return min((o for o in useful if len(render(o.formula)) <= _LONGEST), key=cost, default=None)


def _written(
    domain: Domain, quantity: Expr, printed: Expr | None, symbols: Collection[str], solve: bool
) -> Correction:
    unknowns = Unknowns(domain)
    equations: list[Expr] = list(domain.equations if solve else ())
    unknowns.eliminate(equations, lambda n: n in domain.model.states and n not in symbols)
    for name, formula in domain.shorthand.items():
        if name in symbols:
            unknowns.introduce(name)
            equations.append(op("-", Name(name), formula))
    unknowns.eliminate(equations, lambda name: name not in symbols, generic=True)
    unknowns.eliminate(equations, lambda name: name in domain.model.states)
    terms = unknowns.terms

    def written(tree: Expr) -> Expr:
        value = terms.term(tree)
        if isinstance(value, Cases) and operations(tree) & {*QUANTITIES} == {"crossing_frequency"}:
            found = [option for _, option in value.options if option != "none"]
            value = found[0] if len(found) == 1 else value
        return _tree(unknowns.algebra, value)

    formula = written(quantity)
    try:
        return Correction(formula, printed and written(op("-", printed, quantity)))
    except Unsupported:
        return Correction(formula, None)


def _tree(algebra: Algebra, term: Term) -> Expr:
    if isinstance(term, Ratio):
        return _shorter(algebra, algebra.reduce(term))
    if isinstance(term, Roots):
        return _root_trees(algebra, term)
    if isinstance(term, Members):
        return op("set", *(_tree(algebra, item) for item in term.items))
    if isinstance(term, tuple):
        return op("vector", *(_tree(algebra, item) for item in term))
    raise Unsupported("the value is no formula")


def _shorter(algebra: Algebra, value: Ratio) -> Expr:
    """Over one denominator, or term by term."""
    factored = algebra.tree_of(value)
    if len(value.bottom) > 1 or value.is_zero or len(value.top) > _MOST_TERMS:
        return factored
    ring, terms = value.top.context(), []
    for powers, coefficient in value.top.terms():
        term = Ratio.of(ring.term(abs(coefficient), powers), value.bottom)
        terms.append((1 if coefficient > 0 else -1, algebra.tree_of(term)))
    spread = sum_of(sorted(terms, key=lambda term: -term[0]))
    return min(factored, spread, key=lambda tree: len(render(tree).replace(" ", "")))


def _root_trees(algebra: Algebra, roots: Roots) -> Expr:
    index = len(algebra.atoms)
    polynomial = algebra.reduce(horner(roots.coefficients, algebra.auxiliary()))
    members: list[Expr] = []
    for factor, times in polynomial.factors()[1]:
        parts = [Ratio(part) for part in coefficients_in(factor, index)]
        if len(parts) == 2:
            members += [_shorter(algebra, -parts[0] / parts[1])] * times
        elif len(parts) == 3:
            two = Ratio.constant(2)
            c, b = parts[0] / parts[2], parts[1] / parts[2]
            half = _shorter(algebra, -b / two)
            root = op("sqrt", _shorter(algebra, algebra.reduce(b * b / (two * two) - c)))
            pair = [op("+", half, root), op("-", half, root)]
            members += ([root, op("neg", root)] if b.is_zero else pair) * times
        elif len(parts) > 3:
            raise Unsupported("the roots have no short formula")
    return op("set", *members)
