"""Blocks with structural zeros between them, against the same zeros listed one by one."""

from dataclasses import replace

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import PathSampler, Simulator
from netdyn.data import pair_sets
from netdyn.data.pair_sets import PairSet
from netdyn.data.pairs import NodeSets
from netdyn.inference.streams import Streams
from netdyn.saom.paths.blocks import PathsInParts, independent_parts, path_samplers
from netdyn.saom.paths.chains import PathChains
from netdyn.saom.paths.ends import first_path
from tests import path_cases as cases
from tests.builtins import EFFECTS
from tests.exact import Z_LIMIT
from tests.test_classes import Written
from tests.test_formulas import NEW, needs_positive_values

NAN = np.nan
BASIC = [ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets()]


def block_waves(random, block, receivers=None, waves=2, symmetric=False):
    """Waves with ties, missing and structural values inside the blocks."""
    receivers = block if receivers is None else receivers
    shape = block.size, receivers.size
    x = [random.random(shape) < 0.25]
    for _ in range(waves - 1):
        x.append(x[-1] ^ (random.random(shape) < 0.1))
    x = np.array(x, float)
    for code in (NAN, 10, 11):
        x[random.random(x.shape) < 0.02] = code
    if symmetric:
        x = np.triu(x, 1) + np.triu(x, 1).transpose(0, 2, 1)
    x[:, block[:, None] != receivers] = 10
    return x


def school(n=24, kind="directed", other_crosses=False, **options):
    """Shuffled blocks of about 8, with one actor alone."""
    random = np.random.default_rng(n)
    block = random.permutation(n) % (n // 8)
    block[5] = -1
    if kind == "two-mode":
        x = nd.TwoMode(block_waves(random, block, np.arange(n // 2) % (n // 8)))
    elif kind == "undirected":
        x = nd.Undirected(block_waves(random, block, symmetric=True))
    else:
        x = block_waves(random, block)
    other = (random.random((2, n, n)) < 0.3) * (other_crosses | (block[:, None] == block))
    return nd.Panel(
        {"x": x, "y": other},
        covariates={"v": random.integers(3, size=n), "street": random.permutation(n) // 4},
        dyadic={"w": (random.random((n, n)) < 0.3) * random.integers(1, 4, (n, n))},
        behaviors={"z": random.integers(-1, 2, (n, 2))},
        **options,
    )


@pytest.fixture
def listing(monkeypatch):
    """A function that gives a model's process without blocks. It needs a panel of its own."""

    def process(model, panel):
        with monkeypatch.context() as patch:
            patch.setattr(pair_sets, "_find_blocks", lambda *_: None)
            found = model.bind(panel).process
            assert not any(getattr(v.data, "frozen_blocks", 0) for v in found.periods[0].variables)
        return found

    return process


def close(ours, theirs):
    np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)


def coefficients(process):
    values = np.linspace(-0.03, 0.04, len(process.layout.labels))
    return process.coefficients(np.where(process.layout.is_rate, 1.2, values))


def assert_same_process(model, make_panel, listing):
    """Compare targets, choices and simulations. Returns the process with blocks."""
    ours, theirs = model.bind(make_panel()).process, listing(model, make_panel())
    assert ours.periods[0].variables[0].data.frozen_blocks is not None
    close(ours.observed, theirs.observed)
    for a, b in zip(ours.variables["x"].changes, theirs.variables["x"].changes, strict=True):
        np.testing.assert_equal(tuple(a), tuple(b))
    for k, values in enumerate(coefficients(ours)):
        first, second = Simulator(ours.periods[k]), Simulator(theirs.periods[k])
        for ego in range(24):
            (rows, chances), (their_rows, their_chances) = (
                simulator.options(values, 0, ego) for simulator in (first, second)
            )
            close(chances, their_chances)
            close(rows[:, chances > 0], their_rows[:, chances > 0])
    return ours


def assert_same_paths(process):
    """The parts' paths, merged, have the density and the score of one path for all actors."""
    (period,), (values,) = process.periods, coefficients(process)
    first = first_path(process, 0, np.random.default_rng(0))
    (ours,), whole = path_samplers(period, 1), PathSampler(period)
    for sampler in (ours, whole):
        sampler.prepare(first, 1, 0)
    close(ours.evaluate(values)[1], whole.evaluate(values)[1])
    np.testing.assert_array_equal(ours.steps()[0], whole.steps()[0])
    return isinstance(ours, PathsInParts)


def model_of(effect):
    if isinstance(effect, nd.NetworkEffect):
        return nd.Coevolution(x=nd.SAOM(effect), z=nd.SAOM())
    return nd.Coevolution(x=nd.SAOM(), z=nd.SAOM(effect))


class OnlyX:
    """Schools without the second network, unless the effect names it."""

    def __init__(self, effect, **options):
        self.effect, self.options = effect, options

    def __call__(self):
        center = dict.fromkeys("vw", not needs_positive_values(self.effect))
        panel = school(center=center, **self.options)
        if "y" in self.effect._names():
            return panel
        return panel.replace(networks={"x": panel.networks["x"]})


ALL = [e for e in [*EFFECTS, *NEW] if isinstance(e, nd.NetworkEffect | nd.BehaviorEffect)]
CHOICES = [  # the quick tests take every twelfth
    pytest.param(effect, marks=[pytest.mark.validation] if k % 12 else [], id=repr(effect))
    for k, effect in enumerate(ALL)
]


@pytest.mark.sample(20)
@pytest.mark.parametrize("effect", CHOICES)
def test_every_effect_gives_the_same_process_and_paths(effect, listing):
    for crosses in (False, True) if "y" in effect._names() else (False,):
        panels = OnlyX(effect, other_crosses=crosses)
        assert_same_paths(assert_same_process(model_of(effect), panels, listing))


@pytest.mark.parametrize(
    "text, sees_block, has_parts",
    [
        ("x * np.sqrt(x @ x)", True, True),
        ("x * w", True, True),
        ("x * x.sum(axis=0)[None, :] / state.n", True, True),
        ("x * x.sum()", True, False),
        ("x * (w @ x.T)", False, False),
        ("x * ((w @ w) @ x)", False, False),
        ("x * (x @ w)", True, True),
        ("x * v.max()", True, False),
    ],
)
def test_a_formula_that_looks_beyond_its_block_stays_exact(text, sees_block, has_parts, listing):
    class Formula(Written):
        def formula(self, state):
            w = np.random.default_rng(0).random((24, 24))
            names = {"x": state.x, "v": state.v, "w": w * (w < 0.2), "state": state}
            return eval(self.text, {"np": np} | names)

    effect = Formula("v", text=text)
    process = assert_same_process(model_of(effect), OnlyX(effect), listing)
    assert process.periods[0].variables[0].data.scores_own_block or not sees_block
    assert assert_same_paths(process) == has_parts


SPELLS = {1: [(1, 1.6)], 6: [(1.3, 2)], 7: [(1, 1.3), (1.7, 2)]}
MODELS = {
    "plain": (nd.SAOM(BASIC), {}),
    "many actors": (nd.SAOM([*BASIC, ef.Same("street"), ef.Balance()]), {"n": 160}),
    "kept": (nd.SAOM(BASIC), {"presence": SPELLS}),
    "removed": (nd.SAOM(BASIC), {"presence": SPELLS, "absent_actors": "removed"}),
    "degree rate": (nd.SAOM(BASIC, ef.ExponentialDegreeRate(), max_degree=7), {}),
    "linear rate": (nd.SAOM(BASIC, ef.OutdegreeRate()), {}),
    "objective rate": (nd.SAOM(BASIC, ef.ObjectiveRate(), allow_no_change=False), {}),
    "undirected": (nd.SAOM([ef.Density(), cases.Triangles()]), {"kind": "undirected"}),
    "two-mode": (nd.SAOM([ef.Density(), cases.Popularity()]), {"kind": "two-mode"}),
    "two-mode, like friends": (
        nd.SAOM([ef.Density(), cases.LikeFriends("y")]),
        {"kind": "two-mode", "other_crosses": True, "n": 160},
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_every_kind_of_model_gives_the_same_process_and_paths(name, listing):
    model, options = MODELS[name]
    process = assert_same_process(nd.Coevolution(x=model), lambda: school(**options), listing)
    assert assert_same_paths(process) == (name != "linear rate" and "two-mode" not in name)


@pytest.mark.parametrize("agreement", ["unilateral", "confirmed", "pair_joint"])
def test_no_simulated_tie_joins_two_blocks(agreement):
    panel = school(kind="undirected")
    model = nd.Coevolution(x=nd.SAOM(ef.Density(), agreement=agreement))
    states = model.simulate(panel, [2, 1], draws=20, states=True, seed=1).states["x"].values
    start = np.array(panel.networks["x"])[0]
    assert not states[..., start == 10].any()
    assert states[..., start == 11].all()
    assert states[..., (start == 0) & ~np.eye(24, dtype=bool)].any(axis=(0, 1, 2)).all()


def regrouped():
    """The classes are mixed anew at the second of three waves."""
    random = np.random.default_rng(0)
    first, second = (block_waves(random, random.permutation(24) % k, waves=3) for k in (3, 4))
    return nd.Panel({"x": [first[0], second[1], second[2]]})


def test_blocks_may_differ_between_periods(listing):
    model = nd.SAOM(BASIC, gratification=ef.Maintenance(ef.Reciprocity()))
    ours = assert_same_process(model, regrouped, listing)
    theirs = listing(model, regrouped())
    assert [len(independent_parts(period)) for period in ours.periods] == [3, 4]
    for k in range(2):
        np.testing.assert_equal(*(tuple(p.variables["x"].path_ends(k)) for p in (ours, theirs)))
    simulated = np.array(
        model.simulate_panel(regrouped(), [3, 3, 0, 0, 0, 0], seed=1).networks["x"]
    )
    np.testing.assert_array_equal(simulated >= 10, np.array(regrouped().networks["x"]) >= 10)


def test_change_statistics_cover_the_alters_of_other_blocks(monkeypatch):
    model = nd.Coevolution(x=nd.SAOM([*BASIC, ef.Alter("v")]))
    ours = model.change_statistics(school())
    monkeypatch.setattr(pair_sets, "_find_blocks", lambda *_: None)
    close(ours, model.change_statistics(school()))


def test_the_kernel_gets_no_list_of_the_pairs_between_blocks():
    (period,) = nd.Coevolution(x=nd.SAOM(BASIC)).bind(school(400)).process.periods
    data = period.variables[0].data
    assert data.scores_own_block
    assert max(data.frozen.actor.size, data.uncounted.actor.size) < 400


@pytest.mark.parametrize("one_mode", [True, False])
def test_sets_of_pairs_agree_with_matrices(one_mode):
    random, nodes = np.random.default_rng(0), NodeSets(9, 9 if one_mode else 5, one_mode)
    is_pair = ~np.eye(9, dtype=bool) if one_mode else np.ones((9, 5), bool)

    def draw(count):
        blocks = random.integers(count + 1, size=9), random.integers(count, size=nodes.receivers)
        between = (blocks[0][:, None] != blocks[1]) & is_pair
        listed = (random.random(is_pair.shape) < 0.3) & is_pair & ~between
        return PairSet(nodes, np.flatnonzero(listed), blocks), between | listed

    for _ in range(20):
        (a, in_a), (b, in_b), actors = draw(1), draw(3), random.random(9) < 0.7
        np.testing.assert_array_equal((a | b).keys(), np.flatnonzero(in_a | in_b))
        np.testing.assert_array_equal(a.without(b), np.flatnonzero(in_a & ~in_b))
        np.testing.assert_array_equal(b.inside(np.flatnonzero(is_pair)), np.flatnonzero(in_b))
        among = (in_a | in_b) & actors[:, None] & (actors if one_mode else True)
        np.testing.assert_array_equal((a | b).row_sizes(actors), among.sum(axis=1))


def tiny(gaps=False):
    """Actors 0 and 2 are one block, and 1 and 3 another."""
    first = np.array([[0, 10, 1, 10], [10, 0, 10, 0], [0, 10, 0, 10], [10, 0, 10, 0]], float)
    second = np.array([[0, 10, 0, 10], [10, 0, 10, 1], [1, 10, 0, 10], [10, 1, 10, 0]], float)
    if gaps:
        first[1, 3] = second[0, 2] = NAN
    return np.array([first, second])


class TwoBlocks:
    """Two exact processes of three actors, whose actors take turns in one panel."""

    def __init__(self, *exact):
        self.exact, x, z = exact, np.full((2, 6, 6), 10.0), np.zeros((2, 6))
        for k, own in enumerate(exact):
            x[:, k::2, k::2], z[:, k::2] = own.variables["x"].waves, own.variables["z"].waves
        variables = exact[0].variables
        self.variables = {n: replace(variables[n], waves=w) for n, w in (("x", x), ("z", z))}

    def log_likelihood(self, *arguments):
        return sum(own.log_likelihood(*arguments) for own in self.exact)


def tiny_with_behavior():
    case, other = cases.with_behavior(), cases.with_behavior(((1, 1, 0), (0, 2, 0)))
    other = other.with_waves("x", other.exact.variables["x"].waves[::-1])
    return replace(case, exact=TwoBlocks(case.exact, other.exact))


EXACT = {
    "directed": lambda: cases.directed(tiny()),
    "missing values": lambda: cases.directed(tiny()).with_waves(
        "x", tiny(gaps=True), prior=cases.prior(2, 1)
    ),
    "a behaviour": tiny_with_behavior,
    "presence": lambda: cases.directed(tiny()).with_presence(
        "removed", {0: [(1, 1.3), (1.6, 2)], 3: [(1.45, 2)]}
    ),
}


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", EXACT)
def test_paths_in_parts_agree_with_the_matrix_exponential(name):
    case = EXACT[name]()
    chains = PathChains(case.model.bind(case.panel()).process, 1, Streams(1))
    assert isinstance(chains.samplers[0][0], PathsInParts)
    assert case.worst_z() < Z_LIMIT


def blocks_and_groups(count, size):
    random = np.random.default_rng(1)
    model, block = nd.SAOM([ef.Density(), ef.Reciprocity()]), np.arange(count * size) % count
    start = np.where(block[:, None] == block, random.random((block.size,) * 2) < 0.4, 10)
    panel = model.simulate_panel(nd.Panel({"x": [start, start]}), [2, -0.6, 1], seed=1)
    return model, panel, [panel.replace(actors=np.flatnonzero(block == k)) for k in range(count)]


@pytest.mark.parametrize("estimator", [nd.MethodOfMoments, nd.MaximumLikelihood])
def test_blocks_give_the_estimates_of_the_same_data_as_groups(estimator):
    model, panel, groups = blocks_and_groups(12, 5)
    tables = []
    for data in (panel, groups):
        layout = model.bind(data).process.layout
        rates = dict.fromkeys(np.array(layout.labels)[layout.is_rate].tolist(), 2.0)
        tables.append(model.fit(data, estimator(fixed=rates), seed=1).summary().iloc[-2:])
    ours, theirs = tables
    error = np.hypot(ours["mc_error"], theirs["mc_error"])
    assert (abs(ours["estimate"] - theirs["estimate"]) < Z_LIMIT * error).all()
    np.testing.assert_allclose(ours["std_error"], theirs["std_error"], rtol=0.2)


def test_paths_in_parts_resume_from_a_checkpoint(tmp_path, monkeypatch):
    model, panel, _ = blocks_and_groups(3, 4)

    def scores(**options):
        result = nd.sample_paths(model, panel, [2, -0.6, 1], draws=30, seed=1, **options)
        return result.sample_stats["score"].values

    expected = scores()
    for _ in range(2):
        np.testing.assert_array_equal(scores(checkpoint=tmp_path / "parts"), expected)
    with monkeypatch.context() as patch:
        patch.setattr("netdyn.saom.paths.blocks.independent_parts", lambda period: [None])
        scores(checkpoint=tmp_path / "whole")
    with pytest.warns(UserWarning, match="cannot be replayed"):
        np.testing.assert_array_equal(scores(checkpoint=tmp_path / "whole"), expected)
