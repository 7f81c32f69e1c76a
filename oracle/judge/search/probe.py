"""A general claim at one point, as the numeric route sees it."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from enum import Enum

from flint import fmpq

from oracle.errors import Ambiguous, Undecided, Undefined
from oracle.internal import optional, record
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.digits.printed import read_printed
from oracle.judge.digits.rule import WRONG
from oracle.judge.reading.question import Question, differences, free_names, passive_names
from oracle.judge.reading.ranges import ParameterAxis
from oracle.judge.reading.settings import needs_route, setting_of
from oracle.language.tree import EQUILIBRIUM, Expr, Op, conjuncts, names, op, substitute, uses
from oracle.proof.modes import frozen_lags
from oracle.routes.arithmetic import scalar
from oracle.routes.evaluator import Evaluator
from oracle.values import Scalar, as_fraction, exact, real


class Status(Enum):
    OUTSIDE = "the claim does not speak of this point"
    UNDECIDED = "the route could not tell"
    HOLDS = "the claim holds here"
    FAILS = "the claim fails here"


class Probe:
    def __init__(self, routes: RouteSet, question: Question) -> None:
        self.routes, self.question = routes, question
        passage = question.passage
        self._analytic, self.route = routes.precise_routes(*question.trees)
        setting = setting_of(passage)
        self.axes = {
            name: ParameterAxis.of(
                setting.range_of(name),
                name in passage.model.delay_parameters,
                name in passage.whole,
            )
            for name in question.free
        }
        self._wholes = [name for name, axis in self.axes.items() if axis.whole]
        self._lags = [(lag, set(names(lag))) for lag in frozen_lags(passage.model)]
        self.passive = passive_names(question)
        self.order = sorted(self.axes, key=self.passive.__contains__)
        self.plainest: Point = {name: exact(axis.simplest[0]) for name, axis in self.axes.items()}
        self.spread: Point = {
            name: exact(axis.simplest[(k + 1) % len(axis.simplest)])
            for k, (name, axis) in enumerate(self.axes.items())
        }
        self._plain: dict[Expr, Expr | None] = {}
        self._used: dict[Expr, tuple[str, ...]] = {}
        parts = conjuncts(*passage.given)
        self.conditions = sorted(parts, key=lambda part: needs_route(passage, part))
        equations = (part for part in parts if isinstance(part, Op) and part.op == "==")
        self.equalities = [gap for part in equations for gap in differences(part)[:1]]
        self.last_failure = ""
        self.stray: Mapping[str, Scalar] | None = None  # where `equilibrium` gives none
        self.valueless: Point | None = None  # where the hypotheses hold and a value is lacking
        # The first values at which several equilibria were positive, and the list of them.
        self.ambiguity: tuple[Mapping[str, Scalar], str] | None = None

    def evaluator(self, point: Point) -> Evaluator:
        return self.routes.evaluator(self.route, self.question.passage, point)

    def analytic(self, point: Point) -> Evaluator:
        return self.routes.evaluator(self._analytic, self.question.passage, point)

    def plain(self, tree: Expr) -> Expr | None:
        """The tree in the free names alone, unless it needs a route."""
        if tree not in self._plain:
            written, passage = tree, self.question.passage
            for name, formula in reversed(list(passage.parameters.items())):
                written = substitute(written, {name: formula})
            is_bound = uses(tree, "at", "derivative", "total_derivative")
            self._plain[tree] = None if is_bound or needs_route(passage, tree) else written
        return self._plain[tree]

    def movers(self, tree: Expr, order: Sequence[str]) -> list[str]:
        """The free names on which the tree depends, in this order."""
        if (used := self._used.get(tree)) is None:
            used = self._used[tree] = free_names(self.question.passage, tree)
        return [name for name in order if name in used]

    def in_range(self, point: Point) -> bool:
        return all(axis.holds(as_fraction(point[name])) for name, axis in self.axes.items())

    def _is_fractional(self, point: Point) -> bool:
        """Whether a whole number has another value, as it may have on the way to a root."""
        for name in self._wholes:
            if not (isinstance(x := point[name], fmpq) and self.axes[name].holds(as_fraction(x))):
                return True
        return False

    def speaks_of(self, evaluator: Evaluator) -> bool:
        """Whether the hypotheses hold, by any route's evaluator. It may raise `Undecided`."""
        try:
            for lag, needed in self._lags:
                if evaluator.values.keys() >= needed and real(scalar(evaluator.value(lag))) < 0:
                    return False
            if not all(map(evaluator.holds, self.conditions)):
                return False
            if self.question.uses_equilibrium:
                evaluator.value(EQUILIBRIUM)
        except Undefined:
            if self.stray is None and self._is_stray(evaluator):
                # In doubles a survival factor may underflow, so the analytic route must agree.
                point = {name: x for name, x in evaluator.values.items() if name in self.axes}
                self.stray = evaluator.values if self._is_stray(self.analytic(point)) else None
            return False
        except Ambiguous as error:
            self.ambiguity = self.ambiguity or (evaluator.values, str(error))
            return False
        return True

    def _is_stray(self, evaluator: Evaluator) -> bool:
        """The passage's formulas give a real point that is no equilibrium, and no hypothesis
        rules these values out."""
        formulas = self.question.passage.equilibrium or ()
        if not names(*formulas) or not self.question.uses_equilibrium:
            return False
        for condition in self.conditions:
            with contextlib.suppress(Undecided):
                if not evaluator.holds(condition):
                    return False
        with contextlib.suppress(Undecided):
            return not evaluator.holds(op("is_equilibrium", op("vector", *formulas)))
        return False

    def admits(self, point: Point) -> bool:
        with optional("the search"):
            return not self._is_fractional(point) and self.speaks_of(self.evaluator(point))
        return False

    def fails(self, point: Point, formula: Expr) -> bool:
        """Whether another print fails too, at a point where the claim has a value."""
        evaluator, question = self.evaluator(point), self.question
        with contextlib.suppress(Undecided):
            printed = read_printed(formula, evaluator)
            value = evaluator.value(question.claim.quantity)
            return question.rule.grade(printed, value).best == WRONG
        return False

    def run(self, point: Point) -> Status:
        claim = self.question.claim
        if self._is_fractional(point):
            return Status.OUTSIDE
        try:
            evaluator = self.evaluator(point)
            if not self.speaks_of(evaluator):
                return Status.OUTSIDE
            printed = read_printed(claim.printed, evaluator)
            value = evaluator.value(claim.quantity)
        except (Undefined, Ambiguous):
            self.valueless = self.valueless or point
            return Status.OUTSIDE
        except Exception as failure:
            record(failure, f"the {self.route.name} route")
            self.last_failure = str(failure)
            return Status.UNDECIDED
        if value == "none" and names(claim.printed):
            self.valueless = self.valueless or point
            return Status.OUTSIDE  # a formula for a crossing speaks of crossings that exist
        grade = self.question.rule.grade(printed, value)
        if grade.best == WRONG:
            return Status.FAILS
        if grade.worst == WRONG:
            self.last_failure = "its error covers the question"
            return Status.UNDECIDED
        return Status.HOLDS


def is_rational(point: Point) -> bool:
    return all(isinstance(value, fmpq) for value in point.values())
