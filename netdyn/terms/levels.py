"""Which levels of a covariate a term uses: one mechanism for all terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress, cycle
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from netdyn._checks import did_you_mean, flag, one_of, some_of, whole_number
from netdyn._frozen import Value
from netdyn._typing import Integers
from netdyn._warn import warn
from netdyn.errors import ModelError

MOST_COLUMNS = 2000  # a covariate with more levels is surely an identifier or a number


def require_few_columns(count: int, term: object) -> None:
    """Refuse a term that would have more than `MOST_COLUMNS` parameters."""
    if count > MOST_COLUMNS:
        raise ModelError(f"{term!r} would have more than {MOST_COLUMNS:,} parameters.")


def _as_tuple(given: Any) -> tuple[Any, ...]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return tuple(given) if is_list else (given,)


def _level(value: Any) -> Any:
    """Return a level as covariates hold it, or a pair of those."""
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Real | np.bool_):
        return float(value)
    if isinstance(value, tuple | list) and len(value) == 2:
        return tuple(map(_level, value))
    raise ModelError(f"A level is a number or text, and a cell is a pair of those, not {value!r}.")


def _as_in(known: Sequence[Any], values: Sequence[Any]) -> list[Any]:
    """Return the levels that these values name. As in R, "9" can name 9, and "TRUE" 1."""
    by_name = {level_name(level): level for level in known}
    by_name = {"FALSE": by_name.get("0", "FALSE"), "TRUE": by_name.get("1", "TRUE")} | by_name
    occurring = set(known)
    return [x if x in occurring else by_name.get(level_name(x), x) for x in values]


class Levels(Value):
    """The levels that a term uses, by their `values` or their `positions`. By default, all.

    Levels are sorted: numbers by value, and text by the ERGM's `level_order`. Positions count from
    0. The parameters come in the order that is given. With `exclude`, all other levels are used
    instead, and those given are the baseline. Wherever a term takes levels, a list stands for their
    values. `flags` says of each level in turn whether it is meant, and is repeated if too short.
    `size` is ``"largest"`` or ``"smallest"``, for the level with the most or the fewest actors.
    """

    size: str | None = None  # for a pickle from before this option

    def __init__(
        self,
        values: Any = None,
        *,
        positions: Any = None,
        flags: Any = None,
        size: str | None = None,
        exclude: bool = False,
    ) -> None:
        if sum(given is not None for given in (values, positions, flags, size)) > 1:
            raise ModelError("Levels takes only one of values, positions and flags, or else size.")
        if size is not None:
            self.size = one_of(size, ("largest", "smallest"), "Levels's size")
        self.flags = None if flags is None else tuple(flag(f, "A flag") for f in _as_tuple(flags))
        self.values = None if values is None else tuple(map(_level, _as_tuple(values)))
        self.positions = None
        if positions is not None:
            self.positions = tuple(whole_number(k, "A position", 0) for k in _as_tuple(positions))
        self.exclude = flag(exclude, "Levels's exclude")
        given = self.values or self.positions or ()
        if len(set(given)) < len(given):
            raise ModelError(f"Levels names one level twice: {some_of(given)}.")

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        """Keep the checked copies, which a file can hold."""
        options = {
            "positions": self.positions,
            "flags": self.flags,
            "size": self.size,
            "exclude": self.exclude or None,
        }
        super()._seal(
            () if self.values is None else (list(self.values),),
            {name: value for name, value in options.items() if value is not None},
        )

    def _by_size(self, known: Sequence[Any], term: object, codes: Sequence[int] | Integers) -> Any:
        if not len(codes):
            raise ModelError(f"{term!r} cannot choose by size here, only among levels of actors.")
        sizes = np.bincount(codes, minlength=len(known))[: len(known)]
        found = list(compress(known, sizes == (max if self.size == "largest" else min)(sizes)))
        if len(found) > 1:
            raise ModelError(
                f"{term!r} has no one {self.size} level: {some_of(found, level_name)} have equally "
                "many actors. Name the level."
            )
        return found

    def among(
        self, known: Sequence[Any], term: object, codes: Sequence[int] | Integers = ()
    ) -> list[Any]:
        """Return the chosen ones of a covariate's levels. A named one need not occur in it.

        `codes` has the position of each actor's level, if these are levels of actors.
        """
        if self.size is not None:
            named = self._by_size(known, term, codes)
        elif self.values is not None:
            named, occurring = _as_in(known, self.values), set(known)
            if absent := [value for value in named if value not in occurring]:
                problem = (
                    f"{term!r} names {some_of(absent, level_name)}, but the levels in the data "
                    f"are {some_of(known, level_name)}."
                )
                if isinstance(absent[0], str):
                    problem += did_you_mean(absent[0], (x for x in known if isinstance(x, str)))
                if len(absent) == len(named):
                    raise ModelError(problem)
                warn(problem)
        elif self.positions is not None:
            if max(self.positions, default=0) >= len(known) and not self.exclude:
                raise ModelError(
                    f"{type(term).__name__} asks for level number {max(self.positions) + 1} "
                    f"(position {max(self.positions)} in Python), but there are only {len(known)}: "
                    f"{some_of(known, level_name)}. These numbers are positions in that list. For "
                    "values, write I(c(...)) in a statnet formula, or a plain list in Python."
                )
            named = [known[k] for k in self.positions if k < len(known)]
        elif self.flags is not None:
            if any(self.flags[len(known) :]):
                raise ModelError(
                    f"{term!r} has {len(self.flags)} flags for the {len(known)} levels "
                    f"{some_of(known, level_name)}."
                )
            named = list(compress(known, cycle(self.flags)))
        else:
            named = [] if self.exclude else list(known)
        left_out = set(named)
        return [level for level in known if level not in left_out] if self.exclude else named


ALL, ALL_BUT_FIRST = Levels(), Levels(positions=[0], exclude=True)


def read_levels(levels: Any) -> Levels | None:
    """Check an argument that chooses levels. None stands for the term's default."""
    return levels if levels is None or isinstance(levels, Levels) else Levels(levels)


def level_name(level: Any) -> str:
    """Return a level as it stands in a label."""
    if isinstance(level, tuple):
        return " - ".join(map(level_name, level))
    return level if isinstance(level, str) else f"{level:.12g}"


class Factor(NamedTuple):
    """Sorted levels, and the position of each actor's. One beyond the last means none."""

    levels: list[Any]
    codes: Integers

    def choose(self, levels: Levels, term: object) -> Choice:
        """Return the levels that a term uses."""
        chosen = levels.among(self.levels, term, self.codes)
        if len(chosen) > MOST_COLUMNS:
            raise ModelError(
                f"{term!r} would have {len(chosen):,} parameters, and the limit is "
                f"{MOST_COLUMNS:,}."
            )
        if not chosen:
            cause = "its covariate is the same for everyone"
            cause = cause if len(self.levels) <= 1 else "it leaves out every level"
            raise ModelError(f"{term!r} cannot vary: {cause}.")
        places = {level: column for column, level in enumerate(chosen)}
        columns = np.array([*(places.get(level, -1) for level in self.levels), -1])
        return Choice(chosen, [level for level in self.levels if level not in places], columns)


class Choice(NamedTuple):
    """The levels that have a column, and the others."""

    chosen: list[Any]
    baseline: list[Any]
    columns: Integers  # by position in the `Factor`; -1 is none

    @property
    def names(self) -> list[str]:
        """The chosen levels as they stand in labels."""
        return list(map(level_name, self.chosen))
