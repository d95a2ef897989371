"""Non-respondents' rows, held by their numbers, against the same rows held cell by cell."""

import dataclasses
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.data import pairs
from netdyn.results.fingerprint import fingerprints
from tests.test_blocks import CHOICES
from tests.test_formulas import needs_positive_values

NAN = np.nan
BASIC = nd.SAOM([ef.Density(), ef.Reciprocity()])


def waves(receivers=20):
    random = np.random.default_rng(0)
    x = [random.random((20, receivers)) < 0.2]
    for _ in range(2):
        x.append(x[-1] ^ (random.random(x[0].shape) < 0.08))
    x = np.array(x, float)
    for code in (NAN, 10, 11):
        x[random.random(x.shape) < 0.01] = code
    x[0, [0, 7]] = x[1, [7, 8, 19]] = x[2, 3] = NAN
    return x


@pytest.fixture
def both(monkeypatch):
    """A function that gives a panel with rows by their numbers, and the same with all cells."""

    def panels(network=None, **options):
        random = np.random.default_rng(1)
        options |= {
            "covariates": {"v": random.integers(3, size=20)},
            "behaviors": {"z": random.integers(-1, 2, (20, 3))},
            "dyadic": {"w": random.integers(3, size=(20, 20))},
        }
        networks = {"x": waves() if network is None else network}
        if options.pop("second", False):
            networks["y"] = waves()[::-1, ::-1]
        monkeypatch.setattr(pairs, "_MOST_LISTED_IN_ROWS", 10**9)
        full = nd.Panel(networks, **options)
        monkeypatch.setattr(pairs, "_MOST_LISTED_IN_ROWS", 0)
        compact = nd.Panel(networks, **options)
        assert compact.networks["x"][1].missing_rows.tolist() == [7, 8, 19]
        assert not full.networks["x"][1].missing_rows.size
        return compact, full

    return panels


@pytest.mark.parametrize("network", [waves(), nd.TwoMode(waves(7))])
def test_a_matrix_shows_the_same_cells(both, network):
    compact, full = both(network)
    order = np.random.default_rng(0).permutation(20)[:15]
    for ours, theirs in zip(compact.networks["x"], full.networks["x"], strict=True):
        copies = ours, pickle.loads(pickle.dumps(ours)), dataclasses.replace(ours), ours.in_full()
        for copy in copies:
            for name in ("keys", "values", "missing", "ties", "structural", "cell_count"):
                np.testing.assert_array_equal(getattr(copy, name), getattr(theirs, name))
        dense = theirs.to_numpy()
        np.testing.assert_array_equal(ours.to_numpy(), dense)
        np.testing.assert_array_equal(ours.to_sparse().toarray(), dense)
        np.testing.assert_equal(ours.missing_counts(), [np.isnan(dense).sum(k) for k in (1, 0)])
        np.testing.assert_array_equal(*(m.of_actors(order).to_numpy() for m in (ours, theirs)))
    pd.testing.assert_frame_equal(compact.describe(), full.describe())
    assert fingerprints(compact) == fingerprints(full)


def assert_same_simulations(model, panels):
    layout = model.bind(panels[0]).process.layout
    theta = np.where(layout.is_rate, 1.5, np.linspace(-0.03, 0.04, len(layout.labels)))
    ours, theirs = (model.simulate(panel, theta, draws=3, seed=1) for panel in panels)
    for group in ("observed_data", "simulated"):
        np.testing.assert_allclose(
            ours[group]["statistic"], theirs[group]["statistic"], rtol=1e-9, atol=1e-9
        )


@pytest.mark.sample(20)
@pytest.mark.parametrize("effect", CHOICES)
def test_every_effect_has_the_same_statistics(both, effect):
    owner = "x" if isinstance(effect, nd.NetworkEffect) else "z"
    model = nd.Coevolution(**{"x": nd.SAOM(), "z": nd.SAOM(), owner: nd.SAOM(effect)})
    center = dict.fromkeys("vw", not needs_positive_values(effect))
    assert_same_simulations(model, both(center=center, second="y" in effect._names()))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"missing_ties": "zero"},
        {"presence": {7: [(2.5, 3)], 2: [(1, 1.5)]}},
        {"presence": {7: [(2.5, 3)], 2: [(1, 1.5)]}, "absent_actors": "removed"},
        {"network": nd.TwoMode(waves(7))},
    ],
)
def test_every_convention_gives_the_same_simulations_and_paths(both, options):
    model = nd.Coevolution(x=nd.SAOM(ef.Density(), gratification=ef.Maintenance(ef.Density())))
    assert_same_simulations(model, panels := both(**options))
    if "presence" not in options:  # these waves have changes that an absent actor cannot make
        ours, theirs = (
            nd.sample_paths(model, p, [2, 2, -1, 0], chains=1, draws=2, seed=1) for p in panels
        )
        np.testing.assert_array_equal(ours.sample_stats["score"], theirs.sample_stats["score"])


def test_a_fit_is_the_same_and_is_saved_whole(both, tmp_path):
    compact, full = both()
    ours, theirs = (BASIC.fit(panel, seed=1) for panel in (compact, full))
    pd.testing.assert_frame_equal(ours.summary(), theirs.summary())
    ours.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc").data.networks["x"]
    assert loaded[1].missing_rows.tolist() == [7, 8, 19]
    np.testing.assert_array_equal(np.array(loaded), np.array(full.networks["x"]))


def test_readers_keep_the_ties_of_someone_who_answered_in_part(monkeypatch):
    monkeypatch.setattr(pairs, "_MOST_LISTED_IN_ROWS", 0)
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]})
    network = nd.read_edge_list(edges, actors=list("abcd"), respondents=["a", "d"])
    assert network.adjacency.missing_rows.tolist() == [2]
    expected = [[0, 1, 0, 0], [NAN, 0, 1, NAN], [NAN, NAN, 0, NAN], [0, 0, 0, 0]]
    np.testing.assert_array_equal(network.to_numpy(), expected)


@pytest.mark.slow
@pytest.mark.parametrize("reader", ["edge list", "nominations"])
def test_many_non_respondents_take_little_memory(reader, tmp_path):
    n, random, networks = 5000, np.random.default_rng(0), []
    friends = (np.arange(n)[:, None] + random.integers(1, 9, (n, 1)) + [0, 10, 20]) % n
    tracemalloc.start()
    try:
        for _ in range(2):
            friends[:, 0] = np.where(
                random.random(n) < 0.5, friends[:, 0], np.arange(-1, n - 1) % n
            )
            answered = np.flatnonzero(random.random(n) < 0.8)
            if reader == "nominations":
                table = pd.DataFrame(friends[answered] + 1, columns=["f1", "f2", "f3"])
                table.insert(0, "id", answered + 1)
                networks.append(nd.read_nominations(table, actors=range(1, n + 1)))
            else:
                table = pd.DataFrame(
                    {"source": answered.repeat(3), "target": friends[answered].ravel()}
                )
                networks.append(nd.read_edge_list(table, actors=range(n), respondents=answered))
        panel = nd.Panel({"x": networks})
        share = panel.describe()["missing"].iloc[-1]
        model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.Balance()])
        model.simulate(panel, [1, -4, 1, 0], draws=2, seed=1).to_netcdf(tmp_path / "draws.nc")
        loaded = nd.load(tmp_path / "draws.nc").data
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert share == pytest.approx(1 - answered.size / n)
    assert loaded.networks["x"][1].missing_rows.size == n - answered.size
    assert peak < 8 * (n - answered.size) * n  # less than the keys of one wave's missing pairs
