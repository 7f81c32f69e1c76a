"""The supervised process. It performs the tasks that come down its standard input."""

from __future__ import annotations

import contextlib
import faulthandler
import gc
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Generic, TypeVar

from oracle import internal
from oracle.errors import InputError, Undecided

T = TypeVar("T", covariant=True)
# Python's own thresholds spend a twentieth of the time in walking the caches for cycles.
_COLLECTIONS = (300_000, 10, 10)
_replies: IO[bytes] | None = None


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """What came of a task. If it did not end, `value` is the last that it gave to `keep`."""

    value: T | None = None
    error: internal.InternalError | None = None  # a bug, or the death of the process
    timed_out: bool = False
    refusal: InputError | Undecided | None = None  # raised again in the supervisor
    output: str = ""  # the start of what it printed
    final: bool = True


def send(message: object, pipe: IO[bytes]) -> None:
    # Pickled twice, so that the thread that reads it imports nothing.
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


def receive(pipe: IO[bytes], inbox: queue.SimpleQueue[bytes]) -> None:
    """Pass messages on until the pipe closes."""
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), pipe:
        while True:
            inbox.put(pickle.load(pipe))


def end_group(leader: int) -> None:
    """A solver's compiler or pool of workers must end with it."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def keep(value: object) -> None:
    """Give the result so far, which stands if the task then crashes or runs out of time."""
    if _replies is not None:
        send(Outcome(value, final=False), _replies)


def perform(task: Callable[[], T], part: str) -> Outcome[T]:
    from oracle.values import working_precision

    value, refusal = None, None
    with internal.collecting() as log, working_precision():
        try:
            value = task()
        except (InputError, Undecided) as error:
            refusal = error
        except Exception as error:
            internal.record(error, part)
    return Outcome(value, log[0] if log else None, refusal=refusal)


def serve() -> None:
    global _replies
    gc.set_threshold(*_COLLECTIONS)
    faulthandler.enable(all_threads=False)
    # Messages get private copies of the pipes, so that a library that prints cannot corrupt them.
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        # The pipe closes when the parent ends, however it ends, and this process must not stay.
        receive(requests, inbox)
        end_group(os.getpid())
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # imports leave next to no garbage
    with contextlib.suppress(Exception):  # the first task meets it again, and reports it
        for module in sys.argv[2:]:
            importlib.import_module(module)
    gc.freeze()
    gc.enable()
    while True:
        outcome = perform(*pickle.loads(inbox.get()))
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError):  # a solver may have closed it
                stream.flush()
        send(outcome, _replies)
