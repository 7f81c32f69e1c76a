"""Tables, pages and plots, all made from one `Results`. What is heavy is imported on use."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from oracle.errors import InputError

if TYPE_CHECKING:
    from oracle.claims import Case
    from oracle.results import Results


def add_figures(results: Results, cases: Sequence[Case]) -> Results:
    """The results with the data of their plots, so that rendering needs no computing."""
    from oracle.report.figures.choice import with_figures

    return with_figures(results, cases)


def markdown_pages(results: Results) -> dict[str, str]:
    """The Markdown pages by file name. The same findings give the same text on any machine."""
    from oracle.report import contents

    return contents.markdown_pages(results)


def write_reports(results: Results, directory: str | os.PathLike[str]) -> None:
    """Write every format. All is rendered first, so that a failure leaves the folder as it was."""
    from oracle.report.contents import report_files
    from oracle.report.folder import replace_files

    if Path(directory).exists() and not Path(directory).is_dir():
        raise InputError(f"{directory} is a file. Name a folder for the reports.")
    replace_files(Path(directory), report_files(results))
