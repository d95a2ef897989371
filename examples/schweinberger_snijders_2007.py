"""Section 4 of Schweinberger and Snijders (2007): estimators of the Jacobian.

    python -m examples.schweinberger_snijders_2007 [SAMPLES]

The paper takes 1,000 samples of 1,000 simulations. The default here is 10 samples.
"""

import sys
from functools import cached_property

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import gaussian_kde

import netdyn as nd
from examples.comparison import beside, show
from examples.snijders_2001 import IndirectRelationsVariant, data
from netdyn import effects as ef

ESTIMATORS = {
    "D0(.2)": {"estimator": "D0", "epsilon": 0.2},
    "D0(1.0)": {"estimator": "D0", "epsilon": 1.0},
    **{name: {"estimator": name} for name in ("DI", "DII", "DIII")},
}
# Section 5 proposes a regression, but has no numbers for it.
WITH_REGRESSION = ESTIMATORS | {"regression": {"estimator": "regression"}}
USABLE = ["D0(.2)", "D0(1.0)", "DII", "DIII"]  # DI is too noisy to give standard errors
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
PRINTED_THETA = {"out-degree": -1.058, "reciprocity": 2.507, "indirect": -0.535, "gender": -0.562}
MEAN_ERRORS = [0.136, 0.363, 0.118, 0.263]  # from DII
TABLE_3 = [
    [
        [78.96, 23.93, 17.14, 2.84],
        [28.88, 30.33, 37.48, 6.23],
        [150.35, 64.81, 270.23, 15.64],
        [3.41, 4.53, 5.33, 17.82],
    ],
    [
        [51.86, 19.26, 22.85, 0.85],
        [16.00, 26.36, 40.10, 2.13],
        [91.13, 57.63, 342.82, 7.79],
        [4.82, 3.65, 4.97, 17.52],
    ],
    [
        [88.38, 25.63, -6.80, 2.31],
        [34.30, 31.36, 22.27, 6.75],
        [172.60, 67.40, 203.58, 15.29],
        [2.85, 4.60, 6.53, 17.61],
    ],
    [
        [86.74, 25.04, 7.26, 3.24],
        [33.52, 31.08, 28.94, 7.20],
        [170.02, 66.47, 225.66, 16.76],
        [2.93, 4.63, 5.83, 17.57],
    ],
    [
        [86.55, 24.98, 7.27, 3.23],
        [33.44, 31.02, 28.88, 7.18],
        [169.65, 66.31, 225.25, 16.70],
        [2.93, 4.62, 5.80, 17.54],
    ],
]
TABLE_4 = [
    [1.55, 1.54, 5.63, 0.73],
    [0.32, 0.32, 1.43, 0.16],
    [108.17, 24.67, 267.89, 2.46],
    [4.69, 1.96, 19.84, 0.94],
    [4.70, 1.97, 19.95, 0.95],
]
TABLE_5 = {  # by the number of draws: estimator x parameter
    100: [
        [0.0188, 0.0813, 0.0134, 0.0409],
        [0.0143, 0.0322, 0.0061, 0.0191],
        [0.0257, 0.0864, 0.0392, 0.0454],
        [0.0293, 0.0925, 0.0408, 0.0508],
    ],
    200: [
        [0.0122, 0.0514, 0.0084, 0.0272],
        [0.0100, 0.0221, 0.0044, 0.0136],
        [0.0155, 0.0505, 0.0203, 0.0265],
        [0.0162, 0.0534, 0.0206, 0.0279],
    ],
    500: [
        [0.0074, 0.0296, 0.0051, 0.0167],
        [0.0065, 0.0138, 0.0028, 0.0085],
        [0.0090, 0.0289, 0.0119, 0.0156],
        [0.0091, 0.0294, 0.0120, 0.0160],
    ],
    1000: [
        [0.0052, 0.0207, 0.0036, 0.0114],
        [0.0046, 0.0099, 0.0020, 0.0060],
        [0.0062, 0.0208, 0.0080, 0.0108],
        [0.0062, 0.0210, 0.0081, 0.0110],
    ],
}


class Study:
    """Repeated Monte Carlo samples at one parameter value. Sample k has the seed k."""

    def __init__(self, model, panel, theta, samples, conditional=False):
        self.model, self.data, self.seeds = model, (panel, theta), range(samples)
        self.conditional, self._jacobians = conditional, {}

    def jacobians(self, name, draws=1000):
        """Sample x statistic x parameter. Fewer draws are the first ones of each sample."""
        if (name, draws) not in self._jacobians:
            options = WITH_REGRESSION[name] | {"draws": draws, "conditional": self.conditional}
            found = [self.model.jacobian(*self.data, seed=seed, **options) for seed in self.seeds]
            self._jacobians[name, draws] = np.array(found)
        return self._jacobians[name, draws]

    @cached_property
    def statistics(self):
        """Sample x draw x statistic, from the same simulations as the Jacobians."""
        options = {"draws": 1000, "conditional": self.conditional}
        results = (self.model.simulate(*self.data, seed=seed, **options) for seed in self.seeds)
        return np.array([result.simulated["statistic"].values[0] for result in results])

    def std_errors(self, name, draws=1000):
        """Sample x parameter, by (42). Conditioning leaves out the rates, which come first."""
        inverse = np.linalg.inv(self.jacobians(name, draws))
        statistics = self.statistics[:, :draws, -inverse.shape[1] :]
        return (statistics @ inverse.transpose(0, 2, 1)).std(axis=1, ddof=1)

    def diagonal_spread(self, name):
        return self.jacobians(name).diagonal(axis1=1, axis2=2).std(axis=0, ddof=1)

    def efficiency(self, printed):
        """(44) for the diagonal: above 1, DII is more precise than D0(.2) in the same time."""
        ratio = (self.diagonal_spread("D0(.2)") / self.diagonal_spread("DII")) ** 2
        index = [f"d{k}{k}" for k in range(1, ratio.size + 1)]
        return pd.DataFrame({"printed": printed, "ours": ratio * (ratio.size + 1)}, index)

    def figure(self, names, marks, mark_label):
        """The densities of the estimated standard errors, with one panel for each parameter."""
        rows = len(names) // 2
        figure, axes = plt.subplots(rows, 2, figsize=(9, 3.2 * rows + 0.4), layout="constrained")
        for k, (ax, name) in enumerate(zip(axes.ravel(), names, strict=True)):
            for estimator, style in zip(USABLE, ["-", ":", "--", "-."], strict=True):
                errors = self.std_errors(estimator)[:, k]
                grid = errors.mean() + errors.std() * np.linspace(-4, 4, 200)
                ax.plot(grid, gaussian_kde(errors)(grid), style, label=estimator)
            ax.axvline(marks[k], color="black", linewidth=0.8, label=mark_label)
            ax.set(xlabel=f"standard error of {name}", ylabel="density", ylim=(0, None))
        entries = ax.get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=5, frameon=False)
        return figure


def eies_study(samples):
    panel, arcs = nd.datasets.eies(), nd.IndependentArcs()
    return Study(arcs.as_saom(), panel, arcs.fit(panel), samples)


def cells(study, names, draws=1000):
    """Estimator x sample x cell, in the order of `CELLS`."""
    by_column = [study.jacobians(name, draws).transpose(0, 2, 1) for name in names]
    return np.reshape(by_column, (len(names), -1, len(CELLS)))


def jacobian_samples(samples, draws=1000):
    """The paper's five estimators, for independent arcs on the EIES data."""
    return cells(eies_study(samples), ESTIMATORS, draws)


def _with_printed(ours, printed, columns, rows=tuple(WITH_REGRESSION)):
    frames = {"printed": printed, "ours": ours}
    return pd.concat(
        {k: pd.DataFrame(v, list(rows)[: len(v)], columns) for k, v in frames.items()}, axis=1
    )


def section_4_1(study):
    panel, fit = study.data
    exact, estimates = nd.IndependentArcs().moments(panel, fit), cells(study, WITH_REGRESSION)
    return {
        "Independent arcs": beside([("rate", 2.418, 0.477), ("density", 1.557, 0.191)], ours=fit),
        "(41), covariance: printed 108.80, 95.00; 95.00, 108.80": exact.covariance,
        "(41), Jacobian: printed 52.18, 114.55; 47.44, 130.85": exact.jacobian,
        "Table 1, means": _with_printed(estimates.mean(axis=1), TABLE_1, CELLS),
        "Table 2, standard deviations": _with_printed(
            estimates.std(axis=1, ddof=1), TABLE_2, CELLS
        ),
        "(44), EIES": study.efficiency([0.1, 0.1]),
    }


def students_model(indirect):
    effects = [ef.Density(), ef.Reciprocity(), indirect, ef.Ego("gender")]
    return nd.SAOM(effects, allow_no_change=False)


def section_4_2(precision=2):
    effects = {"variant": IndirectRelationsVariant(), "defined": ef.IndirectRelations()}
    method = nd.MethodOfMoments(precision=precision)
    fits = {
        name: students_model(effect).fit(data(2, 3, 4), method, seed=1).summary()[2:]
        for name, effect in effects.items()
    }
    return beside([(name, value, np.nan) for name, value in PRINTED_THETA.items()], **fits)


def students_study(samples):
    """At the printed estimate. The rates do not bear on conditional simulations."""
    model, theta = students_model(IndirectRelationsVariant()), [1, 1, *PRINTED_THETA.values()]
    return Study(model, data(2, 3, 4), theta, samples, conditional=True)


def tables_3_to_5(study):
    names = list(PRINTED_THETA)
    means = np.vstack([study.jacobians(name).mean(axis=0) for name in WITH_REGRESSION])
    spreads = [study.diagonal_spread(name) for name in WITH_REGRESSION]
    noise = [study.std_errors(name, n).std(axis=0, ddof=1) for n in TABLE_5 for name in USABLE]
    rows_3 = [f"{estimator}: {name}" for estimator in WITH_REGRESSION for name in names]
    rows_5 = [f"N = {draws}: {estimator}" for draws in TABLE_5 for estimator in USABLE]
    table_5 = _with_printed(noise, np.vstack(list(TABLE_5.values())), names, rows_5)
    errors = [study.std_errors("DII").mean(axis=0)]
    return {
        "Table 3, means": _with_printed(means, np.vstack(TABLE_3), names, rows_3),
        "Table 4, standard deviations of the diagonal": _with_printed(spreads, TABLE_4, names),
        "Table 5, standard deviations of the standard errors, times 100": 100 * table_5,
        "Mean standard errors": _with_printed(errors, [MEAN_ERRORS], names, ["DII"]),
        "(44), Van de Bunt": study.efficiency([0.5, 3.1, 0.4, 3.0]),
    }


if __name__ == "__main__":
    samples = int(sys.argv[1]) if sys.argv[1:] else 10
    eies, students = eies_study(samples), students_study(samples)
    show(section_4_1(eies))
    figure = eies.figure(["rate", "density"], [0.477, 0.191], "exact")
    figure.savefig("schweinberger_snijders_2007_1.png")
    show({"Section 4.2": section_4_2()} | tables_3_to_5(students))
    figure = students.figure(PRINTED_THETA, MEAN_ERRORS, "printed mean of DII")
    figure.savefig("schweinberger_snijders_2007_2.png")
