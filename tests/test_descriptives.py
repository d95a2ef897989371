"""Descriptive tables, against dense definitions and against R."""

import itertools

import numpy as np
import pandas as pd
import pytest

import netdyn as nd

N = 12


def random_panel(seed):
    """Return a panel with every kind of variable, with gaps, blocks and absent actors."""
    rng = np.random.default_rng(seed)
    x = rng.choice([0, 1, np.nan, 10, 11], (3, N, N), p=[0.5, 0.35, 0.05, 0.05, 0.05])
    if seed % 2:  # blocks, which differ between senders and receivers
        x[:, rng.integers(2, size=(N, 1)) != rng.integers(2, size=N)] = 10
    x[1, 3] = np.nan
    z = rng.choice([1, 2, 4, np.nan], (N, 3), p=[0.3, 0.3, 0.3, 0.1])
    clubs = rng.choice([0, 1, np.nan], (3, N, 4), p=[0.55, 0.4, 0.05])
    return nd.Panel(
        {
            "x": x,
            "u": nd.Undirected(np.triu(x) + np.triu(x, 1).transpose(0, 2, 1)),
            "clubs": nd.TwoMode(clubs, covariates={"fee": [1, 2, 3, 6]}),
        },
        behaviors={"z": z, "marks": nd.Continuous(z + rng.random((N, 3)))},
        covariates={"sex": ["f", "m", None] * 4, "money": rng.random((N, 2))},
        dyadic={"distance": np.abs(x[0] - 1)},
        presence={0: [(1.5, 3)], 1: [(1, 2)]},
    )


def present(wave):
    return np.array([wave > 0, wave < 2] + [True] * (N - 2))


def dense(panel, name, wave, actors, structural=False):
    """Return 0, 1 and NaN. Without `structural`, those cells are NaN too, like any diagonal."""
    x = panel.networks[name][wave].to_numpy()[actors]
    x = np.where(x >= 10, x - 10 if structural else np.nan, x)
    if name != "clubs":
        x = x[:, actors]
        np.fill_diagonal(x, np.nan)
    return x


@pytest.mark.parametrize(("seed", "present_only"), [(0, False), (3, True)])
def test_networks_are_described_as_by_their_definitions(seed, present_only):
    panel = random_panel(seed)
    table = panel.describe(full=True, present_only=present_only)
    counted = [present(wave) | (not present_only) for wave in range(3)]
    for name, wave in itertools.product(panel.networks, range(3)):
        x, copies = dense(panel, name, wave, counted[wave], True), 2 if name == "u" else 1
        known, y = ~np.isnan(x), np.nan_to_num(x)
        sent = y.sum(axis=1)[known.any(axis=1)]
        out = "degree" if name == "u" else "outdegree"
        expected = {"density": np.nanmean(x), "ties": y.sum() / copies, "actors": len(x)}
        expected |= {f"sd_{out}": sent.std(ddof=1), f"max_{out}": sent.max()}
        if name != "u":
            expected["sd_indegree"] = y.sum(axis=0)[known.any(axis=0)].std(ddof=1)
        if name != "clubs":
            expected["transitivity"] = (y @ y * y).sum() / (y @ y * known).sum()
            expected["isolates"] = (((y + y.T).sum(axis=1) == 0) & known.any(axis=1)).sum()
        if name == "x":
            expected["reciprocity"] = np.nanmean(x.T[x == 1])
            for k, state in enumerate(["null", "asymmetric", "mutual"]):
                expected[state] = (x + x.T == k).sum() / 2
        if wave:
            both = counted[wave] & counted[wave - 1]
            a, b = (dense(panel, name, k, both) for k in (wave - 1, wave))
            expected["hamming"] = np.nansum(abs(a - b)) / copies
            expected["jaccard"] = (a + b == 2).sum() / (a + b > 0).sum()
            found = panel.transitions(name, present_only=present_only).loc[wave + 1]
            if name == "x":
                a, b, turned = a + a.T, b + b.T, ((a + a.T == 1) & (a == b.T) & (b == a.T))
                assert found["reversed"].tolist() == [0, turned.sum() / 2, 0]
                found["asymmetric"] += found.pop("reversed")
            levels = range(len(found))
            counts = [[((a == i) & (b == j)).sum() for j in levels] for i in levels]
            np.testing.assert_array_equal(found * (1 if name == "clubs" else 2), counts)
        assert table.loc[(name, wave + 1), list(expected)].to_dict() == pytest.approx(expected)


def test_the_full_table_starts_with_the_short_one():
    panel = random_panel(0)
    for name in ("x", "u", "clubs", "z", "marks", "sex"):
        short = panel.describe(name)
        pd.testing.assert_frame_equal(
            panel.describe(name, full=True).iloc[:, : short.shape[1]], short
        )
    assert list(panel.describe("z"))[:5] == ["mean", "missing", "down", "same", "up"]


def test_behaviours_and_covariates_are_described():
    panel = random_panel(2)
    z = pd.DataFrame(panel.behaviors["z"])[1:]
    row, step = panel.describe("z", full=True, present_only=True).loc["z", 2], z[1] - z[0]
    assert (row["steps_up"], row["steps_down"]) == (step[step > 0].sum(), -step[step < 0].sum())
    assert row["correlation"] == pytest.approx(z[0].corr(z[1])) and row["max"] == 4
    expected = pd.crosstab(*panel.behaviors["z"].T[1:])
    np.testing.assert_array_equal(panel.transitions("z").loc[3], expected)
    table = panel.describe(["sex", "fee", "money", "distance"])
    assert table.loc[("sex: f", 1), ["mean", "missing"]].tolist() == pytest.approx([1 / 2, 1 / 3])
    assert table.loc[("fee", 3), "mean"] == 3 and table.loc[("money", 3), "missing"] == 1
    cells = pd.Series(panel.dyadic["distance"][0].to_numpy()[~np.eye(N, dtype=bool)])
    expected = [cells.mean(), cells.std(), cells.isna().mean()]
    assert table.loc[("distance", 2), ["mean", "sd", "missing"]].tolist() == pytest.approx(expected)


def test_autocorrelation_is_that_of_the_formulas():
    panel = random_panel(4)
    table = panel.autocorrelation(["z", "marks", "sex"])
    variables = {**panel.behaviors, "sex: m": np.tile([[0], [1], [np.nan]], (4, 3))}
    for network, name, wave in itertools.product(panel.networks, variables, range(3)):
        z = variables[name][:, wave]
        kept = present(wave) & ~np.isnan(z)
        w, z, n = np.nan_to_num(dense(panel, network, wave, kept, True)), z[kept], kept.sum()
        w, z = (w @ w.T if network == "clubs" else w) * (1 - np.eye(n)), z - z.mean()
        moran = n * (z @ w @ z) / (w.sum() * (z @ z))
        geary = (n - 1) * (w * (z[:, None] - z) ** 2).sum() / (2 * w.sum() * (z @ z))
        ties = w.sum() / (1 if network == "x" else 2)
        found = table.loc[network, name, wave + 1].tolist()
        assert found == pytest.approx([moran, -1 / (n - 1), geary, n, ties])


def test_what_is_undefined_is_nan():
    panel = nd.Panel(
        {"x": [np.zeros((3, 3)), np.ones((3, 3)), np.ones((3, 3))]},
        behaviors={"z": [[1, 2, 1], [2, 2, 1], [3, 2, 2]]},
        presence=[[(1, 2)]] * 3,
    )
    assert panel.autocorrelation()[["moran", "geary"]].isna().all(axis=None)
    table = panel.describe(["x", "z"], full=True, present_only=True)
    assert table.loc["x", "reciprocity"].isna().tolist() == [True, False, True]
    assert table["actors"].tolist() == [3, 3, 0] * 2
    assert panel.transitions(present_only=True).loc[3].sum(axis=None) == 0


def test_lists_and_dicts_of_panels_are_described_by_group():
    panels = [random_panel(0), random_panel(1)]
    pd.testing.assert_frame_equal(nd.describe(panels, "z").loc[2], panels[1].describe("z"))
    pd.testing.assert_frame_equal(nd.transitions(panels, "x").loc[1], panels[0].transitions("x"))
    table = nd.autocorrelation({"7a": panels[0], "7b": panels[1]}, "z", "x")
    assert table.index.names == ["group", "network", "variable", "wave"]
    pd.testing.assert_frame_equal(table.loc["7b"], panels[1].autocorrelation("z", "x"))
    for call, message in [
        (lambda: nd.describe([]), "list or dict of panels"),
        (lambda: nd.describe(panels, "y"), "In group 1: No variable is named 'y'"),
        (lambda: panels[0].transitions("marks"), "discrete behaviours"),
        (lambda: panels[0].autocorrelation("fee"), "covariates of the actors"),
        (lambda: panels[0].autocorrelation("z", "z"), "networks"),
    ]:
        with pytest.raises(nd.DataError, match=message):
            call()


def test_the_numbers_are_those_of_sna(classroom):
    """From nacf, grecip(measure="edgewise") and gtrans of the R package sna 2.8."""
    expected = {
        "moran": [0.1753295, 0.1087157, 0.06803834],
        "geary": [0.5130782, 0.6874038, 0.6015899],
        "reciprocity": [0.4477612, 0.5294118, 0.5934066],
        "transitivity": [0.1086957, 0.06896552, 0.1954887],
    }
    found = dict(classroom.autocorrelation()) | dict(classroom.describe(full=True))
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-7)


def test_the_numbers_are_those_of_rsiena():
    """From print01Report of RSiena 1.6.2, which counts dyads and undirected distances twice."""
    panel = random_panel(0)
    table = panel.describe(full=True)
    assert table["ties"].tolist() == [56, 53, 55, 28, 22, 21, 21, 20, 20]
    assert table["hamming"].dropna().tolist() == [43, 41, 48 / 2, 38 / 2, 23, 24]
    dyads = 2 * table.loc["x", ["mutual", "asymmetric", "null"]].to_numpy(int)
    assert dyads.tolist() == [[16, 74, 28], [24, 44, 24], [26, 54, 40]]
    assert table.loc["x", "mean_degree"].round(3).tolist() == [4.928, 5.205, 4.802]
    assert table.loc["clubs", "jaccard"].dropna().round(3).tolist() == [0.281, 0.25]
    steps = panel.describe("z", full=True)[["down", "up", "same", "steps_down", "steps_up"]]
    assert steps[1:].to_numpy(int).tolist() == [[3, 3, 4, 6, 8], [4, 1, 6, 7, 2]]
