"""Finds the last parameters in a checkpoint that cannot be replayed."""

from __future__ import annotations

import numpy as np

from netdyn._typing import Floats
from netdyn.inference.journal import Start
from netdyn.saom.model.layout import Layout

_AFTER_COEFFICIENTS = 6  # arguments of a path sampler's run: the draws, the sweeps and their plan


def last_parameters(layout: Layout, calls: list[list[Floats]]) -> Start:
    """Return the parameters by label, from the arguments of each track's calls.

    The first track has forward simulations, whose arguments begin with the parameters. The next
    have the first chain of sample paths, one for each period, with the kernel's coefficients.
    """
    size = len(layout.labels)
    matrices, coefficients = [], []
    for columns, track in zip(layout.columns, calls[1:], strict=False):
        width = len(columns.targets)
        if runs := [call[:width] for call in track if call.size == width + _AFTER_COEFFICIENTS]:
            matrices.append(columns.weights(np.zeros(size)))
            coefficients.append(runs[-1])
    if len(matrices) == len(layout.columns):
        theta = np.linalg.lstsq(np.vstack(matrices), np.concatenate(coefficients))[0]
    elif calls[0]:
        theta = calls[0][-1][:size]
    else:
        return None
    return dict(zip(layout.labels, theta.tolist(), strict=True))
