"""A result as a DataFrame, as text and as HTML."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from netdyn._typing import Flags

Groups = Mapping[str, xr.Dataset]
# The classes keep a notebook from reading a name's dollar signs as mathematics.
_HTML_TABLE = '<table class="tex2jax_ignore mathjax_ignore">'
_HEADERS = {
    "std_error": "s.e.",
    "p_value": "p",
    "t_convergence": "t conv.",
    "missing_information": "missing info.",
}


def _traces(stats: xr.Dataset) -> pd.DataFrame:
    """Return the mean and the standard deviation of each series of a Markov chain."""
    series: dict[str, Any] = {}
    for name, values in stats.items():
        if values.ndim == 2:
            series[str(name)] = values.values.ravel()
        else:
            for label, column in zip(values[values.dims[2]].values, values.values.T, strict=True):
                series[f"{name}[{label}]"] = column.ravel()
    table = pd.DataFrame(series)
    return pd.DataFrame({"mean": table.mean(), "sd": table.std()})


def _with_percentiles(table: pd.DataFrame, group: xr.Dataset) -> pd.DataFrame:
    """Return the table with the draws' 95% interval after the estimate and its standard error."""
    for place, share in enumerate((0.025, 0.975), 2):
        bounds = {label: np.quantile(draws, share) for label, draws in group.items()}
        table.insert(place, f"{share:.1%}", pd.Series(bounds))
    return table


def _posterior_summary(estimates: xr.Dataset, posterior: xr.Dataset) -> pd.DataFrame:
    names = ["estimate", "std_error", "mc_error", "ess", "r_hat"]
    table = pd.DataFrame({n: estimates[n].values for n in names}, estimates.indexes["parameter"])
    return _with_percentiles(table, posterior)


def _pooled_summary(estimates: xr.Dataset, testable: Flags) -> pd.DataFrame:
    """Return the table of a pooled fit, whose intervals and tests use the t distribution."""
    from scipy.special import stdtr, stdtrit

    estimate, error, df = (estimates[name].values for name in ("estimate", "std_error", "df"))
    margin, ratio = stdtrit(df, 0.975) * error, estimate / np.where(testable, error, np.nan)
    columns = {"estimate": estimate, "std_error": error}
    columns |= {"2.5%": estimate - margin, "97.5%": estimate + margin}
    columns |= {"df": df, "p_value": 2 * stdtr(df, -np.abs(ratio))}
    columns |= {name: estimates[name].values for name in ("missing_information", "mc_error")}
    return pd.DataFrame(columns, estimates.indexes["parameter"])


def summary(groups: Groups) -> pd.DataFrame:
    """Return the table of any kind of result, with a row for each parameter."""
    if list(groups) == ["diagnosis"]:
        last = groups["diagnosis"]["statistic"].isel(draw=-1, drop=True)
        return pd.DataFrame(last.to_pandas()).T
    if "estimates" not in groups and "simulated" not in groups:
        return _traces(groups["sample_stats"])
    if "estimates" not in groups:
        simulated = groups["simulated"]
        statistic = pd.DataFrame(np.concatenate(simulated["statistic"].values))
        moments = {
            "theta": simulated["theta"].values,
            "observed": groups["observed_data"]["statistic"].values,
            "mean": statistic.mean().to_numpy(),
            "sd": statistic.std().to_numpy(),
        }
        return pd.DataFrame(moments, simulated.indexes["parameter"])
    estimates = groups["estimates"]
    columns = {name: estimates[name].values for name in ("estimate", "std_error")}
    if "r_hat" in estimates:
        return _posterior_summary(estimates, groups["posterior"])
    # A period rate is positive by definition, so testing it against 0 has no meaning.
    testable = (estimates["function"].values != "period rate") & (columns["std_error"] > 0)
    if "imputations" in groups:
        return _pooled_summary(estimates, testable)
    columns["z"] = columns["estimate"] / np.where(testable, columns["std_error"], np.nan)
    columns["p_value"] = np.array([math.erfc(abs(z) / math.sqrt(2)) for z in columns["z"]])
    columns |= {name: estimates[name].values for name in ("mc_error", "t_convergence")}
    table = pd.DataFrame(columns, estimates.indexes["parameter"])
    return _with_percentiles(table, groups["bootstrap"]) if "bootstrap" in groups else table


def _cell(column: str, value: float) -> str:
    if math.isnan(value):
        return ""
    if column == "p_value":
        return f"{value:.3f}" if value >= 0.001 else "<0.001"
    if column in ("ess", "df"):
        return f"{value:.0f}"
    if column in ("z", "t_convergence", "missing_information"):
        return f"{value:z.2f}"
    return f"{value:z.3f}" if value == 0 or 0.005 <= abs(value) < 1e7 else f"{value:.2e}"


def _rows(groups: Groups) -> list[list[str]]:
    """Return the header and the body as text. A row of one cell is the heading of a section."""
    table = summary(groups).drop(columns="mc_error", errors="ignore")
    if "estimates" in groups and not groups["estimates"]["mc_error"].any():  # an exact fit
        table = table.drop(columns="t_convergence", errors="ignore")
    rows = [["", *(_HEADERS.get(column, column) for column in table.columns)]]
    estimates = groups.get("estimates")
    section = None
    for k, (label, values) in enumerate(zip(table.index, table.to_numpy(), strict=True)):
        cells = [_cell(*cell) for cell in zip(table.columns, values, strict=True)]
        if estimates is not None:
            if "group_effects" in groups and estimates["function"].values[k] == "period rate":
                continue  # the single groups' rates would bury the rest
            function = str(estimates["function"].values[k]).replace("period ", "")
            if function != section:
                rows.append([section := function])
            if estimates["fixed"].values[k]:
                cells[1] = "fixed"
        rows.append([label, *cells])
    return rows


def _notes(attrs: Mapping[str, Any]) -> list[str]:
    notes = []
    if attrs.get("converged") is False:
        faults = "; ".join(attrs["faults"])
        notes.append(f"DID NOT CONVERGE: {faults}. Do not report these estimates.")
    elif "overall_convergence" in attrs:
        notes.append(
            f"Converged: overall ratio {attrs['overall_convergence']:.2f}, "
            f"{attrs['simulations']:,} simulations, seed {attrs['seed']}."
        )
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
