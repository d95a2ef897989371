"""ERGM fits against enumeration and Snijders (2002), and what they say when they cannot succeed."""

import math
import re

import numpy as np
import pytest

import netdyn as nd
from examples import snijders_2002 as paper
from netdyn import terms as T
from tests import graphs

SIX = np.zeros((6, 6))
SIX[[0, 0, 1, 2, 3, 3, 1], [1, 2, 2, 3, 4, 5, 3]] = 1
SIX += SIX.T
ALL_SIX = graphs.every_graph(6, False)
TRIADS = nd.ERGM(T.Edges(), T.Triangles(), T.NodeMatch("team"))


def enumerated(model, observed, x=ALL_SIX, directed=False):
    data = graphs.network(observed, directed)
    x = x[((x == observed % 10) | ~(observed >= 10)).all(axis=(1, 2))]
    agrees = ((x == observed % 10) | np.isnan(observed)).all(axis=(1, 2))
    return data, *graphs.exact_fit(graphs.statistics(model, x, data), agrees)


def assert_agrees(fit, estimate, error, level):
    assert fit.converged
    assert np.abs((fit.estimates["estimate"] - estimate) / error).max() < 0.1
    np.testing.assert_allclose(fit.estimates["std_error"], error, rtol=0.1)
    if level is not None:
        assert (
            abs(fit.attrs["log_likelihood"] - level) < 0.01 + 4 * fit.attrs["log_likelihood_error"]
        )
        assert fit.attrs["log_likelihood_error"] < 0.03


def altered(**cells):
    x = SIX.copy()
    for value, (i, j) in zip((np.nan, np.nan, 10, 11), cells.values(), strict=False):
        x[i, j] = x[j, i] = value
    return x


@pytest.mark.sample(2)
@pytest.mark.parametrize("algorithm", ["newton", "robbins-monro"])
@pytest.mark.parametrize("observed", [SIX, altered(a=(0, 4), b=(3, 5), c=(2, 4), d=(3, 4))])
def test_ml_and_its_likelihood_match_enumeration(observed, algorithm):
    model = nd.ERGM(T.Edges(), T.Triangles(), T.NodeCov("age"))
    data, *exact = enumerated(model, observed)
    assert_agrees(model.fit(data, nd.MaximumLikelihood(algorithm=algorithm), seed=1), *exact)


def test_sufficient_statistics_are_sufficient():
    model = nd.ERGM(T.Edges(), T.TwoStars(), T.Triangles())
    data, *exact = enumerated(model, SIX)
    statistics = nd.SufficientStatistics(model.statistics(data), 6, directed=False)
    assert_agrees(model.fit(statistics, seed=1), *exact)


def test_constraints_match_enumeration():
    model = nd.ERGM(T.Triangles(), T.NodeCov("age"), fixed_density=True)
    data, *exact = enumerated(model, SIX, ALL_SIX[ALL_SIX.sum(axis=(1, 2)) == SIX.sum()])
    assert_agrees(model.fit(data, seed=1), *exact)
    model = nd.ERGM(T.Edges(), T.Triangles(), max_degree=4)
    data, *exact, _ = enumerated(model, SIX, ALL_SIX[ALL_SIX.sum(axis=2).max(axis=1) <= 4])
    assert_agrees(model.fit(data, seed=1), *exact, None)


def test_the_likelihood_ratio_and_a_fixed_parameter_match_enumeration():
    small, large = nd.ERGM(T.Edges()), nd.ERGM(T.Edges(), T.Triangles())
    (data, *_, low), (*_, high) = enumerated(small, SIX), enumerated(large, SIX)
    fits = small.fit(data), large.fit(data, seed=1)
    test = nd.likelihood_ratio_test(*fits, seed=1)
    assert test.df == 1
    assert abs(test.statistic - 2 * (high - low)) < 0.01 + 4 * test.mc_error
    assert fits[1].attrs["bic"] == pytest.approx(
        -2 * fits[1].attrs["log_likelihood"] + 2 * np.log(15)
    )
    held = large.fit(data, nd.MaximumLikelihood(fixed={T.Triangles(): 0}))
    assert held.attrs["log_likelihood"] == pytest.approx(low)
    with pytest.raises(nd.ModelError, match="not nested: the alternative lacks 'triangles'"):
        nd.likelihood_ratio_test(*fits[::-1])


def test_independent_dyads_are_fitted_exactly_with_missing_and_structural_ties():
    x = np.array([[0, 1, 0, np.nan], [1, 0, 11, 0], [0, 0, 0, 1], [10, 1, 0, 0]])
    model = nd.ERGM(T.Edges(), T.Mutual(), T.NodeCov("age", "sender"))
    data, estimate, error, level = enumerated(model, x, graphs.every_graph(4, True), True)
    fit = model.fit(data)
    np.testing.assert_allclose(fit.estimates["estimate"], estimate, atol=1e-5)
    np.testing.assert_allclose(fit.estimates["std_error"], error, rtol=1e-4)
    assert fit.attrs["log_likelihood"] == pytest.approx(level)


def test_tables_1_and_2(real_data):
    data = nd.datasets.krackhardt()
    table = paper.RECIPROCITY.fit(data).summary()[["estimate", "std_error"]]
    assert table.round(2).to_numpy().tolist() == [[-1.54, 0.16], [1.35, 0.35]]
    fit = paper.STRUCTURE.fit(data, "pseudolikelihood")
    np.testing.assert_allclose(fit.estimates["estimate"], paper.TABLE_2_PSEUDO[0], atol=0.01)
    assert "not to be trusted" in " ".join(repr(fit).split())


@pytest.mark.slow
def test_table_3_is_solved_across_both_regimes():
    with pytest.warns(nd.DegeneracyWarning, match="second regime, with a probability of 0.00"):
        fit = paper.MARKOV.fit(paper.SAMPSON, seed=1)
    assert fit.converged
    # The likelihood is flat along a ridge, which runs through the printed estimate and this.
    np.testing.assert_allclose(fit.estimates["estimate"], [1.95, -0.377, 0.911], rtol=0.1)


@pytest.mark.slow
def test_table_3s_correlations_and_eigenvalue_come_back_at_its_estimate():
    found, printed = paper.analysis(paper.covariance_at_printed()), paper.TABLE_3_ANALYSIS.values()
    np.testing.assert_allclose(found[:-1], list(printed)[:-1], atol=0.02)
    assert found[-1] == pytest.approx(0.0028, rel=0.15)


def test_inversion_steps_do_not_hide_a_second_regime():
    sampler = nd.samplers.Gibbs() + nd.samplers.Inversion()
    found = paper.MARKOV.diagnose(paper.SAMPSON, [1.87, -0.37, 0.91], sampler=sampler, seed=1)
    assert "two regimes" in found.attrs["alarms"][0]


@pytest.mark.validation
def test_robbins_monro_with_inversion_steps_warns_on_table_3():
    with pytest.warns(nd.DegeneracyWarning, match="two regimes"):
        fit = paper.MARKOV.fit(
            paper.SAMPSON, nd.MaximumLikelihood(algorithm="robbins-monro"), seed=1
        )
    np.testing.assert_allclose(fit.estimates["estimate"], [1.95, -0.377, 0.911], rtol=0.1)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("model", "data", "printed"),
    [
        (paper.STRUCTURE, paper.KRACKHARDT, paper.TABLE_2),
        (paper.MARKOV, paper.SAMPSON, paper.TABLE_3),
    ],
    ids=["Table 2", "Table 3"],
)
def test_the_printed_estimates_nearly_solve_the_equations_and_ours_do_better(model, data, printed):
    gaps = paper.gaps_at_printed(model, data, printed)
    ratios = gaps.mean(axis=0) / gaps.std(axis=0)
    with pytest.warns(nd.DegeneracyWarning, match="second regime") as caught:
        fit = model.fit(data, seed=1)
    gain = paper.gain_over_printed(fit, gaps, printed)
    print(f"{fit}\nt-ratios at the printed estimate: {ratios.round(2)}; gain {gain:.3f}")
    assert np.abs(ratios).max() < 0.25
    assert fit.converged
    # The second regime takes its share from our likelihood, and at least none from the printed.
    other = float(re.search(r"probability of ([\d.]+\d)", str(caught[0].message))[1])
    assert gain + math.log1p(-other) > 0


class Closed(T.Term):
    def statistic(self, state):
        return np.trace(state.x @ state.x @ state.x) / 6


class Quick(Closed):
    def change(self, state, ego, alter):
        return state.x[ego] @ state.x[alter]


class ByActor(T.Term):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x @ state.x[ego] / 6

    def changes(self, state, ego):
        return state.x @ state.x[ego]


@nd.compiled
class Compiled(T.Term):
    weight = 1.0

    def statistic(self, state):
        total = 0.0
        for ego in range(state.n):
            for alter in state.out_neighbors(ego):
                total += self.change(state, ego, alter)
        return total / 6

    def change(self, state, ego, alter):
        total = 0.0
        for other in state.out_neighbors(ego):
            total += self.weight * state.x[other, alter]
        return total


@pytest.mark.parametrize("term", [Closed(), Quick(), ByActor(), Compiled()], ids=repr)
def test_a_users_term_draws_what_the_built_in_does(term):
    options = {"draws": 100, "burn_in": 10, "interval": 10, "seed": 1}
    options["sampler"] = nd.samplers.Gibbs() + nd.samplers.TripletUpdate() + nd.samplers.Inversion()
    data = nd.Network(SIX, directed=False)
    own, built_in = (
        nd.ERGM(t, T.Edges()).simulate(data, [0.3, -0.5], **options).simulated["statistic"].values
        for t in (term, T.Triangles())
    )
    np.testing.assert_allclose(own, built_in, atol=1e-9)


def test_a_compiled_term_is_fitted_and_saved(tmp_path):
    data, *exact = enumerated(nd.ERGM(T.Edges(), T.Triangles()), SIX)
    fit = nd.ERGM(T.Edges(), Compiled()).fit(data, seed=1)
    assert_agrees(fit, *exact)
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert (loaded, loaded.model) == (fit, fit.model)


def test_a_fault_in_a_users_term_is_named():
    class Wrong(Closed):
        def change(self, state, ego, alter):
            return 1.0

    class Silent(T.Term):
        def statistic(self, state):
            return None

    data = nd.Network(SIX, directed=False)
    with pytest.raises(nd.ModelError, match=r"Wrong\(\) disagree: change gives 1"):
        nd.ERGM(Wrong()).fit(data)
    with pytest.raises(nd.ModelError, match=r"Silent\(\): statistic gave None"):
        nd.ERGM(Silent()).fit(data)


TEAMS = nd.Network(
    np.kron(np.eye(2), SIX), directed=False, covariates={"team": list("aaaaaabbbbbb"), "one": 1}
)
RING = nd.Network(np.roll(np.eye(9), 1, 0) + np.roll(np.eye(9), -1, 0), directed=False)


@pytest.mark.parametrize(
    ("terms", "data", "message"),
    [
        ([T.NodeMatch("team")], TEAMS, r"'edges', 'node_match\(team\)' is on the boundary"),
        ([T.Triangles()], RING, "'triangles' is on the boundary of its range: it is as small"),
        ([T.TwoStars()], RING, "'edges', 'two_stars' is on the boundary"),
        (
            [T.NodeCov("one")],
            TEAMS,
            r"'edges', 'node_cov\(one\)' together, since they are collinear",
        ),
        ([T.TwoStars(), T.TwoPaths()], RING, "'two_stars', 'two_paths' together.*collinear"),
        ([T.AbsDiff("one")], TEAMS, r"'abs_diff\(one\)': the statistic cannot vary"),
        ([T.Mutual()], RING, "needs a directed network"),
        ([T.TwoStars()], SIX, "needs an undirected network. Use OutStars"),
        ([T.NodeMatch("taem")], TEAMS, "Did you mean 'team'"),
        ([T.NodeCov("team")], TEAMS, "needs numbers"),
    ],
)
def test_what_cannot_be_fitted_is_named(terms, data, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.ERGM(T.Edges(), *terms).fit(data, seed=1)


def test_a_parameter_on_the_boundary_can_be_fixed_at_infinity():
    method = nd.MaximumLikelihood(fixed={"node_mix(team, a - b)": -math.inf})
    table = nd.ERGM(T.Edges(), T.NodeMix("team")).fit(TEAMS, method).estimates
    np.testing.assert_allclose(table["estimate"], [np.log(7 / 8), -np.inf, 0], atol=1e-8)


def test_the_budget_ends_a_fit_and_threads_do_not_matter(classroom):
    model = nd.ERGM(T.Edges(), T.Mutual(), T.GWESP(0.2), T.NodeMatch("gender"))
    with pytest.warns(nd.ConvergenceWarning, match="budget"):
        fits = [
            model.fit(classroom.wave(1), nd.MaximumLikelihood(max_draws=200), seed=1, threads=k)
            for k in (1, 2)
        ]
    assert fits[0] == fits[1]
    assert not fits[0].converged
