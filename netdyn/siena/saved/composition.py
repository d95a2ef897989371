"""What RSiena's options 2 and 3 for composition change make of the ties of absent actors."""

from __future__ import annotations

from typing import Any

import numpy as np

from netdyn.siena.saved.objects import RValue

_NOT_YET, _NO_LONGER = 1, 2  # among RSiena's codes for an actor who is absent at a wave


def with_absences(matrices: list[Any], change: RValue, is_one_mode: bool) -> list[Any]:
    """Return the waves with NaN for just those ties that the option takes as missing.

    Under option 3 these are all ties of absent actors, and under option 2 those of actors who have
    left for good. Option 2 fills in the others. Options 1 and 4 need no other data.
    """
    (option,), absences = change.attribute("ccOption").integers, change.attribute("action").numbers
    if option not in (2, 3):
        return matrices
    waves = [m.copy() if isinstance(m, np.ndarray) else m.toarray() for m in matrices]
    last = np.zeros(waves[0].shape)  # each tie's last observed value
    for wave, codes in zip(waves, absences.T, strict=True):
        last = np.where(np.isnan(wave), last, wave % 10)
        for actor in np.flatnonzero(codes):
            is_missing = option == 3 or codes[actor] == _NO_LONGER
            alters = slice(None) if is_missing else np.isnan(wave[actor])
            for side, known in [(wave, last), (wave.T, last.T)][: 2 if is_one_mode else 1]:
                implied = 0 if codes[actor] == _NOT_YET else known[actor, alters]
                side[actor, alters] = np.nan if is_missing else implied
    return waves
