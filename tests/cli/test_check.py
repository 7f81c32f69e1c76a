"""`dde-oracle check` as a process. x′ = 1 − x(t − τ) loses stability at τ = π/2."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from oracle.casefile import read_case
from oracle.cli import main
from oracle.runner import Worker

LINEAR = {"x": "1 - x(t - tau)"}
COMMAND = [sys.executable, "-m", "oracle"]
SECOND = '[[passages.claims]]\nid = "rest"\nquantity = "x"\nprinted = "1"'
# Chaos for millions of time units: no machine finishes it within a test.
ENDLESS = (
    {"x": "2*x(t - 2)/(1 + x(t - 2)^10) - x"},
    "solution(x, 9000000)",
    "1.0",
    "history = [0.5]",
    SECOND,
)


@pytest.fixture
def write(tmp_path, monkeypatch, case_text):
    monkeypatch.chdir(tmp_path)
    return lambda *claim: Path("case.toml").write_text(case_text(*claim), encoding="utf-8")


@pytest.mark.parametrize(
    ("printed", "more", "verdict", "status"),
    [
        ("1.571", "", "confirmed", 0),
        ("1.671", "", "erratum", 1),
        ("1.671", 'expect = "erratum"', "erratum", 0),
        ("1.571", 'expect = "erratum"', "confirmed", 1),
    ],
)
def test_the_exit_status_follows_expect(in_process, write, capsys, printed, more, verdict, status):
    write(LINEAR, "critical(tau)", printed, "", more)
    assert main(["check", "case.toml", "--json"]) == status
    (claim,) = json.loads(capsys.readouterr().out)["claims"]
    assert (claim["id"], claim["file"], claim["verdict"]) == ("p/c", "case.toml", verdict)
    assert claim["value"] == "1.5707963267948966192"


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ((LINEAR, "critcal(tau)", "1.571"), "Did you mean `critical`?"),
        ((LINEAR, "critical(tau)", "1,571"), "comma"),
        (({"x": "k - x"}, "x", "1.5"), "depends on `k`"),
    ],
)
def test_a_bad_file_is_named_with_its_claim_and_the_cause(in_process, write, capsys, claim, cause):
    write(*claim)
    assert main(["check", "case.toml"]) == 2
    message = capsys.readouterr().err
    assert all(part in message for part in ("case.toml:", "p/c", cause))


def test_claims_are_selected_by_id(in_process, write, capsys):
    write(LINEAR, "critical(tau)", "9.99", "", SECOND)
    assert main(["check", "case.toml", "--json", "--only", "p/re*"]) == 0
    assert [claim["id"] for claim in json.loads(capsys.readouterr().out)["claims"]] == ["p/rest"]
    assert main(["check", "case.toml", "--only", "rst"]) == 2
    assert "Did you mean `rest`?" in capsys.readouterr().err


@pytest.mark.slow
def test_a_console_that_is_not_utf_8_gets_plain_text(write):
    write({"ξ": "1 - ξ(t - τ)"}, "critical(τ)", "≈ 9", "", 'says = "τ₀ ≈ 9, says Łukasz"')
    environment = {**os.environ, "PYTHONIOENCODING": "ascii", "NO_COLOR": "1"}
    run = subprocess.run([*COMMAND, "check", "case.toml"], capture_output=True, env=environment)
    assert (run.returncode, run.stderr) == (1, b"")
    assert "erratum" in run.stdout.decode("ascii")
    assert b"\x1b" not in run.stdout


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "oracle", "check", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "oracle.errors" in imported
    assert not imported & {"numpy", "sympy", "flint", "pandas", "z3", "matplotlib"}


@pytest.fixture
def worker(case_text):
    worker = Worker([read_case(case_text(*ENDLESS))])
    yield worker
    worker.close()


def test_the_time_limit_costs_one_claim(worker):
    late = worker.judge((0, 0, 0), 0.05)
    assert late.verdict == "inconclusive"
    assert "time limit" in late.reason and "earlier time" in late.reason
    assert late.internal_error is None
    assert worker.judge((0, 0, 1), 100).verdict == "confirmed"


def test_a_worker_that_dies_costs_one_claim(worker):
    assert worker.judge((0, 0, 1), 100).verdict == "confirmed"
    process = worker._process
    threading.Timer(0.3, process.kill).start()
    lost = worker.judge((0, 0, 0), 100)
    assert (lost.verdict, lost.passed) == ("inconclusive", False)
    assert "died" in lost.internal_error
    assert worker.judge((0, 0, 1), 100).verdict == "confirmed"


def children_of(pid):
    lists = Path("/proc", str(pid), "task").glob("*/children")
    return [child for found in lists for child in found.read_text().split()]


@pytest.mark.skipif(not list(Path("/proc/self/task").glob("*/children")), reason="needs Linux")
def test_ctrl_c_stops_cleanly_and_leaves_no_worker(write):
    write(*ENDLESS)
    with subprocess.Popen(
        [*COMMAND, "check", "case.toml"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # background jobs ignore it
    ) as process:
        while process.poll() is None and not (workers := children_of(process.pid)):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1] == b"Interrupted.\n"
    assert process.returncode == 130
    assert not any(Path("/proc", pid).exists() for pid in workers)


def test_ctrl_c_inside_generated_code_exits_with_the_same_status(tmp_path):
    (tmp_path / "interrupted.py").write_text(
        "from oracle.cli import check, main\n"
        "check.run = lambda options: exec('raise KeyboardInterrupt')\n"
        "raise SystemExit(main(['check', 'case.toml']))\n"
    )
    done = subprocess.run([sys.executable, "-m", "interrupted"], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"Interrupted.\n")


def test_a_broken_installation_is_reported_once(write, monkeypatch, capsys):
    write(LINEAR, "critical(tau)", "1.571", "", SECOND)
    monkeypatch.setattr("oracle.execution.supervisor._BOOT", "raise SystemExit(1)")
    assert main(["check", "case.toml"]) == 2
    assert capsys.readouterr().err.count("could not start a worker") == 1
