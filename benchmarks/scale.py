"""Large networks: whole fits, threads and memory."""

import tempfile
from pathlib import Path

import numpy as np

import netdyn as nd
from benchmarks import ergm, p1
from benchmarks.measure import against, in_new_process, largest_error, peak_gigabytes, sizes, timed
from benchmarks.panels import coevolving_school, first_wave, school, to_recover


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
    error = largest_error(fit, theta)
    memory = against(peak_gigabytes(), at_most=2)
    return [f"{actors:,}", f"{seconds:,.1f} s", memory, against(error, at_most=4)]


def recovery():
    header = ["actors", "fit, on two threads", "peak memory, GB", "largest error, s.e."]
    return [header, *(in_new_process(_recover, actors) for actors in sizes(1000, 10_000, 100_000))]


def _fit_school(actors):
    """Return the seconds of the fit, and the table's cells about its quality."""
    model, panel, theta = coevolving_school(actors)
    seconds, fit = timed(model.fit, panel, seed=1, threads=2)
    degrees = (len(panel.wave(number).to_edge_list()) / actors for number in (1, 2, 3))
    return seconds, [
        against(peak_gigabytes(), at_most=2),
        "yes" if fit.converged else "no",
        against(largest_error(fit, theta), at_most=4),
        ", ".join(f"{degree:.1f}" for degree in degrees),
    ]


def large_schools():
    header = ["actors", "fit, on two threads", "time against the first row", "peak memory, GB"]
    rows, times = [[*header, "converged", "largest error, s.e.", "mean degrees"]], []
    for actors in sizes(1000, 10_000, 30_000):
        seconds, cells = in_new_process(_fit_school, actors)
        times.append(seconds)
        allowed = round(25 ** np.log10(actors / 1000))  # 25 times for ten times the actors
        growth = against(seconds / times[0], at_most=allowed)
        rows.append([f"{actors:,}", f"{seconds:,.0f} s", growth, *cells])
        print(*rows[-1], sep=" | ", flush=True)  # the next size takes much longer
    return rows


def threads():
    """One thread and two take turns, and must give the same result."""
    model, panel, theta = school(1000)
    runs = [
        timed(model.simulate, panel, theta, draws=300, seed=1, threads=count)
        for count in (1, 2) * 5
    ]
    assert all(run == runs[0][1] for _, run in runs)
    one, two = np.reshape([seconds for seconds, _ in runs], (-1, 2)).T
    times = (f"{np.median(seconds):.2f} s" for seconds in (one, two))
    return [["one thread", "two threads", "ratio"], [*times, against(np.median(one / two), 1.8)]]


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
        [
            "Simulating 10,000 actors, 3,000 of whom choose one hub",
            f"{_hub_ratio():.1f} times as long as without it",
        ],
        [
            f"30 million ERGM steps on 100,000 nodes with {ties:,.0f} ties",
            f"{sampling:.0f} s and {against(sampling_memory, at_most=1)} GB",
        ],
        ["p1 on 5,000 actors", f"{fitting:.1f} s and {against(fitting_memory, at_most=1)} GB"],
        [
            "The triad census of 5,000 actors",
            f"{against(p1.census_ratio(), 50)} times as fast as NetworkX",
        ],
    ]
