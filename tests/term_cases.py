"""ERGM terms with their definitions in plain NumPy, for each kind of network.

A definition takes one matrix and gives the term's columns. With two modes it is actor x node.
"""

from itertools import combinations, permutations

import networkx as nx
import numpy as np
from scipy.special import comb

import netdyn as nd
from netdyn import terms as T

N, NODES = 9, 5
SEX, TEAM = np.array(list("FMMFFMFMF")), np.array(list("abcabcaab"))
AGE = np.array([3, 1, 4, 1, 5, 2, 2, 6, 3.5])
KIND, SIZE = np.array(list("uvuwv")), np.array([2.0, 7, 1, 8, 3])
NEAR = np.arange(N * N).reshape(N, N) % 4 * 0.5
OFF = 1 - np.eye(N)
WOMEN, SAME_SEX = SEX == "F", SEX[:, None] == SEX
GAP = AGE[:, None] - AGE
age, sex = (T.Derived("covariate", name) for name in ("age", "sex"))


def network(x, kind):
    covariates = {"sex": SEX, "team": TEAM, "age": AGE}
    if kind == "two-mode":
        of_nodes = {"kind": KIND, "size": SIZE, "age": SIZE, "sex": SEX[:NODES]}
        ties = nd.TwoMode(x, covariates=of_nodes, dyadic={"near": NEAR[:, :NODES]})
        return nd.Network(ties, covariates=covariates)
    near = NEAR if kind == "directed" else NEAR + NEAR.T
    return nd.Network(x, kind == "directed", covariates=covariates, dyadic={"near": near})


def random_matrix(kind, density, generator):
    x = 1.0 * (generator.random((N, NODES if kind == "two-mode" else N)) < density)
    if kind == "undirected":
        return np.triu(x, 1) + np.triu(x, 1).T
    return x if kind == "two-mode" else x * OFF


def weighted(counts, decay):
    return np.exp(decay) * (1 - (1 - np.exp(-decay)) ** counts)


def tally(counts, values):
    return [(counts == k).sum() for k in values]


def upper(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


def cycles(x, length, graph):
    return [sum(len(c) == length for c in nx.simple_cycles(graph(x), length))]


def union(x):
    return np.block([[np.zeros((N, N)), x], [x.T, np.zeros((NODES, NODES))]])


def trails(x):
    ties = np.argwhere(x)
    return [sum((x[a].sum() - 1) * (x[b].sum() - 1) for a, b in ties) / 2]


def squared(x):
    return x @ x


def triangles(x):
    return np.trace(x @ x @ x) / 6


def census(x):
    return nx.triadic_census(nx.DiGraph(x))


def among(x, members):
    return x[np.ix_(members, members)]


def alternating(degrees, damping):
    return sum((-1) ** r * comb(degrees, r).sum() / damping ** (r - 2) for r in range(2, N))


def mixed_stars(x, centres, ends):
    levels = sorted(set(ends))
    return [
        sum(
            x[i, j] * x[i, h] * (centres[i] == c) * (sorted([ends[j], ends[h]]) == [a, b])
            for i in range(len(x))
            for j, h in combinations(range(len(ends)), 2)
        )
        for k, b in enumerate(levels)
        for a in levels[: k + 1]
        for c in sorted(set(centres))
    ]


PARTNERS = {
    "OTP": lambda x: x @ x,
    "ITP": lambda x: (x @ x).T,
    "OSP": lambda x: x @ x.T,
    "ISP": lambda x: x.T @ x,
    "RTP": lambda x: (x * x.T) @ (x * x.T),
}
PAIRS = {"tied": lambda x: x == 1, "all": lambda x: OFF == 1, "untied": lambda x: OFF - x == 1}
SHAPES = [
    (T.Exactly([0, 1, 3]), lambda k: tally(k, [0, 1, 3])),
    (T.Between([1, 2], [3, None]), lambda k: [((k >= 1) & (k <= 3)).sum(), (k >= 2).sum()]),
    (T.Geometric(0.7), lambda k: [weighted(k, 0.7).sum()]),
]

UNDIRECTED = [
    *((T.Degrees(shape), lambda x, f=f: f(x.sum(1))) for shape, f in SHAPES),
    *(
        (T.SharedPartners(shape, name), lambda x, f=f, p=p: np.divide(f((x @ x)[p(x)]), 2))
        for shape, f in SHAPES
        for name, p in PAIRS.items()
    ),
    (T.Degrees(T.Choose([1, 3])), lambda x: [x.sum(), comb(x.sum(1), 3).sum()]),
    (T.Degrees(T.Power(1.5)), lambda x: [(x.sum(1) ** 1.5).sum()]),
    *(
        (T.Degrees(T.Alternating(w)), lambda x, w=w: [alternating(x.sum(1), w)])
        for w in (0.5, 1, 2)
    ),
    (
        T.Degrees(T.Exactly([0, 2]), by="team", levels=["c", "a"]),
        lambda x: [k for level in "ca" for k in tally(x.sum(1)[level == TEAM], [0, 2])],
    ),
    (
        T.Degrees(T.Choose(2), alike="sex"),
        lambda x: [comb(x @ WOMEN, 2).sum() + comb(x @ ~WOMEN, 2).sum()],
    ),
    (T.GWDegree(0.5, curved=True), lambda x: tally(x.sum(1), range(1, N))),
    (T.GWESP(0.5, curved=True), lambda x: np.divide(tally((x @ x)[x == 1], range(1, N - 1)), 2)),
    (T.Density(), lambda x: [x.sum() / OFF.sum()]),
    (T.Density(per_actor=True), lambda x: [x.sum() / N]),
    *((T.Cycles(k), lambda x, k=k: cycles(x, k, nx.Graph)) for k in (3, 4, 5, 6)),
    (T.ThreeTrails(), trails),
    (
        T.Triads(T.Levels()),
        lambda x: tally(
            np.array([among(x, t).sum() / 2 for t in combinations(range(N), 3)]), range(4)
        ),
    ),
    (T.Sociality(), lambda x: x.sum(1)[1:]),
    (
        T.NodeFactor("team", levels=T.Levels("b", exclude=True)),
        lambda x: [x[a == TEAM].sum() for a in "ac"],
    ),
    (
        T.NodeFactor("team", levels=T.Levels(positions=[2, 0])),
        lambda x: [x[a == TEAM].sum() for a in "ca"],
    ),
    (
        T.NodeFactor(["sex", "team"]),
        lambda x: [x[(a == SEX) & (b == TEAM)].sum() for a, b in ["Fb", "Ma", "Mb", "Mc"]],
    ),
    (
        T.NodeMatch("team", levels=["a", "c"]),
        lambda x: [sum(among(x, a == TEAM).sum() for a in "ac") / 2],
    ),
    (
        T.NodeMix("team", cells=[("a", "c"), ("b", "b")]),
        lambda x: [x[TEAM == "a"][:, TEAM == "c"].sum(), among(x, TEAM == "b").sum() / 2],
    ),
    (
        T.NodeMix("sex", alter_covariate="team"),
        lambda x: [x[a == SEX][:, b == TEAM].sum() for b in "abc" for a in "FM"][1:],
    ),
    (
        T.AbsDiff("age", by_level=True, levels=[1, 0.5]),
        lambda x: [x[abs(GAP) == gap].sum() / 2 for gap in (1, 0.5)],
    ),
    (T.SmallDiff("age", 1), lambda x: [x[abs(GAP) <= 1].sum() / 2]),
    (T.NodeCov(T.Derived("log", age)), lambda x: [x.sum(1) @ np.log(AGE)]),
    (
        T.NodeCov(T.Derived("-", age, T.Derived("mean", age))),
        lambda x: [x.sum(1) @ (AGE - AGE.mean())],
    ),
    (
        T.NodeFactor("team") * T.NodeMatch("sex", by_level=True),
        lambda x: [among(x, s == SEX).sum(1) @ (TEAM[s == SEX] == a) for s in "FM" for a in "bc"],
    ),
    (
        T.AbsDiff("age") * (T.EdgeCov("near") * T.NodeMatch("sex", by_level=True)),
        lambda x: [among(x * abs(GAP) * (NEAR + NEAR.T), s == SEX).sum() / 2 for s in "FM"],
    ),
    (T.OnPairs(T.Triangles(), T.NodeMatch("sex")), lambda x: [triangles(x * SAME_SEX)]),
    (
        T.OnPairs(T.Degrees(T.Exactly([0, 1])), T.NodeMatch("sex"), negate=True),
        lambda x: tally((x * ~SAME_SEX).sum(1), [0, 1]),
    ),
    (
        T.OnPairs(T.TwoStars(), T.AbsDiff("age"), between=(1, 2)),
        lambda x: [comb((x * (abs(abs(GAP) - 1.5) <= 0.5)).sum(1), 2).sum()],
    ),
    (
        T.Among(T.Isolates(), T.Derived("==", sex, "F")),
        lambda x: tally(among(x, WOMEN).sum(1), [0]),
    ),
    (
        T.Among(T.SharedPartners(T.Exactly([0, 1]), "all"), "sex", by_level=True),
        lambda x: [k for s in "FM" for k in tally(upper(squared(among(x, s == SEX))), [0, 1])],
    ),
    (
        T.Among(T.OnPairs(T.Density(), T.NodeMatch("sex")), "team", levels=["a", "b"]),
        lambda x: [among(x * SAME_SEX, TEAM != "c").sum() / (7 * 6)],
    ),
    (
        T.Sum(T.TwoStars(), T.Triangles(), weights=[1, -3]),
        lambda x: [comb(x.sum(1), 2).sum() - 3 * triangles(x)],
    ),
    (
        T.Product(T.NodeFactor("team"), T.Together(T.Edges(), T.NodeMatch("sex"))),
        lambda x: [(x * w)[a == TEAM].sum() for w in (1, SAME_SEX) for a in "bc"],
    ),
    (
        T.Product(T.Together(T.Edges(), T.NodeMatch("sex")), T.NodeFactor("team")),
        lambda x: [(x * w)[a == TEAM].sum() for a in "bc" for w in (1, SAME_SEX)],
    ),
    (
        T.Together(T.Triangles(), T.Degrees(T.Exactly([0, 1]))),
        lambda x: [triangles(x), *tally(x.sum(1), [0, 1])],
    ),
    (
        T.Sum(T.Degrees(T.Exactly([0, 2]), by="sex"), T.Stars(3), weights=[2, 1], pooled=True),
        lambda x: [2 * sum(tally(x.sum(1), [0, 2])) + comb(x.sum(1), 3).sum()],
    ),
    (T.ByKind(undirected=T.Stars(3), directed=T.Mutual()), lambda x: [comb(x.sum(1), 3).sum()]),
    (
        T.NodeFactor("team", levels=T.Levels(flags=[True, False])),
        lambda x: [x[a == TEAM].sum() for a in "ac"],
    ),
]

DIRECTED = [
    *(
        (T.Degrees(shape, side), lambda x, f=f, axis=axis: f(x.sum(axis)))
        for shape, f in SHAPES
        for side, axis in [("sender", 1), ("receiver", 0)]
    ),
    *(
        (T.SharedPartners(shape, name, kind), lambda x, f=f, p=p, q=q: f(q(x)[p(x)]))
        for shape, f in SHAPES[::2]
        for name, p in PAIRS.items()
        for kind, q in PARTNERS.items()
    ),
    (
        T.Degrees(T.Geometric(1), "receiver", by="sex"),
        lambda x: [weighted(x.sum(0)[s == SEX], 1).sum() for s in "FM"],
    ),
    (T.GWDSP(0.5, "OSP", curved=True), lambda x: tally((x @ x.T)[OFF == 1], range(1, N - 1))),
    (T.MixedStars("sex", "team", "receiver"), lambda x: mixed_stars(x.T, SEX, TEAM)),
    *((T.Cycles(k), lambda x, k=k: cycles(x, k, nx.DiGraph)) for k in (2, 3, 4, 5)),
    (T.Triads(), lambda x: list(census(x).values())[1:]),
    (
        T.Triads(["003", "102", "300"], total=True),
        lambda x: [sum(map(census(x).get, ["003", "102", "300"]))],
    ),
    (T.Density(per_actor=True), lambda x: [x.sum() / N]),
    (T.Mutual(by="sex"), lambda x: [(x * x.T)[s == SEX].sum() for s in "FM"]),
    (T.OnPairs(T.Mutual(), T.NodeMatch("sex")), lambda x: [(x * x.T * SAME_SEX).sum() / 2]),
    (
        T.OnPairs(T.Mutual(), T.EdgeCov("near")),
        lambda x: [(x * x.T * (NEAR * NEAR.T > 0)).sum() / 2],
    ),
    (T.Sum(T.Edges(), T.Mutual(), weights=[1, -2]), lambda x: [(x != x.T).sum() / 2]),
    (T.Symmetrized(T.Triangles()), lambda x: [triangles(x * x.T)]),
    (T.Symmetrized(T.Edges(), "either"), lambda x: [np.maximum(x, x.T).sum() / 2]),
    (
        T.Among(T.Symmetrized(T.GWDegree(0.3), "either"), "sex", levels="F"),
        lambda x: [weighted(among(np.maximum(x, x.T), WOMEN).sum(1), 0.3).sum()],
    ),
    (T.Sociality("receiver", actors=[4, 1]), lambda x: x.sum(0)[[4, 1]]),
    (
        T.NodeMix("team", levels=["c", "a"], cells=T.Levels()),
        lambda x: [x[a == TEAM][:, b == TEAM].sum() for b in "ca" for a in "ca"],
    ),
    (T.Diff("age"), lambda x: [(x * GAP).sum()]),
    (T.Diff("age", 0), lambda x: [(x * np.sign(GAP)).sum()]),
    (T.Diff("age", 3, part="negative"), lambda x: [(x * np.minimum(GAP, 0) ** 3).sum()]),
    (
        T.Diff("age", 0.5, part="positive", reverse=True),
        lambda x: [(x * np.maximum(-GAP, 0) ** 0.5).sum()],
    ),
    (T.NodeCov("age", "sender") * T.NodeCov("age", "receiver"), lambda x: [AGE @ x @ AGE]),
]

TWO_MODE = [
    (T.Edges(), lambda x: [x.sum()]),
    (T.Density(), lambda x: [x.mean()]),
    (T.Isolates(), lambda x: tally(union(x).sum(1), [0])),
    *(
        (T.Degrees(shape, side), lambda x, f=f, of=of: f(of(x).sum(1)))
        for shape, f in SHAPES
        for side, of in [("sender", np.asarray), ("receiver", np.transpose), ("both", union)]
    ),
    *(
        (T.SharedPartners(shape, "all", side=side), lambda x, f=f, p=p: f(p(x)))
        for shape, f in SHAPES
        for side, p in [
            ("sender", lambda x: upper(x @ x.T)),
            ("receiver", lambda x: upper(x.T @ x)),
            ("both", lambda x: upper(squared(union(x)))),
        ]
    ),
    (
        T.SharedPartners(T.Exactly([0, 1]), "untied"),
        lambda x: tally(upper(squared(union(x)))[upper(union(x)) == 0], [0, 1]),
    ),
    (T.GWOutdegree(0.5, curved=True), lambda x: tally(x.sum(1), range(1, NODES + 1))),
    (
        T.Degrees(T.Exactly([0, 2]), "receiver", by="kind"),
        lambda x: [k for level in "uvw" for k in tally(x.sum(0)[level == KIND], [0, 2])],
    ),
    (
        T.Degrees(T.Choose(2), "sender", by="sex", alike="kind", by_alter=True),
        lambda x: [comb(x[s == SEX] @ (k == KIND), 2).sum() for k in "uvw" for s in "FM"],
    ),
    (
        T.Degrees(T.Power(0.5, per_pair=True), "receiver", alike="team", alter_levels=["a", "b"]),
        lambda x: [sum((k := (a == TEAM) @ x) @ np.sqrt(np.maximum(k - 1, 0)) / 2 for a in "ab")],
    ),
    (
        T.SharedPartners(T.Power(0.5), "all", side="sender", alike="sex", by_level=True),
        lambda x: [np.sqrt(upper(among(x @ x.T, s == SEX))).sum() for s in "FM"],
    ),
    (
        T.Degrees(
            T.Choose(2), "receiver", by="kind", alike="sex", by_alter=True, alters_fastest=True
        ),
        lambda x: [comb((s == SEX) @ x[:, k == KIND], 2).sum() for k in "uvw" for s in "FM"],
    ),
    (T.MixedStars("sex", "kind"), lambda x: mixed_stars(x, SEX, KIND)),
    (T.MixedStars("kind", "sex", "receiver"), lambda x: mixed_stars(x.T, KIND, SEX)),
    *((T.Cycles(k), lambda x, k=k: cycles(union(x), k, nx.Graph)) for k in (4, 6)),
    (T.ThreeTrails(), lambda x: trails(union(x))),
    (T.NodeCov("size", "receiver"), lambda x: [x.sum(0) @ SIZE]),
    (T.NodeCov("age"), lambda x: [x.sum(1) @ AGE + x.sum(0) @ SIZE]),
    (T.NodeFactor("kind", "receiver"), lambda x: [x[:, k == KIND].sum() for k in "vw"]),
    (T.Sociality("receiver"), lambda x: x.sum(0)[1:]),
    (T.NodeMatch("sex"), lambda x: [(x * SAME_SEX[:, :NODES]).sum()]),
    (
        T.NodeMix("sex", alter_covariate="kind"),
        lambda x: [x[s == SEX][:, k == KIND].sum() for k in "uvw" for s in "FM"][1:],
    ),
    (T.Diff("age"), lambda x: [(x * (AGE[:, None] - SIZE)).sum()]),
    (T.EdgeCov("near"), lambda x: [(x * NEAR[:, :NODES]).sum()]),
    (T.NodeCov("age", "sender") * T.NodeCov("size", "receiver"), lambda x: [AGE @ x @ SIZE]),
]
CASES = [
    (kind, term, definition)
    for kind, cases in [("undirected", UNDIRECTED), ("directed", DIRECTED), ("two-mode", TWO_MODE)]
    for term, definition in cases
]


def pairs_of(kind):
    if kind == "two-mode":
        return list(np.ndindex(N, NODES))
    return list((permutations if kind == "directed" else combinations)(range(N), 2))
