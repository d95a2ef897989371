"""The released effects, one ego at a time and without formulas, as a check on those."""

import numpy as np
from scipy.special import comb

from netdyn import effects as ef


def neighbors(state, ego, direction):
    out, into = state.x[ego], state.x[:, ego]
    return {"out": out, "in": into, "reciprocated": out * into}[direction]


def tie_values(effect, state, ego):
    """t_ij for every alter, or None for an effect that is no sum over ties."""
    x, v, ones = state.x, state.v, np.ones(state.n)
    out, into = x[ego], x[:, ego]
    degree = {"in": x.sum(axis=0), "out": x.sum(axis=1)}

    def f(values):
        return np.sqrt(values) if effect.sqrt else values

    def similar():
        return 1 - np.abs(v - v[ego]) / state.v_range - state.v_mean_similarity

    def balance():
        likeness = (state.mean_row_distance if effect.b0 is None else effect.b0) - np.abs(x - out)
        return likeness.sum(axis=1) - likeness[:, ego] - likeness.diagonal()

    def gwesp():
        steps = {"F": x, "B": x.T, "R": x * x.T}
        partners = steps[effect.paths[0]][ego] @ steps[effect.paths[1]]
        return np.exp(effect.decay) * (1 - (1 - np.exp(-effect.decay)) ** partners)

    definitions = {
        ef.Density: lambda: ones,
        ef.Reciprocity: lambda: into,
        ef.TransitiveTriplets: lambda: out @ x,
        ef.MediatedTriplets: lambda: into @ x,
        ef.ReciprocatedTriplets: lambda: into * (out @ x),
        ef.ThreeCycles: lambda: x @ into,
        ef.TransitiveTies: lambda: (out @ x > 0) * ones,
        ef.Betweenness: lambda: into @ (1 - x - np.eye(state.n)),
        ef.Balance: balance,
        ef.GWESP: gwesp,
        ef.IndegreePopularity: lambda: f(degree["in"]),
        ef.OutdegreePopularity: lambda: f(degree["out"]),
        ef.IndegreeActivity: lambda: ones * f(into.sum()),
        ef.OutdegreeActivity: lambda: ones * f(out.sum()),
        ef.ReciprocalActivity: lambda: ones * f(out @ into),
        ef.TruncatedOutdegree: lambda: ones * effect.limit / max(out.sum(), effect.limit),
        ef.Assortativity: lambda: f(degree[effect.ego][ego]) * f(degree[effect.alter]),
        ef.Ego: lambda: ones * v[ego],
        ef.Alter: lambda: v,
        ef.EgoSquared: lambda: ones * v[ego] ** 2,
        ef.AlterSquared: lambda: v**2,
        ef.EgoAlter: lambda: v[ego] * v,
        ef.Similarity: similar,
        ef.Dissimilarity: lambda: np.abs(v - v[ego]) - effect.center * state.v_mean_distance,
        ef.Difference: lambda: v - v[ego],
        ef.SquaredDifference: lambda: (v - v[ego]) ** 2,
        ef.Higher: lambda: (v[ego] > v) + (v[ego] == v) / 2,
        ef.Same: lambda: (v == v[ego]) * ones,
        ef.SimilarityReciprocity: lambda: into * similar(),
        ef.SameReciprocity: lambda: into * (v == v[ego]),
        ef.SameTriplets: lambda: (out @ x) * (v == v[ego]),
        ef.Dyadic: lambda: v[ego],
        ef.DyadicReciprocity: lambda: into * v[ego],
    }
    return definitions[type(effect)]() if type(effect) in definitions else None


def statistic(effect, state, ego):
    """s_i, or None for an effect that the first release did not have."""
    x, z = state.x, state.z
    if (values := tie_values(effect, state, ego)) is not None:
        return x[ego] @ values

    def count(direction):
        return neighbors(state, ego, direction).sum()

    def over_alters(values, average):
        tied = neighbors(state, ego, effect.alters)
        return tied @ values / (max(tied.sum(), 1) if average else 1)

    def subgraphs():
        counts = {"ties": x, "mutual": x * x.T / 2, "transitive": x @ x * x}
        counts["out-stars"] = comb(x.sum(axis=1), effect.k)
        counts["in-stars"] = comb(x.sum(axis=0), effect.k)
        counts["two-paths"] = x @ x * (1 - np.eye(len(x)))
        return counts.get(effect.subgraph, x @ x * x.T / 3).sum()

    def transformed():
        d = count(effect.degree)
        return {"identity": d, "log": np.log(d + 1), "inverse": 1 / (d + 1)}[effect.transform]

    similar = 1 - np.abs(z - z[ego]) / state.z_range - state.z_mean_similarity
    definitions = {
        ef.IndirectRelations: lambda: np.delete((x[ego] @ x > 0) & (x[ego] == 0), ego).sum(),
        ef.NetworkCount: subgraphs,
        ef.Isolate: lambda: count("in") == count("out") == 0,
        ef.LinearShape: lambda: z[ego],
        ef.QuadraticShape: lambda: z[ego] ** 2,
        ef.EffectFrom: lambda: z[ego] * state.v[ego],
        ef.AverageAlter: lambda: z[ego] * over_alters(z, True),
        ef.TotalAlter: lambda: z[ego] * over_alters(z, False),
        ef.AverageSimilarity: lambda: over_alters(similar, True),
        ef.TotalSimilarity: lambda: over_alters(similar, False),
        ef.Indegree: lambda: z[ego] * count("in"),
        ef.Outdegree: lambda: z[ego] * count("out"),
        ef.ReciprocalDegree: lambda: z[ego] * count("reciprocated"),
        ef.InIsolate: lambda: z[ego] * (count("in") == 0),
        ef.CovariateRate: lambda: state.v[ego],
        ef.OutdegreeRate: lambda: count("out"),
        ef.IndegreeRate: lambda: count("in"),
        ef.ReciprocalDegreeRate: lambda: count("reciprocated"),
        ef.ExponentialDegreeRate: transformed,
    }
    return float(definitions[type(effect)]()) if type(effect) in definitions else None
