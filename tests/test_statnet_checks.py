"""The way from a statnet formula to its checks: panels, traces, and the messages on the way."""

import pickle
from collections import Counter

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms as T
from netdyn.checks.auxiliary import not_cumulative

M = nd.statnet.model
RACE = ["Hisp"] * 12 + ["NatAm"] * 10 + ["White"] * 6 + ["Other"] * 2


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


def sparse_network(directed=False):
    """Return a long path, a few dense actors and some isolates."""
    x = np.diag(np.arange(29) < 14, 1) * 1
    x[15:25, 15:25] = np.triu(np.random.default_rng(0).random((10, 10)) < 0.5, 1)
    covariates = {"race": RACE, "grade": np.arange(30) % 3 + 7}
    return nd.Network(x if directed else x + x.T, directed, covariates=covariates)


@pytest.fixture(scope="module")
def exact():
    return M("edges + nodematch('race')").fit(sparse_network())


@pytest.fixture(scope="module")
def with_chains(classroom):
    method = nd.MaximumLikelihood(log_likelihood=False)
    return M("edges + gwesp(0.25, fixed=TRUE)").fit(classroom.wave(3), method, seed=1)


def nonzero(test):
    return test.observed[test.observed > 0].to_dict()


@pytest.mark.parametrize("directed", [False, True])
def test_the_panels_count_as_statnet_defines(directed):
    data = sparse_network(directed)
    fit, x = M("edges + nodematch('race')").fit(data), data.to_numpy().astype(int)
    found = nd.statnet.gof(fit, draws=20, seed=1)
    degrees = {"idegree": x.sum(0), "odegree": x.sum(1)} if directed else {"degree": x.sum(0)}
    assert list(found) == [*degrees, "espartners", "distance", "model"]
    for name, values in degrees.items():
        assert nonzero(found[name]) == Counter(values)
        assert (found[name].simulated.sum(axis=1) == 30).all()
    pairs = ~np.eye(30, dtype=bool) if directed else np.triu(np.ones((30, 30), bool), 1)
    assert nonzero(found["espartners"]) == Counter((x @ x)[pairs & (x == 1)])
    distances = nx.floyd_warshall_numpy(nx.DiGraph(x))[pairs]
    assert nonzero(found["distance"]) == Counter(d if d < 30 else "no path" for d in distances)
    assert (found["distance"].simulated.sum(axis=1) == pairs.sum()).all()
    assert found["model"].observed.to_dict() == fit.model.statistics(data).to_dict()
    assert (found["model"].simulated["edges"] == found["espartners"].simulated.sum(axis=1)).all()
    more = nd.statnet.gof(fit, "~ dspartners + triadcensus", draws=20, seed=1)
    assert nonzero(more["dspartners"]) == Counter((x @ x)[pairs])


def test_chosen_levels_become_ranges(exact):
    options = {"levels": [0, 2, 3], "draws": 20, "seed": 1}
    each = nd.goodness_of_fit(exact, "degree", cumulative=False, **options)["degree"]
    up_to = nd.goodness_of_fit(exact, "degree", **options)["degree"]
    assert list(each.observed.index) == [0, "1–2", 3, "4+"]
    np.testing.assert_array_equal(each.simulated.cumsum(axis=1).iloc[:, :3], up_to.simulated)


def test_a_behaviours_histogram_counts_each_value():
    values = np.array([[-1, 0, 2, 2, 0, 1], [-1, 0, 2, 2, 2, 1]])
    ties = np.array([np.eye(6, k=1), np.eye(6, k=1) + np.eye(6, k=-2)])
    panel = nd.Panel({"x": ties}, behaviors={"z": values.T})
    model = nd.Coevolution(x=nd.SAOM([ef.Density()]), z=nd.SAOM([ef.LinearShape()]))
    observed = model.bind(panel).observed()
    histogram = not_cumulative("behavior", "z", observed, None)
    counts = dict(zip(histogram.levels, histogram.measure(observed[0]), strict=True))
    assert counts == {-1: 1, 0: 1, 1: 1, 2: 3, "3+": 0}


def test_the_models_panel_serves_every_kind_of_data(classroom):
    counts = np.random.default_rng(0).poisson(0.6, (8, 8)) * (1 - np.eye(8))
    cases = [
        (
            M("edges + b1cov('a')"),
            nd.Network(nd.TwoMode(1 * (counts[:, :5] > 0)), covariates={"a": range(8)}),
        ),
        (M("sum + nonzero", reference="Poisson"), nd.Network(nd.Valued(counts))),
        (M("edges + mutual"), [classroom.wave(1), classroom.wave(2)]),
        (M("Form(~edges) + Persist(~edges)"), classroom),
    ]
    for model, data in cases:
        found = nd.statnet.gof(model.fit(data), draws=40, seed=1, by_period=True)["model"]
        assert found.observed.to_dict() == model.statistics(data).to_dict()
        deviations = (found.simulated.mean() - found.observed) / found.simulated.std()
        assert (deviations.abs() < 4 / 40**0.5).all()


def test_a_plot_for_a_paper_has_no_numbers(exact):
    found = nd.goodness_of_fit(exact, ["triadcensus", "distance"], draws=20, seed=1)
    full, plain = (
        nd.plots.goodness_of_fit(found, counts=on, p_values=on)[0] for on in (True, False)
    )
    assert full.child_axes
    assert "p =" in full.get_title()
    assert (plain.child_axes, plain.get_title()) == ([], "triadcensus")
    assert plain.get_xticklabels()[-1].get_text() == "triangle"


def test_a_tiny_p_value_is_not_printed_as_0():
    test = nd.checks.goodness.FitTest(
        "x", 50.0, 3, 1 / 2001, observed=None, simulated=None, is_cumulative=False
    )
    assert "<0.001" in repr(nd.checks.goodness.GoodnessOfFit({"x": test}))


def test_traces_are_centred_on_the_data(with_chains):
    edges = with_chains.model.statistics(with_chains.data)["edges"]
    lines = nd.plots.traces(with_chains)[0].lines
    np.testing.assert_array_equal(
        lines[1].get_ydata(), with_chains.sample_stats["edges"][1] - edges
    )
    ax = nd.plots.diagnosis(with_chains, "edges")[0]
    assert ax.lines[-1].get_ydata()[0] == edges
    assert len(ax.get_xticks()) >= 4


@pytest.mark.slow
def test_with_missing_ties_traces_centre_on_the_expected_statistics(classroom):
    x = classroom.wave(3).to_numpy().astype(float)
    x[:8] = np.nan
    method = nd.MaximumLikelihood(sampler=nd.samplers.TieNoTie(), log_likelihood=False)
    fit = nd.ERGM(T.Edges()).fit(nd.Network(x), method, seed=1)
    n, ties = len(x), np.nansum(x)
    centre = (
        fit.sample_stats["edges"].values[0, 0] - nd.plots.traces(fit)[0].lines[0].get_ydata()[0]
    )
    assert abs(centre - ties * n / (n - 8)) < 0.3 * fit.sample_stats["edges"].std()


def test_traces_show_an_actor_oriented_search(classroom):
    fit = nd.SAOM([ef.Density()]).fit(classroom, seed=1)
    line = nd.plots.traces(fit, "density")[0].lines[0]
    np.testing.assert_array_equal(line.get_ydata(), fit.iterations["density"][0])


def test_an_exact_fit_says_that_it_has_no_chains(exact):
    for call in (
        nd.plots.traces,
        nd.plots.diagnosis,
        nd.plots.convergence,
        lambda f: f.sample_stats,
    ):
        with pytest.raises(
            (nd.ModelError, AttributeError), match="fitted exactly, so there are no"
        ):
            call(exact)
    with pytest.raises(AttributeError, match=r"attrs\['aic'\]"):
        _ = exact.aic


def test_a_fit_names_its_data_and_a_table_notes_a_difference(exact):
    ties = int(sparse_network(True).to_numpy().sum())
    directed = M("edges").fit(sparse_network(True))
    assert f"one undirected network of 30 actors and {ties} ties." in repr(exact)
    assert f"one directed network of 30 actors and {ties} ties. No tie is returned" in repr(
        directed
    )
    assert "different data" in nd.compare(exact, directed).to_markdown()
    reordered = nd.Network(sparse_network().to_numpy()[::-1, ::-1], False)  # and no covariates
    assert "different data" not in nd.compare(exact, M("edges").fit(reordered)).to_markdown()


def test_the_largest_and_smallest_levels():
    data = sparse_network()
    for given, named in [("-LARGEST", "-1"), ("SMALLEST", "'Other'"), ("-SMALLEST", "-3")]:
        model, same = (M(f"nodefactor('race', levels={levels})") for levels in (given, named))
        assert pickle.loads(pickle.dumps(model)).statistics(data).equals(same.statistics(data))
        assert eval(str(model), {"nd": nd, "terms": T}) == model
    with pytest.raises(nd.ModelError, match="no one largest level: 7, 8, 9"):
        M("nodefactor('grade', levels=-LARGEST)").statistics(data)
    with pytest.raises(nd.ModelError, match="cannot choose by size"):
        M("triadcensus(levels=LARGEST)").statistics(data)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("nodefactor('grade', levels=c(8, 9))", r"level number 9 .*positions.*I\(c\("),
        ("fit <- ergm(net ~ edges, control=control.ergm(seed=1))", r"without ergm\("),
        ("> m.1 = ergm::ergm(net ~ edges)", "Pass only the formula"),
        ("summary(net ~ edges)", "Pass only the formula"),
        ("nodematch('race', diff=True)", "writes TRUE"),
        ("nodefactor('race', levels='Natam')", "Did you mean 'NatAm'"),
    ],
)
def test_a_wrong_formula_gets_advice(formula, advice):
    with pytest.raises(nd.ModelError, match=advice):
        M(formula).statistics(sparse_network())


def test_a_wrong_call_names_the_right_one(tmp_path):
    (path := tmp_path / "net.RData").write_bytes(b"\x1f\x8b")
    for call in (nd.load, M("edges").fit):
        with pytest.raises(nd.DataError, match=r"nd\.read_graph"):
            call(str(path))
    with pytest.raises(nd.ModelError, match=r"nd\.statnet\.model"):
        nd.ERGM("net ~ edges")
    with pytest.warns(nd.NetdynWarning, match="Did you mean 'NatAm'"):
        M("nodefactor('race', levels=c('Hisp', 'Natam'))").statistics(sparse_network())


def test_an_unread_edge_attribute_gets_advice_that_works(tmp_path):
    edges = [(0, 1, 3), (1, 2, 1), (2, 0, 3), (0, 2, 2)]
    graph = nx.DiGraph((a, b, {"nominations": times}) for a, b, times in edges)
    nx.write_gml(graph, path := tmp_path / "net.gml")
    with pytest.warns(nd.DataWarning, match="edge attribute 'nominations'.*0 or 1.*ties="):
        nd.read_graph(path)
    assert nd.read_graph(path, value="nominations", ties=[2, 3]).to_numpy().sum() == 3


def corrected_p_values(count):
    """Return data set x statistic, for networks that are drawn from the model and then fitted."""
    model, rows = M("edges + gwesp(0.25, fixed=TRUE)"), []
    for seed in range(count):
        data = model.simulate_network(nd.Network(np.zeros((50, 50)), False), [-3.7, 1], seed=seed)
        fit = model.fit(data, nd.MaximumLikelihood(log_likelihood=False), seed=seed, threads=1)
        names = "~ triadcensus + degree + espartners + distance"
        found = nd.statnet.gof(fit, names, draws=300, seed=seed, threads=1)
        rows.append(found.summary()["corrected_p_value"])
    return np.array(rows)


@pytest.mark.validation
@pytest.mark.filterwarnings("ignore::netdyn.NetdynWarning")
def test_corrected_p_values_keep_their_level_where_the_model_nearly_fixes_the_statistic():
    p_values = corrected_p_values(200)
    for level in (0.05, 0.2):
        error = np.sqrt(level * (1 - level) / len(p_values))
        assert (np.abs((p_values <= level).mean(axis=0) - level) < 3 * error).all()
