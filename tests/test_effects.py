"""Each built-in's kernel against its definition in NumPy, on random graphs."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import Simulator
from netdyn.effects.rates import LinearDegreeRate
from tests.builtins import CLASSES, EFFECTS

OF_NETWORKS = [effect for effect in EFFECTS if isinstance(effect, nd.NetworkEffect)]


class World:
    """A random panel of two waves, and the states that a definition should see in it."""

    def __init__(self, seed, n, density):
        random, self.n = np.random.default_rng(seed), n
        others = ~np.eye(n, dtype=bool)
        self.x = (random.random((2, n, n)) < density) * others * 1.0
        v, w = random.permutation(np.arange(n) % 3) * 1.5, random.integers(0, 3, (n, n)) * others
        z = np.transpose([random.permutation(np.arange(n) % 4 + 1.0) for _ in range(2)])
        self.panel = nd.Panel(
            {"x": self.x}, covariates={"v": v}, dyadic={"w": w}, behaviors={"z": z}
        )
        self.covariates = {"v": v - v.mean(), "w": (w - w[others].mean()) * others}
        self.z = (z - z.mean()).T
        distinct = others[:, :, None] & others[:, None, :] & others[None, :, :]
        self.constants = {
            "v_range": np.ptp(v),
            "v_mean_similarity": 1 - np.abs(v[:, None] - v)[others].mean() / np.ptp(v),
            "v_mean_distance": np.abs(v[:, None] - v)[others].mean(),
            "z_range": np.ptp(z),
            "z_mean_similarity": 1 - np.abs(z[:, :1] - z[:, 0])[others].mean() / np.ptp(z),
            "mean_row_distance": np.abs(self.x[0][:, None] - self.x[0])[distinct].mean(),
        }

    def state(self, effect, network_wave=0, behavior_wave=0):
        names = [] if effect._takes == "network" else effect._names()
        covariates = [self.covariates[name] for name in names]
        x, z = self.x[network_wave], self.z[behavior_wave]
        return ef.make_state(x, *covariates, z=z, **self.constants)

    def rows(self, effect, method, wave=0):
        state = self.state(effect, wave)
        return np.array([getattr(effect, method)(state, i) for i in range(self.n)]) * self.others

    @property
    def others(self):
        return 1 - np.eye(self.n)

    def kernel(self, model):
        """The target of the model's last effect, and each ego's utilities of it by option."""
        process = model._process(self.panel)
        simulator, coefficients = Simulator(process.periods[0]), np.zeros(len(process.observed))
        utilities = [simulator.options(coefficients, 0, i)[0] for i in range(self.n)]
        return process.observed[-1], np.array(utilities)


worlds = st.builds(
    World, st.integers(0, 2**32), st.integers(3, 9), st.sampled_from([0.3, 0.15, 0.6, 0.9])
)


def close(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-9)


def check_network_effect(effect, world):
    start, end = world.x
    changes, sign = world.rows(effect, "changes"), 1 - 2 * start
    target, utilities = world.kernel(nd.SAOM(effect))
    close(utilities[:, 0], changes * sign)
    lost, gained = start * (1 - end), end * (1 - start)
    for gated, open_to, expected in (
        (ef.Creation(effect), 1 - start, (changes * gained).sum()),
        (ef.Dissolution(effect), start, (changes * lost).sum()),
    ):
        gated_target, utilities = world.kernel(nd.SAOM(gratification=gated))
        close(utilities[:, 0], changes * open_to)
        close(gated_target, expected)
    if getattr(effect, "target", "end") != "end":  # lagged degrees: see test_lagged_targets
        return
    scale, state = effect._target_scale, world.state(effect, 1)
    close(target, scale * sum(effect.statistic(state, i) for i in range(world.n)))
    for gated, wave, weights in (
        (ef.Maintenance(effect), 0, -lost),
        (ef.Creation(effect, target="end"), 1, gained),
    ):
        expected = scale * (world.rows(effect, "tie_values", wave) * weights).sum()
        close(world.kernel(nd.SAOM(gratification=gated))[0], expected)


def check_behavior_effect(effect, world):
    start, end = world.state(effect), world.state(effect, 0, 1)
    target, utilities = world.kernel(nd.SAOM(effect))
    possible = np.transpose([start.z > world.z.min(), start.z < world.z.max()])
    changes = np.array([effect.changes(start, i) for i in range(world.n)])
    close(utilities[:, 0, :2] * possible, changes * possible)
    before, after = ([effect.statistic(s, i) for i in range(world.n)] for s in (start, end))
    close(target, sum(after))
    gain = np.subtract(after, before)
    for gate, moved in ((ef.Creation, end.z > start.z), (ef.Maintenance, end.z < start.z)):
        close(world.kernel(nd.SAOM(gratification=gate(effect)))[0], gain @ moved)


def check_rate_effect(effect, world):
    values = effect.values(world.state(effect))
    changes = np.abs(world.x[1] - world.x[0]).sum(axis=1)
    model = nd.SAOM(rate=effect)
    close(world.kernel(model)[0], values @ changes)
    # With a rate so low that nothing happens, the score is minus the total rate's derivative.
    result = model.simulate(world.panel, [1e-12, 0.3], draws=1, seed=1)
    share = values / (world.n - 1)
    linear = share * np.exp(0.3) - (1 - share) * np.exp(-0.3)
    slopes = linear if isinstance(effect, LinearDegreeRate) else values * np.exp(0.3 * values)
    close(result.simulated["score"].values[0, 0, 1] * -1e12, slopes.sum())


@pytest.mark.sample(8)
@pytest.mark.parametrize("effect", EFFECTS, ids=repr)
@given(world=worlds)
def test_the_kernel_matches_the_definition(effect, world):
    if isinstance(effect, nd.NetworkEffect):
        check_network_effect(effect, world)
    elif isinstance(effect, nd.BehaviorEffect):
        check_behavior_effect(effect, world)
    else:
        check_rate_effect(effect, world)


@pytest.mark.sample(8)
@pytest.mark.parametrize("effect", EFFECTS, ids=repr)
def test_the_definition_is_consistent_and_interacts_as_declared(effect):
    assert nd.check_effect(effect, draws=5) is None


@pytest.mark.sample(8)
@pytest.mark.usefixtures("with_classes")
@pytest.mark.parametrize("effect", [e for e in OF_NETWORKS if e.covariate != "w"], ids=repr)
def test_alters_beyond_the_reach_differ_only_in_their_traits(effect):
    world = World(1, 30, 0.04)
    changes = world.rows(effect, "changes")
    distance = shortest_path(world.x[0], directed=False, unweighted=True)
    (period,) = nd.SAOM(effect)._process(world.panel).periods
    reach = max([2, *map(len, period.variables[0].classes.near_walks)])
    keys = np.array(Simulator(period).class_keys(0))
    alike = (keys[:, None] == keys) & (world.others > 0)
    compared = 0
    for row, far in zip(changes, distance > reach, strict=True):
        first, second = np.nonzero(alike & np.outer(far, far))
        close(row[first], row[second])
        compared += first.size
    assert compared > 100


def test_every_built_in_has_its_mathematics():
    assert [cls for cls in CLASSES if ".. math::" not in cls.__doc__] == []


@pytest.mark.parametrize(("target", "weights"), [("start", [1, 0]), ("both", [1, 1])])
@given(world=worlds)
def test_lagged_targets(target, weights, world):
    lagged, end = np.tensordot(weights, world.x, 1), world.x[1]
    popularity = nd.SAOM(ef.OutdegreePopularity(target=target))
    close(world.kernel(popularity)[0], end.sum(axis=0) @ lagged.sum(axis=1))
    activity = nd.SAOM(ef.IndegreeActivity(sqrt=True, target=target))
    close(world.kernel(activity)[0], end.sum(axis=1) @ np.sqrt(lagged.sum(axis=0)))


@pytest.mark.parametrize(
    "factors",
    [
        (ef.Ego("v"), ef.TransitiveTriplets()),
        (ef.Reciprocity(), ef.GWESP()),
        (ef.Alter("v"), ef.Dyadic("w"), ef.IndegreeActivity()),
    ],
    ids=repr,
)
@given(world=worlds)
def test_a_product_multiplies_changes_and_tie_values(factors, world):
    target, utilities = world.kernel(nd.SAOM(ef.Product(*factors)))
    changes = np.prod([world.rows(f, "changes") for f in factors], axis=0)
    values = np.prod([world.rows(f, "tie_values", 1) for f in factors], axis=0)
    close(utilities[:, 0], changes * (1 - 2 * world.x[0]))
    close(target, (values * world.x[1]).sum())


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda: ef.TransitiveTriplets() * ef.Reciprocity(), "one tie alters"),
        (lambda: ef.QuadraticShape() * ef.AverageSimilarity(), "linear in the ego's own"),
        (lambda: ef.Density() * ef.LinearShape(), "acts on a network"),
        (lambda: ef.OutdegreeRate() * ef.CovariateRate("v"), "not a term in an exponent"),
        (lambda: ef.Creation(ef.Density()) * ef.Dissolution(ef.Reciprocity()), "mixes"),
        (lambda: ef.Sum(ef.Density(), ef.OutdegreeRate()), "on a rate"),
    ],
)
def test_a_combination_without_meaning_is_refused(make, reason):
    with pytest.raises(nd.ModelError, match=f"no meaning.*{reason}"):
        make()


def test_effects_are_immutable_values():
    assert ef.GWESP(0.5) == ef.GWESP(decay=0.5) != ef.GWESP(0.6)
    assert len({ef.Ego("a"), ef.Ego("a"), ef.Ego("b"), ef.Alter("a")}) == 3
    with pytest.raises(AttributeError, match="immutable"):
        ef.GWESP().decay = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("transtrip",), "Did you mean 'transTrip'"),
        (("gwesFF",), "Did you mean 'gwespFF'"),
        (("egoX",), "needs the name of a covariate"),
        (("recip", "v"), "takes no covariate"),
        (("recip", None, 5), "takes no parameter"),
        (("avXAlt",), "needs the name of a covariate: of="),
        (("avAltW", "x"), "needs the name of a covariate: of2="),
        (("cycle4", None, 3), "parameter"),
        (("outRate",), "has type 'rate'"),
    ],
)
def test_a_wrong_siena_effect_is_explained(arguments, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.siena.effect(*arguments)
