"""Effects as formulas in NumPy: the built-in ones, the state, and which definition counts."""

import inspect
import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.effects.base import STATE_METHODS
from netdyn.effects.properties import _kind_on
from netdyn.effects.state import Constants, assemble_state, stepped, toggled, with_network
from netdyn.effects.trials import invented_setting, random_trial
from netdyn.saom.model.formula_states import ArrayStates
from netdyn.siena.cross_departures import SienaMixedClosure
from netdyn.siena.table import ENTRIES
from tests import definitions
from tests.builtins import EFFECTS, FAMILY_EFFECTS, UNDIRECTED_ONLY
from tests.test_atlas import PANEL
from tests.test_effects import World, close

NAMES = {"covariate": "v", "dyadic": "w", "network": "y", "own network": "x"}


def by_name(name):
    entry = ENTRIES[name]
    of, of2 = (*map(NAMES.get, entry.arguments), None, None)[:2]
    kind = "rate" if issubclass(entry.family, nd.RateEffect) else "eval"
    return nd.siena.effect(name, of, type=kind, of2=of2)


ALL = list(dict.fromkeys([*EFFECTS, *FAMILY_EFFECTS, *map(by_name, ENTRIES)]))
ALL = [effect for effect in ALL if effect not in UNDIRECTED_ONLY]
NEW = [effect for effect in ALL if effect not in EFFECTS]


def needs_positive_values(effect):
    families = ef.WeightedDegree | ef.CrossCovariateDegree | ef.WeightedMixedFourCycles
    return isinstance(effect, families) and effect.sqrt


def second_network(world):
    return (np.random.default_rng(9).random(world.x.shape) < world.x.mean()) * world.others


def state_of(effect, world, wave=0):
    values = world.covariates | {"x": world.x[wave], "y": second_network(world)[wave]}
    names = list(effect._names())
    if not isinstance(effect, nd.NetworkEffect) and (own := [n for n in names if n in "xy"]):
        names.remove(own[0])
    covariates = [values[name] for name in names]
    return ef.make_state(world.x[wave], *covariates, z=world.z[wave], **world.constants)


def with_known(state, known, start=None):
    arrays = {name: a for name, a in state._asdict().items() if name not in Constants._fields}
    constants = Constants(*(getattr(state, name) for name in Constants._fields))
    return assemble_state(arrays, constants, SimpleNamespace(known=known, start=start))


@pytest.mark.parametrize("effect", EFFECTS, ids=repr)
def test_a_released_effect_keeps_its_values(effect):
    for density in (0.15, 0.6):
        state = state_of(effect, World(1, 7, density))
        for ego in range(state.n):
            if (expected := definitions.statistic(effect, state, ego)) is not None:
                close(effect.statistic(state, ego), expected)
            if (expected := definitions.tie_values(effect, state, ego)) is not None:
                close(np.delete(effect.tie_values(state, ego), ego), np.delete(expected, ego))


@pytest.mark.sample(200)
@pytest.mark.parametrize("effect", ALL, ids=repr)
def test_a_formula_is_finite_and_has_its_shape(effect):
    for density in (0, 0.2, 1):
        state = state_of(effect, World(2, 6, density))
        shape = (6, 6) if isinstance(effect, nd.NetworkEffect) else (6,)
        for name, method in ((name, effect._method(name)) for name in STATE_METHODS):
            if method is not None:
                with np.errstate(all="raise"):
                    values = np.asarray(inspect.unwrap(method)(state))
                assert values.shape == ((2, 6) if name == "steps" else shape)
                assert np.isfinite(values).all()


@pytest.mark.sample(100)
@pytest.mark.parametrize("effect", [e for e in NEW if e.interaction in ("ego", "dyadic")], ids=repr)
def test_a_family_interacts_as_declared(effect):
    axes = [1 if kind in ("covariate", "category") else 2 for kind in effect._kinds()]
    setting = invented_setting(6, axes, (1, 4), np.random.default_rng(0))
    named = zip(effect._kinds(), setting.covariates, strict=True)
    others = 1 - np.eye(6)
    covariates = tuple((v > 0) * others if kind == "network" else v for kind, v in named)
    setting = replace(setting, covariates=covariates)
    trials = [random_trial(setting, 6, np.random.default_rng(seed)) for seed in range(4)]
    allowed = {"ego": {"ego"}, "dyadic": {"ego", "dyadic"}}[effect.interaction]
    assert {_kind_on(effect, trial) for trial in trials} <= allowed


def has_another_target(effect):
    lags = getattr(effect, "target_degrees", "end") != "end"
    return lags or isinstance(effect, ef.FourCycles | ef.ChosenActors | SienaMixedClosure)


@pytest.mark.parametrize("effect", [e for e in NEW if not has_another_target(e)], ids=repr)
def test_without_missing_values_the_target_is_the_formula(effect):
    state = state_of(effect, World(3, 7, 0.3))
    close(effect._target_formula(state), effect.formula(state))


@pytest.mark.parametrize("effect", [e for e in EFFECTS if e._has_target()], ids=repr)
def test_a_released_target_leaves_out_what_the_kernel_does(effect):
    random, n = np.random.default_rng(4), 9
    world = World(4, n, 0.4)
    seen = (random.random((n, n)) > 0.15) | np.eye(n, dtype=bool)
    has_z, has_v = np.arange(n) % 4 > 0, np.arange(n) % 5 > 0
    if isinstance(effect, ef.OutdegreePopularity | ef.IndegreeActivity):
        seen[:] = True
    x, z = world.x.copy(), world.z.T - world.z.min() + 1
    x[1][~seen], z[~has_z, 1] = np.nan, np.nan
    if isinstance(effect, nd.BehaviorEffect):
        x, seen = world.x, np.ones((n, n), dtype=bool)
    v = np.where(has_v, world.covariates["v"], np.nan)
    panel = nd.Panel({"x": x}, covariates={"v": v}, behaviors={"z": z.round()})
    center = np.nanmean(z, axis=0).mean()

    def state(wave):
        x = world.x[wave if isinstance(effect, nd.NetworkEffect) else 0] * seen
        return ef.make_state(
            x, np.nan_to_num(v), z=np.nan_to_num(z[:, wave] - center), **world.constants
        )

    known = state(0)._replace(x=seen * 1.0, z=has_z * 1.0, v=has_v * 1.0)
    target = effect._target_formula(with_known(state(1), known, state(0))).sum()
    close(target, nd.SAOM(effect)._process(panel).observed[-1])


def test_the_properties_survive_changes_of_the_state():
    state = ef.make_state(np.eye(3, k=1), [1, 2, 3], z=[0, 1, 0])
    assert len(state) == len(ef.State._fields) and state.start is state
    close(state.others, 1 - np.eye(3))
    close(state.known.v, np.ones(3))
    assert stepped(toggled(state, 0, 2), 1, 1).start is state
    given = with_known(state, "known", "start")
    for later in (given._replace(z=None), toggled(given, 0, 1), stepped(given, 0, 1)):
        assert (later.known, later.start) == ("known", "start")
    close(pickle.loads(pickle.dumps(state)).x, state.x)


class Reach(nd.NetworkEffect):
    def formula(self, state):
        return state.x @ state.x > 0


class ByEgo(ef.Betweenness):
    target = "a parameter"

    def statistic(self, state, ego):
        return 2 * super().statistic(state, ego)


class ByTies(ef.Reciprocity):
    def tie_values(self, state, ego):
        return 2 * super().tie_values(state, ego)


class Again(ByEgo):
    def formula(self, state):
        return state.x


class Named(nd.NetworkEffect):
    formula = "y ~ x"
    target_scale = 3

    def statistic(self, state, ego):
        return state.outdegree[ego]


@pytest.mark.parametrize(
    ("effect", "has_formula", "expected"),
    [(Reach(), True, 2), (ByEgo(), False, 0), (ByTies(), False, 2), (Named(formula="z"), False, 1)],
    ids=repr,
)
def test_the_most_derived_definition_counts(effect, has_formula, expected):
    state = ef.make_state([[0, 1, 0], [1, 0, 1], [0, 0, 0]])
    assert effect._has_formula() == has_formula and not effect._has_target()
    assert effect.statistic(state, 0) == expected and effect._target_scale == 1


def test_a_formula_overrides_a_parents_statistic_and_target():
    assert Again()._has_formula() and not Again()._has_target()
    assert Again().statistic(ef.make_state(np.eye(3, k=1)), 0) == 1


@pytest.mark.slow
def test_a_compiled_subclass_of_a_built_in_still_runs(classroom):
    @nd.compiled
    class Quick(ef.TransitiveTriplets):
        def changes(self, state, ego):
            return state.x[ego] @ state.x + state.x @ state.x[ego]

    @nd.compiled
    class Halved(ef.Reciprocity):
        def tie_values(self, state, ego):
            return state.x[:, ego] / 2

    for effect in (Quick(), Halved()):
        assert nd.check_effect(effect, draws=2) is None


def test_a_formula_with_other_arguments_is_explained():
    class Wrong(nd.NetworkEffect):
        def formula(self, state, ego):
            return state.x

    with pytest.raises(nd.ModelError, match="'formula' is no method with those arguments"):
        nd.check_effect(Wrong())


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ef.TwoPathClosure(first="up"), "first"),
        (lambda: ef.TwoPathClosure(frist="in"), "Did you mean 'first'"),
        (lambda: ef.TwoPathClosure("age"), "takes the name of no variable"),
        (lambda: ef.AlterCovariate(), "a covariate and optionally a network"),
        (lambda: ef.DistanceTwo(paths=1.5), "whole number"),
        (lambda: ef.GWDSP(decay=69), "decay from 0 to 20"),
        (lambda: ef.Threshold("v", cutoff=np.nan), "must be a number"),
        (lambda: ef.FourCycles(alike="receivers"), "needs a covariate"),
    ],
)
def test_a_wrong_option_is_explained(make, message):
    with pytest.raises(nd.ModelError, match=message):
        make()


def test_different_effects_have_different_labels():
    assert len({effect.label for effect in NEW}) == len(NEW)


@pytest.mark.slow
def test_effects_are_found_by_word_and_by_name():
    table = nd.find_effects(PANEL)
    marks = nd.Continuous(np.random.default_rng(0).random((4, 2)))
    continuous = nd.find_effects(nd.Panel({"x": World(1, 4, 0.5).x}, behaviors={"marks": marks}))
    assert {*table.siena, *continuous.siena} - {""} == set(nd.siena.names())
    assert ef.NetworkCount("mutual") in set(table.effect)
    assert ef.EffectFrom("drink") not in set(table.effect)
    assert set(table.variable[table.siena == "avExposure"]) == {"drink"}
    friends = PANEL.replace(networks={"friend": PANEL.networks["friend"]})
    triplets = nd.find_effects(friends, "Transitive triplets")
    assert {"transTrip", "homXTransTrip"} <= set(triplets.siena) and len(triplets) < 50
    assert nd.find_effects(PANEL, "avAlt").effect[0] == ef.AverageAlter("friend")
    assert nd.find_effects(PANEL, "nothing like it").empty


def test_a_category_is_offered_only_to_effects_that_compare():
    panel = nd.Panel({"x": World(1, 4, 0.5).x}, covariates={"sex": list("fmmf")})
    names = set(nd.find_effects(panel, "sex").siena)
    assert {"sameX", "unequalX", "jumpXTransTrip"} <= names and not {"simX", "egoX"} & names


@pytest.mark.sample(50)
@pytest.mark.parametrize("effect", NEW, ids=repr)
def test_the_kernel_matches_a_familys_definition(effect):
    world = World(5, 7, 0.4)
    panel = world.panel.replace(center=dict.fromkeys("vw", not needs_positive_values(effect)))
    if "y" in effect._names():
        panel = panel.replace(networks={"x": world.x, "y": second_network(world)})
    process = explaining(effect)._process(panel)
    states = ArrayStates(process.binder._data[0], process.binder.inputs(*process.models, effect))
    start, actors = states.start, range(world.n)
    if isinstance(effect, nd.RateEffect):
        close(process.observed[-1], effect.values(start) @ abs(world.z[1] - world.z[0]))
        return
    changes = np.array([effect.changes(start, i) for i in actors])
    if isinstance(effect, nd.NetworkEffect):
        changes *= (1 - 2 * start.x) * world.others
        named = zip(effect._names(), start.covariates, strict=True)
        later = tuple(world.x[1] if name == "x" else values for name, values in named)
        end = with_network(start, world.x[1])._replace(v=next(iter(later), None), covariates=later)
    else:
        changes[start.z == world.z.min(), 0] = changes[start.z == world.z.max(), 1] = np.nan
        end = start._replace(z=world.z[1])
    close(explaining(effect).change_statistics(panel)[0], changes)
    close(process.observed[-1], effect.target_scale * effect._target_formula(end).sum())


def explaining(effect):
    if isinstance(effect, nd.RateEffect):
        return nd.Coevolution(z=nd.SAOM(rate=effect))
    return nd.Coevolution(**{"x" if isinstance(effect, nd.NetworkEffect) else "z": nd.SAOM(effect)})
