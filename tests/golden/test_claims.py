"""Each bundled claim against the `expect` in its case file, whose sources the file names."""

from types import SimpleNamespace

import pytest

from oracle.casefile import load_cases

CLAIMS = [
    SimpleNamespace(file=case.name.removesuffix(".toml"), id=f"{p.id}/{c.id}", expect=c.expect)
    for case in load_cases()
    for p in case.passages
    for c in p.claims
]


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: f"{claim.file}/{claim.id}")
def test_golden_claim(claim, bundled):
    finding = bundled[claim.file, claim.id]
    assert finding.verdict == claim.expect != "inconclusive", (finding.reason, finding.routes)
