"""Section 4 and Table 2 of Holland and Leinhardt (1981).

python -m examples.holland_leinhardt_1981 [REPLICATIONS]
"""

import sys

import numpy as np
import pandas as pd

import netdyn as nd
from examples.comparison import show

HYPOTHESES = {
    "H0": nd.P1(reciprocity=False, receiver=False),
    "H1": nd.P1(reciprocity=False),
    "H2": nd.P1(receiver=False),
    "H3": nd.P1(),
}
TABLE_3 = [18, 3.11, 0.099, 2.99, 15, 2.54, 5.12, -4.92, 38.37]
TABLE_4 = """
    00 47 29 12 29 12 12 47 29 47 12 12 38 05 12 16 12 20
    00 00 23 12 23 12 12 33 23 33 12 12 28 06 12 19 12 18
    00 33 00 12 22 12 12 33 22 33 12 12 28 06 12 18 12 17
    00 34 22 00 22 10 10 34 22 34 10 10 28 05 10 16 10 16
    00 33 22 12 00 12 12 33 22 33 12 12 28 06 12 18 12 17
    00 34 22 10 22 00 10 34 22 34 10 10 28 05 10 16 10 16
    00 34 22 10 22 10 00 34 22 34 10 10 28 05 10 16 10 16
    00 33 23 12 23 12 12 00 23 33 12 12 28 06 12 19 12 18
    00 33 22 12 22 12 12 33 00 33 12 12 28 06 12 18 12 17
    00 33 23 12 23 12 12 33 23 00 12 12 28 06 12 19 12 18
    00 34 22 10 22 10 10 34 22 34 00 10 28 05 10 16 10 16
    00 34 22 10 22 10 10 34 22 34 10 00 28 05 10 16 10 16
    00 33 23 12 23 12 12 33 23 33 12 12 00 06 12 19 12 18
    00 35 21 09 21 09 09 35 21 35 09 09 28 00 09 14 09 15
    00 34 22 10 22 10 10 34 22 34 10 10 28 05 00 16 10 16
    00 43 30 15 30 15 15 43 30 43 15 15 36 08 15 00 15 23
    00 34 22 10 22 10 10 34 22 34 10 10 28 05 10 16 00 16
    00 33 22 11 22 11 11 33 22 33 11 11 27 05 11 18 11 00
"""
TABLE_7 = """
    -2.50 3.14
    1.15 -.73 -.30 .22 -.30 .22 .22 -.73 -.30 -.73 .22 .22 -.53 .49 .22 .48 .22 -.05
    -inf 1.25 .49 -.62 .49 -.62 -.62 1.25 .49 1.25 -.62 -.62 .89 -1.53 -.62 -.25 -.62 .00
"""
TABLE_8 = """
    293 257 155 7 13 20 27 13 3 1 9 7 1 3 5 2
    307.82 231.16 140.53 9.99 17.35 23.64 38.71 21.05 2.66 .62 14.42 1.98 1.00 2.48 2.37 .23
"""
TABLE_2 = {  # by case and actors: density, then the mean, variance and two rejection rates
    ("A", 10): (-0.693, 1.26, 3.06, 0.10, 0.14),
    ("A", 20): (-1.674, 1.15, 2.42, 0.06, 0.11),
    ("A", 30): (-2.159, 1.14, 2.78, 0.07, 0.12),
    ("A", 40): (-2.485, 1.04, 2.17, 0.06, 0.11),
    ("B", 10): (-0.906, 1.39, 4.65, 0.11, 0.16),
    ("B", 20): (-2.100, 1.21, 3.01, 0.08, 0.14),
    ("B", 30): (-2.647, 1.16, 2.69, 0.06, 0.12),
    ("B", 40): (-3.001, 1.01, 2.14, 0.04, 0.10),
}


def numbers(text):
    return np.array(text.split(), dtype=float)


def section_4():
    monks = nd.datasets.sampson()
    fits = {name: model.fit(monks) for name, model in HYPOTHESES.items()}
    fit, (census, expected) = fits["H3"], numbers(TABLE_8).reshape(2, 16)
    gaps = nd.p1.fitted(fit) - numbers(TABLE_4).reshape(18, 18) / 100
    test = nd.likelihood_ratio_test(fits["H1"], fit)
    return {
        "Table 3": nd.p1.describe(monks).to_frame("ours").assign(printed=TABLE_3),
        "Table 4, ours minus printed": gaps,
        "Table 7": fit.summary()[["estimate", "std_error"]].assign(printed=numbers(TABLE_7)),
        "Table 8": nd.p1.expected_triads(monks).assign(printed=census, printed_expected=expected),
        "Log likelihoods": pd.Series({name: f.attrs["log_likelihood"] for name, f in fits.items()}),
        "Test of reciprocity": pd.Series({"ours": test.statistic, "printed": 30.41}),
    }


def ratios(case, actors, replications):
    """The statistic of H1 against H3 in networks drawn from one case of Table 2."""
    receiver = np.repeat([1.5, 0, -1.5], np.array([3, 4, 3]) * actors // 10) * (case == "B")
    theta = [TABLE_2[case, actors][0], *receiver]
    draws = nd.P1(reciprocity=False, sender=False).simulate(
        np.zeros((actors, actors)), theta, draws=replications, seed=actors + ord(case), states=True
    )
    null, alternative = HYPOTHESES["H1"], HYPOTHESES["H3"]
    networks = draws.states["network"].values[0]
    return np.array(
        [2 * (alternative.log_likelihood(x) - null.log_likelihood(x)) for x in networks]
    )


def table_2(replications):
    """A gap is in Monte Carlo errors, the paper's and ours together."""
    rows = {}
    for case, (_, mean, _, *rates) in TABLE_2.items():
        values, row = ratios(*case, replications), {}
        series = {"mean": values, ">= 3.84": values >= 3.84, ">= 2.71": values >= 2.71}
        for (name, ours), printed in zip(series.items(), (mean, *rates), strict=True):
            gap = (ours.mean() - printed) / (ours.std() * np.sqrt(1 / replications + 1 / 1000))
            row |= {(name, "printed"): printed, (name, "ours"): ours.mean(), (name, "gap"): gap}
        rows["{}-{}".format(*case)] = row
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    show(section_4())
    show({"Table 2": table_2(int(sys.argv[1]) if sys.argv[1:] else 1000)})
