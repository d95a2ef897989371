"""Makes the effect that one of RSiena's names stands for."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from itertools import product, zip_longest
from typing import Any, ParamSpec

import netdyn.effects as ef
from netdyn._checks import did_you_mean, one_of
from netdyn._printing import call_text, python_text
from netdyn.errors import ModelError
from netdyn.siena.entries import Entry
from netdyn.siena.statistic_names import SIMULTANEOUS
from netdyn.siena.table import ENTRIES

_PARAMETERS = range(5)  # those that choose among the forms of an effect
_P = ParamSpec("_P")
_FIXING = "Give the value to the model, as in nd.SAOM(..., fixed={effect: 0})."
# What to write for the arguments of includeEffects and setEffect that are no part of an effect.
_ELSEWHERE = {
    "name": 'Name the dependent variable when you add the effect: model + {"friendship": effect}.',
    "include": "Write model + effect, or model - effect.",
    "fix": _FIXING,
    "test": f"{_FIXING} nd.score_test(fit) then tests it.",
    "initialValue": f"{_FIXING} For a start value, use nd.MethodOfMoments(start={{effect: 0}}).",
    "timeDummy": "Add ef.During(effect, period=2) to the model.",
    "random": "Fit with nd.Bayes(varying=[effect]).",
}


def names() -> list[str]:
    """Return the short names that `effect` knows."""
    return sorted(ENTRIES, key=str.lower)


def _unknown(name: Any) -> ModelError:
    if isinstance(name, str) and name in ("wiener", "scale"):
        return ModelError(
            f"Leave out {name!r}: an SDE always has a scale for each period, among the period "
            "rates, and its Wiener process has the coefficient 1."
        )
    hint = did_you_mean(name, ENTRIES)
    return ModelError(
        f"netdyn has no RSiena effect named {name!r}.{hint} nd.siena.names() lists those it has."
    )


def _variables(name: str, entry: Entry, of: str | None, of2: str | None) -> list[str]:
    """Return the names of the variables in the order of netdyn's classes: the network last."""
    first: list[str] = []
    last: list[str] = []
    for (keyword, given), kind in zip_longest((("of", of), ("of2", of2)), entry.arguments):
        if given and kind is None:
            what = "second variable" if entry.arguments else "covariate or network"
            raise ModelError(f"The effect {name!r} takes no {what}, but got {given!r}.")
        if given:
            (last if kind in ("network", "own network") else first).append(given)
        elif kind not in (None, "own network", "own behavior"):
            what = "network" if kind == "network" else "covariate"
            raise ModelError(f"The effect {name!r} needs the name of a {what}: {keyword}=...")
    return first + last


def _explaining_other_arguments(make: Callable[_P, ef.Effect]) -> Callable[_P, ef.Effect]:
    """Return the function with advice, in place of a TypeError, for RSiena's other arguments."""

    @wraps(make)
    def explaining(*args: _P.args, **kwargs: _P.kwargs) -> ef.Effect:
        for keyword in kwargs:
            # Without a positional argument, name= is the effect's own name.
            if keyword in _ELSEWHERE and (args or keyword != "name"):
                raise ModelError(f"Leave out RSiena's {keyword}= here. {_ELSEWHERE[keyword]}")
        return make(*args, **kwargs)

    return explaining


def _either(own: str | None, as_in_rsiena: str | None, keywords: str) -> str | None:
    """Return the variable that one of two equivalent arguments names."""
    if own and as_in_rsiena:
        raise ModelError(f"{keywords} mean the same. Give only one.")
    return own or as_in_rsiena


@_explaining_other_arguments
def effect(
    name: str,
    of: str | None = None,
    parameter: float | None = None,
    type: str = "eval",
    *,
    of2: str | None = None,
    interaction1: str | None = None,
    interaction2: str | None = None,
) -> ef.Effect:
    """Return the effect that RSiena knows by a short name, with RSiena's scaling and target.

    Parameters
    ----------
    name
        The short name, such as ``"transTrip"``.
    of
        The covariate or network that RSiena calls ``interaction1``.
    parameter
        RSiena's internal effect parameter. None is RSiena's default.
    type
        ``"eval"`` for the objective function, ``"creation"`` or ``"endow"`` for the
        gratification function, ``"rate"``, or ``"gmm"`` for a further statistic in
        `MethodOfMoments`.
    of2
        The second variable, which RSiena calls ``interaction2``. The network that acts on a
        behaviour need not be named if the panel has only one.
    interaction1, interaction2
        RSiena's names for `of` and `of2`.
    """
    of = _either(of, interaction1, "of= and interaction1=")
    of2 = _either(of2, interaction2, "of2= and interaction2=")
    one_of(type, ("eval", "creation", "endow", "rate", "gmm"), "type")
    if isinstance(name, str) and name.endswith(SIMULTANEOUS):
        return ef.Simultaneous(
            effect(name.removesuffix(SIMULTANEOUS), of, parameter, type, of2=of2)
        )
    if not isinstance(name, str) or name not in ENTRIES:
        raise _unknown(name)
    entry = ENTRIES[name]
    variables = _variables(name, entry, of, of2)
    if not (parameter is None or isinstance(parameter, int | float)):
        raise ModelError(f"The parameter of {name!r} must be a number, not {parameter!r}.")
    # RSiena lists a parameter of 0 or 1 for effects that make no use of it.
    if entry.parameter is None and parameter not in (None, 0, 1):
        raise ModelError(f"The effect {name!r} takes no parameter, but got {parameter!r}.")
    options = entry.options
    if entry.parameter is not None:
        value = entry.parameter.default if parameter is None else parameter
        options = options | entry.parameter.options(value)
    make: Any = entry.family
    made: ef.Effect = make(*variables, **options)

    if isinstance(made, ef.RateEffect) != (type == "rate"):
        needed = "'rate'" if type != "rate" else "'eval', 'creation' or 'endow'"
        raise ModelError(f"The effect {name!r} has type {needed}, not {type!r}.")
    if type == "creation":
        return ef.Creation(made, target="end")
    return ef.Maintenance(made) if type == "endow" else made


def _departure_text(departure: Any, prefixed: bool) -> str:
    """Return the call of `effect` for one of the classes that have no other public name."""
    variables = (None, *departure._names())
    for name in (name for name, entry in ENTRIES.items() if entry.family is type(departure)):
        for parameter, of2, of in product((None, *_PARAMETERS), variables, variables):
            with suppress(ModelError):
                if effect(name, of, parameter, of2=of2) == departure:
                    given = {"of": of, "of2": of2, "parameter": parameter}
                    kwargs = {key: value for key, value in given.items() if value is not None}
                    return call_text("nd.siena.effect", [name], kwargs, prefixed)
    module = type(departure).__module__.replace("netdyn", "nd", 1)
    args, kwargs = departure._call
    return call_text(f"{module}.{type(departure).__name__}", args, kwargs, prefixed)


for _entry in ENTRIES.values():
    if _entry.family.__module__.startswith("netdyn.siena."):
        python_text.register(_entry.family, _departure_text)
