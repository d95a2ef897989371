"""All that touches Numba. It is imported only when an effect is compiled."""

from __future__ import annotations

import inspect
import re
import warnings
from collections import namedtuple
from collections.abc import Callable
from functools import cache
from types import CellType, FunctionType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import errors
from numba.extending import intrinsic, overload, overload_method

from netdyn.effects.state import State

FAILURES = (errors.NumbaError, errors.UnsupportedBytecodeError)
Functions = tuple[tuple[str, Any], ...]
_SIGNATURE = types.intc(types.CPointer(types.int64), types.int64, types.CPointer(types.float64))
# Once all is inlined, the state costs nothing to build or pass. Only the kernel calls in.
_INNER = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_METHODS: dict[tuple[type, str], Any] = {}  # by the named tuple's class and the method's name


def _pointer(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


def _read_only(context: Any, array: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return arguments[0]  # it owns no memory, so there is no reference to count

    return array.copy(readonly=True)(array), generate


def _as_float(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(bits), generate


pointer, read_only, as_float = map(intrinsic, (_pointer, _read_only, _as_float))


def _view(address: Any, shape: Any, dtype: Any) -> Any:
    return read_only(numba.carray(pointer(address), shape, dtype))


def as_number(value: Any) -> Any:
    """Compiled only. A value of the wrong type fails at run time, where Python explains it."""


def copy_row(value: Any, out: Any) -> Any:
    """Compiled only. False if the value is no row of the right length."""


def _as_number(value: Any) -> Any:
    def convert(value: Any) -> Any:
        return np.float64(value)

    def refuse(value: Any) -> Any:
        return np.nan

    is_number = isinstance(value, types.Boolean | types.Integer | types.Float | types.Optional)
    return convert if is_number else refuse


def _copy_row(value: Any, out: Any) -> Any:
    def copy(value: Any, out: Any) -> Any:
        if len(value) != len(out):
            return False
        for k in range(len(out)):
            out[k] = value[k]
        return True

    def copy_items(value: Any, out: Any) -> Any:
        return copy_row(np.array(value), out)

    def refuse(value: Any, out: Any) -> Any:
        return False

    if isinstance(value, types.List | types.BaseTuple):
        return copy_items
    return copy if isinstance(value, types.Array) and value.ndim == 1 else refuse


overload(as_number, jit_options=_INNER)(_as_number)
overload(copy_row, jit_options=_INNER)(_copy_row)


def _jit(function: Any, done: dict[Any, Any]) -> Any:
    """Compile a copy of the function, in which the plain functions that it calls are compiled."""
    if not inspect.isfunction(function) or function.__module__.partition(".")[0] in (
        "numpy",
        "numba",
    ):
        return function
    if function not in done:
        namespace = dict(function.__globals__)
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, namespace, None, function.__defaults__, cells)
        # NumPy's rules for division, and an index out of bounds is an error as it is there.
        done[function] = numba.njit(copy, boundscheck=True, error_model="numpy", **_INNER)
        for name in set(function.__code__.co_names) & set(namespace):
            namespace[name] = _jit(namespace[name], done)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = _jit(original.cell_contents, done)
    return done[function]


@cache
def _allow_method(name: str) -> None:
    """Let named tuples have a method of this name, which `_METHODS` then supplies."""

    def resolve(self: Any, *arguments: Any) -> Callable[..., Any] | None:
        function = _METHODS.get((self.instance_class, name))

        def method(self: Any, *arguments: Any) -> Any:
            return function(self, *arguments)  # type: ignore[misc]

        return None if function is None else method

    overload_method(types.BaseNamedTuple, name, jit_options=_INNER)(resolve)


def _add_methods(cls: type, functions: Functions) -> None:
    done: dict[Any, Any] = {}
    for name, function in functions:
        _METHODS[cls, name] = _jit(function, done)
        _allow_method(name)


_add_methods(State, (("out_neighbors", State.out_neighbors), ("in_neighbors", State.in_neighbors)))


@cache
def _self_class(functions: Functions, fields: tuple[str, ...]) -> Any:
    """What stands in for `self`. The last field keeps it from being empty."""
    make: Any = namedtuple
    cls = make("Self", [f"field{k}" for k in range(len(fields) + 1)])
    cls._fields = (*fields, "_end")  # Numba reads these, and they may begin with an underscore
    _add_methods(cls, functions)
    return cls


@cache
def callback(source: str, method: str, functions: Functions, fields: tuple[str, ...]) -> Any:
    """Compile a wrapper from `compilation.py`."""
    cls = _self_class(functions, fields)
    namespace = {
        "np": np,
        "carray": numba.carray,
        "view": view,
        "as_float": as_float,
        "as_number": as_number,
        "copy_row": copy_row,
        "State": State,
        "Self": cls,
        "method": _METHODS[cls, method],
    }
    exec(source, namespace)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", errors.NumbaWarning)
        return numba.cfunc(_SIGNATURE)(namespace["callback"])


view = numba.njit(_view, **_INNER)


def describe(error: Exception, effect: Any, method: str) -> str:
    """The gist of Numba's long message."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    where = f"The {effect._noun} {effect!r}: {method}"
    writes = re.search(
        r"setitem\(readonly|setitem>\) found for signature:\s+>>> setitem\(readonly", text
    )
    if writes or "Cannot modify readonly" in text:
        return f"{where} writes to the state, which is read-only. Work on a copy."
    lines = [
        line for line in text.splitlines() if line.strip() and "Failed in nopython" not in line
    ]
    return (
        f"{where} cannot be compiled. Numba supports only part of Python and NumPy; it "
        "may still work without @nd.compiled. Numba says:\n" + "\n".join(lines[:14])
    )
