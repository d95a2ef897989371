"""Whether fits explain the same observations, without which their likelihoods do not compare."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from netdyn._warn import silenced
from netdyn.errors import ModelError
from netdyn.families.outcomes import Outcome
from netdyn.families.protocol import bind
from netdyn.results import InferenceData
from netdyn.results.fingerprint import fingerprint


def _outline(outcome: Outcome) -> Iterator[Any]:
    """Yield facts that depend neither on covariates nor on the actors' names and order."""
    frame = outcome.frame
    for name, ties in outcome.ties.items():
        yield frame.kind(name), frame.size, frame.receivers(name)
        for ends in np.divmod(frame.among_counted(ties, name)[0], frame.receivers(name)):
            yield tuple(np.sort(np.unique(ends, return_counts=True)[1]))
    for values in (*outcome.counts.values(), *outcome.behaviors.values()):
        yield tuple(np.sort(values[~np.isnan(values)]))


def explain_different_data(fits: Sequence[InferenceData]) -> bool:
    """Return whether the ties that these fits explain differ in kind, size or degrees."""
    try:
        with silenced():
            outcomes = [bind(fit.model, fit.data).observed() for fit in fits]
    except ModelError:  # a model was not loaded, or has only statistics for its data
        return len({fingerprint(fit.data) for fit in fits}) > 1
    return len({tuple(tuple(_outline(outcome)) for outcome in own) for own in outcomes}) > 1
