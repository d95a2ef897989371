"""Readers find the right columns and codes, show what they inferred, and warn of any doubt."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import netdyn as nd
from netdyn import effects as ef

PUPILS = ["p1", "p2", "p3", "p4"]
FIRST = {("p1", "p2"), ("p2", "p3"), ("p4", "p1")}


def file(text):
    """Lines are separated by a slash between spaces."""
    return io.BytesIO(text.replace(" / ", "\n").encode())


def ties(network):
    return {(i, j) for i, j, value in network.to_edge_list().to_numpy() if value == 1}


def doubt(pattern):
    return pytest.warns(nd.DataWarning, match=pattern)


# The column of labels


@pytest.mark.parametrize(
    "text, actors",
    [
        ("sex,kid,age / f,p3,13 / m,p1,11 / f,p4,14 / m,p2,12", PUPILS),
        ("sex,x,age / f,103,13 / m,101,11 / f,104,14 / m,102,12", [101, 102, 103, 104]),
        ("x,age / 103,13 / 101,11 / 104,14 / 102,12", [101, 102, 103, 104]),
        ("sex,ChildNr,age / f,3,13 / m,1,11 / f,4,14 / m,2,12", [1, 2, 3, 4]),
        ("name,x,age / Cem,p3,13 / Ada,p1,11 / Dan,p4,14 / Bo,p2,12", PUPILS),
        (",x,age / 1,p3,13 / 2,p1,11 / 3,p4,14 / 4,p2,12", PUPILS),
    ],
)
def test_the_roster_shows_which_column_has_the_labels(text, actors):
    assert nd.read_attributes(file(text), actors=actors)["age"].tolist() == [11, 12, 13, 14]


@pytest.mark.parametrize(
    "text, actors, argument",
    [
        ("sex,pupil_code,age / f,p3,13 / m,p1,11 / f,p4,14 / m,p2,12", None, "'pupil_code'"),
        ("sex,x,age / f,103,13 / m,101,11 / f,104,14 / m,102,12", None, "'x'"),
        ("sex,x,age / f,3,13 / m,1,11 / f,4,14 / m,2,12", [1, 2, 3, 4], "'x'"),
        (",x,age / 1,3,13 / 2,1,11 / 3,4,14 / 4,2,12", [1, 2, 3, 4], "'x'"),
        ("id,pupil,age / 1,3,13 / 2,1,11 / 3,4,14 / 4,2,12", None, "'pupil'"),
    ],
)
def test_a_column_that_may_hold_labels_is_named(text, actors, argument):
    with doubt(f"Settle it with actor={argument} or actor="):
        nd.read_attributes(file(text), actors=actors)
    settled = nd.read_attributes(file(text), actors=actors, actor=argument.strip("'"))
    assert settled["age"].sort_index().tolist() == [11, 12, 13, 14]


def test_a_data_frames_whole_number_index_may_be_the_labels():
    frame = pd.DataFrame({"age": [13.5, 11.5, 12.5]}, [103, 101, 102])
    assert nd.read_attributes(frame, actors=[101, 102, 103])["age"].tolist() == [11.5, 12.5, 13.5]
    with doubt("actor='row names'"):
        nd.read_attributes(frame)
    assert nd.read_attributes(frame, actor="row names")["age"][101] == 11.5
    filtered = frame.set_axis([0, 2, 5])
    assert nd.read_attributes(filtered, actors=PUPILS[:3])["age"].tolist() == [13.5, 11.5, 12.5]


def test_a_table_of_covariates_with_its_labels_in_a_column_is_reported():
    frame = pd.DataFrame({"kid": PUPILS[::-1], "age": [14, 13, 12, 11]})
    with doubt(r"set_index\('kid'\)"):
        nd.Network(np.eye(4, k=1), actors=PUPILS, covariates=frame)


def test_a_variable_named_like_a_code_is_no_label():
    text = "sex,area_code / f,2 / m,1 / f,2 / m,1"
    found = nd.read_attributes(file(text), actors=[1, 2, 3, 4])
    assert found["area_code"].tolist() == [2, 1, 2, 1]


# Edge lists


@pytest.mark.parametrize(
    "name, cells, argument",
    [
        ("k", "AABB", "group='k'"),
        ("type", "FEFF", "group='type'"),
        ("Type", ["Undirected"] * 4, "directed=False"),
    ],
)
def test_a_column_beside_the_values_may_change_the_meaning_too(name, cells, argument):
    text = f"ego,alter,weight,{name} / " + "1,2,1,{} / 2,3,1,{} / 1,3,1,{} / 3,4,1,{}".format(
        *cells
    )
    with doubt(argument):
        nd.read_edge_list(file(text))


@pytest.mark.parametrize(
    "header",
    [
        "alter_id,ego_id",
        "ToNode,FromNode",
        "id alter,id ego",
        "dst,src",
        "target_user,source_user",
        "friend_name,student",
    ],
)
def test_a_receiver_before_the_sender_is_not_read_in_reverse(header):
    text = f"{header} / 2,1 / 3,2 / 1,4"
    assert ties(nd.read_edge_list(file(text))) == {(1, 2), (2, 3), (4, 1)}


def test_the_two_ends_are_of_the_same_kind():
    text = "ego_name,ego_id,alter_id / Ada,p1,p2 / Bo,p2,p3 / Dan,p4,p1"
    assert ties(nd.read_edge_list(file(text))) == FIRST
    with doubt("'b' may name actors too.*sender= and receiver="):
        nd.read_edge_list(file("row,a,b,weight / 7,1,2,1 / 8,2,3,1 / 9,3,1,1"))


@pytest.mark.parametrize("yes, no", [("1", "0"), ("yes", "no"), ("1", ""), ("1", "-1")])
def test_an_unread_column_of_values_is_named(yes, no):
    text = f"who,whom,likes / p1,p2,{yes} / p1,p3,{no} / p2,p3,{yes} / p4,p1,{yes}"
    with doubt("value='likes'.*ignore='likes'"):
        nd.read_edge_list(file(text), sender="who", receiver="whom")
    assert ties(nd.read_edge_list(file(text), value="likes", ties=yes)) == FIRST
    assert len(ties(nd.read_edge_list(file(text), ignore="likes"))) == 4


def test_columns_that_cannot_change_the_ties_get_no_warning():
    text = "ego,alter,ego_sex,remark,school / p1,p2,f,a,S / p2,p3,m,b,S / p4,p1,f,c,S"
    assert ties(nd.read_edge_list(file(text))) == FIRST


def test_the_column_of_values_is_not_picked_in_silence():
    with doubt("read from column 'age'.*'km'.*value="):
        nd.read_dyadic(file("ego,alter,age,km / a,b,12,3 / b,a,13,3"), "edge list")


# Waves and friends


@pytest.mark.parametrize("name, values", [("year", (7, 7, 8, 8)), ("time", (61, 45, 80, 52))])
def test_a_column_in_which_nobody_recurs_is_not_the_wave(name, values):
    text = f"id,{name},f1 / " + "p1,{},p2 / p2,{},p3 / p3,{},none / p4,{},p1".format(*values)
    with doubt(f"wave='{name}' or wave=False"):
        assert ties(nd.read_nominations(file(text))) == FIRST
    assert ties(nd.read_nominations(file(text), wave=False)) == FIRST


def test_a_year_is_the_wave_if_the_same_actors_recur():
    waves = nd.read_nominations(file("id,year,f1 / a,2020,b / b,2020,a / a,2019,0 / b,2019,a"))
    assert list(map(ties, waves)) == [{("b", "a")}, {("a", "b"), ("b", "a")}]
    with doubt("not read as the wave"):
        text = "ego,alter,year / p1,p2,7 / p2,p3,7 / p4,p1,8"
        assert ties(nd.read_edge_list(file(text))) == FIRST


@pytest.mark.parametrize(
    "text, problem",
    [
        ("id,best_friend,smoke1,smoke2 / 1,2,2,3 / 2,3,1,3 / 3,1,1,2", "'best_friend' may name"),
        ("id,bestfriend,friend1,friend2 / a,b,c, / b,c,a, / c,a,b,", "'bestfriend' may name"),
        ("id,friend_w1,friend_w2 / a,b,c / b,c,a / c,a,b", "several waves"),
        ("id,q_1_1,q_1_2,q_2_1,q_2_2 / a,b,,c, / b,c,,a, / c,a,,b,", "several waves"),
    ],
)
def test_doubtful_columns_of_friends_are_named(text, problem):
    with doubt(f"{problem}.*friends="):
        nd.read_nominations(file(text))


def test_the_respondent_is_named_as_the_friends_are():
    text = "name,kid,f1,f2 / Ada,p1,p2, / Bo,p2,p3, / Cem,p3,0, / Dan,p4,p1,"
    assert ties(nd.read_nominations(file(text))) == FIRST
    with doubt("'kid' too.*respondent="):
        nd.read_nominations(file("row,kid,f1,f2 / 1,2,3, / 2,3,1, / 3,1,2,"))


# Classes

CLASSES = "classroom,ego,alter / A,1,2 / A,2,3 / A,3,1 / B,1,3 / B,2,1 / B,4,2"


def test_classes_whose_ids_restart_stay_apart():
    with doubt("group='classroom'"):
        nd.read_edge_list(file(CLASSES))
    classes = nd.read_edge_list(file(CLASSES), group="classroom")
    assert {name: ties(network) for name, network in classes.items()} == {
        "A": {(1, 2), (2, 3), (3, 1)},
        "B": {(1, 3), (2, 1), (4, 2)},
    }
    rosters = {"A": [3, 2, 1], "B": range(1, 6)}
    classes = nd.read_edge_list(file(CLASSES), group="classroom", actors=rosters)
    assert [network.actors.tolist() for network in classes.values()] == [[3, 2, 1], [1, 2, 3, 4, 5]]
    with pytest.raises(nd.DataError, match="actors has no group 'B'"):
        nd.read_edge_list(file(CLASSES), group="classroom", actors={"A": [1, 2, 3]})


@pytest.mark.parametrize("reader", [nd.read_nominations, nd.read_attributes])
def test_repeated_ids_name_the_column_that_tells_them_apart(reader):
    with pytest.raises(nd.DataError, match="'k' tells them apart.*group="):
        reader(file("id,k,f1,f2 / 1,A,2,0 / 2,A,1,0 / 1,B,0,2 / 2,B,0,1"))


def test_groups_by_several_columns_and_with_other_waves():
    text = "school,class,wave,ego,alter / 1,a,1,x,y / 1,a,2,y,x / 2,a,1,x,z"
    with doubt(r"group \(2, 'a'\) lacks the waves '2'"):
        classes = nd.read_edge_list(file(text), group=["school", "class"])
    assert {name: len(waves) for name, waves in classes.items()} == {(1, "a"): 2, (2, "a"): 1}
    with pytest.raises(nd.DataError, match="no group in line 3"):
        nd.read_edge_list(file("k,ego,alter / A,1,2 / ,2,1"), group="k")


def test_a_survey_of_classes_becomes_the_panels_that_it_was_made_from(classroom):
    x, effort = np.array(classroom.networks["friendship"]), classroom.behaviors["effort"]
    members = {"7a": np.arange(18), "7b": np.arange(18, 32)}
    survey, pupils, distances, expected = [], [], [], []
    for name, own in members.items():
        waves = x[:, own][:, :, own]
        expected.append(nd.Panel({"friendship": waves}, behaviors={"effort": effort[own]}))
        distances.append((name, 1, 2, own.size))
        for i, actor in enumerate(own):
            pupils.append((name, i + 1, actor % 3, *effort[actor]))
            for wave in range(3):
                friends = ";".join(map(str, np.flatnonzero(waves[wave, i]) + 1))
                survey.append((name, wave + 1, i + 1, friends or "none"))
    classes = nd.read_nominations(
        pd.DataFrame(survey, columns=["class", "wave", "id", "friends"]), group="class"
    )
    columns = ["class", "id", "track", "effort1", "effort2", "effort3"]
    attributes = nd.read_attributes(
        pd.DataFrame(pupils[::-1], columns=columns), group="class", changing="effort"
    )
    km = nd.read_dyadic(
        pd.DataFrame(distances, columns=["class", "ego", "alter", "km"]),
        "edge list",
        group="class",
        actors={name: waves[0].actors for name, waves in classes.items()},
    )
    panels = classes.panels("friendship", attributes, behaviors="effort", dyadic={"km": km})
    for panel, wanted, own in zip(panels, expected, members.values(), strict=True):
        np.testing.assert_array_equal(panel.networks["friendship"], wanted.networks["friendship"])
        np.testing.assert_array_equal(panel.behaviors["effort"], wanted.behaviors["effort"])
        np.testing.assert_array_equal(panel.covariates["track"], own % 3)
        assert panel.dyadic["km"][0].to_numpy()[0, 1] == own.size
    model = nd.SAOM([ef.Density(), ef.Reciprocity()])
    assert len(model.parameters(classes.panels("friendship", attributes))) == 2 * 2 + 2


def test_attributes_of_a_whole_school_are_divided_among_its_classes():
    text = "k,wave,ego,alter / A,1,a,b / A,2,b,a / B,1,c,d / B,2,d,c"
    ages = nd.read_attributes(file("id,age / d,4 / c,3 / b,2 / a,1"))
    panels = nd.read_edge_list(file(text), group="k").panels("x", ages)
    assert [panel.covariates["age"].tolist() for panel in panels] == [[1, 2], [3, 4]]
    restarting = nd.read_edge_list(file(text.replace("c", "a")), group="k")
    with pytest.raises(nd.DataError, match="ids restart.*group="):
        restarting.panels("x", ages)


# Codes


@pytest.mark.parametrize("n", [11, 12, 15])
def test_ranks_that_reach_10_are_not_structural(n):
    ranks = np.array([np.roll(np.arange(n), k) for k in range(n)])
    with doubt("structural=True or structural=False"):
        network = nd.read_matrix(ranks, ties=[1, 2, 3])
    np.testing.assert_array_equal(network, (ranks >= 1) & (ranks <= 3))
    assert nd.read_matrix(ranks, ties=[1, 2, 3], structural=True).to_numpy()[0, 10] == 10
    assert nd.read_matrix(ranks, ties=[1, 2, 3], structural=False).to_numpy()[0, 10] == 0


@pytest.mark.parametrize("meaning", [[1, 2], lambda value: value > 0])
def test_a_code_far_from_the_scale_is_reported(meaning):
    text = "0 1 2 / 99 0 3 / 1 1 0"
    with doubt("99.*missing="):
        nd.read_matrix(file(text), ties=meaning)
    assert np.isnan(nd.read_matrix(file(text), ties=meaning, missing=99).to_numpy()[1, 0])
    assert not np.isnan(nd.read_matrix(file(text), ties=meaning, missing=[])).any()


@pytest.mark.parametrize("code", [99, -9])
def test_an_attribute_far_from_its_scale_is_reported(code):
    text = f"id,smoking,kg / a,1,99 / b,{code},80 / c,3,60"
    with doubt(f"{code} in column 'smoking'.*missing="):
        nd.read_attributes(file(text))
    assert nd.read_attributes(file(text), missing=[])["smoking"]["b"] == code


def test_other_signs_of_a_lost_code_are_reported():
    with doubt("99 in the receivers.*missing="):
        nd.read_edge_list(file("ego,alter / 1,2 / 2,99 / 3,1"))
    with doubt("'Refused' was read as a category.*missing="):
        nd.read_attributes(file("id,sex / a,f / b,Refused"))
    with pytest.raises(nd.DataError, match="not a function"):
        nd.read_attributes(file("id,x / a,1 / b,-9"), missing=lambda value: value < 0)


def test_a_column_named_rank_has_no_structural_values():
    assert (
        nd.read_edge_list(file("ego,alter,rank / a,b,11 / b,a,1"), ties=1).adjacency.ties.size == 1
    )


def test_a_survey_table_is_not_taken_for_an_edge_list():
    with doubt("'friend2'.*read_nominations"):
        nd.read_edge_list(file("id,friend1,friend2 / 1,2,3 / 2,1,3 / 3,1,2"))


def test_missing_codes_go_by_column_or_stem():
    text = "id,age,smoke1,smoke2 / a,9,1,9 / b,99,9,2"
    found = nd.read_attributes(file(text), changing="smoke", missing={"smoke": 9, "age": [99]})
    np.testing.assert_array_equal(found["age"], [9, np.nan])
    np.testing.assert_array_equal(found["smoke"], [[1, np.nan], [np.nan, 2]])
    with pytest.raises(nd.DataError, match="'aeg', for missing=.*'age'"):
        nd.read_attributes(file(text), missing={"aeg": 9})
    edges = nd.read_edge_list(file("ego,alter,tie / 1,9,1 / 9,1,9"), missing={"tie": 9})
    np.testing.assert_array_equal(edges, [[0, 1], [np.nan, 0]])


REFUSED = [[0, 1, 0], [np.nan, 0, np.nan], [1, 0, 0]]


@pytest.mark.parametrize(
    "code, missing",
    [("99", 99), ("99", {99}), ("-9", range(-9, 0)), ("Refused", None), ("NA", "NA")],
)
def test_a_refusal_is_not_no_tie(code, missing):
    survey = file(f"id,f1,f2 / 1,2,NA / 2,{code}, / 3,1,")
    np.testing.assert_array_equal(
        nd.read_nominations(survey, missing=missing, blank="no tie"), REFUSED
    )
    edges = file(f"ego,alter / 1,2 / 2,{code} / 3,1")
    np.testing.assert_array_equal(nd.read_edge_list(edges, missing=missing), REFUSED)


@pytest.mark.parametrize("declared", [[99], [{"lo": 90, "hi": 99}]])
def test_codes_that_spss_declares_are_refusals(tmp_path, declared):
    import pyreadstat

    def saved(**columns):
        frame = pd.DataFrame(columns, dtype=float)
        pyreadstat.write_sav(frame, path, missing_ranges=dict.fromkeys(list(frame)[1:], declared))
        return path

    path = tmp_path / "data.sav"
    saved(id=[1, 2, 3], f1=[2, 99, 1], f2=[np.nan, 99, 0])
    np.testing.assert_array_equal(nd.read_nominations(path, blank="no tie"), REFUSED)
    np.testing.assert_array_equal(nd.read_attributes(path)["f1"], [2, np.nan, 1])
    np.testing.assert_array_equal(
        nd.read_edge_list(saved(ego=[1, 2, 3], alter=[2, 99, 1])), REFUSED
    )
    saved(id=[1, 2, 3], f1=[2, 3, 1], f2=[99, 1, 2])
    with doubt("1 named friends.*99.*missing=.*nobody="):
        assert np.isnan(nd.read_nominations(path).to_numpy()[0, 2])
    assert nd.read_nominations(path, nobody=99).to_numpy()[0].tolist() == [0, 1, 0]


def test_statas_lettered_codes_are_refusals(tmp_path):
    frame = pd.DataFrame({"id": [1, 2, 3], "f1": [2, 77, 1]}, dtype=np.int8)
    frame.to_stata(path := tmp_path / "data.dta", write_index=False, version=118)
    # In a column of bytes, Stata stores .a as 102.
    path.write_bytes(path.read_bytes().replace(bytes([2, 77, 3]), bytes([2, 102, 3])))
    np.testing.assert_array_equal(nd.read_nominations(path, blank="no tie"), REFUSED)


# Numbers


def test_a_square_of_numbers_may_or_may_not_have_labels():
    places = np.array([0, 3, 7, 12, 20, 31])
    distances = np.abs(places[:, None] - places)
    text = " / ".join(" ".join(map(str, row)) for row in distances)
    with doubt("read as values.*header=True or header=False"):
        np.testing.assert_array_equal(nd.read_dyadic(file(text)).to_frame(), distances)
    for options in ({"header": False}, {"actors": range(6)}):
        np.testing.assert_array_equal(nd.read_dyadic(file(text), **options).to_frame(), distances)
    with doubt("read as values"):
        gaps = file(" / ".join(" ".join(str(km or "NA") for km in row) for row in distances))
        np.testing.assert_array_equal(nd.read_dyadic(gaps).to_frame(), distances)
    assert nd.read_dyadic(file(text), header=True).actors.tolist() == [3, 7, 12, 20, 31]


def test_a_labelled_matrix_that_lacks_one_of_the_roster_keeps_its_labels():
    with doubt("no row or no column for 4"):
        network = nd.read_matrix(
            file(",1,2,3 / 1,,2,0 / 2,0,,1 / 3,2,0,"), ties=2, actors=[1, 2, 3, 4]
        )
    assert ties(network) == {(1, 2), (3, 1)}


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_a_decimal_comma_applies_only_to_text(options):
    frame = pd.DataFrame({"id": PUPILS[:3], "a": ["1,5", "1,250", "1.125"], "b": [1.125, 2.5, 3]})
    found = nd.read_attributes(frame, **options)
    assert found["a"].tolist() == [1.5, 1.25, 1125] and found["b"].tolist() == [1.125, 2.5, 3]


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_text_in_either_byte_order(encoding):
    content = "from,to\np1,p2\np2,p3\np4,p1\n".encode(encoding)
    assert ties(nd.read_edge_list(io.BytesIO(content))) == FIRST


# What was inferred


def test_every_result_shows_what_was_inferred():
    network = nd.read_edge_list(file("alter;ego / p2;p1 / p3;p2"))
    assert network.notes == ("separator=';'", "header=True", "sender='ego'", "receiver='alter'")
    assert repr(network).endswith(f"2 ties; inferred: {', '.join(network.notes)}>")
    assert pickle.loads(pickle.dumps(network)).notes == network.notes
    assert network.replace().notes == () and "_notes" not in network._arguments()
    told = {"separator": ";", "header": True, "sender": "ego", "receiver": "alter"}
    assert nd.read_edge_list(file("alter;ego / p2;p1"), **told).notes == ()
    for result, shown in [
        (nd.read_attributes(file("id;x / a;1,5 / b;2")), "decimal=',', actor='id'"),
        (nd.read_nominations(file("id,wave,f1 / a,1,b / b,1,a")), "friends=['f1'], wave='wave'"),
        (nd.read_matrix(file("A title / 0 2 / 3 0"), ties=2), "no tie for the codes 3"),
        (nd.read_dyadic(file("0 2 / 3 0")), "header=False"),
        (nd.read_presence(file("1 2 / 1 3")), "separator=' '"),
        (nd.read_edge_list(file(CLASSES), group=0), "sender='ego'"),
    ]:
        assert shown in repr(result)
