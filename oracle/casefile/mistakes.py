"""Finds mistyped names, which would turn a worked example into a theorem about a free name."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from oracle.casefile.forms import Table
from oracle.casefile.models import WrittenModel, mentioned
from oracle.casefile.places import Written
from oracle.casefile.scope import Scope
from oracle.errors import InputError
from oracle.language.delays import TIME
from oracle.language.hints import closest, did_you_mean, factors, is_slip, quoted
from oracle.language.meanings import CALLABLE, IMAGINARY_UNITS
from oracle.language.spelling import GREEK_NAMES
from oracle.language.tokens import names_in
from oracle.language.tree import Expr, Name, Op, names, operations, walk
from oracle.language.vocabulary import ALL_WORDS, QUANTITIES, SPECTRAL_VARIABLE

_VOCABULARY = frozenset({*CALLABLE, *ALL_WORDS, "pi", "inf"})
_IF_FREE = "list it in `ranges` if it is meant to be free"
_EULER = "`e` is an ordinary name, and not 2.718... Write exp(a) for e^a"


def texts_of(passage: Table) -> list[Written]:
    """Every expression of a passage, other than its shorthand."""
    texts = [*passage.get("parameters", {}).values(), *passage.get("ranges", {}).values()]
    texts += passage.get("given", [])
    for entry in (passage, *passage.get("claims", [])):
        texts += [value for value in entry.values() if isinstance(value, Written)]
    return texts


def loose_names(tree: Expr) -> Iterator[str]:
    """The names in a tree, other than one that at(formula, name, value) binds in its formula."""
    match tree:
        case Op("at", (inner, Name(name), place)) if name in names(inner):
            yield from (other for other in loose_names(inner) if other != name)
            yield from loose_names(place)
        case Op(_, args):
            for arg in args:
                yield from loose_names(arg)
        case Name(name):
            yield name


def unknown_names(scope: Scope, tree: Expr) -> list[str]:
    known = {*scope.states, *scope.declared, SPECTRAL_VARIABLE}
    return [name for name in dict.fromkeys(loose_names(tree)) if name not in known]


def is_near_miss(scope: Scope, name: str) -> bool:
    own = {*scope.states, *scope.declared}
    # One letter is never a slip for another: u and U, or z and Z, are common together.
    slips = (is_slip(name, other) for other in own | _VOCABULARY if len(name) > 1 or other in own)
    return name == TIME or any(slips) or bool(factors(name, own))


def check_names(scope: Scope, tree: Expr, written: Written, allowed: Collection[str] = ()) -> None:
    for name in unknown_names(scope, tree):
        if name not in allowed:
            written.place.report(_unknown(scope, name, written))
    for power in _powers_of_e(tree) if "e" in scope.declared else ():
        if SPECTRAL_VARIABLE in set(names(power)) - scope.declared or "i" in operations(power):
            raise InputError(f"{_EULER}.")


def _unknown(scope: Scope, name: str, written: Written) -> str:
    subject = quoted(name)
    if name not in names_in(written.text):
        used = mentioned([written], scope.define) & set(scope.define)
        holders = sorted(key for key in used if name in names_in(scope.define[key].text))
        subject += f", in the shorthand {quoted(holders[0])}," if holders else ""
    if name == TIME:
        return f"{subject} is the time, which only `history` may use. See solution(x, T)."
    if name == "e":
        return f"{_EULER}, or {_IF_FREE}."
    own = {*scope.states, *scope.declared}
    parts = factors(name, {*own, "pi", SPECTRAL_VARIABLE, *IMAGINARY_UNITS})
    hint = did_you_mean(name, own) or did_you_mean(name, {*_VOCABULARY, SPECTRAL_VARIABLE, "i"})
    if parts and not any(is_slip(name, other) for other in own if len(other) > 2):
        hint = f" Did you mean {quoted('*'.join(parts))}?"
    return (
        f"{subject} is not a state, a parameter, shorthand or a quantity.{hint} "
        f"Correct it, or {_IF_FREE}."
    )


def _powers_of_e(tree: Expr) -> list[Op]:
    return [n for n in walk(tree) if isinstance(n, Op) and n.op == "^" and n.args[0] == Name("e")]


def check_all_used(scope: Scope) -> None:
    """A value or a range that nothing uses was meant for another name."""
    texts = [*texts_of(scope.passage), *scope.model.equations.values(), *scope.define.values()]
    used = mentioned(texts, {})
    if "characteristic" in map(str.lower, used):
        used.add(SPECTRAL_VARIABLE)
    unset = [name for name in scope.model.parameters if name not in scope.parameters]
    for name, written in (*scope.parameters.items(), *scope.ranges.items()):
        if name not in used:
            holders = [other for other in unset if name in factors(other, {name, *scope.states})]
            match = closest(name, unset) or closest(name, used - _VOCABULARY)
            hint = f"Did you mean {quoted(match)}?" if match else "Remove it, or correct it."
            if holders and not any(is_slip(name, other) for other in unset):
                hint = f"Is a `*` missing in {quoted(holders[0])}?"
            written.place.report(
                f"{quoted(name)} is used neither by the model {quoted(scope.model.name)} nor by "
                f"this passage. {hint}"
            )


def check_varied(scope: Scope, tree: Expr) -> None:
    """A quantity can only run over a name that the equations, or its formula, depend on."""
    for call in walk(tree):
        if isinstance(call, Op) and call.op in QUANTITIES:
            roles = QUANTITIES[call.op].arguments
            if "varied" in roles and "formula" not in roles:
                (name,) = names(call.args[roles.index("varied")])
                driven = [
                    scope.parameters[p] for p in scope.model.parameters if p in scope.parameters
                ]
                drivers = mentioned(driven, {**scope.define, **scope.parameters})
                if name not in (*scope.model.parameters, *drivers):
                    hint = did_you_mean(name, scope.model.parameters)
                    raise InputError(
                        f"`{call.op}` varies {quoted(name)}, which is not a parameter of the "
                        f"model {quoted(scope.model.name)}.{hint}"
                    )


def check_equation_names(model: WrittenModel, passages: list[Table]) -> None:
    """A parameter that no passage sets or speaks of, and that looks like a slip, is one."""
    listed = {name for p in passages for key in ("parameters", "ranges") for name in p.get(key, {})}
    texts = [written for key, written in model.define.items() if key not in model.inner]
    for passage in passages:
        texts += [*texts_of(passage), *passage.get("define", {}).values()]
    spoken = listed | mentioned(texts, {})
    silent = [name for name in model.parameters if name not in spoken]
    fullest = max(passages, key=lambda passage: len(passage.get("parameters", {})))
    for name in silent:
        if meant := _meant(name, model, set(fullest.get("parameters", {})), silent):
            model.first_use(name).place.report(
                f"{quoted(name)} has no value in {fullest.place.owner}, and looks like a slip. "
                f"Did you mean {quoted(meant)}? Correct it, or {_IF_FREE}."
            )
    if model.model and "e" not in listed and any(map(_powers_of_e, model.model.equations)):
        model.first_use("e").place.report(f"{_EULER}, or {_IF_FREE}.")


def _meant(name: str, model: WrittenModel, given: set[str], silent: list[str]) -> str:
    if not given:
        return "*".join(factors(name, model.states))
    known = {*model.states, *model.parameters, *model.define, *given, "pi"} - {name}
    for other in sorted(known):
        if not is_slip(name, other) or (other in silent and name in GREEK_NAMES):
            continue
        # c and C may both be meant. It is a slip if the twin is set, or if nothing else is free.
        is_twin = name.lower() == other.lower() and other not in given
        if not is_twin or (len(silent) == 1 and other not in model.parameters):
            return other
    return "*".join(factors(name, known))
