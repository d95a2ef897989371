"""Proposals, constraints, two modes, several networks and curved terms, against enumeration."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

import netdyn as nd
from netdyn import samplers as S
from netdyn import terms as T
from netdyn.ergm.bounded_senders import best_density
from netdyn.ergm.layout import Layout
from tests import graphs

EDGES, MATCH = T.Edges(), T.NodeMatch("team")
MODELS = {  # by whether the network is directed: its actors, terms and parameters
    True: (4, [EDGES, T.Mutual(), T.GWESP(0.4), MATCH, T.EdgeCov("near")], [-1, 1, 0.3, 1.2, -0.8]),
    False: (
        5,
        [EDGES, T.GWESP(0.4), T.NodeCov("age"), MATCH, T.EdgeCov("near")],
        [0, 0.5, -0.5, 1.5, -0.4],
    ),
}


def matrix(ties, n, directed):
    x = np.zeros((n, n))
    for tie in ties.split():
        x[int(tie[0]), int(tie[1])] = 1
    return x if directed else x + x.T


def p_value(possible, logs, drawn):
    """Pearson's test of whole graphs, which are rows of cells."""
    places = {graph.astype(np.int8).tobytes(): k for k, graph in enumerate(possible)}
    counts = np.bincount([places[graph.tobytes()] for graph in drawn], minlength=len(possible))
    expected = np.exp(logs - logsumexp(logs)) * len(drawn)
    order = np.argsort(expected)  # rare graphs are pooled with their like
    cells = np.unique(expected[order].cumsum() // 12, return_inverse=True)[1]
    assert cells.max() > 0
    return stats.chisquare(*(np.bincount(cells, v[order]) for v in (counts, expected))).pvalue


def draws(model, data, theta, sampler=None):
    options = {"draws": 3000, "burn_in": 500, "interval": 250, "states": True, "seed": 1}
    states = model.simulate(data, theta, sampler=sampler, **options).states
    return np.hstack([states[name].values.reshape(3000, -1) for name in states])


def follows_enumeration(model, start, directed, theta, keep, sampler=None):
    data, x = graphs.network(start, directed), graphs.every_graph(len(start), directed)
    x = x[keep(x)]
    logs = graphs.statistics(model, x, data) @ theta
    return p_value(x.reshape(len(x), -1), logs, draws(model, data, theta, sampler)) > 1e-4


@pytest.mark.sample(2)
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("is_structural", [False, True])
@pytest.mark.parametrize(
    "sampler",
    [
        S.TieNoTie(follow_model=True),
        S.TieNoTie(0.6, 0.3, follow_model=True),
        0.1 * S.TieNoTie(follow_model=True) + S.MutualOrNull(0.7, follow_model=True),
        0.1 * S.Gibbs() + S.Rewiring("sender") + S.Rewiring("receiver"),
        0.1 * S.Gibbs() + S.Rewiring() + 1 * S.CycleReversal(),
        0.3 * S.Gibbs()
        + 0.3 * S.Inversion(of="row")
        + 0.3 * S.Inversion("metropolis", of="column"),
        0.5 * S.TripletUpdate("metropolis") + 0.3 * S.Inversion("metropolis", of="actor"),
    ],
    ids=repr,
)
def test_proposals_match_enumeration(sampler, is_structural, directed):
    n, terms, theta = MODELS[directed]
    start = is_structural * (11 * matrix("01 12", n, directed) + 10 * matrix("23", n, directed))

    def keep(x):
        return (x[:, start > 0] == start[start > 0] % 10).all(axis=1)

    assert follows_enumeration(nd.ERGM(*terms), start, directed, theta, keep, sampler)


def out(x):
    return x.sum(axis=-1)


def into(x):
    return x.sum(axis=-2)


START = {True: matrix("01 12 20 30 13", 4, True), False: matrix("01 12 02 23 34", 5, False)}
TEAM = np.resize(list("abc"), 5)
SAME = TEAM[:, None] == TEAM
A_TO_B = (TEAM == "a")[:, None] & (TEAM == "b")
CONSTRAINTS = {  # whether directed, the model's options, and which graphs are allowed
    "out-degrees by actor": (
        True,
        {"constraints": nd.DegreeBounds(max_out=[1, 2, None, 1])},
        lambda x, _: (out(x) <= [1, 2, 3, 1]).all(axis=1),
    ),
    "all four bounds": (
        True,
        {"constraints": nd.DegreeBounds(min_out=1, max_out=2, min_in=1, max_in=[2, 1, 3, 1])},
        lambda x, _: (
            (out(x) >= 1) & (out(x) <= 2) & (into(x) >= 1) & (into(x) <= [2, 1, 3, 1])
        ).all(1),
    ),
    "undirected bounds": (
        False,
        {"constraints": nd.DegreeBounds(min_out=1, max_in=[2, 2, 3, 4, 4])},
        lambda x, _: ((out(x) >= 1) & (out(x) <= [2, 2, 3, 4, 4])).all(axis=1),
    ),
    "bounds and density": (
        False,
        {"constraints": nd.DegreeBounds(min_out=1, max_out=3), "fixed_density": True},
        lambda x, y: ((out(x) >= 1) & (out(x) <= 3)).all(axis=1) & (out(x).sum(1) == y.sum()),
    ),
    "out-degrees": (
        True,
        {"constraints": nd.FixedDegrees("sender")},
        lambda x, y: (out(x) == out(y)).all(axis=1),
    ),
    "in-degrees": (
        True,
        {"constraints": nd.FixedDegrees("receiver")},
        lambda x, y: (into(x) == into(y)).all(axis=1),
    ),
    "both degrees": (
        True,
        {"constraints": nd.FixedDegrees()},
        lambda x, y: ((out(x) == out(y)) & (into(x) == into(y))).all(axis=1),
    ),
    "degrees": (False, {"constraints": nd.FixedDegrees()}, lambda x, y: (out(x) == out(y)).all(1)),
    "blocks": (
        False,
        {"constraints": nd.FrozenBlocks(MATCH)},
        lambda x, y: (x == y)[:, SAME].all(axis=1),
    ),
    "a block in one direction": (
        True,
        {"constraints": nd.FrozenBlocks(T.NodeMix("team", cells=[("a", "b")])), "max_degree": 2},
        lambda x, y: (x == y)[:, A_TO_B[:4, :4]].all(axis=1) & (out(x) <= 2).all(axis=1),
    ),
}


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", CONSTRAINTS)
def test_constrained_chains_match_enumeration(name):
    directed, options, allows = CONSTRAINTS[name]
    (_, terms, theta), start = MODELS[directed], START[directed]
    model = nd.ERGM(*terms, **options)
    assert follows_enumeration(model, start, directed, theta, lambda x: allows(x, start))


def test_only_a_reversal_leads_from_one_cycle_to_the_other():
    model = nd.ERGM(T.EdgeCov("w"), constraints=nd.FixedDegrees())
    cycle = matrix("01 12 20", 3, True)
    run = model.simulate(nd.Network(cycle, dyadic={"w": cycle}), [0.3], draws=2000, seed=1)
    assert run.simulated["statistic"].mean() / 3 == pytest.approx(expit(0.9), abs=0.05)


@pytest.mark.parametrize(("of", "axis"), [("row", 1), ("column", 0)])
def test_an_inversion_flips_one_whole_line(of, axis):
    model, sampler = nd.ERGM(EDGES), 1e-12 * S.Gibbs() + S.Inversion("metropolis", of=of)
    options = {"draws": 1, "burn_in": 0, "interval": 1, "states": True, "seed": 1}
    run = model.simulate(np.zeros((5, 5)), [0], sampler=sampler, **options)
    assert sorted(run.states["network"].values[0, 0].sum(axis=axis)) == [0, 0, 0, 0, 4]


def assert_matches(fit, u, agrees, *, is_relative=False):
    estimate, error, loglik = graphs.exact_fit(u, agrees)
    ours = fit.estimates.sel(parameter=~fit.estimates["fixed"])
    np.testing.assert_array_less(np.abs(ours["estimate"] - estimate), 0.2 * error)
    np.testing.assert_allclose(ours["std_error"], error, rtol=0.12)
    loglik += math.log(len(u) / agrees.sum()) if is_relative else 0
    allowed = 0.02 + 4 * fit.attrs["log_likelihood_error"]
    assert fit.attrs["log_likelihood"] == pytest.approx(loglik, abs=allowed)


SIX = matrix("01 12 02 23 34 25 14", 6, False)


@pytest.mark.parametrize(
    ("terms", "options", "allows"),
    [
        (
            [EDGES, T.Triangles()],
            {"constraints": nd.DegreeBounds(min_out=1, max_out=[3, 3, 4, 4, 5, 5])},
            lambda x: ((out(x) >= 1) & (out(x) <= [3, 3, 4, 4, 5, 5])).all(axis=1),
        ),
        (
            [MATCH, T.Triangles()],
            {"constraints": nd.FixedDegrees()},
            lambda x: (out(x) == out(SIX)).all(axis=1),
        ),
        (
            [EDGES, T.Triangles()],
            {"constraints": nd.FrozenBlocks(MATCH)},
            lambda x: (x == SIX)[:, [0, 1, 2], [3, 4, 5]].all(axis=1),
        ),
        (
            [EDGES, T.NodeCov("age")],
            {"constraints": nd.FrozenBlocks(MATCH)},
            lambda x: (x == SIX)[:, [0, 1, 2], [3, 4, 5]].all(axis=1),
        ),
    ],
)
def test_a_constrained_fit_and_its_likelihood_match_enumeration(terms, options, allows):
    model, data, x = (
        nd.ERGM(*terms, **options),
        graphs.network(SIX, False),
        graphs.every_graph(6, False),
    )
    x, is_relative = x[allows(x)], not isinstance(options["constraints"], nd.FrozenBlocks)
    fit = model.fit(data, seed=1)
    u, agrees = graphs.statistics(model, x, data), (x == SIX).all(axis=(1, 2))
    assert_matches(fit, u, agrees, is_relative=is_relative)
    assert ("relative" in repr(fit)) == is_relative


def test_a_term_that_fixed_degrees_settle_is_set_to_zero():
    model = nd.ERGM(EDGES, T.GWDegree(0.5), T.Triangles(), constraints=nd.FixedDegrees())
    with pytest.warns(match=r"'edges', 'gw_degree\(0.5\)' follows from the fixed degrees"):
        fit = model.fit(graphs.network(SIX, False), seed=1)
    assert fit.converged
    assert fit.estimates["fixed"].values.tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: nd.DegreeBounds(max_out=3), "Actor 2 has 4 ties, which is above its bound of 3"),
        (lambda: nd.DegreeBounds(min_in=2), "Actor 5 has 1 ties, which is below"),
        (lambda: nd.DegreeBounds(max_out=[1, 2]), "2 values for 6 actors"),
        (lambda: nd.DegreeBounds(max_out="age"), "whole numbers"),
        (lambda: nd.DegreeBounds(max_out=1.5), "whole number"),
        (nd.DegreeBounds, "needs a bound"),
        (lambda: nd.FixedDegrees("sender"), "directed"),
        (lambda: nd.FrozenBlocks(T.EdgeCov("near")), "structural"),
        (lambda: nd.FrozenBlocks(T.Triangles()), "depends on other ties"),
        (lambda: "bd(maxout=3)", "nd.statnet.model"),
    ],
)
def test_a_constraint_that_does_not_suit_is_refused(make, words):
    with pytest.raises(nd.NetdynError, match=words):
        nd.ERGM(EDGES, constraints=make()).fit(graphs.network(SIX, False))


TWO_MODE = nd.ERGM(EDGES, T.NodeCov("size", "receiver"), T.Cycles(4))
CLUBS = np.array([[1, 1, 0], [1, 1, 1], [0, 0, 1], [1, 0, 0]], float)
SIZE = np.array([2.0, 0, 1])
EVERY_CLUBS = np.array(list(product([0.0, 1], repeat=12))).reshape(-1, 4, 3)


def two_mode_statistics(x):
    shared = (x @ x.transpose(0, 2, 1))[:, *np.triu_indices(x.shape[1], 1)]
    return np.column_stack([out(x).sum(1), into(x) @ SIZE, (shared * (shared - 1) / 2).sum(1)])


def clubs(x):
    return nd.Network(nd.TwoMode(x, covariates={"size": SIZE}))


@pytest.mark.sample(2)
@pytest.mark.parametrize(
    ("constraints", "sampler", "allows"),
    [
        ((), None, lambda x: out(x) >= 0),
        ((), S.Gibbs("cycling"), lambda x: out(x) >= 0),
        ((), S.TripletUpdate() + S.Inversion(), lambda x: out(x) >= 0),
        (
            nd.DegreeBounds(max_in=3, min_out=1),
            S.DyadUpdate("metropolis") + 1 * S.Inversion(of="row") + 1 * S.Inversion(of="column"),
            lambda x: np.hstack([into(x) <= 3, out(x) >= 1]),
        ),
        (nd.FixedDegrees("sender"), None, lambda x: out(x) == out(CLUBS)),
        (nd.FixedDegrees("receiver"), None, lambda x: into(x) == into(CLUBS)),
        (
            nd.FixedDegrees(),
            None,
            lambda x: np.hstack([out(x) == out(CLUBS), into(x) == into(CLUBS)]),
        ),
        (nd.DegreeBounds(max_in=[3, 2, 2]), None, lambda x: into(x) <= [3, 2, 2]),
    ],
)
def test_two_mode_chains_match_enumeration(constraints, sampler, allows):
    x, theta = EVERY_CLUBS[allows(EVERY_CLUBS).all(axis=1)], [-1, 0.5, 0.4]
    model = nd.ERGM(*TWO_MODE.terms, constraints=constraints)
    drawn = draws(model, clubs(CLUBS), theta, sampler)
    assert p_value(x.reshape(len(x), -1), two_mode_statistics(x) @ theta, drawn) > 1e-4


def test_a_two_mode_fit_with_a_missing_tie_matches_enumeration():
    x = CLUBS.copy()
    x[3, 1] = np.nan
    agrees = ((x == EVERY_CLUBS) | np.isnan(x)).all(axis=(1, 2))
    assert_matches(TWO_MODE.fit(clubs(x), seed=1), two_mode_statistics(EVERY_CLUBS), agrees)


def test_a_graph_with_marked_modes_is_fitted_with_two():
    graph = pytest.importorskip("networkx").davis_southern_women_graph()
    fit = nd.ERGM(EDGES).fit(graph)
    assert fit.estimates["estimate"].item() == pytest.approx(math.log(89 / (18 * 14 - 89)))


def several(model, starts):
    """The networks, all their graphs side by side, and those graphs' statistics."""
    data = [graphs.network(x, False) for x in starts]
    every = [graphs.every_graph(len(x), False) for x in starts]
    places = np.indices([len(x) for x in every]).reshape(len(every), -1)
    cells = np.hstack([x.reshape(len(x), -1)[k] for x, k in zip(every, places, strict=True)])
    u = sum(graphs.statistics(model, x, d)[k] for x, d, k in zip(every, data, places, strict=True))
    return data, cells, u


def test_chains_on_several_networks_match_enumeration():
    _, terms, theta = MODELS[False]
    data, cells, u = several(model := nd.ERGM(*terms), [np.zeros((3, 3)), np.zeros((4, 4))])
    assert p_value(cells, u @ theta, draws(model, data, theta)) > 1e-4


@pytest.mark.parametrize("term", [T.Triangles(), T.NodeCov("age")])
def test_a_fit_to_several_networks_matches_enumeration(term):
    starts = [matrix("01 12 02 23", 4, False), matrix("01 14 23 34", 5, False)]
    data, cells, u = several(model := nd.ERGM(EDGES, term), starts)
    agrees = (cells == np.concatenate([x.ravel() for x in starts])).all(axis=1)
    assert_matches(model.fit(data, seed=1), u, agrees)


@pytest.mark.parametrize(
    "constraints", [[], [nd.FrozenBlocks(T.NodeMix("team", cells=[("a", "b")]))]]
)
def test_the_likelihood_of_bounded_senders_matches_enumeration(constraints):
    observed, x = matrix("01 02 12 20 21 30", 4, True), graphs.every_graph(4, True)
    observed[1, 0], observed[3, 2], observed[2, 0], observed[0, 3] = np.nan, np.nan, 11, 10
    bounds = nd.DegreeBounds(max_out=[2, 2, 3, 2], min_out=[0, 1, 0, 0])
    model, data = (
        nd.ERGM(EDGES, T.Mutual(), constraints=[bounds, *constraints]),
        graphs.network(observed),
    )
    is_given = (observed >= 10) | (A_TO_B[:4, :4] & bool(constraints))
    x = x[(x == observed % 10)[:, is_given].all(axis=1)]
    x = x[((out(x) <= [2, 2, 3, 2]) & (out(x) >= [0, 1, 0, 0])).all(axis=1)]
    agrees, u = (
        ((x == observed % 10) | np.isnan(observed)).all(axis=(1, 2)),
        graphs.statistics(model, x, data),
    )
    estimate, _, loglik = graphs.exact_fit(u[:, :1], agrees)
    exact = estimate.item(), loglik + math.log(len(x) / agrees.sum())
    assert best_density(Layout(model, data)) == pytest.approx(exact, abs=0.01)
    assert_matches(model.fit(data, seed=1), u, agrees, is_relative=True)
