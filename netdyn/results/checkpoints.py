"""Runs a fit or a simulation with `checkpoint=`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from netdyn._files import PathLike
from netdyn._typing import Floats
from netdyn._warn import warn, warn_unused
from netdyn.inference.journal import CannotReplay, Start, open_journal
from netdyn.inference.streams import Seed
from netdyn.results.fingerprint import fingerprints

T = TypeVar("T")


def warn_if_given(path: PathLike | None) -> None:
    """Warn that a checkpoint was given to a calculation that keeps none."""
    if path is not None:
        warn_unused("checkpoint=", "no Markov chain is run, and no file is written")


def checkpointed(
    path: PathLike | None,
    seed: Seed,
    design: Sequence[Any],
    run: Callable[[Seed, Start], T],
    last_parameters: Callable[[list[list[Floats]]], Start] = lambda calls: None,
) -> T:
    """Return `run(seed, start)`, resumed from the file if that holds a run of the same `design`.

    `start` is None, unless the file cannot be replayed. It is then what `last_parameters` finds
    among the arguments of the recorded calls, track by track.
    """
    if path is None:
        return run(seed, None)
    with open_journal(path, seed, fingerprints(*design)) as journal:
        try:
            with journal.recording():
                return run(journal.seed, journal.start)
        except CannotReplay:
            start = last_parameters(journal.arguments())
        copy = journal.begin_again(start)
        warn(
            f"The checkpoint {journal.path} cannot be replayed: it is from another version of "
            "netdyn, of your own effects or from another machine. The run starts "
            f"{'afresh' if start is None else 'from its last parameters'}, and the earlier file "
            f"is kept as {copy.name}."
        )
        with journal.recording():
            return run(journal.seed, start)
