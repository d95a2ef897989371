"""Tables 2 and 3 of Snijders, Koskinen and Schweinberger (2010): moments against ML.

    python -m examples.simulation_study_2010 [DATA_SETS] [FOLDER]

The study runs on all cores, and goes on from the folder if it is interrupted. The paper does not
say which 20 actors Table 3 has, so here they are the 20 with the most ties at t2.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import netdyn as nd
from examples.comparison import show
from examples.snijders_koskinen_schweinberger_2010 import MODEL
from netdyn import effects as ef

THETA = [2.5, 3.5, -2.0, 1.0, 0.2, 0.0, 0.5, -0.25, 0.5]
METHODS = {"moments": nd.MethodOfMoments(conditional=False), "ml": "ml"}
PRINTED = {  # averages and root mean squared errors, for moments and then for ML
    2: (
        [2.46, 3.47, -2.01, 1.03, 0.186, 0.02, 0.53, -0.28, 0.52]
        + [2.37, 3.39, -1.96, 0.97, 0.180, 0.03, 0.51, -0.28, 0.52],
        [0.44, 0.55, 0.15, 0.26, 0.052, 0.14, 0.24, 0.26, 0.24]
        + [0.44, 0.54, 0.14, 0.26, 0.054, 0.14, 0.25, 0.27, 0.25],
    ),
    3: (
        [2.49, 3.51, -2.09, 1.08, 0.170, 0.01, 0.59, -0.35, 0.61, 0.47]
        + [2.37, 3.36, -2.02, 0.97, 0.158, 0.05, 0.60, -0.34, 0.63, 0.50],
        [0.50, 0.70, 0.29, 0.35, 0.099, 0.23, 0.44, 0.50, 0.50, 0.63]
        + [0.48, 0.67, 0.21, 0.33, 0.096, 0.23, 0.38, 0.36, 0.43, 0.60],
    ),
}


def design(actors):
    """The van de Bunt network at t2, with missing ties as absent."""
    students = nd.datasets.van_de_bunt()
    ties = np.nan_to_num(students.wave(1).to_numpy())
    kept = np.sort(np.argsort(-(ties + ties.T).sum(axis=0), kind="stable")[:actors])
    start, gender = ties[np.ix_(kept, kept)], students.covariates["gender"][kept]
    return nd.Panel({"friendship": [start] * 3}, covariates={"gender": gender})


def table(number, **options):
    model, theta = MODEL, THETA
    if number == 3:
        model, theta = (
            nd.SAOM([*MODEL.objective, ef.SimilarityReciprocity("gender")]),
            [*THETA, 0.5],
        )
    data = design({2: 32, 3: 20}[number])
    ours = nd.simulation_study(model, data, theta, METHODS, seed=number, **options).summary()
    average, rmse = PRINTED[number]
    columns = {
        "printed": average,
        "mean": ours["mean"],
        "gap / RMSE": (ours["mean"] - average) / rmse,
        "printed RMSE": rmse,
        "rmse": ours["rmse"],
        "ratio": ours["rmse"] / rmse,
    }
    return pd.DataFrame(columns).join(ours[["type_1_error", "power", "not_converged"]])


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    folder = Path(sys.argv[2] if sys.argv[2:] else "study-2010")
    with ProcessPoolExecutor() as pool:
        for number in PRINTED:
            options = {"replications": count, "folder": folder / str(number), "executor": pool}
            show({f"Table {number}": table(number, **options)})
