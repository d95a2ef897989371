"""What a result records of how it was made."""

from __future__ import annotations

import platform
from typing import Any

import numpy as np

from netdyn._version import __version__
from netdyn.inference.streams import Streams


def provenance(streams: Streams) -> dict[str, Any]:
    """The seed, and the versions with which it repeats the run."""
    return {
        "seed": streams.seed,
        "netdyn_version": __version__,
        "numpy_version": np.__version__,
        "python_version": platform.python_version(),
    }
