"""Users' effects that are formulas, in everything that takes an effect."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.saom.fitting.default_priors import default_priors
from tests.test_effects import close

pytestmark = pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")

N, RANDOM = 12, np.random.default_rng(1)
OTHERS = 1 - np.eye(N)
X, ADVICE = (RANDOM.random((2, 3, N, N)) < 0.25) * OTHERS
Z, AGE = RANDOM.integers(1, 5, (N, 3)) * 1.0, RANDOM.integers(10, 15, N) * 1.0
W = RANDOM.integers(0, 3, (N, N)) * OTHERS
V, CENTRED = AGE - AGE.mean(), Z - Z.mean()
PANEL = nd.Panel({"x": X}, covariates={"age": AGE}, dyadic={"w": W}, behaviors={"z": Z})
TWO = nd.Panel({"x": X, "advice": ADVICE}, covariates={"age": AGE}, behaviors={"z": Z})


def with_gaps(values, share, seed):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


GAPS = nd.Panel(
    {"x": with_gaps(X, 0.1, 1)},
    covariates={"age": with_gaps(AGE, 0.3, 2)},
    dyadic={"w": with_gaps(W, 0.2, 3)},
    behaviors={"z": with_gaps(Z, 0.2, 4)},
)


def written(formula, *names, kind=nd.NetworkEffect, **members):
    """An effect called Mine, whose methods are given as functions of the state."""
    members["formula"] = formula
    for name, member in members.items():
        if callable(member):
            members[name] = staticmethod(member)
    return type("Mine", (kind,), members)(*names)


def explaining(effect):
    if isinstance(effect, nd.RateEffect):
        return nd.Coevolution(x=nd.SAOM(rate=effect))
    return nd.Coevolution(
        **{"z" if isinstance(effect, nd.BehaviorEffect) else "x": nd.SAOM(effect)}
    )


def target(effect, data=PANEL):
    return explaining(effect).statistics(data).iloc[-1]


def changes(effect, data=PANEL, **options):
    return explaining(effect).change_statistics(data, **options).values[0]


def by_toggling(formula, x):
    result = np.zeros((N, N))
    for i, j in np.argwhere(OTHERS):
        after = x.copy()
        after[i, j] = 1 - x[i, j]
        result[i, j] = (formula(after) - formula(x))[i].sum()
    return result


class AdviceClosure(nd.NetworkEffect):
    def formula(self, state):
        x, advice = state.x, state.v
        return x * np.sqrt(advice @ x)


class OlderFriends(nd.BehaviorEffect):
    def formula(self, state):
        older = state.v[None, :] > state.v[:, None]
        return state.z * ((state.x * older) @ state.z)


class Triplets(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.x @ state.x)


class Mutual(nd.NetworkEffect):
    def formula(self, state):
        return state.x * state.x.T


class Sender(nd.NetworkEffect):
    def formula(self, state):
        return state.x * state.v[:, None]


class Friends(nd.BehaviorEffect):
    def formula(self, state):
        return state.z * np.where(state.outdegree > 0, state.x @ state.z / state.outdegree, 0)


def test_an_effect_of_another_network():
    effect = AdviceClosure("advice")
    close(
        target(effect, TWO), sum((X[t + 1] * np.sqrt(ADVICE[t] @ X[t + 1])).sum() for t in (0, 1))
    )
    close(changes(effect, TWO, period=2), by_toggling(lambda x: x * np.sqrt(ADVICE[1] @ x), X[1]))


def test_an_effect_of_older_friends():
    older, z = X * (AGE[None, :] > AGE[:, None]), CENTRED
    close(target(OlderFriends("age")), sum(z[:, t + 1] @ older[t] @ z[:, t + 1] for t in (0, 1)))
    steps = np.outer(older[0] @ z[:, 0], [-1, 1])
    steps[Z[:, 0] == 1, 0] = steps[Z[:, 0] == 4, 1] = np.nan
    close(changes(OlderFriends("age")), steps)


def assert_same_simulations(ours, theirs, data):
    theta = np.linspace(0.5, 0.2, len(theirs.parameters(data)))
    close(ours.statistics(data), theirs.statistics(data))
    a, b = (model.simulate(data, theta, draws=3, seed=1).simulated for model in (ours, theirs))
    for name in b.data_vars:
        close(a[name].values, b[name].values)


def behavior(formula, *names, **members):
    return written(formula, *names, kind=nd.BehaviorEffect, **members)


def similar(state):
    about = state.constants[0]
    distance = abs(state.v[:, None] - state.v[None, :])
    return state.x * (1 - distance / about.range - about.mean_similarity)


def shared_partners(state):
    return state.x * np.exp(0.5) * (1 - (1 - np.exp(-0.5)) ** (state.x @ state.x))


TWINS = [
    (Triplets(), ef.TransitiveTriplets()),
    (Mutual(), ef.Reciprocity()),
    (Sender("age"), ef.Ego("age")),
    (Sender("z"), ef.Ego("z")),
    (written(similar, "age"), ef.Similarity("age")),
    (written(lambda s: s.x * s.v, "w"), ef.Dyadic("w")),
    (written(lambda s: s.x * (s.x @ s.x).T, target_scale=1 / 3), ef.ThreeCycles()),
    (written(shared_partners, elementary=True), ef.GWESP(0.5)),
    (behavior(lambda s: s.z**2), ef.QuadraticShape()),
    (behavior(lambda s: s.z * s.v, "age"), ef.EffectFrom("age")),
    (Friends(), ef.AverageAlter()),
    (written(lambda s: s.v, "age", kind=nd.RateEffect), ef.CovariateRate("age")),
]


@pytest.mark.parametrize("data", [PANEL, GAPS, [GAPS, PANEL]], ids=["complete", "gaps", "groups"])
@pytest.mark.parametrize(("ours", "theirs"), TWINS, ids=lambda effect: effect.label)
def test_a_formula_simulates_as_its_built_in_twin(ours, theirs, data):
    assert_same_simulations(explaining(ours), explaining(theirs), data)


@pytest.mark.parametrize(("ours", "theirs"), TWINS[:-1], ids=lambda effect: effect.label)
def test_so_it_does_in_one_direction_and_in_products(ours, theirs):
    name, other = ("x", ef.Ego("age"))
    gates = [ef.Creation, ef.Maintenance]
    if isinstance(ours, nd.BehaviorEffect):
        name, other = ("z", ef.EffectFrom("age"))
    else:
        gates += [ef.Dissolution, lambda effect: ef.Creation(effect, target="end")]
    for gate in gates:
        models = (nd.Coevolution(**{name: nd.SAOM(gratification=gate(e))}) for e in (ours, theirs))
        assert_same_simulations(*models, GAPS)
    models = (nd.Coevolution(**{name: nd.SAOM(e * other)}) for e in (ours, theirs))
    assert_same_simulations(*models, GAPS)


def test_a_product_without_meaning_is_refused():
    for product in (
        Triplets() * Mutual(),
        Friends() * behavior(lambda s: s.z**2) * ef.QuadraticShape(),
    ):
        with pytest.raises(nd.ModelError, match="no meaning"):
            nd.SAOM(product).statistics(PANEL)
    close(target(Sender("age") * Triplets()), target(ef.Ego("age") * ef.TransitiveTriplets()))


CLASS = nd.datasets.classroom()
SMALL = nd.Panel({"x": np.array(CLASS.networks["friendship"])[1:, ::2, ::2]})
OURS = nd.SAOM([ef.Density(), Mutual()])
THEIRS = nd.SAOM([ef.Density(), ef.Reciprocity()])


@pytest.mark.sample(1)
@pytest.mark.parametrize(
    "method",
    ["moments", nd.MaximumLikelihood(max_draws=500), nd.Bayes(chains=2, warmup=25, draws=50)],
    ids=["moments", "ml", "bayes"],
)
def test_every_estimator_takes_it_and_its_files_open(method, tmp_path):
    fit = OURS.fit(SMALL, method, seed=1, checkpoint=tmp_path / "run")
    expected = THEIRS.fit(SMALL, method, seed=1).summary()
    close(fit.summary()[["estimate", "std_error"]], expected[["estimate", "std_error"]])
    assert OURS.fit(SMALL, method, checkpoint=tmp_path / "run") == fit
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded == fit
    close(loaded.model.statistics(loaded.data), THEIRS.statistics(SMALL))


@pytest.mark.slow
def test_it_is_fitted_in_another_process():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        there = nd.fit_groups(OURS, [SMALL, SMALL], executor=pool, seed=1)
    assert len(there) == 2 and dict(there) == dict(nd.fit_groups(OURS, [SMALL, SMALL], seed=1))


def test_a_score_test_takes_it(fit):
    tests = [
        nd.score_test(fit, e, draws=200, seed=1) for e in (Triplets(), ef.TransitiveTriplets())
    ]
    family = nd.score_test(fit, ef.TwoPathClosure(), draws=200, seed=1)
    close(tests[0].statistic, tests[1].statistic)
    assert family.statistic > 0


def test_the_start_the_diagonal_and_the_constants():
    kept = written(lambda s: s.x * s.start.x)
    close(target(kept), (X[1:] * X[:-1]).sum())
    close(changes(kept), X[0] * (1 - 2 * X[0]))
    close(target(written(lambda s: s.others * (s.x @ s.x))), (X[1:] @ X[1:] * OTHERS).sum())
    close(
        target(written(lambda s: s.x * s.constants[1].range, "z", "age")), X[1:].sum() * np.ptp(AGE)
    )
    close(target(written(lambda s: s.x * s.x_constants.mean_degree)), X[1:].sum() * X.sum() / 3 / N)
    close(target(behavior(lambda s: abs(s.z - s.start.z))), abs(np.diff(Z)).sum())


def test_a_target_and_its_scale_leave_the_changes_alone():
    effect = written(lambda s: s.x * s.x.T, target=lambda s: s.x * s.start.x.T, target_scale=0.5)
    close(target(effect), (X[1:] * X[:-1].transpose(0, 2, 1)).sum() / 2)
    close(changes(effect), by_toggling(lambda x: x * x.T, X[0]))


def test_missing_values_are_left_out_of_the_target():
    x, age = with_gaps(X, 0.1, 1), with_gaps(AGE, 0.3, 2)
    v, counted = np.nan_to_num(age - np.nanmean(age)), np.nan_to_num(x[1:] + 0 * x[:-1])
    both = np.outer(~np.isnan(age), ~np.isnan(age))
    effect = written(lambda s: s.x * np.exp(s.v[:, None] - s.v[None, :]), "age")
    close(target(effect, GAPS), (counted * both * np.exp(v[:, None] - v)).sum())


def test_statistics_have_the_labels_of_the_parameters():
    tied = ef.Tied(Triplets(), to=ef.Density(), factor=-2)
    model = nd.Coevolution(x=nd.SAOM([ef.Density(), tied, ef.ByPeriod(Mutual())]))
    found = model.statistics(PANEL)
    assert list(found.index) == model.parameters(PANEL)
    close(found.values[-2:], (X * X.transpose(0, 2, 1)).sum(axis=(1, 2))[1:])
    close(found.values[-3], X[1:].sum())  # a tied effect has no moment equation
    table = model.change_statistics(PANEL, "x", 2)
    assert table.dims == ("parameter", "ego", "option")
    assert list(table.parameter) == model.parameters(PANEL)[2:]
    close(table[0], by_toggling(lambda x: x - 2 * x * (x @ x), X[1]))
    close(table[1], 0)
    close(table[2], by_toggling(lambda x: x * x.T, X[1]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "variable"),
        ({"variable": "age"}, "variable"),
        ({"variable": "x", "period": 3}, "no period 3"),
        ({"variable": "x", "period": 0}, "period"),
        ({"variable": "x", "period": 1.5}, "period"),
        ({"variable": "x", "group": 2}, "group 2"),
    ],
)
def test_change_statistics_refuse_what_does_not_exist(options, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.Coevolution(x=nd.SAOM(Mutual()), z=nd.SAOM(Friends())).change_statistics(
            PANEL, **options
        )


def prior_sd(effect, panel):
    return default_priors(explaining(effect)._process(panel))[-1].std()


@pytest.mark.sample(2)
@pytest.mark.parametrize(
    ("effect", "power"),
    [
        (Sender("age"), 1),
        (written(similar, "age"), 0),
        (written(lambda s: s.x * s.v[:, None] * s.v, "age"), 2),
        (written(lambda s: s.x * s.covariates[1] / s.constants[1].range, "z", "age"), 0),
        (written(lambda s: s.x * np.sqrt(s.v @ s.x) * s.covariates[1], "advice", "age"), 1),
        (ef.AlterCovariate("age", "x"), 1),
    ],
)
def test_the_default_prior_follows_the_covariates_unit(effect, power):
    months = TWO.replace(covariates={"age": 12 * AGE})
    close(prior_sd(effect, TWO) / prior_sd(effect, months), 12**power)


def held(name, *effects):
    """A fit in which each of these effects has the parameter 1."""
    first = ef.Density() if name == "friendship" else ef.LinearShape()
    model = nd.Coevolution(**{name: nd.SAOM([first, *effects])})
    fixed = dict.fromkeys([first, *effects], 1)
    return model.fit(CLASS, nd.MethodOfMoments(fixed=fixed, conditional=False), seed=1)


def test_the_tables_sum_formulas_and_families():
    lowest = written(lambda s: s.x * (s.v + s.v_center - s.constants[0].lowest), "effort")
    fit = held("friendship", lowest, ef.GroupMeanActivity("effort"))
    with pytest.warns(nd.NetdynWarning, match="leaves out GroupMeanActivity"):
        table = nd.selection_table(fit, "effort")
    close(table, np.tile(table.columns - table.columns.min(), (len(table), 1)))

    degree = behavior(lambda s: s.z * s.x_constants.mean_degree)
    fit = held("effort", Friends(), degree, ef.GroupInfluence())
    with pytest.warns(nd.NetdynWarning, match="leaves out GroupInfluence"):
        table = nd.influence_table(fit, "effort", friends=2)
    z = table.columns.values - np.mean(CLASS.behaviors["effort"])
    close(table, np.outer(1 + z + np.sum(CLASS.networks["friendship"], axis=2).mean(), z))


@pytest.mark.parametrize(
    "effect", [AdviceClosure("advice"), OlderFriends("age"), *(t[0] for t in TWINS)], ids=repr
)
def test_check_effect_accepts_it(effect):
    assert nd.check_effect(effect, draws=5) is None


def test_check_effect_refuses_too_many_actors():
    with pytest.raises(nd.ModelError, match="memory"):
        nd.check_effect(Mutual(), actors=10**14)


FAULTY = [
    (written(lambda s: s.outdegree), r"shape \(\d+,\)"),
    (written(lambda s: s.x.sum()), r"shape \(\)"),
    (written(lambda s: np.cumsum(s.outdegree)), r"shape \(\d+,\)"),
    (written(lambda s: None), "None"),
    (behavior(lambda s: s.x * s.z), r"shape \(\d+, \d+\)"),
    (written(lambda s: s.x, kind=nd.RateEffect), r"shape \(\d+, \d+\)"),
    (written(lambda s: s.x, target=lambda s: s.indegree), "target.*shape"),
    (written(lambda s: s.x / s.outdegree[:, None]), "NaN"),
    (written(lambda s: np.log(s.outdegree), kind=nd.RateEffect), "-inf"),
    (written(lambda s: s.x * s.v[:, None]), "reads a covariate, but was given none"),
    (written(lambda s: s.x * s.covariates[1], "age"), "more than the 1 covariate"),
    (written(lambda s: s.x * s.z[:, None]), "state.z"),
    (written(lambda s: s.x * s.other), "Did you mean 'others'"),
]
LARGE = nd.Panel(
    {"x": [np.eye(200, k=k) for k in (1, 2)]},
    covariates={"age": np.arange(200)},
    behaviors={"z": np.arange(400).reshape(200, 2) % 3},
)


@pytest.mark.parametrize(("effect", "cause"), FAULTY)
def test_a_faulty_formula_is_refused_with_its_cause(effect, cause):
    model = explaining(effect)
    for attempt in (
        lambda: model.statistics(PANEL),
        lambda: model.change_statistics(LARGE),
        lambda: model.fit(PANEL, seed=1),
        lambda: nd.check_effect(effect, draws=3),
    ):
        with pytest.raises(nd.ModelError, match=cause) as caught:
            attempt()
        assert "Mine" in str(caught.value)


@pytest.mark.parametrize(
    "effect",
    [
        written(lambda s: s.x * np.sqrt(9 - s.outdegree)[:, None]),
        written(lambda s: np.sqrt(9 - s.outdegree), kind=nd.RateEffect),
        behavior(lambda s: np.sqrt(1 + s.start.z - s.z)),
    ],
    ids=["network", "rate", "behaviour"],
)
def test_a_nan_that_only_a_simulation_meets_is_reported(effect):
    with pytest.raises(nd.ModelError, match=r"(?i)Mine.*nan"):
        explaining(effect).simulate(PANEL, [50, 50, 0], draws=20, seed=1)


@pytest.mark.parametrize("method", ["moments", "ml", nd.Bayes(chains=2, warmup=25, draws=25)])
def test_so_it_is_in_a_fit(method):
    most = abs(np.diff(SMALL.networks["x"], axis=0)).sum(axis=2).max()
    effect = written(lambda s: s.x * np.sqrt(most - abs(s.x - s.start.x).sum(axis=1))[:, None])
    with pytest.raises(nd.ModelError, match=r"(?i)Mine.*nan"):
        nd.SAOM([ef.Density(), effect]).fit(SMALL, method, seed=1)


@pytest.mark.parametrize("effect", [Friends(), ef.AverageAlter(), ef.AlterBehavior()], ids=repr)
def test_an_ambiguous_or_absent_network_is_reported(effect):
    name = type(effect).__name__
    with pytest.raises(nd.ModelError, match=f"{name}.*name of its network"):
        target(effect, TWO)
    with pytest.raises(nd.ModelError, match=f"{name}.*panel has none"):
        target(effect, nd.Panel(behaviors={"z": Z}))


@pytest.mark.parametrize(
    ("member", "meant"),
    [
        ({"targets": lambda self, s: s.x}, r"target\(self, state\)"),
        ({"target": lambda self, s, ego: s.x}, r"target\(self, state\)"),
        ({"target_scal": 2}, "target_scale"),
    ],
)
def test_a_misspelt_member_is_pointed_out(member, meant):
    with pytest.warns(nd.NetdynWarning, match=f"Did you mean .?{meant}"):
        changes(type("Mine", (Mutual,), member)())


def slowly(values):
    """The same values, by an operation that is not recorded."""
    return np.hypot(values, 0) * np.sign(values)


def branching(state):
    return state.x * state.x.T if state.x.sum() >= 0 else state.x


SLOW = [
    (lambda f: written(lambda s: s.x * f(s.x @ s.x)), GAPS),
    (lambda f: written(lambda s: s.x * f(s.v)[None, :] + s.x, "age"), GAPS),
    (lambda f: written(lambda s: s.x * f(s.x.T), target_scale=0.5), PANEL),
    (lambda f: written(lambda s: s.x * f(s.x @ s.x), elementary=True), PANEL),
    (lambda f: written(lambda s: s.x * f(s.x.T), target=lambda s: s.x * s.start.x.T), GAPS),
    (lambda f: written(lambda s: s.x * f(s.v @ s.x), "advice"), TWO),
    (lambda f: written(lambda s: s.x * f(s.v @ s.x), "x"), PANEL),
    (
        lambda f: written(lambda s: s.x, contributions=lambda s: f(s.x @ s.x), elementary=True),
        PANEL,
    ),
    (
        lambda f: behavior(lambda s: s.z, steps=lambda s: (f(s.z), s.x @ s.z), elementary=True),
        PANEL,
    ),
    (lambda f: behavior(lambda s: s.z * f(s.x @ s.z)), GAPS),
    (lambda f: behavior(lambda s: f(s.z) ** 2, target=lambda s: s.z * s.start.z), GAPS),
    (lambda f: behavior(lambda s: s.z * f((s.x * s.v) @ s.z), "x", "advice"), TWO),
    (lambda f: behavior(lambda s: f(s.z) ** 2), TWO),
    (lambda f: written(lambda s: f(s.indegree) / 4, kind=nd.RateEffect), GAPS),
]


@pytest.mark.sample(8)
@pytest.mark.usefixtures("every_alter")
@pytest.mark.parametrize(("make", "data"), SLOW)
def test_an_unrecorded_operation_runs_through_numpy(make, data):
    with pytest.warns(nd.NetdynWarning, match="Mine.*numpy.hypot"):
        assert_same_simulations(explaining(make(slowly)), explaining(make(lambda a: a)), data)


@pytest.mark.sample(2)
@pytest.mark.usefixtures("every_alter")
@pytest.mark.parametrize(
    "place",
    [
        lambda e: nd.SAOM(e * ef.Ego("age")),
        lambda e: nd.SAOM(gratification=ef.Creation(e, target="end")),
        lambda e: nd.SAOM(gratification=[ef.Dissolution(e)]),
        lambda e: nd.SAOM(gratification=ef.Maintenance(e)),
    ],
)
@pytest.mark.parametrize("make", [SLOW[k][0] for k in (0, 1, 4)])
def test_so_it_does_in_products_and_in_one_direction(make, place):
    with pytest.warns(nd.NetdynWarning, match="Mine.*numpy.hypot"):
        assert_same_simulations(place(make(slowly)), place(make(lambda a: a)), GAPS)


@pytest.mark.usefixtures("every_alter")
def test_so_does_a_branch_on_the_state():
    with pytest.warns(nd.NetdynWarning, match="Mine.*branches"):
        assert_same_simulations(explaining(written(branching)), explaining(Mutual()), PANEL)
