"""Writing files so that a crash leaves the older one whole."""

from __future__ import annotations

import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]


def _copy_permissions(older: Path, newer: Path) -> None:
    if sys.platform != "win32":
        status = older.stat()
        for owner in (-1, status.st_uid):  # anyone may keep the group, and only root the owner
            with suppress(PermissionError):
                os.chown(newer, owner, status.st_gid)
    with suppress(PermissionError):  # some network drives have no permissions to set
        shutil.copystat(older, newer)  # with access control lists
    newer.touch()


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file, which takes the place and permissions of `path` if all goes well."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {target.name}: there is no folder {target.parent}.")
    if (exists := target.exists()) and not target.is_file():
        raise FileExistsError(f"Cannot save {target}: it is a folder or a device, not a file.")
    if exists and not os.access(target, os.W_OK):
        raise PermissionError(f"Cannot save {target}: the file that is there is read-only.")
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    scratch.touch(0o600 if exists else 0o666)  # the older file may be private
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        if exists:
            _copy_permissions(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """Write all of the text, or leave the file as it was."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode(encoding))
