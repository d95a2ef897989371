"""Checkpoints. A run is determined by its seed, so it resumes by replaying the kernels' results.

The file is an SQLite database of NumPy arrays. Each Markov chain has a track of results, with its
state after the last of them. All other simulations share one track.
"""

from __future__ import annotations

import io
import itertools
import json
import shutil
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from netdyn._files import PathLike, replacing
from netdyn._typing import Floats
from netdyn.errors import DataError, ModelError, SimulationError
from netdyn.inference.streams import Seed, Streams

FORMAT_VERSION = 2  # version 1 had no table `start`
_APPLICATION = 0x6E64636B  # "ndck", which marks the file as netdyn's
_LEAST_WAIT = 0.5  # seconds between two saves of a track: little to lose, and few writes
_TABLES = (
    "run (design TEXT, seed TEXT)",
    "calls (track INTEGER, content BLOB)",
    "states (track INTEGER PRIMARY KEY, content BLOB)",
)
Arrays = list[NDArray[Any]]
Start = dict[str, float] | None  # parameters by label
CURRENT: ContextVar[Journal | None] = ContextVar("journal", default=None)


class CannotReplay(Exception):
    """This run has taken another course than the recorded one."""


class Chain(Protocol):
    """A kernel whose results depend on its earlier calls."""

    def snapshot(self) -> Arrays:
        """Return the state on which later results depend."""

    def restore(self, state: Arrays) -> None:
        """Return to a state that `snapshot` gave."""


def _pack(arrays: Sequence[Any]) -> bytes:
    stream = io.BytesIO()
    for array in (len(arrays), *arrays):
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def _unpack(content: bytes) -> Iterator[Arrays]:
    stream = io.BytesIO(content)
    while stream.tell() < len(content):
        yield [np.load(stream, allow_pickle=False) for _ in range(np.load(stream))]


def _agree(recorded: Arrays, fresh: Sequence[Any]) -> bool:
    """Return whether two calls agree as far as both go; the clock sets their lengths."""
    if len(recorded) != len(fresh):
        return False
    for old, new in zip(map(np.atleast_1d, recorded), map(np.atleast_1d, fresh), strict=True):
        if old.shape[1:] != new.shape[1:] or old.dtype != new.dtype:
            return False
        rows = min(len(old), len(new))
        if old.dtype.kind == "f" and not np.allclose(old[:rows], new[:rows], equal_nan=True):
            return False
    return True


class Track:
    """Calls that come one after another, from one thread at a time."""

    def __init__(self, journal: Journal, number: int, chain: Chain | None) -> None:
        self._journal, self._number, self._chain = journal, number, chain
        self._recorded, self._state = journal.read(number)
        self._unsaved: list[bytes] = []
        self._is_verified = False
        self._due = time.monotonic() + _LEAST_WAIT

    def call(self, arguments: Sequence[float], run: Callable[[], Sequence[Any]]) -> Arrays:
        """Return the recorded result of the next call, or else `run` it and record that."""
        if self._recorded:
            return self._replay(arguments, run)
        # A call that breaks off leaves a chain in a state that fits no record.
        earlier, self._unsaved = self._unsaved, [] if self._chain else self._unsaved
        try:
            results, failure = list(map(np.asarray, run())), ""
        except SimulationError as error:
            results, failure = [], str(error)
        earlier.append(_pack([np.array(arguments, float), failure, *results]))
        self._unsaved = earlier
        if time.monotonic() > self._due:
            self.save()
        if failure:
            raise SimulationError(failure)
        return results

    def _replay(self, arguments: Sequence[float], run: Callable[[], Sequence[Any]]) -> Arrays:
        saved, failure, *results = self._recorded.popleft()
        if saved.size != len(arguments) or not np.allclose(saved, arguments, 1e-6, 1e-12):
            raise CannotReplay
        # Equal arguments are not enough, since a statistic may have been corrected meanwhile.
        if not (self._is_verified or failure.item()):
            if not _agree(results, run()):
                raise CannotReplay
            self._is_verified = True
        if self._chain is not None and not self._recorded:
            self._chain.restore(self._state)
        if failure.item():
            raise SimulationError(failure.item())
        return results

    def save(self) -> None:
        """Write the new calls, and plan the next save so that saving takes 5% of the time."""
        began = time.monotonic()
        if self._unsaved:
            state = _pack([] if self._chain is None else self._chain.snapshot())
            calls, self._unsaved = self._unsaved, []
            self._journal.write(self._number, calls, state)
        wait = 20 * (time.monotonic() - began) * len(self._journal.tracks)
        self._due = time.monotonic() + min(max(wait, _LEAST_WAIT), 60)


class Journal:
    """One run's file, with its seed and, if it had to begin again, its start values."""

    def __init__(self, path: Path, connection: sqlite3.Connection, seed: int) -> None:
        self.path, self._connection, self._lock = path, connection, threading.Lock()
        self.seed = seed
        row = connection.execute("SELECT parameters FROM start").fetchone()
        self.start: Start = json.loads(row[0]) if row else None
        self.tracks: list[Track] = []

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Replay or record the kernels that run within."""
        self.tracks = []
        self.shared = self.track(None)
        token = CURRENT.set(self)
        try:
            yield
        finally:
            CURRENT.reset(token)
            for track in self.tracks:
                track.save()

    def arguments(self) -> list[list[Floats]]:
        """Return the arguments of every recorded call, by track."""
        (last,) = self._connection.execute("SELECT max(track) FROM calls").fetchone()
        return [[call[0] for call in self.read(track)[0]] for track in range(last + 1)]

    def begin_again(self, start: Start) -> Path:
        """Empty the record, and keep `start` for later calls. Returns a copy of the old file."""
        names = (f"{self.path.name}.{number}.old" for number in itertools.count(1))
        copy = next(path for path in map(self.path.with_name, names) if not path.exists())
        with replacing(copy) as scratch, closing(sqlite3.connect(scratch)) as target:
            shutil.copymode(self.path, scratch)
            self._connection.backup(target)
        with self._connection as connection:
            for table in ("calls", "states", "start"):
                connection.execute(f"DELETE FROM {table}")
            connection.execute("INSERT INTO start VALUES (?)", [json.dumps(start)])
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
        return copy

    def track(self, chain: Chain | None) -> Track:
        """Return a new track. Tracks are known by the order in which they are asked for."""
        self.tracks.append(Track(self, len(self.tracks), chain))
        return self.tracks[-1]

    def read(self, track: int) -> tuple[deque[Arrays], Arrays]:
        """Return a track's recorded calls, and its chain's state after them."""
        tables = []
        for table in ("calls", "states"):
            query = f"SELECT content FROM {table} WHERE track = ? ORDER BY rowid"
            try:
                rows = self._connection.execute(query, [track])
                tables.append([arrays for (content,) in rows for arrays in _unpack(content)])
            except (ValueError, EOFError, TypeError) as error:
                raise DataError(f"The checkpoint {self.path} is damaged: {error}") from error
        return deque(tables[0]), next(iter(tables[1]), [])

    def write(self, track: int, calls: list[bytes], state: bytes) -> None:
        """Save some calls and the state after them, in one transaction."""
        with self._lock, self._connection as connection:
            connection.execute("INSERT INTO calls VALUES (?, ?)", [track, b"".join(calls)])
            connection.execute("REPLACE INTO states VALUES (?, ?)", [track, state])


def _claim(connection: sqlite3.Connection, path: Path, designs: Sequence[str], seed: Seed) -> int:
    """Lock the file, create its tables if it is empty, and return its seed."""
    wanted = Streams(seed).seed
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    with connection:
        connection.execute("BEGIN EXCLUSIVE")
        if not connection.execute("SELECT * FROM sqlite_master").fetchall():
            for table in _TABLES:
                connection.execute(f"CREATE TABLE {table}")
            connection.execute(f"PRAGMA application_id = {_APPLICATION}")
            connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            connection.execute("INSERT INTO run VALUES (?, ?)", [designs[0], str(wanted)])
    marks = "SELECT * FROM pragma_application_id, pragma_user_version"
    application, version = connection.execute(marks).fetchone()
    if application != _APPLICATION or not 1 <= version <= FORMAT_VERSION:
        raise DataError(f"{path} is no checkpoint of netdyn's, or is from a newer version.")
    saved_design, saved_seed = connection.execute("SELECT * FROM run").fetchone()
    if saved_design not in designs or (seed is not None and int(saved_seed) != wanted):
        raise ModelError(
            f"{path} is the checkpoint of a run with another model, data, options or seed. Use a "
            "new path for this one."
        )
    connection.execute("CREATE TABLE IF NOT EXISTS start (parameters TEXT)")
    return int(saved_seed)


@contextmanager
def open_journal(path: PathLike, seed: Seed, designs: Sequence[str]) -> Iterator[Journal]:
    """Lock the file of the run with one of these fingerprints. A seed of None is the file's."""
    file = Path(path).expanduser()
    try:
        with closing(sqlite3.connect(file, timeout=1, check_same_thread=False)) as connection:
            yield Journal(file, connection, _claim(connection, file, designs, seed))
    except sqlite3.Error as error:
        cause = "another run is using it" if "locked" in str(error) else error
        raise DataError(f"Cannot use {file} as a checkpoint: {cause}.") from error
