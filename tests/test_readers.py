"""Each reader gives the clean file's result for the ways in which people save it."""

import io
import sys
import tracemalloc
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netdyn as nd
from tests.reference import DATA

NAMES = ["Ann", "Bo Li", "Zoë", "Dan"]
X = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 0, 0]], float)
EXPECTED = pd.DataFrame(X, NAMES, NAMES)
TABLES = {
    "matrix": [["", *NAMES], *([name, *map(int, row)] for name, row in zip(NAMES, X, strict=True))],
    "edge_list": [["from", "to"], *([NAMES[i], NAMES[j]] for i, j in np.argwhere(X))],
    "nominations": [
        ["name", "age", "friend1", "friend2"],
        ["Ann", 12, "Bo Li", "Zoë"],
        ["Bo Li", 13, "Ann", ""],
        ["Zoë", 12, "Dan", ""],
        ["Dan", 11, "", "Bo Li"],
    ],
    "attributes": [
        ["name", "height", "team"],
        ["Ann", 1.5, "red"],
        ["Bo Li", 1.62, "blue"],
        ["Zoë", "", "red"],
        ["Dan", 1.4, "blue"],
    ],
}


def text(rows, separator=",", end="\n", cell=str):
    return "".join(separator.join(map(cell, row)) + end for row in rows)


def file(content):
    return io.BytesIO(content if isinstance(content, bytes) else content.encode())


def check(kind, source, **options):
    result = getattr(nd, f"read_{kind}")(source, **options)
    if kind == "attributes":
        height, team = result.values()
        np.testing.assert_array_equal(height[NAMES], [1.5, 1.62, np.nan, 1.4])
        assert team[NAMES].tolist() == ["red", "blue"] * 2
    else:
        assert result.n_actors == 4
        np.testing.assert_array_equal(result.to_frame().loc[NAMES, NAMES], X)


WAYS = {
    "clean": text,
    "crlf": lambda rows: text(rows, end="\r\n"),
    "cr": lambda rows: text(rows, end="\r"),
    "no last line end": lambda rows: text(rows).rstrip("\n"),
    "tabs": lambda rows: text(rows, "\t"),
    "bars": lambda rows: text(rows, "|"),
    "decimal comma": lambda rows: text(rows, ";").replace(".", ","),
    "declared separator": lambda rows: "sep=;\n" + text(rows, ";"),
    "quoted": lambda rows: text(rows, cell='"{}"'.format),
    "quoted and spaced": lambda rows: text(rows, "  ", cell='"{}"'.format),
    "padded": lambda rows: text(rows, " , "),
    "trailing separators": lambda rows: text(rows, end=",,\n"),
    "title": lambda rows: "Friendship in class 3b\n\n" + text(rows),
    "title with a comma": lambda rows: "Survey of 2020, wave 1\n" + text(rows, ";"),
    "padded title": lambda rows: "Class 3b,,,,\n,,,,\n" + text(rows),
    "comment": lambda rows: "# saved by a script\n" + text(rows),
    "empty rows": lambda rows: "\n" + text(rows, end="\n\n,,\n"),
    "utf-8 with a mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda rows: text(rows).encode("utf-16-be"),
    "decomposed": lambda rows: text(rows).replace("ë", "e\u0308", 1),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_way_of_saving_gives_the_same(kind, way):
    check(kind, file(WAYS[way](TABLES[kind])))


@pytest.mark.parametrize("kind", TABLES)
def test_an_old_encoding_is_read_with_a_word(kind):
    with pytest.warns(nd.DataWarning, match="Windows-1252.*Zoë.*encoding="):
        check(kind, file(text(TABLES[kind]).encode("cp1252")))
    check(kind, file(text(TABLES[kind]).encode("mac-roman")), encoding="mac-roman")


def frame(kind):
    header, *rows = TABLES[kind]
    table = pd.DataFrame(rows, columns=[name.replace(" ", "_") or "id" for name in header])
    return table.assign(height=pd.to_numeric(table["height"])) if "height" in table else table


@pytest.mark.parametrize("suffix", ["frame", ".xlsx", ".sav", ".dta", ".rds", ".rda"])
@pytest.mark.parametrize("kind", ["edge_list", "nominations", "attributes"])
def test_other_formats(kind, suffix, tmp_path):
    import pyreadstat
    import rdata

    table, path = frame(kind), tmp_path / f"data{suffix}"
    before = table.copy()
    if suffix == ".xlsx":
        table.to_excel(path, index=False, startrow=2, startcol=1)
    elif suffix == ".sav":
        pyreadstat.write_sav(table.rename(columns={"to": "alter"}), str(path))
    elif suffix == ".dta":
        table.to_stata(path, write_index=False, version=118)
    elif suffix == ".rds":
        rdata.write_rds(
            path, table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), object))
        )
    elif suffix == ".rda":
        rdata.write_rda(
            path, {"d": table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), object))}
        )
    check(kind, table.iloc[::-1] if suffix == "frame" else path)
    pd.testing.assert_frame_equal(table, before)


def test_workbooks(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        EXPECTED.to_excel(book, sheet_name="first")
        EXPECTED.T.to_excel(book, sheet_name="second")
    check("matrix", path, sheet="first")
    with pytest.raises(nd.DataError, match="'first', 'second'.*sheet="):
        nd.read_matrix(path)
    with pytest.raises(nd.DataError, match="damaged"):
        nd.read_matrix(file(path.read_bytes()[:500]))


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"\.\[excel\]"):
        nd.read_matrix(file(b"PK\x03\x04"))


PLAIN = X.astype(int).tolist()
NUMBERED = [[k + 1, *row] for k, row in enumerate(PLAIN)]


@pytest.mark.parametrize(
    "content, first",
    [
        (text(PLAIN, " "), 0),
        ("A title\n" + text(PLAIN, "\t"), 0),
        (text([["V1", "V2", "V3", "V4"], *PLAIN]), 0),
        (text([["", "V1", "V2", "V3", "V4"], *NUMBERED]), 1),
        (text([["V1", "V2", "V3", "V4"], *NUMBERED], " "), 1),
        (text([["id", "X1", "X2", "X3", "X4"], *NUMBERED]), 1),
        (text([["", 1, 2, 3, 4], *NUMBERED]), 1),
        (text([[0, 1, 2, 3, 4], *NUMBERED]), 1),
        (text([[1, 2, 3, 4], *NUMBERED], " "), 1),
        (text([[1, 2, 3, 4], *PLAIN]), 1),
        (text(NUMBERED), 1),
        (pd.DataFrame(X).to_csv(), 0),
        (pd.DataFrame(X, range(1, 5), range(1, 5)).iloc[:, ::-1].to_csv(), 1),
    ],
)
def test_a_matrix_with_any_kind_of_labels(content, first):
    network = nd.read_matrix(file(content))
    np.testing.assert_array_equal(network, X)
    assert network.actors.tolist() == list(range(first, first + 4))


def test_codes():
    content = "0 1 2 9\n3 0 10 0\n11 NA 0 4\n0 0 0 0"
    with pytest.raises(nd.DataError, match="code '2' in line 1 of the file, column 3.*ties="):
        nd.read_matrix(file(content))
    expected = [[0, 1, 1, np.nan], [0, 0, 10, 0], [11, np.nan, 0, 0], [0] * 4]
    np.testing.assert_array_equal(nd.read_matrix(file(content), ties=[1, 2], missing=9), expected)
    assert nd.read_matrix(file(content), ties=lambda v: v > 3).to_numpy()[1:3].tolist()[0][2] == 1
    assert nd.read_dyadic(file(content), missing=9).to_frame().iloc[2, 3] == 4
    marks = ",a,b,c\na,,x,\nb,,,x\nc,x,,"
    with pytest.raises(nd.DataError, match="blank='no tie'"):
        nd.read_matrix(file(marks), ties="x")
    assert nd.read_matrix(file(marks), ties="X", blank="no tie").to_numpy().sum() == 3


def test_who_did_not_answer_is_missing():
    silent = EXPECTED.copy()
    silent.loc["Zoë", ["Ann", "Bo Li", "Dan"]] = np.nan

    def same(network):
        np.testing.assert_array_equal(network.to_frame().loc[NAMES, NAMES], silent)

    def without(kind):
        return [row for row in TABLES[kind] if row[0] != "Zoë"]

    with pytest.warns(nd.DataWarning, match="no row.*'Zoë'"):
        same(nd.read_matrix(file(text(without("matrix")))))
    same(nd.read_edge_list(file(text(without("edge_list"))), respondents=["Ann", "Bo Li", "Dan"]))
    rows = without("nominations")
    same(nd.read_nominations(file(text(rows)), actors=NAMES))
    same(nd.read_nominations(file(text([*rows, ["Zoë", 1, 99, 99]])), missing=99))
    with pytest.warns(nd.DataWarning, match="'Zoë' named nobody"):
        same(nd.read_nominations(file(text([*rows, ["Zoë", 1, "", ""]]))))
    for answer, options in (("none", {}), ("", {"blank": "no tie"})):
        network = nd.read_nominations(file(text([*rows, ["Zoë", 1, answer, ""]])), **options)
        assert network.to_frame().loc["Zoë"].tolist() == [0] * 4


@pytest.mark.parametrize(
    "row, message",
    [
        (["Ann", "Zoë"], "Duplicate.*'Ann' -> 'Zoë'"),
        (["Dan", "Dan"], "self-nominations.*'Dan'"),
        (["Dan", "Eve"], "outside the roster.*'Eve'"),
    ],
)
def test_oddities_are_reported(row, message):
    with pytest.warns(nd.DataWarning, match=message):
        check("edge_list", file(text([*TABLES["edge_list"], row])), actors=NAMES)


def test_labels_are_never_merged_or_split_silently():
    with pytest.raises(nd.DataError, match=r"may or may not be the same.*'007', '7'"):
        nd.read_edge_list(file("007,8\n8,7\n"))
    assert nd.read_edge_list(file("007,8\n8,007\n")).actors.tolist() == ["007", "8"]
    with pytest.warns(nd.DataWarning, match="took '8.0' as 8"):
        assert nd.read_edge_list(file("7,8.0\n8,7.0\n")).actors.tolist() == [7, 8]
    with pytest.warns(nd.DataWarning, match="took '007' as 7"):
        assert nd.read_edge_list(file("007,8\n"), actors=[8, 7]).to_numpy()[1, 0] == 1
    with pytest.warns(nd.DataWarning, match="different actors"):
        network = nd.read_nominations(file("id,friend1\n007,7\n7,007\n"))
        assert network.to_numpy().tolist() == [[0, 1], [1, 0]]
        with pytest.raises(nd.DataError, match="'7.0'.*ambiguous"):
            nd.read_nominations(file("id,friend1\n007,7.0\n7,007\n"))


def test_waves_and_variables_are_matched_by_label():
    first = nd.read_matrix(file(text(TABLES["matrix"])))
    second = nd.read_edge_list(file(text(TABLES["edge_list"])))
    graph = nx.DiGraph([tuple(row) for row in TABLES["edge_list"][:0:-1]])
    panel = nd.Panel(
        {"x": [first, second, graph, second.to_igraph(), EXPECTED.iloc[::-1]]},
        covariates=nd.read_attributes(frame("attributes").iloc[::-1])
        | {"n": {n: len(n) for n in NAMES[::-1]}},
        dyadic={
            "w": nd.read_dyadic(file("to;from;km\nAnn;Dan;2,5"), "edge list", actors=NAMES[::-1])
        },
    )
    assert (np.array(panel.networks["x"]) == X).all() and panel.actors.tolist() == NAMES
    assert panel.covariates["height"][1] == 1.62 and panel.covariates["n"][1] == 5
    assert panel.dyadic["w"][0].to_numpy()[3, 0] == 2.5
    graph.remove_node("Dan")
    with pytest.raises(nd.DataError, match="no entry for actor 'Dan' in network 'x', wave 2"):
        nd.Panel({"x": [first, graph]})


def test_nodes_numbered_from_zero_go_by_label_too():
    ordered = nx.from_numpy_array(X, create_using=nx.DiGraph)
    scrambled = nx.DiGraph(list(ordered.edges)[::-1])
    panel = nd.Panel({"x": [scrambled, ordered]}, covariates={"v": pd.Series(range(4))})
    first, second = np.array(panel.networks["x"])
    assert (first == second).all() and panel.covariates["v"].tolist() == list(scrambled)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("way", ["networkx", "igraph", "frame", "edge_list"])
def test_there_and_back(way, directed):
    x = X.copy() if directed else np.maximum(X, X.T)
    x[0, 3] = x[3, 0] = np.nan
    x[1, 2] = x[2, 1] = 11
    network = nd.Network(x, directed, actors=NAMES, covariates={"age": [1, 2, np.nan, 4]})
    out = getattr(network, f"to_{way}")()
    back = (
        nd.read_edge_list(out, actors=NAMES, directed=directed)
        if way == "edge_list"
        else nd.Network(out)
    )
    np.testing.assert_array_equal(back, x)
    assert back.actors.tolist() == NAMES
    if way in ("networkx", "igraph"):
        assert back.directed == directed
        np.testing.assert_array_equal(back.covariates["age"], network.covariates["age"])


def test_weights_of_a_graph_are_not_dropped_silently():
    with pytest.warns(nd.DataWarning, match="weights.*ignored"):
        network = nd.Network(nx.karate_club_graph())
    assert not network.directed and network.to_numpy().sum() == 156 and "club" in network.covariates


def test_wide_and_long_attributes_agree():
    wide = nd.read_attributes(
        file("id,Drink_2,drink_1\n5,3,2\n4,99,1"), changing="drink", missing=99
    )
    long = nd.read_attributes(file("id,wave,drink\n5,W10,3\n5,W9,2\n4,W9,1"))
    bare = nd.read_attributes(file("2 3\n1 ."), names="drink", actor=False)
    for result in (wide, long, bare):
        np.testing.assert_array_equal(result["drink"], [[2, 3], [1, np.nan]])
    assert wide["drink"].index.tolist() == long["drink"].index.tolist() == [5, 4]


def test_waves_share_their_actors():
    long = nd.read_edge_list(file("ego,alter,wave\na,b,2\nb,c,1\nc,a,2"))
    apart = nd.read_edge_list([file("ego,alter\nb,c"), file("ego,alter\na,b\nc,a")])
    siena = nd.read_edge_list(file("1 2 1 2\n2 3 1 1\n3 1 1 2"))
    expected = [[[0, 0, 0], [0, 0, 1], [0, 0, 0]], [[0, 1, 0], [0, 0, 0], [1, 0, 0]]]
    assert (
        np.array(long).tolist() == np.array(apart).tolist() == np.array(siena).tolist() == expected
    )


@pytest.mark.parametrize(
    "kind, content, message",
    [
        ("matrix", "", "is empty"),
        ("matrix", "0 1 0\n1 0\n0 0 0", "2 cells in line 2"),
        ("matrix", "0 1 0\n1 0 0", "not square"),
        ("matrix", b"\x00\x01\xff" * 3, "text"),
        ("edge_list", 'from,to\na,"b\nb,a', "Line 2.*quote"),
        ("edge_list", "x,y\na,b\nb,a", "header=True or header=False"),
        ("edge_list", "1,2,1\n1,2,0", "duplicate pairs with different values"),
        ("edge_list", "from,to\nAnn,Li,Bo\nBo,Ann", "more cells in line 2"),
        ("nominations", "id,age,best\n1,2,2\n2,1,1", "friends="),
        ("nominations", "id,f1\n1,2\n2,1\n1,3\n3,1", "duplicate rows.*different answers"),
        ("attributes", "id;pay\n1;1.234\n2;5", "'1.234' in line 2.*ambiguous.*decimal="),
        ("attributes", "id,age\n1,12\n2,12\n3,refused", "'refused'.*line 4.*missing="),
        ("attributes", "code,age\n7,12\n5,12", "actor=0"),
        ("attributes", "id,wave,z\n1,post,1\n1,pre,2", "waves="),
        ("presence", "1 3\n2 1.5", "line 2.*ascending"),
        ("pajek", "*Vertices 2\n*Arcs\n1 3", "Line 3.*vertices are 1 to 2"),
        ("pajek", "*Vertices 4 2\n*Edges\n1 2", "same mode"),
        ("pajek", "*Vertices 3\n1 a", "cut short"),
    ],
)
def test_what_is_ambiguous_or_broken_names_its_cause(kind, content, message):
    with pytest.raises(nd.DataError, match=message):
        getattr(nd, f"read_{kind}")(file(content))


PAJEK = '% a comment\n*Network n\n*VERTICES 4\n1 Ann 0.1 0.2\n2 "Bo Li"\n3 Zoë\n4 "Dan" ic Red\n'


@pytest.mark.parametrize(
    "ties",
    [
        "*Edges\n1 2\n*Arcs\n1 3 1\n3 4 1.0 c Blue\n4 2",
        "*Arcslist\n1 2 3\n2 1\n3 4\n4 2",
        "*Matrix\n" + text(PLAIN, " "),
    ],
)
def test_pajek(ties):
    check("pajek", file(PAJEK + ties))


def test_real_files(real_data):
    s50 = nd.datasets.s50()
    panel = nd.Panel({"x": [nd.read_pajek(DATA / f"s50/s50_d{k}.net") for k in (1, 2, 3)]})
    np.testing.assert_array_equal(panel.networks["x"], s50.networks["friendship"])
    alcohol = nd.read_attributes(DATA / "s50/s50-alcohol.dat", names="alcohol")["alcohol"]
    np.testing.assert_array_equal(alcohol, s50.covariates["alcohol"])
    wave = nd.read_matrix(DATA / "van_de_bunt/VRND32T2.DAT", ties=[1, 2, 3], missing=[6, 9])
    np.testing.assert_array_equal(wave, nd.datasets.van_de_bunt().wave(1))
    spells = nd.read_presence(DATA / "van_de_bunt/vtextexoreal.dat")
    assert [(1, 1.5), (2.8, 3)] in spells
    assert nd.datasets.van_de_bunt().replace(presence=spells).presence[0] == ((1.7, 3),)


def test_memory_grows_with_the_rows():
    def peak(rows):
        content = file("from,to\n" + "".join(f"p{k},p{k + 1}\n" for k in range(rows)))
        tracemalloc.start()
        assert nd.read_edge_list(content).adjacency.ties.size == rows
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(10_000) < 13 * peak(1000)


SAMPLES = {kind: text(rows) for kind, rows in TABLES.items()} | {
    "pajek": PAJEK + "*Arcs\n1 2 1\n*Edgeslist\n3 4\n",
    "presence": "1 3\n1.5 2 2.5 3\n",
    "dyadic": "0;1,5\n2;0\n",
}
PIECES = [*',;\t "\n\r*#.-019e²', "NA", "\n\n", "wave", "id", "9" * 30, "*Matrix\n", ""]


@pytest.mark.sample(2)
@settings(max_examples=150)
@pytest.mark.parametrize("kind", SAMPLES)
@given(
    st.lists(
        st.tuples(st.integers(0, 120), st.integers(0, 12), st.sampled_from(PIECES)), max_size=5
    )
)
def test_a_damaged_file_gives_a_result_or_a_data_error(kind, edits):
    content = SAMPLES[kind]
    for start, length, piece in edits:
        content = content[:start] + piece + content[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nd.DataWarning)
        try:
            assert getattr(nd, f"read_{kind}")(file(content)) is not None
        except nd.DataError as error:
            assert len(str(error)) > 15
