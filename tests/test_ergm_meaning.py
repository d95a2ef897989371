"""Change statistics, tie probabilities, marginal effects and sandwich errors."""

import math
import warnings
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, softmax

import netdyn as nd
from benchmarks import statnet_peer
from netdyn import terms as T
from netdyn.families import Streams, fit_result
from tests.graphs import definition, every_graph, network

SANDWICH = nd.Pseudolikelihood(std_errors="sandwich")
ARCS = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0]], float)
LINKS = nx.to_numpy_array(nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4)]))


def given(model, data, theta, covariance=None):
    """A fit that has these parameters."""
    theta = np.array(theta, float)
    matrix = np.eye(theta.size) if covariance is None else covariance
    matrix = np.where(np.isinf(theta) | np.isinf(theta)[:, None], np.nan, matrix)
    columns = {"estimate": theta, "covariance": matrix, "fixed": np.isinf(theta)}
    labels = model.parameters(data)
    return fit_result(model, data, labels, columns, Streams(1), title="given", method="ml")


def random_network(n, density, seed, directed=False):
    x = np.random.default_rng(seed).random((n, n)) < density
    x = x & ~np.eye(n, dtype=bool) if directed else np.triu(x, 1) | np.triu(x, 1).T
    return network(1.0 * x, directed)


def with_cells(x, cells, directed):
    x = x.copy()
    for (i, j), code in cells.items():
        x[i, j] = code
        if not directed:
            x[j, i] = code
    return x


def toggled_statistics(model, data, i, j):
    rows = []
    for value in (1, 0):
        cells = {(i, j): value}
        x = with_cells(data.to_numpy(), cells, data.directed or data.second_mode is not None)
        rows.append(model.statistics(data.replace(adjacency=x)))
    return rows[0] - rows[1]


def two_modes():
    x = 1.0 * (np.random.default_rng(3).random((4, 5)) < 0.5)
    return nd.Network(nd.TwoMode(pd.DataFrame(x, list("abcd"), list("vwxyz"))))


@pytest.mark.parametrize(
    ("data", "terms"),
    [
        (random_network(5, 0.5, 1, True), [T.Mutual(), T.GWESP(0.4), T.NodeMix("team")]),
        (random_network(6, 0.6, 2), [T.Edges(), T.GWESP(0.4, curved=True), T.AbsDiff("age")]),
        (two_modes(), [T.Edges(), T.Cycles(4)]),
    ],
)
def test_change_statistics_are_differences_of_statistics(data, terms):
    model = nd.ERGM(*terms)
    found = model.change_statistics(data)
    assert found.dims == ("parameter", "ego", "alter")
    assert found["parameter"].values.tolist() == model.statistics(data).index.tolist()
    for i, j in np.ndindex(found.shape[1:]):
        if i == j and data.second_mode is None:
            assert found[:, i, j].isnull().all()
        else:
            assert found[:, i, j].values == pytest.approx(toggled_statistics(model, data, i, j))
    pairs = [(found["ego"].values[i], found["alter"].values[j]) for i, j in ((3, 1), (0, 2))]
    assert (model.change_statistics(data, pairs).values == found.values[:, [3, 0], [1, 2]]).all()


def test_several_networks_are_numbered_and_keep_the_order_of_the_pairs():
    model = nd.ERGM(T.Edges(), T.Triangles())
    both = [network(LINKS, False), random_network(7, 0.5, 1)]
    assert model.change_statistics(both).sizes == {"parameter": 2, "pair": 10 + 21}
    pairs = [(2, 6, 1), (1, 1, 3), (2, 0, 4), (1, 0, 1)]
    found = model.change_statistics(both, pairs)
    table = nd.tie_probabilities(given(model, both, [-1, 0.5]), pairs)
    assert list(table[["network", "ego", "alter"]].itertuples(index=False)) == pairs
    for row, (k, i, j) in enumerate(pairs):
        change = toggled_statistics(model, both[k - 1], i, j)
        assert found[:, row].values == pytest.approx(change)
        assert table["probability"][row] == pytest.approx(expit(change @ [-1, 0.5]))
        assert table["observed"][row] == both[k - 1].to_numpy()[i, j]


def distribution(model, data, theta, allowed=None):
    """All graphs of the data's actors, and their probabilities."""
    x, coded = every_graph(data.n_actors, data.directed), data.to_numpy()
    u = np.hstack([definition(term, x, data) for term in model.terms])
    kept = ((x == coded % 10) | ~(coded >= 10)).all(axis=(1, 2))
    kept &= True if allowed is None else allowed(x)
    theta = np.array(theta, float)
    for k in np.flatnonzero(np.isinf(theta)):
        signed = np.sign(theta[k]) * u[:, k]
        kept &= signed == signed[kept].max()
    return x, softmax(np.where(kept, u @ np.where(np.isinf(theta), 0, theta), -np.inf)), u


def enumerated(model, data, theta, allowed, conditional):
    x, weights, _ = distribution(model, data, theta, allowed)
    ends = (permutations if data.directed else combinations)(range(data.n_actors), 2)
    ego, alter = np.array(list(ends)).T
    if not conditional:
        return weights @ x[:, ego, alter]
    coded, numbers = data.to_numpy(), np.arange(len(x))
    posterior = weights * ((x == coded % 10) | np.isnan(coded)).all(axis=(1, 2))
    bits = 1 << np.arange(ego.size)[:, None]
    present, absent = weights[numbers | bits], weights[numbers & ~bits]
    return present / np.maximum(present + absent, 1e-300) @ posterior / posterior.sum()


def out_degrees_within(low, high):
    return lambda x: ((x.sum(axis=2) >= low) & (x.sum(axis=2) <= high)).all(axis=1)


CLOSURE = T.Edges(), T.Triangles()
GAPS = {(0, 1): np.nan, (2, 3): 11, (3, 0): 10, (1, 3): np.nan}
FROZEN = nd.FrozenBlocks(T.NodeMatch("team"))
CASES = {
    "independent": (ARCS, GAPS, [T.Edges(), T.EdgeCov("near")], [-0.5, 0.7], {}, None),
    "dyads": (ARCS, GAPS, [T.Edges(), T.Mutual(), T.EdgeCov("near")], [-1, 1.5, 0.7], {}, None),
    "no mutual": (np.triu(ARCS), {}, [T.Edges(), T.Mutual()], [0.3, -math.inf], {}, None),
    "directed": (ARCS, {}, [T.Edges(), T.Mutual(), T.GWESP(0.5)], [-1, 0.8, 0.5], {}, None),
    "missing": (LINKS, GAPS, CLOSURE, [-0.6, 0.7], {}, None),
    "forbidden": (LINKS, {}, [*CLOSURE, T.NodeMatch("team")], [-0.5, 0.6, -math.inf], {}, None),
    "forced": (
        LINKS,
        {(0, 3): 1, (1, 4): np.nan},
        [*CLOSURE, T.NodeMatch("team")],
        [-0.5, 0.3, math.inf],
        {},
        None,
    ),
    "no triangles": (LINKS, {(0, 1): 0}, CLOSURE, [0.3, -math.inf], {}, None),
    "bounds": (
        LINKS,
        {},
        CLOSURE,
        [-0.3, 0.6],
        {"constraints": nd.DegreeBounds(min_out=1, max_out=3)},
        out_degrees_within(1, 3),
    ),
    "frozen": (
        LINKS,
        {(0, 3): 1},
        CLOSURE,
        [-0.5, 0.6],
        {"constraints": FROZEN},
        lambda x: (x[:, 0, 3] == 1) & (x[:, 1, 4] == 0),
    ),
}


@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize("name", CASES)
def test_tie_probabilities_are_those_of_all_graphs(name, conditional):
    x, cells, terms, theta, options, allowed = CASES[name]
    directed = len(x) == 4
    model, data = nd.ERGM(*terms, **options), network(with_cells(x, cells, directed), directed)
    table = nd.tie_probabilities(given(model, data, theta), conditional=conditional, seed=1)
    expected = enumerated(model, data, theta, allowed, conditional)
    is_exact = name in ("independent", "dyads", "no mutual")
    is_exact |= conditional and name not in ("missing", "forced")
    if is_exact:
        assert not table["mc_error"].any()
    assert table["mc_error"].max() < 0.03
    assert (abs(table["probability"] - expected) <= 5 * table["mc_error"] + 1e-12).all()
    assert np.array_equal(table["observed"], data.to_numpy()[table.ego, table.alter] % 10, True)


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({"fixed_density": True}, lambda x: x.sum(axis=(1, 2)) == 10),
        ({"constraints": nd.FixedDegrees()}, out_degrees_within(*[LINKS.sum(axis=1)] * 2)),
    ],
)
def test_a_fixed_number_of_ties_leaves_only_unconditional_probabilities(options, allowed):
    model, data = nd.ERGM(T.Triangles(), **options), network(LINKS, False)
    fit = given(model, data, [0.8])
    table = nd.tie_probabilities(fit, conditional=False, seed=1)
    expected = enumerated(model, data, [0.8], allowed, False)
    assert (abs(table["probability"] - expected) <= 5 * table["mc_error"] + 1e-12).all()
    for call in (nd.tie_probabilities, nd.marginal_effects):
        with pytest.raises(nd.ModelError, match="the other ties determine each tie"):
            call(fit)


def test_missing_ties_can_be_chosen_and_a_seed_gives_one_result():
    data = network(with_cells(LINKS, GAPS, False), False)
    fit = given(nd.ERGM(*CLOSURE), data, [-0.6, 0.7])
    one, two = (nd.tie_probabilities(fit, "missing", draws=30, seed=1, threads=k) for k in (1, 2))
    assert one.equals(two) and list(zip(one.ego, one.alter, strict=True)) == [(0, 1), (1, 3)]
    assert nd.tie_probabilities(fit, one, draws=30, seed=1).equals(one)
    complete = given(fit.model, network(LINKS, False), [-0.6, 0.7])
    assert nd.tie_probabilities(complete, "missing").empty


def test_a_curved_term_has_the_probabilities_of_its_decay():
    data = random_network(9, 0.4, 1)
    curved = given(nd.ERGM(T.Edges(), T.GWESP(0.1, curved=True)), data, [-1, 0.4, 0.9])
    plain = given(nd.ERGM(T.Edges(), T.GWESP(0.9)), data, [-1, 0.4])
    pd.testing.assert_frame_equal(nd.tie_probabilities(curved), nd.tie_probabilities(plain))


@pytest.mark.parametrize("conditional", [True, False])
def test_p1_without_actor_effects_has_the_probabilities_of_its_ergm(conditional):
    data = nd.Network(with_cells(nd.datasets.sampson().to_numpy(), GAPS, True))
    fits = nd.P1(sender=False, receiver=False).fit(data), nd.ERGM(T.Edges(), T.Mutual()).fit(data)
    tables = [nd.tie_probabilities(fit, conditional=conditional) for fit in fits]
    pd.testing.assert_frame_equal(*tables, atol=1e-7)


def test_unconditional_probabilities_of_p1_are_its_fitted_ties():
    fit = nd.P1().fit(nd.datasets.sampson())
    table = nd.tie_probabilities(fit, conditional=False)
    expected = nd.p1.fitted(fit).to_numpy()[~np.eye(18, dtype=bool)]
    assert table["probability"].to_numpy() == pytest.approx(expected)
    assert nd.tie_probabilities(fit)["probability"].between(0, 1).all()


@pytest.mark.parametrize("data", [random_network(7, 0.4, 1), two_modes()])
def test_residuals_of_an_ergm_are_given_the_other_ties(data):
    model = nd.ERGM(T.Edges(), T.Cycles(4))
    fit = given(model, data, [-0.4, 0.2])
    chances = expit(model.change_statistics(data).values.T @ [-0.4, 0.2]).T
    expected = np.nan_to_num(data.to_numpy() - chances)
    assert nd.p1.residuals(fit).to_numpy() == pytest.approx(expected)
    assert len(nd.plots.residuals(fit).get_xticks()) == expected.shape[1]


def numerical_gradient(function, theta, step=1e-5):
    steps = step * np.eye(len(theta))
    return np.transpose([(function(theta + h) - function(theta - h)) / (2 * step) for h in steps])


def some_covariance(size):
    root = np.random.default_rng(1).normal(size=(size, size + 3))
    return root @ root.T / 50


def test_marginal_effects_and_their_errors_agree_with_finite_differences():
    data = random_network(12, 0.3, 4)
    team, age, near = T.NodeFactor("team"), T.AbsDiff("age"), T.EdgeCov("near")
    model = nd.ERGM(T.Edges(), team, age, age * team * near, T.GWESP(0.5, curved=True), age * age)
    theta = np.array([-1, 0.3, -0.2, 0.4, -0.3, 0.2, 0.5, 0.7, -0.1])
    covariance, upper = some_covariance(9), np.triu_indices(12, 1)

    def values(*terms):
        return nd.ERGM(*terms).change_statistics(data).values[:, *upper]

    b, c, a, w = values(team, age, near)

    def effects(theta):
        g = values(T.GWESP(theta[7]))[0]

        def chances(shift):
            b_, c_, a_, g_ = np.array([b, c, a, g]) + shift[:, None]
            rows = [1 + 0 * a, b_, c_, a_, a_ * b_ * w, a_ * c_ * w, g_, 0 * a, a_**2]
            return expit(theta @ rows)

        slopes = numerical_gradient(chances, np.zeros(4), 1e-4)
        return np.array([slopes[w == level].mean(axis=0) for level in np.unique(w)]).T

    fit = given(model, data, theta, covariance)
    table = nd.marginal_effects(fit, by="near")
    labels = [model.parameters(data)[k] for k in (1, 2, 3, 6)]
    assert table.index.tolist() == [(x, level) for x in labels for level in np.unique(w)]
    for name, error, function in (
        ("effect", "std_error", lambda t: effects(t).ravel()),
        ("difference", "difference_error", lambda t: (effects(t) - effects(t)[:, :1]).ravel()),
    ):
        gradient = numerical_gradient(function, theta, 1e-3)
        assert table[name].to_numpy() == pytest.approx(function(theta), abs=1e-7)
        expected = np.sqrt(np.diag(gradient @ covariance @ gradient.T))
        assert table[error].to_numpy() == pytest.approx(expected, abs=1e-5)
    sums = (table["effect"] * table["pairs"]).groupby("parameter", sort=False).sum()
    assert nd.marginal_effects(fit)["effect"].to_numpy() == pytest.approx(sums / 66)


def test_marginal_effects_leave_out_the_ties_that_cannot_change():
    x = with_cells(LINKS, {(2, 3): 11}, False)
    model = nd.ERGM(T.Edges(), T.Offset(T.Triangles(), 0.6), T.NodeMatch("team"), max_degree=3)
    fit = given(model, network(x, False), [-0.5, 0.6, -math.inf])
    chances = nd.tie_probabilities(fit).query("0 < probability < 1")
    table, p = nd.marginal_effects(fit), chances["probability"]
    assert table.index.tolist() == ["triangles"] and table["pairs"].tolist() == [len(p)] == [6]
    assert table["effect"].iloc[0] == pytest.approx(0.6 * (p * (1 - p)).mean())
    within = nd.marginal_effects(fit, by="team").loc["triangles"]
    assert within.index.tolist() == ["a, b", "a, c", "b, c"]
    chosen = nd.marginal_effects(fit, [(2, 0)])
    assert chosen["effect"].iloc[0] == pytest.approx(within["effect"]["a, c"])


def test_marginal_effects_average_over_the_missing_ties():
    model, data = nd.ERGM(*CLOSURE), network(with_cells(LINKS, {(1, 3): np.nan}, False), False)
    chance = nd.tie_probabilities(given(model, data, [-1, 0.7]), "missing")["probability"][0]
    ends = [network(with_cells(LINKS, {(1, 3): tie}, False), False) for tie in (0, 1)]
    low, high = (nd.marginal_effects(given(model, x, [-1, 0.7]))["effect"].iloc[0] for x in ends)
    found = nd.marginal_effects(given(model, data, [-1, 0.7]), draws=400, seed=1)["effect"].iloc[0]
    assert found == pytest.approx(low + chance * (high - low), abs=0.12 * abs(high - low))


def test_a_separable_model_is_explained_period_by_period():
    waves = [random_network(9, 0.35, seed).to_numpy() for seed in (1, 2, 3)]
    panel = nd.Panel({"talk": nd.Undirected(waves)}, covariates={"age": np.arange(9) % 4 * 0.7})
    age, upper = T.AbsDiff("age"), np.triu_indices(9, 1)
    model = nd.TERGM(formation=nd.ERGM(T.Edges(), age, age * age), persistence=nd.ERGM(*CLOSURE))
    fit = given(model, panel, [-1, 0.4, -0.2, 0.3, 0.5])
    gap = abs(np.subtract.outer(*[np.arange(9) % 4 * 0.7] * 2))[upper]
    table, effects = nd.tie_probabilities(fit), nd.marginal_effects(fit, by="period")["effect"]
    assert model.change_statistics(panel, [(2, 0, 1)])["period"] == 2 and len(effects) == 4
    for period in (1, 2):
        lasting, was_tied = waves[period - 1] * waves[period], waves[period - 1][upper] == 1
        forming = -1 + 0.4 * gap - 0.2 * gap**2
        p = expit(np.where(was_tied, 0.3 + 0.5 * (lasting @ lasting)[upper], forming))
        assert table["probability"][table["period"] == period].to_numpy() == pytest.approx(p)
        slopes = (0.4 - 0.4 * gap) * p * (1 - p), 0.5 * p * (1 - p)
        expected = slopes[0][~was_tied].mean(), slopes[1][was_tied].mean()
        assert effects.xs(period, level="period").to_numpy() == pytest.approx(expected)
    with pytest.raises(nd.ModelError, match="period 3, which the fit does not explain"):
        nd.tie_probabilities(fit, [(3, 0, 1)])


@pytest.mark.sample(1)
@pytest.mark.parametrize("most", [None, 3])
def test_sandwich_errors_have_the_exact_variance_of_the_score(most):
    x = nx.to_numpy_array(nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (4, 5)]))
    model, data = nd.ERGM(*CLOSURE, max_degree=most), network(x, False)
    fit = model.fit(data, nd.Pseudolikelihood(std_errors="sandwich", draws=3000), seed=1)
    theta = fit.estimates["estimate"].values
    graphs, weights, u = distribution(model, data, theta, out_degrees_within(0, most or 5))
    numbers, bits = np.arange(len(u)), 1 << np.arange(15)[:, None]
    changes, is_free = u[numbers | bits] - u[numbers & ~bits], weights[numbers ^ bits] > 0
    p = expit(changes @ theta)
    scores = np.einsum("kg,kgp->gp", is_free * ((numbers & bits > 0) - p), changes)
    own = (graphs == x).all(axis=(1, 2)).argmax()
    assert scores[own] == pytest.approx(0, abs=1e-7) and weights @ scores == pytest.approx(0)
    inverse = np.linalg.inv((changes[:, own].T * (is_free * p * (1 - p))[:, own]) @ changes[:, own])
    squares = (scores @ inverse) ** 2
    error = np.sqrt(weights @ (squares - weights @ squares) ** 2 / 3000)
    assert (abs(fit.estimates["std_error"] ** 2 - weights @ squares) < 4.5 * error).all()


def test_the_score_of_a_curved_term_is_the_gradient_of_the_pseudolikelihood():
    from netdyn.ergm.conditionals import Conditionals

    data, theta = random_network(9, 0.4, 1), np.array([-1, 0.4, 0.9])
    model, upper = nd.ERGM(T.Edges(), T.GWESP(0.5, curved=True)), np.triu_indices(9, 1)

    def log_pseudolikelihood(theta):
        table = nd.tie_probabilities(given(model, data, theta))
        return np.log(abs(1 - table["observed"] - table["probability"])).sum()

    graph = Conditionals(model.bind(data).layout, theta).load(data.adjacency.ties)
    score = graph.score(upper[0] * 9 + upper[1], 0)
    assert score[:-1] == pytest.approx(numerical_gradient(log_pseudolikelihood, theta))


def test_sandwich_errors_change_nothing_else_and_repeat_with_the_seed():
    model, data = nd.ERGM(T.Edges(), T.Mutual()), nd.datasets.sampson()
    plain = model.fit(data, "pseudolikelihood")
    one, two = (model.fit(data, SANDWICH, seed=1, threads=k) for k in (1, 2))
    assert one == two and "sandwich errors, from 500" in str(one) and "sandwich" in str(plain)
    assert (one.estimates["estimate"] == plain.estimates["estimate"]).all()
    # With two parameters for three kinds of dyad, the estimate is that of maximum likelihood.
    exact = model.fit(data).estimates["std_error"].values
    assert one.estimates["std_error"].values == pytest.approx(exact, rel=0.13)
    assert plain.estimates["std_error"].values[1] < 0.75 * exact[1]
    edges = nd.ERGM(T.Edges())
    assert edges.fit(data, SANDWICH, seed=1) == edges.fit(data, "pseudolikelihood", seed=1)


def test_sandwich_errors_under_a_fixed_density_are_near_those_of_maximum_likelihood():
    model, data = nd.ERGM(T.Mutual(), fixed_density=True), nd.datasets.sampson()
    error = model.fit(data, SANDWICH, seed=1).estimates["std_error"].item()
    exact = nd.ERGM(T.Edges(), T.Mutual()).fit(data).estimates["std_error"].values[1]
    assert error == pytest.approx(exact, rel=0.15)


def test_two_modes_are_grouped_by_the_mode_that_has_the_covariate():
    data = two_modes().replace(covariates={"old": [0, 1, 1, 1]})
    fit = given(nd.ERGM(T.Edges(), T.Cycles(4)), data, [-0.4, 0.2])
    table, p = nd.marginal_effects(fit, by="old"), nd.tie_probabilities(fit)["probability"][:5]
    assert table["pairs"].tolist() == [5, 15]
    assert table["effect"].iloc[0] == pytest.approx(0.2 * (p * (1 - p)).mean())


def test_a_term_of_the_user_and_sufficient_statistics_serve():
    class Triangles(T.Term):
        def statistic(self, state):
            return np.trace(state.x @ state.x @ state.x) / 6

    data = network(LINKS, False)
    fits = [given(nd.ERGM(T.Edges(), x), data, [-1, 0.5]) for x in (Triangles(), T.Triangles())]
    for call in (nd.tie_probabilities, nd.marginal_effects):
        assert call(fits[0]).to_numpy() == pytest.approx(call(fits[1]).to_numpy())
    fit = nd.ERGM(T.Edges()).fit(nd.SufficientStatistics([4], actors=5, directed=False))
    table = nd.tie_probabilities(fit, conditional=False)
    assert table["probability"].to_numpy() == pytest.approx(0.4) and table["observed"].isna().all()
    with pytest.raises(nd.ModelError, match="not only its statistics"):
        nd.tie_probabilities(fit)


def test_a_degenerate_estimate_gets_no_sandwich_errors():
    graph = nx.connected_caveman_graph(6, 5)
    with pytest.warns(nd.DegeneracyWarning, match="degenerate at this estimate"):
        fit = nd.ERGM(*CLOSURE).fit(nd.Network(graph), SANDWICH, seed=1)
    assert fit.estimates["std_error"].isnull().all() and "WARNING" in str(fit)
    assert nd.marginal_effects(fit)["std_error"].isnull().all()


def test_bad_arguments_are_refused(fit):
    data = network(LINKS, False)
    model = nd.ERGM(*CLOSURE)
    ergm = given(model, data, [-1, 0.5])
    large = nd.Network(nx.empty_graph(200_000))
    holed = network(with_cells(LINKS, GAPS, False), False)
    fixed = nd.ERGM(T.Triangles(), constraints=nd.FixedDegrees())
    counts = nd.Network(nd.Valued(2 * LINKS), False)
    poisson = nd.ERGM(T.Edges(), reference="Poisson")
    for call, message in [
        (lambda: nd.tie_probabilities(poisson.fit(counts)), "for binary ties"),
        (lambda: nd.marginal_effects(poisson.fit(counts)), "for binary ties"),
        (lambda: poisson.change_statistics(counts), "for binary ties"),
        (lambda: nd.tie_probabilities(fit), "SAOM offers no tie probabilities"),
        (lambda: nd.marginal_effects(fit), "nd.effect_sizes"),
        (lambda: nd.tie_probabilities(model), "needs a result of model.fit"),
        (lambda: nd.tie_probabilities(ergm, [(0, 9)]), "unknown alter 9"),
        (lambda: nd.tie_probabilities(ergm, [(2, 2)]), "2 with itself"),
        (lambda: nd.tie_probabilities(ergm, (0, 1)), r"a list of \(ego, alter\)"),
        (lambda: nd.tie_probabilities(ergm, draws=1), "draws must be"),
        (lambda: nd.marginal_effects(ergm, by="taem"), "Did you mean 'team'"),
        (lambda: nd.marginal_effects(ergm, by=T.Triangles()), "only reads covariates"),
        (lambda: nd.marginal_effects(ergm, []), "None of these ties can change"),
        (lambda: model.change_statistics(large), "GiB of memory"),
        (lambda: nd.tie_probabilities(given(model, large, [-1, 0])), "GiB of memory"),
        (lambda: nd.marginal_effects(given(model, large, [-1, 0])), "too many"),
        (lambda: nd.Pseudolikelihood(std_errors="robust"), "'logistic', 'sandwich'"),
        (lambda: nd.Pseudolikelihood(draws=100), "only with std_errors='sandwich'"),
        (lambda: model.fit(holed, SANDWICH), "without missing ties"),
        (lambda: fixed.fit(random_network(12, 0.3, 1), SANDWICH), "ignores fixed degrees"),
    ]:
        with pytest.raises(nd.ModelError, match=message):
            call()
    assert model.change_statistics(large, [(5, 199_999)]).values.tolist() == [[1], [0]]


@pytest.mark.validation
def test_sandwich_intervals_cover_better_than_those_of_the_regression():
    model, theta = nd.ERGM(T.Edges(), T.NodeMatch("team"), T.GWESP(0.25)), [-3.6, 0.8, 0.7]
    template, covered = random_network(50, 0.07, 1), []
    sandwich = nd.Pseudolikelihood(std_errors="sandwich", draws=200)
    for seed in range(300):
        data = model.simulate_network(template, theta, seed=seed)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nd.DegeneracyWarning)
            fits = [
                model.fit(data, x, seed=seed, threads=1) for x in ("pseudolikelihood", sandwich)
            ]
        tables = [fit.estimates for fit in fits]
        covered.append([abs(t["estimate"] - theta) < 1.96 * t["std_error"] for t in tables])
    plain, robust = np.mean(covered, axis=0)
    print("coverage", plain, robust)
    assert (abs(robust - 0.95) < 4 * math.sqrt(0.95 * 0.05 / 300)).all() and plain[2] < robust[2]


@pytest.mark.validation
def test_probabilities_and_sandwich_errors_agree_with_statnet():
    if not statnet_peer.version():
        pytest.skip("statnet is not installed")
    data = nd.datasets.sampson()
    script = [
        "library(ergm); set.seed(1)",
        f"y <- network(matrix(c({', '.join(map(str, data.to_numpy().T.ravel()))}), 18))",
        'control <- control.ergm(MPLE.covariance.method="Godambe",',
        "  MPLE.covariance.samplesize=2000)",
        "fit <- ergm(y ~ edges + mutual + gwesp(0.5, fixed=TRUE),",
        '  estimate="MPLE", control=control)',
        *statnet_peer.printed(
            estimate="coef(fit)",
            error="sqrt(diag(vcov(fit)))",
            conditional='predict(fit, output="matrix")',
            unconditional='predict(fit, conditional=FALSE, nsim=2000, output="matrix")',
        ),
    ]
    theirs = statnet_peer.run("\n".join(script), 300)
    model = nd.ERGM(T.Edges(), T.Mutual(), T.GWESP(0.5))
    fit = model.fit(data, nd.Pseudolikelihood(std_errors="sandwich", draws=2000), seed=1)
    print(fit.estimates["std_error"].values, theirs["error"])
    assert fit.estimates["estimate"].values == pytest.approx(theirs["estimate"], abs=1e-5)
    assert fit.estimates["std_error"].values == pytest.approx(theirs["error"], rel=0.1)
    for name, tolerance in (("conditional", 1e-5), ("unconditional", 0.045)):
        table = nd.tie_probabilities(fit, conditional=name == "conditional", draws=2000, seed=1)
        expected = theirs[name].reshape(18, 18).T[~np.eye(18, dtype=bool)]
        print(name, abs(table["probability"] - expected).max())
        assert table["probability"].to_numpy() == pytest.approx(expected, abs=tolerance)
