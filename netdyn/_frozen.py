"""Immutable values."""

from __future__ import annotations

import inspect
from abc import ABCMeta
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, NoReturn, TypeVar

import numpy as np

K = TypeVar("K")
V = TypeVar("V")


class _FreezeAfterInit(ABCMeta):
    """Lets `__init__` assign attributes in the usual way, in users' subclasses too."""

    def __call__(cls: type[V], *args: Any, **kwargs: Any) -> V:
        instance: V = type.__call__(cls, *args, **kwargs)
        instance._seal(args, kwargs)  # type: ignore[attr-defined]
        return instance

    @property
    def __signature__(cls) -> inspect.Signature:
        """Without it, `help` and notebooks would show the arguments of `__call__`."""
        constructor = cls.__init__  # type: ignore[misc]
        if constructor is object.__init__:
            return inspect.Signature()
        return inspect.Signature(list(inspect.signature(constructor).parameters.values())[1:])


class Frozen(metaclass=_FreezeAfterInit):
    """An object whose attributes cannot be set once it is made."""

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        vars(self)["_sealed"] = True

    def _arguments(self) -> dict[str, Any]:
        """Return the public attributes, which for data are the arguments that make a copy."""
        return {name: value for name, value in vars(self).items() if name[0] != "_"}

    def _refuse(self, name: str) -> NoReturn:
        raise AttributeError(f"{type(self).__name__} is immutable: cannot change {name!r}.")

    def __setattr__(self, name: str, value: Any) -> None:
        if "_sealed" in vars(self):
            self._refuse(name)
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        self._refuse(name)


def hashable(value: Any) -> Hashable:
    """Return a key that compares by content, for arrays and containers too."""
    if isinstance(value, Value):
        return type(value), hashable(value._fields())
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, Mapping):
        return frozenset((hashable(key), hashable(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return tuple(hashable(item) for item in value)
    if isinstance(value, set):
        return frozenset(value)
    return value if isinstance(value, Hashable) else id(value)


SAVED_CLASSES: dict[str, type[Value]] = {}  # netdyn's own, by the names that files use


class Value(Frozen):
    """A frozen object that compares by its attributes and prints as the call that made it."""

    _call: tuple[tuple[Any, ...], dict[str, Any]]
    _saved_prefix: ClassVar[str] = ""  # keeps apart families of classes that share names
    _saved_name: ClassVar[str]

    def __init_subclass__(cls, saved_as: str | None = None) -> None:
        """Register netdyn's classes. One that is renamed gives its released name as `saved_as`."""
        if not cls.__module__.startswith("netdyn."):
            cls._saved_name = cls.__name__
            return
        cls._saved_name = saved_as or cls._saved_prefix + cls.__name__
        other = SAVED_CLASSES.get(cls._saved_name, cls)
        if other.__module__ != cls.__module__:  # in the same module, it is being reloaded
            raise TypeError(f"{cls} and {other} would both be saved as {cls._saved_name!r}.")
        SAVED_CLASSES[cls._saved_name] = cls

    def _seal(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        vars(self).update(_sealed=True, _call=(args, kwargs))

    def _fields(self) -> dict[str, Any]:
        return {name: item for name, item in vars(self).items() if name not in ("_sealed", "_call")}

    def _printed_call(self) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """Return the arguments with which the value is printed."""
        return self._call

    def __eq__(self, other: object) -> bool:
        return hashable(self) == hashable(other) if isinstance(other, Value) else NotImplemented

    def __hash__(self) -> int:
        return hash(hashable(self))

    def __repr__(self) -> str:
        args, kwargs = self._call
        parts = [*map(repr, args), *(f"{name}={value!r}" for name, value in kwargs.items())]
        return f"{type(self).__name__}({', '.join(parts)})"


class FrozenMapping(Mapping[K, V]):
    """A read-only dict that, unlike a mapping proxy, can be pickled."""

    def __init__(self, items: Mapping[K, V] | Iterable[tuple[K, V]] = ()) -> None:
        self._items = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)
