"""What makes ML and Bayes need fewer sweeps: control variates, and overrelaxed rates."""

import numpy as np
import pytest
from scipy import stats

from netdyn.inference.chains import error_of_mean
from netdyn.inference.likelihood import ScoreSample, _pool
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Streams
from netdyn.saom.fitting.bayes import overrelaxed_gamma
from netdyn.saom.paths.chains import PathChains
from tests.exact import Z_LIMIT
from tests.test_paths import BRIDGES


def draws_of(name, moves):
    bridge, streams = BRIDGES[name](), Streams(1)
    process = bridge.case.model._process(bridge.panel)
    chains = PathChains(process, 4, streams, moves)
    with process.workers(Run(streams, 1, False)) as workers:
        return chains.run(workers, np.array(bridge.case.theta, float), 4000, 1)


@pytest.mark.parametrize(
    ("name", "moves"),
    [
        ("4 actors", None),
        ("4 actors", {"pair": 0.3, "single": 2}),
        ("actors must change", None),
        ("such rates, with missing ties", None),
        ("constraints", None),
        ("behaviour missing", None),
    ],
)
def test_control_variates_have_mean_zero_and_the_covariance_that_they_state(name, moves):
    (controls,) = draws_of(name, moves).controls
    values, variances = controls[..., 0], controls[..., 1]
    first, second = np.triu_indices(values.shape[2], 1)
    series = np.dstack([values, values**2 - variances, values[..., first] * values[..., second]])
    assert (variances.mean(axis=(0, 1)) > 0.1).all()
    assert (np.abs(series.mean(axis=(0, 1))) < Z_LIMIT * error_of_mean(series)).all()


def test_control_variates_follow_the_length_of_the_path():
    draws = draws_of("4 actors", None)
    lengths, values = draws.steps.ravel(), draws.controls[0][..., 0].sum(axis=2).ravel()
    assert np.corrcoef(lengths, values)[0, 1] > 0.5


def test_control_variates_steady_the_estimate_and_its_error_as_much_as_is_reported():
    # The score has mean 0 and variance 5, of which a control variate explains 4.
    generator, pools = np.random.default_rng(1), []
    for _ in range(300):
        control, rest = generator.standard_normal((2, 4, 250, 1))
        blocks = ((np.arange(1), 2 * control + rest),)
        controls = (np.stack([control, np.ones_like(control)], axis=-1),)
        pools.append(_pool([ScoreSample(np.zeros(1), blocks, controls, np.array([[9.0]]), ())]))
    targets, errors, reported, noise = (
        np.array([getattr(pool, name)[0] for pool in pools])
        for name in ("target", "std_error", "mc_error", "std_error_noise")
    )
    exact = 1 / 4 / np.sqrt(1000)
    assert abs(targets.mean()) < Z_LIMIT * exact / np.sqrt(300)
    assert abs(errors.mean() - 0.5) < Z_LIMIT * errors.std() / np.sqrt(300)
    within = Z_LIMIT / np.sqrt(2 * 300)
    np.testing.assert_allclose([targets.std(), reported.mean()], exact, rtol=within)
    np.testing.assert_allclose(errors.std() / 0.5, noise.mean(), rtol=within)


@pytest.mark.parametrize("shape", [0.5, 3, 400, 1e9])
def test_an_overrelaxed_step_keeps_the_gamma_distribution_and_changes_sides(shape):
    generator = np.random.default_rng(1)
    old = generator.gamma(shape, size=(200, 50))
    new = np.array([overrelaxed_gamma(row, np.full(50, shape), generator) for row in old])
    assert stats.kstest(new.ravel(), stats.gamma(shape).cdf).pvalue > 1e-4
    assert stats.spearmanr(old.ravel(), new.ravel()).statistic < -0.6


def test_an_overrelaxed_rate_comes_back_from_far_out():
    generator, values = np.random.default_rng(1), np.array([1e-200, 1e6])
    for _ in range(100):
        values = overrelaxed_gamma(values, np.full(2, 100.0), generator)
    assert (np.abs(values - 100) < 60).all()
