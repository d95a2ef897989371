"""An infinite parameter restricts the sample space. Everything is checked by enumeration."""

import math

import numpy as np
import pytest
from scipy.special import softmax

import netdyn as nd
from netdyn import samplers as S
from netdyn import terms as T
from tests import graphs
from tests.test_ergm_fit import ALL_SIX, SIX, Compiled

INF = math.inf
ALL_FOUR = graphs.every_graph(4, True)


def graph(pairs, n=6, directed=False, **codes):
    x = np.zeros((n, n))
    cells = {1: pairs, np.nan: codes.get("missing", ""), 11: codes.get("structural", "")}
    for value, listed in cells.items():
        for i, j in (map(int, pair) for pair in listed.split()):
            x[i, j] = value
            if not directed:
                x[j, i] = value
    return x


def space_of(model, data, infinite):
    """Every graph that the model allows, with its statistics."""
    observed = data.to_numpy()
    x = ALL_FOUR if data.directed else ALL_SIX
    x = x[((x == observed % 10) | ~(observed >= 10)).all(axis=(1, 2))]
    x = x[x.sum(axis=2).max(axis=1) <= (model.max_degree or 9)]
    if model.fixed_density:
        x = x[x.sum(axis=(1, 2)) == observed.sum()]
    u = graphs.statistics(model, x, data)
    signed = u[:, -len(infinite) :] * np.sign(infinite)
    inside = np.isclose(signed, signed.max(axis=0)).all(axis=1)
    return x[inside], u[inside]


def method(model, data, infinite, estimator=nd.MaximumLikelihood, **options):
    labels = model.parameters(data)[-len(infinite) :]
    return estimator(fixed=dict(zip(labels, infinite, strict=True)), **options)


def assert_exact(fit, model, data, infinite):
    x, u = space_of(model, data, infinite)
    agrees = ((x == data.to_numpy() % 10) | np.isnan(data.to_numpy())).all(axis=(1, 2))
    estimate, error, level = graphs.exact_fit(u[:, : -len(infinite)], agrees)
    table = fit.summary()
    assert fit.converged
    assert np.isinf(table["estimate"][estimate.size :]).all()
    assert np.abs((table["estimate"][: estimate.size] - estimate) / error).max() < 0.15
    np.testing.assert_allclose(table["std_error"][: estimate.size], error, rtol=0.15)
    if model.max_degree is None:
        assert fit.attrs["log_likelihood_error"] < 0.05
        tolerance = 0.01 + 4 * fit.attrs["log_likelihood_error"]
        assert fit.attrs["log_likelihood"] == pytest.approx(level, abs=tolerance)


PATH, MATCH, AGE = "01 12 23 34 45", T.NodeMatch("team"), T.NodeCov("age")
EDGES = T.Edges()
CASES = {
    "no triangles": ([EDGES, AGE, T.Triangles()], [-INF], graph(PATH), {}),
    "no shared partners": ([EDGES, T.TwoStars(), T.GWESP(0.5)], [-INF], graph(PATH + " 14"), {}),
    "no isolates": ([EDGES, T.Isolates()], [-INF], graph(PATH), {}),
    "a gap in the degrees": ([EDGES, T.Degree(2)], [-INF], graph("01 02 03 14 15"), {}),
    "all degrees equal": ([MATCH, T.Degree(2)], [INF], graph("03 34 45 25 12 01"), {}),
    "perfect matchings": ([MATCH, T.TwoStars(), T.Isolates()], [-INF] * 2, graph("03 12 45"), {}),
    "forbidden ties": ([EDGES, T.Triangles(), MATCH], [-INF], graph("01 02 12 34 45 23"), {}),
    "forced ties": ([EDGES, T.Triangles(), MATCH], [INF], graph("03 14 25 01 13 24"), {}),
    "both kinds": ([EDGES, MATCH, T.Triangles()], [INF, -INF], graph("03 14 25 01 24"), {}),
    "missing": ([EDGES, T.Triangles()], [-INF], graph(PATH, missing="02 05 14"), {}),
    "a missing tie is needed": (
        [EDGES, T.Isolates()],
        [-INF],
        graph("01 12 23 34", missing="05 15 13"),
        {},
    ),
    "a forced tie is missing": (
        [EDGES, T.TwoStars(), MATCH],
        [INF],
        graph("03 14 01 13 15", missing="25 02"),
        {},
    ),
    "a structural triangle": (
        [EDGES, T.Triangles()],
        [-INF],
        graph("23 34 45", structural="01 02 12"),
        {},
    ),
    "max_degree": ([EDGES, T.Triangles()], [-INF], graph("01 12 23 45"), {"max_degree": 2}),
    "forced within max_degree": ([EDGES, MATCH], [INF], graph("03 14 25 01"), {"max_degree": 2}),
    "fixed density": ([AGE, T.Triangles()], [-INF], graph(PATH), {"fixed_density": True}),
    "forced within a fixed density": (
        [AGE, MATCH],
        [INF],
        graph("03 14 25 01 23"),
        {"fixed_density": True},
    ),
    "no mutual ties": ([EDGES, T.Mutual()], [-INF], graph("01 12 20 13", 4, True), {}),
    "directed": (
        [EDGES, T.Mutual(), T.ThreeCycles()],
        [-INF],
        graph("01 10 12 23", 4, True, missing="30"),
        {},
    ),
    "forbidden in dyads": ([EDGES, T.Mutual(), MATCH], [-INF], graph("01 10 12 23", 4, True), {}),
}


def case(name):
    terms, infinite, x, constraints = CASES[name]
    return nd.ERGM(*terms, **constraints), graphs.network(x, len(x) == 4), infinite


@pytest.mark.sample(3)
@pytest.mark.parametrize("name", CASES)
def test_a_fit_matches_enumeration(name):
    model, data, infinite = case(name)
    assert_exact(model.fit(data, method(model, data, infinite), seed=1), model, data, infinite)


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", ["both kinds", "forced ties", "a gap in the degrees"])
def test_robbins_monro_and_sufficient_statistics_match_enumeration(name):
    model, data, infinite = case(name)
    statistics = nd.SufficientStatistics(
        model.statistics(data), 6, False, covariates=dict(data.covariates)
    )
    for given, algorithm in ((statistics, "newton"), (data, "robbins-monro")):
        fit = model.fit(given, method(model, data, infinite, algorithm=algorithm), seed=1)
        assert_exact(fit, model, data, infinite)


def assert_draws(model, data, infinite, **options):
    x, u = space_of(model, data, infinite)
    finite = np.resize([-0.4, 0.3], u.shape[1] - len(infinite))
    run = model.simulate(data, [*finite, *infinite], draws=1500, seed=1, states=True, **options)
    assert run.summary()["theta"].tolist() == [*finite, *infinite]
    members = {graph.astype(np.int8).tobytes() for graph in x}
    assert all(drawn.tobytes() in members for drawn in run.states["network"].values[0])
    weights = softmax(u[:, : finite.size] @ finite)
    spread = np.sqrt(weights @ (u - weights @ u) ** 2)
    # Five standard errors, if the draws are worth half their number.
    assert (abs(run.summary()["mean"] - weights @ u) <= 5 * spread / 750**0.5 + 1e-9).all()


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", ["both kinds", "a gap in the degrees", "directed"])
@pytest.mark.parametrize(
    "sampler",
    [
        S.Gibbs("cycling"),
        S.MetropolisHastings() + 0.3 * S.Inversion(),
        S.DyadUpdate(),
        S.TripletUpdate(),
        S.TieNoTie(0.3, 0.2) + S.MutualOrNull() + S.FixedDensity(),
    ],
    ids=repr,
)
def test_every_sampler_draws_from_the_space(name, sampler):
    assert_draws(*case(name), sampler=sampler, start="complete")


@pytest.mark.sample(1)
@pytest.mark.parametrize(
    "model",
    [
        nd.ERGM(EDGES, T.Triangles()),
        nd.ERGM(MATCH, T.Degree(2)),
        nd.ERGM(AGE, EDGES, max_degree=1),
        nd.ERGM(T.TwoStars(), MATCH, fixed_density=True),
    ],
    ids=repr,
)
def test_a_simulation_finds_the_extreme_from_data_that_are_not_at_it(model):
    assert_draws(model, graphs.network(graph("01 23"), False), [INF])


def test_a_users_term_restricts_the_space_in_any_unit():
    model, data, infinite = case("no triangles")
    own = nd.ERGM(EDGES, AGE, Compiled(weight=-1e-7))
    assert_exact(own.fit(data, method(own, data, [INF]), seed=1), model, data, infinite)


@pytest.mark.parametrize("unit", [1e-12, -3, 1e9])
@pytest.mark.parametrize("estimator", [nd.MaximumLikelihood, nd.Pseudolikelihood])
def test_a_covariate_of_both_signs_acts_like_structural_values(unit, estimator):
    signs = graph("01 23") - 7 * graph("04 05 15")
    data = nd.Network(SIX, False, dyadic={"w": unit * signs})
    fixed = {T.EdgeCov("w"): math.copysign(INF, unit)}
    fit = nd.ERGM(EDGES, T.EdgeCov("w")).fit(data, estimator(fixed=fixed))
    same = nd.ERGM(EDGES).fit(nd.Network(SIX + 10 * (signs != 0), False), estimator())
    assert fit.summary()["estimate"].iloc[0] == pytest.approx(0, abs=1e-9)  # 5 of 10 pairs
    for key in {"log_likelihood", "log_pseudolikelihood", "aic", "bic"} & set(same.attrs):
        assert fit.attrs[key] == pytest.approx(same.attrs[key])
    drawn = fit.model.simulate_network(data.replace(adjacency=1 - SIX), fit, seed=1).to_numpy()
    np.testing.assert_array_equal(drawn[signs != 0], signs[signs != 0] > 0)


def test_the_pseudolikelihood_leaves_out_ties_that_would_close_a_triangle():
    model, data = nd.ERGM(EDGES, T.Triangles()), graphs.network(graph(PATH), False)
    fit = model.fit(data, method(model, data, [-INF], nd.Pseudolikelihood))
    assert fit.summary()["estimate"].iloc[0] == pytest.approx(math.log(5 / 6))


@pytest.mark.slow
def test_tests_checks_and_files_keep_the_space(tmp_path):
    large, data, infinite = case("no triangles")
    models = nd.ERGM(EDGES, T.Triangles()), large
    fits = [model.fit(data, method(model, data, infinite), seed=1) for model in models]
    x, u = space_of(large, data, infinite)
    agrees = (x == data.to_numpy()).all(axis=(1, 2))
    low, high = (graphs.exact_fit(u[:, :k], agrees)[2] for k in (1, 2))
    test = nd.likelihood_ratio_test(*fits, seed=1)
    assert test.statistic == pytest.approx(2 * (high - low), abs=0.02 + 4 * test.mc_error)
    assert nd.score_test(fits[0], AGE, seed=1).statistic == pytest.approx(test.statistic, abs=0.2)
    with pytest.raises(nd.ModelError, match="'triangles' is infinite in only one"):
        nd.likelihood_ratio_test(nd.ERGM(EDGES).fit(data), fits[1])
    census = nd.goodness_of_fit(fits[1], "triad_census", draws=40, seed=1)["triad_census"]
    assert not np.asarray(census.simulated)[:, -1].any()
    for result in (fits[1], large.simulate(data, fits[1], draws=5, checkpoint=tmp_path / "run")):
        result.to_netcdf(tmp_path / "result.nc")
        assert nd.load(tmp_path / "result.nc") == result


def test_a_large_finite_value_is_reported_as_it_is():
    model, data, _ = case("no mutual ties")
    fit = model.fit(data, nd.MaximumLikelihood(fixed={"mutual": -1000}))
    assert fit.summary()["estimate"].iloc[1] == -1000


@pytest.mark.parametrize("estimator", [nd.MaximumLikelihood, nd.Pseudolikelihood])
@pytest.mark.parametrize(
    ("terms", "infinite", "x", "message"),
    [
        ([T.Triangles()], [-INF], SIX, "'triangles' is fixed at -inf.*theirs is 2, and.* has 0"),
        ([T.Triangles()], [INF], SIX, "'triangles' is fixed at inf.*theirs is 2, and.* has 20"),
        ([T.Degree(2)], [INF], SIX, r"'degree\(2\)' is fixed at inf.*has 6"),
        ([T.Isolates()], [-INF], graph("01 23", missing="04"), "'isolates'.*missing ties"),
        ([MATCH], [-INF], graph("03 01"), r"team\)'.*have 1 tie\(s\) that it forbids"),
        ([MATCH], [INF], graph("03 01"), r"team\)'.*lack 2 tie\(s\) that it forces"),
        ([MATCH, AGE], [INF, -INF], SIX, r"team\)' forces ties that 'node_cov\(age\)' forbids"),
        ([T.GWESP(0.3), T.Triangles()], [-INF], graph(PATH), r"estimate 'gwesp\(0.3\)'"),
        (
            [T.NodeMatch("team", levels="a"), MATCH],
            [-INF],
            graph("01"),
            "cannot vary among the networks",
        ),
    ],
)
def test_a_refusal_names_the_term_that_is_to_blame(terms, infinite, x, message, estimator):
    model, data = nd.ERGM(EDGES, *terms), graphs.network(x, False)
    with pytest.raises(nd.NetdynError, match=message):
        model.fit(data, method(model, data, infinite, estimator), seed=1)


def test_extremes_that_exclude_each_other_are_refused():
    with pytest.raises(nd.ModelError, match="'two_stars', 'isolates' contradict each other"):
        nd.ERGM(T.TwoStars(), T.Isolates()).simulate(
            nd.Network(np.zeros((5, 5)), False), [-INF] * 2
        )
