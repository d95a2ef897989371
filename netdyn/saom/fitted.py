"""An actor-oriented model at a fit's estimate, simulated as it was in that fit."""

from __future__ import annotations

from netdyn.inference.estimators import MethodOfMoments
from netdyn.results import InferenceData
from netdyn.saom.fitting.moments import MomentProblem
from netdyn.saom.model.layout import Parameter
from netdyn.saom.model.process import Process


def process_of(fit: InferenceData) -> Process:
    """Return the fit's model on its data."""
    return fit.model.bind(fit.data).process  # type: ignore[no-any-return]


def estimates_of(fit: InferenceData, process: Process) -> dict[Parameter, tuple[float, bool]]:
    """Return each parameter's value, and whether it was fixed."""
    columns = (fit.estimates[name].values.tolist() for name in ("estimate", "fixed"))
    return dict(zip(process.layout.parameters, zip(*columns, strict=True), strict=True))


def problem_at(
    fit: InferenceData, process: Process, values: dict[Parameter, tuple[float, bool]] | None = None
) -> MomentProblem:
    """Return the moment problem at the estimate, or at `values`. Those it lacks are free, and 0."""
    values = values or estimates_of(fit, process)
    layout = process.layout
    rows = [values.get(parameter, (0.0, False)) for parameter in layout.parameters]
    pairs = zip(layout.labels, rows, strict=True)
    fixed = {label: value for label, (value, is_fixed) in pairs if is_fixed}
    estimator = MethodOfMoments(conditional=fit.attrs.get("conditional", False), fixed=fixed)
    return MomentProblem(process, estimator, [value for value, _ in rows])
