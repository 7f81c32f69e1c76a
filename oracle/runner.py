"""Judges claims in worker processes, so that a hang or a crash costs one claim.

Workers are plain subprocesses that speak pickle over pipes. That needs no fork, no signals
and no `__main__` guard in the caller's script.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from oracle import limits
from oracle.claims import Case
from oracle.errors import InputError
from oracle.findings import Finding, blank_finding

# A claim by position: its case, its passage, and its place there.
Task = tuple[int, int, int]
_BATCH = 24
_MOST_JOBS = 8
_START_LIMIT = 300.0
_LOST = (OSError, EOFError, ValueError, pickle.UnpicklingError)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def judge_cases(
    cases: Sequence[Case],
    *,
    time_limit: float = limits.SECONDS_A_CLAIM,
    jobs: int | None = None,
    digits: int = 20,
    causes: bool = True,
    progress: Callable[[Finding], object] | None = None,
    select: Callable[[Case, str], bool] | None = None,
) -> list[Finding]:
    """The findings, in file order, for the claims whose ids `select` accepts."""
    batches = list(_batches(cases, select))
    tasks = [task for batch in batches for task in batch]
    waiting: queue.SimpleQueue[list[Task]] = queue.SimpleQueue()
    for batch in batches:
        waiting.put(batch)
    done: queue.SimpleQueue[tuple[Task, Finding] | BaseException] = queue.SimpleQueue()
    count = min(jobs or min(usable_cores(), _MOST_JOBS), len(batches))
    workers = [Worker(cases, digits, causes) for _ in range(count)]

    def serve(worker: Worker) -> None:
        try:
            while True:
                for task in waiting.get_nowait():
                    done.put((task, worker.judge(task, time_limit)))
        except queue.Empty:
            return
        except BaseException as error:
            done.put(error)

    findings: dict[Task, Finding] = {}
    try:
        for worker in workers:
            threading.Thread(target=serve, args=(worker,), daemon=True).start()
        while len(findings) < len(tasks):
            # A short wait keeps Ctrl-C working on Windows.
            with contextlib.suppress(queue.Empty):
                result = done.get(timeout=0.2)
                if isinstance(result, BaseException):
                    raise result
                findings[result[0]] = result[1]
                if progress is not None:
                    progress(result[1])
    finally:
        for worker in workers:
            worker.close()
    return [findings[task] for task in tasks]


def _batches(
    cases: Sequence[Case], select: Callable[[Case, str], bool] | None
) -> Iterator[list[Task]]:
    """A passage's claims go to one worker together, because they share most of their work."""
    for c, case in enumerate(cases):
        for p, passage in enumerate(case.passages):
            tasks = [
                (c, p, k)
                for k, claim in enumerate(passage.claims)
                if select is None or select(case, f"{passage.id}/{claim.id}")
            ]
            for start in range(0, len(tasks), _BATCH):
                yield tasks[start : start + _BATCH]


class Worker:
    """One process, started when first needed and again after it has been lost."""

    def __init__(self, cases: Sequence[Case], digits: int = 20, causes: bool = True) -> None:
        self._cases, self._options = list(cases), (digits, causes)
        self._scratch = tempfile.TemporaryDirectory(
            prefix="dde-oracle-", ignore_cleanup_errors=True
        )
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def judge(self, task: Task, time_limit: float) -> Finding:
        try:
            process = self._process
            if process is None or process.poll() is not None:
                process = self._ready()
            finding = _exchange(process, task, time_limit)
            assert isinstance(finding, Finding)
            return finding
        except TimeoutError:
            reason = f"The time limit of {time_limit:g} s ran out. Raise it with --time-limit."
        except InputError:
            raise
        except _LOST:
            reason = "The process that was working on this claim died."
        self._stop()
        case = self._cases[task[0]]
        passage = case.passages[task[1]]
        return blank_finding(case, passage, passage.claims[task[2]], reason)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._stop()
        self._scratch.cleanup()

    def _ready(self) -> subprocess.Popen[bytes]:
        """A process that cannot start twice running would fail for every claim."""
        for _ in range(2):
            with contextlib.suppress(*_LOST):
                process = self._start()
                _exchange(process, (self._cases, *self._options), _START_LIMIT)
                return process
        raise InputError(
            f"{sys.executable} could not start a worker process. Reinstall dde-oracle, and see "
            "any message above."
        )

    def _start(self) -> subprocess.Popen[bytes]:
        self._stop()
        threads = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
        environment = {
            **os.environ,
            **dict.fromkeys(threads, "1"),
            "PYTHONHASHSEED": "0",  # symbolic work then takes the same steps in every run
            "HYPOTHESIS_STORAGE_DIRECTORY": self._scratch.name,
        }
        with self._lock:
            if self._closed:
                raise RuntimeError("the worker has been closed")
            # -P keeps the user's folder off the import path. A session of its own keeps the
            # terminal's Ctrl-C for the parent, which then stops the worker.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _BOOT, str(Path(__file__).parents[1])],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            return self._process

    def _stop(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with contextlib.suppress(OSError):
                    assert pipe is not None
                    pipe.close()


# The package's own folder goes last on the path, for a checkout that is not installed.
_BOOT = "import sys; sys.path.append(sys.argv[1]); from oracle.worker import serve; serve()"


def _exchange(process: subprocess.Popen[bytes], message: object, time_limit: float) -> object:
    assert process.stdin is not None
    assert process.stdout is not None
    expired = threading.Event()

    def expire() -> None:
        expired.set()
        process.kill()

    timer = threading.Timer(min(time_limit, threading.TIMEOUT_MAX), expire)
    timer.daemon = True
    timer.start()
    final, reply = False, None
    try:
        pickle.dump(message, process.stdin)
        process.stdin.flush()
        while not final:
            final, reply = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError):
        process.kill()
        process.wait()
        if reply is None and expired.is_set():
            raise TimeoutError from None
        if reply is None:
            raise
    finally:
        timer.cancel()
        timer.join()
    if expired.is_set():
        process.wait()  # so that the next claim sees it is gone
    return reply
