"""From a passage to the question that a route is asked, leaving out all that was printed."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace

from oracle.claims import Passage
from oracle.language.tree import Expr, names, substitute
from oracle.model import Model
from oracle.routes.arithmetic import scalar
from oracle.routes.evaluator import Evaluator, evaluate
from oracle.routes.site import Setting, Site
from oracle.values import Scalar


def setting_of(passage: Passage, chosen: Mapping[str, Scalar] | None = None) -> Setting:
    """The passage with `chosen` values for its free names, or in place of those it sets."""
    values = dict(chosen or {})
    for name, formula in passage.parameters.items():
        if name not in values and all(used in values for used in names(formula)):
            values[name] = scalar(evaluate(formula, values))
    ranges = {
        name: (scalar(evaluate(low, values)), scalar(evaluate(high, values)))
        for name, (low, high) in passage.ranges.items()
    }
    near, formulas = None, passage.equilibrium
    if formulas is not None and not names(*formulas):
        near, formulas = tuple(scalar(evaluate(entry)) for entry in formulas), None
    return Setting(passage.model, values, ranges, near, formulas, passage.history, passage.initial)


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
    route: type[Site], passage: Passage, chosen: Mapping[str, Scalar], rigorous: bool = False
) -> Evaluator:
    setting = setting_of(passage, chosen)

    def move(name: str, value: Scalar) -> Evaluator:
        return evaluator_of(route, passage, {**chosen, name: value}, rigorous)

    return Evaluator(setting.parameters, route(setting), move, rigorous)
