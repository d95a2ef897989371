"""What the releases offered, saved and computed. `python -m tests.released` records more."""

from pathlib import Path

HERE = Path(__file__).parent
SAVED = HERE.parent / "saved"
