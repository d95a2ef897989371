"""The method of moments: criteria, options and failures."""

import os
import subprocess
import sys

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef

UNCONDITIONAL = nd.MethodOfMoments(conditional=False)


def gap(a, b):
    """The largest difference between two fits, in Monte Carlo errors."""
    a, b = a.estimates, b.estimates
    return float(
        (abs(a["estimate"] - b["estimate"]) / np.hypot(a["mc_error"], b["mc_error"])).max()
    )


@pytest.fixture(scope="module")
def unconditional(model, classroom):
    return model.fit(classroom, UNCONDITIONAL, seed=1)


def test_robbins_monro_is_judged_by_the_simulations_as_drawn(model, classroom):
    method = nd.MethodOfMoments(conditional=False, algorithm="robbins-monro")
    fit = model.fit(classroom, method, seed=1)
    deviations = (fit.simulated["statistic"] - fit.observed_data["statistic"]).values[0]
    mean, covariance = deviations.mean(axis=0), np.cov(deviations.T)
    np.testing.assert_allclose(fit.estimates["t_convergence"], mean / np.sqrt(np.diag(covariance)))
    overall = np.sqrt(mean @ np.linalg.solve(covariance, mean))
    assert fit.attrs["overall_convergence"] == pytest.approx(overall)


def test_the_t_ratios_are_those_of_a_long_run_at_the_last_sample(model, classroom, unconditional):
    fit = unconditional
    table = model.simulate(classroom, fit.simulated["theta"].values, draws=20_000, seed=2).summary()
    long_run = ((table["mean"] - table["observed"]) / table["sd"]).to_numpy()
    noise = 1 / np.sqrt(fit.simulated.sizes["draw"])  # of a plain mean, which theirs is below
    assert np.abs(fit.estimates["t_convergence"] - long_run).max() < 3 * noise
    assert fit.converged and fit.attrs["overall_convergence"] < 0.25
    assert abs(fit.estimates["t_convergence"]).max() < 0.1
    assert (fit.estimates["mc_error"] < 0.05 * fit.estimates["std_error"]).all()


def test_fresh_simulations_confirm_the_estimate_and_its_covariance(model, classroom, unconditional):
    table = model.simulate(classroom, unconditional, draws=8000, seed=2)
    statistics, scores = (table.simulated[name].values[0] for name in ("statistic", "score"))
    deviations = statistics - table.observed_data["statistic"].values
    assert np.abs(deviations.mean(axis=0) / deviations.std(axis=0)).max() < 0.1
    inverse = np.linalg.inv(deviations.T @ scores / len(scores))
    errors = np.sqrt(np.diag(inverse @ np.cov(statistics.T) @ inverse.T))
    np.testing.assert_allclose(unconditional.estimates["std_error"], errors, rtol=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("conditional", [True, False])
def test_the_monte_carlo_error_is_the_spread_between_seeds(model, classroom, conditional):
    method = nd.MethodOfMoments(conditional=conditional)
    fits = [model.fit(classroom, method, seed=seed).estimates for seed in range(16)]
    spread = np.std([fit["estimate"] for fit in fits], axis=0, ddof=1)
    ratio = spread / np.mean([fit["mc_error"] for fit in fits], axis=0)
    assert ratio.min() > 0.35 and ratio.max() < 1.9  # the 1e-5 quantiles on 15 degrees of freedom


@pytest.mark.slow
def test_one_seed_gives_one_result_on_any_number_of_threads(model, classroom):
    richer = nd.Coevolution(
        friendship=nd.SAOM(model.objective, ef.OutdegreeRate()), effort=nd.SAOM(ef.LinearShape())
    )
    for each in model, richer:
        fits = [each.fit(classroom, seed=7, threads=threads) for threads in (1, 2, 5)]
        assert fits[0] == fits[1] == fits[2]
        assert fits[0] != each.fit(classroom, seed=8)


def test_an_unseeded_fit_can_be_repeated(model, classroom):
    fit = model.fit(classroom)
    assert fit == model.fit(classroom, seed=fit.attrs["seed"])


@pytest.mark.slow
def test_the_portable_kernel_draws_the_same(model, classroom):
    code = (
        "import netdyn as nd; from netdyn import *; from netdyn.effects import *\n"
        f"model, panel = {model!r}, nd.datasets.classroom()\n"
        "result = model.simulate(panel, [5, 5, -2, 2, 1], draws=20, seed=1)\n"
        "print(*result.simulated['score'].values.ravel())"
    )
    environment = os.environ | {"NETDYN_PORTABLE": "1"}
    output = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    ours = model.simulate(classroom, [5, 5, -2, 2, 1], draws=20, seed=1).simulated["score"]
    np.testing.assert_allclose(np.array(output.split(), float), ours.values.ravel(), atol=1e-8)


def test_conditional_is_the_default_and_lists_the_rates(fit, unconditional):
    assert fit.attrs["conditional"] and not unconditional.attrs["conditional"]
    assert list(fit.summary().index[:2]) == ["rate_1", "rate_2"]
    changes = fit.simulated["statistic"].sel(parameter="rate_1")
    assert (changes == fit.observed_data["statistic"].sel(parameter="rate_1")).all()
    difference = abs(fit.estimates["estimate"] - unconditional.estimates["estimate"])
    assert (difference < 0.4 * unconditional.estimates["std_error"]).all()


def test_a_fixed_parameter_stays_and_has_no_error(model, classroom):
    fit = model.fit(classroom, nd.MethodOfMoments(fixed={ef.Same("gender"): 0}), seed=1)
    row = fit.summary().loc["same(gender)"]
    assert row["estimate"] == 0 and np.isnan(row["std_error"]) and "fixed" in str(fit)
    smaller = nd.SAOM([ef.Density(), ef.Reciprocity()]).fit(classroom, seed=2)
    assert gap(fit, smaller) < 4.5 and "same(gender)" not in fit.posterior


def test_a_start_from_an_earlier_fit_is_matched_by_label(model, classroom, fit):
    larger = nd.SAOM([ef.TransitiveTriplets(), *model.objective])
    path = larger.fit(classroom, nd.MethodOfMoments(start=fit), seed=1).iterations.isel(draw=0)
    assert path["reciprocity"] == fit.summary().loc["reciprocity", "estimate"]
    assert path["transitive_triplets"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("conditional", [True, False])
@pytest.mark.parametrize(
    "start", [{"density": 3}, {"reciprocity": -6, "rate_1": 0.05}, {"rate_2": 60}]
)
def test_a_poor_start_reaches_the_same_estimate(model, classroom, conditional, start):
    fits = [
        model.fit(classroom, nd.MethodOfMoments(conditional=conditional, start=values), seed=seed)
        for seed, values in enumerate([start, None])
    ]
    assert gap(*fits) < 4.5


def test_precision_tightens_everything(model, classroom, fit):
    final = model.fit(classroom, nd.MethodOfMoments(precision=3), seed=2)
    assert (final.estimates["mc_error"] < 0.05 / 3 * final.estimates["std_error"]).all()
    assert final.attrs["overall_convergence"] < 0.25 / 3 and gap(final, fit) < 4.5


@pytest.mark.parametrize("conditional", [True, False])
def test_robbins_monro_agrees_with_newton(model, classroom, fit, unconditional, conditional):
    method = nd.MethodOfMoments(conditional=conditional, algorithm="robbins-monro")
    classic = model.fit(classroom, method, seed=2)
    assert classic.converged and classic.iterations.sizes["draw"] > 300
    assert gap(classic, fit if conditional else unconditional) < 4.5


@pytest.mark.parametrize("jacobian", ["D0", "DII", "DIII"])
def test_other_jacobians_give_like_standard_errors(model, classroom, fit, jacobian):
    other = model.fit(classroom, nd.MethodOfMoments(jacobian=jacobian), seed=1).estimates
    assert other["estimate"].equals(fit.estimates["estimate"])
    assert not other["std_error"].equals(fit.estimates["std_error"])
    np.testing.assert_allclose(other["std_error"], fit.estimates["std_error"], rtol=0.3)


@pytest.mark.parametrize("conditional", [True, False])
def test_a_model_of_rates_alone(classroom, conditional):
    fit = nd.SAOM().fit(classroom, nd.MethodOfMoments(conditional=conditional), seed=1)
    # Each pair is toggled at rate rho / n, so it differs with chance (1 - exp(-2 rho / n)) / 2.
    share = fit.observed_data["statistic"].values / (32 * 31)
    np.testing.assert_allclose(fit.estimates["estimate"], -16 * np.log(1 - 2 * share), rtol=0.025)


def test_a_spent_budget_warns_and_names_the_parameters(model, classroom):
    with pytest.warns(nd.ConvergenceWarning, match="t-ratio.*'reciprocity'.*budget"):
        fit = model.fit(classroom, nd.MethodOfMoments(max_draws=10), seed=1)
    assert fit.converged is False and "DID NOT CONVERGE" in str(fit)


def test_a_statistic_on_its_boundary_is_named(waves):
    one_way = np.triu(waves + waves.transpose(0, 2, 1) > 0)
    with pytest.warns(nd.ConvergenceWarning, match="'reciprocity' is on the boundary"):
        fit = nd.SAOM([ef.Density(), ef.Reciprocity()]).fit(nd.Panel({"x": one_way}), seed=1)
    assert not fit.converged


def test_collinear_and_constant_effects_are_refused(classroom):
    gender = classroom.covariates["gender"]
    panel = classroom.replace(covariates={"a": gender, "b": 5 - gender, "c": 1})
    with pytest.raises(nd.ModelError, match=r"'ego\(a\)', 'ego\(b\)' together"):
        nd.SAOM([ef.Density(), ef.Ego("a"), ef.Ego("b")]).fit(panel, seed=1)
    with pytest.raises(nd.ModelError, match=r"'ego\(c\)'.*cannot vary"):
        nd.SAOM([ef.Density(), ef.Ego("c")]).fit(panel, seed=1)


def test_the_unit_of_a_covariate_does_not_matter(classroom):
    model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Alter("v")])
    fits = [
        model.fit(classroom.replace(covariates={"v": np.arange(32) * unit}), seed=1).summary()
        for unit in (1e-6, 1e6)
    ]
    np.testing.assert_allclose(fits[0]["z"], fits[1]["z"], atol=0.01)


def test_a_period_without_change_needs_a_fixed_rate(waves):
    panel, model = nd.Panel({"x": waves[[0, 0, 1]]}), nd.SAOM([ef.Density(), ef.Reciprocity()])
    with pytest.raises(nd.DataError, match="no change of 'x' in period 1"):
        model.fit(panel)
    assert model.fit(panel, nd.MethodOfMoments(fixed={"rate_1": 0}), seed=1).converged


@pytest.mark.parametrize("theta", [[1e9, 1, 0], [1, 1, 800], [1, 1, 2]])
def test_a_runaway_simulation_stops(classroom, theta):
    with pytest.raises(nd.SimulationError, match="period 1 ran away"):
        nd.SAOM(rate=ef.ExponentialDegreeRate()).simulate(classroom, theta, draws=4, seed=1)


def test_a_fit_rejects_a_step_that_runs_away(model, classroom, fit, monkeypatch):
    from netdyn.saom.model.process import Process

    run, calls = Process.run, []

    def second_runs_away(self, workers, theta, *arguments):
        calls.append(theta)
        return run(self, workers, theta * (1e9 if len(calls) == 2 else 1), *arguments)

    monkeypatch.setattr(Process, "run", second_runs_away)
    survivor = model.fit(classroom, UNCONDITIONAL, seed=1)
    assert survivor.converged and survivor.attrs["rejected_steps"] == 1


@pytest.mark.parametrize("seed", [1, 2])
def test_a_linear_degree_rate_is_not_overshot(real_data, seed):
    objective = [ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets()]
    assert nd.SAOM(objective, ef.OutdegreeRate()).fit(nd.datasets.s50(), seed=seed).converged


def test_the_progress_bar_shows_only_when_wanted(model, classroom, capsys):
    model.fit(classroom, seed=1)
    assert capsys.readouterr() == ("", "")
    model.fit(classroom, seed=1, progress=True)
    assert "sim" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, p: m.fit(p, "moment"), "Did you mean 'moments'"),
        (lambda m, p: m.fit(p, threads=0), "threads must be"),
        (lambda m, p: m.fit(p, seed=-1), "seed must be"),
        (lambda m, p: m.fit(p, nd.MethodOfMoments(fixed={"densty": 1})), "Did you mean 'density'"),
        (lambda m, p: m.fit(p, nd.MethodOfMoments(conditional=True, fixed={"rate_1": 2})), "fixed"),
        (lambda m, p: nd.MethodOfMoments(precision=0.5), "only tighten"),
        (lambda m, p: m.simulate(p, [1, 2]), "needs 5 values"),
        (lambda m, p: m.simulate(p, {"rate_1": 1}), "no value for 'rate_2'"),
        (lambda m, p: m.simulate(p, [-1, 1, 0, 0, 0]), "'rate_1' is negative"),
        (lambda m, p: m.simulate(p, [1, 1, np.nan, 0, 0]), "finite number for 'density'"),
        (lambda m, p: m.simulate(p, [1, 1, 0, 0, 0], draws=0), "draws must be"),
    ],
)
def test_bad_options_are_explained(model, classroom, call, message):
    with pytest.raises(nd.ModelError, match=message):
        call(model, classroom)
