"""Judges a claim whose parameters are all set."""

from __future__ import annotations

from dataclasses import replace

from oracle.errors import Ambiguous, InputError
from oracle.findings import Finding
from oracle.judge.agreement.comparison import best_value, disagreement, shown_routes
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.digits.display import show
from oracle.judge.digits.rule import RIGHT, ROUNDING, WRONG
from oracle.judge.examples.ambiguities import (
    ambiguity_in,
    scope_of_none,
    searched_ranges,
    unfinished_search,
)
from oracle.judge.examples.cross_check import CrossCheck
from oracle.judge.examples.explanations import explanations
from oracle.judge.examples.hopf import check_hopf
from oracle.judge.examples.statistical import sharp_cross_check
from oracle.judge.reading.question import Question
from oracle.values import Intervals

VERDICTS = {RIGHT: "confirmed", ROUNDING: "rounding", WRONG: "erratum"}
_REASONS = {
    RIGHT: "The routes agree with each other and with the print.",
    ROUNDING: "The routes agree, and the print is wrong only in its last digits.",
    WRONG: "The routes agree with each other and contradict the print.",
}


def milder_verdict(
    routes: RouteSet, question: Question, point: Point, check: CrossCheck
) -> tuple[str, str] | None:
    """A milder verdict with its reason, for a claim that both routes contradict."""
    from oracle.judge.examples.rounded import within_rounding

    if reason := ambiguity_in(question, check):
        return "inconclusive", reason
    return within_rounding(routes, question, point)


def choice_needed(equilibria: str) -> InputError:
    return InputError(f"{equilibria.rstrip('.')}. Choose one with `equilibrium = [...]`")


def judge_example(
    routes: RouteSet, question: Question, point: Point, finding: Finding, digits: int
) -> Finding:
    undecided = ""  # a hypothesis that seems to hold, by a tie: enough for a pass, not for a fault
    for condition, text in zip(question.passage.given, question.passage.given_text, strict=False):
        from oracle.judge.ties.detection import OpenTie, Ties

        results = routes.ask_all(question.passage, point, condition)
        if reason := disagreement(results):
            return replace(finding, reason=f"The condition `{text}` is undecided. {reason}")
        truth = Ties(routes, question, point).truth(condition)
        if isinstance(truth, OpenTie):
            undecided = f"The condition `{text}` is undecided. {truth.reason}"
            if results[0].value is False:
                return replace(finding, reason=undecided)
        elif not truth:
            reason = f"These parameters do not meet the condition `{text}`."
            return replace(finding, verdict="vacuous", reason=reason)

    check = sharp_cross_check(routes, question, point)
    first, second = check.results[:2]
    finding = replace(finding, routes=shown_routes(check.results, digits))
    if isinstance(first.failure, Ambiguous) and isinstance(second.failure, Ambiguous):
        raise choice_needed(first.reason)
    if check.grade is None:
        return replace(finding, reason=check.reason)
    if check.grade == WRONG and undecided:
        return replace(finding, reason=undecided)

    if check.grade != WRONG and (reason := unfinished_search(question, check)):
        return replace(finding, reason=reason)

    assert second.evaluator is not None
    assert second.evaluator.route is not None
    simulated = check_hopf(question, second.evaluator.route)
    if simulated.contradiction:
        return replace(finding, reason=simulated.contradiction)
    value = best_value(check.results)
    finding = replace(
        finding,
        value=show(value, digits),
        routes=finding.routes + simulated.routes,
        notes=finding.notes + check.notes + simulated.notes + scope_of_none(question, check),
    )
    if (value == "none" or isinstance(value, Intervals)) and check.certificate is None:
        cut_short = searched_ranges(question, check)
        limits = (f"The range of {name} was not searched to its very end." for name in cut_short)
        finding = replace(finding, notes=(*finding.notes, *limits))
    if check.grade == WRONG:
        if milder := milder_verdict(routes, question, point, check):
            return replace(finding, verdict=milder[0], reason=milder[1])
        finding = replace(finding, notes=explanations(question, first) + finding.notes)
    # The enclosure is for the printed parameters, so it cannot speak for their whole rounding.
    is_partial = check.grade == WRONG and question.passage.rounded
    certificate = None if is_partial else check.certificate
    return replace(
        finding,
        verdict=VERDICTS[check.grade],
        reason=_REASONS[check.grade],
        certified=certificate is not None,
        certificate=certificate,
    )
