"""Which parameters of an actor-oriented model are logarithms of odds ratios or of rate ratios."""

from __future__ import annotations

from collections.abc import Mapping

import xarray as xr

from netdyn.effects.parameters import unwrapped
from netdyn.effects.rates import LinearDegreeRate
from netdyn.results.summaries import NO_RATIO, ODDS_RATIO, RATE_RATIO
from netdyn.saom.model.functions import Drift, Specification


def _is_linear_rate(label: str, model: Specification) -> bool:
    """Return whether a rate parameter, perhaps of one period or group, is linear in a degree."""
    return any(
        f"{label}, ".startswith(f"{effect.label}, ")
        for effect in model.rate
        if isinstance(unwrapped(effect)._monomials()[0].factors[0], LinearDegreeRate)
    )


def ratio_kinds(
    estimates: xr.Dataset, models: Mapping[str, Specification], prefixed: bool
) -> list[str]:
    """Return for each row of a fit's estimates what the exponential of its parameter is."""

    def kind(label: str, variable: str, function: str) -> str:
        model = models[variable]
        if function in ("objective", "gratification"):
            return NO_RATIO if isinstance(model, Drift) else ODDS_RATIO
        own = label.removeprefix(f"{variable}: ") if prefixed else label
        return RATE_RATIO if function == "rate" and not _is_linear_rate(own, model) else NO_RATIO

    names = "parameter", "variable", "function"
    return list(map(kind, *(estimates[name].values for name in names)))
