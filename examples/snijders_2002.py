"""The examples of Snijders (2002): the jump in density, two regimes, and Tables 1 to 3.

It saves three figures, and takes a few minutes. Without Krackhardt's data in NETDYN_DATA, Tables
1 and 2 are fitted from their sufficient statistics.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import netdyn as nd
from examples.comparison import beside, show
from netdyn import samplers, terms

RECIPROCITY = nd.ERGM(terms.Edges(), terms.Mutual())
STRUCTURE = nd.ERGM(
    terms.Edges(),
    terms.Mutual(),
    terms.OutStars(),
    terms.InStars(),
    terms.TwoPaths(returning=True),
    terms.TransitiveTriplets(),
    terms.ThreeCycles(),
)
MARKOV = nd.ERGM(terms.Edges(), terms.TwoStars(), terms.Triangles())
KRACKHARDT = nd.SufficientStatistics([102, 23, 397, 246, 521, 219, 44], actors=21)
SAMPSON = nd.SufficientStatistics([61, 393, 70], actors=18, directed=False)
TABLE_1 = [-1.54, 1.35], [0.16, 0.35]
TABLE_1_PSEUDO = [-1.54, 1.35], [0.10, 0.18]
TABLE_2 = (
    [-2.066, 2.035, 0.219, -0.025, -0.104, 0.070, -0.004],
    [0.656, 0.437, 0.049, 0.110, 0.066, 0.087, 0.225],
)
TABLE_2_PSEUDO = (
    [-2.538, 2.569, 0.210, 0.079, -0.208, 0.205, 0.168],
    [0.399, 0.291, 0.035, 0.058, 0.040, 0.054, 0.121],
)
TABLE_3 = [-0.77476, -0.04875, 0.34520], [0.88, 0.11, 0.20]
TABLE_3_ANALYSIS = {
    "correlation of edges and two-stars": -0.982,
    "correlation of edges and triangles": 0.947,
    "correlation of two-stars and triangles": -0.990,
    "best known combination: edges": 0.0515,
    "best known combination: two-stars": 0.9523,
    "best known combination: triangles": 0.3007,
    "its standard error": 0.0028,
}
EMPTY = np.zeros((12, 12))


def trace(ax, model, theta, sampler, interval, **options):
    run = model.simulate(
        EMPTY, theta, sampler=sampler, burn_in=0, interval=interval, draws=500, **options
    )
    for density in run.sample_stats["density"].values:
        ax.plot(interval * np.arange(1, 501), density, linewidth=0.8)
    ax.set(xlabel="Step", ylabel="Density", ylim=(-0.02, 1.02))


def jump():
    """Section 2.1: after a random wait, transitivity fills the graph."""
    _, ax = plt.subplots(figsize=(6, 3), layout="constrained")
    model = nd.ERGM(terms.Edges(), terms.TransitiveTriplets())
    trace(ax, model, [-4, 2], samplers.Gibbs("cycling"), 60, chains=4, seed=1)
    ax.set_title("Four chains from the empty graph")
    return ax


def regimes():
    """Section 3.3: both regimes are equally probable, but only inversion steps show it."""
    _, axes = plt.subplots(1, 2, figsize=(9, 3), sharey=True, layout="constrained")
    model = nd.ERGM(terms.Edges(), terms.Mutual(), terms.OutStars())
    for start in ("empty", "complete"):
        trace(axes[0], model, [-4, 1, 0.7], samplers.Gibbs(), 20, start=start, seed=1)
    trace(axes[1], model, [-4, 1, 0.7], samplers.Gibbs() + samplers.Inversion(), 20, seed=1)
    axes[0].set_title("Gibbs steps, from two starts")
    axes[1].set_title("With inversion steps")
    return axes


def symmetric_densities():
    """Example 2: the densities of four models that equal their complement, by (13)."""
    model, sampler = nd.ERGM(terms.Edges(), terms.Mutual(), terms.OutStars()), samplers.Gibbs()
    options = {"sampler": sampler + samplers.Inversion(), "burn_in": 5000, "interval": 500}
    runs = {
        stars: model.simulate(EMPTY, [-0.5 - 5 * stars, 1, stars], seed=1, **options)
        for stars in (0, 0.4, 0.5, 0.7)
    }
    return {stars: run.sample_stats["density"].values.ravel() for stars, run in runs.items()}


def modes():
    """Example 2: one mode becomes two, while the mean density stays at a half."""
    _, axes = plt.subplots(1, 4, figsize=(10, 2.6), sharey=True, layout="constrained")
    for ax, (stars, density) in zip(axes, symmetric_densities().items(), strict=True):
        ax.hist(density, np.linspace(0, 1, 34))
        ax.set(title=f"Two-stars {stars}: mean {density.mean():.2f}", xlabel="Density")
    axes[0].set_ylabel("Draws")
    return axes


def analysis(covariance):
    """Section 8: the estimates' correlations, and the combination with the least variance."""
    covariance = np.asarray(covariance)
    values, vectors = np.linalg.eigh(covariance)
    errors = np.sqrt(np.diag(covariance))
    correlations = (covariance / np.outer(errors, errors))[np.triu_indices(3, 1)]
    return [*correlations, *(vectors[:, 0] * np.sign(vectors[1, 0])), np.sqrt(values[0])]


def gaps_at_printed(model, data, printed):
    """Draw x statistic: simulated minus observed, from chains that start at the data's density."""
    n, directed = data.network.n_actors, data.network.directed
    start = np.random.default_rng(1).random((n, n)) < data.values[0] / (n * (n - 1))
    start = nd.Network(start if directed else start | start.T, directed)
    run = model.simulate(start, printed[0], chains=4, burn_in=10**5, interval=5000, seed=1)
    return np.concatenate(run.simulated["statistic"].values) - data.values


def covariance_at_printed():
    """The covariance (27) of Table 3's printed estimates, within the data's regime."""
    return np.linalg.inv(np.cov(gaps_at_printed(MARKOV, SAMPSON, TABLE_3).T))


def gain_over_printed(fit, gaps, printed):
    """The log likelihood of our estimate minus the printed one's, within the data's regime."""
    return -np.log(np.exp(gaps @ (fit.estimates["estimate"].values - printed[0])).mean())


def tables():
    try:
        full = short = nd.datasets.krackhardt()
    except nd.DataError:
        full, short = KRACKHARDT, nd.SufficientStatistics(KRACKHARDT.values[:2], actors=21)
    else:
        for name, model, printed in [
            (1, RECIPROCITY, TABLE_1_PSEUDO),
            (2, STRUCTURE, TABLE_2_PSEUDO),
        ]:
            rows = zip(model.parameters(full), *printed, strict=True)
            fit = model.fit(full, "pseudolikelihood")
            show({f"Table {name}, pseudolikelihood": beside(rows, ours=fit)})
    three_phases = nd.MaximumLikelihood(algorithm="robbins-monro")
    cases = {
        "Table 1": (RECIPROCITY, short, TABLE_1, "ml"),
        "Table 1 by Robbins-Monro": (RECIPROCITY, short, TABLE_1, three_phases),
        "Table 2": (STRUCTURE, full, TABLE_2, "ml"),
        "Table 3 by Robbins-Monro": (MARKOV, SAMPSON, TABLE_3, three_phases),
        "Table 3": (MARKOV, SAMPSON, TABLE_3, "ml"),
    }
    for name, (model, data, printed, method) in cases.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nd.NetdynWarning)  # printed below
            fit = model.fit(data, method, seed=1)
        show({name: beside(zip(model.parameters(data), *printed, strict=True), ours=fit)})
        print(f"converged: {fit.converged}", *fit.attrs["alarms"], sep="\n")
    columns = {
        "printed": TABLE_3_ANALYSIS,
        "at the printed estimate": analysis(covariance_at_printed()),
        "at ours": analysis(fit.estimates["covariance"]),
    }
    table = pd.DataFrame(columns, list(TABLE_3_ANALYSIS))
    print(f"\nTable 3's covariances\n{table.round(4).to_string()}")


if __name__ == "__main__":
    jump().figure.savefig("snijders_2002_jump.png")
    regimes()[0].figure.savefig("snijders_2002_regimes.png")
    modes()[0].figure.savefig("snijders_2002_modes.png")
    tables()
