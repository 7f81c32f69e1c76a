"""From a file's bytes to its text, however an editor saved it."""

from __future__ import annotations

import codecs
import re

from oracle import limits
from oracle.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
# Western text has its accents one or two at a time. Quotes and spaces are not counted.
_OTHER_ALPHABET = re.compile(rb"[\x80-\x90\x95-\x9f\xa1-\xff]{4}")
_REMEDY = "Save the case file as plain text in UTF-8."


def check_size(size: int, file: str) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{file}: the file is larger than the limit of {limits.FILE_BYTES // 10**6} MB. "
            "Split it into several."
        )


def decode(data: bytes, file: str) -> str:
    check_size(len(data), file)
    if data.startswith((b"%PDF", b"PK\x03\x04", b"{\\rtf")):
        raise InputError(f"{file}: this is a document and not a case file. {_REMEDY}")
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide) if wide else _narrow(data)
    except UnicodeDecodeError:
        text = None
    if text is None or "\0" in text.rstrip("\0"):
        raise InputError(f"{file}: this is not UTF-8, UTF-16 or Windows-1252 text. {_REMEDY}")
    return text


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero halves of its ASCII characters.
    start = data.rstrip(b"\0")[:2000]
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if 2 * half.count(0) > len(half):
            return encoding
    return None


def _narrow(data: bytes) -> str | None:
    """UTF-8 or Windows-1252, whichever explains more. Stray bytes in UTF-8 are Windows-1252."""
    text = data.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    if not strays or len(re.findall("[^\0-\x7f]", text)) > 2 * strays:
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252"), text)
    return None if _OTHER_ALPHABET.search(data) else data.decode("cp1252")


def with_plain_lines(text: str) -> str:
    """Any line end becomes \\n, and the end-of-file marks of old editors are dropped."""
    text = re.sub("\r\r\n|\r\n?", "\n", text.rstrip("\0\x1a"))
    return text if "\n" in text.strip() else re.sub("[\x85\u2028\u2029]", "\n", text)
