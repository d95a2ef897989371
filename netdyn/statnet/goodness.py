"""Goodness of fit with the panels that statnet draws."""

from __future__ import annotations

from typing import Any

from netdyn.checks.goodness import GoodnessOfFit, goodness_of_fit
from netdyn.families.protocol import bind
from netdyn.results import InferenceData
from netdyn.results.fits import require_single_fit
from netdyn.statnet.arguments import Arguments, as_call
from netdyn.statnet.syntax import operands_of, parse, right_side

_USUAL = {
    "undirected": ["degree", "espartners", "distance", "model"],
    "directed": ["idegree", "odegree", "espartners", "distance", "model"],
    "two-mode": ["b1degree", "b2degree", "shared_nodes", "shared_actors", "distance", "model"],
}


def gof(fit: InferenceData, statistics: Any = None, **options: Any) -> GoodnessOfFit:
    """Return an ERGM's goodness of fit as statnet counts it, for `nd.plots.goodness_of_fit`.

    This is `nd.goodness_of_fit`, with its options, but the counts are not cumulative. By default
    it takes the degrees, the edgewise shared partners, the distances and the model's own
    statistics. `statistics` may also be a formula, such as ``"~ dspartners + triadcensus"``.
    """
    if statistics is None:
        outcome = bind(require_single_fit(fit, "gof").model, fit.data).observed()[0]
        statistics = _USUAL[outcome.frame.kind(next(iter(outcome.ties), None))]
        statistics = ["counts", *statistics] if outcome.counts else statistics
    elif isinstance(statistics, str):
        tree = right_side(parse(statistics))
        calls = [as_call(node, "a statistic") for node in operands_of(tree, "+") or [tree]]
        statistics = [Arguments(call, "").call.name for call in calls]  # refuses any argument
    return goodness_of_fit(fit, statistics, **{"cumulative": False, **options})
