"""The kernel's input: one period of one group, as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from netdyn._kernels.core.spec import Plugin, Rows, Snapshot
from netdyn._typing import Flags, Floats, Integers


class Role(IntEnum):
    """How a term enters the model."""

    OBJECTIVE = 0
    CREATION = 1
    MAINTENANCE = 2
    DISSOLUTION = 3
    TOGGLE = 4
    EXPONENTIAL_RATE = 5
    LINEAR_RATE = 6


class Target(IntEnum):
    """What a term's moment statistic sums."""

    END_STATE = 0  # s_i at the end
    END_TIE_VALUES = 1  # t_ij at the end, over new ties
    START_TIE_VALUES = 2  # t_ij at the start, over lost ties, negated
    START_CHANGES = 3  # r_ij at the start, over changed ties: (40) of Snijders (2001)
    ACTOR_CHANGES = 4  # a_i at the start, times i's number of changes
    BEHAVIOR_DIFFERENCE = 5  # s_i at the end minus s_i at the start, over those who moved


class Reach(IntEnum):
    """The egos whose choices a change by i, toward j, can alter."""

    NO_EGO = 0
    SENDER = 1  # i
    BOTH_ENDS = 2  # i and j
    NEIGHBORS = 3  # those two, and whoever is tied to either
    EVERY_EGO = 4


@dataclass(frozen=True)
class Network:
    """A network over one period."""

    senders: int
    receivers: int
    start: Snapshot  # where simulations begin: missing ties imputed
    end: Snapshot  # as observed
    observed_start: Snapshot  # the start, without ties that are missing there
    lagged: Snapshot  # the start, without ties that are missing at either end
    target_start: Snapshot  # the start as targets see it: `uncounted` pairs at their fixed values
    frozen: Rows  # pairs that cannot change
    uncounted: Rows  # pairs whose changes do not count
    # Changes that only RSiena's targets for creation and endowment count:
    imputed_ties: Rows  # the loss of these imputed ties, which the end observes
    structural_changes: Rows  # and those that the end's structural values dictate
    unobserved: Rows  # pairs that some targets skip even as third parties
    max_degree: int
    is_one_mode: bool = True  # the receivers are the senders


@dataclass(frozen=True)
class Behavior:
    """A behaviour over one period, on its own uncentred scale."""

    start: Integers  # missing values imputed
    end: Integers
    known: Flags  # observed at both ends
    lowest: int
    highest: int
    center: float


class EffectPlugin(Plugin, Protocol):
    """A user's effect. Its methods take the ego."""

    @property
    def covariates(self) -> tuple[Floats | int, ...]:
        """Each covariate's values, or the index of the behaviour that serves as one."""


@dataclass(frozen=True)
class Factor:
    """One effect bound to one period's data. `model.pxi` explains the fields."""

    kernel: str
    network: int = -1  # index of a variable, as is `behavior`
    behavior: int = -1
    v: Floats | None = None
    v_known: Flags | None = None
    reads_ego: bool = False
    reads_alter: bool = False
    if_unknown: float = 0.0
    pairs: Rows | None = None
    pair_values: Floats | None = None
    pair_target_values: Floats | None = None
    table: Floats | None = None
    target_table: Floats | None = None
    constants: tuple[float, ...] = ()
    plugin: EffectPlugin | None = None
    sees: tuple[tuple[int, Reach], ...] = ()  # for each variable that it reads
    far_degrees: tuple[str, ...] | None = None  # those of a far alter; None: it sees more of one


@dataclass(frozen=True)
class Term:
    """A product of factors with one coefficient."""

    factors: tuple[Factor, ...]
    role: Role
    target: Target
    weights: int = 0  # how many of the last factors depend on the ego alone


@dataclass(frozen=True)
class Dynamics:
    """How one variable changes. Its columns are its rate, `rate_terms`, then `choice_terms`."""

    rate_terms: tuple[Term, ...] = ()
    choice_terms: tuple[Term, ...] = ()
    objective_rate: bool = False  # (43) of Snijders (2001)
    allow_no_change: bool = True
    may_increase: bool = True
    may_decrease: bool = True


class Classes(NamedTuple):
    """What tells a network's alters apart when they are more than two steps from the ego.

    An actor's key is its kind plus each trait times its stride. Equal keys make a class.
    """

    kinds: Integers
    traits: tuple[tuple[str | int, int], ...]  # a degree or a behaviour's index, and its stride
    hubs: tuple[tuple[int, bool], ...]  # an actor, and whether it is the incoming ties that count
    always_near: Rows  # alters that count as near whatever the ties
    peer_group: Integers | None  # each actor's row in `peers`, who count as near too
    peers: Rows | None
    most_near: int  # an ego with more scores every alter


@dataclass(frozen=True)
class Variable:
    """A dependent variable. Without dynamics it stays as observed at the period's start."""

    data: Network | Behavior
    dynamics: Dynamics | None = None
    classes: Classes | None = None  # None: every alter is scored


@dataclass(frozen=True)
class Period:
    """Everything that one period's simulations need."""

    index: int  # selects the random streams
    actors: int
    variables: tuple[Variable, ...]
    present: Flags  # at the start
    present_at_end: Flags  # the ties of the others are held at their start values
    # (time, actor, present from then on), in order of time
    events: tuple[tuple[float, int, bool], ...] = ()
    # Whether absent actors keep their ties, can be chosen, and count in the observed statistics.
    keeps_absent: bool = False


CHANGE = np.dtype(
    [
        ("time", np.float64),
        ("draw", np.int32),
        ("variable", np.int32),
        ("ego", np.int32),
        ("alter", np.int32),
        ("value", np.int32),
        ("chosen", np.int32),
    ]
)
"""One logged change. `alter` is -1 for a behaviour; `chosen` is 0 when an actor came or went."""


STEP = np.dtype(
    [
        ("time", np.float64),
        ("variable", np.int32),
        ("ego", np.int32),
        ("alter", np.int32),
        ("sign", np.int32),
    ]
)
"""One ministep of a path. `alter` is -1 for a behaviour, and `sign` is 0 if nothing changes."""


class Move(IntEnum):
    """The proposals for a sample path."""

    INSERT_PAIR = 0
    DELETE_PAIR = 1
    INSERT_SINGLE = 2
    DELETE_SINGLE = 3
    PERMUTE = 4
    CHANGE_START = 5


MOVES = tuple(move.name.lower().replace("_", " ") for move in Move)


class Unknowns(NamedTuple):
    """What one variable's waves leave open, and what its choices depend on."""

    free: Rows  # the pairs, or (actor, 0), that may end anyhow
    log_prior: Floats  # of a missing start value, from the lowest value up
    reach: list[Reach]  # by the variable that changes
    neighborhood: int  # the network in which NEIGHBORS are found


class FirstPath(NamedTuple):
    """What a sampler of paths needs besides the `Period`. The arrays are of type `STEP`."""

    unknowns: list[Unknowns]  # for each modelled variable
    missing: NDArray[Any]  # the values that are unknown at the start
    adjustments: NDArray[Any]  # lead from the period's start to the first path's
    steps: NDArray[Any]  # the first path


class Sweep(NamedTuple):
    """The proposals for each ministep, and the number of those for missing start values."""

    pairs: float
    singles: float
    permutations: float
    starts: int
