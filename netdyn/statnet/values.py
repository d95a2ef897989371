"""The values of arguments: R's constant vectors, and statnet's ways to name a covariate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from netdyn.statnet.syntax import MOST_DEPTH, Call, Constant, Name, Node, Scalar, operands_of
from netdyn.terms import Derived
from netdyn.terms.derived import FUNCTIONS, OPERATIONS
from netdyn.terms.levels import level_name
from netdyn.terms.setting import Covariate

MOST_VALUES = 100_000  # a value for each actor of the largest network that one would fit
_MOST_IN_ALL = 10 * MOST_VALUES  # which keeps the work to about a second

Vector = tuple[Scalar, ...]  # NULL is the empty one
_NAMED: dict[str, Vector] = {"NULL": (), "T": (True,), "F": (False,), "pi": (math.pi,)}
_OF_PYTHON = {"True": "TRUE", "False": "FALSE", "None": "NULL", "true": "TRUE", "false": "FALSE"}
_BASES = {"log2": 2.0, "log10": 10.0}
_ARITHMETIC = ("+", "-", "*", "/", "^", "log", "log1p", "exp", "sqrt", "abs", "floor", "ceiling")
_UNCHANGED = ("(", "I", "factor", "as.factor", "as.numeric")  # which keep a covariate's levels


def _require_room(node: Node, count: float) -> None:
    if not count <= MOST_VALUES:
        raise node.error(f"This would be more than {MOST_VALUES:,} values.")


def _spend(node: Node, count: float) -> None:
    """Refuse a vector that is too long, alone or with all that the formula has made before."""
    _require_room(node, count)
    node.source.values_made += count
    if node.source.values_made > _MOST_IN_ALL:
        raise node.error(f"The formula makes more than {_MOST_IN_ALL:,} values in all.")


def numbers(node: Node) -> list[float]:
    """Return a vector of numbers, in which NA is NaN."""
    values = vector(node)
    if any(isinstance(value, str) for value in values):
        raise node.error("Expected numbers here, not text.")
    return [math.nan if value is None else float(value) for value in values]


def number(node: Node) -> float:
    """Return one finite number."""
    values = numbers(node)
    if len(values) != 1 or not math.isfinite(values[0]):
        raise node.error("Expected one finite number here.")
    return values[0]


def _combined(call: Call) -> Vector:
    values: list[Scalar] = []
    for operand in call.operands:
        values += vector(operand)
        _require_room(call, len(values))
    kinds = {type(value) for value in values if value is not None}
    if len(kinds) < 2:
        return tuple(values)
    convert: Any = _as_text if str in kinds else float
    return tuple(None if value is None else convert(value) for value in values)


def _as_text(value: bool | float | str) -> str:
    return str(value).upper() if isinstance(value, bool) else level_name(value)


def _range(node: Node, first: float, last: float, step: float | None = None) -> Vector:
    step = math.copysign(1, last - first) if step is None else step
    if step == 0 or (steps := (last - first) / step) < 0:
        raise node.error("This step never leads from the first value to the last.")
    _spend(node, steps + 1)
    return tuple(first + k * step for k in range(int(steps + 1e-10) + 1))  # R's allowance


def _by_keyword(call: Call, keywords: Sequence[str], required: int) -> dict[str, Node]:
    """Return the arguments of one of R's own functions."""
    found = {a.keyword.name: a.value for a in call.arguments if a.keyword}
    free = [keyword for keyword in keywords if keyword not in found]
    found |= zip(free, (a.value for a in call.arguments if not a.keyword), strict=False)
    if len(found) < len(call.arguments) or not {*keywords[:required]} <= {*found} <= {*keywords}:
        raise call.error(f"Here {call.name} takes only {', '.join(keywords)}.")
    return found


def _repeated(call: Call) -> Vector:
    given = _by_keyword(call, ("x", "times", "each"), 1)
    values = vector(given["x"])
    times, each = (number(given[name]) if name in given else 1 for name in ("times", "each"))
    if min(times, each) < 0:
        raise call.error("rep cannot repeat a negative number of times.")
    _spend(call, max(times, each, len(values) * times * each))
    return tuple(value for value in values for _ in range(int(each))) * int(times)


def _simplified(call: Call) -> tuple[str, list[Node]]:
    """Return an operation and its operands, with signs and logarithms in their basic forms."""

    def made(name: str, operand: Node) -> Call:
        return Call(call.source, call.start, name, (call.arguments[0]._replace(value=operand),))

    def constant(value: float) -> Constant:
        return Constant(call.source, call.start, value)

    name, operands = call.name, call.operands
    if name in ("+", "-") and len(operands) == 1:
        return name, [constant(0.0), *operands]
    if name == "log" and len(operands) == 2:
        given = _by_keyword(call, ("x", "base"), 2)
        return "/", [made("log", given["x"]), made("log", given["base"])]
    if name[0].isalpha() and len(operands) != 1:
        raise call.error(f"Here {name} takes one argument.")
    if name in _BASES:
        return "/", [made("log", operands[0]), constant(math.log(_BASES[name]))]
    return name, operands


def _computed(call: Call) -> Vector:
    name, operands = _simplified(call)
    arrays = [np.array(numbers(operand)) for operand in operands]
    if (longest := max(array.size for array in arrays)) > 1:
        for _ in arrays:
            _spend(call, longest)
    if len({array.size for array in arrays} - {1}) > 1:
        raise call.error("These vectors differ in length.")
    with np.errstate(all="ignore"):
        result = reduce(FUNCTIONS[name], arrays) if arrays[1:] else FUNCTIONS[name](arrays[0])
    return tuple(None if math.isnan(value) else value for value in result.tolist())


def vector(node: Node) -> Vector:
    """Return the value of a constant expression."""
    if isinstance(node, Constant):
        return (node.value,)
    if isinstance(node, Name):
        if node.name in _OF_PYTHON:
            raise node.error(f"A formula is in R, which writes {_OF_PYTHON[node.name]} for this.")
        if node.name not in _NAMED:
            raise node.error(
                f"{node.name} would be a variable of R, and the formula is not evaluated. Write "
                "out its value, with quotation marks around text."
            )
        return _NAMED[node.name]
    assert isinstance(node, Call)
    if node.name in ("c", "list"):
        return _combined(node)
    if node.name in ("(", "I"):
        return vector(_by_keyword(node, ["x"], 1)["x"])
    if node.name == ":":
        return _range(node, *map(number, node.operands))
    if node.name == "seq":
        given = _by_keyword(node, ("from", "to", "by"), 2)
        return _range(node, *(number(given[key]) for key in ("from", "to", "by") if key in given))
    if node.name == "rep":
        return _repeated(node)
    if node.name in (*_ARITHMETIC, *_BASES):
        return _computed(node)
    raise node.error(
        f"The formula is not evaluated, so it cannot use {node.name!r} here. Write out the value."
    )


def _reads_covariate(node: Node) -> bool:
    if isinstance(node, Call):
        return any(map(_reads_covariate, node.operands))
    return isinstance(node, Name) and node.name not in _NAMED


def _derived(node: Node) -> Derived | float | str:
    """Return an expression of covariates, or a constant in one."""
    if not _reads_covariate(node):
        values = vector(node)
        if len(values) != 1 or values[0] is None:
            raise node.error("Expected one value here, which is not NA.")
        return values[0] if isinstance(values[0], str) else float(values[0])
    if isinstance(node, Name):
        return Derived("covariate", node.name)
    assert isinstance(node, Call)
    if node.name not in (*OPERATIONS, *_UNCHANGED, *_BASES) or node.name == "covariate":
        raise node.error(
            f"netdyn cannot compute {node.name!r} in a formula. Give the Network the result as a "
            "covariate."
        )
    name, operands = _simplified(node)
    if name in _UNCHANGED:
        return _derived(operands[0])
    if len(operands) > MOST_DEPTH:
        raise node.error(f"A covariate can be the sum of at most {MOST_DEPTH} others.")
    with node.blamed():
        if name == "%in%":
            return Derived(name, _derived(operands[0]), *vector(operands[1]))
        first, *others = map(_derived, operands)
        result = reduce(lambda a, b: Derived(name, a, b), others, first)
        result = result if others else Derived(name, first)
    if str(result).count("(") > 2 * MOST_DEPTH:
        raise node.error("This covariate has too many operations.")
    return result


def covariate_in_formula(node: Node) -> Covariate:
    """Return the covariate that one side of a formula names, as in ``~ log(age)``."""
    if not _reads_covariate(node):
        return covariate(node)
    found = _derived(node)
    assert isinstance(found, Derived)
    return found.operands[0] if found.operation == "covariate" else found


def covariate(node: Node) -> Covariate:
    """Return a covariate of actors, given by its name, by several names, or by a formula."""
    if len(sides := operands_of(node, "~")) == 1:
        return covariate_in_formula(sides[0])
    values = vector(node)
    names = tuple(value for value in values if isinstance(value, str) and value)
    if not names or len(names) < len(values):
        raise node.error('Expected the name of a covariate here, such as "age", or ~log(age).')
    return names if names[1:] else names[0]


def covariate_columns(node: Node) -> list[Covariate]:
    """Return the covariates of a term that has a parameter for each of several."""
    if len(sides := operands_of(node, "~")) == 1 and (columns := operands_of(sides[0], "cbind")):
        return list(map(covariate_in_formula, columns))
    found = covariate(node)
    return list(found) if isinstance(found, tuple) else [found]
