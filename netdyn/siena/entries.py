"""The parts from which the tables of RSiena's names are written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import netdyn.effects as ef
from netdyn._checks import one_of

Options = dict[str, Any]
# "own network" is the one that an effect on a behaviour or a rate reads. It may go unnamed,
# as may "own behavior", the one that the effect explains.
Argument = Literal["covariate", "dyadic", "network", "own network", "own behavior"]


class Parameter(NamedTuple):
    """RSiena's internal parameter: its default, and the options that a value stands for."""

    default: float
    options: Callable[[Any], Options]


class Entry(NamedTuple):
    """How to make the effect of one name."""

    family: type[ef.Effect]
    options: Options
    parameter: Parameter | None
    arguments: tuple[Argument, ...] = ()  # what `of` and `of2` name


# The entries by name, grouped by what `of` and `of2` name.
Table = dict[tuple[Argument, ...], dict[str, Entry]]


def entry_of(family: type[ef.Effect], parameter: Parameter | None = None, **options: Any) -> Entry:
    """Return the entry of a family with some of its options fixed."""
    return Entry(family, options, parameter)


def value_of(option: str, default: float) -> Parameter:
    """Return a parameter that is itself the value of an option."""
    return Parameter(default, lambda value: {option: value})


def choice_of(default: int, choices: dict[int, Options]) -> Parameter:
    """Return a parameter whose few values each stand for some options."""
    return Parameter(default, lambda p: choices[one_of(p, choices, "This effect's parameter")])


def averages(
    template: str, entry: Entry, option: str = "average", values: Any = (True, False)
) -> dict[str, Entry]:
    """Return the entries of an average and a total, whose names differ in "av" and "tot"."""
    return {
        template.format(prefix): entry._replace(options=entry.options | {option: value})
        for prefix, value in zip(("av", "tot"), values, strict=True)
    }


def summaries(template: str, entry: Entry, values: Any = ("average", "total")) -> dict[str, Entry]:
    """Return the entries of an average and a total, for a family with the option `summary`."""
    return averages(template, entry, "summary", values)


PLAIN_OR_ROOT: dict[int, Options] = {1: {"sqrt": False}, 2: {"sqrt": True}}
ROOT = choice_of(1, PLAIN_OR_ROOT)
ROOT_FROM_ZERO = choice_of(0, {0: {"sqrt": False}} | PLAIN_OR_ROOT)
ROOT_OR_SHARE = PLAIN_OR_ROOT | {3: {"share": True}, 4: {"share": True, "sqrt": True}}
DECAY = Parameter(69, lambda p: {"decay": p / 100})
SIDES = {"Abs": "both", "Pos": "above", "Neg": "below"}
# The letters in RSiena's names: forward, backward, reciprocated and either.
DIRECTIONS = {"F": "out", "B": "in", "R": "reciprocated", "E": "either"}
