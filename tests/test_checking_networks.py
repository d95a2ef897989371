"""Goodness of fit and drawings of two-mode, valued and several networks."""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from scipy.sparse.csgraph import shortest_path

import netdyn as nd
from netdyn.data.network import as_networks
from netdyn.families import BoundModel, Model, Streams, fit_result


def pairs_of(network):
    """Return flags for the cells of the pairs, with an undirected pair once."""
    cells = np.ones(network.adjacency.shape, bool)
    if network.second_mode:
        return cells
    return ~np.eye(network.n_actors, dtype=bool) if network.directed else np.triu(cells, 1)


class Independent(Model):
    """All pairs have one Poisson distribution, or in a binary network one Bernoulli."""

    def parameters(self, data):
        return ["sum"]

    def bind(self, data):
        return BoundIndependent(self, data)

    def fit(self, data):
        bound = self.bind(data)
        mean = bound.values.mean()
        theta = np.log([mean if bound.is_valued else mean / (1 - mean)])
        columns = {"estimate": theta, "covariance": 1 / bound.score(theta)[1], "fixed": [False]}
        return fit_result(self, data, ["sum"], columns, Streams(1), title="Pairs", method="ml")


class BoundIndependent(BoundModel):
    def __init__(self, model, data):
        super().__init__(model, data)
        self.networks = as_networks(data)
        self.is_valued = self.networks[0].counts is not None
        values = np.concatenate([one.to_numpy()[pairs_of(one)] for one in self.networks])
        self.values = values[~np.isnan(values)]

    def mean(self, theta):
        return np.exp(theta[0]) if self.is_valued else 1 / (1 + np.exp(-theta[0]))

    def simulate(self, theta, streams):
        drawn, random, mean = [], streams.generator, self.mean(theta)
        for network in self.networks:
            shape = network.adjacency.shape
            x = random.poisson(mean, shape) if self.is_valued else random.random(shape) < mean
            x = x * pairs_of(network)
            x = x if network.directed or network.second_mode else x + x.T
            drawn.append(network._with_ties(np.flatnonzero(x), x[x != 0]))
        return drawn if isinstance(self.data, list) else drawn[0]

    def score(self, theta):
        mean, size = self.mean(theta), self.values.size
        variance = mean if self.is_valued else mean * (1 - mean)
        return np.array([self.values.sum() - size * mean]), np.array([[size * variance]])


def counts(shape, seed=1, mean=1.5):
    return np.random.default_rng(seed).poisson(mean, shape).astype(float)


def assert_distribution(test, values):
    assert_array_equal(test.observed, [(values <= level).sum() for level in test.observed.index])


def goodness(data, *statistics, draws=20, **options):
    return nd.goodness_of_fit(Independent().fit(data), *statistics, draws=draws, seed=1, **options)


def test_the_statistics_of_two_modes():
    network = nd.Network(nx.davis_southern_women_graph())
    x, tests = network.to_numpy(), goodness(network)
    distances = shortest_path(np.block([[np.zeros((18, 18)), x], [x.T, np.zeros((14, 14))]]))
    expected = {
        "indegree": x.sum(axis=0),
        "outdegree": x.sum(axis=1),
        "geodesic": distances[np.triu_indices(32, 1)],
        "shared_nodes": (x @ x.T)[np.triu_indices(18, 1)],
        "shared_actors": (x.T @ x)[np.triu_indices(14, 1)],
    }
    assert list(tests) == list(expected)
    for name, values in expected.items():
        assert_distribution(tests[name], values)
    with pytest.raises(nd.ModelError, match="needs a valued network"):
        goodness(network, "counts")


@pytest.mark.parametrize("kind", ["directed", "undirected", "two-mode"])
def test_the_statistics_of_counts(kind):
    x = counts((8, 5)) if kind == "two-mode" else counts((8, 8)) * (1 - np.eye(8))
    x[0, 1], x[2, 3] = np.nan, 11
    x = x + x.T if kind == "undirected" else x
    network = nd.Network(nd.Valued(nd.TwoMode(x) if kind == "two-mode" else x), kind == "directed")
    tests, x = goodness(network), np.nan_to_num(x)
    assert_distribution(tests["counts"], x[pairs_of(network)])
    sides = {"": 1} if kind == "undirected" else {"in": 0, "out": 1}
    for side, axis in sides.items():
        assert_distribution(tests[f"{side}strength"], x.sum(axis=axis))
        assert_distribution(tests[f"{side}degree"], (x > 0).sum(axis=axis))


def test_huge_counts_need_no_memory():
    x = counts((4, 4), mean=1e12)
    tests = goodness(nd.Network(nd.Valued(x)), ["counts", "instrength"])
    assert tests["counts"].observed.iloc[[0, -1]].tolist() == [0, 12]


def test_an_own_function_gets_a_network_of_the_datas_kind():
    x, fee = counts((6, 3)), np.array([1, 2, 4])
    x[0, 0] = np.nan
    clubs = nd.TwoMode(x, list("xyz"), {"fee": fee}, {"near": np.ones((6, 3))})

    def paid(network):
        mode = network.second_mode
        assert isinstance(network, nd.Network) and list(network.covariates) == ["age"]
        assert network.to_frame().loc[0, "x"] == 0
        return (network.counts.to_numpy() * mode.dyadic["near"].to_numpy()) @ mode.covariates["fee"]

    test = goodness(nd.Network(nd.Valued(clubs), covariates={"age": range(6)}), paid)["paid"]
    assert_array_equal(test.observed, np.nan_to_num(x) @ fee)


def test_several_networks_of_different_sizes():
    data = [nd.Network(nd.Valued(counts((n, n), n))) for n in (5, 9)]
    values, draws = Independent().bind(data).values, 500
    tests = goodness(data, ["counts", "geodesic"], levels=[0, 1, 2], draws=draws)
    assert_distribution(tests["counts"], values)
    below = stats.poisson.cdf([0, 1, 2], values.mean())
    error = np.sqrt(values.size * below * (1 - below) / draws)
    assert (abs(tests["counts"].simulated.mean() - values.size * below) < 4 * error).all()

    def total(network):
        return network.to_numpy().sum()

    assert "fitted to it" in goodness(data, total, draws=200)["total"].why_not_corrected
    first, second = goodness(data, total, by_period=True, draws=200).items()
    assert (first[0], second[0]) == ("total, network 1", "total, network 2")
    # Given the sum, which was fitted, what one network has too much the other lacks.
    assert first[1].corrected_p_value == pytest.approx(second[1].corrected_p_value)
    with pytest.raises(nd.ModelError, match="of one kind"):
        goodness([data[0], nd.Network(np.eye(3))])


def test_drawings():
    x = np.array([[1, 0], [4, np.nan], [0, 16]])
    clubs = nd.TwoMode(nd.Valued(x), covariates={"v": ["a", "b"]})
    network = nd.Network(clubs, covariates={"v": [1, 1, 2]})
    places = np.arange(10.0).reshape(5, 2)
    (ax,) = nd.plots.network(network, "v", positions=places)
    lines, *dots = ax.collections
    assert list(lines.get_linewidths()) == [1, 2, 4]
    assert [len(one.get_offsets()) for one in dots] == [2, 1, 1, 1]
    assert_array_equal(np.vstack([one.get_offsets() for one in dots]), places)
    plt.close(ax.figure)
    with pytest.raises(nd.DataError, match="Pass one of them"):
        nd.plots.network([network, network])
