"""statnet's terms for a valued network, whose ties are counts."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

from netdyn import terms as T
from netdyn.statnet import values
from netdyn.statnet.arguments import Arguments
from netdyn.statnet.vocabulary import SIDE_OF, TERMS, Entry, always, made
from netdyn.terms.setting import Side

_MEANS = {"min": "min", "geomean": "geometric"}
_MUTUAL = {"min": "min", "nabsdiff": "difference", "product": "product", "geometric": "geometric"}
_OPEN_ENDS = {"()": (True, True), "(]": (True, False), "[)": (False, True), "[]": (False, False)}

Interval = tuple[float, float, bool, bool]  # its two ends, and whether each is left out


def _in_intervals(a: Arguments, intervals: list[Interval]) -> T.Term:
    """Return the term that counts the pairs in each of some intervals."""
    lows, highs = list[int](), list[int | None]()
    for low, high, omits_low, omits_high in intervals:
        if not (low < math.inf and low <= high and high >= 0):
            raise a.call.error(f"No count lies in the range of this call of {a.call.name}.")
        lows.append(0 if low < 0 else math.floor(low) + 1 if omits_low else math.ceil(low))
        if high == math.inf:
            highs.append(None)
        else:
            highs.append(math.ceil(high) - 1 if omits_high else math.floor(high))
    return T.Counts(T.Between(lows, highs))


def _thresholds(interval: Callable[[float], Interval]) -> Entry:
    def build(a: Arguments) -> T.Term:
        return _in_intervals(a, list(map(interval, values.numbers(a.node("threshold")))))

    return Entry("threshold=0", build)


def _equal_to(a: Arguments) -> T.Term:
    value, tolerance = a.number("value"), a.number("tolerance")
    return _in_intervals(a, [(value - tolerance, value + tolerance, False, False)])


def _in_interval(a: Arguments) -> T.Term:
    ends = [*values.numbers(a.node("lower")), *values.numbers(a.node("upper"))]
    omits = values.vector(a.node("open"))
    omits = _OPEN_ENDS.get(str(omits[0]), ()) if len(omits) == 1 else omits
    if len(ends) != 2 or omits not in _OPEN_ENDS.values():
        raise a.call.error('ininterval takes two numbers, and two flags or a text such as "(]".')
    return _in_intervals(a, [(ends[0], ends[1], bool(omits[0]), bool(omits[1]))])


def _path_weights(cls: type[T.TransitiveWeights]) -> Entry:
    def build(a: Arguments) -> T.Term:
        two_path, affect = a.choice("twopath", _MEANS), a.choice("affect", _MEANS)
        combine = a.choice("combine", {"max": "max", "sum": "sum"})
        return made(cls, two_path=two_path, combine=combine, affect=affect)

    return Entry('twopath="min", combine="max", affect="min"', build)


def _covariance(side: Side, a: Arguments) -> T.Term:
    sqrt = a.choice("transform", {"identity": False, "sqrt": True})
    return made(T.NodeCovariance, side=side, center=a.flag("center"), sqrt=sqrt)


def in_form(term: T.Term, a: Arguments) -> T.Term:
    """Return a binary term as the sum of its pairs' counts, or for the pairs that are not 0."""
    if a.choice("form", {"sum": False, "nonzero": True}):
        return T.Nonzero(term)
    # A term of covariates sums the counts as it is. Edges does not, nor a Sum that has it.
    return T.Counts(pairs=term) if a.call.name == "B" or isinstance(term, T.Sum) else term


def _with_form(binary: Entry) -> Entry:
    signature = f'{binary.signature}, form="sum"'
    return Entry(signature, lambda a: [in_form(term, a) for term in binary.terms(a)])


def _of_nonzero(name: str) -> Entry:
    return Entry("threshold=0", lambda a: list(map(T.Nonzero, TERMS[name].terms(a))))


_OF_COVARIATES = (
    *("absdiff", "absdiffcat", "diff", "edgecov", "match", "mm", "nodemain", "nodematch"),
    *("nodemix", "sender", "receiver", "sociality", "b1sociality", "b2sociality"),
    *(end + kind for end in ("node", "nodeo", "nodei", "b1", "b2") for kind in ("cov", "factor")),
)
VALUED_TERMS: dict[str, Entry] = {
    "sum": Entry(
        "pow=1", lambda a: T.Counts() if (q := a.number("pow")) == 1 else T.Counts(T.Power(q))
    ),
    "nonzero": always(T.Edges()),
    "edges": always(T.Edges()),
    "CMP": always(T.Counts(T.LogFactorial())),
    "atleast": _thresholds(lambda bound: (bound, math.inf, False, False)),
    "greaterthan": _thresholds(lambda bound: (bound, math.inf, True, False)),
    "atmost": _thresholds(lambda bound: (0, bound, False, False)),
    "smallerthan": _thresholds(lambda bound: (0, bound, False, True)),
    "equalto": Entry("value=0, tolerance=0", _equal_to),
    "ininterval": Entry("lower=-Inf, upper=Inf, open=c(TRUE, TRUE)", _in_interval),
    "mutual": Entry(
        'form="min", threshold=0', lambda a: made(T.MutualCounts, form=a.choice("form", _MUTUAL))
    ),
    "transitiveweights": _path_weights(T.TransitiveWeights),
    "cyclicalweights": _path_weights(T.CyclicalWeights),
    "transitiveties": _of_nonzero("transitiveties"),
    "cyclicalties": _of_nonzero("cyclicalties"),
    **{
        f"node{way}covar": Entry('center=FALSE, transform="identity"', partial(_covariance, side))
        for way, side in SIDE_OF.items()
    },
    **{name: _with_form(TERMS[name]) for name in _OF_COVARIATES},
}
