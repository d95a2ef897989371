"""Run the benchmarks, print their tables with the targets, and write docs/performance.md.

RSiena, statnet and the yardsticks in C run too, where they are present. A table that lacks one of
them is only printed. All parts together take some hours.
"""

import argparse
import os
import platform
import re
from contextlib import nullcontext
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import netdyn as nd
from benchmarks import (
    ergm,
    fits,
    formulas,
    kinds,
    ministeps,
    patience,
    peer,
    plugins,
    scale,
    statnet_peer,
)
from benchmarks.measure import ABSENT, MOST_ACTORS, SEEDS, one_core, without_targets

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
ON_ONE_CORE = [ministeps.school, ministeps.six_effects, fits.moments, fits.likelihood, fits.blocks]
ON_ONE_CORE += [ergm.ergm, plugins.plugins, formulas.formulas, formulas.reach, kinds.kinds]
ON_ALL_CORES = [fits.precision, scale.threads, scale.large_schools, scale.recovery]
ON_ALL_CORES += [kinds.large_kinds, scale.others, patience.patience]
PARTS = {part.__name__: part for part in [*ON_ONE_CORE, *ON_ALL_CORES]}


def _version(package):
    try:
        return version(package)
    except PackageNotFoundError:
        return ABSENT


def machine():
    details = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", details.read_text()) if details.exists() else None
    processor = f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores"
    return [
        ["machine", "netdyn", "Python", "NumPy", "RSiena", "statnet's ergm"],
        [f"{processor}, {platform.system()}", nd.__version__, platform.python_version()]
        + [_version("numpy"), peer.version() or ABSENT, statnet_peer.version() or ABSENT],
    ]


def table(rows):
    """Return the rows as a table in Markdown."""
    header, *body = rows
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *body])


def write(name, text, page=PAGE):
    """Replace the table that follows the part's mark, unless the new one is incomplete."""
    mark, old = f"<!-- {name} -->\n", page.read_text(encoding="utf-8")
    if ABSENT in text:
        print(f"A peer or a yardstick is absent, so {page.name} keeps its table.")
    elif mark not in old:
        print(f"{page.name} has no place for this table.")
    else:
        new = f"{mark}\n{without_targets(text)}"
        page.write_text(re.sub(rf"{mark}(\n(\|.*\n)+)?", lambda _: new, old), encoding="utf-8")


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default all: {' '.join(PARTS)}")
    parser.add_argument("--seeds", type=int, help="the number of seeds for each whole fit")
    parser.add_argument("--most-actors", type=int, help="leave out a series' larger networks")
    parser.add_argument("--print-only", action="store_true", help="leave the page as it is")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)!r}. The parts are: {' '.join(PARTS)}")
    names = options.parts or list(PARTS)
    fewest = 2 if {"precision", "likelihood", "ergm"} & set(names) else 1  # these give a spread
    if options.seeds is not None and options.seeds < fewest:
        parser.error(f"--seeds must be at least {fewest} for these parts")
    for variable, value in ((SEEDS, options.seeds), (MOST_ACTORS, options.most_actors)):
        if value is not None:
            os.environ[variable] = str(value)
    for part in [machine, *map(PARTS.get, names)]:
        with one_core() if part in ON_ONE_CORE else nullcontext():
            text = table(part())
        print(f"\n{part.__name__}\n{text}", end="", flush=True)
        if not options.print_only:
            write(part.__name__, text)


if __name__ == "__main__":
    main()
