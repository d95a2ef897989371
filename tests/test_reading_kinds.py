"""Reading two-mode networks, ordered ties and several relations."""

import io
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netdyn as nd

INPUTS = Path(__file__).parent / "inputs"
ACTORS, CLUBS = ["Ada", "Ben", "Cem"], ["art", "band", "chess", "drama"]
MATRIX = [[1, 0, 1, 0], [0, 1, 0, 0], [0, 1, 1, 1]]
FRAME = pd.DataFrame(MATRIX, ACTORS, CLUBS)
BODY = "1 0 1 0 / 0 1 0 0 / 0 1 1 1"
NAMED = "Ada 1 0 1 0 / Ben 0 1 0 0 / Cem 0 1 1 1"
PAIRS = "Ada art / Ada chess / Ben band / Cem band / Cem chess / Cem drama"
VERTICES = "*Vertices 7 3 / " + " / ".join(f'{k} "{v}"' for k, v in enumerate(ACTORS + CLUBS, 1))


def file(text):
    return io.StringIO(text.replace(" / ", "\n") + "\n")


def assert_is(result, actors=ACTORS, nodes=CLUBS):
    assert (list(result.actors), list(result.nodes)) == (list(actors), list(nodes))
    np.testing.assert_array_equal(result.to_frame(), MATRIX)


@pytest.mark.parametrize("options", [{}, {"ties": [1]}])
@pytest.mark.parametrize(
    ("text", "actors", "nodes"),
    [
        (BODY, range(3), range(4)),
        (NAMED, ACTORS, range(4)),
        ("art band chess drama / " + BODY, range(3), CLUBS),
        ("art band chess drama / " + NAMED, ACTORS, CLUBS),
        ("who art band chess drama / " + NAMED, ACTORS, CLUBS),
        ("1 2 3 4 / " + NAMED, ACTORS, range(1, 5)),
        (",1,2,3,4 / 1,1,0,1,0 / 2,0,1,0,0 / 3,0,1,1,1", range(1, 4), range(1, 5)),
        ("id,1,2,3,4 / 1,1,0,1,0 / 2,0,1,0,0 / 3,0,1,1,1", range(1, 4), range(1, 5)),
        ("id,1,2,3,4 / 1,1.0,0,1,0 / 2,0.0,1,0,0 / 3,0,1,1,1", range(1, 4), range(1, 5)),
        (FRAME.to_csv(sep=";"), ACTORS, CLUBS),
    ],
)
def test_matrices(text, actors, nodes, options):
    assert_is(nd.read_matrix(file(text), two_mode=True, **options), actors, nodes)


def test_a_matrix_is_matched_to_the_rosters():
    assert_is(nd.read_matrix(FRAME.iloc[::-1, ::-1], actors=ACTORS, nodes=CLUBS))
    assert_is(nd.read_matrix(pd.DataFrame(MATRIX, ACTORS), nodes=CLUBS))
    marks = FRAME.replace({1: "x", 0: ""}).to_csv()
    assert_is(nd.read_matrix(file(marks), two_mode=True, ties="x", blank="no tie"))
    with pytest.warns(nd.DataWarning, match="'golf'.*missing"):
        wider = nd.read_matrix(FRAME, nodes=[*CLUBS, "golf"])
    assert wider.to_frame()["golf"].isna().all()
    with pytest.raises(nd.DataError, match="two_mode=True"):
        nd.read_matrix(FRAME.T)


def test_a_square_matrix_keeps_its_diagonal():
    text = "1 0 1 / 0 1 0 / 0 9 1"
    expected = [[1, 0, 1], [0, 1, 0], [0, np.nan, 1]]
    for source in (text, "dl nr=3 nc=3 / data: / " + text):
        result = nd.read_matrix(file(source), two_mode=True, missing=9)
        np.testing.assert_array_equal(result.to_frame(), expected)


@pytest.mark.parametrize("header", ["", "person club / ", "name style / ", "source target / "])
def test_affiliations(header):
    assert_is(nd.read_edge_list(file(header + PAIRS), two_mode=True))


def test_affiliations_with_the_same_numbers_in_both_modes():
    text = "team,id,wave / 1,1,1 / 3,2,1 / ,3,1 / 2,2,2 / refused,1,2"
    first, second = nd.read_edge_list(file(text), two_mode=True)
    np.testing.assert_array_equal(first.to_frame(), [[1, 0, 0], [0, 0, 1], [0, 0, 0]])
    np.testing.assert_array_equal(second.to_frame(), [[np.nan] * 3, [0, 1, 0], [0, 0, 0]])
    assert nd.Panel({"teams": [first, second]}).kind("teams") == "two-mode"


def test_groups_have_their_own_second_modes():
    rows = [f"{g},{k},{club},{w}" for g, k, club in ("a1x", "a2y", "b1x", "b2x") for w in (1, 2)]
    text = " / ".join(["class,pupil,club,wave", *rows])
    panels = nd.read_edge_list(file(text), two_mode=True, group="class").panels("clubs")
    assert [np.shape(panel.networks["clubs"]) for panel in panels] == [(2, 2, 2), (2, 2, 1)]


def test_a_covariate_of_actor_and_node():
    fees = FRAME * 2.5 + 0.25
    np.testing.assert_array_equal(nd.read_dyadic(fees, two_mode=True).to_frame(), fees)
    long = fees.stack().rename_axis(["pupil", "club"]).reset_index(name="fee")
    read = nd.read_dyadic(long, "edge list", two_mode=True)
    panel = nd.Panel({"clubs": nd.TwoMode([FRAME, FRAME], dyadic={"fee": read})})
    np.testing.assert_array_equal(panel.second_modes[0].dyadic["fee"], [fees])


LABELS = "row labels: / Ada Ben Cem / column labels: / art band chess drama"


@pytest.mark.parametrize(
    "text",
    [
        VERTICES + " / *Edges / 1 4 / 6 1 / 2 5 / 3 5 / 3 6 / 3 7",
        VERTICES + " / *Arcslist / 1 4 6 / 2 5 / *Edgeslist / 3 5 6 7",
        VERTICES + " / *Matrix / " + BODY,
        f"dl nr=3, nc=4 / {LABELS} / data: / {BODY}",
        f"dl nr=3, nc=4 / labels embedded / data: / art band chess drama / {NAMED}",
        f"dl nr=3 nc=4 format=nodelist2 / {LABELS} / data: / 1 1 3 / 2 2 / 3 2 3 4",
        f"dl nr=3 nc=4 format=edgelist2 / {LABELS} / labels embedded / data: / {PAIRS}",
    ],
)
def test_files_that_declare_two_modes(text):
    assert_is(nd.read_graph(file(text)))


def test_a_pajek_project_with_two_modes():
    text = (
        '*Network n / *Vertices 4 2 / 1 "a" / 2 "b" [1] / 3 "a" / 4 "c" [2] / *Edges / 1 3 / 2 3 / '
        "*Vector size / *Vertices 4 / 1 / 2 / 30 / 40"
    )
    with pytest.warns(nd.DataWarning, match="time intervals"):
        first, second = nd.read_pajek(file(text))
    np.testing.assert_array_equal(first.to_frame(), [[1, np.nan], [1, np.nan]])
    np.testing.assert_array_equal(second.to_frame(), [[1, 0], [np.nan, np.nan]])
    assert first.covariates["size"].to_dict() == {"a": 1, "b": 2}
    assert first.node_covariates["size"].to_dict() == {"a": 30, "c": 40}


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, nx.write_gexf])
def test_bipartite_graph_files(write, tmp_path):
    graph = nx.davis_southern_women_graph()
    women, events = graph.graph.pop("top"), graph.graph.pop("bottom")
    write(graph, path := tmp_path / "davis")
    expected = nx.bipartite.biadjacency_matrix(graph, women, events).toarray()
    np.testing.assert_array_equal(nd.read_graph(path, two_mode=True).to_frame(), expected)
    assert nd.read_graph(path).n_actors == 32


def test_r_objects_with_two_modes():
    for name in ("matrix", "sparse", "network", "igraph"):
        assert_is(nd.read_matrix(INPUTS / "clubs.RData", sheet=name, two_mode=True))
    for wave in nd.read_matrix(INPUTS / "clubs.RData", sheet="waves", two_mode=True):
        assert_is(wave)
    assert nd.read_graph(INPUTS / "two_mode.rds").nodes is not None


def test_ordered_ties():
    waves = [file("0 1 2 / 2 0 9 / 10 3 0"), file("0 2 2 / 1 0 1 / 0 0 0")]
    levels = {"friend": [1, 2], "best": 1}
    panel = nd.Panel(nd.read_matrix(waves, ties=levels, missing=9))
    friend, best = (np.array(panel.networks[name])[0] for name in levels)
    np.testing.assert_array_equal(friend, [[0, 1, 1], [1, 0, np.nan], [10, 0, 0]])
    np.testing.assert_array_equal(best, [[0, 1, 0], [0, 0, np.nan], [10, 0, 0]])
    ranks = file("from,to,value / a,b,1 / a,c,10")
    read = nd.read_edge_list(ranks, ties={"named": range(1, 13), "first": 1})
    assert [read[name].adjacency.values.tolist() for name in read] == [[1, 1], [1]]
    codebook = nd.read_matrix(file("0 1 / 2 0"), ties={1: "best", 2: "friend"})
    assert codebook.adjacency.ties.size == 2


def test_relations_by_name():
    text = (
        '*Vertices 3 / *Arcs :1 "advice" / 1 2 1 [1-2] / 2 3 1 [2] / *Edges :2 "kin" / 1 3 1 [1-2]'
    )
    read = nd.read_pajek(file(text), sheet=["advice", "kin"])
    panel = nd.Panel({"advice": read["advice"], "kin": nd.Undirected(read["kin"])})
    assert np.sum(panel.networks["advice"], axis=(1, 2)).tolist() == [1, 2]
    assert np.sum(panel.networks["kin"], axis=(1, 2)).tolist() == [2, 2]


def test_half_of_an_undirected_matrix():
    network = nd.read_matrix(file(",a,b,c / a,,, / b,1,, / c,0,NA,"), directed=False)
    np.testing.assert_array_equal(network, [[0, 1, 0], [1, 0, np.nan], [0, np.nan, 0]])
