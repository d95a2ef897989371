"""Builds and runs the yardsticks: C programs that each simulate one model as fast as they can.

They are no part of the repository. Their folder is NETDYN_YARDSTICKS, or lies beside the real data.
"""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.reference import DATA

FOLDER = Path(os.environ.get("NETDYN_YARDSTICKS") or DATA.parent / "yardsticks")
FLAGS = ["-O3", "-march=native", "-ffast-math"]


def run(name, method):
    """Return by the number of actors the seconds for a ministep, and the final mean degree.

    The result is empty without the source or a compiler.
    """
    source, compiler = FOLDER / name, shutil.which("cc")
    if not (source.exists() and compiler):
        return {}
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder, "yardstick")
        subprocess.run([compiler, *FLAGS, source, "-lm", "-o", program], check=True)
        output = subprocess.run([program], check=True, capture_output=True, text=True).stdout
    lines = re.findall(rf"n=(\d+) +{method} +(\d+) ns/ministep +mean degree ([\d.]+)", output)
    if not lines:
        raise RuntimeError(f"{source} printed no times for {method!r}:\n{output}")
    return {int(n): (1e-9 * float(cost), float(degree)) for n, cost, degree in lines}
