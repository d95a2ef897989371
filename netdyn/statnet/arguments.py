"""Matches a call's arguments to statnet's, and reads each as the kind of value that it must be."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from functools import cache
from typing import TypeVar

from netdyn._checks import did_you_mean, listed
from netdyn.statnet import values
from netdyn.statnet.syntax import Call, FormulaError, Name, Node, operands_of, parse
from netdyn.terms import Levels
from netdyn.terms.levels import ALL
from netdyn.terms.setting import Covariate

T = TypeVar("T")
_NULL = parse("NULL")


@cache
def declared(signature: str) -> dict[str, Node | None]:
    """Return the arguments that a text such as ``attr, diff=FALSE`` declares. None is required."""
    call = parse(f"f({signature})")
    assert isinstance(call, Call)
    return {
        keyword.name if keyword else str(getattr(value, "name", "")): value if keyword else None
        for keyword, value in call.arguments
    }


def as_call(node: Node, what: str) -> Call:
    """Return a term or a constraint as a call, which a bare name is too."""
    if isinstance(node, Name):
        return Call(node.source, node.start, node.name, ())
    if not isinstance(node, Call) or not (node.name[0].isalnum() or node.name[0] == "."):
        raise node.error(f"Expected {what} here. Several are joined by '+'.")
    return node


def unknown(
    call: Call, noun: str, known: Collection[str], lacking: Collection[str]
) -> FormulaError:
    """Return the error for a name that cannot be translated."""
    if call.name in lacking:
        return call.error(f"netdyn lacks statnet's {noun} {call.name!r}.")
    return call.error(f"Unknown {noun} {call.name!r}.{did_you_mean(call.name[:100], known)}")


def read_levels(node: Node, *, first: int = 1, is_base: bool = False) -> Levels:
    """Return the levels that a value chooses, or for `base` leaves out.

    Numbers are positions, counted from `first`. Text and ``I(...)`` are values. ``LARGEST`` and
    ``SMALLEST`` choose by the number of actors.
    """
    negated = operands_of(node, "-")
    inner = negated[0] if len(negated) == 1 else node
    if isinstance(inner, Name | Call) and inner.name in ("LARGEST", "SMALLEST"):
        if isinstance(inner, Call):
            raise inner.error(f"netdyn takes {inner.name} only for one level. Name the levels.")
        return Levels(size=inner.name.lower(), exclude=(inner is not node) != is_base)
    given = values.vector(node)
    if None in given:
        raise node.error("A level cannot be NA.")
    with node.blamed():
        if not given:
            return ALL
        if operands_of(node, "I") or isinstance(given[0], str):
            return Levels(given, exclude=is_base)
        if isinstance(given[0], bool):
            return ALL if all(given) else Levels(flags=given)
        numbers = [k for k in whole_numbers(node) if k or not first]
        is_negative = any(k < 0 for k in numbers)
        if is_negative and (max(numbers) > 0 or not first):
            cause = "be negative" if not first else "mix positive and negative numbers"
            raise node.error(f"These positions cannot {cause}.")
        positions = [abs(k) - first for k in numbers]
        if is_negative == is_base:
            return Levels(positions=positions)
        return Levels(positions=sorted(set(positions)), exclude=True) if positions else ALL


def whole_numbers(node: Node) -> list[int]:
    """Return a vector of whole numbers."""
    numbers = values.numbers(node)
    if not all(math.isfinite(number) and number.is_integer() for number in numbers):
        raise node.error("Expected whole numbers here.")
    return list(map(int, numbers))


class Arguments:
    """The arguments of one call, by their full names.

    As in R, a keyword may be any start of a name that fits only one. The others fill the remaining
    places in order. `require_all_read` refuses what the translation did not use.
    """

    def __init__(self, call: Call, signature: str, *, is_valued: bool = False) -> None:
        self.call, self._defaults = call, declared(signature)
        self.is_valued = is_valued  # whether the formulas among them are for counts
        self._given: dict[str, Node] = {}
        self._read: set[str] = set()
        named = [(keyword, value) for keyword, value in call.arguments if keyword]
        for keyword, value in sorted(named, key=lambda pair: pair[0].name not in self._defaults):
            self._given[self._full_name(keyword)] = value
        free = [name for name in self._defaults if name not in self._given]
        for value in (argument.value for argument in call.arguments if not argument.keyword):
            if not free:
                raise value.error(f"{call.name} has too many arguments. {self._usage}")
            self._given[free.pop(0)] = value
        for name in free:
            if self._defaults[name] is None:
                raise call.error(f"{call.name} needs its argument {name!r}.")

    @property
    def _usage(self) -> str:
        return f"It takes {listed(self._defaults)}."

    def _full_name(self, keyword: Name) -> str:
        names = [name for name in self._defaults if name.startswith(keyword.name)]
        names = [keyword.name] if keyword.name in names else names
        free = [name for name in names if name not in self._given]
        if len(free) == 1:
            return free[0]
        if free:
            raise keyword.error(f"{keyword.name!r} could be any of {listed(free)}.")
        if names:
            raise keyword.error(f"{self.call.name} has its argument {names[0]!r} twice.")
        hint = did_you_mean(keyword.name[:100], self._defaults)
        raise keyword.error(
            f"{self.call.name} has no argument {keyword.name!r}.{hint} {self._usage}"
        )

    def require_all_read(self) -> None:
        """Refuse an argument that is not at its default, and had no part in the translation."""
        for name, node in self._given.items():
            if name not in self._read and node != self._defaults[name]:
                raise node.error(
                    f"netdyn cannot use the argument {name!r} in this call of {self.call.name}."
                )

    def node(self, name: str) -> Node:
        """Return an argument as it was written, or its default."""
        self._read.add(name)
        return self._given.get(name) or self._defaults.get(name) or _NULL

    def has(self, name: str) -> bool:
        """Return whether an argument was given, and is not NULL."""
        return self._given.get(name, _NULL) != _NULL

    def number(self, name: str) -> float:
        """Return one finite number."""
        return values.number(self.node(name))

    def counts(self, name: str) -> list[int]:
        """Return a vector of whole numbers."""
        return whole_numbers(self.node(name))

    def count(self, name: str) -> int:
        """Return one whole number."""
        if len(found := self.counts(name)) != 1:
            raise self.node(name).error("Expected one whole number here.")
        return found[0]

    def flag(self, name: str) -> bool:
        """Return TRUE or FALSE, and False for an argument that the term does not have."""
        if name not in self._defaults:
            return False
        given = values.vector(node := self.node(name))
        if given not in ((True,), (False,)):
            raise node.error(f"{name} must be TRUE or FALSE.")
        return bool(given[0])

    def text(self, name: str) -> str:
        """Return one string."""
        given = values.vector(node := self.node(name))
        if len(given) != 1 or not isinstance(given[0], str):
            raise node.error(f"{name} must be one string.")
        return given[0]

    def choice(self, name: str, meanings: Mapping[str, T]) -> T:
        """Return the meaning of a string, whose case does not matter and which may be cut short."""
        text = self.text(name).lower()
        found = [key for key in meanings if key.lower() == text]
        found = found or [key for key in meanings if key.lower().startswith(text)]
        if len(found) != 1:
            raise self.node(name).error(f"For {name}, netdyn knows {listed(meanings)}.")
        return meanings[found[0]]

    def covariate(self, name: str = "attr") -> Covariate:
        """Return a covariate of actors."""
        return values.covariate(self.node(name))

    def optional_covariate(self, name: str) -> Covariate | None:
        """Return a covariate of actors, or None if none was given."""
        return self.covariate(name) if self.has(name) else None

    def levels(self, name: str = "levels", default: Levels = ALL) -> Levels | None:
        """Return the chosen levels, or None if they are netdyn's `default` for the term.

        The older ``keep`` and ``base`` count unless the newer argument is given too.
        """
        found = read_levels(self.node(name))
        for older in ("keep", "base") if name in ("levels", "nodes") else ():
            if self.has(older):
                old = read_levels(self.node(older), is_base=older == "base")
                found = found if name in self._given else old
        return None if found == default else found
