"""Counterfactuals, forecasts and the parts of autocorrelation, against the matrix exponential."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.checks.uncertainty import expected_value
from tests.exact import P_LIMIT, Z_LIMIT, Space, fit_of_states
from tests.made_fits import fit_at

SPACE = Space(3, 3)
X = np.array([[[0, 1, 0], [1, 0, 1], [0, 0, 0]], [[0, 0, 1], [0, 0, 1], [1, 1, 0]]] * 2, float)[:3]
X[2, 1, 0] = 0
Z, V = np.array([[0, 1, 2], [2, 2, 0], [1, 0, 0]]), np.array([0.0, 1.0, 4.0])
PANEL = nd.Panel({"x": X}, covariates={"v": V}, behaviors={"z": Z}, times=[0, 1, 3])
MODEL = nd.Coevolution(
    x=nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Similarity("v"), ef.Similarity("z")]),
    z=nd.SAOM([ef.LinearShape(), ef.AverageAlter()]),
)
THETA = np.array([1.0, 0.4, 0.7, 0.3, -0.6, 0.8, 1.5, 1.2, 0.3, 0.9])
FIT = fit_at(MODEL, PANEL, THETA)
QUICK = {"uncertainty": False, "threads": 1, "seed": 1}


def intensities(period, theta=THETA, v=V):
    """The constants are those of PANEL, whatever v is."""
    pairs = np.triu_indices(3, 1)
    usual_v = np.mean(1 - abs(V[:, None] - V)[pairs] / 4)
    usual_z = np.mean([1 - abs(z[:, None] - z)[pairs] / 2 for z in Z.T[:2]])

    def ties(x, z, i):
        of_v, of_z = 1 - abs(v - v[i]) / 4 - usual_v, 1 - abs(z - z[:, [i]]) / 2 - usual_z
        worth = theta[4] + theta[5] * x[:, :, i] + theta[6] * of_v + theta[7] * of_z
        return (x[:, i] * worth).sum(axis=1)

    def steps(x, z, i):
        z = z - Z.mean()
        mean = (x[:, i] * z).sum(axis=1) / np.maximum(x[:, i].sum(axis=1), 1)
        return z[:, i] * (theta[8] + theta[9] * mean)

    def rate(value):
        return lambda x, z: np.full(z.shape, value)

    return SPACE.network(rate(theta[period]), ties) + SPACE.behavior(rate(theta[2 + period]), steps)


def state(network):
    return SPACE.index(network.to_numpy(), network.covariates["z"])


def assert_distribution(result, scenario, period, exact):
    states = result["draws"].sel(scenario=scenario, period=period).values.ravel().astype(int)
    for margin in (np.arange(SPACE.size) // 27, np.arange(SPACE.size) % 27):  # x, and z
        assert fit_of_states(margin[states], np.bincount(margin, exact)) > P_LIMIT


@pytest.mark.slow
def test_scenarios_have_the_exact_distribution():
    v, full = np.array([9.0, 0.0, 9.0]), 1 - np.eye(3)
    scenarios = {
        "parameters": {ef.Reciprocity(): -1, "z: average_alter": lambda b: -2 * b},
        "covariate": {"v": v},
        "start": {"x": 1, "z": lambda z: np.minimum(z, 1)},
    }
    result = nd.counterfactual(FIT, scenarios, state, draws=500, **QUICK)
    theta = THETA.copy()
    theta[[5, 9]] = -1, -1.8
    for k, time in enumerate((1, 2)):
        start = SPACE.index(X[k], Z[:, k])
        exact = {
            "fitted": (intensities(k), start),
            "parameters": (intensities(k, theta), start),
            "covariate": (intensities(k, v=v), start),
            "start": (intensities(k), SPACE.index(full, np.minimum(Z[:, k], 1))),
        }
        for name, own in exact.items():
            assert_distribution(result, name, k + 1, SPACE.evolve(*own, time))
    with pytest.raises(AssertionError):  # the test can tell the scenarios apart
        assert_distribution(result, "covariate", 2, SPACE.evolve(*exact["fitted"], 2))


def test_periods_run_on_from_the_first_wave():
    result = nd.counterfactual(FIT, {}, state, start="first", draws=600, **QUICK)
    middle = SPACE.evolve(intensities(0), SPACE.index(X[0], Z[:, 0]))
    assert_distribution(result, "fitted", 2, SPACE.evolve(intensities(1), middle, 2))


@pytest.mark.slow
def test_a_forecast_starts_from_the_last_wave():
    scenarios = {"high": {"z": 2}}
    result = nd.forecast(FIT, state, periods=2, time=1.5, scenarios=scenarios, draws=500, **QUICK)
    for name, z in (("fitted", Z[:, 2]), ("high", np.full(3, 2))):
        for period in (1, 2):
            exact = SPACE.evolve(intensities(1), SPACE.index(X[2], z), 0.75 * period)
            assert_distribution(result, name, period, exact)


def ties(network):
    return network.to_numpy().sum()


def test_a_forecast_scales_time_where_pairs_meet():
    edges = nd.Undirected([np.zeros((6, 6))] * 2)
    model = nd.SAOM(ef.Density(), agreement="pair_joint")
    fit = fit_at(model, nd.Panel({"x": edges}, times=[0, 2]), [0.3, 0])
    result = nd.forecast(fit, ties, time=5, draws=400, **QUICK)
    exact = 30 * 0.5 * -np.expm1(-2 * 0.3**2 * 5)
    assert abs(result["mean"].item() - exact) < Z_LIMIT * result["mc_error"].item()


def test_a_continuous_behaviour_is_forecast_by_its_equation():
    z = np.c_[np.zeros(20), np.full(20, 3.0)]
    fit = fit_at(nd.SDE(ef.Feedback()), nd.Panel(behaviors={"z": nd.Continuous(z)}), [0.5, -1])
    options = {"periods": 2, "scenarios": {"far": {"z": 10.5}}, "draws": 100}
    result = nd.forecast(fit, lambda end: end.covariates["z"].mean(), **options, **QUICK)
    exact = np.outer([3, 10.5], np.exp([-0.5, -1]))[..., None]
    assert (abs(result["mean"] - exact) < Z_LIMIT * result["mc_error"]).all()


def test_the_interval_of_the_expected_value_leaves_out_chance():
    generator = np.random.default_rng(1)
    draws = np.repeat(generator.normal(5, 1, 20_000), 5) + generator.normal(0, 3, 100_000)
    found = expected_value(draws, 5, 0.95)
    assert [found["lower"], found["upper"]] == pytest.approx([5 - 1.96, 5 + 1.96], abs=0.15)
    by_chance = expected_value(generator.normal(size=(500, 200)), 5, 0.95)  # and never vanishes
    assert (by_chance["upper"] - by_chance["lower"] > 3 * by_chance["mc_error"]).all()


@pytest.mark.slow
def test_the_estimates_uncertainty_is_carried_through():
    """From an empty network with only new ties and no other option, ties are Poisson."""
    model = nd.SAOM(only="increase", allow_no_change=False)
    fit = fit_at(model, nd.Panel({"x": np.zeros((2, 40, 40))}), [0.5], 0.25)
    scenarios = {"double": {"rate_1": lambda rate: 2 * rate}, "same": {}}
    options = {"draws": 2000, "level": 0.8, "max_growth": None, "seed": 1, "threads": 1}
    result = nd.counterfactual(fit, scenarios, ties, **options).squeeze()
    ends = 20 * np.exp(0.5 * stats.norm.ppf([0.1, 0.9]))  # the log rate's error is a half
    fitted, double, same = (result.sel(scenario=name) for name in ("fitted", "double", "same"))
    # The quantiles of 400 draws have a relative error of 4.5%.
    assert [fitted["lower"], fitted["upper"]] == pytest.approx(ends, rel=0.2)
    assert [double["difference_lower"], double["difference_upper"]] == pytest.approx(ends, rel=0.2)
    assert fitted["outcome_lower"] < fitted["lower"]
    assert (double["draws"] >= fitted["draws"]).all() and (same["draws"] == fitted["draws"]).all()


def mixed_panel():
    """Every kind of variable, with missing and structural values and actors who come and go."""
    rng, n = np.random.default_rng(2), 9
    x, w = (rng.random((2, 3, n, n)) < 0.3) * 1.0
    x[:, 0, 1], x[:, 0, 2], x[1:, 3, 4] = 10, 11, np.nan
    edges = np.triu(w, 1) + np.triu(w, 1).transpose(0, 2, 1)
    z = rng.integers(1, 5, (n, 3)) * 1.0
    z[2, 1:] = np.nan
    clubs = nd.TwoMode(w[:, :, :4], covariates={"size": [1, 2, 3, 7]}, dyadic={"near": w[0, :, 5:]})
    return nd.Panel(
        {"x": x, "edges": nd.Undirected(edges), "clubs": clubs, "kin": w[2]},
        covariates={"v": rng.normal(size=(n, 2)), "town": list("aabbbccca")},
        dyadic={"d": rng.random((n, n))},
        behaviors={"z": z, "y": nd.Continuous(rng.normal(size=(n, 3)))},
        presence={7: [(1, 2.5)], 8: [(1.5, 3)]},
    )


class InTownB(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.v == 1)


MIXED = nd.Coevolution(
    x=nd.SAOM(
        [
            *(ef.Density(), ef.Balance(), ef.Similarity("v"), ef.Dyadic("d"), InTownB("town")),
            *(ef.Similarity("z"), ef.Dyadic("kin"), nd.siena.effect("outActIntn", "edges")),
        ]
    ),
    edges=nd.SAOM(ef.Density(), agreement="confirmed"),
    clubs=nd.SAOM([ef.Density(), ef.Alter("size"), ef.Dyadic("near")]),
    z=nd.SAOM([ef.LinearShape(), ef.AverageSimilarity("x")]),
    y=nd.SDE([ef.Feedback(), ef.AverageAlter("x")]),
)


@pytest.fixture(scope="module")
def mixed():
    panel = mixed_panel()
    return fit_at(MIXED, panel, np.linspace(1, -0.6, len(MIXED.parameters(panel))))


def test_values_that_stay_the_same_change_nothing(mixed):
    names = ["x", "edges", "clubs", "kin", "v", "town", "d", "z", "y", "size", "near"]
    scenarios = {"same": dict.fromkeys(names, lambda values: values)}

    def summary(end):
        return [ties(end), end.covariates["z"].sum(), end.covariates["y"].sum()]

    for result in (
        nd.counterfactual(mixed, scenarios, summary, draws=20, **QUICK),
        nd.counterfactual(mixed, scenarios, summary, start="first", draws=20, **QUICK),
        nd.forecast(mixed, summary, periods=2, scenarios=scenarios, draws=20, **QUICK),
    ):
        assert (result["outcome_sd"] > 0).all()
        assert result["draws"][1].values == pytest.approx(result["draws"][0].values)


def test_no_constant_follows_the_changed_data(mixed):
    """The change statistics of actor 5 stay, when only values that it does not read are changed."""

    def of_actor_6(value):
        return lambda old: np.where(np.arange(9) == 6, value, old)

    def row_6(old):
        return np.where(np.arange(9)[:, None] == 6, 50.0, old)

    changes = {
        "v": of_actor_6(100.0),
        "z": of_actor_6(4),
        "town": lambda old: np.where(old == "a", "z", old).astype(object),
        "d": row_6,
        "edges": lambda old: np.where((np.arange(9)[:, None] < 4) & (np.arange(9) < 4), 1, old),
        "x": lambda old: np.where(np.arange(9)[:, None] == 6, 1, old),
    }
    course = nd.families.interpretation.Course()
    found = []
    for own in ({}, changes):
        process = mixed.model.bind(mixed.data).scenario(own, course)._process
        found.append(nd.saom.model.change_statistics.change_statistics(process, "x", 1, 1))
    before, after = (values.sel(ego=5) for values in found)
    assert not before.equals(after)
    np.testing.assert_allclose(after.drop_sel(option=6), before.drop_sel(option=6), atol=1e-12)


def test_structural_values_stay_and_absent_actors_do_not_count(mixed):
    def summary(end):
        x = end.to_numpy()
        return {
            "zero": x[0, 1],
            "one": x[0, 2],
            "actors": end.n_actors,
            "v": end.covariates["v"][0],
        }

    scenarios = {"reversed": {"x": lambda x: 1 - x, "v": 3}}
    result = nd.forecast(mixed, summary, scenarios=scenarios, draws=20, **QUICK)
    means = result["mean"].sel(scenario="reversed", period=1).to_series().to_dict()
    assert means == {"zero": 0, "one": 1, "actors": 8, "v": 3}


def test_a_conditional_fit_is_simulated_at_its_rates(fit, classroom, tmp_path):
    assert fit.attrs["conditional"]
    fit.to_netcdf(tmp_path / "fit.nc")
    start = np.array(classroom.networks["friendship"])[0]
    statistics = {"changes": lambda end: abs(end.to_numpy() - start).sum(), "out": "outdegree"}
    scenarios = {"still": {"rate_1": 0}}
    result = nd.counterfactual(
        nd.load(tmp_path / "fit.nc"), scenarios, statistics, draws=200, **QUICK
    )
    changes = result.sel(statistic="changes", period=1)
    observed = fit.observed_data["statistic"].sel(parameter="rate_1").item()
    assert changes["mean"].values == pytest.approx([observed, 0], rel=0.05)
    assert changes["outcome_sd"][0] > 3 and "out <= 2" in result["statistic"]
    assert "still" in repr(result) and "<table" in result._repr_html_()
    assert result.summary().loc[("changes", 1, "still"), "difference"] == -changes["mean"][0]


def test_groups_and_threads():
    panels = [nd.Panel({"x": X}), nd.Panel({"x": np.zeros((2, 4, 4))})]
    fit = fit_at(nd.SAOM(ef.Density()), panels, [1, 1, 1, -1], 0.2)
    scenarios = {"full": {"x": [None, np.ones((4, 4))], "rate_1, group 2": 0}}
    one, two = (
        nd.counterfactual(fit, scenarios, ties, draws=40, seed=1, threads=k) for k in (1, 2)
    )
    assert one.identical(two)
    draws = one["draws"].sel(statistic="ties")
    assert (draws[0, :, 0] == draws[1, :, 0]).all()
    assert (draws[1, :, 1, 0] == 12).all() and draws[:, :, 1, 1].isnull().all()
    assert one["mean"][..., 0].values == pytest.approx(draws.mean(["draw", "group"]).values)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x: densty": 0}, "Did you mean 'x: density'"),
        ({"x: density": np.nan}, "needs a finite number"),
        ({"x: rate_1": lambda rate: -rate}, "is negative"),
        ({ef.ThreeCycles(): 0}, "no parameter of this model"),
        ({"z": 3}, "cannot start at 3"),
        ({"z": 0.5}, "whole numbers"),
        ({"v": [1, 2]}, "has shape"),
        ({"v": "high"}, "must be numbers"),
        ({"v": lambda v: None}, "must return the new values"),
        ({"x": 2 * X[0]}, "unknown code"),
        ({"x": 10 * X[0]}, "cannot add structural values"),
        ({"x": np.zeros((4, 4))}, "has 4 actors"),
    ],
)
def test_a_wrong_scenario_is_named(changes, message):
    with pytest.raises((nd.ModelError, nd.DataError), match=f"In the scenario 'odd'.*{message}"):
        nd.counterfactual(FIT, {"odd": changes}, ties)


def test_an_explosion_stops_the_call():
    fit = fit_at(nd.SAOM(ef.Density()), nd.Panel({"x": np.zeros((2, 40, 40))}), [30, -3])
    with pytest.raises(nd.SimulationError, match="'dense': The network 'x' exploded"):
        nd.counterfactual(fit, {"dense": {"density": 5}}, ties, draws=20)
    with pytest.raises(nd.SimulationError, match="'fast'.*ran away"):
        nd.counterfactual(fit, {"fast": {"rate_1": 1e9}}, ties, draws=20)
    allowed = nd.counterfactual(fit, {"dense": {"density": 5}}, ties, draws=20, max_growth=None)
    assert allowed["mean"][1].item() > 800


class OldTies(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.start.x[ego]


class Mutual(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x[:, ego]


def test_own_effects_in_methods_work_unless_their_start_is_stale():
    own, built_in = (fit_at(nd.SAOM(e), PANEL, [1, 1, 1]) for e in (Mutual(), ef.Reciprocity()))
    results = [nd.forecast(fit, ties, periods=2, draws=20, **QUICK) for fit in (own, built_in)]
    assert results[0]["draws"].equals(results[1]["draws"])
    with pytest.raises(nd.ModelError, match="reads state.start"):
        nd.forecast(fit_at(nd.SAOM(OldTies()), PANEL, [1, 1, 1]), ties, draws=20)
    with pytest.raises(nd.ModelError, match="reads state.start"):
        nd.SAOM(OldTies()).simulate_panel(PANEL, [1, 1, 1], seed=1)


def test_other_refusals():
    with pytest.raises(nd.ModelError, match="P1 offers no counterfactuals"):
        nd.counterfactual(nd.P1().fit(nd.datasets.sampson()), {}, ties)
    with pytest.raises(nd.ModelError, match="must map each scenario's name"):
        nd.counterfactual(FIT, {"x: density": 0}, ties)
    stationary = fit_at(nd.SAOM(ef.Density()), nd.Network(X[0]), [5, -1])
    with pytest.raises(nd.ModelError, match="stationary"):
        nd.forecast(stationary, ties)
    with pytest.warns(nd.NetdynWarning, match="no effect of the model depends on it"):
        nd.counterfactual(fit_at(stationary.model, PANEL, [1, 1, 0]), {"a": {"v": 1}}, draws=20)
    bounded = fit_at(nd.SAOM(ef.Density(), max_degree=1), nd.Panel({"x": 0 * X}), [1, 1, 0])
    with pytest.raises(nd.DataError, match="above max_degree"):
        nd.counterfactual(bounded, {"full": {"x": np.ones((3, 3))}})


def exact_autocorrelation():
    """Moran's I and Geary's c of every state, minus their means under independence."""
    x, z = SPACE.x, SPACE.z - SPACE.z.mean(axis=1, keepdims=True)
    scale = x.sum(axis=(1, 2)) * (z**2).sum(axis=1)
    scale[scale == 0] = np.nan
    moran = 3 * np.einsum("sij,si,sj->s", x, z, z) / scale
    geary = 2 * (x * (z[:, :, None] - z[:, None]) ** 2).sum(axis=(1, 2)) / (2 * scale)
    return np.nan_to_num([moran + 1 / 2, geary - 1])


def test_the_parts_of_autocorrelation_are_exact():
    result = nd.decompose_autocorrelation(FIT, refit=False, draws=600, **QUICK)
    assert result["mechanism"][4:].values.tolist() == [
        *("trend", "control", "control", "selection", "trend", "influence")
    ]
    means = []
    for lacking in ([5, 6, 7, 9], [7, 9], [9], [7], []):
        theta = THETA.copy()
        theta[lacking] = 0
        starts = [SPACE.index(X[k], Z[:, k]) for k in (0, 1)]
        ends = [SPACE.evolve(intensities(k, theta), starts[k], k + 1) for k in (0, 1)]
        means.append(exact_autocorrelation() @ np.mean(ends, axis=0))
    trend, control, selection, influence, full = means
    exact = {
        "trend": trend,
        "control": control - trend,
        "selection": (selection - control + full - influence) / 2,
        "influence": (influence - control + full - selection) / 2,
        "total": full,
        "interaction": full - selection - influence + control,
    }
    errors = result["amount"] - pd.DataFrame(exact).to_numpy()
    assert (abs(errors) < Z_LIMIT * result["mc_error"]).all()
    assert result["share"][:, :4].sum("part").values == pytest.approx(1)
    observed = exact_autocorrelation()[:, SPACE.index(X[1:], Z.T[1:])].mean(axis=1)
    assert result["observed"].values == pytest.approx(observed)


def test_selection_and_influence_are_found_from_the_formulas():
    class Nearest(nd.BehaviorEffect):
        def formula(self, state):
            return state.z * (state.x.T @ state.z)

    class InMethods(nd.BehaviorEffect):
        def statistic(self, state, ego):
            return state.z[ego] * (state.x[ego] @ state.z)

    network = nd.SAOM(
        [ef.ByPeriod(ef.Density()), ef.Ego("z") * ef.Reciprocity(), ef.Alter("v")],
        ef.CovariateRate("z"),
        ef.Creation(ef.Same("z")),
    )
    shapes = [ef.QuadraticShape(), ef.Outdegree(), ef.EffectFrom("v") * ef.TotalAlter(), Nearest()]
    model = nd.Coevolution(x=network, z=nd.SAOM(shapes, ef.Exposure()))
    found = model.bind(PANEL).mechanisms("x", "z")
    assert found == ([7, 9], [10, 13, 14], [5, 6, 11], [])
    model = nd.Coevolution(x=nd.SAOM(ef.Density()), z=nd.SAOM(InMethods()))
    fit, options = fit_at(model, PANEL, [1, 1, 1, 1, 0, 1]), {"refit": False, "draws": 20}
    with pytest.raises(nd.ModelError, match="List the effects of influence"):
        nd.decompose_autocorrelation(fit, **options)
    result = nd.decompose_autocorrelation(fit, influence=InMethods(), **options)
    assert (result["amount"].sel(part="selection") == 0).all() and "Geary" in repr(result)
    with pytest.raises(nd.ModelError, match="only one of"):
        nd.decompose_autocorrelation(FIT, selection="x: density")


def test_a_network_without_a_model_has_influence_but_no_selection():
    model = nd.SAOM([ef.LinearShape(), ef.AverageAlter()])
    fit = fit_at(model, PANEL, [1, 1, 0, 2])
    result = nd.decompose_autocorrelation(fit, refit=False, draws=20, **QUICK)
    assert result["mechanism"].values.tolist() == ["trend"] * 3 + ["influence"]
    assert (result["amount"].sel(part=["control", "selection"]) == 0).all()


def test_the_smaller_models_are_estimated_anew(classroom):
    model = nd.Coevolution(
        friendship=nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Similarity("effort")]),
        effort=nd.SAOM([ef.LinearShape()]),
    )
    fit = model.fit(classroom, seed=1, threads=1)
    result = nd.decompose_autocorrelation(fit, draws=100, seed=1, threads=1)
    trend = nd.Coevolution(friendship=nd.SAOM(ef.Density()), effort=model.variables["effort"])
    table = trend.fit(classroom, seed=2, threads=1).summary()
    ours = result["theta"].sel(model="trend").to_series()
    assert (abs(ours[table.index] - table["estimate"]) < 0.3 * table["std_error"]).all()
    assert (ours.drop(table.index) == 0).all()
    selection = result.sel(measure="moran", part="selection")
    assert selection["lower"] < selection["amount"] < selection["upper"]
