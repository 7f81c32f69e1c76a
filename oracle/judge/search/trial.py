"""A general claim at one point, as the numeric route sees it."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from enum import Enum
from fractions import Fraction

from flint import fmpq

from oracle.errors import Ambiguous, Undecided, Undefined
from oracle.judge.digits import WRONG
from oracle.judge.panel import Panel, Point
from oracle.judge.printed import read_printed
from oracle.judge.question import Question, is_simulated, quantities_in
from oracle.judge.search.space import Axis
from oracle.judge.settings import setting_of
from oracle.language.tree import ZERO, Expr, Op, conjuncts, names, op
from oracle.routes.arithmetic import scalar
from oracle.routes.evaluator import Evaluator
from oracle.values import Scalar, as_fraction, exact, middle, real


class Result(Enum):
    OUTSIDE = "the claim does not speak of this point"
    UNDECIDED = "the route could not tell"
    HOLDS = "the claim holds here"
    FAILS = "the claim fails here"


class Trial:
    def __init__(self, panel: Panel, question: Question) -> None:
        self.panel, self.question = panel, question
        passage = question.passage
        self.route = panel.precise_routes(is_simulated(*question.trees))[1]
        setting = setting_of(passage)
        self.axes = {
            name: Axis.of(setting.range_of(name), name in passage.model.delay_parameters)
            for name in question.free
        }
        parts = [part for condition in passage.given for part in conjuncts(condition)]
        self.conditions = sorted(parts, key=self._needs_a_route)
        self.equalities = [
            op("-", *part.args) for part in parts if isinstance(part, Op) and part.op == "=="
        ]
        self.last_failure = ""
        self.stray: Mapping[str, Scalar] | None = None  # where `equilibrium` gives none
        self.valueless: Point | None = None  # where the hypotheses hold and a value is lacking
        # The first values at which several equilibria were positive, and the list of them.
        self.ambiguity: tuple[Mapping[str, Scalar], str] | None = None

    def _needs_a_route(self, condition: Expr) -> bool:
        states = self.question.passage.model.states
        return bool(quantities_in(condition)) or any(n in states for n in names(condition))

    def evaluator(self, point: Point) -> Evaluator:
        return self.panel.evaluator(self.route, self.question.passage, point)

    def speaks_of(self, evaluator: Evaluator) -> bool:
        """Whether the hypotheses hold, by any route's evaluator. It may raise `Undecided`."""
        model = self.question.passage.model
        lags = [lag for lag in model.lags if all(n in evaluator.values for n in names(lag))]
        try:
            if any(real(scalar(evaluator.value(lag))) < 0 for lag in lags):
                return False
            if not all(map(evaluator.holds, self.conditions)):
                return False
            if self.question.uses_equilibrium:
                evaluator.value(Op("equilibrium"))
        except Undefined:
            if self.stray is None and self._is_stray(evaluator):
                self.stray = evaluator.values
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
        try:
            return self.speaks_of(self.evaluator(point))
        except Exception:  # a point at which the route fails is of no use
            return False

    def run(self, point: Point) -> Result:
        claim = self.question.claim
        try:
            evaluator = self.evaluator(point)
            if not self.speaks_of(evaluator):
                return Result.OUTSIDE
            printed = read_printed(claim.printed, evaluator)
            value = evaluator.value(claim.quantity)
        except (Undefined, Ambiguous):
            self.valueless = self.valueless or point
            return Result.OUTSIDE
        except Exception as failure:  # whatever goes wrong in a route is a reason, not a value
            self.last_failure = str(failure)
            return Result.UNDECIDED
        if value == "none" and names(claim.printed):
            self.valueless = self.valueless or point
            return Result.OUTSIDE  # a formula for a crossing speaks of crossings that exist
        grade = self.question.rule.grade(printed, value)
        if grade.best == WRONG:
            return Result.FAILS
        if grade.worst == WRONG:
            self.last_failure = "its error covers the question"
        return Result.UNDECIDED if grade.worst == WRONG else Result.HOLDS

    def onto_equalities(self, point: Point, order: list[str]) -> Point:
        """Move one name for each equality among the hypotheses, so that it holds exactly."""
        spare = list(order)
        for gap in self.equalities:
            direct = names(gap)
            relevant = [n for n in spare if n in direct or self._needs_a_route(gap)]
            for name in relevant[:4]:
                root = self._rational_root(gap, point, name)
                if root is not None:
                    point = {**point, name: exact(root)}
                    spare.remove(name)
                    break
        return point

    def _rational_root(self, gap: Expr, point: Point, name: str) -> Fraction | None:
        """By the secant method. Only a root that is a fraction of modest size is of use."""

        def height(place: Fraction) -> float:
            return middle(scalar(self.evaluator({**point, name: exact(place)}).value(gap))).real

        axis, old = self.axes[name], as_fraction(point[name])
        new = old + (abs(old) or Fraction(1)) / 50
        try:
            before = height(old)
            for _ in range(30):
                if before == 0:
                    return old
                now = height(new)
                step = float(new - old) * now / (now - before)
                old, before, new = new, now, Fraction(float(new) - step)
                guess = new.limit_denominator(10_000)
                if abs(step) <= 1e-11 * abs(new) or (now == 0 and axis.holds(guess)):
                    there = self.evaluator({**point, name: exact(guess)})
                    zero = there.holds(op("==", gap, ZERO))
                    return guess if zero and axis.holds(guess) else None
        except Exception:  # no root this way: another name may do
            return None
        return None


def is_rational(point: Point) -> bool:
    return all(isinstance(value, fmpq) for value in point.values())
