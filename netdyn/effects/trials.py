"""Random states to try an effect on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import permutations, product

import numpy as np

from netdyn._typing import Floats, Integers
from netdyn.effects.state import Constants, State, make_state


@dataclass(frozen=True)
class Setting:
    """Everything that an effect sees, apart from what changes."""

    constants: Constants
    covariates: tuple[Floats, ...]
    has_network: bool
    levels: tuple[int, int] | None  # the lowest and highest value of the behaviour `z`


@dataclass(frozen=True)
class Trial:
    """A state in which only some actors have ties. The first of them is the ego."""

    setting: Setting
    actors: tuple[int, ...]
    ties: tuple[tuple[int, int], ...]
    behavior: Integers | None

    @property
    def ego(self) -> int:
        """The actor whose statistic is tried."""
        return self.actors[0]

    def state(self) -> State:
        """What the effect's methods receive."""
        constants = self.setting.constants._asdict()
        n, x = constants.pop("n"), None
        if self.setting.has_network:
            x = np.zeros((n, n))
            for tie in self.ties:
                x[tie] = 1
        z = None if self.behavior is None else self.behavior - constants["z_center"]
        return make_state(x, *self.setting.covariates, z=z, **constants)

    def toggled(self, alter: int) -> Trial:
        """With the ego's tie to the alter flipped."""
        return replace(self, ties=tuple(sorted(set(self.ties) ^ {(self.ego, alter)})))

    def stepped(self, step: int) -> Trial | None:
        """With the ego's behaviour moved, or None if that leaves its range."""
        if self.behavior is None or self.setting.levels is None:
            return None
        behavior = self.behavior.copy()
        behavior[self.ego] += step
        lowest, highest = self.setting.levels
        return replace(self, behavior=behavior) if lowest <= behavior[self.ego] <= highest else None

    def __str__(self) -> str:
        actors, state = sorted(self.actors), self.state()
        lines = [f"{len(actors)} actors {actors}, of whom {self.ego} is the ego"]
        if len(actors) < state.n:
            lines[0] += f" (no other of the {state.n} has a tie)"
        if self.setting.has_network:
            lines.append(f"ties: {', '.join(f'{i} -> {j}' for i, j in self.ties) or 'none'}")
            lines += np.array2string(state.x[np.ix_(actors, actors)].astype(int)).splitlines()
        shown = {"z": state.z, "v": state.v}
        for name, values in shown.items():
            if values is not None:
                part = values[np.ix_(*[actors] * values.ndim)]
                lines.append(f"{name}: {np.round(part, 3).tolist()}")
        return "\n".join(f"    {line}" for line in lines)


def invented_setting(
    actors: int, shapes: tuple[int, ...], has_behavior: bool, generator: np.random.Generator
) -> Setting:
    """Covariates with these numbers of axes. They take few values, so that some are equal."""
    covariates = tuple(generator.choice([-0.75, 0.25, 1.25], (actors,) * axes) for axes in shapes)
    for values in covariates:
        if values.ndim == 2:
            np.fill_diagonal(values, 0)
    constants = Constants(actors, 0.75, 2.0, 0.6, 2.25, 3.0, 0.55, 0.3, 0.8)
    return Setting(constants, covariates, True, (1, 4) if has_behavior else None)


def _behavior(setting: Setting, generator: np.random.Generator) -> Integers | None:
    if setting.levels is None:
        return None
    return generator.integers(*setting.levels, setting.constants.n, endpoint=True)


def random_trial(setting: Setting, size: int, generator: np.random.Generator) -> Trial:
    """Ties of a random density among `size` random actors."""
    actors = tuple(generator.permutation(setting.constants.n)[:size].tolist())
    pairs = sorted(permutations(actors, 2))
    chosen = generator.random(len(pairs)) < generator.uniform(0.1, 0.8)
    ties = tuple(pair for pair, tied in zip(pairs, chosen, strict=True) if tied)
    return Trial(setting, actors, ties, _behavior(setting, generator))


def every_trial(setting: Setting, size: int, generator: np.random.Generator) -> Iterator[Trial]:
    """Every graph on the first `size` actors, sparsest first."""
    actors = tuple(range(size))
    pairs = list(permutations(actors, 2))
    for chosen in sorted(product((False, True), repeat=len(pairs)), key=sum):
        ties = tuple(pair for pair, tied in zip(pairs, chosen, strict=True) if tied)
        yield Trial(setting, actors, ties, _behavior(setting, generator))


def smaller_trials(trial: Trial) -> Iterator[Trial]:
    """The trial without one of its actors, or without one of its ties."""
    for actor in trial.actors[1:] if len(trial.actors) > 2 else ():
        actors = tuple(other for other in trial.actors if other != actor)
        yield replace(trial, actors=actors, ties=tuple(t for t in trial.ties if actor not in t))
    for tie in trial.ties:
        yield replace(trial, ties=tuple(other for other in trial.ties if other != tie))
