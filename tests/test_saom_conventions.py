"""Centring, priors, start values and verdicts of actor-oriented models on awkward data."""

import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.convergence import runaway_faults
from netdyn.saom.fitting.bayes import free_priors
from netdyn.saom.fitting.problem import Problem
from netdyn.saom.fitting.start import start_values
from tests.test_plugins import Friends, Pairs, Power

BASIC = nd.SAOM([ef.Density(), ef.Reciprocity()])


@pytest.mark.parametrize(
    ("kind", "effect"),
    [
        ("covariates", ef.Similarity("z")),
        ("behaviors", ef.Similarity("z")),
        ("behaviors", ef.TotalSimilarity()),
        ("behaviors", ef.AverageSimilarity()),
    ],
)
def test_similarities_add_up_to_zero_in_groups_with_different_ranges(kind, effect):
    everyone = 1 - np.eye(6)
    groups = [
        nd.Panel({"f": [everyone, everyone]}, **{kind: {"z": np.column_stack([z, z])}})
        for z in ([1, 1, 1, 3, 3, 3], [1, 1, 2, 2, 2, 4], [2, 2, 2, 2, 3, 3])
    ]
    observed = nd.SAOM(ef.ByGroup(effect)).simulate(groups, [0] * 6, draws=2).summary()["observed"]
    np.testing.assert_allclose(observed.iloc[3:], 0, atol=1e-9)


def test_a_selection_table_is_centred_on_the_range_of_all_groups(waves):
    groups = [
        nd.Panel({"x": waves[:2]}, covariates={"v": np.resize([0, top], 32)}) for top in (1, 4)
    ]
    fit = nd.SAOM([ef.Density(), ef.Similarity("v")]).fit(groups, seed=1)
    table = nd.selection_table(fit, "v", ego=[0], alter=[0, 1], group=1)
    mean_distance = 16 / 31
    expected = (mean_distance - np.array([0, 1])) / 4 * fit.summary()["estimate"].iloc[-1]
    np.testing.assert_allclose(table.iloc[0], expected)


def test_goodness_of_fit_takes_negative_fractional_and_unsorted_levels(classroom, waves):
    mood = classroom.behaviors["effort"][:, :2] - 3
    model = nd.Coevolution(x=BASIC, mood=nd.SAOM(ef.LinearShape()))
    fit = model.fit(nd.Panel({"x": waves[:2]}, behaviors={"mood": mood}), seed=1)
    tests = nd.goodness_of_fit(fit, levels=np.array([2.5, -2, 0, -1, 10**12]), draws=20, seed=1)
    levels = [-2, -1, 0, 2.5, 10**12]
    assert tests["behavior"].observed.to_dict() == {k: (mood[:, 1] <= k).sum() for k in levels}
    degrees = waves[1].sum(axis=1)
    assert tests["outdegree"].observed.to_dict() == {k: (degrees <= k).sum() for k in levels[2:]}
    for statistics, wrong in (("outdegree", [-1, 0]), (None, [np.nan]), (None, "12"), (None, [])):
        with pytest.raises(nd.ModelError, match="levels"):
            nd.goodness_of_fit(fit, statistics, levels=wrong)


@pytest.mark.parametrize(("code", "cause"), [(np.nan, "missing"), (10, "structural")])
@pytest.mark.parametrize("method", ["moments", "ml"])
def test_a_period_without_a_pair_seen_twice_is_refused_for_that(waves, code, cause, method):
    x = waves[:2].copy()
    x[0, :16] = x[1, 16:] = code
    with pytest.raises(nd.DataError, match=f"No pair.*period 1 of group 2.*is {cause}\\."):
        BASIC.fit([nd.Panel({"x": waves}), nd.Panel({"x": x})], method)


def test_a_period_without_an_actor_seen_twice_is_refused_or_left_to_the_prior():
    panel = nd.Panel(behaviors={"z": [[1, np.nan], [2, np.nan], [np.nan, 3], [np.nan, 1]]})
    with pytest.raises(nd.DataError, match="No actor's 'z' is observed at both ends.*missing"):
        nd.SAOM().fit(panel)
    with pytest.warns(nd.ConvergenceWarning), pytest.warns(nd.DataWarning, match="on its prior"):
        nd.SAOM().fit(panel, nd.Bayes(chains=2, warmup=5, draws=5), seed=1)


def test_a_period_in_which_nearly_everyone_leaves_is_not_called_unchanged(waves):
    x = waves[:2].copy()
    x[1] = np.nan
    x[0, 0, 1], x[1, 0, 1] = np.nan, 0
    panel = nd.Panel({"x": x}, presence=[[(1, 2)]] * 2 + [[(1, 1.5)]] * 30)
    with pytest.raises(nd.DataError, match="No pair.*missing or that of an absent actor"):
        BASIC.fit(panel)


def test_an_empty_first_wave_is_named_as_the_cause_of_monotone_data(waves):
    with pytest.raises(nd.ModelError, match="starts with 'x' at its lowest"):
        BASIC.fit(nd.Panel({"x": [0 * waves[0], waves[1]]}))


def test_a_rate_fixed_at_zero_despite_changes_gets_a_warning(classroom):
    with pytest.warns(nd.NetdynWarning, match="'rate_1' is fixed at 0, but 'friendship' changes"):
        BASIC.fit(classroom, nd.MethodOfMoments(fixed={"rate_1": 0}), seed=1)


def test_an_influence_table_has_a_users_effect_that_names_its_network(classroom):
    def table(effect):
        fixed = nd.MethodOfMoments(fixed={effect: 0.5})
        fit = nd.SAOM(effect).fit(classroom, fixed, seed=1)
        return nd.influence_table(fit, "effort")

    np.testing.assert_allclose(table(Friends("friendship")), table(ef.AverageAlter()))


def test_a_runaway_behaviour_is_not_blamed_on_the_network(waves):
    noise = np.random.default_rng(0).integers(1, 6, (32, 2))
    model = nd.Coevolution(x=BASIC, mood=nd.SAOM([ef.LinearShape(), ef.QuadraticShape()]))
    panel = nd.Panel({"x": waves[:2]}, behaviors={"mood": noise})
    with pytest.warns(nd.ConvergenceWarning, match="'mood: rate_1'"):
        fit = model.fit(panel, nd.MethodOfMoments(max_draws=6000), seed=1)
    assert not [fault for fault in fit.attrs["faults"] if "'x: " in fault and "ratio" not in fault]


@pytest.mark.parametrize(
    ("growth", "error", "named"),
    [([1.4, 9], [np.nan] * 2, "b"), ([2, 3], [0.7, 4], "b"), ([1.1, 1.2], [0.6, 0.6], "")],
)
def test_only_the_rate_that_ran_away_is_named(growth, error, named):
    text = "".join(runaway_faults("ab", np.ones(2, bool), np.log(growth), np.array(error)))
    assert [label for label in "ab" if repr(label) in text] == list(named)


def test_a_rate_that_recovers_from_a_low_start_has_not_run_away(waves):
    estimator = nd.MaximumLikelihood(start={"rate_1": 0.02})
    assert (
        nd.SAOM(ef.Density()).fit(nd.Panel({"x": waves[1:, ::2, ::2]}), estimator, seed=1).converged
    )


def test_a_simulation_that_runs_away_shows_each_variables_rate(classroom):
    model = nd.Coevolution(friendship=nd.SAOM(), effort=nd.SAOM())
    with pytest.raises(nd.SimulationError, match="1 for 'friendship' and 900 for 'effort'"):
        model.simulate(classroom, [1, 1, 900, 900], draws=1, max_steps=500)


class Near(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ (np.abs(state.v - state.v[ego]) < 1500)


@pytest.mark.slow
def test_default_priors_are_those_of_standardised_covariates(waves):
    random = np.random.default_rng(0)
    v, w = 1000 * random.normal(size=32), 0.01 * (random.random((32, 32)) < 0.2)
    z = random.integers(0, 9, (32, 2))
    covariates = {"v": v, "g": np.arange(32) % 2}
    panel = nd.Panel({"x": waves[:2]}, behaviors={"z": z}, covariates=covariates, dyadic={"w": w})
    u = v.std()
    units = {
        ef.Density(): 1,
        ef.Alter("v"): u,
        ef.Dissimilarity("v", center=True): u,
        ef.AlterSquared("v"): u**2,
        Power("v"): u**2,
        ef.Similarity("v"): 1,
        ef.Same("v"): 1,
        Near("v"): 1,
        ef.Ego("g"): 1,
        ef.Ego("z"): 1,
        ef.Dyadic("w"): 0.01,
        Pairs("w") * ef.Ego("v"): 0.01 * u,
    }
    model = nd.Coevolution(
        x=nd.SAOM(list(units), ef.CovariateRate("v"), ef.Creation(ef.Ego("v"))),
        z=nd.SAOM([ef.EffectFrom("v"), ef.EffectFrom("v") * ef.QuadraticShape()]),
    )
    problem = Problem(model._process(panel), {}, None)
    priors = free_priors(problem, {ef.EffectFrom("v"): stats.norm(0, 3)})
    expected = 10 / np.array([u, *units.values(), u, 10 / 3, u])
    np.testing.assert_allclose(priors.precision[2:] ** -0.5, expected, rtol=1e-4)


def start_rate(x, **options):
    return start_values(BASIC._process(nd.Panel({"x": x}, **options)))[0]


def test_the_start_rate_is_that_of_the_actors_who_can_act(waves):
    one = waves[:2, ::2, ::2]
    alone = start_rate(one)
    four = np.where(np.kron(np.eye(4), np.ones((16, 16))), np.tile(one, (4, 4)), 10)
    assert start_rate(four) == pytest.approx(alone)
    padding = ((0, 0), (0, 16), (0, 16))
    assert start_rate(np.pad(one, padding, constant_values=10)) == pytest.approx(alone)
    # Half of the rows of two copies are missing, so the others' changes stand for theirs.
    two = four[:, :32, :32].copy()
    two[1, 16:, 16:] = np.nan
    assert start_rate(two) == pytest.approx(alone)
    presence = [[(1, 2)]] * 16 + [[(2, 2)]] * 16
    for absent in ("kept", "removed"):
        rate = start_rate(np.pad(one, padding), presence=presence, absent_actors=absent)
        assert rate == pytest.approx(alone)
