"""RSiena's short names, each with the family and the options that it stands for."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import netdyn.effects as ef
from netdyn._checks import one_of
from netdyn.siena import departures as siena

Options = dict[str, Any]
# "own network" is the one that an effect on a behaviour or a rate reads. It may go unnamed.
Argument = Literal["covariate", "dyadic", "network", "own network"]


class Parameter(NamedTuple):
    """RSiena's internal parameter: its default, and the options that a value stands for."""

    default: float
    options: Callable[[Any], Options]


class Entry(NamedTuple):
    """How to make the effect of one name."""

    family: type[ef.Effect]
    options: Options
    parameter: Parameter | None
    arguments: tuple[Argument, ...] = ()  # what `of` and `of2` name


def _is(family: type[ef.Effect], parameter: Parameter | None = None, **options: Any) -> Entry:
    return Entry(family, options, parameter)


def _value(option: str, default: float) -> Parameter:
    """Return a parameter that is itself the value of an option."""
    return Parameter(default, lambda value: {option: value})


def _choice(default: int, choices: dict[int, Options]) -> Parameter:
    """Return a parameter whose few values each stand for some options."""
    return Parameter(default, lambda p: choices[one_of(p, choices, "This effect's parameter")])


def _wave(parameter: float) -> str:
    return "end" if parameter > 0 else "start" if parameter == 0 else "both"


def _lag(option: str, default: int) -> Parameter:
    """Return a parameter that says from which wave the target takes its degrees."""
    return Parameter(default, lambda p: {option: _wave(p)})


def _averages(
    template: str, entry: Entry, option: str = "average", values: Any = (True, False)
) -> dict[str, Entry]:
    """Return the entries of an average and a total, whose names differ in "av" and "tot"."""
    return {
        template.format(prefix): entry._replace(options=entry.options | {option: value})
        for prefix, value in zip(("av", "tot"), values, strict=True)
    }


def _summaries(template: str, entry: Entry, values: Any = ("average", "total")) -> dict[str, Entry]:
    return _averages(template, entry, "summary", values)


def _at_distance_two(template: str, family: type[ef.Effect], **options: Any) -> dict[str, Entry]:
    """Return the four entries with an average or a total at each of the two steps."""
    steps = {"av": (True, True), "tot": (False, False), "avT": (True, False), "totA": (False, True)}
    return {
        template.format(prefix): _is(family, average=first, average_second=second, **options)
        for prefix, (first, second) in steps.items()
    }


_PLAIN_OR_ROOT: dict[int, Options] = {1: {"sqrt": False}, 2: {"sqrt": True}}
_ROOT = _choice(1, _PLAIN_OR_ROOT)
_ROOT_FROM_ZERO = _choice(0, {0: {"sqrt": False}} | _PLAIN_OR_ROOT)
_ROOT_OR_SHARE = _PLAIN_OR_ROOT | {3: {"share": True}, 4: {"share": True, "sqrt": True}}
_DECAY = Parameter(69, lambda p: {"decay": p / 100})
_CUTOFF = _value("cutoff", 1)
_CUTOFF_AND_LAG = Parameter(0, lambda p: {"cutoff": p, "target_degrees": _wave(p)})
_SIDES = {"Abs": "both", "Pos": "above", "Neg": "below"}

_STRUCTURE = {
    "density": _is(ef.Density),
    "recip": _is(ef.Reciprocity),
    "transTrip": _is(ef.TransitiveTriplets),
    "transTrip1": _is(ef.TwoPathClosure),
    "transTrip2": _is(ef.TwoPathClosure, second="in"),
    "transTrip.FR": _is(ef.TwoPathClosure, second="reciprocated"),
    "transTrip.FE": _is(ef.TwoPathClosure, second="either"),
    "transTrip.EE": _is(ef.TwoPathClosure, first="reciprocated", second="either"),
    "transMedTrip": _is(ef.MediatedTriplets),
    "transRecTrip": _is(ef.ReciprocatedTriplets),
    "transRecTrip2": _is(ef.TwoPathClosure, second="reciprocated"),
    "cycle3": _is(ef.ThreeCycles),
    "cycle4": _is(ef.FourCycles, _ROOT),
    "sharedPop": _is(ef.FourCycles, _ROOT),
    "transTies": _is(ef.TransitiveTies),
    "between": _is(ef.Betweenness),
    "nbrDist2": _is(ef.IndirectRelations),
    "nbrDist2twice": _is(ef.DistanceTwo, paths=2),
    "balance": _is(ef.Balance),
    "inStructEq": _is(ef.StructuralEquivalence),
    "denseTriads": _is(ef.DenseTriads, _value("least", 5)),
    "Jin": _is(ef.Jaccard, neighbors="in"),
    "Jout": _is(ef.Jaccard),
    **{f"gwesp{p}": _is(ef.GWESP, _DECAY, paths=p) for p in ("FF", "BB", "FB", "BF", "RR")},
    "gwdspFF": _is(ef.GWDSP, _DECAY),
    "gwdspFB": _is(ef.GWDSP, _DECAY, second="in"),
}


def _of_ego(parameter: Parameter, **options: Any) -> Entry:
    """Return the entry of a function of the ego's degree as it is before a change."""
    return _is(ef.DegreeActivity, parameter, current=True, **options)


_DEGREES = {
    "inPop": _is(ef.IndegreePopularity),
    "inPopSqrt": _is(ef.IndegreePopularity, sqrt=True),
    "inPop.c": _is(ef.DegreePopularity, form="centred"),
    "inPop_dya": _is(ef.DegreePopularity, _ROOT_FROM_ZERO, form="centred", current=True),
    "outPop": _is(ef.OutdegreePopularity, _lag("target", 1)),
    "outPopSqrt": _is(ef.OutdegreePopularity, _lag("target", 0), sqrt=True),
    "outPop.c": _is(ef.DegreePopularity, _lag("target_degrees", 0), degree="out", form="centred"),
    "outPopMore": _is(ef.DegreePopularity, _CUTOFF_AND_LAG, degree="out", form="excess"),
    "outPopSqrtMore": _is(
        ef.DegreePopularity, _CUTOFF_AND_LAG, degree="out", form="excess", sqrt=True
    ),
    "outPopThreshold": _is(ef.DegreePopularity, _CUTOFF_AND_LAG, degree="out", form="above"),
    "reciPop": _is(siena.SienaDegreePopularity, degree="reciprocated", current=True),
    "reciPopSqrt": _is(siena.SienaDegreePopularity, degree="reciprocated", current=True, sqrt=True),
    "inAct": _is(ef.IndegreeActivity, _lag("target", 1)),
    "inActSqrt": _is(ef.IndegreeActivity, _lag("target", 0), sqrt=True),
    "inAct.c": _is(ef.DegreeActivity, _lag("target_degrees", 0), form="centred"),
    "inIsDegree": _is(ef.DegreeActivity, form="zero"),
    "outAct": _is(ef.OutdegreeActivity),
    "outActSqrt": _is(ef.OutdegreeActivity, sqrt=True),
    "outAct.c": _is(ef.DegreeActivity, degree="out", form="centred"),
    "reciAct": _is(ef.ReciprocalActivity, _ROOT),
    "inAct_ego": _of_ego(_ROOT_FROM_ZERO, form="centred"),
    "outAct_ego": _of_ego(_ROOT_FROM_ZERO, degree="out", form="centred"),
    "reciAct_ego": _of_ego(_ROOT_FROM_ZERO, degree="reciprocated", form="centred"),
    "outActMore_ego": _of_ego(_value("cutoff", 0), degree="out", form="excess"),
    "outActSqrtMore_ego": _of_ego(_value("cutoff", 0), degree="out", form="excess", sqrt=True),
    "outMore_ego": _of_ego(_value("cutoff", 0), degree="out", form="above"),
    "divOut_ego": _of_ego(_ROOT_FROM_ZERO, degree="out", form="inverse"),
    "divIn_ego": _of_ego(_ROOT_FROM_ZERO, form="inverse"),
    "outTrunc": _is(ef.TruncatedOutdegree, _value("limit", 1)),
    "outTrunc2": _is(ef.TruncatedOutdegree, _value("limit", 5)),
    **dict.fromkeys(("outMore", "outMore2", "outMore3"), _is(ef.OutdegreeFunction, _CUTOFF)),
    **dict.fromkeys(
        ("outThreshold", "outThreshold2"), _is(ef.OutdegreeFunction, _CUTOFF, form="above")
    ),
    "outIso": _is(ef.OutdegreeFunction, form="zero"),
    "outInv": _is(ef.OutdegreeFunction, _CUTOFF, form="inverse"),
    "outSqInv": _is(ef.OutdegreeFunction, _CUTOFF, form="inverse product"),
    "isolateNet": _is(ef.Isolate),
    "isolatePop": _is(ef.ChosenActors, silent=True, exactly=True),
    "antiIso": _is(ef.ChosenActors, silent=True),
    "antiInIso": _is(ef.ChosenActors),
    **dict.fromkeys(("antiInIso2", "in2Plus"), _is(ef.ChosenActors, least=2)),
    "in3Plus": _is(ef.ChosenActors, least=3),
    "avDeg": _is(siena.SienaAverageDegreeActivity, _value("center", 2)),
    **{
        f"{ego}{alter.title()}Ass": _is(
            ef.Assortativity, _choice(2, _PLAIN_OR_ROOT), ego=ego, alter=alter
        )
        for ego in ("out", "in")
        for alter in ("out", "in")
    },
}

_WITH_EGO = _choice(1, {1: {"with_ego": True}, 2: {"with_ego": False}})
_SHARE_OR_ANY = Parameter(1, lambda p: {"summary": "any" if p == 0 else "share"})
_MIXED_ROOT = _choice(1, {1: {}, 2: {"sqrt": "different"}, 3: {"sqrt": "same"}})
_OF_COVARIATE = {
    "egoX": _is(ef.Ego),
    "altX": _is(ef.Alter),
    "egoSqX": _is(ef.EgoSquared),
    "altSqX": _is(ef.AlterSquared),
    "egoXaltX": _is(ef.EgoAlter),
    "simX": _is(ef.Similarity),
    "sameX": _is(ef.Same),
    "diffX": _is(ef.Difference),
    "absDiffX": _is(ef.Dissimilarity),
    "diffSqX": _is(ef.SquaredDifference),
    "higher": _is(ef.Higher),
    "simRecipX": _is(ef.SimilarityReciprocity),
    "sameXRecip": _is(ef.SameReciprocity),
    "egoPlusAltX": _is(ef.PairValue),
    "egoPlusAltSqX": _is(ef.PairValue, form="sum of squares"),
    "egoXaltXRecip": _is(ef.PairValue, form="product", reciprocated=True),
    "egoDiffX": _is(ef.PairValue, form="ego times difference"),
    "altHigherEgoX": _is(ef.PairValue, form="sign"),
    "unequalX": _is(ef.PairValue, form="unequal"),
    **{
        f"{of[:3]}{side}ThresholdX": _is(
            ef.Threshold, _value("cutoff", 0), of=of, below=side == "L"
        )
        for of in ("ego", "alter")
        for side in "LR"
    },
    **{f"deg{name}DiffX": _is(ef.DegreeGap, side=side) for name, side in _SIDES.items()},
    **_averages("{}GroupEgoX", _is(ef.GroupMeanActivity)),
    **{
        f"{degree}{role}X": _is(ef.WeightedDegree, _ROOT, of=of, degree=degree)
        for degree in ("in", "out")
        for role, of in (("Pop", "alter"), ("Act", "ego"))
    },
    "outXMore": _is(ef.PositiveAlters, _CUTOFF),
    "altXOutAct": _is(ef.AlterActivity),
    "sameXInPop": _is(ef.CategoryPopularity, _choice(1, _ROOT_OR_SHARE)),
    "diffXInPop": _is(ef.CategoryPopularity, _choice(1, _ROOT_OR_SHARE), same=False),
    "sameXOutAct": _is(siena.SienaCategoryActivity, _ROOT),
    "diffXOutAct": _is(siena.SienaCategoryActivity, _ROOT, same=False),
    "sameXReciAct": _is(siena.SienaCategoryActivity, _ROOT, reciprocated=True),
    "diffXReciAct": _is(siena.SienaCategoryActivity, _ROOT, same=False, reciprocated=True),
    "crossXOutAct": _is(siena.SienaMixedActivity, _MIXED_ROOT),
    "homXOutAct": _is(ef.AlterHomogeneity, _choice(1, {1: {}, 2: {}})),  # RSiena takes no root
    "homXOutAct2": _is(siena.SienaAlterHomogeneity, _choice(3, _ROOT_OR_SHARE)),
    "sameXTransTrip": _is(ef.SameTriplets),
    "diffXTransTrip": _is(ef.CovariateTriplets, weight="different"),
    "homXTransTrip": _is(ef.CovariateTriplets, weight="all same"),
    "jumpXTransTrip": _is(ef.CovariateTriplets, weight="jump"),
    "transTripX": _is(ef.CovariateTriplets, weight="middle"),
    "simXTransTrip": _is(siena.SienaCovariateTriplets, weight="similarity"),
    "sameXTransRecTrip": _is(siena.SienaCovariateTriplets, reciprocated=True),
    "diffXTransRecTrip": _is(siena.SienaCovariateTriplets, weight="different", reciprocated=True),
    "homXTransRecTrip": _is(siena.SienaCovariateTriplets, weight="all same", reciprocated=True),
    "sameXCycle4": _is(ef.FourCycles, _ROOT),
    "sameInXCycle4": _is(ef.FourCycles, _ROOT, alike="receivers"),
    "IndTies": _is(ef.DistanceTwo),
    "altDist2": _is(ef.AltersOfAlter, _WITH_EGO),
    "totDist2": _is(siena.SienaAltersOfAlter, _WITH_EGO, summary="total"),
    "altInDist2": _is(ef.AltersOfAlter, alters="in"),
    "totInDist2": _is(ef.AltersOfAlter, alters="in", summary="total"),
    "simDist2": _is(ef.AltersSimilarity),
    "simEgoDist2": _is(ef.AltersOfAlter, summary="similarity"),
    "simEgoInDist2": _is(ef.AltersOfAlter, summary="similarity", alters="in"),
    "sameEgoDist2": _is(ef.AltersOfAlter, _SHARE_OR_ANY),
    "sameEgoInDist2": _is(ef.AltersOfAlter, _SHARE_OR_ANY, alters="in"),
    "effFrom": _is(ef.EffectFrom),
    "RateX": _is(ef.CovariateRate),
}

_OF_TWO_COVARIATES = {
    "sameXV": _is(siena.SienaMatchingValues),
    **dict.fromkeys(
        ("sameXVInPop", "sameXVInPop2"), _is(siena.SienaBlockPopularity, _choice(3, _ROOT_OR_SHARE))
    ),
}

_OF_DYADIC = {
    "X": _is(ef.Dyadic),
    "XRecip": _is(ef.DyadicReciprocity),
    "WWX": _is(ef.DyadicClosure),
    "cyWWX": _is(ef.DyadicClosure, first="w.T", second="w.T"),
    "InWWX": _is(ef.DyadicClosure, first="w.T"),
    "OutWWX": _is(ef.DyadicClosure, second="w.T"),
    "WXX": _is(ef.DyadicClosure, second="x"),
    "XWX": _is(ef.DyadicClosure, first="x"),
    "XWX1": _is(ef.DyadicClosure, first="x", closing_only=True),
    "XWX2": _is(ef.DyadicClosure, first="x", second="w.T", closing_only=True),
    "XXW": _is(siena.SienaDyadicClosure, first="x.T"),
}

_AGREEMENT_WEIGHT = _choice(1, {1: {}, 2: {"weight": "sqrt"}, -1: {"weight": "inverse"}})
_OF_TWO_NETWORKS = {"from.w.ind": _is(ef.WeightedAgreement, _AGREEMENT_WEIGHT)}

_GROUP_CENTER = Parameter(1, lambda p: {"center": p if p > 0.5 else None})
_SHAPES = {
    "linear": _is(ef.LinearShape),
    "quad": _is(ef.QuadraticShape),
    "quad_cc": _is(siena.SienaSquaredBehavior),
    "quad_nc": _is(ef.SquaredBehavior, around="zero"),
    "constant": _is(ef.Inertia),
    **{f"threshold{k}": _is(ef.BehaviorThreshold, _value("level", 0)) for k in ("", 2, 3, 4)},
    "simAllNear": _is(ef.GroupSimilarity, _value("within", 2)),
    "simAllFar": _is(ef.GroupSimilarity, _value("within", 4), near=False),
    **_averages("{}Group", _is(ef.GroupInfluence, _GROUP_CENTER)),
}

_TRIADS = _choice(5, {5: {"measure": "dense triads"}, 6: {"measure": "complete triads"}})
_LEAST_ADOPTERS = Parameter(0, lambda p: {"least": abs(p), "capped": p < 0})
_OF_NETWORK = {
    "avSim": _is(ef.AverageSimilarity),
    "avInSim": _is(ef.AverageSimilarity, alters="in"),
    "avSimRecip": _is(ef.AverageSimilarity, alters="reciprocated"),
    "totSim": _is(ef.TotalSimilarity, step_cost=True),
    "totInSim": _is(ef.TotalSimilarity, alters="in"),
    "totSimRecip": _is(ef.TotalSimilarity, alters="reciprocated"),
    **_averages("{}SimPopAlt", _is(siena.SienaWeightedSimilarity)),
    **_averages("{}InSimPopAlt", _is(ef.WeightedSimilarity, alters="in")),
    **_averages("{}SimRecPop", _is(ef.WeightedSimilarity, alters="reciprocated")),
    "avSimPopEgo": _is(ef.WeightedSimilarity, weight="ego popularity"),
    "avSimVarAlt": _is(ef.WeightedSimilarity, weight="variance"),
    **_averages("{}AttHigher", _is(ef.Attraction)),
    **_averages("{}AttLower", _is(ef.Attraction, toward="lower")),
    "simDenseTriads": _is(ef.TriadSimilarity, _value("least", 5)),
    **_averages("{}InSimDist2", _is(ef.DistanceTwoSimilarity)),
    "avAlt": _is(ef.AverageAlter),
    "avInAlt": _is(ef.AverageAlter, alters="in"),
    "avRecAlt": _is(ef.AverageAlter, alters="reciprocated"),
    "totAlt": _is(ef.TotalAlter),
    "totInAlt": _is(ef.TotalAlter, alters="in"),
    "totRecAlt": _is(ef.TotalAlter, alters="reciprocated"),
    **_summaries("{}Alt_cc", _is(siena.SienaAlterBehavior, current_mean=True)),
    **_summaries("{}AltPop", _is(ef.AlterBehavior, weighted=True)),
    "maxAlt": _is(ef.AlterBehavior, summary="maximum"),
    "minAlt": _is(ef.AlterBehavior, summary="minimum"),
    "varAlt": _is(ef.AlterBehavior, summary="variance"),
    **_at_distance_two("{}AltDist2", ef.DistanceTwoInfluence),
    **_at_distance_two("{}InAltDist2", ef.DistanceTwoInfluence, second="in"),
    **_at_distance_two("{}InAltDist2_nc", ef.DistanceTwoInfluence, second="in", centred=False),
    "totGwdspFFAlt": _is(ef.GWDSPInfluence, _DECAY),
    "totGwdspFBAlt": _is(ef.GWDSPInfluence, _DECAY, second="in"),
    "totGwdspFFAlt_nc": _is(ef.GWDSPInfluence, _DECAY, centred=False),
    "totGwdspFBAlt_nc": _is(ef.GWDSPInfluence, _DECAY, second="in", centred=False),
    "indegAvGroup": _is(siena.SienaGroupInfluence, _GROUP_CENTER, weighted=True),
    "indegTotGroup": _is(siena.SienaGroupInfluence, _GROUP_CENTER, weighted=True, average=False),
    "indeg": _is(ef.Indegree),
    "outdeg": _is(ef.Outdegree),
    "recipDeg": _is(ef.ReciprocalDegree),
    "isolate": _is(ef.InIsolate),
    "outIsolate": _is(ef.Position),
    "popAlt": _is(ef.Position, measure="average popularity"),
    "totPopAlt": _is(ef.Position, measure="total popularity"),
    "behDenseTriads": _is(ef.Position, _TRIADS),
    **{
        f"{prefix}Rate{suffix}": _is(ef.ExponentialDegreeRate, degree=degree, transform=transform)
        for prefix, degree in (("out", "out"), ("in", "in"), ("recip", "reciprocated"))
        for suffix, transform in (("", "identity"), ("Log", "log"), ("Inv", "inverse"))
    },
    **_averages("{}Exposure", _is(ef.Exposure, _LEAST_ADOPTERS)),
    "susceptAvIn": _is(ef.Exposure, _LEAST_ADOPTERS, weight="ego indegree"),
    "infectIn": _is(ef.Exposure, _LEAST_ADOPTERS, weight="alter indegree", average=False),
    "infectOut": _is(ef.Exposure, _LEAST_ADOPTERS, weight="alter outdegree", average=False),
    "totInExposureDist2": _is(ef.DistanceTwoExposure, _LEAST_ADOPTERS),
    "avTinExposureDist2": _is(ef.DistanceTwoExposure, _LEAST_ADOPTERS, average=True),
    "totAInExposureDist2": _is(ef.DistanceTwoExposure, _LEAST_ADOPTERS, summary="average"),
    "anyInExposureDist2": _is(ef.DistanceTwoExposure, _LEAST_ADOPTERS, summary="any"),
}

_ALIKE = ("share", "number")
_OF_COVARIATE_AND_NETWORK = {
    **_summaries("{}XAlt", _is(ef.AlterCovariate)),
    **_summaries("{}XInAlt", _is(siena.SienaAlterCovariate, alters="in")),
    **_summaries("{}XRecAlt", _is(ef.AlterCovariate, alters="reciprocated")),
    **_summaries("{}SameXAlt", _is(ef.AlterCovariate), _ALIKE),
    **_summaries("{}SameXInAlt", _is(siena.SienaAlterCovariate, alters="in"), _ALIKE),
    **_summaries("{}SameXRecAlt", _is(ef.AlterCovariate, alters="reciprocated"), _ALIKE),
    "maxXAlt": _is(ef.AlterCovariate, summary="maximum"),
    "minXAlt": _is(ef.AlterCovariate, summary="minimum"),
    "avAltAltX": _is(ef.ModeratedInfluence),
    **_averages("{}AltEgoX", _is(ef.ModeratedInfluence, by="ego")),
    **_averages("{}AltSameX", _is(ef.ModeratedInfluence, by="same")),
    **_averages("{}RecAltSameX", _is(ef.ModeratedInfluence, by="same", alters="reciprocated")),
    **_averages("{}SimAltX", _is(ef.ModeratedInfluence, similarity=True)),
    **_averages("{}SimEgoX", _is(ef.ModeratedInfluence, by="ego", similarity=True)),
    **_at_distance_two("{}XAltDist2", siena.SienaDistanceTwoCovariate),
    **_at_distance_two("{}XInAltDist2", siena.SienaDistanceTwoCovariate, second="in"),
    **{f"deg{name}ContrX": _is(ef.DegreeContrast, side=side) for name, side in _SIDES.items()},
}

_OF_NETWORK_AND_COVARIATE = {
    "susceptAvCovar": _is(ef.CovariateExposure, _LEAST_ADOPTERS),
    "infectCovar": _is(ef.CovariateExposure, _LEAST_ADOPTERS, of="alter", average=False),
}

_DIVISOR = _choice(2, {1: {"divisor": "degree"}, 2: {"divisor": "weights"}})
_IGNORED = _choice(2, {1: {}, 2: {}})
_OF_NETWORK_AND_DYADIC = {
    "avAltW": _is(siena.SienaDyadicInfluence, _DIVISOR),
    "avInAltW": _is(siena.SienaDyadicInfluence, _DIVISOR, alters="in"),
    "totAltW": _is(ef.DyadicInfluence, divisor="none"),
    "totInAltW": _is(ef.DyadicInfluence, divisor="none", alters="in"),
    "avSimW": _is(ef.DyadicInfluence, _DIVISOR, of="similarity"),
    "totSimW": _is(ef.DyadicInfluence, of="similarity", divisor="none"),
    "avWAlt": _is(ef.DyadicInfluence, _IGNORED, of="weights"),
    "avWInAlt": _is(ef.DyadicInfluence, _IGNORED, of="weights", alters="in"),
    "totWAlt": _is(ef.DyadicInfluence, of="weights", divisor="none"),
    "totWInAlt": _is(ef.DyadicInfluence, of="weights", divisor="none", alters="in"),
}

_BY_ARGUMENTS: dict[tuple[Argument, ...], dict[str, Entry]] = {
    (): _STRUCTURE | _DEGREES | _SHAPES,
    ("covariate",): _OF_COVARIATE,
    ("covariate", "covariate"): _OF_TWO_COVARIATES,
    ("dyadic",): _OF_DYADIC,
    ("network", "network"): _OF_TWO_NETWORKS,
    ("own network",): _OF_NETWORK,
    ("covariate", "own network"): _OF_COVARIATE_AND_NETWORK,
    ("own network", "covariate"): _OF_NETWORK_AND_COVARIATE,
    ("own network", "dyadic"): _OF_NETWORK_AND_DYADIC,
}
ENTRIES = {
    name: entry._replace(arguments=arguments)
    for arguments, entries in _BY_ARGUMENTS.items()
    for name, entry in entries.items()
}
