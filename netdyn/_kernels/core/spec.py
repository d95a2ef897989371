"""Input that all kernels take. `setup.py` gives them the enums of each `spec.py` as C constants."""

from __future__ import annotations

from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from netdyn._typing import Integers


class Status(IntEnum):
    """How a batch of simulations ended."""

    DONE = 0
    TOO_MANY_STEPS = 1
    OVERFLOW = 2
    STUCK = 3
    OUT_OF_MEMORY = 4
    PLUGIN_FAILED = 5
    CANCELLED = 6


class Method(IntEnum):
    """What a kernel can ask of a user's effect or term."""

    STATISTIC = 0
    CHANGES = 1
    TIE_VALUES = 2


class Plugin(Protocol):
    """A user's effect or term. `arrays` are read-only views of one kernel's live state."""

    def bind(self, arrays: dict[str, Any]) -> tuple[list[Any], Integers | None]:
        """Return for each `Method` a function, the address of a compiled one, or None.

        Compiled ones get the second result as their first argument.
        """

    def error(
        self, arrays: dict[str, Any], method: int, argument: int, outcome: Any, /
    ) -> BaseException:
        """Return the error for a call that raised `outcome` or returned it, an unusable value."""


class Rows(NamedTuple):
    """A set of pairs in compressed rows, each row sorted."""

    first: Integers  # where each sender's row begins in `actor`, and where the last one ends
    actor: NDArray[np.int32]  # the receivers

    @classmethod
    def from_keys(cls, keys: Integers, senders: int, receivers: int) -> Rows:
        """From sorted keys `sender * receivers + receiver`."""
        first = np.searchsorted(keys, np.arange(senders + 1) * receivers)
        return cls(first, (keys % receivers).astype(np.int32))


class Snapshot(NamedTuple):
    """A fixed graph."""

    out: Rows
    into: Rows
    mutual: Integers  # each sender's number of reciprocated ties

    @classmethod
    def from_keys(cls, keys: Integers, senders: int, receivers: int | None = None) -> Snapshot:
        """From sorted keys `sender * receivers + receiver`. With one mode, `receivers` is None."""
        width = senders if receivers is None else receivers
        reverse = np.sort(keys % width * senders + keys // width)
        mutual = (
            np.intersect1d(keys, reverse, assume_unique=True) if receivers is None else keys[:0]
        )
        return cls(
            Rows.from_keys(keys, senders, width),
            Rows.from_keys(reverse, width, senders),
            np.bincount(mutual // width, minlength=senders),
        )
