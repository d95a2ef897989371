"""Whole fits of the cases in tests/reference, beside RSiena's default run."""

import numpy as np

from benchmarks import peer
from benchmarks.measure import against, spread, spread_of, timed
from tests import reference

SEEDS = range(1, 6)
TARGETS = {"s50_basic": 25, "s50_modern": 25, "s50_coevolution": 25, "van_de_bunt_conditional": 20}


def _side_by_side(name):
    """Seeds alternate between the programs, so that a busy spell slows both."""
    case = reference.FITS[name]
    data, ours, theirs = reference.dataset(case["data"]), [], []
    for seed in SEEDS:
        ours.append(timed(reference.fit, name, seed=seed, threads=1))
        theirs += [peer.fit(case, data, seed)] if peer.version() else []
    times, fits = zip(*ours, strict=True)
    assert all(fit.converged for fit in fits)
    slow, *columns = ([run[key] for run in theirs] for key in ("seconds", "estimate", "std_error"))
    fast, slow = np.mean(times), np.mean(slow or np.nan)
    spreads = f"{spread_of(fits):.3f}, {spread(*columns) if theirs else np.nan:.3f}"
    cells = [f"{fast:.2f} s", f"{slow:.1f} s", against(slow / fast, TARGETS[name]), spreads]
    return slow / fast, [f"`{name}`", *cells]


def moments():
    reference.fit("s50_basic", seed=0)  # loads libraries, which RSiena's times leave out too
    ratios, rows = zip(*map(_side_by_side, TARGETS), strict=True)
    mean = ["s50, geometric mean", "", "", against(np.exp(np.log(ratios[:3]).mean()), 50), ""]
    return [
        ["case", "netdyn", "RSiena", "ratio", "spread: netdyn, RSiena"],
        *rows[:3],
        mean,
        rows[3],
    ]


def likelihood():
    """RSiena's ML takes minutes, so it runs once."""
    case = reference.FITS["s50_12_ml"]
    model, data = reference.build(case)[0], reference.dataset(case["data"])
    times, fits = zip(
        *(timed(model.fit, data, "ml", seed=s, threads=1) for s in SEEDS), strict=True
    )
    sampling, posterior = timed(model.fit, data, "bayes", seed=1, threads=1)
    assert all(fit.converged for fit in (*fits, posterior))
    run = (
        peer.fit(case, data, 1) if peer.version() else dict.fromkeys(("seconds", "overall"), np.nan)
    )
    fast, slow, table = np.mean(times), np.mean(run["seconds"]), posterior.summary()
    return [
        ["fit", "time", "ratio", "quality"],
        ["RSiena, ML", f"{slow:.0f} s", "", f"overall ratio {np.mean(run['overall']):.2f}"],
        [
            "netdyn, ML",
            f"{fast:.1f} s",
            "faster by " + against(slow / fast, 60),
            f"converged, spread {spread_of(fits):.3f}",
        ],
        [
            "netdyn, Bayes",
            f"{sampling:.1f} s",
            "share of RSiena's: " + against(sampling / slow, at_most=0.2),
            f"R-hat {table['r_hat'].max():.3f}, {table['ess'].min():.0f} effective draws",
        ],
    ]
