"""The three functions that say how one variable changes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from typing import Any, ClassVar, Literal, Self

from netdyn._frozen import Value
from netdyn.effects.base import Effect, require_effect
from netdyn.effects.combinations import is_gratification, subject, term_key
from netdyn.effects.parameters import Tied, unwrapped
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import ModelError

FunctionName = Literal["rate", "objective", "gratification"]


def home_of(effect: Effect) -> FunctionName:
    """The function in which an effect belongs."""
    monomials = unwrapped(effect)._monomials()
    if subject(monomials[0].factors[0]) == "rate":
        return "rate"
    return "gratification" if any(map(is_gratification, monomials)) else "objective"


def _identity(effect: Effect) -> Hashable:
    """Equal for two spellings of one effect, such as `a * b` and `b * a`."""
    terms = Counter((term_key(m), m.periods, m.groups) for m in unwrapped(effect)._monomials())
    return frozenset(terms.items()), effect.weights if isinstance(effect, Tied) else None


class Function(Value):
    """A list of effects."""

    name: ClassVar[FunctionName]

    def __init__(self, *effects: Effect) -> None:
        own = type(self).__name__
        self.effects = tuple(require_effect(effect, own) for effect in effects)
        seen: dict[Hashable, Effect] = {}
        for effect in self.effects:
            if (home := home_of(effect)) != self.name:
                wrap = (home, self.name) == ("objective", "gratification")
                raise ModelError(
                    f"{effect!r} belongs in the {home.title()}Function, not in the {own}."
                    + " Or put it in Creation, Dissolution or Maintenance." * wrap
                )
            factors = [f for m in unwrapped(effect)._monomials() for f in m.factors]
            if isinstance(factors[0], ObjectiveRate) and effect is not factors[0]:
                raise ModelError(f"{effect!r} has no meaning: ObjectiveRate has no parameter.")
            if (first := seen.get(key := _identity(effect))) is not None:
                other = "" if first == effect else f", also as {first!r}"
                raise ModelError(f"The {own} has the effect {effect!r} twice{other}.")
            seen[key] = effect

    @classmethod
    def _from_argument(cls, value: Any) -> Self:
        """What `SAOM` makes of None, an effect, a list of effects or a function."""
        if isinstance(value, cls):
            return value
        if isinstance(value, Function):
            raise ModelError(f"{cls.name}= takes the {cls.__name__}, but got {value!r}.")
        if value is None:
            return cls()
        return cls(*value) if isinstance(value, list | tuple) else cls(value)

    def __iter__(self) -> Iterator[Effect]:
        return iter(self.effects)

    def __len__(self) -> int:
        return len(self.effects)


class RateFunction(Function):
    """How often each actor may make a change. The period rates are implicit."""

    name = "rate"


class ObjectiveFunction(Function):
    """What actors strive for: the sum of the effects' statistics, each times its parameter."""

    name = "objective"


class GratificationFunction(Function):
    """What a change is worth in itself, where making a tie is not the reverse of breaking it."""

    name = "gratification"
