"""Turns a point at which the numeric route sees a claim fail into a counterexample, or drops it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable
from dataclasses import replace

from oracle.errors import Undecided, Undefined
from oracle.findings import Finding
from oracle.judge.agreement.comparison import best_value, shown_routes
from oracle.judge.agreement.route_set import Point
from oracle.judge.digits.display import show
from oracle.judge.digits.rule import WRONG
from oracle.judge.examples.check import milder_verdict
from oracle.judge.examples.cross_check import cross_check, grade_of
from oracle.judge.examples.explanations import explanations
from oracle.judge.hypotheses import domain_of
from oracle.judge.reading.shorthand import as_written, in_symbols
from oracle.judge.search.explorer import Explorer
from oracle.judge.search.shrink import is_borderline, shrink
from oracle.judge.ties.closed_forms import listed, show_exactly
from oracle.judge.ties.detection import OpenTie, Ties
from oracle.language.tree import Word, names
from oracle.proof.domain import Domain
from oracle.proof.formulas import correction

_MOST_UNCONFIRMED = 4
_SHRINKS, _COSTLY_SHRINKS = 150, 12  # points that are tried in simplifying a counterexample


class Counterexamples:
    def __init__(self, explorer: Explorer, domain: Domain, finding: Finding, digits: int) -> None:
        probe, self.explorer = explorer.probe, explorer
        self.probe, self.routes, self.question = probe, probe.routes, probe.question
        self.domain, self.finding, self.digits = domain, finding, digits
        self.unconfirmed: list[str] = []  # why candidates did not stand
        self.borderline: Finding | None = None
        self.too_close: list[Point] = []  # to a tie for the routes to judge

    def first_confirmed(self, candidates: Iterable[Point]) -> Finding | None:
        for point in candidates:
            borderline = is_borderline(self.probe, point)
            if borderline and self.borderline is not None:
                continue
            if self._is_too_close(point):
                self.too_close.append(point)
                continue
            budget = _COSTLY_SHRINKS if self.question.costly else _SHRINKS
            simpler = shrink(self.probe, point, budget)
            finding = self._confirm(simpler) or (simpler is not point and self._confirm(point))
            if finding and borderline:
                self.borderline = finding  # kept in case no clearer one turns up
            elif finding:
                return finding
            if len(self.unconfirmed) >= _MOST_UNCONFIRMED:
                break
        return None

    def _is_too_close(self, point: Point) -> bool:
        """Far out, tanh(a) passes for 1, and a root such as −e⁻ᵃ for 0. Beside a threshold,
        doubles may not tell its sides apart. That refutes nothing."""
        question, seen = self.question, self.probe.evaluator(point)
        is_delicate = (
            self.explorer.was_aimed_at(point)
            or is_borderline(self.probe, point)
            or any(map(seen.rests_on_a_tie, question.trees))
        )
        if not is_delicate:
            return False
        if self.meets_hypotheses(point) is False:
            return True
        check = cross_check(self.routes, question, point)
        analytic = check.results[0]
        if isinstance(analytic.failure, Undefined):
            return True
        if analytic.value is not None and grade_of(question, analytic).worst < WRONG:
            return True
        return bool(check.tie and Ties(self.routes, question, point).extreme(*question.trees))

    def meets_hypotheses(self, point: Point) -> bool | str:
        """By the analytic route, with every tie settled. A string says why that is undecided."""
        try:
            if not self.probe.speaks_of(self.probe.analytic(point)):
                return False
            ties = Ties(self.routes, self.question, point)
            for condition in self.probe.conditions:
                truth = ties.truth(condition)
                if isinstance(truth, OpenTie):
                    return False if ties.extreme(condition) else truth.reason
                if not truth:
                    return False
        except Undecided as error:
            return f"The analytic route cannot follow: {error}."
        return True

    def _confirm(self, point: Point) -> Finding | None:
        """Both routes must find the hypotheses met and the claim false."""
        routes, question, passage = self.routes, self.question, self.question.passage
        seen = f"The numeric route finds a counterexample at {listed(point)}."
        met = self.meets_hypotheses(point)
        if isinstance(met, str):
            self.unconfirmed.append(f"{seen} {met}")
        if met is not True:
            return None
        check = cross_check(routes, question, point)
        milder = milder_verdict(routes, question, point, check) if check.grade == WRONG else None
        if check.grade is None or (milder and milder[0] == "inconclusive"):
            self.unconfirmed.append(f"{seen} {milder[1] if milder else check.reason}")
        if check.grade != WRONG or milder:
            return None
        certified = False
        with contextlib.suppress(Undecided):
            rigorous = routes.evaluator(routes.certificate, passage, point)
            certified = check.certificate is not None and self.probe.speaks_of(rigorous)
        finding = replace(
            self.finding,
            verdict="erratum",
            reason="At the counterexample both routes find the hypotheses met and the print wrong.",
            value=show(best_value(check.results), self.digits),
            routes=shown_routes(check.results, self.digits),
            counterexample=show_exactly(point),
            certified=certified,
            certificate=check.certificate if certified else None,
            notes=explanations(question, check.results[0]) + self.finding.notes,
        )
        return self._with_formula(finding, point)

    def _with_formula(self, finding: Finding, point: Point) -> Finding:
        passage, claim = self.question.passage, self.question.claim
        if isinstance(claim.printed, Word):
            return finding
        there = self.routes.ask(self.routes.analytic, passage, point, claim.printed).value
        domain, stated = self.domain, self.question.stated
        if stated is not self.question:  # the right formula must be right for all functions
            domain, passage, claim = domain_of(self.routes, stated), stated.passage, stated.claim
        written = as_written(claim.printed_text, claim.printed, passage)
        right = correction(domain, claim.quantity, claim.printed, names(written))
        return replace(
            finding,
            printed_there=None if there is None else show(there, self.digits),
            value=finding.value if right is None else in_symbols(right.formula, passage),
            difference=in_symbols(right.difference, passage)
            if right and right.difference
            else None,
        )
