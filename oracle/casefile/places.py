"""Places in a file, and the errors found at them, which are reported together."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from types import TracebackType
from typing import NamedTuple, TypeAlias

from oracle.errors import InputError
from oracle.language.tokens import DECIMAL_COMMA

KeyPath: TypeAlias = tuple[str | int, ...]

_MOST_ERRORS = 200
_LONGEST_LABEL = 120


class AlreadyReported(InputError):
    """Follows from an error that is on the list, so it is not listed again."""


class GiveUp(Exception):
    """There is no point in reading further."""


@dataclass
class Problems:
    file: str
    lines: dict[KeyPath, int] = field(default_factory=dict)
    found: dict[str, int] = field(default_factory=dict)
    nodes: int = 0  # in the expressions read so far

    def add(self, line: int, message: str) -> None:
        self.found.setdefault(f"{self.file}:{line}: {message}", line)
        if len(self.found) >= _MOST_ERRORS:
            raise GiveUp(f"stopped after {_MOST_ERRORS} errors.")

    def messages(self) -> list[str]:
        return sorted(self.found, key=self.found.__getitem__)


@dataclass(frozen=True)
class Place:
    """Used in `with`, it lists an `InputError` under this place and carries on."""

    problems: Problems
    path: KeyPath = ()
    owner: str = ""  # the model, passage or claim
    keys: tuple[str, ...] = ()  # below the owner

    def __truediv__(self, step: str | int) -> Place:
        keys = (*self.keys, step) if isinstance(step, str) else self.keys
        return Place(self.problems, (*self.path, step), self.owner, keys)

    def owned_by(self, noun: str, name: str) -> Place:
        """A claim is named after its passage too, as in the results."""
        outer = self.owner.partition(" ")[2]
        return replace(self, owner=f"{noun} {outer}/{name}" if outer else f"{noun} {name}", keys=())

    @property
    def line(self) -> int:
        paths = (self.path[:length] for length in range(len(self.path), 0, -1))
        return next((self.problems.lines[p] for p in paths if p in self.problems.lines), 1)

    def report(self, message: str) -> None:
        label = ", ".join(filter(None, (self.owner, ".".join(self.keys))))[:_LONGEST_LABEL]
        label = "".join(c if c.isprintable() else " " for c in label)
        self.problems.add(self.line, f"{label}: {message}" if label else message)

    def __enter__(self) -> None:
        return None

    def __exit__(
        self, kind: type | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        if isinstance(error, InputError) and not isinstance(error, AlreadyReported):
            self.report(str(error))
        return isinstance(error, InputError)


class Written(NamedTuple):
    """An expression as the file has it."""

    text: str
    place: Place

    @contextmanager
    def checking_shape(self) -> Iterator[None]:
        """A decimal comma is the usual reason for a list where none belongs, or too long a one."""
        try:
            yield
        except InputError as error:
            if re.search("[0-9],[0-9]", self.text):
                raise InputError(f"{error} {DECIMAL_COMMA}") from None
            raise
