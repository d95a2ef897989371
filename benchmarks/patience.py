"""How long users wait for an import, a file, a refusal or Ctrl-C; and whether memory grows."""

import gc
import io
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
import warnings
from contextlib import suppress

import numpy as np

import netdyn as nd
from benchmarks.measure import against, in_new_process, peak_gigabytes, timed
from benchmarks.panels import to_recover
from netdyn import effects as ef
from netdyn import terms
from tests import test_refusals

FILES = {  # by the number of rows, or of cells for a matrix
    nd.read_edge_list: lambda n: "from,to\n" + "".join(f"p{k},p{k + 1}\n" for k in range(n)),
    nd.read_nominations: lambda n: (
        "id,f1,f2\n" + "".join(f"{k},{(k + 1) % n},\n" for k in range(n))
    ),
    nd.read_attributes: lambda n: "id,age\n" + "".join(f"p{k},{k / 8}\n" for k in range(n)),
    nd.read_pajek: lambda n: (
        f"*Vertices {n}\n*Arcs\n" + "".join(f"{k} {k + 1}\n" for k in range(1, n))
    ),
    nd.read_presence: lambda n: "1 2.5\n" * n,
    nd.read_matrix: lambda n: ("0 " * round((10 * n) ** 0.5) + "\n") * round((10 * n) ** 0.5),
}


def _import_seconds(modules):
    command = [sys.executable, "-c", f"import {modules}"]
    return min(timed(subprocess.run, command, check=True)[0] for _ in range(5))


def _reading(reader, rows):
    content = FILES[reader](rows)
    seconds = min(timed(reader, io.StringIO(content))[0] for _ in range(2))
    tracemalloc.start()
    reader(io.StringIO(content))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, peak])


def _refusal(case, method):
    effects, change, _ = test_refusals.CASES[case]
    panel, began = test_refusals.changed(nd.datasets.s50(), change), time.perf_counter()
    try:
        nd.SAOM(test_refusals.BASIC + effects).fit(panel, method, seed=1)
    except nd.NetdynError:
        return time.perf_counter() - began
    raise AssertionError(f"{case} was not refused")


def _stopping(run, wait=2.0):
    threading.Timer(wait, os.kill, [os.getpid(), signal.SIGINT]).start()
    began = time.perf_counter()
    with suppress(KeyboardInterrupt):
        run()
    assert (late := time.perf_counter() - began - wait) > 0
    return late


def _slowest_stop():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    warnings.simplefilter("ignore", nd.ConvergenceWarning)
    model, theta, panel = to_recover(20_000)
    wide = nd.SAOM([*model.objective, ef.IndirectRelations()])  # every alter is scored
    ergm, network = nd.ERGM(terms.Edges(), terms.Mutual(), terms.GWESP(0.25)), panel.wave(2)
    runs = [
        lambda: model.fit(panel),
        lambda: wide.simulate(panel, [*theta, 0]),
        lambda: wide.fit(panel, nd.MaximumLikelihood(start=[*theta, 0])),
        lambda: nd.sample_paths(wide, panel, [*theta, 0]),
        lambda: model.fit(panel, nd.Bayes(start=theta)),
        lambda: ergm.fit(network),
        lambda: ergm.fit(network, "pseudolikelihood"),
        lambda: ergm.simulate(network, [-9, 7, 1], chains=2, burn_in=10**12, interval=1),
    ]
    return max(map(_stopping, runs))


def _growth():
    """Megabytes that a thousand fits add to the peak, after the first hundred."""
    warnings.simplefilter("ignore", nd.ConvergenceWarning)
    panel = nd.Panel({"x": np.array(nd.datasets.classroom().networks["friendship"])[1:, ::3, ::3]})
    saom = nd.SAOM([ef.Density(), ef.Reciprocity()])
    ergm = nd.ERGM(terms.Edges(), terms.GWESP(0.25))
    runs = [lambda: saom.fit(panel)] * 17 + [
        lambda: saom.fit(panel, nd.MaximumLikelihood(max_draws=120)),
        lambda: ergm.fit(panel.wave(2), nd.MaximumLikelihood(max_draws=500)),
        lambda: nd.P1().fit(panel.wave(2)),
    ]
    peaks = []
    for rounds in (5, 50):
        for run in runs * rounds:
            run()
        gc.collect()
        peaks.append(peak_gigabytes())
    return 1000 * (peaks[1] - peaks[0])


def patience():
    ours, basis = _import_seconds("netdyn"), _import_seconds("xarray, scipy.sparse")
    growth = np.array([_reading(reader, 200_000) / _reading(reader, 20_000) for reader in FILES])
    slowest = max(_refusal(case, m) for case in test_refusals.CASES for m in ("moments", "ml"))
    time_range, memory_range = (f"{min(column):.0f} to {max(column):.0f}" for column in growth.T)
    return [
        ["work", "result"],
        ["`import netdyn`", f"{ours:.2f} s, of which xarray and SciPy take {basis:.2f} s"],
        [
            "Reading 200,000 rows against 20,000, over six readers",
            f"{time_range} times the time, {memory_range} times the memory",
        ],
        ["Seconds until the slowest refusal of a hopeless fit to s50", against(slowest, at_most=1)],
        [
            "Seconds from Ctrl-C to the slowest stop, at 20,000 actors",
            against(in_new_process(_slowest_stop), at_most=1),
        ],
        [
            "Memory that 1,000 small fits add, after the first 100",
            f"{in_new_process(_growth):.1f} MB",
        ],
    ]
