"""This tree against another, such as a built checkout of a release, in one run.

    python -m benchmarks.release OTHER_TREE [WORD ...]

Each tree has a process of its own, and the two take turns on one core. The figure is the median
over the turns of the ratio of their times. Words select cases.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

TURNS = 7


def cases():
    """Return by name a function that prepares a case and returns what to time."""
    import netdyn as nd
    from benchmarks.panels import first_wave, six_effects, to_recover
    from netdyn import effects as ef
    from netdyn import terms
    from tests import reference

    def ministeps(n, continuous):
        model, entries = reference.build(six_effects(n, continuous))
        panel, theta = first_wave(n, 3), [10, *reference.column(entries, "value")[1:]]
        draws = max(60_000 // (n * (1 + continuous * n // 200)), 1)
        return lambda seed: model.simulate(panel, theta, draws=draws, seed=seed, threads=1)

    def triplets(n):
        """As a user's formula if the tree has those, and else as the built-in effect."""

        class Triplets(nd.NetworkEffect):
            def formula(self, state):
                return state.x * (state.x @ state.x)

        effect = Triplets() if hasattr(nd, "find_effects") else ef.TransitiveTriplets()
        model, panel = nd.SAOM([ef.Density(), ef.Reciprocity(), effect]), first_wave(n, 3)
        theta, draws = [10, -0.5 * np.log(n / 3) - 0.6, 2, 0.3], 60_000 // n
        return lambda seed: model.simulate(panel, theta, draws=draws, seed=seed, threads=1)

    def fit(name):
        return lambda seed: reference.fit(name, seed=seed, threads=1)

    def paths():
        case = reference.FITS["s50_12_ml"]
        (model, entries), data = reference.build(case), reference.dataset(case["data"])
        theta = reference.column(entries, "estimate")
        return lambda seed: nd.sample_paths(
            model, data, theta, draws=10, sweeps=4, seed=1, threads=1
        )

    def recovery():
        model, _, panel = to_recover(1000)
        return lambda seed: model.fit(panel, seed=seed, threads=1)

    def ergm():
        model = nd.ERGM(terms.Edges(), terms.Mutual(), terms.GWESP(0.25), terms.NodeMatch("gender"))
        return lambda seed: model.fit(nd.datasets.classroom().wave(3), seed=seed, threads=1)

    found = {
        f"ministeps, {n:,} actors, {kind}": lambda n=n, c=continuous: ministeps(n, c)
        for kind, continuous, sizes in (
            ("two groups", False, (50, 200, 1000, 10_000, 100_000)),
            ("continuous", True, (50, 200, 1000)),
        )
        for n in sizes
    }
    found |= {f"own triplets, {n:,} actors": lambda n=n: triplets(n) for n in (50, 20_000)}
    for name in ("s50_basic", "s50_modern", "s50_coevolution", "van_de_bunt_conditional"):
        found[f"fit {name}"] = lambda name=name: fit(name)
    return found | {"sample paths": paths, "fit 1,000 actors": recovery, "fit ERGM": ergm}


def serve():
    """Answer each line, a case and a seed, with the processor time for each simulation."""
    known, prepared = cases(), {}
    print("\t".join(known), flush=True)
    for line in sys.stdin:
        name, seed = line.split("\t")
        if name not in prepared:
            prepared = {name: known[name]()}
        start = time.process_time()
        result = prepared[name](int(seed))
        # Another course of the random numbers can make a fit take more simulations, or fewer.
        print((time.process_time() - start) / result.attrs.get("simulations", 1), flush=True)


def compare(other, words):
    """Yield each case's name and ratio."""
    from benchmarks.measure import one_core

    def ask(server, name, seed):
        print(name, seed, sep="\t", file=server.stdin, flush=True)
        return float(server.stdout.readline())

    code = f"import runpy; runpy.run_path({__file__!r})['serve']()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    environment = os.environ | {"OMP_NUM_THREADS": "1", "PYTHONPATH": ""}
    with one_core():
        servers = [
            subprocess.Popen([sys.executable, "-c", code], cwd=tree, env=environment, **pipes)
            for tree in (Path(__file__).parents[1], other)
        ]
    names, _ = (server.stdout.readline().strip().split("\t") for server in servers)
    for name in names:
        if not words or any(word in name for word in words):
            times = np.array([[ask(s, name, seed) for s in servers] for seed in range(TURNS + 1)])
            yield name, np.median(times[1:, 0] / times[1:, 1])  # the first turn loads libraries
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    for case, ratio in compare(sys.argv[1], sys.argv[2:]):
        print(f"{ratio:5.2f}  {case}", flush=True)
