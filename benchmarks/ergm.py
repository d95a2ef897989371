"""ERGM fits beside ergmx, where that is installed."""

import warnings
from importlib.util import find_spec

import numpy as np
from scipy import sparse

import netdyn as nd
from benchmarks.measure import ABSENT, against, peak_gigabytes, seeds, spread, timed
from netdyn import terms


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


def _side_by_side(case):
    """Both programs also estimate the log likelihood."""
    (model, network, formula), ours, theirs = case(), [], []
    for seed in seeds(5):
        ours.append(_ours(model, network, seed))
        theirs += [_peer(network, formula, seed)] if find_spec("ergmx") else []
    fast, estimates, errors, converged = map(np.array, zip(*ours, strict=True))
    assert converged.all()
    row = [case.__name__, f"{fast.mean():.2f} s"]
    if not theirs:
        return [*row, "", ABSENT, f"{spread(estimates, errors):.3f}", ""]
    slow, others, other_errors, _ = map(np.array, zip(*theirs, strict=True))
    gap = np.abs((estimates - others).mean(axis=0) / errors.mean(axis=0)).max()
    spreads = f"{spread(estimates, errors):.3f}, {spread(others, other_errors):.3f}"
    return [
        *row,
        f"{slow.mean():.1f} s",
        against(slow.mean() / fast.mean(), 5),
        spreads,
        against(gap, at_most=0.2),
    ]


def ergm():
    header = ["case", "netdyn", "ergmx", "ratio", "spread: netdyn, ergmx", "gap, s.e."]
    return [header, _side_by_side(s50), _side_by_side(simulated)]


def sample_large():
    """Thirty million steps on 100,000 nodes."""
    model, empty, theta = _sparse(100_000)
    options = {"draws": 10, "burn_in": 20_000_000, "interval": 1_000_000, "seed": 1}
    seconds, run = timed(model.simulate, empty, theta, **options)
    return seconds, float(run.sample_stats["edges"].mean()), peak_gigabytes()
