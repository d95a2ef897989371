"""Tables 2 and 3 of Snijders, Koskinen and Schweinberger (2010): moments against ML.

    python -m examples.simulation_study_2010 [DATA_SETS] [FOLDER]

The paper has 1000 data sets for each table, and the default is 200. The study runs on all cores,
and goes on from the folder if it is interrupted. The paper does not say which 20 actors Table 3
has, so here they are the 20 with the most ties at t2.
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
NAN = np.nan  # power is not printed for the rates, nor for the parameter that is 0
PRINTED_REJECTIONS = {  # of the true value and of 0, in the same order
    2: (
        [0.063, 0.045, 0.053, 0.044, 0.043, 0.042, 0.043, 0.062, 0.031]
        + [0.114, 0.099, 0.047, 0.042, 0.064, 0.060, 0.046, 0.059, 0.052],
        [NAN, NAN, 1.00, 0.96, 0.94, NAN, 0.65, 0.21, 0.64]
        + [NAN, NAN, 1.00, 0.95, 0.93, NAN, 0.57, 0.20, 0.60],
    ),
    3: (
        [0.059, 0.044, 0.009, 0.043, 0.022, 0.034, 0.020, 0.024, 0.013, 0.039]
        + [0.093, 0.094, 0.025, 0.052, 0.059, 0.057, 0.048, 0.034, 0.051, 0.043],
        [NAN, NAN, 0.98, 0.86, 0.51, NAN, 0.15, 0.00, 0.12, 0.10]
        + [NAN, NAN, 1.00, 0.82, 0.52, NAN, 0.43, 0.11, 0.35, 0.14],
    ),
}
PRINTED_FITS = {2: 995, 3: 980}  # the data sets on which both estimators converged
PRINTED_COMPARISON = {
    2: "correlations above 0.93",
    3: "efficiencies of 0.50 to 0.99, correlations of 0.71 to 0.98",
}


def design(actors):
    """The van de Bunt network at t2, with missing ties as absent."""
    students = nd.datasets.van_de_bunt()
    ties = np.nan_to_num(students.wave(1).to_numpy())
    kept = np.sort(np.argsort(-(ties + ties.T).sum(axis=0), kind="stable")[:actors])
    start, gender = ties[np.ix_(kept, kept)], students.covariates["gender"][kept]
    return nd.Panel({"friendship": [start] * 3}, covariates={"gender": gender})


def study(number, **options):
    model, theta = MODEL, THETA
    if number == 3:
        model, theta = (
            nd.SAOM([*MODEL.objective, ef.SimilarityReciprocity("gender")]),
            [*THETA, 0.5],
        )
    data = design({2: 32, 3: 20}[number])
    return nd.simulation_study(model, data, theta, METHODS, seed=number, **options)


def estimates(number, ours):
    average, rmse = PRINTED[number]
    columns = {
        "printed": average,
        "mean": ours["mean"],
        "gap / RMSE": (ours["mean"] - average) / rmse,
        "printed RMSE": rmse,
        "rmse": ours["rmse"],
        "ratio": ours["rmse"] / rmse,
    }
    return pd.DataFrame(columns).join(ours[["fits", "not_converged"]])


def rejections(number, ours):
    """A gap is in Monte Carlo errors of the difference, if both studies have one true rate."""
    columns, sizes = {}, (ours["fits"], PRINTED_FITS[number])
    for name, printed in zip(["type_1_error", "power"], PRINTED_REJECTIONS[number], strict=True):
        printed = np.array(printed)
        share = ours[name].where(~np.isnan(printed))
        pooled = (share * sizes[0] + printed * sizes[1]) / sum(sizes)
        error = np.sqrt(pooled * (1 - pooled) * (1 / sizes[0] + 1 / sizes[1]))
        columns[name, "printed"], columns[name, "ours"] = printed, share
        columns[name, "(error)"] = np.sqrt(share * (1 - share) / sizes[0])
        columns[name, "gap"] = (share - printed) / error
    return pd.DataFrame(columns)


def comparison(result):
    """The efficiency of moments is a ratio of mean squared errors."""
    has_converged = (result.fits["status"] == "converged").unstack("method").all(axis=1)
    table = result.estimates["estimate"].unstack("parameter")[result.truth.index]
    moments, ml = (table.loc[name].loc[has_converged] - result.truth for name in METHODS)
    efficiency = (ml**2).mean() / (moments**2).mean()
    return pd.DataFrame({"efficiency": efficiency, "correlation": moments.corrwith(ml)})


def tables(number, result):
    title, ours = f"Table {number}", result.summary()
    return {
        f"{title}: estimates": estimates(number, ours),
        f"{title}: rejection rates": rejections(number, ours),
        f"{title}: moments against ML (printed: {PRINTED_COMPARISON[number]})": comparison(result),
    }


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    folder = Path(sys.argv[2] if sys.argv[2:] else "study-2010")
    with ProcessPoolExecutor() as pool:
        for number in PRINTED:
            options = {"replications": count, "folder": folder / str(number), "executor": pool}
            show(tables(number, study(number, **options)))
