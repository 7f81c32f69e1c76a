"""Judges a formula or a theorem: a claim about all values of its free names."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import replace

from oracle.findings import Finding, RouteValue
from oracle.judge.coefficients import SPARE_POINTS, Form, judge_coefficients
from oracle.judge.display import listed
from oracle.judge.example import ambiguity, judge_example
from oracle.judge.intent import refuse_hidden_dependence
from oracle.judge.panel import Panel, Point, dissent
from oracle.judge.printed import decimals
from oracle.judge.question import Question, free_names, is_simulated, varied_names
from oracle.judge.search.explorer import Explorer
from oracle.judge.search.moves import fixed_moves, hypothesis_moves
from oracle.judge.search.suspects import Suspects
from oracle.judge.search.trial import Result, Trial
from oracle.judge.symbolic import domain_of
from oracle.language.tree import Word
from oracle.proof.prover import Prover

# How many points that meet the hypotheses are tried: at first, with a proof, and without one.
_FIRST, _WITH_PROOF, _WITHOUT_PROOF = 8, 12, 100
_COSTLY = 16  # when each point needs a simulation, or a branch of equilibria
_MOVES_PER_POINT = 12
_MOST_SILENCES = 3


class Inquiry:
    def __init__(self, panel: Panel, question: Question, finding: Finding, digits: int) -> None:
        self.panel, self.question, self.digits = panel, question, digits
        self.finding = replace(finding, free=question.free)
        self.trial = Trial(panel, question)
        self.explorer = Explorer(self.trial)
        self.prover = Prover(domain_of(panel, question))
        self._moves = fixed_moves()
        self.suspects = Suspects(self.trial, self.prover.domain, self.finding, digits)

    def judge(self) -> Finding:
        finding = self._weigh()
        if self.trial.stray is None:
            return finding
        reason = (
            f"At {listed(self.trial.stray)} the point under `equilibrium` is no equilibrium. Mend "
            "its formulas, or add the condition for them to `given`. To judge the formulas "
            "themselves, claim `is_equilibrium([...])`."
        )
        return replace(self.finding, reason=reason)

    def _weigh(self) -> Finding:
        claim = self.question.claim
        suspects = self._explore(_FIRST, edges=False)
        if not self.explorer.inside:
            emptiness = self.prover.emptiness()
            if emptiness.proof and self.explorer.undecided < self.explorer.moves_made / 4:
                return self._vacuous(emptiness.proof)
            suspects += self._visit(emptiness.plainer()) + self._explore(_FIRST, moves=600)
        if not self.explorer.inside and self.trial.ambiguity:
            values, equilibria = self.trial.ambiguity
            raise ambiguity(f"at {listed(values)}, {equilibria}")
        if not self.explorer.inside:
            return replace(self.finding, reason=self._nothing_found(), points=0)
        if not free_names(self.question.passage, claim.printed) and self._is_constant():
            point = self.explorer.inside[0]
            finding = replace(self.finding, free=(), notes=(*self.finding.notes, self._unset()))
            return judge_example(self.panel, self.question, point, finding, self.digits)
        if decimals(claim.printed):
            refuse_hidden_dependence(self.trial, self.explorer.inside)
            if by_coefficients := self._by_coefficients(suspects):
                return by_coefficients
        return self.suspects.first_confirmed(suspects) or self._prove_or_refute()

    def _explore(self, points: int, edges: bool = True, moves: int = 0) -> list[Point]:
        budget = itertools.islice(self._moves, moves or points * _MOVES_PER_POINT)
        return list(self.explorer.explore(budget, points, edges))

    def _visit(self, point: Point) -> list[Point]:
        return [point] if point and self.explorer.visit(point) is Result.FAILS else []

    def _prove_or_refute(self) -> Finding:
        claim, explorer = self.question.claim, self.explorer
        decision = self.prover.equality(claim.quantity, claim.printed)
        wanted = (
            _WITH_PROOF if decision.proof else _COSTLY if self.question.costly else _WITHOUT_PROOF
        )
        edges = not decision.proof

        def suspects() -> Iterable[Point]:
            budget = wanted * _MOVES_PER_POINT
            yield from explorer.explore(
                itertools.islice(self._moves, budget), wanted * 3 // 4, edges
            )
            if found := self._visit(decision.candidate):
                yield from self._visit(decision.plainer()) + found
            yield from explorer.explore(hypothesis_moves(), wanted, edges)
            yield from explorer.explore(itertools.islice(self._moves, budget), wanted, edges)

        refuted = self.suspects.first_confirmed(suspects()) or self.suspects.borderline
        too_close = self.suspects.too_close
        finding = replace(self.finding, points=len(explorer.inside) - len(too_close))
        if refuted and decision.proof:
            return replace(finding, reason="A proof and a counterexample contradict each other.")
        if refuted:
            return refuted
        if self.suspects.unconfirmed:
            return replace(finding, reason=self.suspects.unconfirmed[0])
        if len(too_close) > len(explorer.inside) / 3:
            reason = f"At many points, such as {listed(too_close[0])}, it is too close to tell."
            return replace(finding, reason=reason)
        if explorer.undecided > len(explorer.inside):
            return replace(finding, reason=self._nothing_found())
        return self._standing(finding, decision.proof)

    def _spot_check(self, wanted: int) -> str | None:
        """Why the analytic route does not bear out the samples. It may pass over a few."""
        quantity, silences = self.question.claim.quantity, []
        routes = self.panel.precise_routes(is_simulated(quantity))
        points = self.explorer.inside[: wanted + _MOST_SILENCES]
        for count, point in enumerate(points, 1):
            heard = [self.panel.ask(r, self.question.passage, point, quantity) for r in routes]
            if reason := dissent(heard):
                silences.append(f"At {listed(point)}: {reason}")
                if heard[0].value is not None:
                    return silences[-1]
            elif count - len(silences) == wanted:
                return None
        return silences[0] if silences else None

    def _standing(self, finding: Finding, proof: str | None) -> Finding:
        """No counterexample was found. The analytic route must agree with the samples too."""
        if reason := self._spot_check(1 if proof else 2):
            return replace(finding, reason=reason)
        sampled = f"holds at each of the {finding.points} sampled points that meet the hypotheses"
        printed = self.question.claim.printed
        value = finding.value or (printed.text if isinstance(printed, Word) else finding.printed)
        proved = (
            RouteValue("analytic", value, "0")
            if proof
            else RouteValue("analytic", reason="no proof")
        )
        finding = replace(finding, routes=(proved, RouteValue("numeric", reason=f"it {sampled}")))
        if self.trial.ambiguity and not proof:
            note = "Points with several positive equilibria were left out of the search."
            finding = replace(finding, notes=(*finding.notes, note))
        if self.trial.valueless and varied_names(self.question.claim.quantity):
            note = (
                "It is judged only where its values exist. At some points that meet the "
                f"hypotheses they do not, such as {listed(self.trial.valueless)}."
            )
            finding = replace(finding, notes=(*finding.notes, note))
        if proof and not self.question.passage.family:
            reason = f"It is proved, and {sampled}."
            return replace(
                finding,
                verdict="confirmed",
                reason=reason,
                value=value,
                certified=True,
                certificate=proof,
            )
        status = "proved only for one family of functions" if proof else "not proved"
        return replace(finding, verdict="unrefuted", reason=f"It is {status}. It {sampled}.")

    def _vacuous(self, proof: str) -> Finding:
        list(self.explorer.explore(hypothesis_moves()[:20], 1))
        finding = replace(self.finding, points=len(self.explorer.inside))
        if self.explorer.inside:
            return replace(finding, reason="A point meets hypotheses that were proved impossible.")
        if self.question.passage.family:
            reason = "No member of the family that was tried meets the hypotheses. Others may."
            return replace(finding, reason=reason)
        reason = "No parameter values meet the hypotheses: that is proved, and a search finds none."
        if Prover(replace(self.prover.domain, given=())).emptiness().proof:
            reason += " The equilibrium that it speaks of never exists."
        return replace(finding, verdict="vacuous", reason=reason, certified=True, certificate=proof)

    def _nothing_found(self) -> str:
        if self.explorer.undecided:
            return f"The numeric route could not decide most points: {self.trial.last_failure}."
        return (
            "No point was found at which the hypotheses hold and the values exist, and it is not "
            "proved that there is none. Narrower `ranges` may help."
        )

    def _is_constant(self) -> bool:
        return self.prover.is_constant(self.question.claim.quantity)

    def _unset(self) -> str:
        return f"The value is proved not to depend on {', '.join(self.question.free)}."

    def _by_coefficients(self, suspects: list[Point]) -> Finding | None:
        question, form = self.question, Form.of(self.question.claim.printed)
        wanted = len(form.printed) + SPARE_POINTS
        suspects += self._explore(max(wanted, _WITH_PROOF), edges=False)
        points = self.explorer.inside[:wanted]
        if len(points) < wanted or question.costly:
            return None
        blank = replace(self.finding, points=len(self.explorer.inside))
        finding = judge_coefficients(self.panel, question, self.prover, form, points, blank)
        if finding is None:
            return None
        if finding.verdict == "confirmed" and (not finding.certified or question.passage.family):
            sampled = replace(blank, value=finding.value)
            return self._standing(sampled, finding.certificate)
        if finding.verdict == "erratum" and (refuted := self.suspects.first_confirmed(suspects)):
            return replace(finding, counterexample=refuted.counterexample)
        return finding
