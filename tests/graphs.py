"""ERGM terms by their plain definitions, and models on all graphs of a few actors."""

from itertools import combinations, permutations

import numpy as np
from scipy.optimize import minimize
from scipy.special import comb, logsumexp

import netdyn as nd
from netdyn import terms as T


def network(x, directed=True):
    n = len(x)
    w = np.arange(n * n).reshape(n, n) % 3 * 0.5
    return nd.Network(
        x,
        directed,
        covariates={"team": np.resize(list("abc"), n), "age": np.arange(n) % 4 * 0.7},
        dyadic={"near": w if directed else w + w.T},
    )


def every_graph(n, directed):
    pairs = np.array(list((permutations if directed else combinations)(range(n), 2)))
    bits = np.arange(2 ** len(pairs))[:, None] >> np.arange(len(pairs)) & 1
    x = np.zeros((len(bits), n, n))
    x[:, pairs[:, 0], pairs[:, 1]] = bits
    return x if directed else x + x.transpose(0, 2, 1)


def definition(term, x, data):
    """Graph x column, for a stack of graphs."""
    n, half = x.shape[1], 1 if data.directed else 0.5
    back, out, into = x.transpose(0, 2, 1), x.sum(axis=2), x.sum(axis=1)
    name, off = type(term).__name__, 1 - np.eye(n)
    degree = into if name.startswith(("In", "GWIn")) else out

    def over_ties(values):
        return half * (x * values).sum(axis=(1, 2))

    def weighted(counts):
        return np.exp(term.decay) * (1 - (1 - np.exp(-term.decay)) ** counts)

    def ends(v):
        side = term.side
        return v[:, None] * (side != "receiver") + v[None, :] * (side != "sender")

    v = data.covariates.get(term.covariate)
    levels = [] if v is None else sorted(set(v))
    transitive, cycles = (x @ x * x).sum(axis=(1, 2)), (x @ x * back).sum(axis=(1, 2)) / 3
    if name in ("GWESP", "GWDSP"):
        partners = {"OTP": x @ x, "ITP": back @ back, "OSP": x @ back, "ISP": back @ x}
        worth = weighted(partners[term.partners]) * off
        columns = [over_ties(worth) if name == "GWESP" else half * worth.sum(axis=(1, 2))]
    elif name.endswith("Stars"):
        columns = [comb(degree, term.k).sum(axis=1)]
    elif name.startswith("GW"):
        columns = [weighted(degree).sum(axis=1)]
    elif name.lower().endswith("degree"):
        columns = [(degree == term.degree).sum(axis=1)]
    elif name == "NodeMatch":
        columns = [over_ties(np.outer(v == a, v == a)) for a in levels]
        columns = columns if term.by_level else [sum(columns)]
    elif name == "NodeFactor":
        columns = [over_ties(ends(1.0 * (v == a))) for a in levels[1:]]
    elif name == "NodeMix":
        cells = [(a, b) for b in levels for a in levels if data.directed or a <= b][1:]
        columns = [
            over_ties(np.outer(v == a, v == b)) * (1 if a == b else 1 / half) for a, b in cells
        ]
    elif name == "TwoPaths":
        paths = (x @ x * off).sum(axis=(1, 2)) * half
        columns = [paths + term.returning * (x * back).sum(axis=(1, 2))]
    else:
        columns = [
            {
                "Edges": lambda: over_ties(1),
                "Mutual": lambda: over_ties(back) / 2,
                "TransitiveTriplets": lambda: transitive,
                "ThreeCycles": lambda: cycles,
                "Triangles": lambda: transitive + cycles if data.directed else transitive / 6,
                "Isolates": lambda: (out + into == 0).sum(axis=1),
                "NodeCov": lambda: over_ties(ends(v)),
                "AbsDiff": lambda: over_ties(np.abs(v[:, None] - v) ** term.power),
                "EdgeCov": lambda: over_ties(data.dyadic["near"].to_numpy()),
            }[name]()
        ]
    return np.stack(columns, axis=1)


def statistics(model, x, data):
    return np.hstack([definition(term, x, data) for term in model.terms])


def exact_fit(u, agrees):
    """The estimate, its standard errors and the log likelihood. `agrees` flags the data."""

    def moments(theta, rows):
        weights = np.exp(rows @ theta - logsumexp(rows @ theta))
        centered = rows - weights @ rows
        return logsumexp(rows @ theta), weights @ rows, (centered.T * weights) @ centered

    def loss(theta, k):
        return moments(theta, u)[k] - moments(theta, u[agrees])[k]

    best = minimize(loss, np.zeros(u.shape[1]), 0, jac=lambda theta, _: loss(theta, 1), tol=1e-10)
    return best.x, np.sqrt(np.diag(np.linalg.inv(loss(best.x, 2)))), -best.fun


_ANY = [
    T.Edges(),
    T.TwoPaths(),
    T.TwoPaths(returning=True),
    T.Triangles(),
    T.Isolates(),
    T.GWESP(0.0),
    T.NodeMatch("team"),
    T.NodeMatch("team", by_level=True),
    T.NodeFactor("team"),
    T.NodeMix("team"),
    T.NodeCov("age"),
    T.AbsDiff("age"),
    T.AbsDiff("age", 2),
    T.EdgeCov("near"),
    *(kind(0.6, p) for kind in (T.GWESP, T.GWDSP) for p in ("OTP", "ITP", "OSP", "ISP")),
]
TERMS = {
    False: [*_ANY, T.TwoStars(), T.Stars(3), T.GWDegree(0.4), T.Degree(0), T.Degree(2)],
    True: [
        *_ANY,
        *(T.Mutual(), T.TransitiveTriplets(), T.ThreeCycles(), T.OutStars(), T.InStars(3)),
        *(T.GWOutdegree(0.4), T.GWIndegree(0.4), T.Outdegree(0), T.Indegree(1)),
        *(
            kind(name, side)
            for kind, name in [(T.NodeFactor, "team"), (T.NodeCov, "age")]
            for side in ("sender", "receiver")
        ),
    ],
}
