"""Score tests of many effects at once."""

import json
import pickle

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.checks.suggestions import _adjusted_p_values
from netdyn.inference.reestimation import Reestimation
from tests import reference
from tests.test_checking_kinds import MODEL, make

NUMBERS = ["statistic", "p_value", "adjusted_p_value", "one_step", "std_error"]


@pytest.fixture(scope="module")
def table(fit):
    return nd.suggest(fit, seed=1)


def test_it_lists_what_applies_and_the_model_lacks(table, model, classroom):
    assert list(table.columns) == [*NUMBERS, "variable", "effect"]
    assert table["statistic"].is_monotonic_decreasing
    assert table["adjusted_p_value"].is_monotonic_increasing
    assert (table["adjusted_p_value"] >= table["p_value"]).all()
    wanted = {"transitive_triplets", "ego(gender)", "similarity(effort)", "dyadic(primary)"}
    assert wanted <= set(table.index)
    assert not {"density", "same(gender)", "similarity(gender)"} & set(table.index)
    larger = nd.SAOM([*model.objective, *table["effect"]])
    assert larger.parameters(classroom)[5:] == table.index.tolist()


def test_it_finds_the_effect_that_was_left_out(classroom):
    effects = [ef.Density(), ef.Reciprocity(), ef.Alter("gender")]
    data = nd.SAOM(effects).simulate_panel(classroom, [6, 6, -1.8, 1.5, 1.0], seed=1)
    first = nd.suggest(nd.SAOM(effects[:2]).fit(data, seed=1), seed=1).iloc[0]
    assert (first.name, first["effect"]) == ("alter(gender)", effects[2])
    assert first["adjusted_p_value"] < 0.01


@pytest.mark.sample(1)
@pytest.mark.parametrize("conditional", [False, True])
def test_each_row_is_a_score_test_and_a_step_toward_the_fit(model, classroom, conditional):
    method = nd.MethodOfMoments(conditional=conditional)
    fit = model.fit(classroom, method, seed=1)
    effects = [ef.Dyadic("primary"), ef.Alter("gender"), ef.CovariateRate("gender")]
    table = nd.suggest(fit, effects=effects, draws=1200, seed=1)
    for label, row in table.iterrows():
        alone = nd.score_test(fit, row["effect"], draws=1200, seed=2).by_effect.loc[label]
        assert row["statistic"] ** 0.5 == pytest.approx(alone["statistic"] ** 0.5, abs=0.3)
    row = table.loc["alter(gender)"]
    full = nd.SAOM([*model.objective, row["effect"]]).fit(classroom, method, seed=1).summary()
    estimate, error = full.loc["alter(gender)", ["estimate", "std_error"]]
    assert row["one_step"] == pytest.approx(estimate, abs=0.3 * error)
    assert row["std_error"] == pytest.approx(error, rel=0.2)


def test_it_agrees_with_rsienas_score_test(real_data):
    siena = json.loads((reference.HERE / "checks.json").read_text(encoding="utf-8"))[
        "score_transTies"
    ]
    model = reference.build(reference.FITS["s50_basic"])[0]
    fit = model.fit(reference.dataset("s50"), nd.MethodOfMoments(conditional=False), seed=1)
    statistic = nd.suggest(fit, effects=ef.TransitiveTies(), draws=2000, seed=1).loc[
        "transitive_ties", "statistic"
    ]
    assert statistic == pytest.approx(siena["statistic"], rel=0.25)


def test_the_adjustment_allows_for_copies_and_for_skewness():
    draws = 20_000
    rows = np.random.default_rng(1).exponential(size=(draws, 4))
    rows[0] = 5, 1, 1, 1
    exact = 1 - (1 - np.exp(-5)) ** 4  # a normal approximation would give 0.0003
    unrelated = np.random.default_rng(2).normal(size=(draws - 1, 2))
    fitted = Reestimation.of_one_network(np.zeros(2), unrelated, unrelated)
    for columns in (rows, np.hstack([rows, -3 * rows])):
        assert _adjusted_p_values(columns, fitted)[0] == pytest.approx(exact, abs=0.006)


def test_what_is_constant_collinear_or_in_the_model_is_left_out(classroom, model):
    gender = classroom.covariates["gender"]
    covariates = {"gender": gender, "one": 0 * gender, "copy": 3 * gender}
    covariates |= {"name": [f"pupil {k}" for k in range(32)], "town": ["Ayr"] * 32}
    data = classroom.replace(covariates=covariates)
    fit = model.fit(data, nd.MethodOfMoments(fixed={"reciprocity": 2}), seed=1)
    labels = nd.suggest(fit, draws=100, seed=1).index
    assert "ego(copy)" in labels
    assert not [
        label for label in labels if "(one)" in label or label.startswith(("same", "reciprocity"))
    ]
    effects = [ef.Similarity("gender"), ef.Ego("one"), ef.Same("one"), ef.Density()]
    assert nd.suggest(fit, effects=effects, draws=100, seed=1).empty


@pytest.mark.slow
def test_it_predicts_the_distance_after_the_step(classroom):
    """The prediction is linear, which rare counts are not. It keeps the first covariance."""
    effects = [ef.Density(), ef.Reciprocity(), ef.Same("gender")]
    data = nd.SAOM(effects).simulate_panel(classroom, [5, 5, -2, 1.5, 0.6], seed=1)

    def alike(network):
        gender = network.covariates["gender"]
        return network.to_numpy()[gender[:, None] == gender].sum()

    fit, statistics = nd.SAOM(effects[:2]).fit(data, seed=1), [alike, "outdegree"]
    before = nd.goodness_of_fit(fit, statistics, levels=[1, 2, 3], draws=1000, seed=1)
    table = nd.suggest(
        fit, before, effects=[effects[2], ef.OutdegreeActivity()], draws=1000, seed=2
    )
    assert before["alike"].corrected_p_value < 0.05
    assert table.loc["same(gender)", "distance: alike"] < 0.1  # since that is its own statistic
    larger = nd.SAOM([*effects[:2], ef.OutdegreeActivity()]).fit(data, seed=1)
    after = nd.goodness_of_fit(larger, statistics, levels=[1, 2, 3], draws=1000, seed=3)
    for name, test in before.items():
        gap = (test.observed - after[name].simulated.mean()).to_numpy()
        covariance = np.atleast_2d(np.cov(np.vstack([test.observed, test.simulated]).T))
        expected = gap @ np.linalg.pinv(covariance) @ gap
        predicted = table.loc["outdegree_activity", f"distance: {name}"]
        assert predicted**0.5 == pytest.approx(expected**0.5, abs=0.4)


def test_one_seed_gives_one_table(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    goodness = nd.goodness_of_fit(fit, "indegree", by_period=True, draws=100, seed=1)
    plain = nd.suggest(fit, draws=150, seed=1, threads=1)
    copies = nd.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(goodness))
    other = nd.suggest(*copies, draws=150, seed=1, threads=2)
    np.testing.assert_allclose(other[NUMBERS], plain[NUMBERS])
    assert "distance: indegree, period 2" in other


def test_every_kind_of_network_gets_its_effects():
    panels = [make(seed, presence={5: [(1, 2.5)]}) for seed in (1, 2)]
    fit = MODEL.fit(panels, seed=1)
    table = nd.suggest(fit, draws=200, seed=1)
    wanted = {"u: transitive_triads", "u: same(age)", "b: four_cycles", "c: cross_tie(b)"}
    assert wanted <= set(table.index)
    assert {"x: cross_tie(u)", "u: cross_tie(x)"} & set(table.index)
    assert table["adjusted_p_value"].min() > 0.005  # all ties are independent
    assert set(nd.suggest(fit, variable="b", draws=100, seed=1)["variable"]) == {"b"}
    chosen = nd.suggest(fit, effects={"c": ef.FourCycles(), "u": [ef.GWESP()]}, draws=100, seed=1)
    assert set(chosen["variable"]) == {"c", "u"}
    with pytest.raises(nd.ModelError, match="Say which of"):
        nd.suggest(fit, effects=ef.FourCycles())


def test_every_kind_of_behaviour_gets_its_effects(classroom):
    effort = np.array(classroom.behaviors["effort"])
    noisy = effort + np.random.default_rng(1).normal(size=effort.shape)
    cases = [
        (effort, nd.SAOM([ef.LinearShape()]), "average_similarity"),
        (nd.Continuous(noisy), nd.SDE([ef.Feedback(), ef.Intercept()]), "average_alter"),
        (
            np.maximum.accumulate(effort > 3, axis=1) * 1,
            nd.SAOM(only="increase"),
            "exposure(friendship)",
        ),
    ]
    for values, model, label in cases:
        data = classroom.replace(behaviors={"effort": values})
        method = nd.MethodOfMoments(conditional=False)
        table = nd.suggest(nd.Coevolution(effort=model).fit(data, method, seed=1), seed=1)
        assert f"effort: {label}" in table.index
        assert table.index.str.contains("gender").sum() == 1
        assert np.isfinite(table["statistic"]).all()


def test_effects_of_your_own_choice(fit, classroom):
    class Cycles(nd.NetworkEffect):
        def formula(self, state):
            return state.x * (state.x @ state.x).T

    effects = [Cycles(), ef.ThreeCycles(), ef.Creation(ef.Reciprocity())]
    effects += [ef.Ego("gender") * ef.Reciprocity(), ef.ByPeriod(ef.Alter("gender"))]
    table = nd.suggest(fit, effects=effects, draws=200, seed=1)
    assert len(table) == 6
    own, built_in = (table.loc[effect.label, NUMBERS].tolist() for effect in effects[:2])
    assert own == pytest.approx(built_in)
    found = nd.find_effects(classroom, "gwespFB")
    assert nd.suggest(fit, effects=found, draws=100, seed=1)["effect"].isin(found["effect"]).all()


def test_refusals(fit, model, classroom):
    own = nd.goodness_of_fit(fit, lambda x: x.to_numpy()[0].sum(), draws=20, seed=1)
    wrong = {
        "goodness must be": {"goodness": [ef.GWESP()]},
        "lost its statistics": {"goodness": pickle.loads(pickle.dumps(own))},
        "takes effects": {"effects": ["transTrip"]},
        "Write GWESP": {"effects": ef.GWESP},
        "no parameter of its own": {"effects": ef.ObjectiveRate()},
        "are averaged": {"effects": [ef.OutdegreeRate(), ef.IndegreeRate()]},
        "named 'age'": {"effects": ef.Ego("age")},
        "variable must be": {"variable": "effort"},
        "draws must be": {"draws": 10},
    }
    for words, options in wrong.items():
        with pytest.raises(nd.ModelError, match=words):
            nd.suggest(fit, **options)
    with pytest.raises(nd.ModelError, match="another fit"):
        nd.suggest(model.fit(classroom, seed=2), own)
    for other in (nd.ERGM(nd.terms.Edges()), nd.P1()):
        with pytest.raises(nd.ModelError, match="no suggestions"):
            nd.suggest(other.fit(classroom.wave(1), seed=1))


def test_too_few_draws_are_refused_or_by_default_raised(fit, monkeypatch):
    monkeypatch.setattr("netdyn.inference.reestimation._DRAWS_A_PARAMETER", 100)
    monkeypatch.setattr("netdyn.saom.bound.default_draws", lambda *_: 100)
    with pytest.raises(nd.ModelError, match="100 draws are too few.*draws=1000"):
        nd.suggest(fit, effects=ef.GWESP(), draws=100, seed=1)
    assert nd.suggest(fit, effects=ef.GWESP(), seed=1).attrs["draws"] == 1000
