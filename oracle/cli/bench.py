"""`dde-oracle bench`: score integrators and root finders on the reference problems."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from oracle.errors import InputError

if TYPE_CHECKING:
    from oracle.bench.scoreboard import Section
    from oracle.bench.scoring import Run
    from oracle.bench.solvers import Solver
    from oracle.testing.kinds import Problem

# The targets compare times, so the peers' slowest runs are given room to end.
_TIME_LIMIT, _TARGETS_TIME_LIMIT = 10.0, 30.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def repeatable(flag: str, metavar: str, text: str) -> None:
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=text)

    repeatable("--integrator", "FILE.py:FUNCTION", "your own: (problem, tolerance) -> states")
    repeatable("--root-finder", "FILE.py:FUNCTION", "your own: (problem) -> roots")
    repeatable(
        "--solver",
        "NAME",
        "simulation, taylor, ddeint, jitcdde, numeric, qpmr, tdscontrol, cxroots or all; "
        "default: all, or the oracle's own beside a solver of yours; may be repeated",
    )
    repeatable("--only", "TAG", "the problems with this tag, id or kind; may be repeated")
    add = parser.add_argument
    add("--list", action="store_true", help="list the problems and stop")
    limit = f"for each run (default: {_TIME_LIMIT:g}, or {_TARGETS_TIME_LIMIT:g} with --targets)"
    add("--time-limit", type=float, metavar="SECONDS", help=limit)
    add("--csv", type=Path, metavar="OUT", help="write every run there")
    add("--report", type=Path, metavar="DIR", help="write the scoreboard, CSV and plots there")
    add("--targets", action="store_true", help="also measure the project's speed targets")


def _problems(labels: Sequence[str]) -> list[Problem]:
    from oracle.testing.catalogue import KINDS, problems

    chosen = {
        each.id
        for label in labels
        for each in (problems(kind=label) if label in KINDS else problems(label))
    }
    return [each for each in problems() if not labels or each.id in chosen]


def _solvers(options: argparse.Namespace, problems: Sequence[Problem]) -> list[Solver]:
    from oracle.bench.solvers import BUILT_IN, named, users_solver

    added = [users_solver("trajectory", target) for target in options.integrator]
    added += [users_solver("roots", target) for target in options.root_finder]
    built_in = [solver for name in options.solver for solver in named(name)]
    if not options.solver:
        built_in = [solver for solver in BUILT_IN if solver.is_own or not added]
    kinds = {each.kind for each in problems}
    if added:
        kinds &= {solver.kind for solver in added}
    solvers = [solver for solver in dict.fromkeys(added + built_in) if solver.kind in kinds]
    if not solvers:
        raise InputError("None of these solvers takes any of these problems. See --list.")
    return solvers


def _check(options: argparse.Namespace) -> None:
    """What can be refused now must not be refused after minutes of work."""
    if not 0 < options.time_limit < math.inf:
        raise InputError("--time-limit: give a number of seconds above 0.")
    if options.targets and (
        options.only or options.solver or options.integrator or options.root_finder
    ):
        raise InputError("--targets needs every built-in solver and problem. Choose none.")
    if options.csv is not None and (options.csv.is_dir() or not options.csv.parent.is_dir()):
        raise InputError(
            f"--csv: {options.csv} cannot be written. Name a file in a folder that exists."
        )
    if options.report is not None:
        if options.report.exists() and not options.report.is_dir():
            raise InputError(f"--report: {options.report} is a file. Name a folder.")
        options.report.mkdir(parents=True, exist_ok=True)


def _write_report(
    options: argparse.Namespace, runs: Sequence[Run], targets: Sequence[Section]
) -> None:
    if options.report is None:
        return
    from oracle.bench import plots, scoreboard

    drawn = plots.pictures(runs)
    parts = [
        *targets,
        *scoreboard.sections(runs, {kind: name for kind, (name, _) in drawn.items()}),
    ]
    opening = (
        f"Made by `dde-oracle bench{' --targets' * bool(targets)} --report DIR` on "
        f"{scoreboard.machine()}, with a limit of {options.time_limit:g} s for each run. "
        "Every run is in [runs.csv](runs.csv)."
    )
    texts = {
        "scoreboard.md": scoreboard.markdown(parts, opening),
        "runs.csv": scoreboard.as_csv(runs),
    }
    for name, content in (
        *drawn.values(),
        *((name, text.encode()) for name, text in texts.items()),
    ):
        (options.report / name).write_bytes(content)


def run(options: argparse.Namespace) -> int:
    from tqdm import tqdm

    from oracle.bench import scoreboard
    from oracle.bench.scoring import score, verdicts

    problems = _problems(options.only)
    if options.list:
        rows = [[p.id, p.kind, p.known_by, " ".join(p.tags)] for p in problems]
        table = [["id", "kind", "reference", "tags"], *rows]
        print(scoreboard.plain([scoreboard.Section("Reference problems", table=table)]))
        return 0
    solvers = _solvers(options, problems)
    if options.time_limit is None:
        options.time_limit = _TARGETS_TIME_LIMIT if options.targets else _TIME_LIMIT
    _check(options)
    total = sum(solver.kind == each.kind for solver in solvers for each in problems)
    with tqdm(total=total, unit="problem", leave=False, disable=None) as bar:
        runs = score(solvers, problems, options.time_limit, bar.update)
    print(scoreboard.plain(list(scoreboard.sections(runs, {}))), flush=True)
    if options.csv is not None:
        options.csv.write_bytes(scoreboard.as_csv(runs).encode())
    _write_report(options, runs, [])  # now, so that the scores outlive an interruption
    if options.targets:
        from oracle.bench.targets import measure_targets

        print("Measuring the targets.", file=sys.stderr)
        targets = measure_targets(runs, options.time_limit)
        print(scoreboard.plain(targets))
        _write_report(options, runs, targets)
    if options.report is not None:
        print(f"The scoreboard is in {options.report}.", file=sys.stderr)
    # A peer's faults are findings. Only the user's solvers and our own can fail the command.
    judged = [
        run for solver, own in verdicts(runs).items() if not solver.is_peer for run in own.values()
    ]
    return int(any(run.status not in ("ok", "unsupported") for run in judged))
