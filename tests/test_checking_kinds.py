"""Checks, tables, studies and plots for every kind of variable."""

from collections import Counter
from itertools import combinations

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.checks.auxiliary import BUILT_IN, mixed_census
from netdyn.families.protocol import bind

N, M = 24, 7
MODEL = nd.Coevolution(
    x=nd.SAOM([ef.Density(), ef.Reciprocity()]),
    u=nd.SAOM([ef.Density(), ef.Alter("age")]),
    b=nd.SAOM([ef.Density(), ef.Alter("size"), ef.Ego("age")]),
    c=nd.SAOM([ef.Density()]),
)


def make(seed, m=M, **options):
    """Return a panel in which a quarter of the cells is drawn afresh for each wave."""
    rng = np.random.default_rng(seed)

    def waves(columns):
        result = [rng.random((N, columns)) < 0.25]
        for _ in range(2):
            is_kept, fresh = rng.random((2, N, columns))
            result.append(np.where(is_kept < 0.75, result[-1], fresh < 0.25))
        return np.array(result, float)

    u, b = np.triu(waves(N), 1), waves(m)
    u[1, 0, 1] = b[1, 2, 2] = np.nan
    networks = {
        "x": waves(N),
        "u": nd.Undirected(u + u.transpose(0, 2, 1)),
        "b": nd.TwoMode(b, covariates={"size": np.arange(m) % 3}),
        "c": nd.TwoMode(waves(m)),
    }
    return nd.Panel(networks, covariates={"age": rng.integers(0, 3, N)}, **options)


@pytest.fixture(scope="module")
def panel():
    return make(1, presence={5: [(1, 2.5)]}, absent_actors="removed")


@pytest.fixture(scope="module")
def fit(panel):
    return MODEL.fit(panel, seed=1)


@pytest.fixture(scope="module")
def last(panel):
    """The last observed outcome, and its matrices without the actor who has left."""
    outcome = bind(MODEL, panel).observed()[1]
    kept, matrices = np.arange(N) != 5, {}
    for name, keys in outcome.ties.items():
        matrix = np.zeros(panel.networks[name][0].shape, int)
        matrix.flat[keys] = 1
        matrices[name] = matrix[kept][:, kept] if name in "xu" else matrix[kept]
    np.testing.assert_array_equal(matrices["c"], np.array(panel.networks["c"])[2, kept])
    return outcome, matrices


def measured(statistic, name, outcome):
    return BUILT_IN[statistic](name, [outcome], list(range(12))).measure(outcome).tolist()


def cumulative(values):
    return [sum(value <= level for value in values) for level in range(12)]


def test_undirected_statistics(last):
    outcome, graph = last[0], nx.from_numpy_array(last[1]["u"])
    assert measured("degree", "u", outcome) == cumulative([d for _, d in graph.degree])
    partners = [len(list(nx.common_neighbors(graph, *edge))) for edge in graph.edges]
    assert measured("shared_partners", "u", outcome) == cumulative(partners)
    lengths = [d for i, row in nx.shortest_path_length(graph) for j, d in row.items() if i < j]
    assert measured("geodesic", "u", outcome) == cumulative(lengths)
    census = nx.triadic_census(graph.to_directed())
    assert measured("triad_census", "u", outcome) == [
        census[t] for t in ("003", "102", "201", "300")
    ]


def test_two_mode_statistics(last):
    outcome, b = last[0], last[1]["b"]
    assert measured("outdegree", "b", outcome) == cumulative(b.sum(axis=1))
    assert measured("indegree", "b", outcome) == cumulative(b.sum(axis=0))
    shared = [i @ j for i, j in combinations(b, 2)]
    assert measured("shared_nodes", "b", outcome) == cumulative(shared)


@pytest.mark.parametrize("names", ["xu", "ux", "xb", "ub", "bc"])
def test_the_mixed_census_by_enumeration(last, names):
    outcome, (first, second) = last[0], (last[1][name] for name in names)
    census = mixed_census(*names, [outcome])

    def arrow(matrix, i, j):
        return "0→←↔"[matrix[i, j] + 2 * matrix[j, i]]

    def labels(i, j):
        if names[1] != "b":
            return [f"{arrow(first, i, j)} / {arrow(second, i, j)}"]
        one_way = arrow(first, i, j) in "→←"
        members = ["neither", *(["first", "second"] if one_way else ["one"] * 2), "both"]
        return [f"{arrow(first, i, j)} / {members[k]}" for k in second[i] + 2 * second[j]]

    if names == "bc":
        found = [f"{a} / {b}" for a, b in zip(first.flat, second.flat, strict=True)]
    else:
        pairs = combinations(range(N - 1), 2)
        both_ways = [
            pair for i, j in pairs for pair in zip(labels(i, j), labels(j, i), strict=True)
        ]
        found = [one if one in census.levels else other for one, other in both_ways]
    assert Counter(dict(zip(census.levels, census.measure(outcome), strict=True))) == Counter(found)


@pytest.mark.slow
def test_each_kind_gets_its_statistics(fit):
    result = nd.goodness_of_fit(fit, draws=100, seed=1)
    assert {"u: degree", "b: indegree", "c: shared_nodes", "x and b: mixed_census"} <= set(result)
    assert len(result["u: triad_census"].observed) == 4
    # The data come from independent ties, as the model has it.
    for test in result.values():
        assert (abs(test.observed - test.simulated.mean()) <= 5 * test.simulated.std() + 1).all()
    assert len(nd.plots.goodness_of_fit(result, ["u: degree", "x and b: mixed_census"])) == 2
    plt.close("all")
    with pytest.raises(nd.ModelError, match="'triad_census'.*not suit the two-mode network 'b'"):
        nd.goodness_of_fit(fit, "triad_census", variable="b")


def test_own_statistics(fit, panel):
    def sizes(network):
        return network.to_numpy().sum(axis=0) @ network.node_covariates["size"]

    test = nd.goodness_of_fit(fit, sizes, variable="c", by_period=True, draws=20, seed=1)
    expected = panel.networks["c"][1].to_numpy().sum(axis=0) @ (np.arange(M) % 3)
    assert next(iter(test.values())).observed[0] == expected
    edges = {"edges": lambda network: len(network.to_networkx().edges)}
    test = nd.goodness_of_fit(fit, edges, variable="u", draws=20, seed=1)["edges"]
    assert test.observed[0] == sum(
        o.frame.among_counted(o.ties["u"])[0].size / 2 for o in bind(MODEL, panel).observed()
    )


def test_selection_tables(fit, panel):
    estimate, levels = fit.summary()["estimate"], np.arange(3)
    age, size = levels - panel.covariates["age"].mean(), levels - np.mean(np.arange(M) % 3)
    table = nd.selection_table(fit, "age", variable="u")
    np.testing.assert_allclose(table, [estimate["u: alter(age)"] * age] * 3)
    table = nd.selection_table(fit, "age", variable="b")
    np.testing.assert_allclose(table["any"], estimate["b: ego(age)"] * age)
    table = nd.selection_table(fit, "size", variable="b")
    np.testing.assert_allclose(table.loc["any"], estimate["b: alter(size)"] * size)
    for name in ("age", "size"):
        assert len(nd.plots.selection(fit, name, variable="b").lines) == 1
    plt.close("all")
    with pytest.raises(nd.ModelError, match="not in the network 'x'"):
        nd.selection_table(fit, "size", variable="x")


def test_tests_of_parameters(fit):
    z = fit.summary().eval("estimate / std_error")["b: alter(size)"]
    assert nd.wald_test(fit, "b: alter(size)").statistic == pytest.approx(z**2)
    for name, effect in {"u": ef.Same("age"), "c": ef.Alter("size")}.items():
        assert nd.score_test(fit, effect, variable=name, draws=300, seed=1).p_value > 1e-4
    assert nd.time_test(fit, draws=300, seed=1).p_value > 1e-4


def test_a_saved_fit_keeps_the_kinds(fit, panel, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert repr(loaded.data) == repr(panel)
    tables = [nd.goodness_of_fit(f, draws=20, seed=1).summary() for f in (fit, loaded)]
    assert tables[0].equals(tables[1])


@pytest.mark.parametrize("name", "ub")
def test_groups_and_studies(name):
    panels = [make(seed, m) for seed, m in ((2, 6), (3, 30), (4, N))]
    model = nd.Coevolution(**{name: nd.SAOM([ef.Density()])})
    pooled = model.fit(panels, seed=1)
    assert nd.goodness_of_fit(pooled, draws=50, seed=1).summary()["df"].min() > 0
    row = nd.meta_analysis(nd.fit_groups(model, panels, seed=1)).summary().iloc[-1]
    density = pooled.summary().iloc[-1]
    assert row["mean"] == pytest.approx(density["estimate"], abs=3 * density["std_error"])
    study = nd.simulation_study(model, panels[1], [3, 3, -0.5], replications=5, seed=1).summary()
    assert abs(study["bias"].iloc[-1]) < 0.2


@pytest.mark.parametrize(
    ("name", "color"), [("u", "age"), ("b", None), ("b", "age"), ("b", "size")]
)
def test_waves_are_drawn_with_every_tie_and_node(panel, name, color):
    first = nd.plots.network(panel, color, variable=name, labels=True)[0]
    lines, *dots = first.collections
    assert len(lines.get_segments()) == panel.networks[name][0].ties.size / (
        2 if name == "u" else 1
    )
    assert (
        sum(len(d.get_offsets()) for d in dots) == len(first.texts) == N + (M if name == "b" else 0)
    )
    plt.close("all")


def test_a_continuous_behaviour(panel):
    rng, effect = np.random.default_rng(5), nd.siena.effect
    z = np.cumsum(rng.normal(size=(N, 3)), axis=1)
    z[3, 2] = np.nan
    data = nd.Panel({"x": panel.networks["x"]}, behaviors={"z": nd.Continuous(z)})
    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), ef.Similarity("z")]),
        z=nd.SDE([effect("feedback"), effect("intercept"), ef.AverageAlter()]),
    )
    fit = model.fit(data, seed=1)
    feedback, intercept, influence = fit.summary()["estimate"].iloc[-3:]
    own, theirs = np.array([-1.0, 2.0]), np.array([[-2.0], [0.5], [1.0]])
    expected = feedback * own + intercept + influence * (theirs - np.nanmean(z, axis=0).mean())
    np.testing.assert_allclose(nd.influence_table(fit, "z", ego=own, alter=theirs), expected)
    assert nd.plots.influence(fit, "z").get_ylabel() == "Drift"
    assert nd.selection_table(fit, "z").shape == (9, 9)
    test = nd.goodness_of_fit(fit, "behavior", draws=100, seed=1)["behavior"]
    assert test.observed.tolist() == [(z[:, 1:] <= edge).sum() for edge in test.observed.index]
    assert test.df == 9
    assert nd.plots.network(data, "z").size == 3
    plt.close("all")


def test_the_influence_table_has_the_rarer_forms_of_influence(classroom):
    effects = [ef.LinearShape(), nd.siena.effect("maxAlt")]
    fit = nd.Coevolution(effort=nd.SAOM(effects)).fit(classroom, seed=1)
    shape, influence = fit.summary()["estimate"].iloc[-2:]
    z = np.arange(1, 6) - classroom.behaviors["effort"].mean()
    np.testing.assert_allclose(
        nd.influence_table(fit, "effort"), (shape + influence * z[:, None]) * z
    )
