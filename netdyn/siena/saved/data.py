"""Makes panels of RSiena's data object."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from netdyn._typing import Floats
from netdyn._warn import warn
from netdyn.data import Continuous, Panel, TwoMode, Undirected
from netdyn.errors import DataWarning
from netdyn.siena.saved.composition import with_absences
from netdyn.siena.saved.objects import RValue

NETWORKS = ("oneMode", "bipartite")  # RSiena's types of dependent variable that are networks
_DIGITS = 13  # of a covariate's largest value, which survive RSiena's centring and its undoing


def groups_of(data: RValue) -> list[RValue]:
    """Return the data object of each group."""
    return data.members if "sienaGroup" in data.classes else [data]


def _node_sets(group: RValue) -> dict[str, RValue]:
    return {nodes.attribute("nodeSetName").text: nodes for nodes in group["nodeSets"].members}


def _require_consistent_sizes(group: RValue) -> None:
    """Refuse sizes that contradict each other, before anything of those sizes is made."""
    sizes = {name: nodes.numbers.size for name, nodes in _node_sets(group).items()}
    for name, variable in group["depvars"].items:
        sets, is_sparse = variable.attribute("nodeSet").texts, variable.attribute("sparse").flag()
        rows, columns, waves = variable.attribute("netdims").integers
        is_network = variable.attribute("type").text in NETWORKS
        wanted = (
            sizes[sets[0]],
            sizes[sets[-1]] if is_network else 1,
            *group["observations"].integers,
        )
        held = len(variable.members) if is_sparse else variable.attribute("dim").integers[-1]
        if (rows, columns, waves) != wanted or held != waves:
            raise ValueError(f"{name!r} does not fit its node sets and waves")


def _sparse_matrix(matrix: RValue, shape: tuple[int, ...]) -> Any:
    """Return a matrix of the package Matrix that is held as triples, the form that RSiena takes."""
    if tuple(matrix.attribute("Dim").integers) != shape:
        raise ValueError("a sparse matrix does not fit its node sets")
    rows, columns = (matrix.attribute(axis).numbers.astype(np.int64) for axis in "ij")
    values = matrix.attribute("x").numbers if matrix.attribute("x") else np.ones(rows.size)
    result = sparse.coo_array((values, (rows, columns)), shape)
    is_symmetric = matrix.classes[0][1] == "s"  # then it lists one triangle
    return result + sparse.triu(result, 1).T + sparse.tril(result, -1).T if is_symmetric else result


def _matrices(variable: RValue, shape: tuple[int, ...]) -> list[Any]:
    """Return a network or a dyadic covariate as one matrix a wave."""
    if variable.attribute("sparse").flag():
        return [_sparse_matrix(matrix, shape) for matrix in variable.members]
    return list(np.moveaxis(np.atleast_3d(variable.numbers), -1, 0))


def _covariates(group: RValue) -> dict[str, RValue]:
    return dict(group["cCovars"].items + group["vCovars"].items)


def _subtracted_mean(parts: list[RValue]) -> float:
    """Return what RSiena has subtracted from a covariate: its mean over all groups, or nothing."""
    if not parts[0].attribute("centered").flag(True):
        return 0.0
    if len(parts) == 1:
        return float(parts[0].attribute("mean").numbers[0])
    total, count = (
        sum(part.attribute(name).numbers[0] for part in parts)
        for name in ("vartotal", "nonMissingCount")
    )
    return float(total / count)


def _uncentred(values: Floats, mean: float) -> Floats:
    if mean == 0:
        return values
    largest = np.nanmax(np.abs(values), initial=abs(mean))
    return np.asarray(np.round(values + mean, _DIGITS - int(np.ceil(np.log10(largest)))) + 0.0)


def _is_constant(covariate: RValue) -> bool:
    """Return whether it was a constant covariate, which RSiena repeats for a group's periods."""
    values = covariate.numbers.reshape(len(covariate.numbers), -1)
    repeats = np.array_equal(values, values[:, [0] * values.shape[1]], equal_nan=True)
    counted = covariate.attribute("nonMissingCount").integers
    return repeats and counted in ([], [np.count_nonzero(~np.isnan(values[:, 0]))])


def _has_imputations(variable: RValue) -> bool:
    return bool(variable.attribute("imputationValues") and np.isnan(variable.numbers).any())


class SavedData:
    """RSiena's data as the arguments of a panel for each group. `refusals` gets what has none."""

    def __init__(self, data: RValue, refusals: list[str]) -> None:
        self.saved, self.groups, self._refusals = data, groups_of(data), refusals
        self.variables = dict(self.groups[0]["depvars"].items)
        self.waves = [group["observations"].integers[0] for group in self.groups]
        for group in self.groups:
            _require_consistent_sizes(group)
        self._actor_set = next(iter(self.variables.values())).attribute("nodeSet").text
        self._second_sets = {
            variable.attribute("nodeSet").texts[1]
            for variable in self.variables.values()
            if variable.attribute("type").text == "bipartite"
        } - {self._actor_set}
        self.center: dict[str, bool | float] = {}
        self.covariates: dict[str, list[Floats]] = {}  # by group, as they were before centring
        for name in _covariates(self.groups[0]):
            self._add_covariate(name, [_covariates(group)[name] for group in self.groups])

    def _add_covariate(self, name: str, parts: list[RValue]) -> None:
        mean = _subtracted_mean(parts)
        tables = [_uncentred(part.numbers, mean) for part in parts]
        if all(map(_is_constant, parts)):
            tables = [table.reshape(len(table), -1)[:, 0] for table in tables]
        self.covariates[name] = tables
        self.center[name] = parts[0].attribute("centered").flag(True)
        own_mean = np.nanmean(np.concatenate([table.ravel() for table in tables]))
        if self.center[name] and not np.isclose(own_mean, mean, rtol=1e-10, atol=1e-12):
            self.center[name] = mean

    def is_undirected(self, name: str) -> bool:
        """Return whether RSiena has found a network to be symmetric in all waves and groups."""
        return all(group["depvars"][name].attribute("symmetric").flag() for group in self.groups)

    def _labels(self, group: RValue, node_set: str) -> list[Any]:
        """Return the names of a set's nodes, or else their numbers."""
        nodes = _node_sets(group)[node_set]
        choices = [nodes.names]
        for variable in group["depvars"].members:
            is_sparse = variable.attribute("sparse").flag()
            axes = variable.members[0].attribute("Dimnames") if is_sparse else None
            names = (axes or variable.attribute("dimnames")).members
            sets = variable.attribute("nodeSet").texts
            choices += [
                axis.texts for axis, own in zip(names, sets, strict=False) if own == node_set
            ]
        size = nodes.numbers.size
        usable = (names for names in choices if len(set(names) - {""}) == size == len(names))
        return next(usable, list(range(size)))

    def _second_modes(self, group: RValue) -> dict[str, dict[str, Any]]:
        """Return the arguments of `TwoMode` by node set. Equal labels would make two sets one."""
        labels = {name: self._labels(group, name) for name in self._second_sets}
        if len(set(map(frozenset, labels.values()))) < len(labels):
            labels = {name: [f"{name} {node}" for node in own] for name, own in labels.items()}
        return {
            name: {"nodes": own, "covariates": {}, "dyadic": {}} for name, own in labels.items()
        }

    def _refuse(self, what: str) -> None:
        if what not in self._refusals:
            self._refusals.append(what)

    def _is_placed(self, name: str, variable: RValue, is_of_actors: bool) -> bool:
        """Return whether a panel has a place for a variable on these node sets, or refuse it."""
        sets = variable.attribute("nodeSet").texts
        if sets[-1] not in (self._actor_set, *self._second_sets):
            reason = "which is not the second mode of any dependent network"
            self._refuse(f"the variable {name!r} on the node set {sets[-1]!r}, {reason}")
        elif is_of_actors and sets[0] != self._actor_set:
            reason = f"since a panel has one set of actors, here {self._actor_set!r}"
            self._refuse(f"the variable {name!r} of the node set {sets[0]!r}, {reason}")
        else:
            if _has_imputations(variable) and sets[0] != self._actor_set:
                self._refuse(f"the imputationValues of {name!r}, a covariate of a second mode")
            return True
        return False

    def _behavior(self, name: str, variable: RValue) -> Any:
        values = variable.numbers[:, 0]
        if variable.attribute("type").text == "continuous":
            return Continuous(values)
        if not np.array_equal(values, values.round(), equal_nan=True):
            warn(
                f"The behaviour {name!r} has fractions, which are rounded as in RSiena.",
                DataWarning,
            )
        return values.round()

    def _composition(self, group: RValue) -> dict[str, Any]:
        arguments: dict[str, Any] = {}
        for name, change in group["compositionChange"].items:
            if self._is_placed(name, change, is_of_actors=True):
                arguments["presence"] = [times.numbers for times in change.members]
                (option,) = change.attribute("ccOption").integers
                arguments["absent_ties"] = "implied" if option == 1 else "missing"
        return arguments

    def _imputed(self, number: int, own: Mapping[str, Any]) -> dict[str, Floats]:
        """Return the imputationValues of a group's behaviours, and of its actors' covariates."""
        group, imputed = self.groups[number], {}
        for name, variable in [*_covariates(group).items(), *group["depvars"].items]:
            if not _has_imputations(variable):
                continue
            values = variable.attribute("imputationValues").numbers
            if name in own["covariates"]:
                stored = own["covariates"][name]
                mean = _subtracted_mean([_covariates(other)[name] for other in self.groups])
                table = _uncentred(values, mean).reshape(len(stored), -1)
                imputed[name] = table[:, 0] if stored.ndim == 1 else table[:, : stored.shape[1]]
            elif name in own["behaviors"]:
                is_discrete = variable.attribute("type").text == "behavior"
                imputed[name] = values.round() if is_discrete else values
        return imputed

    def _panel(self, number: int, further: Mapping[str, list[Floats]]) -> Panel:
        group = self.groups[number]
        actors, modes = self._labels(group, self._actor_set), self._second_modes(group)
        own: dict[str, Any] = {"networks": {}, "behaviors": {}, "covariates": {}, "dyadic": {}}
        holders, center = modes | {self._actor_set: own}, {}

        def matrices(variable: RValue) -> list[Any]:
            receivers = holders[variable.attribute("nodeSet").texts[-1]].get("nodes", actors)
            return _matrices(variable, (len(actors), len(receivers)))

        for name, variable in _covariates(group).items():
            if self._is_placed(name, variable, is_of_actors=False):
                holder = holders[variable.attribute("nodeSet").text]
                holder["covariates"][name] = self.covariates[name][number]
                center[name] = self.center[name]
        own["covariates"] |= {name: tables[number] for name, tables in further.items()}
        for name, variable in group["dycCovars"].items + group["dyvCovars"].items:
            if self._is_placed(name, variable, is_of_actors=True):
                holder = holders[variable.attribute("nodeSet").texts[-1]]
                holder["dyadic"][name] = matrices(variable)[: self.waves[number] - 1]
                center[name] = variable.attribute("centered").flag(True)
        for name, variable in group["depvars"].items:
            kind, sets = variable.attribute("type").text, variable.attribute("nodeSet").texts
            if variable.attribute("settingsinfo") or variable.attribute("settings"):
                self._refuse(f"the settings of the network {name!r}")
            if not self._is_placed(name, variable, is_of_actors=True):
                continue
            if kind not in NETWORKS:
                own["behaviors"][name] = self._behavior(name, variable)
                continue
            waves = matrices(variable)
            for change in group["compositionChange"].members:
                if change.attribute("nodeSet").text == self._actor_set:
                    waves = with_absences(waves, change, kind == "oneMode")
            if kind == "bipartite":
                own["networks"][name] = TwoMode(waves, **modes[sets[1]])
            else:
                own["networks"][name] = Undirected(waves) if self.is_undirected(name) else waves
        own["imputed"] = self._imputed(number, own)
        labels = None if actors == list(range(len(actors))) else actors
        return Panel(**own, **self._composition(group), actors=labels, center=center)

    def panels(self, further: Mapping[str, list[Floats]]) -> Panel | list[Panel]:
        """Return the panel, or a list for groups, with further covariates by name and group."""
        panels = [self._panel(number, further) for number in range(len(self.groups))]
        return panels if "sienaGroup" in self.saved.classes else panels[0]
