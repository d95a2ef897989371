"""Several fits side by side, in the formats of a paper."""

from __future__ import annotations

import csv
import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from netdyn._checks import did_you_mean, flag, whole_number
from netdyn._files import PathLike, write_text
from netdyn._warn import warn
from netdyn.checks import latex, word
from netdyn.errors import ModelError
from netdyn.families.contrasts import baselines_that_differ
from netdyn.families.explained import explain_different_data
from netdyn.results import InferenceData
from netdyn.results.fits import require_fit
from netdyn.results.summaries import ODDS_RATIO, RATE_RATIO, interval_columns, percent, tails
from netdyn.results.tables import html_table

_STARS = {0.001: "***", 0.01: "**", 0.05: "*"}
_STARS_NOTE = "* p < 0.05, ** p < 0.01, *** p < 0.001."
# In a table of odds ratios, what follows the label of a row that holds something else.
_MARKS = {ODDS_RATIO: "", RATE_RATIO: " (rate ratio)", "estimate": " (estimate)"}
_LINE = 88  # characters, as in the notes of a printed fit
_FIGURES = {
    "overall_convergence": "Overall convergence ratio",
    "log_likelihood": "Log likelihood",
    "aic": "AIC",
    "bic": "BIC",
}


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~$&])", r"\\\1", latex.one_line(text))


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


class _Cell(NamedTuple):
    """One parameter of one model, as text."""

    value: str
    stars: str
    error: str  # a standard error or an interval, in its brackets


class Comparison:
    """What `nd.compare` makes. Each format is returned, and saved if there is a `path`."""

    # The defaults are for a pickle from before these options.
    _level: float | None = None  # of the intervals that stand in place of the standard errors
    _shows_ratios = False
    _wording: Mapping[str, str | None] = {}  # the user's own, by row; None leaves a row out

    def __init__(
        self,
        fits: Mapping[str, InferenceData],
        digits: int,
        stars: bool,
        level: float | None = None,
        shows_ratios: bool = False,
        wording: Mapping[str, str | None] | None = None,
    ) -> None:
        self._fits, self._digits, self._stars = dict(fits), digits, stars
        self._level, self._shows_ratios = level, shows_ratios
        self._tables = {
            name: fit.summary(level or 0.95).assign(fixed=fit.estimates["fixed"].values)
            for name, fit in fits.items()
        }
        self._labels = _merged([table.index.tolist() for table in self._tables.values()])
        self._wording = dict(wording or {})
        rows = [*self._labels, *_FIGURES.values()]
        for label in self._wording.keys() - rows:
            raise ModelError(f"The table has no row {label!r}.{did_you_mean(label, rows)}")
        self._labels = [label for label in self._labels if self._worded(label) is not None]
        if not self._labels:
            raise ModelError("labels leaves out every parameter.")
        if shows_ratios and not self._ratios():
            raise ModelError(
                "No parameter of these fits has an odds ratio or a rate ratio. Use intervals=True."
            )

    def _worded(self, label: str) -> str | None:
        return self._wording.get(label, label)

    def _by_variable(self) -> list[str]:
        """Return the labels with each dependent variable's rates beside its effects."""
        variables: dict[Any, str] = dict.fromkeys(self._labels, "")
        for fit in self._fits.values():
            if "variable" in fit.estimates:
                variables |= fit.estimates["variable"].to_series().to_dict()
        order = list(dict.fromkeys(variables[label] for label in self._labels))
        return sorted(self._labels, key=lambda label: order.index(variables[label]))

    def _ratios(self) -> list[str]:
        """Return the kinds of ratio that are asked for, and that any of the fits has."""
        kinds = (ODDS_RATIO, RATE_RATIO) if self._shows_ratios else ()
        return [kind for kind in kinds if any(kind in table for table in self._tables.values())]

    def _ends(self, column: str) -> list[str]:
        """Return the names of the columns with the interval of another, if intervals are shown."""
        ends = interval_columns(self._level) if self._level else []
        return ends if column == "estimate" else [f"{column}_{end}" for end in ends]

    def to_frame(self) -> pd.DataFrame:
        """Return each model's `estimate`, `std_error`, `p_value`, and any intervals and ratios."""
        index = pd.Index(self._labels, name="parameter")
        columns = ["estimate", "std_error", "p_value", *self._ends("estimate")]
        columns += [name for kind in self._ratios() for name in (kind, *self._ends(kind))]
        parts = {name: t.reindex(index=index, columns=columns) for name, t in self._tables.items()}
        return pd.concat(parts, axis=1, names=["model", None])

    def _number(self, value: float, error: float = 0.0) -> str:
        """Return a number as text. One near 0 gets an exponent, unless its `error` is larger."""
        unit = 10.0**-self._digits
        is_tiny = 0 < abs(value) < unit and not error >= unit
        is_huge = self._shows_ratios and abs(value) >= 1e7
        return f"{value:.1e}" if is_tiny or is_huge else f"{value:z.{self._digits}f}"

    def _shown(self, label: str) -> str:
        """Return the column that a row shows: a ratio only if it is one in every model."""
        tables = [table for table in self._tables.values() if label in table.index]
        for kind in self._ratios():
            if all(kind in table and pd.notna(table.at[label, kind]) for table in tables):
                return kind
        return "estimate"

    def _cell(self, table: pd.DataFrame, label: str, column: str) -> _Cell:
        if label not in table.index:
            return _Cell("", "", "")
        row: Any = table.loc[label]
        p_value, error = row.get("p_value", math.nan), row["std_error"]
        stars = next((s for limit, s in _STARS.items() if self._stars and p_value < limit), "")
        names = [column, *self._ends(column)]
        # A ratio near 0 is a large effect, whose digits matter whatever its error.
        value, *ends = (self._number(row[n], error if column == "estimate" else 0) for n in names)
        if row["fixed"] or math.isnan(error):
            return _Cell(value, stars, "(fixed)" if row["fixed"] else "")
        return _Cell(value, stars, f"[{', '.join(ends)}]" if ends else f"({self._number(error)})")

    def _body(self) -> list[tuple[str, list[_Cell]]]:
        rows = []
        for label in self._by_variable():
            column = self._shown(label)
            cells = [self._cell(table, label, column) for table in self._tables.values()]
            mark = _MARKS[column] if self._shows_ratios else ""
            rows.append((f"{self._worded(label)}{mark}", cells))
        return rows

    def _footer(self) -> list[list[str]]:
        attrs = [fit.attrs for fit in self._fits.values()]
        rows = [
            [text, *(f"{own[key]:.2f}" if key in own else "" for own in attrs)]
            for key, title in _FIGURES.items()
            if any(key in own for own in attrs) and (text := self._worded(title)) is not None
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

    def _have_different_data(self) -> bool:
        fits = [fit for fit in self._fits.values() if "aic" in fit.attrs]
        return len(fits) > 1 and explain_different_data(fits)

    @property
    def _note(self) -> str:
        note, key = "Standard errors in parentheses.", "log_likelihood_is_relative"
        if self._level:
            note = f"{percent(self._level)} intervals in brackets."
        if self._shows_ratios:
            note = f"Odds ratios, unless a row says otherwise. {note}"
        if self._stars:
            note += f" {_STARS_NOTE}"
        if any(table["estimate"].eq(-math.inf).any() for table in self._tables.values()):
            shown = "An odds ratio of 0" if self._shows_ratios else "An estimate of -inf"
            note += f" {shown} without an error means that no such tie was observed or allowed."
        if relative := [name for name, fit in self._fits.items() if fit.attrs.get(key)]:
            note += (
                f" The log likelihood, AIC and BIC of {', '.join(relative)} are relative: compare "
                "them only under the same constraints and offsets."
            )
        if self._have_different_data():
            note += " The models were fitted to different data, so AIC and BIC are not comparable."
        return note

    def __repr__(self) -> str:
        header, *rows = self._rows()
        table = pd.DataFrame([row[1:] for row in rows], [row[0] for row in rows], header[1:])
        note = self._note
        if len(note) > _LINE:  # the key to the stars must not be broken
            parts = note.partition(_STARS_NOTE)
            note = "\n".join(textwrap.fill(part.strip(), _LINE) for part in parts if part)
        return f"{table.to_string()}\n\n{note}"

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
        return _saved(
            latex.tabular(list(self._fits), self._body(), self._footer(), self._note), path
        )

    def to_docx(self, path: PathLike | None = None) -> Any:
        """Return a Word document with the table, as an object of python-docx (the extra "word")."""
        header, *rows = self._rows()
        size = len(self._labels)
        return word.saved(word.document(header, rows[:size], rows[size:], self._note), path)

    def to_csv(self, path: PathLike | None = None) -> str:
        """Return the numbers in full. A name that begins like a formula gets an apostrophe."""
        frame, text = self.to_frame(), io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["parameter", *(_as_text(" ".join(pair)) for pair in frame.columns)])
        for label, values in zip(self._labels, frame.to_numpy().tolist(), strict=True):
            name = _as_text(self._worded(label) or "")
            writer.writerow([name, *("" if math.isnan(v) else v for v in values)])
        padding = [""] * (frame.shape[1] // len(self._fits) - 1)
        for title, *cells in self._footer():
            writer.writerow(
                [_as_text(title), *(part for cell in cells for part in (cell, *padding))]
            )
        return _saved(text.getvalue(), path, "utf-8-sig")  # Excel needs the mark


def compare(
    *fits: InferenceData | Sequence[InferenceData] | Mapping[str, InferenceData],
    names: Sequence[str] | None = None,
    digits: int = 3,
    stars: bool = True,
    intervals: bool = False,
    odds_ratios: bool = False,
    level: float | None = None,
    labels: Mapping[str, str | None] | None = None,
) -> Comparison:
    """Set fits side by side, with their parameters matched by label.

    The result prints as a table, and has `to_frame`, `to_docx`, `to_latex`, `to_html`,
    `to_markdown` and `to_csv`.

    Parameters
    ----------
    names
        The columns' headings. One dict of fits by heading can stand for both.
    intervals
        Whether the intervals of `fit.summary()` stand in place of the standard errors.
    odds_ratios
        Whether to show odds ratios, with their intervals. The label of a row that has a rate
        ratio, or only an estimate, says so.
    level
        That of the intervals, by default 0.95. Giving it asks for intervals.
    labels
        Your own words for rows, by their labels. None leaves a row out.
    """
    if len(fits) == 1 and isinstance(fits[0], dict):
        names, fits = list(fits[0]) if names is None else names, tuple(fits[0].values())
    elif len(fits) == 1 and isinstance(fits[0], list | tuple):
        fits = tuple(fits[0])
    if labels is not None and not (
        isinstance(labels, Mapping) and all(isinstance(t, str | None) for t in labels.values())
    ):
        raise ModelError('labels must be a dict of text or None, such as {"density": "Outdegree"}.')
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
    intervals, odds_ratios = flag(intervals, "intervals"), flag(odds_ratios, "odds_ratios")
    if level is not None:
        tails(level)
    elif intervals or odds_ratios:
        level = 0.95
    return Comparison(named, digits, stars, level, odds_ratios, labels)
