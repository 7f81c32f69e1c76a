from dataclasses import replace

import pytest

from oracle.casefile import read_case
from oracle.errors import InputError

CLEAN = """\
format = 1

[source]
citation = "Müller and Peña (2020)"

[models.harvested.equations]
x = "r*x*(1 - x(t - tau)/K) - alpha*x*y - E*x"
y = "-c*y + beta*x*y - E*y"

[[passages]]
id = "example"
model = "harvested"
parameters = { r = 1.1, K = 110, alpha = 0.2, c = 0.9, beta = 0.1, E = 0.1 }
where = "Example 2"

[[passages.claims]]
id = "first"
quantity = "critical(tau)"
printed = "1.57080"

[[passages.claims]]
id = "second"
quantity = "x > 0"
printed = "true"
implied = true
"""


@pytest.fixture
def edited():
    """The clean file after (old, new) replacements, with passage keys and a first claim."""

    def edit(*changes, keys=None, quantity=None, printed=None):
        changes += (('where = "Example 2"', keys),) if keys else ()
        changes += (('"critical(tau)"', f'"{quantity}"'),) if quantity else ()
        changes += (('"1.57080"', f'"{printed}"'),) if printed else ()
        text = CLEAN
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        return text

    return edit


@pytest.fixture
def passage(edited):
    return lambda *changes, **parts: read_case(edited(*changes, **parts), "a.toml").passages[0]


@pytest.fixture
def errors(edited):
    def read(*changes, **parts):
        with pytest.raises(InputError) as error:
            read_case(edited(*changes, **parts), "a.toml")
        return str(error.value).splitlines()

    return read


@pytest.fixture
def meaning():
    """All of a case that a verdict can depend on: not its path, lines or quoted texts."""

    def strip(case):
        def claims(passage):
            return [replace(c, quantity_text="", printed_text="", line=0) for c in passage.claims]

        passages = [replace(p, claims=claims(p), given_text=(), line=0) for p in case.passages]
        return case.source, passages

    return strip
