"""The bundled reference problems: one JSON file each, named by its id."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from oracle.casefile import bundled_folder
from oracle.errors import InputError
from oracle.language.hints import did_you_mean
from oracle.testing.kinds import ChartProblem, HopfProblem, Problem, RootProblem, TrajectoryProblem

KINDS: dict[str, type[Problem]] = {
    kind.kind: kind for kind in (TrajectoryProblem, RootProblem, HopfProblem, ChartProblem)
}


def _read(file: Path) -> Problem:
    data = json.loads(file.read_text(encoding="utf-8"))
    kind, answer = data.pop("kind"), data["reference"]
    if kind == "trajectory":
        table = np.array(answer, dtype=float)
        data.update(times=table[:, 0], reference=table[:, 1:])
    elif kind == "roots":
        data["reference"] = np.array([complex(*pair) for pair in answer])
    elif kind == "chart":
        data["reference"] = np.array([[int(digit, 36) for digit in row] for row in answer])
    # Every test in a run shares these arrays.
    for value in data.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return KINDS[kind](id=file.stem, **data)


@cache
def _catalogue() -> dict[str, Problem]:
    return {file.stem: _read(file) for file in sorted(bundled_folder().glob("benchmark/*.json"))}


def _check_known(name: str, known: Iterable[str], what: str) -> None:
    options = sorted(set(known))
    if name not in options:
        hint = did_you_mean(str(name), options) or f" There are: {', '.join(options)}."
        raise InputError(f"No reference problem has the {what} `{name}`.{hint}")


def problem(identifier: str) -> Any:
    """The reference problem with this id."""
    _check_known(identifier, _catalogue(), "id")
    return _catalogue()[identifier]


def problems(*tags: str, kind: str | None = None, without: Iterable[str] = ()) -> list[Any]:
    """The reference problems that have any of `tags` (all, if none is given) and none of `without`.

    An id serves as a tag. `kind` is trajectory, roots, hopf or chart.
    """
    labelled = [(found, {found.id, *found.tags}) for found in _catalogue().values()]
    unwanted = [without] if isinstance(without, str) else list(without)
    for tag in (*tags, *unwanted):
        _check_known(tag, [t for _, labels in labelled for t in labels], "tag or id")
    if kind is not None:
        _check_known(kind, KINDS, "kind")
    return [
        found
        for found, labels in labelled
        if kind in (None, found.kind)
        and (not tags or labels & set(tags))
        and labels.isdisjoint(unwanted)
    ]
