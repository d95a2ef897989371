"""A progress bar that only appears when a run turns out to be long."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

from netdyn._checks import one_of

_PATIENCE = 2.0  # seconds; a shorter run needs no bar


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Counts simulations. `show` None: after two seconds, in a terminal or a notebook."""

    def __init__(self, show: bool | None, unit: str = "sim") -> None:
        one_of(show, (None, True, False), "progress")
        self._wanted = _is_watched() if show is None else show
        self._due = time.monotonic() + (_PATIENCE if show is None else 0)
        self._bar: Any = None
        self._done = self._total = 0.0
        self._stage, self._unit = "", unit

    def expect(self, stage: str, remaining: int) -> None:
        """Name the current stage, and say how many more simulations are foreseen."""
        self._stage, self._total = stage, self._done + remaining

    def counted(self, stage: str, count: int) -> Iterator[int]:
        """Yield the numbers below `count`, each of which stands for one simulation."""
        self.expect(stage, count)
        for number in range(count):
            yield number
            self.advance(1)

    def advance(self, count: float) -> None:
        """Count finished simulations."""
        self._done += count
        if not self._wanted or time.monotonic() < self._due:
            return
        done = round(self._done)
        total = max(round(self._total), done)
        if self._bar is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # without ipywidgets, tqdm warns and uses text
                from tqdm.auto import tqdm
            self._bar = tqdm(desc=self._stage, total=total, initial=done, unit=self._unit)
        self._bar.total = total
        self._bar.set_description(self._stage, refresh=False)
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        """End the bar, if one was shown."""
        if self._bar is not None:
            self._bar.close()
