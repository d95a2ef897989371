"""Spreads a batch of simulations over threads."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np

from netdyn._checks import whole_number
from netdyn._limits import MOST_THREADS
from netdyn._machine import usable_cores
from netdyn.inference.journal import CURRENT, Arrays
from netdyn.inference.progress import Progress
from netdyn.inference.streams import Streams

T = TypeVar("T")
_CHUNK_SECONDS = 0.1  # keeps the progress bar moving
_PIECE_SECONDS = 2.0  # between two entries in a checkpoint, so the most that a crash loses
_STOP_SECONDS = 0.1  # between two calls of SHOULD_STOP, so that Ctrl-C feels immediate
# Ctrl-C reaches only the main thread of one process. A fit on an executor asks this instead.
SHOULD_STOP: ContextVar[Callable[[], bool] | None] = ContextVar("should_stop", default=None)


@dataclass(frozen=True)
class Run:
    """A user's `seed`, as random streams, with the `threads` and `progress` that go with it."""

    streams: Streams
    threads: int | None
    progress: bool | None

    def __post_init__(self) -> None:
        thread_count(self.threads)  # refuses a wrong number, also where no thread is started


def thread_count(threads: int | None) -> int:
    """Return the number of threads to use. None means every core that this process may use."""
    return usable_cores() if threads is None else whole_number(threads, "threads", 1, MOST_THREADS)


class Workers:
    """The calling thread and its helpers, as a context manager.

    Chunks are sized by the clock, so a task's result must depend only on each draw's index.
    """

    def __init__(self, threads: int, progress: bool | None) -> None:
        self.threads = threads
        self.progress = Progress(progress)
        self.journal = CURRENT.get()
        self.cancelled = np.zeros(1, np.intc)  # running kernels watch this
        self._pool = ThreadPoolExecutor(threads - 1, "netdyn") if threads > 1 else None
        self._seconds = 1.0  # for one unit of `weight`, as last measured
        self._has_ended, self._was_stopped = threading.Event(), False

    def __enter__(self) -> Self:
        if (should_stop := SHOULD_STOP.get()) is not None:
            threading.Thread(target=self._watch, args=[should_stop], daemon=True).start()
        return self

    def _watch(self, should_stop: Callable[[], bool]) -> None:
        while not self._has_ended.wait(_STOP_SECONDS):
            if should_stop():
                self._was_stopped, self.cancelled[0] = True, 1

    def __exit__(self, *_: object) -> None:
        self._has_ended.set()
        self.cancelled[0] = 1
        self.progress.close()
        if self._pool is not None:
            self._pool.shutdown()

    def simulate(
        self,
        task: Callable[[int, int, int], Arrays],
        first: int,
        draws: int,
        arguments: Sequence[float],
    ) -> Arrays:
        """Run a task that keeps no state, and return each of its arrays joined over the chunks.

        The first array has a row for each draw. A checkpoint knows the task by its `arguments`.
        """

        def joined(chunks: list[Arrays]) -> Arrays:
            return [np.concatenate(parts) for parts in zip(*chunks, strict=True)]

        def piece() -> Arrays:
            count = self.threads * max(int(_PIECE_SECONDS / self._seconds), 2)
            return joined(self.run(task, first, min(count, stop - first)))

        if self.journal is None:
            return joined(self.run(task, first, draws))
        pieces, stop = [], first + draws
        while first < stop:
            pieces.append(self.journal.shared.call([*arguments, first, stop], piece))
            first += len(pieces[-1][0])
        return joined(pieces)

    def map(self, task: Callable[[Any], T], items: Sequence[Any], weight: float) -> list[T]:
        """Return `task` of each item, such as a chain. Each advances the bar by `weight`."""
        chunks = self.run(lambda _, k, n: list(map(task, items[k : k + n])), 0, len(items), weight)
        return [result for chunk in chunks for result in chunk]

    def run(
        self, task: Callable[[int, int, int], T], first: int, draws: int, weight: float = 1
    ) -> list[T]:
        """Call `task(worker, first, count)` on chunks of the draws. Results come in order.

        Each draw advances the progress bar by `weight`.
        """
        self.cancelled[0] = 0
        lock = threading.Lock()
        results: dict[int, T] = {}
        errors: list[BaseException] = []
        taken = finished = shown = 0
        shares = 2 * self.threads - 1  # smaller chunks toward the end keep all threads busy

        def work(worker: int) -> None:
            nonlocal taken, finished, shown
            while not self.cancelled[0]:
                chunk = max(1, int(_CHUNK_SECONDS / (self._seconds * weight)))
                with lock:
                    start, count = taken, min(chunk, -((taken - draws) // shares))
                    taken += count
                if count == 0:
                    return
                began = time.perf_counter()
                try:
                    results[start] = task(worker, first + start, count)
                except BaseException as error:
                    errors.append(error)
                    self.cancelled[0] = 1
                    return
                self._seconds = (time.perf_counter() - began + 1e-6) / (count * weight)
                with lock:
                    finished += count
                if worker == 0:
                    fresh = finished - shown
                    shown += fresh
                    self.progress.advance(fresh * weight)

        futures = []
        if self._pool is not None:
            try:
                for worker in range(1, min(self.threads, draws)):
                    futures.append(self._pool.submit(work, worker))
            except RuntimeError:  # a ulimit allows no more threads, so this one works alone
                wait(futures)
                self._pool.shutdown()
                self._pool = None
        work(0)
        wait(futures)
        if self._was_stopped:
            raise KeyboardInterrupt
        if errors:
            interrupts = [error for error in errors if not isinstance(error, Exception)]
            raise (interrupts or errors)[0]
        self.progress.advance((draws - shown) * weight)
        return [results[start] for start in sorted(results)]
