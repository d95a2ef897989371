"""Far alters that are drawn by rejection, against scoring every alter."""

from dataclasses import replace

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import Simulator
from tests import test_expressions, test_expressions_of_kinds
from tests.exact import P_LIMIT, Z_LIMIT, fit_of_states, z_of_mean
from tests.test_expressions import NAMES, SEEDS, OfTies, drawn, with_changes

N = 200


def require_exact(period, coefficients, egos, draws, note=""):
    """The choices have the model's probabilities, and the scores its mean and information."""
    assert period.variables[0].classes.envelope is not None
    ours, everyone = Simulator(period), Simulator(with_changes(period))
    for ego in egos:
        statistics, probabilities = everyone.options(coefficients, 0, ego)
        alters, scores = ours.choices(coefficients, 0, ego, draws, key=ego + 1)
        is_two_mode = len(probabilities) > period.variables[0].data.receivers
        options = np.where(alters < 0, len(probabilities) - 1 if is_two_mode else ego, alters)
        assert fit_of_states(options, probabilities) > P_LIMIT, note
        # What stands in for the expected statistics must be right on average, whatever is chosen.
        exact = statistics @ probabilities
        errors = statistics[:, options].T - scores[:, :-1] - exact
        is_noisy = errors.std(axis=0) > 1e-7 * (1 + np.abs(statistics).max(axis=1))
        is_rare = ((statistics != 0) @ probabilities) * draws < 100  # too few for a normal mean
        errors = errors[:, is_noisy & ~is_rare]
        if errors.size:
            is_change = (alters >= 0) - np.mean(alters >= 0)
            assert z_of_mean(np.hstack([errors, errors * is_change[:, None]]), 0) < 5, note
        assert z_of_mean(scores[:, -1], 0) < Z_LIMIT + 0.5, note


def school(hub=False, **options):
    random = np.random.default_rng(5)
    x = random.random((N, N)) < 3 / N
    x |= x.T & (random.random((N, N)) < 0.4)
    if hub:
        x[:, 7] = random.random(N) < 0.6
    covariates = {"marks": random.normal(size=N), "income": random.lognormal(size=N)}
    covariates["grade"] = np.arange(N) % 5
    return nd.Panel({"x": [x * 1.0, x.T * 1.0]}, covariates=covariates, **options)


BASE = {ef.Density(): -2.8, ef.Reciprocity(): 2.0, ef.GWESP(): 1.0, ef.Same("grade"): 0.7}
MODELS = {
    "similarity": {ef.Similarity("marks"): 3.0, ef.Ego("marks"): 0.3, ef.Alter("income"): 0.1},
    "negative similarity": {ef.Similarity("marks"): -4.0, ef.SquaredDifference("income"): -0.1},
    "a dominant covariate": {ef.Alter("income"): 0.6, ef.Alter("marks"): -1.5},
    "a hub": {ef.IndegreePopularity(): 0.05, ef.Similarity("marks"): 1.0},
    "products": {
        ef.EgoAlter("marks"): 0.4,
        ef.Ego("marks") * ef.IndegreePopularity(sqrt=True): -0.3,
        ef.Assortativity(): 0.1,
    },
}


@pytest.mark.usefixtures("by_rejection")
@pytest.mark.parametrize("name", MODELS)
def test_choices_and_scores_are_exact(name):
    values = BASE | MODELS[name]
    process = nd.SAOM(list(values))._process(school(hub=name == "a hub"))
    require_exact(process.periods[0], [1, *values.values()], range(3), 30_000)


@pytest.mark.parametrize("cost", [1, 150, 400])
def test_they_stay_exact_when_scoring_everyone_takes_over(cost, by_rejection, monkeypatch):
    monkeypatch.setattr("netdyn.saom.model.classes.cost_of_all", lambda _: cost)
    values = BASE | {ef.Similarity("marks"): 9.0}
    process = nd.SAOM(list(values))._process(school())
    require_exact(process.periods[0], [1, *values.values()], range(3), 40_000)


@pytest.mark.usefixtures("by_rejection")
def test_a_bound_that_is_too_low_fails():
    values = BASE | MODELS["negative similarity"]
    (period,) = nd.SAOM(list(values))._process(school()).periods
    classes = period.variables[0].classes
    rest = [(high, high) for _, high in classes.envelope.rest]
    classes = classes._replace(envelope=classes.envelope._replace(rest=rest))
    period = replace(period, variables=(replace(period.variables[0], classes=classes),))
    with pytest.raises(AssertionError):
        require_exact(period, [1, *values.values()], range(3), 30_000)


def with_envelope(seed, name):
    """A random formula that has an envelope, with parameters that make far alters matter."""
    for attempt in range(100):
        if name == "x":
            random, text = drawn(1000 * attempt + seed, "M")
            panel = test_expressions.random_panel((40, 140)[seed % 2], 1.2, random, 20)
            effect = OfTies(*NAMES, text=f"x * {text}" if seed % 4 else text)
        else:
            kinds, random = test_expressions_of_kinds, np.random.default_rng([seed, attempt])
            text = kinds.random_text(f"<{kinds.MODES[name]}>", 2, random)
            panel = kinds.random_panel(*[(30, 40), (140, 135)][seed % 2], 1.2, random)[0]
            effect = kinds.OfTies(*kinds.NAMES, text=f"{name} * {text}")
        model = nd.Coevolution(**{name: nd.SAOM([ef.Density(), effect])})
        (period,) = model._process(panel).periods
        classes = period.variables[0].classes
        if classes is not None and classes.envelope is not None and classes.traits:
            spread = float(model.change_statistics(panel)[1, :3].std()) or 1
            return period, [1, -2, random.choice([-0.5, 0.5]) / spread], text
    raise AssertionError("no formula has an envelope")


@pytest.mark.sample(4)
@pytest.mark.usefixtures("by_rejection")
@pytest.mark.parametrize("name", ["x", "e", "c"])
@pytest.mark.parametrize("seed", SEEDS[::6])
def test_the_bounds_of_a_random_formula_hold(seed, name):
    period, coefficients, text = with_envelope(seed, name)
    require_exact(period, coefficients, range(2), 5000, text)


@pytest.mark.slow
@pytest.mark.parametrize("absent_actors", ["kept", "removed"])
def test_whole_simulations_agree_as_traits_change(absent_actors, request):
    random = np.random.default_rng(1)
    drink, clubs = random.integers(1, 6, (N, 2)), random.random((2, N, 150)) < 0.02
    panel = school(presence={3: [(1, 1.5)], 4: [(1.3, 2)]}, absent_actors=absent_actors)
    panel = panel.replace(
        networks={
            **panel.networks,
            "clubs": nd.TwoMode(clubs, covariates={"fee": random.normal(size=150)}),
        },
        behaviors={"drink": drink},
    )
    ties = BASE | {
        ef.Similarity("drink"): 2.0,
        ef.Alter("marks"): 0.3,
        ef.IndegreePopularity(sqrt=True): 0.3,
        nd.siena.effect("altDist2", "drink"): 0.3,
    }
    model = nd.Coevolution(
        x=nd.SAOM(list(ties), max_degree=12),
        clubs=nd.SAOM([ef.Density(), ef.Alter("fee"), ef.Assortativity(alter="in")]),
        drink=nd.SAOM(ef.AverageSimilarity("x")),
    )
    theta, runs = [2, 1, 1, *ties.values(), -2.5, 0.4, 0.1, 2.0], []
    for fixture in ("every_alter", "by_rejection"):
        request.getfixturevalue(fixture)
        runs.append(model.simulate(panel, theta, draws=400, seed=len(runs)).simulated)
    theirs, ours = (run["statistic"].values[0] for run in runs)
    assert z_of_mean(ours - theirs, 0) < Z_LIMIT
    assert z_of_mean(runs[1]["score"].values[0], 0) < Z_LIMIT
    assert model.simulate(panel, theta, draws=40, seed=1, threads=1) == model.simulate(
        panel, theta, draws=40, seed=1, threads=3
    )


def test_a_fit_names_the_effect_that_makes_it_score_every_alter():
    class Crowded(nd.NetworkEffect):
        def formula(self, state):  # any change anywhere alters what every alter is worth
            return state.x * np.sqrt(state.indegree + state.indegree.mean())[None, :]

    quick = [ef.Density(), ef.Similarity("marks")]
    assert nd.SAOM(quick).slow_effects(school()) == []
    assert nd.SAOM([*quick, Crowded()]).slow_effects(school()) == ["Crowded()"]
    distances = school(dyadic={"distance": np.random.default_rng(1).random((N, N))})
    assert nd.SAOM([*quick, ef.Dyadic("distance")]).slow_effects(distances) == [
        "Dyadic('distance')"
    ]
    fit = nd.SAOM([ef.Density(), Crowded()]).fit(nd.datasets.classroom(), seed=1)
    assert fit.attrs["slow_effects"] == "Crowded()"


def test_the_bounds_follow_a_continuous_behaviour(request):
    marks = np.random.default_rng(1).normal(size=(N, 2))
    panel = school(behaviors={"z": nd.Continuous(marks)})
    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), ef.Alter("z"), ef.EgoAlter("z")]),
        z=nd.SDE([ef.Feedback(), ef.Intercept()]),
    )
    runs = []
    for fixture in ("every_alter", "by_rejection"):
        request.getfixturevalue(fixture)
        run = model.simulate(panel, [2, 2, -2.5, 0.8, 0.2, -0.5, 0.5], draws=300, seed=len(runs))
        runs.append(run.simulated["statistic"].values[0])
    assert model._process(panel).periods[0].variables[0].classes.envelope is not None
    assert z_of_mean(runs[1] - runs[0], 0) < Z_LIMIT
