"""What all effects have in common, and the four kinds that users subclass."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from netdyn._frozen import Value
from netdyn._typing import Floats
from netdyn.effects.definition import Definition, Takes
from netdyn.effects.state import State, stepped, toggled, with_network
from netdyn.effects.tie_values import without_factor_x
from netdyn.errors import ModelError

Interaction = Literal["ego", "dyadic", "general"]
Gate = Literal["creation", "creation at end", "dissolution", "maintenance"]
Formula = Callable[[State], Any]
STATE_METHODS = {  # the methods that take only a state, each with its default docstring
    "formula": "Return the matrix whose row i sums to s_i, or the vector of all actors' values.",
    "target": "Return what replaces the formula in the statistic that estimation matches.",
    "contributions": "Return the matrix of what each tie is worth, before it is made or broken.",
    "steps": "Return the vectors of what a step down and a step up are worth.",
}
_EGO_METHODS = ("statistic", "changes", "tie_values", "values")  # the alternatives to a formula


@dataclass(frozen=True)
class Monomial:
    """A product of simple effects. Any effect is a sum of these."""

    factors: tuple[SimpleEffect, ...]
    gate: Gate | None = None
    periods: frozenset[int] | None = None  # counted from 1; None is all
    groups: frozenset[int] | None = None
    is_simultaneous: bool = False  # whether its target reads the other variables at the end too

    def without_target(self) -> Monomial:
        """Return a monomial that is the same for all that differ only in their target."""
        gate = "creation" if self.gate == "creation at end" else self.gate
        return replace(self, gate=gate, is_simultaneous=False)

    def applies(self, group: int, period: int) -> bool:
        """Return whether it acts in this period of this group, both counted from 0."""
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


def _takes_state(member: Any) -> bool:
    """Return whether a member of a class is a method that can be called with a state alone."""
    if isinstance(member, staticmethod):
        member, arguments = member.__func__, ["state"]
    else:
        member, arguments = getattr(member, "__func__", member), ["self", "state"]
    if not inspect.isfunction(member):
        return False
    try:
        inspect.signature(member).bind(*arguments)
    except TypeError:
        return False
    return True


def _has_ego_method(cls: type) -> bool:
    """Return whether a user's class itself defines the effect for one ego at a time."""
    members = [vars(cls)[name] for name in _EGO_METHODS if name in vars(cls)]
    return any(getattr(member, "__module__", None) != __name__ for member in members)


class SimpleEffect(Definition, Effect):
    """An effect with a definition of its own."""

    elementary: bool = False
    """Whether a tie contributes only its own entry of the formula. Without a formula: whether
    `changes` is the definition, and `statistic` only the target for estimation."""
    interaction: Interaction | None = None
    """How the effect may enter a product. None: found by trying it on random states."""

    target_scale: float = 1.0
    """What the target of a formula is multiplied by, such as a third for three-cycles."""

    _state_methods: ClassVar[frozenset[str]] = frozenset()  # of this class, not of its parents

    if TYPE_CHECKING:  # not defined here, so that a subclass may have a parameter of this name

        def formula(self, state: State) -> Any: ...

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls._state_methods = frozenset(n for n in STATE_METHODS if _takes_state(vars(cls).get(n)))
        for name in cls._state_methods:
            if inspect.isfunction(method := vars(cls)[name]) and not method.__doc__:
                method.__doc__ = STATE_METHODS[name]
        is_users = cls in cls._user_classes()
        if is_users and "formula" in cls._state_methods and not _has_ego_method(cls):
            # What its parents defined for one ego does not hold for the new formula.
            cls._compiled = False
            for kind in (NetworkEffect, BehaviorEffect, RateEffect):
                for name in vars(kind).keys() & _EGO_METHODS if issubclass(cls, kind) else ():
                    if getattr(cls, name) is not vars(kind)[name]:
                        setattr(cls, name, vars(kind)[name])

    def _definer(self, method: str) -> type[SimpleEffect] | None:
        """Return the most derived class that has one of the `STATE_METHODS` as a method."""
        for cls in type(self).__mro__:
            if (known := vars(cls).get("_state_methods")) is not None:
                if method in known:
                    return cls
            elif method in vars(cls) and _takes_state(vars(cls)[method]):  # a user's mixin
                return cls
        return None

    def _method(self, name: str) -> Formula | None:
        """Return one of the `STATE_METHODS`, even if a parameter of that name hides it.

        What goes with a parent's formula does not hold for a subclass with another formula.
        """
        cls, order = self._definer(name), type(self).__mro__
        of_formula = self._definer("formula")
        if cls is None or of_formula is None or order.index(cls) > order.index(of_formula):
            return None
        method: Formula = vars(cls)[name].__get__(self, type(self))
        # A formula may divide by 0 in a branch that `np.where` discards. Its result is checked.
        return np.errstate(divide="ignore", invalid="ignore")(method)

    def _formula(self, state: State) -> Any:
        """Return the formula's value in this state."""
        formula = self._method("formula")
        if formula is None:
            raise self._undefined("statistic(self, state, ego) or formula(self, state)")
        return formula(state)

    def _has_formula(self) -> bool:
        """Return whether a formula defines the effect: no user's method is as derived as it."""
        definer, users = self._definer("formula"), self._user_classes()
        for cls in type(self).__mro__ if definer else ():
            if cls in users and _has_ego_method(cls):
                return False
            if cls is definer:
                return True
        return False

    def _has_target(self) -> bool:
        """Return whether the target has a formula of its own, which handles missing values."""
        return self._has_formula() and self._method("target") is not None

    def _target_formula(self, state: State) -> Any:
        """Return the value of `target` if the effect has one, and else that of `formula`."""
        return (self._method("target") or self._formula)(state)

    @property
    def _target_scale(self) -> float:
        """The factor of the target. Without a formula, a user's `target_scale` is a parameter."""
        if self._has_formula():
            return self.target_scale
        users = self._user_classes()
        parent = next(c for c in type(self).__mro__ if c not in users and issubclass(c, Effect))
        return float(getattr(parent, "target_scale", 1.0))

    def _is_builtin(self) -> bool:
        users = self._user_classes()
        redefined = users and any(self._definer(name) in users for name in STATE_METHODS)
        return super()._is_builtin() and not redefined

    def _parts(self) -> tuple[SimpleEffect, ...]:
        """Return the simpler built-ins whose product this is."""
        return (self,)

    def _monomials(self) -> tuple[Monomial, ...]:
        return (Monomial(self._parts() if self._is_builtin() else (self,)),)


def _alters(state: State, ego: int) -> list[int]:
    """Return the nodes to which the ego can have a tie."""
    is_two_mode = state.is_two_mode
    return [alter for alter in range(state.x.shape[1]) if is_two_mode or alter != ego]


class NetworkEffect(SimpleEffect):
    """An effect s_i(x) in the objective function of a network.

    Define `formula(self, state)`, a matrix whose row i sums to s_i. An optional
    `target(self, state)` replaces it in the statistic that estimation matches. If what a tie is
    worth is no difference of s_i, add `contributions(self, state)`: a matrix of what each tie adds
    when it is made, or takes away when it is broken, computed before that change.

    Or define `statistic`. Then add `changes` for speed, and `tie_values` if the effect is used in
    interactions or with RSiena's targets for creation and maintenance.
    """

    # Release 0.1.0 let an effect declare how far it sees. That now follows from its formula.
    reach: int | None = None
    alter_traits: tuple[str, ...] = ()

    def _toggles_one_cell(self) -> bool:
        """Return whether the changes in an undirected network are those of the ego's cell alone.

        RSiena computes some effects so: as for a directed network that happens to be symmetric.
        """
        return False

    def _has_contributions(self) -> bool:
        """Return whether `contributions` gives the changes, in place of the formula."""
        return self._has_formula() and self._method("contributions") is not None

    def statistic(self, state: State, ego: int) -> float:
        """Return s_i(x) for i = ego."""
        return float(self._formula(state)[ego].sum())

    def changes(self, state: State, ego: int) -> Floats:
        """Return, for every alter j, s_i with the tie ego -> j minus s_i without it.

        The ego's own entry is ignored.
        """
        if self._has_contributions() and (contributions := self._method("contributions")):
            return np.array(contributions(state)[ego], dtype=float)
        if self.elementary and self._method("formula"):
            return self._own_entries(state, ego)
        if state.is_undirected and self._toggles_one_cell():
            return self._changes_of_one_cell(state, ego)
        now = self.statistic(state, ego)
        row = np.zeros(state.x.shape[1])
        for alter in _alters(state, ego):
            row[alter] = self.statistic(toggled(state, ego, alter), ego) - now
        return np.asarray(row * (1 - 2 * state.x[ego]))

    def _changes_of_one_cell(self, state: State, ego: int) -> Floats:
        now, row = self.statistic(state, ego), np.zeros(state.n)
        for alter in _alters(state, ego):
            x = state.x.copy()
            x[ego, alter] = 1 - x[ego, alter]
            row[alter] = self.statistic(with_network(state, x), ego) - now
        return np.asarray(row * (1 - 2 * state.x[ego]))

    def _own_entries(self, state: State, ego: int) -> Floats:
        """Return, for every alter j, the entry (ego, j) of the formula once that tie exists."""
        if not self._has_formula():
            return self.tie_values(state, ego)
        row = np.array(self._formula(state)[ego], dtype=float)
        for alter in _alters(state, ego):
            if not state.x[ego, alter]:
                row[alter] = self._formula(toggled(state, ego, alter))[ego, alter]
        return row

    def tie_values(self, state: State, ego: int) -> Floats:
        """Return t_ij for every alter j, where s_i is the sum of x_ij t_ij.

        By default, that is the formula without its factor `x`, or else `changes`.
        """
        values = without_factor_x(self._formula, state) if self._method("formula") else None
        return self.changes(state, ego) if values is None else np.asarray(values[ego])


class TieSum(NetworkEffect):
    """A built-in network effect that is a sum of tie values, which a subclass may redefine."""

    _takes: ClassVar[Takes] = "nothing"
    interaction: Interaction | None = "general"

    def statistic(self, state: State, ego: int) -> float:
        return float(state.x[ego] @ self.tie_values(state, ego))


class GratificationEffect(SimpleEffect):
    """A gratification r_ij(x) that the ego gets from toggling its tie to j.

    It is added as it is, whether the tie is made or broken. Its target is its value at the
    period's start, summed over the ties that changed: equation 40 of Snijders (2001). Define
    `statistic`, and add `changes` for speed. To restrict a `NetworkEffect` to making or breaking
    ties, use `Creation` or `Dissolution` instead.
    """

    def statistic(self, state: State, ego: int, alter: int) -> float:
        """Return r_ij(x) for i = ego and j = alter, before the change."""
        raise self._undefined("statistic(self, state, ego, alter) or changes(self, state, ego)")

    def changes(self, state: State, ego: int) -> Floats:
        """Return r_ij(x) for every alter j. The ego's own entry is ignored."""
        row = np.zeros(state.x.shape[1])
        for alter in _alters(state, ego):
            row[alter] = self.statistic(state, ego, alter)
        return row


class RateEffect(SimpleEffect):
    """A number a_i that multiplies actor i's rate by exp(alpha a_i).

    Define `formula(self, state)`, the vector of all a_i. Or define `statistic`, and add `values`
    for speed.
    """

    def statistic(self, state: State, ego: int) -> float:
        """Return a_i for i = ego."""
        return float(self._formula(state)[ego])

    def values(self, state: State) -> Floats:
        """Return a_i for every actor."""
        if self._has_formula():
            return np.array(self._formula(state), dtype=float)
        return np.array([self.statistic(state, ego) for ego in range(state.n)], dtype=float)


class BehaviorEffect(SimpleEffect):
    """An effect s_i(x, z) in the objective function of a behaviour `state.z`.

    Define `formula(self, state)`, the vector of all s_i. An optional `target(self, state)`
    replaces it in the statistic that estimation matches. If what a step is worth is no difference
    of s_i, add `steps(self, state)`, which returns the vectors for a step down and a step up.

    Or define `statistic`, and add `changes` for speed.
    """

    def _has_steps(self) -> bool:
        """Return whether `steps` gives the changes, in place of differences of the formula."""
        return self._has_formula() and self._method("steps") is not None

    def statistic(self, state: State, ego: int) -> float:
        """Return s_i(x, z) for i = ego."""
        return float(self._formula(state)[ego])

    def changes(self, state: State, ego: int) -> Floats:
        """Return the change in s_i if the ego goes one step down, and if it goes one step up."""
        if self._has_steps() and (steps := self._method("steps")):
            return np.array([values[ego] for values in steps(state)], dtype=float)
        now = self.statistic(state, ego)
        return np.array([self.statistic(stepped(state, ego, d), ego) - now for d in (-1, 1)])
