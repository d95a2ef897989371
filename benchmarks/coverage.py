"""How often 95% intervals cover the truth, in a model of selection and influence.

    python -m benchmarks.coverage [DATA_SETS]

Each data set has 100 actors and three waves, and grows from the same first wave.
"""

import sys
import warnings

import numpy as np
import pandas as pd

import netdyn as nd
from netdyn import effects as ef

ACTORS, LEVELS = 100, 5
RATES = [4.0, 4.0, 1.5, 1.5]
TRUTH = {
    "friendship: density": -2.2,
    "friendship: reciprocity": 2.0,
    "friendship: gwesp(FF, 0.69)": 1.5,
    "friendship: dissimilarity(z)": -0.3,
    "z: linear_shape": 0.1,
    "z: quadratic_shape": -0.1,
    "z: average_similarity": 3.0,
}
# Similarity is centred on a mean of the data, which would make the true density vary between
# data sets. Dissimilarity is not, and the behaviour's centre is given.
MODEL = nd.Coevolution(
    friendship=nd.SAOM([ef.Density(), ef.Reciprocity(), ef.GWESP(), ef.Dissimilarity("z")]),
    z=nd.SAOM([ef.LinearShape(), ef.QuadraticShape(), ef.AverageSimilarity()]),
)
THETA = [*RATES, *TRUTH.values()]


def panel(network, behavior):
    waves = {"friendship": [network] * 3}
    return nd.Panel(waves, behaviors={"z": np.transpose([behavior] * 3)}, center={"z": 3})


def first_wave():
    """The state after two long periods from an empty network."""
    empty = panel(np.zeros((ACTORS, ACTORS)), np.arange(ACTORS) % LEVELS + 1)
    grown = MODEL.simulate_panel(empty, [25, 25, *THETA[2:]], seed=0)
    return panel(grown.networks["friendship"][-1], grown.behaviors["z"][:, -1])


def main(data_sets):
    start, fits = first_wave(), []
    for seed in range(1, data_sets + 1):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", nd.ConvergenceWarning)  # counted below
            fit = MODEL.fit(MODEL.simulate_panel(start, THETA, seed=seed), seed=10**6 + seed)
        fits.append(fit.summary().loc[list(TRUTH)].assign(converged=fit.converged))
    table = pd.concat(fits)
    table["error"] = table["estimate"] - table.index.map(TRUTH)
    table["covered"] = table["converged"] & (table["error"].abs() < 1.96 * table["std_error"])
    good = table[table["converged"]].groupby("parameter", sort=False)
    summary = {
        "truth": TRUTH,
        "bias": good["error"].mean(),
        "sd": good["error"].std(),
        "mean s.e.": good["std_error"].mean(),
        "coverage": table.groupby("parameter", sort=False)["covered"].mean(),
    }
    print(pd.DataFrame(summary).round(3).to_string())
    converged = table["converged"].sum() // len(TRUTH)
    print(f"{converged} of {data_sets} fits converged; any other counts as a miss.")
    print("Target: coverage from 0.92 to 0.98 over 500 data sets.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 500)
