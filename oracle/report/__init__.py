"""Tables, pages and plots, all made from one `Results`. What is heavy is imported on use."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from oracle.claims import Case
    from oracle.results import Results


def write_reports(results: Results, directory: str | os.PathLike[str]) -> None:
    Path(directory).mkdir(parents=True, exist_ok=True)
    Path(directory, "results.json").write_text(results.to_json(), encoding="ascii")


def add_figures(results: Results, cases: Sequence[Case]) -> Results:
    return results
