"""statnet's fits to its example networks, from the defaults."""

import math

import pytest

from tests.reference import statnet_fits
from tests.reference.statnet_fits import FITS

SLOW = ("gwesp", "magnolia", "desert", "ecoli")
QUICK = [name for name in FITS if name == "sampson_gwesp" or not any(word in name for word in SLOW)]


@pytest.mark.sample(3)
@pytest.mark.parametrize(
    "name",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.validation) for name in FITS],
)
@pytest.mark.filterwarnings("ignore:The statistic of 'node_match.Race, Black")
def test_a_fit_agrees_with_statnet(name, real_data):
    case = FITS[name]
    fit = statnet_fits.model(case).fit(statnet_fits.data(case["data"]), seed=1)
    estimates, errors = statnet_fits.gaps(case, fit)
    assert fit.converged
    assert estimates < 0.2
    assert errors < 0.1
    recorded = case["monte_carlo"]  # the mean of two chains errs by about half of their gap
    theirs = max(recorded["log_likelihood_error"], recorded["log_likelihood_gap"] / 2)
    allowed = 0.01 + 3.5 * math.hypot(fit.attrs["log_likelihood_error"], theirs)
    assert fit.attrs["log_likelihood"] == pytest.approx(case["log_likelihood"], abs=allowed)
