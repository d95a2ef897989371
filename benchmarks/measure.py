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

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def against(value, at_least=None, at_most=None):
    """A ratio beside its target."""
    if np.isnan(value):
        return "no peer"
    text = f"{value:,.0f}" if value >= 10 else f"{value:.2f}"
    is_met = value <= at_most if at_least is None else value >= at_least
    target = f"at most {at_most:g}" if at_least is None else f"{at_least:g}"
    return f"{text} (target {target}{'' if is_met else ': **missed**'})"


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
