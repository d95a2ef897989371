"""Tells the reader of a saved study where netdyn will not give RSiena's numbers.

The manual's page of differences from RSiena describes each row of the table here.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netdyn._checks import some_of
from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.data.groups import Groups
from netdyn.data.pair_sets import missing_pairs, structural_pairs
from netdyn.siena.saved.data import SavedData
from netdyn.siena.saved.effects import Row
from netdyn.siena.table import ENTRIES

PAGE = "the manual's page 'Differences from RSiena'"


class Study(NamedTuple):
    """A study as it was read, with the facts about its variables on which differences depend."""

    saved: SavedData
    groups: Groups
    model: Any
    has_dummies: bool

    def values(self, name: str) -> list[Floats]:
        """Return a covariate or a behaviour by group, and nothing for any other name."""
        if self.groups.kinds.get(name) == "behavior":
            return [panel.behaviors[name] for panel in self.groups.panels]
        return self.saved.covariates.get(name, [])

    def varies_by_group(self, name: str, summary: Callable[[Floats], Any]) -> bool:
        """Return whether a summary of the observed values differs between the groups."""
        observed = [table[~np.isnan(table)] for table in self.values(name)]
        summaries = [summary(values) for values in observed if values.size]
        return not all(np.allclose(own, summaries[0]) for own in summaries)

    def has_missing(self, name: str) -> bool:
        """Return whether a network, a behaviour or a covariate has missing values."""
        if self.groups.kinds.get(name) == "network":
            waves = (wave for panel in self.groups.panels for wave in panel.networks[name])
            return any(missing_pairs(wave).size for wave in waves)
        return any(np.isnan(table).any() for table in self.values(name))

    def is_behavior(self, name: str) -> bool:
        """Return whether the variable is a behaviour."""
        return self.groups.kinds.get(name) == "behavior"

    def is_two_mode(self, name: str) -> bool:
        """Return whether the variable is a two-mode network."""
        return self.groups.kinds.get(name) == "network" and self.groups.modes[name] != (0, 0)


Condition = Callable[[Row, Study], bool]


class Difference(NamedTuple):
    """What differs, and for which effects: RSiena's short names, each group with its condition."""

    text: str
    cases: dict[str, Condition]


_VARIABLE = "variable"  # stands for a dependent variable as a whole, in the place of an effect
_ANY = "any"  # stands for every effect
_SIMILARITIES = " ".join(name for name in ENTRIES if re.search("^sim(?!All)|Sim|Att", name))
# The effects on a behaviour whose creation or endowment target is known to be RSiena's.
_OF_COVARIATES = "effFrom avXAlt totXAlt avXInAlt totXInAlt avXRecAlt totXRecAlt minXAlt maxXAlt"
_AGREEING = {
    "creation": f"{_OF_COVARIATES} linear indeg outdeg".split(),
    "endow": f"{_OF_COVARIATES} linear quad indeg outdeg avAlt totAlt avInAlt totInAlt".split(),
}


def _has_ranges_by_group(row: Row, study: Study) -> bool:
    """Return whether the variable whose similarity an effect measures has several ranges."""
    return study.varies_by_group(
        row.variable if study.is_behavior(row.variable) else row.of, np.ptp
    )


def _has_limits_by_group(row: Row, study: Study) -> bool:
    is_in_steps = not study.groups.is_continuous(row.variable)
    return is_in_steps and study.varies_by_group(row.variable, lambda z: (z.min(), z.max()))


def _is_centred_twice(row: Row, study: Study) -> bool:
    reads_centre = row.name not in ("sameX", "simX")  # these compare within a group
    is_centred = study.saved.center.get(row.of, False) is not False
    is_moved = study.has_dummies and is_centred and study.varies_by_group(row.of, np.mean)
    return reads_centre and is_moved


def _has_uncentred_means(row: Row, study: Study) -> bool:
    return study.saved.center.get(row.of) is False and study.varies_by_group(row.of, np.mean)


def _has_near_values(row: Row, study: Study) -> bool:
    """Return whether two of the covariate's values differ by less than 1, rounding apart."""
    gaps = [np.diff(np.unique(table[~np.isnan(table)])) for table in study.values(row.of)]
    return any((own.round(9) < 1).any() for own in gaps)


def _has_two_modes(row: Row, study: Study) -> bool:
    return any(map(study.is_two_mode, (row.variable, row.of, row.of2)))


def _misses_values(row: Row, study: Study) -> bool:
    """Return whether a covariate or a behaviour that the effect names has missing values."""
    return any(study.has_missing(name) for name in (row.of, row.of2) if study.values(name))


def _frees_structural_values(row: Row, study: Study) -> bool:
    networks = (panel.networks.get(row.variable, ()) for panel in study.groups.panels)
    return any(
        structural_pairs(before).has(missing_pairs(after).keys()).any()
        for waves in networks
        for before, after in pairwise(waves)
        if structural_pairs(before).size
    )


def _needs_both_to_agree(row: Row, study: Study) -> bool:
    models = study.model._by_variable(study.groups)
    return bool(models[row.variable].agreement == "pair_confirmed")


DIFFERENCES = (
    Difference(
        "The groups' ranges differ, and RSiena takes a group's mean similarity on its own range. "
        "That shifts the statistic by another amount in each group, so this effect's estimate "
        "differs, and that of the density or the linear shape too",
        {_SIMILARITIES: _has_ranges_by_group},
    ),
    Difference(
        "RSiena keeps a behaviour within each group's own range, and netdyn within that of all "
        "groups, so its rates and shapes differ",
        {_VARIABLE: _has_limits_by_group},
    ),
    Difference(
        "With time dummies and several groups, RSiena centres a covariate twice, which moves the "
        "groups apart. netdyn does not, so the estimates differ",
        {_ANY: _is_centred_twice},
    ),
    Difference(
        "For an actor without alters, RSiena takes the group's own mean of an uncentred covariate, "
        "and netdyn that of all groups, so the estimates can differ",
        {
            "altDist2 altInDist2 avXAltDist2 avXInAltDist2 avTXAltDist2 avTXInAltDist2 "
            "totAXAltDist2 totAXInAltDist2 simDist2 simEgoDist2": _has_uncentred_means
        },
    ),
    Difference(
        "RSiena departs from the formula and netdyn follows it, so the estimates differ",
        {
            "avAltPop totAltPop avAltEgoX totAltEgoX avSimEgoX totSimEgoX": lambda row, study: True,
            "reciAct avSimW": lambda row, study: row.parameter == 2,
            "outActIntn": lambda row, study: row.parameter == 0,
            "sameXInPop diffXInPop": lambda row, study: (
                row.parameter in (3, 4) and study.is_behavior(row.of)
            ),
            "sameXTransTrip diffXTransTrip sameXTransRecTrip diffXTransRecTrip": _has_near_values,
            "toAny avGroupEgoX totGroupEgoX": lambda row, study: study.is_two_mode(row.variable),
        },
    ),
    Difference(
        "RSiena departs from the rule of modelType 5, and netdyn does not, so the estimates differ",
        {_VARIABLE: _needs_both_to_agree},
    ),
    Difference(
        "A tie that is missing after a structural value stays structural in RSiena, and is free in "
        "netdyn, so the estimates can differ",
        {_VARIABLE: _frees_structural_values},
    ),
    Difference(
        "The model is RSiena's, but the creation or endowment target can be another statistic, so "
        "the estimates can differ somewhat",
        {
            "transTrip2 gwdspFF gwdspFB outAct.c outTrunc outTrunc2 outMore outMore2 outMore3 "
            "outThreshold outThreshold2 outIso outInv outSqInv antiInIso antiInIso2 in2Plus "
            "in3Plus avDeg sameXCycle4 sameInXCycle4": lambda row, study: row.type in _AGREEING,
            "outAct outActSqrt inAct inActSqrt degPlus": lambda row, study: (
                row.type == "creation" or (row.type == "endow" and study.has_missing(row.variable))
            ),
            "inPop inPopSqrt": lambda row, study: (
                row.type == "endow" and study.has_missing(row.variable)
            ),
            _ANY: lambda row, study: (
                study.is_behavior(row.variable)
                and row.type in _AGREEING
                and row.name not in _AGREEING[row.type]
            ),
        },
    ),
    Difference(
        "The model is RSiena's, but missing values can count otherwise in the target, so the "
        "estimates can differ somewhat",
        {
            "altDist2 altInDist2 totInDist2 simEgoDist2 simEgoInDist2 altDist2W altInDist2W "
            "totInDist2W simEgoDist2W simEgoInDist2W homXOutAct2 sameXV sameXVInPop sameXVInPop2 "
            "avSameXAlt totSameXAlt avSameXInAlt totSameXInAlt avAltSameX "
            "totAltSameX": _misses_values,
            "totDist2 totDist2W": lambda row, study: (
                row.parameter == 2 and _misses_values(row, study)
            ),
            "sameXInPop diffXInPop": lambda row, study: (
                row.parameter in (3, 4) and _misses_values(row, study)
            ),
            "avGroupEgoX totGroupEgoX IndTies crossXOutAct jumpXTransTrip": lambda row, study: (
                study.is_behavior(row.of) and _misses_values(row, study)
            ),
            "inPopX avXAlt totXAlt sameWXClosure": lambda row, study: (
                _has_two_modes(row, study) and _misses_values(row, study)
            ),
        },
    ),
)


def _concerned(difference: Difference, rows: list[Row], study: Study) -> Iterator[str]:
    """Yield the words for each variable and each effect that the difference concerns."""

    def applies(row: Row, *keys: str) -> bool:
        cases = difference.cases.items()
        return any(holds(row, study) for names, holds in cases if set(keys) & set(names.split()))

    for name in study.saved.variables:
        if applies(Row(name, _VARIABLE, "eval"), _VARIABLE):
            yield repr(name)
    for row in rows:
        factors = [replace(factor, type=row.type) for factor in row.factors] or [row]
        if not row.place and any(applies(factor, factor.name, _ANY) for factor in factors):
            yield row.description


def warn_of_differences(rows: list[Row], study: Study) -> None:
    """Give one warning with all known differences from RSiena that these effects meet."""
    lines = [
        f"\n- {difference.text}. This concerns {some_of(found, str)}."
        for difference in DIFFERENCES
        if (found := list(_concerned(difference, rows, study)))
    ]
    if lines:
        warn(f"netdyn will not give all of RSiena's numbers here. See {PAGE}.{''.join(lines)}")
