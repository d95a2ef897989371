"""Scoring only the near alters, with the others in classes, against scoring every alter."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import PathSampler, Simulator
from netdyn.inference.streams import Streams
from netdyn.saom.paths.chains import PathChains
from netdyn.saom.paths.ends import first_path
from netdyn.siena.departures import SienaBlockPopularity
from tests.builtins import EFFECTS
from tests.exact import P_LIMIT, Z_LIMIT
from tests.test_formulas import NEW, needs_positive_values
from tests.test_paths import BRIDGES

pytestmark = pytest.mark.usefixtures("with_classes")
OF_NETWORKS = [e for e in EFFECTS if isinstance(e, nd.NetworkEffect)]
SIZES = [40, 100, 200]  # one word of bits, two words, and lists


def world(n, levels=3, **options):
    """Sparse waves with a hub on either side, and structural values."""
    random = np.random.default_rng(n)
    x = (random.random((n, n)) < 1.5 / n) * 1.0
    x = np.maximum(x, x.T * (random.random((n, n)) < 0.5))
    x[random.random(n) < 0.7, 0] = x[1, random.random(n) < 0.7] = x[0, 1] = x[2, 1] = 1
    waves = np.array([x, np.abs(x - (random.random((n, n)) < 0.5 / n))])
    waves[:, 3, 10:14], waves[:, 4, 20] = 10, 11
    return nd.Panel(
        {"x": waves},
        covariates={"v": random.permutation(n) % levels},
        dyadic={"w": (random.random((n, n)) < 2 / n) * random.integers(1, 4, (n, n))},
        behaviors={"z": random.integers(-1, 2, (n, 2))},
        **options,
    )


def both_ways(model, panel):
    process = model._process(panel)
    (period,) = process.periods
    assert period.variables[0].classes is not None
    plain = replace(period, variables=tuple(replace(v, classes=None) for v in period.variables))
    return process, period, plain


def assert_same_options(model, panel):
    process, *periods = both_ways(model, panel)
    values = np.linspace(-0.3, 0.4, len(process.layout.labels))
    near, everyone = map(Simulator, periods)
    for ego in range(40):
        for ours, theirs in zip(
            near.options(values, 0, ego), everyone.options(values, 0, ego), strict=True
        ):
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)
    return periods[0].variables[0].classes


def follows_paths_through_hubs(effect):
    """These need more of a two-path than its count, so all who are tied to a hub are near."""
    kinds = ef.IndirectRelations, ef.SameTriplets
    return isinstance(effect, kinds) or getattr(effect, "paths", "") == "RR"


@pytest.mark.sample(20)
@pytest.mark.parametrize("effect", OF_NETWORKS, ids=repr)
def test_every_option_has_the_same_statistics_and_probability(effect):
    for n in (100, 200):
        classes = assert_same_options(nd.SAOM(effect), world(n))
    assert len(classes.hubs) == (0 if follows_paths_through_hubs(effect) else 2)


class Written(nd.NetworkEffect):
    text = ""

    def formula(self, state):
        w = np.random.default_rng(0).random((200, 200))
        names = {"np": np, "x": state.x, "v": state.v, "w": w * (w < 0.2)}
        return eval(self.text, names)


@pytest.mark.parametrize(
    "text",
    [
        "x * (x @ x) * w",
        "x * (x @ x) * np.sqrt(x @ x @ x)",
        "x * (x @ x) * (x.T @ x)",
        "x * (x @ x) * ((x * v[None, :]) @ x.T)",
        "x * ((x * w) @ x)",
        "x * (x @ (x * w))",
        "x * ((x * x.T) @ x - x @ x) * v[None, :]",
        "x * (x @ x @ x)",
    ],
)
def test_those_tied_to_a_hub_are_a_class_only_if_nothing_else_sets_them_apart(text):
    assert_same_options(nd.SAOM(Written("v", text=text)), world(200))


@pytest.mark.sample(30)
@pytest.mark.parametrize("effect", [e for e in NEW if isinstance(e, nd.NetworkEffect)], ids=repr)
def test_so_it_has_in_every_family(effect):
    model = nd.Coevolution(x=nd.SAOM(effect))
    panel = world(200, center=dict.fromkeys("vw", not needs_positive_values(effect)))
    if "y" in effect._names():
        other = np.random.default_rng(1).random((2, 200, 200)) < 0.01
        other[:, ::3, 5] = True
        panel = panel.replace(networks={"x": panel.networks["x"], "y": other * (1 - np.eye(200))})
    if isinstance(effect, SienaBlockPopularity) and effect.share:  # it scores every alter
        assert model._process(panel).periods[0].variables[0].classes is None
    else:
        assert_same_options(model, panel)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(
    "options", [{}, {"max_degree": 199, "allow_no_change": False}, {"only": "increase"}], ids=repr
)
def test_constraints_and_absent_actors_close_the_same_options(n, options):
    panel = world(n, presence={7: [(1.5, 2)], 30: [(1.2, 1.8)]}, absent_actors="removed")
    model = nd.SAOM(
        [ef.ThreeCycles(), ef.Same("v") * ef.Ego("v")], None, ef.Creation(ef.Alter("z")), **options
    )
    assert_same_options(model, panel)


def test_many_small_groups_count_as_near():
    model = nd.SAOM([ef.Same("v"), ef.SameTriplets("v"), ef.IndegreePopularity()])
    classes = assert_same_options(model, world(200, levels=50))
    assert any(link.source.kind == "peers" for walk in classes.near_walks for link in walk)
    assert not assert_same_options(nd.SAOM(ef.Same("v")), world(200, levels=50)).traits


class ChosenByHigher(nd.NetworkEffect):
    def formula(self, state):
        return state.x * ((state.v[:, None] < state.v[None, :]) @ state.x)


class ActorsBetween(nd.NetworkEffect):
    def formula(self, state):
        lower = 1.0 * (state.v[:, None] < state.v[None, :])
        return state.x * (lower @ lower)


def test_the_values_of_an_alters_neighbours_are_a_trait():
    assert_same_options(nd.SAOM(ChosenByHigher("v")), world(200))


def test_effects_that_see_further_score_every_alter():
    (period,) = nd.SAOM(ActorsBetween("v"))._process(world(200)).periods
    assert period.variables[0].classes is None


MOVING = nd.Coevolution(
    x=nd.SAOM(
        [
            ef.Density(),
            ef.GWESP(),
            ef.Assortativity(),
            ef.OutdegreePopularity(sqrt=True),
            ef.Similarity("z"),
        ]
    ),
    z=nd.SAOM(ef.AverageAlter()),
)
THETA = np.array([1.0, 1.0, -1.5, 0.5, 0.01, 0.1, 0.7, 0.3])


@pytest.mark.parametrize("n", SIZES)
def test_the_classes_follow_the_changes_along_a_path(n):
    process, *periods = both_ways(MOVING, world(n))
    first, rows = first_path(process, 0, np.random.default_rng(1)), []
    (values,) = process.coefficients(THETA)
    for period in periods:
        sampler = PathSampler(period)
        sampler.prepare(first, 1, 0)
        rows.append(sampler.evaluate(values)[1])
    np.testing.assert_allclose(*rows, rtol=1e-8)

    chains = PathChains(process, 1, Streams(1))
    (sampler,) = chains.samplers[0]
    sampler.evaluate(values)
    sampler.sweep_only(chains.plan(0, 0.3))
    kept = sampler.steps()[1]
    sampler.evaluate(values)
    np.testing.assert_allclose(kept, sampler.steps()[1], rtol=1e-8)


@pytest.mark.parametrize("n", [40, 200])
def test_the_first_change_is_drawn_as_if_every_alter_were_scored(n):
    model = nd.SAOM(
        [ef.Density(), ef.TransitiveTriplets(), ef.Alter("v")], ef.CovariateRate("chosen")
    )
    panel = world(n).replace(
        covariates={"v": np.arange(n) % 3, "chosen": np.arange(n) == 5}, center=False
    )
    process, period, plain = both_ways(model, panel)
    values = np.array([1e-20, 50, -1, 0.5, 0.4])  # only actor 5 acts
    chances = np.delete(Simulator(plain).options(values, 0, 5)[1], 5)
    *_, log = Simulator(period).run(values, 1, 0, 8000, 1, 1000, np.zeros(1, np.intc), True)
    counts = np.delete(np.bincount(log["alter"], minlength=n), 5)
    assert stats.chisquare(counts, chances / chances.sum() * counts.sum()).pvalue > P_LIMIT


@pytest.mark.parametrize("n", [40, 200])
def test_simulations_agree_and_do_not_depend_on_the_threads(n, monkeypatch):
    panel = world(n, presence={7: [(1.5, 2)], 30: [(1, 1.3)]}, absent_actors="removed")
    near = MOVING.simulate(panel, THETA, draws=400, seed=1, threads=1)
    assert near == MOVING.simulate(panel, THETA, draws=400, seed=1, threads=3)
    monkeypatch.setattr("netdyn.saom.model.classes.is_worthwhile", lambda *_: False)
    ours, theirs = near.summary(), MOVING.simulate(panel, THETA, draws=400, seed=2).summary()
    assert (
        abs(ours["mean"] - theirs["mean"]) < Z_LIMIT * np.hypot(ours["sd"], theirs["sd"]) / 20
    ).all()


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", ["4 actors", "behaviour", "constraints"])
def test_sample_paths_stay_exact(name):
    assert BRIDGES[name]().sampled_z() < Z_LIMIT
