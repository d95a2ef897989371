"""The progress bar, and the functions of ArviZ that do not apply."""

import re

import arviz as az
import numpy as np
import pytest
import xarray as xr

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.inference.progress import Progress

CLASS = nd.datasets.classroom()


@pytest.fixture
def shares(monkeypatch):
    """The shares that bars show, of the total with which they were made, as a widget does."""
    from tqdm import tqdm

    seen = []

    class Recording(tqdm):
        def __init__(self, **options):
            self.first_total = options["total"]
            super().__init__(**options, mininterval=0)

        def display(self, *args, **options):
            seen.append(self.n / self.first_total)

    monkeypatch.setattr("tqdm.auto.tqdm", Recording)
    return seen


def test_the_bar_of_a_fit_grows_and_is_full_only_at_the_end(shares):
    nd.SAOM([ef.Density()]).fit(CLASS, seed=1, progress=True)
    assert shares == sorted(shares) and shares[-1] == 1
    assert shares[0] < max(shares[:-2]) <= 0.85


def test_a_call_with_several_runs_fills_one_bar_once(shares):
    fit = nd.SAOM([ef.Density()]).fit(CLASS, seed=1, progress=False)
    nd.counterfactual(fit, {"none": {"density": -3}}, "outdegree", draws=100, progress=True)
    assert shares == sorted(shares) and max(shares[:-2]) <= 0.85 and shares[-1] == 1


def test_a_run_that_outlasts_every_forecast_does_not_fill_the_bar(shares):
    progress = Progress(True)
    for _ in range(100):
        progress.expect("checking", 1000)
        progress.advance(1500)
    assert shares == sorted(shares) and shares[-20] < shares[-1] <= 0.85
    progress.close()


def test_a_known_number_of_simulations_moves_evenly_and_an_error_leaves_the_bar_unfilled(shares):
    progress = Progress(True)
    with pytest.raises(KeyboardInterrupt):
        try:
            for number in progress.counted("simulating", 10):
                if number == 4:
                    raise KeyboardInterrupt
        finally:
            progress.close()
    assert shares[-1] == pytest.approx(0.4, abs=0.01)


@pytest.fixture(scope="module")
def fit():
    return nd.ERGM(terms.Edges(), terms.NodeMatch("gender")).fit(CLASS.wave(1))


ADVICE = {
    "loo": "nd.compare",
    "waic": "nd.compare",
    "plot_ppc": "nd.goodness_of_fit",
    "plot_ppc_dist": "nd.goodness_of_fit",
    "plot_loo_pit": "nd.goodness_of_fit",
    "plot_energy": "fit.converged",
    "psens": "nd.Bayes",
    "psense": "nd.Bayes",
}


@pytest.mark.parametrize("name", [name for name in ADVICE if hasattr(az, name)])
def test_arviz_says_what_to_use_instead(fit, name):
    with pytest.raises(nd.ModelError, match=f"az.{name} does not apply.*{re.escape(ADVICE[name])}"):
        getattr(az, name)(fit)


def test_the_advice_survives_the_error_of_compare(fit):
    with pytest.raises(TypeError, match="az.compare does not apply.*nd.likelihood_ratio_test"):
        az.compare({"one": fit, "two": fit})


def test_a_result_still_says_which_groups_it_has(fit):
    for group in ("log_likelihood", "posterior_predictive", "prior"):
        assert not hasattr(fit, group) and group not in fit and fit.get(group) is None

    def loo():  # a user's function of the same name
        return fit.posterior

    assert list(loo()) == list(az.summary(fit).index)


def test_a_likelihood_that_the_user_adds_is_used(fit):
    values = np.random.default_rng(1).normal(-1, 0.01, (4, 500, 20))
    own = xr.Dataset({"y": (("chain", "draw", "case"), values)}, fit.posterior.coords)
    extended = nd.InferenceData({**fit, "log_likelihood": own}, model=None, data=None, attrs={})
    assert "-20.0" in str(az.loo(extended))
