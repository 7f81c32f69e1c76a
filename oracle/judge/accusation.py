"""What an accusation must come through before the checker sees it."""

from __future__ import annotations

from dataclasses import replace

from oracle.errors import InputError, Undecided, Undefined
from oracle.findings import Finding
from oracle.judge.agreement.route_set import RouteSet
from oracle.judge.digits.printed import decimals
from oracle.judge.dispatch import FALLS, STANDS, Judged, judge_question
from oracle.judge.examples.check import judge_example
from oracle.judge.reading.question import Question
from oracle.judge.senses.intent import unintended
from oracle.judge.senses.mismatch import Mismatch
from oracle.judge.senses.spelling import plain_parts
from oracle.judge.senses.table import LAST_DIGITS, SENSES, Sense
from oracle.judge.solutions.statement import is_about_all_solutions
from oracle.language.render import render
from oracle.language.tree import Word

_APART = "It fails as a whole, and yet no part of it is an erratum. Claim each by itself."


def reconsider(routes: RouteSet, judged: Judged, blank: Finding, digits: int) -> Judged:
    """An accusation must be about what the file meant, and hold in every sense and spelling."""
    judged = _in_every_sense(routes, judged, blank, digits)
    if judged.finding.verdict != "erratum" or is_about_all_solutions(*judged.question.trees):
        return judged
    question = judged.question
    parts = plain_parts(replace(question, anchored=question.uses_equilibrium))

    def at_the_point(part: Question) -> Judged:
        found = judge_example(routes, part, judged.refuting_point, blank, digits)
        if found.verdict == "erratum":
            return replace(judged, question=part)
        return Judged(part, found, judged.points)

    def everywhere(part: Question) -> Judged:
        return judge_question(routes, part, blank, digits)

    outcomes: list[tuple[Judged, Finding]] = []
    # The refuting point mostly settles it, and saves a search for each part.
    for judge in (at_the_point, everywhere)[: 1 + bool(judged.finding.free)]:
        outcomes = []
        for first in map(judge, parts):
            is_accused = first.finding.verdict == "erratum"
            last = _in_every_sense(routes, first, blank, digits) if is_accused else first
            if last.finding.verdict in FALLS:
                return judged
            outcomes.append((first, last.finding))
    return _as_its_parts(judged, outcomes) if outcomes else judged


def _as_its_parts(judged: Judged, parts: list[tuple[Judged, Finding]]) -> Judged:
    """Each part, before and after the senses. None falls, but each may stand in another sense or
    by another rounding, so the whole is never confirmed."""
    question = judged.question
    rounding = LAST_DIGITS if decimals(question.claim.quantity) else ""
    for first, last in parts:
        if last.verdict == "rounding":
            rounding = last.reason
        elif first.finding.verdict not in STANDS:
            why = last.notes[-1] if last.verdict in STANDS else last.reason
            claim = render(first.question.claim.quantity)
            return _softened(judged, "inconclusive", f"Claim `{claim}` by itself. {why}")
    is_shared = question.passage.rounded and parts[1:]
    if is_shared and not isinstance(question.claim.printed, Word):
        return judged  # no one rounding of the parameters was found to suit all the numbers
    if rounding and not question.free and not is_shared:
        return _softened(judged, "rounding", rounding)
    return _softened(judged, "inconclusive", _APART)


def _in_every_sense(routes: RouteSet, judged: Judged, blank: Finding, digits: int) -> Judged:
    is_vacuous = judged.finding.verdict == "vacuous"
    if not is_vacuous and (reason := unintended(judged.question, judged.finding)):
        return replace(judged, finding=replace(blank, reason=reason, routes=judged.finding.routes))
    for sense in (sense for sense in SENSES if sense.of_hypotheses or not is_vacuous):
        other = _reread(routes, judged, sense)
        if other is True:  # which speaks of one point, and so settles no general claim
            verdict = "inconclusive" if judged.finding.free else str(sense.verdict)
            return _softened(judged, verdict, sense.note)
        if not other:
            continue
        try:
            second = judge_question(routes, other, blank, digits)
        except InputError:  # in this sense it would not be a well-formed claim
            continue
        if second.finding.verdict == "inconclusive":
            return second
        if second.finding.verdict not in FALLS:
            if sense.verdict is not None:
                return _softened(judged, str(sense.verdict), sense.note)
            is_reworded = other.claim.printed != judged.question.claim.printed
            value = blank.printed if is_reworded else second.finding.value
            return second.amended(value=value, notes=(*second.finding.notes, sense.note))
        if _is_stronger(second, judged):
            judged = second
    return judged


def _reread(routes: RouteSet, judged: Judged, sense: Sense) -> Question | bool | None:
    """As `sense.read`, but None where the same point plainly refutes the new reading too."""
    question = judged.question
    route = routes.precise_routes(*question.trees)[0]
    evaluator = routes.evaluator(route, question.passage, judged.refuting_point)
    mismatch = Mismatch(question, evaluator)
    other = sense.read(mismatch)
    # Many senses go by the outermost quantity, which `at` must not hide.
    if (not other or other == question) and (inner := mismatch.inside_at()) is not None:
        other = sense.read(inner)
        if isinstance(other, Question):
            but_for_ranges = replace(other.passage, ranges=question.passage.ranges)
            other = but_for_ranges == question.passage and mismatch.around(other)
    if not isinstance(other, Question):
        return other
    is_reworded = other.passage == question.passage and other.claim != question.claim
    is_idle = other == question or (is_reworded and _fails(Mismatch(other, evaluator)))
    return None if is_idle else other


def _softened(judged: Judged, verdict: str, reason: str) -> Judged:
    return judged.amended(verdict=verdict, reason=reason, certified=False, certificate=None)


def _is_stronger(second: Judged, first: Judged) -> bool:
    """Whether the same claim falls in the same way, under narrower hypotheses."""
    return (
        second.finding.verdict == first.finding.verdict
        and second.question.claim == first.question.claim
        and second.question.passage.equilibrium == first.question.passage.equilibrium
    )


def _fails(mismatch: Mismatch) -> bool:
    """Whether the point refutes the claim in the other sense too, or that sense has no value."""
    try:
        return not mismatch.matches(mismatch.printed, mismatch.value)
    except Undecided as error:
        return isinstance(error, Undefined)
