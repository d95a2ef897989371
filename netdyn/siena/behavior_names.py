"""RSiena's names for effects on a behaviour, and for the rate effects that read a network."""

from __future__ import annotations

from typing import Any

import netdyn.effects as ef
from netdyn.siena import behavior_departures as siena
from netdyn.siena.entries import (
    DECAY,
    DIRECTIONS,
    SIDES,
    Entry,
    Parameter,
    Table,
    averages,
    choice_of,
    entry_of,
    summaries,
    value_of,
)


def _at_distance_two(template: str, family: type[ef.Effect], **options: Any) -> dict[str, Entry]:
    """Return the four entries with an average or a total at each of the two steps."""
    steps = {"av": (True, True), "tot": (False, False), "avT": (True, False), "totA": (False, True)}
    return {
        template.format(prefix): entry_of(family, average=first, average_second=second, **options)
        for prefix, (first, second) in steps.items()
    }


_GROUP_CENTER = Parameter(1, lambda p: {"center": p if p > 0.5 else None})
_SHAPES = {
    "linear": entry_of(ef.LinearShape),
    "quad": entry_of(ef.QuadraticShape),
    "quad_cc": entry_of(siena.SienaSquaredBehavior),
    "quad_nc": entry_of(ef.SquaredBehavior, around="zero"),
    "constant": entry_of(ef.Inertia),
    **{
        f"threshold{k}": entry_of(ef.BehaviorThreshold, value_of("level", 0)) for k in ("", 2, 3, 4)
    },
    "simAllNear": entry_of(ef.GroupSimilarity, value_of("within", 2)),
    "simAllFar": entry_of(ef.GroupSimilarity, value_of("within", 4), near=False),
    **averages("{}Group", entry_of(ef.GroupInfluence, _GROUP_CENTER)),
}

_TRIADS = choice_of(5, {5: {"measure": "dense triads"}, 6: {"measure": "complete triads"}})
_LEAST_ADOPTERS = Parameter(0, lambda p: {"least": abs(p), "capped": p < 0})
_OF_NETWORK = {
    "avSim": entry_of(ef.AverageSimilarity),
    "avInSim": entry_of(ef.AverageSimilarity, alters="in"),
    "avSimRecip": entry_of(ef.AverageSimilarity, alters="reciprocated"),
    "totSim": entry_of(ef.TotalSimilarity, step_cost=True),
    "totInSim": entry_of(ef.TotalSimilarity, alters="in"),
    "totSimRecip": entry_of(ef.TotalSimilarity, alters="reciprocated"),
    **averages("{}SimPopAlt", entry_of(siena.SienaWeightedSimilarity)),
    **averages("{}InSimPopAlt", entry_of(ef.WeightedSimilarity, alters="in")),
    **averages("{}SimRecPop", entry_of(ef.WeightedSimilarity, alters="reciprocated")),
    "avSimPopEgo": entry_of(ef.WeightedSimilarity, weight="ego popularity"),
    "avSimVarAlt": entry_of(ef.WeightedSimilarity, weight="variance"),
    **averages("{}AttHigher", entry_of(ef.Attraction)),
    **averages("{}AttLower", entry_of(ef.Attraction, toward="lower")),
    "simDenseTriads": entry_of(ef.TriadSimilarity, value_of("least", 5)),
    **averages("{}InSimDist2", entry_of(ef.DistanceTwoSimilarity)),
    "avAlt": entry_of(ef.AverageAlter),
    "avInAlt": entry_of(ef.AverageAlter, alters="in"),
    "avRecAlt": entry_of(ef.AverageAlter, alters="reciprocated"),
    "totAlt": entry_of(ef.TotalAlter),
    "totInAlt": entry_of(ef.TotalAlter, alters="in"),
    "totRecAlt": entry_of(ef.TotalAlter, alters="reciprocated"),
    **summaries("{}Alt_cc", entry_of(siena.SienaAlterBehavior, current_mean=True)),
    **summaries("{}AltPop", entry_of(ef.AlterBehavior, weighted=True)),
    "maxAlt": entry_of(ef.AlterBehavior, summary="maximum"),
    "minAlt": entry_of(ef.AlterBehavior, summary="minimum"),
    "varAlt": entry_of(ef.AlterBehavior, summary="variance"),
    **_at_distance_two("{}AltDist2", ef.DistanceTwoInfluence),
    **_at_distance_two("{}InAltDist2", ef.DistanceTwoInfluence, second="in"),
    **_at_distance_two("{}InAltDist2_nc", ef.DistanceTwoInfluence, second="in", centred=False),
    "totGwdspFFAlt": entry_of(ef.GWDSPInfluence, DECAY),
    "totGwdspFBAlt": entry_of(ef.GWDSPInfluence, DECAY, second="in"),
    "totGwdspFFAlt_nc": entry_of(ef.GWDSPInfluence, DECAY, centred=False),
    "totGwdspFBAlt_nc": entry_of(ef.GWDSPInfluence, DECAY, second="in", centred=False),
    "indegAvGroup": entry_of(siena.SienaGroupInfluence, _GROUP_CENTER, weighted=True),
    "indegTotGroup": entry_of(
        siena.SienaGroupInfluence, _GROUP_CENTER, weighted=True, average=False
    ),
    "indeg": entry_of(ef.Indegree),
    "outdeg": entry_of(ef.Outdegree),
    "recipDeg": entry_of(ef.ReciprocalDegree),
    "isolate": entry_of(ef.InIsolate),
    "outIsolate": entry_of(ef.Position),
    "popAlt": entry_of(ef.Position, measure="average popularity"),
    "totPopAlt": entry_of(ef.Position, measure="total popularity"),
    "behDenseTriads": entry_of(ef.Position, _TRIADS),
    **{
        f"{prefix}Rate{suffix}": entry_of(
            ef.ExponentialDegreeRate, degree=degree, transform=transform
        )
        for prefix, degree in (("out", "out"), ("in", "in"), ("recip", "reciprocated"))
        for suffix, transform in (("", "identity"), ("Log", "log"), ("Inv", "inverse"))
    },
    **averages("{}Exposure", entry_of(ef.Exposure, _LEAST_ADOPTERS)),
    "susceptAvIn": entry_of(ef.Exposure, _LEAST_ADOPTERS, weight="ego indegree"),
    "infectIn": entry_of(ef.Exposure, _LEAST_ADOPTERS, weight="alter indegree", average=False),
    **dict.fromkeys(
        ("infectOut", "infectDeg"),
        entry_of(ef.Exposure, _LEAST_ADOPTERS, weight="alter outdegree", average=False),
    ),
    "totInExposureDist2": entry_of(ef.DistanceTwoExposure, _LEAST_ADOPTERS),
    "avTinExposureDist2": entry_of(ef.DistanceTwoExposure, _LEAST_ADOPTERS, average=True),
    "totAInExposureDist2": entry_of(ef.DistanceTwoExposure, _LEAST_ADOPTERS, summary="average"),
    "anyInExposureDist2": entry_of(ef.DistanceTwoExposure, _LEAST_ADOPTERS, summary="any"),
}

_ALIKE = ("share", "number")
_OF_COVARIATE_AND_NETWORK = {
    **summaries("{}XAlt", entry_of(ef.AlterCovariate)),
    **summaries("{}XInAlt", entry_of(siena.SienaAlterCovariate, alters="in")),
    **summaries("{}XRecAlt", entry_of(ef.AlterCovariate, alters="reciprocated")),
    **summaries("{}SameXAlt", entry_of(ef.AlterCovariate), _ALIKE),
    **summaries("{}SameXInAlt", entry_of(siena.SienaAlterCovariate, alters="in"), _ALIKE),
    **summaries("{}SameXRecAlt", entry_of(ef.AlterCovariate, alters="reciprocated"), _ALIKE),
    "maxXAlt": entry_of(ef.AlterCovariate, summary="maximum"),
    "minXAlt": entry_of(ef.AlterCovariate, summary="minimum"),
    "avAltAltX": entry_of(ef.ModeratedInfluence),
    **averages("{}AltEgoX", entry_of(ef.ModeratedInfluence, by="ego")),
    **averages("{}AltSameX", entry_of(ef.ModeratedInfluence, by="same")),
    **averages("{}RecAltSameX", entry_of(ef.ModeratedInfluence, by="same", alters="reciprocated")),
    **averages("{}SimAltX", entry_of(ef.ModeratedInfluence, similarity=True)),
    **averages("{}SimEgoX", entry_of(ef.ModeratedInfluence, by="ego", similarity=True)),
    **_at_distance_two("{}XAltDist2", siena.SienaDistanceTwoCovariate),
    **_at_distance_two("{}XInAltDist2", siena.SienaDistanceTwoCovariate, second="in"),
    **{f"deg{name}ContrX": entry_of(ef.DegreeContrast, side=side) for name, side in SIDES.items()},
}

_OF_NETWORK_AND_COVARIATE = {
    "susceptAvCovar": entry_of(ef.CovariateExposure, _LEAST_ADOPTERS),
    "infectCovar": entry_of(ef.CovariateExposure, _LEAST_ADOPTERS, of="alter", average=False),
}

_DIVISOR = choice_of(2, {1: {"divisor": "degree"}, 2: {"divisor": "weights"}})
_IGNORED = choice_of(2, {1: {}, 2: {}})
_OF_NETWORK_AND_DYADIC = {
    "avAltW": entry_of(siena.SienaDyadicInfluence, _DIVISOR),
    "avInAltW": entry_of(siena.SienaDyadicInfluence, _DIVISOR, alters="in"),
    "totAltW": entry_of(ef.DyadicInfluence, divisor="none"),
    "totInAltW": entry_of(ef.DyadicInfluence, divisor="none", alters="in"),
    "avSimW": entry_of(ef.DyadicInfluence, _DIVISOR, of="similarity"),
    "totSimW": entry_of(ef.DyadicInfluence, of="similarity", divisor="none"),
    "avWAlt": entry_of(ef.DyadicInfluence, _IGNORED, of="weights"),
    "avWInAlt": entry_of(ef.DyadicInfluence, _IGNORED, of="weights", alters="in"),
    "totWAlt": entry_of(ef.DyadicInfluence, of="weights", divisor="none"),
    "totWInAlt": entry_of(ef.DyadicInfluence, of="weights", divisor="none", alters="in"),
}

_LESS_DEGREE = choice_of(0, {0: {}, 1: {}, 2: {"less_degree": True}})
_OF_TWO_NETWORKS = {
    f"{first}{second}Deg": entry_of(
        ef.MultiplexPosition, _LESS_DEGREE, first=DIRECTIONS[first], second=DIRECTIONS[second]
    )
    for first in "FB"
    for second in "FBR"
}

TABLE: Table = {
    ("network", "network"): _OF_TWO_NETWORKS,
    (): _SHAPES,
    ("own network",): _OF_NETWORK,
    ("covariate", "own network"): _OF_COVARIATE_AND_NETWORK,
    ("own network", "covariate"): _OF_NETWORK_AND_COVARIATE,
    ("own network", "dyadic"): _OF_NETWORK_AND_DYADIC,
}
