"""Evaluates an expression, asking one route for the quantities in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import acb, arb, fmpq

from oracle.errors import Tie, Undecided, Undefined
from oracle.language.calculus import differentiate
from oracle.language.calls import is_call
from oracle.language.render import render
from oracle.language.tree import (
    AGE,
    COMPARISONS,
    EQUILIBRIUM,
    ZERO,
    Expr,
    Name,
    Number,
    Op,
    Word,
    op,
    operations,
    rewrite,
)
from oracle.language.vocabulary import FUNCTIONS
from oracle.model import Model
from oracle.quantities import QUANTITIES, Trait
from oracle.routes import arithmetic
from oracle.routes.arithmetic import scalar
from oracle.routes.differences import finite_difference
from oracle.routes.quadrature import integral
from oracle.routes.route import Route
from oracle.values import (
    INFINITY,
    Bag,
    Intervals,
    Scalar,
    Value,
    Vector,
    as_fraction,
    exact,
    is_infinite,
    radius,
    real,
    scalars,
)

_EXACT_ENOUGH = 1e-40  # a relative error that a route can carry in a parameter
_AGE = "the age"  # no file can use this name
_CONSTANTS: dict[str, Callable[[], Scalar]] = {
    "pi": acb.pi,
    "inf": lambda: INFINITY,
    "i": lambda: acb(0, 1),
}
_OF_VALUES = frozenset(("neg", "vector", *COMPARISONS, *FUNCTIONS))
_differentiate = lru_cache(maxsize=256)(differentiate)


def evaluate(expr: Expr, values: Mapping[str, Scalar] | None = None) -> Value:
    """The value of an expression that holds no state and no quantity."""
    return Evaluator(values or {}).value(expr)


class Evaluator:
    """Names are looked up in `values`; states and quantities are asked of `route`, which may
    be given as a function that makes it when it is first needed.

    `move` gives the evaluator of the same route with one name set to another value. When
    `rigorous`, a comparison that the balls do not decide is `Undecided` and never a tie.
    """

    def __init__(
        self,
        values: Mapping[str, Scalar],
        route: Route | Callable[[], Route] | None = None,
        move: Callable[[str, Scalar], Evaluator] | None = None,
        rigorous: bool = False,
    ) -> None:
        self.values, self._route, self.move, self.rigorous = values, route, move, rigorous
        self._answers: dict[Op, Value | Undecided] = {}
        self._known: dict[Expr, Value] = {}
        self._states: dict[str, Scalar] = {}
        self._moved: dict[tuple[str, str], Evaluator] = {}

    @property
    def route(self) -> Route | None:
        if callable(self._route):
            self._route = self._route()
        return self._route

    def value(self, expr: Expr) -> Value:
        """A finite value: NaN and overflow are reasons, never values."""
        if type(result := self._value(expr)) is fmpq:
            return result
        for number in scalars(result):
            if isinstance(number, acb) and not number.is_finite() and not is_infinite(number):
                raise Undecided("the value is not a finite number")
        return result

    def with_value(self, name: str, value: Scalar) -> Evaluator:
        """With another value for the name in expressions, while the model stays as it is."""

        def move(other: str, place: Scalar) -> Evaluator:
            assert self.move is not None
            there = self.move(other, place)
            return there if other == name else there.with_value(name, value)

        return Evaluator(
            {**self.values, name: value}, self.route, self.move and move, self.rigorous
        )

    def inside(self, expr: Expr) -> tuple[Expr, Evaluator]:
        """The expression without any outer `at`, and the evaluator at the values that those set."""
        match expr:
            case Op("at", (inner, Name(name), place)) if self.move is not None:
                return self._moved_to(name, scalar(self._value(place))).inside(inner)
        return expr, self

    def holds(self, condition: Expr) -> bool:
        result = self._kept(condition)
        if not isinstance(result, bool):
            raise Undefined(f"`{render(condition)}` is not a condition")
        return result

    def _kept(self, expr: Expr) -> Value:
        """For hypotheses, which claims share, and for the functions that shorthand repeats."""
        if (result := self._known.get(expr)) is None:
            result = self._known[expr] = self._value(expr)
        return result

    def rests_on_a_tie(self, expr: Expr) -> bool:
        """Whether its value takes two numbers as equal that are only too close to tell apart."""
        if operations(expr).isdisjoint((*COMPARISONS, "sign")):
            return False
        try:
            Evaluator(self.values, self.route, self.move, rigorous=True).value(expr)
        except Undecided as error:
            return isinstance(error, Tie)
        return False

    def _value(self, expr: Expr) -> Value:
        """Most nodes are plain arithmetic, for which pattern matching is several times too slow."""
        if type(expr) is Op:
            if (operation := arithmetic.BINARY.get(expr.op)) is None:
                return self._special_value(expr)
            left, right = expr.args
            return operation(self._value(left), self._value(right))
        if type(expr) is Name:
            return self.values[expr.id] if expr.id in self.values else self._lookup(expr.id)
        if type(expr) is Number:
            return fmpq(*expr.value.as_integer_ratio())
        if type(expr) is Word:
            return expr.text == "true" if expr.text in ("true", "false") else expr.text
        raise Undefined(f"`{render(expr)}` has no value outside the equations")

    def _special_value(self, expr: Op) -> Value:
        name, args = expr.op, expr.args
        if name in QUANTITIES:
            return self._quantity(expr)
        if name in _CONSTANTS:
            return _CONSTANTS[name]()
        if name in FUNCTIONS and len(args) == 1 and type(args[0]) is Op:
            return self._apply(name, [self._kept(args[0])])
        if name in _OF_VALUES:
            return self._apply(name, list(map(self._value, args)))
        match expr:
            case Op("and" | "or" as connective, parts):
                return self._connect(parts, decisive=connective == "or")
            case Op("not", (inner,)):
                return not self.holds(inner)
            case Op("derivative", (formula, Name(name))):
                return self._partial_derivative(formula, name)
            case Op("total_derivative", (formula, Name(name))):
                return self._difference(lambda x: self._at(formula, name, x), name)
            case Op("contains", (Op("stable_set" | "existence" | "positive_set") as call, place)):
                return self._is_among(call, place)
            case Op("at", (inner, Name(name), place)):
                return self._at(inner, name, scalar(self._value(place)))
            case Op("integral", (body, low, high)):
                return self._integral(body, scalar(self._value(low)), scalar(self._value(high)))
        if is_call(expr):
            raise Undecided("an unspecified function has no value")
        return self._apply(expr.op, list(map(self._value, expr.args)))

    def _lookup(self, name: str) -> Value:
        if name in self.values:
            return self.values[name]
        if name in self._states:
            return self._states[name]
        if self.route is None or name not in self.route.setting.model.states:
            raise Undefined(f"`{name}` has no value")
        point = scalars(self._quantity(EQUILIBRIUM))
        self._states = dict(zip(self.route.setting.model.states, point, strict=True))
        return self._states[name]

    def _connect(self, parts: tuple[Expr, ...], decisive: bool) -> bool:
        """One decisive part settles `and` or `or`, even if another has no value."""
        failure: Undecided | None = None
        for part in parts:
            try:
                if self.holds(part) == decisive:
                    return decisive
            except Undecided as error:
                failure = error.afresh()
        if failure is not None:
            raise failure.afresh()
        return not decisive

    def _partial_derivative(self, formula: Expr, name: str) -> Value:
        """Symbolic where there is a rule. Otherwise only the name moves, and the route stays."""
        try:
            slope = _differentiate(formula, Name(name))
        except Undecided:
            return self._difference(lambda x: self.with_value(name, x).value(formula), name)
        return self._value(slope)

    def _difference(self, function: Callable[[Scalar], Value], name: str) -> Scalar:
        if self.rigorous:
            raise Undecided("a derivative by finite differences has no certificate")
        place = scalar(self._lookup(name))
        delays = self.route.setting.model.delay_parameters if self.route else ()
        one_sided = name in delays and place == 0
        return finite_difference(lambda x: scalar(function(x)), place, one_sided)

    def _integral(self, body: Expr, low: Scalar, high: Scalar) -> Scalar:
        if self.rigorous:
            raise Undecided("an integral by quadrature has no certificate")
        body = rewrite(body, lambda node: Name(_AGE) if node == AGE else None)
        return integral(lambda age: scalar(self.with_value(_AGE, age).value(body)), low, high)

    def _is_among(self, call: Op, place: Expr) -> bool:
        """The intervals do not say what holds at their ends, beyond those that are listed, or
        where a positive formula touches zero."""
        intervals, item = arithmetic.intervals(self._value(call)), scalar(self._value(place))
        beyond = intervals.continues and real(item) > real(intervals.parts[-1][1])
        ends = (end for end in scalars(intervals) if not is_infinite(end))
        if not (beyond or any(acb(end).overlaps(acb(item)) for end in ends)):
            is_inside = self._apply("contains", [intervals, item]) is True
            if is_inside and call.op == "positive_set":
                return self.holds(op("at", op("!=", call.args[0], ZERO), call.args[1], place))
            return is_inside
        asked = {"stable_set": Op("stability"), "existence": EQUILIBRIUM}.get(call.op)
        try:
            found = self._value(
                op("at", asked or op(">", call.args[0], ZERO), call.args[-1], place)
            )
        except Undefined:
            return False
        return found not in (False, "unstable", "marginal")

    def _moved_to(self, name: str, place: Scalar) -> Evaluator:
        assert self.move is not None
        if (key := (name, str(place))) not in self._moved:
            self._moved[key] = self.move(name, place)
        return self._moved[key]

    def _at(self, inner: Expr, name: str, place: Scalar) -> Value:
        if self.move is None:
            raise Undefined("`at` needs a model")
        is_complex = not acb(place).imag.is_zero()
        if self.rigorous or is_complex or radius(place) <= _EXACT_ENOUGH * abs(real(place)):
            return self._moved_to(name, place).value(inner)
        # A route takes its parameters as exact, so the place's error is carried by its two ends.
        ends = (acb(place).real.lower(), acb(place).real.upper())
        low, high = (self.move(name, exact(as_fraction(acb(end)))).value(inner) for end in ends)
        return _hull(low, high)

    def _quantity(self, call: Op) -> Value:
        if (answer := self._answers.get(call)) is None:
            try:
                answer = self._ask(call)
            except Undecided as error:
                answer = error.afresh()
            self._answers[call] = answer
        if isinstance(answer, Undecided):
            raise answer.afresh()
        return answer

    def _ask(self, call: Op) -> Value:
        if self.route is None:
            raise Undefined(f"`{call.op}` needs a model")
        quantity = QUANTITIES[call.op]
        arguments: list[Any] = [
            self._value(arg) if kind == "value" else arg if kind == "formula" else render(arg)
            for kind, arg in zip(quantity.arguments, call.args, strict=False)
        ]
        if arguments:
            arguments = self._checked(call.op, arguments, self.route.setting.model)
        if (method := getattr(self.route, call.op, None)) is None:
            raise self.route.not_offered(quantity.noun or f"`{call.op}`")
        answer: Value = method(*arguments)
        if call.op == "is_equilibrium" and not answer:
            return self._rounds_an_equilibrium(self.route, call.args[0], arguments[0])
        return answer

    def _checked(self, name: str, arguments: list[Any], model: Model) -> list[Any]:
        """The arguments of a quantity. No route checks them again."""
        traits = QUANTITIES[name].traits
        if Trait.AT_A_POINT in traits:
            point = arguments[0] if isinstance(arguments[0], tuple) else (arguments[0],)
            if len(point) != len(model.states):
                raise Undefined(f"`{name}` needs one number for each state")
            return [tuple(arithmetic.as_real(scalar(entry)) for entry in point), *arguments[1:]]
        if Trait.OF_A_LAG in traits:
            lag = arguments[0] if self.rigorous else real(arguments[0])
            if lag not in range(len(model.lags) + 1):
                raise Undefined(f"`{name}` counts from 0 to {len(model.lags)}")
        quantity = QUANTITIES[name]
        if Trait.NUMBERED in traits and len(arguments) > len(quantity.arguments) - 2:
            if len(arguments) < len(quantity.arguments):
                raise Undefined(f"`{name}` needs a crossing's number and its direction, or neither")
            k, s = map(real, arguments[-2:])
            if s not in (1, -1) or k < 0 or k % 1:
                raise Undefined(
                    "a crossing is counted by a whole k ≥ 0 and a direction of +1 or −1"
                )
        return arguments

    def _rounds_an_equilibrium(self, route: Route, written: Expr, point: Vector) -> bool:
        """A point written in decimals is an equilibrium if one agrees with it to those digits."""
        entries = written.args if isinstance(written, Op) and written.op == "vector" else (written,)
        margins = [_rounding_margin(entry) for entry in entries]
        if not any(margins) or len(margins) != len(point):
            return False
        try:
            nearest = type(route)(replace(route.setting, near=point, formulas=None)).equilibrium()
        except Undefined:
            return False
        gaps = (scalar(arithmetic.combine("-", a, b)) for a, b in zip(nearest, point, strict=True))
        return all(
            arithmetic.compare("<=", arithmetic.function("abs", gap), exact(margin), self.rigorous)
            for gap, margin in zip(gaps, margins, strict=True)
        )

    def _apply(self, name: str, args: list[Value]) -> Value:
        if name in FUNCTIONS and len(args) == 1 and isinstance(args[0], (fmpq, acb)):
            return arithmetic.function(name, args[0])
        match name, args:
            case "neg", [inner]:
                if isinstance(inner, fmpq | acb):
                    return -inner
                return arithmetic.combine("*", fmpq(-1), inner)
            case _, [left, right] if name in COMPARISONS:
                return arithmetic.compare(name, left, right, self.rigorous)
            case "vector", _:
                return tuple(args)
            case "set", _:
                return Bag(tuple(args))
            case "union", _:
                return Intervals(tuple(p for arg in args for p in arithmetic.intervals(arg).parts))
            case "trace" | "det", [matrix]:
                return arithmetic.matrix_function(name, matrix)
            case "roots", [coefficients]:
                if self.rigorous:
                    raise Undecided("`roots` has no certificate")
                return arithmetic.polynomial_roots(coefficients)
            case "entry", [tuple() as whole, index, *more]:
                place = real(scalar(index))
                if place not in range(1, len(whole) + 1):
                    raise Undefined(f"`entry` counts from 1 to {len(whole)}")
                part = whole[int(place) - 1]
                return self._apply(name, [part, *more]) if more else part
            case "count", [Intervals(continues=True)]:
                return INFINITY
            case "non_negative", [Bag(points)]:
                zero, rigorous = fmpq(0), self.rigorous
                signs = ([arithmetic.order(x, zero, rigorous) for x in scalars(p)] for p in points)
                return Bag(tuple(p for p, s in zip(points, signs, strict=True) if -1 not in s))
            case "without", [whole, part]:
                return arithmetic.without(whole, part, self.rigorous)
            case "count", [Bag(items) | Intervals(items)]:
                return fmpq(len(items))
            case "contains", [Bag(items), item]:
                return any(arithmetic.equal(member, item, self.rigorous) for member in items)
            case "contains", [Intervals(parts), item]:
                return any(
                    arithmetic.compare("<=", low, item, self.rigorous)
                    and arithmetic.compare("<=", item, high, self.rigorous)
                    for low, high in parts
                )
            case "sign", [inner]:
                return fmpq(arithmetic.order(scalar(inner), fmpq(0), self.rigorous))
            case "minimum" | "maximum", [left, right]:
                return arithmetic.extreme(name, scalar(left), scalar(right))
            case "atan2", [rise, run]:
                y, x = (arithmetic.real_part(scalar(side)) for side in (rise, run))
                return acb(arb.atan2(y, x))
            case "re" | "im" | "abs", [Bag(items)]:
                return Bag(tuple(self._apply(name, [item]) for item in items))
            case _, [inner] if name not in ("count", "entry"):
                return arithmetic.function(name, scalar(inner))
        raise Undefined(f"`{name}` does not apply to these values")


def _rounding_margin(entry: Expr) -> Fraction:
    match entry:
        case Op("neg", (inner,)):
            return _rounding_margin(inner)
        case Number(_, unit) if unit is not None:
            return arithmetic.rounding_margin(unit, entry.significant_digits)
    return Fraction(0)


def _hull(first: Value, second: Value) -> Value:
    if isinstance(first, fmpq | acb) and isinstance(second, fmpq | acb):
        return first if first == second else acb(first).union(acb(second))
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return tuple(map(_hull, first, second))
    if isinstance(first, Bag) and isinstance(second, Bag):
        items = _hull(first.items, second.items)
        return Bag(items if isinstance(items, tuple) else ())
    if isinstance(first, bool | str) and first == second:
        return first
    raise Undecided("the value changes within the error of the place where it is taken")
