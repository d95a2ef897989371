"""Control variates: their mean is 0, their covariance is right, and they bias nothing."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.controls import Controls, Regression
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Streams
from netdyn.saom.model.process import Stopping
from tests import test_kinds
from tests.exact import Z_LIMIT, z_of_mean


def coevolution():
    random = np.random.default_rng(1)
    x, z = random.random((2, 12, 12)) < 0.2, random.integers(1, 5, (12, 2))
    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Similarity("z")], ef.OutdegreeRate()),
        z=nd.SAOM([ef.LinearShape(), ef.AverageAlter()]),
    )
    panel = nd.Panel({"x": x}, behaviors={"z": z}, presence={0: [(1, 1.5)]})
    return model, panel, [3, 2, 0.3, -1, 1, 0.5, 0.2, 0.4]


def of_kind(name):
    make, *arguments = test_kinds.CASES[name]
    case = make(*arguments)
    return case.model, case.panel, case.theta


@pytest.mark.parametrize("distance", [None, 4])
@pytest.mark.parametrize(
    "name", ["coevolution", "confirmed", "pair_joint", "more nodes than actors"]
)
def test_their_mean_is_zero_and_their_covariance_the_known_one(name, distance):
    model, panel, theta = coevolution() if name == "coevolution" else of_kind(name)
    process, draws = model._process(panel), 20_000
    stopping = Stopping([10**5], "", distance and [distance])
    with process.workers(Run(Streams(1), 1, False)) as workers:
        (run,) = process.run(workers, np.array(theta, float), 1, 0, draws, stopping, False, True)
    values, known = run.controls.values, run.controls.covariance / draws
    assert z_of_mean(values, 0) < Z_LIMIT
    assert z_of_mean(values[:, :, None] * values[:, None, :], known) < Z_LIMIT + 1
    residuals = run.scores - Regression(run.controls).fitted(run.scores)
    assert np.ptp(residuals, axis=0).max() < 1e-6


def test_the_adjusted_mean_has_no_bias_where_least_squares_has():
    random, adjusted, plain = np.random.default_rng(1), [], []
    for _ in range(4000):
        controls = random.exponential(size=(20, 2)) - 1
        variables = (controls**2).sum(axis=1, keepdims=True) - 2
        regression = Regression(Controls(controls, 20 * np.eye(2), 2))
        adjusted.append(regression.adjusted(variables).mean())
        plain.append(np.linalg.lstsq(np.c_[np.ones(20), controls], variables)[0][0, 0])
    assert z_of_mean(np.array(adjusted), 0) < Z_LIMIT < z_of_mean(np.array(plain), 0)


def test_the_covariance_has_no_bias_with_many_controls():
    random, variances = np.random.default_rng(1), []
    for _ in range(2000):
        controls = random.normal(size=(50, 10))
        variable = controls[:, :1] + random.normal(size=(50, 1))
        regression = Regression(Controls(controls, 50 * np.eye(10), 10))
        variances.append(regression.covariance(variable - variable.mean()).item())
    assert z_of_mean(np.array(variances), 2) < Z_LIMIT


@pytest.mark.parametrize("rate", [1e-12, 1e-6, 1e-3])
def test_a_variable_that_is_held_still_by_a_tiny_rate_changes_no_estimate(rate, classroom):
    """That is how RSiena's users make a network the mere setting of a behaviour."""
    wave = classroom.networks["friendship"][0]
    panel = classroom.replace(networks={"friendship": [wave] * 3})
    effort = nd.SAOM([ef.LinearShape(), ef.QuadraticShape()])
    still = nd.SAOM(fixed={"rate_1": rate, "rate_2": rate})
    both = nd.Coevolution(friendship=still, effort=effort).fit(panel, seed=1)
    alone = effort.fit(panel, nd.MethodOfMoments(conditional=False), seed=1).summary()
    gaps = both.summary()["estimate"].to_numpy()[2:] - alone["estimate"]
    # Each has a Monte Carlo error below 0.05 standard errors.
    assert both.converged and (gaps.abs() < 0.25 * alone["std_error"]).all()
