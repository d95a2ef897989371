"""Section 4 of Schweinberger and Snijders (2007): estimators of the Jacobian.

    python -m examples.schweinberger_snijders_2007 [SAMPLES]

The paper takes 1,000 samples of 1,000 simulations. The default here is 100 samples.
"""

import sys

import numpy as np
import pandas as pd

import netdyn as nd
from examples.comparison import beside, show
from examples.snijders_2001 import IndirectRelationsVariant, data
from netdyn import effects as ef

ESTIMATORS = {
    "D0(.2)": {"estimator": "D0", "epsilon": 0.2},
    "D0(1.0)": {"estimator": "D0", "epsilon": 1.0},
    **{name: {"estimator": name} for name in ("DI", "DII", "DIII")},
}
CELLS = ["d11", "d21", "d12", "d22"]
TABLE_1 = [
    [51.34, 46.67, 122.98, 137.76],
    [48.22, 43.83, 151.00, 161.08],
    [52.60, 49.72, 115.42, 135.43],
    [52.03, 47.30, 114.29, 130.67],
    [51.92, 47.21, 114.06, 130.41],
]
TABLE_2 = [
    [0.53, 0.53, 0.87, 1.01],
    [0.21, 0.22, 0.32, 0.33],
    [26.36, 111.36, 62.27, 262.31],
    [2.39, 2.28, 5.53, 5.84],
    [2.40, 2.28, 5.54, 5.87],
]


def jacobian_samples(samples, draws=1000):
    """Estimator x sample x cell, for independent arcs on the EIES data."""
    panel, arcs = nd.datasets.eies(), nd.IndependentArcs()
    model, fit = arcs.as_saom(), arcs.fit(panel)
    return np.array(
        [
            [
                model.jacobian(panel, fit, draws=draws, seed=seed, **options).to_numpy().ravel("F")
                for seed in range(samples)
            ]
            for options in ESTIMATORS.values()
        ]
    )


def _with_printed(ours, printed):
    frames = {"printed": printed, "ours": ours}
    return pd.concat(
        {k: pd.DataFrame(v, list(ESTIMATORS), CELLS) for k, v in frames.items()}, axis=1
    )


def section_4_1(samples):
    panel, arcs = nd.datasets.eies(), nd.IndependentArcs()
    fit = arcs.fit(panel)
    exact, estimates = arcs.moments(panel, fit), jacobian_samples(samples)
    return {
        "Independent arcs": beside([("rate", 2.418, 0.477), ("density", 1.557, 0.191)], ours=fit),
        "(41), covariance: printed 108.80, 95.00; 95.00, 108.80": exact.covariance,
        "(41), Jacobian: printed 52.18, 114.55; 47.44, 130.85": exact.jacobian,
        "Table 1, means": _with_printed(estimates.mean(axis=1), TABLE_1),
        "Table 2, standard deviations": _with_printed(estimates.std(axis=1, ddof=1), TABLE_2),
    }


def section_4_2(precision=2):
    panel, fits = data(2, 3, 4), {}
    for name, effect in (
        ("variant", IndirectRelationsVariant()),
        ("defined", ef.IndirectRelations()),
    ):
        objective = nd.ObjectiveFunction(ef.Density(), ef.Reciprocity(), effect, ef.Ego("gender"))
        model = nd.SAOM(objective=objective, allow_no_change=False)
        fits[name] = model.fit(panel, nd.MethodOfMoments(precision=precision), seed=1).summary()[2:]
    printed = {"out-degree": -1.058, "reciprocity": 2.507, "indirect": -0.535, "gender": -0.562}
    return beside([(name, value, np.nan) for name, value in printed.items()], **fits)


if __name__ == "__main__":
    show(section_4_1(int(sys.argv[1]) if sys.argv[1:] else 100))
    show({"Section 4.2": section_4_2()})
