"""Panels from long tables of dated ties and attributes."""

import datetime
import io
import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netdyn as nd
from netdyn import effects as ef

from_events = nd.Panel.from_events
ROWS = [("a", "b", 0), ("b", "c", 9), ("a", "c", 10), ("a", "c", 12), ("c", "a", 19)]
EVENTS = pd.DataFrame(ROWS, columns=["sender", "receiver", "time"])
CUTS = [0, 10, 20]
WAVES = [{"ab", "bc"}, {"ac", "ca"}]


def ties(panel, name="network"):
    """Return each wave's ties, with the two labels of a tie joined."""
    waves = panel.networks[name]
    receivers = panel.actors if waves.mode is None else waves.mode.nodes
    return [
        {f"{panel.actors[i]}{receivers[j]}" for i, j in np.argwhere(wave == 1)}
        for wave in np.asarray(waves)
    ]


def holds(start, end, time, end_included):
    return start <= time < end or (time == end and (end_included or start == end))


def by_definition(rows, cuts, window, closed, end_included, threshold, directed):
    """Return the waves, by trying every moment of each window. All times are whole numbers."""
    bounds = {
        "between": list(itertools.pairwise(cuts)),
        "cumulative": [(cuts[0], cut) for cut in cuts[1:]],
        "at": [(cut, cut) for cut in cuts],
    }.get(window) or [(cut - window, cut) for cut in cuts]
    waves, used = np.zeros((len(bounds), 4, 4)), set()
    for wave, (opens, closes) in zip(waves, bounds, strict=True):
        moments = [*np.arange(opens + 0.5, closes, 0.5), opens if closed == "left" else closes]
        for k, (i, j, start, end, weight) in enumerate(rows):
            start, end = -99 if start is None else start, 99 if end is None else end
            if any(holds(start, end, time, end_included) for time in moments):
                wave[i, j] += weight * (i != j)
                used.add(k)
    waves = waves if directed else waves + waves.transpose(0, 2, 1)
    return waves >= (threshold or 1), len(rows) - len(used)


@st.composite
def spells(draw):
    start, end = sorted(draw(st.tuples(st.integers(0, 9), st.integers(0, 9))))
    start, end = draw(st.sampled_from([(start, end)] * 3 + [(None, end), (start, None)]))
    return draw(st.integers(0, 3)), draw(st.integers(0, 3)), start, end, draw(st.integers(0, 2))


ANY_TABLE = given(
    rows=st.lists(spells(), min_size=1, max_size=12),
    cuts=st.sets(st.integers(0, 9), min_size=3, max_size=5).map(sorted),
    are_events=st.booleans(),
    are_dates=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "window": st.sampled_from(["between", "cumulative", "at", 1, 4]),
            "closed": st.sampled_from(["left", "right"]),
            "end_included": st.booleans(),
            "threshold": st.sampled_from([None, 1, 3]),
            "directed": st.booleans(),
        }
    ),
)


def compare_with_definition(rows, cuts, are_events, are_dates, options):
    if are_events:
        rows = [(i, j, start or 0, start or 0, weight) for i, j, start, _, weight in rows]
    expected, outside = by_definition(rows, cuts, **options)
    table = pd.DataFrame(rows, columns=["from", "to", "start", "end", "weight"], dtype=float)
    if are_dates:
        for column in ("start", "end"):
            table[column] = pd.to_datetime(table[column], unit="D")
        cuts = [f"1970-01-{cut + 1:02}" for cut in cuts]
        if isinstance(options["window"], int):
            options = options | {"window": f"{options['window']} days"}
    if are_events:
        table = table.drop(columns="end").rename(columns={"start": "date"})
    if outside == len(rows):
        with pytest.raises(nd.DataError, match="No row"):
            from_events(table, cuts, **options)
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        panel = from_events(table, cuts, actors=range(4), **options)
    np.testing.assert_array_equal(panel.networks["network"], expected)
    reported = [str(w.message).split()[2] for w in caught if "outside the waves" in str(w.message)]
    assert reported == ([str(outside)] if outside else [])


@pytest.mark.parametrize("examples", [10, pytest.param(600, marks=pytest.mark.validation)])
def test_waves_are_those_of_a_plain_loop(examples):
    limits = settings(max_examples=examples, deadline=None, derandomize=True)
    limits(ANY_TABLE(compare_with_definition))()


@pytest.mark.parametrize(
    "header",
    [
        "source target date",
        "Ego Alter Year",
        "from to timestamp",
        "who_called whom_called sent_time",
        "x y z",
        "i j t",
    ],
)
def test_events_are_found_by_name_or_by_order(header):
    assert ties(from_events(EVENTS.set_axis(header.split(), axis=1), CUTS)) == WAVES


def test_other_forms_of_the_table():
    before = EVENTS.copy()
    forms = [ROWS, EVENTS.to_dict("list"), EVENTS.to_dict("records"), EVENTS.iloc[::-1, ::-1]]
    forms += [EVENTS.set_index("time"), EVENTS.astype("category"), EVENTS.convert_dtypes()]
    forms += [
        io.StringIO(EVENTS.to_csv(sep=";")),
        io.StringIO(EVENTS.to_csv(header=False, index=False)),
    ]
    for form in forms:
        assert ties(from_events(form, np.array(CUTS))) == WAVES
    pd.testing.assert_frame_equal(EVENTS, before)


@pytest.mark.parametrize(
    "header",
    [
        "from to start end",
        "tail head onset terminus",
        "ego alter from to",
        "i j from to",
        "source target StartDate EndDate",
        "from to valid_from valid_to",
        "a b c d",
    ],
)
def test_spells_give_a_wave_at_each_cut(header):
    rows = [("a", "b", 0, 10), ("b", "c", 10, None), ("c", "a", None, 21)]
    table = pd.DataFrame(rows, columns=header.split())
    expected = [{"ab", "ca"}, {"bc", "ca"}, {"bc", "ca"}]
    assert ties(from_events(table, CUTS)) == expected
    assert ties(from_events(io.StringIO(table.to_csv(index=False)), CUTS)) == expected


def test_rows_that_make_no_tie_are_reported():
    with pytest.warns(nd.DataWarning, match="2 of 7 .* 1 before .* 1 after .*last cut itself"):
        assert ties(from_events([*ROWS, ("b", "a", -1), ("b", "a", 20)], CUTS)) == WAVES
    assert ties(from_events([*ROWS, ("b", "a", 20)], CUTS, outside="drop")) == WAVES
    for row, message in [(("a", "a", 1), "1 self-ties"), (("a", None, 1), "no receiver")]:
        with pytest.warns(nd.DataWarning, match=message):
            assert ties(from_events([*ROWS, row], CUTS)) == WAVES
    with pytest.warns(nd.DataWarning, match="outside the roster.*'z'"):
        assert ties(from_events([*ROWS, ("a", "z", 1)], CUTS, actors=list("cba"))) == WAVES
    with pytest.warns(nd.DataWarning, match="no ties in wave 3"):
        from_events(ROWS, [*CUTS, 30])


def test_an_unread_column_that_may_matter_is_reported():
    spells = EVENTS.rename(columns={"time": "start"}).assign(broken=EVENTS["time"] + 2)
    for table in (spells, EVENTS.assign(closing_time=25)):
        with pytest.warns(nd.DataWarning, match="may say when ties end"):
            from_events(table, CUTS)
    assert ties(from_events(spells, CUTS, end=False))[2] == WAVES[0] | WAVES[1]
    assert ties(from_events(spells, CUTS, end="broken", outside="drop"))[2] == {"ca"}
    with pytest.warns(nd.DataWarning, match="ids restart"):
        from_events(EVENTS.assign(classroom=[1, 1, 1, 2, 2]), CUTS)


def dated(*times):
    return pd.DataFrame({"ego": ["a", "b"], "alter": ["b", "a"], "date": list(times)})


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        ("2024-01-31", "2024-02-01", {}),
        ("2024-01-31T23:59:59.5", "2024/2/1", {}),
        ("31/01/2024 23:59", "01/02/2024", {}),
        ("1/31/2024 11:59 PM", "2/1/2024", {}),
        ("02.01.2024", "01.02.2024", {"date_format": "%d.%m.%Y"}),
        ("31 Jan 2024", "February 1, 2024", {}),
        ("2024-01", "2024-02", {}),
        (20240131, 20240201, {"date_format": "%Y%m%d"}),
        (datetime.date(2024, 1, 31), datetime.datetime(2024, 2, 1), {}),
        (pd.Period("2024-01"), pd.Period("2024-02"), {}),
        ("2024-01-31 23:30-05:00", "2024-02-01 00:00-05:00", {}),
        ("2024-02-01 00:30+01:00", "2024-01-31 23:30-01:00", {"timezone": "UTC"}),
        ("2024-01-31T22:59Z", "2024-01-31T23:00Z", {"timezone": "Europe/Amsterdam"}),
        (*pd.to_datetime(["2024-01-31 23:30", "2024-02-01 00:30"]).tz_localize("Asia/Tokyo"), {}),
    ],
)
def test_dates_in_many_forms(first, second, options):
    for cuts in (
        ["2024-01-01", "2024-02-01", "2024-03-01"],
        pd.period_range("2024-01", "2024-03", freq="M"),
    ):
        assert ties(from_events(dated(first, second), cuts, **options)) == [{"ab"}, {"ba"}]


def test_years_beside_dates_and_calendar_windows():
    table, expected = dated("2023-12-31", "2024-01-01"), [{"ab"}, {"ba"}]
    assert ties(from_events(table, [2023, 2024, 2025])) == expected
    assert ties(from_events(table, [2024, 2025], window=pd.DateOffset(years=1))) == expected
    assert (
        ties(from_events(dated(2023, 2024), pd.date_range("2023", "2025", freq="YS"))) == expected
    )
    in_tokyo = pd.date_range("2023", "2025", freq="YS", tz="Asia/Tokyo")
    assert ties(from_events(dated("2023-12-31T14:59Z", "2023-12-31T15:00Z"), in_tokyo)) == expected


MONTHS = ["2024-01-01", "2024-02-01", "2024-03-01"]


@pytest.mark.parametrize(
    ("table", "cuts", "options", "message"),
    [
        (dated("01/02/2024", "02/01/2024"), MONTHS, {}, "'01/02/2024'.*ambiguous.*date_format="),
        (dated(*MONTHS[:2]), ["01/01/2024", "01/02/2024", "01/03/2024"], {}, "cut 2.*ambiguous"),
        (dated("13/01/2024", "01/13/2024"), MONTHS, {}, "No order of day and month"),
        (dated("01/02/24", "13/01/24"), MONTHS, {}, "no clear date.*date_format="),
        (dated("2024-01-05", "2024-13-01"), MONTHS, {}, "no clear date.*'2024-13-01'"),
        (dated("2024-01-05", "today"), MONTHS, {}, "no clear date.*'today'"),
        (dated("2024-01-05 10:00 GMT+1", "2024-02-05"), MONTHS, {}, "zone|no clear date"),
        (dated("2024-01-05T10:00Z", "2024-02-05T10:00+01"), MONTHS, {}, "timezone="),
        (dated(*MONTHS[:2]), MONTHS, {"timezone": "Mars"}, "no time zone 'Mars'"),
        (dated(*MONTHS[:2]), MONTHS, {"window": "30"}, "positive length"),
        (dated(2024, 2024), MONTHS, {}, "a number, but others are dates"),
        (dated(*MONTHS[:2]), CUTS, {}, "a number, but others are dates"),
        (dated(1, None), CUTS, {}, "no time in row 3"),
        (dated(1, "soon"), CUTS, {}, "'soon'"),
        (EVENTS, [0, 20, 10], {}, "increasing.*cut 3"),
        (EVENTS, [0, 20], {}, "two cuts give one"),
        (EVENTS, 3, {}, "cuts must be a list"),
        (EVENTS, CUTS, {"window": "weekly"}, "window must be"),
        (EVENTS[:0], CUTS, {}, "no rows"),
        (EVENTS[["sender", "receiver"]], CUTS, {}, "time= or start="),
        (EVENTS.assign(year=1), CUTS, {}, "'time', 'year'. Name one with time="),
        (EVENTS.assign(end=5), CUTS, {}, "ends before it starts"),
        (EVENTS.assign(weight=-1), CUTS, {}, "negative"),
        (EVENTS.assign(weight="high"), CUTS, {}, "weight=False"),
        (EVENTS.assign(sender=None), CUTS, {}, "no sender in row 2"),
        (EVENTS.rename(columns={"time": "start"}).assign(duration=1), CUTS, {}, "duration"),
        (EVENTS, CUTS, {"threshold": {"advice": 2}}, "relation 'advice'"),
        (EVENTS, CUTS, {"behaviors": "smoking"}, "need a table of attributes"),
    ],
)
def test_bad_input_names_its_cause(table, cuts, options, message):
    with pytest.raises(nd.DataError, match=message):
        from_events(table, cuts, **options)


def test_weights_add_up_and_a_missing_one_makes_the_tie_missing():
    rows = [("a", "b", 1, 0.1)] * 10 + [("a", "b", 1, None), ("b", "a", 1, None), ("b", "a", 11, 1)]
    table = pd.DataFrame(rows, columns=["ego", "alter", "time", "weight"])
    waves = from_events(table, CUTS, threshold=1).networks["network"]
    np.testing.assert_array_equal(waves, [[[0, 1], [np.nan, 0]], [[0, 0], [1, 0]]])


def test_relations_have_their_own_options():
    clubs = pd.DataFrame([("a", "chess", 1), ("d", "a", 11)], columns=EVENTS.columns)
    parts = {"mail": EVENTS, "talk": EVENTS, "club": clubs}
    table = pd.concat([part.assign(relation=name) for name, part in parts.items()])
    panel = from_events(table, CUTS, directed={"talk": False}, two_mode={"club": True})
    assert list(map(panel.kind, panel.networks)) == ["directed", "undirected", "two-mode"]
    assert panel.actors.tolist() == list("abcd") and ties(panel, "mail") == WAVES
    assert ties(panel, "talk") == [{"ab", "ba", "bc", "cb"}, {"ac", "ca"}]
    assert ties(panel, "club") == [{"achess"}, {"da"}]
    with pytest.warns(nd.DataWarning, match="relation='type'"):
        from_events(EVENTS.assign(type=list("xxyyy")), CUTS)
    boards = clubs.set_axis(["director", "board", "year"], axis=1).iloc[:, ::-1]
    assert ties(from_events(boards, CUTS, two_mode=True)) == [{"achess"}, {"da"}]


def test_labels_of_mixed_types_and_with_leading_zeros():
    panel = from_events([(1, "2", 0), (2.0, 10, 11)], CUTS)
    assert panel.actors.tolist() == [1, 2, 10] and ties(panel) == [{"12"}, {"210"}]
    text = "ego,alter,time\n007,010,0\n010,007,11\n"
    assert from_events(io.StringIO(text), CUTS).actors.tolist() == ["007", "010"]
    with pytest.warns(nd.DataWarning, match="spelt otherwise"):
        panel = from_events([(7, 10, 0), (10, 7, 11)], CUTS, {"id": ["010", "007"], "age": [1, 2]})
    assert ties(panel) == [{"007010"}, {"010007"}] and panel.covariates["age"].tolist() == [2, 1]


PEOPLE = pd.DataFrame(
    [
        *[("a", 1, "f", 1, 6.5), ("b", 1, "m", 2, 7), ("c", 1, "f", 1, 8), ("d", 1, "m", 3, 5)],
        *[("a", 2, "f", 2, 6), ("b", 2, None, 9, 7), ("c", 2, "f", 1, 8), ("e", 2, "m", 1, 4)],
    ],
    columns=["id", "wave", "sex", "smoking", "marks"],
)


@pytest.mark.parametrize(
    "people",
    [
        PEOPLE,
        PEOPLE.set_index(["id", "wave"]),
        PEOPLE.assign(wave=PEOPLE["wave"] - 1),
        PEOPLE.assign(wave=["T1"] * 4 + ["T2"] * 4)[::-1],
        PEOPLE.assign(wave=PEOPLE["wave"] * 10 - 10).rename(columns={"wave": "time"}),
        PEOPLE.rename(columns={"id": "kind", "wave": "round"}),
    ],
)
def test_attributes_become_behaviours_covariates_and_presence(people):
    panel = from_events(EVENTS, CUTS, people, behaviors="smoking", missing={"smoking": 9})
    nan = np.nan
    smoking = [[1, 2], [2, nan], [1, 1], [3, nan], [nan, 1]]
    np.testing.assert_array_equal(panel.behaviors["smoking"], smoking)
    assert panel.covariates["sex"].tolist() == list("fmfmm") and ties(panel) == WAVES
    np.testing.assert_array_equal(panel.covariates["marks"][[0, 3]], [[6.5, 6], [5, nan]])
    assert panel.presence == (((1, 2),),) * 3 + (((1, 1),), ((2, 2),))
    assert panel.absent_actors == "removed"


def test_a_wave_takes_the_latest_value():
    rows = [("a", 5, 2), ("a", 0, 1), ("a", 9, None), ("a", 10, 3), ("b", 0, 4), ("b", 10, 5)]
    people = pd.DataFrame([*rows, ("c", 0, 6), ("c", 10, 6)], columns=["id", "time", "z"])
    panel = from_events(EVENTS, CUTS, people, continuous="z")
    assert panel.behaviors["z"].tolist() == [[2, 3], [4, 5], [6, 6]] and panel.presence is None
    lasting = EVENTS[:2].rename(columns={"time": "start"})  # here a wave is the state at a cut
    assert from_events(lasting, [4, 10], people).covariates["z"][0].tolist() == [1, 3]
    with pytest.raises(nd.DataError, match="row 10 .* another value of 'z'"):
        from_events(EVENTS, CUTS, pd.concat([people, people[:1].assign(z=7)]))


def test_rules_of_presence():
    events = [*ROWS, ("a", "b", 25)]
    people = {"id": list("aaabbcdd"), "wave": [1, 2, 3, 1, 3, 1, 2, 3]}
    whole, cuts = ((1, 3),), [*CUTS, 30]
    with pytest.warns(nd.DataWarning, match="'c' have ties before .* or after"):
        panel = from_events(events, cuts, people, respondents="all")
    assert panel.presence == (whole, whole, ((1, 2),), ((2, 3),))
    with pytest.warns(nd.DataWarning) as caught:
        panel = from_events(events, cuts, people, presence="rows")
    assert "Left out 2 ties" in str(caught[0].message) and ties(panel)[1] == set()
    assert panel.presence == (whole, ((1, 1), (3, 3)), ((1, 1),), ((2, 3),))
    assert from_events(events, cuts, people, presence=False, respondents="all").presence is None
    assert from_events(events, cuts).presence is None
    assert from_events(events, cuts, presence="span").presence == (whole, whole, ((1, 2),))
    for start, end in [("joined", "left"), ("from", "to")]:
        members = {"id": list("abcd"), start: [0, 0, 0, 15], end: [None, None, 20, None]}
        assert from_events(events, cuts, members).presence == (whole, whole, ((1, 2),), ((2, 3),))


@pytest.mark.parametrize(
    ("people", "options", "message"),
    [
        (PEOPLE.assign(wave=[1, 1, 1, 1, 2, 2, 3, 3]), {}, "cuts give 2 waves"),
        (PEOPLE.drop(columns="id"), {}, "actor="),
        (PEOPLE, {"behaviors": "smokng"}, "Did you mean 'smoking'"),
        (PEOPLE, {"behaviors": "marks"}, "continuous="),
        (PEOPLE, {"behaviors": "sex"}, "holds text"),
        (PEOPLE, {"wave": False, "attribute_time": False}, "another value"),
    ],
)
def test_bad_attributes_name_their_cause(people, options, message):
    with pytest.raises(nd.DataError, match=message):
        from_events(EVENTS, CUTS, people, missing=9, **options)


def test_a_panel_from_events_has_the_statistics_of_one_from_matrices(classroom):
    waves = np.asarray(classroom.networks["friendship"])
    time, ego, alter = np.nonzero(waves == 1)
    people = pd.DataFrame(itertools.product(range(32), [1, 2, 3]), columns=["id", "wave"])
    people = people.drop([2, 3])  # actor 0 leaves, and actor 1 joins
    with pytest.warns(nd.DataWarning, match="absent"):
        panel = from_events(np.transpose([ego, alter, time]), range(4), people, presence="rows")
    waves[0, 1] = waves[0, :, 1] = waves[2, 0] = waves[2, :, 0] = 0
    presence = {0: [(1, 2)], 1: [(2, 3)]}
    same = nd.Panel({"network": waves}, presence=presence, absent_actors="removed")
    model = nd.SAOM([ef.Density(), ef.Reciprocity()])
    assert panel.presence == same.presence
    pd.testing.assert_series_equal(model.statistics(panel), model.statistics(same))


@pytest.mark.validation
def test_a_million_events_among_100000_actors():
    rng, n = np.random.default_rng(1), 100_000
    ego, seconds = rng.integers(n, size=10**6), rng.integers(300 * 86400, size=10**6)
    alter = (ego + rng.integers(1, 30, ego.size)) % n
    table = pd.DataFrame({"ego": ego, "alter": alter, "date": pd.to_datetime(seconds, unit="s")})
    people = pd.DataFrame({"id": np.tile(np.arange(n), 3), "wave": np.repeat([1, 2, 3], n)})
    people = people.assign(z=rng.integers(5, size=3 * n))[rng.random(3 * n) < 0.9]
    cuts = pd.date_range("1970", periods=4, freq="100D")
    with pytest.warns(nd.DataWarning, match="has no row for"):
        panel = from_events(table, cuts, people, behaviors="z", presence="span", respondents="all")
    for k, wave in enumerate(panel.networks["network"]):
        expected = np.unique((ego * n + alter)[seconds // (100 * 86400) == k])
        np.testing.assert_array_equal(wave.keys, expected)
    assert panel.describe(full=True, present_only=True)["actors"].max() <= n
    assert panel.autocorrelation()["moran"].abs().max() < 0.01


@pytest.mark.parametrize("keys", [["actor", "time"], ["actor"]])
def test_attributes_may_stand_in_one_column_of_names_and_one_of_values(keys):
    ties = pd.DataFrame({"sender": list("abc"), "receiver": list("bca"), "time": [1, 3, 4]})
    wide = pd.DataFrame(
        {"actor": list("aabbcc"), "time": [1, 3] * 3, "drink": [1, 2, 3, np.nan, 2, 3]}
        | {"sex": list("ffmmff"), "mark": [0.5, 1.5, 2, 2, 7, 8]}
    )
    wide = wide if "time" in keys else wide.drop(columns="time")[::2]
    melted = wide.melt(keys).sample(frac=1, random_state=0)
    expected, found = (nd.Panel.from_events(ties, [0, 2, 5], t) for t in (wide, melted))
    assert sorted(found.covariates) == ["drink", "mark", "sex"]
    for name, values in expected.covariates.items():
        np.testing.assert_array_equal(found.covariates[name], values)
    with pytest.raises(nd.DataError, match="No variable is named in row"):
        nd.Panel.from_events(ties, [0, 2, 5], melted.replace({"variable": {"sex": ""}}))
