"""A progress bar that only appears when a run turns out to be long, and is full only at its end."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from netdyn._checks import one_of

P = ParamSpec("P")
T = TypeVar("T")
_WHOLE: ContextVar[Progress | None] = ContextVar("whole", default=None)  # see `one_bar`
_PATIENCE = 2.0  # seconds; a shorter run needs no bar
# Nothing follows these stages, so the time that is left is known. After any other stage, a search
# or a chain decides whether it needs more.
_LAST_STAGES = ("simulating", "fitting", "bootstrap", "actors")
# The most that the bar shows in a last stage, without being rounded to 100%, and in any other.
_ALMOST_FULL, _CLEARLY_UNFINISHED = 0.99, 0.85
# The share of the way to that limit for a stage that outweighs all earlier ones. With it, a usual
# fit by moments ends at about one half, and a run that is ten times as long still moves.
_STRIDE = 0.6
_SHORT_STAGE = 500  # simulations; a first stage with fewer, such as a burn-in, is only a beginning
_FORMAT = "{desc}: {percentage:3.0f}%|{bar}| [{elapsed}{postfix}]"
_FORMAT_WITH_TIME_LEFT = _FORMAT.replace("{elapsed}", "{elapsed}<{remaining}")


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Progress:
    """Counts simulations. `show` None: after two seconds, in a terminal or a notebook.

    The bar shows a share and not the count, since a notebook's widget keeps its first total.
    """

    def __init__(self, show: bool | None, unit: str = "sim") -> None:
        one_of(show, (None, True, False), "progress")
        self._wanted = _is_watched() if show is None else show
        self._due = time.monotonic() + (_PATIENCE if show is None else 0)
        self._bar: Any = None
        self._stage, self._unit = "", unit
        self._done = self._share = 0.0
        self._goal = self._step = 0.0  # the share at the stage's end, and that of one simulation
        self._whole = _WHOLE.get() if self._wanted else None  # the bar that stands for this one
        self._last_stages: tuple[str, ...] = _LAST_STAGES
        self._earlier_error = sys.exception()  # the caller may be in an `except` block

    def expect(self, stage: str, remaining: int) -> None:
        """Name the current stage, and say how many more simulations are foreseen."""
        if self._whole is not None:
            self._whole.expect(stage, remaining)
            return
        self._stage, remaining = stage, max(remaining, 1)
        if stage in self._last_stages:
            self._goal = _ALMOST_FULL
        else:
            room = max(_CLEARLY_UNFINISHED - self._share, 0)
            weight = remaining / max(self._done + remaining, _SHORT_STAGE)
            self._goal = self._share + room * _STRIDE * weight
        self._step = (self._goal - self._share) / remaining

    def counted(self, stage: str, count: int) -> Iterator[int]:
        """Yield the numbers below `count`, each of which stands for one simulation."""
        self.expect(stage, count)
        for number in range(count):
            yield number
            self.advance(1)

    def advance(self, count: float) -> None:
        """Count finished simulations."""
        if self._whole is not None:
            self._whole.advance(count)
            return
        self._done += count
        self._share = min(self._share + count * self._step, self._goal)
        if not self._wanted or time.monotonic() < self._due:
            return
        if self._bar is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # without ipywidgets, tqdm warns and uses text
                from tqdm.auto import tqdm
            self._bar = tqdm(
                desc=self._stage, total=1, initial=self._share, miniters=0, bar_format=_FORMAT
            )
        self._show(self._stage, self._share)

    def _show(self, stage: str, share: float) -> None:
        self._bar.bar_format = _FORMAT_WITH_TIME_LEFT if stage in self._last_stages else _FORMAT
        self._bar.set_description_str(stage, refresh=False)
        self._bar.set_postfix_str(f"{self._done:,.0f} {self._unit}s", refresh=False)
        self._bar.n = share  # `update` would add up rounding errors, and miss the end
        self._bar.update(0)  # draws it, if the last time was long enough ago

    def close(self) -> None:
        """End the bar, if one was shown. It is filled, unless an error or Ctrl-C ended the run."""
        if self._bar is None:
            return
        if sys.exception() is self._earlier_error:
            self._show("done", 1)
        self._bar.close()


def one_bar(function: Callable[P, T]) -> Callable[P, T]:
    """Make all runs in a function with the keyword `progress` share one bar, which ends with it."""

    @wraps(function)
    def sharing(*args: P.args, **kwargs: P.kwargs) -> T:
        show: Any = kwargs.get("progress")
        with closing(Progress(show)) as whole:
            whole._last_stages = ()  # another run may follow any stage
            token = _WHOLE.set(whole)
            try:
                return function(*args, **kwargs)
            finally:
                _WHOLE.reset(token)

    return sharing
