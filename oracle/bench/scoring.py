"""Runs solvers on problems, and says of each answer how good it is."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from oracle.bench.process import Reply, SolverProcess
from oracle.bench.solvers import Solver, solver_kind
from oracle.runner import usable_cores
from oracle.testing.distance import root_errors, trajectory_errors
from oracle.testing.kinds import ChartProblem, Problem, RootProblem, TrajectoryProblem

STATUSES = ("ok", "wrong", "failed", "timed out", "unsupported", "not installed", "missing")
FAULTS, NOT_TRIED = STATUSES[1:4], STATUSES[4:]
UNREADABLE = "its file cannot be read"
USELESS = 0.1  # a relative error that no setting excuses
ROOT_TOLERANCE = 1e-6  # relative: six digits tell a converged root from a rough one
_AMPLIFICATION = 1e4  # a tolerance bounds the local error, and the global one may be this much more
_ACCURATE = 1e-6  # never wrong, however fine the tolerance
_CONVERGED = 1e-4  # on a grid, an error this small need not halve again


@dataclass(frozen=True)
class Run:
    """One solver on one problem at one setting."""

    solver: Solver
    problem: str
    level: float | None
    status: str  # one of STATUSES, or `coarse` for a useless answer on a grid that has a finer one
    error: float | None = None
    seconds: float | None = None
    first_seconds: float | None = None
    detail: str = ""
    warning: str = ""

    @property
    def silently_wrong(self) -> bool:
        return self.status == "wrong" and not self.warning


def _trajectory(run: Run, answer: object, problem: TrajectoryProblem, before: Run | None) -> Run:
    error = float(trajectory_errors(answer, problem.reference).max())
    run, level = replace(run, error=error), run.level or 0.0
    if not run.solver.on_a_grid:
        if error > min(USELESS, max(_ACCURATE, _AMPLIFICATION * level)):
            return replace(run, status="wrong", detail=f"error {error:.1e} at tolerance {level:g}")
        return run
    if level != run.solver.levels[-1]:
        return replace(run, status="coarse") if error > USELESS else run
    if before and before.error is not None and error > max(_CONVERGED, before.error / 2):
        stuck = f"error {before.error:.1e} at {before.level:g} steps, "
        stuck += f"and still {error:.1e} at {level:g}"
        return replace(run, status="wrong", detail=f"stalls: {stuck}")
    if error > USELESS:
        return replace(run, status="wrong", detail=f"error {error:.1e} at {level:g} steps")
    return run


def scored_roots(
    run: Run, answer: object, problem: RootProblem, tolerance: float = ROOT_TOLERANCE
) -> Run:
    errors = root_errors(answer, problem, tolerance, multiplicity=False)
    faults = []
    if errors.missing:
        rightmost = max(errors.missing, key=lambda root: root.real)
        share = f"{len(errors.missing)} of {len(problem.reference)}"
        faults.append(f"misses {share} roots, such as {rightmost:.4g}")
    if errors.spurious:
        faults.append(f"{len(errors.spurious)} spurious, such as {errors.spurious[0]:.4g}")
    if errors.worst > tolerance:
        faults.append(f"error {errors.worst:.1e}")
    error = None if errors.missing or errors.spurious else errors.worst
    return replace(run, status="wrong" if faults else "ok", error=error, detail="; ".join(faults))


def scored_chart(run: Run, counts: dict[tuple[int, ...], float], problem: ChartProblem) -> Run:
    empty = sum(map(math.isnan, counts.values()))
    wrong = sum(count != problem.reference[cell] for cell, count in counts.items()) - empty
    return replace(
        run,
        status="wrong" if wrong else "failed" if empty else "ok",
        seconds=run.seconds and run.seconds * problem.reference.size / len(counts),
        detail=f"{wrong} wrong and {empty} failed among {len(counts)} cells",
    )


def _scored(
    solver: Solver, problem: Problem, level: float | None, reply: Reply, before: Run | None
) -> Run:
    run = Run(solver, problem.id, level, reply.status or "ok")
    if reply.status is not None:
        return replace(run, detail=reply.note)
    run = replace(run, seconds=reply.seconds, first_seconds=reply.first_seconds, warning=reply.note)
    if isinstance(problem, ChartProblem):
        return scored_chart(run, reply.answer, problem)
    if not np.isfinite(reply.answer).all():
        return replace(run, status="failed", detail="the answer holds NaN or infinity")
    try:
        if isinstance(problem, TrajectoryProblem):
            return _trajectory(run, reply.answer, problem, before)
        assert isinstance(problem, RootProblem)
        return scored_roots(run, reply.answer, problem)
    except ValueError as wrong_shape:
        return replace(run, status="failed", detail=str(wrong_shape))


def _ladder(process: SolverProcess, solver: Solver, problem: Problem) -> Iterator[Run]:
    run = None
    for level in solver.levels:
        run = _scored(solver, problem, level, process.run(problem, level), run)
        yield run
        if run.status in ("timed out", *NOT_TRIED):
            return


def score(
    solvers: Iterable[Solver],
    problems: Sequence[Problem],
    time_limit: float,
    progress: Callable[[], object] = lambda: None,
) -> list[Run]:
    """One solver at a time, so that they do not slow one another. Only the slow peers go
    last and side by side, with a core for each."""
    stop = threading.Event()

    def runs_of(solver: Solver) -> list[Run]:
        runs: list[Run] = []
        with SolverProcess(solver, time_limit) as process:
            for problem in problems:
                if solver_kind(problem) == solver.kind and not stop.is_set():
                    runs += _ladder(process, solver, problem)
                    progress()
        return runs

    found = {solver: [] if solver.is_slow else runs_of(solver) for solver in solvers}
    slow = [solver for solver in found if solver.is_slow]
    with ThreadPoolExecutor(usable_cores()) as pool:
        try:
            found |= zip(slow, pool.map(runs_of, slow), strict=True)
        finally:
            stop.set()
    return [run for runs in found.values() for run in runs]


def verdicts(runs: Iterable[Run]) -> dict[Solver, dict[str, Run]]:
    """The run that stands for each solver on each problem: a wrong one if there is any, else the
    most accurate, else the last."""
    ladders: dict[Solver, dict[str, list[Run]]] = {}
    for run in runs:
        ladders.setdefault(run.solver, {}).setdefault(run.problem, []).append(run)

    def verdict(ladder: list[Run]) -> Run:
        wrong = [run for run in ladder if run.status == "wrong"]
        good = [run for run in ladder if run.status == "ok"]
        if wrong:
            return max(reversed(wrong), key=lambda run: run.silently_wrong)
        return min(good, key=lambda run: run.error or 0.0, default=ladder[-1])

    return {
        solver: {name: verdict(ladder) for name, ladder in own.items()}
        for solver, own in ladders.items()
    }
