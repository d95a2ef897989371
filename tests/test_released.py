"""A program written against a release runs, gives its results, and opens its files."""

import json
import lzma
import shutil
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import netdyn as nd
from tests.released import HERE, SAVED, files, seeded, signatures

SIGNATURES = json.loads((HERE / "signatures.json").read_text(encoding="utf-8"))
SEEDED = json.loads((HERE / "seeded.json").read_text(encoding="utf-8"))
NUMBERS = json.loads((SAVED / "numbers.json").read_text(encoding="utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")


def breaks(released, current):
    """The released arguments that a call can no longer use, and new ones that it must give."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(current)}
    kinds = {kind for _, kind, _ in current}
    for place, (name, kind, default) in enumerate(released):
        if kind.startswith("VAR_"):
            is_kept = kind in kinds
        elif name not in by_name:
            is_kept = kind == "KEYWORD_ONLY" and "VAR_KEYWORD" in kinds
        else:
            new_place, new_kind, new_default = by_name[name]
            is_kept = kind == "KEYWORD_ONLY" or (new_place, new_kind) == (place, kind)
            is_kept &= default in (None, new_default)
        if not is_kept:
            yield name
    known = {name for name, _, _ in released}
    for name, kind, default in current:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield name


def test_every_released_call_still_binds():
    current = signatures.public_calls()
    assert [name for name in SIGNATURES if name not in current] == []
    broken = {name: list(breaks(old, current[name])) for name, old in SIGNATURES.items() if old}
    assert {name: arguments for name, arguments in broken.items() if arguments} == {}


def test_a_changed_signature_is_noticed():
    released = signatures.arguments(lambda a, b=1, *, c=2: None)
    assert not list(breaks(released, signatures.arguments(lambda a, b=1, d=0, *, c=2: None)))
    assert list(breaks(released, signatures.arguments(lambda b, a, *, c=3, d: None))) == list(
        "abcd"
    )


def assert_digest(result, recorded):
    np.testing.assert_allclose(seeded.digest(result), np.array(recorded, float), 1e-5, 1e-8)


@pytest.mark.sample(20)
@pytest.mark.parametrize("name", SEEDED)
def test_a_seeded_run_gives_the_recorded_result(name):
    result = seeded.CASES[name]()
    if getattr(result, "attrs", {}).get("method") != "bayes":
        assert_digest(result, SEEDED[name])
        return
    # Rounding can mirror the axes of its proposals, so another processor may give other draws.
    table = result.summary()
    gaps = table["estimate"] - SEEDED[name][: len(table)]
    assert (gaps.abs() < 4 * np.sqrt(2) * table["mc_error"]).all()


def unpacked(name, folder):
    (folder / name).write_bytes(lzma.decompress((SAVED / f"{name}.xz").read_bytes()))
    return folder / name


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", NUMBERS)
def test_a_saved_result_of_every_estimator_opens_whole(name, tmp_path):
    result = nd.load(path := unpacked(f"{name}.nc", tmp_path))
    assert_digest(result, NUMBERS[name])
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        assert {*result, "netdyn_arrays"} == set(tree.children)
        assert all(tree[group].to_dataset().identical(result[group]) for group in result)
    assert result.attrs["title"] in repr(result)
    if "estimates" in result:
        assert result.model.parameters(result.data) == list(result.summary().index)
        draws = result.model.simulate(result.data, result, draws=2, seed=1)
        xr.testing.assert_allclose(draws.observed_data, result.observed_data)
    result.to_netcdf(path)
    assert nd.load(path) == result


def test_a_released_study_goes_on_in_its_folder(tmp_path):
    shutil.copytree(SAVED / "study-1", tmp_path / "study")
    before = {path: path.stat().st_mtime_ns for path in (tmp_path / "study").iterdir()}
    assert len(files.study(tmp_path / "study", 3).fits) == 3
    assert len(list((tmp_path / "study").iterdir())) == len(before) + 1
    assert {path: path.stat().st_mtime_ns for path in before} == before


@pytest.mark.sample(2)
@pytest.mark.parametrize("version", [1, 3])  # of the saved results beside them
@pytest.mark.parametrize("name", files.CHECKPOINTED)
def test_a_released_checkpoint_is_accepted(name, version, tmp_path):
    """It is replayed to the result of a fresh run, or else the run says that it begins again."""
    path = unpacked(f"{name}-{version}.checkpoint", tmp_path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = files.CHECKPOINTED[name](checkpoint=path)
    assert result.attrs["seed"] == 1
    if not any("cannot be replayed" in str(warning.message) for warning in caught):
        # A fresh Bayesian run may round otherwise than the one that wrote the checkpoint.
        if (name, version) == ("posterior", 3):
            assert_digest(result, NUMBERS["posterior-3"])
        else:
            assert_digest(result, seeded.digest(files.CHECKPOINTED[name](seed=1)))


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", ["moments", "coevolution", "ml", "posterior", "ergm-ml"])
def test_a_checkpoint_that_cannot_be_replayed_gives_its_last_parameters(
    name, tmp_path, monkeypatch
):
    path = unpacked(f"{name}-1.checkpoint", tmp_path)
    earlier = nd.load(unpacked(f"{name}-1.nc", tmp_path)).summary()
    with monkeypatch.context() as patch, pytest.warns(match="from its last parameters"):
        patch.setattr("netdyn.inference.journal._agree", lambda *_: False)
        fit = files.CHECKPOINTED[name](checkpoint=path)
    with closing(sqlite3.connect(path)) as connection:
        start = pd.Series(json.loads(connection.execute("SELECT * FROM start").fetchone()[0]))
    distances = ((start - earlier["estimate"]) / earlier["std_error"]).abs()
    if name == "moments":  # conditional simulations do not use the period's rate
        distances = distances.drop("rate_1")
    assert distances.max() < (4 if name == "posterior" else 0.3)  # a draw, or near the estimate
    assert files.CHECKPOINTED[name](checkpoint=path) == fit  # now replayed, without a warning
    assert path.with_name(f"{path.name}.1.old").stat().st_size > 10**4
