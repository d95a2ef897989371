"""What a user does with a fit, for each kind of ERGM, on small networks."""

import pickle
import warnings
from functools import cache
from typing import Any, NamedTuple

import arviz as az
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T

QUICK = {"seed": 1, "threads": 1}


def club():
    graph = nx.karate_club_graph()
    return nd.Network(
        nx.to_numpy_array(graph, weight=None),
        directed=False,
        covariates={"club": [graph.nodes[k]["club"] for k in graph], "rank": np.arange(34) % 5},
    )


def monks():
    """The fourth group has two members, and no tie between them."""
    group = np.array(list("aaaaaaabbbbbbbcccc"))
    group[[0, 17]] = "d"
    return nd.datasets.sampson().replace(covariates={"group": group, "rank": np.arange(18) % 5})


def women():
    graph = nx.davis_southern_women_graph()
    x = nx.bipartite.biadjacency_matrix(graph, graph.graph["top"], graph.graph["bottom"])
    return nd.Network(
        nd.TwoMode(x.toarray()), actors=graph.graph["top"], covariates={"rank": np.arange(18) % 5}
    )


def classes():
    panel = nd.datasets.classroom()
    waves = [np.nan_to_num(panel.wave(k).to_numpy()) % 10 for k in (1, 2)]
    return [
        nd.Network(x[:n, :n], covariates={"rank": np.arange(n) % 5})
        for x, n in zip(waves, (14, 17), strict=True)
    ]


class Kind(NamedTuple):
    data: Any
    terms: list
    options: dict = {}  # noqa: RUF012
    added: T.Term = T.AbsDiff("rank")


CLOSURE = [T.Edges(), T.Mutual(), T.GWESP(0.3)]
KINDS = {
    "two modes": Kind(women, [T.Edges(), T.InStars(2)], {}, T.NodeCov("rank", side="sender")),
    "curved": Kind(club, [T.Edges(), T.NodeMatch("club"), T.GWESP(0.3, curved=True)]),
    "several": Kind(classes, CLOSURE),
    "bounds": Kind(monks, CLOSURE, {"constraints": nd.DegreeBounds(max_out=4, min_out=1)}),
    "degrees": Kind(monks, CLOSURE[1:], {"constraints": nd.FixedDegrees()}),
    "blocks": Kind(monks, CLOSURE, {"constraints": nd.FrozenBlocks(T.NodeMatch("rank"))}),
    "offset": Kind(monks, [T.Edges(), T.Offset(T.Mutual(), 2), T.GWESP(0.3)]),
    "empty level": Kind(monks, [*CLOSURE, T.NodeMatch("group", by_level=True)]),
    "all at once": Kind(
        lambda: [monks(), monks().replace(adjacency=monks().to_numpy().T)],
        [
            T.Edges(),
            T.Offset(T.Mutual(), 1.5),
            T.OnPairs(T.GWESP(0.3), T.NodeMatch("group")),
            T.NodeMatch("group", by_level=True),
        ],
        {"constraints": nd.FrozenBlocks(T.NodeMatch("rank"))},
    ),
    "operators": Kind(
        monks,
        [
            T.Edges(),
            T.Symmetrized(T.Edges()),
            T.OnPairs(T.GWESP(0.3), T.NodeMatch("group")),
            T.NodeMatch("group") * T.NodeCov("rank"),
        ],
    ),
}
QUICK_KINDS = ("two modes", "all at once")  # the others take a minute together


@pytest.fixture(autouse=True)
def without_the_warning_of_an_empty_level():
    warnings.filterwarnings("ignore", "The statistic of .* is as small as it can be")
    yield
    plt.close("all")


@cache
def fitted(name, *added):
    kind = KINDS[name]
    return nd.ERGM(*kind.terms, *added, **kind.options).fit(kind.data(), **QUICK)


def free_labels(fit):
    return fit.estimates["parameter"].values[~fit.estimates["fixed"].values].tolist()


@pytest.fixture(
    params=[x if x in QUICK_KINDS else pytest.param(x, marks=pytest.mark.validation) for x in KINDS]
)
def name(request):
    return request.param


def test_tables(name):
    fit, larger = fitted(name), fitted(name, KINDS[name].added)
    labels, free = fit.model.parameters(fit.data), free_labels(fit)
    assert fit.converged and fit.summary().index.tolist() == labels
    for text in (str(fit), fit._repr_html_(), str(nd.compare(fit, larger))):
        assert all(label in text for label in labels) and "nan" not in text
    means = az.summary(fit, kind="stats", round_to="none")["mean"]
    assert means[free].to_numpy(float) == pytest.approx(fit.summary()["estimate"][free])
    meta = nd.meta_analysis([fit, larger])
    assert set(meta.summary().index) >= set(free) and len(nd.plots.forest(meta, free[:2])) == 2


def test_three_tests_of_one_term_agree(name):
    added = KINDS[name].added
    fit, larger = fitted(name), fitted(name, added)
    tests = [
        nd.wald_test(larger, added),
        nd.score_test(fit, added, draws=1000, **QUICK),
        nd.likelihood_ratio_test(fit, larger, **QUICK),
    ]
    assert [test.df for test in tests] == [1, 1, 1]
    assert np.ptp([np.sqrt(max(test.statistic, 0)) for test in tests]) < 0.6


def test_simulations_centre_on_the_data(name):
    fit = fitted(name)
    table = fit.model.simulate(fit.data, fit, draws=200, **QUICK).summary().loc[free_labels(fit)]
    assert (abs(table["mean"] - table["observed"]) < 0.5 * table["sd"]).all()
    drawn = fit.model.simulate_network(fit.data, fit, seed=1)
    assert fit.model.parameters(drawn) == fit.model.parameters(fit.data)
    assert not fit.model.statistics(drawn).equals(fit.model.statistics(fit.data))


def test_checks_and_plots(name):
    fit = fitted(name)
    result = nd.goodness_of_fit(fit, draws=60, **QUICK)
    assert len(nd.plots.goodness_of_fit(result)) == len(result) and str(result)
    assert np.size(nd.plots.convergence(fit)) == len(free_labels(fit))
    assert np.size(nd.plots.diagnosis(fit)) >= len(free_labels(fit))


def test_meaning(name):
    fit = fitted(name)
    table = nd.tie_probabilities(fit, conditional=False, draws=40, **QUICK)
    assert table["probability"].sum() == pytest.approx(table["observed"].sum(), rel=0.15)
    if name != "degrees":
        effects = nd.marginal_effects(fit)
        estimates = fit.summary()["estimate"][effects.index]
        assert (np.sign(effects["effect"]) == np.sign(estimates)).all()
        assert (effects["std_error"] > 0).all()


def test_files(name, tmp_path):
    fit = fitted(name)
    fit.to_netcdf(tmp_path / "fit.nc")
    for other in (nd.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert other == fit and other.model == fit.model and str(other) == str(fit)
        assert other.model.statistics(other.data).equals(fit.model.statistics(fit.data))
    for _ in range(2):
        assert fit.model.fit(fit.data, checkpoint=tmp_path / "run", **QUICK) == fit


def test_simulation_study(name):
    fit = fitted(name)
    study = nd.simulation_study(fit.model, fit.data, fit, replications=2, **QUICK)
    table = study.summary().loc["default"]
    assert not table["not_converged"][fit.estimates["fixed"].values].any()
    assert all(label in str(study) for label in free_labels(fit))


def test_an_offset_has_the_score_test_of_a_fixed_parameter():
    offset = nd.ERGM(T.Edges(), T.Offset(T.Mutual(), 1)).fit(monks())
    fixed = nd.ERGM(*CLOSURE[:2]).fit(monks(), nd.MaximumLikelihood(fixed={"mutual": 1}))
    one, other = (nd.score_test(fit, draws=500, **QUICK).statistic for fit in (offset, fixed))
    assert one == other > 4


def test_a_wald_test_names_an_infinite_level():
    levels = T.NodeMatch("group", by_level=True)
    with pytest.raises(nd.ModelError, match=r"group, d\)': an infinite estimate"):
        nd.wald_test(nd.ERGM(T.Edges(), levels).fit(monks()), levels)


def test_a_comparison_says_which_likelihoods_are_relative():
    free, bounded = (
        nd.ERGM(T.Edges(), max_degree=most).fit(monks(), **QUICK) for most in (None, 4)
    )
    assert "of Model 2 are relative" in " ".join(str(nd.compare(free, bounded)).split())
    assert "relative" not in str(nd.compare(free, free))
