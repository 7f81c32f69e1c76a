"""Runs one solver in a process of its own, so that a crash or a hang costs one problem."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from multiprocessing.connection import wait
from typing import Any

import numpy as np

from oracle.bench.solvers import Solver
from oracle.errors import InputError
from oracle.testing.kinds import Problem, RootProblem, TrajectoryProblem

_START_LIMIT = 180.0
_MOST_REPEATS, _REPEAT_FOR = 7, 0.05


@dataclass(frozen=True)
class Reply:
    """An answer, or the status that stands in for one."""

    status: str | None = None
    answer: Any = None
    seconds: float | None = None  # the least of the repeats
    first_seconds: float | None = None
    note: str = ""  # the exception, or the first warning


class _Complaints(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warnings.warn(record.getMessage(), stacklevel=1)


@contextlib.contextmanager
def _complaints() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        for harmless in (
            DeprecationWarning,
            PendingDeprecationWarning,
            FutureWarning,
            ResourceWarning,
        ):
            warnings.simplefilter("ignore", harmless)
        yield caught


def _described(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:300].removesuffix(":")


def _call(function: Callable[..., Any], problem: Problem, level: float | None) -> Reply:
    if isinstance(problem, RootProblem):
        _ = problem.linear.quasi_polynomial  # setting the problem up is not the solver's work
    try:
        with _complaints() as caught:
            start = time.perf_counter()
            answer = function(problem) if level is None else function(problem, level)
            answer = list(answer) if isinstance(answer, Iterator | set) else answer
            seconds = time.perf_counter() - start
        if answer is None:
            return Reply("failed", note="it returned None")
        if problem.kind != "chart":
            answer = np.asarray(answer, dtype=complex if problem.kind == "roots" else float)
    except NotImplementedError as error:
        return Reply("unsupported", note=str(error))
    except (Exception, SystemExit) as error:
        return Reply("failed", note=_described(error))
    note = " ".join(str(caught[0].message).split())[:300] if caught else ""
    return Reply(None, answer, seconds, seconds, note)


def _warm_up(solver: Solver, function: Callable[..., Any]) -> None:
    """A problem that is not scored takes the cost of late imports."""
    common: dict[str, Any] = {"id": "warm-up", "known_by": "", "reference": np.zeros((1, 1))}
    common["equations"] = {"u": "-u/2 - u(t - 0.5)/4"}
    if solver.kind == "trajectory":
        _call(function, TrajectoryProblem(past=["1"], times=np.ones(1), **common), solver.levels[0])
    elif solver.kind == "roots":
        _call(function, RootProblem(region=(-2, 1, -1, 1), **common), None)


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    os._exit(0)


def _serve(solver: Solver, pipe: Any, scratch: str, warm: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops this process
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    tempfile.tempdir = scratch
    logging.getLogger().addHandler(_Complaints(logging.WARNING))
    try:
        function = solver.load()
    except (Exception, SystemExit) as error:
        status = "not installed" if isinstance(error, ImportError) else "failed"
        pipe.send(
            Reply(status, note=str(error) if isinstance(error, InputError) else _described(error))
        )
        return
    pipe.send(Reply())
    if warm:
        _warm_up(solver, function)
        pipe.send(Reply())
    while True:
        problem, level = pipe.recv()
        pipe.send(_call(function, problem, level))


class SolverProcess(contextlib.AbstractContextManager["SolverProcess"]):
    """Started when first needed, and again after it has been lost."""

    def __init__(self, solver: Solver, time_limit: float) -> None:
        self._solver, self._time_limit = solver, time_limit
        self._scratch = tempfile.TemporaryDirectory(
            prefix="dde-oracle-", ignore_cleanup_errors=True
        )
        self._process: Any = None
        self._refusal: Reply | None = None  # why the solver cannot be loaded
        self._warms_up = True

    def __exit__(self, *_: object) -> None:
        self._stop()
        self._scratch.cleanup()

    def run(self, problem: Problem, level: float | None) -> Reply:
        """The first answer, with the least time of a few repeats if it is quick."""
        first = self._once(problem, level)
        times = [first.seconds or 0.0]
        while first.status is None and len(times) < _MOST_REPEATS:
            if sum(times) > _REPEAT_FOR and (len(times) > 1 or not self._solver.prepares):
                break
            again = self._once(problem, level)
            if again.seconds is None:
                break
            times.append(again.seconds)
        return first if first.status else replace(first, seconds=min(times))

    def _once(self, problem: Problem, level: float | None) -> Reply:
        if self._process is None and self._refusal is None:
            self._start()
        if self._refusal is not None:
            return self._refusal
        with contextlib.suppress(OSError):  # a dead process shows in the reply
            self._pipe.send((problem, level))
        return self._receive(self._time_limit)

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, other = context.Pipe()
        process = context.Process(
            target=_serve, args=(self._solver, other, self._scratch.name, self._warms_up)
        )
        process.start()
        self._process = process
        other.close()
        loaded = self._receive(_START_LIMIT)
        if loaded.status is not None:
            if self._solver.package is None:
                raise InputError(f"{self._solver.name} cannot be loaded. {loaded.note}")
            self._refusal = loaded
        elif self._warms_up:
            limit = self._time_limit if self._solver.package is None else _START_LIMIT
            if self._receive(limit).status is not None:
                self._warms_up = False
                self._start()

    def _receive(self, limit: float) -> Reply:
        deadline = time.monotonic() + limit
        try:
            # Short waits keep Ctrl-C working on Windows.
            while (left := deadline - time.monotonic()) > 0:
                if self._pipe.poll(min(left, 0.2)):
                    reply: Reply = self._pipe.recv()
                    return reply
            reply = Reply("timed out", note=f"no answer in {limit:g} s")
        except (EOFError, OSError):
            reply = Reply("failed", note="its process died")
        self._stop()
        return reply

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.join()
            self._pipe.close()
