"""Makes the model of RSiena's effects and options, with what RSiena decides from the data."""

from __future__ import annotations

from itertools import permutations
from typing import Any

from netdyn._checks import listed
from netdyn._warn import warn
from netdyn.data.groups import Data
from netdyn.effects.base import Effect
from netdyn.errors import ModelError
from netdyn.saom import SAOM, SDE, AtLeastOne, Coevolution, Disjoint, Nested
from netdyn.saom.model.constraints import Constraint
from netdyn.saom.model.functions import Direction, by_function
from netdyn.saom.model.layout import rate_label
from netdyn.siena.saved.algorithm import AGREEMENTS, ModelOptions
from netdyn.siena.saved.data import NETWORKS, SavedData
from netdyn.siena.saved.effects import Row

# By RSiena's flags uponly and downonly, both of which a period without any change has.
_DIRECTIONS: dict[tuple[bool, bool], Direction] = {
    (False, False): None,
    (True, False): "increase",
    (False, True): "decrease",
    (True, True): "constant",
}


def _directions(data: SavedData, name: str) -> list[Direction]:
    variables = (group["depvars"][name] for group in data.groups)
    flags = (
        zip(v.attribute("uponly").flags, v.attribute("downonly").flags, strict=True)
        for v in variables
    )
    return [_DIRECTIONS[pair] for group in flags for pair in group]


def _constraints(data: SavedData) -> list[Constraint]:
    """Return the rules that hold between two networks in all groups."""

    def holds(rule: str, first: str, second: str) -> bool:
        is_joint = "sienaGroup" in data.saved.classes
        table = data.saved.attribute(f"all{rule[0].upper()}{rule[1:]}" if is_joint else rule)
        return (f"{first},{second}", True) in zip(table.names, table.flags, strict=True)

    names, found = list(data.variables), list[Constraint]()
    for first, second in permutations(names, 2):
        if holds("higher", first, second):
            found.append(Nested(second, first))
        if names.index(first) < names.index(second):
            rules = {"disjoint": Disjoint, "atLeastOne": AtLeastOne}
            found += [
                make(first, second) for rule, make in rules.items() if holds(rule, first, second)
            ]
    return found


def _options(
    data: SavedData, name: str, given: ModelOptions, refusals: list[str]
) -> dict[str, Any]:
    """Return the options of one variable's `SAOM`."""
    options: dict[str, Any] = {"only": _directions(data, name)}
    if data.variables[name].attribute("type").text not in NETWORKS:
        is_absorbing = given.of("behModelType", name, 1) == 2
        return options | {"boundary": "absorbing" if is_absorbing else "standard"}
    model_type = int(given.of("modelType", name, 1))
    if model_type not in (1, *AGREEMENTS):
        refusals.append(f"modelType {model_type} of the network {name!r}")
    elif data.is_undirected(name):  # RSiena ignores these types for any other network
        options["agreement"] = AGREEMENTS.get(model_type, "unilateral")
    if given.of("UniversalOffset", name, 0):
        refusals.append(f"the Offset of the network {name!r}")
    return options | {"max_degree": int(given.of("MaxDegree", name, 0)) or None}


def translated(rows: list[Row], refusals: list[str]) -> dict[Row, Effect]:
    """Return the effect of each row that is no period rate. `refusals` gets those without one."""
    effects = {}
    for row in rows:
        is_as_in_netdyn = row.name == "wiener" and row.is_fixed and row.value == 1
        if row.place is None and not is_as_in_netdyn:
            try:
                effects[row] = row.effect()
            except ModelError as error:
                refusals.append(f"{row.description}: {error}")
    return effects


def _variable_model(
    data: SavedData, name: str, effects: dict[Row, Effect], rates: list[Row], options: Any
) -> SAOM | SDE:
    own = {row: effect for row, effect in effects.items() if row.variable == name}
    further = [own.pop(row) for row in list(own) if row.type == "gmm"]
    fixed: dict[Any, float] = {
        rate_label(*row.place, len(data.groups) > 1): row.value
        for row in rates
        if row.variable == name and row.is_fixed and row.place
    }
    fixed |= {effect: row.value for row, effect in own.items() if row.is_fixed}
    if data.variables[name].attribute("type").text == "continuous":
        return SDE(list(own.values()), fixed=fixed)
    return SAOM(**by_function(own.values()), **options, fixed=fixed, further_statistics=further)


def _check_match(
    data: SavedData, rows: list[Row], options: ModelOptions, refusals: list[str]
) -> None:
    """Refuse effects and options that were made for other data."""
    named = [row.variable for row in rows] + [name for own in options.values() for name in own]
    if unknown := dict.fromkeys(name for name in named if name and name not in data.variables):
        refusals.append(
            f"the effects or options of {listed(unknown)}: the data's dependent variables are "
            f"{listed(data.variables)}"
        )
    periods = [(group, k) for group, waves in enumerate(data.waves) for k in range(waves - 1)]
    for name in data.variables:
        places = [row.place for row in rows if row.variable == name and row.place]
        if sorted(places) != periods:
            refusals.append(
                f"the basic rates of {name!r}: {len(places)} are included, but the data have "
                f"{len(periods)} period(s) in {len(data.waves)} group(s)"
            )


def _misfits(data: SavedData, panels: Data, effects: dict[Row, Effect]) -> list[str]:
    """Return the effects that netdyn has, but refuses for these variables."""
    refusals = []
    for row, effect in effects.items():
        try:
            alone = _variable_model(data, row.variable, {row: effect}, [], {})
            Coevolution(**{row.variable: alone})._process(
                panels, {row.variable: alone.further_statistics}
            )
        except ModelError as error:
            refusals.append(f"{row.description}: {error}")
    return refusals


def make_model(
    data: SavedData, panels: Data, rows: list[Row], given: ModelOptions | None, refusals: list[str]
) -> SAOM | SDE | Coevolution:
    """Return the model of the included rows, or raise one error with all that was refused."""
    _check_match(data, rows, given or ModelOptions(), refusals)
    rows = [row for row in rows if row.variable in data.variables]
    effects = translated(rows, refusals)
    options = {
        name: _options(data, name, given or ModelOptions(), refusals) for name in data.variables
    }
    try:
        models = {
            name: _variable_model(data, name, effects, rows, options[name]) for name in options
        }
        model = (
            Coevolution(*_constraints(data), **models) if len(models) > 1 else [*models.values()][0]
        )
        model._process(panels, {name: own.further_statistics for name, own in models.items()})
    except ModelError as error:
        refusals += _misfits(data, panels, effects) or [f"the model as a whole: {error}"]
    raise_refusals(refusals)
    if given is None and (undirected := list(filter(data.is_undirected, data.variables))):
        warn(
            f"No algorithm object was saved, so the undirected {listed(undirected)} has "
            "RSiena's default, modelType 2: one actor decides on a tie. If yours differs, or has a "
            "MaxDegree or a behModelType, save the algorithm object too."
        )
    return model


def raise_refusals(refusals: list[str]) -> None:
    """Raise the error that names all that cannot be translated, if there is any."""
    if refusals:
        lines = "".join(f"\n- {refusal.rstrip('.')}." for refusal in refusals)
        raise ModelError(f"netdyn cannot translate these parts of the saved study:{lines}")
