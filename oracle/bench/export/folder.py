"""Writes each problem as JSON, and as a source file in each language."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from oracle.bench.export.languages import JULIA, LANGUAGES, MATLAB, Language, Writer, identifier
from oracle.errors import InputError
from oracle.language.calculus import differentiate
from oracle.language.render import render
from oracle.language.tree import AGE, ZERO, Delayed, Expr, Name, holds, substitute, undelayed
from oracle.model import Model
from oracle.routes.base import ParametrisedModel
from oracle.testing.kinds import (
    ChartProblem,
    Problem,
    RootProblem,
    TrajectoryProblem,
    history_slopes,
    setting_of,
)
from oracle.values import real, working_precision

FILES = Path(__file__).with_name("files")  # copied as they are
_Fields = Iterator[tuple[str, str]]


def _discrete_lags(model: Model) -> list[Expr]:
    return [lag for lag in model.lags if not holds(lag, AGE)]


def _trajectory(problem: TrajectoryProblem, setting: ParametrisedModel, write: Writer) -> _Fields:
    language, model, past = write.language, setting.model, setting.history or ()
    function, lags = language.function.format, _discrete_lags(model)
    varying = [lag for lag in lags if write.constant(lag) is None]
    yield "times", language.numbers(problem.times)
    yield "initial", language.numbers(problem.initial)
    yield "breaks", language.numbers(problem.breaks)
    yield "delays", write.column(lag for lag in lags if lag not in varying)
    yield "rhs", function(language.rhs_arguments, write.column(model.equations))
    values, slopes = write.column(past), write.column(history_slopes(problem))
    if language is JULIA:  # in the forms that DelayDiffEq.jl takes
        yield (
            "history",
            function("p, t, order = Val{0}", f"order === Val{{0}} ? {values} : {slopes}"),
        )
        each = "".join(f"{function('y, p, t', write(lag))}," for lag in varying)
        yield "dependent_lags", f"({each})"
        return
    yield "history", function("t", values)
    yield "history_slope", function("t", slopes)
    yield "delays_at", function("t, y", write.column(lags))
    if language is MATLAB and not model.integrals:  # as dde23, ddesd and ddensd take it

        def entry(node: Delayed, is_slope: bool) -> str:
            place = f"{model.states.index(node.state) + 1}, {lags.index(node.lag) + 1}"
            return f"ZP({place})" if is_slope else f"Z({place})"

        sides = replace(write, delayed=entry).column(model.equations)
        yield "ddefun", function("t, y, Z, ZP" if model.rates else "t, y, Z", sides)


def _linearised(problem: Problem, setting: ParametrisedModel, write: Writer) -> _Fields:
    """With parameters to vary, each part of the linear equation is a function of their vector."""
    language, model, point = write.language, setting.model, setting.formulas or ()
    there = dict(zip(model.states, point, strict=True))
    slopes = (
        substitute(undelayed(differentiate(side, leaf)), there)
        for lag in (None, *model.lags)
        for side in model.equations
        for leaf in (Name(x) if lag is None else Delayed(x, lag) for x in model.states)
    )
    matrices = language.matrices.format(write.column(slopes), len(point), 1 + len(model.lags))
    arguments = language.rhs_arguments + ", p" * (bool(write.varied) and language is not JULIA)
    yield "rhs", language.function.format(arguments, write.column(model.equations))
    for name, text in (
        ("equilibrium", write.column(point)),
        ("delays", write.column([ZERO, *model.lags])),
        ("matrices", matrices),
    ):
        yield name, language.function.format("p", text) if write.varied else text
    if isinstance(problem, RootProblem):
        yield "region", language.numbers(problem.region)
        return
    yield "varied", language.strings(write.varied)
    for name, ends in zip(("low", "high"), zip(*setting.ranges.values(), strict=True), strict=True):
        yield name, language.numbers(map(real, ends))
    if isinstance(problem, ChartProblem):
        yield "points", language.numbers(problem.reference.shape)


@working_precision()
def source(problem: Problem, language: Language) -> str:
    setting = setting_of(problem)
    write = Writer(language, problem.states, setting.parameters, tuple(setting.ranges))
    entries = [
        ("id", language.string(problem.id)),
        ("kind", language.string(problem.kind)),
        ("tags", language.strings(problem.tags)),
        ("states", language.strings(problem.states)),
    ]
    if isinstance(problem, TrajectoryProblem):
        entries += _trajectory(problem, setting, write)
    else:
        entries += _linearised(problem, setting, write)
    parameters = (
        language.parameter.format(identifier(name, k), repr(real(value)))
        for k, (name, value) in enumerate(setting.parameters.items())
        if name not in write.varied
    )
    remarks = [f"{problem.id}, a reference problem of dde-oracle. See ../README.md."]
    remarks += [*setting.model.written(), *[f"From {problem.source}"] * bool(problem.source)]
    heading = "".join(f"{language.comment}{' '.join(line.split())}\n" for line in remarks)
    return heading + language.whole.format(
        problem.id.replace("-", "_"),
        "".join(parameters),
        "".join(language.field.format(*entry) for entry in entries),
        language.quadrature * bool(setting.model.integrals),
    )


def _place(problem: Problem, language: Language) -> str:
    return f"{language.name}/{language.file.format(problem.id, problem.id.replace('-', '_'))}"


def _record(problem: Problem) -> dict[str, Any]:
    data = {"format": 1, "id": problem.id, "kind": problem.kind, "states": problem.states}
    data |= {field.name: getattr(problem, field.name) for field in fields(problem)}
    reference = data.pop("reference")
    if isinstance(problem, TrajectoryProblem):
        del data["start"]
        data |= {"history": data.pop("past"), "initial": problem.initial}
        if problem.kind == "trajectory":
            data["delays"] = problem.delays
        data["delay_formulas"] = list(map(render, _discrete_lags(setting_of(problem).model)))
    else:
        data["equilibrium"] = data["equilibrium"] or ["0"] * len(problem.states)
    if isinstance(problem, RootProblem):
        data |= {"matrices": problem.linear.matrices, "delays": problem.linear.delays}
        reference = [[root.real, root.imag] for root in problem.reference]
    elif isinstance(problem, ChartProblem):
        data |= {"varied": list(problem.ranges), "axes": problem.axes}
    files = {language.name: _place(problem, language) for language in LANGUAGES}
    return data | {"files": files, "reference": reference}


def _json(data: dict[str, Any]) -> str:
    """A line for each key."""
    lines = (f'  "{key}": {json.dumps(v, default=np.ndarray.tolist)}' for key, v in data.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def export(problems: Sequence[Problem], folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--export: {folder} is a file. Name a folder.")
    kept = (file for file in FILES.rglob("*") if file.is_file())
    texts = {str(file.relative_to(FILES)): file.read_text(encoding="utf-8") for file in kept}
    readme, title = folder / "README.md", texts["README.md"].partition("\n")[0].encode()
    if readme.exists() and not readme.read_bytes().startswith(title):
        raise InputError(f"--export: it would overwrite {readme}. Name a new folder.")
    for problem in problems:
        texts[f"{problem.id}.json"] = _json(_record(problem))
        texts |= {_place(problem, language): source(problem, language) for language in LANGUAGES}
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
