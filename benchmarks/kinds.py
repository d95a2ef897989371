"""Undirected, two-mode and several networks, and a diffusion: beside RSiena, and at scale."""

import numpy as np
from scipy import sparse

import netdyn as nd
from benchmarks import fits, peer
from benchmarks.cases import DESCRIPTIONS
from benchmarks.measure import against, in_new_process, largest_error, peak_gigabytes, seeds, timed
from netdyn import effects as ef
from tests import reference

ACTORS, NODES = 10_000, 5000


def _side_by_side(name):
    case = reference.FITS[name]
    data, ours, theirs = reference.dataset(case["data"]), [], []
    for seed in seeds(3):
        ours.append(timed(reference.fit, name, seed=seed, threads=1))
        theirs += [peer.fit(case, data, seed)] if peer.version() else []
    assert all(fit.converged for _, fit in ours)
    fast = np.mean([seconds for seconds, _ in ours])
    slow = np.mean([run["seconds"] for run in theirs] or np.nan)
    overall = np.max([run["overall"] for run in theirs] or np.nan)
    return [
        DESCRIPTIONS[name],
        f"{fast:.2f} s",
        f"{slow:.1f} s",
        against(slow / fast, 20),
        f"{overall:.2f}",
    ]


def kinds():
    """The moment fits of tests/reference/families.json on which RSiena does not diverge."""
    reference.fit("s50_basic", seed=0)  # loads libraries, which RSiena's times leave out too
    names = [
        name
        for name, case in reference.FAMILIES.items()
        if name in reference.MOMENT_FITS
        and name not in fits.CASES  # those have a table of their own
        and not case["rsiena_default_run"].get("diverged")
    ]
    header = ["data", "netdyn", "RSiena", "ratio", "RSiena's overall convergence ratio"]
    return [header, *map(_side_by_side, names)]


def _random_ties(count, receivers, random):
    keys = np.unique(random.integers(ACTORS * receivers, size=count))
    return sparse.csr_array((np.ones(keys.size), np.divmod(keys, receivers)), (ACTORS, receivers))


def undirected(random):
    upper = sparse.triu(_random_ties(5 * ACTORS, ACTORS, random), 1)
    panel = nd.Panel(
        {"x": nd.Undirected([upper + upper.T] * 2)}, covariates={"group": np.arange(ACTORS) % 2}
    )
    effects = [ef.Density(), ef.GWESP(), nd.siena.effect("inPopSqrt"), ef.Same("group")]
    return nd.SAOM(effects), panel, [2.0, -4.4, 3.0, 0.1, 0.5]


def two_mode(random):
    ties, covariates = _random_ties(4 * ACTORS, NODES, random), {"sport": np.arange(NODES) % 2}
    panel = nd.Panel(
        {"x": nd.TwoMode([ties] * 2, covariates=covariates)},
        covariates={"group": np.arange(ACTORS) % 2},
    )
    effects = [ef.Density(), ef.FourCycles(), ef.IndegreePopularity(sqrt=True), ef.Alter("sport")]
    return nd.SAOM([*effects, ef.Ego("group")]), panel, [3.0, -4.2, 1.0, 0.1, 0.4, 0.3]


def _recover(design):
    model, first, theta = design(np.random.default_rng(1))
    seconds, fit = timed(model.fit, model.simulate_panel(first, theta, seed=1), seed=2, threads=2)
    assert fit.converged
    error = largest_error(fit, theta)
    memory = against(peak_gigabytes(), at_most=1)
    return [
        design.__name__.replace("_", "-"),
        f"{seconds:,.0f} s",
        memory,
        against(error, at_most=4),
    ]


def large_kinds():
    header = ["10,000 actors", "fit, on two threads", "peak memory, GB", "largest error, s.e."]
    return [header, *(in_new_process(_recover, design) for design in (undirected, two_mode))]
