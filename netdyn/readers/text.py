"""Bytes to lines, and lines to cells: the encoding, the line ends and the separator."""

from __future__ import annotations

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from netdyn._warn import warn
from netdyn.errors import DataError, DataWarning
from netdyn.readers.notes import note

Row = tuple[int, list[str]]  # with the number of its line
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\x1a]")
_SPACED = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_COMMENT = re.compile(r"```|\s*[#%]+(?:\s+[^\s,;|]|[^\W\d]\S*\s+\w+\s|\s*$)")
_SAMPLE = 200  # lines


def guess_encoding(content: bytes, what: str) -> str:
    """Return the encoding that a byte order mark or the bytes themselves show."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if content.count(0) > 0.6 * len(content) and len(content) % 4 == 0:
        return "utf-32-le" if content[0] else "utf-32-be"
    if content.count(0) > len(content) / 4:
        return "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        around = content[max(error.start - 12, 0) : error.start + 12].decode("cp1252", "replace")
        warn(
            f"{what} is not in UTF-8, so it was read as Windows-1252, as in {around!r}. If that "
            "is wrong, pass encoding=.",
            DataWarning,
        )
        return "cp1252"
    return "utf-8"


def decode(content: bytes | str, encoding: str | None, what: str) -> list[str]:
    """Return the lines of a text, without invisible marks."""
    if isinstance(content, bytes):
        if not encoding:
            encoding = guess_encoding(content, what)
            if encoding != "utf-8":
                note(f"encoding={encoding!r}")
        try:
            content = content.decode(encoding)
        except (UnicodeError, LookupError) as error:
            raise DataError(f"{what} is no text in {encoding}: pass encoding=. {error}") from None
    if "\0" in content:
        raise DataError(f"{what} is not a text file, or is damaged: it has null bytes.")
    return _INVISIBLE.sub("", content).replace("\r\n", "\n").replace("\r", "\n").split("\n")


def words(line: str) -> list[str]:
    """Split a line at white space, except within quotes."""
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in _SPACED.findall(line)]


def _rows(lines: Sequence[str], separator: str, what: str) -> Iterator[Row]:
    if separator == " ":
        yield from enumerate(map(words, lines), 1)
        return
    # Spaces after a closing quote are harmless, but a quote that never closes is not.
    padded = re.compile(rf'" +(?=[{re.escape(separator)}\n])')
    ended = (padded.sub('"', f"{line}\n") if '" ' in line else f"{line}\n" for line in lines)
    reader, number = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True), 1
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"Line {number} of {what} has a stray or unclosed quote: {error}."
        ) from None


def _evenness(sample: Sequence[str], separator: str) -> tuple[int, int]:
    """Count the lines that this separator splits, and those that it splits into the usual width."""
    unquoted = (re.sub(r'"[^"]*"', "q", line) for line in sample)
    widths = [len(line.split(None if separator == " " else separator)) for line in unquoted]
    counts = Counter(width for width in widths if width > 1)
    return counts.total(), max(counts.values(), default=0)


def _guess_separator(lines: Sequence[str]) -> str:
    sample = list(islice(filter(str.strip, lines), _SAMPLE))
    scores = {separator: _evenness(sample, separator) for separator in "\t;|, "}
    # Title lines have spaces, and ragged rows may be the most, so any real separator comes first.
    marks = [mark for mark in "\t;|," if scores[mark][0] >= 0.4 * len(sample) > 0]
    if not marks:
        return " "
    best = max(marks, key=lambda mark: (scores[mark][0], scores[mark][1]))
    if best in ",\t":
        is_decimal = re.compile(r"\s*(-?\d+(,\d+)?\s+)+-?\d+(,\d+)?\s*").fullmatch
        marked = [line for line in sample if best in line]
        if best == "," and sum(map(bool, map(is_decimal, marked))) > len(marked) / 2:
            return "\t" if "\t" in marks else " "
        if best == "\t" and scores[" "][1] > scores[best][1]:  # tabs and spaces both align columns
            return " "
    return best


def split(lines: list[str], separator: str | None, what: str) -> tuple[list[Row], str]:
    """Return the rows and their separator. Lines of comment, after # or %, are empty."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0], re.IGNORECASE)):
        separator, lines = separator or declared[1], ["", *lines[1:]]
    lines = ["" if _COMMENT.match(line) else line for line in lines]
    if separator is None:
        separator = _guess_separator(lines)
        note(f"separator={separator!r}")
    if not isinstance(separator, str) or len(separator) != 1 or separator in '"\r\n':
        raise DataError(f"separator must be one character, not {separator!r}.")
    return list(_rows(lines, separator, what)), separator
