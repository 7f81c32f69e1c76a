"""What a report opens with: the conclusions that fall and stand, and the root slips."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from oracle.findings import Finding
from oracle.report import document as doc
from oracle.report.document import Line, separated
from oracle.report.entry import Writer, place
from oracle.report.text import counted, joined, sentence, tally

_MOST_SPELLED_OUT = 8  # beyond this, conclusions that stand are named by their place
_MOST_SLIPS = 5  # beyond this, a slip is listed only if it explains several errata
_WEIGHTS = {
    "conclusion": "a conclusion",
    "number": "a number or a formula only",
    "wording": "the wording",
}


def opening(writer: Writer) -> Iterator[doc.Block]:
    yield doc.Paragraph((doc.Strong(tally(writer.file.findings)), *_outlook(writer)))
    fallen = conclusions(writer, "erratum")
    if fallen:
        yield doc.Heading(2, "Conclusions that fall")
        yield doc.Paragraph(("Each is given as the work states it, and then what was found.",))
        yield doc.Bullets(tuple(_fallen(writer, finding) for finding in fallen))
    yield from _standing(writer)
    yield from _slips(writer)


def conclusions(writer: Writer, *verdicts: str) -> list[Finding]:
    """The source's own conclusions: what rests on the case file's assumptions is not one."""
    return [
        finding
        for finding in writer.judged(*verdicts)
        if finding.weight == "conclusion" and not writer.file.context(finding).assumed
    ]


def _outlook(writer: Writer) -> Iterator[str]:
    weights = Counter(finding.weight for finding in writer.judged("erratum"))
    effects = [
        f"{weights[weight]} {'affects' if weights[weight] == 1 else 'affect'} {what}"
        for weight, what in _WEIGHTS.items()
        if weights[weight]
    ]
    yield f" Of the errata, {joined(effects)}." if effects else " No erratum was found."
    if undecided := len(writer.judged("inconclusive")):
        yield f" {counted(undecided, 'claim')} could not be decided, which is no fault of the work."
    if unselected := writer.file.unselected:
        yield f" This report is partial: it leaves out {counted(unselected, 'claim')} of the file."
    if unchecked := len(writer.file.unchecked):
        yield f" {counted(unchecked, 'further statement')} could not be checked."


def _headed(writer: Writer, finding: Finding) -> Line:
    return (doc.Strong(sentence(place(finding))), " ", *writer.statement(finding))


def _fallen(writer: Writer, finding: Finding) -> Line:
    line = _headed(writer, finding)
    value = writer.value(finding, brief=True)
    if finding.counterexample:
        line += (" There is a counterexample.",)
    elif finding.value in ("true", "false"):
        line += (" This does not hold.",)
    elif value:
        printed = (" Printed: ", doc.Formula(finding.printed), ".") if finding.says else ()
        line += (*printed, " Right: ", *value, ".")
    return (*line, " See ", writer.link(finding), ".")


def _standing(writer: Writer) -> Iterator[doc.Block]:
    confirmed, unrefuted = (
        conclusions(writer, *verdicts) for verdicts in (("confirmed", "rounding"), ("unrefuted",))
    )
    if not confirmed and not unrefuted:
        return
    yield doc.Heading(2, "Conclusions that stand")
    groups = (("Confirmed", confirmed), ("Not refuted by a search, but not proved", unrefuted))
    for label, findings in groups:
        if len(findings) > _MOST_SPELLED_OUT:
            yield doc.Paragraph((doc.Strong(f"{label}:"), " ", _places(writer, findings)))
        elif findings:
            yield doc.Paragraph((f"{label}:",))
            yield doc.Bullets(tuple(_headed(writer, finding) for finding in findings))


def _places(writer: Writer, findings: Sequence[Finding]) -> str:
    """Where they are made, and how many of each place's conclusions they are if not all."""
    made = Counter(map(place, conclusions(writer, *{f.verdict for f in writer.file.findings})))
    named = [
        where if number == made[where] else f"{where} ({number} of {made[where]})"
        for where, number in Counter(map(place, findings)).items()
    ]
    return sentence("; ".join(named))


def root_slips(errata: Sequence[Finding]) -> dict[str, list[Finding]]:
    """The errata that have a cause, or are one, under the slip that they go back to."""
    known = {finding.id: finding for finding in errata}
    groups: dict[str, list[Finding]] = {}
    followed = {cause.follows for finding in errata for cause in finding.causes[:1]}
    for finding in errata:
        if not finding.causes and finding.id not in followed:
            continue
        root, seen = finding, {finding.id}
        while root.causes and (earlier := root.causes[0].follows) in known.keys() - seen:
            root = known[earlier]
            seen.add(root.id)
        carried = f"An earlier value is carried on: `{root.printed}` in {place(root)}"
        groups.setdefault(root.causes[0].slip if root.causes else carried, []).append(finding)
    return dict(sorted(groups.items(), key=lambda group: _reach(group[1]), reverse=True))


def _reach(errata: Sequence[Finding]) -> tuple[int, bool]:
    return len(errata), any(finding.weight == "conclusion" for finding in errata)


def _slips(writer: Writer) -> Iterator[doc.Block]:
    errata = writer.judged("erratum")
    groups = root_slips(errata)
    if not groups:
        return
    explained = sum(map(len, groups.values()))
    yield doc.Heading(2, "Root slips")
    yield doc.Paragraph(
        (
            f"{counted(len(groups), 'slip')} would account for {explained} of the "
            f"{counted(len(errata), 'erratum', 'errata')}. A slip is named because it reproduces "
            "what is printed; only the authors can know whether it is what happened.",
        )
    )
    items: list[Line] = []
    others: list[Finding] = []
    for slip, members in groups.items():
        if len(items) < _MOST_SLIPS or len(members) > 1:
            items.append((*writer.prose(slip), " See ", *_links(writer, members), "."))
        else:
            others += members
    if others:
        items.append(("A separate slip is suggested under ", *_links(writer, others), "."))
    yield doc.Bullets(tuple(items))


def _links(writer: Writer, errata: Sequence[Finding]) -> Line:
    if len(errata) == 1:
        return (writer.link(errata[0]),)
    return ("errata ", *separated([(writer.link(erratum, short=True),) for erratum in errata]))
