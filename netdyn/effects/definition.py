"""What effects and ERGM terms share: arguments, labels, and users' subclasses."""

from __future__ import annotations

import inspect
import re
from difflib import get_close_matches
from typing import Any, ClassVar, Literal

import numpy as np

from netdyn._checks import did_you_mean
from netdyn._frozen import Value
from netdyn.errors import ModelError

Takes = Literal["nothing", "covariate", "category", "dyadic", "network", "anything"]
_RESERVED = frozenset({"covariate", "elementary", "interaction", "label", "reach", "alter_traits"})


class Definition(Value):
    """A statistic with a definition of its own.

    Positional arguments name variables of the data. Keyword arguments set the parameters that
    the class declares as attributes. A subclass may also write its own `__init__`.
    """

    covariate: str | tuple[str, ...] | None = None

    _noun: ClassVar[str] = "effect"
    _takes: ClassVar[Takes] = "anything"
    _compiled: ClassVar[bool] = False
    _found_user_classes: ClassVar[list[type]]

    def __init__(self, *covariates: str, **parameters: Any) -> None:
        cls = type(self)
        for name in covariates:
            if not isinstance(name, str):
                raise ModelError(
                    f"{cls.__name__} takes the name of a variable in the data, not {name!r}. "
                    "Other parameters are given by keyword."
                )
        least = self._takes in ("covariate", "category", "dyadic")
        most = {"nothing": 0, "anything": len(covariates)}.get(self._takes, 1)
        if self._is_builtin() and not least <= len(covariates) <= most:
            wanted = "the name of one variable" if most else "no covariate"
            raise ModelError(f"{cls.__name__} takes {wanted}, but got {list(covariates)}.")
        if covariates:
            self.covariate = covariates[0] if len(covariates) == 1 else covariates
        declared = self._declared()
        for name in parameters:
            if name not in declared:
                raise ModelError(
                    f"{cls.__name__} has no parameter {name!r}. It has {declared}."
                    f"{did_you_mean(name, declared)}"
                )
        for name in declared:
            if name in parameters:
                setattr(self, name, parameters[name])
            elif not hasattr(cls, name):
                raise ModelError(f"{cls.__name__} needs a value for its parameter {name!r}.")

    @classmethod
    def _user_classes(cls) -> list[type]:
        if "_found_user_classes" not in vars(cls):  # binding a model asks thousands of times
            found = [c for c in cls.__mro__[:-1] if not c.__module__.startswith("netdyn.")]
            cls._found_user_classes = found
        return cls._found_user_classes

    @classmethod
    def _declared(cls) -> list[str]:
        """Return the parameters that users' classes declare: plain attributes and annotations."""
        names = {
            name: None
            for c in reversed(cls._user_classes())
            for name in (*inspect.get_annotations(c), *vars(c))
            if name[0] != "_" and not hasattr(vars(c).get(name), "__get__")
        }
        return [name for name in names if name not in _RESERVED]

    @classmethod
    def _user_methods(cls) -> set[str]:
        names = ("statistic", "change", "changes", "tie_values", "values")
        return {name for name in names for c in cls._user_classes() if name in vars(c)}

    def _is_builtin(self) -> bool:
        return self._takes != "anything" and not self._user_methods()

    def _names(self) -> tuple[str, ...]:
        names = self.covariate or ()
        return (names,) if isinstance(names, str) else tuple(names)

    def _kinds(self) -> tuple[Takes, ...]:
        """Return the kind of variable that each of the names must be."""
        return (self._takes if self._is_builtin() else "anything",) * len(self._names())

    def _fields(self) -> dict[str, Any]:
        defaults = {name: getattr(self, name, None) for name in self._declared()}
        return defaults | super()._fields()

    def _label(self, *details: str) -> str:
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", type(self).__name__)
        inside = ", ".join(filter(None, (*self._names(), *details)))
        return words.lower() + (f"({inside})" if inside else "")

    @property
    def label(self) -> str:
        """The name of the parameter. A subclass may set it to a string."""
        return self._label(
            *(
                f"{name}={value!s}"
                for name, value in vars(self).items()
                if name[0] != "_"
                and name not in _RESERVED
                and np.isscalar(value)
                and value != getattr(type(self), name, None)
            )
        )

    def _undefined(self, signature: str) -> ModelError:
        message = f"The {self._noun} {type(self).__name__} must define {signature}."
        members = {name for cls in self._user_classes() for name in vars(cls)}
        for wanted in re.findall(r"(\w+)\(", signature):
            for name in get_close_matches(wanted, members, 1):
                if name == wanted:
                    message += f" Its {name!r} is no method with those arguments."
                else:
                    message += f" It has {name!r}: is that misspelt?"
        return ModelError(message)
