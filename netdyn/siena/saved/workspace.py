"""Finds RSiena's objects in some files by their classes, and lets the user choose among them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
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


class Workspace:
    """The objects in one or more files, by name."""

    def __init__(self, sources: Sequence[Any]) -> None:
        files, found = [], []
        for source in sources:
            for one in source if isinstance(source, list | tuple) else [source]:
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
        found = {n: v for n, v in self._objects.items() if _CLASSES[role] & set(v.classes)}
        if names is None:
            return found
        for name in (wanted := list(names) if isinstance(names, list | tuple) else [names]):
            if not isinstance(name, str) or name not in found:
                raise DataError(
                    f"{self.name} has no {role} object named {name!r}.{did_you_mean(name, found)} "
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

    def ambiguous(self, role: Role, candidates: Collection[str]) -> DataError:
        """Return the error that asks the user to choose."""
        return DataError(
            f"{self.name} has several {role} objects: {listed(candidates)}. Choose one, as in "
            f"{role}={next(iter(candidates))!r}."
        )
