"""Puts a general claim's hypotheses to the prover."""

from __future__ import annotations

from dataclasses import replace

from flint import fmpq

from oracle.judge.panel import Panel
from oracle.judge.question import Question
from oracle.judge.settings import setting_of
from oracle.judge.shorthand import expand
from oracle.language.tree import ZERO, Expr, Op, names, op, rational, walk
from oracle.proof.prover import Prover
from oracle.proof.unknowns import Domain
from oracle.values import as_fraction, scalars


def domain_of(panel: Panel, question: Question) -> Domain:
    passage, setting = question.passage, setting_of(question.passage)
    free = {name: setting.range_of(name) for name in question.free}
    delays = [name for name in question.free if name in passage.model.delay_parameters]
    everywhere = Domain(passage.model, free, passage.parameters, may_be_zero=delays)
    equilibrium = _equilibrium(panel, question, everywhere) if question.uses_equilibrium else None
    expanded = {name: expand(formula, passage) for name, formula in passage.define.items()}
    used = {node for tree in question.trees for node in walk(tree)}
    shorthand = {name: tree for name, tree in expanded.items() if tree in used}
    innermost_first = dict(sorted(shorthand.items(), key=lambda item: len(list(walk(item[1])))))
    return replace(
        everywhere,
        given=passage.given,
        equilibrium=equilibrium,
        shorthand=innermost_first,
        ranged=tuple(passage.ranges),
    )


def _equilibrium(panel: Panel, question: Question, domain: Domain) -> tuple[Expr, ...] | None:
    """None leaves the states unknown, and then nothing about them can be proved."""
    passage = question.passage
    chosen = passage.equilibrium
    if chosen is None or names(*chosen):
        return chosen or ()
    # The nearest equilibrium has a formula if the point is always one, or if nothing moves it.
    rest = op("vector", *[ZERO] * len(chosen))
    if Prover(domain).equality(op("field", op("vector", *chosen)), rest).proof:
        return chosen
    if all(name in setting_of(passage).parameters for name in passage.model.coefficients):
        entries = scalars(panel.ask(panel.analytic, passage, {}, Op("equilibrium")).value or ())
        if entries and all(isinstance(entry, fmpq) for entry in entries):
            return tuple(rational(as_fraction(entry)) for entry in entries)
    return None
