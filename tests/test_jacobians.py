"""Conditional simulation, the regression estimator, and the options of Robbins-Monro."""

import pickle
import warnings

import numpy as np
import pytest

import netdyn as nd
from examples import schweinberger_snijders_2007 as paper
from netdyn import effects as ef
from netdyn.inference.equations import Equations
from tests.exact import P_LIMIT, Z_LIMIT, Space, derivative, fit_of_states, z_of_mean
from tests.test_exact import X3, basic, degree, mutual, over_actors

SPACE, THETA = Space(3), np.array([1.5, 0.4, -0.6, 0.9])
PANEL = nd.Panel({"x": [X3, 1 - np.eye(3) - X3 * (np.arange(3) > 0)[:, None]]})
DISTANCE = np.abs(SPACE.x - X3).sum(axis=(1, 2))
MODEL = nd.SAOM([ef.Density(), ef.Reciprocity()], rate=[ef.ExponentialDegreeRate()])
BASICS = nd.SAOM([ef.Density(), ef.Reciprocity()])


def at_first_passage(effects):
    """The distribution of the first state at the observed distance, which is 5."""
    rates = SPACE.network(
        lambda x, z: np.exp(effects[0] * x.sum(axis=2)),
        lambda x, z, i: effects[1] * degree(x, z, i) + effects[2] * mutual(x, z, i),
    ).toarray()
    jumps, going = rates / rates.sum(axis=1, keepdims=True), DISTANCE < 5
    visits = np.linalg.inv(np.eye(SPACE.size) - jumps * going[:, None])[SPACE.index(X3)]
    return visits * ~going


def conditional_mean(effects):
    by_degree = np.abs(SPACE.x - X3).sum(axis=2) @ X3.sum(axis=1)
    statistics = [by_degree, over_actors(degree, SPACE.x), over_actors(mutual, SPACE.x)]
    return statistics @ at_first_passage(effects)


def test_conditional_simulations_stop_at_the_first_passage():
    result = MODEL.simulate(PANEL, THETA, draws=10_000, seed=1, states=True, conditional=True)
    states = SPACE.index(result.states["x"].values[0, :, 0])
    assert (result.simulated["statistic"][0, :, 0] == 5).all()
    assert fit_of_states(states, at_first_passage(THETA[1:])) > P_LIMIT
    assert fit_of_states(states, at_first_passage(THETA[1:] + [0, 0.5, 0])) < P_LIMIT


@pytest.mark.sample(2)
@pytest.mark.parametrize("estimator", ["covariance", "D0", "DI", "DII", "DIII", "regression"])
def test_each_conditional_jacobian_has_its_exact_mean(estimator):
    effects, options = THETA[1:], {"estimator": estimator, "draws": 600, "conditional": True}
    exact = derivative(conditional_mean, effects)
    if estimator in ("D0", "regression"):  # the regression's bias is of the order 0.1 squared
        options["epsilon"] = 0.1
    if estimator == "D0":
        shifted = [conditional_mean(effects + shift) for shift in np.eye(3) * 0.1]
        exact = (shifted - conditional_mean(effects)).T / 0.1
    samples = [MODEL.jacobian(PANEL, THETA, seed=seed, threads=1, **options) for seed in range(30)]
    assert list(samples[0].columns) == list(samples[0].index) == MODEL.parameters(PANEL)[1:]
    assert z_of_mean(np.array(samples), exact) < 5.5  # Student's t on 29 degrees of freedom
    assert z_of_mean(np.array(samples), 0) > 8


def test_the_regression_gives_the_exact_derivative_by_the_rate_too():
    case = basic(X3)
    options = {"estimator": "regression", "epsilon": 0.1, "draws": 1000, "threads": 1}
    samples = [case.model.jacobian(case.panel, case.theta, seed=s, **options) for s in range(30)]
    assert z_of_mean(np.array(samples), derivative(case.mean, np.array(case.theta))) < 5.5


def test_the_regression_keeps_a_small_rate_positive():
    slopes = BASICS.jacobian(PANEL, [0.05, 0, 0], estimator="regression", epsilon=0.3, seed=1)
    assert slopes.iloc[0, 0] == pytest.approx(2, abs=1.2)  # 3 actors change in 2 of 3 ministeps


def test_the_regression_gives_like_standard_errors(classroom):
    usual, other = (
        BASICS.fit(classroom, nd.MethodOfMoments(jacobian=name), seed=1).estimates
        for name in ("covariance", "regression")
    )
    np.testing.assert_array_equal(other["estimate"][2:], usual["estimate"][2:])
    np.testing.assert_allclose(other["std_error"], usual["std_error"], rtol=0.3)
    assert (other["std_error"][2:] != usual["std_error"][2:]).all()


def test_conditioning_is_refused_where_it_has_no_meaning(classroom):
    both = nd.Coevolution(friendship=BASICS, effort=nd.SAOM(ef.LinearShape()))
    with pytest.raises(nd.ModelError, match="several dependent variables"):
        both.jacobian(classroom, np.ones(7), conditional=True)
    with pytest.raises(nd.ModelError, match="observed once"):
        BASICS.simulate(classroom.wave(1), [5, -1, 1], conditional=True)
    with pytest.raises(nd.ModelError, match="only rates"):
        nd.SAOM().jacobian(classroom, [1, 1], conditional=True)
    with pytest.raises(nd.SimulationError, match="out of reach"):
        BASICS.simulate(classroom, [1, 1, -1, 1], conditional=True, max_steps=5)


@pytest.mark.usefixtures("real_data")
def test_the_standard_errors_of_section_4_2_come_back():
    errors = paper.students_study(2).std_errors("DII").mean(axis=0)
    noise = np.array(paper.TABLE_5[1000][paper.USABLE.index("DII")]) / np.sqrt(2)
    assert (np.abs(errors - paper.MEAN_ERRORS) < Z_LIMIT * noise).all()


def robbins_monro(**options):
    return nd.MethodOfMoments(algorithm="robbins-monro", **options)


def first_pass(classroom, monkeypatch, **options):
    """The sizes of the samples up to phase 3, and the steps of the parameters."""
    sizes, points, draw = [], [], Equations.draw

    def recording(self, theta, size, *others):
        if len(sizes) > 3 and sizes[-1] > 1:
            raise KeyboardInterrupt
        sizes.append(size)
        points.append(theta)
        return draw(self, theta, size, *others)

    with monkeypatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fit is interrupted
        patch.setattr(Equations, "draw", recording)
        BASICS.fit(classroom, robbins_monro(**options), seed=1, threads=1)
    return sizes, np.diff(points[3:-1], axis=0)


def test_the_phases_have_the_lengths_and_the_gain_that_are_asked_for(classroom, monkeypatch):
    lengths = {"phase1_draws": 40, "phase2_draws": 300, "phase3_draws": 123}
    sizes, steps = first_pass(classroom, monkeypatch, subphases=1, **lengths)
    assert sizes[:3] == [40] * 3 and sizes[-1] == 123 and 300 < sizes.count(1) <= 500
    sizes, shorter = first_pass(classroom, monkeypatch, subphases=2, gain=0.05, **lengths)
    assert 300 + 756 < sizes.count(1) <= 300 + 756 + 400
    np.testing.assert_allclose(shorter[0], steps[0] / 4)


def test_other_phases_find_the_same_estimate(classroom):
    usual = BASICS.fit(classroom, seed=1).estimates
    other = BASICS.fit(classroom, robbins_monro(gain=0.1, subphases=5, phase3_draws=700), seed=1)
    assert other.simulated.sizes["draw"] == 700
    error = np.hypot(usual["mc_error"], other.estimates["mc_error"])
    assert (abs(other.estimates["estimate"] - usual["estimate"]) < 4.5 * error).all()


def test_a_stationary_fit_takes_the_phases_too():
    method = nd.Stationary(5, algorithm="robbins-monro", subphases=3, phase3_draws=650)
    fit = BASICS.fit(nd.datasets.classroom().wave(1), pickle.loads(pickle.dumps(method)), seed=1)
    assert fit.simulated.sizes["draw"] == 650


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nd.MethodOfMoments(gain=0.1), "Only algorithm='robbins-monro' takes gain="),
        (lambda: nd.Stationary(subphases=2), "takes subphases="),
        (lambda: robbins_monro(gain=0), "gain"),
        (lambda: robbins_monro(subphases=50), "subphases is too large"),
        (lambda: robbins_monro(phase2_draws=2.5), "phase2_draws"),
        (lambda: BASICS.fit(nd.datasets.classroom(), robbins_monro(phase3_draws=2)), "too few"),
    ],
)
def test_bad_phases_are_refused(make, message):
    with pytest.raises(nd.ModelError, match=message):
        make()
