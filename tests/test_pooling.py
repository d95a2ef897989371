"""Rubin's rules, against the formulas worked by hand, and what a pooled fit can do."""

import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.families import Streams, fit_result

NETWORK = nd.Network(np.zeros((3, 3)))
ESTIMATES = np.array([[1.0, 0.2], [1.4, 0.1], [0.9, 0.6], [1.3, 0.3], [1.4, 0.3]])
COVARIANCES = [np.array([[0.04, 0.01], [0.01, 0.09]]) * k for k in (0.8, 1, 1.2, 0.9, 1.1)]


def made(estimate, covariance=COVARIANCES[1], labels=("a", "b"), data=NETWORK, **options):
    columns = {"estimate": np.array(estimate), "covariance": covariance}
    columns |= options.pop("columns", {})
    options = {"title": "A fit", "method": "ml"} | options
    return fit_result(nd.P1(), data, labels, columns, Streams(1), **options)


@pytest.fixture(scope="module")
def pooled():
    return nd.pool(list(map(made, ESTIMATES, COVARIANCES)))


def test_rubins_rules_by_hand(pooled):
    # For a: the mean is 1.2, W = 0.04, B = 0.22 / 4 = 0.055, and T = 0.04 + 1.2 * 0.055 = 0.106.
    ratio = 0.066 / 0.04
    df = 4 * (1 + 1 / ratio) ** 2
    margin = stats.t.ppf(0.975, df) * 0.106**0.5
    expected = {
        "estimate": 1.2,
        "std_error": 0.106**0.5,
        "2.5%": 1.2 - margin,
        "97.5%": 1.2 + margin,
        "df": df,
        "p_value": 2 * stats.t.sf(1.2 / 0.106**0.5, df),
        "missing_information": (ratio + 2 / (df + 3)) / (ratio + 1),
        "mc_error": (0.055 / 5) ** 0.5,
    }
    assert pooled.summary().loc["a", list(expected)].to_dict() == pytest.approx(expected)
    total = COVARIANCES[1] + 1.2 * np.cov(ESTIMATES.T)
    assert pooled.estimates["covariance"].values == pytest.approx(total)
    assert pooled.converged and "pooled over 5 imputations" in repr(pooled)
    assert "missing information" in pooled._repr_html_()


def test_the_wald_test_is_that_of_li_raghunathan_and_rubin(pooled):
    inverse, mean = np.linalg.inv(COVARIANCES[1]), ESTIMATES.mean(axis=0)
    ratio = 1.2 * np.trace(np.cov(ESTIMATES.T) @ inverse) / 2
    statistic, df = mean @ inverse @ mean / (2 * (1 + ratio)), 4 + 4 * (1 + 0.75 / ratio) ** 2
    test = nd.wald_test(pooled, ["a", "b", {"a": 1, "b": 1}])
    assert (test.statistic, test.df, test.denominator_df) == pytest.approx((statistic, 2, df))
    assert test.p_value == pytest.approx(stats.f.sf(statistic, 2, df))
    assert nd.wald_test(pooled, "b").p_value == pytest.approx(pooled.summary()["p_value"]["b"])


def test_equal_fits_pool_to_the_same_fit():
    fit = made([0.3, 0.7])
    pooled = nd.pool({"one": fit, "two": fit, "three": fit})
    columns = ["estimate", "std_error", "p_value"]
    assert pooled.summary()[columns].values == pytest.approx(fit.summary()[columns].values)
    assert pooled.summary()["missing_information"].tolist() == [0, 0]
    p_values = [nd.wald_test(own, ["a", "b"]).p_value for own in (fit, pooled)]
    assert p_values[0] == pytest.approx(p_values[1])
    assert "inf" in repr(pooled)


def test_parameters_are_matched_by_label(pooled):
    fits = list(map(made, ESTIMATES, COVARIANCES))
    fits[2] = made(ESTIMATES[2, ::-1], COVARIANCES[2][::-1, ::-1], ("b", "a"))
    assert nd.pool(fits).estimates.equals(pooled.estimates)


def test_what_cannot_be_pooled_is_refused(pooled):
    fit = made([1, 0.2])
    covariance = np.array([[0.04, np.nan], [np.nan, np.nan]])
    fixed = [made([1, b], covariance, columns={"fixed": [False, True]}) for b in (0.2, 0.3)]
    for fits, message in [
        (fit, "list of fits"),
        ([fit], "two or more"),
        ([fit, "fit"], "needs a result of model.fit"),
        ([fit, pooled], "pooled again"),
        ([fit, made([1, 0.2], labels=("a", "c"))], "different parameters: only one has 'b', 'c'"),
        ([fit, made([1, 0.2], data=nd.Network(np.zeros((4, 4))))], "different actors"),
        ([fit, fixed[0]], "fix 'b'"),
        (fixed, "fix 'b'"),
    ]:
        with pytest.raises(nd.ModelError, match=message):
            nd.pool(fits)


def test_doubtful_fits_are_pooled_with_a_warning():
    fit = made([1, 0.2])
    with pytest.warns(nd.ConvergenceWarning):
        unsettled = made([1.1, 0.2], faults=["it was stopped"])
    with pytest.warns(nd.ConvergenceWarning, match="number 2 did not"):
        assert nd.pool([fit, unsettled]).converged is False
    with pytest.warns(nd.NetdynWarning, match="different estimators"):
        nd.pool([fit, made([1, 0.3], method="moments")])
    infinite = made([1, np.inf], np.array([[0.04, np.nan], [np.nan, np.nan]]))
    with pytest.warns(nd.NetdynWarning, match="'b' is finite in only some"):
        table = nd.pool([fit, infinite]).summary()
    assert table["estimate"].tolist() == pytest.approx([1, np.nan], nan_ok=True)


@pytest.mark.parametrize("model", [nd.P1(), nd.ERGM(terms.Edges(), terms.Mutual())], ids=repr)
def test_fits_of_other_families(model, tmp_path):
    ties, fits = nd.datasets.sampson().adjacency.to_numpy(), []
    for alter in (1, 2, 3):
        other = ties.copy()
        other[5, alter] = 1 - other[5, alter]
        fits.append(model.fit(nd.Network(other), seed=1))
    pooled = nd.pool(fits)
    estimates = [fit.estimates["estimate"].values for fit in fits]
    assert pooled.estimates["estimate"].values == pytest.approx(np.mean(estimates, axis=0))
    first = pooled.summary().index[0]
    assert nd.wald_test(pooled, first).p_value == pytest.approx(pooled.summary()["p_value"][first])
    assert "Log likelihood" not in repr(pooled)
    pooled.to_netcdf(tmp_path / "pooled.nc")
    assert repr(nd.load(tmp_path / "pooled.nc")) == repr(pooled)
    with pytest.raises(nd.ModelError, match="pooled"):
        nd.likelihood_ratio_test(pooled, pooled)
    with pytest.raises(nd.ModelError, match="needs one data set"):
        nd.p1.residuals(pooled)


def test_a_pooled_actor_oriented_fit_acts_like_a_fit(tmp_path):
    panel, generator = nd.datasets.classroom(), np.random.default_rng(1)
    ((name, values),) = panel.behaviors.items()
    panels = []
    for _ in range(3):
        other = values.copy()
        other[:4] = generator.permutation(values)[:4]
        panels.append(panel.replace(behaviors={name: other}))
    model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Ego(name), ef.Similarity(name)])
    method = nd.MethodOfMoments(fixed={ef.Ego(name): 0.1})
    fits = nd.fit_groups(model, panels, method, seed=1, threads=1)
    nd.pool(fits).to_netcdf(tmp_path / "pooled.nc")
    pooled = nd.load(tmp_path / "pooled.nc")
    assert pooled == nd.pool(fits) and pooled.model == model
    assert pooled.estimates["fixed"].values.tolist() == [False] * 4 + [True, False]
    assert pooled.summary()["estimate"].iloc[4] == 0.1 and "fixed" in repr(pooled)
    assert nd.wald_test(pooled, [ef.Reciprocity(), ef.Similarity(name)]).df == 2
    compared = nd.compare(fits["group 1"], pooled).to_frame()["Model 2"]
    assert compared.equals(pooled.summary()[compared.columns].rename_axis("parameter"))
    tables = [nd.selection_table(fit, name).to_numpy() for fit in fits.values()]
    # Only the differences between the centring constants keep these from being equal.
    assert nd.selection_table(pooled, name).to_numpy() == pytest.approx(
        np.mean(tables, 0), abs=0.02
    )
    for refused in (nd.goodness_of_fit, nd.time_test, nd.score_test, nd.plots.convergence):
        with pytest.raises(nd.ModelError, match="needs one data set"):
            refused(pooled)
