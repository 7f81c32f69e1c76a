"""The `dde-oracle` command. Each subcommand is a module with `add_arguments` and `run`.

Those modules import what is heavy inside `run`, so that `--help` is quick.
"""

from __future__ import annotations

import argparse
import importlib
import io
import os
import re
import sys
from collections.abc import Sequence

from oracle import internal
from oracle.errors import InputError

COMMANDS = {
    "check": "judge the claims of case files",
    "analyze": "equilibria, stability and Hopf points of one model",
    "simulate": "a trajectory, with its error",
    "roots": "every characteristic root in a region, certified",
    "diagram": "equilibria, orbits and their bifurcations against a parameter",
    "new": "start a case file",
    "render": "write the reports of a saved result again",
    "chart": "stability and bifurcation curves over two parameters",
    "bench": "score integrators and root finders, in any language",
}
FAILED, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141

# No option starts like this, so it is a value, as in --region -5,1,-9,9 or --history "-sin(t)".
_VALUE = re.compile(r"-(?!-|[^\W\dt]$)")


def _parser(chosen: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dde-oracle",
        description="Check what a paper, or a program, says about a delay differential equation.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and stop")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        if name in chosen:
            module = importlib.import_module(f"oracle.cli.{name}")
            module.add_arguments(command)
            command._negative_number_matcher = _VALUE
            command.set_defaults(run=module.run)
        command.add_argument("--debug", action="store_true", help="print internal errors in full")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The matrices are small, and the cores are used by separate processes.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    status, debug = FAILED, "--debug" in arguments
    with internal.collecting() as errors:
        try:
            parser = _parser(arguments[:1])
            options = parser.parse_args(arguments)
            debug = getattr(options, "debug", False)
            status = _run(parser, options)
        except Exception as error:
            errors.append(internal.InternalError.of("dde-oracle", error))
    for summary, trace in {error.summary: error.traceback for error in errors}.items():
        more = f"\n{trace.rstrip()}" if debug else " Run again with --debug for the traceback."
        print(f"{summary.rstrip('.')}.{more}", file=sys.stderr)
    return status or (FAILED if errors else 0)


def _run(parser: argparse.ArgumentParser, options: argparse.Namespace) -> int:
    if options.version:
        from importlib.metadata import version

        print(f"dde-oracle {version('dde-oracle')}")
        return 0
    if options.command is None:
        parser.print_help()
        return BAD_INPUT
    try:
        status: int = options.run(options)
        sys.stdout.flush()
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        # If the interrupt passed through an `exec`, as in making a dataclass, CPython takes it
        # for unhandled and ends by the signal. The next `exec` clears that mark.
        exec("")
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout once more on exit, which must not fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"{place}{error.strerror or error}. Check the path and its rights.", file=sys.stderr)
        return BAD_INPUT
    return status
