"""An actor-oriented model at a fit's estimate, simulated as it was in that fit."""

from __future__ import annotations

from netdyn.inference.estimators import MethodOfMoments
from netdyn.results import InferenceData
from netdyn.saom.fitting.moments import MomentProblem
from netdyn.saom.model.layout import Parameter
from netdyn.saom.model.process import Process


def process_of(fit: InferenceData) -> Process:
    """The fit's model on its data."""
    return fit.model.bind(fit.data).process  # type: ignore[no-any-return]


def estimates_of(fit: InferenceData, process: Process) -> dict[Parameter, tuple[float, bool]]:
    """Each parameter's value, and whether it was fixed."""
    columns = (fit.estimates[name].values.tolist() for name in ("estimate", "fixed"))
    return dict(zip(process.layout.parameters, zip(*columns, strict=True), strict=True))


def problem_at(
    fit: InferenceData, process: Process, values: dict[Parameter, tuple[float, bool]]
) -> MomentProblem:
    """Parameters that `values` lacks are free, and 0."""
    layout = process.layout
    rows = [values.get(parameter, (0.0, False)) for parameter in layout.parameters]
    fixed = {label: value for label, (value, held) in zip(layout.labels, rows, strict=True) if held}
    estimator = MethodOfMoments(conditional=fit.attrs.get("conditional", False), fixed=fixed)
    return MomentProblem(process, estimator, [value for value, _ in rows])
