"""Whole fits beside RSiena's default run, one core each, in one run.

    python -m benchmarks.speed [CASE ...]

A case is a name in tests/reference/fits.json, `plugins` or `likelihood`. Without RSiena, only
netdyn is timed.
"""

import platform
import sys

import numpy as np

import netdyn as nd
from benchmarks import peer
from benchmarks.measure import spread, timed, use_one_core
from netdyn import effects as ef
from tests import reference

SEEDS = range(1, 6)
TARGETS = {"van_de_bunt_conditional": 20, "s50_coevolution": 20}


class Statistic(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x @ state.x[ego]


class Vectorised(Statistic):
    def changes(self, state, ego):
        row = state.x[ego]
        return row @ state.x + state.x @ row


@nd.compiled
class Compiled(nd.NetworkEffect):
    def statistic(self, state, ego):
        total = 0.0
        for friend in state.out_neighbors(ego):
            for alter in state.out_neighbors(friend):
                total += state.x[ego, alter]
        return total

    def changes(self, state, ego):
        row = np.zeros(state.n)
        for friend in state.out_neighbors(ego):
            for alter in state.out_neighbors(friend):
                row[alter] += 1
            for alter in state.in_neighbors(friend):
                row[alter] += 1
        return row


def side_by_side(name):
    """Seeds alternate between the programs, so that a busy spell slows both."""
    case = reference.FITS[name]
    data, ours, theirs = reference.dataset(case["data"]), [], []
    for seed in SEEDS:
        ours.append(timed(reference.fit, name, seed=seed, threads=1))
        if peer.version():
            theirs.append(peer.fit(case, data, seed))
    seconds = np.mean([time for time, _ in ours])
    columns = ([fit.estimates[key] for _, fit in ours] for key in ("estimate", "std_error"))
    line = f"{name}: netdyn {seconds:.2f} s, spread {spread(*columns):.3f}"
    if theirs:
        slow, *columns = ([run[k] for run in theirs] for k in ("seconds", "estimate", "std_error"))
        line += f"; RSiena {np.mean(slow):.1f} s, spread {spread(*columns):.3f}"
        line += f"; ratio {np.mean(slow) / seconds:.1f}"
        line += f" (target {TARGETS[name]})" if name in TARGETS else ""
    print(line, flush=True)


def plugins():
    """The model s50_basic, with its transitive triplets written in each way."""
    case = reference.FITS["s50_basic"]
    data, built_in = reference.dataset(case["data"]), ef.TransitiveTriplets()

    def model(effect):
        effects = reference.build(case)[0].objective
        return nd.SAOM([effect if other == built_in else other for other in effects])

    compiling, _ = timed(model(Compiled()).simulate, data, [1, 1, 0, 0, 0, 0, 0], draws=1)
    print(f"compiling: {compiling:.1f} s, once")
    times = {"built-in": [], "compiled": [], "NumPy": [], "RSiena": []}
    for seed in SEEDS[:3]:
        fits = {}
        for name, effect in zip(times, (built_in, Compiled(), Vectorised()), strict=False):
            seconds, fits[name] = timed(model(effect).fit, data, seed=seed, threads=1)
            times[name].append(seconds)
            np.testing.assert_allclose(fits[name].summary(), fits["built-in"].summary(), atol=1e-6)
        if peer.version():
            times["RSiena"] += list(peer.fit(case, data, seed)["seconds"])
    mean = {name: np.mean(seconds) for name, seconds in times.items() if seconds}
    print(", ".join(f"{name} {seconds:.2f} s" for name, seconds in mean.items()))
    print(f"compiled / built-in: {mean['compiled'] / mean['built-in']:.2f} (target: at most 2)")
    if "RSiena" in mean:
        print(f"NumPy / RSiena: {mean['NumPy'] / mean['RSiena']:.2f} (target: at most 1)")
    theta, draws = fits["built-in"].estimates["estimate"].values, 20
    seconds, _ = timed(model(Statistic()).simulate, data, theta, draws=draws, seed=1)
    whole = seconds / draws * fits["built-in"].attrs["simulations"]
    print(f"statistic alone: about {whole:.0f} s, extrapolated from {draws} simulations")


def likelihood():
    """ML and Bayes on s50_12_ml. RSiena's ML takes minutes, so it runs once."""
    case = reference.FITS["s50_12_ml"]
    (model, entries), data = reference.build(case), reference.dataset(case["data"])
    estimate, error = (reference.column(entries, key) for key in ("estimate", "se"))
    runs = [timed(model.fit, data, "ml", seed=seed, threads=1) for seed in SEEDS[:3]]
    gaps = np.array([(fit.estimates["estimate"].values - estimate) / error for _, fit in runs])
    seconds = np.mean([time for time, _ in runs])
    print(f"ML: {seconds:.1f} s, {sum(fit.converged for _, fit in runs)} of {len(runs)} converged")
    print(f"gaps from the reference, in standard errors, by seed:\n{gaps.round(2)}")
    print(f"their mean: {gaps.mean(axis=0).round(2)}, sd: {gaps.std(axis=0, ddof=1).round(3)}")
    sampling, fit = timed(model.fit, data, "bayes", seed=1, threads=1)
    table = fit.summary()
    print(
        f"Bayes: {sampling:.1f} s, R-hat {table['r_hat'].max():.4f}, ESS {table['ess'].min():.0f}",
        flush=True,
    )
    if peer.version():
        run = peer.fit(case, data, 1)
        (slow,) = run["seconds"]
        print(f"RSiena ML: {slow:.0f} s, gaps {((run['estimate'] - estimate) / error).round(2)}")
        print(f"RSiena / ML: {slow / seconds:.1f} (target 30)")
        print(f"Bayes / RSiena: {sampling / slow:.2f} (target: at most 0.2)")


if __name__ == "__main__":
    use_one_core()
    print(f"netdyn {nd.__version__}, Python {platform.python_version()}, RSiena {peer.version()}")
    for argument in sys.argv[1:] or [*TARGETS, "plugins"]:
        if argument in ("plugins", "likelihood"):
            globals()[argument]()
        else:
            side_by_side(argument)
