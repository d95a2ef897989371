"""What every function of a fit requires of it."""

from __future__ import annotations

from typing import Any

from netdyn._warn import warn
from netdyn.errors import ConvergenceWarning, ModelError
from netdyn.results import InferenceData


def require_fit(fit: Any, function: str) -> InferenceData:
    """Refuse anything but a result of `fit`."""
    if not (isinstance(fit, InferenceData) and "estimates" in fit):
        found = "a result of simulate" if isinstance(fit, InferenceData) else type(fit).__name__
        raise ModelError(f"{function} needs a result of model.fit, but got {found}.")
    return fit


def check_fit(fit: Any, function: str) -> InferenceData:
    """The same, with a warning if the fit has not converged."""
    if not require_fit(fit, function).converged:
        warn(f"The fit did not converge, so {function} is not to be trusted.", ConvergenceWarning)
    return require_fit(fit, function)
