"""Record what the installed netdyn offers, saves and computes. Nothing recorded is replaced.

To accept a corrected result, delete its line from seeded.json first, and say why in the commit.
"""

import json
import lzma
import shutil
import tempfile
import warnings
from pathlib import Path

import netdyn as nd
from netdyn.results.storage import FORMAT_VERSION
from tests.released import HERE, SAVED, files, seeded, signatures


def extend(path, names, compute):
    """Add the entries that the file lacks, one a line."""
    known = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    known |= {name: compute(name) for name in names if name not in known}
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in known.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def save(name, call, folder):
    options = {"checkpoint": folder / f"{name}.checkpoint"} if name in files.CHECKPOINTED else {}
    result = call(seed=1, threads=1, **options)
    result.to_netcdf(folder / f"{name}.nc")
    for path in folder.glob(f"{name}.*"):
        target = SAVED / f"{name}-{FORMAT_VERSION}{path.suffix}.xz"
        if not target.exists():
            target.write_bytes(lzma.compress(path.read_bytes()))
    return seeded.as_json(result)


warnings.simplefilter("ignore", nd.ConvergenceWarning)
calls = signatures.public_calls()
extend(HERE / "signatures.json", calls, calls.get)
extend(HERE / "seeded.json", seeded.CASES, lambda name: seeded.as_json(seeded.CASES[name]()))
with tempfile.TemporaryDirectory() as scratch:
    saved = {
        f"{n}-{FORMAT_VERSION}": (n, c) for n, c in (files.CHECKPOINTED | files.OTHERS).items()
    }
    extend(SAVED / "numbers.json", saved, lambda name: save(*saved[name], Path(scratch)))
    if not (SAVED / "study-1").exists():
        files.study(Path(scratch) / "study", 2)
        shutil.copytree(Path(scratch) / "study", SAVED / "study-1")
