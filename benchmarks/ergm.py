"""ERGM fits beside ergmx, where that is installed, on one core each.

python -m benchmarks.ergm [s50] [simulated] [memory]
"""

import sys
import warnings
from importlib.util import find_spec

import numpy as np
from scipy import sparse

import netdyn as nd
from benchmarks.measure import in_new_process, peak_gigabytes, spread, timed, use_one_core
from netdyn import terms

SEEDS = range(1, 4)


def s50():
    # From a decay of 0.5 up, ergmx finds no estimate on these data.
    model = nd.ERGM(terms.Edges(), terms.Mutual(), terms.GWESP(0.25), terms.NodeMatch("smoke1"))
    formula = "edges + mutual + gwesp(0.25, fixed=TRUE) + nodematch('smoke1')"
    return model, nd.datasets.s50().wave(1), formula


def _sparse(actors):
    model = nd.ERGM(terms.Edges(), terms.GWESP(0.5), terms.NodeMatch("team"))
    teams = {"team": np.arange(actors) % 4}
    empty = nd.Network(sparse.coo_array((actors, actors)), False, covariates=teams)
    return model, empty, [-6.3 - np.log(actors / 1000), 1.3, 1.0]


def simulated():
    model, empty, theta = _sparse(1000)
    network = model.simulate_network(empty, theta, seed=1)
    return model, network, "edges + gwesp(0.5, fixed=TRUE) + nodematch('team')"


def _peer(network, formula, seed):
    import ergmx
    import igraph

    graph = igraph.Graph.Adjacency(
        network.to_numpy().astype(int).tolist(), "directed" if network.directed else "undirected"
    )
    for name, values in network.covariates.items():
        graph.vs[name] = values.tolist()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        seconds, fit = timed(ergmx.ergm, graph, formula, seed=seed)
    estimate, error = (np.array(list(dict(part).values())) for part in (fit.coef, fit.stderr))
    return seconds, estimate, error, fit.converged


def _ours(model, network, seed):
    seconds, fit = timed(model.fit, network, seed=seed, threads=1)
    assert not fit.attrs["alarms"]
    return seconds, fit.estimates["estimate"], fit.estimates["std_error"], fit.converged


def side_by_side(case):
    """Both programs also estimate the log likelihood."""
    (model, network, formula), runs = case(), {"netdyn": [], "ergmx": []}
    for seed in SEEDS:
        runs["netdyn"].append(_ours(model, network, seed))
        if find_spec("ergmx"):
            runs["ergmx"].append(_peer(network, formula, seed))
    row, means = {"case": case.__name__}, []
    for name in filter(runs.get, runs):
        seconds, estimates, errors, converged = map(np.array, zip(*runs[name], strict=True))
        row |= {name: seconds.mean(), f"{name} spread": spread(estimates, errors)}
        row[f"{name} converged"] = f"{converged.sum()} of {converged.size}"
        means.append((estimates.mean(axis=0), errors.mean(axis=0)))
    if "ergmx" in row:
        row["ratio"] = row["ergmx"] / row["netdyn"]
        row["gap"] = np.abs((means[0][0] - means[1][0]) / means[0][1]).max()
    return row


def _sample_large():
    model, empty, theta = _sparse(100_000)
    options = {"draws": 10, "burn_in": 20_000_000, "interval": 1_000_000, "seed": 1}
    seconds, run = timed(model.simulate, empty, theta, **options)
    ties = float(run.sample_stats["edges"].mean())
    return {"seconds": seconds, "ties": ties, "gigabytes": peak_gigabytes()}


def memory():
    """Thirty million steps on 100,000 nodes."""
    return in_new_process(_sample_large)


if __name__ == "__main__":
    use_one_core()
    for name in sys.argv[1:] or ["s50", "simulated", "memory"]:
        print(memory() if name == "memory" else side_by_side(globals()[name]), flush=True)
