"""TOML as people type and paste it.

One pass notes the line of every key, which `tomllib` does not keep, and rewrites into strict TOML
what has only one meaning: curly quotes, odd spaces, Greek keys, `.05`, `True`, and inline
tables that span lines. The values themselves are then read by `tomllib`.
"""

from __future__ import annotations

import json
import re
import tomllib
from typing import Any

from oracle import limits
from oracle.casefile.places import KeyPath, Problems
from oracle.errors import InputError
from oracle.language.hints import quoted
from oracle.language.spelling import INVISIBLE, plain

_BLANK = rf"(?:[^\S\n]|[{INVISIBLE}])"
_SPACE = re.compile(rf"{_BLANK}*+")
_GAP = re.compile(rf"(?:[\s{INVISIBLE}]|(?:#|```)[^\n]*)*+")  # ``` comes with pasted Markdown
_LINE_END = re.compile(rf"{_BLANK}*+(?:#[^\n]*)?(?:\n|\Z)")
_NEXT_STATEMENT = re.compile(r"\n(?=[^\S\n]*+(?:\[\[?[a-z]|\w[\w.-]*+[^\S\n]*+=))")
_BARE_KEY = re.compile(rf"[^\s{INVISIBLE}=.,:#\"“”\[\]{{}}]+")
_BARE_VALUE = re.compile(r"[^,\]}#\n]*")
_STRING = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{3,5}'
    r"|'''(?:[^']|'(?!''))*+'{3,5}"
    rf"""|(?:"(?:[^"\\\n]|\\[^\n])*+"|'[^'\n]*+')(?={_BLANK}*+(?:[,.=\]}}#\n]|\Z))""",
    re.DOTALL,
)
_CURLY_STRING = re.compile(
    rf"""(?:[“”„"]([^"\n]*?)[“”]|[“”„]([^"\n]*?)"|[‘’‚']([^\n]*?)[‘’]|[‘’‚]([^'\n]*?)')
    (?={_BLANK}*+(?:[=\]}}\#\n]|\Z|,{_BLANK}*+(?:[\n\#\]}}“”„"‘’'0-9]|\w++{_BLANK}*+=)))""",
    re.VERBOSE,
)
_NUMERIC = re.compile(r"[-+±≈\s]*+(?:\.?[0-9]|(?:inf|pi)\b)")
_DECIMAL_COMMA = re.compile(rf",[0-9]++(?:[eE][+-]?[0-9]+)?{_BLANK}*+(?:[,}}#\n]|\Z)")


def read_toml(text: str, problems: Problems) -> dict[str, Any] | None:
    """The file's data, in which a float is its text. None if the syntax has errors."""
    statements = _Scanner(text, problems).statements()
    if problems.found:
        return None
    try:
        return tomllib.loads("\n".join(s for _, s in statements), parse_float=_float_text)
    except tomllib.TOMLDecodeError as error:
        sources = [line + k for line, s in statements for k in range(s.count("\n") + 1)]
        cause, _, position = str(error).rpartition(" (at ")
        at = re.match(r"line (\d+)", position)
        problems.add(sources[int(at[1]) - 1 if at else -1], f"not valid TOML: {quoted(cause)}.")
        return None


def _float_text(text: str) -> str:
    return text.replace("_", "")


def _strict_value(text: str) -> Any:
    """The value of a piece of strict TOML; None if it is not that."""
    try:
        return tomllib.loads(f"v = {text}")["v"]
    except tomllib.TOMLDecodeError:
        return None


def _as_string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


class _Scanner:
    def __init__(self, text: str, problems: Problems) -> None:
        self.text, self.problems = text, problems
        self.position = self.counted = 0
        self.line_number = 1
        self.table: KeyPath = ()
        self.lengths: dict[KeyPath, int] = {}  # of the arrays of tables
        self.defined: set[KeyPath] = set()
        self.latest: KeyPath = ()
        self.ids: dict[KeyPath, str] = {}

    @property
    def line(self) -> int:
        self.line_number += self.text.count("\n", self.counted, self.position)
        self.counted = self.position
        return self.line_number

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.position)
        if found:
            self.position = found.end()
        return found

    def take(self, symbol: str, after: re.Pattern[str] = _SPACE) -> bool:
        self.match(after)
        found = self.text.startswith(symbol, self.position)
        self.position += len(symbol) * found
        return found

    def expected(self, what: str) -> InputError:
        rest = self.text[self.position : self.position + 80].partition("\n")[0].strip()
        where = f"before {quoted(rest)}" if rest else "at the end of the line"
        return InputError(f"not valid TOML: expected {what} {where}.")

    def statements(self) -> list[tuple[int, str]]:
        """Each header, and each key with its value, as strict TOML with its line."""
        statements = []
        while self.match(_GAP) and self.position < len(self.text):
            line = self.line
            try:
                statements.append(
                    (line, self.header() if self.take("[") else self.pair(self.table))
                )
                if not self.match(_LINE_END):
                    raise self.expected("the end of the line")
            except InputError as error:
                self.problems.add(self.line, self.owner() + str(error))
                onward = _NEXT_STATEMENT.search(self.text, self.position)
                self.position = onward.end() if onward else len(self.text)
        return statements

    def owner(self) -> str:
        """The passage or claim that the last key is in, as far as the ids have been seen."""
        outer = (self.latest[:length] for length in range(len(self.latest)))
        ids = [quoted(self.ids[path]).strip("`") for path in outer if path in self.ids]
        return f"{'claim' if len(ids) > 1 else 'passage'} {'/'.join(ids)}: " if ids else ""

    def header(self) -> str:
        repeated = self.take("[")
        # After a faulty header, the keys below it must not be taken for those of the last table.
        self.table = self.latest = (self.position,)
        *outer, last = keys = self.key()
        if not self.take("]") or (repeated and not self.take("]")):
            raise self.expected("`]]`" if repeated else "`]`")
        path: KeyPath = ()
        for key in outer:
            path = (*path, key)
            self.problems.lines.setdefault(path, self.line)
            path = (*path, self.lengths[path] - 1) if path in self.lengths else path
        path = (*path, last)
        if repeated and path not in self.lengths and path in self.problems.lines:
            raise InputError(
                f"{quoted(last)} is a list of tables, and line {self.problems.lines[path]} has "
                "begun it in another way. Use double brackets, [[...]], for each."
            )
        if repeated:
            self.problems.lines.setdefault(path, self.line)
            self.lengths[path] = self.lengths.get(path, 0) + 1
            path = (*path, self.lengths[path] - 1)
        self.define(path)
        self.table, name = path, ".".join(map(_as_string, keys))
        return f"[[{name}]]" if repeated else f"[{name}]"

    def define(self, path: KeyPath) -> None:
        if path in self.defined:
            raise InputError(
                f"{quoted(str(path[-1]))} is given twice: it is on line "
                f"{self.problems.lines[path]} too. Remove one, or add the missing [[header]]."
            )
        if len(path) > limits.NESTING:
            raise InputError(f"the file is nested deeper than the limit of {limits.NESTING}.")
        self.defined.add(path)
        self.problems.lines[path] = self.line

    def key(self) -> list[str]:
        keys: list[str] = []
        while not keys or (len(keys) <= limits.NESTING and self.take(".")):
            self.match(_SPACE)
            if string := self.string():
                keys.append(_strict_value(string))
            elif bare := self.match(_BARE_KEY):
                keys.append(bare[0])
            else:
                raise self.expected("a key")
        return keys

    def pair(self, table: KeyPath) -> str:
        self.latest = (*table, "")
        keys = self.key()
        if not self.take("="):
            raise self.expected(f"`=` after {quoted(keys[-1])},")
        self.define(path := (*table, *keys))
        for length in range(len(table) + 1, len(path)):
            self.problems.lines.setdefault(path[:length], self.line)
        value = self.value(path)
        if keys == ["id"]:
            self.ids[table] = value.strip("\"'")
        if value.strip('"')[-1:].isdigit() and (comma := self.match(_DECIMAL_COMMA)):
            self.position = comma.start()
            whole = quoted(f"{keys[-1]} = {value}{comma[0].rstrip(',}# ').strip()}")
            raise InputError(f"{whole} holds a decimal comma. Write a decimal point.")
        return f"{'.'.join(map(_as_string, keys))} = {value}"

    def value(self, path: KeyPath) -> str:
        if self.take("["):
            return f"[{', '.join(self.members(path, ']'))}]"
        if self.take("{"):
            return f"{{{', '.join(self.members(path, '}'))}}}"
        return self.string() or self.bare_value()

    def members(self, path: KeyPath, closer: str) -> list[str]:
        members: list[str] = []
        opened = self.line
        while not self.take(closer, _GAP):
            if closer == "]":
                self.define((*path, len(members)))
            members.append(self.value((*path, len(members))) if closer == "]" else self.pair(path))
            end = self.position
            if not self.take(",", _GAP) and not self.text.startswith(closer, self.position):
                self.position = end
                raise self.expected(f"`,` or the `{closer}` for the bracket on line {opened},")
        return members

    def string(self) -> str:
        """A string in strict TOML, if one starts here."""
        if strict := _STRING.match(self.text, self.position):
            if ("\\" in strict[0] or not strict[0].isprintable()) and _strict_value(
                strict[0]
            ) is None:
                raise InputError(
                    f"{quoted(strict[0])} holds a backslash or a control character that TOML "
                    "does not allow. Write plain text, and not TeX."
                )
            self.position = strict.end()
            return strict[0]
        if curly := self.match(_CURLY_STRING):
            return _as_string(curly[curly.lastindex or 0].replace("\x7f", ""))
        if self.text.startswith(tuple("\"'“”„‘’"), self.position):
            raise self.expected("text in one pair of quotes, then a comma or the end of the line,")
        return ""

    def bare_value(self) -> str:
        found = _BARE_VALUE.match(self.text, self.position)
        text = found[0].strip().strip(INVISIBLE) if found else ""
        if not found or not text:
            raise self.expected("a value")
        if len(text) > limits.DIGITS:
            raise InputError(f"a value with no quotes is past the limit of {limits.DIGITS} digits.")
        if text.lower() in ("true", "false"):
            text = text.lower()
        elif _strict_value(text) is None:
            if "=" in text:
                raise self.expected("a comma between two keys, somewhere")
            if not _NUMERIC.match(plain(text)):
                raise InputError(f"not valid TOML: put {quoted(text)} in double quotes.")
            text = _as_string(text)
        self.position = found.end()
        return text
