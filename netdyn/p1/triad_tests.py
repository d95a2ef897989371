"""Descriptive statistics, and the conditional tests in section 3 of Holland and Leinhardt (1981).

The moments are kept as fractions: in a large network, floats would lose them to cancellation.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from netdyn._checks import listed
from netdyn.data.network import Network, as_network, require_plain
from netdyn.data.pairs import reverse
from netdyn.errors import DataError, ModelError
from netdyn.results import InferenceData
from netdyn.results.hypothesis import HypothesisTest, chi_squared_test
from netdyn.triads import TYPES, complete_ties, examples, triad_census, types_by_code

Exact = NDArray[np.object_]


def _normal_test(name: str, deviation: Any, variance: Any) -> HypothesisTest:
    z = float(deviation) / math.sqrt(variance)
    return HypothesisTest(name, z, 1, math.erfc(abs(z) / math.sqrt(2)))


def _network(data: Any, purpose: str = "A triad test") -> Network:
    data = data.data if isinstance(data, InferenceData) else data
    if isinstance(data, Mapping):
        raise DataError(f"{purpose} is for one relation. Pass one of these networks.")
    network = require_plain(as_network(data), purpose)
    if not network.directed or network.adjacency.structural.size:
        raise DataError(f"{purpose} needs a directed network without structural values.")
    return network


def _dyad_census(network: Network) -> tuple[int, int, int]:
    """Return the numbers of null, asymmetric and mutual pairs."""
    n, ties = network.n_actors, complete_ties(network)
    mutual = np.intersect1d(ties, reverse(ties, n)).size // 2
    return math.comb(n, 2) - ties.size + mutual, ties.size - 2 * mutual, mutual


def _moments(network: Network) -> tuple[Exact, Exact]:
    """Return the triad census's mean and covariance under the U|MAN distribution."""
    n, (null, asymmetric, mutual) = network.n_actors, _dyad_census(network)
    types, chances = types_by_code(), {}

    def chance(kinds: tuple[int, ...]) -> Fraction:
        """Return the probability that some distinct pairs are of these kinds."""
        key = (kinds.count(0), kinds.count(3), len(kinds))
        if key not in chances:
            one_way = key[2] - key[0] - key[1]
            ways = math.prod(map(math.perm, (null, mutual, asymmetric), (*key[:2], one_way)))
            chances[key] = Fraction(ways, math.perm(math.comb(n, 2), key[2]) * 2**one_way or 1)
        return chances[key]

    triples = math.comb(n, 3)
    overlapping = 3 * (n - 3)  # the triples that share a pair with a given one
    codes = {
        kinds: types[kinds[0] + 4 * kinds[1] + 16 * kinds[2]]
        for kinds in product(range(4), repeat=3)
    }
    mean, second = np.full(16, Fraction(0)), np.full((16, 16), Fraction(0))
    for first, t in codes.items():
        mean[t] += triples * chance(first)
        for other, u in codes.items():
            second[t, u] += triples * (triples - 1 - overlapping) * chance(first + other)
            if other[0] == first[0]:
                second[t, u] += triples * overlapping * chance(first + other[1:])
    return mean, second + np.diag(mean) - np.outer(mean, mean)


def _condition(
    mean: Exact, covariance: Exact, census: Exact, weights: Any
) -> tuple[Exact, Exact, Any]:
    """Return the moments given one combination of counts, and its z², or None if constant."""
    cross = covariance @ weights
    if (variance := weights @ cross) == 0:
        return mean, covariance, None
    gap = weights @ (census - mean)
    slopes = cross / variance
    return mean + slopes * gap, covariance - np.outer(slopes, cross), gap**2 / variance


def _conditional_moments(network: Network) -> tuple[Exact, Exact, Exact]:
    """Return the census, and its moments given also the out-stars, in-stars and two-paths."""
    census = np.array(triad_census(network).tolist(), dtype=object)
    mean, covariance = _moments(network)
    out, into = examples().sum(axis=2), examples().sum(axis=1)
    mutual = (examples() * examples().transpose(0, 2, 1)).sum(axis=2)
    for by_actor in (out == 2, into == 2, out * into - mutual):
        weights = by_actor.sum(axis=1).astype(object)
        mean, covariance, _ = _condition(mean, covariance, census, weights)
    return census, mean, covariance


def triad_moments(network: Any, *, degrees: bool = True) -> tuple[pd.Series[float], pd.DataFrame]:
    """Return the mean and covariance of the triad census, given the dyad census.

    With `degrees`, they are also conditioned linearly on the variances of the in- and out-degrees
    and their correlation.
    """
    network = _network(network)
    mean, covariance = _conditional_moments(network)[1:] if degrees else _moments(network)
    return pd.Series(mean, TYPES, float), pd.DataFrame(covariance, TYPES, TYPES, float)


def expected_triads(network: Any) -> pd.DataFrame:
    """Return the triad census beside the values that the dyads and degrees lead one to expect."""
    census, mean, _ = _conditional_moments(_network(network))
    table = pd.DataFrame({"observed": census.astype(int), "expected": mean.astype(float)}, TYPES)
    return table.assign(difference=(census - mean).astype(float))


def _weights(weights: Any) -> Exact:
    if isinstance(weights, str) and weights == "intransitivity":
        unclosed = examples() @ examples() * (1 - examples() - np.eye(3, dtype=int))
        return np.asarray(unclosed.sum(axis=(1, 2)), dtype=object)
    try:
        if isinstance(weights, Mapping | pd.Series) and set(weights.keys()) <= set(TYPES):
            weights = [weights.get(name, 0) for name in TYPES]
        if not isinstance(weights, str | Mapping | pd.Series) and len(weights) == 16:
            return np.array([Fraction(float(weight)) for weight in weights])
    except (TypeError, ValueError, OverflowError):
        pass
    raise ModelError(
        "weights must be 'max', 'intransitivity', 16 finite numbers or a mapping from some of "
        f"{listed(TYPES)}, not {weights!r}."
    )


def triad_test(network: Any, weights: Any = "max") -> HypothesisTest:
    """Test the fit of p1 to a network, or to a fit's network, by its triad census.

    `weights` ``"max"`` tests all 16 types of triad at once, by the chi-squared τ²(max).
    ``"intransitivity"`` tests the number of intransitive triples by τ(intran), which is negative
    for a transitive network. Your own weights on the types test their weighted sum, by τ(w). A τ
    is standard normal, and its p-value is two-sided.
    """
    census, mean, covariance = _conditional_moments(_network(network))
    if isinstance(weights, str) and weights == "max":
        squares = []
        for unit in np.eye(16, dtype=int).astype(object):
            mean, covariance, square = _condition(mean, covariance, census, unit)
            squares += [] if square is None else [float(square)]
        if squares:
            return chi_squared_test("tau^2(max)", sum(squares), len(squares))
    else:
        vector = _weights(weights)
        if variance := float(vector @ covariance @ vector):
            name = "tau(intran)" if isinstance(weights, str) else "tau(w)"
            return _normal_test(name, vector @ (census - mean), variance)
    raise DataError("There is nothing to test: these counts follow from the dyads and degrees.")


def katz_wilson_test(network: Any) -> HypothesisTest:
    """Test for reciprocation as Katz and Wilson (1956) do: by the number of mutual pairs.

    Under the null hypothesis, each actor chooses as many others as observed, at random. So all are
    equally attractive. The statistic is standard normal, and its p-value is two-sided.
    """
    network = _network(network, "The test of Katz and Wilson")
    n = network.n_actors
    out = np.bincount(complete_ties(network) // n, minlength=n).astype(object)
    one = out * Fraction(1, n - 1)  # the chance that an actor chooses a given other
    two = one * (out - 1) / (n - 2)  # and two given others
    others, squares = one.sum() - one, (one**2).sum() - one**2
    mean = one @ others / 2
    # Two pairs are dependent only if they have an actor in common.
    variance = mean - one**2 @ squares / 2 + (two - one**2) @ (others**2 - squares)
    if variance == 0:
        raise DataError("There is nothing to test: the mutual pairs follow from the out-degrees.")
    return _normal_test("Katz and Wilson's z", _dyad_census(network)[2] - mean, variance)


def describe(network: Any) -> pd.Series[float]:
    """Return the mean degree, the variances of the degrees, the mutual pairs and two triad tests.

    The expected values are those of random choices with the observed out-degrees.
    """
    network = _network(network)
    n, ties = network.n_actors, complete_ties(network)
    out, into = (np.bincount(actors, minlength=n) for actors in np.divmod(ties, n))
    mean, spread = ties.size / n, out.var()
    table = {
        "actors": n,
        "mean_degree": mean,
        "outdegree_variance": spread,
        "indegree_variance": into.var(),
        "mutual": _dyad_census(network)[2],
        "expected_indegree_variance": mean - mean**2 / (n - 1) - (n - 2) * spread / (n - 1) ** 2,
        "expected_mutual": n * (mean**2 - spread / (n - 1)) / (2 * (n - 1)),
    }
    for name, weights in (("tau_intransitivity", "intransitivity"), ("tau_squared_max", "max")):
        try:
            table[name] = triad_test(network, weights).statistic
        except DataError:  # the census is fixed by what it is conditioned on
            table[name] = math.nan
    return pd.Series(table, dtype=float)
