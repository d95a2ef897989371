"""Ctrl-C, kills, checkpoints, threads and processes."""

import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import samplers, terms
from netdyn.inference import journal, recorded

CLASS = nd.datasets.classroom()
SAOM = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.IndegreePopularity()])
ERGM = nd.ERGM(terms.Edges(), terms.Mutual(), terms.GWESP(0.25))
X = np.array(CLASS.networks["friendship"])[1:, ::2, ::2]
X[0, 0, 1:5] = X[1, 1, 2:4] = np.nan
SMALL = nd.Panel(
    {"x": X}, behaviors={"z": np.where(np.eye(16, 2), np.nan, CLASS.behaviors["effort"][::2, 1:])}
)
BOTH = nd.Coevolution(x=SAOM, z=nd.SAOM([ef.AverageAlter()]))
SYMMETRIC = nd.Network(np.fmax(X[1], X[1].T), directed=False)
RUNS = {
    "moments": lambda **k: SAOM.fit(CLASS, **k),
    "ml": lambda **k: SAOM.fit(SMALL, nd.MaximumLikelihood(max_draws=500), **k),
    "bayes": lambda **k: SAOM.fit(SMALL, nd.Bayes(chains=2, warmup=25, draws=60), **k),
    "paths": lambda **k: nd.sample_paths(BOTH, SMALL, [3, 1, -1, 1, 0.1, 0.5], draws=60, **k),
    "simulate": lambda **k: SAOM.simulate(CLASS, [3, 3, -2, 2, 0], draws=90, changes=True, **k),
    "ergm": lambda **k: ERGM.fit(X[0], **k),
    "chain": lambda **k: nd.ERGM(terms.Edges(), terms.GWESP(0.3)).simulate(
        SYMMETRIC,
        [-1, 0.3],
        sampler=samplers.Gibbs("cycling") + samplers.TieNoTie(0.4) + samplers.Inversion(),
        draws=40,
        burn_in=150_000,
        interval=9000,
        **k,
    ),
}
pytestmark = pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")


class Killed(Exception):
    pass


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_resumes_to_the_same_result(name, tmp_path, monkeypatch):
    expected, write, writes = RUNS[name](seed=1), journal.Journal.write, []

    def dying(*arguments):
        if len(writes) >= limit:
            raise Killed
        writes.append(write(*arguments))

    monkeypatch.setattr(recorded, "_PIECE", 2**16)
    monkeypatch.setattr(journal.time, "monotonic", iter(range(0, 10**12, 100)).__next__)
    monkeypatch.setattr(journal.Journal, "write", dying)
    result, limit, deaths = None, 1, 0
    while result is None:
        try:
            result = RUNS[name](seed=1, threads=1 + deaths % 2, checkpoint=tmp_path / "run")
        except Killed:
            limit, deaths = 3 * limit, deaths + 1
    assert deaths and result == expected
    writes.clear()
    assert RUNS[name](checkpoint=tmp_path / "run") == expected and not writes


def test_a_checkpoint_belongs_to_one_run(tmp_path):
    RUNS["simulate"](seed=1, checkpoint=tmp_path / "run")
    for name, seed in (("simulate", 2), ("moments", 1)):
        with pytest.raises(nd.ModelError, match="another model, data, options or seed"):
            RUNS[name](seed=seed, checkpoint=tmp_path / "run")
    (notes := tmp_path / "notes").write_text("My notes")
    with pytest.raises(nd.DataError, match="Cannot use.*notes as a checkpoint"):
        RUNS["simulate"](checkpoint=notes)
    assert notes.read_text(encoding="utf-8") == "My notes"


def child(code):
    """A process that has imported this module, and is about to run the code."""
    imports = "from tests.test_runs import *\nimport psutil, scipy.stats"  # a fit loads these late
    script = f"{imports}\nprint(flush=True)\n{code}"
    process = subprocess.Popen(
        [
            sys.executable,
            "-c",
            f"import signal; signal.signal(2, signal.default_int_handler)\n{script}",
        ],
        stdout=subprocess.PIPE,
        text=True,
        cwd=Path(__file__).parents[1],
    )
    process.stdout.readline()
    return process


ENDLESS = {
    "moments": "SAOM.fit(CLASS, nd.MethodOfMoments(precision=60))",
    "ml": "SAOM.fit(SMALL, nd.MaximumLikelihood(precision=300))",
    "bayes": "SAOM.fit(SMALL, nd.Bayes(draws=10**7))",
    "ergm": "ERGM.fit(CLASS.wave(3), nd.MaximumLikelihood(precision=30))",
}


@pytest.mark.slow
@posix
@pytest.mark.parametrize("name", ENDLESS)
def test_ctrl_c_returns_a_fit_to_start_from(name, tmp_path):
    with child(f"{ENDLESS[name]}.to_netcdf({str(tmp_path / 'fit.nc')!r})") as process:
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        try:
            assert process.wait(60) == 0
        finally:
            process.kill()
    fit = nd.load(tmp_path / "fit.nc")
    assert fit.attrs["interrupted"] and not fit.converged and "interrupted" in repr(fit)
    estimator = nd.MaximumLikelihood if name == "ergm" else nd.MethodOfMoments
    again = fit.model.fit(fit.data, estimator(start=fit), seed=1)
    label = fit.estimates["parameter"].values[-1]
    assert again.iterations[label][0, 0] == fit.summary()["estimate"][label] or name == "ergm"
    assert again.converged


@pytest.mark.slow
@posix
def test_a_killed_fit_resumes(tmp_path):
    path, method = tmp_path / "run", nd.MethodOfMoments(precision=6)
    with child(f"SAOM.fit(CLASS, nd.{method!r}, seed=1, checkpoint={str(path)!r})") as process:
        while process.poll() is None and not (path.exists() and path.stat().st_size > 10**5):
            time.sleep(0.01)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert SAOM.fit(CLASS, method, checkpoint=path) == SAOM.fit(CLASS, method, seed=1)
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchone() == ("ok",)


@pytest.mark.slow
@posix
def test_a_kill_during_a_save_leaves_the_older_file(fit, tmp_path):
    fit.to_netcdf(path := tmp_path / "fit.nc")
    with child(
        f"fit = nd.load({str(path)!r})\nwhile True: fit.to_netcdf({str(path)!r})"
    ) as process:
        while process.poll() is None and not list(tmp_path.glob(".*.part")):
            time.sleep(0.001)
        process.kill()
        assert process.wait() == -signal.SIGKILL
    assert nd.load(path) == fit


def run(name):
    return RUNS[name](seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("context", [None, "spawn", pytest.param("fork", marks=posix)])
def test_fits_work_in_threads_and_in_processes(context):
    names = ["moments", "ergm", "moments", "paths"]
    with ProcessPoolExecutor(1, get_context(context)) if context else ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, names)) == list(map(run, names))


@pytest.mark.slow
@posix
@pytest.mark.parametrize("pool", ["ThreadPoolExecutor(2)", "ProcessPoolExecutor(2)"])
def test_ctrl_c_stops_the_fits_on_an_executor(pool):
    """Only the main process gets the signal, as in a notebook. The fits would take hours."""
    code = (
        f"with {pool} as pool:\n"
        "    endless = nd.MethodOfMoments(precision=60, algorithm='robbins-monro')\n"
        "    try: nd.fit_groups(SAOM, [CLASS] * 9, endless, executor=pool)\n"
        "    except KeyboardInterrupt: print('stopped')"
    )
    with child(code) as process:
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        try:
            assert process.communicate(timeout=60)[0] == "stopped\n"
        finally:
            process.kill()
