"""The folder in which a study keeps its results, one file for each fit."""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from netdyn._files import PathLike, write_text
from netdyn.errors import DataError, ModelError
from netdyn.inference.streams import Seed, Streams

FORMAT_VERSION = 1


def _read(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return None
    return content if isinstance(content, dict) else None


class Folder:
    """The files of one study, which is known by its design's fingerprint and its seed."""

    def __init__(self, path: PathLike, designs: Sequence[str], seed: Seed) -> None:
        self.path = Path(path).expanduser()
        self.path.mkdir(parents=True, exist_ok=True)
        manifest = self.path / "study.json"
        self.seed = Streams(seed).seed
        if not manifest.exists():
            content = {"netdyn_study": FORMAT_VERSION, "design": designs[0], "seed": self.seed}
            write_text(manifest, json.dumps(content))
        saved = _read(manifest) or {}
        if saved.get("netdyn_study") != FORMAT_VERSION or not isinstance(saved.get("seed"), int):
            raise DataError(f"{manifest} is damaged, not a study's, or from a newer netdyn.")
        if saved.get("design") not in designs or (seed is not None and saved["seed"] != self.seed):
            raise ModelError(
                f"{self.path} holds a study with another model, data, theta or seed. Use a new "
                "folder for this one."
            )
        self.seed = saved["seed"]

    def _file(self, method: str, replication: int) -> Path:
        return self.path / f"{method[:12]}-{replication}.json"

    def load(self, method: Sequence[str], replication: int) -> dict[str, Any] | None:
        """Return a fit's record, by its estimator's fingerprints; None if absent or damaged."""
        records = (_read(self._file(code, replication)) for code in method)
        return next((r for r in records if r and {"status", "parameter"} <= set(r)), None)

    def save(self, method: str, replication: int, record: dict[str, Any]) -> None:
        """Write a fit's record, either whole or not at all."""
        write_text(self._file(method, replication), json.dumps(record))
