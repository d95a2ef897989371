"""Every ERGM term against its definition: the statistic, its changes, and a chain's running sum."""

import pickle

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from netdyn._kernels.ergm.chain import GraphChain
from netdyn.ergm.cells import changes_of
from netdyn.ergm.layout import Layout
from tests import term_cases
from tests.term_cases import CASES, N, network, random_matrix

every_case = pytest.mark.parametrize(
    ("kind", "term", "definition"), CASES, ids=[f"{kind} {term.label}" for kind, term, _ in CASES]
)


@pytest.mark.sample(50)
@every_case
def test_a_statistic_is_its_definition(kind, term, definition):
    generator, model = np.random.default_rng(1), nd.ERGM(term)
    matrices = [random_matrix(kind, density, generator) for density in (0, 0.15, 0.4, 0.7)]
    expected = np.array([definition(x) for x in matrices], float)
    for x, values in zip(matrices, expected, strict=True):
        np.testing.assert_allclose(model.statistics(network(x, kind)), values, atol=1e-9)
    several = model.statistics([network(x, kind) for x in matrices])
    np.testing.assert_allclose(several, expected.sum(axis=0), atol=1e-9)
    assert pickle.loads(pickle.dumps(model)) == model


@every_case
def test_a_change_statistic_is_the_difference_of_the_definition(kind, term, definition):
    generator, pairs = np.random.default_rng(2), term_cases.pairs_of(kind)
    x = random_matrix(kind, 0.45, generator)
    layout = Layout(nd.ERGM(term), network(x, kind))
    kernel = GraphChain(layout.chain_model())
    kernel.load(layout.matrix.ties)
    for k in generator.permutation(len(pairs))[:10]:
        (i, j), values = pairs[k], []
        for tie in (0, 1):
            y = x.copy()
            y[i, j] = tie
            if kind == "undirected":
                y[j, i] = tie
            values.append(np.array(definition(y), float))
        j += N if kind == "two-mode" else 0
        keys = [i * layout.n + j] if kind == "directed" else [i * layout.n + j, j * layout.n + i]
        for row in changes_of(kernel, np.array(keys)):
            np.testing.assert_allclose(row[-values[0].size :], values[1] - values[0], atol=1e-9)


@pytest.mark.parametrize("kind", ["undirected", "directed", "two-mode"])
def test_a_chain_keeps_all_statistics_right(kind):
    cases = [(t, f) for own, t, f in CASES if own == kind and "curved" not in repr(t)]
    model, generator = nd.ERGM(*(term for term, _ in cases)), np.random.default_rng(3)
    data = [network(random_matrix(kind, 0.3, generator), kind) for _ in range(2)]
    theta = np.zeros(len(model.parameters(data)))
    run = model.simulate(data, theta, draws=2, burn_in=500, interval=300, states=True, seed=1)
    for draw in range(2):
        matrices = [run.states[f"network_{k}"].values[0, draw].astype(float) for k in (1, 2)]
        expected = sum(np.concatenate([f(x) for _, f in cases]) for x in matrices)
        np.testing.assert_allclose(run.simulated["statistic"][0, draw], expected, atol=1e-7)


@pytest.mark.slow
def test_a_model_of_every_term_is_saved_and_loaded(tmp_path):
    for kind in ("undirected", "directed", "two-mode"):
        model = nd.ERGM(*(term for own, term, _ in CASES if own == kind))
        data = network(random_matrix(kind, 0.3, np.random.default_rng(4)), kind)
        theta = np.zeros(len(model.parameters(data)))
        model.simulate(data, theta, draws=1, burn_in=1, interval=1).to_netcdf(tmp_path / "run.nc")
        loaded = nd.load(tmp_path / "run.nc")
        assert loaded.model == model
        assert loaded.model.statistics(loaded.data).equals(model.statistics(data))


class Sources(T.Term):
    """The share of actors who send a tie, which is no sum over the parts of a graph."""

    def statistic(self, state):
        return (state.outdegree > 0).mean()


def test_an_own_term_sees_one_network_and_one_subgraph_at_a_time():
    generator = np.random.default_rng(5)
    data = [network(random_matrix("directed", 0.2, generator), "directed") for _ in range(2)]
    model = nd.ERGM(T.Edges(), Sources(), T.OnPairs(Sources(), T.NodeMatch("sex")))
    run = model.simulate(data, [-2, 1, 1], draws=3, burn_in=50, interval=40, states=True, seed=1)
    x = np.array([run.states[f"network_{k}"].values[0] for k in (1, 2)])
    expected = [y.any(axis=3).mean(axis=2).sum(axis=0) for y in (x, x * term_cases.SAME_SEX)]
    np.testing.assert_allclose(run.simulated["statistic"][0, :, 1:].T, expected, atol=1e-12)


def test_labels_say_what_is_counted():
    data = network(np.zeros((N, N)), "undirected")
    model = nd.ERGM(
        T.Degrees(T.Exactly([0, 1]), by="sex", levels="M"),
        T.GWESP(0.5, curved=True),
        T.Among(T.Triangles(), "sex", by_level=True),
        T.NodeCov("age") * T.NodeMatch("team", levels=["a", "c"]),
        T.OnPairs(T.SharedPartners(T.Between(1)), T.NodeMatch("sex")),
    )
    assert model.parameters(data) == [
        *("degree(0) for sex=M", "degree(1) for sex=M", "gwesp", "gwesp(decay)"),
        *("triangles among sex=F", "triangles among sex=M"),
        *("node_cov(age) x node_match(team, a or c)", "esp(1+) on node_match(sex)"),
    ]


@pytest.mark.parametrize(
    ("kind", "make", "words"),
    [
        ("two-mode", T.Triangles, "one-mode"),
        ("two-mode", lambda: T.GWESP(0.5), "no triangles"),
        ("two-mode", T.Mutual, "directed"),
        ("two-mode", lambda: T.Cycles(5), "even length"),
        ("two-mode", lambda: T.NodeCov("size"), "first mode.*side="),
        ("directed", lambda: T.Degrees(T.Exactly(1)), "side="),
        ("directed", T.ThreeTrails, "undirected"),
        ("directed", lambda: T.Triads(["030X"]), "030T"),
        ("undirected", lambda: T.Diff("age"), "AbsDiff"),
        ("undirected", lambda: T.Degrees(3), "Exactly"),
        ("undirected", lambda: T.NodeFactor("team", levels=["d"]), "names d.*a, b, c"),
        ("undirected", lambda: T.NodeFactor("team", levels=T.Levels(positions=[3])), "only 3"),
        ("undirected", lambda: T.NodeFactor("team", levels=[]), "leaves out every level"),
        ("undirected", lambda: T.NodeCov("age") * T.Triangles(), "depends on other ties"),
        ("undirected", lambda: T.OnPairs(T.Edges(), T.NodeFactor("team")), "one value"),
        ("undirected", lambda: T.Offset(T.NodeFactor("team"), [1, 2, 3]), "needs 2 value"),
        ("undirected", lambda: T.Degrees(T.Geometric(1, curved=True), by="sex"), "Fix the decay"),
        ("undirected", lambda: T.Among(Sources(), "sex", levels="F"), "sees all actors"),
        ("undirected", lambda: T.NodeCov(T.Derived("log", term_cases.sex)), "categories"),
        ("undirected", lambda: T.NodeCov(T.Derived("/", term_cases.age, 0)), "not finite"),
        ("undirected", lambda: T.Sum(T.Edges(), T.NodeFactor("team")), "equally many"),
    ],
)
def test_a_term_that_does_not_suit_is_refused(kind, make, words):
    data = network(random_matrix(kind, 0.3, np.random.default_rng(0)), kind)
    with pytest.raises(nd.ModelError, match=words):
        nd.ERGM(make()).statistics(data)


def test_a_level_that_does_not_occur_is_pointed_out():
    data = network(1 - np.eye(N), "undirected")
    with pytest.warns(match="names d, but"):
        values = nd.ERGM(T.NodeMatch("team", True, levels=["d", "c"])).statistics(data)
    assert values.tolist() == [0, 1]
