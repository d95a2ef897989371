"""From a survey's export to a panel: absentees, labels, missing codes, and a file for each wave."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import netdyn as nd
from netdyn import effects as ef

nan = np.nan
LEVELS = ["never", "sometimes", "often"]
WAVES = [
    "id,sex,smoking,money\n11,Girl,never,2.5\n12,Boy,often,4\n13,Girl,No answer,1\n",
    "Smoking;ID;money;sex\nOften;14;1,5;Boy\nsometimes;11;3;Girl\nnever;13;;\n",
]
CODES = {"smoking": LEVELS, "sex": {"boy": 0, "girl": 1}}
SMOKING = [[1, 2], [3, nan], [nan, 1], [nan, 3]]
SHEET = """id,sex,age,smoking,friend1,friend2
11,f,13,1,12,13
12,m,14,2,11,
13,f,13,3,,
14,m,,,,
15,f,12,,11,
"""
EMPTY = np.zeros((3, 4, 4))


def files(*texts):
    return [io.StringIO(text) for text in texts]


def doubt(pattern):
    return pytest.warns(nd.DataWarning, match=pattern)


def missing_rows(network):
    frame = network.to_frame()
    return frame.index[frame.isna().any(axis=1)].tolist()


# Who took part


def test_other_answers_tell_absentees_from_those_without_friends():
    def read(**options):
        return missing_rows(nd.read_nominations(io.StringIO(SHEET), **options))

    with doubt(r"13, 14 named nobody.*answered=\['age', 'smoking'\]"):
        assert read() == [13, 14]
    with doubt(r", 14 left the other questions blank.*answered=\['age', 'smoking'\]"):
        assert read(blank="no tie") == []
    assert read(answered=["age", "smoking"]) == read(answered="age", blank="no tie") == [14]
    assert read(blank="no tie", answered=False) == [] and read(blank="missing") == [13, 14]
    with pytest.raises(nd.DataError, match="no columns 'height', for answered="):
        read(answered="height")
    coded = io.StringIO(SHEET.replace("14,m,,,", "14,m,-9,refused,"))
    assert missing_rows(nd.read_nominations(coded, answered=[2, 3], missing=-9)) == [14]


def test_a_skipped_or_optional_question_is_no_sign_of_absence():
    text = "id,age,remark,f1,f2\n1,13,,2,3\n2,,,1,\n3,,,,\n4,12,hello,1,\n5,12,,1,\n"
    assert missing_rows(nd.read_nominations(io.StringIO(text), blank="no tie")) == []


@pytest.mark.parametrize("word", ["absent", "Absent.", "(ill)", "not at school"])
def test_absent_in_place_of_a_friend_is_no_answer(word):
    sheet = io.StringIO(SHEET.replace("14,m,,,,", f"14,m,,,{word},"))
    assert missing_rows(nd.read_nominations(sheet, blank="no tie")) == [14]
    edges = io.StringIO(f"ego,alter\n1,2\n2,{word}\n")
    assert missing_rows(nd.read_edge_list(edges, actors=[1, 2, 3])) == [2]


def test_each_kind_of_warning_comes_once_and_names_the_waves():
    text = "id,wave,f1,f2\n1,1,2,77\n2,1,,\n1,2,,\n2,2,1,gone\n"
    with pytest.warns(nd.DataWarning) as caught:
        nd.read_nominations(io.StringIO(text))
    blank, outside = (str(one.message) for one in caught)
    assert "wave 1, 2 named nobody" in blank and "wave 2, 1 named nobody" in blank
    assert "wave 1: '77'" in outside and "wave 2: 'gone'" in outside and "missing=" in outside
    assert caught[0].filename == __file__


TIES = [("a", "b", 0), ("b", "c", 0), ("a", "b", 1), ("b", "a", 2), ("c", "a", 2)]
PEOPLE = {"id": list("abcacabc"), "wave": [1, 1, 1, 2, 2, 3, 3, 3]}


def from_events(**options):
    return nd.Panel.from_events(TIES, range(4), PEOPLE, **options)


def test_dated_ties_of_someone_who_did_not_answer_are_missing():
    with doubt("no ties: 'b' in wave 2. .*respondents='rows'"):
        zeros = np.asarray(from_events().networks["network"])
    assert_array_equal(from_events(respondents="all").networks["network"], zeros)
    zeros[1, 1] = [nan, 0, nan]
    for given in ("rows", [list("abc"), pd.Series(["a", "c"]), set("abc")]):
        panel = from_events(respondents=given)
        assert_array_equal(panel.networks["network"], zeros)
        assert panel.presence is None
    throughout = from_events(respondents=pd.Series(["a", "c"]))
    assert_array_equal(throughout.wave(1).to_numpy()[1], [nan, 0, 1])
    with pytest.raises(nd.DataError, match="2 lists, but the cuts give 3"):
        from_events(respondents=[["a"], ["b"]])
    with pytest.raises(nd.DataError, match="list of labels"):
        from_events(respondents="roster.csv")


def test_respondents_of_undirected_and_two_mode_ties():
    both_ways = from_events(respondents=["a"], directed=False).wave(2).to_numpy()
    assert_array_equal(both_ways, [[0, 1, 0], [1, 0, nan], [0, nan, 0]])
    clubs = from_events(respondents="rows", two_mode=True).networks["network"]
    assert_array_equal(np.asarray(clubs)[1], [[0, 1, 0], [nan] * 3, [0, 0, 0]])


def test_years_beside_dates_in_a_given_form():
    ties = [("a", "b", "01/02/1995"), ("b", "a", "01/02/1996")]
    people = {"id": list("abab"), "year": [1995, 1995, 1996, 1996], "z": ["no", "yes"] * 2}
    for cuts in ([1995, 1996, 1997], ["1995", "1996", "1997"]):
        panel = nd.Panel.from_events(
            ties, cuts, people, date_format="%d/%m/%Y", behaviors="z", codes={"z": ["no", "yes"]}
        )
        assert_array_equal(panel.networks["network"], [[[0, 1], [0, 0]], [[0, 0], [1, 0]]])
        assert_array_equal(panel.behaviors["z"], [[1, 1], [2, 2]])


# Missing codes


def column(values, **options):
    table = pd.DataFrame({"id": [f"p{k}" for k in range(len(values))], "x": values, "y": -99})
    return nd.read_attributes(table, columns=["x"], **options)["x"]


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5, 9], "9"),
        ([0, 1, 1, 9], "9"),
        ([1, 2, 3, 4, 5, 6, 7, 9], "9"),
        ([0, 1, 2, 3, 4, 9, 9], "9"),
        ([1, 2, 3, 8, 9], "8, 9"),
        ([0, 2.5, 40, -1], "-1"),
        ([1, 2, 3, -1, -2], "-2, -1"),
        ([1, 2, 3, 9, -99], "-99, 9"),
    ],
)
def test_codes_beside_a_scale_get_a_warning(values, codes):
    for missing in (None, "refused", {"y": -99}):  # codes of other columns do not settle it
        with doubt(f"The codes {codes} in column 'x'"):
            column(values, missing=missing)
    for missing in ([], {"x": []}):
        assert column(values, missing=missing).tolist() == values


@pytest.mark.parametrize(
    "values",
    [
        range(1, 10),
        [0, 1, 2, 3, 4, 5, 9],
        [7, 8, 9],
        [2, 5, 9],
        [1.5, 3, 9],
        [-1, 0, 1],
        [-1, 1],
        [-2, -1, 1, 2],
        [-1, 0, 1, 2, 3],
        [-1, -0.4, 0.2, 6],
    ],
)
def test_counts_and_scales_with_two_poles_get_none(values):
    assert column(list(values)).tolist() == list(values)


# A table for each wave, labels and constants


def test_attributes_from_a_file_for_each_wave():
    found = nd.read_attributes(files(*WAVES), codes=CODES, constant="sex")
    assert found["sex"].to_dict() == {11: 1, 12: 0, 13: 1, 14: 0}
    assert_array_equal(found["smoking"], SMOKING)
    assert_array_equal(found["money"], [[2.5, 3], [4, nan], [1, nan], [nan, 1.5]])
    assert list(found) == ["sex", "smoking", "money"]


def test_each_file_keeps_its_decimal_mark_and_its_lines():
    found = nd.read_attributes(files("id,x\na,1.250\nb,2\n", "id;x\na;2,5\nb;3\n"))
    assert_array_equal(found["x"], [[1.25, 2.5], [2, 3]])
    with pytest.raises(nd.DataError, match="'daily' in line 3 of the file, wave 2.*codes="):
        nd.read_attributes(files(WAVES[0], WAVES[1].replace("sometimes", "daily")), codes=CODES)


@pytest.mark.parametrize("later", ["7.0,3\n8.0,4", "008,4\n007,3"])
def test_ids_that_a_later_file_spells_otherwise(later):
    with doubt("wave 2 are spelt otherwise"):
        found = nd.read_attributes(files("id,x\n7,1\n8,2\n", f"id,x\n{later}\n"))
    assert found["x"].T.to_dict("list") == {7: [1, 3], 8: [2, 4]}


def test_a_variable_that_one_wave_lacks_and_classes_whose_ids_restart():
    texts = "id,class,sex,x\n1,A,f,1\n1,B,m,2\n", "id,class,x\n1,B,4\n1,A,3\n"
    with doubt("wave 2 has no column 'sex'.*constant="):
        nd.read_attributes(files(*texts), group="class")
    found = nd.read_attributes(files(*texts), group="class", constant="sex")
    assert found["B"]["x"].loc[1].tolist() == [2, 4] and found["B"]["sex"][1] == "m"
    with pytest.raises(nd.DataError, match="share no variable"):
        nd.read_attributes(files("id,x\na,1\nb,2\n", "id,y\na,1\nb,2\n"))
    with pytest.raises(nd.DataError, match="need the actors' labels"):
        nd.read_attributes(files("x\n1\n1\n", "x\n2\n2\n"))


def test_a_sheet_for_each_wave():
    pytest.importorskip("openpyxl")
    first = pd.DataFrame({"id": [1, 2], "x": [3, 4], "friend1": [2, 1], "friend2": 0})
    second = first.assign(x=[5, 6], friend1=[0, 1])
    with pd.ExcelWriter(book := io.BytesIO(), engine="openpyxl") as writer:
        second.to_excel(writer, sheet_name="Later", index=False)
        first.to_excel(writer, sheet_name="Earlier", index=False)
    sheets = ["Earlier", "Later"]
    waves = nd.read_nominations(io.BytesIO(book.getvalue()), sheet=sheets)
    assert_array_equal(waves, [[[0, 1], [1, 0]], [[0, 0], [1, 0]]])
    found = nd.read_attributes(io.BytesIO(book.getvalue()), sheet=sheets, columns=["x"])
    assert_array_equal(found["x"], [[3, 5], [4, 6]])


def test_codes_and_constants_in_a_wide_table():
    text = "id,smoking1,smoking2,sex1,sex2\na,never,OFTEN,,f\nb,-9,never,m,f\n"
    with doubt("'sex' is not constant for 'b'"):
        found = nd.read_attributes(
            io.StringIO(text),
            changing=["smoking", "sex"],
            codes={"smoking": LEVELS},
            constant="sex",
            missing=-9,
        )
    assert_array_equal(found["smoking"], [[1, 3], [nan, 1]])
    assert found["sex"].tolist() == ["f", "m"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"codes": LEVELS}, "by column"),
        ({"codes": {"smoking": set(LEVELS)}}, "from low to high"),
        ({"codes": {"smoking": [*LEVELS, "Never"]}}, "'Never' twice"),
        ({"codes": {"sex": {0: "Boy"}}}, "to a number"),
        ({"codes": {"smokes": LEVELS}}, "Did you mean 'smoking'"),
        ({"constant": "gender"}, "constant names 'gender'"),
        ({"actors": "roster.csv"}, r"pd.read_csv\('roster.csv'\)"),
        ({"actors": Path("roster.xlsx")}, "pd.read_excel"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(nd.DataError, match=message):
        nd.read_attributes(io.StringIO(WAVES[0]), missing=[], **options)


def test_a_panel_takes_a_series_for_each_wave_and_ordered_categories():
    actors = [11, 12, 13, 14]
    sources = files(*map(str.lower, WAVES))
    by_wave = [nd.read_attributes(one, codes=CODES)["smoking"] for one in sources]
    panel = nd.Panel(
        {"x": EMPTY[:2]}, behaviors={"z": by_wave}, covariates={"c": by_wave}, actors=actors
    )
    assert_array_equal(panel.behaviors["z"], SMOKING)
    assert_array_equal(panel.covariates["c"], SMOKING)
    assert nd.Panel(behaviors={"z": by_wave}).actors.tolist() == actors
    rows = [pd.Series(row) for row in SMOKING]
    assert_array_equal(panel.replace(behaviors={"z": rows}).behaviors["z"], SMOKING)
    text = pd.DataFrame(SMOKING, actors).map(dict(enumerate(LEVELS, 1)).get)[::-1]
    ranked = text.astype(pd.CategoricalDtype(LEVELS, ordered=True))
    assert_array_equal(panel.replace(behaviors={"z": ranked}).behaviors["z"], SMOKING)
    for unordered in (text, text.astype("category")):
        with pytest.raises(nd.DataError, match="'never' for actor 11 in wave 1.*codes={'z'"):
            panel.replace(behaviors={"z": unordered})
    with pytest.raises(nd.ModelError, match="codes="):
        nd.SAOM([ef.Ego("c")]).statistics(nd.Panel({"x": EMPTY}, covariates={"c": list("fmfm")}))


# Presence and descriptives


def test_presence_as_a_table_of_actors_by_waves():
    table = pd.DataFrame([[1, 0, 1], [0, 1, 1], [1, 1, 1], [1, 1, 0]], list("dcba"))
    spells = (((1, 2),), ((1, 3),), ((2, 3),), ((1, 1), (3, 3)))
    words = table.map({1: "Present", 0: "absent"}.get)
    for given in (table, table == 1, words, table[::-1].to_numpy().tolist()):
        panel = nd.Panel({"x": EMPTY}, actors=list("abcd"), presence=given)
        assert panel.presence == spells
    assert_array_equal(panel.present(), table[::-1])
    assert panel.replace(presence=panel.present()).presence == spells
    assert "composition change: 2 joining, 2 leaving" in repr(panel)
    counts = panel.describe().loc["x", ["present", "joined", "left"]]
    assert counts.fillna(-1).to_numpy().tolist() == [[3, -1, -1], [3, 1, 1], [3, 1, 1]]
    for bad in (table.where(table == 1), table[[0, 1]] == 1):
        with pytest.raises(nd.DataError, match="True or False for each of the 3 waves"):
            panel.replace(presence=bad)
    times = nd.Panel({"x": EMPTY[:2]}, presence=[[1, 2], [1, 1], [2, 2], [1, 2]])
    assert times.presence == (((1, 2),), ((1, 1),), ((2, 2),), ((1, 2),))


def test_a_description_has_the_range(classroom):
    table, effort = classroom.describe("effort"), classroom.behaviors["effort"]
    assert list(table) == ["mean", "missing", "down", "same", "up", "min", "max"]
    assert_array_equal(table[["min", "max"]].T, [effort.min(axis=0), effort.max(axis=0)])
