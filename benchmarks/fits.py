"""Whole fits of the cases in tests/reference, beside RSiena's default run."""

import numpy as np

import netdyn as nd
from benchmarks import peer
from benchmarks.cases import DESCRIPTIONS
from benchmarks.measure import against, seeds, spread_of, timed
from benchmarks.panels import small_classes
from netdyn import effects as ef
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Streams
from netdyn.saom.fitting.moments import MomentProblem
from tests import reference

CASES = "s50_basic", "s50_modern", "s50_coevolution", "s50_large_coevolution", "knecht_10_groups"
CHECK_DRAWS = 8000


def _mean_seconds(name):
    """Seeds alternate between the programs, so that a busy spell slows both."""
    case = reference.FITS[name]
    data, times = reference.dataset(case["data"]), []
    for seed in seeds(5):
        ours, fit = timed(reference.fit, name, seed=seed, threads=1)
        assert fit.converged
        theirs = np.nan
        if peer.version():
            run = peer.fit(case, data, seed)
            assert run["estimate"].size == fit.estimates["estimate"].size
            theirs = run["seconds"].item()
        times.append((ours, theirs))
    return np.mean(times, axis=0)


def moments():
    reference.fit("s50_basic", seed=0)  # loads libraries, which RSiena's times leave out too
    rows, ratios = [["data and model", "seeds", "netdyn", "RSiena", "ratio"]], []
    for name in CASES:
        ours, theirs = _mean_seconds(name)
        ratios.append(theirs / ours)
        times = f"{ours:.2f} s", f"{theirs:.1f} s"
        rows.append([DESCRIPTIONS[name], str(len(seeds(5))), *times, against(ratios[-1], 40)])
    return [*rows, ["geometric mean", "", "", "", against(np.exp(np.log(ratios).mean()), 60)]]


def _independent_ratio(name, fit, seed):
    """Return the overall convergence ratio of the plain means of new simulations at the estimate.

    `simulate` cannot stop at the observed distance, as those of a conditional fit must.
    """
    case = reference.FITS[name]
    process = reference.build(case)[0]._process(reference.dataset(case["data"]))
    estimator = nd.MethodOfMoments(conditional=fit.attrs["conditional"])
    problem = MomentProblem(process, estimator, fit.estimates["estimate"].values)
    streams = Streams(seed)
    with process.workers(Run(streams, None, False)) as workers:
        equations = problem.equations(workers, streams, CHECK_DRAWS)
        statistics = equations.draw(problem.start, CHECK_DRAWS).statistics
    gap = statistics.mean(axis=0) - equations.observed
    return np.sqrt(gap @ np.linalg.solve(np.cov(statistics.T), gap))


def precision():
    rows = [["data and model", "seeds", "simulations in a fit", "spread", "largest overall ratio"]]
    for name in CASES:
        fits = {seed: reference.fit(name, seed=seed) for seed in seeds(12)}
        assert all(fit.converged for fit in fits.values())
        ratio = max(_independent_ratio(name, fit, seed=1000 + seed) for seed, fit in fits.items())
        simulations = np.mean([fit.attrs["simulations"] for fit in fits.values()])
        spread = against(spread_of(fits.values()), at_most=0.06, decimals=3)
        cells = f"{simulations:,.0f}", spread, against(ratio, at_most=0.25)
        rows.append([DESCRIPTIONS[name], str(len(fits)), *cells])
    return rows


def blocks():
    """The rates are fixed, since groups have one each and blocks share one."""
    model, designs = nd.SAOM([ef.Density(), ef.Reciprocity()]), small_classes(40)

    def fit(data, seed):
        method = nd.MaximumLikelihood(fixed=dict.fromkeys(model.parameters(data)[:-2], 2.0))
        seconds, result = timed(model.fit, data, method, seed=seed, threads=1)
        assert result.converged
        return seconds, result.estimates.isel(parameter=[-2, -1])

    times = []
    for seed in seeds(3):
        seconds, (first, second) = zip(*(fit(data, seed) for data in designs), strict=True)
        assert (abs(first["estimate"] - second["estimate"]) < 0.3 * first["std_error"]).all()
        times.append(seconds)
    as_groups, as_blocks = np.mean(times, axis=0)
    return [
        ["as groups", "as blocks", "ratio"],
        [f"{as_groups:.2f} s", f"{as_blocks:.2f} s", against(as_blocks / as_groups, at_most=1.5)],
    ]


def likelihood():
    """RSiena's ML takes minutes, so it runs once."""
    case = reference.FITS["s50_12_ml"]
    model, data = reference.build(case)[0], reference.dataset(case["data"])
    times, fits = zip(
        *(timed(model.fit, data, "ml", seed=s, threads=1) for s in seeds(5)), strict=True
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
            against(slow / fast, 60) + " times as fast",
            f"converged, spread {spread_of(fits):.3f}",
        ],
        [
            "netdyn, Bayes",
            f"{sampling:.1f} s",
            against(sampling / slow, at_most=0.2) + " of RSiena's time",
            f"R-hat {table['r_hat'].max():.3f}, {table['ess'].min():.0f} effective draws",
        ],
    ]
