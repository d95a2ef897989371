"""``model + effect`` and ``model - effect``, for every family with effects or terms."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, Self

from netdyn._checks import did_you_mean, listed, some_of
from netdyn._frozen import hashable
from netdyn._printing import python_text
from netdyn.errors import ModelError

# A model's effects or terms by the name of their part, such as a variable of a co-evolution.
Contents = dict[str, list[Any]]
Place = tuple[str, Any]  # the name of a part, and an effect or term as it stands there
WHOLE = ""  # the name of the only part of a model that has no others


def _each(given: Any) -> list[Any]:
    """Return one effect or term, or a collection of them, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


class Editable:
    """A model to which effects or terms can be added, and from which they can be removed.

    A family says what its model holds, and how to build one that holds something else.
    """

    _noun: ClassVar[str] = "term"

    def _contents(self) -> Contents:
        raise NotImplementedError

    def _with_contents(self, contents: Contents) -> Self:
        """Return a model with the same options and these effects or terms."""
        raise NotImplementedError

    def _checked(self, item: Any) -> Any:
        """Return an operand as the model would hold it, or refuse what is no effect or term."""
        raise NotImplementedError

    def _identity(self, item: Any) -> Hashable:
        """Return a key that is equal for all spellings of an effect or term."""
        return hashable(item)

    def _places(self, item: Any) -> list[Place]:
        """Return the places where an effect or term could stand, if no part is named."""
        return [(name, item) for name in self._contents()]

    def _operands(self, given: Any) -> Iterator[tuple[Any, list[Place]]]:
        """Yield each effect or term of an operand, with the places that it may mean."""
        if not isinstance(given, Mapping):
            for item in map(self._checked, _each(given)):
                yield item, self._places(item)
            return
        names = list(self._contents())
        if names == [WHOLE]:
            raise ModelError(
                f"This model has no parts to name. Give the {self._noun} itself, or a list."
            )
        for name, items in given.items():
            if name not in names:
                raise ModelError(
                    f"The model has no part {name!r}.{did_you_mean(name, names)} Its parts are "
                    f"{listed(names)}."
                )
            for item in map(self._checked, _each(items)):
                yield item, [(name, item)]

    def _position(self, contents: Contents, place: Place) -> int | None:
        """Return where a part holds an effect or term, or None if it does not."""
        name, item = place
        keys, key = list(map(self._identity, contents[name])), self._identity(item)
        return keys.index(key) if key in keys else None

    @staticmethod
    def _only(places: list[Place], item: Any, sign: str) -> Place:
        """Return the one place that an operand means, or show how to choose among several."""
        if len(places) > 1:
            names = [name for name, _ in places]
            raise ModelError(
                f"{item!r} could be meant for {' or '.join(map(repr, names))}. Say which: "
                f"model {sign} {python_text({names[0]: item}, True)}."
            )
        return places[0]

    @staticmethod
    def _owner(name: str) -> str:
        return "The model" if name == WHOLE else f"The model of {name!r}"

    def __add__(self, other: Any) -> Self:
        """Return a new model that also has an effect or term, a list of them, or those by part."""
        contents = self._contents()
        for given, places in self._operands(other):
            name, item = place = self._only(places, given, "+")
            if (position := self._position(contents, place)) is not None:
                held = contents[name][position]
                spelling = "" if held == item else f", as {held!r}"
                raise ModelError(f"{self._owner(name)} already has {item!r}{spelling}.")
            contents[name].append(item)
        return self._with_contents(contents)

    def __sub__(self, other: Any) -> Self:
        """Return a new model without an effect or term, a list of them, or those by part."""
        contents = self._contents()
        for given, places in self._operands(other):
            positions = {place[0]: self._position(contents, place) for place in places}
            if not (found := [place for place in places if positions[place[0]] is not None]):
                held = [item for name in positions for item in contents[name]]
                owner = self._owner(places[0][0] if len(places) == 1 else WHOLE)
                raise ModelError(
                    f"{owner} has no {self._noun} {given!r} to remove. It has {some_of(held)}."
                )
            name, _ = self._only(found, given, "-")
            contents[name] = [held for k, held in enumerate(contents[name]) if k != positions[name]]
        return self._with_contents(contents)
