"""What a model holds besides its effects: fixed parameters, statistics and directions by period."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef

EFFECTS = [ef.Density(), ef.Reciprocity()]
FREE, HELD = nd.SAOM(EFFECTS), nd.SAOM(EFFECTS, fixed={ef.Reciprocity(): 0.5})


def made_up(down=(0.3, 0.3), n=10):
    generator = np.random.default_rng(1)
    waves = [generator.random((n, n)) < 0.25]
    for chance in down:
        waves.append(waves[-1] ^ (generator.random((n, n)) < np.where(waves[-1], chance, 0.1)))
    return nd.Panel({"ties": np.array(waves, float)})


PANEL = made_up()
LONG = pytest.mark.validation


@pytest.mark.parametrize(
    ("method", "options", "data"),
    [
        (nd.MethodOfMoments, {}, PANEL),
        (nd.Stationary, {"rate": 5}, PANEL.wave(1)),
        pytest.param(nd.MaximumLikelihood, {}, PANEL, marks=LONG),
        pytest.param(nd.Bayes, {}, PANEL, marks=LONG),
        pytest.param(nd.Bayes, {"varying": []}, [PANEL, PANEL], marks=LONG),
    ],
)
def test_every_estimator_holds_it_as_if_it_were_its_own(method, options, data):
    ours = HELD.fit(data, method(**options), seed=1, threads=1)
    own = FREE.fit(data, method(fixed={"reciprocity": 0.5}, **options), seed=1, threads=1)
    assert ours.estimates.equals(own.estimates) and ours.summary().estimate["reciprocity"] == 0.5


def test_a_saved_fit_keeps_it_and_a_score_test_frees_it(tmp_path):
    HELD.fit(PANEL, seed=1, threads=1).to_netcdf(tmp_path / "fit.nc")
    fit = nd.load(tmp_path / "fit.nc")
    own = FREE.fit(PANEL, nd.MethodOfMoments(fixed={"reciprocity": 0.5}), seed=1, threads=1)
    tests = [nd.score_test(one, draws=200, seed=1, threads=1) for one in (fit, own)]
    assert fit.model == HELD != FREE and tests[0].statistic == tests[1].statistic


def test_the_estimator_adds_its_values_and_has_the_last_word():
    model = nd.SAOM(EFFECTS, fixed={"rate_1": 2, "reciprocity": 0.5})
    method = nd.MethodOfMoments(fixed={ef.Reciprocity(): 0, "rate_2": 3})
    estimates = model.fit(PANEL, method, seed=1, threads=1).summary().estimate
    assert estimates.drop("density").tolist() == [2, 3, 0]


def test_a_model_with_further_statistics_is_fitted_by_generalised_moments():
    further = [ef.TransitiveTriplets()]
    ours = nd.SAOM(EFFECTS, further_statistics=further).fit(PANEL, seed=1, threads=1)
    own = FREE.fit(PANEL, nd.MethodOfMoments(statistics=further), seed=1, threads=1)
    assert ours.estimates.equals(own.estimates)


def test_adding_and_removing_effects_keeps_the_other_fixed_values():
    assert (HELD + ef.ThreeCycles()).fixed == HELD.fixed
    assert HELD - ef.Reciprocity() == nd.SAOM([ef.Density()])
    drift = nd.SDE([ef.Feedback()], fixed={"rate_1": 1}) + ef.Intercept()
    assert drift.fixed == {"rate_1": 1}


def test_bad_values_are_refused():
    with pytest.raises(nd.ModelError, match="fixes 'rate_3', which is none of its parameters"):
        nd.SAOM(EFFECTS, fixed={"rate_3": 1}).fit(PANEL)
    with pytest.raises(nd.ModelError, match="finite number"):
        nd.SDE([ef.Intercept()], fixed={ef.Intercept(): np.nan})
    with pytest.raises(nd.ModelError, match="only= for 3 periods, but the data have 2"):
        nd.SAOM(only=["increase", None, None]).parameters(PANEL)
    with pytest.raises(nd.DataError, match="between wave 2 and wave 3"):
        nd.SAOM(EFFECTS, only=[None, "increase"]).fit(PANEL)


@pytest.mark.parametrize(
    ("only", "signs"),
    [(["increase", None], [{0, 1}, {-1, 0, 1}]), (["constant", "decrease"], [{0}, {-1, 0}])],
)
def test_each_period_has_its_own_direction(only, signs):
    simulated = nd.SAOM(only=only).simulate_panel(PANEL, [5, 5], seed=1)
    changes = np.diff(np.array(simulated.networks["ties"]), axis=0)
    assert [set(period.flat) for period in changes] == signs


@LONG
def test_the_likelihood_of_periods_with_their_own_directions_is_that_of_each_alone():
    panel = made_up(down=(0, 0.3))
    both = nd.SAOM(only=["increase", None]).fit(panel, "ml", seed=1, log_likelihood=True)
    waves = np.array(panel.networks["ties"])
    parts = [
        nd.SAOM(only=only).fit(
            nd.Panel({"ties": waves[k : k + 2]}), "ml", seed=1, log_likelihood=True
        )
        for k, only in enumerate(["increase", None])
    ]
    total = sum(part.attrs["log_likelihood"] for part in parts)
    assert both.attrs["log_likelihood"] == pytest.approx(total, abs=0.02)
