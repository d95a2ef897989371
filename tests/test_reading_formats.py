"""Other programs' files. `inputs/write.R` made those of R."""

import io
import tracemalloc
import warnings
import zipfile
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netdyn as nd

INPUTS = Path(__file__).parent / "inputs"
PUPILS = ["p1", "p2", "p3", "p4"]
FIRST = {("p1", "p2"), ("p2", "p3"), ("p4", "p1")}
SECOND = {("p1", "p2"), ("p2", "p1"), ("p3", "p4")}
NETWORK_READERS = [nd.read_graph, nd.read_matrix, nd.read_edge_list, nd.read_pajek]
NETWORK_READERS += [nd.read_nominations]


def file(text):
    """Lines are separated by a slash between spaces."""
    return io.BytesIO(text.replace(" / ", "\n").encode())


def ties(network):
    return {(i, j) for i, j, value in network.to_edge_list().to_numpy() if value == 1}


def both_ways(pairs):
    return {frozenset(pair) for pair in pairs}


def doubt(pattern):
    return pytest.warns(nd.DataWarning, match=pattern)


# GML, GraphML and GEXF

WRITERS = {
    "networkx graphml": lambda network, path: nx.write_graphml(network.to_networkx(), path),
    "networkx gml": lambda network, path: nx.write_gml(network.to_networkx(), path),
    "igraph graphml": lambda network, path: network.to_igraph().write_graphml(str(path)),
    "igraph gml": lambda network, path: network.to_igraph().write_gml(str(path)),
}


@pytest.mark.parametrize("actors", [np.array(["Zoë", 'Bo "B" Li', "a&b", "d"]), [7, 5, 30, 2]])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("writer", WRITERS)
def test_an_export_can_be_written_and_comes_back_whole(tmp_path, writer, directed, actors):
    x = np.array([[0, 1, np.nan, 0], [0, 0, 11, 0], [10, 0, 0, 0], [0, 0, 0, 0]])
    x = x if directed else np.triu(x) + np.triu(x).T
    covariates = {"age": [11, np.nan, 12.5, 13], "track": ["arts", "law", None, np.str_("law")]}
    network = nd.Network(x, directed, actors=actors, covariates=covariates)
    WRITERS[writer](network, path := tmp_path / "data")
    for back in [read(path) for read in NETWORK_READERS] + [nd.Network(network.to_igraph())]:
        np.testing.assert_array_equal(back, x)
        assert back.directed == directed and back.actors.tolist() == list(actors)
        assert set(back.covariates) == {"age", "track"}
        np.testing.assert_array_equal(back.covariates["age"], covariates["age"])
        assert back.covariates["track"].tolist() == covariates["track"]
    assert nd.read_attributes(path)["age"][actors[2]] == 12.5


def test_codes_that_an_earlier_export_listed_are_still_read():
    graph = nx.DiGraph([("a", "b")], netdyn_codes=[("b", "a", np.nan)])
    np.testing.assert_array_equal(nd.Network(graph), [[0, 1], [np.nan, 0]])


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_the_attributes_of_edges_are_values_and_waves(tmp_path, write):
    graph = nx.MultiDiGraph()
    for wave, pairs in enumerate([FIRST, SECOND], 1):
        graph.add_edges_from(sorted(pairs), wave=wave, weight=2 * wave)
    write(graph, path := tmp_path / "data")
    with pytest.raises(nd.DataError, match="unknown code.*'weight'.*ties="):
        nd.read_graph(path)
    assert list(map(ties, nd.read_graph(path, ties=[2, 4]))) == [FIRST, SECOND]
    assert nd.read_dyadic(path)[1].to_frame().loc["p3", "p4"] == 4


def test_missing_attributes_as_r_writes_them_in_gml():
    nodes = 'node [ id 0 / age NaN / sex "f" ] node [ id 1 / age 12 / sex "NA" ]'
    network = nd.read_graph(file(f"graph [ {nodes} edge [ source 0 target 1 ] ]"))
    np.testing.assert_array_equal(network.covariates["age"], [np.nan, 12])
    assert network.covariates["sex"].tolist() == ["f", None]


def test_graphml_defaults_and_a_roster():
    text = (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        '<key id="a" for="node" attr.name="age" attr.type="int"><default>9</default></key>'
        '<graph edgedefault="directed"><node id="a"/><node id="b"><data key="a">7</data></node>'
        '<edge source="a" target="b"/></graph></graphml>'
    )
    network = nd.read_graph(file(text), actors=["c", "b", "a"])
    np.testing.assert_array_equal(network.covariates["age"], [np.nan, 7, 9])
    np.testing.assert_array_equal(network, [[0, np.nan, np.nan], [0, 0, 0], [0, 1, 0]])


# UCINET

ROWS = "0 1 0 0 / 0 0 1 0 / 0 0 0 0 / 1 0 0 0"
DL = [
    f"dl n=4 / format = fullmatrix / labels: / p1,p2,p3,p4 / data: / {ROWS}",
    'DL N = 4, FORMAT = FM / LABELS: "p1" "p2" / p3 p4 / DATA: 0 1 0 0 0 0 1 0 / 0 0 0 0 1 0 0 0',
    "dl n 4 diagonal absent / labels: p1 p2 p3 p4 / data: / 1 0 0 / 0 1 0 / 0 0 0 / 1 0 0",
    "dl n=4 labels embedded / data: / p1 p2 p3 p4 / "
    "p4 1 0 0 0 / p1 0 1 0 0 / p2 0 0 1 0 / p3 0 0 0 0",
    f"dl nr=4 nc=4 / row labels: / p1 p2 p3 p4 / column labels: / p1 p2 p3 p4 / data: / {ROWS}",
    "dl n=4 / format=edgelist1 / labels embedded / data: / p1 p2 / p2 p3 1 / p4 P1 / p3 p1 0",
    "dl n=4 format=edgelist1 / labels: / p1,p2,p3,p4 / data: / 1 2 / 2 3 / 4 1",
    "dl n=4 format=nodelist1 / labels embedded: / data: / p1 p2 / p2 p3 / p3 / p4 p1",
]


@pytest.mark.parametrize("text", DL)
def test_ucinet(text):
    for read in NETWORK_READERS:
        network = read(file(text))
        assert network.directed and network.actors.tolist() == PUPILS and ties(network) == FIRST


def test_ucinet_agrees_with_igraph(tmp_path):
    path = tmp_path / "data.dl"
    path.write_text("DL n=4\nformat = edgelist1\ndata:\n1 2\n1 3\n3 4\n")
    np.testing.assert_array_equal(nd.read_graph(path), nd.Network(igraph.Graph.Read_DL(str(path))))


def test_several_matrices_and_half_ones_of_ucinet():
    top = "dl n=4 nm=2 {} / labels: p1 p2 p3 p4 / matrix labels: autumn, spring / data: / "
    full = top.format("") + f"{ROWS} / 0 1 0 0 / 1 0 0 0 / 0 0 0 1 / 0 0 0 0"
    listed = top.format("format=el1") + "1 2 / 2 3 / 4 1 / ! / 1 2 / 2 1 / 3 4"
    for text in (full, listed):
        assert list(map(ties, nd.read_matrix(file(text)))) == [FIRST, SECOND]
        assert ties(nd.read_matrix(file(text), sheet="spring")) == SECOND
    half = nd.read_graph(file("dl n=3 format=lowerhalf / data: / 0 / 1 0 / 0 1 0"))
    assert not half.directed and ties(half) == {(1, 2), (2, 3)}


# Pajek

PAJEK = '*Vertices 4 / 1 "p1" / 2 "p2" / 3 "p3" / 4 "p4" / '
PROJECT = (
    f"*Network friends / {PAJEK}*Arcs / 1 2 / 2 3 / 4 1 / *Partition sex.clu / *Vertices 4 / "
    "1 / 2 / 9999998 / 1 / *Cluster some / 1 / 2 / *Vector age / *Vertices 4 / 11.5 / 12 / 13 / 14"
)
TIMED = '*Vertices 3 / 1 "a [1]" [1-*] / 2 b [1-2,4] / 3 c / *Arcs / 1 2 1 [1] / 2 3 [2-*] / 3 1'


def test_a_pajek_project_has_covariates():
    network = nd.read_pajek(file(PROJECT))
    assert ties(network) == FIRST and network.covariates["age"].tolist() == [11.5, 12, 13, 14]
    np.testing.assert_array_equal(network.covariates["sex"], [1, 2, np.nan, 1])
    assert nd.read_attributes(file(PROJECT))["age"]["p1"] == 11.5


@pytest.mark.parametrize(
    "text",
    [
        PAJEK
        + '*Arcs :1 "likes" / 1 2 / 2 3 / *Arcs :2 "helps" / 1 2 / 2 1 / 3 4 / *Arcs :1 / 4 1',
        PAJEK + '*Arcs :1 "likes" / *Arcs :2 "helps" / *Arcs / 1: 1 2 / 2: 1 2 / 1: 2 3 / 2: 2 1 / '
        "2: 3 4 / 1: 4 1",
        f"*Network likes / {PAJEK}*Arcs / 1 2 / 2 3 / 4 1 / "
        f"*Network helps / {PAJEK}*Edges / 1 2 / *Arcs / 3 4",
    ],
)
def test_several_relations_of_pajek(text):
    assert list(map(ties, nd.read_pajek(file(text)))) == [FIRST, SECOND]
    assert ties(nd.read_pajek(file(text), sheet="helps")) == SECOND


def test_pajeks_time_intervals_are_waves():
    with doubt("'b' are outside their time intervals.*presence="):
        waves = nd.read_pajek(file(TIMED))
    always, later = ("c", "a [1]"), ("b", "c")
    assert list(map(ties, waves)) == [
        {always, ("a [1]", "b")},
        {always, later},
        {always},
        {always, later},
    ]
    np.testing.assert_array_equal(waves[2], [[0, np.nan, 0], [np.nan, 0, np.nan], [1, np.nan, 0]])


def test_nodes_that_share_a_label_stay_apart():
    with doubt("labelled 'p1'"):
        network = nd.read_pajek(file(PROJECT.replace("p3", "p1")))
    assert ties(network) == {("p1 (1)", "p2"), ("p2", "p1 (3)"), ("p4", "p1 (1)")}


# R


@pytest.mark.parametrize("name", ["list", "named_list", "array", "stack", "networks"])
def test_waves_in_one_r_object(name):
    assert list(map(ties, nd.read_matrix(INPUTS / f"{name}.rds"))) == [FIRST, SECOND]
    assert ties(nd.read_matrix(INPUTS / f"{name}.rds", sheet=1)) == SECOND


@pytest.mark.parametrize("name", ["network", "igraph", "undirected_network", "undirected_igraph"])
def test_graph_objects_of_r(name):
    for read in NETWORK_READERS:
        network = read(INPUTS / f"{name}.rds")
        assert network.directed == ("undirected" not in name)
        assert ties(network) == FIRST or not network.directed
        assert both_ways(ties(network)) == both_ways(FIRST)
        assert np.argwhere(np.isnan(network)).tolist() == ([[2, 3]] if name == "network" else [])
        np.testing.assert_array_equal(network.covariates["age"], [11, 12, np.nan, 14])
        assert network.covariates["sex"].tolist() == ["f", "m", "m", None]


def test_values_of_edges_in_r():
    assert nd.read_dyadic(INPUTS / "weighted_igraph.rds").to_frame().loc["p4", "p1"] == 4
    path = INPUTS / "valued_network.rds"  # in which the tie from p2 was deleted
    assert nd.read_dyadic(path).to_frame().sum(axis=1).tolist() == [1, 0, 0, 4]
    assert ties(nd.read_graph(path, ties=4)) == {("p4", "p1")}


def test_matrices_of_r():
    for name in ("row_names", "column_names"):
        assert ties(nd.read_matrix(INPUTS / f"{name}.rds")) == {(3, 1), (1, 4), (2, 3)}
    assert ties(nd.read_matrix(INPUTS / "bare_array.rds")[0]) == {(0, 1), (1, 2), (3, 0)}
    assert ties(nd.read_matrix(INPUTS / "sparse.rds")) == FIRST
    logical = nd.read_matrix(INPUTS / "logical.rds")
    assert ties(logical) == FIRST and np.isnan(logical.to_numpy()[2, 3])
    assert ties(nd.read_edge_list(INPUTS / "text_matrix.rds", header=False)) == FIRST
    drink = nd.read_attributes(INPUTS / "attribute_matrix.rds", changing="drink")["drink"]
    assert drink.loc["p1"].tolist() == [1, 3]


def test_row_names_and_declared_codes_of_r():
    found = nd.read_attributes(INPUTS / "numbered_rows.rds", actors=[101, 102, 103, 104])
    assert list(found) == ["age"] and found["age"].tolist() == [11.5, 12.5, 13.5, 14.5]
    found = nd.read_attributes(INPUTS / "sorted_rows.rds", actors=PUPILS)
    np.testing.assert_array_equal(found["age"], [11, 12, np.nan, 14])
    np.testing.assert_array_equal(nd.read_attributes(INPUTS / "haven.rds")["x"], [1, np.nan])


@pytest.mark.parametrize("name", ["workspace.RData", "workspace_text.RData"])
def test_functions_raw_vectors_and_vast_sequences_in_a_workspace_are_passed_over(name):
    with pytest.raises(nd.DataError, match="'mydata.depvars.*sheet="):
        nd.read_matrix(INPUTS / "siena" / name)


def test_a_workspace_of_r():
    path = INPUTS / "workspace.RData"
    with pytest.raises(nd.DataError, match="'first', 'second', 'table'.*sheet="):
        nd.read_matrix(path)
    assert ties(nd.read_matrix(path, sheet="second")) == SECOND
    assert ties(nd.read_graph(path, sheet="x")) == FIRST
    assert ties(nd.read_matrix(path, sheet="study$waves")[1]) == SECOND
    assert nd.read_attributes(path, sheet="table")["sex"]["p1"] == "f"


# Qualtrics and Excel


def workbook(rows, merged=(), **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for block in merged:
        book.active.merge_cells(block)
    for address, value in cells.items():
        book.active[address] = value
    book.save(content := io.BytesIO())
    return io.BytesIO(content.getvalue())


QUALTRICS = [
    ["StartDate", "Status", "ResponseId", "Q1", "Q2_1", "Q2_2"],
    ["Start Date", "Response Type", "Response ID", "Your code?", "A friend,\nplease", "Another"],
    [f'{{"ImportId":"QID{k}"}}' for k in range(6)],
    ["2020-01-01 09:00", "Survey Preview", "R_0", "test", "p1", None],
    *(
        [f"2020-01-02 09:0{k}", "IP Address", f"R_{k + 1}", PUPILS[k], friend, None]
        for k, friend in enumerate(["p2", "p3", "none", "p1"])
    ),
]


@pytest.mark.parametrize("way", ["csv", "utf-16", "frame", "xlsx"])
def test_qualtrics(way):
    frame = pd.DataFrame(QUALTRICS[1:], columns=QUALTRICS[0])
    sources = {
        "csv": file(frame.to_csv(index=False)),
        "utf-16": io.BytesIO(frame.to_csv(index=False, sep="\t").encode("utf-16")),
        "frame": frame,
        "xlsx": workbook(QUALTRICS[:2] + QUALTRICS[3:]),
    }
    with doubt("Left out 1 previews"):
        network = nd.read_nominations(sources[way])
    assert network.actors.tolist() == PUPILS and ties(network) == FIRST


def test_merged_cells_hold_for_all_their_places():
    rows = [["Our class"], ["id", "room"], ["p1", "A"], ["p2"], ["p3", "B"], ["p4"]]
    found = nd.read_attributes(workbook(rows, ["A1:B1", "B3:B4", "B5:B6"]))
    assert found["room"].tolist() == ["A", "A", "B", "B"]
    rows = [["ego", "alter"], ["a", "b"], [None, "c"]]
    assert ties(nd.read_edge_list(workbook(rows, ["A2:A3"]))) == {("a", "b"), ("a", "c")}
    rows = [["id", "smoking"], [None, 1, 2], ["a", 3, 4], ["b", 5, 6]]
    found = nd.read_attributes(workbook(rows, ["A1:A2", "B1:C1"]), changing="smoking")
    assert found["smoking"].to_numpy().tolist() == [[3, 4], [5, 6]]


def test_formulas_give_their_saved_value_or_a_warning():
    rows = [["id", "age"], ["p1", 11], ["p2", "=B2+1"]]

    def saved(value):
        changed = io.BytesIO()
        with zipfile.ZipFile(workbook(rows)) as old, zipfile.ZipFile(changed, "w") as new:
            for name in old.namelist():
                before, found, after = old.read(name).partition(b"</f>")
                cached = b"<v>%d</v>" % value + after[after.find(b"</c>") :] if found else b""
                new.writestr(name, before + found + cached)
        return io.BytesIO(changed.getvalue())

    assert nd.read_attributes(saved(12))["age"].tolist() == [11, 12]
    with doubt("saved as 0"):
        nd.read_attributes(saved(0))
    with doubt("no saved value.*B3"):
        assert np.isnan(nd.read_attributes(workbook(rows))["age"]["p2"])
    with doubt("ended in an error.*B3"):
        assert np.isnan(nd.read_attributes(workbook(rows, B3="#DIV/0!"))["age"]["p2"])


@pytest.mark.parametrize("address", ["XFD100000", "XFD2", "A100000"])
def test_a_far_away_cell_is_left_out_and_costs_no_memory(address):
    source = workbook([["id", "age"], ["p1", 11], ["p2", 12]], **{address: "x"})
    tracemalloc.start()
    with doubt(f"far from the table.*{address}"):
        found = nd.read_attributes(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(found) == ["age"] and found["age"].tolist() == [11, 12] and peak < 2e7


def test_an_old_workbook():
    """It has the columns id, room and km, with room merged over both rows."""
    found = nd.read_attributes(INPUTS / "merged.xls", decimal=",")
    assert found["room"].tolist() == ["A", "A"] and found["km"].tolist() == [1.125, 2]


# One format for another

MATRIX = ",a,b,c / a,0,1,0 / b,0,0,1 / c,1,0,0"


@pytest.mark.parametrize(
    "kind, text, message",
    [
        ("edge_list", MATRIX, "adjacency matrix.*read_matrix"),
        ("edge_list", ROWS, "adjacency matrix.*read_matrix"),
        ("nominations", MATRIX, "adjacency matrix.*read_matrix"),
        ("nominations", "a,b / 1,2 / 1,3 / 2,1 / 3,1", "read_edge_list"),
        ("matrix", "from,to / 0,1 / 1,0", "read_edge_list"),
        ("graph", MATRIX, "read_matrix"),
        ("graph", "", "is empty"),
        ("edge_list", "ego,alter,wave", "no rows"),
        ("pajek", MATRIX, "not a Pajek network.*read_matrix"),
        ("presence", PROJECT, "Pajek.*read_graph"),
        ("attributes", DL[0], "UCINET DL.*read_graph"),
        ("edge_list", '{"nodes": [], / "links": []}', "JSON"),
        ("edge_list", "digraph G { / a -> b / }", "DOT"),
        ("edge_list", "*Node data / id age / a 1", "VNA"),
        ("matrix", "%%MatrixMarket matrix coordinate / 2 2 1 / 1 2 1", "Matrix Market"),
        ("attributes", "<html><table> / </table></html>", "HTML"),
        ("graph", "graph [ node [ id 1 ]", "GML.*damaged"),
        ("graph", "<graphml><graph>", "GraphML.*damaged"),
        ("graph", "dl nr=2 nc=3 / data: / 0 1 0 / 1 0", "cut short"),
        ("graph", "dl n=3 / data: / 0 1 0 / 1 0 0", "cut short"),
        ("graph", "dl n=2 / data: / 0 1 0 / 1 0 0", "more values"),
        ("graph", "*Vertices 2 / *Arcs / 1 2 1 [1-999999]", "limit of waves"),
    ],
)
def test_a_file_that_a_reader_cannot_use_is_named(kind, text, message):
    with pytest.raises(nd.DataError, match=message):
        getattr(nd, f"read_{kind}")(file(text))


PIECES = [*' \n"*[]-:!,019', "nm=2", "*Matrix\n", "embedded", ""]


@settings(max_examples=60)
@pytest.mark.parametrize("text", [DL[0], DL[5], PROJECT, TIMED])
@given(st.lists(st.tuples(st.integers(0, 150), st.integers(0, 9), st.sampled_from(PIECES))))
def test_a_damaged_graph_gives_a_result_or_a_data_error(text, edits):
    text = text.replace(" / ", "\n")
    for start, length, piece in edits[:3]:
        text = text[:start] + piece + text[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nd.DataWarning)
        try:
            assert nd.read_graph(file(text)) is not None
        except nd.DataError as error:
            assert error.__cause__ is None, "the parser itself failed"
