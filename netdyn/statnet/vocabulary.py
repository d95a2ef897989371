"""statnet's terms: each one's arguments, in statnet's order, and how it is made from netdyn's."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from netdyn import terms as T
from netdyn.statnet import values
from netdyn.statnet.arguments import Arguments, read_levels
from netdyn.statnet.syntax import Name, Node, operands_of
from netdyn.terms.degrees import OPPOSITE
from netdyn.terms.levels import ALL, ALL_BUT_FIRST
from netdyn.terms.setting import Side

V = TypeVar("V")
Builder = Callable[[Arguments], T.Term | Sequence[T.Term]]

SIDE_OF: dict[str, Side] = {"": "both", "o": "sender", "i": "receiver"}  # as in odegree
_START_DECAY = 0.5  # of a curved term that gives none: the middle of the usual estimates
_CUTOFF = 30  # statnet's default, and that of `Geometric`
_PARTNERS = {name: name for name in ("OTP", "ITP", "OSP", "ISP", "RTP")}
_GW_DEGREES = {"both": T.GWDegree, "sender": T.GWOutdegree, "receiver": T.GWIndegree}
_GW_PARTNERS = {"tied": T.GWESP, "all": T.GWDSP}
_STARS = {"both": T.Stars, "sender": T.OutStars, "receiver": T.InStars}


class Entry(NamedTuple):
    """A name of statnet's."""

    signature: str  # in R's syntax
    build: Builder

    def terms(self, a: Arguments) -> list[T.Term]:
        """Return the terms of one call."""
        built = self.build(a)
        return [built] if isinstance(built, T.Term) else list(built)


def made(cls: Callable[..., V], *arguments: Any, **options: Any) -> V:
    """Return an instance without the options that are at their defaults, for a short repr."""
    known = inspect.signature(cls).parameters
    return cls(*arguments, **{k: v for k, v in options.items() if v != known[k].default})


# Terms of covariates


def _node_cov(side: Side, a: Arguments) -> list[T.Term]:
    return [made(T.NodeCov, x, side=side) for x in values.covariate_columns(a.node("attr"))]


def _node_factor(side: Side, a: Arguments) -> T.Term:
    return made(T.NodeFactor, a.covariate(), side=side, levels=a.levels(default=ALL_BUT_FIRST))


def _sociality(side: Side, a: Arguments) -> T.Term:
    actors = a.levels("nodes", ALL_BUT_FIRST)
    if actors is not None and actors.values is not None:
        raise a.node("nodes").error("netdyn takes these nodes only by their positions.")
    term = made(T.Sociality, side=side, actors=actors)
    return T.OnPairs(term, T.NodeMatch(a.covariate())) if a.has("attr") else term


def _node_match(a: Arguments) -> T.Term:
    return made(T.NodeMatch, a.covariate(), by_level=a.flag("diff"), levels=a.levels())


def _cells(a: Arguments) -> T.Levels | None:
    """Return the chosen cells of a mixing table, or None for all but the first."""
    cells = a.levels("levels2", ALL_BUT_FIRST)
    if a.has("base") and any(a.counts("base")) and not a.has("levels2"):
        cells = read_levels(a.node("base"), is_base=True)
    if cells is not None and cells.values is not None:
        raise a.node("levels2").error("netdyn takes cells only by their positions.")
    return cells


def node_mix(a: Arguments) -> T.Term:
    """Return the term of a mixing table, which the constraint ``blocks`` also uses."""
    mixing = partial(made, T.NodeMix, a.covariate(), cells=_cells(a))
    if a.has("b1levels") or a.has("b2levels"):
        rows, columns = (read_levels(a.node(name)) for name in ("b1levels", "b2levels"))
        return T.ByKind(two_mode=mixing(levels=rows, alter_levels=columns))
    return mixing(levels=read_levels(a.node("levels")) if a.has("levels") else None)


def _both_sides(node: Node) -> list[Node]:
    sides = operands_of(node, "~") or [node]
    return [sides[0], sides[-1]]


def _mixing_matrix(a: Arguments) -> T.Term:
    attrs, cells = a.node("attrs"), _cells(a)
    read = values.covariate_in_formula if operands_of(attrs, "~") else values.covariate
    rows, columns = map(read, _both_sides(attrs))
    if (rows == ".") != (columns == "."):
        margin = partial(made, T.NodeFactor, columns if rows == "." else rows, levels=cells)
        sided = margin(side="receiver" if rows == "." else "sender")
        return T.ByKind(undirected=margin(), directed=sided, two_mode=sided)
    levels, alter_levels = map(read_levels, _both_sides(a.node("levels")))
    is_square = (rows, levels) == (columns, alter_levels)
    return made(
        T.NodeMix,
        rows,
        alter_covariate=None if rows == columns else columns,
        levels=None if levels == ALL else levels,
        alter_levels=None if is_square or levels == alter_levels == ALL else alter_levels,
        cells=cells,
    )


def _diff(a: Arguments) -> T.Term:
    forward = dict.fromkeys(("t-h", "tail-head", "b1-b2"), False)
    reverse = a.choice("dir", forward | dict.fromkeys(("h-t", "head-tail", "b2-b1"), True))
    parts = {"identity": "signed", "abs": None, "posonly": "positive", "negonly": "negative"}
    part, covariate, power = a.choice("sign.action", parts), a.covariate(), a.number("pow")
    if part is not None:
        return made(T.Diff, covariate, power=power, part=part, reverse=reverse)
    if power:
        return made(T.AbsDiff, covariate, power=power)
    return T.Sum(T.Edges(), T.NodeMatch(covariate), weights=[1, -1])


def _edge_cov(a: Arguments) -> T.Term:
    """A bare name, and the ``"name"`` of ``y %n% "name"``, mean the dyadic covariate too."""
    if a.has("attrname"):
        raise a.node("attrname").error(
            "netdyn cannot read an attribute of a network's edges (edgecov's attrname). Add the "
            'values with network.replace(dyadic={"w": matrix}), and write edgecov("w").'
        )
    if isinstance(node := a.node("x"), Name):
        return T.EdgeCov(node.name)
    if operands := operands_of(node, "%n%"):
        return T.EdgeCov(values.covariate(operands[1]))
    return T.EdgeCov(a.text("x"))


# Terms of degrees


def _degrees(shape: Callable[[Arguments], Any], side: Side, a: Arguments, by: str = "by") -> T.Term:
    if not a.has(by):
        return made(T.Degrees, shape(a), side=side)
    if a.flag("homophily"):
        return T.OnPairs(made(T.Degrees, shape(a), side=side), T.NodeMatch(a.covariate(by)))
    return made(T.Degrees, shape(a), side=side, by=a.covariate(by), levels=a.levels())


def _exactly(a: Arguments) -> T.Exactly:
    return T.Exactly(a.counts("d"))


def _ranges(a: Arguments) -> T.Between:
    low, ends = a.counts("from"), values.numbers(node := a.node("to"))
    if not all(end == math.inf or end.is_integer() for end in ends):
        raise node.error("Expected whole numbers or Inf here.")
    high = [None if end == math.inf else int(end) - 1 for end in ends]  # statnet excludes `to`
    return T.Between(low * len(high) if len(low) == 1 else low, high[0] if len(high) == 1 else high)


def _geometric(a: Arguments) -> T.Geometric:
    cutoff = a.count("cutoff")
    if a.flag("fixed"):
        if not a.has("decay"):
            raise a.call.error(f"With fixed=TRUE, {a.call.name} needs a decay.")
        return T.Geometric(a.number("decay"))
    start = (a.has("decay") and a.number("decay")) or _START_DECAY  # 0 is on the boundary
    return made(T.Geometric, start, curved=True, cutoff=cutoff)


def _gw_degree(side: Side, a: Arguments) -> T.Term:
    shape = _geometric(a)
    if a.has("attr") or shape.cutoff != _CUTOFF:
        return _degrees(_geometric, side, a, "attr")
    return made(_GW_DEGREES[side], shape.decay, curved=shape.curved)


def _stars(side: Side, a: Arguments) -> T.Term:
    sizes = a.counts("k")
    term = _STARS[side](*sizes) if len(sizes) == 1 else made(T.Degrees, T.Choose(sizes), side=side)
    return T.OnPairs(term, T.NodeMatch(a.covariate())) if a.has("attr") else term


def _alternating_stars(a: Arguments) -> T.Term:
    if not a.flag("fixed"):
        raise a.call.error(
            "netdyn has altkstar only with fixed=TRUE. With edges, gwdegree gives the same models "
            "and can estimate its decay."
        )
    return T.Degrees(T.Alternating(a.number("lambda")))


def _concurrent_ties(a: Arguments) -> T.Term:
    ends = _degrees(lambda _: T.Choose(1), "both", a)
    first_ties = _degrees(lambda _: T.Between(1), "both", a)
    return T.Sum(ends, first_ties, weights=[1, -1], label="concurrent_ties")


def _star_mix(side: Side, a: Arguments) -> T.Term:
    covariate, shape = a.covariate(), T.Choose(a.count("k"))
    options = {"by_alter": a.flag("diff"), "alters_fastest": side == "receiver" and a.flag("diff")}
    return made(T.Degrees, shape, side, by=covariate, alike=covariate, **options)


def _two_stars(side: Side, a: Arguments) -> T.Term:
    first = a.covariate("b1attr")
    modes = [
        (first, a.levels("b1levels")),
        (a.optional_covariate("b2attr") or first, a.levels("b2levels")),
    ]
    (centre, levels), (alter, alter_levels) = modes if side == "sender" else modes[::-1]
    return made(T.MixedStars, centre, alter, side, levels=levels, alter_levels=alter_levels)


def _matches_within_mode(side: Side, a: Arguments) -> T.Term:
    """The two-stars whose ends are alike, discounted for each pair (alpha) or tie (beta)."""
    alike, by_level, levels = a.covariate(), a.flag("diff"), a.levels()
    alpha, beta = a.number("alpha"), a.number("beta")
    if not (0 <= alpha <= 1 and 0 <= beta <= 1 and 1 in (alpha, beta)):
        raise a.call.error("alpha and beta must be from 0 to 1, and one of them must be 1.")
    if alpha != 1:
        options = {"side": side, "alike": alike, "by_level": by_level, "levels": levels}
        return made(T.SharedPartners, T.Power(alpha), "all", **options)
    shape = T.Choose(2) if beta == 1 else T.Power(beta, per_pair=True)
    by = a.optional_covariate("byb2attr" if side == "sender" else "byb1attr")
    options = {"by": by, "alike": alike, "by_alter": by_level, "alter_levels": levels}
    return made(T.Degrees, shape, OPPOSITE[side], **options)


# Terms of dyads, triads and shared partners


def _partners(pairs: str, a: Arguments) -> T.Term:
    return made(T.SharedPartners, _exactly(a), pairs=pairs, partners=a.choice("type", _PARTNERS))


def _gw_partners(pairs: str, a: Arguments) -> T.Term:
    shape, partners = _geometric(a), a.choice("type", _PARTNERS)
    if pairs not in _GW_PARTNERS or shape.cutoff != _CUTOFF:
        return made(T.SharedPartners, shape, pairs=pairs, partners=partners)
    return made(_GW_PARTNERS[pairs], shape.decay, partners=partners, curved=shape.curved)


def _partners_in_mode(shape: Callable[[Arguments], Any], side: Side, a: Arguments) -> T.Term:
    return T.SharedPartners(shape(a), "all", side=side)


def _among_alike(term: T.Term, a: Arguments, covariate: str = "attr") -> T.Term:
    """Return a term as it is, among actors of the same level, or once for each level."""
    if not a.has(covariate):
        return term
    if a.flag("diff"):
        return made(T.Among, term, a.covariate(covariate), levels=a.levels(), by_level=True)
    return T.OnPairs(term, made(T.NodeMatch, a.covariate(covariate), levels=a.levels()))


def _all_alike(term: T.Term, a: Arguments) -> T.Term:
    """As `_among_alike`, for the terms in which statnet pools the levels that are left out."""
    if a.has("attr") and not a.flag("diff"):
        return T.OnPairs(term, T.NodeMatch(a.covariate()))
    return _among_alike(term, a)


def _mutual(a: Arguments) -> T.Term:
    if a.has("by") and not a.has("same"):
        return made(T.Mutual, by=a.covariate("by"), levels=a.levels())
    return _among_alike(T.Mutual(), a, "same")


def _triad_census(a: Arguments) -> T.Term:
    node = a.node("levels")
    if not a.has("levels"):
        return T.Triads()
    if operands_of(node, "I"):
        raise node.error("netdyn takes the types of triad by name, or by number from 0.")
    return T.Triads(read_levels(node, first=0))


def always(term: T.Term) -> Entry:
    """Return the entry of a name without arguments."""
    return Entry("", lambda _: term)


def _of_two_modes(entry: Entry, a: Arguments) -> list[T.Term]:
    """In a directed network, the same terms would silently count senders and receivers."""
    return [T.ByKind(two_mode=term) for term in entry.terms(a)]


_BY = "by=NULL, levels=NULL"
_BY_OR_ALIKE = "by=NULL, homophily=FALSE, levels=NULL"
_ALIKE = "attr=NULL, diff=FALSE, levels=NULL"
_DECAY = "decay=NULL, fixed=FALSE"


def _of_one_side(side: Side) -> dict[str, Entry]:
    """Return the terms that exist for both ends of a tie, for each end, and for each mode."""
    return {
        "{}degree": Entry(f"d, {_BY_OR_ALIKE}", partial(_degrees, _exactly, side)),
        "{}degrange": Entry(f"from, to=Inf, {_BY_OR_ALIKE}", partial(_degrees, _ranges, side)),
        "gw{}degree": Entry(
            f"{_DECAY}, attr=NULL, cutoff=30, levels=NULL", partial(_gw_degree, side)
        ),
    }


def _of_one_mode(way: str, side: Side) -> dict[str, Entry]:
    """Return the terms of one mode: the `way` of the first is ``o``, and of the second ``i``."""
    other = "b2" if side == "sender" else "b1"
    return _of_one_side(side) | {
        "{}cov": TERMS[f"node{way}cov"],
        "{}factor": TERMS[f"node{way}factor"],
        "{}star": TERMS[f"{way}star"],
        "{}sociality": Entry("nodes=-1", partial(_sociality, side)),
        "{}concurrent": Entry(_BY, partial(_degrees, lambda _: T.Between(2), side)),
        "{}mindegree": Entry("d", partial(_degrees, lambda a: T.Between(a.counts("d")), side)),
        "{}dsp": Entry("d", partial(_partners_in_mode, _exactly, side)),
        "gw{}dsp": Entry(f"{_DECAY}, cutoff=30", partial(_partners_in_mode, _geometric, side)),
        "{}starmix": Entry("k, attr, base=NULL, diff=TRUE", partial(_star_mix, side)),
        "{}twostar": Entry(
            "b1attr, b2attr=NULL, base=NULL, b1levels=NULL, b2levels=NULL, levels2=NULL",
            partial(_two_stars, side),
        ),
        "{}nodematch": Entry(
            f"attr, diff=FALSE, keep=NULL, beta=1, alpha=1, by{other}attr=NULL, levels=NULL",
            partial(_matches_within_mode, side),
        ),
    }


_CLOSED_TIES = T.SharedPartners(T.Between(1))
TERMS: dict[str, Entry] = {
    "edges": always(T.Edges()),
    "density": always(T.Density()),
    "meandeg": always(T.Density(per_actor=True)),
    "isolates": always(T.Isolates()),
    "twopath": always(T.TwoPaths()),
    "m2star": always(T.ByKind(directed=T.TwoPaths())),
    "threetrail": Entry("keep=NULL, levels=NULL", lambda _: T.ThreeTrails()),
    "cycle": Entry("k, semi=FALSE", lambda a: list(map(T.Cycles, a.counts("k")))),
    "mutual": Entry("same=NULL, by=NULL, diff=FALSE, keep=NULL, levels=NULL", _mutual),
    "asymmetric": Entry(
        "attr=NULL, diff=FALSE, keep=NULL, levels=NULL",
        partial(_among_alike, T.Sum(T.Edges(), T.Mutual(), weights=[1, -2], label="asymmetric")),
    ),
    "triangle": Entry(_ALIKE, partial(_among_alike, T.Triangles())),
    "ttriple": Entry(_ALIKE, partial(_all_alike, T.TransitiveTriplets())),
    "ctriple": Entry(_ALIKE, partial(_all_alike, T.ThreeCycles())),
    "transitiveties": Entry(_ALIKE, partial(_all_alike, _CLOSED_TIES)),
    "cyclicalties": Entry(
        _ALIKE, partial(_all_alike, T.SharedPartners(T.Between(1), partners="ITP"))
    ),
    "triadcensus": Entry("levels=NULL", _triad_census),
    "balance": always(
        T.ByKind(
            undirected=T.Triads([1, 3], total=True), directed=T.Triads(["102", "300"], total=True)
        )
    ),
    # statnet's help describes these two as counts of triads, but it computes triplets.
    "transitive": always(T.TransitiveTriplets()),
    "intransitive": always(
        T.Sum(T.TwoPaths(), T.TransitiveTriplets(), weights=[1, -1], label="intransitive")
    ),
    "simmelian": always(T.Triads(["300"], total=True)),
    "nearsimmelian": always(T.Triads(["210"], total=True)),
    "simmelianties": always(
        T.Sum(T.Symmetrized(_CLOSED_TIES), weights=[2], label="simmelian_ties")
    ),
    "opentriad": always(T.Sum(T.TwoStars(), T.Triangles(), weights=[1, -3], label="open_triads")),
    "altkstar": Entry("lambda=NULL, fixed=FALSE", _alternating_stars),
    "concurrent": Entry(_BY, partial(_degrees, lambda _: T.Between(2), "both")),
    "concurrentties": Entry(_BY, _concurrent_ties),
    "sociality": Entry("attr=NULL, base=1, levels=NULL, nodes=-1", partial(_sociality, "both")),
    "sender": Entry("base=1, nodes=-1", partial(_sociality, "sender")),
    "receiver": Entry("base=1, nodes=-1", partial(_sociality, "receiver")),
    "nodematch": Entry("attr, diff=FALSE, keep=NULL, levels=NULL", _node_match),
    "nodemix": Entry(
        "attr, base=NULL, b1levels=NULL, b2levels=NULL, levels=NULL, levels2=-1", node_mix
    ),
    "mm": Entry("attrs, levels=NULL, levels2=-1", _mixing_matrix),
    "absdiff": Entry(
        "attr, pow=1", lambda a: made(T.AbsDiff, a.covariate(), power=a.number("pow"))
    ),
    "absdiffcat": Entry(
        "attr, base=NULL, levels=NULL",
        lambda a: made(T.AbsDiff, a.covariate(), by_level=True, levels=a.levels()),
    ),
    "diff": Entry('attr, pow=1, dir="t-h", sign.action="identity"', _diff),
    "smalldiff": Entry("attr, cutoff", lambda a: T.SmallDiff(a.covariate(), a.number("cutoff"))),
    "edgecov": Entry("x, attrname=NULL", _edge_cov),
    "dyadcov": Entry(
        "x, attrname=NULL", lambda a: T.ByKind(undirected=_edge_cov(a), two_mode=_edge_cov(a))
    ),
}
_MEMORIES = {name: name for name in ("stability", "autoregression", "innovation", "loss")}
TERMS |= {  # those of the package btergm
    "memory": Entry(
        'type="stability", lag=1',
        lambda a: made(T.Memory, kind=a.choice("type", _MEMORIES), lag=a.count("lag")),
    ),
    "delrecip": Entry(
        "mutuality=FALSE, lag=1",
        lambda a: made(T.DelayedReciprocity, mutuality=a.flag("mutuality"), lag=a.count("lag")),
    ),
}
for _way, _side in SIDE_OF.items():
    TERMS |= {name.format(_way): entry for name, entry in _of_one_side(_side).items()} | {
        f"node{_way}cov": Entry("attr", partial(_node_cov, _side)),
        f"node{_way}factor": Entry("attr, base=1, levels=-1", partial(_node_factor, _side)),
        f"{_way or 'k'}star": Entry("k, attr=NULL, levels=NULL", partial(_stars, _side)),
        f"{_way}degree1.5": always(made(T.Degrees, T.Power(1.5), side=_side)),
    }
for _mode, _way in (("b1", "o"), ("b2", "i")):
    for _name, _entry in _of_one_mode(_way, SIDE_OF[_way]).items():
        TERMS[_name.format(_mode)] = Entry(_entry.signature, partial(_of_two_modes, _entry))
for _name, _pairs in {"esp": "tied", "dsp": "all", "nsp": "untied"}.items():
    TERMS[_name] = TERMS[f"d{_name}"] = Entry('d, type="OTP"', partial(_partners, _pairs))
    TERMS[f"gw{_name}"] = TERMS[f"dgw{_name}"] = Entry(
        f'{_DECAY}, cutoff=30, type="OTP"', partial(_gw_partners, _pairs)
    )

_SYNONYMS = {
    "nodemain": "nodecov",
    "match": "nodematch",
    "triangles": "triangle",
    "ttriad": "ttriple",
    "ctriad": "ctriple",
    "threepath": "threetrail",
    "degreepopularity": "degree1.5",
    "idegreepopularity": "idegree1.5",
    "odegreepopularity": "odegree1.5",
}
TERMS |= {synonym: TERMS[name] for synonym, name in _SYNONYMS.items()}

# statnet's other terms and operators, which are refused by name and not as misspellings.
LACKING = (
    *("attrcov", "coincidence", "degcor", "degcrossprod", "hamming", "isolatededges"),
    *("localtriangle", "tripercent", "Curve", "Exp", "For", "L", "Log", "Offset", "Parametrise"),
    *("Parametrize", "Prod", "Proj1", "Proj2", "Project", "timecov", "EdgeAges", "edge.ages"),
    *("cdf", "CMB", "nodesqrtcovar", "nodeisqrtcovar", "nodeosqrtcovar"),
    *("edges.ageinterval", "edgecov.ages", "mean.age"),
    *(f"{term}.mean.age" for term in ("degrange", "degree", "edgecov", "nodefactor", "nodemix")),
    *(f"{end}covrange" for end in ("node", "nodei", "nodeo", "b1", "b2")),
    *(f"{end}factordistinct" for end in ("node", "nodei", "nodeo", "b1", "b2")),
)
