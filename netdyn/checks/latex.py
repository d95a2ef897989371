"""A table of estimates in LaTeX, with the rules of the package booktabs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import starmap

_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, this and the star would be its options
    "*": "{*}",
}
_NUMBER = re.compile(r"(?P<digits>-?(?:\d+\.?\d*|inf))(?:e(?P<exponent>[-+]\d+))?")


def one_line(text: str) -> str:
    """Return the text with spaces for the line breaks and tabs that would end a table's cell."""
    return re.sub(r"[\r\n\t]+", " ", text)


def _text(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in one_line(text))


def _formula(number: re.Match[str]) -> str:
    digits = number["digits"].replace("inf", r"\infty")
    power = rf" \times 10^{{{int(number['exponent'])}}}" if number["exponent"] else ""
    return f"${digits}{power}$"


def _numbers(cell: str) -> str:
    """Set a cell's numbers as formulas, so that their signs are no hyphens."""
    return _NUMBER.sub(_formula, cell)


def _estimate(value: str, stars: str, error: str) -> str:
    is_plain = re.fullmatch(r"\([\d.]+\)", error)
    return f"{_numbers(value)} & {f'$^{{{stars}}}$' if stars else ''} " + (
        error if is_plain else _numbers(error)
    )


def _wide(label: str, cells: Sequence[str]) -> str:
    return " & ".join([label, *(rf"\multicolumn{{2}}{{c}}{{{cell}}}" for cell in cells)])


def tabular(
    headings: Sequence[str],
    body: Sequence[tuple[str, Sequence[tuple[str, str, str]]]],
    footer: Sequence[Sequence[str]],
    note: str,
) -> str:
    """Return the table. A cell of its body is an estimate, its stars and its error."""
    rows = [" & ".join([_text(label), *starmap(_estimate, cells)]) for label, cells in body]
    figures = [_wide(_text(label), list(map(_numbers, cells))) for label, *cells in footer]
    last = rf"\multicolumn{{{1 + 2 * len(headings)}}}{{l}}{{\footnotesize {_text(note)}}}"
    lines = [rf"\begin{{tabular}}{{l{'r@{}l' * len(headings)}}}", r"\toprule"]
    lines += [_wide("", list(map(_text, headings))) + r" \\", r"\midrule"]
    lines += [row + r" \\" for row in rows] + ([r"\midrule"] if figures else [])
    lines += [row + r" \\" for row in figures] + [r"\bottomrule", last, r"\end{tabular}", ""]
    return "\n".join(lines)
