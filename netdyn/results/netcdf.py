"""netCDF files that end in a checksum, and that are read without touching any other file.

HDF5, which parses them, can crash or loop for ever on damaged bytes. So it only sees a file whose
checksum is right, or one that it has read without harm in another process.
"""

from __future__ import annotations

import hashlib
import io
import subprocess
import sys
from pathlib import Path
from typing import Any

import xarray as xr

from netdyn._files import PathLike, replacing
from netdyn._limits import require_memory
from netdyn.errors import DataError

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MARK = b"\nnetdyn-sha256:"  # HDF5 ignores what follows its own data
_TRAILER_SIZE = len(_MARK) + 64
_BUILT_IN_FILTERS = {1, 2, 3}  # deflate, shuffle and Fletcher's checksum; others load plug-ins
_TRIAL_SECONDS, _TRIAL_BYTES_A_SECOND = 10, 1e7  # a sound file takes a small part of this time
# Reads every attribute and every text, which are the parts that HDF5 finds by following pointers.
_TRIAL = """
import io, sys, h5py
def read(name, item):
    dict(item.attrs)
    if isinstance(item, h5py.Dataset) and item.dtype.kind == "O":
        if not (item.external or item.is_virtual or item.id.get_create_plist().get_nfilters()):
            item[()]
try:
    with h5py.File(io.BytesIO(sys.stdin.buffer.read())) as file:
        read("/", file)
        file.visititems(read)
except Exception:
    pass  # an error does no harm, and the caller will meet it too
"""


def write(tree: xr.DataTree, path: PathLike) -> None:
    """Save the tree, followed by the SHA-256 of all bytes before."""
    with replacing(path) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf")
        with scratch.open("rb+") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
            file.write(_MARK + checksum.encode())


def _try_in_another_process(content: bytes) -> None:
    seconds = _TRIAL_SECONDS + len(content) / _TRIAL_BYTES_A_SECOND
    code = f"import sys; sys.path[:] = {list(map(str, sys.path))!r}{_TRIAL}"
    try:
        trial = subprocess.run(
            [sys.executable, "-c", code], input=content, capture_output=True, timeout=seconds
        )
    except subprocess.TimeoutExpired:
        raise DataError(f"HDF5 could not read it in {seconds:.0f} seconds") from None
    except OSError:
        return  # Python is embedded in a program that cannot start another
    if trial.returncode not in (0, 1):  # 1 is an error of Python's, such as a failed import
        raise DataError("it makes HDF5 crash")


def _require_self_contained(file: Any) -> None:
    """Refuse links, and data that HDF5 would fetch from elsewhere or that exceed the memory."""
    import h5py

    size = 0

    def visit(name: str, link: Any) -> str | None:
        nonlocal size
        if not isinstance(link, h5py.HardLink):
            return name
        if not isinstance(item := file[name], h5py.Dataset):
            return None
        size += item.nbytes
        storage = item.id.get_create_plist()
        filters = {storage.get_filter(k)[0] for k in range(storage.get_nfilters())}
        return name if item.external or item.is_virtual or filters - _BUILT_IN_FILTERS else None

    if (name := file.visititems_links(visit)) is not None:
        raise DataError(f"{name!r} is a link or needs another file, which netdyn never writes")
    require_memory(size, "Its arrays", "")


def read(path: Path) -> tuple[xr.DataTree, bool]:
    """Return the file's tree, and whether it had a checksum. A wrong one is an error."""
    import h5py

    with path.open("rb") as file:  # a missing or forbidden file raises the usual error
        if not path.is_file() or file.read(len(_SIGNATURE)) != _SIGNATURE:
            if path.suffix.lower() in (".rds", ".rdata", ".rda"):
                raise DataError(
                    f"{path} is a file of R's, but nd.load opens only netdyn's own results. Use "
                    "nd.read_graph for a network, and nd.siena.read for RSiena's objects."
                )
            if path.suffix.lower() not in ("", ".nc"):
                raise DataError(
                    f"{path} is not a netCDF-4 file. nd.load opens a result that to_netcdf saved. "
                    "For data, use a reader such as nd.read_graph or nd.read_edge_list."
                )
            raise DataError(f"{path} is truncated, damaged or not a netCDF-4 file.")
        require_memory(2 * path.stat().st_size, f"Loading {path}", "")
        content = _SIGNATURE + file.read()
    trailer = content[-_TRAILER_SIZE:]
    if has_checksum := trailer.startswith(_MARK):
        checksum = hashlib.sha256(memoryview(content)[:-_TRAILER_SIZE]).hexdigest()
        if trailer != _MARK + checksum.encode():
            raise DataError(f"{path} is damaged, or was edited: it does not match its checksum.")
    try:
        if not has_checksum:
            _try_in_another_process(content)
        with h5py.File(io.BytesIO(content)) as parsed:
            _require_self_contained(parsed)
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return tree.load(), has_checksum
    except Exception as error:  # HDF5 reports damage with many kinds of exception
        raise DataError(f"{path} is truncated, damaged or not a saved result: {error}") from error
