"""What each sense is given to read."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass

from oracle.errors import Undecided
from oracle.judge.digits.printed import Printed, read_printed
from oracle.judge.digits.rule import WRONG
from oracle.judge.reading.question import Question, placements
from oracle.language.tree import Expr, Op, names, op
from oracle.routes.evaluator import Evaluator
from oracle.values import Value


@dataclass(frozen=True)
class Mismatch:
    """A refuted claim, with the analytic route at the point that refutes it."""

    question: Question
    evaluator: Evaluator

    @property
    def quantity(self) -> Expr:
        return self.question.claim.quantity

    @property
    def name(self) -> str:
        """Of the quantity, or of the outermost operation in it."""
        return self.quantity.op if isinstance(self.quantity, Op) else ""

    @property
    def value(self) -> Value:
        return self.evaluator.value(self.quantity)

    @property
    def printed(self) -> Printed:
        return read_printed(self.question.claim.printed, self.evaluator)

    def matches(self, printed: Printed, value: Value) -> bool:
        return self.question.rule.grade(printed, value).best < WRONG

    def inside_at(self) -> Mismatch | None:
        """The same claim without any outer `at`, at the values that those set."""
        moved = (name for name, _ in placements(self.question))
        if self.name == "at" and set(names(self.question.claim.printed)).isdisjoint(moved):
            with contextlib.suppress(Undecided):  # a vacuous claim has no point
                inner, there = self.evaluator.inside(self.quantity)
                return Mismatch(self.question.asking(inner), there)
        return None

    def around(self, inner: Question) -> Question:
        """The inverse of `inside_at`, for another reading of what is inside."""

        def wrapped(outer: Expr) -> Expr:
            match outer:
                case Op("at", (body, name, place)):
                    return op("at", wrapped(body), name, place)
            return inner.claim.quantity

        return inner.asking(wrapped(self.quantity))
