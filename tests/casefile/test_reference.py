"""The schema and the reference page keep up with the reader."""

import json
import re
import tomllib
from pathlib import Path

import jsonschema
import pytest

from oracle.casefile import bundled_folder, read_case, schema
from oracle.language.meanings import CALLABLE
from oracle.language.vocabulary import ALL_WORDS

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "case-format.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
BUNDLED = [
    f for part in ("papers", "classics") for f in sorted(bundled_folder().glob(f"{part}/*.toml"))
]
VALIDATOR = jsonschema.Draft7Validator(schema())


def keys_of(node):
    if not isinstance(node, dict):
        return set()
    return set(node.get("properties", ())).union(*map(keys_of, node.values()))


def test_the_saved_schema_is_fresh():
    """docs/case-format.md gives the command that writes it again."""
    assert json.loads((DOCS / "case.schema.json").read_text(encoding="utf-8")) == schema()
    VALIDATOR.check_schema(schema())


@pytest.mark.parametrize("file", BUNDLED, ids=lambda file: file.name)
def test_bundled_files_fit_the_schema(file):
    assert not list(VALIDATOR.iter_errors(tomllib.loads(file.read_text(encoding="utf-8"))))


@pytest.mark.parametrize(
    "change", [("implied", "impled"), ('id = "first"', ""), ("implied = true", 'expect = "yes"')]
)
def test_the_schema_refuses_a_faulty_key(edited, change):
    assert VALIDATOR.is_valid(tomllib.loads(edited()))
    assert not VALIDATOR.is_valid(tomllib.loads(edited(change)))


def test_the_pages_examples_are_case_files():
    assert EXAMPLES
    for example in EXAMPLES:
        assert read_case(example).passages
        assert VALIDATOR.is_valid(tomllib.loads(example))


def test_the_page_has_every_key_function_and_word():
    shown = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", PAGE))))
    assert (keys_of(schema()) | CALLABLE | ALL_WORDS) - shown == set()
