"""How often the tests reject a true null at the 5% level.

    python -m benchmarks.calibration [DATA_SETS]

Each data set grows from the first wave of s50, under the fit of `s50_basic` with no three-cycles
and no similarity. The Wald test is of those two, and the score test is of transitive ties.
Goodness of fit is tested at the estimate, as in use, and again at the true parameters.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import netdyn as nd
from netdyn import effects as ef

ABSENT = [ef.ThreeCycles(), ef.Similarity("smoke1")]
MODEL = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets(), *ABSENT])
THETA = [6.5, 5.2, -2.7, 2.4, 0.6, 0, 0]
STATISTICS = ["indegree", "outdegree", "triad_census"]


def p_values(seed):
    data = MODEL.simulate_panel(nd.datasets.s50(), THETA, seed=seed)
    options = {"threads": 1, "progress": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nd.ConvergenceWarning)  # counted below
        fit = MODEL.fit(data, nd.MethodOfMoments(conditional=False), seed=10**6 + seed, **options)
    if not fit.converged:
        return {}
    options |= {"draws": 1000, "seed": 2 * 10**6 + seed}
    tests = {
        "wald": nd.wald_test(fit, ABSENT),
        "score": nd.score_test(fit, ef.TransitiveTies(), **options),
        "time": nd.time_test(fit, **options),
        **nd.goodness_of_fit(fit, STATISTICS, **options),
    }
    table = fit.estimates.assign(estimate=("parameter", THETA))
    known = nd.InferenceData({"estimates": table}, model=MODEL, data=data, attrs=fit.attrs)
    at_truth = nd.goodness_of_fit(known, STATISTICS, **options)
    tests |= {f"{name}, at the truth": test for name, test in at_truth.items()}
    return {name: test.p_value for name, test in tests.items()}


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(p_values, range(count))).dropna()
    print((table <= 0.05).mean().to_string(float_format="{:.1%}".format))
    print(f"{len(table)} of {count} fits converged. Target: from 2.5% to 8%.")
