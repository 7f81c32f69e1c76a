"""From a passage to the question that a route is asked, leaving out all that was printed."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache

from flint import acb

from oracle.claims import Passage
from oracle.errors import Ambiguous, Undecided
from oracle.judge.reading.following import follow
from oracle.language.tree import Expr, conjuncts, names, substitute, uses
from oracle.model import Model
from oracle.quantities import QUANTITIES
from oracle.routes.arithmetic import scalar
from oracle.routes.base import ParametrisedModel
from oracle.routes.evaluator import Evaluator, evaluate
from oracle.routes.route import Route
from oracle.values import Scalar, Vector, as_fraction, exact, scalars


def setting_of(passage: Passage, chosen: Mapping[str, Scalar] | None = None) -> ParametrisedModel:
    """The passage with `chosen` values for its free names, or in place of those it sets."""
    evaluator = Evaluator(values := dict(chosen or {}))
    for name, formula in passage.parameters.items():
        if name not in values and all(map(values.__contains__, names(formula))):
            values[name] = scalar(evaluator.value(formula))
    ranges = {
        name: (scalar(evaluator.value(low)), scalar(evaluator.value(high)))
        for name, (low, high) in passage.ranges.items()
    }
    near, formulas = None, passage.equilibrium
    if formulas is not None and not names(*formulas):
        near, formulas = tuple(scalar(evaluate(entry)) for entry in formulas), None
    start = passage.history, passage.initial
    return ParametrisedModel(passage.model, values, ranges, near, formulas, *start, bool(chosen))


def needs_route(passage: Passage, tree: Expr) -> bool:
    """Whether it holds a quantity or a state, and not just parameters."""
    return bool(_about_the_equilibrium((tree,), passage.model.states))


@lru_cache(maxsize=256)
def _about_the_equilibrium(conditions: tuple[Expr, ...], states: tuple[str, ...]) -> list[Expr]:
    parts = conjuncts(*conditions)
    return [p for p in parts if uses(p, *QUANTITIES) or not set(states).isdisjoint(names(p))]


def tie_parameters(passage: Passage, varied: Collection[str]) -> tuple[Passage, dict[str, Expr]]:
    """Write into the model each parameter whose formula uses a varied one, so that it moves too.

    Also gives the formulas that were put in.
    """
    tied: dict[str, Expr] = {}
    for name, formula in passage.parameters.items():
        formula = substitute(formula, tied)
        if name not in varied and any(used in varied for used in names(formula)):
            tied[name] = formula
    if not tied:
        return passage, tied

    def put(trees: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return tuple(substitute(tree, tied) for tree in trees)

    model = Model(passage.model.states, put(passage.model.equations))
    equilibrium = passage.equilibrium and put(passage.equilibrium)
    return replace(passage, model=model, given=put(passage.given), equilibrium=equilibrium), tied


def evaluator_of(
    route: type[Route],
    passage: Passage,
    chosen: Mapping[str, Scalar],
    rigorous: bool = False,
    moved: tuple[ParametrisedModel, str] | None = None,
    made: list[Route] | None = None,
) -> Evaluator:
    """`moved` tells where `at` started and which name it moved. The hypotheses need not hold.

    `made` holds the route once it has been asked for.
    """
    setting = setting_of(passage, chosen)
    made = [] if made is None else made

    def the_route() -> Route:
        """`move` must not hold the evaluator, or only the cycle collector could free them."""
        made[:] = made or [make_route()]
        return made[0]

    def make_route() -> Route:
        if moved is None or (origin := moved[0]).near is None:
            return _chosen_by_hypotheses(route, setting, passage, moved is not None)
        name, values = moved[1], origin.parameters
        coefficients = passage.model.coefficients
        if name not in values or not all(c in values for c in coefficients):
            return route(setting)
        if all(str(values[c]) == str(setting.parameters[c]) for c in coefficients):
            return route(replace(setting, near=origin.near))

        def nearest(place: Scalar, near: Vector) -> Vector:
            there = setting_of(passage, {**chosen, name: place})
            return route(replace(there, near=near)).equilibrium()

        followed = follow(nearest, origin.near, values[name], chosen[name])
        return route(replace(setting, near=followed))

    def move(name: str, value: Scalar) -> Evaluator:
        formulas = (*passage.parameters.values(), *(passage.equilibrium or ()))
        formulas += (*(passage.history or ()), *(passage.initial or ()))
        if name in (*passage.model.parameters, *names(*formulas)):
            here = the_route().setting if setting.near else setting
            return evaluator_of(route, passage, {**chosen, name: value}, rigorous, (here, name))
        same = evaluator_of(route, passage, chosen, rigorous, moved, made)
        return same.with_value(name, value)  # which may then be complex

    return Evaluator(setting.parameters, the_route, move, rigorous)


def _chosen_by_hypotheses(
    route: type[Route], setting: ParametrisedModel, passage: Passage, moved: bool
) -> Route:
    """Of several positive equilibria, the only one that meets the hypotheses is meant."""
    default, model = route(setting), setting.model
    if passage.equilibrium is not None or not passage.given:
        return default
    about_it = _about_the_equilibrium(passage.given, model.states)
    if not about_it or not all(map(setting.parameters.__contains__, model.coefficients)):
        return default
    with contextlib.suppress(Undecided):
        try:
            default.equilibrium()
        except Ambiguous:
            points = (scalars(point) for point in default.equilibria().items)
            candidates = [
                route(replace(setting, near=tuple(exact(as_fraction(x)) for x in point)))
                for point in points
                if all(acb(x).real > 0 for x in point)
            ]
            evaluators = (Evaluator(setting.parameters, each) for each in candidates)
            fitting = [e.route for e in evaluators if e.route and all(map(e.holds, about_it))]
            if len(fitting) == 1:
                return fitting[0]
            if candidates and not fitting and not moved:
                return candidates[0]  # any will do to show that the hypotheses fail
    return default
