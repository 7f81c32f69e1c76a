"""Tokens to trees, by recursive descent."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import reduce

from oracle import limits
from oracle.errors import InputError
from oracle.language.bounds import extent
from oracle.language.hints import quoted
from oracle.language.integrals import USAGE
from oracle.language.meanings import CALLABLE, IMAGINARY_UNITS, RESERVED, Meanings
from oracle.language.printed import PAIR_SIGNS, approximate
from oracle.language.render import render
from oracle.language.tokens import DECIMAL_COMMA, END, Token
from oracle.language.tree import (
    COMPARISONS,
    INFINITY,
    TIME,
    Expr,
    Name,
    Op,
    grouped_sum,
    names,
    op,
    substitute,
)
from oracle.language.vocabulary import ALL_WORDS
from oracle.quantities import QUANTITIES

_CLOSERS = {"(": (")", "]"), "[": ("]", ")"), "{": ("}",)}
_CONNECTIVES = ("and", "or", "not")
_SIGNS = ("+", "-", *PAIR_SIGNS)
_ENDLESS = ("Inf", "INF", "infinity", "Infinity", "infty", "oo")
_RUN = 32  # terms: a longer sum is grouped


def _operand(expr: Expr) -> Expr:
    """In arithmetic, [a + b] and {a + b} are brackets like any other."""
    match expr:
        case Op("vector" | "set", (inner,)) if not (isinstance(inner, Op) and inner.op == "vector"):
            return inner
    return expr


def _add(left: Expr, signed: tuple[str, Expr]) -> Expr:
    sign, right = signed
    if any(isinstance(side, Op) and side.op in ("equilibrium", "field") for side in (left, right)):
        return op(sign, left, right)
    return op(sign, _operand(left), _operand(right))


class Parser:
    def __init__(self, tokens: list[Token], meanings: Meanings) -> None:
        self.tokens, self.meanings = [*tokens, END, END], meanings
        self.position = self.nesting = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def last(self) -> Token:
        return self.tokens[self.position - 1]

    def peek(self) -> str:
        token = self.tokens[self.position]
        if token.is_name and token.text.lower() in _CONNECTIVES:
            return token.text if self.meanings.is_own(token.text) else token.text.lower()
        return token.text

    def take(self, *choices: str) -> str:
        text = self.peek()
        if text not in choices:
            return ""
        self.position += 1
        return text

    def whole(self) -> Expr:
        if self.next is END:
            raise InputError("the expression is empty. Write a number, a word or a formula.")
        rough = self.take("≈")
        items = self.items(bracketed=False)
        if self.next is not END:
            raise self.unexpected()
        expr = items[0] if len(items) == 1 else op("vector", *items)
        return _roughly(expr) if rough else expr

    def items(self, bracketed: bool = True, any_length: bool = False) -> list[Expr]:
        """Where a list's length shows nothing, a comma between digits may be a decimal one."""
        items: list[Expr] = []
        tight, spaced = "", False
        while not items or self.take(","):
            if items:
                pair = f"{self.tokens[self.position - 2].text},{self.next.text}"
                spaced = spaced or self.next.spaced
                if not self.next.spaced and re.fullmatch(r"[0-9]+,[0-9]+", pair):
                    tight = pair
            items.append(_roughly(self.condition()) if self.take("≈") else self.condition())
        if tight and (not bracketed or (any_length and spaced)):
            raise InputError(f"{quoted(tight)} can be read in two ways. {DECIMAL_COMMA}")
        return items

    def condition(self) -> Expr:
        alternatives = [self.comparison()]
        while connective := self.take("and", "or"):
            part = self.comparison()
            if connective == "and":
                part = op("and", alternatives.pop(), part)
            alternatives.append(part)
        return reduce(lambda left, right: op("or", left, right), alternatives)

    def comparison(self) -> Expr:
        negations = 0
        while self.take("not"):
            negations += 1
        expr = left = self.sum()
        chained = False
        while relation := self.take(*COMPARISONS):
            link = op(relation, left, left := self.sum())
            expr, chained = op("and", expr, link) if chained else link, True
        for _ in range(negations):
            expr = op("not", expr)
        return expr

    def sum(self) -> Expr:
        first, rest = self.product(), []
        while sign := self.take(*_SIGNS):
            rest.append((sign, self.product()))
        if len(rest) <= _RUN or any(sign in PAIR_SIGNS for sign, _ in rest):
            return reduce(_add, rest, first)
        terms = [(-1 if sign == "-" else 1, _operand(term)) for sign, term in [("+", first), *rest]]
        return grouped_sum(terms, _RUN)

    def product(self) -> Expr:
        expr, sign = self.signed(), "*"
        while True:
            if self.is_juxtaposed():
                if sign == "/":
                    raise InputError(
                        f"it is not clear whether {quoted(self.next.text)} is above or below the "
                        "`/` before it. Write (1/2)*x or 1/(2*x)."
                    )
                if self.may_be_a_time(expr):
                    raise InputError(
                        f"the bracket after {quoted(render(expr))} can be read in two ways. Write "
                        "`*` for a product, or give each state its time, as in x(t - 1)^2."
                    )
            elif not (sign := self.take("*", "/")):
                return expr
            elif self.is_star():
                raise InputError("a state's name alone is its equilibrium value. Drop the `*`.")
            expr = op(sign, _operand(expr), _operand(self.signed()))

    def may_be_a_time(self, before: Expr) -> bool:
        """Whether the bracket that follows may say when states are read, as in (x + y)(t − 1)."""
        if self.next.text not in _CLOSERS or self.last.number is not None:
            return False
        if self.tokens[self.position + 1].text not in (TIME, self.meanings.variable or TIME):
            return False
        extent(before)
        return not set(names(before)).isdisjoint(self.meanings.states)

    def is_star(self) -> bool:
        """Whether the `*` just taken is the mark of an equilibrium, as in `x* - 1`."""
        marked = self.tokens[self.position - 2].text in self.meanings.states
        if self.last.text != "*" or self.last.spaced or not marked:
            return False
        closing = self.next.text in ("", ")", "]", ",", "/", "^", *COMPARISONS)
        return closing or (self.next.text in _SIGNS and self.next.spaced)

    def is_juxtaposed(self) -> bool:
        """Whether a product goes on with no sign, as in 2x, 2(a + b), (a + b)(a - b) or i√3."""
        last, following = self.last, self.next
        if following.number is not None:
            return last.text in IMAGINARY_UNITS and not self.meanings.is_own(last.text)
        if following.is_name:
            return not last.is_name and self.peek() not in _CONNECTIVES
        if following.text in _CLOSERS:
            return not last.is_name or self.meanings.is_constant(last.text)
        return following.text == "√"

    def signed(self) -> Expr:
        self.nesting += 1
        if self.nesting > limits.NESTING + 1:
            raise InputError(
                f"brackets, signs or powers are nested deeper than the limit of {limits.NESTING}."
            )
        if sign := self.take(*_SIGNS):
            inner = _operand(self.signed())
            expr = inner if sign == "+" else op("neg" if sign == "-" else sign, inner)
        elif self.take("√"):
            expr = op("sqrt", self.tight_operand("√"))
        else:
            first, expr = self.next, self.atom()
            while self.take("'"):
                if first.is_name and not self.meanings.derivative(first.text):
                    raise InputError(
                        f"the prime in {first.text}(...)' can be read in two ways. For the "
                        f"derivative by time, write d/dt({first.text}(...))."
                    )
                expr = op("prime", _operand(expr))
                extent(expr)
            if self.take("^"):
                expr = op("^", _operand(expr), self.tight_operand("^"))
        self.nesting -= 1
        return expr

    def tight_operand(self, operator: str) -> Expr:
        expr = _operand(self.signed())
        if self.last.number is not None and self.is_juxtaposed():
            written = quoted(operator + self.last.text + self.next.text)
            raise InputError(f"{written} can be read in two ways. Add `*` or brackets.")
        return expr

    def atom(self) -> Expr:
        token = self.next
        if token.number is not None:
            self.position += 1
            return token.number
        if token.is_name and self.peek() not in _CONNECTIVES:
            self.position += 1
            if self.next.text != "(" or self.meanings.is_constant(token.text):
                return self.meanings.name(token.text)
            self.position += 1
            return self.call(token.text)
        if not (opener := self.take(*_CLOSERS)):
            raise self.unexpected()
        empty = opener != "(" and self.next.text == _CLOSERS[opener][0]
        items = [] if empty else self.items(any_length=opener == "{")
        self.close(_CLOSERS[opener][: 2 if len(items) == 2 else 1])
        if opener == "{" or empty:
            return op("set", *items)
        if opener == "(" and len(items) == 1:
            return items[0]
        return self.union(op("vector", *items)) if len(items) == 2 else op("vector", *items)

    def call(self, name: str) -> Expr:
        """After its opening bracket."""
        meanings, start = self.meanings, self.position
        is_taken = name in meanings.states or meanings.own_function(name)
        if name.lower() == "integral" and not is_taken:
            return self.integral()
        args = [] if self.next.text == ")" else self.items()
        self.close((")",))
        inside = [token.text for token in self.tokens[start : self.position - 1]]
        is_one_call = inside[1:2] == ["("] and self.item_end(start + 2) == self.position - 2
        return meanings.call(name, args, is_one_call and TIME in inside)

    def item_end(self, position: int) -> int:
        """Where the comma or the bracket is that ends the item which starts here."""
        depth = 0
        while (text := self.tokens[position].text) and (depth or text not in ",)]}"):
            depth += (text in _CLOSERS) - (text in (")", "]", "}"))
            position += 1
        return position

    def integral(self) -> Expr:
        outer, comma = self.meanings, self.item_end(self.position)
        variable = self.tokens[comma + 1]
        if self.tokens[comma].text != "," or not variable.is_name:
            raise InputError(f"`integral` needs the name of its variable, and two limits. {USAGE}")
        if variable.text in (*RESERVED, *outer.states):
            raise InputError(
                f"{quoted(variable.text)} has another meaning, so it cannot be the variable of an "
                "integral. Choose another name."
            )
        self.meanings = replace(outer, variable=variable.text)
        args = [_operand(self.sum())]
        while self.take(","):
            args.append(_operand(self.sum()))
        self.meanings = outer
        self.close((")",))
        if len(args) != 4 or args[1] != Name(variable.text):
            raise InputError(f"`integral` needs the name of its variable, and two limits. {USAGE}")
        endless = {name: INFINITY for name in _ENDLESS if not self.meanings.is_own(name)}
        return op("integral", *args[:2], *(substitute(end, endless) for end in args[2:]))

    def union(self, first: Expr) -> Expr:
        parts = [first]
        while self.take("U", "u", "∪"):
            items = self.items() if self.take("(", "[") else []
            if len(items) != 2:
                raise InputError("a union joins intervals, as in (0, 1) U (2, inf).")
            self.close((")", "]"))
            parts.append(op("vector", *items))
        return op("union", *parts) if len(parts) > 1 else first

    def close(self, closers: tuple[str, ...]) -> None:
        if not self.take(*closers):
            if self.next is END or self.next.text in (")", "]", "}"):
                raise InputError(f"a bracket is not closed. Add the missing `{closers[0]}`.")
            raise self.unexpected()

    def unexpected(self) -> InputError:
        last, token = self.last, self.next
        pair = quoted(f"{last.text} {token.text}")
        if token is END:
            return InputError(f"the expression ends too early, after {quoted(last.text)}.")
        if token.text in (")", "]", "}") and (last.is_name or last.number or last.text in ")]}"):
            return InputError(f"`{token.text}` closes no bracket. Remove it, or open one.")
        if last.number is not None and token.number is not None:
            return InputError(f"{pair} is two numbers. Join them, or put a sign between them.")
        if last.text.lower() in ALL_WORDS and token.is_name:
            return InputError(f"{pair} is more than one word. Make one claim for each.")
        if last.text in CALLABLE.difference(QUANTITIES) and not self.meanings.is_own(last.text):
            return InputError(f"`{last.text}` needs brackets, as in {last.text}(x).")
        if (last.is_name or last.text == ")") and (token.is_name or token.number is not None):
            return InputError(f"{pair} lacks a sign. For a product, write `*` between them.")
        after = f" after {quoted(last.text)}" if last.text else " at the start"
        return InputError(f"{quoted(token.text)} is not expected{after}.")


def _roughly(expr: Expr) -> Expr:
    extent(expr)
    return approximate(expr)
