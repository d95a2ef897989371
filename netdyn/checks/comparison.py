"""Several fits side by side, in the formats of a paper."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any

import pandas as pd

from netdyn._checks import whole_number
from netdyn._files import PathLike, write_text
from netdyn._warn import warn
from netdyn.errors import ModelError
from netdyn.families.contrasts import baselines_that_differ
from netdyn.results import InferenceData
from netdyn.results.fits import require_fit
from netdyn.results.tables import html_table

_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}
_NOTE = "Standard errors in parentheses. * p < 0.05, ** p < 0.01, *** p < 0.001."
_FIGURES = {
    "overall_convergence": "Overall convergence ratio",
    "log_likelihood": "Log likelihood",
    "aic": "AIC",
    "bic": "BIC",
}
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, this and the star would be its options
    "*": "{*}",
}


def _one_line(text: str) -> str:
    return re.sub(r"[\r\n\t]+", " ", text)


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in _one_line(text))


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", _one_line(text))


def _as_text(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula.

    One that splits at semicolons or tabs ignores our quotes, so a cell may begin after each.
    """
    return re.sub(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""", r"\1'", text)


def _merged(lists: Sequence[Sequence[str]]) -> list[str]:
    """Return every label once. A new one goes before the next known one, or else last."""
    order: list[str] = []
    for labels in lists:
        known, waiting = set(order), []
        for label in labels:
            if label not in known:
                waiting.append(label)
            elif waiting:
                place = order.index(label)
                order[place:place], waiting = waiting, []
        order += waiting
    return order


def _saved(text: str, path: PathLike | None, encoding: str = "utf-8") -> str:
    if path is not None:
        write_text(path, text, encoding)
    return text


class Comparison:
    """What `nd.compare` makes. Each format is returned, and saved if there is a `path`."""

    def __init__(self, fits: Mapping[str, InferenceData], digits: int, stars: bool) -> None:
        self._fits, self._digits, self._stars = dict(fits), digits, stars
        self._tables = {
            name: fit.summary().assign(fixed=fit.estimates["fixed"].values)
            for name, fit in fits.items()
        }
        self._labels = _merged([table.index.tolist() for table in self._tables.values()])

    def to_frame(self) -> pd.DataFrame:
        """Return `estimate`, `std_error` and `p_value` for each model."""
        index = pd.Index(self._labels, name="parameter")
        columns = ["estimate", "std_error", "p_value"]
        parts = {name: t.reindex(index=index, columns=columns) for name, t in self._tables.items()}
        return pd.concat(parts, axis=1, names=["model", None])

    def _number(self, value: float) -> str:
        is_tiny = 0 < abs(value) < 10.0**-self._digits
        return f"{value:.1e}" if is_tiny else f"{value:z.{self._digits}f}"

    def _cell(self, table: pd.DataFrame, label: str) -> tuple[str, str, str]:
        """Return the estimate, its stars and its standard error, as text."""
        if label not in table.index:
            return "", "", ""
        row: Any = table.loc[label]
        p_value = row.get("p_value", math.nan)
        stars = next((s for limit, s in _STARS.items() if self._stars and p_value < limit), "")
        error = "" if math.isnan(row["std_error"]) else f"({self._number(row['std_error'])})"
        estimate = row["estimate"]
        is_small = abs(estimate) < 10.0**-self._digits <= row["std_error"]
        text = f"{estimate:z.{self._digits}f}" if is_small else self._number(estimate)
        return text, stars, "(fixed)" if row["fixed"] else error

    def _body(self) -> list[tuple[str, list[tuple[str, str, str]]]]:
        tables = self._tables.values()
        return [(label, [self._cell(table, label) for table in tables]) for label in self._labels]

    def _footer(self) -> list[list[str]]:
        attrs = [fit.attrs for fit in self._fits.values()]
        rows = [
            [title, *(f"{own[key]:.2f}" if key in own else "" for own in attrs)]
            for key, title in _FIGURES.items()
            if any(key in own for own in attrs)
        ]
        if not all(own["converged"] for own in attrs):
            rows.append(["Converged", *("yes" if own["converged"] else "NO" for own in attrs)])
        return rows

    def _rows(self) -> list[list[str]]:
        body = [
            [label, *(f"{estimate}{stars} {error}".strip() for estimate, stars, error in cells)]
            for label, cells in self._body()
        ]
        return [["", *self._fits], *body, *self._footer()]

    @property
    def _note(self) -> str:
        note, flag = _NOTE if self._stars else _NOTE.split(" *")[0], "log_likelihood_is_relative"
        if relative := [name for name, fit in self._fits.items() if fit.attrs.get(flag)]:
            note += (
                f" The log likelihood, AIC and BIC of {', '.join(relative)} are relative: compare "
                "them only under the same constraints and offsets."
            )
        return note

    def __repr__(self) -> str:
        header, *rows = self._rows()
        table = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], header[1:])
        return f"{table.to_string()}\n\n{self._note}"

    def to_markdown(self, path: PathLike | None = None) -> str:
        """Return the comparison as a Markdown table."""
        header, *rows = (f"| {' | '.join(map(_markdown, row))} |" for row in self._rows())
        rule = "| --- |" + " ---: |" * len(self._fits)
        return _saved("\n".join([header, rule, *rows, "", _markdown(self._note), ""]), path)

    def to_html(self, path: PathLike | None = None) -> str:
        """Return an HTML table, in ASCII so that no encoding can garble it."""
        text = html_table(self._rows(), [self._note]) + "\n"
        return _saved(text.encode("ascii", "xmlcharrefreplace").decode(), path)

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_latex(self, path: PathLike | None = None) -> str:
        """Return a tabular environment, which needs the package booktabs."""

        def wide(cells: list[str]) -> str:
            return " & ".join([cells[0], *(rf"\multicolumn{{2}}{{c}}{{{c}}}" for c in cells[1:])])

        def number(text: str) -> str:
            formula = text.replace("inf", r"\infty").replace("e", r"\mathrm{e}")
            return f"${formula}$" if text else ""

        def cell(estimate: str, stars: str, error: str) -> str:
            return f"{number(estimate)} & {f'$^{{{stars}}}$' if stars else ''} {error}"

        body = [" & ".join([_latex(label), *starmap(cell, row)]) for label, row in self._body()]
        footer = [wide([row[0], *map(number, row[1:])]) for row in self._footer()]
        width = 1 + 2 * len(self._fits)
        note = rf"\multicolumn{{{width}}}{{l}}{{\footnotesize {_latex(self._note)}}}"
        lines = [rf"\begin{{tabular}}{{l{'r@{}l' * len(self._fits)}}}", r"\toprule"]
        lines += [wide(["", *map(_latex, self._fits)]) + r" \\", r"\midrule"]
        lines += [row + r" \\" for row in body] + ([r"\midrule"] if footer else [])
        lines += [row + r" \\" for row in footer] + [r"\bottomrule", note, r"\end{tabular}", ""]
        return _saved("\n".join(lines), path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """Return the numbers in full. A name that begins like a formula gets an apostrophe."""
        frame, text = self.to_frame(), io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["parameter", *(_as_text(" ".join(pair)) for pair in frame.columns)])
        for label, values in zip(self._labels, frame.to_numpy().tolist(), strict=True):
            writer.writerow([_as_text(label), *("" if math.isnan(v) else v for v in values)])
        padding = ["", ""]
        for title, *cells in self._footer():
            writer.writerow([title, *(part for cell in cells for part in (cell, *padding))])
        return _saved(text.getvalue(), path, "utf-8-sig")  # Excel needs the mark


def compare(
    *fits: InferenceData, names: Sequence[str] | None = None, digits: int = 3, stars: bool = True
) -> Comparison:
    """Set fits side by side, with their parameters matched by label.

    The result prints as a table, and has `to_frame`, `to_latex`, `to_html`, `to_markdown` and
    `to_csv`. `names` are the columns' headings.
    """
    checked = [require_fit(fit, "compare") for fit in fits]
    default = [f"Model {k + 1}" for k in range(len(fits))]
    titles = default if names is None else list(map(str, names))
    if not fits or isinstance(names, str) or not len(titles) == len(set(titles)) == len(fits):
        raise ModelError("compare needs one or more fits and, in names, a different one for each.")
    digits = whole_number(digits, "digits", 0, most=17)  # a float has no more
    named = dict(zip(titles, checked, strict=True))
    for term, contrasts in baselines_that_differ(named).items():
        found = ", ".join(f"{c.baseline!r} in {name}" for name, c in contrasts.items())
        warn(f"The baseline of {term!r} differs: {found}. Its rows and 'edges' are not comparable.")
    return Comparison(named, digits, stars)
