"""`@nd.compiled`: an effect's methods as C functions, which the kernel calls without the GIL.

Each method gets a generated wrapper. That reads the addresses, shapes and numbers in a block of
slots, and builds `state` and `self` from them. So one compilation serves any data and any values
of the effect's numeric parameters.
"""

from __future__ import annotations

import ctypes
import inspect
import struct
from functools import partial
from importlib.util import find_spec
from typing import Any, TypeVar

import numpy as np

from netdyn._optional import require
from netdyn._typing import Floats
from netdyn.effects.base import GratificationEffect, NetworkEffect, SimpleEffect, TieSum
from netdyn.effects.calls import defined_methods, expected_shape, has_own_entry, overrides
from netdyn.effects.definition import Definition
from netdyn.effects.state import State
from netdyn.errors import ModelError

EffectClass = TypeVar("EffectClass", bound=type[Definition])

_WRAPPER = """
def callback(address, ego, target):
    slots = carray(address, {size})
    state = State({state})
    self = Self({attributes}None)
    out = carray(target, {length})
    try:
{body}
    except Exception:
        return 1
    return 0
"""
_ONE_NUMBER = "        out[0] = as_number(method(self, state, ego))"
_ROW = "        if not copy_row(method({arguments}), out):\n            return 1"
_EACH_ALTER = """\
        for alter in range(len(out)):
            out[alter] = 0.0 if alter == {own} else as_number(method(self, state, ego, alter))"""


def compiled(cls: EffectClass) -> EffectClass:
    """Class decorator: compile an effect's or a term's methods with Numba, when first needed.

    The methods stay callable from Python. They may use `self`'s numbers, strings and arrays,
    its other methods, and plain functions.
    """
    if not (isinstance(cls, type) and issubclass(cls, Definition)):
        raise ModelError(f"@nd.compiled decorates the class of an effect or a term, not {cls!r}.")
    if find_spec("numba") is None:  # importing it can wait until the first use
        require("numba", "numba", "@nd.compiled")
    cls._compiled = not _needs_formula(cls)
    return cls


def _needs_formula(cls: type[Definition]) -> bool:
    """Return whether a method of the effect comes from a formula, which Numba cannot run."""
    if not any(vars(parent).get("_state_methods") for parent in cls.__mro__):
        return False
    own = {
        name
        for name in cls._user_methods()
        if not getattr(getattr(cls, name), "__module__", "").startswith("netdyn.")
    }
    if getattr(cls, "elementary", False) and "changes" not in own:
        return True
    return "statistic" not in own and not (issubclass(cls, TieSum) and "tie_values" in own)


def _names_in(code: Any) -> list[str]:
    inner = [name for c in code.co_consts if inspect.iscode(c) for name in _names_in(c)]
    return [*code.co_names, *inner]


def _members(effect: Definition, methods: list[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The functions and the attributes of the effect that these methods may use."""
    functions: dict[str, Any] = {}
    attributes: dict[str, Any] = {}
    waiting = list(methods)
    while waiting:
        name = waiting.pop()
        if name in functions or name in attributes or not hasattr(effect, name):
            continue
        member = getattr(effect, name)
        if inspect.ismethod(member):
            functions[name] = member.__func__
            waiting += _names_in(member.__func__.__code__)
        elif not (callable(member) or name.startswith("__")):
            attributes[name] = member
    return functions, dict(sorted(attributes.items()))


class MachineCode:
    """Some methods of a user's class, bound to one state."""

    def __init__(self, definition: Definition, state: State, methods: list[str]) -> None:
        self._definition = definition
        self._slots: list[int] = []
        self._held: list[Any] = [state]
        self._functions, attributes = _members(definition, methods)
        self._fields = tuple(attributes)
        self._state = ", ".join(map(self._expression, state))
        self._attributes = "".join(f"{self._attribute(*item)}, " for item in attributes.items())
        self.slots = np.array(self._slots, np.int64)

    def _slot(self, value: int) -> str:
        self._slots.append(value)
        return f"slots[{len(self._slots) - 1}]"

    def _expression(self, value: Any) -> str:
        """Source code that rebuilds the value inside the wrapper."""
        if value is None or isinstance(value, str):
            return repr(None if value is None else str(value))
        if isinstance(value, bool | np.bool_):
            return f"{self._slot(int(value))} != 0"
        if isinstance(value, int | np.integer):
            return self._slot(int(value))
        if isinstance(value, float | np.floating):
            return f"as_float({self._slot(struct.unpack('q', struct.pack('d', value))[0])})"
        if isinstance(value, tuple):
            return f"({''.join(f'{self._expression(item)}, ' for item in value)})"
        array = np.ascontiguousarray(value)
        if array.dtype.kind not in "biuf":
            raise TypeError
        self._held.append(array)
        shape = "".join(f"{self._slot(size)}, " for size in array.shape)
        dtype = "bool_" if array.dtype.kind == "b" else array.dtype.name
        return f"view({self._slot(array.ctypes.data)}, ({shape}), np.{dtype})"

    def _attribute(self, name: str, value: Any) -> str:
        try:
            return self._expression(value)
        except (TypeError, ValueError):
            raise ModelError(
                f"The {self._definition._noun} {self._definition!r} cannot be compiled: "
                f"self.{name} is a {type(value).__name__}, but must be a number, a string, an "
                "array or a tuple."
            ) from None

    def wrapped(self, method: str, body: str, length: int | str = 1) -> Any:
        """The callback whose `body` calls the method, and fills `length` cells of `out`."""
        from netdyn.effects import _numba

        source = _WRAPPER.format(
            size=self.slots.size,
            state=self._state,
            attributes=self._attributes,
            length=length,
            body=body,
        )
        try:
            return _numba.callback(source, method, tuple(self._functions.items()), self._fields)
        except _numba.FAILURES as error:
            raise ModelError(_numba.describe(error, self._definition, method)) from error


class CompiledEffect(MachineCode):
    """The machine code of one effect."""

    def __init__(self, effect: SimpleEffect, state: State) -> None:
        self._effect, self._shapes = effect, partial(expected_shape, effect, state=state)
        self._has_own_entry = has_own_entry(effect, state)
        self._sources = {method: method for method in defined_methods(effect)}
        if isinstance(effect, GratificationEffect) and not overrides(effect, "changes"):
            self._sources["changes"] = "statistic"
        super().__init__(effect, state, list(self._sources.values()))

    def _callback(self, method: str) -> Any:
        shape = self._shapes(method)
        if self._sources[method] != method:
            body = _EACH_ALTER.format(own="ego" if self._has_own_entry else -1)
        elif shape:
            body = _ROW.format(arguments="self, state" + ", ego" * (method != "values"))
        else:
            body = _ONE_NUMBER
        length: int | str = "state.n" if method == "values" else 2 if shape else 1
        if shape and isinstance(self._effect, NetworkEffect | GratificationEffect):
            length = "state.x.shape[1]"
        return self.wrapped(self._sources[method], body, length)

    def address(self, method: str) -> int:
        """Of `int callback(const int64 *slots, int64 ego, double *out)`; 0 means success."""
        return int(self._callback(method).address)

    def call(self, method: str, ego: int) -> Floats:
        """Run a method from Python, as `calls.call` does its source."""
        out = np.zeros(self._shapes(method))
        slots = self.slots.ctypes.data_as(ctypes.POINTER(ctypes.c_int64))
        target = out.ctypes.data_as(ctypes.POINTER(ctypes.c_double))
        if self._callback(method).ctypes(slots, ego, target):
            raise self.failure(self._effect, method, ego)
        if out.ndim and self._has_own_entry:
            out[ego] = 0
        return out

    @staticmethod
    def failure(effect: SimpleEffect, method: str, ego: int) -> ModelError:
        """The error for a call that works in Python, but not as machine code."""
        return ModelError(
            f"The effect {effect!r}: compiled {method} failed for ego {ego}, though its Python "
            "source does not. Look for an index out of bounds, or a value that is not finite."
        )
