"""Signs that a claim is not the one that the case file meant to make."""

from __future__ import annotations

from flint import acb

from oracle.findings import Finding
from oracle.judge.agreement.comparison import agree
from oracle.judge.agreement.route_set import Point, RouteSet
from oracle.judge.digits.display import show
from oracle.judge.reading.question import (
    Question,
    free_names,
    nodes_of,
    quantities_in,
    varied_names,
)
from oracle.language.bounds import constant
from oracle.language.hints import listed
from oracle.language.tree import EQUILIBRIUM, ZERO, Name, Op, Word, conjuncts, names, walk
from oracle.quantities import Trait, having
from oracle.values import scalars

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_LIST_IT = "A name is taken to be positive unless `ranges` says otherwise: list it there."


def misread(question: Question) -> str | None:
    """Why a claim is not judged at all: the quantities would not mean what they seem to."""
    passage = question.passage
    for inner, moved, _ in (call.args for call in nodes_of(question.trees, "at")):
        held = (call for call in quantities_in(inner) if moved not in walk(call))
        is_held = any(
            call != EQUILIBRIUM and call.op not in having(Trait.ANYWHERE) for call in held
        )
        if is_held and (state := names(moved)[0]) in passage.model.states:
            return (
                f"`at` sets the state {state} in formulas, but computed quantities stay at the "
                "equilibrium. Name the point under `equilibrium`, or as in `jacobian([x, y])`."
            )
    if whole := varied_names(*nodes_of(question.trees, "max", "argmax")) & set(passage.whole):
        return (
            f"A maximum is taken over all real {min(whole)}, and not over whole numbers. Compare "
            "the values with `at`."
        )
    return None


def partly_judged(question: Question) -> str | None:
    """Why a claim that holds for positive values of its names is not said to stand."""
    below = _bounded_by_a_negative(question, (">", ">="))
    return f"A hypothesis lets {below[0]} be negative. {_LIST_IT}" if below else None


def _bounded_by_a_negative(question: Question, relations: tuple[str, ...]) -> list[str]:
    """The names with no range that a hypothesis puts in one of these relations to a number below
    zero, or for an upper bound, to zero."""
    passage, found = question.passage, []
    unlisted = set(question.free) - {*passage.ranges, *passage.model.delay_parameters}
    for condition in conjuncts(*passage.given):
        match condition:
            case Op(relation, (Name(name), bound)) if relation in relations:
                pass
            case Op(relation, (bound, Name(name))) if _MIRRORED.get(relation) in relations:
                pass
            case _:
                continue
        is_negative = (constant(bound) or 0) < 0 or (bound == ZERO and "<" in relations)
        found += [name] * (name in unlisted and is_negative)
    return found


def default_signs(question: Question) -> tuple[str, ...]:
    """A note for hypotheses that contradict a name's default range."""
    above = _bounded_by_a_negative(question, ("<", "<="))
    return tuple(f"A hypothesis wants {name} to be negative. {_LIST_IT}" for name in above[:1])


def unintended(question: Question, finding: Finding) -> str | None:
    """Why a refuted claim is left inconclusive."""
    if not finding.free:  # it is proved not to depend on them
        return _condition_on_a_varied_name(question) if question.free else None
    return _forgotten_parameter(question) or _condition_on_a_varied_name(question)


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


def ends_elsewhere(routes: RouteSet, question: Question, points: list[Point]) -> str | None:
    """Why `converges` is not confirmed, though the run comes to rest."""
    claim, passage = question.claim, question.passage
    says_so = Word("converges") in (*walk(claim.quantity), claim.printed)
    for point in points if says_so else ():
        route = routes.precise_routes(Op("outcome"))[1]
        outcome = routes.ask(route, passage, point, Op("outcome")).value
        named = routes.ask(route, passage, point, Op("equilibrium"))
        meant = named.value
        if outcome == "converges" and meant is None and passage.equilibrium is not None:
            return (
                "The run comes to rest, but the point under `equilibrium` cannot be compared "
                f"with its end: {named.reason.rstrip('.')}. Mend that key, or leave it out."
            )
        if outcome != "converges" or (meant is None and not passage.positive_asked):
            continue
        limit = routes.evaluator(route, passage, point).value(Op("limit"))
        if meant is None and all(acb(x).real > 0 for x in scalars(limit)):
            continue  # one of several positive equilibria
        if meant is None or not agree(limit, meant):
            other = "a positive equilibrium" if meant is None else show(meant, 7)
            return (
                f"The run comes to rest at {show(limit, 7)}, and not at {other}. If that is "
                "meant, name it in `equilibrium`."
            )
    return None
