"""Finds RSiena's objects in some files by their classes, and lets the user choose among them."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, Literal

from netdyn._checks import did_you_mean, listed, some_of
from netdyn.errors import DataError
from netdyn.siena.saved.files import open_file, reporting_damage
from netdyn.siena.saved.objects import RValue

Role = Literal["data", "effects", "algorithm", "fit"]
# Version 1.6 of RSiena renamed the data's class, and can split the algorithm in two objects.
_CLASSES: dict[Role, set[str]] = {
    "data": {"siena", "sienadata", "sienaGroup"},
    "effects": {"sienaEffects", "sienaGroupEffects"},
    "algorithm": {"sienaAlgorithm", "sienaModel", "sienaAlgorithmSettings"},
    "fit": {"sienaFit"},
}
_MADE_BY: dict[Role, str] = {
    "data": "sienaDataCreate",
    "effects": "getEffects",
    "algorithm": "sienaAlgorithmCreate",
    "fit": "siena07",
}


def _objects(value: RValue, path: str) -> Iterator[tuple[str, RValue]]:
    """Yield an object, or else the members of a plain list, named as in R: ``fits$small``."""
    if set(value.classes) - {"list"} or not value.items:
        yield path, value
        return
    for number, (key, member) in enumerate(value.items, 1):
        step = f"[[{number}]]" if not key else f"${key}" if path else key
        yield from _objects(member, path + step)


def _role(value: RValue) -> Role | None:
    """Return what one of RSiena's objects is, and None for any other object."""
    return next((role for role, classes in _CLASSES.items() if classes & set(value.classes)), None)


def _effect_count(value: RValue) -> int:
    """Return how many effects a fit or an effects object includes, and 0 for any other object."""
    if _role(value) not in ("fit", "effects"):
        return 0
    table = value["requestedEffects"] or value
    pairs = zip(table["include"].flags, table["basicRate"].flags, strict=False)
    return sum(is_included and not is_rate for is_included, is_rate in pairs)


def _require_no_object(source: Any, found: Iterable[tuple[str, str, RValue]]) -> None:
    """Refuse the name of an object that stands where a further file's path should."""
    for file, name, value in found:
        if source == name and (role := _role(value)) and not os.path.exists(name):
            raise DataError(
                f"{name!r} is no file, but an object in {file}. Name it as {role}={name!r}."
            )


class Workspace:
    """The objects in one or more files, by name."""

    def __init__(self, sources: Sequence[Any]) -> None:
        files, found = [], list[tuple[str, str, RValue]]()
        for source in sources:
            for one in source if isinstance(source, list | tuple) else [source]:
                _require_no_object(one, found)
                file, content = open_file(one)
                files.append(file)
                with reporting_damage(file):
                    found += [(file, name or file, value) for name, value in _objects(content, "")]
        self.name = " with ".join(files) or "An empty list of files"
        counts = Counter(name for _, name, _ in found)
        self._objects: dict[str, RValue] = {}
        for number, (file, name, value) in enumerate(found, 1):
            key = name if counts[name] == 1 else f"{file}:{name}"
            self._objects[f"{key} ({number})" if key in self._objects else key] = value

    def candidates(self, role: Role, names: str | Sequence[str] | None) -> dict[str, RValue]:
        """Return the objects of a role: those with these names, or else all."""
        found = {n: v for n, v in self._objects.items() if _role(v) == role}
        if names is None:
            return found
        for name in (wanted := list(names) if isinstance(names, list | tuple) else [names]):
            if not isinstance(name, str) or name not in found:
                hint = did_you_mean(name, found)
                if isinstance(name, str) and (other := _role(self._objects.get(name, RValue()))):
                    hint = f" For that object, write {other}={name!r}."
                raise DataError(
                    f"{self.name} has no {role} object named {name!r}.{hint} "
                    f"It has {listed(found) if found else 'none'}."
                )
        return {name: value for name, value in found.items() if name in wanted}

    def require(self, role: Role, candidates: Collection[str]) -> None:
        """Refuse files without any candidate for a role."""
        if not candidates:
            held = some_of(list(self._objects)) if self._objects else "nothing"
            raise DataError(
                f"{self.name} has no {role} object of RSiena's, which {_MADE_BY[role]} makes. It "
                f"holds {held}. Save that object too, or add the path of its file."
            )

    def single(self, role: Role, candidates: dict[str, RValue]) -> RValue:
        """Return the only candidate, or say what is lacking or what there is to choose from."""
        self.require(role, candidates)
        if len(candidates) > 1:
            raise self.ambiguous(role, candidates)
        return next(iter(candidates.values()))

    def _choice(self, role: Role, names: Collection[str]) -> tuple[str, str]:
        """Return the objects with their numbers of effects, and the argument for the largest."""
        counts = {name: _effect_count(self._objects[name]) for name in names}
        texts = [
            f"{name!r} ({count} effect{'' if count == 1 else 's'})" if count else repr(name)
            for name, count in counts.items()
        ]
        return ", ".join(texts), f"{role}={max(counts, key=counts.__getitem__)!r}"

    def ambiguous(self, role: Role, candidates: Collection[str]) -> DataError:
        """Return the error that asks the user to choose."""
        objects, argument = self._choice(role, candidates)
        message = (
            f"{self.name} has several {role} objects: {objects}. Choose one, as in {argument}."
        )
        if role == "effects" and (fits := self.candidates("fit", None)):
            objects, argument = self._choice("fit", fits)
            message += f" Or take the effects of a fit, as in {argument}. It has {objects}."
        return DataError(message)
