"""The kinds of reference problem, each with its known answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from oracle.language.calculus import differentiate
from oracle.language.parser import parse
from oracle.language.tree import TIME, Delayed, Expr, Name, substitute, undelayed
from oracle.model import Model
from oracle.routes.arithmetic import scalar
from oracle.routes.base import ParametrisedModel
from oracle.routes.evaluator import evaluate
from oracle.testing.linear import Array, Linear
from oracle.testing.right_hand_side import Integral, RightHandSide, States, of_time
from oracle.values import Scalar, exact, real, working_precision

_GENERAL = "this problem needs `delays_at` and `derivative`, in place of `delays` and `rhs`"
_BESIDE = 1e-14  # some tens of roundings of a time


@working_precision()
def _value(text: str, values: Mapping[str, Scalar]) -> Scalar:
    return scalar(evaluate(parse(text), values))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Problem:
    """Equations and parameters are text in the language of case files."""

    kind: ClassVar[str]
    id: str
    equations: Mapping[str, str]
    known_by: str  # closed form, certified, or two methods
    about: str = ""
    grounds: str = ""  # the closed form, the proof or the methods
    source: str = ""
    tags: Sequence[str] = ()
    parameters: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        sides = "; ".join(f"{state}' = {side}" for state, side in self.equations.items())
        values = "".join(f", {name} = {text}" for name, text in self.parameters.items())
        return f"<{self.id}: {sides}{values}{self._question}>"

    @property
    def _question(self) -> str:
        return ""

    def __getstate__(self) -> dict[str, Any]:
        """Without the compiled functions, which cannot be pickled."""
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.equations)

    @cached_property
    def _model(self) -> Model:
        return Model.parse(self.equations)

    @cached_property
    def _values(self) -> dict[str, Scalar]:
        return {name: _value(text, {}) for name, text in self.parameters.items()}

    @working_precision()
    def _lags(self, values: Mapping[str, Scalar]) -> list[float]:
        return [real(scalar(evaluate(lag, values))) for lag in self._model.lags]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrajectoryProblem(Problem):
    """y′(t) = rhs(y(t), [y(t − d) for d in delays]) from t = 0, to be given at `times`.

    `delays_at` and `derivative` say the same in the form that serves every class of equation.
    """

    kind = "trajectory"
    past: Sequence[str]  # the history, as formulas in t
    start: Sequence[str] | None = None  # the value at 0, if it jumps there
    breaks: Sequence[float] = ()  # the times before 0 at which the history is not smooth
    times: Array
    reference: Array  # [time, state]

    @property
    def _question(self) -> str:
        jump = f"; at 0, {', '.join(self.start)}" if self.start else ""
        return f"; history {', '.join(self.past)}{jump}"

    @property
    def delays(self) -> tuple[float, ...]:
        """One may be zero."""
        return self._delays

    @property
    def initial(self) -> Array:
        """The states at 0, in a new array each time, so that a solver may step it in place."""
        return np.array(self._jump) if self.start else self.history(0.0)

    def history(self, t: float) -> Array:
        """The states at t ≤ 0. At 0 it is the limit from the left: see `initial`."""
        return np.array(self._history(t), dtype=float)

    def rhs(self, y: States, delayed: States) -> Array:
        """The derivative, from the states now and the states at each of `delays` ago."""
        return self._right_hand_side(0.0, y, delayed, (), ())

    def delays_at(self, t: float, y: States) -> tuple[float, ...]:
        """The discrete delays, those of neutral terms included."""
        return self._right_hand_side.delays(t, *y)

    def derivative(
        self, t: float, y: States, delayed: States, slopes: States = (), integrals: States = ()
    ) -> Array:
        """y′(t), from y and y′ at each of `delays_at(t, y)` ago and the values of `self.integrals`.

        Raises `NotImplementedError` if it needs `slopes` or `integrals` and is given none.
        """
        return self._right_hand_side(t, y, delayed, slopes, integrals)

    def history_slope(self, t: float) -> Array:
        return np.array(self._history_slope(t), dtype=float)

    @property
    def integrals(self) -> tuple[Integral, ...]:
        return self._right_hand_side.integrals

    @cached_property
    def _delays(self) -> tuple[float, ...]:
        return tuple(self._lags(self._values))

    @cached_property
    def _jump(self) -> list[float]:
        return [real(_value(text, self._values)) for text in self.start or ()]

    @cached_property
    def _numbers(self) -> dict[str, float]:
        return {name: real(value) for name, value in self._values.items()}

    @cached_property
    def _history(self) -> Callable[..., tuple[Any, ...]]:
        return of_time([parse(text) for text in self.past], self._numbers)

    @cached_property
    def _history_slope(self) -> Callable[..., tuple[Any, ...]]:
        return of_time(history_slopes(self), self._numbers)

    @cached_property
    def _right_hand_side(self) -> RightHandSide:
        return RightHandSide(self._model, self._numbers)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GeneralProblem(TrajectoryProblem):
    """One that `delays` and `rhs` cannot state. They refuse, so a solver that knows only them is
    skipped, and cannot solve another equation by mistake."""

    kind = "general"

    @property
    def delays(self) -> tuple[float, ...]:
        raise NotImplementedError(_GENERAL)

    def rhs(self, y: States, delayed: States) -> Array:
        raise NotImplementedError(_GENERAL)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Linearised(Problem):
    equilibrium: Sequence[str] = ()  # formulas in the parameters; the default is the origin

    @working_precision()
    def _linear(self, chosen: Mapping[str, float]) -> Linear:
        model = self._model
        values = {**self._values, **{k: exact(Fraction(value)) for k, value in chosen.items()}}
        point = [_value(text, values) for text in self.equilibrium or ["0"] * len(model.states)]
        there = {**values, **dict(zip(model.states, point, strict=True))}
        slopes = [real(scalar(evaluate(slope, there))) for slope in self._slopes]
        matrices = np.reshape(slopes, (-1, len(point), len(point)))
        return Linear(matrices, np.array([0.0, *self._lags(values)]))

    @cached_property
    def _slopes(self) -> list[Expr]:
        model = self._model
        return [
            undelayed(differentiate(side, Name(state) if lag is None else Delayed(state, lag)))
            for lag in (None, *model.lags)
            for side in model.equations
            for state in model.states
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RootProblem(_Linearised):
    """Every characteristic root of `linear` in a rectangle."""

    kind = "roots"
    # re_min, re_max, im_min, im_max. Roots lie on an edge only if im_min is 0.
    region: Sequence[float]
    reference: Array  # complex; a multiple root is repeated

    @property
    def _question(self) -> str:
        return "; Re in [{:g}, {:g}], Im in [{:g}, {:g}]".format(*self.region)

    @cached_property
    def linear(self) -> Linear:
        return self._linear({})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HopfProblem(_Linearised):
    """The one value of `parameter` within `bracket` at which a pair of roots crosses the axis."""

    kind = "hopf"
    parameter: str
    bracket: Sequence[float]
    reference: float
    frequency: float

    def at(self, value: float) -> Linear:
        return self._linear({self.parameter: value})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChartProblem(_Linearised):
    """The number of unstable roots on an even grid over two `ranges`, ends included."""

    kind = "chart"
    ranges: Mapping[str, Sequence[float]]
    reference: Array  # [first parameter, second parameter]

    @property
    def axes(self) -> list[Array]:
        ends = zip(self.ranges.values(), self.reference.shape, strict=True)
        return [np.linspace(low, high, count) for (low, high), count in ends]

    def at(self, first: float, second: float) -> Linear:
        return self._linear(dict(zip(self.ranges, (first, second), strict=True)))


def history_slopes(problem: TrajectoryProblem) -> list[Expr]:
    """At a corner the formula is 0/0, so it is read just to the left."""
    earlier = {TIME: parse(f"{TIME} - {_BESIDE}")} if problem.breaks else {}
    return [substitute(differentiate(parse(x), Name(TIME)), earlier) for x in problem.past]


def setting_of(problem: Problem) -> ParametrisedModel:
    """The problem as a question for the oracle's own routes."""

    def trees(texts: Sequence[str] | None) -> tuple[Expr, ...] | None:
        return None if texts is None else tuple(parse(text) for text in texts)

    model, values = problem._model, problem._values
    if isinstance(problem, TrajectoryProblem):
        history, initial = trees(problem.past), trees(problem.start)
        return ParametrisedModel(model, values, history=history, initial=initial)
    assert isinstance(problem, _Linearised)
    ends: Mapping[str, Sequence[float]] = {}
    if isinstance(problem, ChartProblem):
        ends = problem.ranges
    elif isinstance(problem, HopfProblem):
        ends = {problem.parameter: problem.bracket}
    ranges = {
        name: (exact(Fraction(str(low))), exact(Fraction(str(high))))
        for name, (low, high) in ends.items()
    }
    point = trees(problem.equilibrium or ["0"] * len(model.states))
    return ParametrisedModel(model, values, ranges, formulas=point)
