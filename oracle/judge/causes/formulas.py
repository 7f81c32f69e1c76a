"""The smallest change that makes a printed formula right."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from oracle.errors import Undecided
from oracle.findings import Cause
from oracle.judge.causes.edits import Edit, additions, slips
from oracle.judge.digits import RIGHT
from oracle.judge.panel import Panel, Point
from oracle.judge.printed import read_printed
from oracle.judge.question import Question
from oracle.judge.shorthand import as_written, expand
from oracle.language.tree import Expr, Op, names

_MOST_TRIED = 600
_LEAST_POINTS = 6


def _edits(written: Expr, symbols: list[str]) -> Iterator[Edit]:
    """A pair `a ± b` is changed in both members at once."""
    if isinstance(written, Op) and written.op == "set" and len(written.args) == 2:
        for first, second in zip(*(_edits(arg, symbols) for arg in written.args), strict=False):
            if first.kind == second.kind:
                yield Edit(first.kind, first.change, Op("set", (first.result, second.result)))
    single = list(slips(written))
    yield from single
    yield from additions(written, symbols)
    for first in (edit for edit in single if edit.kind == "sign"):
        for second in (edit for edit in slips(first.result) if edit.kind == "sign"):
            yield Edit("signs", f"{first.change}, and {second.change}", second.result)


def repair(panel: Panel, question: Question, points: list[Point]) -> tuple[Cause, Expr] | None:
    """A change counts only if the formula is then right at every point that was sampled."""
    passage, claim = question.passage, question.claim
    if len(points) < _LEAST_POINTS:
        return None
    # The latest points are the least special, so they refuse a wrong change soonest.
    evaluators = [panel.evaluator(panel.numeric, passage, point) for point in points[::-1][:16]]
    truths = [evaluator.value(claim.quantity) for evaluator in evaluators]
    written = as_written(claim.printed_text, claim.printed, passage)
    symbols = list(dict.fromkeys([*names(written), *question.free, *passage.model.states]))
    for tried, edit in enumerate(itertools.islice(_edits(written, symbols), _MOST_TRIED), 1):
        formula = expand(edit.result, passage)
        try:
            grades = (
                question.rule.grade(read_printed(formula, evaluator), truth).worst
                for evaluator, truth in zip(evaluators, truths, strict=True)
            )
            if all(grade == RIGHT for grade in grades):
                place = passage.where or passage.id
                description = f"The formula is right with {edit.change}."
                return Cause(
                    edit.kind, description, f"{place}: it needs {edit.change}", tried=tried
                ), edit.result
        except Undecided:
            continue
    return None
