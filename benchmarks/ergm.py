"""ERGM fits beside statnet, where that is installed."""

import warnings

import numpy as np
from scipy import sparse

import netdyn as nd
from benchmarks import statnet_peer
from benchmarks.cases import DESCRIPTIONS
from benchmarks.measure import ABSENT, against, peak_gigabytes, seeds, timed
from netdyn import terms
from tests.reference import DATA, statnet_fits

SLOW = 5  # seconds; statnet's quicker fits are mostly its overhead


def _sparse(actors):
    model = nd.ERGM(terms.Edges(), terms.GWESP(0.5), terms.NodeMatch("team"))
    teams = {"team": np.arange(actors) % 4}
    empty = nd.Network(sparse.coo_array((actors, actors)), False, covariates=teams)
    return model, empty, [-6.3 - np.log(actors / 1000), 1.3, 1.0]


def _ours(case, data, seed):
    seconds, fit = timed(statnet_fits.model(case).fit, data, seed=seed, threads=1, progress=False)
    assert fit.converged
    return seconds, fit.estimates["estimate"].values


def _variance(runs, case):
    """The variance of an estimate between seeds, in squared standard errors, on average."""
    if len(runs) < 2:
        return np.nan
    variances = np.var([estimate for _, estimate in runs], axis=0, ddof=1)
    return np.nanmean(variances / np.array(case["se"], float) ** 2)


def _side_by_side(case):
    """Both programs also estimate the log likelihood. statnet's failed runs are left out."""
    data, ours, theirs = statnet_fits.data(case["data"]), [], []
    dataset = statnet_fits.DATASETS[case["data"]]
    for seed in seeds(5):
        ours.append(_ours(case, data, seed))
        if statnet_peer.version() and (run := statnet_peer.fit(case, dataset, DATA, seed)):
            theirs.append((run["seconds"].item(), run["estimate"]))
    times = [np.mean([seconds for seconds, _ in runs] or np.nan) for runs in (ours, theirs)]
    return len(theirs), *times, _variance(ours, case), _variance(theirs, case)


def ergm():
    cases = [c for c in statnet_fits.FITS.values() if (c["statnet_cpu_seconds"] or 0) > SLOW]
    header = ["data and model", "netdyn", "statnet", "its runs", "ratio", "spread: netdyn, statnet"]
    with warnings.catch_warnings():  # so that no case pays for the loading of libraries
        warnings.simplefilter("ignore")
        _ours(first := statnet_fits.FITS["flo_triangle"], statnet_fits.data(first["data"]), 1)
    results, rows = np.array([_side_by_side(case) for case in cases]), []
    for case, (runs, fast, slow, ours, theirs) in zip(cases, results, strict=True):
        times = [f"{fast:.2f} s", f"{slow:.1f} s" if runs else "failed", f"{runs:.0f}"]
        ratio = against(slow / fast, 4, decimals=1) if runs else ""
        spreads = f"{ours**0.5:.3f}, {theirs**0.5:.3f}".replace("nan", "unknown")
        rows.append([DESCRIPTIONS[case["name"]], *times, ratio, spreads])
    if not statnet_peer.version():
        return [header, *rows, ["statnet", "", ABSENT, "", "", ""]]
    ratio = np.exp(np.nanmean(np.log(results[:, 2] / results[:, 1])))
    ours, theirs = np.sqrt(results[~np.isnan(results[:, 4]), 3:].mean(axis=0))
    return [header, *rows, ["all", "", "", "", against(ratio, 10), f"{ours:.3f}, {theirs:.3f}"]]


def sample_large():
    """Thirty million steps on 100,000 nodes."""
    model, empty, theta = _sparse(100_000)
    options = {"draws": 10, "burn_in": 20_000_000, "interval": 1_000_000, "seed": 1}
    seconds, run = timed(model.simulate, empty, theta, **options)
    return seconds, float(run.sample_stats["edges"].mean()), peak_gigabytes()
