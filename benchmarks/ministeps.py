"""The cost of a ministep with its scores, beside C that is specialised to the model."""

import time

import numpy as np

from benchmarks import panels, yardsticks
from benchmarks.measure import against, sizes, timed

TURNS = 3
# A call also prepares the data, once. This much work makes that a small share, as it is in a fit.
MINISTEPS, FEWEST_DRAWS = 1_000_000, 10


def _ours(model, panel, theta):
    """Return the seconds for a ministep, and the final mean degree."""
    draws = max(round(MINISTEPS / (theta[0] * panel.n_actors)), FEWEST_DRAWS)
    options = {"draws": draws, "seed": 1, "threads": 1}
    seconds, run = timed(model.simulate, panel, theta, clock=time.process_time, **options)
    ties = run.simulated["statistic"].sel(parameter="density").mean().item()
    return seconds / run.attrs["ministeps"], ties / panel.n_actors


def _side_by_side(design, actors, source, method, at_most):
    """The programs take turns, so that a busy spell slows both."""
    cases, turns = {n: design(n) for n in sizes(*actors)}, []
    for _ in range(TURNS):
        theirs = yardsticks.run(source, method)
        turns.append([[*_ours(*cases[n]), *theirs.get(n, (np.nan, np.nan))] for n in cases])
    rows = [["actors", "netdyn", "C", "ratio", "final mean degree: netdyn, C"]]
    for n, (ours, degree, theirs, other) in zip(cases, np.median(turns, axis=0), strict=True):
        times = (f"{1e9 * seconds:,.0f} ns" for seconds in (ours, theirs))
        ratio = against(ours / theirs, at_most=at_most)
        rows.append([f"{n:,}", *times, ratio, f"{degree:.2f}, {other:.2f}"])
    return rows


def school():
    return _side_by_side(panels.school, (160, 1000, 4000, 100_000), "school.c", "thinned", 2)


def six_effects():
    actors = 50, 1000, 100_000
    return _side_by_side(panels.six_effects_yardstick, actors, "six_effects.c", "sparse", 1.5)
