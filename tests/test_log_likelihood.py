"""The log likelihood of actor-oriented fits, the Robbins-Monro update, and completed ties."""

import numpy as np
import pytest
from scipy import linalg, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.parallel import Workers
from netdyn.inference.streams import Streams
from netdyn.saom.fitting import likelihood
from netdyn.saom.fitting.log_likelihood import log_likelihood
from netdyn.saom.paths import baseline
from netdyn.saom.paths.chains import PathChains, warm_up
from netdyn.saom.paths.ends import complete_missing_ties
from tests import path_cases as cases
from tests.exact import Z_LIMIT, Space
from tests.path_cases import CASES, degree, mutual, prior
from tests.test_exact import X3, X4
from tests.test_likelihood import exact_fit
from tests.test_paths import END3, END4, without
from tests.test_paths_of_every_kind import Groups, long

REFUSED = {
    "constraint": ("disjoint", "at least one", "nested"),
    "max_degree=": ("maximum degree",),
    "only=": ("only increase",),
}
STRUCTURAL = X4 + 10 * np.isin(np.arange(16).reshape(4, 4), [1, 7, 11])


def with_gaps(end=END4, **options):
    waves = [without(X4, (0, 2), (1, 2), (2, 1)), without(end, (1, 2), (3, 1))]
    counts = [(waves[0][~np.eye(4, dtype=bool)] == value).sum() for value in (0, 1)]
    return cases.directed(waves, **options).with_waves("x", waves, prior=prior(*counts))


SUPPORTED = {
    name: make
    for name, make in CASES.items()
    if not any(word in name for words in REFUSED.values() for word in words)
} | {
    "a bound, with gaps": lambda: with_gaps(max_degree=2),
    "a bound, with structural ties": lambda: cases.directed(
        [STRUCTURAL, np.where(STRUCTURAL > 1, STRUCTURAL, END4)], max_degree=2
    ),
    "a bound, and an absent actor": lambda: cases.directed([X4, END4], max_degree=2).with_presence(
        "removed", {3: []}
    ),
    "structural ties, a joiner and a leaver": lambda: cases.directed(
        [STRUCTURAL, np.where(STRUCTURAL > 1, STRUCTURAL, END4)]
    ).with_presence("kept", cases.JOIN_AND_LEAVE),
    "structural at the end only": lambda: cases.directed([X4, END4 + STRUCTURAL - X4]),
    "growth": lambda: with_gaps(np.maximum(X4, END4), only="increase"),
    "decay": lambda: with_gaps(np.minimum(X4, END4), only="decrease"),
}


def sampled(model, data, theta, precision=3, is_completed=False):
    process = model.bind(data).process
    if is_completed:
        complete_missing_ties(process)
    chains, theta = PathChains(process, 4, Streams(1)), np.array(theta, float)
    with Workers(1, False) as workers:
        sweeps = warm_up(chains, workers, theta)
        return log_likelihood(chains, workers, theta, sweeps, precision, np.inf)


def assert_matches(integral, exact):
    value, error = integral
    print(f"z = {(value - exact) / error:.2f}, error {error:.3f}")
    assert 0 < error < 0.15
    assert abs(value - exact) < Z_LIMIT * error


@pytest.mark.parametrize("name", SUPPORTED)
def test_the_likelihood_without_effects_is_exact(name):
    case = SUPPORTED[name]()
    process = case.model.bind(case.panel()).process
    baseline.require_baseline(process)
    theta = np.where(process.layout.is_rate, case.theta, 0)
    exact = case.exact.log_likelihood(theta)
    assert baseline.log_likelihood(process, theta) == pytest.approx(exact, abs=1e-8)


QUICK = ["missing ties, kept", "undirected", "a missing behaviour, removed", "growth"]


@pytest.mark.parametrize("name", [name if name in QUICK else long(name) for name in SUPPORTED])
def test_path_sampling_matches_the_matrix_exponential(name):
    case = SUPPORTED[name]()
    ours = sampled(case.model, case.panel(), case.theta, 4 if name in QUICK else 8)
    assert_matches(ours, case.exact.log_likelihood(case.theta))


@pytest.mark.parametrize("name", [name for name in CASES if name not in SUPPORTED])
def test_a_process_without_a_known_likelihood_is_refused(name):
    cause = next(key for key, words in REFUSED.items() if any(word in name for word in words))
    case = CASES[name]()
    with pytest.raises(nd.ModelError, match=f"log_likelihood=True is not supported.*{cause}"):
        case.model.fit(case.panel(), "ml", log_likelihood=True)


@pytest.mark.parametrize("stay", [True, False])
@pytest.mark.parametrize("by_objective", [True, False])
def test_periods_of_unequal_length_with_either_rule_for_rates_and_for_no_change(by_objective, stay):
    space, waves, durations = Space(3), [X3, END3, X3.T], [0.5, 2]

    def objective(x, z, i):
        return -0.6 * degree(x, i) + 0.8 * mutual(x, i)

    def rate(x, z):
        if not by_objective:
            return np.ones((space.size, 3))
        total = np.zeros((space.size, 3))
        for i, j in np.ndindex(3, 3):
            after = x.copy()
            after[:, i, j] = (1 - x[:, i, j]) * (i != j)
            total[:, i] += np.exp(objective(after, z, i)) * (stay or i != j)
        return total

    intensities, rates = space.network(rate, objective, stay=stay), [1.5, 0.4]
    exact = sum(
        np.log(space.evolve(pace * intensities, space.index(start), time)[space.index(end)])
        for pace, time, start, end in zip(rates, durations, waves, waves[1:], strict=False)
    )
    effects = [ef.Density(), ef.Reciprocity()]
    model = nd.SAOM(effects, ef.ObjectiveRate() if by_objective else None, allow_no_change=stay)
    panel = nd.Panel({"x": waves}, times=np.cumsum([0, *durations]))
    assert_matches(sampled(model, panel, [*rates, -0.6, 0.8]), exact)


@pytest.mark.parametrize("max_degree", [9, 2])
def test_blocks_with_structural_zeros_between_them_add_up(max_degree):
    small, large = (cases.directed(w, max_degree=max_degree) for w in ([X3, END3], [X4, END4]))
    between = 10 - linalg.block_diag(np.full((3, 3), 10), np.full((4, 4), 10))
    waves = [between + linalg.block_diag(*pair) for pair in ((X3, X4), (END3, END4))]
    exact = sum(case.exact.log_likelihood(small.theta) for case in (small, large))
    assert_matches(sampled(small.model, nd.Panel({"x": waves}), small.theta), exact)


def test_a_behaviour_that_must_change():
    space, z = Space(2, 3), np.array([[0, 2], [1, 1]])
    intensities = space.behavior(
        lambda x, z: np.full(z.shape, 1.5), lambda x, z, i: 0.4 * z[:, i], steps=(-1, 1)
    )
    start, end = (space.index(np.zeros((2, 2)), wave) for wave in z.T)
    model = nd.SAOM(ef.LinearShape(), allow_no_change=False)
    ours = sampled(model, nd.Panel({}, behaviors={"z": z}), [1.5, 0.4])
    assert_matches(ours, np.log(space.evolve(intensities, start)[end]))


def test_the_quadrature_follows_a_parameter_that_is_fixed_far_out():
    case = cases.directed([np.triu(np.ones((4, 4)), 1), np.triu(END4)])
    theta = [2, -0.3, -200]
    exact = case.exact.log_likelihood(theta)
    assert_matches(sampled(case.model, case.panel(), theta), exact)


@pytest.fixture(scope="module")
def groups():
    return Groups(cases.directed([X4, END4]), 8)


@pytest.fixture(scope="module")
def fit(groups):
    options = {"fixed": groups.fixed("density", "reciprocity"), "algorithm": "robbins-monro"}
    method = nd.MaximumLikelihood(start={"density": 0.5, "reciprocity": 0}, **options)
    return groups.case.model.fit(groups.panels, method, seed=1, threads=1, log_likelihood=True)


@pytest.mark.slow
def test_robbins_monro_finds_the_exact_estimate(groups, fit):
    estimate, error, _ = exact_fit(groups.log_likelihood, groups.theta[1:])
    ours = fit.summary().iloc[-2:]
    assert fit.converged
    assert (abs(ours["estimate"] - estimate) < Z_LIMIT * ours["mc_error"]).all()
    np.testing.assert_allclose(ours["std_error"], error, rtol=0.15)
    # The updates themselves get there, before the last Newton step.
    visited = fit.iterations.to_dataframe().to_numpy()
    assert len(visited) > 200
    assert (abs(visited[0] - estimate) > error).all()
    assert (abs(visited[-100:].mean(axis=0) - estimate) < error / 2).all()


def test_groups_of_four_have_their_log_likelihood_and_aic(groups, fit, tmp_path):
    ours = fit.attrs["log_likelihood"], fit.attrs["log_likelihood_error"]
    assert_matches(ours, groups.log_likelihood(fit.estimates["estimate"].values[-2:]))
    assert fit.attrs["aic"] == pytest.approx(4 - 2 * fit.attrs["log_likelihood"])
    fit.to_netcdf(tmp_path / "fit.nc")
    assert f"AIC {fit.attrs['aic']:.1f}." in str(nd.load(tmp_path / "fit.nc"))
    assert f"{fit.attrs['aic']:.2f}" in str(nd.compare(fit))


def small_fit(case, seed=1, threads=1, checkpoint=None, **options):
    method = nd.MaximumLikelihood(**{"fixed": {"rate_1": 2, "reciprocity": 1}} | options)
    return case.model.fit(case.panel(), method, seed=seed, threads=threads, checkpoint=checkpoint)


def test_asking_for_it_changes_no_estimate_and_a_seed_gives_one_value(tmp_path):
    case = cases.directed([X4, END4])
    plain, first = small_fit(case), small_fit(case, log_likelihood=True)
    assert "log_likelihood" not in plain.attrs
    assert first.estimates.equals(plain.estimates)
    for _ in range(2):  # the second run replays the checkpoint
        again = small_fit(case, threads=2, checkpoint=tmp_path / "work", log_likelihood=True)
        assert again.attrs["log_likelihood"] == first.attrs["log_likelihood"]


def test_an_interruption_of_path_sampling_keeps_the_fit(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(likelihood, "log_likelihood", interrupt)
    with pytest.warns(nd.NetdynWarning, match="no log likelihood"):
        fit = small_fit(cases.directed([X4, END4]), log_likelihood=True)
    assert fit.converged
    assert "aic" not in fit.attrs


def test_each_period_is_completed_on_its_own():
    waves = [
        without(X4, (0, 1), (2, 1)),
        without(END4, (0, 1), (1, 2), (1, 0)),
        without(X4, (0, 2)),
    ]
    case, exact = cases.directed([X4, END4]), 0
    for before, after in zip(waves, waves[1:], strict=False):
        start = np.nan_to_num(before)
        completed = case.with_waves("x", [start, np.where(np.isnan(after), start, after)])
        exact += completed.exact.log_likelihood(case.theta)
    ours = sampled(case.model, nd.Panel({"x": waves}), [2, *case.theta], is_completed=True)
    assert_matches(ours, exact)


def test_tests_and_paths_keep_a_fits_treatment_of_missing_ties():
    case = with_gaps()
    before, after = case.exact.variables["x"].waves
    start = np.nan_to_num(before)
    exact = case.with_waves("x", [start, np.where(np.isnan(after), start, after)]).exact
    null = small_fit(case, missing_ties="completed")
    fit = small_fit(case, missing_ties="completed", fixed={"rate_1": 2})
    low, high = (exact.log_likelihood(f.estimates["estimate"].values) for f in (null, fit))
    test = nd.likelihood_ratio_test(null, fit, seed=1, threads=1)
    assert abs(test.statistic - 2 * (high - low)) < Z_LIMIT * test.mc_error
    paths = nd.sample_paths(case.model, case.panel(), fit, draws=20, paths=True, seed=1).paths
    toggles = (
        paths.to_dataframe().query("ego == 3 and alter == 1").groupby(["chain", "draw"]).size()
    )
    assert (toggles % 2 == 0).all()
    with pytest.raises(nd.ModelError, match="same missing_ties"):
        nd.likelihood_ratio_test(small_fit(case), fit)


def test_options_that_do_not_apply_are_refused():
    completed, case = nd.MaximumLikelihood(missing_ties="completed"), CASES["disjoint, missing"]()
    with pytest.raises(nd.ModelError, match="not supported with Disjoint"):
        case.model.fit(case.panel(), completed)
    with pytest.raises(nd.ModelError, match="missing_ties= is for actor-oriented"):
        nd.ERGM(nd.terms.Edges()).fit(nd.Network(X4), completed)
    with pytest.raises(nd.ModelError, match="needs a fit by maximum likelihood"):
        case.model.fit(case.panel(), log_likelihood=True)


def of_independent_actors(before, after, rate, density):
    """With density alone, an actor counts its ties among those that end as 1, as 0, and unseen."""
    others, total = ~np.eye(len(before), dtype=bool), 0
    chance = (np.nansum(before[others]) + 0.5) / (np.isfinite(before[others]).sum() + 1)
    for start, end in zip(*(x[others].reshape(len(x), -1) for x in (before, after)), strict=True):
        classes = [start[end == 1], start[end == 0], start[np.isnan(end)]]
        counts = np.indices([part.size + 1 for part in classes])
        now, moves = 1, []
        for axis, (part, ties) in enumerate(zip(classes, counts, strict=True)):
            now = now * stats.binom.pmf(ties - np.nansum(part), np.isnan(part).sum(), chance)
            moves += [((part.size - ties) * np.exp(density), 1, axis)]
            moves += [(ties * np.exp(-density), -1, axis)]
        weights, probability = 1 + sum(weight for weight, _, _ in moves), 0
        for steps in range(80):
            probability += stats.poisson.pmf(steps, rate) * now[-1, 0].sum()
            now = now / weights
            now = now + sum(np.roll(now * weight, shift, axis) for weight, shift, axis in moves)
        total += np.log(probability)
    return total


@pytest.mark.validation
def test_32_students_with_missing_ties_match_independent_actors():
    panel = nd.datasets.van_de_bunt()
    fit = nd.SAOM(ef.Density()).fit(panel, "ml", seed=1, threads=1, log_likelihood=True)
    *rates, density = fit.estimates["estimate"].values
    waves = [wave.to_numpy() for wave in panel.networks["friendship"]]
    exact = sum(of_independent_actors(*waves[k : k + 2], rates[k], density) for k in range(2))
    print(fit, exact)
    assert_matches((fit.attrs["log_likelihood"], fit.attrs["log_likelihood_error"]), exact)
