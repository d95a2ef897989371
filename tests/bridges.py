"""The exact likelihood of two waves of a tiny process of any kinds, with actors who come and go.

Nothing here uses netdyn. A state `s` maps each variable's name to its values, and every function
works on all states at once: s[name] is state x actor, or state x actor x receiver.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations, permutations, product
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply


@dataclass
class Variable:
    """One variable's two waves and model. Without an objective it has no model."""

    kind: str  # "directed", "undirected", "two-mode" or "behavior"
    waves: Any  # NaN is missing, and 10 and 11 are structural
    rate: Any = None  # (theta, s) -> what broadcasts to state x actor
    objective: Any = None  # (theta, s, ego) -> state
    only: int = 0  # the one direction of its changes, if not 0
    levels: int = 2
    is_absorbing: bool = False
    max_degree: int = 99
    prior: Any = None  # of a missing start value, from the lowest value up

    def __post_init__(self):
        self.waves = np.array(self.waves, dtype=float)

    def cells(self):
        shape = self.waves.shape[1:]
        if self.kind == "directed":
            return list(permutations(range(shape[0]), 2))
        if self.kind == "undirected":
            return list(combinations(range(shape[0]), 2))
        return list(product(*map(range, shape)))

    def involving(self, flags):
        """The cells of which one of the flagged actors is an end."""
        if self.kind == "behavior":
            return flags
        one_mode = self.kind != "two-mode"
        return flags[:, None] | (flags if one_mode else np.zeros(self.waves.shape[2], bool))


@dataclass
class Process:
    variables: dict
    excluded: list = field(default_factory=list)  # (name, value, other name, other value)
    absent: tuple = ()  # at the start
    events: tuple = ()  # (time, actor, whether it joins)
    keeps_absent: bool = False
    unseen: tuple = ()  # the actors whose values at the end say nothing

    def __post_init__(self):
        self.actors = next(iter(self.variables.values())).waves.shape[1]
        self.cells = [(name, c) for name, v in self.variables.items() for c in v.cells()]
        self.shape = [self.variables[name].levels for name, _ in self.cells]
        digits = np.indices(self.shape).reshape(len(self.shape), -1)
        self.size = digits.shape[1]
        self.s = {n: np.zeros((self.size, *v.waves.shape[1:])) for n, v in self.variables.items()}
        for (name, cell), values in zip(self.cells, digits, strict=True):
            self._put(self.s[name], name, cell, values)

    def _put(self, array, name, cell, values):
        array[:, *cell] = values
        if self.variables[name].kind == "undirected":
            array[:, *cell[::-1]] = values

    def _index(self, s):
        digits = [s[name][:, *cell].astype(int) for name, cell in self.cells]
        return np.ravel_multi_index(digits, self.shape)

    def _flags(self, actors):
        return np.isin(np.arange(self.actors), actors)

    def _respects(self, s, name, cell):
        """Whether this tie keeps the constraints and the maximum degree."""
        variable, fine = self.variables[name], np.ones(self.size, bool)
        for i, j in (cell, cell[::-1]) if variable.kind == "undirected" else (cell,):
            fine &= (s[name][:, i, j] == 0) | (s[name][:, i].sum(axis=1) <= variable.max_degree)
            for a, x, b, y in self.excluded:
                if name in (a, b):
                    fine &= (s[a][:, i, j] != x) | (s[b][:, i, j] != y)
        return fine

    def _options(self, name, i, present):
        """Yield the next states, and how many times each counts among the ego's options."""
        variable, now = self.variables[name], self.s[name]
        yield self.s, 1
        if variable.kind == "behavior":
            for step in (-1, 1) if not variable.only else (variable.only,):
                after = now.copy()
                after[:, i] = np.clip(now[:, i] + step, 0, variable.levels - 1)
                yield self.s | {name: after}, (after[:, i] != now[:, i]) | variable.is_absorbing
            return
        for j in range(now.shape[2]):
            is_closed = j == i or not (self.keeps_absent or present[j % self.actors])
            if (is_closed and variable.kind != "two-mode") or variable.waves[0, i, j] >= 10:
                continue
            after = self.s | {name: now.copy()}
            self._put(after[name], name, (i, j), 1 - now[:, i, j])
            is_open = variable.only * (after[name][:, i, j] - now[:, i, j]) >= 0
            yield after, is_open & self._respects(after, name, (i, j))

    def _intensities(self, theta, present):
        values, targets = [np.zeros(self.size)], [np.arange(self.size)]
        for name, variable in self.variables.items():
            for i in np.flatnonzero(present) if variable.objective else ():
                rate = np.broadcast_to(variable.rate(theta, self.s), (self.size, self.actors))[:, i]
                if variable.kind == "behavior" and variable.only:
                    rate = rate * (
                        self.s[name][:, i] != (variable.only > 0) * (variable.levels - 1)
                    )
                options = list(self._options(name, i, present))
                weights = [count * np.exp(variable.objective(theta, s, i)) for s, count in options]
                values += [rate * weight / sum(weights) for weight in weights]
                targets += [self._index(s) for s, _ in options]
        places = np.tile(np.arange(self.size), len(values)), np.concatenate(targets)
        return sparse.csr_array((np.concatenate(values), places), shape=(self.size,) * 2)

    def _overwrite(self, distribution, cells_of, brings):
        """Set ties to 0 or, for a joiner, add those of the first wave."""
        s = dict(self.s)
        for name, variable in self.variables.items():
            if variable.kind != "behavior":
                cells, recorded = cells_of(variable), np.nan_to_num(variable.waves[0]) % 10
                s[name] = np.maximum(s[name], recorded * cells) if brings else s[name] * ~cells
        return np.bincount(self._index(s), distribution, self.size)

    def _start(self):
        weights = np.ones(self.size)
        for name, cell in self.cells:
            variable, values = self.variables[name], self.s[name][:, *cell]
            if not np.isnan(observed := variable.waves[0][cell]):
                weights *= values == observed % 10
                continue
            weights *= np.array(variable.prior)[values.astype(int)]
            if variable.kind != "behavior":
                weights *= self._respects(self.s, name, cell)
        return weights / weights.sum()

    def distribution(self, theta, per_step=1.0):
        """The probability of each end state, with a factor for each ministep on the way."""
        now, present, time = self._start(), ~self._flags(self.absent), 0
        if not self.keeps_absent:
            now = self._overwrite(now, lambda v: v.involving(~present), False)
        for until, actor, joins in (*self.events, (1, None, None)):
            jumps = self._intensities(theta, present)
            generator = per_step * jumps - sparse.diags_array(jumps.sum(axis=1))
            now, time = expm_multiply((until - time) * generator.T, now), until
            if actor is not None:
                present[actor], own, away = joins, self._flags(actor), ~present * joins
                away[actor] = False
                now = self._overwrite(
                    now, lambda v, own=own, away=away: v.involving(own) & ~v.involving(away), joins
                )
        return now

    def matches(self, ends=None):
        """Which states agree with the second wave, or with these values by name."""
        agrees = np.ones(self.size, bool)
        for name, cell in self.cells:
            variable = self.variables[name]
            observed = (variable.waves[1] if ends is None else ends[name])[cell]
            is_seen = not variable.involving(self._flags(self.unseen))[cell]
            if variable.objective and is_seen and observed < 10:
                agrees &= self.s[name][:, *cell] == observed
        return agrees

    def log_likelihood(self, theta, per_step=1.0):
        return np.log(self.matches() @ self.distribution(theta, per_step))

    def draw_ends(self, theta, count, generator):
        """Second waves from the process, which are missing or structural where the given one is."""
        chances = self.distribution(theta).clip(0)
        return [
            {
                name: np.where(v.waves[1] < 10, self.s[name][state], v.waves[1])
                if v.objective
                else v.waves[1]
                for name, v in self.variables.items()
            }
            for state in generator.choice(self.size, count, p=chances / chances.sum())
        ]

    def with_waves(self, name, waves, **changes):
        variable = replace(self.variables[name], waves=waves, **changes)
        return replace(self, variables=self.variables | {name: variable})
