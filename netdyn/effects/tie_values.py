"""Finds what is left of a formula when its factor `x` is removed, by running it in NumPy."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from netdyn._typing import Floats
from netdyn.effects.state import State


class _TimesTies(np.ndarray[Any, Any]):
    """A matrix that remembers, through arithmetic, that it equals `x * rest`."""

    rest: Any = None  # stays None in views, such as the transpose

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(a) if isinstance(a, _TimesTies) else a for a in inputs]
        if "out" in options:
            options["out"] = tuple(map(np.asarray, options["out"]))
        if "where" in options:
            options["where"] = np.asarray(options["where"])
        result = getattr(ufunc, method)(*plain, **options)
        rests = [getattr(a, "rest", None) for a in inputs]
        has_factor = [rest is not None for rest in rests]
        if method != "__call__" or "out" in options:
            return result
        if ufunc in (np.add, np.subtract, np.negative) and all(has_factor):
            return _times_ties(result, ufunc(*rests))
        if ufunc in (np.multiply, np.divide) and has_factor[0]:
            return _times_ties(result, ufunc(rests[0], plain[1]))
        if ufunc is np.multiply and has_factor[1]:
            return _times_ties(result, plain[0] * rests[1])
        return result


def _times_ties(values: Floats, rest: Any) -> _TimesTies:
    marked = values.view(_TimesTies)
    marked.rest = rest
    return marked


def without_factor_x(formula: Callable[[State], Any], state: State) -> Floats | None:
    """Return the matrix t for which the formula is written as `x * t`, or None if it is not."""
    rest = getattr(formula(state._replace(x=_times_ties(state.x, 1.0))), "rest", None)
    return None if rest is None else np.array(np.broadcast_to(rest, state.x.shape), dtype=float)
