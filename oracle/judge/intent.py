"""Signs that a general claim is not the one that the case file meant to make."""

from __future__ import annotations

from oracle.errors import InputError
from oracle.findings import Finding
from oracle.judge.panel import Panel, Point, agree
from oracle.judge.question import Question, free_names, varied_names
from oracle.judge.search.trial import Result, Trial
from oracle.language.hints import listed
from oracle.language.tree import Name, Op, names, op
from oracle.language.vocabulary import SPECTRAL_VARIABLE
from oracle.values import middle, scalars


def unintended(
    panel: Panel, question: Question, finding: Finding, points: list[Point]
) -> str | None:
    """Why a refuted claim is left inconclusive."""
    if not finding.free:  # it is proved not to depend on them
        return _condition_on_a_varied_name(question) if question.free else None
    return (
        _forgotten_parameter(question)
        or _condition_on_a_varied_name(question)
        or _multiple_of_the_characteristic(panel, question, points)
    )


def _forgotten_parameter(question: Question) -> str | None:
    """Most coefficients are set, and nothing in the passage speaks of the rest."""
    passage, model = question.passage, question.passage.model
    stated = [tree for claim in passage.claims for tree in (claim.quantity, claim.printed)]
    stated += [question.claim.quantity, *passage.parameters.values(), *(passage.equilibrium or ())]
    mentioned = {*names(*stated), *passage.ranges, *model.delay_parameters}
    unset = [name for name in question.free if name in model.coefficients]
    known = sum(name in passage.parameters for name in model.coefficients)
    if passage.given or not 0 < len(unset) < known or mentioned.intersection(unset):
        return None
    return (
        f"It fails for some values of {listed(unset, 'and')}, but the passage reads as a worked "
        "example. Set each in `parameters`, or list it in `ranges` if it is meant to be free."
    )


def _condition_on_a_varied_name(question: Question) -> str | None:
    passage = question.passage
    both = sorted(varied_names(question.claim.quantity) & set(free_names(passage, *passage.given)))
    if not both:
        return None
    return (
        f"It fails over the whole range of {listed(both, 'and')}. `given` does not limit a "
        "parameter that the quantity varies: use `ranges`."
    )


def _multiple_of_the_characteristic(
    panel: Panel, question: Question, points: list[Point]
) -> str | None:
    """det(A − λI), or the function cleared of a denominator, has the same roots."""
    claim = question.claim
    if claim.quantity != Op("characteristic", (Name(SPECTRAL_VARIABLE),)):
        return None
    ratio = op("/", claim.printed, claim.quantity)
    for point in points[-3:]:
        places = (
            point[SPECTRAL_VARIABLE] + k / (point[SPECTRAL_VARIABLE] ** 2 + 7) for k in (1, 3, 9)
        )
        moved = ({**point, SPECTRAL_VARIABLE: place} for place in places)
        heard = (panel.ask(panel.numeric, question.passage, there, ratio) for there in moved)
        ratios = [
            middle(x) for said in heard if said.value is not None for x in scalars(said.value)
        ]
        if len(ratios) < 3 or not all(abs(r - ratios[0]) < 1e-9 * abs(r) for r in ratios):
            return None
    return (
        "The print is a multiple of det(λI − A₀ − …), and so has the same roots. Put that factor "
        "into `quantity`."
    )


def refuse_hidden_dependence(trial: Trial, points: list[Point]) -> None:
    """A decimal cannot be the value of something that moves with an unset parameter."""
    passage, claim = trial.question.passage, trial.question.claim
    in_print = free_names(passage, claim.printed)
    if in_print and not any(name in passage.parameters for name in passage.model.coefficients):
        return
    declared = (*in_print, *passage.ranges, *names(*passage.given)) if in_print else ()
    origin, *others = points
    value = trial.evaluator(origin).value(claim.quantity)
    culprits = []
    for name in (name for name in trial.question.free if name not in declared):
        nudged = {name: origin[name] * 101 / 100}
        for point in ({**origin, name: other[name]} for other in (*others, nudged)):
            if trial.run(point) in (Result.HOLDS, Result.FAILS) and not agree(
                value, trial.evaluator(point).value(claim.quantity)
            ):
                culprits.append(f"`{name}`")
                break
    if culprits:
        raise InputError(
            f"`{claim.printed_text}` is decimal, but `{claim.quantity_text}` depends on "
            f"{', '.join(culprits)}. Give each a value in `parameters`"
        )
