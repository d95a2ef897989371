"""p1 and the triad census on a sparse network of 5,000 actors."""

import networkx as nx
import numpy as np
from scipy import sparse

import netdyn as nd
from benchmarks.measure import peak_gigabytes, timed

ACTORS, MEAN_DEGREE = 5000, 10


def ties():
    """Popularity differs between actors, and a third of the ties are returned."""
    random = np.random.default_rng(1)
    count = ACTORS * MEAN_DEGREE * 3 // 4
    popularity = random.lognormal(0, 0.5, ACTORS)
    ego = random.integers(ACTORS, size=count)
    alter = random.choice(ACTORS, count, p=popularity / popularity.sum())
    ego, alter = np.append(ego, alter[: count // 3]), np.append(alter, ego[: count // 3])
    ego, alter = np.divmod(np.unique((ego * ACTORS + alter)[ego != alter]), ACTORS)
    return sparse.csr_array((np.ones(ego.size), (ego, alter)), shape=(ACTORS, ACTORS))


def fit_large():
    seconds, fit = timed(nd.P1().fit, nd.Network(ties()))
    assert fit.converged
    return seconds, peak_gigabytes()


def census_ratio():
    """NetworkX's time over ours."""
    network = nd.Network(ties())
    fast, ours = timed(nd.triad_census, network)
    slow, theirs = timed(nx.triadic_census, network.to_networkx())
    assert ours.to_dict() == theirs
    return slow / fast
