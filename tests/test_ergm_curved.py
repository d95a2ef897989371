"""Curved terms and infinite levels, against enumeration and plain maximisation."""

import math

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_expit, logsumexp

import netdyn as nd
from netdyn import terms as T
from tests import graphs

EVERY = graphs.every_graph(6, False)
# The number of ties, and of actors with degrees 1 to 5, with how many graphs have each such row.
DEGREES = EVERY.sum(axis=2)
ROWS = np.column_stack([DEGREES.sum(1) / 2, *((k == DEGREES).sum(1) for k in range(1, 6))])
DISTINCT, TIMES = np.unique(ROWS, axis=0, return_counts=True)
MODEL = nd.ERGM(T.Edges(), T.GWDegree(1, curved=True))


def coefficients(theta):
    edges, weight, decay = theta
    return np.append(edges, weight * np.exp(decay) * (1 - (1 - np.exp(-decay)) ** np.arange(1, 6)))


def probabilities(theta):
    logs = ROWS @ coefficients(theta)
    return np.exp(logs - logsumexp(logs))


def sample(theta, count):
    """Enough small networks to identify a decay, with a likelihood that can be enumerated."""
    return np.random.default_rng(0).choice(len(EVERY), count, p=probabilities(theta))


def exact_fit(agreeing):
    """`agreeing` has for each network the graphs that agree with it."""

    def loss(theta):
        eta = coefficients(theta)
        seen = sum(logsumexp(ROWS[graphs] @ eta) for graphs in agreeing)
        return len(agreeing) * logsumexp(DISTINCT @ eta, b=TIMES) - seen

    best = minimize(loss, [0, 1, 0.5], bounds=[(None, None), (None, None), (0, 9)], tol=1e-13)
    return best.x, -best.fun


def standard_errors(theta, count):
    steps = 1e-5 * np.eye(3)
    gradient = np.array([coefficients(theta + h) - coefficients(theta - h) for h in steps]) / 2e-5
    covariance = np.cov(ROWS.T, aweights=probabilities(theta), bias=True)
    return np.sqrt(np.diag(np.linalg.inv(count * gradient @ covariance @ gradient.T)))


@pytest.mark.slow
@pytest.mark.parametrize("has_missing", [False, True])
def test_a_curved_fit_matches_enumeration(has_missing):
    drawn = sample([-1, 2, 0.5], 100)
    matrices, agreeing = EVERY[drawn], [[k] for k in drawn]
    for number in range(0, 100, 10) if has_missing else ():
        matrices[number, 0, 1] = matrices[number, 1, 0] = np.nan
        agreeing[number].append(drawn[number] ^ 1)
    fit = MODEL.fit([nd.Network(x, False) for x in matrices], seed=1)
    estimate, loglik = exact_fit(agreeing)
    error = standard_errors(estimate, 100)
    assert list(fit.summary().index) == ["edges", "gw_degree", "gw_degree(decay)"]
    np.testing.assert_array_less(np.abs(fit.estimates["estimate"] - estimate), 0.2 * error)
    np.testing.assert_allclose(fit.estimates["std_error"], error, rtol=0.12)
    allowed = 0.03 + 4 * fit.attrs["log_likelihood_error"]
    assert fit.attrs["log_likelihood"] == pytest.approx(loglik, abs=allowed)


@pytest.mark.slow
def test_a_decay_that_would_be_negative_is_set_to_zero():
    drawn = sample([0, -1.5, -0.3], 60)
    estimate = exact_fit([[k] for k in drawn])[0]
    assert estimate[2] == 0
    with pytest.warns(match=r"'gw_degree\(decay\)' falls to 0"):
        fit = MODEL.fit([nd.Network(x, False) for x in EVERY[drawn]], seed=1)
    table = fit.summary()
    assert fit.converged
    assert table["estimate"].iloc[2] == 0
    assert ((table["estimate"] - estimate).abs() < 0.2 * table["std_error"])[:2].all()


def test_a_curved_term_simulates_and_fits_as_the_fixed_one_at_its_decay():
    data, options = nd.datasets.classroom().wave(3), {"draws": 5, "interval": 200, "burn_in": 0}
    curved, fixed = (nd.ERGM(T.Edges(), T.GWESP(0.3, curved=c)) for c in (True, False))
    runs = [
        model.simulate(data, theta, seed=1, **options).simulated["statistic"][..., :2].values
        for model, theta in ((curved, [-3, 0.5, 0.3]), (fixed, [-3, 0.5]))
    ]
    np.testing.assert_allclose(*runs)
    first = curved.fit(data, nd.Pseudolikelihood(fixed={"gwesp(decay)": 0.3})).summary()
    second = fixed.fit(data, "pseudolikelihood").summary()
    np.testing.assert_allclose(*(t[["estimate", "std_error"]][:2] for t in (first, second)))


def test_the_curved_pseudolikelihood_matches_a_plain_maximisation():
    x = EVERY[sample([-1, 2, 0.5], 100)]
    i, j = np.triu_indices(6, 1)
    ties = x[:, i, j]
    others = [x.sum(axis=2)[:, end] - ties for end in (i, j)]

    def loss(theta):
        odds = theta[0] + theta[1] * sum((1 - np.exp(-theta[2])) ** d for d in others)
        return -log_expit(odds * (2 * ties - 1)).sum()

    best = minimize(loss, [0, 1, 0.5], tol=1e-10)
    fit = MODEL.fit([nd.Network(y, False) for y in x], "pseudolikelihood")
    np.testing.assert_allclose(fit.estimates["estimate"], best.x, atol=1e-3)
    assert fit.attrs["log_pseudolikelihood"] == pytest.approx(-best.fun)


def test_the_counts_beyond_a_cutoff_are_not_lost():
    model = nd.ERGM(T.Degrees(T.Geometric(1, curved=True, cutoff=2)), T.Edges())
    star = np.zeros((9, 9))
    star[0, 1:5] = star[1:5, 0] = 1
    assert model.statistics(nd.Network(star, False)).to_dict() == {
        "degree(1)": 4,
        "degree(2)": 0,
        "degree(3)": 0,
        "degree(4)": 1,
        "edges": 4,
    }


@pytest.mark.parametrize("theta", [[0, 1, -0.1], [0, math.inf, 1]])
def test_a_curved_term_needs_finite_values_and_a_decay_of_at_least_zero(theta):
    with pytest.raises(nd.ModelError, match="finite value"):
        MODEL.simulate(nd.Network(EVERY[9], False), theta)


def teams(ties):
    x = np.zeros((6, 6))
    for tie in ties.split():
        x[int(tie[0]), int(tie[1])] = 1
    return graphs.network(x + x.T, False)  # its teams are 0 and 3, 1 and 4, and 2 and 5


@pytest.mark.parametrize("further", [[], [T.Triangles()]])
def test_levels_without_ties_or_with_all_are_infinite_and_the_rest_is_fitted(further):
    data = teams("03 01 13 12 24 45")
    model = nd.ERGM(T.Edges(), *further, T.NodeMatch("team", by_level=True))
    with pytest.warns(nd.NetdynWarning) as caught:
        fit = model.fit(data, seed=1)
    assert "'node_match(team, b)', 'node_match(team, c)'" in str(caught[0].message)
    assert fit.estimates["estimate"][-3:].values.tolist() == [math.inf, -math.inf, -math.inf]
    x = EVERY[(EVERY[:, [0, 1, 2], [3, 4, 5]] == [1, 0, 0]).all(axis=1)]
    u = graphs.statistics(model, x, data)[:, :-3]
    estimate, error, loglik = graphs.exact_fit(u, (x == data.to_numpy()).all(axis=(1, 2)))
    np.testing.assert_array_less(np.abs(fit.estimates["estimate"][:-3] - estimate), 0.2 * error)
    allowed = 0.02 + 4 * fit.attrs["log_likelihood_error"]
    assert fit.attrs["log_likelihood"] == pytest.approx(loglik, abs=allowed)
    assert "set to -inf" in repr(fit)


def test_a_count_that_no_actor_has_is_infinite():
    data = teams("03 01 13 12 24")
    with pytest.warns(match=r"'degree\(4\)' is as small"):
        fit = nd.ERGM(T.Edges(), T.Degrees(T.Exactly([1, 4]))).fit(data, seed=1)
    kept = ROWS[:, 4] == 0
    agrees = (data.to_numpy() == EVERY).all(axis=(1, 2))[kept]
    estimate, error, _ = graphs.exact_fit(ROWS[kept, :2], agrees)
    np.testing.assert_array_less(np.abs(fit.estimates["estimate"][:2] - estimate), 0.2 * error)


@pytest.mark.parametrize(
    ("term", "ties", "baseline"),
    [
        (T.NodeFactor("team"), "12 45 14", r"node_factor\(team, a\)"),
        (T.NodeMix("team", levels=["a", "b"]), "01 12 25 02", None),
        (T.NodeMix("team"), "01 12 02 45", r"node_mix\(team, a - a\)"),
    ],
)
@pytest.mark.filterwarnings("ignore:The statistic of")
def test_an_empty_baseline_is_named(term, ties, baseline):
    model = nd.ERGM(T.Edges(), term)
    if baseline is None:  # the ties of team c are part of it
        assert model.fit(teams(ties)).converged
        return
    with pytest.raises(nd.ModelError, match=f"The baseline '{baseline}' has no ties"):
        model.fit(teams(ties))


def test_an_offset_is_a_fixed_parameter():
    data, age = teams("03 01 13 12 24 45"), T.NodeCov("age")
    fit = nd.ERGM(T.Edges(), T.Offset(age, 0.5)).fit(data)
    same = nd.ERGM(T.Edges(), age).fit(data, nd.MaximumLikelihood(fixed={age: 0.5}))
    assert fit.summary().equals(same.summary())
    run = fit.model.simulate(data, {"edges": 0}, draws=2, seed=1)
    assert run.simulated["theta"].values.tolist() == [0, 0.5]


def test_the_log_likelihood_can_be_skipped():
    model, data = nd.ERGM(T.Edges(), T.GWESP(0.2)), nd.datasets.classroom().wave(3)
    fits = [model.fit(data, nd.MaximumLikelihood(log_likelihood=w), seed=1) for w in (None, False)]
    assert fits[0].summary().equals(fits[1].summary())
    assert ["aic" in fit.attrs for fit in fits] == [True, False]
    assert fits[1].attrs["steps"] < fits[0].attrs["steps"]
