"""Run the benchmarks, and write their tables and plot into docs/performance.md.

    python -m benchmarks [PART ...]

All parts take about an hour. RSiena and ergmx run too, where they are installed.
"""

import os
import platform
import re
import sys
from contextlib import nullcontext
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import netdyn as nd
from benchmarks import ergm, fits, formulas, kinds, ministeps, patience, peer, plugins, scale
from benchmarks.measure import IMAGES, one_core

PAGE = IMAGES.parent / "performance.md"
ON_ONE_CORE = [fits.moments, fits.likelihood, ministeps.ministeps, ergm.ergm, plugins.plugins]
ON_ONE_CORE += [formulas.formulas, formulas.reach, kinds.kinds]
ON_ALL_CORES = [scale.recovery, kinds.large_kinds, scale.others, patience.patience]
PARTS = {part.__name__: part for part in [*ON_ONE_CORE, *ON_ALL_CORES]}


def _version(package):
    try:
        return version(package)
    except PackageNotFoundError:
        return "absent"


def machine():
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores"
    return [
        ["machine", "netdyn", "Python", "NumPy", "RSiena", "ergmx"],
        [f"{processor}, {platform.system()}", nd.__version__, platform.python_version()]
        + [_version("numpy"), peer.version() or "absent", _version("ergmx")],
    ]


def write(name, rows):
    """Replace the table that follows the part's mark."""
    lines = [f"| {' | '.join(row)} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]]
    print("", *lines, sep="", flush=True)
    mark, text = f"<!-- {name} -->\n\n", PAGE.read_text(encoding="utf-8")
    text = re.sub(rf"{mark}(\|.*\n)*", lambda _: mark + "".join(lines), text)
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    if set(names := sys.argv[1:] or list(PARTS)) - set(PARTS):
        sys.exit(f"The parts are: {' '.join(PARTS)}")
    write("machine", machine())
    for name in names:
        with one_core() if PARTS[name] in ON_ONE_CORE else nullcontext():
            write(name, PARTS[name]())
