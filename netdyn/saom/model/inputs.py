"""Which of the panel's variables an effect sees, and their constants."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any, NamedTuple

from netdyn._checks import did_you_mean, listed
from netdyn.data.groups import Groups, Kind
from netdyn.effects.base import SimpleEffect
from netdyn.effects.combinations import subject
from netdyn.effects.definition import Takes
from netdyn.effects.state import Constants
from netdyn.errors import ModelError

ACCEPTS: dict[Takes, tuple[str, tuple[Kind, ...]]] = {
    "covariate": ("a numeric covariate of actors", ("covariate", "behavior")),
    "category": ("a covariate of actors", ("covariate", "category", "behavior")),
    "dyadic": ("a dyadic covariate", ("dyadic", "network")),
    "network": ("a network", ("network",)),
    "anything": ("a variable", ("covariate", "category", "behavior", "dyadic", "network")),
}
_IS: dict[Kind, str] = {
    "covariate": "a covariate of actors",
    "category": (
        "categorical: compare its values with Same, or code it as numbers when you read it, as in "
        "codes={'sex': {'boy': 0, 'girl': 1}}, which unlike == keeps missing values missing"
    ),
    "behavior": "a behaviour",
    "dyadic": "a dyadic covariate",
    "network": "a network",
}


class Inputs(NamedTuple):
    """The names of the variable that an effect explains, of its `state.x` and of its covariates."""

    owner: str
    network: str | None
    covariates: tuple[str, ...]
    of_rate: bool = False  # whether it is a rate effect


def described(groups: Groups, name: str) -> str:
    """Return the kind of a variable in words, with its article."""
    kind, has_second_mode = groups.kinds[name], groups.modes[name][-1] > 0
    if kind == "network" and has_second_mode:
        return "a two-mode network"
    if kind == "network":
        return "an undirected network" if groups.is_undirected(name) else "a directed network"
    if kind == "dyadic":
        return (
            f"a covariate of {'actors by a second mode' if has_second_mode else 'pairs of actors'}"
        )
    if kind == "behavior":
        return "a continuous behaviour" if groups.is_continuous(name) else "a behaviour"
    return f"a covariate of {'a second mode' if has_second_mode else 'actors'}"


def _require_names(effect: SimpleEffect, groups: Groups) -> None:
    kinds = groups.kinds
    for name, takes in zip(effect._names(), effect._kinds(), strict=True):
        wanted, accepted = ACCEPTS[takes]
        if name not in kinds:
            raise ModelError(
                f"{effect!r} needs {wanted} named {name!r}, but the panel has none."
                f"{did_you_mean(name, groups.named(*accepted))} Its variables are {listed(kinds)}."
            )
        if kinds[name] not in accepted:
            raise ModelError(f"{effect!r} needs {wanted}, but {name!r} is {_IS[kinds[name]]}.")


def possible_networks(groups: Groups, modelled: Collection[str]) -> list[str]:
    """Return the networks that a behaviour's effect may mean if it names none."""
    networks = groups.named("network")
    return [name for name in networks if name in modelled] or networks


def require_one_network(effect: SimpleEffect, candidates: list[str]) -> None:
    """Refuse an effect that reads `state.x`, if that could be several networks or none."""
    if len(candidates) > 1:
        raise ModelError(f"{effect!r} needs the name of its network: {listed(candidates)}.")
    if not candidates:
        raise ModelError(f"{effect!r} needs a network, but the panel has none.")


def inputs_of(
    effect: SimpleEffect, owner: str, groups: Groups, modelled: Collection[str]
) -> Inputs:
    """Return what an effect on the variable `owner` sees."""
    _require_names(effect, groups)
    names, of_ties = list(effect._names()), subject(effect) == "network"
    named = [
        name
        for name, takes in zip(names, effect._kinds(), strict=True)
        if groups.kinds[name] == "network" and takes != "dyadic"
    ]
    if of_ties:
        if owner in named and not effect._has_formula():  # methods see it as `x`, as released
            names.remove(owner)
        return Inputs(owner, owner, tuple(names))
    of_rate = subject(effect) == "rate"
    if named:
        names.remove(named[0])
        return Inputs(owner, named[0], tuple(names), of_rate)
    candidates = (
        [owner] if groups.kinds[owner] == "network" else possible_networks(groups, modelled)
    )
    if candidates and not effect._has_formula():
        require_one_network(effect, candidates)
    return Inputs(owner, candidates[0] if len(candidates) == 1 else None, tuple(names), of_rate)


def constants_of(inputs: Inputs, groups: Groups, period: int) -> Constants:
    """Return the numbers in an effect's state, which describe `x`, `z` and the first covariate."""
    group, wave = groups.periods[period]
    fields: dict[str, Any] = {}
    if inputs.network is not None:
        fields["mean_row_distance"] = groups.mean_row_distance(inputs.network, group)
    for prefix, name in (*zip("v", inputs.covariates, strict=False), ("z", inputs.owner)):
        if groups.kinds[name] == "dyadic":
            fields["v_center"] = groups.dyadic(name, group, wave)[2]
        elif groups.kinds[name] != "network":
            scale = groups.scale(name)
            fields[f"{prefix}_center"] = float(scale.centers[group])
            fields[f"{prefix}_range"] = scale.range
            fields[f"{prefix}_mean_similarity"] = scale.mean_similarity(group)
            if prefix == "v":
                fields["v_mean_distance"] = scale.mean_distances[group]
    return Constants(groups.panels[group].n_actors, **fields)
