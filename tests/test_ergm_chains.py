"""Terms against their definitions, and samplers against enumeration."""

import re

import numpy as np
import pytest
from scipy import sparse, stats

import netdyn as nd
from netdyn import samplers as S
from netdyn import terms as T
from netdyn.ergm.chains import Chains, make_workers
from netdyn.ergm.layout import Layout
from netdyn.inference.chains import error_of_mean
from netdyn.inference.streams import Streams
from tests import count_cases, graphs, term_cases

MODELS = {
    True: (4, [T.Edges(), T.Mutual(), T.GWESP(0.5), T.OutStars()], [-0.9, 0.8, 0.4, -0.2]),
    False: (6, [T.Edges(), T.TwoStars(), T.Triangles(), T.Isolates()], [-0.4, -0.1, 0.5, 0.3]),
}
SAMPLERS = [
    None,
    S.Gibbs(),
    S.Gibbs("cycling"),
    S.MetropolisHastings(),
    S.DyadUpdate(),
    S.TripletUpdate(),
    S.DyadUpdate("metropolis"),
    S.TripletUpdate("metropolis"),
    S.TieNoTie(),
    S.TieNoTie(closure=0.5, reciprocation=0.4),
    0.2 * S.TieNoTie() + S.MutualOrNull(closure=0.7),
    S.Gibbs() + 0.3 * S.Inversion(),
    S.TieNoTie() + 0.3 * S.Inversion("metropolis") + S.FixedDensity(),
]


def random_graph(n, density, directed, seed=0):
    x = 1.0 * (np.random.default_rng(seed).random((n, n)) < density) * (1 - np.eye(n))
    return x if directed else np.triu(x) + np.triu(x).T


def test_every_term_has_a_definition_here():
    tested = {type(term).__name__ for terms in graphs.TERMS.values() for term in terms}
    tested |= set(re.findall(r"(\w+)\(", repr([term for _, term, _ in term_cases.CASES])))
    temporal = {name for name in T.__all__ if getattr(T, name).__module__ == T.temporal.__name__}
    tested |= set(re.findall(r"(\w+)\(", repr([term for term, _ in count_cases.cases(True)])))
    assert tested == set(T.__all__) - {"Term", "Offset"} - temporal  # see test_tergm_terms.py


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(("n", "density"), [(7, 0.15), (9, 0.6), (70, 0.3), (300, 0.01)])
def test_terms_match_their_definitions_as_ties_come_and_go(n, density, directed):
    x, model = random_graph(n, density, directed), nd.ERGM(*graphs.TERMS[directed])
    data = graphs.network(x, directed)
    np.testing.assert_allclose(model.statistics(data), graphs.statistics(model, x[None], data)[0])
    theta = dict.fromkeys(model.parameters(data), 0) | {"edges": np.log(density)}
    run = model.simulate(data, theta, draws=2, burn_in=0, interval=9 * n, states=True, seed=1)
    expected = graphs.statistics(model, 1.0 * run.states["network"].values[0], data)
    np.testing.assert_allclose(run.simulated["statistic"][0], expected, atol=1e-7)


def test_a_graph_too_large_for_rows_of_bits_gives_the_same_statistics():
    x, large = random_graph(30, 0.3, True), sparse.lil_array((9000, 9000))
    large[:30, :30] = x
    model = nd.ERGM(T.Mutual(), T.Triangles(), T.GWESP(0.5), T.GWDSP(0.5, "OSP"))
    np.testing.assert_allclose(model.statistics(large), model.statistics(x))


def p_value(model, data, theta, x, simulated):
    """Pearson's test of the statistics' joint distribution, among the graphs `x`."""
    u = graphs.statistics(model, x, data)
    rows = np.vstack([u, simulated.reshape(-1, u.shape[1])]).round(5) + 0.0
    classes = np.unique(rows, axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(classes[len(u) :], minlength=classes.max() + 1)
    expected = np.bincount(classes[: len(u)], np.exp(u @ theta), counts.size)
    expected *= counts.sum() / expected.sum()
    assert counts[expected == 0].sum() == 0
    cells = np.where(expected < 10, expected.argmax(), np.arange(counts.size))
    counts, expected = (np.bincount(cells, v, v.size)[expected >= 10] for v in (counts, expected))
    return stats.chisquare(counts, expected).pvalue


def draw(model, data, theta, sampler):
    options = {"draws": 6000, "burn_in": 1000, "interval": 400, "seed": 1}
    return model.simulate(data, theta, sampler=sampler, **options).simulated["statistic"].values


@pytest.mark.sample(2)
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_samplers_match_enumeration(sampler, directed):
    n, terms, theta = MODELS[directed]
    model, data = nd.ERGM(*terms), graphs.network(np.zeros((n, n)), directed)
    x = graphs.every_graph(n, directed)
    assert p_value(model, data, theta, x, draw(model, data, theta, sampler)) > 1e-4


def test_a_chain_with_spoilt_ratios_fails_that_test():
    n, terms, theta = MODELS[True]
    model, data = nd.ERGM(*terms), graphs.network(np.zeros((n, n)))
    layout = Layout(model, data)
    with make_workers(layout, 1, False) as workers:
        chains = Chains(layout, S.TieNoTie(), 1, Streams(1), workers)
        chains.kernels[0].penalise(0.15 * np.arange(13.0))
        simulated = chains.run(np.array(theta), 6000, 400).statistics[..., :-1]
    assert p_value(model, data, theta, graphs.every_graph(n, True), simulated) < 1e-4


@pytest.mark.sample(1)
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    ("options", "sampler"),
    [
        ({"fixed_density": True}, S.FixedDensity()),
        ({"fixed_density": True, "max_degree": 2}, S.FixedDensity("gibbs")),
        ({"max_degree": 2}, None),
        ({"max_degree": 2}, S.TripletUpdate() + S.DyadUpdate()),
        ({}, S.TieNoTie(0.4, 0.3) + S.MutualOrNull(0.5) + S.TripletUpdate() + 0.2 * S.Inversion()),
    ],
)
def test_constraints_and_structural_values_match_enumeration(options, sampler, directed):
    n, terms, theta = MODELS[directed]
    start = np.zeros((n, n))
    start[0, 1], start[0, 2], start[2, 3], start[1, 3] = 11, 10, 1, 1
    start = start if directed else start + start.T
    model, data = nd.ERGM(*terms, **options), graphs.network(start, directed)
    x = graphs.every_graph(n, directed)
    x = x[(x[:, 0, 1] == 1) & (x[:, 0, 2] == 0)]
    x = x[x.sum(axis=2).max(axis=1) <= options.get("max_degree", n)]
    if options.get("fixed_density"):
        x = x[x.sum(axis=(1, 2)) == (start % 10).sum()]
    assert p_value(model, data, theta, x, draw(model, data, theta, sampler)) > 1e-4


TWO_REGIMES = nd.ERGM(T.Edges(), T.Mutual(), T.OutStars())
EMPTY = np.zeros((12, 12))


def dense_share(theta):
    sampler = S.Gibbs() + S.Inversion()
    options = {"draws": 20_000, "burn_in": 10_000, "interval": 500, "seed": 1}
    return TWO_REGIMES.simulate(EMPTY, theta, sampler=sampler, **options).simulated


def test_inversion_steps_visit_both_regimes_in_their_shares():
    even, uneven = dense_share([-4, 1, 0.7]), dense_share([-4.01, 1, 0.7])
    ties, other = (run["statistic"].values[..., :1] for run in (even, uneven))
    assert abs((ties > 66).mean() - 0.5) < 4 * error_of_mean(1.0 * (ties > 66))
    weights = np.exp(-0.01 * ties) / np.exp(-0.01 * ties).mean()
    predicted = (weights * (ties > 66)).mean()
    errors = error_of_mean(weights * ((ties > 66) - predicted)), error_of_mean(1.0 * (other > 66))
    assert predicted < 0.3
    assert abs((other > 66).mean() - predicted) < 4 * np.hypot(*errors)
    # Here (20) is a half, so (23) has no variance at all.
    np.testing.assert_allclose(even["averaged_statistic"][0, :, 0], 66)


def test_the_diagnosis_catches_a_stuck_chain_and_two_modes():
    stuck = TWO_REGIMES.diagnose(EMPTY, [-4, 1, 0.7], sampler=S.Gibbs(), seed=1)
    assert "disagree on 'edges', 'mutual', 'out_stars(2)'" in stuck.attrs["alarms"][0]
    assert "from the complete graph is stuck" in " ".join(repr(stuck).split())
    mixed = TWO_REGIMES.diagnose(EMPTY, [-4, 1, 0.7], sampler=S.Gibbs() + S.Inversion(), seed=1)
    assert ["has two modes" in alarm for alarm in mixed.attrs["alarms"]] == [True]
    assert TWO_REGIMES.diagnose(EMPTY, [-1, 1, 0.1], seed=1).attrs["alarms"] == []


def test_threads_do_not_change_the_draws():
    runs = [
        TWO_REGIMES.simulate(EMPTY, [-1, 1, 0.1], draws=50, chains=3, seed=1, threads=threads)
        for threads in (1, 3)
    ]
    assert runs[0] == runs[1]
    assert runs[0].sample_stats["edges"].shape == (3, 50)
