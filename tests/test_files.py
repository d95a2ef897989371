"""Damaged and foreign files, permissions, exports, and what a checkpoint belongs to."""

import csv
import hashlib
import io
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn._frozen import SAVED_CLASSES, Value
from netdyn.results import netcdf
from tests.released import SAVED
from tests.test_released import SIGNATURES

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


@pytest.fixture
def saved(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def test_any_changed_byte_is_noticed_before_hdf5_sees_it(saved, monkeypatch):
    content = saved.read_bytes()
    monkeypatch.setattr(h5py, "File", None)
    for place in [*np.random.default_rng(1).integers(len(content) - 100, size=50), -1]:
        damaged = bytearray(content)
        damaged[place] ^= 8
        saved.write_bytes(damaged)
        with pytest.raises(nd.DataError, match="checksum|not a netCDF"):
            nd.load(saved)


def test_a_file_that_lost_its_checksum_is_refused(saved):
    saved.write_bytes(saved.read_bytes()[:-20])
    with pytest.raises(nd.DataError, match="checksum is gone"):
        nd.load(saved)


def test_a_damaged_file_from_before_checksums_does_not_hang(tmp_path, monkeypatch):
    content = bytearray((SAVED / "ergm-1.nc").read_bytes())
    start = content.find(b"GCOL") + 16  # where HDF5 keeps text
    content[start : start + 16] = bytes(16)
    (tmp_path / "old.nc").write_bytes(content)
    monkeypatch.setattr(netcdf, "_TRIAL_SECONDS", 2)
    with pytest.raises(nd.DataError, match="damaged"):
        nd.load(tmp_path / "old.nc")


def link(file, other):
    file["outside"] = h5py.ExternalLink(other, "/observed_data")


def external(file, other):
    file.create_dataset("outside", (1,), "f8", external=[(other, 0, 8)])


def virtual(file, other):
    layout = h5py.VirtualLayout((5,), "f8")
    layout[:] = h5py.VirtualSource(other, "estimates/estimate", (5,))
    file.create_virtual_dataset("outside", layout)


@pytest.mark.sample(3)
@pytest.mark.parametrize("edit", [link, external, virtual])
@pytest.mark.parametrize("has_checksum", [False, True])
def test_load_reads_no_other_file(edit, has_checksum, saved):
    path = Path(shutil.copy(SAVED / "ergm-1.nc", saved.with_name("edited.nc")))
    with h5py.File(path, "r+") as file:
        edit(file, str(saved))
    if has_checksum:
        content = path.read_bytes()
        path.write_bytes(content + netcdf._MARK + hashlib.sha256(content).hexdigest().encode())
    with pytest.raises(nd.DataError, match="'outside' is a link or needs another file"):
        nd.load(path)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_saving_keeps_permissions(fit, saved, mode):
    for save in (fit.to_netcdf, nd.compare(fit).to_csv):
        saved.chmod(mode)
        save(saved)
        assert stat.S_IMODE(saved.stat().st_mode) == mode


@posix
def test_saving_replaces_nothing_but_a_file(fit, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(FileExistsError, match="not a file"):
        fit.to_netcdf(tmp_path / "pipe")


def test_released_classes_keep_their_saved_names():
    for name in SIGNATURES:
        module, _, short = name.rpartition(".")
        if module in ("", "effects", "terms", "samplers") and short != "Term":
            cls = getattr(getattr(nd, module, nd), short)
            if isinstance(cls, type) and issubclass(cls, Value):
                has_prefix = module == "terms" and short not in ("Derived", "Levels")
                assert SAVED_CLASSES[name if has_prefix else short] is cls


def test_two_classes_cannot_take_one_saved_name():
    with pytest.raises(TypeError, match="both be saved as 'Density'"):
        type("Density", (Value,), {"__module__": "netdyn.elsewhere"})


def test_users_classes_of_one_name_are_told_apart(classroom, tmp_path):
    def define(base, module):
        return type("Twin", (base,), {"statistic": lambda *_: 0.0, "__module__": module})

    right = define(nd.NetworkEffect, "mine")
    nd.SAOM(right()).simulate(classroom, [1, 1, 0], draws=1).to_netcdf(tmp_path / "own.nc")
    others = define(terms.Term, "mine"), define(nd.NetworkEffect, "theirs")
    assert type(*nd.load(tmp_path / "own.nc").model.objective) is right
    right.__module__ = "moved"
    with pytest.raises(nd.ModelError, match="'moved', 'theirs' each define one"):
        _ = nd.load(tmp_path / "own.nc").model
    assert type(*nd.load(tmp_path / "own.nc", effects=others).model.objective) is others[1]


FINGERPRINT = """
import sys, netdyn as nd
from netdyn.results.fingerprint import fingerprint
print(fingerprint(nd.MethodOfMoments(start=nd.load(sys.argv[1])), {"a", "b", "c", "d"}))
"""


@pytest.mark.slow
def test_a_fingerprint_is_the_same_in_another_process_and_after_loading(fit, saved):
    from netdyn.results.fingerprint import fingerprint

    there = subprocess.check_output([sys.executable, "-c", FINGERPRINT, saved], text=True)
    assert there.strip() == fingerprint(nd.MethodOfMoments(start=fit), set("dcba"))


def test_a_checkpoint_notices_that_a_users_effect_has_changed(classroom, tmp_path):
    weights = [1]

    class Weighted(nd.NetworkEffect):
        def changes(self, state, ego):
            return weights[0] * state.x[:, ego]

        def statistic(self, state, ego):
            return state.x[ego] @ self.changes(state, ego)

    def run(**options):
        model = nd.SAOM([ef.Density(), Weighted()])
        return model.simulate(classroom, [1, 1, -1, 1], draws=3, seed=1, **options)

    run(checkpoint=tmp_path / "run")
    weights[0] = 2
    with pytest.warns(nd.NetdynWarning, match="cannot be replayed.*afresh"):
        assert run(checkpoint=tmp_path / "run") == run()


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("name", ["=1", "a;=1", 'a;"+1', "a\n@b", "a\t -1", "a,=1"])
def test_no_name_becomes_a_formula_under_any_separator(fit, separator, name):
    text = nd.compare(fit, names=[name]).to_csv().split("rate_1")[0]
    cells = [c for row in csv.reader(io.StringIO(text), delimiter=separator) for c in row]
    assert not [cell for cell in cells if cell.lstrip().startswith(tuple("=+-@"))]
