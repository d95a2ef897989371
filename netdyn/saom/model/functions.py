"""The three functions and the options that say how one variable changes."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from numbers import Real
from typing import Any, ClassVar, Literal, Self, get_args

from netdyn._checks import flag, one_of, whole_number
from netdyn._frozen import FrozenMapping, Value
from netdyn.effects.base import Effect, Monomial, require_effect
from netdyn.effects.combinations import is_gratification, subject, term_key
from netdyn.effects.drift import in_drift
from netdyn.effects.parameters import Tied, unwrapped
from netdyn.effects.rates import ObjectiveRate
from netdyn.errors import ModelError

FunctionName = Literal["rate", "objective", "gratification"]
Agreement = Literal["unilateral", "confirmed", "pair_unilateral", "pair_confirmed", "pair_joint"]
Direction = Literal["increase", "decrease", "constant"] | None
_DEFAULT_OPTIONS = {
    "allow_no_change": True,
    "max_degree": None,
    "only": None,
    "agreement": "unilateral",
    "boundary": "standard",
}
# With this many intervals, what is left of the splitting's error is far below a standard error.
_STEPS, _MOST_STEPS = 20, 10_000


def subject_of(effect: Effect) -> str:
    """Return what the effect explains: a "rate", a "network" or a "behavior"."""
    return subject(unwrapped(effect)._monomials()[0].factors[0])


def function_of(effect: Effect) -> FunctionName:
    """Return the name of the function in which the effect belongs."""
    if subject_of(effect) == "rate":
        return "rate"
    monomials = unwrapped(effect)._monomials()
    return "gratification" if any(map(is_gratification, monomials)) else "objective"


def by_function(effects: Iterable[Effect]) -> dict[str, Any]:
    """Return the list of those effects that belong in each of the three functions, by its name."""
    functions: dict[str, Any] = {name: [] for name in get_args(FunctionName)}
    for effect in effects:
        functions[function_of(effect)].append(effect)
    return functions


def _identity(effect: Effect) -> Hashable:
    """Return a key that is equal for two spellings of one effect, such as `a * b` and `b * a`."""
    terms = Counter((term_key(m), m.periods, m.groups) for m in unwrapped(effect)._monomials())
    return frozenset(terms.items()), effect.weights if isinstance(effect, Tied) else None


def _checked_only(only: Any) -> Direction | tuple[Direction, ...]:
    """Return the direction of all periods, or one for each if they differ."""
    given = only if isinstance(only, list | tuple) and only else [only]
    directions: tuple[Any, ...] = tuple(
        one_of(d, (None, "increase", "decrease", "constant"), "only") for d in given
    )
    return directions if len(set(directions)) > 1 else directions[0]


def _checked_fixed(fixed: Any) -> Mapping[Effect | str, float]:
    if not isinstance(fixed, Mapping):
        raise ModelError(f"fixed must map effects or labels to values, not be {fixed!r}.")
    for key, value in fixed.items():
        if not isinstance(key, str):
            require_effect(key, "fixed=")
        if not (isinstance(value, Real) and math.isfinite(value)):
            raise ModelError(f"fixed needs a finite number for {key!r}, not {value!r}.")
    return FrozenMapping((key, float(value)) for key, value in fixed.items())


class Function(Value):
    """A list of effects."""

    name: ClassVar[FunctionName]

    def __init__(self, *effects: Effect) -> None:
        own = type(self).__name__
        self.effects = tuple(require_effect(effect, own) for effect in effects)
        seen: dict[Hashable, Effect] = {}
        for effect in self.effects:
            if (proper := function_of(effect)) != self.name:
                message = f"{effect!r} belongs in the {proper.title()}Function, not in the {own}."
                if (proper, self.name) == ("objective", "gratification"):
                    message += " Or put it in Creation, Dissolution or Maintenance."
                raise ModelError(message)
            factors = [f for m in unwrapped(effect)._monomials() for f in m.factors]
            if isinstance(factors[0], ObjectiveRate) and effect is not factors[0]:
                raise ModelError(f"{effect!r} has no meaning: ObjectiveRate has no parameter.")
            if (first := seen.get(key := _identity(effect))) is not None:
                other = "" if first == effect else f", also as {first!r}"
                raise ModelError(f"The {own} has the effect {effect!r} twice{other}.")
            seen[key] = effect

    @classmethod
    def _from_argument(cls, value: Any) -> Self:
        """Return the function for None, an effect, a list of effects or a function."""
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
    """What a change adds in itself, so that making a tie need not be the reverse of breaking it."""

    name = "gratification"


class Specification:
    """The functions and options of one variable's model, which `SAOM` documents."""

    agreement: Agreement = "unilateral"  # for a pickle from before these four options
    boundary: Literal["standard", "absorbing"] = "standard"
    fixed: Mapping[Effect | str, float] = FrozenMapping()
    further_statistics: tuple[Effect, ...] = ()
    _is_auxiliary: ClassVar[bool] = False  # whether it only serves to impute its variable

    def __init__(
        self,
        objective: ObjectiveFunction | Sequence[Effect] | Effect | None = None,
        rate: RateFunction | None = None,
        gratification: GratificationFunction | None = None,
        *,
        allow_no_change: bool = True,
        max_degree: int | None = None,
        only: Direction | Sequence[Direction] = None,
        agreement: Agreement = "unilateral",
        boundary: Literal["standard", "absorbing"] = "standard",
        fixed: Mapping[Any, float] | None = None,
        further_statistics: Sequence[Effect] = (),
    ) -> None:
        others = by_function([])
        if isinstance(objective, list | tuple | Effect):  # a plain list may hold any effects
            given = objective if isinstance(objective, list | tuple) else [objective]
            others = by_function(require_effect(e, "ObjectiveFunction") for e in given)
            objective = ObjectiveFunction(*others["objective"])
        self.rate = RateFunction(*others["rate"], *RateFunction._from_argument(rate))
        self.objective = ObjectiveFunction._from_argument(objective)
        self.gratification = GratificationFunction(
            *others["gratification"], *GratificationFunction._from_argument(gratification)
        )
        self.allow_no_change = flag(allow_no_change, "allow_no_change")
        self.max_degree = None if max_degree is None else whole_number(max_degree, "max_degree")
        self.only = _checked_only(only)
        self.agreement = one_of(agreement, get_args(Agreement), "agreement")
        self.boundary = one_of(boundary, ("standard", "absorbing"), "boundary")
        if fixed is not None and (held := _checked_fixed(fixed)):
            self.fixed = held
        is_list = isinstance(further_statistics, Iterable)
        if further := tuple(further_statistics if is_list else [further_statistics]):
            self.further_statistics = tuple(
                require_effect(e, "further_statistics=") for e in further
            )
        if "constant" in self._directions and not self.allow_no_change:
            raise ModelError("only='constant' leaves no option with allow_no_change=False.")
        self._subject()
        self._require_tied_parameters()
        if ObjectiveRate() in self.rate and self.gratification:
            raise ModelError("ObjectiveRate is not defined with a gratification function.")
        if ObjectiveRate() in self.rate and agreement != "unilateral":
            raise ModelError(f"ObjectiveRate is not defined with agreement={agreement!r}.")
        if self._rate_power == 2 and not self.allow_no_change:
            raise ModelError(
                f"allow_no_change=False is not defined with agreement={agreement!r}: a pair that "
                "meets decides between its tie and none."
            )

    @property
    def _rate_power(self) -> int:
        """The power of the period rate to which the number of ministeps is proportional."""
        return 2 if self.agreement.startswith("pair") else 1

    @property
    def _directions(self) -> tuple[Direction, ...]:
        """The values of `only`: one for all periods, or one for each."""
        return self.only if isinstance(self.only, tuple) else (self.only,)

    def _direction(self, period: int) -> Direction:
        """Return the value of `only` in a period, which is numbered as in `Groups.periods`."""
        return self.only[period] if isinstance(self.only, tuple) else self.only

    def _allows(self, period: int, is_up: bool) -> bool:
        """Return whether the variable may rise in this period, or else whether it may fall."""
        return self._direction(period) in (None, "increase" if is_up else "decrease")

    def _changed_options(self) -> dict[str, Any]:
        """Return the arguments, other than the functions, that differ from their defaults."""
        for_fits = {"fixed": dict(self.fixed), "further_statistics": list(self.further_statistics)}
        return self._process_options() | {name: value for name, value in for_fits.items() if value}

    def _process_options(self) -> dict[str, Any]:
        """Return those of the changed options that shape the process, and not only its fit."""
        values = {name: getattr(self, name) for name in _DEFAULT_OPTIONS}
        return {name: value for name, value in values.items() if value != _DEFAULT_OPTIONS[name]}

    def _functions(self) -> tuple[Function, ...]:
        return self.rate, self.objective, self.gratification

    def _lacking(self, effects: Iterable[Effect]) -> list[Effect]:
        """Return, once each, those of the effects that the model does not have in any spelling."""
        own = {_identity(effect) for function in self._functions() for effect in function}
        by_identity = {_identity(effect): effect for effect in effects}
        return [effect for key, effect in by_identity.items() if key not in own]

    def _with_effect(self, *effects: Effect) -> Self:
        """Return the same model with one or more further effects."""
        functions = by_function(chain(*self._functions(), effects))
        return type(self)(**functions, **self._changed_options())

    def _computed(self, term: Monomial, variable: str) -> Monomial:
        """Return what the kernel computes for a term of this model."""
        return term

    def _subject(self) -> str | None:
        """Return whether the effects explain a "network" or a "behavior", if there are any."""
        by_subject = {
            subject_of(effect): effect for effect in (*self.objective, *self.gratification)
        }
        if len(by_subject) > 1:
            raise ModelError(
                f"{by_subject['network']!r} explains a network and {by_subject['behavior']!r} a "
                "behaviour. Give each variable its own SAOM, and join them in a Coevolution."
            )
        return next(iter(by_subject), None)

    def _require_tied_parameters(self) -> None:
        effects = [effect for function in self._functions() for effect in function]
        free = [unwrapped(e) for e in effects if not isinstance(e, Tied | ObjectiveRate)]
        for effect in effects:
            for leader, _ in effect.weights if isinstance(effect, Tied) else ():
                if unwrapped(leader) not in free:
                    raise ModelError(
                        f"{unwrapped(effect)!r} is tied to {leader!r}, which has no parameter of "
                        "its own in this model."
                    )


class Drift(Specification):
    """The effects and options of a continuous behaviour's model, which `SDE` documents."""

    def __init__(
        self, effects: Any = None, *, steps: int = _STEPS, fixed: Mapping[Any, float] | None = None
    ) -> None:
        is_list = isinstance(effects, list | tuple | Function)
        listed = list(effects) if is_list else [] if effects is None else [effects]
        for effect in listed:
            if subject_of(require_effect(effect, "SDE")) == "network":
                raise ModelError(f"{effect!r} explains a network, and has no place in an SDE.")
            if (function := function_of(effect)) != "objective":
                raise ModelError(
                    f"{effect!r} belongs in a {function} function, which an SDE lacks: a "
                    "continuous behaviour does not change in steps."
                )
        super().__init__(ObjectiveFunction(*listed), fixed=fixed)
        self.steps = whole_number(steps, "steps", 1, _MOST_STEPS)

    def _changed_options(self) -> dict[str, Any]:
        return ({} if self.steps == _STEPS else {"steps": self.steps}) | super()._changed_options()

    def _with_effect(self, *effects: Effect) -> Self:
        return type(self)([*self.objective, *effects], **self._changed_options())

    def _computed(self, term: Monomial, variable: str) -> Monomial:
        return replace(term, factors=tuple(in_drift(factor, variable) for factor in term.factors))
