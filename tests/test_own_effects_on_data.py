"""Users' effects on the user's own data: mistakes are named, and missing values are left out."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from tests.test_plugins import (
    Friends,
    HalfTriplets,
    Mutual,
    Pairs,
    Power,
    RowTriplets,
    Sender,
    Triplets,
    compiled,
)

pytestmark = pytest.mark.usefixtures("every_alter")
N = 14


def make(base, **members):
    """A class from functions of (state, ego), or other arguments."""
    methods = {
        name: (lambda self, *args, f=f: f(*args)) if callable(f) else f
        for name, f in members.items()
    }
    return type("Own", (base,), methods)


def panel(gaps=0.0, n=N, density=0.4, **options):
    random = np.random.default_rng(0)

    def with_gaps(values):
        ranks = random.permutation(values.size).reshape(values.shape)
        return np.where(ranks < gaps * values.size, np.nan, values)

    first = random.random((n, n)) < density
    return nd.Panel(
        {"x": [first, first ^ (random.random((n, n)) < density / 3)]},
        behaviors={name: with_gaps(random.integers(1, 5, (n, 2))) for name in ("z", "y")},
        covariates={"v": with_gaps(random.integers(9, 14, n))},
        dyadic={"w": with_gaps(random.integers(0, 4, (n, n)))},
        **options,
    )


def model_of(effect):
    part = effect._monomials()[0].factors[0]
    if isinstance(part, nd.RateEffect):
        return nd.Coevolution(x=nd.SAOM(rate=effect), z=nd.SAOM())
    is_directed = effect._monomials()[0].gate or isinstance(part, nd.GratificationEffect)
    own = nd.SAOM(**{"gratification" if is_directed else "objective": effect})
    if isinstance(part, nd.BehaviorEffect):
        return nd.Coevolution(x=nd.SAOM(), z=own)
    return nd.Coevolution(x=own, z=nd.SAOM())


def simulate(effect, data):
    return model_of(effect).simulate(data, [1, 1, 0.1], draws=3, seed=1)


def fit_briefly(effect, data):
    with pytest.warns(nd.NetdynWarning) as caught:
        model_of(effect).fit(data, nd.MethodOfMoments(max_draws=20), seed=1)
    return " ".join(str(w.message) for w in caught if w.category is not nd.ConvergenceWarning)


class UpToThirty(nd.NetworkEffect):
    def statistic(self, state, ego):
        return min(state.outdegree[ego], 30)

    def changes(self, state, ego):
        return np.ones(state.n)


WRONG_ABOVE_THIRTY = [
    UpToThirty(),
    compiled(UpToThirty)(),
    ef.Creation(UpToThirty()),
    ef.During(ef.Sum(ef.Density(), UpToThirty()), period=1) * ef.Ego("v"),
    make(
        nd.RateEffect, statistic=lambda s, i: min(s.outdegree[i], 30), values=lambda s: s.outdegree
    )(),
    make(
        nd.GratificationEffect,
        statistic=lambda s, i, j: s.outdegree[i] <= 30,
        changes=lambda s, i: np.ones(s.n),
    )(),
    make(
        nd.BehaviorEffect,
        statistic=lambda s, i: s.z[i] * min(s.outdegree[i], 30),
        changes=lambda s, i: np.array([-1, 1]) * s.outdegree[i],
    )(),
]


@pytest.fixture(scope="module")
def one_busy_actor():
    data = panel(n=120, density=0.03)
    x = np.array(data.networks["x"])
    x[1, 77, :40] = 1
    return data.replace(networks={"x": x})


@pytest.mark.sample(3)
@pytest.mark.parametrize("effect", WRONG_ABOVE_THIRTY, ids=repr)
def test_a_mistake_that_only_one_actor_in_one_wave_shows_is_found(one_busy_actor, effect):
    with pytest.raises(nd.ModelError, match=r"(?s)disagree.*part of wave 2.*ego is 77"):
        simulate(effect, one_busy_actor)


@pytest.mark.parametrize(
    "run",
    [
        lambda model, data: model.simulate_panel(data, [1, 0]),
        lambda model, data: model.jacobian(data, [1, 0]),
        lambda model, data: model.fit(data, "ml"),
        lambda model, data: nd.sample_paths(model, data, [1, 0]),
    ],
)
def test_every_use_of_a_model_checks_its_effects(run):
    with pytest.raises(nd.ModelError, match="disagree"):
        run(nd.SAOM(HalfTriplets()), panel())


def test_the_check_is_bounded_in_a_large_network():
    calls = []

    class Counted(nd.NetworkEffect):
        def statistic(self, state, ego):
            calls.append(ego)
            return state.outdegree[ego]

        def changes(self, state, ego):
            return np.ones(state.n)

    nd.SAOM(Counted())._process(panel(n=700, density=0.005)).binder.check_plugins()
    assert 40 < len(calls) < 300


def test_the_check_keeps_to_max_degree():
    x = [np.eye(N, k=1) + np.eye(N, k=2), np.eye(N, k=1)]
    worth = np.array([0, 1, 1.5])
    effect = make(
        nd.NetworkEffect,
        statistic=lambda s, i: worth[s.outdegree[i]],
        changes=lambda s, i: np.where(s.outdegree[i] - s.x[i] == 0, 1, 0.5),
    )()
    result = nd.SAOM(effect, max_degree=2).simulate(nd.Panel({"x": x}), [1, 0], draws=2, seed=1)
    assert result.observed_data["statistic"][-1] == N - 1


def test_the_kind_of_interaction_is_judged_on_the_data():
    capped = make(nd.NetworkEffect, statistic=lambda s, i: min(s.outdegree[i], 8))
    with pytest.raises(nd.ModelError, match="no meaning"):
        nd.SAOM(capped() * ef.Reciprocity()).parameters(panel(density=0.6))
    declared = type("Declared", (Triplets,), {"interaction": "dyadic"})
    with pytest.warns(nd.NetdynWarning, match="declares interaction='dyadic'"):
        nd.SAOM(declared() * ef.Reciprocity()).parameters(panel())


def similarity(s, i):
    return 1 - np.abs(s.v - s.v[i]) / s.v_range - s.v_mean_similarity


def same_triplets(s, i):
    return (s.x[i] @ s.x) * (s.v == s.v[i])


def similar_friends(s, i):
    return s.x[i] @ (1 - np.abs(s.z - s.z[i]) / s.z_range - s.z_mean_similarity)


Similar = make(nd.NetworkEffect, statistic=lambda s, i: s.x[i] @ similarity(s, i))
SameTriplets = make(nd.NetworkEffect, statistic=lambda s, i: s.x[i] @ same_triplets(s, i))
Driven = make(nd.BehaviorEffect, statistic=lambda s, i: s.z[i] * s.v[i])
TWINS = [
    (Similar("v"), ef.Similarity("v")),
    (Similar("z"), ef.Similarity("z")),
    (Similar("v") * Mutual(), ef.SimilarityReciprocity("v")),
    (ef.Maintenance(Similar("v")), ef.Maintenance(ef.Similarity("v"))),
    (ef.Creation(Similar("y")), ef.Creation(ef.Similarity("y"))),
    (Power("v"), ef.AlterSquared("v")),
    (compiled(Power)("v"), ef.AlterSquared("v")),
    (Sender("v"), ef.Ego("v")),
    (Sender("v") * RowTriplets(), ef.Ego("v") * ef.TransitiveTriplets()),
    (Pairs("w"), ef.Dyadic("w")),
    (
        make(nd.NetworkEffect, statistic=lambda s, i: s.v[i] * (s.x[i] @ s.x @ s.x[i]))("v"),
        ef.Ego("v") * ef.TransitiveTriplets(),
    ),
    (
        make(
            nd.NetworkEffect, statistic=lambda s, i: s.x[i] @ (s.covariates[1][i] * s.covariates[0])
        )("v", "w"),
        ef.Alter("v") * ef.Dyadic("w"),
    ),
    (make(SameTriplets, tie_values=same_triplets)("v"), ef.SameTriplets("v")),
    (
        make(nd.GratificationEffect, statistic=lambda s, i, j: s.x[i, j] * similarity(s, i)[j])(
            "v"
        ),
        ef.Dissolution(ef.Similarity("v")),
    ),
    (Driven("v"), ef.EffectFrom("v")),
    (Driven("y"), ef.EffectFrom("y")),
    (Friends(), ef.AverageAlter()),
    (
        make(nd.BehaviorEffect, statistic=lambda s, i: s.z[i] * (s.x[:, i] @ s.z))(),
        ef.TotalAlter(alters="in"),
    ),
    (make(nd.RateEffect, statistic=lambda s, i: s.v[i])("v"), ef.CovariateRate("v")),
]


@pytest.mark.sample(3)
@pytest.mark.parametrize("center", [True, False])
@pytest.mark.parametrize(("own", "builtin"), TWINS, ids=[repr(twin[1]) for twin in TWINS])
def test_a_copy_of_a_built_in_has_its_targets_despite_missing_values(own, builtin, center):
    data = panel(gaps=0.2, center={"v": center, "w": center})
    ours, theirs = simulate(own, data), simulate(builtin, data)
    for group in ("observed_data", "simulated"):
        np.testing.assert_allclose(ours[group]["statistic"], theirs[group]["statistic"], atol=1e-9)
    model_of(own)._process(data).binder.warn_of_imputed_targets()  # a warning fails the test


@pytest.mark.parametrize(
    ("effect", "name"),
    [
        (SameTriplets("v"), "v"),
        (make(nd.NetworkEffect, statistic=lambda s, i: s.x[i] @ s.x @ s.v)("v"), "v"),
        (make(nd.BehaviorEffect, statistic=lambda s, i: s.z[i] * (s.x[i] @ s.v))("v"), "v"),
        (make(nd.BehaviorEffect, statistic=similar_friends)(), "z"),
        (
            make(
                nd.BehaviorEffect,
                statistic=lambda s, i: s.z[i] * (s.x[:, i] @ s.z) / max(s.indegree[i], 1),
            )(),
            "z",
        ),
    ],
)
def test_a_fit_says_when_a_target_must_use_imputed_values(effect, name):
    assert f"imputed values where {name!r} is missing" in fit_briefly(effect, panel(gaps=0.2))
    model_of(effect)._process(panel()).binder.warn_of_imputed_targets()


@pytest.mark.parametrize(
    ("parent", "name", "member", "meant"),
    [
        (Mutual, "change", lambda s, i: s.x[:, i], "changes"),
        (Mutual, "get_changes", lambda s, i: s.x[:, i], "changes"),
        (Mutual, "tie_value", lambda s, i: s.x[:, i], "tie_values"),
        (Mutual, "elementry", True, "elementary"),
        (Mutual, "lable", "mutual", "label"),
        (ef.Reciprocity, "statistics", lambda s, i: 0, "statistic"),
        (make(nd.RateEffect, statistic=lambda s, i: i), "changes", lambda s: 0, "values"),
    ],
)
def test_a_misspelt_member_is_pointed_out(parent, name, member, meant):
    effect = make(parent, **{name: member})()
    for check in (nd.check_effect, lambda effect: simulate(effect, panel())):
        with pytest.warns(nd.NetdynWarning, match=f"{name!r}.*Did you mean {meant!r}"):
            check(effect)


def test_a_helper_that_is_used_is_no_misspelling():
    class Helped(nd.NetworkEffect):
        def change(self, state, ego):
            return state.x[:, ego]

        def statistic(self, state, ego):
            return state.x[ego] @ self.change(state, ego)

    assert nd.check_effect(Helped(), draws=5) is None


@pytest.mark.parametrize(
    ("effect", "message"),
    [
        (Power(), "reads a covariate, but was given none"),
        (compiled(Power)(), "reads a covariate, but was given none"),
        (Pairs(), "reads a dyadic covariate, but was given none"),
        (Driven(), "reads a covariate, but was given none"),
        (Pairs("v"), "is a covariate of actors, but it needs a dyadic"),
        (make(Power, statistic=lambda s, i: s.covariates[1][i])("v"), "more than the 1 covariate"),
        (make(Mutual, statistic=lambda s, i: s.x[i] @ s.z)(), "state.z, which only"),
        (make(Mutual, statistic=lambda s, i: s.out_degree[i])(), "Did you mean 'outdegree'"),
        (make(nd.NetworkEffect, statistics=lambda s, i: 0)(), "'statistics': is that misspelt"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*which netdyn does not use")
def test_a_forgotten_or_misspelt_input_is_named(effect, message):
    with pytest.raises(nd.ModelError, match=message):
        simulate(effect, panel())


@pytest.mark.parametrize(
    "effect",
    [
        make(nd.RateEffect, statistic=lambda s, i: s.x[i] @ s.z)(),
        make(Mutual, statistic=lambda s, i: s.outdegree[i] / (s.n - 3))(),
        make(Mutual, statistic=lambda s, i: s.x[i] @ np.log(s.v))("income"),
        make(Mutual, statistic=lambda s, i: s.v @ (s.x[i] * s.covariates[1][i, :]))("v", "w"),
        make(Friends, statistic=lambda s, i: s.z[i] * np.dot(s.x[i], *s.covariates))("x", "v"),
        make(Friends, statistic=lambda s, i: [0.5, 2][round(s.z[i] + s.z_center)])(),
        make(ef.Same, statistic=lambda s, i: s.x[i] @ same_triplets(s, i))("v"),
    ],
)
def test_check_effect_takes_a_sound_effect(effect):
    assert nd.check_effect(effect, draws=20) is None
