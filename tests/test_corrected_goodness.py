"""The goodness of fit that allows for the fitted parameters."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.inference.reestimation import Reestimation
from netdyn.inference.sample import Block, Sample
from tests.test_own_family import Encounters

N = 24
WITHIN = np.arange(N)[:, None] // 20 == np.arange(N) // 20
OFF = ~np.eye(N, dtype=bool)


def within(network):
    return np.nansum(network.to_numpy()[WITHIN & OFF])


def ties(network):
    return network.to_numpy().sum()


def moved(fit, steps):
    """Return the fit with its estimates moved by so many standard errors."""
    table = fit.estimates
    table = table.assign(estimate=table["estimate"] + steps * table["std_error"].fillna(0))
    return nd.InferenceData({"estimates": table}, model=fit.model, data=fit.data, attrs=fit.attrs)


@pytest.mark.parametrize(("blocks", "hidden"), [(1, 0), (1, 1), (3, 1.5)])
def test_the_data_and_the_draws_have_residuals_of_one_size(blocks, hidden):
    """A normal model in which the statistics show the scores through noise of size `hidden`."""
    random, size, draws, entries, repeats = np.random.default_rng(1), 8, 80, 200, 40
    ratios = []
    for _ in range(repeats):
        scores, noise = random.normal(size=(2, blocks, draws, size))
        others = random.normal(size=(blocks, draws, entries)) + scores[..., :1]
        parts = zip(scores + hidden * noise, scores, scores, strict=True)
        blocks_ = tuple(Block(np.arange(size), *part) for part in parts)
        fitted = Reestimation(Sample(np.zeros(size), 0, draws, blocks_, 0), np.zeros(size))
        # At the estimate, the first score of the data is minus the noise of its statistic.
        data = random.normal(size=entries) + hidden * random.normal()
        rows = np.vstack([np.sqrt(blocks) * data, others.sum(axis=0)])
        residuals = fitted.residuals(rows, fitted.derivative(dict(enumerate(others))))
        # The differences between entries are independent of that score.
        residuals -= residuals.mean(axis=1, keepdims=True)
        ratios.append(
            residuals[1:].var(axis=0).mean() / residuals[0].var() / fitted.spread_ratio**2
        )
    assert np.mean(ratios) == pytest.approx(1, abs=4 * np.std(ratios) / np.sqrt(repeats))


def test_sizes_that_grow_with_the_estimating_statistics_are_judged_at_the_datas():
    random, draws = np.random.default_rng(1), 20_000
    statistics = random.normal(size=(draws, 3))
    sizes = random.chisquare(4, draws) * np.exp(statistics[:, 0])
    for observed in (0, 1):
        fitted = Reestimation.of_one_network(np.array([observed, 0, 0]), statistics, statistics)
        critical = stats.chi2.isf([0.05, 0.5], 4) * np.exp(observed)
        assert fitted.p_values(critical, sizes) == pytest.approx([0.05, 0.5], abs=0.015)


@pytest.mark.sample(1)
@pytest.mark.parametrize(
    ("model", "has_missing"),
    [
        (nd.ERGM(terms.Edges()), False),
        (nd.ERGM(terms.Edges()), True),
        (nd.P1(False, False, False), True),
        (Encounters(False), False),
    ],
)
def test_with_independent_ties_it_is_the_test_given_their_number(model, has_missing, monkeypatch):
    for name, value in {"N": N, "OFF": OFF, "WITHIN": WITHIN[OFF]}.items():
        monkeypatch.setattr(f"tests.test_own_family.{name}", value)
    random = np.random.default_rng(1)
    x = (random.random((N, N)) < np.where(WITHIN, 0.33, 0.27)) * OFF * 1.0
    x[has_missing & OFF & (random.random((N, N)) < 0.3)] = np.nan
    seen, draws = OFF & ~np.isnan(x), 1000
    exact = stats.hypergeom(seen.sum(), (seen & WITHIN).sum(), int(x[seen].sum()))
    expected = 2 * stats.norm.sf(abs(x[seen & WITHIN].sum() - exact.mean()) / exact.std())
    fit = model.fit(nd.Network(x), seed=1)
    test = nd.goodness_of_fit(fit, within, draws=draws, seed=1)["within"]
    assert test.corrected_p_value == pytest.approx(expected, abs=4 * 0.5 / np.sqrt(draws))
    assert test.p_value > expected + 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    "method",
    [
        nd.MethodOfMoments(conditional=True),
        nd.MethodOfMoments(conditional=False, fixed={"reciprocity": 2}),
    ],
)
def test_for_an_effects_statistic_it_is_the_score_test(classroom, model, method):
    def popularity(network):
        return (network.to_numpy().sum(axis=0) ** 2).sum()

    fit, draws = model.fit(classroom, method, seed=1), 1000
    expected = nd.score_test(fit, ef.IndegreePopularity(), draws=draws, seed=1).p_value
    test = nd.goodness_of_fit(fit, popularity, draws=draws, seed=1)["popularity"]
    # The draws are the same, so the two differ by counting the tail or taking it as normal.
    error = np.sqrt(expected * (1 - expected) / draws)
    assert test.corrected_p_value == pytest.approx(expected, abs=4 * error + 0.01)


@pytest.mark.slow
def test_periods_are_tested_as_by_the_time_test_at_any_nearby_estimate(classroom):
    fit, draws = nd.SAOM([ef.Density(), ef.Reciprocity()]).fit(classroom, seed=1), 1000
    expected = nd.time_test(fit, draws=draws, seed=1).by_effect.loc["density", "p_value"]
    for own in (fit, moved(fit, [0, 0, 1, 0])):  # as another estimator might give
        tests = nd.goodness_of_fit(own, ties, by_period=True, draws=draws, seed=2)
        first, second = (test.corrected_p_value for test in tests.values())
        assert first == pytest.approx(second, abs=2 / draws)  # since their sum was fitted
        assert stats.norm.isf(first / 2) == pytest.approx(stats.norm.isf(expected / 2), abs=0.35)


def test_it_is_shown_and_repeats_on_any_threads(fit):
    one, two = (nd.goodness_of_fit(fit, draws=200, seed=1, threads=k) for k in (1, 2))
    assert one.summary().equals(two.summary())
    value = one["indegree"].corrected_p_value
    assert "corrected_p_value" in repr(one)
    assert "No corrected" not in repr(one)
    assert f"corrected p = {value:.3g}" in repr(one["indegree"])
    assert f"corrected p = {value:.3f}" in nd.plots.goodness_of_fit(one, "indegree")[0].get_title()
    plt.close("all")


def test_the_print_says_why_there_is_none(fit, classroom):
    statistics = {"ties": lambda x: x.to_numpy().sum(), "indegree": "indegree"}
    result = nd.goodness_of_fit(fit, statistics, draws=100, seed=1)
    assert result.summary()["corrected_p_value"].isna().tolist() == [True, False]
    assert "No corrected p-value for 'ties'. The statistic is constant, or the" in repr(result)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    wave = classroom.wave(1)
    assert "of first order" in repr(nd.goodness_of_fit(nd.P1().fit(wave), draws=20))
    rough = nd.ERGM(terms.Edges(), terms.GWESP(0.3)).fit(wave, "pseudolikelihood", seed=1)
    assert "not by pseudolikelihood" in repr(nd.goodness_of_fit(rough, draws=20, seed=1))
    many = nd.ERGM(terms.Edges(), terms.Mutual(), terms.NodeMix("gender")).fit(wave, seed=1)
    assert "too few draws" in repr(nd.goodness_of_fit(many, draws=20, seed=1))


def test_every_estimator_gives_the_same_test_of_two_groups(waves):
    """The first group's ties against the second's are what the time test compares."""
    groups = [nd.Panel({"x": waves[:2, part, part]}) for part in (slice(16), slice(16, 32))]
    model = nd.SAOM([ef.Density(), ef.Reciprocity()])
    generalised = nd.MethodOfMoments(statistics=[ef.IndegreePopularity()])
    fits = [model.fit(groups, method, seed=1) for method in ("moments", "ml", generalised)]
    expected = nd.time_test(fits[0], draws=1000, seed=1).by_effect.loc["density", "statistic"]
    for fit in fits:
        tests = nd.goodness_of_fit(fit, ties, by_period=True, draws=500, seed=2)
        size = stats.norm.isf(tests["ties, period 1 of group 1"].corrected_p_value / 2)
        assert size == pytest.approx(expected**0.5, abs=0.35)
