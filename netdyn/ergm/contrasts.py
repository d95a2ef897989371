"""Converts estimates to the baseline levels of another data set."""

from __future__ import annotations

import math
from collections.abc import Mapping

from netdyn._checks import listed
from netdyn.errors import ModelError
from netdyn.families import Contrast
from netdyn.families.contrasts import contrasts_of
from netdyn.results import InferenceData


def rebased(
    fit: InferenceData, wanted: Mapping[str, Contrast], *, absorbs_intercept: bool, is_start: bool
) -> dict[str, float]:
    """Return a fit's estimates as the same model with the baselines of other data.

    `absorbs_intercept` says that the model can take up a constant for each tie. Start values need
    not be complete, so a contrast that cannot be converted is then left out.
    """
    estimates: dict[str, float] = fit.estimates["estimate"].to_series().to_dict()  # type: ignore[assignment]
    for name, old in contrasts_of(fit).items() if wanted else ():
        if (new := wanted.get(name, old)).baseline == old.baseline:
            continue
        values = {old.baseline: 0.0} | {label: estimates.pop(label) for label in old.labels}
        shift = values.pop(new.baseline, None)
        if shift is not None and math.isfinite(shift) and absorbs_intercept:
            estimates |= {label: value - shift for label, value in values.items()}
            if new.intercept in estimates:
                estimates[new.intercept] += new.per_tie * shift
        elif not is_start:
            if shift is None:
                reason = f"it knows only the levels {listed(values)}"
            elif math.isinf(shift):
                reason = "its parameter for that level is infinite"
            else:
                reason = "the model has no Edges term to take up the difference"
            raise ModelError(
                f"The fit's baseline for {name!r} is {old.baseline!r}, but in these data it is "
                f"{new.baseline!r}. The fit cannot be converted: {reason}."
            )
    return estimates
