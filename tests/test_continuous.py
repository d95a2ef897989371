"""Continuous behaviour, against the closed forms of linear stochastic differential equations."""

import numpy as np
import pytest
from scipy import linalg, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.errors import DataError, ModelError, SimulationError

N = 8
BASIC = [ef.Feedback(), ef.Intercept()]
INFLUENCE = [*BASIC, ef.AverageAlter()]


def made_up(n=N, waves=2, seed=0, changing=False, **options):
    """A panel with a continuous behaviour, a covariate and a network."""
    rng = np.random.default_rng(seed)
    x = (rng.random((waves, n, n)) < 2.5 / n) * (1 - np.eye(n))
    z = 3 + rng.normal(size=(n, 1)) + 0.5 * rng.normal(size=(n, waves))
    return nd.Panel(
        {"x": x if changing else [x[0]] * waves},
        behaviors={"z": nd.Continuous(z), **options.pop("behaviors", {})},
        covariates={"v": rng.normal(size=n)},
        **options,
    )


def ends(model, panel, theta, draws, seed=1):
    run = model.simulate(panel, theta, draws=draws, seed=seed, states=True)
    return run.states["z"].values[0, :, 0], run


def transition(start, time, a, b):
    """The mean and standard deviation of an Ornstein-Uhlenbeck process."""
    mean = np.exp(a * time) * start + b * np.expm1(a * time) / a
    return mean, np.sqrt(np.expm1(2 * a * time) / (2 * a))


def gradient(function, theta, step=1e-5):
    shifts = step * np.eye(len(theta))
    return np.stack([(function(theta + s) - function(theta - s)) / (2 * step) for s in shifts], -1)


def linear_system(panel, theta):
    """The exact mean and covariance at the end, with feedback, intercept and average alter."""
    tau, a, b, influence = theta
    x, z = panel.networks["x"][0].to_numpy(), panel.behaviors["z"]
    average = x / np.maximum(x.sum(axis=1), 1)[:, None]
    n, center = len(x), z.mean() if panel.center["z"] else 0
    matrix = a * np.eye(n) + influence * average
    constant = b - influence * center * average.sum(axis=1)
    growth = linalg.expm(tau * matrix)
    mean = growth @ z[:, 0] + linalg.solve(matrix, (growth - np.eye(n)) @ constant)
    covariance = linalg.solve_continuous_lyapunov(matrix, growth @ growth.T - np.eye(n))
    start = z[:, 0]
    statistics = [
        ((mean - start) ** 2).sum() + np.trace(covariance),
        mean @ start,
        mean.sum(),
        mean @ average @ mean + (average * covariance).sum(),
    ]
    return mean, covariance, growth, np.array(statistics)


def covariance_with_error(run):
    """The covariance of statistics (rows) and scores, and its Monte Carlo error."""
    u, s = (run.simulated[name].values[0] for name in ("statistic", "score"))
    products = (u - u.mean(axis=0))[:, :, None] * s[:, None, :]
    return products.mean(axis=0), products.std(axis=0) / np.sqrt(len(u))


@pytest.mark.parametrize("a", [-0.7, 1e-6, 0.4])
def test_without_network_effects_it_is_the_ornstein_uhlenbeck_process(a):
    panel = made_up(times=[0, 2])
    start, v = panel.behaviors["z"][:, 0], panel.covariates["v"] - panel.covariates["v"].mean()
    model = nd.SDE([*BASIC, ef.EffectFrom("v"), ef.Feedback() * ef.EffectFrom("v")])
    theta = np.array([0.6, a, 1.5, 0.3, 0.0 if abs(a) < 0.1 else 0.1])
    z, run = ends(model, panel, theta, 4000)

    def moments(t):
        return transition(start, 2 * t[0], t[1] + t[4] * v, t[2] + t[3] * v)

    standard = (z - moments(theta)[0]) / moments(theta)[1]
    assert stats.kstest(standard.ravel(), "norm").pvalue > 1e-4
    assert np.abs(np.cov(standard.T) - np.eye(N)).max() < 5 * np.sqrt(2 / len(z))
    assert np.abs(standard.mean(axis=0)).max() < 4.5 / np.sqrt(len(z))
    scores = gradient(lambda t: stats.norm.logpdf(z, *moments(t)).sum(axis=1), theta)
    np.testing.assert_allclose(run.simulated["score"].values[0], scores, rtol=1e-5, atol=1e-4)


def test_influence_has_the_moments_and_derivatives_of_the_linear_system():
    panel, theta = made_up(), np.array([0.9, -1.1, 3.0, 1.0])
    z, run = ends(nd.SDE(INFLUENCE), panel, theta, 40_000)
    mean, covariance, _, _ = linear_system(panel, theta)
    white = linalg.solve(linalg.cholesky(covariance, lower=True), (z - mean).T)
    assert np.abs(white.mean(axis=1)).max() < 4.5 / np.sqrt(len(z))
    assert np.abs(np.cov(white) - np.eye(N)).max() < 4.5 * np.sqrt(2 / len(z))
    scores = run.simulated["score"].values[0]
    assert (np.abs(scores.mean(axis=0)) < 4.5 * scores.std(axis=0) / np.sqrt(len(z))).all()
    found, error = covariance_with_error(run)
    assert (
        np.abs(found - gradient(lambda t: linear_system(panel, t)[3], theta)) < 4.5 * error
    ).all()


def test_the_error_falls_with_the_square_of_the_steps():
    """On common random numbers, moving the start moves the end by the scheme's own growth."""
    panel, theta = made_up(center=False), np.array([0.9, -1.1, 3.0, 1.0])
    shift = np.random.default_rng(1).normal(size=N)
    moved = panel.replace(behaviors={"z": panel.behaviors["z"] + shift[:, None]})
    errors = []
    for steps in (10, 20, 40):
        before, after = (
            ends(nd.SDE(INFLUENCE, steps=steps), p, theta, 1)[0] for p in (panel, moved)
        )
        errors.append(np.abs(after - before - linear_system(panel, theta)[2] @ shift).max())
    assert errors[1] < 1e-3
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.1)


def test_more_steps_add_no_noise_to_the_score_of_the_scale():
    panel, theta = made_up(), [0.9, -1.1, 3.0, 1.0]
    few, many = (
        nd.SDE(INFLUENCE, steps=steps).simulate(panel, theta, draws=2000, seed=1).simulated["score"]
        for steps in (4, 100)
    )
    assert many[..., 0].std() < 1.15 * few[..., 0].std()


@pytest.mark.parametrize("absent_actors", ["kept", "removed"])
@pytest.mark.parametrize("effects", [BASIC, INFLUENCE])
def test_absent_actors_do_not_move(effects, absent_actors):
    presence = {0: [(1.37, 2)], 1: [(1, 1.2), (1.9, 2)], 2: [(2, 2)]}
    panel = made_up(presence=presence, absent_actors=absent_actors)
    theta, start = np.array([0.9, -0.8, 1.0, 0.0])[: len(effects) + 1], panel.behaviors["z"][:, 0]
    z, run = ends(nd.SDE(effects), panel, theta, 20_000)
    assert (z[:, 2] == start[2]).all()
    moving, times = np.arange(N) != 2, np.array([0.63, 0.3, 1, 1, 1, 1, 1])
    mean, spread = transition(start[moving], theta[0] * times, *theta[1:3])
    assert stats.kstest(((z[:, moving] - mean) / spread).ravel(), "norm").pvalue > 1e-4

    def squares(t):
        mean, spread = transition(start[moving], t[0] * times, *t[1:3])
        return ((mean - start[moving]) ** 2 + spread**2).sum()

    found, error = covariance_with_error(run)
    assert (np.abs(found[0, :3] - gradient(squares, theta[:3])) < 4.5 * error[0, :3]).all()


def test_a_rate_reads_the_moving_value():
    """Ministeps come at the rate exp(z), whose mean is that of a log-normal."""
    panel = made_up(changing=True, center=False)
    network = nd.SAOM(rate=[ef.CovariateRate("z")], allow_no_change=False)
    model, (rate, alpha), (tau, a, b) = (
        nd.Coevolution(x=network, z=nd.SDE(BASIC)),
        (0.2, 0.8),
        (2, -0.5, 1),
    )
    run = model.simulate(panel, [rate, tau, alpha, a, b], draws=4000, seed=1, changes=True)
    changes = run.changes.to_dataframe()
    counts = np.bincount(changes.query("variable == 'x'")["draw"], minlength=4000)
    times = (np.arange(1000)[:, None] + 0.5) / 1000
    mean, spread = transition(panel.behaviors["z"][:, 0], tau * times, a, b)
    expected = rate * np.exp(alpha * mean + (alpha * spread) ** 2 / 2).mean(axis=0).sum()
    assert abs(counts.mean() - expected) < 4.5 * counts.std() / np.sqrt(counts.size)


@pytest.mark.slow
def test_scores_give_the_derivatives_when_everything_reads_everything():
    steps = np.random.default_rng(2).integers(1, 4, (N, 2))
    other = nd.Continuous(np.random.default_rng(3).normal(size=(N, 2)))
    panel = made_up(changing=True, behaviors={"d": steps, "w": other})
    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), ef.Similarity("z")], rate=[ef.CovariateRate("w")]),
        d=nd.SAOM([ef.EffectFrom("z")]),
        z=nd.SDE([*INFLUENCE, ef.EffectFrom("d"), ef.Feedback("w")]),
        w=nd.SDE([ef.Feedback(), ef.Outdegree()]),
    )
    theta = np.array([2, 1, 0.7, 0.5, 0.3, -0.6, 1.5, 0.6, -1, 3, 0.7, 0.4, 0.5, -0.8, 0.3])
    run = model.simulate(panel, theta, draws=20_000, seed=1)
    found, error = covariance_with_error(run)
    for k in (0, 2, 3, 8, 10, 14):
        step = 0.08 * np.eye(theta.size)[k]
        high, low = (
            model.simulate(panel, theta + s, draws=10_000, seed=2).simulated["statistic"].values[0]
            for s in (step, -step)
        )
        slopes = (high - low) / 0.16
        noise = np.hypot(error[:, k], slopes.std(axis=0) / np.sqrt(len(slopes)))
        assert (np.abs(found[:, k] - slopes.mean(axis=0)) < 4.5 * noise).all()


def test_a_network_that_reads_it_scores_every_alter(with_classes):
    panel = made_up(changing=True)
    for effect, has_classes in [(ef.Ego("z"), True), (ef.Alter("z"), False)]:
        model = nd.Coevolution(x=nd.SAOM([ef.Density(), effect]), z=nd.SDE(BASIC))
        (period,) = model.bind(panel).process.periods
        assert (period.variables[0].classes is not None) == has_classes
        assert period.variables[1].data.intervals == 20


def _drifts(panel):
    """By RSiena's name, what each effect adds to the drift."""
    x, z = panel.networks["x"][0].to_numpy(), panel.behaviors["z"]
    centred, out, into, both = z[:, 0] - z.mean(), x.sum(1), x.sum(0), (x * x.T).sum(1)
    return {
        "intercept": np.ones(len(x)),
        "feedback": z[:, 0],
        "avAlt": x @ centred / np.maximum(out, 1),
        "maxAlt": np.array([max(centred[row > 0], default=0) for row in x]),
        "minAlt": np.array([min(centred[row > 0], default=0) for row in x]),
        "indeg": into,
        "indegSqrt": np.sqrt(into),
        "outdeg": out,
        "outdegSqrt": np.sqrt(out),
        "isolateOut": out == 0,
        "recipDeg": np.sqrt(both),
        "nonrecipDeg": np.sqrt(out - both),
        "outInBalance": (out - into) / np.maximum(out + into, 1),
    }


@pytest.mark.parametrize("name", _drifts(made_up()))
def test_rsienas_effects_have_their_drifts_and_targets(name):
    panel, model, time = made_up(20), nd.SDE([nd.siena.effect(name)]), 1e-10
    with_it, without = (ends(model, panel, [time, beta], 1)[0][0] for beta in (1e5, 0))
    drift, end = _drifts(panel)[name], panel.behaviors["z"][:, 1]
    np.testing.assert_allclose((with_it - without) / (1e5 * time), drift, atol=1e-3)
    x = panel.networks["x"][0].to_numpy()
    weights = x @ end / np.maximum(x.sum(1), 1) if name == "avAlt" else drift
    assert model.statistics(panel).iloc[1] == pytest.approx(end @ weights)


def test_targets_leave_out_missing_values():
    z = made_up(20).behaviors["z"].copy()
    z[0, 0] = z[1, 1] = z[2] = np.nan
    panel = made_up(20).replace(behaviors={"z": z})
    x, (start, end) = panel.networks["x"][0].to_numpy()[3:, 3:], z[3:].T
    expected = [
        ((end - start) ** 2).sum(),
        end @ start,
        end.sum(),
        end @ (x @ end / np.maximum(x.sum(1), 1)),
    ]
    np.testing.assert_allclose(nd.SDE(INFLUENCE).statistics(panel), expected)
    imputed = ends(nd.SDE(BASIC), panel, [0, 0, 0], 1)[0][0, :3]
    np.testing.assert_allclose(imputed, [z[0, 1], z[1, 0], np.nanmean(z[:, 0])])


class Friends(nd.BehaviorEffect):
    def formula(self, state):
        return state.z * (state.x @ state.z) / np.maximum(state.outdegree, 1)


class FriendsByEgo(nd.BehaviorEffect):
    def statistic(self, state, ego):
        return state.z[ego] * (state.x[ego] @ state.z) / max(state.outdegree[ego], 1)


@pytest.mark.parametrize("effect", [Friends(), FriendsByEgo()])
def test_a_users_linear_effect_is_a_drift(effect):
    own, built_in = (
        nd.SDE([ef.Feedback("z"), e]).simulate(made_up(), [1, -1, 0.5], draws=5, seed=1)
        for e in (effect, ef.AverageAlter())
    )
    for name in ("statistic", "score"):
        np.testing.assert_allclose(own.simulated[name], built_in.simulated[name])


class Closest(nd.BehaviorEffect):
    def formula(self, state):
        return (state.x * abs(state.z[:, None] - state.z[None, :])).sum(axis=1)


class Echo(nd.BehaviorEffect):
    def formula(self, state):  # those two steps away include the ego
        return state.z * (state.x @ (state.x @ state.z))


@pytest.mark.parametrize("effect", [Closest(), Echo()])
def test_a_users_other_effects_are_refused_though_ties_are_rare(effect):
    with pytest.raises(ModelError, match=f"{type(effect).__name__}.*linear"):
        nd.SDE([effect]).parameters(made_up(500))


def test_states_changes_and_panels_agree():
    panel, theta = made_up(waves=3, changing=True), [2, 2, 1, 1, -1, -1, 3, 0.5]
    model = nd.Coevolution(x=nd.SAOM([ef.Density()]), z=nd.SDE(INFLUENCE))
    run = model.simulate(panel, theta, draws=3, seed=1, states=True, changes=True)
    changes = run.changes.to_dataframe()
    own = changes.query("variable == 'z'")
    assert (own["time"] == 1).all() and own["chosen"].all() and (own["alter"] == -1).all()
    np.testing.assert_array_equal(own["value"].values.reshape(3, 2, N), run.states["z"][0])
    assert set(changes.query("variable == 'x'")["value"]) == {0, 1}
    made = model.simulate_panel(panel, theta, seed=1)
    assert made.kind("z") == "continuous"
    np.testing.assert_array_equal(made.behaviors["z"][:, 1], run.states["z"][0, 0, 0])
    still = model.simulate_panel(panel, [2, 2, 1, 0, *theta[4:]], seed=1).behaviors["z"]
    np.testing.assert_array_equal(still[:, 2], made.behaviors["z"][:, 1])


def test_the_fit_alone_solves_the_exact_equations_in_any_unit():
    model, z = nd.SDE(BASIC), made_up(200).behaviors["z"]
    for unit, origin in [(1, 0), (1000, 5e4), (1e-3, 0)]:
        start, end = (unit * z + origin).T
        fit = model.fit(nd.Panel(behaviors={"z": nd.Continuous(unit * z + origin)}), seed=1)
        slope, shift = np.polyfit(start, end, 1)
        a = (slope**2 - 1) / (2 * np.var(end - slope * start))
        exact = [np.log(slope) / a, a, a * shift / (slope - 1)]
        assert fit.attrs["converged"] and not fit.attrs["conditional"]
        assert (abs(fit.estimates["estimate"] - exact) < 0.2 * fit.estimates["std_error"]).all()


@pytest.fixture(scope="module")
def recovered():
    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Alter("z")]),
        z=nd.SDE([*INFLUENCE, ef.EffectFrom("v")]),
    )
    theta = [*[2.0] * 3, *[0.3] * 3, -2, 1.5, 0.3, -1, 3, 0.6, 0.4]
    groups = [
        made_up(40, 3, 1, True, times=[0, 1, 3], center=False),
        made_up(50, 2, 2, True, center=False),
    ]
    data = model.simulate_panel(groups, theta, seed=1)
    return model, data, theta, model.fit(data, seed=1)


def test_true_parameters_are_recovered_from_groups(recovered):
    *_, theta, fit = recovered
    assert fit.attrs["converged"]
    assert (abs(fit.estimates["estimate"] - theta) < 4 * fit.estimates["std_error"]).all()


@pytest.mark.slow
def test_tests_and_files_work_on_the_fit(recovered, tmp_path):
    model, *_, fit = recovered
    assert nd.score_test(fit, ef.Indegree(), draws=500, seed=1).p_value > 1e-4
    assert nd.time_test(fit, draws=500, seed=1).p_value > 1e-4
    assert nd.goodness_of_fit(fit, draws=100, seed=1) is not None
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded.model == model
    np.testing.assert_array_equal(model.statistics(loaded.data), fit.observed_data["statistic"])


def test_a_checkpoint_gives_the_same_run(tmp_path):
    options = {"draws": 50, "seed": 1, "states": True, "checkpoint": tmp_path / "run"}
    first, again = (nd.SDE(INFLUENCE).simulate(made_up(), [1, -1, 3, 1], **options) for _ in "12")
    np.testing.assert_array_equal(first.states["z"], again.states["z"])


def test_without_a_model_it_is_a_covariate():
    panel = made_up(changing=True, center=False)
    plain = nd.Panel(dict(panel.networks), covariates={"z": panel.behaviors["z"]}, center=False)
    model = nd.SAOM([ef.Density(), ef.Alter("z")])
    a, b = (model.simulate(p, [2, -1, 0.2], draws=5, seed=1).simulated for p in (panel, plain))
    np.testing.assert_allclose(a["statistic"], b["statistic"])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m, p: m.fit(p, "ml"), "maximum likelihood.*continuous behaviour 'z'"),
        (lambda m, p: m.fit(p, "bayes"), "Bayes.*continuous behaviour 'z'"),
        (lambda m, p: nd.sample_paths(m, p, [1, 0, 0]), "Sample paths.*continuous behaviour 'z'"),
        (lambda m, p: m.fit(p, nd.MethodOfMoments(conditional=True)), "Conditional.*continuous"),
        (lambda m, p: m.change_statistics(p), "no change statistics"),
        (lambda m, p: nd.SDE([ef.AverageSimilarity()]).fit(p), r"AverageSimilarity\(\).*linear"),
        (lambda m, p: nd.SDE([ef.QuadraticShape()]).fit(p), r"QuadraticShape\(\).*use Feedback"),
        (lambda m, p: nd.SDE([ef.Density()]), r"Density\(\) explains a network"),
        (lambda m, p: nd.SDE([ef.CovariateRate("v")]), "CovariateRate.*rate function"),
        (lambda m, p: nd.SDE([ef.Creation(ef.Intercept())]), "Creation.*gratification"),
        (lambda m, p: nd.SDE(BASIC, steps=0), "steps"),
        (lambda m, p: nd.siena.effect("wiener"), "Leave out 'wiener'"),
        (lambda m, p: nd.SDE([ef.AverageAlter("y")]).fit(p), r"^AverageAlter\('y'\) needs"),
        (lambda m, p: nd.SAOM([ef.LinearShape()]).fit(p), "'z' is a continuous.*nd.SDE"),
        (lambda m, p: nd.Coevolution(x=m).fit(p), "'x' is a directed network.*nd.Continuous"),
        (lambda m, p: m.fit(nd.datasets.classroom()), "has none.*nd.Continuous"),
    ],
)
def test_what_does_not_apply_is_refused_by_name(call, words):
    with pytest.raises(ModelError, match=words):
        call(nd.SDE(BASIC), made_up())


def test_hopeless_runs_say_why():
    with pytest.raises(SimulationError, match="continuous behaviour overflowed"):
        nd.SDE(BASIC).simulate(made_up(), [1, 500, 0])
    same = made_up().behaviors["z"][:, [0, 0]]
    with pytest.raises(DataError, match="no change of 'z'"):
        nd.SDE(BASIC).fit(nd.Panel(behaviors={"z": nd.Continuous(same)}))
