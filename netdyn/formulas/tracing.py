"""Stand-ins for arrays, which record what a formula does with them."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import cache, reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from netdyn.errors import WrongKindError
from netdyn.formulas import expressions as ex
from netdyn.formulas.expressions import NOTHING, ONE, ZERO, Expr

Entry = Callable[..., Expr]  # takes an index for each axis


class Untraceable(Exception):
    """The formula does something that cannot be recorded. The message says what."""


class Axis(NamedTuple):
    """What one axis of an array runs over."""

    size: int
    mode: int | None  # the node set: 0 for the actors. None: the axis only serves broadcasting.


Axes = tuple[Axis, ...]
NEW_AXIS = Axis(1, None)
ANY_MODE = -1  # of a plain array, if several node sets have its length


def joined(a: Axis, b: Axis) -> Axis:
    """Return the axis of a result whose operands have these two."""
    if a.mode is None or b.mode is None:
        return b if a.mode is None else a
    if a.size != b.size or (a.mode != b.mode and ANY_MODE not in (a.mode, b.mode)):
        first = "the actors" if 0 in (a.mode, b.mode) else "one second mode"
        raise WrongKindError(f"its formula matches {first} with the nodes of another mode")
    return Axis(a.size, max(a.mode, b.mode))


def _broadcast(a: Axes, b: Axes) -> Axes:
    ndim = max(len(a), len(b))
    return tuple(map(joined, *((NEW_AXIS,) * (ndim - len(axes)) + axes for axes in (a, b))))


def _index_for(axis: Axis, *taken: int) -> int:
    return ex.fresh_index(taken, mode=max(axis.mode or 0, 0))


def _truth(value: Expr) -> Expr:
    return ex.apply("not_equal", ZERO, value)


def _either(a: Expr, b: Expr) -> Expr:
    return ex.apply("maximum", _truth(a), _truth(b))


def _function(name: str) -> Entry:
    return lambda *args: ex.apply(name, *args)


_ARITHMETIC: dict[str, Entry] = {
    **{name: _function(name) for name in ex.FUNCTIONS if name not in ("gap", "where")},
    "add": Expr.__add__,
    "subtract": Expr.__sub__,
    "multiply": Expr.__mul__,
    "negative": Expr.__neg__,
    "positive": lambda a: a,
    "square": lambda a: a * a,
    "ceil": lambda a: -ex.apply("floor", -a),
    "fabs": _function("absolute"),
}
_TRUE_OR_FALSE: dict[str, Entry] = {
    **{name: _function(name) for name in ("less", "less_equal", "equal", "not_equal")},
    "greater": lambda a, b: ex.apply("less", b, a),
    "greater_equal": lambda a, b: ex.apply("less_equal", b, a),
    "logical_and": lambda a, b: _truth(a) * _truth(b),
    "logical_or": _either,
    "logical_xor": lambda a, b: ex.apply("not_equal", _truth(a), _truth(b)),
    "logical_not": lambda a: ONE - _truth(a),
}
# What NumPy does in their place if all arguments are True or False.
_ON_BOOLEANS = {
    **dict.fromkeys(("add", "maximum", "bitwise_or"), "logical_or"),
    **dict.fromkeys(("multiply", "minimum", "bitwise_and"), "logical_and"),
    "bitwise_xor": "logical_xor",
    "invert": "logical_not",
}


class Traced(NDArrayOperatorsMixin):
    """A number, vector or matrix, as a function from indices to the expression of that entry.

    `store` makes a stand-in for an array that the formula brings along. `has_factor_x` says
    whether the network that is explained is a factor of the whole, as the formula is written.
    """

    def __init__(
        self,
        axes: Axes,
        entry: Entry,
        store: Callable[[Any], Traced],
        *,
        is_boolean: bool = False,
        has_factor_x: bool = False,
    ) -> None:
        self.axes, self.ndim, self._store = axes, len(axes), store
        self.shape = tuple(axis.size for axis in axes)
        self.entry: Entry = cache(entry)  # a formula may use one array many times
        self.is_boolean, self.has_factor_x = is_boolean, has_factor_x

    def _new(self, axes: Axes, entry: Entry, **flags: bool) -> Traced:
        return Traced(axes, entry, self._store, **flags)

    def _operand(self, value: Any) -> Traced:
        if isinstance(value, Traced):
            return copy(value)  # the formula may yet change it in place
        array = np.asarray(value)
        if array.dtype.kind not in "biuf":
            raise Untraceable(f"computes with {value!r:.40}")
        if array.size > 1:
            return self._store(array)
        number = ex.constant(array.item())
        return self._new(
            (NEW_AXIS,) * array.ndim, lambda *_: number, is_boolean=array.dtype == bool
        )

    def _elementwise(self, function: Entry, operands: list[Traced], **flags: bool) -> Traced:
        def entry(*at: int) -> Expr:
            return function(*(operand.entry(*at[len(at) - operand.ndim :]) for operand in operands))

        return self._new(reduce(_broadcast, (o.axes for o in operands)), entry, **flags)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Traced:
        name = ufunc.__name__
        if (out := options.pop("out", None)) and isinstance(out[0], Traced):  # as in `a += b`
            vars(out[0]).update(
                vars(getattr(ufunc, method)(*inputs, **options)), has_factor_x=False
            )
            return out[0]
        if out:
            raise Untraceable("adds a value of the state to a plain array, in place")
        if method != "__call__" or options:
            raise Untraceable(f"uses numpy.{name} with {', '.join(options) or method}")
        operands = [self._operand(value) for value in inputs]
        if name == "matmul":
            return operands[0]._times_matrix(operands[1])
        if all(operand.is_boolean for operand in operands):
            name = _ON_BOOLEANS.get(name, name)
        if name in _TRUE_OR_FALSE:
            return self._elementwise(_TRUE_OR_FALSE[name], operands, is_boolean=True)
        if name not in _ARITHMETIC:
            raise Untraceable(f"uses numpy.{name}")
        have_x = [operand.has_factor_x for operand in operands]
        has_factor_x = {"multiply": any(have_x), "divide": have_x[0]}.get(
            name, name in ("add", "subtract", "negative") and all(have_x)
        )
        return self._elementwise(_ARITHMETIC[name], operands, has_factor_x=has_factor_x)

    def _times_matrix(self, other: Traced) -> Traced:
        inner = joined(self.axes[-1], other.axes[0]) if self.ndim and other.ndim else None
        if inner is None or self.shape[-1] != other.shape[0]:
            raise ValueError(f"cannot multiply the shapes {self.shape} and {other.shape} with @")
        is_boolean, rows = self.is_boolean and other.is_boolean, self.ndim - 1

        def entry(*at: int) -> Expr:
            h = _index_for(inner, *at)
            term = self.entry(*at[:rows], h) * other.entry(h, *at[rows:])
            result = term if inner == NEW_AXIS else ex.total(h, term)
            return _truth(result) if is_boolean else result

        return self._new(self.axes[:-1] + other.axes[1:], entry, is_boolean=is_boolean)

    def _reduced(
        self, over: Callable[[int, Expr], Expr], axis: Any, keepdims: bool, **flags: bool
    ) -> Traced:
        axes = range(self.ndim) if axis is None else np.atleast_1d(axis).tolist()
        axes = [range(self.ndim)[k] for k in axes]
        kept, summand = [k for k in range(self.ndim) if keepdims or k not in axes], self.entry

        def entry(*at: int) -> Expr:
            indices = dict(zip(kept, at, strict=True))
            indices |= {k: _index_for(self.axes[k], *at) + k for k in axes}
            result = summand(*(indices[k] for k in range(self.ndim)))
            for k in sorted(axes, reverse=True):
                result = result if self.axes[k] == NEW_AXIS else over(indices[k], result)
            return result

        left = tuple(NEW_AXIS if k in axes else self.axes[k] for k in kept)
        return self._new(left, entry, **flags)

    def sum(self, axis: Any = None, *, keepdims: bool = False, where: Any = True) -> Traced:
        """Return the sum along an axis, or of all entries."""
        kept: Traced = self if where is True else _where(self._operand(where), self, 0)
        return kept._reduced(ex.total, axis, keepdims)

    def mean(self, axis: Any = None, *, keepdims: bool = False) -> Traced:
        """Return the mean along an axis, or of all entries."""
        return self._reduced(
            lambda h, body: ex.apply("divide", ex.total(h, body), ex.size(h)), axis, keepdims
        )

    def max(
        self, axis: Any = None, *, keepdims: bool = False, initial: Any = None, where: Any = True
    ) -> Traced:
        """Return the largest among `initial` and the entries that `where` admits."""
        admitted = _where(self._operand(where), self, NOTHING.data)
        result = admitted._reduced(ex.largest, axis, keepdims, is_boolean=self.is_boolean)
        if initial is None:
            return result
        operands = [result, self._operand(initial)]
        return self._elementwise(_function("maximum"), operands, is_boolean=self.is_boolean)

    def min(self, axis: Any = None, *, initial: Any = None, **options: Any) -> Traced:
        """Return the smallest among `initial` and the entries that `where` admits."""
        negated = (-1.0 * self).max(axis, initial=initial and -1.0 * initial, **options)
        return self._elementwise(Expr.__neg__, [negated], is_boolean=self.is_boolean)

    def any(self, axis: Any = None, **options: Any) -> Any:
        """Return whether any entry is not 0."""
        return (self != 0).sum(axis, **options) > 0

    def all(self, axis: Any = None, **options: Any) -> Any:
        """Return whether no entry is 0."""
        return (self == 0).sum(axis, **options) == 0

    def astype(self, dtype: Any) -> Any:
        """Return the entries as floats or as True and False, or those as integers."""
        kind = np.dtype(dtype).kind
        if kind == "b" or kind == "f" or (kind == "i" and self.is_boolean):
            return self != 0 if kind == "b" else self._new(self.axes, self.entry)
        raise Untraceable(f"uses astype({np.dtype(dtype)})")

    @property
    def T(self) -> Traced:  # noqa: N802
        """The transpose."""
        entry = self.entry
        return self._new(self.axes[::-1], lambda *at: entry(*at[::-1]), is_boolean=self.is_boolean)

    def __getitem__(self, key: Any) -> Traced:
        keys = list(key) if isinstance(key, tuple) else [key]
        if not all(k is None or (isinstance(k, slice) and k == slice(None)) for k in keys):
            raise Untraceable("indexes an array with more than [:, None] or [None, :]")
        keys += [slice(None)] * (self.ndim - len(keys) + keys.count(None))
        old = [place for place, k in enumerate(keys) if k is not None]
        if len(keys) > 2 or len(old) != self.ndim:
            raise Untraceable("makes an array with more than two axes")
        axes = tuple(self.axes[old.index(k)] if k in old else NEW_AXIS for k in range(len(keys)))
        return self._new(
            axes, lambda *at: self.entry(*(at[k] for k in old)), is_boolean=self.is_boolean
        )

    def __len__(self) -> int:
        return self.shape[0]

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        name = {"amax": "max", "amin": "min"}.get(function.__name__, function.__name__)
        if name in ("sum", "mean", "max", "min", "any", "all"):
            return getattr(self._operand(args[0]), name)(*args[1:], **options)
        if name == "where" and len(args) == 3:
            return _where(self._operand(args[0]), *args[1:])
        if name == "transpose" and len(args) == 1 and not options:
            return self.T
        raise Untraceable(f"uses numpy.{name}")

    def __bool__(self) -> NoReturn:
        raise Untraceable("branches on a value of the state, where np.where would do")

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        raise Untraceable("turns a value of the state into a plain array or number")

    __float__ = __int__ = __index__ = __iter__ = __array__

    def __setitem__(self, key: Any, value: Any) -> NoReturn:
        raise Untraceable("assigns to entries of an array")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        raise Untraceable(f"uses the method {name} of an array")


def _where(condition: Traced, yes: Any, no: Any) -> Traced:
    branches = [condition._operand(value) for value in (yes, no)]
    return condition._elementwise(
        lambda test, a, b: ex.apply("where", _truth(test), a, b),
        [condition, *branches],
        is_boolean=all(branch.is_boolean for branch in branches),
    )
