"""An effect's target and change statistics on a panel, from its formula in NumPy."""

from types import SimpleNamespace

import numpy as np

import netdyn as nd
from netdyn.data.groups import Groups
from netdyn.effects.state import Constants, assemble_state, make_state
from netdyn.saom.model.observed_constants import variable_constants


class BruteForce:
    """A panel without missing values, of one network and one behaviour."""

    def __init__(self, panel):
        self.panel, self.groups = panel, Groups(panel)
        (self.network,), (self.behavior,) = panel.networks, panel.behaviors
        self.n = panel.n_actors

    def values(self, name, wave):
        kind, center = self.groups.kinds[name], variable_constants(self.groups, name, 0).center
        if kind == "network":
            return (
                np.isin(np.arange(self.n**2), self.panel.networks[name][wave].ties).reshape(
                    self.n, -1
                )
                * 1.0
            )
        if kind == "dyadic":
            return (self.groups.dyadic(name, 0, 0)[0].to_numpy() - center) * (1 - np.eye(self.n))
        if kind == "behavior":
            return self.panel.behaviors[name][:, wave] - center
        return self.groups.covariate(name, 0, 0)[0]

    def state(self, effect, variable, period=0, at_end=False):
        """The state with `variable` at the period's start or end, and the others at its start."""

        def current(name):
            return self.values(name, period + (at_end and name == variable))

        names = list(effect._names())
        if not isinstance(effect, nd.NetworkEffect) and self.network in names:
            names.remove(self.network)
        of_x, of_z, *of_covariates = (
            variable_constants(self.groups, name, period)
            for name in (self.network, self.behavior, *names)
        )
        fields = {"mean_row_distance": self.groups.mean_row_distance(self.network, 0)}
        for prefix, observed in zip("zv", (of_z, *of_covariates), strict=False):
            for field in ("center", "range", "mean_similarity"):
                fields[f"{prefix}_{field}"] = getattr(observed, field)
        arrays = make_state(current(self.network), *map(current, names), z=current(self.behavior))
        provider = SimpleNamespace(
            start=self.state(effect, variable, period) if at_end else None,
            constants=tuple(of_covariates),
            x_constants=of_x,
            z_constants=of_z,
        )
        kept = {k: a for k, a in arrays._asdict().items() if k not in Constants._fields}
        return assemble_state(kept, Constants(self.n, **fields), provider)

    def target(self, effect, variable):
        total = 0.0
        for period in range(self.panel.n_waves - 1):
            is_rate = isinstance(effect, nd.RateEffect)
            values = effect._target_formula(self.state(effect, variable, period, not is_rate))
            if is_rate:
                moved = abs(self.values(variable, period + 1) - self.values(variable, period))
                values = values * moved.reshape(self.n, -1).sum(axis=1)
            total += values.sum() * effect._target_scale
        return total

    def changes(self, effect, variable):
        state = self.state(effect, variable)
        rows = np.array([effect.changes(state, ego) for ego in range(self.n)])
        return rows * (1 - 2 * state.x) * state.others if variable == self.network else rows
