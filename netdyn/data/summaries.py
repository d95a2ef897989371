"""The descriptive tables of a panel, for one panel or several."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import pandas as pd

from netdyn.data.arguments import Names
from netdyn.data.panel import Panel
from netdyn.errors import DataError

Panels = Panel | Sequence[Panel] | Mapping[str, Panel]


def _by_group(data: Panels, table: Callable[[Panel], pd.DataFrame]) -> pd.DataFrame:
    """Return one panel's table, or those of several under their keys or their numbers from 1."""
    if isinstance(data, Panel):
        return table(data)
    groups = dict(enumerate(data, 1)) if isinstance(data, Sequence) else data
    is_mapping = isinstance(groups, Mapping) and len(groups) > 0
    if not (is_mapping and all(isinstance(panel, Panel) for panel in groups.values())):
        raise DataError(
            f"Expected a Panel, or a list or dict of panels, not {type(data).__name__}."
        )
    tables = {}
    for group, panel in groups.items():
        try:
            tables[group] = table(panel)
        except DataError as error:
            raise DataError(f"In group {group!r}: {error}") from error
    return pd.concat(tables.values(), keys=pd.Index(tables, tupleize_cols=False), names=["group"])


def describe(
    data: Panels, variable: Names = None, *, full: bool = False, present_only: bool = False
) -> pd.DataFrame:
    """Return `Panel.describe` of a panel, or by group for a list or dict of panels."""
    return _by_group(
        data, lambda panel: panel.describe(variable, full=full, present_only=present_only)
    )


def transitions(
    data: Panels, variable: str | None = None, *, present_only: bool = False
) -> pd.DataFrame:
    """Return `Panel.transitions` of a panel, or by group for a list or dict of panels."""
    table = _by_group(data, lambda panel: panel.transitions(variable, present_only=present_only))
    return table.fillna(0).astype(int)  # a group may lack a level of a behaviour


def autocorrelation(data: Panels, variable: Names = None, network: Names = None) -> pd.DataFrame:
    """Return `Panel.autocorrelation` of a panel, or by group for a list or dict of panels."""
    return _by_group(data, lambda panel: panel.autocorrelation(variable, network))
