"""Effect sizes against RSiena, plain definitions, and the kernel's own simulated ministeps."""

import json
import pickle

import numpy as np
import pytest
import xarray as xr
from scipy.special import softmax

import netdyn as nd
from netdyn import effects as ef
from netdyn.checks import importance
from tests import reference
from tests.exact import P_LIMIT, fit_of_states
from tests.exact_networks import Networks
from tests.made_fits import fit_at

RSIENA = json.loads((reference.HERE / "importance.json").read_text(encoding="utf-8"))
RNG = np.random.default_rng(3)
N = 7
X, W = (RNG.random((2, N, N)) < 0.35) * (1 - np.eye(N))
EDGES = np.triu(X) + np.triu(X).T
V, Z = RNG.normal(size=N), np.array([1, 2, 3, 3, 1, 2, 2])


def estimates(fit):
    return nd.effect_sizes(fit, uncertainty=False, threads=1).sel(bound="estimate")


@pytest.mark.parametrize("name", RSIENA)
def test_the_measures_are_rsienas_on_s50(real_data, name):
    case = reference.FITS[name]
    model, entries = reference.build(case)
    theta = reference.column(entries, "estimate")
    sizes = estimates(fit_at(model, reference.dataset(case["data"]), theta))
    for variable, theirs in RSIENA[name].items():
        ours = sizes.isel(parameter=sizes["explains"] == variable).sel(variable=variable)
        for measure in ("relative_importance", "importance", "certainty"):
            by_actor = ours[f"{measure}_by_actor"]
            np.testing.assert_allclose(by_actor.mean("actor"), theirs[measure], atol=1e-7)
            np.testing.assert_allclose(ours[measure], np.mean(theirs[measure], axis=-1), atol=1e-7)
        first = ours["relative_importance_by_actor"].isel(period=0, actor=slice(10))
        np.testing.assert_allclose(first, theirs["first_actors"], atol=1e-7)
        np.testing.assert_allclose(ours["statistic_sd"], theirs["statistic_sd"], atol=1e-7)


def change_statistics(x, i):
    """Density, reciprocity, triplets, alter, and the creation of reciprocity, by option."""

    def statistics(x):
        return np.array([x[i].sum(), x[i] @ x[:, i], x[i] @ x @ x[i], x[i] @ (V - V.mean())])

    rows = np.zeros((N, 5))
    for j in set(range(N)) - {i}:
        after = x.copy()
        after[i, j] = 1 - x[i, j]
        rows[j] = [*(statistics(after) - statistics(x)), after[i, j] * x[j, i]]
    return rows


def test_every_measure_follows_its_definition():
    effects = [ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets(), ef.Alter("v")]
    model = nd.SAOM(effects, ef.CovariateRate("v"), ef.Creation(ef.Reciprocity()))
    theta = np.array([-1.2, 1.5, 0.4, -0.6, 0.8])
    sizes = estimates(fit_at(model, nd.Panel({"x": [X, W]}, covariates={"v": V}), [2, 0.3, *theta]))
    np.testing.assert_allclose(sizes["rate_ratio"], [np.exp(0.3), *[np.nan] * 5])
    sizes = sizes.isel(parameter=slice(1, None), period=0, variable=0)
    distances, certainty, variances, slopes = [], [], [], {1: [], -1: []}
    for i in range(N):
        rows = change_statistics(X, i)
        p = softmax(rows @ theta)
        distances.append([abs(softmax(rows @ (theta * keep)) - p).sum() for keep in 1 - np.eye(5)])
        certainty.append(1 + p @ np.log(p) / np.log(N))
        variances.append(rows.var(axis=0, ddof=1))
        for sign, found in slopes.items():  # by finite differences: the tie is worth a little more
            alters = [j for j in range(N) if j != i and 1 - 2 * X[i, j] == sign]
            moved = [
                [softmax(rows @ theta + sign * 1e-7 * b * np.eye(N)[j])[j] - p[j] for b in theta]
                for j in alters
            ]
            found += [np.mean(moved, axis=0) / 1e-7] if alters else []
    shares = distances / np.sum(distances, axis=1, keepdims=True)
    expected = {
        "odds_ratio": np.exp(theta),
        "importance_by_actor": np.transpose(distances),
        "relative_importance_by_actor": shares.T,
        "relative_importance": shares.mean(axis=0),
        "certainty_by_actor": certainty,
        "semi_standardized": theta * np.sqrt(np.mean(variances, axis=0)),
        "marginal_increase": np.mean(slopes[1], axis=0),
        "marginal_decrease": [*np.mean(slopes[-1], axis=0)[:4], np.nan],
    }
    for name, values in expected.items():
        np.testing.assert_allclose(sizes[name], values, atol=1e-6, err_msg=name)


@pytest.mark.parametrize("agreement", reference.AGREEMENTS)
def test_undirected_choices_follow_their_rule(agreement, monkeypatch):
    monkeypatch.setattr("netdyn.saom.model.choices._CHUNK_BYTES", 300)  # three egos at a time
    x, v, theta = EDGES[:4, :4], V[:4], np.array([-0.5, 0.9, 0.7])
    model = nd.SAOM([ef.Density(), ef.Alter("v"), ef.Ego("v")], agreement=agreement)
    panel = nd.Panel({"x": nd.Undirected([x, x])}, covariates={"v": v}, center=False)
    sizes = estimates(fit_at(model, panel, [1, *theta])).isel(period=0, variable=0)
    space, is_pair = Networks(x=("undirected", (4, 4))), agreement.startswith("pair")

    def chances(theta, bonus=0.0, pair=(0, 0)):
        def objective(state, i):
            row = state["x"][i]
            extra = bonus * row[pair[1]] if i == pair[0] else 0
            return theta @ [row.sum(), row @ v, row.sum() * v[i]] + extra

        rule = space.rule("x", lambda state: np.ones(4), objective, agreement)
        return np.reshape([chance for _, chance in rule({"x": x})], (4, 3))

    gaps = np.array([chances(theta * keep) - chances(theta) for keep in 1 - np.eye(3)])
    distances = abs(gaps).sum(axis=2) + abs(gaps.sum(axis=2))
    expected = 2 * abs(gaps).mean(axis=2) if is_pair else distances
    np.testing.assert_allclose(sizes["importance_by_actor"], expected, atol=1e-12)
    for name, tie in (("marginal_increase", 0), ("marginal_decrease", 1)):
        by_ego = [
            [
                (chances(theta, 1e-7, (i, j)) - chances(theta))[i, j - (j > i)] / 1e-7
                for j in range(4)
                if j != i and x[i, j] == tie
            ]
            for i in range(4)
        ]
        slope = np.mean([np.mean(own) for own in by_ego if own])
        np.testing.assert_allclose(sizes[name], theta * slope, atol=1e-6)


def with_codes(x):
    x = x.copy()
    x[0, 3], x[1, 2], x[4, 5] = 10, 11, np.nan
    return x


BASIC = [ef.Density(), ef.Alter("v"), ef.IndegreePopularity()]
GATES = [ef.Creation(ef.Alter("v")), ef.Maintenance(ef.IndegreePopularity())]
LATE = {2: [(1.5, 2)]}
SHAPES = [ef.LinearShape(), ef.AverageSimilarity()]
CASES = {
    "codes": (nd.SAOM(BASIC, None, GATES), {"networks": {"x": [with_codes(X), W]}}),
    "absent, kept": (nd.SAOM(BASIC), {"presence": LATE}),
    "absent, removed": (nd.SAOM(BASIC), {"presence": LATE, "absent_actors": "removed"}),
    "only": (nd.SAOM(BASIC, only="increase", allow_no_change=False), {}),
    "max_degree": (nd.SAOM(BASIC, max_degree=int(X.sum(axis=1).max())), {}),
    "tied": (nd.SAOM([*BASIC, ef.Tied(ef.Reciprocity(), to=ef.Density(), factor=-2)]), {}),
    "constraint": (
        nd.Coevolution(nd.Disjoint("x", "w"), x=nd.SAOM(BASIC)),
        {"networks": {"x": [X, X], "w": [W * (1 - X)] * 2}},
    ),
    "two modes": (
        nd.SAOM([ef.Density(), ef.IndegreePopularity()]),
        {"networks": {"x": nd.TwoMode([X[:, :4], W[:, :4]])}},
    ),
    "bounds": (nd.SAOM(SHAPES, None, ef.Maintenance(ef.LinearShape())), {}),
    "absorbing": (nd.SAOM(SHAPES, boundary="absorbing"), {}),
} | {
    rule: (
        nd.SAOM([*BASIC, ef.TransitiveTriplets()], None, GATES, agreement=rule),
        {"networks": {"x": nd.Undirected([EDGES] * 2)}, "presence": LATE},
    )
    for rule in reference.AGREEMENTS
}


@pytest.mark.parametrize("name", CASES)
def test_the_probabilities_are_those_of_the_kernels_first_change(name):
    model, options = CASES[name]
    given = {"networks": {"x": [X, X]}, "behaviors": {"z": np.c_[Z, Z]}} | options
    if "presence" in given:  # nobody joins before the first change
        given["presence"] = {2: [(2, 2)]}
    panel = nd.Panel(**given, covariates={"v": V})
    bound = model.bind(panel)
    theta = np.array([0.3, -0.7, 0.8, 0.3, 0.5, -0.6, 0.4][: len(bound.layout.labels)])
    changes = model.simulate(panel, theta, draws=20_000, seed=1, changes=True, threads=1).changes
    first = changes.to_dataframe().query("chosen").groupby("draw").first()
    (choices,), _ = bound.choices()
    is_behavior, expected = choices.variable == "z", {}
    for ego, step in zip(choices.egos, choices.ministeps(), strict=True):
        expected[ego] = step.changes(theta[choices.parameters])[0]
        assert step.probabilities(theta[choices.parameters]).sum(axis=-1) == pytest.approx(1)
    # The options are in order, so each is known by its rank among the ego's simulated changes.
    option = first["value"] if is_behavior else first["alter"]
    cells = np.unique(np.c_[first["ego"], option], axis=0, return_inverse=True)
    assert list(cells[0][:, 0]) == [ego for ego, own in expected.items() for _ in own]
    chances = np.concatenate(list(expected.values()))
    assert fit_of_states(cells[1].ravel(), chances / chances.sum()) > P_LIMIT


def test_intervals_carry_the_estimates_uncertainty():
    """With density alone every measure is monotone, so its ends are those of the parameter's."""
    panel, model = nd.Panel({"x": [X, W]}), nd.SAOM(ef.Density())
    sizes = nd.effect_sizes(fit_at(model, panel, [2, -1], 0.1), level=0.9, draws=4000, seed=1)
    ends = [estimates(fit_at(model, panel, [2, -1 + z * 0.1645])) for z in (-1, 1)]
    for name in ("odds_ratio", "semi_standardized", "importance", "certainty_by_actor"):
        exact = np.sort([end[name].values for end in ends], axis=0)
        # The Monte Carlo error of such a quantile is 1% of the interval's width.
        assert (abs(sizes[name][1:].values - exact) <= 0.05 * np.ptp(exact, axis=0)).all()


def test_a_sample_of_egos_gives_nearly_the_same_intervals(fit, monkeypatch):
    whole = nd.effect_sizes(fit, seed=1, draws=100, threads=2)
    assert whole.identical(nd.effect_sizes(fit, seed=1, draws=100, threads=1))
    monkeypatch.setattr(importance, "_MOST_OPTIONS", 0)
    monkeypatch.setattr(importance, "_FEWEST_SAMPLED", 20)
    sampled = nd.effect_sizes(fit, seed=1, draws=100)
    xr.testing.assert_allclose(sampled.sel(bound="estimate"), whole.sel(bound="estimate"))
    assert (sampled["certainty_by_actor"].sel(bound="lower").count("actor") == 20).all()
    ours, theirs = (sizes["relative_importance"].values for sizes in (sampled, whole))
    assert (abs(ours - theirs) < 0.15 * (theirs[2] - theirs[1])).all()


def test_groups_and_periods_have_their_own_parameters():
    panels = [nd.Panel({"x": [X, W, X]}), nd.Panel({"x": [W[:5, :5], X[:5, :5]]})]
    model = nd.SAOM([ef.Density(), ef.ByPeriod(ef.Reciprocity())])
    sizes = estimates(fit_at(model, panels, [1, 1, 1, -1, 0.5, 2]))
    assert sizes["relative_importance"].sum() == pytest.approx(1)
    assert sizes["group"].values.tolist() == [1] * 7 + [2] * 5
    plain = nd.SAOM([ef.Density(), ef.Reciprocity()])
    alone = estimates(fit_at(plain, nd.Panel({"x": [W, X]}), [1, -1, 2]))
    second = sizes["importance_by_actor"].sel(period=2)
    np.testing.assert_allclose(second[[0, 2], :7], alone["importance_by_actor"][:, 0])
    assert (second[1, :7] == 0).all() and second[:, 7:].isnull().all()
    assert sizes["statistic_sd"][2].item() == pytest.approx(alone["statistic_sd"][1].item())


def test_a_bayesian_fit_uses_its_posterior(classroom, tmp_path):
    model = nd.SAOM([ef.Density(), ef.Reciprocity()])
    made = fit_at(model, classroom, [3, 3, -1.5, 1], np.array([0, 0, 0, 0.1]))
    posterior = made.posterior.drop_attrs()
    posterior["reciprocity"] = 1 + abs(posterior["reciprocity"] - 1)  # far from normal
    groups = dict(made) | {"posterior": posterior}
    nd.InferenceData(groups, model=model, data=classroom, attrs=made.attrs).to_netcdf(
        tmp_path / "a"
    )
    sizes = nd.effect_sizes(nd.load(tmp_path / "a"), draws=100, seed=1).sel(parameter="reciprocity")
    ends = np.exp(posterior["reciprocity"].quantile([0.025, 0.975]))
    np.testing.assert_allclose(sizes["odds_ratio"][1:], ends)
    assert sizes["importance"][1] > sizes["importance"][0]


def test_the_result_prints_saves_and_plots(fit, tmp_path):
    sizes = nd.effect_sizes(fit, draws=20, seed=1)
    assert isinstance(sizes, xr.Dataset) and "relative importance" in repr(sizes)
    assert "<table" in sizes._repr_html_() and "Dimensions" in repr(sizes.isel(actor=0))
    assert repr(pickle.loads(pickle.dumps(sizes))) == repr(sizes)
    sizes.to_netcdf(tmp_path / "sizes.nc")
    assert xr.load_dataset(tmp_path / "sizes.nc")["importance"].equals(sizes["importance"])
    table = sizes.summary()
    (axes,) = nd.plots.effect_sizes(sizes, "semi_standardized")
    assert list(axes.lines[-1].get_xdata()) == table["semi_standardized"].tolist()


def test_what_has_no_effect_sizes_is_refused(fit):
    with pytest.raises(nd.ModelError, match="P1 offers no effect sizes"):
        nd.effect_sizes(nd.P1().fit(nd.datasets.sampson()))
    panel = nd.Panel(behaviors={"z": nd.Continuous(np.c_[V, V[::-1]])})
    with pytest.raises(nd.ModelError, match="continuous behaviour"):
        nd.effect_sizes(fit_at(nd.SDE(ef.Feedback()), panel, [1, -1]))
    with pytest.raises(nd.ModelError, match="level must lie between 0 and 1"):
        nd.effect_sizes(fit, level=95)
    with pytest.raises(nd.ModelError, match="no covariance"):
        nd.effect_sizes(fit_at(fit.model, fit.data, fit.estimates["estimate"].values, np.nan))
