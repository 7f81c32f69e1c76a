"""Text to trees, by recursive descent. The text is never run."""

from __future__ import annotations

import re
from collections.abc import Collection
from fractions import Fraction

from oracle.errors import InputError
from oracle.language.tree import (
    COMPARISONS,
    Delayed,
    Expr,
    Name,
    Number,
    Op,
    Word,
    op,
    rewrite,
    signed_terms,
    sum_of,
    walk,
)
from oracle.language.vocabulary import (
    ALL_WORDS,
    FUNCTIONS,
    HELPERS,
    QUANTITIES,
    SPECTRAL_VARIABLE,
)

_TOKEN = re.compile(
    r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[A-Za-z_]\w*|\*\*|[<>=!]=|[-+*/^<>(),\[\]{}±])"
)


def parse(
    text: str, states: Collection[str] = (), declared: Collection[str] = (), claim: bool = False
) -> Expr:
    """Read one expression.

    In a `claim`, a name that is neither a state nor `declared` may be a quantity, a word or
    the imaginary unit, and `a ± b` is the set of both values.
    """
    parser = _Parser(text, states, declared, claim)
    expr = parser.disjunction()
    if parser.peek():
        raise InputError(f"unexpected `{parser.peek()}` in `{text}`")
    return _expand_pairs(expr)


def _number(token: str) -> Number:
    if token.isdigit():
        return Number(Fraction(token))
    mantissa, _, exponent = token.lower().partition("e")
    places = len(mantissa.partition(".")[2])
    return Number(Fraction(token), Fraction(10) ** (int(exponent or 0) - places))


def _expand_pairs(expr: Expr) -> Expr:
    def choose(item: Expr, sign: str) -> Expr:
        def rule(node: Expr) -> Expr | None:
            if isinstance(node, Op) and node.op == "±":
                args = [choose(arg, sign) for arg in node.args]
                if len(args) == 2:
                    return op(sign, *args)
                return args[0] if sign == "+" else op("neg", *args)
            return None

        return rewrite(item, rule)

    def both(item: Expr) -> list[Expr]:
        plus, minus = choose(item, "+"), choose(item, "-")
        return [plus] if plus == minus else [plus, minus]

    if isinstance(expr, Op) and expr.op == "set":
        return op("set", *(value for item in expr.args for value in both(item)))
    values = both(expr)
    return values[0] if len(values) == 1 else op("set", *values)


class _Parser:
    def __init__(
        self, text: str, states: Collection[str], declared: Collection[str], claim: bool
    ) -> None:
        self.states, self.declared, self.claim = states, declared, claim
        self.tokens: list[str] = []
        position, text = 0, text.rstrip()
        while position < len(text):
            match = _TOKEN.match(text, position)
            if match is None:
                raise InputError(f"cannot read `{text[position:].strip()}`")
            self.tokens.append(match[1])
            position = match.end()
        self.tokens.reverse()

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def take(self, *choices: str) -> str:
        return self.tokens.pop() if self.peek() in choices else ""

    def disjunction(self) -> Expr:
        expr = self.conjunction()
        while self.take("or"):
            expr = op("or", expr, self.conjunction())
        return expr

    def conjunction(self) -> Expr:
        expr = self.comparison()
        while self.take("and"):
            expr = op("and", expr, self.comparison())
        return expr

    def comparison(self) -> Expr:
        if self.take("not"):
            return op("not", self.comparison())
        left = self.sum()
        chain: Expr | None = None
        while relation := self.take(*COMPARISONS):
            right = self.sum()
            link = op(relation, left, right)
            chain, left = link if chain is None else op("and", chain, link), right
        return left if chain is None else chain

    def sum(self) -> Expr:
        expr = self.product()
        while sign := self.take("+", "-", "±"):
            expr = op(sign, expr, self.product())
        return expr

    def product(self) -> Expr:
        expr = self.signed()
        while sign := self.take("*", "/"):
            expr = op(sign, expr, self.signed())
        return expr

    def signed(self) -> Expr:
        if sign := self.take("+", "-", "±"):
            inner = self.signed()
            return inner if sign == "+" else op("neg" if sign == "-" else "±", inner)
        base = self.atom()
        if self.take("^", "**"):
            return op("^", base, self.signed())
        if isinstance(base, Number) and self.peek() in ("i", "j"):
            return op("*", base, self.atom())
        return base

    def items(self, *closers: str) -> list[Expr]:
        items: list[Expr] = []
        while not self.take(*closers):
            if items and not self.take(","):
                raise InputError(f"expected `{closers[0]}`")
            items.append(self.disjunction())
        return items

    def atom(self) -> Expr:
        if not self.tokens:
            raise InputError("the expression ends too early")
        token = self.tokens.pop()
        if token[0].isdigit() or token[0] == ".":
            return _number(token)
        if token == "{":
            return op("set", *self.items("}"))
        if token in ("(", "["):
            items = self.items(")", "]")
            if token == "(" and len(items) == 1:
                return items[0]
            parts = [op("vector", *items)]
            while self.take("U") and self.take("(", "["):
                parts.append(op("vector", *self.items(")", "]")))
            return parts[0] if len(parts) == 1 else op("union", *parts)
        if token.isidentifier():
            return self.call(token, self.items(")")) if self.take("(") else self.name(token)
        raise InputError(f"unexpected `{token}`")

    def name(self, token: str) -> Expr:
        if token in self.states or token in self.declared:
            return Name(token)
        if token in ("pi", "inf"):
            return Op(token)
        if self.claim and token in ("i", "j"):
            return Op("i")
        if self.claim and token in ALL_WORDS:
            return Word(token)
        if self.claim and token == "characteristic":
            return op(token, Name(SPECTRAL_VARIABLE))
        if self.claim and token in QUANTITIES:
            return Op(token)
        return Name(token)

    def call(self, token: str, args: list[Expr]) -> Expr:
        if token in self.states and len(args) == 1:
            terms = signed_terms(args[0])
            lag = sum_of([(-sign, term) for sign, term in terms if (sign, term) != (1, Name("t"))])
            if (1, Name("t")) not in terms or Name("t") in walk(lag):
                raise InputError(f"write a delayed state as `{token}(t - tau)`")
            return Name(token) if len(terms) == 1 else Delayed(token, lag)
        if token in FUNCTIONS or (self.claim and (token in HELPERS or token in QUANTITIES)):
            return op(token, *args)
        raise InputError(f"`{token}` is not a function")
