"""Behaviour, composition, groups, parameters by period, and constraints."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from tests.exact import Z_LIMIT, z_of_mean
from tests.test_fit import UNCONDITIONAL, gap

BASIC = nd.SAOM([ef.Density(), ef.Reciprocity()])


def test_selection_and_influence_recover_the_classrooms_parameters(classroom):
    from examples.make_classroom import EFFECTS, MODEL

    fit = MODEL.fit(classroom, seed=1).summary()[4:]
    assert (abs(fit["estimate"] - EFFECTS) < 3.5 * fit["std_error"]).all()


def test_a_behaviour_needs_no_network(classroom):
    model = nd.SAOM([ef.LinearShape(), ef.QuadraticShape()])
    alone = model.fit(nd.Panel(behaviors=classroom.behaviors), seed=1)
    assert alone.converged and alone == model.fit(classroom, seed=1)


def test_two_behaviours_follow_each_other(classroom):
    effort = classroom.behaviors["effort"]
    panel = classroom.replace(behaviors={"a": effort, "b": effort[::-1]})
    model = nd.Coevolution(a=nd.SAOM(ef.EffectFrom("b")), b=nd.SAOM(ef.EffectFrom("a")))
    result = model.simulate(panel, [1, 1, 1, 1, 0.5, 0.5], draws=2000, seed=1)
    a = effort - effort.mean()
    lagged = [(a[:, 1:] * a[::-1, :-1]).sum(), (a[::-1, 1:] * a[:, :-1]).sum()]
    np.testing.assert_allclose(result.observed_data["statistic"][4:], lagged)
    assert z_of_mean(result.simulated["score"].values[0], 0) < Z_LIMIT


def test_a_missing_behaviour_is_imputed_and_left_out():
    z = np.array([[1, np.nan, 3], [np.nan, 2, 3], [1, 1, 2], [np.nan] * 3, [1, 1, 2]])
    result = nd.SAOM().simulate(nd.Panel(behaviors={"z": z}), [0, 0], draws=1, states=True)
    np.testing.assert_array_equal(result.states["z"][0, 0], [[1, 2, 1, 1, 1]] * 2)
    np.testing.assert_array_equal(result.observed_data["statistic"], [0, 3])


def test_groups_are_like_periods(waves):
    groups = BASIC.fit([nd.Panel({"x": waves[:2]}), nd.Panel({"x": waves[1:]})], seed=1)
    assert list(groups.summary().index[:2]) == ["rate_1, group 1", "rate_1, group 2"]
    periods = BASIC.fit(nd.Panel({"x": waves}), seed=1)
    np.testing.assert_allclose(groups.estimates["covariance"], periods.estimates["covariance"])


def test_groups_may_differ_in_size_and_waves_and_have_a_constant_covariate(waves):
    panels = [
        nd.Panel({"x": waves}, covariates={"private": 0}),
        nd.Panel({"x": waves[:2, :24, :24]}, covariates={"private": 1}),
    ]
    by_covariate = nd.SAOM([ef.Density(), ef.Ego("private")]).fit(panels, seed=1).summary()
    by_group = nd.SAOM(ef.ByGroup(ef.Density())).fit(panels, seed=2).summary()
    difference = by_group["estimate"]["density, group 2"] - by_group["estimate"]["density, group 1"]
    row = by_covariate.loc["ego(private)"]
    assert abs(row["estimate"] - difference) < 0.2 * row["std_error"]


def test_parameters_by_period_are_those_of_separate_fits(waves):
    model = nd.SAOM([ef.ByPeriod(effect) for effect in BASIC.objective])
    joint = model.fit(nd.Panel({"x": waves}), seed=1).summary()
    for period in (1, 2):
        alone = BASIC.fit(nd.Panel({"x": waves[period - 1 : period + 1]}), seed=2).summary()
        rows = joint.loc[[f"rate_{period}", *(f"{e}, period {period}" for e in alone.index[1:])]]
        error = np.hypot(rows["mc_error"].values, alone["mc_error"].values)
        assert (abs(rows["estimate"].values - alone["estimate"].values) < 4.5 * error).all()


def test_during_is_a_deviation(classroom):
    deviation = nd.SAOM([ef.Density(), ef.During(ef.Density(), period=2)])
    a = deviation.simulate(classroom, [3, 3, -2, 0.5], draws=5, seed=1).simulated["statistic"]
    b = nd.SAOM(ef.ByPeriod(ef.Density())).simulate(classroom, [3, 3, -2, -1.5], draws=5, seed=1)
    b = b.simulated["statistic"].values[0]
    np.testing.assert_array_equal(a.values[0, :, 2:].T, [b[:, 2] + b[:, 3], b[:, 3]])


@pytest.mark.parametrize("conditional", [True, False])
def test_times_only_rescale_the_rates(classroom, conditional):
    method = nd.MethodOfMoments(conditional=conditional)
    plain, timed = (
        BASIC.fit(classroom.replace(times=times), method, seed=1).summary()[
            ["estimate", "std_error"]
        ]
        for times in (None, [2000, 2002, 2002.5])
    )
    np.testing.assert_allclose(timed.T * [2, 0.5, 1, 1], plain.T, rtol=1e-6)


def test_a_removed_actor_who_is_never_there_does_not_matter(waves):
    padded = np.pad(waves, [(0, 0), (0, 1), (0, 1)], constant_values=1)
    panel = nd.Panel({"x": padded}, presence={32: []}, absent_actors="removed")
    with_extra = BASIC.fit(panel, seed=1)
    assert not with_extra.attrs["conditional"]
    assert gap(with_extra, BASIC.fit(nd.Panel({"x": waves}), UNCONDITIONAL, seed=2)) < 4.5


@pytest.mark.parametrize(("rule", "last"), [("kept", 2), ("removed", 1)])
def test_when_a_leaver_at_a_wave_last_acts(waves, rule, last):
    panel = nd.Panel({"x": waves[[0, 1, 2, 1]]}, presence={5: [(1, 2)]}, absent_actors=rule)
    changes = BASIC.simulate(panel, [9, 9, 9, -1, 1], draws=20, seed=1, changes=True).changes
    assert changes["period"][(changes["ego"] == 5) & changes["chosen"]].max() == last


def test_entry_and_exit_between_waves_agree_with_rsiena(real_data):
    # RSiena 1.6.2's targets, and its means of 3,000 simulations, with the example presence file.
    observed, mean = [79, 63, 308, 180, 632], [59.055, 46.449, 328.088, 206.449, 815.331]
    from tests.reference import DATA

    lines = (
        (DATA / "van_de_bunt" / "vtextexoreal.dat").read_text(encoding="utf-8").strip().splitlines()
    )
    panel = nd.datasets.van_de_bunt().replace(presence=[list(map(float, x.split())) for x in lines])
    model = nd.SAOM([*BASIC.objective, ef.TransitiveTriplets()])
    table = model.simulate(panel, [4, 3, -1.5, 1.8, 0.3], draws=3000, seed=1).summary()
    np.testing.assert_array_equal(table["observed"], observed)
    assert (abs(table["mean"] - mean) < Z_LIMIT * table["sd"] * np.sqrt(2 / 3000)).all()


def test_structural_values_may_change_between_waves():
    x = np.zeros((3, 3, 3))
    x[:, 0, 1], x[:, 1, 2], x[:, 2, 0] = (11, 0, 1), (1, 10, 10), (0, 1, 0)
    result = nd.SAOM(ef.Density()).simulate(
        nd.Panel({"x": x}), [5, 5, 0], draws=50, seed=1, states=True
    )
    ends = result.states["x"].values[0]
    assert ends[:, 0, 0, 1].all() and not ends[:, 1, 1, 2].any()
    assert 0 < ends[:, 1, 0, 1].mean() < 1 and 0 < ends[:, 0, 1, 2].mean() < 1
    np.testing.assert_array_equal(result.observed_data["statistic"], [1, 2, 3])


@pytest.mark.parametrize(("only", "order"), [("increase", 1), ("decrease", -1)])
def test_monotone_data_need_a_monotone_model(waves, only, order):
    panel = nd.Panel({"x": np.maximum.accumulate(waves)[::order]})
    with pytest.raises(nd.ModelError, match=f"monotone.*only='{only}'.*remove 'density'"):
        BASIC.fit(panel)
    with pytest.raises(nd.ModelError, match="'density' follows from the number of changes"):
        nd.SAOM(BASIC.objective, only=only).fit(panel)
    assert nd.SAOM(ef.Reciprocity(), only=only).fit(panel, seed=1).converged
    with pytest.raises(nd.DataError, match=r"'x'.*actor \d+ \w+ a tie to \d+ between wave 1 and"):
        nd.SAOM(only=only).fit(nd.Panel({"x": waves}))


def test_the_adoption_of_an_innovation_has_its_closed_form():
    adopted = np.array([[0, 0]] * 45 + [[0, 1]] * 35 + [[1, 1]] * 20)
    model = nd.SAOM(only="increase", allow_no_change=False)
    fit = model.fit(nd.Panel(behaviors={"z": adopted}), UNCONDITIONAL, seed=1).summary()
    assert abs(fit["estimate"]["rate_1"] + np.log(45 / 80)) < 4.5 * fit["mc_error"]["rate_1"]


def test_bad_studies_name_the_variable_actor_and_wave(classroom, waves):
    named = classroom.replace(actors=[f"p{k}" for k in range(32)])
    with pytest.raises(
        nd.DataError, match=r"'p\d+' sends \d+ ties in network 'friendship', wave 1"
    ):
        nd.SAOM(max_degree=2).parameters(named)
    with pytest.raises(nd.DataError, match="'z' never varies"):
        nd.SAOM(ef.LinearShape()).fit(classroom.replace(behaviors={"z": np.ones((32, 3))}))
    with pytest.raises(nd.DataError, match="'effort' is behavior in group 1 and absent in group 2"):
        BASIC.fit([classroom, nd.Panel({"friendship": waves})])
    with pytest.raises(nd.ModelError, match=r"Coevolution\(a=model\)"):
        BASIC.fit(nd.Panel({"a": waves, "b": waves}))
