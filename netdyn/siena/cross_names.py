"""RSiena's names for the effects of one network on another."""

from __future__ import annotations

from typing import Any

import netdyn.effects as ef
from netdyn.siena import cross_departures as siena
from netdyn.siena.entries import (
    DECAY,
    DIRECTIONS,
    PLAIN_OR_ROOT,
    ROOT,
    Entry,
    Options,
    Parameter,
    Table,
    choice_of,
    entry_of,
    value_of,
)

_TRANSFORMS: dict[int, Options] = {1: {}, 2: {"transform": "sqrt"}}
_ROOT_OF_DEGREE = choice_of(2, _TRANSFORMS)
_ROOT_FIRST = choice_of(2, PLAIN_OR_ROOT)
_ROOT_OR_CENTRED = PLAIN_OR_ROOT | {3: {"centred": True}, 4: {"centred": True, "sqrt": True}}


def _degree(of: str, degree: str, parameter: Parameter = _ROOT_OF_DEGREE, **options: Any) -> Entry:
    return entry_of(ef.CrossDegree, parameter, of=of, degree=degree, **options)


_TIES_AND_DEGREES = {
    "crprod": entry_of(ef.CrossTie),
    "crprodRecip": entry_of(ef.CrossTie, direction="in"),
    "crprodMutual": entry_of(ef.CrossTie, direction="reciprocated"),
    "inPopIntn": _degree("alter", "in"),
    "outPopIntn": _degree("alter", "out"),
    "inActIntn": _degree("ego", "in"),
    "outActIntn": _degree("ego", "out", choice_of(2, {0: {"transform": "log"}} | _TRANSFORMS)),
    "crprodInActIntn": _degree("ego", "in", multiplex=True),
    **{
        f"div{degree.title()}{of[:3].title()}Intn": _degree(of, degree, inverse=True)
        for degree in ("out", "in")
        for of in ("ego", "alter")
    },
    "both": _degree("both", "in"),
    "absOutDiffIntn": _degree("difference", "out", choice_of(1, _TRANSFORMS)),
    "avDegIntn": entry_of(ef.CrossDensity, value_of("center", 2)),
    "betweenPop": entry_of(ef.CrossPosition, _ROOT_FIRST, of="alter"),
    "nDist2ActIntn": entry_of(ef.CrossPosition, ROOT, measure="peers"),
    "dist2OutInActIntn": entry_of(ef.CrossPosition, ROOT, measure="alters' popularity"),
    "doubleOutAct": entry_of(ef.MultiplexDegree, _ROOT_FIRST),
    "doubleInPop": entry_of(ef.MultiplexDegree, _ROOT_FIRST, of="alter"),
    "outOutActIntn": entry_of(ef.ActivityContagion, ROOT),
    "outOutAvIntn": entry_of(ef.ActivityContagion, ROOT, average=True),
    "outOutDist2ActIntn": entry_of(ef.ActivityContagion, ROOT, through="shared alters"),
    **dict.fromkeys(
        ("avAlt.2M.tot", "outOutDist2AvIntn"),
        entry_of(ef.ActivityContagion, ROOT, through="shared alters", average=True),
    ),
    "inPopOutW": entry_of(ef.PopularityAmongActive, choice_of(1, _ROOT_OR_CENTRED)),
}

_COUNTS: dict[int, Options] = {0: {}, 1: {}, 2: {"count": "sqrt"}}
_ROOT_OF_COUNT = choice_of(0, _COUNTS)
_ROOT_OR_ANY = choice_of(0, _COUNTS | {3: {"count": "any"}})
_IGNORED = choice_of(2, {0: {}, 1: {}, 2: {}})


def _paths(
    path: str,
    directions: str,
    parameter: Parameter | None = None,
    family: type[ef.Effect] = ef.MixedClosure,
    **options: Any,
) -> Entry:
    """Return the entry of a closure, with a letter for the network and direction of each step."""
    first, second = (DIRECTIONS[letter] for letter in directions)
    steps = {"path": path, "first": first, "second": second, "closing_only": path == "xw"}
    return entry_of(family, parameter, **steps, **options)


_CLOSURE = {
    "closure": _paths("ww", "FF"),
    "cyClosure": _paths("ww", "BB"),
    "sharedIn": _paths("ww", "BF"),
    "from": _paths("ww", "FB", _ROOT_OF_COUNT),
    "fromAny": _paths("ww", "FB", count="any"),
    "fromMutual": _paths("ww", "RR", _ROOT_OF_COUNT),
    "to": _paths("wx", "FF", _ROOT_OR_ANY),
    "toBack": _paths("wx", "BF", _ROOT_OR_ANY),
    "toRecip": _paths("wx", "RF", _ROOT_OR_ANY),
    "toAny": entry_of(siena.SienaCrossAgreement),
    "mixedInXW": _paths("xw", "BF", _ROOT_OR_ANY),
    "cl.XWX": entry_of(siena.SienaMixedClosure, path="xw"),
    "cl.XWX1": _paths("xw", "FF"),
    "cl.XWX2": _paths("xw", "FB"),
    "WWX.FR": _paths("ww", "FR"),
    "WXX.FE": _paths("wx", "FE"),
    "XWX.FE": _paths("xw", "FE"),
    # RSiena takes a first step in either direction to be a reciprocated one.
    "WWX.EE": _paths("ww", "RE"),
    "WXX.ER": _paths("wx", "RR"),
    "XWX.ER": _paths("xw", "RR"),
    "JinMix": _paths("ww", "BF", _IGNORED, count="jaccard"),
    "JoutMix": _paths("ww", "FB", _IGNORED, count="jaccard"),
    "gwespMix": _paths("ww", "FB", DECAY, count="geometric"),
    **{
        f"gwesp{directions}Mix": _paths("ww", directions, DECAY, count="geometric")
        for directions in ("FF", "BB", "FB", "BF", "RR")
    },
    "sharedTo": entry_of(ef.MixedFourCycles, choice_of(3, _ROOT_OR_CENTRED)),
    # RSiena refuses its own default, 3.
    "avAlt.2M.tie": entry_of(ef.MixedFourCycles, ROOT, average=True),
}


def _within(path: str, directions: str, middle: str, alter: str = "any") -> Entry:
    return _paths(path, directions, family=ef.CategoryMixedClosure, middle=middle, alter=alter)


_WITH_EGO = choice_of(1, {1: {"with_ego": True}, 2: {"with_ego": False}})
_NUMBER_OR_SHARE = choice_of(
    1, PLAIN_OR_ROOT | {3: {"summary": "share"}, 4: {"summary": "share", "sqrt": True}}
)
_ROLES = {"Pop": "alter", "Act": "ego"}
_WITH_COVARIATE = {
    **{
        f"{middle[:4]}{path.upper()}Closure": _within(path, "FF", middle)
        for middle in ("same", "different")
        for path in ("ww", "wx", "xw")
    },
    "homWXClosure": _within("wx", "FF", "same", "same"),
    "jumpWWClosure": _within("ww", "FF", "same", "different"),
    "jumpWXClosure": _within("wx", "FF", "same", "different"),
    "jumpFrom": _within("ww", "FB", "same", "different"),
    "jumpSharedIn": _within("ww", "BF", "same", "different"),
    "covNetNet": _within("ww", "FB", "any", "same"),
    "covNetNetIn": _within("ww", "BF", "any", "same"),
    "homCovNetNet": _within("ww", "FB", "same", "same"),
    "homCovNetNetIn": _within("ww", "BF", "same", "same"),
    # RSiena computes the same for "allDif" as for "contrast", and for "In" a path from j to i.
    **{
        f"{prefix}CovNetNet{suffix}": _within("ww", directions, "different", "same")
        for prefix in ("contrast", "allDif")
        for suffix, directions in (("", "FB"), ("In", "BB"))
    },
    **{
        f"{degree}{role}IntnX": entry_of(ef.CrossCovariateDegree, ROOT, of=of, degree=degree)
        for degree in ("in", "out")
        for role, of in _ROLES.items()
    },
    **{
        f"sameX{degree.title()}{role}Intn": entry_of(
            ef.CrossCovariateDegree, parameter, of=of, degree=degree, summary="number"
        )
        for degree, parameter in (("in", _NUMBER_OR_SHARE), ("out", ROOT))
        for role, of in _ROLES.items()
    },
    "altDist2W": entry_of(ef.CrossAltersOfAlter, _WITH_EGO),
    "totDist2W": entry_of(siena.SienaCrossAltersOfAlter, _WITH_EGO, summary="total"),
    "altInDist2W": entry_of(ef.CrossAltersOfAlter, alters="in"),
    "totInDist2W": entry_of(ef.CrossAltersOfAlter, alters="in", summary="total"),
    "simDist2W": entry_of(ef.CrossAltersSimilarity),
    "simEgoDist2W": entry_of(ef.CrossAltersOfAlter, summary="similarity"),
    "simEgoInDist2W": entry_of(ef.CrossAltersOfAlter, summary="similarity", alters="in"),
}

_WEIGHTED = choice_of(
    1,
    {
        first + k: {"weighted": whose, "sqrt": first == 4}
        for first in (1, 4)
        for k, whose in enumerate(("ego", "peer", "both"))
    },
)
_WITH_DYADIC = {
    "toU": _paths("xw", "FF", family=ef.WeightedMixedClosure),
    "sharedToU": entry_of(ef.WeightedMixedFourCycles, _WEIGHTED),
    "avAltU.2M.tie": entry_of(ef.WeightedMixedFourCycles, _WEIGHTED, average=True),
}

TABLE: Table = {
    ("network",): _TIES_AND_DEGREES | _CLOSURE,
    ("network", "covariate"): _WITH_COVARIATE,
    ("network", "dyadic"): _WITH_DYADIC,
}
