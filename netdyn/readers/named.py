"""Several networks from one call of a reader: levels of a valued tie, or a file's relations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, ParamSpec

from netdyn.errors import DataError
from netdyn.readers.cells import Codes, is_number
from netdyn.readers.sources import reopener

P = ParamSpec("P")


def _names_networks(ties: Any) -> bool:
    """Whether `ties` maps names to codes. A codebook, such as {1: "friend"}, only lists codes."""
    if not (isinstance(ties, Mapping) and ties):
        return False
    has_names = all(isinstance(key, str) and not is_number(key) for key in ties)
    return has_names and not all(isinstance(codes, str) for codes in ties.values())


def by_name(reader: Callable[P, Any]) -> Callable[P, Any]:
    """Make a reader return a dict of networks if `ties` is a mapping, or `sheet` a list."""

    @wraps(reader)
    def read(*args: P.args, **kwargs: P.kwargs) -> Any:
        ties: Any = kwargs.get("ties")
        sheets = kwargs.get("sheet")
        if isinstance(sheets, list | tuple):
            if _names_networks(ties) or not sheets:
                raise DataError("sheet= must list one or more parts, and then ties= no names.")
            changes = {sheet: {"sheet": sheet} for sheet in sheets}
        elif _names_networks(ties):
            # If 10 and 11 are values of the scale for one network, they are so for all.
            is_scale = any(Codes(codes, None).reaches_structural for codes in ties.values())
            shared = {"structural": False} if is_scale and kwargs.get("structural") is None else {}
            changes = {name: {"ties": codes, **shared} for name, codes in ties.items()}
        else:
            return reader(*args, **kwargs)
        options: dict[str, Any] = dict(kwargs)
        reopen = reopener(args[0] if args else options.pop("source", None))
        call: Callable[..., Any] = reader
        return {name: call(reopen(), *args[1:], **(options | own)) for name, own in changes.items()}

    return read
