"""Sizes that are refused at once, rather than after an hour. `docs/limits.md` lists them."""

from __future__ import annotations

from netdyn.errors import ModelError

MOST_ACTORS = 10_000_000
MOST_WAVES = 1000
MOST_DRAWS = 1_000_000_000
_TRIFLE = 2**27  # bytes
_COPIES = 6  # of a table of draws, on its way from the kernel to a result


def require_memory(size: float, what: str, advice: str) -> None:
    """Refuse work that needs more bytes than are free."""
    if size < _TRIFLE:
        return
    import psutil

    if size > (free := psutil.virtual_memory().available):
        raise ModelError(
            f"{what} would need {size / 2**30:,.1f} GiB of memory, but {free / 2**30:,.1f} GiB "
            f"are free. {advice}"
        )


def require_room(draws: int, columns: int, cells: int = 0) -> None:
    """Refuse too many draws, each of so many numbers and, with states=True, cells of networks."""
    if draws > MOST_DRAWS:
        raise ModelError(f"{draws:,} draws are too many: the limit is {MOST_DRAWS:,}.")
    what = f"{draws:,} draws" + " with states=True" * bool(cells)
    require_memory(draws * (8 * _COPIES * columns + 2 * cells), what, "Ask for fewer.")
