"""From a claim to its finding."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace

from oracle.claims import Case, Claim, Passage
from oracle.errors import InputError, Undecided
from oracle.findings import Finding, blank_finding
from oracle.judge.causes import with_causes
from oracle.judge.example import judge_example
from oracle.judge.general import Inquiry
from oracle.judge.panel import Panel, Point, standard_panel
from oracle.judge.question import Question


def _judge_general(
    panel: Panel, question: Question, blank: Finding, digits: int
) -> tuple[Question, Finding, list[Point]]:
    """A statement such as R₀ > 1 need hold only where the equilibrium exists, if it ever does."""
    inquiry = Inquiry(panel, question, blank, digits)
    finding = inquiry.judge()
    if finding.verdict == "erratum" and question.is_about_parameters_only:
        narrower = Inquiry(panel, replace(question, anchored=True), blank, digits)
        second = narrower.judge()
        if second.verdict == "erratum":
            inquiry, finding = narrower, second
        elif second.verdict != "vacuous":
            note = "It is judged for the parameter values at which the equilibrium exists."
            inquiry, finding = narrower, replace(second, notes=(*second.notes, note))
    return inquiry.question, finding, inquiry.explorer.inside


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
    finding = blank_finding(case, passage, claim)
    finding = replace(finding, notes=tuple(filter(None, (passage.assumed, passage.family))))
    points: list[Point] = [{}]
    try:
        question = Question.of(passage, claim)
        if question.free:
            question, finding, points = _judge_general(panel, question, finding, digits)
        else:
            finding = judge_example(panel, question, {}, finding, digits)
    except InputError as error:
        line = f":{claim.line}" if claim.line else ""
        fault = f"{case.path}{line}: claim `{finding.id}`: {error}."
        return replace(finding, reason=f"{error}.", input_error=fault)
    except Undecided as error:
        return replace(finding, reason=f"It could not be decided: {error}.")
    except Exception as error:  # a fault of the oracle costs one claim
        return replace(finding, reason=f"The oracle failed ({type(error).__name__}: {error}).")
    if finding.verdict != "erratum":
        return finding
    if claim.implied or passage.assumed:
        basis = "only implies this" if claim.implied else "does not state all that this rests on"
        reason = finding.reason.replace("the print", "the statement")
        reason += f" The work {basis}, so it is not counted as an error."
        finding = replace(finding, verdict="flagged", reason=reason)
    finding = replace(finding, scan=bool(claim.scan))
    if on_verdict is None or on_verdict(finding):
        with contextlib.suppress(Exception):  # a cause is a courtesy, and the verdict stands
            return with_causes(panel, case, question, points, finding)
    return finding
