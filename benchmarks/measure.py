"""What the benchmarks share."""

import os
import re
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path

import numpy as np

ABSENT = "absent"  # stands for a figure that needs a peer or a yardstick which is not there
# The command line sets these. They are in the environment so that new processes have them too.
SEEDS, MOST_ACTORS = "NETDYN_BENCHMARK_SEEDS", "NETDYN_BENCHMARK_MOST_ACTORS"


def seeds(usual):
    """Return the seeds of a part: as many as usual, unless the command line sets their number."""
    return range(1, 1 + int(os.environ.get(SEEDS, usual)))


def sizes(*actors):
    """Return those numbers of actors that the command line allows, and at least the first."""
    return [n for n in actors if n <= float(os.environ.get(MOST_ACTORS, "inf"))] or [actors[0]]


def timed(function, *arguments, clock=time.perf_counter, **options):
    """Return the seconds that a call takes, and its result."""
    start = clock()
    result = function(*arguments, **options)
    return clock() - start, result


def against(value, at_least=None, at_most=None, decimals=2):
    """Return a figure beside its target, as text."""
    if np.isnan(value):
        return ABSENT
    text = f"{value:,.0f}" if value >= 10 else f"{value:.{decimals}f}"
    if at_least is None:
        target, is_met = f"at most {at_most:g}", value <= at_most
    else:
        target, is_met = f"{at_least:g}", value >= at_least
    return f"{text} (target {target}{'' if is_met else ': MISSED'})"


def without_targets(text):
    """Return the text without the targets that `against` has added."""
    return re.sub(r" \(target [^)]*\)", "", text)


def largest_error(fit, theta):
    """Return the largest distance of an estimate from its true value, in standard errors."""
    return float((abs(fit.estimates["estimate"] - theta) / fit.estimates["std_error"]).max())


def spread(estimates, errors):
    """The largest standard deviation between seeds, in standard errors."""
    return (np.std(estimates, axis=0, ddof=1) / np.mean(errors, axis=0)).max()


def spread_of(fits):
    return spread(*([fit.estimates[key] for fit in fits] for key in ("estimate", "std_error")))


def peak_gigabytes():
    """Of this process. On Linux, `ru_maxrss` would include its parent's."""
    if (status := Path("/proc/self/status")).exists():
        return int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def in_new_process(function, *arguments):
    """So that its peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


@contextmanager
def one_core():
    """Peers inherit it. Only Linux can enforce it."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
