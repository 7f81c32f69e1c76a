"""Puts a general claim's hypotheses to the prover."""

from __future__ import annotations

from flint import fmpq

from oracle.judge.panel import Panel
from oracle.judge.question import Question
from oracle.judge.settings import setting_of
from oracle.language.tree import ZERO, Expr, Op, names, op, rational
from oracle.proof.prover import Prover
from oracle.proof.unknowns import Domain
from oracle.values import as_fraction, scalars


def domain_of(panel: Panel, question: Question) -> Domain:
    passage, setting = question.passage, setting_of(question.passage)
    free = {name: setting.range_of(name) for name in question.free}
    delays = [name for name in question.free if name in passage.model.delay_parameters]
    everywhere = Domain(passage.model, free, passage.parameters, may_be_zero=delays)
    equilibrium = _equilibrium(panel, question, everywhere) if question.uses_equilibrium else None
    return Domain(passage.model, free, passage.parameters, passage.given, equilibrium, delays)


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
