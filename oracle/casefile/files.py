"""Finding case files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from oracle.casefile.reader import read_case
from oracle.claims import Case
from oracle.errors import InputError


def bundled_folder() -> Path:
    package = Path(__file__).resolve().parent.parent
    return package / "cases" if (package / "cases").is_dir() else package.parent / "cases"


def _bundled() -> list[Path]:
    return [p for d in ("papers", "classics") for p in sorted((bundled_folder() / d).glob("*.toml"))]


def load_case(path: str | os.PathLike[str]) -> Case:
    file = Path(path)
    if not file.exists():
        file = next((p for p in _bundled() if p.name == str(path)), file)
    if not file.is_file():
        raise InputError(f"{path}: no such file.")
    case = read_case(file.read_text("utf-8-sig"), str(path))
    return replace(case, bundled=file.resolve() in _bundled())


def load_cases(paths: Iterable[str | os.PathLike[str]] = ()) -> list[Case]:
    files: list[Path] = []
    for path in map(Path, paths):
        files += sorted(path.rglob("*.toml")) if path.is_dir() else [path]
    return [load_case(file) for file in files or _bundled()]
