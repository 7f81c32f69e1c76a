"""From the text of a case file to a `Case`."""

from __future__ import annotations

import tomllib
from fractions import Fraction
from graphlib import TopologicalSorter
from pathlib import PurePath
from typing import Any

from oracle.claims import Case, Claim, Passage, Unchecked
from oracle.errors import InputError
from oracle.language.parser import parse
from oracle.language.tree import Expr, Op, names, substitute
from oracle.language.vocabulary import QUANTITIES
from oracle.model import Model


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _ordered(trees: dict[str, Expr]) -> list[str]:
    order = TopologicalSorter({name: names(tree) for name, tree in trees.items()}).static_order()
    return [name for name in order if name in trees]


def _passage(data: dict[str, Any], models: dict[str, Any]) -> Passage:
    source = models[data["model"]]
    states = tuple(source["equations"])
    shorthand = {**source.get("define", {}), **data.get("define", {})}
    written = [parse(_text(e), states, shorthand) for e in source["equations"].values()]
    declared = {*names(*written), *shorthand, *data.get("parameters", {}), *data.get("ranges", {})}
    define = {k: parse(_text(v), states, declared, True) for k, v in shorthand.items()}
    expanded: dict[str, Expr] = {}
    for name in _ordered(define):
        expanded[name] = substitute(define[name], expanded)

    def read(value: Any) -> Expr:
        try:
            return substitute(parse(_text(value), states, declared, True), expanded)
        except InputError as error:
            raise InputError(f"passage {data['id']}: in `{value}`: {error}") from None

    def point(key: str) -> tuple[Expr, ...] | None:
        value = data.get(key, "positive")
        return None if value == "positive" else tuple(map(read, value))

    def claim(item: dict[str, Any]) -> Claim:
        quantity, printed = read(item["quantity"]), read(item["printed"])
        head = QUANTITIES.get(quantity.op) if isinstance(quantity, Op) else None
        if head and head.kind == "set" and isinstance(printed, Op) and printed.op == "vector":
            printed = Op("set", printed.args)
        keys = ("says", "implied", "expect", "weight", "scan", "scaling")
        return Claim(
            item["id"],
            quantity,
            printed,
            item["quantity"],
            _text(item["printed"]),
            tolerance=Fraction(item["tolerance"]) if "tolerance" in item else None,
            via=parse(item["via"], states, declared, True) if "via" in item else None,
            **{key: item[key] for key in keys if key in item},
        )

    values = {name: read(value) for name, value in data.get("parameters", {}).items()}
    return Passage(
        data["id"],
        data["model"],
        Model(states, tuple(substitute(e, expanded) for e in written)),
        tuple(map(claim, data.get("claims", []))),
        data.get("where", ""),
        {name: values[name] for name in _ordered(values)},
        {name: (read(a), read(b)) for name, (a, b) in data.get("ranges", {}).items()},
        tuple(map(read, data.get("given", []))),
        tuple(data.get("given", [])),
        define,
        point("equilibrium"),
        point("history"),
        point("initial"),
        tuple(data.get("rounded", [])),
        data.get("assumed", ""),
        source.get("family", ""),
    )


def read_case(text: str, name: str = "case.toml") -> Case:
    try:
        data = tomllib.loads(text, parse_float=str)
        passages = tuple(_passage(item, data["models"]) for item in data.get("passages", []))
    except (ValueError, KeyError) as error:
        raise InputError(f"{name}: {error}") from None
    unchecked = tuple(Unchecked(u["where"], u["reason"]) for u in data.get("unchecked", []))
    return Case(name, PurePath(name).name, data.get("source", {}), passages, unchecked)
