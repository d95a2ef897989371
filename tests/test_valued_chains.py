"""The statistics of valued ERGMs, and the distributions that their chains leave invariant."""

import numpy as np
import pytest
from scipy.special import gammaln, softmax

import netdyn as nd
from netdyn import samplers as S
from netdyn import terms as T
from netdyn._kernels.ergm.chain import GraphChain
from netdyn.ergm.chains import Chains, default_sampler, make_workers
from netdyn.ergm.layout import Layout
from netdyn.inference.chains import error_of_mean
from netdyn.inference.streams import Streams
from tests import count_cases as C


def poisson(*terms, **options):
    return nd.ERGM(*terms, reference="Poisson", **options)


def assert_mean(draws, expected):
    """The draws are chain x draw x statistic."""
    gaps = np.abs(draws.mean(axis=(0, 1)) - expected)
    assert (gaps <= 4.5 * error_of_mean(draws) + 1e-3).all(), gaps / error_of_mean(draws)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("n", "density"), [(7, 0.7), (40, 0.1)])
def test_terms_match_their_definitions_as_counts_change(n, density, directed):
    terms, y = [term for term, _ in C.cases(directed)], C.random_counts(n, directed, 2, density)
    model, data = poisson(*terms), C.network(y, directed)
    np.testing.assert_allclose(model.statistics(data), C.statistics(terms, y, directed), atol=1e-9)
    theta = dict.fromkeys(model.parameters(data), 0) | {"sum": 1, "edges": np.log(density) - 2}
    run = model.simulate(data, theta, draws=4, burn_in=0, interval=40 * n, states=True, seed=1)
    expected = C.statistics(terms, 1.0 * run.states["network"].values[0], directed)
    np.testing.assert_allclose(run.simulated["statistic"][0], expected, atol=1e-7)


def test_statistics_are_those_of_ergm_count():
    """The values are from summary() in ergm.count 4.1.3."""
    cells = "000102 101310 020402 400010 013203 416010"
    y = np.array([list(map(float, row)) for row in cells.split()])
    directed = {
        T.Counts(T.LogFactorial()): 24.261279833,
        T.Counts(T.Between(0, 1)): 19,
        T.MutualCounts("min"): 9,
        T.MutualCounts("difference"): -25,
        T.MutualCounts("product"): 32,
        T.MutualCounts("geometric"): 13.8530066722,
        T.TransitiveWeights(): 19,
        T.CyclicalWeights(): 14,
        T.TransitiveWeights("geometric", "sum", "geometric"): 34.0511886613,
        T.CyclicalWeights("min", "sum", "geometric"): 23.1708439174,
        T.NodeCovariance("sender"): 56,
        T.NodeCovariance("receiver", center=True, sqrt=True): -2.82760833281,
    }
    undirected = {
        T.Counts(T.Exactly(0)): 6,
        T.TransitiveWeights("geometric"): 6.73205080757,
        T.NodeCovariance(): 18.25,
        T.NodeCovariance(center=True, sqrt=True): -1.22069080582,
    }
    for values, matrix in ((directed, y), (undirected, np.triu(y) + np.triu(y).T)):
        found = poisson(*values).statistics(C.network(matrix, values is directed))
        np.testing.assert_allclose(found, list(values.values()), rtol=1e-10)


def test_two_modes_and_several_networks_keep_their_own_means():
    generator = np.random.default_rng(0)
    matrices = [generator.poisson(1.5, shape) * 1.0 for shape in ((4, 6), (5, 3))]
    data = [nd.Network(nd.Valued(nd.TwoMode(y))) for y in matrices]
    sides = [T.NodeCovariance(side, center=True, sqrt=True) for side in ("sender", "receiver")]
    model = poisson(T.Counts(), T.Counts(T.Exactly(0)), *sides)

    def statistics(y):
        return np.array([y.sum(), (y == 0).sum(), *(C.covariance(x, True, True) for x in (y, y.T))])

    np.testing.assert_allclose(model.statistics(data), sum(map(statistics, matrices)))
    run = model.simulate(data, [6, 0, 0.1, 0.1], draws=1, states=True, seed=1)
    drawn = [run.states[f"network_{k}"].values[0, 0] for k in (1, 2)]
    assert drawn[0].min() > 255
    np.testing.assert_allclose(run.simulated["statistic"][0, 0], sum(map(statistics, drawn)))


UNDIRECTED = {
    T.Counts(): 0.4,
    T.Edges(): -1.5,
    T.TransitiveWeights(): 0.2,
    T.NodeCovariance(center=True, sqrt=True): 0.4,
    T.Counts(T.LogFactorial()): 0.15,
    T.Nonzero(T.Isolates()): 0.3,
    T.NodeFactor("group"): [0.2, -0.3],
}
DIRECTED = {
    T.Counts(): -0.8,
    T.Edges(): -0.5,
    T.MutualCounts(): 0.7,
    T.CyclicalWeights(): 0.3,
    T.TransitiveWeights("geometric", "sum", "geometric"): 0.2,
    T.Counts(T.LogFactorial()): -1.5,
    T.NodeFactor("group"): [0.4, -0.3],
}
SAMPLERS = [
    None,
    S.Gibbs("cycling"),
    S.MetropolisHastings(),
    S.TieNoTie(0.4, 0.3),
    0.2 * S.MetropolisHastings() + S.MutualOrNull(0.3, follow_model=True),
    0.1 * S.TieNoTie(0.4, 0.3, follow_model=True) + S.CountUpdate(),
]


def enumerated_means(parameters, y, directed, most):
    """Return the means of the statistics and of their squares."""
    stack, log_reference = C.completions(y, directed, most)
    u = C.statistics(parameters, stack, directed)
    weights = softmax(u @ np.hstack(list(parameters.values())) + log_reference)
    assert weights[(stack[:, np.isnan(y)] == most).any(axis=1)].sum() < 2e-4
    return weights @ np.hstack([u, u**2])


@pytest.mark.parametrize(("parameters", "most"), [(UNDIRECTED, 18), (DIRECTED, 5)])
def test_samplers_keep_the_enumerated_distribution(parameters, most):
    directed, theta = parameters is DIRECTED, np.hstack(list(parameters.values()))
    expected = enumerated_means(parameters, C.unknown(3), directed, most)
    data = C.network(C.random_counts(3, directed, 4, 1), directed)
    for sampler in SAMPLERS:
        run = poisson(*parameters).simulate(
            data, theta, draws=20_000, burn_in=500, interval=10, sampler=sampler, seed=1
        )
        u = run.simulated["statistic"].values
        assert_mean(np.dstack([u, u**2]), expected)


@pytest.mark.parametrize("parameters", [UNDIRECTED, DIRECTED])
def test_missing_counts_are_drawn_given_the_others(parameters):
    directed, theta = parameters is DIRECTED, np.hstack(list(parameters.values()))
    y = C.random_counts(4, directed, 2, 0.9)
    y[0, 1] = y[1, 0] = y[1, 2] = y[2, 1] = np.nan
    layout = Layout(poisson(*parameters), C.network(y, directed))
    with make_workers(layout, 1, False) as workers:
        chains = Chains(layout, default_sampler(layout), 1, Streams(1), workers, given_data=True)
        u = chains.run(theta, 20_000, 10).statistics[..., :-1]
    expected = enumerated_means(parameters, y, directed, 7 if directed else 24)
    assert_mean(np.dstack([u, u**2]), expected)


@pytest.mark.parametrize(("mode", "dispersion"), [(300, 0), (5000, 0), (5000, 0.7), (2000, -3)])
def test_chains_cross_between_zero_and_large_counts(mode, dispersion):
    counts = np.arange(3 * mode)
    log_rate = (1 - dispersion) * np.log(mode)
    logs = log_rate * counts - (1 - dispersion) * gammaln(counts + 1)
    edges = -np.logaddexp.reduce(logs[1:]) - 3  # so about 5% of the pairs have a tie
    weights = softmax(logs + edges * (counts > 0))
    model = poisson(T.Counts(), T.Edges(), T.Counts(T.LogFactorial()), T.Counts(T.Power(2)))
    run = model.simulate(
        C.network(np.zeros((20, 20)), False), [log_rate, edges, dispersion, 0], draws=1000, seed=1
    )
    u = run.simulated["statistic"].values
    spread = u[..., 3] - 2 * mode * u[..., 0] + mode**2 * u[..., 1]  # of the ties around the mode
    expected = 190 * weights[1:] @ np.column_stack([counts**0, (counts - mode) ** 2])[1:]
    assert_mean(np.dstack([u[..., 1], spread]), expected)
    assert run.attrs["interval"] < 1000


@pytest.mark.parametrize(
    ("term", "value"),
    [(T.MutualCounts("product"), 1), (T.Counts(T.Power(2)), 0.3), (T.NodeMatch("group"), 1e300)],
)
def test_counts_that_run_away_end_with_an_error(term, value):
    data = C.network(C.random_counts(8, True), True)
    with pytest.raises(nd.SimulationError, match="ever larger counts"):
        poisson(T.Counts(), term).simulate(data, [0.5, value], seed=1)


def test_the_diagnosis_finds_a_limitless_model_whose_chains_stay():
    data, model = (
        C.network(C.random_counts(8, True), True),
        poisson(T.Counts(), T.MutualCounts("product")),
    )
    assert "no distribution" in model.diagnose(data, [0, 0.01], seed=1).attrs["alarms"][0]
    assert not model.diagnose(data, [0, -0.01], seed=1).attrs["alarms"]


def test_frozen_blocks_keep_their_counts():
    y = C.random_counts(9, True, 30, 0.8)
    model = poisson(T.Counts(), constraints=nd.FrozenBlocks(T.NodeMatch("group")))
    for start in ("empty", "complete"):
        run = model.simulate(C.network(y, True), [0], draws=1, start=start, states=True, seed=1)
        drawn = run.states["network"].values[0, 0]
        np.testing.assert_array_equal(drawn[C.same(y)], y[C.same(y)])
        assert drawn[~C.same(y)].max() < 10


def test_what_has_no_meaning_for_counts_is_refused_by_name():
    y = C.random_counts(6, True)
    valued, binary = C.network(y, True), nd.Network(y > 0)

    class Own(T.Term):
        def statistic(self, state):
            return state.x[0].sum()

    for model, data, message in [
        (nd.ERGM(T.Edges()), valued, "reference='Poisson'"),
        (poisson(T.Edges()), binary, "nd.Valued"),
        (poisson(T.Edges()), nd.SufficientStatistics([3], 6), "only statistics"),
        (nd.ERGM(T.Counts()), binary, "nd.Valued"),
        (poisson(T.Triangles()), valued, r"Nonzero\(Triangles"),
        (poisson(T.Offset(T.Mutual(), 1)), valued, r"Nonzero\(Mutual"),
        (poisson(Own()), valued, r"Nonzero\(Own"),
        (poisson(T.Nonzero(T.Counts())), valued, "cannot stand in Nonzero"),
        (poisson(T.Counts(), max_degree=4), valued, "max_degree"),
        (poisson(T.Counts(), fixed_density=True), valued, "fixed_density"),
        (poisson(T.NodeCovariance()), valued, "side='sender'"),
        (poisson(T.Counts(T.Exactly(0), pairs=T.NodeMatch("group"))), valued, "count of 0"),
        (poisson(T.Counts()), C.network(y * 10**9, True), "larger units"),
    ]:
        with pytest.raises(nd.NetdynError, match=message):
            model.statistics(data)
    assert poisson(T.Nonzero(Own())).statistics(valued).item() == (y[0] > 0).sum()
    for sampler in (S.DyadUpdate() + S.Gibbs(), S.CountUpdate(), S.Inversion() + S.Gibbs()):
        with pytest.raises(nd.ModelError, match="A valued network needs"):
            poisson(T.Counts()).simulate(valued, [0], sampler=sampler)
    with pytest.raises(nd.ModelError, match="this one is binary"):
        nd.ERGM(T.Edges()).simulate(binary, [0], sampler=S.Gibbs() + S.CountUpdate())
    with pytest.raises(nd.ModelError, match="cannot be inf"):
        poisson(T.Counts()).simulate(valued, [np.inf])
    with pytest.raises(nd.ModelError, match="forces ties"):
        poisson(T.Counts(), T.Edges()).simulate(valued, [0, np.inf])
    with pytest.raises(nd.ModelError, match="Poisson"):
        nd.ERGM(T.Counts(), reference="Geometric")


def test_a_restored_chain_goes_on_exactly_as_it_would_have():
    layout = Layout(poisson(*UNDIRECTED), C.network(C.random_counts(15, False), False))
    first, second = (
        GraphChain(layout.graph_model(), default_sampler(layout)._updates(), key) for key in (1, 2)
    )
    arguments = np.hstack([*UNDIRECTED.values(), 0]), 5, 1000, np.inf, np.zeros(1, np.intc)
    first.load(layout.ties)
    first.run(*arguments)
    second.restore(first.snapshot())
    np.testing.assert_array_equal(first.run(*arguments)[1], second.run(*arguments)[1])
