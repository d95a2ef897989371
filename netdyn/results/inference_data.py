"""The one class of results."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NoReturn

import pandas as pd
import xarray as xr

from netdyn._checks import listed
from netdyn._files import PathLike
from netdyn._frozen import FrozenMapping
from netdyn._warn import is_called_from, warn
from netdyn.errors import ConvergenceWarning, ModelError, NetdynError
from netdyn.results import storage, summaries, tables
from netdyn.results.arviz_advice import refuse_if_inapplicable

_OF_CHAINS = ("sample_stats", "simulated", "diagnosis")


def why_no_chains(attrs: Mapping[str, Any]) -> str:
    """Return a sentence on why a fit with these attributes has no simulations, or nothing."""
    if program := attrs.get("fitted_by"):
        return f"{program} made this fit, and its simulations are not read. Refit it in netdyn."
    if attrs.get("method") == "pseudolikelihood":
        return "The model was fitted by pseudolikelihood, so there are no chains to check."
    if "log_likelihood" in attrs and not (
        attrs.get("log_likelihood_error") or "simulations" in attrs
    ):
        return "The model was fitted exactly, so there are no chains to check."
    return ""


# ArviZ 1.x recognises this class by its name, so it must not be renamed or subclassed.
class InferenceData(Mapping[str, xr.Dataset]):
    """A read-only mapping of `xarray.Dataset` groups, with attribute access. ArviZ reads it.

    Attributes
    ----------
    model, data
        What was fitted or simulated, and to what.
    attrs
        Facts about the run, such as the seed and the number of simulations.
    """

    _groups: dict[str, xr.Dataset]
    _model: Any
    data: Any
    attrs: Mapping[str, Any]

    def __init__(
        self, groups: Mapping[str, xr.Dataset], *, model: Any, data: Any, attrs: Mapping[str, Any]
    ) -> None:
        vars(self).update(_groups=dict(groups), _model=model, data=data, attrs=FrozenMapping(attrs))
        self._freeze()

    def _freeze(self) -> None:
        for group in self._groups.values():
            for name in group.data_vars:
                group.variables[name].values.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._freeze()

    @property  # type: ignore[misc]
    def __class__(self) -> type[InferenceData]:
        refuse_if_inapplicable(vars(self).get("_groups", {}))  # ArviZ mostly begins here
        # ArviZ 0.23 asks isinstance, which reads this. Registering here rather than on creation
        # spares a fit the seconds that importing ArviZ takes.
        legacy = sys.modules.get("arviz.data.inference_data")
        if hasattr(legacy, "InferenceData"):
            legacy.InferenceData.register(InferenceData)  # type: ignore[union-attr]
        return InferenceData

    def groups(self) -> list[str]:
        """Return the names of the groups."""
        refuse_if_inapplicable(self._groups)
        return list(self._groups)

    def __getitem__(self, name: str) -> xr.Dataset:
        refuse_if_inapplicable(self._groups)
        if name == "posterior" and self.converged is False and is_called_from("arviz"):
            message = "This fit did not converge, whatever ArviZ's diagnostics show."
            warn(f"{message} print(fit) says why.", ConvergenceWarning)
        return self._groups[name].copy()  # shallow: the caller may add to it, and we stay as we are

    def __iter__(self) -> Iterator[str]:
        return iter(self._groups)

    def __len__(self) -> int:
        return len(self._groups)

    def __getattr__(self, name: str) -> xr.Dataset:
        groups = vars(self).get("_groups", {})
        if name not in groups:
            refuse_if_inapplicable(groups)
            attrs = vars(self).get("attrs", {})
            advice = why_no_chains(attrs) if name in _OF_CHAINS else ""
            advice = f"Use .attrs[{name!r}]." if name in attrs else advice
            advice = advice or f"It holds these tables, which ArviZ calls groups: {listed(groups)}."
            raise AttributeError(f"This result has no {name!r}. {advice}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._groups]

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"A result is read-only: cannot set {name!r}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A result is read-only: cannot delete {name!r}.")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, InferenceData):
            return NotImplemented
        return self.groups() == other.groups() and all(self[g].equals(other[g]) for g in self)

    @property
    def model(self) -> Any:
        """The model."""
        if isinstance(self._model, NetdynError):  # a loaded result whose model was not rebuilt
            raise ModelError(str(self._model))
        return self._model

    @property
    def converged(self) -> bool | None:
        """Whether a fit met its criteria. None for simulations."""
        return self.attrs.get("converged")

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return a fit's estimates, or simulated and observed statistics, by parameter.

        A fit has an interval at this `level`, in columns such as ``2.5%`` and ``97.5%``: quantiles
        of a posterior or a bootstrap, a t interval if the fit is pooled, and else a normal one.
        The exponential of a parameter, and of its interval, is in ``odds_ratio`` for choices and
        binary ties, and in ``rate_ratio`` for rate effects and counts. Period rates, linear rate
        effects, drifts, decays and standard deviations have neither.
        """
        return summaries.summary(self._groups, level, self._model, self.data)

    def __repr__(self) -> str:
        return tables.as_text(self._groups, self.attrs)

    def _repr_html_(self) -> str:
        return tables.as_html(self._groups, self.attrs)

    def to_datatree(self) -> xr.DataTree:
        """Return the groups as an `xarray.DataTree`."""
        return xr.DataTree.from_dict(dict(self))

    def to_netcdf(self, path: PathLike, *, engine: str | None = None) -> None:
        """Save the result with its model and data, for `nd.load`.

        `engine` is there because ArviZ's `to_netcdf` passes it. The file is the same for any.
        """
        storage.save(self, self._model, path)


def load(path: PathLike, *, effects: Iterable[type] = (), model: Any = None) -> InferenceData:
    """Open a result that `to_netcdf` saved.

    No code in the file is run, and no other file is read. A user's effect is matched by name to a
    class in `effects`, or else to one that has been defined. Without it the numbers still load,
    and only `.model` raises an error. `model` takes the place of the saved model.
    """
    groups, parts = storage.read(path, effects, model)
    return InferenceData(groups, **parts)
