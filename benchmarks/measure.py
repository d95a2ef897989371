"""What the benchmarks share."""

import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def spread(estimates, errors):
    """The largest standard deviation between seeds, in standard errors."""
    return (np.std(estimates, axis=0, ddof=1) / np.mean(errors, axis=0)).max()


def spread_of(fits):
    return spread(*([fit.estimates[key] for fit in fits] for key in ("estimate", "std_error")))


def peak_gigabytes():
    """Of this process."""
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def in_new_process(function, *arguments):
    """So that its peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def use_one_core():
    """Peers inherit it."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
