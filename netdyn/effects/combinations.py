"""Effects made of other effects: products, sums, and creation and dissolution."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import Literal

from netdyn._checks import one_of
from netdyn._frozen import hashable
from netdyn._printing import python_text
from netdyn.effects.base import (
    BehaviorEffect,
    Effect,
    Gate,
    GratificationEffect,
    Interaction,
    Monomial,
    NetworkEffect,
    RateEffect,
    SimpleEffect,
    require_effect,
)
from netdyn.effects.rates import LinearDegreeRate, ObjectiveRate
from netdyn.errors import ModelError

Subject = Literal["rate", "network", "behavior"]


def subject(effect: SimpleEffect) -> Subject:
    """Return what a simple effect explains."""
    if isinstance(effect, NetworkEffect | GratificationEffect):
        return "network"
    if isinstance(effect, BehaviorEffect):
        return "behavior"
    if isinstance(effect, RateEffect):
        return "rate"
    raise ModelError(
        f"{effect!r} must subclass NetworkEffect, BehaviorEffect, RateEffect or "
        "GratificationEffect."
    )


def is_gratification(monomial: Monomial) -> bool:
    """Return whether a term depends on the direction of a change."""
    return monomial.gate is not None or any(
        isinstance(factor, GratificationEffect) for factor in monomial.factors
    )


def term_key(monomial: Monomial) -> Hashable:
    """Return a key that is equal for terms that differ only in the order of their factors."""
    factors = frozenset(Counter(map(hashable, monomial.factors)).items())
    return factors, monomial.gate, monomial.is_simultaneous


def overlap(a: frozenset[int] | None, b: frozenset[int] | None) -> frozenset[int] | None:
    """Return the periods or groups in both sets, where None is all."""
    return a if b is None else b if a is None else a & b


def weighted_factor(
    factors: Sequence[SimpleEffect], kinds: Sequence[Interaction | None]
) -> int | None:
    """Return the place of an effect such as triplets, whose ties the other factors may weight.

    Whether those depend on covariates alone shows only once their formulas have been recorded.
    """
    general = [k for k, kind in enumerate(kinds) if kind == "general"]
    weights = [factor for factor, kind in zip(factors, kinds, strict=True) if kind == "dyadic"]
    if len(general) != 1 or not weights or subject(factors[0]) != "network":
        return None
    return general[0] if all(weight._names() for weight in weights) else None


def check_product(factors: Sequence[SimpleEffect], kinds: Sequence[Interaction | None]) -> None:
    """Refuse a product of change statistics that is no change statistic. None passes."""
    others = [
        (f, kind) for f, kind in zip(factors, kinds, strict=True) if kind not in ("ego", None)
    ]
    general = [factor for factor, kind in others if kind == "general"]
    if len(others) < 2 or subject(factors[0]) == "rate":
        return
    product_name = " * ".join(map(repr, factors))
    if subject(factors[0]) == "behavior":
        raise ModelError(
            f"The product {product_name} has no meaning: neither {others[0][0]!r} nor "
            f"{others[1][0]!r} is linear in the ego's own behaviour, so the product of their "
            "changes is not the change of any statistic."
        )
    if general:
        raise ModelError(
            f"The product {product_name} has no meaning: in {general[0]!r} one tie alters the "
            "value of the ego's other ties, so it can only be weighted by effects of the ego "
            "alone, such as Ego(covariate), or, if it is a formula that sums over the ego's ties, "
            "by effects of covariates alone. For triplets, see ReciprocatedTriplets and GWESP; "
            "or write the interaction as an effect of your own."
        )


def _one_subject(monomials: Sequence[Monomial], whole: str) -> None:
    factors = [factor for monomial in monomials for factor in monomial.factors]
    for factor in factors:
        if isinstance(factor, ObjectiveRate):
            raise ModelError(f"{whole} has no meaning: ObjectiveRate has no parameter.")
        if subject(factor) != subject(factors[0]):
            raise ModelError(
                f"{whole} has no meaning: {factors[0]!r} acts on a {subject(factors[0])}, "
                f"but {factor!r} on a {subject(factor)}."
            )


class Product(Effect):
    """The interaction of effects, usually written ``a * b``.

    Its change statistic is the product of theirs. Effects of the ego alone go with anything, and
    effects in which each tie has a value of its own go with each other.

    In an effect such as `TransitiveTriplets`, one tie alters the value of others. A covariate's
    effect then weights each tie's term in the statistic, and the changes follow from that sum.
    """

    def __init__(self, *effects: Effect) -> None:
        self.effects: tuple[Effect, ...] = tuple(
            part
            for effect in effects
            for part in (effect.effects if isinstance(effect, Product) else [effect])
        )
        if len(self.effects) < 2:
            raise ModelError("A product needs at least two effects.")
        for effect in self.effects:
            require_effect(effect, "Product")
        monomials = self._monomials()
        _one_subject(monomials, f"The product {self!r}")
        for monomial in monomials:
            self._check(monomial)

    def _check(self, monomial: Monomial) -> None:
        if any(isinstance(factor, LinearDegreeRate) for factor in monomial.factors):
            raise ModelError(
                f"The product {self!r} has no meaning: a linear degree rate is not a term in "
                "an exponent. Use ExponentialDegreeRate."
            )
        directed = sum(isinstance(factor, GratificationEffect) for factor in monomial.factors)
        if directed and monomial.gate:
            raise ModelError(
                f"The product {self!r} has no meaning: a GratificationEffect already says "
                "which changes it rewards."
            )
        kinds = [factor.interaction for factor in monomial.factors]
        if weighted_factor(monomial.factors, kinds) is None:
            check_product(monomial.factors, kinds)

    def _multiply(self, a: Monomial, b: Monomial) -> Monomial:
        if a.gate and b.gate and a.gate != b.gate:
            raise ModelError(
                f"The product {self!r} has no meaning: it mixes {a.gate} and {b.gate}."
            )
        periods, groups = overlap(a.periods, b.periods), overlap(a.groups, b.groups)
        is_simultaneous = a.is_simultaneous or b.is_simultaneous
        return Monomial(a.factors + b.factors, a.gate or b.gate, periods, groups, is_simultaneous)

    def _monomials(self) -> tuple[Monomial, ...]:
        sums = (effect._monomials() for effect in self.effects)
        return tuple(reduce(self._multiply, terms) for terms in product(*sums))

    @property
    def label(self) -> str:
        return " * ".join(effect.label for effect in self.effects)

    def __repr__(self) -> str:
        return " * ".join(map(repr, self.effects))


Effect._product = Product


@python_text.register
def _product_text(effect: Product, prefixed: bool) -> str:
    return " * ".join(python_text(factor, prefixed) for factor in effect.effects)


class Sum(Effect):
    """Several effects with one parameter. Their change statistics and targets are added."""

    def __init__(self, *effects: Effect) -> None:
        self.effects = tuple(require_effect(effect, "Sum") for effect in effects)
        if len(self.effects) < 2:
            raise ModelError("A Sum needs at least two effects.")
        _one_subject(self._monomials(), f"The sum {self.label}")

    def _monomials(self) -> tuple[Monomial, ...]:
        return tuple(monomial for effect in self.effects for monomial in effect._monomials())

    @property
    def label(self) -> str:
        return f"sum({', '.join(effect.label for effect in self.effects)})"


def _require_objective(effect: Effect, wrapper: Effect) -> Effect:
    name = type(wrapper).__name__
    for monomial in require_effect(effect, name)._monomials():
        if is_gratification(monomial) or subject(monomial.factors[0]) == "rate":
            raise ModelError(f"{name} takes an effect of the objective function, not {effect!r}.")
    return effect


class Simultaneous(Effect):
    """An effect whose target reads every dependent variable at the period's end.

    The usual target is cross-lagged: it reads the other variables at the period's start. This one
    serves as a further statistic for generalised moments (Amati, Schönenberger and Snijders,
    2019). A behaviour that is missing at the end keeps its value of the start.

    RSiena: ``avSim_gmm``, ``avAlt_gmm``, ``totAlt_gmm``, ``maxAlt_gmm``, ``minAlt_gmm``,
    ``egoX_gmm``, ``simX_gmm``, ``crprod_gmm``, ``from_gmm`` and ``to_gmm``.
    """

    def __init__(self, effect: Effect) -> None:
        self.effect = _require_objective(effect, self)

    def _monomials(self) -> tuple[Monomial, ...]:
        return tuple(replace(m, is_simultaneous=True) for m in self.effect._monomials())

    @property
    def label(self) -> str:
        return f"simultaneous({self.effect.label})"


class _Gated(Effect):
    """An effect that counts only for changes in one direction."""

    def __init__(self, effect: Effect, gate: Gate) -> None:
        self.effect = _require_objective(effect, self)
        self._gate = gate

    def _monomials(self) -> tuple[Monomial, ...]:
        return tuple(replace(monomial, gate=self._gate) for monomial in self.effect._monomials())

    @property
    def label(self) -> str:
        return f"{type(self).__name__.lower()}({self.effect.label})"


class Creation(_Gated):
    r"""An effect that counts only when a tie is made, or a behaviour goes up.

    .. math:: r_{ij} = (1 - x_{ij}) \Delta_{ij}

    Here :math:`\Delta_{ij}` is the effect's change statistic. The target is its value at the
    period's start, summed over the new ties, as in equation 40 of Snijders (2001). With `target`
    ``"end"`` it is RSiena's: their tie values at the period's end.

    RSiena: ``type = "creation"``.
    """

    def __init__(self, effect: Effect, *, target: Literal["start", "end"] = "start") -> None:
        one_of(target, ("start", "end"), "Creation's target")
        super().__init__(effect, "creation" if target == "start" else "creation at end")


class Dissolution(_Gated):
    r"""An effect that counts only when a tie is broken, or a behaviour goes down.

    .. math:: r_{ij} = x_{ij} \Delta_{ij}

    A positive parameter makes ties with a high change statistic :math:`\Delta_{ij}` more likely
    to be broken. The target is that statistic at the period's start, summed over the broken ties,
    as in equation 40 of Snijders (2001).

    RSiena: none; see `Maintenance`.
    """

    def __init__(self, effect: Effect) -> None:
        super().__init__(effect, "dissolution")


class Maintenance(_Gated):
    r"""Dissolution with the opposite sign: a positive parameter keeps ties and behaviours up.

    .. math:: r_{ij} = -x_{ij} \Delta_{ij}

    The target is RSiena's: the tie values at the period's start, summed over the lost ties and
    negated.

    RSiena: ``type = "endow"``.
    """

    def __init__(self, effect: Effect) -> None:
        super().__init__(effect, "maintenance")
