"""RSiena's names for effects on a network."""

from __future__ import annotations

from typing import Any

import netdyn.effects as ef
from netdyn.siena import departures as siena
from netdyn.siena.entries import (
    DECAY,
    PLAIN_OR_ROOT,
    ROOT,
    ROOT_FROM_ZERO,
    ROOT_OR_SHARE,
    SIDES,
    Entry,
    Parameter,
    Table,
    averages,
    choice_of,
    entry_of,
    value_of,
)


def _wave(parameter: float) -> str:
    return "end" if parameter > 0 else "start" if parameter == 0 else "both"


def _lag(option: str, default: int) -> Parameter:
    """Return a parameter that says from which wave the target takes its degrees."""
    return Parameter(default, lambda p: {option: _wave(p)})


_CUTOFF = value_of("cutoff", 1)
_CUTOFF_AND_LAG = Parameter(0, lambda p: {"cutoff": p, "target_degrees": _wave(p)})

_STRUCTURE = {
    "density": entry_of(ef.Density),
    "recip": entry_of(ef.Reciprocity),
    "transTrip": entry_of(ef.TransitiveTriplets),
    "transTriads": entry_of(ef.TransitiveTriads),
    "transTrip1": entry_of(ef.TwoPathClosure),
    "transTrip2": entry_of(ef.TwoPathClosure, second="in"),
    "transTrip.FR": entry_of(ef.TwoPathClosure, second="reciprocated"),
    "transTrip.FE": entry_of(ef.TwoPathClosure, second="either"),
    "transTrip.EE": entry_of(ef.TwoPathClosure, first="reciprocated", second="either"),
    "transMedTrip": entry_of(ef.MediatedTriplets),
    "transRecTrip": entry_of(ef.ReciprocatedTriplets),
    "transRecTrip2": entry_of(ef.TwoPathClosure, second="reciprocated"),
    "cycle3": entry_of(ef.ThreeCycles),
    "cycle4": entry_of(ef.FourCycles, ROOT),
    "sharedPop": entry_of(ef.FourCycles, ROOT),
    "transTies": entry_of(ef.TransitiveTies),
    "between": entry_of(ef.Betweenness),
    "nbrDist2": entry_of(ef.IndirectRelations),
    "nbrDist2twice": entry_of(ef.DistanceTwo, paths=2),
    "balance": entry_of(ef.Balance),
    "inStructEq": entry_of(ef.StructuralEquivalence),
    "denseTriads": entry_of(ef.DenseTriads, value_of("least", 5)),
    "Jin": entry_of(ef.Jaccard, neighbors="in"),
    "Jout": entry_of(ef.Jaccard, choice_of(0, {0: {}, 1: {}, 69: {}})),  # listed, but not used
    "gwesp": entry_of(ef.GWESP, DECAY),
    **{f"gwesp{p}": entry_of(ef.GWESP, DECAY, paths=p) for p in ("FF", "BB", "FB", "BF", "RR")},
    "gwdspFF": entry_of(ef.GWDSP, DECAY),
    "gwdspFB": entry_of(ef.GWDSP, DECAY, second="in"),
}


def _of_ego(parameter: Parameter, **options: Any) -> Entry:
    """Return the entry of a function of the ego's degree as it is before a change."""
    return entry_of(ef.DegreeActivity, parameter, current=True, **options)


_DEGREES = {
    "inPop": entry_of(ef.IndegreePopularity),
    "inPopSqrt": entry_of(ef.IndegreePopularity, sqrt=True),
    "inPop.c": entry_of(ef.DegreePopularity, form="centred"),
    "inPop_dya": entry_of(ef.DegreePopularity, ROOT_FROM_ZERO, form="centred", current=True),
    "outPop": entry_of(ef.OutdegreePopularity, _lag("target", 1)),
    "outPopSqrt": entry_of(ef.OutdegreePopularity, _lag("target", 0), sqrt=True),
    "outPop.c": entry_of(
        ef.DegreePopularity, _lag("target_degrees", 0), degree="out", form="centred"
    ),
    "outPopMore": entry_of(ef.DegreePopularity, _CUTOFF_AND_LAG, degree="out", form="excess"),
    "outPopSqrtMore": entry_of(
        ef.DegreePopularity, _CUTOFF_AND_LAG, degree="out", form="excess", sqrt=True
    ),
    "outPopThreshold": entry_of(ef.DegreePopularity, _CUTOFF_AND_LAG, degree="out", form="above"),
    "reciPop": entry_of(siena.SienaDegreePopularity, degree="reciprocated", current=True),
    "reciPopSqrt": entry_of(
        siena.SienaDegreePopularity, degree="reciprocated", current=True, sqrt=True
    ),
    "inAct": entry_of(ef.IndegreeActivity, _lag("target", 1)),
    "inActSqrt": entry_of(ef.IndegreeActivity, _lag("target", 0), sqrt=True),
    "inAct.c": entry_of(ef.DegreeActivity, _lag("target_degrees", 0), form="centred"),
    "inIsDegree": entry_of(ef.DegreeActivity, form="zero"),
    "outAct": entry_of(ef.OutdegreeActivity),
    "outActSqrt": entry_of(ef.OutdegreeActivity, sqrt=True),
    "outAct.c": entry_of(ef.DegreeActivity, degree="out", form="centred"),
    "degPlus": entry_of(ef.DegreeSum, ROOT),
    "degPlus.c": entry_of(ef.DegreeSum, ROOT, centred=True),
    "reciAct": entry_of(ef.ReciprocalActivity, ROOT),
    "inAct_ego": _of_ego(ROOT_FROM_ZERO, form="centred"),
    "outAct_ego": _of_ego(ROOT_FROM_ZERO, degree="out", form="centred"),
    "reciAct_ego": _of_ego(ROOT_FROM_ZERO, degree="reciprocated", form="centred"),
    "outActMore_ego": _of_ego(value_of("cutoff", 0), degree="out", form="excess"),
    "outActSqrtMore_ego": _of_ego(value_of("cutoff", 0), degree="out", form="excess", sqrt=True),
    "outMore_ego": _of_ego(value_of("cutoff", 0), degree="out", form="above"),
    "divOut_ego": _of_ego(ROOT_FROM_ZERO, degree="out", form="inverse"),
    "divIn_ego": _of_ego(ROOT_FROM_ZERO, form="inverse"),
    "outTrunc": entry_of(ef.TruncatedOutdegree, value_of("limit", 1)),
    "outTrunc2": entry_of(ef.TruncatedOutdegree, value_of("limit", 5)),
    **dict.fromkeys(("outMore", "outMore2", "outMore3"), entry_of(ef.OutdegreeFunction, _CUTOFF)),
    **dict.fromkeys(
        ("outThreshold", "outThreshold2"), entry_of(ef.OutdegreeFunction, _CUTOFF, form="above")
    ),
    "outIso": entry_of(ef.OutdegreeFunction, form="zero"),
    "outInv": entry_of(ef.OutdegreeFunction, _CUTOFF, form="inverse"),
    "outSqInv": entry_of(ef.OutdegreeFunction, _CUTOFF, form="inverse product"),
    "isolateNet": entry_of(ef.Isolate),
    "isolatePop": entry_of(ef.ChosenActors, silent=True, exactly=True),
    "antiIso": entry_of(ef.ChosenActors, silent=True),
    "antiInIso": entry_of(ef.ChosenActors),
    **dict.fromkeys(("antiInIso2", "in2Plus"), entry_of(ef.ChosenActors, least=2)),
    "in3Plus": entry_of(ef.ChosenActors, least=3),
    "avDeg": entry_of(siena.SienaAverageDegreeActivity, value_of("center", 2)),
    **{
        f"{ego}{alter.title()}Ass": entry_of(
            ef.Assortativity, choice_of(2, PLAIN_OR_ROOT), ego=ego, alter=alter
        )
        for ego in ("out", "in")
        for alter in ("out", "in")
    },
}

_WITH_EGO = choice_of(1, {1: {"with_ego": True}, 2: {"with_ego": False}})
_SHARE_OR_ANY = Parameter(1, lambda p: {"summary": "any" if p == 0 else "share"})
_MIXED_ROOT = choice_of(1, {1: {}, 2: {"sqrt": "different"}, 3: {"sqrt": "same"}})
_OF_COVARIATE = {
    "egoX": entry_of(ef.Ego),
    "altX": entry_of(ef.Alter),
    "egoSqX": entry_of(ef.EgoSquared),
    "altSqX": entry_of(ef.AlterSquared),
    "egoXaltX": entry_of(ef.EgoAlter),
    "simX": entry_of(ef.Similarity),
    "sameX": entry_of(ef.Same),
    "diffX": entry_of(ef.Difference),
    "absDiffX": entry_of(ef.Dissimilarity),
    "diffSqX": entry_of(ef.SquaredDifference),
    "higher": entry_of(ef.Higher),
    "simRecipX": entry_of(ef.SimilarityReciprocity),
    "sameXRecip": entry_of(ef.SameReciprocity),
    "egoPlusAltX": entry_of(ef.PairValue),
    "egoPlusAltSqX": entry_of(ef.PairValue, form="sum of squares"),
    "egoXaltXRecip": entry_of(ef.PairValue, form="product", reciprocated=True),
    "egoDiffX": entry_of(ef.PairValue, form="ego times difference"),
    "altHigherEgoX": entry_of(ef.PairValue, form="sign"),
    "unequalX": entry_of(ef.PairValue, form="unequal"),
    **{
        f"{of[:3]}{side}ThresholdX": entry_of(
            ef.Threshold, value_of("cutoff", 0), of=of, below=side == "L"
        )
        for of in ("ego", "alter")
        for side in "LR"
    },
    **{f"deg{name}DiffX": entry_of(ef.DegreeGap, side=side) for name, side in SIDES.items()},
    **averages("{}GroupEgoX", entry_of(ef.GroupMeanActivity)),
    **{
        f"{degree}{role}X": entry_of(ef.WeightedDegree, ROOT, of=of, degree=degree)
        for degree in ("in", "out")
        for role, of in (("Pop", "alter"), ("Act", "ego"))
    },
    "outXMore": entry_of(ef.PositiveAlters, _CUTOFF),
    "altXOutAct": entry_of(ef.AlterActivity),
    "sameXInPop": entry_of(ef.CategoryPopularity, choice_of(1, ROOT_OR_SHARE)),
    "diffXInPop": entry_of(
        ef.CategoryPopularity, choice_of(1, {0: {"sqrt": False}} | ROOT_OR_SHARE), same=False
    ),
    "sameXOutAct": entry_of(siena.SienaCategoryActivity, ROOT_FROM_ZERO),
    "diffXOutAct": entry_of(siena.SienaCategoryActivity, ROOT_FROM_ZERO, same=False),
    "sameXReciAct": entry_of(siena.SienaCategoryActivity, ROOT, reciprocated=True),
    "diffXReciAct": entry_of(siena.SienaCategoryActivity, ROOT, same=False, reciprocated=True),
    "crossXOutAct": entry_of(siena.SienaMixedActivity, _MIXED_ROOT),
    "homXOutAct": entry_of(
        ef.AlterHomogeneity, choice_of(1, {1: {}, 2: {}})
    ),  # RSiena takes no root
    "homXOutAct2": entry_of(siena.SienaAlterHomogeneity, choice_of(3, ROOT_OR_SHARE)),
    "sameXTransTrip": entry_of(ef.SameTriplets),
    "diffXTransTrip": entry_of(ef.CovariateTriplets, weight="different"),
    "homXTransTrip": entry_of(ef.CovariateTriplets, weight="all same"),
    "jumpXTransTrip": entry_of(ef.CovariateTriplets, weight="jump"),
    "transTripX": entry_of(ef.CovariateTriplets, weight="middle"),
    "simXTransTrip": entry_of(siena.SienaCovariateTriplets, weight="similarity"),
    "sameXTransRecTrip": entry_of(siena.SienaCovariateTriplets, reciprocated=True),
    "diffXTransRecTrip": entry_of(
        siena.SienaCovariateTriplets, weight="different", reciprocated=True
    ),
    "homXTransRecTrip": entry_of(
        siena.SienaCovariateTriplets, weight="all same", reciprocated=True
    ),
    "sameXCycle4": entry_of(ef.FourCycles, ROOT),
    "sameInXCycle4": entry_of(ef.FourCycles, ROOT, alike="receivers"),
    "IndTies": entry_of(ef.DistanceTwo),
    "altDist2": entry_of(ef.AltersOfAlter, _WITH_EGO),
    "totDist2": entry_of(siena.SienaAltersOfAlter, _WITH_EGO, summary="total"),
    "altInDist2": entry_of(ef.AltersOfAlter, alters="in"),
    "totInDist2": entry_of(ef.AltersOfAlter, alters="in", summary="total"),
    "simDist2": entry_of(ef.AltersSimilarity),
    "simEgoDist2": entry_of(ef.AltersOfAlter, summary="similarity"),
    "simEgoInDist2": entry_of(ef.AltersOfAlter, summary="similarity", alters="in"),
    "sameEgoDist2": entry_of(ef.AltersOfAlter, _SHARE_OR_ANY),
    "sameEgoInDist2": entry_of(ef.AltersOfAlter, _SHARE_OR_ANY, alters="in"),
    "effFrom": entry_of(ef.EffectFrom),
    "RateX": entry_of(ef.CovariateRate),
}

_OF_TWO_COVARIATES = {
    "sameXV": entry_of(siena.SienaMatchingValues),
    **dict.fromkeys(
        ("sameXVInPop", "sameXVInPop2"),
        entry_of(siena.SienaBlockPopularity, choice_of(3, ROOT_OR_SHARE)),
    ),
}

_OF_DYADIC = {
    "X": entry_of(ef.Dyadic),
    "XRecip": entry_of(ef.DyadicReciprocity),
    "WWX": entry_of(ef.DyadicClosure),
    "cyWWX": entry_of(ef.DyadicClosure, first="w.T", second="w.T"),
    "InWWX": entry_of(ef.DyadicClosure, first="w.T"),
    "OutWWX": entry_of(ef.DyadicClosure, second="w.T"),
    "WXX": entry_of(ef.DyadicClosure, second="x"),
    "XWX": entry_of(ef.DyadicClosure, first="x"),
    "XWX1": entry_of(ef.DyadicClosure, first="x", closing_only=True),
    "XWX2": entry_of(ef.DyadicClosure, first="x", second="w.T", closing_only=True),
    "XXW": entry_of(siena.SienaDyadicClosure, first="x.T"),
}

_AGREEMENT_WEIGHT = choice_of(1, {1: {}, 2: {"weight": "sqrt"}, -1: {"weight": "inverse"}})
_OF_TWO_NETWORKS = {"from.w.ind": entry_of(ef.WeightedAgreement, _AGREEMENT_WEIGHT)}


TABLE: Table = {
    (): _STRUCTURE | _DEGREES,
    ("covariate",): _OF_COVARIATE,
    ("covariate", "covariate"): _OF_TWO_COVARIATES,
    ("dyadic",): _OF_DYADIC,
    ("network", "network"): _OF_TWO_NETWORKS,
}
