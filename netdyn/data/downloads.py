"""Finds the files of the real data sets, on disk or by download."""

from __future__ import annotations

import hashlib
import os
from functools import cache
from pathlib import Path

from netdyn.errors import DataError

BUNDLED = Path(__file__).parent / "bundled"
SOURCE = (
    "https://raw.githubusercontent.com/stocnet/rsiena/"
    "51f38fd9b2042400bef5fd9b53d6e4ceafa05772/inst/examples/"
)
_LOCAL_ONLY = ("krackhardt",)


@cache
def hashes() -> dict[str, str]:
    """The SHA-256 of each file, by `folder/name`."""
    return dict(line.split() for line in (BUNDLED / "registry.txt").read_text().splitlines())


def _local(folder: str, file: str) -> Path:
    path = Path(folder).expanduser() / file
    if not path.is_file():
        raise DataError(f"NETDYN_DATA is {folder!r}, but there is no file {path}.")
    if hashlib.sha256(path.read_bytes()).hexdigest() != hashes()[file]:
        raise DataError(f"{path} is not the published file: its SHA-256 hash differs.")
    return path


def _download(file: str) -> Path:
    import pooch

    folder, name = file.split("/")
    if folder in _LOCAL_ONLY:
        raise DataError(f"{file} cannot be downloaded. Set NETDYN_DATA to a folder that holds it.")
    cache_folder = Path(os.environ.get("NETDYN_CACHE") or pooch.os_cache("netdyn")).expanduser()
    url = SOURCE + name
    try:
        return Path(pooch.retrieve(url, f"sha256:{hashes()[file]}", name, cache_folder / folder))
    except ValueError as error:
        raise DataError(f"{url} is not the published file: its SHA-256 hash differs.") from error
    except OSError as error:
        raise DataError(
            f"Could not download {url}: {error}. To work offline, set NETDYN_DATA to a folder "
            f"that holds {file}."
        ) from error


def locate(file: str) -> Path:
    """The checked file: in the folder `NETDYN_DATA` if that is set, else downloaded once."""
    folder = os.environ.get("NETDYN_DATA")
    return _local(folder, file) if folder else _download(file)
