"""One network as the equilibrium of an actor-oriented model."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.errors import DataError, ModelError

N = 20


def made_up(directed=True, seed=0, codes=False):
    rng = np.random.default_rng(seed)
    team = np.arange(N) % 2
    x = (rng.random((N, N)) < np.where(team[:, None] == team, 0.3, 0.1)) * 1.0
    if codes:
        x[0, 1:6], x[2, 3:12], x[4, 5] = np.nan, 10, 11
    x = x * (1 - np.eye(N)) if directed else np.triu(x, 1) + np.triu(x, 1).T
    return nd.Network(x, directed, covariates={"team": team})


def columns(fit):
    return (
        fit.estimates[name].values[~fit.estimates["fixed"].values]
        for name in ("estimate", "std_error")
    )


# By rule: the log odds of a tie in equilibrium, if its utility to each of its ends is u.
LOG_ODDS = {
    "pair_unilateral": lambda u: u,
    "pair_confirmed": lambda u: special.logit(special.expit(u) ** 2),
    "pair_joint": lambda u: 2 * u,
}


@pytest.mark.parametrize("agreement", LOG_ODDS)
def test_independent_pairs_give_the_observed_odds(agreement):
    network = made_up(directed=False, codes=True)
    fit = nd.SAOM([ef.Density(), ef.Same("team")], agreement=agreement).fit(
        network, nd.Stationary(2), seed=1
    )
    x, team = network.to_numpy(), network.covariates["team"]
    free = np.isin(x, (0, 1)) & ~np.eye(N, dtype=bool)
    other, same = (
        optimize.brentq(lambda u, s=share: LOG_ODDS[agreement](u) - special.logit(s), -9, 9)
        for share in (x[free & ((team[:, None] == team) == alike)].mean() for alike in (0, 1))
    )
    estimate, error = columns(fit)
    assert fit.attrs["converged"]
    assert (abs(estimate - [other, same - other]) < 0.15 * error).all()


@pytest.mark.slow
def test_it_is_the_ergm_where_that_is_the_equilibrium():
    """A pair that meets adds its two utilities, which makes the process a Gibbs sampler."""
    network = made_up(directed=False)
    model = nd.SAOM(
        [ef.Density(), ef.Same("team"), nd.siena.effect("transTriads")], agreement="pair_joint"
    )
    estimate, error = columns(model.fit(network, nd.Stationary(2.5), seed=1))
    ergm = nd.ERGM(terms.Edges(), terms.NodeMatch("team"), terms.Triangles())
    expected, its_error = columns(ergm.fit(network, nd.MaximumLikelihood(precision=2), seed=1))
    assert (abs(2 * estimate - expected) < 0.2 * its_error).all()
    np.testing.assert_allclose(2 * error, its_error, rtol=0.2)


def test_two_modes_have_the_exact_equilibrium():
    """An actor with k of m ties is in equilibrium with weight C(m, k) exp(2 b k) Z(k).

    Z(k) is the sum of its options' weights, by detailed balance.
    """
    m, rng = 6, np.random.default_rng(0)
    table = pd.DataFrame((rng.random((40, m)) < 0.3) * 1, columns=list("abcdef"))
    k = np.arange(m + 1)

    def moments(b):
        weights = (
            special.comb(m, k) * np.exp(2 * b * k) * (1 + (m - k) * np.exp(b) + k * np.exp(-b))
        )
        return np.average(k, weights=weights), np.cov(k, aweights=weights, ddof=0)

    exact = optimize.brentq(lambda b: moments(b)[0] - table.values.sum() / 40, -3, 3)
    slope = (moments(exact + 1e-5)[0] - moments(exact - 1e-5)[0]) / 2e-5
    (estimate,), (error,) = columns(
        nd.SAOM([ef.Density()]).fit(nd.TwoMode(table), nd.Stationary(20), seed=1)
    )
    assert abs(estimate - exact) < 0.15 * error
    assert error == pytest.approx(np.sqrt(moments(exact)[1] / 40) / slope, rel=0.2)


MODEL = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Alter("team")])


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(made_up(codes=True), nd.Stationary(rate=20), seed=1)


def test_it_is_the_fit_to_two_equal_waves_with_a_fixed_rate(fit):
    panel = nd.Panel({"x": [fit.data] * 2}, covariates=fit.data.covariates)
    expected = MODEL.fit(panel, nd.MethodOfMoments(fixed={"rate_1": 20}), seed=1)
    assert fit.attrs["converged"]
    assert fit.estimates["fixed"].values.tolist() == [True, False, False, False]
    np.testing.assert_array_equal(fit.estimates["estimate"], expected.estimates["estimate"])


def test_checks_and_simulations_work_on_the_fit(fit):
    assert nd.score_test(fit, ef.Same("team"), seed=1).p_value < 0.01
    assert nd.score_test(fit, ef.ThreeCycles() * ef.Ego("team"), seed=1).p_value > 1e-4
    assert nd.goodness_of_fit(fit, seed=1, draws=200) is not None
    table, slope = nd.selection_table(fit, "team"), fit.estimates["estimate"].values[-1]
    np.testing.assert_allclose(table, [[-slope / 2, slope / 2]] * 2)
    run = MODEL.simulate(fit.data, fit, seed=1, states=True)
    gaps = run.simulated["statistic"].values[0, :, 1:] - MODEL.statistics(fit.data).values[1:]
    assert (abs(gaps.mean(axis=0)) < 0.2 * gaps.std(axis=0)).all()
    made = MODEL.simulate_panel(fit.data, fit, seed=1)
    assert isinstance(made, nd.Network)
    np.testing.assert_array_equal(made.to_numpy() % 10, run.states["network"][0, 0, 0])


def two_mode():
    table = pd.DataFrame((np.random.default_rng(0).random((15, 4)) < 0.4) * 1, columns=list("abcd"))
    return nd.TwoMode(table, covariates=pd.DataFrame({"team": [1, 2, 2, 5]}, list("abcd")))


@pytest.mark.sample(1)
@pytest.mark.parametrize(
    "data",
    [made_up(False), two_mode(), [made_up(), made_up(seed=1)]],
    ids=["one", "modes", "groups"],
)
def test_files_and_checkpoints_keep_the_data(data, tmp_path):
    model, options = (
        nd.SAOM([ef.Density(), ef.Alter("team")]),
        {"seed": 1, "checkpoint": tmp_path / "c"},
    )
    first, again = (model.fit(data, nd.Stationary(10), **options) for _ in "12")
    np.testing.assert_array_equal(first.estimates["estimate"], again.estimates["estimate"])
    first.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert type(loaded.data) is type(data)
    tests = [nd.score_test(f, ef.OutdegreeActivity(), draws=200, seed=1) for f in (first, loaded)]
    assert tests[0].p_value == tests[1].p_value


def test_the_budget_allows_for_the_ministeps_of_the_rate():
    network = nd.Network(made_up().to_numpy()[:6, :6])
    options = nd.Stationary(rate=100, fixed={ef.Reciprocity(): 0.5}, max_draws=1000, precision=5)
    with pytest.warns(nd.ConvergenceWarning, match="budget"):
        fit = nd.SAOM([ef.Density(), ef.Reciprocity()]).fit(network, options, seed=1)
    assert fit.attrs["simulations"] >= 1000


@pytest.mark.parametrize(("agreement", "rate"), [("confirmed", 50), ("pair_joint", 10**0.5)])
def test_the_default_rate_suits_the_rule(agreement, rate):
    ring = nd.Undirected(np.roll(np.eye(7), 1, 0) + np.roll(np.eye(7), -1, 0))
    fit = nd.SAOM([ef.Density()], agreement=agreement).fit(ring, "stationary", seed=1)
    assert fit.attrs["converged"]
    assert fit.estimates["estimate"].values[0] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (nd.SAOM(rate=[ef.OutdegreeRate()]), "OutdegreeRate.*stationary"),
        (nd.SAOM(gratification=[ef.Creation(ef.Reciprocity())]), "Creation.*stationary"),
        (nd.SAOM(gratification=[ef.Maintenance(ef.Reciprocity())]), "Maintenance.*stationary"),
        (nd.SAOM([ef.Density()], only="increase"), "only='increase' has no equilibrium"),
        (nd.Coevolution(a=nd.SAOM(), b=nd.SAOM()), "the data are one network"),
    ],
)
def test_what_needs_a_change_is_refused_by_name(model, words):
    with pytest.raises(ModelError, match=words):
        model.fit(made_up(), nd.Stationary())


def test_data_and_method_must_suit_each_other(fit, classroom):
    for method in ("moments", "ml", "bayes"):
        with pytest.raises(DataError, match=r"nd\.Stationary"):
            MODEL.fit(made_up(), method)
    with pytest.raises(DataError, match=r"not a Panel.*panel\.wave"):
        MODEL.fit(classroom, nd.Stationary())
    with pytest.raises(DataError, match="needs a Panel"):
        nd.sample_paths(MODEL, fit.data, fit)
    with pytest.raises(ModelError, match=r"Stationary\(rate="):
        MODEL.fit(made_up(), nd.Stationary(fixed={"rate_1": 3}))
    with pytest.raises(ModelError, match=r"OutdegreeRate.*stationary"):
        nd.score_test(fit, ef.OutdegreeRate())
    with pytest.raises(ModelError, match="rate"):
        nd.Stationary(rate=0)
