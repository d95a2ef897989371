"""The cost of a ministep with its scores, by the number of actors."""

import matplotlib.pyplot as plt
import numpy as np

from benchmarks import peer
from benchmarks.measure import IMAGES, against, timed
from benchmarks.panels import first_wave, six_effects
from netdyn.plots.style import BLUE, RED
from tests import reference

RATES = (2, 10)  # what a simulation costs besides its ministeps drops out of the difference
TARGETS = {(50, False): 20, (1000, False): 200, (1000, True): 20}
SIZES = {False: (50, 200, 1000, 10_000, 100_000), True: (50, 200, 1000, 10_000)}
MOST_FOR_PEER = 1000


def _ours(case, panel, continuous):
    model, entries = reference.build(case)
    effects, n = reference.column(entries, "value")[1:], panel.n_actors
    draws = max(300_000 // (n * (1 + continuous * n // 200)), 1)
    runs = [
        timed(model.simulate, panel, [rate, *effects], draws=draws, seed=1, threads=1)
        for rate in RATES * 3
    ]
    seconds = np.median(np.reshape([time for time, _ in runs], (3, 2)), axis=0)
    return np.diff(seconds).item() / (runs[1][1].attrs["ministeps"] - runs[0][1].attrs["ministeps"])


def _theirs(case, panel):
    n = panel.n_actors
    if n > MOST_FOR_PEER or not peer.version():
        return np.nan
    draws = max(int(2e6 / (n * (n + 50))), 10)
    seconds = np.median(
        peer.simulation_seconds(case, panel, draws, RATES * 3).reshape(3, 2), axis=0
    )
    return np.diff(seconds).item() / (draws * n * np.diff(RATES).item())


def _plot(costs):
    _, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    for continuous, sizes in SIZES.items():
        kind = "continuous covariate" if continuous else "two groups"
        for k, (name, color) in enumerate((("netdyn", BLUE), ("RSiena", RED))):
            values = [1e6 * costs[n, continuous][k] for n in sizes]
            ax.loglog(
                sizes, values, "s--" if continuous else "o-", color=color, label=f"{name}, {kind}"
            )
    ax.set(xlabel="Actors", ylabel="Microseconds for a ministep")
    ax.legend(frameon=False, fontsize="small")
    ax.figure.savefig(IMAGES / "scaling.png", dpi=100)


def ministeps():
    costs, rows = {}, [["covariate", "actors", "netdyn", "RSiena", "ratio"]]
    for continuous, sizes in SIZES.items():
        for n in sizes:
            case, panel = six_effects(n, continuous), first_wave(n, 3)
            fast, slow = costs[n, continuous] = _ours(case, panel, continuous), _theirs(case, panel)
            ratio = "" if np.isnan(slow) else f"{slow / fast:.0f}"
            if (n, continuous) in TARGETS:
                ratio = against(slow / fast, TARGETS[n, continuous])
            if n == 100_000:
                ratio = "to 1,000 actors: " + against(fast / costs[1000, False][0], at_most=6)
            times = ["" if np.isnan(t) else f"{1e9 * t:,.0f} ns" for t in (fast, slow)]
            rows.append(["continuous" if continuous else "two groups", f"{n:,}", *times, ratio])
    _plot(costs)
    return rows
