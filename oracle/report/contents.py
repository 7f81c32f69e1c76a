"""Every file of a report, as names and contents."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from oracle.report import errata, html, markdown, tabular
from oracle.report.folder import FIGURES, stems
from oracle.results import Figure, FileResults, Results

_DATA_FILES = ("results.json", "results.csv", "junit.xml")


def _pages(results: Results) -> dict[str, FileResults]:
    names = stems(file.name.removesuffix(".toml") for file in results.files)
    return dict(zip(names, results.files, strict=True))


def named_figures(figures: Iterable[Figure], prefix: str = "") -> dict[str, Figure]:
    figures = list(figures)
    names = stems(f"{figure.kind} {figure.passage}" for figure in figures)
    return {f"{prefix}{name}.svg": figure for name, figure in zip(names, figures, strict=True)}


def _figures(stem: str, file: FileResults) -> dict[str, Figure]:
    # No stem holds two hyphens in a row, so two files' figures cannot share a name.
    return named_figures(file.figures, f"{FIGURES}/{stem}--")


def markdown_pages(results: Results) -> dict[str, str]:
    pages = _pages(results)
    documents = {
        f"{stem}.md": errata.report(file, _figures(stem, file), portable=True)
        for stem, file in pages.items()
    }
    documents["index.md"] = errata.index(pages, ".md", ())
    return {name: markdown.page(document) for name, document in documents.items()}


def report_files(results: Results) -> dict[str, bytes]:
    from oracle.report import pdf

    files: dict[str, bytes] = {}
    drawn = []
    for stem, saved in _pages(results).items():
        file, pictures = _drawn(stem, saved)
        drawn.append(file)
        document = errata.report(file, _figures(stem, file))
        files |= pictures
        files[f"{stem}.html"] = html.page(document, pictures).encode()
        files[f"{stem}.pdf"] = pdf.page(document, pictures)
    texts = markdown_pages(Results(tuple(drawn)))
    texts["index.html"] = html.page(errata.index(_pages(results), ".html", _DATA_FILES), {})
    data = (results.to_json() + "\n", tabular.csv(results), tabular.junit(results))
    texts.update(zip(_DATA_FILES, data, strict=True))
    return files | {name: text.encode() for name, text in texts.items()}


def _drawn(stem: str, file: FileResults) -> tuple[FileResults, dict[str, bytes]]:
    """The file without the figures that cannot be drawn, and the pictures of the others."""
    from oracle.report.plots import svg

    figures, pictures, notes = [], [], list(file.figure_notes)
    for figure in file.figures:
        try:
            pictures.append(svg(figure))
            figures.append(figure)
        except (LookupError, ValueError, TypeError, ArithmeticError):
            notes.append(f"A figure for {figure.passage} is left out: its data cannot be drawn.")
    file = replace(file, figures=tuple(figures), figure_notes=tuple(notes))
    return file, dict(zip(_figures(stem, file), pictures, strict=True))
