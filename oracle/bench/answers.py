"""Scores a folder of answers, ID.csv for each problem, from a solver in any language."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from oracle.bench.scoring import ROOT_TOLERANCE, UNREADABLE, Run, scored_chart, scored_roots
from oracle.bench.solvers import Solver, solver_kind
from oracle.bench.tables import Table, Unreadable, read_table
from oracle.errors import InputError
from oracle.language.hints import did_you_mean
from oracle.testing.distance import trajectory_errors
from oracle.testing.kinds import ChartProblem, HopfProblem, Problem, RootProblem, TrajectoryProblem
from oracle.testing.linear import Array

TRAJECTORY_TOLERANCE = 1e-4  # what a function is allowed when it is asked for 1e-8
_SAME_TIME = 5e-5  # relative: MATLAB's csvwrite keeps five digits


def _size(table: Table) -> str:
    return "it has {} rows of {} numbers".format(*table.values.shape)


def _at_times(clock: Array, values: Array, times: Array) -> Array:
    nearest = np.nan_to_num(np.abs(clock - times[:, None]), nan=np.inf).argmin(axis=1)
    found = np.abs(clock[nearest] - times) <= _SAME_TIME * np.abs(times)
    if not found.all():
        raise Unreadable(
            f"its column of times has no t = {times[~found][0]:.10g}. Give a row for each of the "
            "problem's `times`, with NA where the solver has no value."
        )
    for k in nearest:
        if not np.allclose(values[clock == clock[k]], values[k], _SAME_TIME, 0, equal_nan=True):
            raise Unreadable(f"it has different rows for t = {clock[k]:.10g}. Keep one of them.")
    return np.asarray(values[nearest])


def _trajectory(table: Table, problem: TrajectoryProblem) -> Array:
    """The rows are `times`, perhaps after one for t = 0. With a column of times, any more."""
    times, states = problem.times, problem.states
    count, size, wanted = len(times), len(states), table
    rows, columns = table.values.shape
    if rows in (size, size + 1) and columns in (count, count + 1) and columns > size + 1:
        table = Table(table.values.T, ())  # as MATLAB's deval and Julia's Array(sol) give it
    table = table.at_most(count, size + 1)
    clock = None if set(table.names) == set(states) else table.column("t", "time", "timestamp")
    if clock is None and table.values.shape[1] == size + 1:
        if np.allclose(table.values[:, 0][-1:], times[-1], rtol=_SAME_TIME, atol=0):
            clock = 0
        else:
            table = table.at_most(None, size)
            clock = 0 if table.values.shape[1] > size else None
    rest = table if clock is None else table.without(clock)
    values = rest.values
    if sorted(rest.names) == sorted(states):
        values = values[:, [rest.names.index(state) for state in states]]
    if values.shape[1] == size and clock is not None and len(values):
        return _at_times(table.values[:, clock].real, values, times)
    if values.shape in ((count, size), (count + 1, size)):
        firsts = (values[-count:, 0], problem.reference[:, 0])
        is_clock, should_be = (np.allclose(first, times, _SAME_TIME, 0) for first in firsts)
        if should_be or not is_clock:
            return values[-count:]
    raise Unreadable(
        f"{_size(wanted)}. Give a row for each of the {count} `times`, with the columns "
        f"t (which may be left out), {', '.join(states)}."
    )


def _roots(table: Table, problem: RootProblem) -> Array:
    if table.values.imag.any():
        table = table.at_most(None, 1)
        if 1 in table.values.shape:
            return table.values.ravel()
    else:
        table = table.at_most(None, 2)
        if (repeats := table.column("multiplicity")) is not None:
            table = table.without(repeats)  # repeats are not judged
        parts = table.values.real
        if parts[:1].tolist() == [[0, 1]] and not np.isclose(problem.reference, 1j).any():
            parts = parts[1:]  # pandas' header for columns with no names
        if parts.shape[1] == 1:
            return parts[:, 0]
        if parts.shape[1] == 2:
            swapped = table.column("im", "imag", "imaginary") == 0
            return parts[:, int(swapped)] + 1j * parts[:, int(not swapped)]
    raise Unreadable(f"{_size(table)}. Give a row for each root, with the columns re, im.")


def _hopf(table: Table) -> Array:
    values = table.at_most(1, 2).values.ravel()
    if len(values) not in (1, 2):
        raise Unreadable(f"{_size(table)}. Give one row, with the columns value, frequency.")
    return values[::-1] if table.column("frequency", "omega") == 0 else values


def _chart(table: Table, problem: ChartProblem) -> Array:
    rows, columns = problem.reference.shape
    counts = table.at_most(rows, columns).values
    if counts.shape != (rows, columns):
        first, second = problem.ranges
        raise Unreadable(
            f"{_size(table)}. Give {rows} rows, one for each value of {first}, of {columns} "
            f"counts, one for each value of {second}."
        )
    return counts.real


def _scored(run: Run, table: Table, problem: Problem, allowed: float) -> Run:
    if isinstance(problem, ChartProblem):
        return scored_chart(run, dict(np.ndenumerate(_chart(table, problem))), problem)
    if isinstance(problem, RootProblem):
        answer = _roots(table, problem)
    elif isinstance(problem, HopfProblem):
        answer = _hopf(table)
    else:
        assert isinstance(problem, TrajectoryProblem)
        answer = _trajectory(table, problem)
    if len(gaps := np.argwhere(~np.isfinite(answer))):
        detail = "the answer holds NA, NaN or infinity"
        if isinstance(problem, TrajectoryProblem):
            detail += f", first at t = {problem.times[gaps[0, 0]]:g}"
        return replace(run, status="failed", detail=detail)
    if isinstance(problem, RootProblem):
        return scored_roots(run, answer, problem, allowed)
    if isinstance(problem, HopfProblem):
        found = [answer[0], *abs(answer[1:])]
        pairs = zip(found, (problem.reference, problem.frequency), strict=False)
        error = max(float(abs(given / true - 1)) for given, true in pairs)
    else:
        error = float(trajectory_errors(answer, problem.reference).max())
    if error <= allowed:
        return replace(run, error=error)
    return replace(run, status="wrong", error=error, detail=f"error {error:.1e}, above {allowed:g}")


def _files(folder: Path, known: Sequence[str]) -> tuple[dict[str, Path], list[str]]:
    """Each problem's file, and what is amiss with the others. MATLAB's names serve as ids."""
    if not folder.is_dir():
        raise InputError(f"--score: {folder} is not a folder. Name the one with the files ID.csv.")
    files: dict[str, Path] = {}
    faults, by_name = [], {identifier.lower(): identifier for identifier in known}
    for file in sorted(folder.iterdir(), key=lambda path: (path.suffix.lower() != ".csv", path)):
        name = re.sub(r"^dde-|\.csv$", "", file.stem.lower().replace("_", "-"))
        identifier = by_name.get(name)
        if file.name.startswith((".", "~$")):  # an editor's or a file manager's
            continue
        if file.suffix.lower() != ".csv":
            if identifier and identifier not in files and file.suffix != ".json":
                faults.append(f"{file}: only CSV files are read. Save it as {identifier}.csv.")
        elif identifier is None:
            hint = did_you_mean(name, known) or " Name it by an id that `bench --list` shows."
            faults.append(f"{file}: no problem has this id.{hint}")
        elif identifier in files:
            faults.append(f"{file}: {files[identifier].name} answers the same problem. Remove one.")
        else:
            files[identifier] = file
    return files, faults


def score_folder(
    folder: Path, chosen: Sequence[Problem], known: Sequence[str], tolerance: float | None
) -> tuple[list[Run], list[str]]:
    """A run for each chosen problem, and a message for each file that cannot be scored.
    `known` are the ids of all problems."""
    files, faults = _files(folder, known)
    runs = []
    for problem in chosen:
        kind = solver_kind(problem)
        allowed = tolerance or (TRAJECTORY_TOLERANCE if kind == "trajectory" else ROOT_TOLERANCE)
        settings = "from files" + f"; the error allowed is {allowed:g}" * (kind != "chart")
        run = Run(Solver(str(folder), kind, "", settings), problem.id, None, "ok")
        if problem.id not in files:
            runs.append(replace(run, status="missing"))
            continue
        try:
            runs.append(_scored(run, read_table(files[problem.id]), problem, allowed))
        except Unreadable as error:
            faults.append(f"{files[problem.id]}: {error}")
            runs.append(replace(run, status="failed", detail=UNREADABLE))
    return runs, faults
