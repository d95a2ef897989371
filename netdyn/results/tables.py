"""A result as text and as HTML."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from html import escape
from typing import Any

import pandas as pd
import xarray as xr

from netdyn.inference.convergence import explanation
from netdyn.results.summaries import Groups, interval_columns, summary

# The classes keep a notebook from reading a name's dollar signs as mathematics.
_HTML_TABLE = '<table class="tex2jax_ignore mathjax_ignore">'
# The columns that a fit prints, if it has them, with their headers. More would not fit in a line.
_PRINTED = {
    "estimate": "estimate",
    "std_error": "s.e.",
    **{end: end for end in interval_columns(0.95)},
    "df": "df",
    "p_value": "p",
    "t_convergence": "t conv.",
    "missing_information": "miss.",
    "ess": "ess",
    "r_hat": "r_hat",
}
_TINY = 0.005  # three decimals would show less than one digit of a smaller number


def _cell(column: str, value: float, error: float = math.nan) -> str:
    """Return a number as text. One near 0 gets an exponent, unless its `error` is larger."""
    if math.isnan(value):
        return ""
    if column == "p_value":
        return f"{value:.3f}" if value >= 0.001 else "<0.001"
    if column == "df" and value > 999:  # the t distribution is then as good as normal
        return ">999"
    if column in ("ess", "df"):
        return f"{value:.0f}"
    if column in ("t_convergence", "missing_information"):
        return f"{value:z.2f}"
    is_tiny = 0 < abs(value) < _TINY and not error >= _TINY
    return f"{value:.2e}" if is_tiny or abs(value) >= 1e7 else f"{value:z.3f}"


def _sections(estimates: xr.Dataset, is_multilevel: bool) -> dict[str, list[int]]:
    """Return the positions of the parameters under each heading, one variable after another."""
    functions = estimates["function"].values
    variables = estimates["variable"].values if "variable" in estimates else [""] * functions.size
    by_variable: dict[str, dict[str, list[int]]] = {}
    for k, (variable, function) in enumerate(zip(variables, functions, strict=True)):
        if not (is_multilevel and function == "period rate"):  # each group's would bury the rest
            heading = str(function).replace("period ", "")
            by_variable.setdefault(variable, {}).setdefault(heading, []).append(k)
    return {
        f"{variable}: {heading}" if len(by_variable) > 1 else heading: positions
        for variable, own in by_variable.items()
        for heading, positions in own.items()
    }


def _body(table: pd.DataFrame) -> list[list[str]]:
    """Return each row's label and numbers as text."""
    errors = table.get("std_error", [math.nan] * len(table))
    return [
        [label, *(_cell(*cell, error) for cell in zip(table.columns, values, strict=True))]
        for label, values, error in zip(table.index, table.to_numpy(), errors, strict=True)
    ]


def _rows(groups: Groups) -> list[list[str]]:
    """Return the header and the body as text. A row of one cell is the heading of a section."""
    table = summary(groups)
    if (estimates := groups.get("estimates")) is None:
        return [["", *table.columns], *_body(table)]
    if not estimates["mc_error"].where(~estimates["fixed"], 0).any():  # an exact fit
        table = table.drop(columns="t_convergence", errors="ignore")
    table = table[[column for column in _PRINTED if column in table]]
    rows, body = [["", *(_PRINTED[column] for column in table.columns)]], _body(table)
    for row, is_fixed in zip(body, estimates["fixed"].values, strict=True):
        if is_fixed:
            row[2] = "fixed"
    for heading, positions in _sections(estimates, "group_effects" in groups).items():
        rows += [[heading], *(body[k] for k in positions)]
    return rows


def _notes(attrs: Mapping[str, Any]) -> list[str]:
    notes = [f"Data: {attrs['fitted_to']}."] if "fitted_to" in attrs else []
    if attrs.get("converged") is False:
        notes.append(
            f"DID NOT CONVERGE: {explanation(attrs['faults'])}. Do not report these estimates."
        )
    elif "overall_convergence" in attrs:
        notes.append(
            f"Converged: overall ratio {attrs['overall_convergence']:.2f}, "
            f"{attrs['simulations']:,} simulations, seed {attrs['seed']}."
        )
    if "imputations" in attrs:
        notes.append("miss. is the fraction of missing information.")
    if attrs.get("converged") and "log_likelihood" in attrs:
        text = f"Log likelihood {attrs['log_likelihood']:.3f}"
        if error := attrs.get("log_likelihood_error"):
            text += f" (Monte Carlo error {error:.2g})"
        text += "".join(
            f", {key.upper()} {attrs[key]:.1f}" for key in ("aic", "bic") if key in attrs
        )
        notes.append(f"{text}.")
    return [*notes, *attrs.get("notes", ()), *(f"WARNING: {a}" for a in attrs.get("alarms", ()))]


def as_text(groups: Groups, attrs: Mapping[str, Any]) -> str:
    """Return a result as plain text, for a terminal."""
    rows = _rows(groups)
    widths = [max(map(len, column)) for column in zip(*(r for r in rows if r[1:]), strict=True)]
    lines = [attrs["title"], ""]
    for label, *cells in rows:
        if not cells:
            lines.append(label)
            continue
        numbers = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True))
        lines.append("  ".join(["", label.ljust(widths[0]), *numbers]).rstrip())
    return "\n".join(lines + [f"\n{textwrap.fill(note, 88)}" for note in _notes(attrs)])


def html_table(rows: list[list[str]], notes: list[str]) -> str:
    """Return a table, then its notes. A row of one cell is the heading of a section."""
    header, *body = [[escape(cell) for cell in row] for row in rows]
    left, lines = 'style="text-align:left"', [_HTML_TABLE]
    lines.append(f"<thead><tr>{''.join(f'<th>{cell}</th>' for cell in header)}</tr></thead><tbody>")
    for label, *cells in body:
        if cells:
            numbers = "".join(f'<td style="text-align:right">{cell}</td>' for cell in cells)
            lines.append(f"<tr><td {left}>{label}</td>{numbers}</tr>")
        else:
            lines.append(f'<tr><th {left} colspan="{len(header)}">{label}</th></tr>')
    lines.append("</tbody></table>")
    return "\n".join(lines + [f"<p>{escape(note)}</p>" for note in notes])


def as_html(groups: Groups, attrs: Mapping[str, Any]) -> str:
    """Return a result as HTML, for a notebook."""
    return f"<p><b>{escape(attrs['title'])}</b></p>\n{html_table(_rows(groups), _notes(attrs))}"
