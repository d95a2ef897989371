"""Random streams that all derive from one seed."""

from __future__ import annotations

import numpy as np

from netdyn._checks import whole_number

Seed = int | np.integer | np.random.Generator | np.random.SeedSequence | None


class Streams:
    """The random numbers of one `seed`: a NumPy `generator`, and keys for the kernels' batches."""

    def __init__(self, seed: Seed) -> None:
        if isinstance(seed, np.random.SeedSequence):
            seed = np.random.default_rng(seed)
        if seed is None or isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(seed).integers(2**63)
        self.seed = whole_number(seed, "seed", 0, 2**1024)  # repeats the run, even if none is given
        self.generator = np.random.default_rng(self.seed)

    def next_key(self) -> int:
        """Return a key that selects the random numbers of a new batch."""
        return int(self.generator.integers(2**64, dtype=np.uint64))
