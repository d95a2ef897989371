"""Goodness of fit, tests, tables, plots and meta-analysis."""

import csv
import io
import json
from collections import Counter
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from tests import reference

SIENA = json.loads((reference.HERE / "checks.json").read_text(encoding="utf-8"))


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def s50_fit(real_data):
    model = reference.build(reference.FITS["s50_basic"])[0]
    return model.fit(
        reference.dataset("s50"), nd.MethodOfMoments(conditional=False, precision=1.5), seed=1
    )


@pytest.mark.slow
def test_the_tests_agree_with_rsiena(s50_fit):
    tests = {
        "wald_transTrip_and_cycle3": nd.wald_test(
            s50_fit, [ef.TransitiveTriplets(), "three_cycles"]
        ),
        "score_transTies": nd.score_test(s50_fit, ef.TransitiveTies(), seed=1),
        "time_heterogeneity": nd.time_test(s50_fit, seed=1),
    }
    for name, test in tests.items():
        print(name, test.statistic, SIENA[name]["statistic"])
        assert test.statistic == pytest.approx(SIENA[name]["statistic"], rel=0.25)
        assert test.df == SIENA[name]["df"]


@pytest.mark.slow
def test_goodness_of_fit_agrees_with_rsiena(s50_fit):
    names = ["indegree", "outdegree", "triad_census"]
    result = nd.goodness_of_fit(s50_fit, names, levels=range(9), draws=5000, seed=1)
    for name, test in result.items():
        theirs = SIENA.get(name) or SIENA[f"{name}_cumulative_0_to_8"]
        print(name, test.p_value, theirs["p_value"])
        assert test.observed.tolist() == theirs["observed"]
        assert test.p_value == pytest.approx(theirs["p_value"], abs=0.06)


def cumulative(values, levels):
    counts = Counter(values)
    return [sum(n for value, n in counts.items() if value <= level) for level in levels]


def test_the_compiled_statistics_match_their_definitions_in_every_draw(fit):
    levels = range(1, 6)

    def geodesic(network):
        lengths = nx.all_pairs_shortest_path_length(network.to_networkx())
        return cumulative([d for _, row in lengths for d in row.values() if d], levels)

    def shared_partners(network):
        x = network.to_numpy()
        return cumulative((x @ x)[x == 1], levels)

    own = {
        "geodesic": geodesic,
        "shared_partners": shared_partners,
        "indegree": lambda network: cumulative(network.to_numpy().sum(axis=0), levels),
        "triad_census": lambda network: list(nx.triadic_census(network.to_networkx()).values()),
    }
    compiled = nd.goodness_of_fit(fit, list(own), levels=levels, draws=20, seed=1, threads=1)
    for name, test in nd.goodness_of_fit(fit, own, draws=20, seed=1, threads=2).items():
        np.testing.assert_array_equal(test.simulated, compiled[name].simulated)
        np.testing.assert_array_equal(test.observed, compiled[name].observed)


def test_missing_and_structural_pairs_are_alike_in_data_and_draws(model, classroom, waves):
    x = waves[:2].copy()
    x[1, 0], x[0, 1], x[1, 2, :4], x[1, 3, 4:6] = np.nan, np.nan, 10, 11
    fit = model.fit(
        nd.Panel({"x": x}, covariates={"gender": classroom.covariates["gender"]}), seed=1
    )

    def held(network):
        y = network.to_numpy()
        return [y[:2].sum(), y[2, :4].sum(), y[3, 4:6].sum()]

    test = nd.goodness_of_fit(fit, held, draws=30, seed=1)["held"]
    assert (test.simulated == [0, 0, 2]).all(axis=None) and test.observed.tolist() == [0, 0, 2]


def test_a_model_without_closure_misfits_by_period(fit):
    result = nd.goodness_of_fit(fit, "triad_census", by_period=True, draws=1000, seed=1)
    assert list(result) == ["triad_census, period 1", "triad_census, period 2"]
    assert result.summary()["p_value"].min() < 0.05  # 0.024 in a long run, and here ± 0.005


def test_the_wald_test_is_the_quadratic_form(fit):
    theta, covariance = fit.estimates["estimate"].values, fit.estimates["covariance"].values
    w = np.array([0, 0, 0, 1, -2])
    test = nd.wald_test(fit, {"reciprocity": 1, "same(gender)": -2}, value=0.5)
    assert test.statistic == pytest.approx((w @ theta - 0.5) ** 2 / (w @ covariance @ w))
    assert test.p_value == pytest.approx(stats.chi2(1).sf(test.statistic))
    assert nd.wald_test(fit, [w, 2 * w, "density"]).df == 2
    with pytest.raises(nd.ModelError, match="Did you mean 'density'"):
        nd.wald_test(fit, "densty")


def test_the_score_test_of_an_ergm_is_pearsons(classroom):
    network = classroom.wave(3)
    x, gender = network.to_numpy(), network.covariates["gender"]
    pairs = ~np.eye(len(x), dtype=bool)
    table = stats.contingency.crosstab(x[pairs], (gender[:, None] == gender)[pairs]).count
    test = nd.score_test(nd.ERGM(terms.Edges()).fit(network), terms.NodeMatch("gender"), seed=1)
    exact = stats.chi2_contingency(table, correction=False).statistic
    assert test.statistic == pytest.approx(exact, abs=5 * exact * np.sqrt(2 / 5000))


def test_the_time_test_is_the_score_test_of_dummies(fit):
    effects = [ef.During(effect, period=2) for effect in fit.model.objective]
    time, score = (
        nd.time_test(fit, draws=500, seed=1),
        nd.score_test(fit, *effects, draws=500, seed=1),
    )
    assert time.df == score.df == 3
    assert time.statistic == pytest.approx(score.statistic, rel=0.02)
    with pytest.raises(nd.ModelError, match="at least two groups"):
        nd.time_test(fit, between="groups")


def test_checks_run_on_a_loaded_fit(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    for check in (nd.goodness_of_fit, nd.time_test):
        results = [check(f, draws=100, seed=1) for f in (fit, nd.load(tmp_path / "fit.nc"))]
        assert repr(results[0]) == repr(results[1])


def test_names_stay_text_in_every_format(classroom):
    name = "<b>a_b%|"
    network = classroom.wave(1).replace(covariates={name: classroom.covariates["gender"]})
    fits = [nd.ERGM(terms.Edges(), *more).fit(network) for more in ([], [terms.NodeMatch(name)])]
    table, label = nd.compare(*fits, names=["=1+1", "B"]), fits[1].summary().index[1]
    assert table.to_frame()["B", "estimate"].tolist() == fits[1].summary()["estimate"].tolist()
    for page in (table._repr_html_(), fits[1]._repr_html_()):
        texts, parser = [], HTMLParser()
        parser.handle_data = texts.append
        parser.feed(page)
        assert label in texts
    assert r"\textless{}b\textgreater{}a\_b\%\textbar{}" in table.to_latex()
    assert r"\<b\>a\_b%\|" in table.to_markdown()
    header, _, row, *_ = csv.reader(io.StringIO(table.to_csv()))
    assert header[1] == "'=1+1 estimate" and row[0] == label


@pytest.fixture(scope="module")
def group_fits():
    random = np.random.default_rng(1)
    groups = [random.random((20, 20)) < density for density in (0.1, 0.15, 0.2, 0.3, 0.3)]
    return nd.fit_groups(nd.ERGM(terms.Edges()), groups, seed=1)


def test_meta_analysis_matches_a_plain_restricted_likelihood(group_fits):
    y, s = np.array([fit.summary().iloc[0, :2] for fit in group_fits.values()]).T

    def deviance(x):
        v = s**2 + x[1] ** 2
        return np.log(v).sum() + np.log((1 / v).sum()) + ((y - x[0]) ** 2 / v).sum()

    row = nd.meta_analysis(group_fits).summary().iloc[0]
    np.testing.assert_allclose(row[["mean", "tau"]], optimize.minimize(deviance, [0, 1]).x, 1e-3)
    assert row["q"] == pytest.approx(((y - np.average(y, weights=s**-2)) ** 2 / s**2).sum())
    assert row["p_negative"] == pytest.approx(stats.combine_pvalues(stats.norm.cdf(y / s)).pvalue)


@pytest.fixture(scope="module")
def both(classroom):
    return nd.Coevolution(
        friendship=nd.SAOM(
            [ef.Density(), ef.Reciprocity(), ef.Alter("effort"), ef.EgoAlter("effort")]
        ),
        effort=nd.SAOM([ef.LinearShape(), ef.AverageAlter()]),
    ).fit(classroom, seed=1)


def test_selection_and_influence_tables_follow_the_formulas(both, classroom):
    *_, alter, product, linear, average = both.estimates["estimate"].values
    z = np.arange(1, 6) - classroom.behaviors["effort"].mean()
    np.testing.assert_allclose(
        nd.selection_table(both, "effort"), alter * z + product * np.outer(z, z)
    )
    np.testing.assert_allclose(
        nd.influence_table(both, "effort"), linear * z + average * np.outer(z, z)
    )


def test_plots_draw_on_labelled_axes(both, group_fits):
    gof = nd.goodness_of_fit(both, draws=50, seed=1)
    assert list(gof)[-1] == "behavior"
    for axes in (
        nd.plots.convergence(both, "effort: linear_shape"),
        nd.plots.goodness_of_fit(gof, ["triad_census", "behavior"]),
        [nd.plots.selection(both, "effort"), nd.plots.influence(both, "effort")],
        nd.plots.forest(nd.meta_analysis(group_fits)),
    ):
        axes[0].figure.canvas.draw()
        assert all(ax.get_xlabel() and ax.has_data() for ax in axes)
    assert [ax.get_title() for ax in nd.plots.network(both, "effort")] == [
        "Wave 1",
        "Wave 2",
        "Wave 3",
    ]


@pytest.mark.parametrize("model", [nd.P1(), nd.ERGM(terms.Edges(), terms.Mutual())], ids=repr)
def test_other_families_keep_their_own_statistic(model):
    fit = model.fit(nd.datasets.sampson())
    test = nd.goodness_of_fit(fit, lambda x: x.to_numpy().sum(), draws=300, seed=1)["<lambda>"]
    draws = test.simulated[0]
    assert test.observed[0] == 56 and abs(draws.mean() - 56) < 5 * draws.std() / np.sqrt(300)
    assert nd.wald_test(fit, fit.summary().index[1]).p_value < 0.001
