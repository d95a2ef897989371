"""Declaring models, and simulating them."""

import pickle

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef

FULL = nd.SAOM(
    rate=nd.RateFunction(ef.OutdegreeRate()),
    objective=nd.ObjectiveFunction(
        ef.Density(), ef.Reciprocity() * ef.Same("gender"), ef.GWESP(0.5)
    ),
    gratification=nd.GratificationFunction(ef.Dissolution(ef.Reciprocity())),
    max_degree=20,
)
BOTH = nd.Coevolution(friendship=FULL, effort=nd.SAOM(ef.LinearShape()))


def simulated(model, data, theta, name="statistic"):
    return model.simulate(data, theta, draws=20, seed=1).simulated[name].values[0]


@pytest.mark.parametrize("model", [FULL, BOTH, nd.SAOM(), nd.IndependentArcs().as_saom()])
def test_a_model_is_a_value_that_prints_as_its_specification(model):
    for copy in eval(repr(model), vars(ef) | vars(nd)), pickle.loads(pickle.dumps(model)):
        assert copy == model and hash(copy) == hash(model)
    with pytest.raises(AttributeError, match="immutable"):
        model.max_degree = 3


def test_an_empty_function_is_the_same_as_none():
    assert nd.SAOM(rate=nd.RateFunction(), objective=nd.ObjectiveFunction()) == nd.SAOM()


def test_labels_come_in_the_documented_order(classroom):
    assert BOTH.parameters(classroom) == [
        *(f"{name}: rate_{k}" for name in ("friendship", "effort") for k in (1, 2)),
        "friendship: outdegree_rate",
        "friendship: density",
        "friendship: reciprocity * same(gender)",
        "friendship: gwesp(FF, 0.5)",
        "friendship: dissolution(reciprocity)",
        "effort: linear_shape",
    ]


def test_labels_are_unique_and_without_a_slash(classroom):
    panel = classroom.replace(covariates={"a/b": np.arange(32), "a_b": np.arange(32) % 3})
    labels = nd.SAOM([ef.Ego("a/b"), ef.Ego("a_b")]).parameters(panel)
    assert labels[2:] == ["ego(a_b)", "ego(a_b) #2"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nd.ObjectiveFunction(ef.Density(), ef.Density()), r"Density\(\) twice"),
        (lambda: nd.SAOM([ef.EgoAlter("v"), ef.Ego("v") * ef.Alter("v")]), "twice, also as"),
        (lambda: nd.ObjectiveFunction(ef.Density), r"Write Density\(\)"),
        (lambda: nd.ObjectiveFunction(ef.OutdegreeRate()), "belongs in the RateFunction"),
        (lambda: nd.GratificationFunction(ef.Density()), "put it in Creation"),
        (lambda: nd.SAOM(objective=nd.RateFunction()), "takes the ObjectiveFunction"),
        (lambda: nd.SAOM([ef.Density(), ef.LinearShape()]), "Coevolution"),
        (lambda: nd.SAOM(ef.Tied(ef.Density(), to=ef.Reciprocity())), "no parameter of its own"),
        (lambda: nd.SAOM(max_degree=0), "max_degree"),
        (lambda: nd.SAOM(ef.Ego("sex")), "named 'sex'.*'gender'"),
        (lambda: nd.SAOM(ef.Ego("primary")), "'primary' is a dyadic covariate"),
        (lambda: nd.SAOM(ef.Dyadic("gender")), "needs a dyadic covariate"),
        (lambda: nd.SAOM(ef.During(ef.Density(), period=3)), "period or group that the data lack"),
        (lambda: nd.Coevolution(advice=nd.SAOM()), "'advice'.*It has 'friendship', 'effort'"),
        (lambda: nd.Coevolution(effort=nd.SAOM(ef.Density())), "'effort' is a behaviour"),
        (lambda: nd.Coevolution(effort=nd.SAOM(ef.EffectFrom("effort"))), "QuadraticShape"),
        (lambda: nd.Coevolution(effort=nd.SAOM(max_degree=3)), "applies to a network"),
    ],
)
def test_a_bad_model_is_explained(classroom, make, message):
    with pytest.raises(nd.ModelError, match=message):
        make().parameters(classroom)


def test_theta_may_be_a_mapping(model, classroom):
    theta = [4, 5, -2, 1.5, 0.5]
    by_label = dict(reversed(list(zip(model.parameters(classroom), theta, strict=True))))
    assert (simulated(model, classroom, theta) == simulated(model, classroom, by_label)).all()


def test_a_sum_and_tied_parameters_are_the_plain_model_constrained(classroom):
    a, b, loss = ef.TransitiveTriplets(), ef.MediatedTriplets(), ef.Dissolution(ef.Reciprocity())
    plain = nd.SAOM([ef.Density(), a, b], gratification=loss)
    theta = [4, 5, -1, 0.2, 0.2, -1.4]
    tied = nd.SAOM(
        [ef.Density(), ef.Sum(a, b)], None, ef.Tied(loss, {ef.Density(): 1, ef.Sum(a, b): -2})
    )
    statistics, scores = (
        simulated(plain, classroom, theta, name) for name in ("statistic", "score")
    )
    weights = np.eye(6, 4) + np.outer(np.eye(6)[4], [0, 0, 0, 1])
    np.testing.assert_allclose(simulated(tied, classroom, theta[:4]), statistics @ weights)
    weights[5] = [0, 0, 1, -2]
    np.testing.assert_allclose(simulated(tied, classroom, theta[:4], "score"), scores @ weights)


def test_strings_are_categories(model, classroom):
    words = classroom.replace(covariates={"gender": ["girl", "boy"] * 16})
    theta = [4, 5, -2, 1.5, 0.5]
    assert (simulated(model, words, theta) == simulated(model, classroom, theta)).all()
    with pytest.raises(nd.ModelError, match="'gender' is categorical"):
        nd.SAOM(ef.Ego("gender")).parameters(words)


def test_the_changes_lead_from_the_start_to_the_end_states(classroom, waves):
    theta = [4, 5, 1, 1, 0.2, -1.5, 1, 0.5, -0.5, 0.1]
    result = BOTH.simulate(classroom, theta, draws=3, seed=1, states=True, changes=True)
    assert result.simulated.equals(BOTH.simulate(classroom, theta, draws=3, seed=1).simulated)
    for (draw, period), rows in result.changes.to_dataframe().groupby(["draw", "period"]):
        x, z = waves[period - 1].copy(), classroom.behaviors["effort"][:, period - 1].copy()
        assert rows["time"].is_monotonic_increasing and rows["time"].between(0, 1).all()
        for row in rows.itertuples():
            state, cell = (z, row.ego) if row.variable == "effort" else (x, (row.ego, row.alter))
            assert abs(state[cell] - row.value) == 1
            state[cell] = row.value
        end = result.states.sel(chain=0, draw=draw, period=period)
        assert (end["friendship"] == x).all() and (end["effort"] == z).all()


def test_a_simulated_panel_grows_from_wave_to_wave(classroom, waves):
    coded = waves.copy()
    coded[2, 0, 1] = 11
    model = nd.Coevolution(friendship=nd.SAOM(ef.Density()), effort=nd.SAOM())
    panel = model.simulate_panel(
        classroom.replace(networks={"friendship": coded}), [3, 0, 2, 0, -1], seed=1
    )
    first, second, third = np.array(panel.networks["friendship"])
    assert (first == waves[0]).all() and (second != first).any() and (second != waves[1]).any()
    assert third[0, 1] == 11 and (second != third).sum() == 1
    effort = panel.behaviors["effort"]
    assert (effort[:, 1] == effort[:, 2]).all() and (effort[:, 0] != effort[:, 1]).any()


@pytest.mark.parametrize(("rule", "start"), [("carry", 1), ("zero", 0)])
def test_a_missing_tie_is_imputed_and_left_out_of_the_statistics(rule, start):
    x = np.zeros((3, 3, 3))
    x[:, 0, 1] = 1, np.nan, 1
    x[:, 1, 2] = 0, 1, 1
    panel = nd.Panel({"x": x}, missing_ties=rule)
    result = nd.SAOM(ef.Density()).simulate(panel, [0, 0, 0], draws=1, states=True)
    assert result.states["x"].sel(period=2, actor=0, alter=1) == start
    np.testing.assert_array_equal(result.observed_data["statistic"], [1, 0, 2])
