"""What a user's formula costs: a ministep by the number of actors, and a whole fit."""

import numpy as np

import netdyn as nd
from benchmarks.measure import against, timed
from benchmarks.panels import first_wave
from netdyn import effects as ef
from tests import reference

SIZES = 2000, 20_000
FORMULAS = [
    "x * (x @ x)",
    "x @ x > 0",
    "x * np.sqrt(x.T @ x)",
    "same * (x @ x > 0)",
    "x * ((x * same) @ x)",
    "x * (x @ x.T @ x)",
    "x.T * (x @ x @ x)",
    "same * (x @ x @ x)",
    "x * (x @ x @ x > 0)",
    "x @ x @ x > 0",
]


class Written(nd.NetworkEffect):
    text = ""

    def formula(self, state):
        same = state.v[:, None] == state.v[None, :]
        return eval(self.text, {"np": np, "x": state.x, "same": same})


def ministep(effect, actors, rate, steps=60_000):
    """The seconds that a further ministep takes, beside density and reciprocity."""
    model, panel = nd.SAOM([ef.Density(), ef.Reciprocity(), effect]), first_wave(actors, 3)
    effects, draws = [-0.5 * np.log(actors / 3) - 0.6, 2, 0.001], max(steps // (3 * actors), 1)
    runs = [
        timed(model.simulate, panel, [share * rate, *effects], draws=draws, seed=1, threads=1)
        for share in (1 / 7, 1) * 3
    ]
    times = np.min(np.reshape([time for time, _ in runs], (3, 2)), axis=0)
    return np.diff(times).item() / (runs[1][1].attrs["ministeps"] - runs[0][1].attrs["ministeps"])


def formulas():
    rows = [["formula", *(f"{n:,} actors" for n in SIZES), "ratio"]]
    for text in FORMULAS:
        effect = Written("group", text=text)
        trial = ministep(effect, SIZES[0], 0.7, steps=1)
        rate = 3.5 * 20e-6 / max(trial, 20e-6)  # fewer ministeps of a slow formula
        # A quick formula needs more, or the noise of setting up would swamp them.
        steps = 1_200_000 if trial < 5e-6 else 60_000
        small, large = (ministep(effect, n, rate, steps) for n in SIZES)
        times = (f"{1e6 * value:,.2f} µs" for value in (small, large))
        rows.append([f"`{text}`", *times, against(large / small, at_most=3)])
    return rows


def reach():
    """Each fit with the formula is of a new class, with nothing kept from the last."""
    from netdyn.formulas import compilation, differences, expressions, far_alters, program, support

    def with_reach(seed):
        class Reach(nd.NetworkEffect):
            def formula(self, state):
                return state.x @ state.x > 0

        return fit(Reach(), seed)

    def fit(effect, seed):
        return nd.SAOM([ef.Density(), ef.Reciprocity(), effect]).fit(data, seed=seed, threads=1)

    data, times = reference.dataset(reference.FITS["s50_basic"]["data"]), []
    for seed in range(8):
        triplets = timed(fit, ef.TransitiveTriplets(), seed)[0]
        for module in (compilation, differences, expressions, far_alters, program, support):
            for member in vars(module).values():
                getattr(member, "cache_clear", bool)()
        times.append((triplets, timed(with_reach, seed)[0]))
    triplets, own = np.mean(times[1:], axis=0)  # the first turn loads libraries
    return [
        ["third effect", "time", "ratio"],
        ["`TransitiveTriplets`", f"{triplets:.2f} s", ""],
        ["`Reach`, from its definition", f"{own:.2f} s", against(own / triplets, at_most=2)],
    ]
