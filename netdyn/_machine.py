"""The memory and the cores that this process may use, within its ulimits and control groups.

Containers and cluster schedulers set their limits through Linux's control groups, which the
machine's own totals do not show.
"""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_CONTROL_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
# The limit, the use, and the key of the file cache that can be reclaimed: versions 2 and 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),
    ("memory.high", "memory.current", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
_THREAD_ADDRESS_SPACE = 2**27  # what glibc may reserve for a thread's stack and heap


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""


def _numbers(*paths: Path) -> list[int]:
    """Return the whole numbers in the files, without "max" and -1, which mean no limit."""
    return [int(word) for path in paths for word in _text(path).split() if word.isdigit()]


def _control_groups(controller: str) -> Iterator[Path]:
    """Yield the folders of this process's group and those above it, whose limits hold too."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from (_CONTROL_GROUPS / controllers / folder for folder in (own, *own.parents))


def _free_in_control_groups() -> Iterator[int]:
    for folder in _control_groups("memory"):
        for limit_file, use_file, cache_key in _MEMORY_FILES:
            if limit := _numbers(folder / limit_file):
                words = _text(folder / "memory.stat").split()
                cache = dict(zip(words[::2], words[1::2], strict=False)).get(cache_key, 0)
                yield limit[0] - sum(_numbers(folder / use_file)) + int(cache)


def _free_under_ulimits() -> Iterator[int]:
    if sys.platform == "win32":
        return
    import resource

    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            import psutil

            yield limit - getattr(psutil.Process().memory_info(), field, 0)


def free_memory() -> int:
    """Return the number of bytes that this process can still allocate."""
    import psutil

    limits = psutil.virtual_memory().available, *_free_in_control_groups(), *_free_under_ulimits()
    return max(min(limits), 0)


def usable_cores() -> int:
    """Return the number of threads that can run at once, within the ulimits."""
    has_affinity = hasattr(os, "sched_getaffinity")
    counts = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for folder in _control_groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            if len(quota_and_period := _numbers(*(folder / name for name in names))) == 2:
                counts.append(math.ceil(quota_and_period[0] / quota_and_period[1]))
    counts += [free // (2 * _THREAD_ADDRESS_SPACE) for free in _free_under_ulimits()]
    return max(min(counts), 1)
