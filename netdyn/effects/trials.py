"""States to try an effect on: the user's own waves, and invented ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice, permutations, product, zip_longest
from typing import NamedTuple

import numpy as np

from netdyn._typing import Floats, Integers
from netdyn.effects.state import Constants, State, VariableConstants, make_state, read_only

# A state costs a few passes over its matrix. These keep a check at a fraction of a second for a
# school class, and at the cost of a few ministeps for thousands of actors.
_MOST_CELLS, _MOST_STATES, _FEWEST_STATES = 40_000_000, 1500, 40
_FEWEST_ALTERS = 4  # one of each kind in `_varied_alters`
_MOST_SHOWN = 12  # actors whose matrix fits in a message


class Wave(NamedTuple):
    """An observed network and behaviour."""

    name: str  # such as "wave 2 of group 1"
    ties: Integers  # sorted keys, as `Setting.keys` makes them
    behavior: Integers | None


@dataclass(frozen=True)
class Setting:
    """Everything that an effect sees in one period, apart from what changes."""

    constants: Constants
    covariates: tuple[Floats, ...]
    has_network: bool
    levels: tuple[int, int] | None  # the lowest and highest value of the behaviour `z`
    waves: tuple[Wave, ...] = ()
    max_degree: int | None = None
    same_as_z: tuple[int, ...] = ()  # the covariates that are the explained behaviour itself
    covariate_constants: tuple[VariableConstants, ...] | None = None
    is_undirected: bool = False
    second_mode: int | None = None  # the number of receivers, unless they are the actors

    @property
    def receivers(self) -> int:
        """The number of columns of the network."""
        return self.second_mode or self.constants.n

    def keys(self, sender: int, receiver: int) -> list[int]:
        """Return the key of each cell of this tie, of which an edge has two."""
        cells = [(sender, receiver), (receiver, sender)][: 2 if self.is_undirected else 1]
        return [i * self.receivers + j for i, j in cells]

    def whole_ties(self, keys: Integers) -> Integers:
        """Return the keys, without any that is only one of the two cells of an edge."""
        senders, receivers = np.divmod(keys, self.receivers)
        is_whole = np.isin(receivers * self.receivers + senders, keys)
        return keys[is_whole] if self.is_undirected else keys


@dataclass(frozen=True, eq=False)
class Trial:
    """A state, an ego, and the alters whose ties from the ego are tried."""

    setting: Setting
    ego: int
    alters: tuple[int, ...]
    ties: Integers  # sorted keys, as `Setting.keys` makes them
    behavior: Integers | None
    wave: str | None = None  # the observed wave that it comes from; None if it is invented

    @cached_property
    def state(self) -> State:
        """What the effect's methods receive."""
        constants = self.setting.constants._asdict()
        n, x, z = constants.pop("n"), None, None
        covariates = list(self.setting.covariates)
        if self.setting.has_network:
            x = np.zeros((n, self.setting.receivers))
            x.flat[self.ties] = 1
        if self.behavior is not None:
            z = self.behavior - constants["z_center"]
            for k in self.setting.same_as_z:
                covariates[k] = z
        constants |= {
            "constants": self.setting.covariate_constants,
            "is_undirected": self.setting.is_undirected,
            "is_two_mode": self.setting.second_mode is not None,
        }
        return make_state(x, *covariates, z=z, **constants)

    def toggled(self, alter: int) -> Trial:
        """Return the trial with the ego's tie to the alter flipped."""
        keys = self.setting.keys(self.ego, alter)
        return replace(self, ties=np.setxor1d(self.ties, keys, assume_unique=True))

    def stepped(self, step: int) -> Trial | None:
        """Return the trial with the ego's behaviour moved, or None if that leaves its range."""
        if self.behavior is None or self.setting.levels is None:
            return None
        behavior = self.behavior.copy()
        behavior[self.ego] += step
        lowest, highest = self.setting.levels
        return replace(self, behavior=behavior) if lowest <= behavior[self.ego] <= highest else None

    def with_covariate(self, index: int, values: Floats) -> Trial:
        """Return the trial with other values for one covariate."""
        covariates = list(self.setting.covariates)
        covariates[index] = values
        trial = replace(self, setting=replace(self.setting, covariates=tuple(covariates)))
        # The graph's arrays are the dear part of a state, and they stay the same.
        seen = list(self.state.covariates)
        seen[index] = read_only(values)
        vars(trial)["state"] = self.state._replace(v=seen[0], covariates=tuple(seen))
        return trial

    def __str__(self) -> str:
        state = self.state
        ties = np.column_stack(np.divmod(self.ties, self.setting.receivers)).tolist()
        if state.is_two_mode:
            shown = ", ".join(f"{i} -> {j}" for i, j in ties[:_MOST_SHOWN]) or "none"
            return f"    {len(ties):,} ties from actors to nodes: {shown}; the ego is {self.ego}"
        actors = sorted({self.ego, *self.alters, *chain(*ties)})
        if len(actors) > _MOST_SHOWN:
            return f"    {len(ties):,} ties among {len(actors):,} actors; the ego is {self.ego}"
        lines = [f"{len(actors)} actors {actors}, of whom {self.ego} is the ego"]
        if len(actors) < state.n:
            lines[0] += f" (no other of the {state.n} has a tie)"
        if self.setting.has_network:
            lines.append(f"ties: {', '.join(f'{i} -> {j}' for i, j in ties) or 'none'}")
            lines += np.array2string(state.x[np.ix_(actors, actors)].astype(int)).splitlines()
        for name, values in {"z": state.z, "v": state.v}.items():
            if values is not None and set(values.shape) == {state.n}:
                part = values[np.ix_(*[actors] * values.ndim)]
                lines.append(f"{name}: {np.round(part, 3).tolist()}")
        return "\n".join(f"    {line}" for line in lines)


def affordable_states(settings: Sequence[Setting]) -> int:
    """Return how many states one check may build."""
    cells = max(setting.constants.n * setting.receivers for setting in settings)
    return min(max(_MOST_CELLS // cells, _FEWEST_STATES), _MOST_STATES)


def invented_setting(
    actors: int,
    axes: Sequence[int],
    levels: tuple[int, int] | None,
    generator: np.random.Generator,
    values: Sequence[float] = (-0.75, 0.25, 1.25),
    center: float = 0.75,
) -> Setting:
    """Return covariates with these numbers of axes. They take few values, so some are equal."""
    covariates = tuple(generator.choice(values, (actors,) * count) for count in axes)
    for covariate in covariates:
        if covariate.ndim == 2:
            np.fill_diagonal(covariate, 0)
    lowest, highest = levels or (1, 4)
    z_center = (lowest + highest) / 2 - 0.25
    constants = Constants(
        actors, center, 2.0, 0.6, z_center, highest - lowest + 0.0, 0.55, 0.3, 0.8
    )
    return Setting(constants, covariates, True, levels)


def _behavior(setting: Setting, generator: np.random.Generator) -> Integers | None:
    if setting.levels is None:
        return None
    return generator.integers(*setting.levels, setting.constants.n, endpoint=True)


def random_trial(setting: Setting, size: int, generator: np.random.Generator) -> Trial:
    """Return ties of a random density among `size` random actors."""
    actors = nodes = generator.permutation(setting.constants.n)[:size]
    if setting.second_mode is not None:
        nodes = generator.permutation(setting.second_mode)[:size]
    tied = generator.random((actors.size, nodes.size)) < generator.uniform(0.1, 0.8)
    if setting.second_mode is None:
        np.fill_diagonal(tied, False)
    if setting.max_degree is not None:  # leave room for the tie that is tried
        tied &= tied.cumsum(axis=1) < setting.max_degree
    ties = setting.whole_ties(np.sort(np.add.outer(actors * setting.receivers, nodes)[tied]))
    alters = nodes if setting.second_mode else nodes[1:]
    return Trial(
        setting, int(actors[0]), tuple(alters.tolist()), ties, _behavior(setting, generator)
    )


def every_trial(setting: Setting, size: int, generator: np.random.Generator) -> Iterator[Trial]:
    """Yield every graph on the first `size` actors, sparsest first."""
    keys = np.array([i * setting.constants.n + j for i, j in permutations(range(size), 2)])
    for chosen in sorted(product((False, True), repeat=keys.size), key=sum):
        ties = setting.whole_ties(keys[list(chosen)])
        yield Trial(setting, 0, tuple(range(1, size)), ties, _behavior(setting, generator))


def _in_turn(lists: Sequence[Sequence[int]]) -> list[int]:
    """Return the first item of each list, then the second of each, and so on, without repeats."""
    items = chain.from_iterable(zip_longest(*lists))
    return list(dict.fromkeys(item for item in items if item is not None))


def _varied_egos(setting: Setting, wave: Wave, generator: np.random.Generator) -> list[int]:
    """Return all actors, first those with extreme degrees and values, where mistakes hide."""
    n = setting.constants.n
    ends = np.divmod(wave.ties, setting.receivers)[: 1 if setting.second_mode else 2]
    traits = [np.bincount(actors, minlength=n) for actors in ends]
    vectors: list[Floats | Integers] = [v for v in setting.covariates if v.shape == (n,)]
    if wave.behavior is not None:
        vectors.append(wave.behavior)
    extremes = [
        int(end(values)) for end in (np.argmax, np.argmin) for values in (*traits, *vectors)
    ]
    of_each_degree = np.unique(traits[0], return_index=True)[1][::-1].tolist()
    return list(dict.fromkeys([*extremes, *of_each_degree, *generator.permutation(n).tolist()]))


def _varied_alters(
    setting: Setting, wave: Wave, ego: int, generator: np.random.Generator
) -> list[int]:
    """Return the alters whose tie may change: a friend's friend, a friend, an admirer, anyone."""
    n = setting.receivers
    senders, receivers = np.divmod(wave.ties, n)
    friends = receivers[senders == ego]
    kinds, has_room = [friends], setting.max_degree is None or friends.size < setting.max_degree
    if setting.second_mode is not None:
        kinds += [np.arange(n)] if has_room else []
        return _in_turn([generator.permutation(kind).tolist() for kind in kinds])
    if has_room:
        two_steps = np.setdiff1d(receivers[np.isin(senders, friends)], friends)
        kinds = [two_steps, friends, senders[receivers == ego], np.arange(n)]
    return _in_turn([generator.permutation(kind[kind != ego]).tolist() for kind in kinds])


def observed_trials(
    settings: Sequence[Setting], states: int, generator: np.random.Generator
) -> Iterator[Trial]:
    """Yield trials on the observed waves that together need about this many states."""
    waves = [(setting, wave) for setting in settings for wave in setting.waves]
    # Where not every wave gets a turn, those with the most active actors come first.
    waves.sort(key=lambda w: -np.bincount(w[1].ties // w[0].receivers, minlength=1).max())
    egos = [_varied_egos(setting, wave, generator) for setting, wave in waves]
    turns = [(rank, k) for k, own in enumerate(egos) for rank in range(len(own))]
    most_alters = max(_FEWEST_ALTERS, states // max(len(turns), 1) - 1)
    for rank, k in islice(sorted(turns), states // (most_alters + 1)):
        (setting, wave), ego = waves[k], egos[k][rank]
        if alters := _varied_alters(setting, wave, ego, generator)[:most_alters]:
            yield Trial(setting, ego, tuple(alters), wave.ties, wave.behavior, wave.name)


def smallest_trial(trial: Trial, fails: Callable[[Trial], bool]) -> Trial:
    """Return the trial with one alter, and with as few ties as still let it fail."""
    for alters in [(), *((alter,) for alter in trial.alters)]:
        if fails(smaller := replace(trial, alters=alters)):
            trial = smaller
            break
    attempts, size = affordable_states([trial.setting]), trial.ties.size
    while size and attempts:
        before, first = trial.ties.size, 0
        while first < trial.ties.size and attempts:
            attempts -= 1
            fewer = np.delete(trial.ties, slice(first, first + size))
            smaller = replace(trial, ties=trial.setting.whole_ties(fewer))
            if fails(smaller):
                trial = smaller
            else:
                first += size
        if size > 1 or trial.ties.size == before:  # single ties are tried until none can go
            size //= 2
    return trial
