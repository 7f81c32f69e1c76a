"""A table of numbers from a CSV file, as R, MATLAB, Julia, pandas or a spreadsheet writes one."""

from __future__ import annotations

import codecs
import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from oracle.language.hints import quoted
from oracle.testing.linear import Array

_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "#num!", "#div/0!", "missing", "nothing", "none"})
_MOST_BYTES = 50_000_000  # the largest answer is some 50 kB
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!A])|%|sep=.$)")  # but #N/A is a value


class Unreadable(ValueError):
    """The message gives the place in the file, and the remedy."""


@dataclass(frozen=True)
class Table:
    values: Array  # [row, column], complex
    names: tuple[str, ...]  # of the columns, or nothing if there is no header

    def column(self, *names: str) -> int | None:
        """The place of the first column with one of these lower-case names."""
        return next((k for k, name in enumerate(self.names) if name.lower() in names), None)

    def without(self, column: int) -> Table:
        names = self.names[:column] + self.names[column + 1 :]
        return Table(np.delete(self.values, column, axis=1), names)

    def at_most(self, rows: int | None, columns: int) -> Table:
        """If it is larger, then less a header or a first column that only counts from 0 or 1."""
        table = self
        if not self.names and len(self.values) - 1 == rows and _counts(self.values[0]):
            table = Table(self.values[1:], ())
        if table.values.shape[1] > columns and _counts(table.values[:, 0]):
            return table.without(0)
        return table


def _counts(values: Array) -> bool:
    return any((values == np.arange(len(values)) + first).all() for first in (0, 1))


def _number(cell: str) -> complex | None:
    text = cell.lower().replace("−", "-")
    if text in _NO_VALUE:
        return complex(math.nan)
    if not re.search(r"\d|inf|nan", text):  # Python would read a column named j as a number
        return None
    text = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
    try:
        return complex(re.sub(r"\*?im?$", "j", re.sub(r"(?<=[\d.])d(?=[\d+-])", "e", text)))
    except ValueError:
        return None


def _text(file: Path) -> str:
    try:
        if not file.is_file() or file.stat().st_size > _MOST_BYTES:
            raise Unreadable("it is not a file of at most 50 MB. Write only the answer, as CSV.")
        data = file.read_bytes()
    except OSError as error:
        raise Unreadable(f"{error.strerror}. Check its rights.") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    if re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise Unreadable("it is not text. Save it as CSV.")
    return text


def _rows(text: str) -> dict[int, list[str]]:
    """The cells of each line that has any, by its number."""
    lines = {k: line for k, line in enumerate(text.splitlines(), 1) if line.strip()}
    lines = {k: line for k, line in lines.items() if not _COMMENT.match(line)}
    bare = [re.sub(r'"[^"]*"', "0", line).strip() for line in lines.values()]
    separator = next((mark for mark in ";\t," if any(mark in line for line in bare)), " ")
    if separator == "\t" and any(",\t" in line for line in bare):
        separator = ","
    rows = {}
    for k, line in lines.items():
        if separator == " ":  # Julia writes a complex number with spaces in it
            line = re.sub(r" ([+-]) ", r"\1", line.strip())
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise Unreadable(f"line {k} is not a row of numbers. Save it as CSV.") from None
        # Where commas do not part the cells, they are decimal commas.
        if any(cells := [cell.strip().replace(",", ".") for cell in cells]):
            rows[k] = cells
    while rows and all(not cells[-1] for cells in rows.values()):
        rows = {k: cells[:-1] for k, cells in rows.items()}
    return rows


def read_table(file: Path) -> Table:
    """Without its row names. NA and an empty cell are NaN."""
    rows = _rows(_text(file))
    if not rows:
        raise Unreadable("it is empty. Write the answer there, or remove the file.")
    top, *rest = rows.values()
    has_labels = bool(rest) and all(_number(cells[0]) is None for cells in rest)
    has_labels &= not top[0] or _number(top[0]) is None
    words = [_number(cell) is None for cell in top]
    # A header may number its columns, as deSolve's does, but its first cell is then no number.
    is_header = not top[0] or all(words) or (words[0] and not has_labels) or any(words[1:])
    is_header &= not re.fullmatch(r"[-+.]?\d.*", top[0]) or all(words[1:] or [False])
    names = rows.pop(min(rows)) if is_header else []
    if not rows and not any(map(re.compile(r"(?i)(re|real|roots?|x|v1)$").match, names)):
        raise Unreadable(f"it has no numbers, only {quoted(','.join(names))}. Write the answer.")
    width = len(next(iter(rows.values()), names))
    if len(names) == width - 1 > 0:  # R's write.table gives the row names no heading
        if not has_labels and not _counts(np.array([_number(cells[0]) for cells in rest])):
            raise Unreadable(
                "its rows have one cell more than its header. Name every column, and write "
                "decimal points, not commas."
            )
        names = ["", *names]
    skipped = int(width > 1 and (has_labels or names[:1] == [""]))
    values = np.empty((len(rows), width - skipped), complex)
    for i, (k, cells) in enumerate(rows.items()):
        if len(cells) != len(names or range(width)):
            raise Unreadable(
                f"line {k} has {len(cells)} cells, and the first row has "
                f"{len(names) or width}. Give every row the same number."
            )
        for j, cell in enumerate(cells[skipped:]):
            if (value := _number(cell)) is None:
                place = f"line {k}, column {j + skipped + 1}"
                raise Unreadable(f"{place}: {quoted(cell)} is not a number. Write one, or NA.")
            values[i, j] = value
    return Table(values, tuple(names[skipped:]))
