"""The tables and figures of Holland and Leinhardt (1981).

python -m examples.holland_leinhardt_1981 [REPLICATIONS]

Table 2 has 50 replications by default, and 1,000 in the paper.
"""

import sys

import matplotlib.pyplot as plt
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
TABLE_6 = [6, 14, 18, 17, 1, 0, 0, 0, 0, 0, 22, 126, 48, 32, 5, 0, 0, 0, 0, 0]
TABLE_2 = {  # by case and actors: density, then the mean, variance, median and two rejection rates
    ("A", 10): (-0.693, 1.26, 3.06, 0.57, 0.10, 0.14),
    ("A", 20): (-1.674, 1.15, 2.42, 0.59, 0.06, 0.11),
    ("A", 30): (-2.159, 1.14, 2.78, 0.51, 0.07, 0.12),
    ("A", 40): (-2.485, 1.04, 2.17, 0.45, 0.06, 0.11),
    ("B", 10): (-0.906, 1.39, 4.65, 0.56, 0.11, 0.16),
    ("B", 20): (-2.100, 1.21, 3.01, 0.51, 0.08, 0.14),
    ("B", 30): (-2.647, 1.16, 2.69, 0.53, 0.06, 0.12),
    ("B", 40): (-3.001, 1.01, 2.14, 0.45, 0.04, 0.10),
}
FIGURE_1 = "01001 00100 00010 01100 11100"  # its rows, which are Figure 2
FIGURE_3 = {  # density, reciprocity and the largest receiver effect; then the printed draw's rows
    "Case 1": (
        (-0.69, 0, 0),
        "0101001000 0010100001 0000001010 0000001000 1001011100 "
        "0011100100 0100000000 1001111000 0110001000 0001100110",
    ),
    "Case 2": (
        (-0.90, 0, 1.5),
        "0100001000 1010100000 0100001010 1010001000 1111011100 "
        "1111100000 0110000000 1000110000 0100000000 0101000000",
    ),
    "Case 3": (
        (-1.67, 2, 1.5),
        "0101101000 1010101001 0100011010 1010001000 0110011100 "
        "1000100000 1110100000 1000110000 0110000000 0000000000",
    ),
    "Case 4": (
        (-0.42, -2, 1.5),
        "0011100000 1010001000 0100000000 0100000000 1111001000 "
        "0011100000 1000000011 0100101000 1111000000 1101100000",
    ),
}
FIGURE_3B = {
    "mean_degree": [3.1, 3.1, 3.2, 3.0],
    "mutual": [4, 6, 11, 2],
    "expected_mutual": [5.20, 5.17, 5.56, 4.91],
    "indegree_variance": [2.09, 4.29, 3.56, 4.80],
    "expected_indegree_variance": [1.85, 1.78, 1.85, 1.86],
}


def numbers(text):
    return np.array(text.split(), dtype=float)


def matrix(rows):
    return np.array([list(row) for row in rows.split()], dtype=int)


def receiver_effects(actors, largest):
    return np.repeat([largest, 0, -largest], np.array([3, 4, 3]) * actors // 10)


def drawn_cases(draws):
    """Networks from each of the four models of Figure 3, as draw x actor x actor."""
    model, empty, found = nd.P1(sender=False), np.zeros((10, 10)), {}
    for seed, (case, ((*common, largest), _)) in enumerate(FIGURE_3.items()):
        theta = [*common, *receiver_effects(10, largest)]
        result = model.simulate(empty, theta, draws=draws, seed=seed, states=True)
        found[case] = result.states["network"].values[0]
    return found


def figure_3b(draws=2000):
    """The statistics of the printed networks, and their mean and spread in our draws."""
    rows = {}
    for k, (case, x) in enumerate(drawn_cases(draws).items()):
        ours = nd.p1.describe(matrix(FIGURE_3[case][1]))
        drawn = {
            "mean_degree": x.sum(axis=(1, 2)) / 10,
            "mutual": (x * x.transpose(0, 2, 1)).sum(axis=(1, 2)) / 2,
            "indegree_variance": x.sum(axis=1).var(axis=1),
        }
        for name, printed in FIGURE_3B.items():
            rows[case, name] = {"printed": printed[k], "ours": ours[name]}
            if name in drawn:
                rows[case, name] |= {"mean of draws": drawn[name].mean(), "s.d.": drawn[name].std()}
    return pd.DataFrame(rows).T


def figures():
    monks = nd.datasets.sampson()
    first = nd.plots.network(nd.Network(matrix(FIGURE_1), actors=range(1, 6)), labels=True, seed=1)
    third, axes = plt.subplots(2, 4, figsize=(9, 5), layout="constrained")
    for (case, x), (above, below) in zip(drawn_cases(1).items(), axes.T, strict=True):
        draw_matrix(above, matrix(FIGURE_3[case][1]), f"{case}, printed")
        draw_matrix(below, x[0], f"{case}, our draw")
    fifth, ax = plt.subplots(figsize=(4.6, 4.6), layout="constrained")
    draw_matrix(ax, monks.to_numpy(), "Friendship among Sampson's monks")
    return {
        1: first[0].figure,
        3: third,
        4: nd.plots.triads(monks)[0].figure,
        5: fifth,
        6: nd.plots.residuals(nd.P1().fit(monks), mark=0.7).figure,
    }


def draw_matrix(ax, x, title):
    ticks = np.arange(len(x))
    ax.imshow(x, cmap="Greys")
    ax.set(title=title, xticks=ticks, xticklabels=ticks + 1, yticks=ticks, yticklabels=ticks + 1)
    ax.tick_params(labelsize="x-small")


def section_4():
    monks = nd.datasets.sampson()
    fits = {name: model.fit(monks) for name, model in HYPOTHESES.items()}
    fit, (census, expected) = fits["H3"], numbers(TABLE_8).reshape(2, 16)
    gaps = nd.p1.fitted(fit) - numbers(TABLE_4).reshape(18, 18) / 100
    test = nd.likelihood_ratio_test(fits["H1"], fit)
    davis = nd.P1(sender=False, receiver=False).fit(monks).summary()["estimate"]
    return {
        "Table 3": nd.p1.describe(monks).to_frame("ours").assign(printed=TABLE_3),
        "Table 4, ours minus printed": gaps,
        "Table 5, in hundredths": (100 * nd.p1.residuals(fit)).round().astype(int),
        "Table 5, printed": (100 * monks.to_frame() - numbers(TABLE_4).reshape(18, 18)).astype(int),
        "Table 6": nd.p1.residual_frequencies(fit).assign(printed=TABLE_6),
        "Table 7": fit.summary()[["estimate", "std_error"]].assign(printed=numbers(TABLE_7)),
        "Table 8": nd.p1.expected_triads(monks).assign(printed=census, printed_expected=expected),
        "Log likelihoods": pd.Series({name: f.attrs["log_likelihood"] for name, f in fits.items()}),
        "Test of reciprocity": pd.Series({"ours": test.statistic, "printed": 30.41}),
        "Davis's reciprocity (66)": pd.Series({"ours": davis["reciprocity"], "printed": 2.30}),
        "Other tests of reciprocity, which are not printed": pd.Series(
            {
                "Katz and Wilson's z": nd.p1.katz_wilson_test(monks).statistic,
                "score test of H0 against H2": nd.score_test(fits["H0"], "reciprocity").statistic,
                "score test of H1 against H3": nd.score_test(fits["H1"], "reciprocity").statistic,
            }
        ),
    }


def ratios(case, actors, replications):
    """The statistic of H1 against H3 in networks drawn from one case of Table 2."""
    theta = [TABLE_2[case, actors][0], *receiver_effects(actors, 1.5 if case == "B" else 0)]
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
    for case, (_, mean, variance, median, *rates) in TABLE_2.items():
        values, row = ratios(*case, replications), {}
        series = {"mean": values, ">= 3.84": values >= 3.84, ">= 2.71": values >= 2.71}
        for (name, ours), printed in zip(series.items(), (mean, *rates), strict=True):
            # A short run may miss the long tail, so the paper's spread is the least that we take.
            least = variance if name == "mean" else printed * (1 - printed)
            spread = np.sqrt(max(ours.var(), least))
            gap = (ours.mean() - printed) / (spread * np.sqrt(1 / replications + 1 / 1000))
            row |= {(name, "printed"): printed, (name, "ours"): ours.mean(), (name, "gap"): gap}
        row |= {("variance", "printed"): variance, ("variance", "ours"): values.var(ddof=1)}
        row |= {("median", "printed"): median, ("median", "ours"): np.median(values)}
        rows["{}-{}".format(*case)] = row
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    show({"Figure 3b": figure_3b()} | section_4())
    show({"Table 2": table_2(int(sys.argv[1]) if sys.argv[1:] else 50)})
    for number, figure in figures().items():
        figure.savefig(f"holland_leinhardt_1981_{number}.png", bbox_inches="tight")
