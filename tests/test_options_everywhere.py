"""The options that a model carries hold in all that takes a model, and advice can be followed."""

import pickle

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.convergence import a_few, explanation

EFFECTS = [ef.Density(), ef.Reciprocity()]
MODEL = nd.SAOM(EFFECTS, fixed={ef.Reciprocity(): 0.5}, only=["increase", None])
RUN = {"seed": 1, "threads": 1}
SHORT = {"chains": 2, "warmup": 5, "draws": 8}
unfinished = pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")


def panel(seed=1, actors=14):
    """Ties are only made in the first period."""
    rng = np.random.default_rng(seed)
    first, made, changed = (rng.random((actors, actors)) < p for p in (0.2, 0.1, 0.15))
    waves = np.array([first, first | made, (first | made) ^ changed]) * (1 - np.eye(actors))
    return nd.Panel({"friends": waves})


def is_held(fit):
    row = fit.estimates.sel(parameter="reciprocity")
    return bool(row["fixed"]) and row["estimate"] == 0.5


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(panel(), **RUN)


def test_a_plain_list_is_sorted_into_the_functions():
    others = [ef.Creation(ef.Reciprocity()), ef.OutdegreeRate()]
    model = nd.SAOM([others[0], *EFFECTS, others[1]])
    assert model == nd.SAOM(EFFECTS) + others == nd.SAOM(EFFECTS, others[1], others[0])
    assert pickle.loads(pickle.dumps(model)) == model
    with pytest.raises(nd.ModelError, match="twice"):
        nd.SAOM(others, rate=others[1])


def test_the_advice_on_an_ambiguous_effect_can_be_pasted():
    model = nd.Coevolution(a=nd.SAOM(EFFECTS), b=nd.SAOM(EFFECTS))
    for effect in nd.siena.effect("inPopSqrt"), nd.siena.effect("reciPop"):
        with pytest.raises(nd.ModelError) as caught:
            model + effect
        advice = str(caught.value).partition("Say which: ")[2].rstrip(".")
        assert eval(advice, {"model": model, "nd": nd, "ef": ef}) == model + {"a": effect}


def test_a_failure_begins_with_its_cause_or_with_advice():
    symptoms = ["the t-ratio is above 0.1 for 'a'", "the budget of simulations is spent"]
    text = explanation([symptoms[0], "the rate runs away; fix it", symptoms[1]])
    assert text == f"the rate runs away; fix it. Symptoms: {'; '.join(symptoms)}"
    assert explanation(symptoms).startswith("it needs more simulations")
    assert a_few(list("abcdefg"), np.arange(7) > 0) == "'b', 'c', 'd', 'e' and 2 more"


def test_checks_keep_the_options(fit):
    options = {"draws": 200, **RUN}
    assert is_held(fit) and nd.score_test(fit, **options).df == 1
    tested = str(nd.time_test((MODEL + ef.ThreeCycles()).fit(panel(), **RUN), **options))
    assert "three_cycles" in tested and "reciprocity" not in tested
    assert "reciprocity" not in nd.suggest(fit, **options).index


def test_each_period_is_simulated_with_its_own_direction(fit):
    waves = np.array(MODEL.simulate_panel(panel(), fit, seed=1).networks["friends"], int)
    assert np.diff(waves, axis=0).min(axis=(1, 2)).tolist() == [0, -1]


def test_files_keep_the_options(fit, tmp_path):
    model = nd.SAOM(EFFECTS, further_statistics=[ef.ThreeCycles()], fixed={"rate_1": 2})
    model.simulate(panel(), fit, draws=2, checkpoint=tmp_path / "run", **RUN).to_netcdf(
        tmp_path / "run.nc"
    )
    fit.to_netcdf(tmp_path / "fit.nc")
    assert [nd.load(tmp_path / name).model for name in ("run.nc", "fit.nc")] == [model, MODEL]
    with pytest.raises(nd.NetdynError, match="checkpoint"):
        nd.SAOM(EFFECTS).simulate(panel(), fit, draws=2, checkpoint=tmp_path / "run", **RUN)


def test_what_cannot_follow_an_option_says_so():
    further = nd.SAOM(EFFECTS, further_statistics=[ef.ThreeCycles()])
    for method in "ml", "bayes", nd.Bayes(varying=[]):
        with pytest.raises(nd.NetdynWarning, match="further_statistics= has no effect"):
            further.fit([panel(1), panel(2)], method, **RUN)
    for model, message in (further, "further_statistics"), (MODEL, "only="):
        with pytest.raises(nd.ModelError, match=message):
            model.fit(panel().wave(1), nd.Stationary(), **RUN)
    with pytest.raises(nd.ModelError, match="only= for 2 periods"):
        MODEL.fit([panel(1), panel(2)], **RUN)
    with pytest.raises(nd.NetdynWarning, match="fixed= in first_wave"):
        nd.impute(MODEL, panel(), first_wave=MODEL, **RUN)


@pytest.mark.slow
@unfinished
def test_every_estimator_holds_a_fixed_value():
    twice = nd.SAOM(EFFECTS, fixed=MODEL.fixed, only=["increase", None] * 2)
    with pytest.warns(nd.ConvergenceWarning, match="converge: the chains are too short.*Symptoms"):
        assert is_held(twice.fit([panel(1), panel(2)], nd.Bayes(varying=[], **SHORT), **RUN))
    assert is_held(MODEL.fit(panel(), nd.Bayes(**SHORT), **RUN))
    assert is_held(nd.fit_groups(MODEL, [panel()], **RUN)["group 1"])
    static = nd.SAOM(EFFECTS, fixed=MODEL.fixed)
    assert is_held(static.fit(panel().wave(1), nd.Stationary(), **RUN))
    study = nd.simulation_study(MODEL, panel(), [2, 2, -1, 0], replications=1, **RUN)
    assert study.estimates["estimate"].xs("reciprocity", level="parameter").tolist() == [0.5]


@pytest.mark.slow
def test_a_fixed_value_is_the_null_of_a_likelihood_ratio():
    null = MODEL.fit(panel(), "ml", **RUN)
    free = nd.SAOM(EFFECTS, only=MODEL.only).fit(panel(), "ml", **RUN)
    assert is_held(null) and nd.likelihood_ratio_test(null, free, **RUN).df == 1
