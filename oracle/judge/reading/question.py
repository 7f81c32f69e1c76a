"""What a claim asks: its trees, and which of its names are left free."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeGuard

from oracle.claims import Claim, Passage
from oracle.judge.digits.rule import DigitRule
from oracle.judge.reading.scaling import scaled
from oracle.judge.reading.settings import needs_route, tie_parameters
from oracle.language.tree import (
    COMPARISONS,
    ZERO,
    Delayed,
    Expr,
    Name,
    Op,
    Word,
    names,
    op,
    rewrite,
    substitute,
    uses,
    walk,
)
from oracle.quantities import QUANTITIES, Argument, Trait, having

_DERIVATIVES = ("derivative", "total_derivative")


@dataclass(frozen=True)
class Question:
    passage: Passage
    claim: Claim
    anchored: bool = False  # it speaks of the equilibrium without naming it
    notes: tuple[str, ...] = ()  # on how it is read

    @classmethod
    def of(cls, passage: Passage, claim: Claim) -> Question:
        trees = (claim.quantity, claim.printed, *passage.given)
        slopes = nodes_of(trees, "derivative")
        varied = varied_names(*trees) | set(names(*(slope.args[1] for slope in slopes)))
        passage, tied = tie_parameters(passage, varied)

        def resolve(node: Expr) -> Expr | None:
            """By a parameter that its formula does not mention, a derivative is total."""
            if not _is_derivative(node):
                return None
            formula, variable = substitute(node.args[0], tied), node.args[1]
            partial = names(variable)[0] in (*names(formula), *passage.model.states)
            kind = "derivative" if partial else "total_derivative"
            return op(kind, rewrite(formula, resolve), variable)

        quantity = scaled(rewrite(substitute(claim.quantity, tied), resolve), claim.scaling)
        claim = replace(claim, quantity=quantity, printed=rewrite(claim.printed, resolve))
        given = tuple(rewrite(condition, resolve) for condition in passage.given)
        return cls(replace(passage, given=given), claim)

    @cached_property
    def stated(self) -> Question:
        """As the file states it: for all functions, if this passage has examples put in."""
        if (general := self.passage.general) is None:
            return self
        return Question.of(general, next(c for c in general.claims if c.id == self.claim.id))

    def asking(self, quantity: Expr, printed: Expr | None = None) -> Question:
        claim = replace(self.claim, quantity=quantity, printed=printed or self.claim.printed)
        return replace(self, claim=claim)

    @cached_property
    def rule(self) -> DigitRule:
        return DigitRule(self.claim.tolerance)

    @property
    def trees(self) -> tuple[Expr, ...]:
        anchor = (Op("equilibrium"),) * self.anchored
        return (self.claim.quantity, self.claim.printed, *self.passage.given, *anchor)

    @cached_property
    def free(self) -> tuple[str, ...]:
        """The unset names that the claim may depend on, the model's first."""
        return free_names(self.passage, *self.trees)

    @cached_property
    def uses_equilibrium(self) -> bool:
        """Whether the claim speaks only of parameter values at which its equilibrium exists."""
        return any(_uses_equilibrium(self.passage, tree) for tree in self.trees)

    @cached_property
    def needs_equilibrium(self) -> bool:
        """Whether the choice of equilibrium matters, here or along a parameter."""
        calls = [c for c in quantities_in(*self.trees) if c.op not in having(Trait.ALL_SOLUTIONS)]
        along = (call for call in calls if QUANTITIES[call.op].arguments[:1] == ("varied",))
        run = {state for call in calls for state in arguments_of(call, "state")}
        states = set(map(Name, self.passage.model.states)) - run
        moved = nodes_of(self.trees, "at")
        return (
            self.uses_equilibrium
            or any(along)
            or any(_uses_equilibrium(self.passage, n.args[0]) for n in moved)
            or any(node in states for node in walk(*calls))
        )

    @cached_property
    def costly(self) -> bool:
        """Whether each evaluation needs a simulation or follows a branch of equilibria."""
        moving = varied_names(*self.trees) & set(self.passage.model.coefficients)
        in_a_plane = nodes_of(self.trees, *having(Trait.CODIMENSION_2))
        return bool(moving or in_a_plane) or is_simulated(*self.trees)


def _is_derivative(node: Expr) -> TypeGuard[Op]:
    return isinstance(node, Op) and node.op == "derivative"


def holds_fixed(node: Expr, passage: Passage) -> TypeGuard[Op]:
    """Whether it is a partial derivative that differs from the total one."""
    if not _is_derivative(node) or names(node.args[1])[0] not in passage.model.parameters:
        return False
    return needs_route(passage, node)


def nodes_of(trees: Iterable[Expr], *kinds: str) -> list[Op]:
    """Every use of these operations."""
    holding = (tree for tree in trees if uses(tree, *kinds))
    return [n for n in walk(*holding) if isinstance(n, Op) and n.op in kinds]


def quantities_in(*trees: Expr) -> list[Op]:
    return nodes_of(trees, *QUANTITIES)


def arguments_of(call: Expr, kind: Argument) -> list[Expr]:
    """A quantity's arguments of one kind. Any other expression has none."""
    if not isinstance(call, Op) or call.op not in QUANTITIES:
        return []
    pairs = zip(QUANTITIES[call.op].arguments, call.args, strict=False)
    return [arg for declared, arg in pairs if declared == kind]


def is_whole(expr: Expr) -> bool:
    return isinstance(expr, Op) and expr.op in ("count", "sign", *having(Trait.COUNT))


def is_simulated(*trees: Expr) -> bool:
    return bool(nodes_of(trees, *having(Trait.SIMULATED)))


def varied_names(*trees: Expr) -> set[str]:
    return {p for call in quantities_in(*trees) for p in names(*arguments_of(call, "varied"))}


def free_names(passage: Passage, *trees: Expr) -> tuple[str, ...]:
    needed = dict.fromkeys(name for tree in trees for name in _needs(passage, tree, frozenset()))
    ordered = dict.fromkeys([*passage.model.parameters, *needed])
    return tuple(name for name in ordered if name in needed)


def _needs(passage: Passage, node: Expr, bound: frozenset[str]) -> Iterator[str]:
    model = passage.model
    match node:
        case Name(name) if name in bound:
            return
        case Name(name) if name in model.states:
            yield from _needs(passage, Op("equilibrium"), bound)
        case Name(name) if name in passage.parameters:
            yield from _needs(passage, passage.parameters[name], bound)
        case Name(name):
            yield name
        case Op("at", (inner, Name(name), place)):
            yield from _needs(passage, inner, bound | {name})
            yield from _needs(passage, place, bound)
        case Op(name, (condition,)) if name in having(Trait.ALL_SOLUTIONS):
            for other in model.parameters:
                yield from _needs(passage, Name(other), bound)
            yield from _needs(passage, condition, bound | set(model.states))
        case Op(name) if name in QUANTITIES:
            quantity, formulas = QUANTITIES[name], arguments_of(node, "formula")
            inside = bound | set(names(*arguments_of(node, "varied")))
            used = list(names(*formulas))
            if not formulas:
                at_zero = node == op("characteristic", ZERO)  # where each e^(−λτ) is 1
                undelayed = at_zero or Trait.UNDELAYED in quantity.traits
                used += model.coefficients if undelayed else model.parameters
                if Trait.ANYWHERE not in quantity.traits:
                    used += names(*(passage.equilibrium or ()))
            if Trait.SIMULATED in quantity.traits:
                start = (*(passage.history or ()), *(passage.initial or ()))
                used += [n for n in names(*start) if n != "t"]
            for other in used:
                yield from _needs(passage, Name(other), inside)
            for arg in arguments_of(node, "value"):
                yield from _needs(passage, arg, bound)
        case Op(_, args):
            for arg in args:
                yield from _needs(passage, arg, bound)


def _uses_equilibrium(passage: Passage, node: Expr) -> bool:
    model = passage.model
    match node:
        case Name(name):
            return name in model.states
        case Op("at", (inner, Name(name), place)):
            parts = (place,) if name in model.coefficients else (inner, place)
            return any(_uses_equilibrium(passage, part) for part in parts)
        case Op(name, (condition,)) if name in having(Trait.ALL_SOLUTIONS):  # its states move
            return any(_uses_equilibrium(passage, call) for call in quantities_in(condition))
        case Op(name, args) if name in QUANTITIES:
            if any(_uses_equilibrium(passage, arg) for arg in arguments_of(node, "value")):
                return True
            moves = any(p in model.coefficients for p in names(*arguments_of(node, "varied")))
            at_a_point = name in having(Trait.AT_A_POINT) and bool(args)
            of_formula = "formula" in QUANTITIES[name].arguments
            return not (name in having(Trait.ANYWHERE) or moves or at_a_point or of_formula)
        case Op(_, args):
            return any(_uses_equilibrium(passage, arg) for arg in args)
    return False


def differences(*trees: Expr) -> list[Expr]:
    """The left side less the right, for each comparison of numbers."""
    return [
        node.args[0] if node.args[1] == ZERO else op("-", *node.args)
        for node in nodes_of(trees, *COMPARISONS)
        if not any(map(_is_discrete, node.args))
    ]


def _is_discrete(side: Expr) -> bool:
    return isinstance(side, Word) or is_whole(side) or getattr(side, "op", "") in COMPARISONS


def placements(question: Question) -> list[tuple[str, Expr]]:
    """The name and the place of each `at`."""
    return [(names(node.args[1])[0], node.args[2]) for node in nodes_of(question.trees, "at")]


def moved_names(question: Question) -> set[str]:
    """The parameters that the claim varies, sets or differentiates by, and those tied to them."""
    passage, calls = question.passage, nodes_of(question.trees, "at", *_DERIVATIVES)
    moved = {*varied_names(*question.trees), *names(*(call.args[1] for call in calls))}
    for name, formula in passage.parameters.items():
        moved |= {name} if moved.intersection(names(formula)) else set()
    return moved - set(passage.model.states)


def passive_names(question: Question) -> frozenset[str]:
    """The free names that only act on states that neither feed back nor are spoken of."""
    model, spoken = question.passage.model, names(*question.trees)
    inputs = {
        state: [*names(rate), *(node.state for node in walk(rate) if isinstance(node, Delayed))]
        for state, rate in zip(model.states, model.equations, strict=True)
    }
    active = set(model.states)
    for _ in model.states:
        # A state is dropped if it is driven by others, and drives none that is left.
        drivers = {x for state in active for x in inputs[state] if x != state}
        active -= {
            x for x in active - drivers - set(spoken) if (set(inputs[x]) - {x}) & set(model.states)
        }
    kept = [e for x, e in zip(model.states, model.equations, strict=True) if x in active]
    named = [Name(name) for name in names(*kept, *question.trees) if name not in model.states]
    return frozenset(question.free) - set(free_names(question.passage, *named))
