"""Reads the rows of RSiena's effects object, and makes netdyn's effect of each."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import reduce
from operator import mul

from netdyn.effects.base import Effect
from netdyn.errors import ModelError
from netdyn.siena.lookup import effect
from netdyn.siena.saved.objects import RValue
from netdyn.siena.statistic_names import SIMULTANEOUS
from netdyn.siena.table import ENTRIES

INTERACTIONS = ("unspInt", "behUnspInt", "contUnspInt")  # the rows that users fill


@dataclass(frozen=True)
class Row:
    """One row of an effects object. Rows are equal if they stand for the same effect."""

    variable: str
    name: str  # RSiena's short name
    type: str
    of: str = ""
    of2: str = ""
    parameter: int | None = None
    factors: tuple[Row, ...] = ()  # of an interaction
    place: tuple[int, int] | None = None  # a period rate's group and period, counted from 0
    is_included: bool = field(default=True, compare=False)
    is_fixed: bool = field(default=False, compare=False)
    is_random: bool = field(default=False, compare=False)
    value: float = field(default=0.0, compare=False)  # at which it starts, or is fixed
    dummies: str = field(default="", compare=False)  # the column timeDummy

    def __str__(self) -> str:
        if self.factors:
            return " x ".join(map(str, self.factors))
        variables = ", ".join(filter(None, (self.of, self.of2)))
        return f"{self.name}({variables})" if variables else self.name

    @property
    def short_name(self) -> str:
        """The effect in RSiena's names, with its type unless the name implies that."""
        return f"{self}, {self.type}" if self.type in ("creation", "endow") else str(self)

    @property
    def description(self) -> str:
        """The effect in RSiena's names, for a message."""
        kind = "effect" if self.type == "eval" else f"{self.type} effect"
        return f"the {kind} {self} on {self.variable!r}"

    def effect(self) -> Effect:
        """Return netdyn's effect, or raise a `ModelError` that says why there is none."""
        if self.factors:
            return reduce(mul, (replace(row, type=self.type).effect() for row in self.factors))
        if self.name in INTERACTIONS:
            raise ModelError("This interaction names no effects that the effects object has.")
        if self.name == "wiener":
            raise ModelError("netdyn estimates the scale instead: use onePeriodSde=FALSE.")
        if self.name.removesuffix(SIMULTANEOUS) not in ENTRIES:
            raise ModelError("netdyn does not have it.")
        return effect(self.name, self.of or None, self.parameter, self.type, of2=self.of2 or None)


def read_rows(table: RValue, with_factors: RValue | None = None) -> list[Row]:
    """Return all rows. The factors of interactions may stand in another table."""
    size = len(table["shortName"].texts)

    def texts(column: str) -> list[str]:
        return table[column].texts or [""] * size

    def flags(column: str) -> list[bool]:
        return table[column].flags or [False] * size

    columns = zip(
        *map(texts, ("name", "shortName", "type", "interaction1", "interaction2")),
        *map(texts, ("parm", "group", "period")),
        *map(flags, ("basicRate", "include", "fix", "randomEffects")),
        table["initialValue"].numbers.tolist(),
        texts("timeDummy"),
        strict=True,
    )
    # The scales of the continuous behaviour, of which RSiena allows one, are listed under "sde".
    kinds = zip(texts("name"), texts("netType"), strict=True)
    continuous = next(
        (name for name, kind in kinds if kind == "continuous" and name != "sde"), "sde"
    )
    rows = []
    for variable, name, kind, of, of2, parm, group, period, is_rate, *state in columns:
        is_scale = name == "scale"
        place = (int(group) - 1, int(period) - 1) if (is_rate or is_scale) and period else None
        parameter = int(float(parm)) if parm else None  # RSiena drops a fraction too
        owner = continuous if is_scale else variable
        rows.append(Row(owner, name, kind, of, of2, parameter, (), place, *state))
    numbers = (with_factors or table)["effectNumber"].texts
    by_number = dict(zip(numbers, read_rows(with_factors) if with_factors else rows, strict=True))
    for k, parts in enumerate(zip(*map(texts, ("effect1", "effect2", "effect3")), strict=True)):
        named = [number for number in parts if number not in ("", "0")]
        if rows[k].name in INTERACTIONS and by_number.keys() >= set(named):
            rows[k] = replace(rows[k], factors=tuple(by_number[number] for number in named))
    return rows
