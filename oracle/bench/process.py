"""Runs one solver in a process of its own, so that a crash or a hang costs one problem."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import os
import re
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from oracle.bench.solvers import Solver
from oracle.errors import InputError
from oracle.testing.distance import numbers
from oracle.testing.kinds import Problem, RootProblem, TrajectoryProblem

_START_LIMIT = 180.0
_MOST_REPEATS, _REPEAT_FOR = 7, 0.05
_PRINTED_WARNING = re.compile(r"^.*\bwarning\b.*$", re.IGNORECASE | re.MULTILINE)
_MOST_READ = 100_000  # bytes of what a solver prints in one run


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


def _one_line(text: str) -> str:
    return " ".join(text.split())[:300]


def _described(error: BaseException, function: object = None) -> str:
    """With the last line that ran in the function's own file."""
    file = getattr(getattr(function, "__code__", None), "co_filename", None)
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    place = f" ({Path(file).name}:{lines[-1]})" if file and lines else ""
    return _one_line(f"{type(error).__name__}: {error}").removesuffix(":") + place


def _set_up(problem: Problem) -> None:
    """What the problem works out when first asked is not the solver's work."""
    if isinstance(problem, RootProblem):
        problem.linear.characteristic(0j)
    elif isinstance(problem, TrajectoryProblem):
        with np.errstate(all="ignore"):
            problem.rhs(problem.initial, [problem.history(-delay) for delay in problem.delays])


def _printed_warning(output: BinaryIO) -> str:
    """Compiled code often prints its warnings. This also empties the file for the next run."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError, ValueError):
            stream.flush()
    output.seek(0)
    found = _PRINTED_WARNING.search(output.read(_MOST_READ).decode(errors="replace"))
    output.seek(0)
    output.truncate()
    return _one_line(found[0]) if found else ""


def _call(function: Callable[..., Any], problem: Problem, level: float | None) -> Reply:
    _set_up(problem)
    try:
        with _complaints() as caught:
            start = time.perf_counter()
            answer = function(problem) if level is None else function(problem, level)
            answer = list(answer) if isinstance(answer, Iterator) else answer
            seconds = time.perf_counter() - start
    except NotImplementedError as error:
        return Reply("unsupported", note=_one_line(str(error)))
    except (Exception, SystemExit) as error:
        return Reply("failed", note=_described(error, function))
    try:
        answer = answer if problem.kind == "chart" else numbers(answer)
    except ValueError as error:
        return Reply("failed", note=str(error))
    return Reply(
        None, answer, seconds, seconds, _one_line(str(caught[0].message)) if caught else ""
    )


def _warm_up(solver: Solver, function: Callable[..., Any]) -> None:
    """A problem that is not scored takes the cost of late imports."""
    common: dict[str, Any] = {"id": "warm-up", "known_by": "", "reference": np.zeros((1, 1))}
    common["equations"] = {"u": "-u/2 - u(t - 0.5)/4"}
    if solver.kind == "trajectory":
        _call(function, TrajectoryProblem(past=["1"], times=np.ones(1), **common), solver.levels[0])
    elif solver.kind == "roots":
        _call(function, RootProblem(region=(-2, 1, -1, 1), **common), None)


def _end_group(leader: int) -> None:
    """A solver's compiler or pool of workers must end with it."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started within ignores it from its first moment, and so shows no traceback."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _leave_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([parent.sentinel])
    _end_group(os.getpid())
    os._exit(0)


def _serve(solver: Solver, pipe: Any, scratch: str, warm: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops this process
    if sys.platform != "win32":
        os.setsid()
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    tempfile.tempdir = os.environ["TMPDIR"] = scratch
    with Path(scratch, "output").open("w+b", buffering=0) as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
        _answer(solver, pipe, output, warm)


def _answer(solver: Solver, pipe: Any, output: BinaryIO, warm: bool) -> None:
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
    _printed_warning(output)
    while True:
        reply, printed = _call(function, *pipe.recv()), _printed_warning(output)
        pipe.send(reply if reply.note or reply.status else replace(reply, note=printed))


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
        with _deaf_to_ctrl_c():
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
                # A process that the solver forked may keep the pipe open.
                if not self._process.is_alive() and not self._pipe.poll():
                    raise EOFError
            reply = Reply("timed out", note=f"no answer in {limit:g} s")
        except (EOFError, OSError):
            reply = Reply("failed", note="its process died")
        self._stop()
        return reply

    def _stop(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            _end_group(process.pid)
            process.kill()
            process.join()
            self._pipe.close()
