"""A searchable table of the effects that apply to a panel."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from itertools import product
from typing import Any, get_args, get_type_hints

import pandas as pd

import netdyn.effects as ef
from netdyn.data.groups import Data, Groups
from netdyn.effects.base import SimpleEffect
from netdyn.effects.combinations import subject
from netdyn.effects.family import Family
from netdyn.errors import ModelError
from netdyn.saom.model.applicability import SUITABLE, applies
from netdyn.siena.lookup import effect as by_name
from netdyn.siena.table import ENTRIES

_COLUMNS = ["variable", "function", "label", "siena", "description", "effect"]


def find_effects(data: Data, search: str = "") -> pd.DataFrame:
    """Return a table of the built-in effects that apply to a panel.

    It has a row for each dependent `variable` and effect, with each choice of the variables that
    the effect names. `function` says whether the effect belongs in the objective or the rate
    function, `siena` is RSiena's name if it has one, and `effect` is ready to go in a model.

    Parameters
    ----------
    data
        A panel, or a list of panels.
    search
        Words that must all occur in the label, the description or RSiena's name, in any case.
        An effect with exactly that name in RSiena comes first.
    """
    if not isinstance(search, str):
        raise ModelError(f"find_effects searches for words, not for {search!r}.")
    groups = Groups(data)
    rows = []
    for variable in groups.named("network", "behavior"):
        named = [
            pair for pair in _named_effects(groups, variable) if applies(pair[1], groups, variable)
        ]
        listed = {effect for _, effect in named}
        others = [("", e) for e in _other_effects(groups, variable) if e not in listed]
        for name, effect in named + [pair for pair in others if applies(pair[1], groups, variable)]:
            function = "rate" if subject(effect) == "rate" else "objective"
            description = _description(effect)
            text = f"{name} {effect.label} {effect.label.replace('_', ' ')} {description}".lower()
            if all(word in text for word in search.lower().split()):
                rows.append((variable, function, effect.label, name, description, effect))
    rows.sort(key=lambda row: bool(search) and row[3].lower() != search.strip().lower())
    return pd.DataFrame(rows, columns=_COLUMNS)


def _description(effect: SimpleEffect) -> str:
    """Return the first sentence on the effect, or on the one of which it is RSiena's version."""
    cls = next(cls for cls in type(effect).__mro__ if cls.__name__ in ef.__all__)
    return (cls.__doc__ or "").partition("\n")[0]


def _choices(groups: Groups, variable: str, kind: str) -> list[Any]:
    """Return the names that an argument may have. A network's own rate needs none."""
    if kind == "own behavior":
        return [None]
    if kind == "own network":
        return [None] if groups.kinds[variable] == "network" else groups.named("network")
    if kind in ("covariate", "category"):
        return groups.named(*SUITABLE["category"])
    return groups.named("dyadic" if kind == "dyadic" else "network")


def _named_effects(groups: Groups, variable: str) -> Iterator[tuple[str, Any]]:
    """Yield each of RSiena's effects, with its default parameter, for all suitable variables."""
    for name, entry in ENTRIES.items():
        kind = "rate" if issubclass(entry.family, ef.RateEffect) else "eval"
        for names in product(*(_choices(groups, variable, k) for k in entry.arguments)):
            of, of2 = (*names, None, None)[:2]
            yield name, by_name(name, of, type=kind, of2=of2)


def _other_effects(groups: Groups, variable: str) -> Iterator[SimpleEffect]:
    """Yield every built-in class with its default options, for all suitable variables."""
    for cls in (getattr(ef, name) for name in ef.__all__):
        if not (inspect.isclass(cls) and issubclass(cls, SimpleEffect)):
            continue
        if issubclass(cls, Family):
            kinds: list[str] = list(cls._variables[: cls._required])
        elif cls._takes == "anything":  # a base class for users
            continue
        else:
            kinds = [] if cls._takes == "nothing" else [cls._takes]
        is_optional = not issubclass(cls, Family) or cls._least_variables() < len(kinds)
        if kinds[-1:] == ["network"] and is_optional:
            kinds[-1] = "own network"
        for names in product(*(_choices(groups, variable, kind) for kind in kinds)):
            for options in _required_options(cls):
                yield cls(*filter(None, names), **options)


def _required_options(cls: Any) -> list[dict[str, Any]]:
    """Return every choice of the options that have no default."""
    hints = get_type_hints(cls.__init__)
    choices = {
        name: get_args(hints[name])
        for name, parameter in inspect.signature(cls).parameters.items()
        if parameter.default is parameter.empty and get_args(hints[name])
    }
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]
