"""Print the requirements of some extras, so that pip need not compile the kernels again.

With --lowest they include the package's own, and each is pinned to its lower bound.
"""

import re
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]


def requirements(extras):
    for extra in extras:
        for line in PROJECT["optional-dependencies"][extra]:
            own = re.fullmatch(r"netdyn\[(.*)\]", line)
            yield from requirements(own[1].split(",")) if own else [line]


lines = list(requirements(name for name in sys.argv[1:] if name != "--lowest"))
if "--lowest" in sys.argv:
    lines = [line.replace(">=", "==", 1) for line in [*PROJECT["dependencies"], *lines]]
print(*lines, sep="\n")
