"""From a claim to its finding."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from oracle import internal
from oracle.claims import Case, Claim, Passage
from oracle.errors import Ambiguous, InputError, Undecided
from oracle.findings import Finding, blank_finding
from oracle.judge.agreement.route_set import RouteSet, standard_routes
from oracle.judge.dispatch import FALLS, STANDS, Judged, judge_question
from oracle.judge.examples.ambiguities import FOLLOWED
from oracle.judge.examples.statistical import telling_chaos
from oracle.judge.reading.question import Question, holds_fixed, nodes_of, quantities_in
from oracle.judge.senses.branches import returns_with_an_event
from oracle.judge.senses.equilibrium import confirm_default, with_default_equilibrium
from oracle.judge.senses.intent import default_signs, ends_elsewhere, misread, partly_judged
from oracle.judge.senses.scaling import in_its_scaling
from oracle.judge.verification import verify, verify_witnesses
from oracle.language.tree import uses
from oracle.proof.decision.stalls import sharing_stalls
from oracle.values import working_precision

_PARTIAL = "The derivative is partial: the equilibrium and all quantities are held fixed."


def _judge_as_written(routes: RouteSet, question: Question, blank: Finding, digits: int) -> Judged:
    # That no positive equilibrium exists is a claim that needs no other to be chosen.
    if {call.op for call in quantities_in(*question.trees)} == {"existence"}:
        judged = judge_question(routes, question, blank, digits)
        if judged.finding.verdict in STANDS:
            return judged
    judged = judge_question(routes, with_default_equilibrium(routes, question), blank, digits)
    confirm_default(routes, judged.question, judged.points)
    return judged


@working_precision()
@sharing_stalls()
def judge_claim(
    case: Case,
    passage: Passage,
    claim: Claim,
    digits: int = 20,
    routes: RouteSet | None = None,
    on_verdict: Callable[[Finding], bool] | None = None,
) -> Finding:
    """It never raises: a failure is an inconclusive finding, and a bug is named in the finding.

    `on_verdict` is told of a mismatch before its cause is sought, and says whether to seek it.
    """
    routes = routes or standard_routes()
    blank = blank_finding(case, passage, claim)
    blank = replace(blank, notes=tuple(filter(None, (passage.assumed, passage.family))))
    with internal.collecting() as bugs:
        try:
            judge = partial(_verdict, routes, blank=blank, digits=digits)
            if passage.general is None:
                judged = judge(passage, claim)
            else:
                from oracle.judge.theorems.functions import FunctionsCheck

                judged = FunctionsCheck(routes, passage, claim, blank, judge).judge()
            finding = judged.finding
            if finding.verdict in STANDS and (reason := partly_judged(judged.question)):
                finding = replace(blank, reason=reason)
        except InputError as error:
            line = f":{claim.line}" if claim.line else ""
            fault = f"{case.path}{line}: claim `{blank.id}`: {error}."
            finding = replace(blank, reason=f"{error}.", input_error=fault)
        except Ambiguous as error:
            finding = replace(blank, reason=f"The equilibrium is not known: {error}.")
        except Undecided as error:
            finding = replace(blank, reason=f"It could not be decided: {error}.")
        except Exception as error:  # a fault of the oracle costs one claim
            internal.record(error, "the judge")
            finding = replace(blank, reason="An internal error stopped the work on this claim.")
        if finding.verdict == "erratum":
            from oracle.judge.causes import with_causes

            finding = _weighed(passage, claim, finding)
            if on_verdict is None or on_verdict(_with_bugs(finding, bugs)):
                with internal.optional("the search for causes"):  # the verdict stands without
                    finding = with_causes(routes, case, judged.question, judged.points, finding)
    return _with_bugs(finding, bugs)


def _verdict(
    routes: RouteSet, passage: Passage, claim: Claim, blank: Finding, digits: int
) -> Judged:
    question = telling_chaos(in_its_scaling(routes, Question.of(passage, claim)))
    blank = replace(blank, at_equilibrium=question.uses_equilibrium)
    if reason := misread(question):
        return Judged(question, replace(blank, reason=reason), [])
    judged = _judge_as_written(routes, question, blank, digits)
    if judged.finding.verdict in STANDS:
        for doubt in (ends_elsewhere, returns_with_an_event):
            if reason := doubt(routes, judged.question, judged.points):
                return replace(judged, finding=replace(blank, reason=reason))
        if judged.finding.witnesses:
            checked = verify_witnesses(routes, judged.question, passage, claim, judged.finding)
            return replace(judged, finding=checked)
        slopes = nodes_of(question.trees, "derivative")
        if any(holds_fixed(slope, question.passage) for slope in slopes):
            return judged.amended(notes=(*judged.finding.notes, _PARTIAL))
    elif judged.finding.verdict in FALLS:
        from oracle.judge.accusation import reconsider

        judged = reconsider(routes, judged, blank, digits)
    if judged.finding.verdict == "vacuous":
        return judged.amended(notes=(*judged.finding.notes, *default_signs(question)))
    if judged.finding.verdict == "erratum":
        checked = verify(routes, judged.question, passage, claim, judged.finding, judged.points)
        return replace(judged, finding=checked)
    return judged


def _with_bugs(finding: Finding, bugs: list[internal.InternalError]) -> Finding:
    if not bugs:
        return finding
    return replace(finding, internal_error=bugs[0].summary, traceback=bugs[0].traceback)


def _weighed(passage: Passage, claim: Claim, erratum: Finding) -> Finding:
    from oracle.judge.causes import weighed_by_size

    finding = weighed_by_size(claim, replace(erratum, scan=bool(claim.scan)))
    if finding.value == "none" and uses(claim.quantity, *FOLLOWED):
        finding = replace(finding, weight=claim.weight or "conclusion")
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
