"""Scores as text for a terminal, as Markdown and as CSV."""

from __future__ import annotations

import contextlib
import csv
import io
import math
import platform
import re
import statistics
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from oracle.bench.scoring import FAULTS, NOT_TRIED, STATUSES, UNREADABLE, Run, verdicts
from oracle.bench.solvers import Solver, desolve_version
from oracle.report.formats.tabular import _inert
from oracle.report.text import clean
from oracle.runner import usable_cores
from oracle.testing import likely_causes

HEADINGS = {
    "trajectory": "Integrators",
    "roots": "Root finders",
    "hopf": "Hopf points",
    "chart": "Stability charts",
}
_FIGURES = ("median error", "worst error", "median time")
_MOST_NAMED = 8  # of the missing answers; the CSV has them all
Board = dict[Solver, dict[str, Run]]
_CAN_BE_TOLD = ("jitcdde", "deSolve")
_NOT_TOLD = (
    "No peer is told where jumps return. jitcdde and deSolve let a user say so, which may avoid "
    "their errors on the problems tagged derivative-jumps."
)


@dataclass(frozen=True)
class Section:
    """A heading, and whichever of the other parts it has. A table's first row is its header."""

    heading: str
    text: str = ""
    table: Sequence[Sequence[str]] = ()
    items: Sequence[str] = ()
    picture: str = ""


def duration(seconds: float) -> str:
    if seconds == math.inf:
        return "inf"
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def _error(error: float) -> str:
    return f"{error:.0e}" if error else "0"


def _cell(run: Run | None) -> str:
    if run is None or run.status != "ok":
        return "" if run is None else run.status.upper() if run.silently_wrong else run.status
    parts = [] if run.error is None else [_error(run.error)]
    return " in ".join([*parts, duration(run.seconds)] if run.seconds else parts) or "ok"


def _figures(kind: str, runs: Collection[Run]) -> list[str]:
    """The median error, the worst error and the median time. Every problem counts, so that
    nothing is gained by a wrong answer or by none."""
    if all(run.status in NOT_TRIED for run in runs):
        return ["", "", ""]
    errors = [math.inf if run.error is None else run.error for run in runs]
    times = [run.seconds if run.status == "ok" and run.seconds else math.inf for run in runs]
    return [
        *(_error(of(errors)) * (kind != "chart") for of in (statistics.median, max)),
        duration(statistics.median(times)) * any(run.seconds for run in runs),
    ]


def _summary(board: Board) -> Section:
    from_files = any(not solver.target for solver in board)
    statuses = [*STATUSES[:3], "missing"] if from_files else STATUSES[:-1]
    table = [["solver", "kind", *statuses, *_FIGURES]]
    for solver, own in board.items():
        counts = (str(sum(run.status == status for run in own.values())) for status in statuses)
        table.append([solver.name, solver.kind, *counts, *_figures(solver.kind, own.values())])
    text = (
        "Numbers of problems. Errors and times are over all of them: no answer has an infinite "
        "error, and only a right answer has a finite time."
    )
    return Section("Summary", text, table)


def _on_common_problems(board: Board) -> Iterator[Section]:
    table = [["solver", "kind", "problems", "ok", *_FIGURES]]
    for kind in HEADINGS:
        tried = {
            solver: {name for name, run in own.items() if run.status not in NOT_TRIED}
            for solver, own in board.items()
            if solver.kind == kind
        }
        tried = {solver: names for solver, names in tried.items() if names}
        common = set.intersection(*tried.values()) if tried else set()
        if common and any(len(common) < len(board[solver]) for solver in tried):
            for solver in tried:
                runs = [board[solver][name] for name in common]
                right = sum(run.status == "ok" for run in runs)
                table.append([solver.name, kind, str(len(runs)), str(right), *_figures(kind, runs)])
    if table[1:]:
        yield Section("On common problems", "Those that every solver here took on.", table)


def _version(solver: Solver) -> str:
    if solver.package == "deSolve":
        return desolve_version() or "(install R and its package deSolve)"
    try:
        return metadata.version(solver.package) if solver.package else ""
    except metadata.PackageNotFoundError:
        return f"pip install {solver.package}"


def sections(runs: Sequence[Run], pictures: dict[str, str]) -> Iterator[Section]:
    board = verdicts(runs)
    yield _summary(board)
    yield from _on_common_problems(board)
    judged = [run for own in board.values() for run in own.values()]
    silent = [f"{r.solver.name} on {r.problem}: {r.detail}" for r in judged if r.silently_wrong]
    peers = (run for run in judged if run.silently_wrong and run.solver.name in _CAN_BE_TOLD)
    remark = _NOT_TOLD if any(peers) else "" if silent else "None."
    yield Section("Wrong, and reported as success", remark, items=silent)
    others = [
        f"{run.solver.name} on {run.problem}: {run.status}"
        + (f": {run.detail}" if run.detail else "")
        + (f" (it warned: {run.warning})" if run.warning else "")
        for run in judged
        if run.status in FAULTS and not run.silently_wrong
    ]
    others += [
        f"{run.solver.name} on {run.problem}, at {run.level:g}: {run.status}: {run.detail}"
        for run in runs
        if run.status in ("failed", "timed out") and board[run.solver][run.problem].status == "ok"
    ]
    if others:
        yield Section("Failed, timed out, or wrong with a warning", items=others)
    for solver, own in board.items():
        answers = (r for r in own.values() if r.status not in NOT_TRIED and r.detail != UNREADABLE)
        passed = {run.problem: run.status == "ok" for run in answers}
        if solver.package is None and (causes := likely_causes(passed)):
            yield Section(f"Likely causes, for {solver.name} ({solver.kind})", items=causes)
    if missing := [run.problem for run in judged if run.status == "missing"]:
        more = f", and {len(missing) - _MOST_NAMED} more" * (len(missing) > _MOST_NAMED)
        text = f"{len(missing)} of {len(judged)} have no file: {', '.join(missing[:_MOST_NAMED])}"
        yield Section("Missing", f"{text}{more}.")
    for kind, heading in HEADINGS.items():
        columns = {solver: own for solver, own in board.items() if solver.kind == kind}
        names = dict.fromkeys(name for own in columns.values() for name in own)
        names = dict.fromkeys(name for name in names if name not in missing)
        rows = [[name, *(_cell(own.get(name)) for own in columns.values())] for name in names]
        if rows:
            text = "The least relative error, and its time." * any(s.levels[1:] for s in columns)
            table = [["problem", *(solver.name for solver in columns)], *rows]
            yield Section(heading, text, table, picture=pictures.get(kind, ""))
    settings = [f"{f'{s.name} {_version(s)}'.strip()} ({s.kind}): {s.settings}" for s in board]
    yield Section("Settings", items=settings)


def machine() -> str:
    processor = platform.machine()
    with contextlib.suppress(OSError):
        if named := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor += f" ({named[1]})"
    return (
        f"{platform.system()} on {processor}, {usable_cores()} cores, "
        f"Python {platform.python_version()}"
    )


def plain(parts: Sequence[Section]) -> str:
    lines: list[str] = []
    for part in parts:
        widths = [max(map(len, column)) for column in zip(*part.table, strict=True)]
        lines += [part.heading, *([f"  {part.text}"] if part.text else [])]
        lines += ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in part.table]
        lines += [*(f"  - {item}" for item in part.items), ""]
    return "\n".join(map(clean, lines))


def _escaped(text: str) -> str:
    return "".join(f"\\{c}" if c in "\\`*_[]<>|$" else c for c in clean(text))


def markdown(parts: Sequence[Section], opening: str) -> str:
    blocks = ["# Scoreboard", opening]
    for part in parts:
        rows = [f"| {' | '.join(map(_escaped, row))} |" for row in part.table]
        blocks += [
            f"## {_escaped(part.heading)}",
            _escaped(part.text),
            "\n".join([rows[0], "|" + "---|" * len(part.table[0]), *rows[1:]]) if rows else "",
            "\n".join(f"- {_escaped(item)}" for item in part.items),
            part.picture and f"![Error and time of the {part.heading.lower()}]({part.picture})",
        ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def as_csv(runs: Sequence[Run]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    numbers = ("level", "error", "seconds", "first_seconds")
    writer.writerow(["solver", "kind", "problem", "status", *numbers, "detail", "warning"])
    for run in runs:
        values = (getattr(run, name) for name in numbers)
        row = [run.solver.name, run.solver.kind, run.problem, run.status]
        row += ["" if value is None else f"{value:.4g}" for value in values]
        writer.writerow(map(_inert, [*row, run.detail, run.warning]))
    return stream.getvalue()
