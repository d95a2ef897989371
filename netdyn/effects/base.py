"""What all effects have in common, and the four kinds that users subclass."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from netdyn._frozen import Value
from netdyn._typing import Floats
from netdyn.effects.definition import Definition, Takes
from netdyn.effects.state import Constants, State, stepped, toggled
from netdyn.errors import ModelError

Interaction = Literal["ego", "dyadic", "general"]
Gate = Literal["creation", "creation at end", "dissolution", "maintenance"]


@dataclass(frozen=True)
class KernelCall:
    """The compiled function behind a built-in effect, and its arguments."""

    name: str
    constants: tuple[float, ...] = ()
    table: Floats | None = None
    target_table: Floats | None = None
    if_unknown: float = 0.0  # a tie's value in a target when its covariate is missing


@dataclass(frozen=True)
class Monomial:
    """A product of simple effects. Any effect is a sum of these."""

    factors: tuple[SimpleEffect, ...]
    gate: Gate | None = None
    periods: frozenset[int] | None = None  # counted from 1; None is all
    groups: frozenset[int] | None = None

    def without_target(self) -> Monomial:
        """The same for monomials that differ only in their moment statistic."""
        return replace(self, gate="creation") if self.gate == "creation at end" else self

    def applies(self, group: int, period: int) -> bool:
        """Whether it acts in this period of this group, both counted from 0."""
        return (self.periods is None or period + 1 in self.periods) and (
            self.groups is None or group + 1 in self.groups
        )


def require_effect(effect: Any, where: str) -> Effect:
    """Check an argument that should be an effect."""
    if isinstance(effect, Effect):
        return effect
    if isinstance(effect, type) and issubclass(effect, Effect):
        raise ModelError(f"{where} got the class {effect.__name__}. Write {effect.__name__}().")
    hint = " Unpack it with *." if isinstance(effect, list | tuple) else ""
    raise ModelError(f"{where} takes effects, not {effect!r}.{hint}")


class Effect(Value):
    """Anything that can stand in a rate, objective or gratification function."""

    _product: ClassVar[Callable[..., Effect]]  # `Product`, which sets this since it is a subclass

    @property
    def label(self) -> str:
        """The name of the effect's parameter. A subclass may set it to a string."""
        raise NotImplementedError

    def _monomials(self) -> tuple[Monomial, ...]:
        raise NotImplementedError

    def __mul__(self, other: Effect) -> Effect:
        return Effect._product(self, other) if isinstance(other, Effect) else NotImplemented


class SimpleEffect(Definition, Effect):
    """An effect with a definition of its own."""

    elementary: bool = False
    """Whether `changes` is the definition, and `statistic` only the target for estimation."""
    interaction: Interaction | None = None
    """How the effect may enter a product. None: found by trying it on random states."""

    _target_scale: ClassVar[float] = 1.0

    def _parts(self) -> tuple[SimpleEffect, ...]:
        """Simpler built-ins whose product this is."""
        return (self,)

    def _monomials(self) -> tuple[Monomial, ...]:
        return (Monomial(self._parts() if self._is_builtin() else (self,)),)

    def _kernel(self, constants: Constants) -> KernelCall:
        raise NotImplementedError


class NetworkEffect(SimpleEffect):
    """An effect s_i(x) in the objective function of a network.

    Define `statistic`. Add `changes` for speed, and `tie_values` if the effect is used in
    interactions or with RSiena's targets for creation and maintenance.
    """

    reach: int | None = None
    """Alters more steps than this from the ego, along ties in either direction, differ only in
    their `alter_traits`. None: every alter may be different."""
    alter_traits: tuple[Literal["indegree", "outdegree", "covariate"], ...] = ()

    def statistic(self, state: State, ego: int) -> float:
        """s_i(x) for i = ego."""
        raise self._undefined("statistic(self, state, ego)")

    def changes(self, state: State, ego: int) -> Floats:
        """For every alter j, s_i with the tie ego -> j minus s_i without it.

        The ego's own entry is ignored.
        """
        now = self.statistic(state, ego)
        row = np.zeros(state.n)
        for alter in range(state.n):
            if alter != ego:
                row[alter] = self.statistic(toggled(state, ego, alter), ego) - now
        return np.asarray(row * (1 - 2 * state.x[ego]))

    def tie_values(self, state: State, ego: int) -> Floats:
        """t_ij for every alter j, where s_i is the sum of x_ij t_ij. By default, `changes`."""
        return self.changes(state, ego)


class TieSum(NetworkEffect):
    """A built-in network effect that is defined by its tie values."""

    _takes: ClassVar[Takes] = "nothing"
    interaction: Interaction | None = "general"

    def statistic(self, state: State, ego: int) -> float:
        return float(state.x[ego] @ self.tie_values(state, ego))


class GratificationEffect(SimpleEffect):
    """A gratification r_ij(x) that the ego gets from toggling its tie to j.

    It is added as it is, whether the tie is made or broken, and its target is (40) of Snijders
    (2001). Define `statistic`, and add `changes` for speed. To restrict a `NetworkEffect` to
    making or breaking ties, use `Creation` or `Dissolution` instead.
    """

    def statistic(self, state: State, ego: int, alter: int) -> float:
        """r_ij(x) for i = ego and j = alter, before the change."""
        raise self._undefined("statistic(self, state, ego, alter) or changes(self, state, ego)")

    def changes(self, state: State, ego: int) -> Floats:
        """r_ij(x) for every alter j. The ego's own entry is ignored."""
        row = np.zeros(state.n)
        for alter in range(state.n):
            if alter != ego:
                row[alter] = self.statistic(state, ego, alter)
        return row


class RateEffect(SimpleEffect):
    """A number a_i that multiplies actor i's rate by exp(alpha a_i).

    Define `statistic`, and add `values` for speed.
    """

    def statistic(self, state: State, ego: int) -> float:
        """a_i for i = ego."""
        raise self._undefined("statistic(self, state, ego)")

    def values(self, state: State) -> Floats:
        """a_i for every actor."""
        return np.array([self.statistic(state, ego) for ego in range(state.n)], dtype=float)


class BehaviorEffect(SimpleEffect):
    """An effect s_i(x, z) in the objective function of a behaviour `state.z`.

    Define `statistic`, and add `changes` for speed.
    """

    def statistic(self, state: State, ego: int) -> float:
        """s_i(x, z) for i = ego."""
        raise self._undefined("statistic(self, state, ego)")

    def changes(self, state: State, ego: int) -> Floats:
        """The change in s_i if the ego goes one step down, and if it goes one step up."""
        now = self.statistic(state, ego)
        return np.array([self.statistic(stepped(state, ego, d), ego) - now for d in (-1, 1)])
