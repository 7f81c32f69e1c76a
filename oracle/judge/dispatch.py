"""Hands a question to the check for its kind: an example, a theorem, or one on all solutions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from oracle.findings import Finding
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.examples.check import judge_example
from oracle.judge.reading.question import Question
from oracle.judge.solutions.statement import is_about_all_solutions
from oracle.judge.ties.closed_forms import read_exactly

STANDS = ("confirmed", "rounding", "unrefuted")
FALLS = ("erratum", "vacuous")


@dataclass(frozen=True)
class Judged:
    question: Question
    finding: Finding
    points: list[Point]  # at which the claim was tried

    @cached_property
    def refuting_point(self) -> Point:
        return read_exactly(self.finding.counterexample or {}) or next(iter(self.points), {})

    def amended(self, **changes: Any) -> Judged:
        return replace(self, finding=replace(self.finding, **changes))


def judge_question(routes: RouteSet, question: Question, blank: Finding, digits: int) -> Judged:
    blank = replace(blank, notes=(*blank.notes, *question.notes))
    if is_about_all_solutions(*question.trees):
        from oracle.judge.solutions.check import SolutionsCheck

        survey = SolutionsCheck(routes, question, blank, digits)
        return Judged(question, survey.judge(), survey.points)
    if not question.free:
        return Judged(question, judge_example(routes, question, {}, blank, digits), [{}])
    from oracle.judge.theorems.check import TheoremCheck

    check = TheoremCheck(routes, question, blank, digits)
    return Judged(question, check.judge(), check.explorer.inside)
