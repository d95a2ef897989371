"""Large networks: whole fits, threads and memory."""

import tempfile
from pathlib import Path

import numpy as np

import netdyn as nd
from benchmarks import ergm, p1
from benchmarks.measure import against, in_new_process, peak_gigabytes, timed
from benchmarks.panels import first_wave, to_recover


def _recover(actors):
    """From an edge list, through a fit and a check, to a saved file."""
    model, theta, simulated = to_recover(actors)
    lists = [simulated.wave(number).to_edge_list() for number in (1, 2)]
    panel = simulated.replace(
        networks={"friendship": nd.read_edge_list(lists, actors=range(actors))}
    )
    seconds, fit = timed(model.fit, panel, seed=1, threads=2)
    assert fit.converged
    nd.goodness_of_fit(fit, draws=20, seed=1, threads=2)
    with tempfile.TemporaryDirectory() as folder:
        fit.to_netcdf(Path(folder, "fit.nc"))
    error = float((abs(fit.estimates["estimate"] - theta) / fit.estimates["std_error"]).max())
    memory = against(peak_gigabytes(), at_most=2)
    return [f"{actors:,}", f"{seconds:,.1f} s", memory, against(error, at_most=4)]


def recovery():
    header = ["actors", "fit, on two threads", "peak memory, GB", "largest error, s.e."]
    return [header, *(in_new_process(_recover, actors) for actors in (1000, 10_000, 100_000))]


def _thread_ratio():
    model, _, panel = to_recover(1000)
    runs = [timed(model.fit, panel, seed=1, threads=threads) for threads in (1, 2) * 5]
    assert all(fit == runs[0][1] for _, fit in runs)
    return np.median([runs[k][0] / runs[k + 1][0] for k in range(0, len(runs), 2)])


def _hub_ratio():
    model, theta, _ = to_recover(10_000)
    plain, with_hub = (
        timed(model.simulate, first_wave(10_000, 5, hub), theta, draws=30, seed=1, threads=1)[0]
        for hub in (0, 0.3)
    )
    return with_hub / plain


def others():
    sampling, ties, sampling_memory = in_new_process(ergm.sample_large)
    fitting, fitting_memory = in_new_process(p1.fit_large)
    return [
        ["work", "result"],
        ["Two threads against one, for a fit with 1,000 actors", against(_thread_ratio(), 1.7)],
        ["Simulating 10,000 actors, if 3,000 choose one hub", f"{_hub_ratio():.1f} times as long"],
        [
            f"30 million ERGM steps on 100,000 nodes with {ties:,.0f} ties",
            f"{sampling:.0f} s; GB: {against(sampling_memory, at_most=1)}",
        ],
        ["p1 on 5,000 actors", f"{fitting:.1f} s; GB: {against(fitting_memory, at_most=1)}"],
        ["Their triad census, against NetworkX", against(p1.census_ratio(), 50)],
    ]
