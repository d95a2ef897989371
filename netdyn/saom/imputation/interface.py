"""`nd.impute`: data sets in which the missing ties and behaviour are drawn from the model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from netdyn._checks import whole_number
from netdyn.data.groups import Data, Groups
from netdyn.errors import DataError, ModelError
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Seed, Streams
from netdyn.saom.imputation.cells import MissingValues, completed, missing_cells
from netdyn.saom.imputation.continuous import with_continuous_values
from netdyn.saom.imputation.models import given_first_wave_models, models_of_change
from netdyn.saom.imputation.sampling import draw_tables
from netdyn.saom.independent_arcs import IndependentArcs
from netdyn.saom.model.process import Process
from netdyn.saom.operations import ActorOrientedModel
from netdyn.saom.stationary import is_observed_once

_MOST_DRAWS = 10_000  # each is a whole data set, and a hundred are many


def _incomplete(groups: Groups) -> list[str]:
    """Return the networks and behaviours that have missing values, and that can change."""

    def has_missing(name: str) -> bool:
        return any(
            missing_cells(panel, name, wave).size
            for panel in groups.panels
            for wave in range(panel.n_waves)
        )

    networks = [
        name
        for name in groups.named("network")
        if not any(panel.networks[name].is_observed_once for panel in groups.panels)
    ]
    behaviors = [name for name in groups.named("behavior") if groups.scale(name).range > 0]
    return list(filter(has_missing, networks + behaviors))


def _fixed_by_label(process: Process, fixed: Any) -> dict[str, float]:
    """Return the fixed parameters under the labels that they have in the imputation's model."""
    layout, found = process.layout, {}
    given = layout.some_values({} if fixed is None else fixed, "fixed")
    for k, value in (layout.some_values(layout.fixed_by_models(), "fixed") | given).items():
        name, label = layout.parameters[k].variable, layout.labels[k]
        if process.groups.is_continuous(name) or process.models[name].agreement != "unilateral":
            if k not in given:  # the model's own value still holds in the fits of completed data
                continue
            raise ModelError(
                f"{label!r} cannot be fixed here, since {name!r} is imputed under a model with "
                "other parameters. Fix it only in the fits of the completed data."
            )
        found[label if layout.prefixed else f"{name}: {label}"] = value
    return found


def _imputing_process(analysis: Process, incomplete: list[str]) -> Process:
    """Return the process under which these variables are imputed, or refuse unsuitable data."""
    for variable in analysis.variables.values():
        variable.require_suitable_waves()
        variable.require_direction()
    models = models_of_change(analysis.models, analysis.groups, incomplete)
    process = Process(models, analysis.groups, analysis.constraints, prefixed=True)
    process.binder.check_plugins()
    return process


def impute(
    model: ActorOrientedModel | IndependentArcs,
    data: Data,
    draws: int = 20,
    *,
    first_wave: ActorOrientedModel | None = None,
    fixed: Mapping[Any, float] | None = None,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> list[Any]:
    """Return `draws` copies of the data, each with its own draw of the missing ties and behaviour.

    The values come from their posterior under the model, given all waves, if they are missing at
    random. Fit each copy, as with `nd.fit_groups`, and combine the fits with `nd.pool`. Missing
    covariates, networks that were observed once and the values of absent actors stay missing.

    Parameters
    ----------
    model
        The model of the analysis, or a larger one. Any other network or behaviour that has
        missing values gets a basic model.
    data
        A panel, or a list of panels. Each copy has the same form.
    first_wave
        A `SAOM` or `Coevolution` whose objective effects predict a value in the first wave from
        the rest of that wave. By default they are the model's effects and some general ones.
    fixed
        Parameters of the model that keep these values, as for an estimator.
    """
    if not isinstance(model, ActorOrientedModel | IndependentArcs):
        raise ModelError(f"impute needs an actor-oriented model, not {model!r}.")
    if is_observed_once(data):
        raise DataError("impute draws the changes between waves, so it needs a Panel.")
    draws = whole_number(draws, "draws", 1, _MOST_DRAWS)
    run, analysis = Run(Streams(seed), threads, progress), model.bind(data).process
    groups, held = analysis.groups, _fixed_by_label(analysis, fixed)
    given, incomplete = given_first_wave_models(first_wave, groups), _incomplete(groups)
    continuous = list(filter(groups.is_continuous, incomplete))
    if discrete := [name for name in incomplete if name not in continuous]:
        process = _imputing_process(analysis, discrete)
        missing = [
            MissingValues(process.variables[name], group)
            for name in discrete
            for group in range(len(groups.panels))
        ]
        drawn = draw_tables(process, missing, given, held, draws, run)
        copies = [completed(groups.panels, missing, tables) for tables in drawn]
    else:
        copies = [completed(groups.panels, [], []) for _ in range(draws)]
    if continuous:
        copies = [with_continuous_values(own, continuous, run.streams.generator) for own in copies]
    return list(map(groups.like_data, copies))
