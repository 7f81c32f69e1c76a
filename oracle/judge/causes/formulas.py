"""The smallest change that makes a printed formula right."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from oracle.errors import Undecided
from oracle.findings import Cause, Finding
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.causes.edits import Edit, additions, moves, slips
from oracle.judge.causes.solving import solved_edits
from oracle.judge.digits.printed import read_printed
from oracle.judge.digits.rule import RIGHT
from oracle.judge.hypotheses import domain_of
from oracle.judge.reading.question import Question, quantities_in, varied_names
from oracle.judge.reading.shorthand import as_written, expand
from oracle.judge.theorems.check import TheoremCheck
from oracle.judge.theorems.functions import proof_for_all
from oracle.language.tree import Expr, Name, Op, names
from oracle.proof.formulas import correction
from oracle.values import Intervals

_MOST_TRIED = 600  # of each family of edits
_MOST_JUDGED = 2


def _edits(written: Expr, symbols: list[str]) -> Iterator[Edit]:
    """A pair `a ± b` is changed in both members at once."""
    if isinstance(written, Op) and written.op == "set" and len(written.args) == 2:
        for first, second in zip(*(_edits(arg, symbols) for arg in written.args), strict=False):
            if first.kind == second.kind:
                yield Edit(first.kind, first.change, Op("set", (first.result, second.result)))
    yield from slips(written)
    yield from additions(written, symbols)


def _two_edits(written: Expr, other_kinds: bool) -> Iterator[Edit]:
    """A sign reversed, and then another sign, or a slip of another kind."""
    for first in (edit for edit in slips(written) if edit.kind == "sign"):
        for second in (e for e in slips(first.result) if (e.kind != "sign") == other_kinds):
            kind = second.kind + "-and-sign" if other_kinds else "signs"
            yield Edit(kind, f"{first.change}, and {second.change}", second.result)


def repair(
    route_set: RouteSet, question: Question, points: list[Point], finding: Finding
) -> tuple[Cause, Expr] | None:
    """A change counts only if the changed formula then stands as a claim of its own."""
    passage, claim = question.passage, question.claim
    # The latest points are the least special, so they refuse a wrong change soonest.
    evaluators = [
        route_set.evaluator(route_set.numeric, passage, point) for point in points[::-1][:16]
    ]
    truths = [evaluator.value(claim.quantity) for evaluator in evaluators]
    if all(truth == Intervals(()) for truth in truths):
        return None  # any change that empties the printed interval would pass
    stated = question.stated
    written = as_written(claim.printed_text, stated.claim.printed, stated.passage)
    # A formula for the equilibrium is not mended by writing the equilibrium into it.
    circular = claim.quantity in (Op("equilibrium"), *map(Name, passage.model.states))
    states = passage.model.states if question.uses_equilibrium and not circular else ()
    known = {*question.free, *states, *passage.parameters}
    shorthand = [
        name
        for name in passage.define
        if set(names(tree := expand(Name(name), passage))) <= known
        and not quantities_in(tree)
        and tree != claim.quantity
    ]
    symbols = list(dict.fromkeys([*names(written), *stated.free, *states, *shorthand]))

    expanded = {name: expand(Name(name), passage) for name in passage.define}

    def fits(edit: Edit) -> bool:
        formula = expand(edit.result, passage, expanded)
        try:
            return all(
                question.rule.grade(read_printed(formula, evaluator), truth).worst == RIGHT
                for evaluator, truth in zip(evaluators, truths, strict=True)
            )
        except Undecided:
            return False

    domain = domain_of(route_set, stated)

    def simplest(tree: Expr) -> Expr | None:
        found = correction(domain, expand(tree, stated.passage), None, names(written))
        return found.formula if found and set(names(found.formula)) <= set(symbols) else None

    families = (
        _edits(written, symbols),
        _two_edits(written, other_kinds=False),
        moves(written),
        # A crossing's own formula is too long to solve for a term.
        ()
        if varied_names(claim.quantity)
        else solved_edits(written, stated.claim.quantity, simplest),
        _two_edits(written, other_kinds=True),
    )
    edits = enumerate((e for family in families for e in itertools.islice(family, _MOST_TRIED)), 1)
    for tried, edit in itertools.islice((e for e in edits if fits(e[1])), _MOST_JUDGED):
        mended = replace(question, claim=replace(claim, printed=expand(edit.result, passage)))
        verdict = TheoremCheck(route_set, mended, finding, 20).judge().verdict
        if stated is not question:  # it must be right for all functions
            right = stated.asking(stated.claim.quantity, expand(edit.result, stated.passage))
            if verdict != "confirmed" or not proof_for_all(domain, right):
                continue
        if verdict in ("confirmed", "unrefuted"):
            outcome = "is right" if verdict == "confirmed" else "holds at every sampled point"
            heading = f"{passage.where or passage.id}: the formula needs {edit.change}"
            text = f"With {edit.change}, the formula {outcome}."
            return Cause(edit.kind, text, heading, tried=tried), edit.result
    return None
