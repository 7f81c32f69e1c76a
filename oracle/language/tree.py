"""Expression trees: immutable, hashable, and made of five kinds of node."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Number:
    """A literal. `unit` is the place of its last printed digit, or None if it is exact."""

    value: Fraction
    unit: Fraction | None = None

    def __hash__(self) -> int:
        return hash(self.value.as_integer_ratio())  # a fraction's own takes a modular inverse

    @property
    def significant_digits(self) -> int:
        if self.unit is None or self.value == 0:
            return 0
        return len(str(abs(round(self.value / self.unit))))


@dataclass(frozen=True, slots=True)
class Name:
    """A parameter, a variable, or a state at the present time."""

    id: str


@dataclass(frozen=True, slots=True)
class Word:
    """One of the words in `vocabulary.WORDS`, such as `stable` or `true`."""

    text: str


@dataclass(frozen=True, slots=True)
class Delayed:
    """state(t − lag), where the lag may hold the time, states, and in an integral `AGE`."""

    state: str
    lag: Expr


@dataclass(frozen=True, slots=True)
class Op:
    """An operator, constant, function, quantity or collection, with its arguments.

    Operators are `+ - * / ^ neg`, the comparisons, and `and or not`. Constants are `pi`, `inf`
    and `i`. Collections are `vector` (a matrix is a vector of rows), `set` and `union` (of
    intervals, each a vector of its two ends). Equations may hold `minimum` and `maximum` of two,
    `rate` of a `Delayed` (its derivative at that earlier time), and `integral` of a body from a
    low to a high `AGE`. The rest is listed in `vocabulary`.
    """

    op: str
    args: tuple[Expr, ...] = ()
    # Each is worked out once, since a search asks the same tree at thousands of points.
    _hash: int = field(init=False, repr=False, compare=False)
    _names: tuple[str, ...] = field(init=False, repr=False, compare=False)
    _operations: frozenset[str] = field(init=False, repr=False, compare=False)

    def __hash__(self) -> int:
        try:
            return self._hash
        except AttributeError:
            object.__setattr__(self, "_hash", hash((self.op, self.args)))
            return self._hash

    def __reduce__(self) -> tuple[type[Op], tuple[str, tuple[Expr, ...]]]:
        """Without the hash, which differs between processes."""
        return Op, (self.op, self.args)

    @property
    def names(self) -> tuple[str, ...]:
        if not hasattr(self, "_names"):
            found = dict.fromkeys(node.id for node in walk(self) if isinstance(node, Name))
            object.__setattr__(self, "_names", tuple(found))
        return self._names

    @property
    def operations(self) -> frozenset[str]:
        if not hasattr(self, "_operations"):
            found = frozenset([node.op for node in walk(self) if type(node) is Op])
            object.__setattr__(self, "_operations", found)
        return self._operations


Expr: TypeAlias = Number | Name | Word | Delayed | Op

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
ZERO, ONE = Number(Fraction(0)), Number(Fraction(1))
INFINITY = Op("inf")
TIME = "t"
EQUILIBRIUM = Op("equilibrium")
AGE = Op("age")  # the variable of an integral: how long ago


def op(name: str, *args: Expr) -> Op:
    return Op(name, args)


def walk(*exprs: Expr) -> Iterator[Expr]:
    """Every node, parents first and left to right, lags included."""
    pending = list(reversed(exprs))
    while pending:
        node = pending.pop()
        yield node
        if type(node) is Op:
            pending += node.args[::-1]
        elif type(node) is Delayed:
            pending.append(node.lag)


def names(*exprs: Expr) -> tuple[str, ...]:
    """The names used, in order of first appearance."""
    if len(exprs) != 1:
        return tuple(dict.fromkeys(name for expr in exprs for name in names(expr)))
    if isinstance(expr := exprs[0], Op):
        return expr.names
    if isinstance(expr, Name):
        return (expr.id,)
    return names(expr.lag) if isinstance(expr, Delayed) else ()


def operations(*exprs: Expr) -> frozenset[str]:
    if len(exprs) != 1:
        return frozenset().union(*map(operations, exprs))
    if isinstance(expr := exprs[0], Op):
        return expr.operations
    return operations(expr.lag) if isinstance(expr, Delayed) else frozenset()


def uses(expr: Expr, *kinds: str) -> bool:
    """Whether any of these operations occurs in it."""
    return not operations(expr).isdisjoint(kinds)


def holds(expr: Expr, part: Expr) -> bool:
    return part in walk(expr)


def rewrite(expr: Expr, rule: Callable[[Expr], Expr | None]) -> Expr:
    """Replace each outermost node for which `rule` returns a tree."""
    if (replacement := rule(expr)) is not None:
        return replacement
    if type(expr) is Op:
        if len(expr.args) == 2:  # most nodes, for which a loop would double the time
            first, second = expr.args
            left, right = rewrite(first, rule), rewrite(second, rule)
            return expr if left is first and right is second else Op(expr.op, (left, right))
        args = tuple([rewrite(arg, rule) for arg in expr.args])
        return expr if all(map(operator.is_, args, expr.args)) else Op(expr.op, args)
    if isinstance(expr, Delayed):
        return Delayed(expr.state, rewrite(expr.lag, rule))
    return expr


def substitute(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    return rewrite(expr, lambda node: values.get(node.id) if isinstance(node, Name) else None)


def undelayed(expr: Expr) -> Expr:
    """The expression along a constant solution. `kernels.steady` does its integrals too."""

    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Op) and node.op == "rate":
            return ZERO
        return Name(node.state) if isinstance(node, Delayed) else None

    return rewrite(expr, rule)


def signed_terms(expr: Expr, sign: int = 1) -> list[tuple[int, Expr]]:
    """The terms of a sum as written, each with its sign."""
    match expr:
        case Op("+", (left, right)):
            return signed_terms(left, sign) + signed_terms(right, sign)
        case Op("-", (left, right)):
            return signed_terms(left, sign) + signed_terms(right, -sign)
        case Op("neg", (inner,)):
            return signed_terms(inner, -sign)
    return [(sign, expr)]


def sum_of(terms: list[tuple[int, Expr]]) -> Expr:
    """The inverse of `signed_terms`."""
    if not terms:
        return ZERO
    (sign, total), *rest = terms
    total = total if sign > 0 else op("neg", total)
    for sign, term in rest:
        total = op("+" if sign > 0 else "-", total, term)
    return total


def grouped_sum(terms: list[tuple[int, Expr]], run: int) -> Expr:
    """Bracketed in runs of so many terms, which keeps the tree shallow."""
    while len(terms) > run:
        terms = [(1, sum_of(terms[k : k + run])) for k in range(0, len(terms), run)]
    return sum_of(terms)


def rational(value: Fraction | int) -> Expr:
    """An exact value as it would be written: literals are never negative."""
    value = Fraction(value)
    size: Expr = Number(Fraction(abs(value.numerator)))
    if value.denominator != 1:
        size = op("/", size, Number(Fraction(value.denominator)))
    return op("neg", size) if value < 0 else size


def conjuncts(*conditions: Expr) -> list[Expr]:
    """The parts that must all hold."""
    parts = []
    for part in conditions:
        parts += conjuncts(*part.args) if isinstance(part, Op) and part.op == "and" else [part]
    return parts
