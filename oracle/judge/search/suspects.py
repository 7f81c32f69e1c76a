"""Turns a point at which the numeric route sees a claim fail into a counterexample, or drops it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import replace

from oracle.errors import Undecided
from oracle.findings import Finding
from oracle.judge.digits import WRONG
from oracle.judge.display import listed, show, show_point
from oracle.judge.doubts import is_tied
from oracle.judge.example import excuse
from oracle.judge.hearing import grade_of, hold_hearing
from oracle.judge.measure import best_value, shown_routes
from oracle.judge.notes import explanations
from oracle.judge.panel import Point
from oracle.judge.question import is_simulated
from oracle.judge.search.shrink import is_borderline, is_simple, shrink
from oracle.judge.search.trial import Trial
from oracle.judge.shorthand import as_written
from oracle.language.render import render
from oracle.language.tree import Word, names
from oracle.proof.formulas import correction
from oracle.proof.unknowns import Domain

_MOST_SUSPECTS = 4


class Suspects:
    def __init__(self, trial: Trial, domain: Domain, finding: Finding, digits: int) -> None:
        self.trial, self.panel, self.question = trial, trial.panel, trial.question
        self.domain, self.finding, self.digits = domain, finding, digits
        self.unconfirmed: list[str] = []  # why suspects did not stand
        self.borderline: Finding | None = None
        self.too_close: list[Point] = []  # to a tie for the routes to judge

    def first_confirmed(self, suspects: Iterable[Point]) -> Finding | None:
        for suspect in suspects:
            if self._is_too_close(suspect):
                self.too_close.append(suspect)
                continue
            borderline = is_borderline(self.trial, suspect)
            if borderline and self.borderline is not None:
                continue
            simpler = shrink(self.trial, suspect, 12 if self.question.costly else 150)
            finding = self._confirm(simpler) or (simpler is not suspect and self._confirm(suspect))
            if finding and borderline:
                self.borderline = finding  # kept in case no clearer one turns up
            elif finding:
                return finding
            if len(self.unconfirmed) >= _MOST_SUSPECTS:
                break
        return None

    def _is_too_close(self, point: Point) -> bool:
        """Far out, tanh(a) passes for 1, and a root such as −e⁻ᵃ for 0. That refutes nothing."""
        question, seen = self.question, self.trial.evaluator(point)
        on_the_axis = seen.value(question.claim.quantity) == "marginal" and not is_simple(point)
        if not on_the_axis and not is_tied(question, seen):
            return False
        hearing = hold_hearing(self.panel, question, point)
        analytic = hearing.heard[0]
        if analytic.value is None or analytic.evaluator is None:
            return False
        if grade_of(question, analytic).worst < WRONG:
            return True
        with contextlib.suppress(Undecided):
            if not self.trial.speaks_of(analytic.evaluator):
                return True
        unproved = on_the_axis and hearing.certificate is None
        return unproved or is_tied(question, analytic.evaluator)

    def _confirm(self, point: Point) -> Finding | None:
        """Both routes must find the hypotheses met and the claim false."""
        panel, question, passage = self.panel, self.question, self.question.passage
        analytic = panel.precise_routes(is_simulated(*question.trees))[0]
        suspicion = f"The numeric route finds a counterexample at {listed(point)}."
        try:
            if not self.trial.speaks_of(panel.evaluator(analytic, passage, point)):
                return None
        except Undecided as error:
            self.unconfirmed.append(f"{suspicion} The analytic route cannot follow: {error}.")
            return None
        hearing = hold_hearing(panel, question, point)
        milder = excuse(panel, question, point, hearing) if hearing.grade == WRONG else None
        if hearing.grade is None or (milder and milder[0] == "inconclusive"):
            self.unconfirmed.append(f"{suspicion} {milder[1] if milder else hearing.reason}")
        if hearing.grade != WRONG or milder:
            return None
        certified = False
        with contextlib.suppress(Undecided):
            rigorous = panel.evaluator(panel.certificate, passage, point)
            certified = hearing.certificate is not None and self.trial.speaks_of(rigorous)
        finding = replace(
            self.finding,
            verdict="erratum",
            reason="At the counterexample both routes find the hypotheses met and the print wrong.",
            value=show(best_value(hearing.heard), self.digits),
            routes=shown_routes(hearing.heard, self.digits),
            counterexample=show_point(point),
            certified=certified,
            certificate=hearing.certificate if certified else None,
            notes=explanations(question, hearing.heard[0]) + self.finding.notes,
        )
        return self._with_formula(finding, point)

    def _with_formula(self, finding: Finding, point: Point) -> Finding:
        passage, claim = self.question.passage, self.question.claim
        if isinstance(claim.printed, Word):
            return finding
        there = self.panel.ask(self.panel.analytic, passage, point, claim.printed).value
        written = as_written(claim.printed_text, claim.printed, passage)
        right = correction(self.domain, claim.quantity, claim.printed, names(written))
        return replace(
            finding,
            printed_there=None if there is None else show(there, self.digits),
            value=finding.value if right is None else render(right.formula),
            difference=render(right.difference) if right and right.difference else None,
        )
