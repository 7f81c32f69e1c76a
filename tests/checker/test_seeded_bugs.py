"""Bugs put, one at a time, into the code that the routes share. None may accuse a right print.

Each is shown to bite: the judge comes to the checker with an erratum, and only that stops it.
The right values are closed forms, as in test_closed_forms.py.
"""

import ast
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import pytest
from flint import acb, fmpq

from oracle.certify import CertifiedRoute
from oracle.judge import claim
from oracle.judge.agreement.route_set import RouteSet
from oracle.judge.digits import printed, rule
from oracle.judge.reading import question, settings
from oracle.judge.senses import equilibrium, table
from oracle.language import calculus, compiler, kernels
from oracle.language.tree import ONE, ZERO, op, rewrite
from oracle.model import Model
from oracle.routes import arithmetic
from oracle.routes.analytic import AnalyticRoute
from oracle.routes.base import ParametrisedModel
from oracle.routes.evaluator import Evaluator
from oracle.routes.route import Route
from oracle.values import Bag, Intervals

LOGISTIC = {"x": "r*x*(1 - x(t - tau)/K)"}
EXAMPLE = "parameters = { r = 0.5, K = 100 }"
SET = "parameters = { r = 0.5, K = 100, tau = 1 }"
LINEAR = {"x": "a - b*x(t - 1)"}  # x = a/b
NEURON = {"x": "-2*sin(x(t - tau))"}  # at 0, ω = 2 and τ = π/4
TWO_WELLS = {"x": "-(x - 1)*(x - 2)*(x - 3)"}
CIRCLE = {"x": "m*x - 2*y - x*(x^2 + y^2)", "y": "2*x + m*y - y*(x^2 + y^2)"}  # c₁ = −2
AT_ORIGIN = "equilibrium = [0, 0]\nranges = { m = [-1, 1] }"
HARVEST = {"x": "x*(1 - x) - 2*m*x"}  # x = 1 − E, for m = E/2
TIED = 'parameters = { E = 0.5, m = "E/2" }\nranges = { E = [0, 2] }'
GAMMA = {"x": "1 - integral(s^2*exp(-2*s)*x(t - s), s, 0, inf)"}  # the weight is 2!/2³, so x = 4
WINDOW = {"x": "1 - integral(s*x(t - s) + x(t - s), s, 1, 3)"}  # the weight is 6
WAVY = {"x": "1 - integral(exp(-s)*sin(2*s)*x(t - s), s, 0, inf)"}  # the weight is 2/5
NEUTRAL = {"x": "1 - x + x'(t - 1)/2"}  # x = 1


@dataclass(frozen=True)
class Bug:
    """`spoil` is given what `owner` has under `name`, and returns what takes its place."""

    owner: object
    name: str
    spoil: Callable
    claim: tuple


def result(change):
    return lambda right: lambda *args, **more: change(right(*args, **more))


def arguments(change):
    return lambda right: lambda *args, **more: right(*change(*args), **more)


def always(value):
    return lambda _: value


def swap(old, new):
    return lambda value: new if value == old else value


def without_hypotheses(right):
    return classmethod(lambda _, passage, claim: right(replace(passage, given=()), claim))


def in_degrees(name, value):
    return name, acb(value) * acb.pi() / 180 if name == "cos" else value


ON_EXAMPLE = {
    "critical": (LOGISTIC, "critical(tau)", "3.1416", EXAMPLE),
    "third": (LINEAR, "x", "0.3333", "parameters = { a = 1, b = 3 }"),
    "window": (LOGISTIC, "stable_set(tau)", "[0, 3.1416)", EXAMPLE),
    "ratio": (LINEAR, "x", "1.5", "parameters = { a = 3, b = 2 }"),
    "theorem": (LOGISTIC, "stability", "stable", 'given = ["r*tau < 1"]'),
}

BUGS = {
    "the compiler adds for minus": Bug(
        compiler._BINARY, "-", always(ast.Add()), (LOGISTIC, "field([50])", "12.5", EXAMPLE)
    ),
    "the compiler multiplies for over": Bug(
        compiler._BINARY, "/", always(ast.Mult()), (LOGISTIC, "jacobian([50])", "[[0]]", EXAMPLE)
    ),
    "equilibria are lost": Bug(
        Evaluator,
        "_ask",
        result(lambda found: Bag(found.items[:1])),
        (TWO_WELLS, "count(equilibria)", "3", ""),
    ),
    "a wrong derivative of sin": Bug(
        calculus,
        "_outer_derivative",
        result(lambda slope: op("+", slope, ONE)),
        (NEURON, "derivative(sin(x), x)", "1", "equilibrium = [0]"),
    ),
    "the quotient rule adds": Bug(
        vars(calculus),
        "minus",
        always(calculus.plus),
        (LINEAR, "derivative(x/b, b)", "-3/8", "parameters = { a = 3, b = 2 }"),
    ),
    "the evaluator adds for minus": Bug(
        arithmetic.BINARY, "-", always(operator.add), (LOGISTIC, "x - 1", "99", EXAMPLE)
    ),
    "a wrong square root": Bug(
        arithmetic.BINARY,
        "^",
        arguments(lambda base, power: (base, swap(fmpq(1, 2), fmpq(1, 3))(power))),
        (LOGISTIC, "x^(1/2)", "10", EXAMPLE),
    ),
    "cosines in degrees": Bug(
        arithmetic,
        "function",
        arguments(in_degrees),
        (LOGISTIC, "cos(pi*x)", "1.000", EXAMPLE),
    ),
    "an odd root loses its sign": Bug(
        arithmetic, "_odd_root", result(lambda z: -z), ({"x": "-8 - x^3"}, "x", "(-8)^(1/3)", "")
    ),
    "a comparison is turned round": Bug(
        arithmetic,
        "order",
        result(operator.neg),
        (LOGISTIC, "stability", "stable", 'parameters = { tau = 1 }\ngiven = ["r < 1"]'),
    ),
    "trace for det": Bug(
        arithmetic,
        "matrix_function",
        arguments(lambda _, matrix: ("trace", matrix)),
        (CIRCLE, "det(jacobian)", "5", "parameters = { m = 1 }\nequilibrium = [0, 0]"),
    ),
    "`at` moves too far": Bug(
        Evaluator,
        "_at",
        arguments(lambda self, inner, name, place: (self, inner, name, 2 * place)),
        (LOGISTIC, "at(stability, tau, 2)", "stable", SET),
    ),
    "a total derivative is zero": Bug(
        Evaluator, "_difference", result(always(fmpq(0))), (HARVEST, "derivative(x, E)", "-1", TIED)
    ),
    "a flipped criticality": Bug(
        Route,
        "criticality",
        result(swap("supercritical", "subcritical")),
        (CIRCLE, "criticality(m)", "supercritical", AT_ORIGIN),
    ),
    "a doubled frequency": Bug(
        Route,
        "crossing_frequency",
        result(lambda w: 2 * w),
        (NEURON, "crossing_frequency(tau, 0, +1)", "2", "equilibrium = [0]"),
    ),
    "no critical value": Bug(
        Route,
        "critical",
        result(always("none")),
        ({"x": "(1 - k)*x"}, "critical(k)", "1", "equilibrium = [0]"),
    ),
    "crossings counted from one": Bug(
        Route,
        "crossing",
        arguments(lambda route, p, k, s: (route, p, k + 1, s)),
        (LOGISTIC, "crossing(tau, 0, +1)", "3.1416", EXAMPLE),
    ),
    "crossings the other way": Bug(
        Route,
        "crossing",
        arguments(lambda route, p, k, s: (route, p, k, -s)),
        (LOGISTIC, "crossing(tau, 1, +1)", "15.708", EXAMPLE),
    ),
    "an empty stable set": Bug(
        Route, "stable_set", result(always(Intervals(()))), ON_EXAMPLE["window"]
    ),
    "a lost stable window": Bug(
        Route,
        "stable_set",
        result(lambda found: Intervals(found.parts[:1])),
        # Stable again from 6π/(√17 − 1) = 6.036 to 10π/(√17 + 1) = 6.132.
        (
            {"x": "y", "y": "-x - y(t - tau)/2"},
            "count(stable_set(tau))",
            "2",
            "equilibrium = [0, 0]",
        ),
    ),
    "max for argmax": Bug(
        Route, "argmax", always(Route.max), (HARVEST, "argmax(E*x, E)", "0.500", TIED)
    ),
    "a range that starts late": Bug(
        ParametrisedModel,
        "range_of",
        result(lambda ends: (fmpq(4), ends[1])),
        ON_EXAMPLE["critical"],
    ),
    "a range that takes in negative values": Bug(
        ParametrisedModel,
        "range_of",
        result(lambda ends: (fmpq(-1), ends[1])),
        ({"x": "-a*x"}, "stability", "stable", "equilibrium = [0]"),
    ),
    "a strict digit rule": Bug(
        rule.DigitRule,
        "_part",
        arguments(lambda rule, centre, unit, gap, *more: (rule, centre, unit, 100 * gap, *more)),
        ON_EXAMPLE["third"],
    ),
    "decimals read as exact": Bug(
        printed, "_precision", result(always(printed.Precision())), ON_EXAMPLE["third"]
    ),
    "a forgotten tolerance": Bug(
        question.Question,
        "rule",
        always(property(always(rule.DigitRule(Fraction(0))))),
        (LOGISTIC, "x", "99", EXAMPLE, "tolerance = 2"),
    ),
    "a parameter is misread": Bug(
        settings,
        "setting_of",
        result(lambda s: s.at("a", fmpq(4))),
        ON_EXAMPLE["ratio"],
    ),
    "a tied parameter stays put": Bug(
        settings,
        "tie_parameters",
        arguments(lambda passage, _: (passage, ())),
        (HARVEST, "argmax(E*x, E)", "0.500", TIED),
    ),
    "another equilibrium is chosen": Bug(
        settings,
        "setting_of",
        result(lambda s: replace(s, near=(fmpq(2),))),
        (TWO_WELLS, "stability", "stable", "equilibrium = [3]"),
    ),
    "the origin is taken for the positive equilibrium": Bug(
        equilibrium,
        "with_default_equilibrium",
        result(lambda q: replace(q, passage=replace(q.passage, equilibrium=(ZERO,)))),
        (LOGISTIC, "stability", "stable", SET),
    ),
    "a negative equilibrium is taken where a positive one is meant": Bug(
        equilibrium,
        "with_default_equilibrium",
        result(lambda q: replace(q, passage=replace(q.passage, equilibrium=(ZERO,)))),
        ({"x": "a - 1 - x"}, "a*x > 0", "true", ""),
    ),
    "a scaling is ignored": Bug(
        question,
        "scaled",
        arguments(lambda quantity, _: (quantity, None)),
        (CIRCLE, "lyapunov(m)", "-2.000", AT_ORIGIN, 'scaling = "re-c1"'),
    ),
    "hypotheses are dropped": Bug(
        question.Question, "of", without_hypotheses, ON_EXAMPLE["theorem"]
    ),
    "a history is doubled": Bug(
        settings,
        "setting_of",
        result(lambda s: replace(s, history=tuple(op("+", h, h) for h in s.history))),
        ({"x": "-x(t - 1)"}, "solution(x, 2)", "-0.500", "history = [1]"),
    ),
    "a gamma kernel of too high an order": Bug(
        kernels,
        "_tail",
        arguments(lambda part, n, start: (part, n + 1, start)),
        (GAMMA, "x", "4.000", ""),
    ),
    "a kernel's sine is a cosine": Bug(
        kernels,
        "_elementary",
        arguments(lambda name, *line: (swap("sin", "cos")(name), *line)),
        (WAVY, "x", "2.500", ""),
    ),
    "an integral starts at zero": Bug(
        kernels,
        "transform",
        arguments(lambda kernel, _, *more: (kernel, ZERO, *more)),
        (WINDOW, "x", "0.1667", ""),
    ),
    "a kernel's rate is taken not to matter": Bug(
        kernels,
        "transform",
        result(always(ONE)),
        ({"x": "1 - integral(2*a*exp(-a*s)*x(t - s), s, 0, inf)"}, "x", "0.500", ""),
    ),
    "an integrand loses a term": Bug(
        kernels, "split", result(lambda terms: terms and terms[:1]), (WINDOW, "x", "0.1667", "")
    ),
    "a delayed derivative rests at one": Bug(
        kernels,
        "undelayed",
        arguments(
            lambda tree: [rewrite(tree, lambda n: ONE if getattr(n, "op", "") == "rate" else None)]
        ),
        (NEUTRAL, "x", "1.000", ""),
    ),
    "min for max": Bug(
        settings,
        "setting_of",
        result(lambda s: replace(s, model=Model.parse({"x": "min(x(t - 1), 2) - 2*x"}))),
        ({"x": "max(x(t - 1), 2) - 2*x"}, "x", "1.000", "equilibrium = [1]"),
    ),
    "a lag is frozen at zero, and not at the equilibrium": Bug(
        settings,
        "setting_of",
        result(lambda s: replace(s, model=Model.parse({"x": "1 - x(t - 1)"}))),
        ({"x": "1 - x(t - 1 - x)"}, "stability", "unstable", ""),  # 2 > π/2
    ),
    "a neutral term is dropped": Bug(
        settings,
        "setting_of",
        result(lambda s: replace(s, model=Model.parse({"x": "1 - x"}))),
        (NEUTRAL, "characteristic(1)", "1.816", ""),  # 2 − 1/(2e)
    ),
    "no other sense is tried": Bug(
        table,
        "SENSES",
        always(()),
        # A delay margin: the roots touch ±i at τ = π.
        ({"x": "y", "y": "-x - y - y(t - tau)"}, "critical(tau)", "3.1416", "equilibrium = [0, 0]"),
    ),
}
QUICK = list(BUGS)[::6]


def closed_forms_only():
    """The numeric route's quadrature would stop a bug in the kernels before the checker could."""

    class Twin(AnalyticRoute):
        name = "numeric"

    return RouteSet(AnalyticRoute, Twin)


def modules():
    return [module for name, module in list(sys.modules.items()) if name.startswith("oracle.")]


def forget():
    """Compiled functions and the routes are remembered, and would hide a bug or outlive it."""
    for module in modules():
        for value in list(vars(module).values()):
            if callable(getattr(value, "cache_clear", None)):
                value.cache_clear()


def seed(patch, bug):
    if isinstance(bug.owner, dict):
        patch.setitem(bug.owner, bug.name, bug.spoil(bug.owner[bug.name]))
        return
    right = getattr(bug.owner, bug.name)
    wrong = bug.spoil(right)
    patch.setattr(bug.owner, bug.name, wrong)
    wrapper = vars(CertifiedRoute).get(bug.name)
    if getattr(wrapper, "__wrapped__", None) is right:  # bound when the class was made
        patch.setattr(CertifiedRoute, bug.name, bug.spoil(wrapper))
    for module in modules():  # that imported it by name
        if vars(module).get(bug.name) is right:
            patch.setattr(module, bug.name, wrong)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n not in QUICK)) for n in BUGS]
)
def test_a_bug_accuses_a_right_print_until_the_checker_is_asked(judge, name):
    bug, accusations = BUGS[name], []
    assert judge(*bug.claim).verdict in ("confirmed", "unrefuted")

    def verify(*given, checked=claim.verify):
        accusations.append(given[4])
        return checked(*given)

    try:
        with pytest.MonkeyPatch.context() as patch:
            seed(patch, bug)
            patch.setattr(claim, "verify", verify)
            forget()
            finding = judge(
                *bug.claim, route_set=closed_forms_only() if bug.owner is kernels else None
            )
    finally:
        forget()
    assert [found.verdict for found in accusations] == ["erratum"], finding.reason
    assert finding.verdict == "inconclusive"
    assert "the checker does not bear them out" in finding.reason
    assert not finding.certified
