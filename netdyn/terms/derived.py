"""Covariates that are computed from others, as in statnet's ``nodecov(~log(age))``."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from netdyn._checks import one_of
from netdyn._frozen import Value
from netdyn.errors import ModelError

_OF_TWO: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
_OF_ONE: dict[str, Any] = {
    "log": np.log,
    "log1p": np.log1p,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "floor": np.floor,
    "ceiling": np.ceil,
    "round": np.round,
    "!": np.logical_not,
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sd": lambda values: np.std(values, ddof=1),
}
FUNCTIONS = _OF_TWO | _OF_ONE
OPERATIONS = ("covariate", "%in%", *FUNCTIONS)


class Derived(Value):
    """A covariate of actors that is computed from others. It can stand for a covariate's name.

    ``Derived("covariate", "age")`` is a covariate as it is. Other operands are constants, so that
    ``Derived(">", Derived("covariate", "age"), 30)`` is 1 for those over 30. The operations have
    R's names. In Python it is usually plainer to give the `Network` one more covariate.
    """

    def __init__(self, operation: str, *operands: Any) -> None:
        self.operation = one_of(operation, OPERATIONS, "Derived's operation")
        self.operands = operands
        count = 2 if operation in _OF_TWO else 1
        if len(operands) < count or (len(operands) > count and operation != "%in%"):
            raise ModelError(f"The operation {operation!r} takes {count} operand(s): {operands}.")
        allowed: Any = str if operation == "covariate" else Derived | str | Real
        for operand in operands:
            if not isinstance(operand, allowed):
                raise ModelError(f"The operation {operation!r} cannot take {operand!r}.")

    def __str__(self) -> str:
        if self.operation == "covariate":
            return str(self.operands[0])
        if self.operation in _OF_ONE:
            return f"{self.operation}({self.operands[0]})"
        first, *others = map(_as_operand, self.operands)
        if self.operation == "%in%":
            return f"{first} in ({', '.join(others)})"
        return f"{first} {self.operation} {others[0]}"

    def names(self) -> list[str]:
        """Return the names of the covariates that it reads."""
        if self.operation == "covariate":
            return list(self.operands)
        return [name for x in self.operands if isinstance(x, Derived) for name in x.names()]

    def values(self, covariate: Callable[[str], Any]) -> Any:
        """Return its values, given a function that returns those of a named covariate."""
        if self.operation == "covariate":
            return covariate(self.operands[0])
        operands = [
            x.values(covariate) if isinstance(x, Derived) else _as_array(x) for x in self.operands
        ]
        is_text = {operand.dtype.kind == "O" for operand in operands}
        if is_text != {False} and (len(is_text) > 1 or self.operation not in ("==", "!=", "%in%")):
            raise ModelError(f"Cannot compute {self}: it takes categories for numbers.")
        with np.errstate(all="ignore"):
            if self.operation == "%in%":
                return np.asarray(np.isin(operands[0], np.array(operands[1:])), float)
            result = np.asarray(FUNCTIONS[self.operation](*operands), float)
        if not np.isfinite(result).all():
            raise ModelError(f"{self} is not finite for {(~np.isfinite(result)).sum()} actor(s).")
        return result


def _as_array(constant: Any) -> Any:
    return np.asarray(constant, object if isinstance(constant, str) else float)


def _as_operand(operand: Any) -> str:
    if isinstance(operand, Derived):
        is_infix = operand.operation in (*_OF_TWO, "%in%")
        return f"({operand})" if is_infix else str(operand)
    return operand if isinstance(operand, str) else f"{operand:.12g}"
