"""What a claim asks: its trees, and which of its names are left free."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from oracle.claims import Claim, Passage
from oracle.judge.digits import DigitRule
from oracle.judge.settings import tie_parameters
from oracle.language.tree import Expr, Name, Op, Word, names, op, rewrite, substitute, walk
from oracle.language.vocabulary import QUANTITIES


@dataclass(frozen=True)
class Question:
    passage: Passage
    claim: Claim
    anchored: bool = False  # it speaks of the equilibrium without naming it

    @classmethod
    def of(cls, passage: Passage, claim: Claim) -> Question:
        varied = varied_names(claim.quantity, claim.printed, *passage.given)
        slopes = (n for n in walk(claim.quantity) if isinstance(n, Op) and n.op == "derivative")
        varied |= set(names(*(slope.args[1] for slope in slopes)))
        passage, tied = tie_parameters(passage, varied)
        quantity = _scaled(substitute(claim.quantity, tied), claim.scaling)
        return cls(passage, replace(claim, quantity=quantity))

    @property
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
    def costly(self) -> bool:
        """Whether each evaluation needs a simulation or follows a branch of equilibria."""
        moving = varied_names(*self.trees) & set(self.passage.model.coefficients)
        return bool(moving) or is_simulated(*self.trees)


def _scaled(quantity: Expr, scaling: str | None) -> Expr:
    def rule(node: Expr) -> Expr | None:
        if isinstance(node, Op) and node.op == "lyapunov" and scaling not in (None, "unit"):
            return op("*", node, op("lyapunov_scale", *node.args, Word(str(scaling))))
        return None

    return rewrite(quantity, rule)


def quantities_in(*trees: Expr) -> list[Op]:
    return [n for tree in trees for n in walk(tree) if isinstance(n, Op) and n.op in QUANTITIES]


def is_simulated(*trees: Expr) -> bool:
    return any(QUANTITIES[call.op].simulated for call in quantities_in(*trees))


def varied_names(*trees: Expr) -> set[str]:
    return {
        arg.id
        for call in quantities_in(*trees)
        for kind, arg in zip(QUANTITIES[call.op].arguments, call.args, strict=False)
        if kind == "varied" and isinstance(arg, Name)
    }


def free_names(passage: Passage, *trees: Expr) -> tuple[str, ...]:
    needed = dict.fromkeys(name for tree in trees for name in _needs(passage, tree, frozenset()))
    return tuple(
        name for name in dict.fromkeys([*passage.model.parameters, *needed]) if name in needed
    )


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
        case Op(name, args) if name in QUANTITIES:
            quantity = QUANTITIES[name]
            kinds = list(zip(quantity.arguments, args, strict=False))
            inside = bound | {p for kind, arg in kinds if kind == "varied" for p in names(arg)}
            formulas = [arg for kind, arg in kinds if kind == "formula"]
            used = list(names(*formulas))
            if not formulas:
                used += model.parameters if quantity.needs_lags else model.coefficients
                if quantity.needs_equilibrium:
                    used += names(*(passage.equilibrium or ()))
            if quantity.simulated:
                start = (*(passage.history or ()), *(passage.initial or ()))
                used += [n for n in names(*start) if n != "t"]
            for other in used:
                yield from _needs(passage, Name(other), inside)
            for kind, arg in kinds:
                if kind == "value":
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
            moved = name in model.coefficients
            return any(
                _uses_equilibrium(passage, e) for e in ((place,) if moved else (inner, place))
            )
        case Op(name, args) if name in QUANTITIES:
            kinds = list(zip(QUANTITIES[name].arguments, args, strict=False))
            if any(_uses_equilibrium(passage, arg) for kind, arg in kinds if kind == "value"):
                return True
            moves = any(k == "varied" and names(arg)[0] in model.coefficients for k, arg in kinds)
            at_a_point = name in ("jacobian", "eigenvalues") and bool(args)
            of_formula = "formula" in QUANTITIES[name].arguments
            return QUANTITIES[name].needs_equilibrium and not (moves or at_a_point or of_formula)
        case Op(_, args):
            return any(_uses_equilibrium(passage, arg) for arg in args)
    return False
