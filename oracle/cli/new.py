"""`dde-oracle new`: start a case file."""

from __future__ import annotations

import argparse
import json
import shlex
from importlib.resources import files
from pathlib import Path

from oracle.errors import InputError

SCHEMA_FILE = "dde-oracle.schema.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        default=Path("my-paper.toml"),
        metavar="FILE",
        help="the case file to write, which must not exist (default: my-paper.toml)",
    )
    parser.add_argument(
        "--schema",
        action="store_true",
        help=f"also write {SCHEMA_FILE} beside it, which gives editors completion",
    )


def run(options: argparse.Namespace) -> int:
    path: Path = options.file
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as {path / 'my-paper.toml'}.")
    path = path if path.suffix else path.with_suffix(".toml")
    text = files(__package__).joinpath("starter.toml").read_text(encoding="utf-8")
    schema = path.with_name(SCHEMA_FILE)
    if options.schema:
        text = f"#:schema ./{SCHEMA_FILE}\n{text}"
    _create(path, text)
    print(f"Wrote {path}.")
    if options.schema and not schema.exists():
        from oracle import casefile

        _create(schema, json.dumps(casefile.schema(), indent=2) + "\n")
        print(f"Wrote {schema}.")
    print("Put in your own model and claims, then run:")
    print("  " + shlex.join(["dde-oracle", "check", path.as_posix(), "--report", "report"]))
    return 0


def _create(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists, and is left as it is. Give another name.") from None
