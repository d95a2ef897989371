"""Multilevel fits in use: their results, options, refusals, and the calls that take them."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import arviz as az
import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference import hierarchy, journal
from netdyn.results.draws import ParameterDraws
from netdyn.saom.fitting.population import Population

pytestmark = pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")
MODEL = nd.SAOM([ef.Density(), ef.Reciprocity()])
DENSITIES = [-2.5, -1.5, -0.5, 0.5]
RUN = {"seed": 1, "threads": 1}


def grown(number, density, waves=2, actors=8):
    random = np.random.default_rng(number)
    x = (random.random((actors, actors)) < 0.3) & ~np.eye(actors, dtype=bool)
    first = nd.Panel({"x": [x] * waves}, covariates={"v": random.normal(size=actors), "c": number})
    return MODEL.simulate_panel(first, [*[3] * (waves - 1), density, 1], seed=number)


CLASSES = [grown(k, density) for k, density in enumerate(DENSITIES)]


def short(varying=("density",), **options):
    return nd.Bayes(varying=varying, **{"chains": 2, "warmup": 10, "draws": 20} | options)


@pytest.fixture(scope="module")
def fit():
    return MODEL.fit(CLASSES, short([ef.Density()], warmup=30, draws=100), **RUN)


def test_the_result_has_means_spreads_groups_and_correlations(fit):
    further = ["rate_1", "sd(log rate_1)", "sd(density)"]
    assert list(fit.summary().index) == [*MODEL.parameters(CLASSES), *further] == [*fit.posterior]
    (effects,) = fit.group_effects.values()
    assert effects.dims == ("chain", "draw", "group", "parameter") and effects.shape == (
        2,
        100,
        4,
        2,
    )
    assert (np.diff(effects.sel(parameter="density").mean(("chain", "draw"))) > 0).all()
    own = effects.sel(group=3, parameter="rate_1")
    np.testing.assert_array_equal(own, fit.posterior["rate_1, group 3"])
    correlation = fit.correlations["correlation"].sel(parameter="density", other_parameter="rate_1")
    assert correlation.std() > 0.1 and (abs(correlation) < 1).all()
    for text in (repr(fit), fit._repr_html_()):
        assert "sd(density)" in text and "rate of the median group" in text
    assert "\n  rate_1, group" not in repr(fit)


def test_files_and_arviz_read_it(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded == fit and repr(loaded) == repr(fit)
    np.testing.assert_array_equal(ParameterDraws(loaded)[7], ParameterDraws(fit)[7])
    assert "sd(density)" in az.summary(loaded).index
    assert az.ess(loaded.group_effects)["value"].shape == (4, 2)


def test_a_draw_has_each_groups_own_parameters(fit):
    draws, own = ParameterDraws(fit), fit.group_effects["value"].sel(parameter="density")
    assert len(draws) == 200 and draws.labels == MODEL.parameters(CLASSES)
    np.testing.assert_array_equal(draws[103][:, 4], own[1, 3])
    assert (draws[103][:, 5] == float(fit.posterior["reciprocity"][1, 3])).all()
    np.testing.assert_allclose(draws.estimate[:, 4], own.mean(("chain", "draw")))
    plain = MODEL.fit(CLASSES, nd.MethodOfMoments(fixed={"reciprocity": 1}), **RUN)
    assert ParameterDraws(plain)[1][4:].tolist() == [float(plain.posterior["density"][0, 1]), 1]


def test_simulations_use_each_groups_own_parameters(fit):
    by_group = nd.SAOM([ef.ByGroup(ef.Density()), ef.Reciprocity()])
    table = ParameterDraws(fit).estimate
    theta = [*table[0, :4], *table[:, 4], table[0, 5]]
    ours, theirs = (
        model.simulate(CLASSES, values, draws=5, changes=True, **RUN).changes
        for model, values in ((MODEL, fit), (by_group, theta))
    )
    assert ours.equals(theirs)
    ours, theirs = (
        MODEL.simulate_panel(CLASSES, fit, seed=1),
        by_group.simulate_panel(CLASSES, theta, seed=1),
    )
    np.testing.assert_array_equal(*(np.array([p.networks["x"] for p in x]) for x in (ours, theirs)))
    with pytest.raises(nd.ModelError, match="only for its own model and groups"):
        MODEL.simulate(CLASSES[:3], fit)


def test_goodness_of_fit_is_a_posterior_predictive_check(fit):
    def ties(network):
        return network.to_numpy().sum()

    tests = nd.goodness_of_fit(fit, ties, by_period=True, draws=200, **RUN)
    again = nd.goodness_of_fit(fit, ties, by_period=True, draws=200, seed=1, threads=2)
    assert tests.summary().equals(again.summary())
    at_means = MODEL.simulate(CLASSES, fit, draws=400, states=True, **RUN)
    widths = []
    for group, test in enumerate(tests.values(), 1):
        assert test.p_value > 0.2  # the population's mean density would miss the outer groups
        fixed = at_means[f"states_{group}"]["x"].sum(("actor", "alter"))
        widths.append(test.simulated.var().item() / float(fixed.var()))
    assert np.mean(widths) > 1.3  # the parameters' uncertainty about doubles the variance


def test_other_calls_use_the_population_means_or_refuse(fit):
    row = fit.summary().loc["density"]
    test = nd.wald_test(fit, ef.Density())
    assert test.statistic == pytest.approx((row["estimate"] / row["std_error"]) ** 2)
    assert "sd(density)" in nd.compare(fit, MODEL.fit(CLASSES, **RUN)).to_frame().index
    settled = nd.InferenceData(fit, model=MODEL, data=CLASSES, attrs={"converged": True})
    assert list(nd.meta_analysis([settled, settled]).estimates) == ["density", "reciprocity"]
    refusals = {
        "Wald test does not apply": lambda: nd.wald_test(fit, "sd(density)"),
        "multilevel fit does not solve": lambda: nd.score_test(fit, ef.ThreeCycles()),
        "a multilevel fit does not": lambda: nd.time_test(fit),
        "every group has its own 'density'": lambda: MODEL.jacobian(CLASSES, fit),
        "cannot be pooled": lambda: nd.pool([fit, fit]),
        "The population means are": lambda: nd.sample_paths(MODEL, CLASSES, fit),
    }
    for message, call in refusals.items():
        with pytest.raises(nd.ModelError, match=message):
            call()
    assert MODEL.fit(CLASSES, short(start=fit), **RUN).posterior.sizes["draw"] == 20


def test_a_selection_table_has_the_population_means():
    fit = nd.SAOM([ef.Density(), ef.Alter("v")]).fit(CLASSES, short([ef.Alter("v")]), **RUN)
    table = nd.selection_table(fit, "v", ego=[0], alter=[0, 1]).to_numpy()
    assert np.diff(table).item() == pytest.approx(fit.summary()["estimate"]["alter(v)"])


def test_the_forest_plot_shows_each_group(fit):
    rates, densities = nd.plots.forest(fit)
    own = fit.group_effects["value"].sel(parameter="density").mean(("chain", "draw"))
    np.testing.assert_allclose(densities.containers[0][0].get_xdata().astype(float), own)
    assert "s.d. of the log" in rates.get_title()


def test_threads_and_executors_give_one_result():
    expected = MODEL.fit(CLASSES, short(), **RUN)
    assert MODEL.fit(CLASSES, short(), seed=1, threads=3) == expected
    with ThreadPoolExecutor(3) as pool:
        assert MODEL.fit(CLASSES, short(), executor=pool, **RUN) == expected
    with pytest.raises(nd.ModelError, match="executor must be"):
        MODEL.fit(CLASSES, short(), executor=4)
    with pytest.warns(nd.NetdynWarning, match="executor= has no effect"):
        MODEL.fit(CLASSES, executor=pool, **RUN)


@pytest.mark.validation
def test_other_processes_give_the_same_result():
    expected = MODEL.fit(CLASSES, short(), **RUN)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert MODEL.fit(CLASSES, short(), executor=pool, **RUN) == expected
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with distributed.Client(**options) as client:
        assert MODEL.fit(CLASSES, short(), executor=client, **RUN) == expected


@pytest.mark.slow
def test_ctrl_c_returns_the_draws_so_far_and_a_checkpoint_resumes(tmp_path, monkeypatch):
    method, draw = short(warmup=20, draws=30), hierarchy.Hierarchy._draw
    expected, allowed = MODEL.fit(CLASSES, method, **RUN), []

    def interrupted(self):
        result = draw(self)
        if not allowed:
            raise KeyboardInterrupt
        allowed.pop()
        return result

    def run(draws):
        allowed[:] = range(draws)
        return MODEL.fit(CLASSES, method, checkpoint=tmp_path / "run", **RUN)

    monkeypatch.setattr(journal.time, "monotonic", iter(range(0, 10**12, 100)).__next__)
    monkeypatch.setattr(hierarchy.Hierarchy, "_draw", interrupted)
    assert "group_effects" not in (early := run(15)) and early.attrs["interrupted"]
    later = run(35)  # every run repeats the first ten draws, to check that the file fits it
    assert later.attrs["interrupted"] and not later.converged
    assert later.group_effects.equals(expected.group_effects.isel(draw=slice(10)))
    assert run(30) == expected and run(10) == expected


def test_the_default_priors_do_not_depend_on_a_covariates_unit():
    model = nd.SAOM([ef.Density(), ef.Alter("v"), ef.Ego("c")], rate=[ef.CovariateRate("c")])

    def priors_in(unit):
        panels = [
            p.replace(covariates={name: unit * v for name, v in p.covariates.items()})
            for p in CLASSES
        ]
        population = Population(model._process(panels), short(["density", "alter(v)"]))
        means, covariances = population.priors({})
        return means.precision**-0.5, np.exp([prior.center[0] for prior in covariances.priors])

    (means, spreads), (scaled_means, scaled_spreads) = priors_in(1), priors_in(1000)
    v = np.concatenate([panel.covariates["v"] for panel in CLASSES])
    np.testing.assert_allclose(spreads, stats.halfnorm.median() * np.array([1, 2, 2 / v.std()]))
    np.testing.assert_allclose(spreads / scaled_spreads, [1, 1, 1000])
    np.testing.assert_allclose(means / scaled_means, [1, 1000, 1, 1000, 1000])


def test_groups_may_differ_in_their_periods_and_fixed_rates():
    panels = [grown(0, -1, 4), grown(1, -1, 3), grown(2, -1), grown(3, -1)]
    model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.During(ef.Density(), period=2)])
    method = short(["density, period 2", "rate_1"], fixed={"rate_1, group 4": 2.5})
    fit = model.fit(panels, method, **RUN)
    effects = fit.group_effects["value"].mean(("chain", "draw")).to_pandas()
    assert list(effects) == ["rate_1", "rate_2", "density, period 2"]
    assert effects.notna().sum().tolist() == [4, 2, 2] and effects["rate_1"][4] == 2.5
    assert fit.posterior["rate_3, group 1"].std() > 0  # only one group has it
    assert np.isfinite(ParameterDraws(fit)[0]).all()


def kinds():
    whole = nd.datasets.classroom()
    x, z = np.array(whole.networks["friendship"], float), whole.behaviors["effort"]
    x[0, 0, 1:3] = x[1, 9, 10:12] = np.nan
    parts = [slice(k, k + 10) for k in (0, 8, 20)]
    cut = [x[:, part, part] for part in parts]
    both = nd.Coevolution(x=MODEL, z=nd.SAOM([ef.LinearShape(), ef.AverageAlter()]))
    panels = [nd.Panel({"x": w}, behaviors={"z": z[p]}) for w, p in zip(cut, parts, strict=True)]
    yield both, panels, ["x: density", ef.LinearShape()], "sd(z: log rate_2)"
    edges = [nd.Panel({"x": nd.Undirected(np.fmax(w, w.swapaxes(1, 2)))}) for w in cut]
    yield nd.SAOM([ef.Density()]), edges, ef.Density(), "sd(density)"
    modes = [nd.Panel({"x": nd.TwoMode(w[..., :6])}) for w in cut]
    yield nd.SAOM([ef.Density()]), modes, [], "sd(log rate_1)"
    present = [[(1.5, 3)], [(1, 2.5)], *[[(1, 3)]] * 8]
    tied = nd.SAOM(
        [ef.Density(), ef.Reciprocity(), ef.Tied(ef.ThreeCycles(), ef.Reciprocity(), -0.1)],
        rate=[ef.OutdegreeRate()],
        gratification=[ef.Creation(ef.Reciprocity())],
    )
    changing = [nd.Panel({"x": w}, presence=present, absent_actors="removed") for w in cut]
    yield tied, changing, ["reciprocity"], "sd(reciprocity)"


@pytest.mark.sample(1)
@pytest.mark.parametrize(("model", "panels", "varying", "label"), list(kinds()))
def test_other_kinds_of_variable_move_and_travel(model, panels, varying, label):
    method = short(varying, warmup=20, draws=10, start={})
    fit = model.fit(panels, method, **RUN)
    assert label in fit.posterior and (fit.summary()["std_error"] > 0).all()
    assert (fit.sample_stats["acceptance"].mean(("chain", "draw")) > 0.2).all()
    with ThreadPoolExecutor(1) as pool:
        assert model.fit(panels, method, executor=pool, **RUN) == fit


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"varying": [ef.Density]}, r"Write Density\(\)"),
        ({"varying": True}, "varying must be a list"),
        ({"varying": ["densty"]}, "Did you mean 'density'"),
        ({"varying": [ef.ThreeCycles()]}, "no parameter of this model"),
        ({"fixed": {"density": -1}}, "'density' is fixed, so it cannot vary"),
        ({"varying": [], "fixed": {"rate_1": 2}}, "Nothing varies"),
        ({"priors": {"sd(reciprocity)": stats.expon()}}, "no parameter of this model"),
        ({"priors": {"sd(density)": stats.uniform(-2, 1)}}, "with positive values"),
        ({"priors": {"rate_1, group 2": stats.expon()}}, "Give one to 'rate_1'"),
        ({"priors": {"reciprocity": stats.norm()}, "fixed": {"reciprocity": 1}}, "takes no prior"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(nd.ModelError, match=message):
        MODEL.fit(CLASSES, short(**options))


def test_it_needs_groups_that_share_the_parameter():
    for data in (CLASSES[0], CLASSES[:1]):
        with pytest.raises(nd.ModelError, match="two or more groups"):
            MODEL.fit(data, short())
    with pytest.raises(nd.ModelError, match="acts in only one group"):
        nd.SAOM([by_group := ef.ByGroup(ef.Density())]).fit(CLASSES, short([by_group]))


def test_the_real_classes_load(real_data):
    classes = nd.datasets.knecht21(behaviors="delinquency")
    assert len(classes) == 21 and sum(panel.n_actors for panel in classes) == 544


@pytest.mark.parametrize("fixed", [{}, {"density": -1, "reciprocity": 1}])
def test_many_groups_start_from_their_rough_rates(fixed, monkeypatch):
    monkeypatch.setattr("netdyn.saom.fitting.multilevel._MOST_ESTIMATED_RATES", 3)
    fit = MODEL.fit(CLASSES, short([], fixed=fixed, draws=10), **RUN)
    assert (fit.group_effects["value"].std("draw") > 0).all()
