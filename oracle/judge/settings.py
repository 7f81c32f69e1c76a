"""From a passage to the question that a route is asked, leaving out all that was printed."""

from __future__ import annotations

from collections.abc import Mapping

from oracle.claims import Passage
from oracle.language.tree import names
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


def evaluator_of(
    route: type[Site], passage: Passage, chosen: Mapping[str, Scalar], rigorous: bool = False
) -> Evaluator:
    setting = setting_of(passage, chosen)

    def move(name: str, value: Scalar) -> Evaluator:
        return evaluator_of(route, passage, {**chosen, name: value}, rigorous)

    return Evaluator(setting.parameters, route(setting), move, rigorous)
