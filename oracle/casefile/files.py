"""Finding case files."""

from __future__ import annotations

import os
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from oracle import limits
from oracle.casefile.decoding import decode
from oracle.casefile.reader import read_case
from oracle.claims import Case
from oracle.errors import InputError
from oracle.language.hints import closest, did_you_mean

AnyPath: TypeAlias = str | os.PathLike[str]

_BUNDLED = ("papers", "classics")
_OTHER_TOOLS = ("pyproject.toml", "cargo.toml", "project.toml", "manifest.toml")


def bundled_folder() -> Path:
    """A wheel has the cases inside the package, and a checkout has them beside it."""
    package = Path(__file__).resolve().parent.parent
    return package / "cases" if (package / "cases").is_dir() else package.parent / "cases"


def _bundled_files() -> list[Path]:
    return [file for part in _BUNDLED for file in sorted((bundled_folder() / part).glob("*.toml"))]


def load_case(path: AnyPath) -> Case:
    """One file. The bare name of a bundled file will do, unless there is such a file here."""
    file = _locate(path)
    shown = os.fspath(path) if file == Path(path) else file.name
    case = read_case(decode(_contents(file), shown), shown)
    is_bundled = file.resolve().parent in [(bundled_folder() / part).resolve() for part in _BUNDLED]
    return replace(case, bundled=is_bundled)


def load_cases(paths: Iterable[AnyPath] = ()) -> list[Case]:
    """Files, and the case files below folders; with no path, the bundled cases.

    One `InputError` lists the errors of all of them.
    """
    paths = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    cases: dict[Path, Case | None] = {}
    errors: list[str] = []
    for path in paths or _bundled_files():
        try:
            files = _search(Path(path)) if _locate(path).is_dir() else [path]
        except InputError as error:
            errors.append(str(error))
            continue
        for file in files:
            try:
                if (real := _locate(file).resolve()) not in cases:
                    cases[real] = None
                    cases[real] = load_case(file)
            except InputError as error:
                errors.append(str(error))
    if errors or not cases:
        raise InputError(
            "\n".join(errors) or "The bundled cases are missing. Reinstall dde-oracle."
        )
    return _named_apart({file: case for file, case in cases.items() if case is not None})


def _locate(path: AnyPath) -> Path:
    file, text = Path(path), os.fspath(path)
    if os.path.exists(text):  # noqa: PTH110 - unlike Path.exists, it never raises
        return file
    bundled = {found.name: found for found in _bundled_files()}
    if text in bundled:
        return bundled[text]
    near = [found.name for found in _listing(file.parent)] + list(bundled)
    raise InputError(f"{text}: no such file or folder.{did_you_mean(file.name, near)}")


def _listing(folder: Path) -> list[Path]:
    try:
        return list(folder.glob("*.toml"))
    except (OSError, ValueError):
        return []


def _contents(file: Path) -> bytes:
    if file.is_dir():
        raise InputError(f"{file}: this is a folder, and one case file is needed.")
    try:
        with file.open("rb") as stream:
            return stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}. Check the path and its rights.") from None


def _search(folder: Path) -> list[AnyPath]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: {error.strerror}. Check the folder's rights.")

    files = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        # A virtual environment holds the bundled cases, which are not the user's.
        folders[:] = [name for name in folders if not _is_skipped(Path(parent, name))]
        files += [Path(parent, name) for name in names if _may_be_a_case(Path(parent, name))]
    if not files:
        raise InputError(f"{folder}: there is no case file (*.toml) in this folder or below it.")
    return [*sorted(files, key=lambda file: file.parts)]


def _is_skipped(folder: Path) -> bool:
    return folder.name.startswith(".") or os.path.isfile(folder / "pyvenv.cfg")  # noqa: PTH113


def _may_be_a_case(file: Path) -> bool:
    """A file is passed over only if it is plainly another tool's. A broken one is reported."""
    if file.suffix.lower() != ".toml" or file.name.startswith(".") or not file.is_file():
        return False
    if file.name.lower() in _OTHER_TOOLS:
        return False
    data = _contents(file)
    if b"passages" in data:
        return True
    try:
        keys = tomllib.loads(data.decode())
    except (ValueError, RecursionError):
        return True
    ours = ("models", "passages", "unchecked")
    alike = any(key in ours or closest(key, ours) for key in keys)
    return not keys or alike or isinstance(keys.get("format"), int)


def _named_apart(cases: dict[Path, Case]) -> list[Case]:
    """Files of one name go by as many of their folders as tell them apart."""
    names = {file: case.name for file, case in cases.items()}
    for length in range(2, max(len(file.parts) for file in cases) + 1):
        counts = Counter(names.values())
        for file, name in names.items():
            if counts[name] > 1:
                names[file] = "/".join(file.parts[1:][-length:])
    return [replace(case, name=names[file]) for file, case in cases.items()]
