"""Senses in which a word of the claim stands for another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from oracle.judge.reading.question import Question, holds_fixed
from oracle.judge.senses.mismatch import Mismatch
from oracle.language.tree import Expr, Number, Op, Word, op, rewrite

_TRUE = Word("true")


def _rewritten(question: Question, rule: Callable[[Expr], Expr | None]) -> Question:
    claim, passage = question.claim, question.passage
    given = tuple(rewrite(condition, rule) for condition in passage.given)
    question = replace(question, passage=replace(passage, given=given))
    return question.asking(rewrite(claim.quantity, rule), rewrite(claim.printed, rule))


def _relabelled(question: Question, new_name: Callable[[Op], str | None]) -> Question:
    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Op) and (name := new_name(node)):
            return op(name, *(rewrite(arg, rule) for arg in node.args))
        return None

    return _rewritten(question, rule)


def renamed(**replacements: str) -> Callable[[Mismatch], Question]:
    return lambda mismatch: _relabelled(mismatch.question, lambda node: replacements.get(node.op))


def total_derivatives(mismatch: Mismatch) -> Question:
    question, passage = mismatch.question, mismatch.question.passage
    return _relabelled(question, lambda n: "total_derivative" if holds_fixed(n, passage) else None)


def non_negative_equilibria(mismatch: Mismatch) -> Question:
    listed = Op("equilibria")
    return _rewritten(mismatch.question, lambda n: op("non_negative", n) if n == listed else None)


def exact_point(mismatch: Mismatch) -> Question:
    """A point in decimals passes for the equilibrium that it rounds, and yet is none."""

    def exactly(node: Expr) -> Expr | None:
        return Number(node.value) if isinstance(node, Number) and node.unit else None

    def rule(node: Expr) -> Expr | None:
        return rewrite(node, exactly) if getattr(node, "op", "") == "is_equilibrium" else None

    return mismatch.question.asking(rewrite(mismatch.quantity, rule))


def outcome_as(word: str, condition: Expr) -> Callable[[Mismatch], Question | None]:
    """Where the claim says that `outcome` is the word, it says that the condition holds."""
    said = {Op("outcome"), Word(word)}

    def rule(node: Expr) -> Expr | None:
        is_said = isinstance(node, Op) and node.op == "==" and set(node.args) == said
        return condition if is_said else None

    def read(mismatch: Mismatch) -> Question | None:
        if {mismatch.quantity, mismatch.question.claim.printed} == said:
            return mismatch.question.asking(condition, _TRUE)
        return mismatch.question.asking(rewrite(mismatch.quantity, rule))

    return read
