"""Undirected, two-mode and static networks, and continuous behaviours, as data."""

import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netdyn as nd
from netdyn.data.groups import Groups
from netdyn.results.encoding import decode, encode
from netdyn.results.fingerprint import fingerprint

rng = np.random.default_rng(1)
ACTORS, NODES = list("abcde"), list("stuvwxy")
X = (rng.random((3, 5, 5)) < 0.4) * (1 - np.eye(5))
U = np.maximum(X, X.transpose(0, 2, 1))
B = (rng.random((3, 5, 7)) < 0.4) * 1.0
B[0, 1, 1], B[1, 2, 2], B[2, 0, 6] = 1, np.nan, 10
SIZE, ACCESS, MARKS = np.arange(7.0) ** 2, rng.random((5, 7)), rng.normal(size=(5, 3))


def make(**options):
    clubs = nd.TwoMode(B, NODES, {"size": SIZE}, {"access": ACCESS})
    networks = {"x": X, "u": nd.Undirected(U), "clubs": clubs, "once": nd.Undirected(U[0])}
    return nd.Panel(networks, behaviors={"marks": nd.Continuous(MARKS)}, actors=ACTORS, **options)


def assert_holds(panel, rows=range(5)):
    rows = list(rows)
    kinds = [panel.kind(name) for name in ("x", "u", "clubs", "once", "marks")]
    assert kinds == ["directed", "undirected", "two-mode", "undirected", "continuous"]
    (mode,) = panel.second_modes
    assert mode.nodes.tolist() == NODES
    np.testing.assert_array_equal(panel.networks["u"], U[:, rows][:, :, rows])
    np.testing.assert_array_equal(panel.networks["once"], U[[0, 0, 0]][:, rows][:, :, rows])
    np.testing.assert_array_equal(panel.networks["clubs"], B[:, rows])
    np.testing.assert_array_equal(mode.covariates["size"], SIZE)
    np.testing.assert_array_equal(mode.dyadic["access"], ACCESS[None, rows])
    np.testing.assert_array_equal(panel.behaviors["marks"], MARKS[rows])


def test_kinds_survive_copies():
    panel, arrays = make(center={"size": 2.0}), {}
    text = json.dumps(encode(panel, arrays))
    bare = {name: list(waves.observations) for name, waves in panel.networks.items()}
    for copy in (
        panel.replace(),
        panel.replace(networks={**panel.networks}, behaviors={**panel.behaviors}),
        panel.replace(networks=bare, behaviors={"marks": MARKS}),
        pickle.loads(pickle.dumps(panel)),
        decode(json.loads(text), arrays),
    ):
        assert_holds(copy)
        assert copy.center["size"] == 2.0
        assert fingerprint(copy) == fingerprint(panel)
    assert fingerprint(nd.Panel({"u": U})) != fingerprint(nd.Panel({"u": nd.Undirected(U)}))


def test_data_follow_the_actors():
    panel, chosen = make(), ["d", "a", "c"]
    assert_holds(panel.replace(actors=chosen), [3, 0, 2])
    again = {"networks": {**panel.networks}, "behaviors": {**panel.behaviors}}
    assert_holds(panel.replace(actors=chosen, **again), [3, 0, 2])


def bipartite(matrix):
    graph = nx.Graph()
    graph.add_nodes_from(NODES[::-1], bipartite=1)
    graph.add_nodes_from(ACTORS, bipartite=0)
    for i, j in zip(*np.nonzero(matrix), strict=True):
        graph.add_edge(NODES[j], ACTORS[i], weight=matrix[i, j])
    return graph


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        sparse.csr_array,
        bipartite,
        lambda matrix: pd.DataFrame(matrix, ACTORS, NODES).iloc[::-1, ::-1],
    ],
)
def test_forms_of_two_mode_waves(form):
    panel = nd.Panel({"clubs": nd.TwoMode(list(map(form, B)), NODES)}, actors=ACTORS)
    np.testing.assert_array_equal(panel.networks["clubs"], B)


@pytest.mark.parametrize("shape", [(3, 3, 2), (2, 4, 4), (2, 2, 5)])
def test_two_modes_of_any_shape_keep_every_cell(shape):
    assert np.asarray(nd.Panel({"b": nd.TwoMode(np.ones(shape))}).networks["b"]).all()


def test_a_large_two_mode_network_stays_sparse():
    wave = sparse.eye_array(100_000, format="csr")
    assert nd.Panel({"b": nd.TwoMode([wave, wave])}).networks["b"][1].ties.size == 100_000


def test_equal_labels_share_a_mode():
    first = nd.TwoMode(B, NODES, {"size": SIZE})
    second = nd.TwoMode(B[..., ::-1], NODES[::-1], {"size": SIZE[::-1]}, {"d": ACCESS[:, ::-1]})
    panel = nd.Panel({"a": first, "other": nd.TwoMode(B), "b": second})
    groups = Groups(panel)
    modes = {"a": (0, 1), "other": (0, 2), "b": (0, 1), "size": (1,), "d": (0, 1)}
    assert (groups.modes, groups.sizes(0)) == (modes, (5, 7, 7))
    np.testing.assert_array_equal(panel.networks["b"], B)
    np.testing.assert_allclose(groups.covariate("size", 0, 1)[0], SIZE - SIZE.mean())
    matrix, mean, _ = groups.dyadic("d", 0, 0)
    np.testing.assert_array_equal(matrix.to_numpy(), ACCESS)
    assert mean == pytest.approx(ACCESS.mean())


def test_groups_pool_second_modes_of_different_sizes():
    panels = [nd.Panel({"b": nd.TwoMode(B[..., :m], None, {"size": SIZE[:m]})}) for m in (7, 3)]
    groups = Groups(panels)
    assert groups.sizes(1) == (5, 3)
    assert groups.scale("size").mean == pytest.approx(np.append(SIZE, SIZE[:3]).mean())
    with pytest.raises(nd.DataError, match="'u' is undirected in group 1 and directed in group 2"):
        Groups([nd.Panel({"u": nd.Undirected(U)}), nd.Panel({"u": U})])


def test_a_network_observed_once_follows_the_number_of_waves():
    panel = nd.Panel({"x": X[0]}, behaviors={"marks": nd.Continuous(MARKS)})
    assert Groups(panel).scale("marks").centers[0] == pytest.approx(MARKS.mean())
    assert len(panel.replace(behaviors={"marks": MARKS[:, :2]}).networks["x"]) == 2


@pytest.mark.parametrize("code", [1, np.nan, 10])
def test_an_asymmetric_cell_is_named(code):
    waves = np.zeros((2, 3, 3))
    waves[1, 2, 0] = code
    with pytest.raises(nd.DataError, match=r"network 'u', wave 2, cell \[2, 0\].*symmetric"):
        nd.Panel({"u": nd.Undirected(waves)})


@pytest.mark.parametrize(
    ("networks", "message"),
    [
        ({"b": B}, "nd.TwoMode"),
        ({"x": X, "b": nd.TwoMode(B.transpose(0, 2, 1), NODES)}, "transposed"),
        ({"b": nd.TwoMode(np.moveaxis(B, 0, -1), NODES)}, "last axis"),
        ({"b": [nd.TwoMode(B[0]), nd.TwoMode(B[1])]}, "wraps all the waves"),
        ({"b": nd.TwoMode(B * 2, NODES)}, "unknown code 2 in network 'b', wave 1"),
        ({"b": nd.TwoMode(B, None, {"b": SIZE})}, "'b' is used for two"),
        ({"b": nd.TwoMode(B, None, {"s": SIZE[:5]})}, "for 7 nodes"),
        ({"b": nd.TwoMode(B, list("aabcdef"))}, "node 'a' is listed twice"),
        ({"a": nd.TwoMode(B, None, {"s": SIZE}), "b": nd.TwoMode(B, None, {"s": -SIZE})}, "two"),
        ({"a": nd.TwoMode(B, None, {"s": SIZE}), "b": nd.TwoMode(B, NODES, {"s": SIZE})}, "two"),
        ({"b": nd.TwoMode([nx.path_graph(4)] * 2)}, "does not tell its two modes apart"),
        ({"b": nd.TwoMode([nx.path_graph(4)] * 2, [2, 3])}, "same mode"),
        ({"x": X[0], "u": nd.Undirected(U[0])}, "at least two waves"),
    ],
)
def test_refusals(networks, message):
    with pytest.raises(nd.DataError, match=message):
        nd.Panel(networks)


def test_descriptives():
    panel, upper = make(), np.triu_indices(5, 1)
    before, after = U[0][upper], U[1][upper]
    row = panel.describe("u").loc["u", 2]
    assert (row["0_to_1"], row["0_to_0"]) == (sum(after > before), sum(before + after == 0))
    row = panel.describe("clubs").loc["clubs", 2]
    assert row["density"] == pytest.approx(np.nanmean(B[1]))
    assert row["0_to_0"] == (B[0] + B[1] == 0).sum()
    row = panel.describe("marks").loc["marks", 3]
    assert row["sd"] == pytest.approx(MARKS[:, 2].std(ddof=1))
    assert row["correlation"] == pytest.approx(np.corrcoef(MARKS.T)[1, 2])
    assert not panel.wave(1, "u").directed
    assert "clubs (two-mode, 7 nodes), once (undirected, observed once)" in repr(panel)


@pytest.mark.usefixtures("real_data")
def test_example_data():
    shop, pupils = nd.datasets.kapferer(), nd.datasets.glasgow50(["music", "leisure"])
    assert [wave.ties.size for wave in shop.networks["sociational"]] == [2 * 158, 2 * 223]
    assert [shop.kind(name) for name in shop.networks] == ["undirected", "directed"]
    assert Groups(pupils).sizes(0) == (50, 16, 15)
    physicians = nd.datasets.medical_innovation()
    assert np.shape(physicians.networks["discussion"]) == (4, 125, 125)
    assert (np.diff(physicians.behaviors["adopted"]) >= 0).all()
