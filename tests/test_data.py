"""Panels, networks and the example data sets."""

import errno
import json
import threading
from functools import partial
from hashlib import sha256
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
import requests
from scipy import sparse

import netdyn as nd
from netdyn import effects as ef
from netdyn.data import downloads
from tests.reference import dataset

X = np.array([[[0, 1, 0], [1, 0, np.nan], [0, 10, 0]], [[0, 0, 1], [1, 0, 1], [0, 11, 0]]])


@pytest.mark.parametrize(
    "convert",
    [
        np.array,
        np.ndarray.tolist,
        sparse.csr_array,
        sparse.coo_matrix,
        pd.DataFrame,
        np.ma.masked_invalid,
    ],
)
def test_each_kind_of_matrix_gives_the_same_panel(convert):
    np.testing.assert_array_equal(nd.Panel({"x": [convert(wave) for wave in X]}).networks["x"], X)


def test_labelled_input_is_matched_by_label():
    first, second = (pd.DataFrame(wave, list("abc"), list("abc")) for wave in X)
    age = pd.Series({"c": 3, "a": 1, "b": 2})
    panel = nd.Panel({"x": [first, second.loc[list("cab"), list("bca")]]}, covariates={"age": age})
    np.testing.assert_array_equal(panel.networks["x"], X)
    np.testing.assert_array_equal(panel.covariates["age"], [1, 2, 3])


def test_the_input_is_copied_and_the_diagonal_ignored():
    x, v = X + 7 * np.eye(3), np.arange(3.0)
    panel = nd.Panel({"x": x}, covariates={"v": v})
    assert x[0, 0, 0] == 7
    x[:], v[:] = 0, 0
    np.testing.assert_array_equal(panel.networks["x"], X)
    assert panel.covariates["v"].sum() == 3 and not panel.covariates["v"].flags.writeable


def test_describe_counts_as_by_hand():
    table = nd.Panel({"x": X}).describe().loc["x"]
    np.testing.assert_allclose(table["density"], [2 / 5, 4 / 6])
    np.testing.assert_allclose(table["mean_degree"], [4 / 5, 4 / 3])
    np.testing.assert_allclose(table["missing"], [1 / 6, 0])
    assert table.loc[2, "0_to_0":].tolist() == [1, 1, 1, 1, 1 / 3]


@pytest.mark.parametrize(("center", "subtracted"), [(True, 3), (False, 0), ({"v": 1.5}, 1.5)])
def test_a_changing_covariate_is_centred_on_the_waves_that_start_a_period(center, subtracted):
    x = np.tile([[0, 1, 1], [0, 0, 0], [0, 0, 0]], (3, 1, 1))
    panel = nd.Panel(
        {"x": x}, covariates={"v": [[1, 2, 90], [3, 4, 90], [5, np.nan, 90]]}, center=center
    )
    observed = nd.SAOM(ef.Ego("v")).simulate(panel, [0, 0, 0], draws=1).observed_data["statistic"]
    assert observed[-1] == 2 * (1 + 2 - 2 * subtracted)


def test_a_changing_dyadic_covariate_takes_each_periods_values():
    x, w = (
        np.tile([[0, 1], [0, 0]], (3, 1, 1)),
        [[[0, 1], [2, 0]], [[0, 7], [2, 0]], [[0, 90], [0, 0]]],
    )
    panel = nd.Panel({"x": x}, dyadic={"w": w})
    observed = (
        nd.SAOM(ef.Dyadic("w")).simulate(panel, [0, 0, 0], draws=1).observed_data["statistic"]
    )
    assert observed[-1] == 1 + 7 - 2 * 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"networks": {"x": [X[0], X[1][:2]]}}, "'x', wave 2 is not square"),
        ({"networks": {"x": [X[0], X[1][:2, :2]]}}, "'x', wave 2 has 2 actors"),
        (
            {"networks": {"x": [X[0], X[1] * 2]}},
            r"unknown code 2 in network 'x', wave 2, cell \[0, 2\]",
        ),
        ({"networks": {"x": X[0]}}, "at least two waves"),
        ({"networks": {"x": np.moveaxis(X, 0, -1)}}, "moveaxis"),
        ({"networks": X}, "must map names to data"),
        ({"covariates": {"v": [1, 2]}}, r"'v' has shape \(2,\)"),
        ({"covariates": {"v": [1, np.inf, 2]}}, "'v' is inf for actor 1"),
        ({"covariates": {"v": [1, "a", 2]}}, "found 'a'"),
        ({"covariates": {"x": [1, 2, 3]}}, "two variables"),
        ({"dyadic": {"w": np.ones((2, 2))}}, "'w' has 2 actors"),
        ({"behaviors": {"z": [[1, 2], [1, 2.5], [1, 1]]}}, "'z' is 2.5 for actor 1 in wave 2"),
        ({"behaviors": {"z": np.ones((2, 3))}}, "transposed"),
        ({"presence": {1: [(1.8, 1.2)]}}, "actor 1 is out of order"),
        ({"presence": {1: [(0, 2)]}}, "between wave 1 and wave 2"),
        ({"actors": "aab"}, "'a' is listed twice"),
        ({"times": [2, 1]}, "increasing"),
    ],
)
def test_bad_data_are_explained(arguments, message):
    with pytest.raises(nd.DataError, match=message):
        nd.Panel(**{"networks": {"x": X}} | arguments)


def test_an_undirected_network_must_be_symmetric():
    assert "1 ties" in repr(nd.Network([[0, 1], [1, 0]], directed=False))
    with pytest.raises(nd.DataError, match=r"cell \[1, 2\].*symmetric"):
        nd.Network(X[0], directed=False)


def test_the_bundled_classroom_is_what_its_script_makes(every_alter):
    from examples.make_classroom import make

    assert make() == json.loads((downloads.BUNDLED / "classroom.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("van_de_bunt_234", nd.datasets.van_de_bunt),
        ("s50", nd.datasets.s50),
        ("s50_alcohol", lambda: nd.datasets.s50("alcohol")),
        ("knecht_leaver", nd.datasets.knecht),
        ("knecht_structural", lambda: nd.datasets.knecht(leaver="structural")),
        ("knecht_delinquency", lambda: nd.datasets.knecht("delinquency", "missing")),
        ("baerveldt_1", lambda: nd.datasets.baerveldt()[0]),
    ],
)
def test_a_loader_gives_the_reference_data(real_data, name, load):
    ours, theirs = load(), dataset(name)
    assert ours.presence == theirs.presence
    for kind in ("networks", "covariates", "behaviors", "dyadic"):
        for variable, values in getattr(theirs, kind).items():
            np.testing.assert_array_equal(getattr(ours, kind)[variable], values)


def test_the_single_networks(real_data):
    assert nd.datasets.sampson().to_numpy().sum() == 56
    assert nd.datasets.krackhardt().n_actors == 21


@pytest.fixture
def server(tmp_path, monkeypatch):
    """A local server with made-up files under the names of the EIES data."""
    folder, hashes = tmp_path / "served", {}
    folder.mkdir()
    for name, text in {
        "EIES1.dat": "0 2\n0 0",
        "EIES2.dat": "0 1\n4 0",
        "EIESATT.dat": "1 2\n3 4",
    }.items():
        (folder / name).write_bytes(text.encode())
        hashes[f"eies/{name}"] = sha256(text.encode()).hexdigest()
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as http:
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setattr(downloads, "SOURCE", f"http://127.0.0.1:{http.server_port}/")
        monkeypatch.setattr(downloads, "hashes", lambda: hashes)
        monkeypatch.setenv("NETDYN_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("NETDYN_DATA", raising=False)
        yield folder
        http.shutdown()


def test_a_download_is_kept_for_later(server):
    for _ in range(2):
        waves = nd.datasets.eies().networks["acquaintance"]
        np.testing.assert_array_equal(waves, [[[0, 1], [0, 0]], [[0, 0], [1, 0]]])
        (server / "EIES1.dat").unlink(missing_ok=True)


def test_a_changed_or_absent_download_is_refused(server):
    (server / "EIES1.dat").write_text("0 0\n0 0")
    with pytest.raises(nd.DataError, match="EIES1.dat is not the published file"):
        nd.datasets.eies()
    (server / "EIES1.dat").unlink()
    with pytest.raises(nd.DataError, match="Could not download.*status 404.*NETDYN_DATA"):
        nd.datasets.eies()
    assert [path.name for path in (server.parent / "cache/eies").iterdir()] == ["EIESATT.dat"]


@pytest.mark.parametrize(
    "error, cause",
    [
        (requests.ConnectionError("unreachable"), "no connection to the server"),
        (requests.ConnectTimeout(), "did not answer in time"),
        (requests.exceptions.SSLError(), "certificate"),
        (requests.exceptions.ProxyError(), "proxy"),
        (requests.exceptions.InvalidURL("a bad address"), "Could not download.*a bad address"),
        (OSError(errno.ENOSPC, "No space left"), "full disk.*NETDYN_CACHE"),
        (PermissionError(errno.EACCES, "Denied"), "cannot be written.*NETDYN_CACHE"),
    ],
)
def test_a_failed_download_names_its_cause(server, monkeypatch, error, cause):
    def fail(*args, **kwargs):
        raise error

    monkeypatch.setattr(requests, "get", fail)
    with pytest.raises(nd.DataError, match=cause):
        nd.datasets.eies()


def test_a_cache_that_cannot_be_made_is_named(server):
    (server.parent / "cache").write_text("a file, not a folder")
    with pytest.raises(nd.DataError, match="cache folder.*cannot be written.*NETDYN_CACHE"):
        nd.datasets.eies()


def test_a_damaged_file_in_the_cache_is_downloaded_again(server):
    nd.datasets.eies()
    (cached := server.parent / "cache" / "eies" / "EIES1.dat").write_text("0 ")
    nd.datasets.eies()
    assert cached.read_text(encoding="utf-8") == (server / "EIES1.dat").read_text(encoding="utf-8")


def test_a_local_folder_is_checked_too(tmp_path, monkeypatch):
    monkeypatch.setenv("NETDYN_DATA", str(tmp_path))
    with pytest.raises(nd.DataError, match="there is no file"):
        nd.datasets.krackhardt()
    (tmp_path / "krackhardt").mkdir()
    (tmp_path / "krackhardt" / "friendship.dat").write_text("0 1\n1 0")
    with pytest.raises(nd.DataError, match="hash differs"):
        nd.datasets.krackhardt()
