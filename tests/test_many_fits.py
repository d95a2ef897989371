"""Simulation studies and fits of many groups, here and on executors."""

import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms

EDGES, EMPTY = nd.ERGM(terms.Edges()), np.zeros((12, 12))


class Returned(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x[:, ego]

    def changes(self, state, ego):
        return state.x[:, ego]


@pytest.mark.slow
def test_a_study_of_a_binomial_gives_its_known_errors():
    count = 150
    study = nd.simulation_study(
        nd.P1(False, False, False), EMPTY, [-0.4], replications=count, seed=1
    )
    row, error = study.summary().iloc[0], (132 * 0.4013 * 0.5987) ** -0.5
    assert abs(row["bias"]) < 4 * error / count**0.5
    assert row["rmse"] == pytest.approx(error, rel=4 / (2 * count) ** 0.5)
    assert row["coverage"] == pytest.approx(0.95, abs=4 * (0.05 * 0.95 / count) ** 0.5)
    assert row["power"] == pytest.approx(0.61, abs=4 * 0.5 / count**0.5)


def test_data_without_an_estimate_are_counted():
    study = nd.simulation_study(EDGES, EMPTY, [-5], replications=20, seed=1)
    refused = study.fits[study.fits["status"] == "no estimate"]
    assert study.summary()["not_converged"].item() == len(refused) > 0
    assert refused["reason"].str.contains("boundary").all()


def test_a_study_resumes_from_its_folder(tmp_path):
    def run(count, theta=-1, **options):
        return nd.simulation_study(EDGES, EMPTY, [theta], replications=count, seed=1, **options)

    run(3, folder=tmp_path)
    first, *others = sorted(set(tmp_path.iterdir()) - {tmp_path / "study.json"})
    first.write_text("{")
    times = [path.stat().st_mtime_ns for path in others]
    with ThreadPoolExecutor(2) as pool:
        resumed = run(5, folder=tmp_path, executor=pool)
    pd.testing.assert_frame_equal(resumed.estimates, run(5).estimates)
    assert times == [path.stat().st_mtime_ns for path in others]
    with pytest.raises(nd.ModelError, match="another model, data, theta or seed"):
        run(5, -2, folder=tmp_path)


def test_a_group_that_fails_loses_no_other(waves):
    with pytest.warns(nd.NetdynWarning, match="no fit for 'b'.*boundary"):
        fits = nd.fit_groups(EDGES, {"a": waves[0], "b": EMPTY, "c": waves[1]})
    assert list(fits) == ["a", "c"] and list(fits.errors) == ["b"]


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_result(waves, tmp_path):
    from distributed import Client, LocalCluster

    model = nd.SAOM([ef.Density(), Returned()])
    design = model, nd.Panel({"x": waves[1:, :10, :10]}), [1.5, -1, 1]
    options = {"methods": nd.MethodOfMoments(max_draws=500), "replications": 8, "seed": 1}
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        victim, done = next(iter(client.run(os.getpid).values())), []

        def kill():
            deadline = time.monotonic() + 120
            while not list(tmp_path.glob("*-*.json")) and time.monotonic() < deadline:
                time.sleep(0.005)
            psutil.Process(victim).kill()
            done.extend(tmp_path.glob("*-*.json"))

        (killer := threading.Thread(target=kill)).start()
        spread = nd.simulation_study(*design, executor=client, folder=tmp_path, **options)
        killer.join()
    assert 0 < len(done) < 8
    serial = nd.simulation_study(*design, **options)
    assert len(serial.estimates) > 0
    pd.testing.assert_frame_equal(spread.estimates, serial.estimates)
    pd.testing.assert_frame_equal(spread.fits, serial.fits)
