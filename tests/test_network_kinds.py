"""Single networks with two modes, or with counts."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse

import netdyn as nd
from netdyn import effects as ef
from netdyn.data.network import as_networks
from netdyn.errors import DataError, DataWarning
from netdyn.results import InferenceData
from netdyn.results.fingerprint import fingerprint

NAN = np.nan
ACTORS, NODES = list("abcd"), ["x", "y", "z"]
TIES = np.array([[1, 0, 1], [0, 1, NAN], [10, 0, 0], [11, 1, 0]])
VISITS = np.array([[2, 0, 10], [0, 11, NAN], [0, 0, 0], [1, 3, 0]])
COUNTS = np.array([[0, 2, 10, 0], [2, 0, NAN, 11], [10, NAN, 0, 1], [0, 11, 1, 0]])
ACCESS = np.arange(12.0).reshape(4, 3)
AGE = {"age": [1, 2, 3, 4], "side": ["l", "r", None, "l"]}


def two_mode(matrix):
    covariates = {"size": [5, 6, 7], "side": ["r", "r", "l"]}
    return nd.TwoMode(matrix, NODES, covariates, {"access": ACCESS})


KINDS = {
    "two-mode": (two_mode(TIES), None, TIES),
    "valued": (nd.Valued(np.triu(COUNTS)), True, np.triu(COUNTS)),
    "undirected valued": (nd.Valued(COUNTS), False, COUNTS),
    "valued two-mode": (nd.Valued(two_mode(VISITS)), None, VISITS),
    "two-mode valued": (two_mode(nd.Valued(VISITS)), None, VISITS),
}


@pytest.fixture(params=KINDS)
def case(request):
    adjacency, directed, matrix = KINDS[request.param]
    return nd.Network(adjacency, directed, covariates=AGE, actors=ACTORS), matrix


def test_the_parts_of_each_kind(case):
    network, matrix = case
    assert_array_equal(network.to_numpy(), matrix)
    assert_array_equal(network.to_frame(), matrix)
    assert (network.counts is None) == (matrix is TIES)
    if network.counts is not None:
        assert_array_equal(network.adjacency.to_numpy(), np.sign(matrix))
        assert_array_equal(network.adjacency.keys, network.counts.keys)
    assert (network.second_mode is None) == (matrix.shape == (4, 4))
    if mode := network.second_mode:
        assert not network.directed and list(mode.nodes) == NODES
        assert list(mode.covariates["side"]) == ["r", "r", "l"]
        assert_array_equal(mode.dyadic["access"].to_numpy(), ACCESS)
    listed = np.triu(matrix) if matrix is COUNTS else matrix
    assert_array_equal(network.to_edge_list()["value"], listed[listed != 0])


def test_copies_keep_everything(case, tmp_path):
    network, matrix = case
    InferenceData({}, model=nd.P1(), data=(network, network), attrs={}).to_netcdf(
        tmp_path / "both.nc"
    )
    copies = [
        *nd.load(tmp_path / "both.nc").data,
        pickle.loads(pickle.dumps(network)),
        network.replace(),
        network.replace(adjacency=matrix),
        nd.Network(network, covariates=AGE),
    ]
    assert {fingerprint(copy) for copy in copies} == {fingerprint(network)}


def test_fingerprints_tell_the_kinds_apart():
    ties = np.eye(3)[[1, 2, 0]]
    given = [ties, nd.Valued(ties), nd.Valued(2 * ties), nd.TwoMode(ties), nd.TwoMode(ties, NODES)]
    given += [nd.TwoMode(ties, covariates={"v": [1, 2, k]}) for k in (3, 4)]
    assert len({fingerprint([nd.Network(one)]) for one in given}) == len(given)


def test_selecting_actors(case):
    network, matrix = case
    part = network.replace(actors=["d", "a"])
    expected = matrix[[3, 0]] if network.second_mode else matrix[np.ix_([3, 0], [3, 0])]
    assert_array_equal(part.to_numpy(), expected)
    if part.second_mode:
        assert_array_equal(part.second_mode.dyadic["access"].to_numpy(), ACCESS[[3, 0]])


@pytest.mark.parametrize("export", ["to_networkx", "to_igraph"])
def test_graphs_hold_everything_but_dyadic_covariates(case, export):
    if export == "to_igraph":
        pytest.importorskip("igraph")
    network, matrix = case
    graph = getattr(network, export)()
    back = nd.Network(graph if network.counts is None else nd.Valued(graph))
    assert back.to_frame().equals(network.to_frame()) and back.directed == network.directed
    assert fingerprint(back.covariates) == fingerprint(network.covariates)
    if network.second_mode:
        for name, values in network.second_mode.covariates.items():
            assert_array_equal(back.second_mode.covariates[name], values)


def test_modes_that_share_labels_stay_apart_in_a_graph():
    graph = nd.Network(nd.TwoMode(TIES)).to_networkx()
    assert list(graph) == [0, 1, 2, 3, "node 0", "node 1", "node 2"]
    assert_array_equal(nd.Network(graph).to_numpy(), TIES)


def test_other_ties_keep_the_missing_and_structural_cells():
    keys = np.array([1, 5, 6, 8])
    network = nd.Network(two_mode(TIES))._with_ties(keys)
    assert_array_equal(network.to_numpy(), [[0, 1, 0], [0, 0, NAN], [10, 0, 1], [11, 0, 0]])
    network = nd.Network(nd.Valued(two_mode(VISITS)))._with_ties(keys, [10, 2, 0, 3])
    assert_array_equal(network.to_numpy(), [[0, 10, 0], [0, 0, NAN], [0, 0, 3], [0, 0, 0]])
    assert list(network.adjacency.ties) == [1, 8] and list(network.second_mode.nodes) == NODES


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        sparse.csr_array,
        lambda x: x[None],
        lambda x: [x],
        lambda x: pd.DataFrame(x, ACTORS, NODES).iloc[::-1, ::-1],
    ],
)
def test_forms_of_a_two_mode_matrix(form):
    assert_array_equal(nd.Network(two_mode(form(TIES)), actors=ACTORS).to_numpy(), TIES)
    valued = nd.Network(nd.Valued(two_mode(form(VISITS))), actors=ACTORS)
    assert_array_equal(valued.to_numpy(), VISITS)


def test_dyadic_covariates_go_by_their_shape():
    network = nd.Network(two_mode(TIES), dyadic={"cost": -ACCESS, "kin": np.ones((4, 4))})
    assert list(network.dyadic) == ["kin"]
    assert list(network.second_mode.dyadic) == ["access", "cost"]
    changed = network.replace(dyadic={"access": 2 * ACCESS})
    assert_array_equal(changed.second_mode.dyadic["access"].to_numpy(), 2 * ACCESS)
    square = nd.Network(nd.TwoMode(np.eye(3)), dyadic={"cost": np.eye(3)})
    assert_array_equal(square.second_mode.dyadic["cost"].to_numpy(), np.eye(3))


def test_a_marked_graph_has_two_modes():
    graph = nx.davis_southern_women_graph()
    women, events = graph.graph["top"], graph.graph["bottom"]
    nx.set_node_attributes(graph, dict.fromkeys(women, "woman") | dict.fromkeys(events, 2), "v")
    network = nd.Network(graph)
    expected = nx.bipartite.biadjacency_matrix(graph, women, events).toarray()
    assert_array_equal(network.to_numpy(), expected)
    assert np.log(89 / (network.adjacency.nodes.pairs - 89)) == pytest.approx(-0.605, abs=1e-3)
    assert set(network.covariates["v"]) == {"woman"} and list(network.covariates) == ["v"]
    assert set(network.second_mode.covariates["v"]) == {2}
    assert repr(network) == (
        "<Two-mode network of 18 actors, 14 nodes and 89 ties; "
        "inferred: two_mode=True from the nodes' 'bipartite'>"
    )
    assert nd.Network(graph, two_mode=False).n_actors == 32
    assert nd.Network(nx.bipartite.projected_graph(graph, women)).second_mode is None
    assert nd.triad_census(graph).sum() == 32 * 31 * 30 / 6
    with pytest.warns(DataWarning, match="Wrap its waves in nd.TwoMode"):
        assert nd.Panel({"x": [graph, graph]}).n_actors == 32
    assert nd.Panel({"x": [network, network]}).kind("x") == "two-mode"


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda graph: graph.add_edge(0, 1), "within a mode"),
        (lambda graph: graph.add_node("new"), "not every node"),
        (lambda graph: graph.remove_edge(0, 2), "both directions"),
    ],
)
def test_doubtful_marks_leave_one_mode(spoil, reason):
    graph = nx.complete_bipartite_graph(2, 3).to_directed()
    spoil(graph)
    with pytest.warns(DataWarning, match=reason):
        assert nd.Network(graph).second_mode is None
    assert nd.Network(graph, two_mode=False).second_mode is None


def test_counts_from_graphs():
    graph = nx.les_miserables_graph()
    assert_array_equal(nd.Network(nd.Valued(graph)).to_numpy(), nx.to_numpy_array(graph))
    meetings = nx.MultiGraph([(0, 1), (1, 0), (1, 2)])
    assert list(nd.Network(nd.Valued(meetings)).to_edge_list()["value"]) == [2, 1]
    nx.set_edge_attributes(meetings, 5, "hours")
    assert list(nd.Network(nd.Valued(meetings, "hours")).to_edge_list()["value"]) == [10, 5]
    assert not nd.Network(nd.Valued(nx.empty_graph(3))).to_numpy().any()


def test_a_wave_of_a_panel_and_a_readers_result(tmp_path):
    size = {"size": [[1, 4], [2, 5], [3, 6]]}
    clubs = nd.TwoMode([0 * TIES, TIES], NODES, size, {"access": [-ACCESS, ACCESS]})
    wave = nd.Panel({"clubs": clubs}, covariates=AGE, dyadic={"kin": np.ones((4, 4))}).wave(2)
    assert_array_equal(wave.to_numpy(), TIES)
    assert list(wave.second_mode.covariates["size"]) == [4, 5, 6] and list(wave.dyadic) == ["kin"]
    assert_array_equal(wave.second_mode.dyadic["access"].to_numpy(), ACCESS)
    network = nd.Network(two_mode(TIES), covariates=AGE, actors=ACTORS)
    nx.write_graphml(network.to_networkx(), tmp_path / "clubs.graphml")
    read = nd.Network(nd.read_graph(tmp_path / "clubs.graphml", two_mode=True))
    assert_array_equal(read.to_numpy(), TIES)
    assert list(read.covariates["age"]) == AGE["age"]
    assert list(read.second_mode.covariates["size"]) == [5, 6, 7]


def test_a_stationary_model_takes_a_two_mode_network():
    network = nd.Network(nx.davis_southern_women_graph())
    model, method = nd.SAOM([ef.Density()]), nd.Stationary(rate=5)
    fits = [
        model.fit(data, method, seed=1, threads=1)
        for data in (network, nd.TwoMode(network.to_numpy()))
    ]
    assert fits[0].estimates["estimate"].equals(fits[1].estimates["estimate"])


def test_lists_of_networks_and_of_rows():
    rows = [[0, 1], [0, 0]]
    assert [len(as_networks(data)) for data in (rows, [rows] * 3, (nx.path_graph(2),))] == [1, 3, 1]


VALUED, CLUBS = nd.Network(nd.Valued(np.ones((4, 4)))), nd.Network(nd.TwoMode(np.eye(4)))
STATIONARY = nd.SAOM([ef.Density()]).fit


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nd.Network(COUNTS), "nd.Valued"),
        (lambda: nd.Network(nd.Valued(COUNTS / 4)), "value 0.5 .* whole numbers"),
        (lambda: nd.Network(nd.Valued(-COUNTS)), "value -2 "),
        (lambda: nd.Network(nd.Valued([[0, np.inf], [0, 0]])), "value inf "),
        (lambda: nd.Network(nd.Valued([[0, 1], [2, 0]]), False), "symmetric"),
        (lambda: nd.Network(nd.Valued(nx.path_graph(3))), "no attribute 'weight'"),
        (lambda: nd.Network(nd.Valued(nd.Network(two_mode(TIES)))), "structural"),
        (lambda: nd.Network(two_mode([TIES, TIES])), "2 waves"),
        (lambda: nd.Network(two_mode(TIES), two_mode=False), "two_mode=False"),
        (lambda: nd.Network(two_mode(TIES), dyadic={"size": ACCESS}), "two variables"),
        (lambda: nd.Network(two_mode(TIES), dyadic={"cost": ACCESS.T}), "transposed"),
        (lambda: nd.Panel({"x": nd.Valued([COUNTS] * 2)}), "Panel are binary"),
        (lambda: nd.Panel({"x": nd.TwoMode(nd.Valued([VISITS] * 2))}), "Panel are binary"),
        (lambda: nd.Panel({"x": [VALUED] * 2}), "Panel are binary"),
        (lambda: nd.P1().fit(VALUED), "valued"),
        (lambda: nd.P1().fit(CLUBS), "two modes"),
        (lambda: nd.BivariateP1().fit([VALUED, VALUED]), "valued"),
        (lambda: nd.triad_census(VALUED), "valued"),
        (lambda: nd.triad_census(CLUBS), "two modes"),
        (lambda: STATIONARY(VALUED, nd.Stationary()), "valued"),
        (lambda: STATIONARY(nd.Valued(COUNTS), nd.Stationary()), "valued"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(DataError, match=message):
        call()


def test_a_file_with_marked_modes_is_not_one_mode_in_silence(tmp_path):
    nx.write_graphml(nx.complete_bipartite_graph(2, 3), tmp_path / "marked.graphml")
    network, model = nd.read_graph(tmp_path / "marked.graphml"), nd.ERGM(nd.terms.Edges())
    assert "marked as two modes" in repr(network)
    with pytest.warns(DataWarning, match="two_mode=True"):
        model.fit(network)
    assert model.fit(network.replace()).estimates["estimate"].item() == pytest.approx(np.log(6 / 4))


def test_counts_from_a_file(tmp_path):
    (tmp_path / "calls.csv").write_text("from,to,value\na,b,10\nb,c,2\nc,a,11\n")
    network = nd.Network(nd.Valued(nd.read_dyadic(tmp_path / "calls.csv", "edge list")))
    assert network.to_edge_list().values.tolist() == [["a", "b", 10], ["b", "c", 2], ["c", "a", 11]]
