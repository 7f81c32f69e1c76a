"""From a claim to its finding."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace

from oracle.claims import Case, Claim, Passage
from oracle.errors import InputError, Undecided
from oracle.findings import Finding, blank_finding
from oracle.judge.causes import with_causes
from oracle.judge.example import judge_example
from oracle.judge.general import Inquiry
from oracle.judge.intent import unintended
from oracle.judge.panel import Panel, Point, standard_panel
from oracle.judge.question import Question
from oracle.judge.readings import readings


@dataclass(frozen=True)
class _Ruling:
    question: Question
    finding: Finding
    points: list[Point]  # at which the claim was tried


def _rule(panel: Panel, question: Question, blank: Finding, digits: int) -> _Ruling:
    if not question.free:
        return _Ruling(question, judge_example(panel, question, {}, blank, digits), [{}])
    inquiry = Inquiry(panel, question, blank, digits)
    return _Ruling(question, inquiry.judge(), inquiry.explorer.inside)


def _reconsider(panel: Panel, ruling: _Ruling, blank: Finding, digits: int) -> _Ruling:
    """An erratum must be about what the file meant, and must outlast each kinder reading."""
    if reason := unintended(panel, ruling.question, ruling.finding, ruling.points):
        return replace(ruling, finding=replace(blank, reason=reason, routes=ruling.finding.routes))
    for reading in readings(ruling.question):
        second = _rule(panel, reading.question, blank, digits)
        found = second.finding
        if found.verdict == "erratum" and reading.question.claim == ruling.question.claim:
            ruling = second  # its counterexample is the stronger
        elif found.verdict == "inconclusive":
            return second
        elif found.verdict not in ("erratum", "vacuous"):
            if reading.verdict is None:
                return replace(second, finding=replace(found, notes=(*found.notes, reading.note)))
            milder = replace(ruling.finding, verdict=reading.verdict, reason=reading.note)
            return replace(ruling, finding=replace(milder, certified=False, certificate=None))
    return ruling


def judge_claim(
    case: Case,
    passage: Passage,
    claim: Claim,
    digits: int = 20,
    panel: Panel | None = None,
    on_verdict: Callable[[Finding], bool] | None = None,
) -> Finding:
    """It never raises: a failure is an inconclusive finding.

    `on_verdict` is told of a mismatch before its cause is sought, and says whether to seek it.
    """
    panel = panel or standard_panel()
    blank = blank_finding(case, passage, claim)
    blank = replace(blank, notes=tuple(filter(None, (passage.assumed, passage.family))))
    try:
        question = Question.of(passage, claim)
        blank = replace(blank, at_equilibrium=question.uses_equilibrium)
        ruling = _rule(panel, question, blank, digits)
        if ruling.finding.verdict == "erratum":
            ruling = _reconsider(panel, ruling, blank, digits)
    except InputError as error:
        line = f":{claim.line}" if claim.line else ""
        fault = f"{case.path}{line}: claim `{blank.id}`: {error}."
        return replace(blank, reason=f"{error}.", input_error=fault)
    except Undecided as error:
        return replace(blank, reason=f"It could not be decided: {error}.")
    except Exception as error:  # a fault of the oracle costs one claim
        return replace(blank, reason=f"The oracle failed ({type(error).__name__}: {error}).")
    if ruling.finding.verdict != "erratum":
        return ruling.finding
    finding = _weighed(passage, claim, ruling.finding)
    if on_verdict is None or on_verdict(finding):
        with contextlib.suppress(Exception):  # a cause is a courtesy, and the verdict stands
            return with_causes(panel, case, ruling.question, ruling.points, finding)
    return finding


def _weighed(passage: Passage, claim: Claim, erratum: Finding) -> Finding:
    finding = replace(erratum, scan=bool(claim.scan))
    if finding.value == "marginal":
        # The work may be right about the nonlinear equations, so no conclusion is said to fall.
        reason = "The linearisation does not bear the statement out: a root lies on the axis."
        finding = replace(finding, reason=reason, weight=claim.weight or "number")
    if claim.implied or passage.assumed:
        basis = "only implies this" if claim.implied else "does not state all that this rests on"
        reason = finding.reason.replace("the print", "the statement")
        reason += f" The work {basis}, so it is not counted as an error."
        finding = replace(finding, verdict="flagged", reason=reason)
    return finding
