"""Sizes that are refused at once, rather than after an hour. `docs/limits.md` lists them."""

from __future__ import annotations

from netdyn._machine import free_memory
from netdyn.errors import ModelError

MOST_ACTORS = 10_000_000
MOST_WAVES = 1000
MOST_DRAWS = 1_000_000_000
MOST_CHAINS = 10_000
MOST_THREADS = 4096
MOST_REPETITIONS = 1_000_000  # of work that takes a millisecond or more: fits, sweeps and checks
MOST_PRECISION = 1000  # a fit then takes a million times as long
MOST_COUNT = 10**15  # for any other count, so that it is exact as a float and fits a C integer
MOST_LEVELS = 10_000  # on one axis of a table that is meant to be read
_BYTES_A_MINISTEP = 100  # nine columns of up to 8 bytes, and a copy while they are sorted
_LEAST_CHECKED = 2**24  # bytes; asking the system would take longer than using them
_COPIES = 6  # of a table of draws, on its way from the kernel to a result


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse work that needs more bytes than this process can get."""
    if size >= _LEAST_CHECKED and size > (free := free_memory()):
        raise ModelError(
            f"{what} would need {size / 2**30:,.2f} GiB of memory, but {free / 2**30:,.2f} GiB "
            f"are free. {advice}"
        )


def require_room(draws: int, columns: int, cells: int = 0, advice: str = "Ask for fewer.") -> None:
    """Refuse too many draws, each of so many numbers and, with states=True, cells of networks."""
    if draws > MOST_DRAWS:
        raise ModelError(f"{draws:,} draws are too many: the limit is {MOST_DRAWS:,}. {advice}")
    what = f"{draws:,} draws with states=True" if cells else f"{draws:,} draws"
    require_memory(draws * (8 * _COPIES * columns + 2 * cells), what, advice)


def require_room_for_rows(rows: float, option: str) -> None:
    """Refuse an option that would add a table with this many ministeps to a result."""
    require_memory(rows * _BYTES_A_MINISTEP, f"These draws with {option}", "Ask for fewer.")
