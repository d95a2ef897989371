"""Parameters that compare the levels of a covariate with a baseline, across data sets.

The baseline is the first level that occurs in the data, so one label can mean different contrasts.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from itertools import product
from typing import get_args

from netdyn._checks import listed
from netdyn.data.network import Network
from netdyn.errors import ModelError, NetdynError
from netdyn.families.protocol import Contrast, bind
from netdyn.results import InferenceData
from netdyn.results.groups import unique_labels
from netdyn.terms import Edges, NodeFactor, NodeMix
from netdyn.terms.base import BuiltinTerm, Term
from netdyn.terms.own import expand
from netdyn.terms.setting import LevelOrder, Setting
from netdyn.terms.temporal import BetweenWaves


def contrasts_in(terms: Sequence[Term], setting: Setting) -> dict[str, Contrast]:
    """Return the contrasts among these terms, by the terms' labels."""
    found = {}
    for term in terms:
        inner, intercept = term, "sum" if setting.is_valued else "edges"
        if isinstance(term, BetweenWaves):
            inner, intercept = term.term, type(term)(Edges()).label
        if not (isinstance(inner, BuiltinTerm) and inner._has_baseline):
            continue
        if (expansion := expand(term, setting)).baseline:
            baseline, *labels = unique_labels([expansion.baseline, *expansion.labels])
            found[term.label] = Contrast(baseline, labels, len(expansion.parts), intercept)
    return found


def contrasts_of(fit: InferenceData) -> dict[str, Contrast]:
    """Return a fit's contrasts. If it was loaded without its model, its labels show them."""
    with suppress(ModelError):
        return bind(fit.model, fit.data).contrasts()
    if not isinstance(network := getattr(fit.data, "network", fit.data), Network):
        return {}
    labels, found = set(fit.estimates["parameter"].values), dict[str, Contrast]()
    for name, order in product(network.covariates, get_args(LevelOrder)):
        sided = NodeFactor(name, "sender"), NodeFactor(name, "receiver")
        for term in (NodeMix(name), NodeFactor(name), *sided):
            with suppress(NetdynError):
                possible = contrasts_in([term], Setting.of([network], order))
                found |= {key: own for key, own in possible.items() if labels >= set(own.labels)}
    return found


def baselines_that_differ(fits: Mapping[str, InferenceData]) -> dict[str, dict[str, Contrast]]:
    """Return each fit's contrast, for every term whose baseline is not the same in all fits."""
    by_term: dict[str, dict[str, Contrast]] = {}
    for name, fit in fits.items():
        for term, contrast in contrasts_of(fit).items():
            by_term.setdefault(term, {})[name] = contrast
    return {
        term: contrasts
        for term, contrasts in by_term.items()
        if len({contrast.baseline for contrast in contrasts.values()}) > 1
    }


def rebased(
    fit: InferenceData,
    wanted: Mapping[str, Contrast],
    *,
    intercepts: Collection[str],
    is_start: bool,
) -> dict[str, float]:
    """Return a fit's estimates as the same model with the baselines of other data.

    The `intercepts` are the labels by which the model can take up a constant for each tie. Start
    values need not be complete, so a contrast that cannot be converted is then left out.
    """
    estimates: dict[str, float] = fit.estimates["estimate"].to_series().to_dict()  # type: ignore[assignment]
    for name, old in contrasts_of(fit).items() if wanted else ():
        if (new := wanted.get(name, old)).baseline == old.baseline:
            continue
        values = {old.baseline: 0.0} | {label: estimates.pop(label) for label in old.labels}
        shift = values.pop(new.baseline, None)
        if shift is not None and math.isfinite(shift) and new.intercept in intercepts:
            estimates |= {label: value - shift for label, value in values.items()}
            if new.intercept in estimates:
                estimates[new.intercept] += new.per_tie * shift
        elif not is_start:
            if shift is None:
                reason = f"it knows only the levels {listed(values)}"
            elif math.isinf(shift):
                reason = "its parameter for that level is infinite"
            else:
                reason = "the model has no Edges term to take up the difference"
            raise ModelError(
                f"The fit's baseline for {name!r} is {old.baseline!r}, but in these data it is "
                f"{new.baseline!r}. The fit cannot be converted: {reason}."
            )
    return estimates
