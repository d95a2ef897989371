"""The printed results of the papers, through the scripts in examples/."""

import numpy as np
import pytest

import netdyn as nd
from examples import schweinberger_snijders_2007 as paper_2007
from examples import snijders_2001 as paper_2001
from examples import snijders_koskinen_schweinberger_2010 as paper_2010
from tests.exact import derivative, z_of_mean

pytestmark = pytest.mark.usefixtures("real_data")
PRINTED_THETA = np.array([2.418, 1.557])


def noise(precision):
    """Three times the most Monte Carlo error that a converged fit has, in standard errors."""
    return 3 * 0.05 / precision


def test_independent_arcs_on_eies():
    panel, arcs = nd.datasets.eies(), nd.IndependentArcs()
    fit = arcs.fit(panel)
    np.testing.assert_array_equal(fit.observed_data["statistic"], [154, 653])
    np.testing.assert_allclose(fit.estimates["estimate"], PRINTED_THETA, atol=1e-3)
    np.testing.assert_allclose(fit.estimates["std_error"], [0.477, 0.191], atol=1e-3)
    exact = arcs.moments(panel, PRINTED_THETA)
    np.testing.assert_allclose(exact.covariance, [[108.80, 95.00], [95.00, 108.80]], atol=0.01)
    np.testing.assert_allclose(exact.jacobian, [[52.18, 114.55], [47.44, 130.85]], atol=0.01)


def test_independent_arcs_as_a_saom_has_the_same_estimates():
    panel, arcs = nd.datasets.van_de_bunt(), nd.IndependentArcs()
    exact = arcs.fit(panel)
    moments = arcs.moments(panel, exact)
    np.testing.assert_allclose(moments.mean, exact.observed_data["statistic"])
    slopes = derivative(lambda t: arcs.moments(panel, t).mean, exact.estimates["estimate"].values)
    np.testing.assert_allclose(moments.jacobian, slopes, atol=1e-5)
    ours = arcs.as_saom().fit(panel, nd.MethodOfMoments(conditional=False), seed=1).estimates
    assert (abs(ours["estimate"] - exact.estimates["estimate"]) < 4.5 * ours["mc_error"]).all()
    np.testing.assert_allclose(ours["std_error"], exact.estimates["std_error"], rtol=0.2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("samples", "draws"), [(60, 100), pytest.param(100, 1000, marks=pytest.mark.validation)]
)
def test_the_jacobian_estimators_have_the_biases_and_variances_of_tables_1_and_2(samples, draws):
    ours = paper_2007.jacobian_samples(samples, draws)
    spread = ours.std(axis=1, ddof=1)
    print(ours.mean(axis=1).round(2), spread.round(2), sep="\n")
    error = np.hypot(spread / np.sqrt(samples), np.divide(paper_2007.TABLE_2, np.sqrt(1000)))
    slack = 3 / draws * np.array(paper_2007.TABLE_1) * (np.arange(5) == 4)[:, None]  # DIII's bias
    assert (np.abs(ours.mean(axis=1) - paper_2007.TABLE_1) < 4.5 * error + slack).all()
    exact = [52.18, 47.44, 114.55, 130.85]
    assert z_of_mean(ours[1], exact) > z_of_mean(ours[0], exact) > 5 > z_of_mean(ours[3], exact)
    small_step, large_step, first, second, third = spread
    assert (
        (large_step < small_step).all() and (small_step < second).all() and (second < first).all()
    )
    np.testing.assert_allclose(third, second, rtol=0.25)


@pytest.mark.parametrize(
    "title",
    [
        pytest.param(title, marks=[] if "Model 2" in title else [pytest.mark.validation])
        for title in paper_2001.PRINTED
    ],
)
def test_the_2001_tables_come_back_with_the_variant(title):
    precision = 1 if "Model 2" in title else 2
    table = paper_2001.table(title, precision)
    gaps = table["variant gap"].abs()
    print(title, gaps.round(2).to_dict())
    if "Table 3" in title:
        breaking = table.loc["breaking reciprocated"]
        assert abs(breaking["variant"] - 1.5) < 0.05 + noise(precision) * breaking["(variant s.e.)"]
        assert gaps.drop("breaking reciprocated").max() < 0.4 + noise(precision)
    else:
        assert gaps.max() < 0.3 + noise(precision)
    assert abs(table.loc["indirect relations", "defined gap"]) > 0.5


@pytest.mark.validation
def test_section_4_2_of_2007():
    assert paper_2007.section_4_2(2)["variant gap"].abs().max() < 0.3 + noise(2)


@pytest.mark.parametrize("waves", paper_2010.PRINTED)
def test_the_moment_columns_of_2010(waves):
    assert paper_2010.table(waves, 3)["ours gap"].abs().max() < 0.1 + noise(3)


@pytest.mark.validation
def test_the_ml_columns_of_2010():
    _, separate = paper_2010.likelihood_fits()
    tables = [paper_2010.likelihood_table(waves, separate) for waves in paper_2010.PRINTED_ML]
    gaps = sorted(abs(gap) for table in tables for gap in table["ours gap"])
    assert gaps[-2] < 0.72 + noise(1)  # an independent implementation has 15 of the 16 that near
