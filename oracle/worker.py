"""The process that `runner.Worker` talks to."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
from typing import Any, BinaryIO


def _listen(source: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """The pipe closes when the parent ends, however it ends, and this process must not stay."""
    try:
        while True:
            inbox.put(pickle.load(source))
    finally:
        os._exit(0)


def serve() -> None:
    # Replies get a private copy of stdout, so that a library that prints cannot corrupt them.
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    requests = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())

    from oracle.judge.claim import judge_claim
    from oracle.judge.panel import standard_panel

    standard_panel()  # loads the routes now, outside any claim's time limit
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()

    def send(final: bool, reply: object) -> bool:
        try:
            pickle.dump((final, reply), replies)
            replies.flush()
        except OSError:
            os._exit(0)
        return bool(causes)

    cases, digits, causes = inbox.get()
    send(True, "ready")
    while True:
        c, p, k = inbox.get()
        case, passage = cases[c], cases[c].passages[p]
        # The verdict goes out first, so that it is kept if the search for a cause runs out of time.
        finding = judge_claim(
            case, passage, passage.claims[k], digits, on_verdict=lambda early: send(False, early)
        )
        send(True, finding)
