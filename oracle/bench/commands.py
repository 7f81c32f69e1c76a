"""The time and memory of the oracle's own commands, each run as a user would run it."""

from __future__ import annotations

import contextlib
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

_TIME_LIMIT = 900.0


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # the peak over all its processes together; 0 where the system does not say
    succeeded: bool


def _resident(pid: int) -> float:
    """Megabytes of a process and all below it. Only Linux tells."""
    total, folder = 0.0, Path("/proc", str(pid))
    with contextlib.suppress(OSError):
        for line in (folder / "status").read_text().splitlines():
            if line.startswith("VmRSS:"):
                total += int(line.split()[1]) / 1024
        for children in folder.glob("task/*/children"):
            total += sum(_resident(int(child)) for child in children.read_text().split())
    return total


def usage(*arguments: str) -> Usage:
    command, peak = [sys.executable, "-m", "oracle", *arguments], 0.0
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None and (elapsed := time.perf_counter() - start) < _TIME_LIMIT:
                peak = max(peak, _resident(process.pid))
                time.sleep(min(0.1, 0.002 + elapsed / 100))
        finally:
            process.kill()
    return Usage(time.perf_counter() - start, peak, process.returncode == 0)


def many_claims(count: int) -> str:
    """A case file whose claims share no work. All are true: a·x(t − 1) is stable below π/2."""
    lines = ["format = 1", "[source]", 'citation = "Closed forms"', "[models.feedback.equations]"]
    lines.append('x = "-a*tanh(x(t - 1))"')
    for k in range(count):
        lines += ["[[passages]]", f'id = "p{k}"', 'model = "feedback"', "equilibrium = [0]"]
        lines.append(f'parameters = {{ a = "{count + k}/{2 * count}" }}')
        lines.append('claims = [{ id = "c", quantity = "stability", printed = "stable" }]')
    return "\n".join(lines) + "\n"
