"""Splits network autocorrelation into trend, control, selection and influence."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from netdyn._checks import flag, listed
from netdyn._typing import Flags, Floats
from netdyn.checks.counterfactuals import REPLICATES, measured, parameter_draws
from netdyn.checks.report import Report, with_intervals
from netdyn.checks.uncertainty import Estimates, expected_value
from netdyn.data.autocorrelation import autocorrelation_of
from netdyn.data.groups import Groups
from netdyn.data.pairs import NodeSets
from netdyn.errors import ModelError
from netdyn.families.interpretation import Course
from netdyn.families.outcomes import Outcome
from netdyn.families.protocol import BoundModel, bind
from netdyn.inference.estimators import MethodOfMoments
from netdyn.inference.parallel import Run
from netdyn.inference.progress import one_bar
from netdyn.inference.streams import Seed, Streams
from netdyn.results import InferenceData
from netdyn.results.draws import is_multilevel
from netdyn.results.fits import check_fit
from netdyn.results.summaries import tails

_MEASURES = {"moran": "Moran's I", "geary": "Geary's c"}
_MODELS = ["trend", "control", "selection", "influence", "full"]
# Each part as a combination of the five models' autocorrelations. The first four add up to the
# total. Selection and influence each hold half of the interaction.
_PARTS = {
    "trend": (1, 0, 0, 0, 0),
    "control": (-1, 1, 0, 0, 0),
    "selection": (0, -0.5, 0.5, -0.5, 0.5),
    "influence": (0, -0.5, -0.5, 0.5, 0.5),
    "total": (0, 0, 0, 0, 1),
    "interaction": (0, 1, -1, -1, 1),
}


class Decomposition(Report):  # type: ignore[no-untyped-call]
    """An `xarray.Dataset` of the parts of network autocorrelation, by `measure` and `part`.

    All values are means over periods and groups, counted from the value under independence.

    Attributes
    ----------
    amount, lower, upper, mc_error
        Each part, its interval given the uncertainty of the estimates, and its Monte Carlo error.
    share, share_lower, share_upper, share_mc_error
        The same as a share of the total.
    draws
        The simulated autocorrelation, by `model`, `draw` and `measure`.
    observed, independent
        By measure: the data's autocorrelation, and the value from which all are counted.
    theta
        Each model's parameters, or for a multilevel fit their population means.
    """

    __slots__ = ()

    def summary(self) -> pd.DataFrame:
        """Return a table with a row for each measure and part."""
        names = [name for name, values in self.items() if "part" in values.dims]
        return self[names].to_dataframe([dim for dim in ("measure", "part") if dim in self.dims])


def _autocorrelation(outcome: Outcome, network: str, behavior: str) -> Floats:
    """Return Moran's I and Geary's c minus their means under independence, and then those means.

    Without ties, or if all behave alike, there is no autocorrelation to speak of: it counts as 0.
    """
    z = np.where(outcome.frame.counted, outcome.behaviors[behavior], np.nan)
    found = autocorrelation_of(z, outcome.ties[network], NodeSets(z.size, z.size, one_mode=True))
    independent = np.array([found.expected_moran, 1])
    return np.append(np.nan_to_num([found.moran, found.geary] - independent), independent)


def _the_one(name: str | None, candidates: list[str], argument: str, noun: str) -> str:
    if not candidates:
        raise ModelError(f"The decomposition needs a {noun}.")
    if name not in candidates and (name is not None or len(candidates) > 1):
        raise ModelError(f"{argument}= must name one of {listed(candidates)}, not {name!r}.")
    return name or candidates[0]


def _left_out(
    bound: BoundModel, network: str, behavior: str, given: Mapping[str, Any], is_rate: Flags
) -> tuple[list[Flags], dict[str, Flags]]:
    """Return flags for the parameters that each model lacks, and for those of each mechanism."""
    found, labels, flags = bound.mechanisms(network, behavior), bound.layout.labels, {}
    for name, keys in given.items():
        positions = getattr(found, name)
        if keys is not None:
            keys = keys if isinstance(keys, list | tuple | set) else [keys]
            positions = [k for key in keys for k in bound.layout.find(key, name)]
        flags[name] = np.isin(np.arange(len(labels)), positions)
    if given["influence"] is None and found.unknown:
        raise ModelError(
            f"There is no formula to tell whether {labels[found.unknown[0]]!r} is influence. "
            "List the effects of influence with influence=."
        )
    both = flags["selection"] | flags["influence"]
    if not both.any():
        raise ModelError(
            f"The model has no effect of selection or influence between {network!r} and "
            f"{behavior!r}. If it has, name them with selection= and influence=."
        )
    if (twice := np.flatnonzero(sum(flags.values(), is_rate.astype(int)) > 1)).size:
        raise ModelError(
            f"{labels[twice[0]]!r} can be only one of selection, influence, trend and rate."
        )
    lacking = [~(flags["trend"] | is_rate), both, flags["influence"], flags["selection"]]
    return [*lacking, np.zeros_like(both)], flags


class _SmallerModels:
    """Gives the estimate and the draws of each model that lacks some of the fit's parameters.

    A model that is estimated anew has no draws of its own. Each draw of the full model implies a
    change in the statistics, and the smaller model's estimate follows that to first order.
    """

    def __init__(
        self, fit: InferenceData, labels: list[str], draws: int, uncertainty: bool, run: Run
    ) -> None:
        self._fit, self._labels, self._uncertainty, self._run = fit, labels, uncertainty, run
        self.full = Estimates(fit, labels)
        self._draws = parameter_draws(self.full, draws, uncertainty, run.streams)

    def _options(self) -> dict[str, Any]:
        return {"seed": self._run.streams.next_key(), "threads": self._run.threads}

    def _jacobian(self, theta: Floats) -> Floats:
        return np.asarray(self._fit.model.jacobian(self._fit.data, theta, **self._options()))

    @cached_property
    def _changes_in_statistics(self) -> Floats:
        return self.full.errors(self._draws) @ self._jacobian(self.full.common).T

    def zeroed(self, lacking: Flags) -> tuple[Floats, Floats]:
        """Return the full model's values, with 0 for these parameters."""
        return np.where(lacking, 0, self.full.common), np.where(lacking, 0, self._draws)

    def refitted(self, lacking: Flags) -> tuple[Floats, Floats]:
        """Return the values of a fit by moments without these parameters."""
        fit, is_free = self._fit, self.full.is_free & ~lacking
        if not (lacking.any() and is_free.any()):
            return self.zeroed(lacking)
        values = self.zeroed(lacking)[0]
        fixed = {self._labels[k]: values[k] for k in np.flatnonzero(~is_free)}
        options = self._options() | {"progress": self._run.progress}
        refit = fit.model.fit(fit.data, MethodOfMoments(fixed=fixed), **options)
        smaller, errors = Estimates(refit, self._labels), np.zeros(self._draws.shape)
        if self._uncertainty:
            jacobian = self._jacobian(smaller.common)[np.ix_(is_free, is_free)]
            changes = self._changes_in_statistics[:, is_free]
            errors[:, is_free] = np.linalg.solve(jacobian, changes.T).T
        return smaller.common, smaller.moved(errors)


def _parts(draws: Floats, replicates: int | None, level: float) -> dict[str, Floats]:
    """Return each column as measure x part, from draw x measure x model."""
    parts = draws @ np.transpose(list(_PARTS.values()))
    columns, total = expected_value(parts, replicates, level), draws[..., -1:]
    mean_total = np.where(total.mean(axis=0) == 0, np.nan, total.mean(axis=0))
    share = columns["mean"] / mean_total
    linearised = share + (parts - share * total) / mean_total
    for name, values in expected_value(linearised, replicates, level).items():
        columns["share" if name == "mean" else f"share_{name}"] = values
    return {"amount": columns.pop("mean"), **columns}


def _printing(result: Decomposition, title: str, notes: list[str]) -> Decomposition:
    columns = {
        "amount": ("amount", "lower", "upper"),
        "share": ("share", "share_lower", "share_upper"),
    }
    rows: list[list[str]] = []
    for measure, name in _MEASURES.items():
        header, *body = with_intervals(result.summary().xs(measure), columns)  # type: ignore[arg-type]
        observed, zero = (result[v].sel(measure=measure) for v in ("observed", "independent"))
        rows += [[f"{name}, counted from {zero:.3f}; observed: {observed:.3f}"], *body]
    notes.append("Selection and influence each hold half of their interaction.")
    total = result.sel(part="total")
    if ((total["lower"] <= 0) & (total["upper"] >= 0)).any():
        notes.append("Where the total may be 0, shares of it mean little.")
    return result._printing(title, [[header, *rows]], notes)


@one_bar
def decompose_autocorrelation(
    fit: InferenceData,
    behavior: str | None = None,
    network: str | None = None,
    *,
    selection: Any = None,
    influence: Any = None,
    trend: Any = None,
    refit: bool | None = None,
    draws: int = 1000,
    uncertainty: bool = True,
    level: float = 0.95,
    seed: Seed = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Decomposition:
    """Split the likeness of tied actors into trend, control, selection and influence.

    After Steglich, Snijders and Pearson (2010), Moran's I and Geary's c are simulated in five
    nested models: with the trend alone, with all but selection and influence, with either of
    those, and in full. Each period starts from its observed wave.

    Parameters
    ----------
    behavior, network
        Their names, if the model has several.
    selection, influence, trend
        Labels or effects. By default, selection is every effect on the network's choices that
        reads the behaviour. Influence is every effect on the behaviour whose formula reads the
        network and others' behaviour. The trend is the densities and the behaviours' shapes.
    refit
        Whether the four smaller models are estimated anew, by moments. False only sets the other
        parameters to 0. None: True, except for a multilevel fit.
    draws, uncertainty, level
        As in `counterfactual`.
    """
    bound = bind(check_fit(fit, "decompose_autocorrelation").model, fit.data)
    scenario, groups = bound.scenario({}, Course()), Groups(bound.panels())
    behaviors = [name for name in bound.variables if groups.kinds[name] == "behavior"]
    networks = [name for name in scenario.observed()[0].ties if groups.modes[name] == (0, 0)]
    if network is None:
        networks = [name for name in networks if name in bound.variables] or networks
    behavior = _the_one(behavior, behaviors, "behavior", "behaviour that the model explains")
    network = _the_one(network, networks, "network", "one-mode network in the model")
    refit = not is_multilevel(fit) if refit is None else flag(refit, "refit")
    if refit and is_multilevel(fit):
        raise ModelError("The method of moments cannot refit a multilevel model: use refit=False.")
    tails(level)
    labels, run = bound.layout.labels, Run(Streams(seed), threads, progress)
    models = _SmallerModels(fit, labels, draws, uncertainty, run)
    given = {"selection": selection, "influence": influence, "trend": trend}
    left_out, mechanisms = _left_out(bound, network, behavior, given, models.full.is_rate)
    measure = partial(_autocorrelation, network=network, behavior=behavior)
    found = {}
    for name, lacking in zip(_MODELS, left_out, strict=True):
        if lacking.tobytes() not in found:  # without selection, say, two models are the same
            estimate, thetas = models.refitted(lacking) if refit else models.zeroed(lacking)
            values = measured(name, scenario, thetas, measure, run).mean(axis=1)
            found[lacking.tobytes()] = estimate, values[:, : len(_MEASURES)]
    theta, simulated = zip(*(found[lacking.tobytes()] for lacking in left_out), strict=True)
    columns = _parts(np.stack(simulated, axis=-1), REPLICATES if uncertainty else None, level)
    observed, independent = np.split(np.mean(list(map(measure, bound.observed())), axis=0), 2)
    data: dict[str, Any] = {name: (("measure", "part"), v) for name, v in columns.items()}
    data["draws"] = ("model", "draw", "measure"), np.array(simulated)
    data |= {"observed": ("measure", observed), "independent": ("measure", independent)}
    data["theta"] = ("model", "parameter"), np.array(theta)
    roles = np.select(
        [*mechanisms.values(), models.full.is_rate], [*mechanisms, "trend"], "control"
    )
    coords = {"measure": list(_MEASURES), "part": list(_PARTS), "model": _MODELS}
    coords |= {"parameter": labels}
    result = Decomposition(
        data,
        {**coords, "mechanism": ("parameter", roles)},
        {"level": level, "seed": str(run.streams.seed)},
    )
    notes = [
        f"{name.title()}: {listed(labels[k] for k in np.flatnonzero(mechanisms[name]))}."
        for name in ("selection", "influence")
    ]
    notes.append(f"The smaller models were {'' if refit else 'not '}estimated anew.")
    if uncertainty:
        notes.append(f"In brackets: {100 * level:g}% intervals.")
    return _printing(result, f"Autocorrelation of {behavior!r} in {network!r}", notes)
