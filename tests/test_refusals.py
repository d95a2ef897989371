"""Models that cannot be fitted say why, and awkward data end in a result or a NetdynError."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.inference.equations import Equations
from netdyn.inference.parallel import Workers
from netdyn.inference.sample import Block, Sample
from netdyn.inference.streams import Streams

BASIC = [ef.Density(), ef.Reciprocity()]


def changed(panel, change):
    x = np.array(panel.networks["friendship"])
    covariates = {"g": (g := np.arange(len(x[0])) % 2), "twice": 2 * g, "one": 1}
    return nd.Panel({"friendship": change(x)}, covariates=covariates)


def shuffled(x):
    order = np.random.default_rng(1).permutation(len(x[0]))
    return [x[0], x[1][np.ix_(order, order)]]


# The effects, what happens to the waves, and the message.
CASES = {
    "collinear": (
        [ef.Alter("g"), ef.Alter("twice")],
        np.copy,
        r"'alter\(g\)', 'alter\(twice\)'.*collinear",
    ),
    "constant": ([ef.Ego("one")], np.copy, r"'ego\(one\)'.*cannot vary"),
    "no change": ([], lambda x: x[[0, 1, 1]], "no change of 'friendship' in period 2"),
    "too much change": ([], shuffled, "too much change of 'friendship' in period 1"),
    "all missing": (
        [],
        lambda x: [x[0], x[1] * np.nan, x[2]],
        "'friendship' is all missing in wave 2",
    ),
    "symmetric": ([], lambda x: np.maximum(x, x.transpose(0, 2, 1)), "'friendship' is symmetric"),
    "monotone": ([], np.maximum.accumulate, "only increases.*'density'.*boundary"),
}


@pytest.mark.parametrize("method", ["moments", "ml"])
@pytest.mark.parametrize("case", CASES)
def test_a_hopeless_fit_is_refused_with_its_cause(classroom, case, method):
    effects, change, message = CASES[case]
    with pytest.raises(nd.NetdynError, match=message):
        nd.SAOM(BASIC + effects).fit(changed(classroom, change), method, seed=1)


def test_collinear_targets_only_stop_moments(classroom):
    model = nd.SAOM([*BASIC, ef.OutdegreePopularity(), ef.IndegreeActivity()])
    with pytest.raises(nd.ModelError, match="collinear: the target statistic"):
        model.fit(classroom, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_a_combination_on_its_boundary_is_named(classroom, seed):
    same = np.add.outer(np.arange(32), np.arange(32)) % 2 == 0
    with pytest.warns(
        nd.ConvergenceWarning, match=r"not converge.*'density', 'same\(g\)'.*boundary"
    ):
        nd.SAOM([*BASIC, ef.Same("g")]).fit(
            changed(classroom, lambda x: [x[0], x[1] * same]), seed=seed
        )


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [nd.MethodOfMoments(conditional=False, max_draws=3000), "ml"], ids=repr
)
def test_a_rate_that_runs_away_is_named(method):
    z = np.transpose([[0, 1] * 5, [1, 0] * 5])
    with pytest.warns(
        nd.ConvergenceWarning, match="did not converge.*'rate_1'.*(runs away|boundary)"
    ):
        nd.SAOM().fit(nd.Panel(behaviors={"z": z}), method, seed=1)


@pytest.mark.parametrize(("observed", "is_finite"), [(-10.0, True), (0.0, False)])
def test_a_statistic_that_is_only_reached_in_the_limit_has_no_estimate(observed, is_finite):
    """The statistic is normal with the mean -1000 exp(-theta), which comes ever nearer to 0."""

    def simulate(theta, key, first, count):
        noise = np.random.default_rng([key, first]).standard_normal((count, 1))
        slope = 1000 * np.exp(-theta)
        block = Block(np.arange(1), noise - slope, noise * slope, noise[:, :0])
        return Sample(theta, key, count, (block,), 10**6 * count)

    no = np.zeros(1, bool)
    with Workers(1, False) as workers:
        budget = 5000, np.inf, 0
        parts = simulate, Streams(1), workers.progress, *budget
        equations = Equations(["a"], np.array([observed]), no, no, *parts)
        solution = nd.MethodOfMoments().solve(equations, np.zeros(1))
    if is_finite:
        assert not solution.faults
        assert solution.estimate == pytest.approx(np.log(100), abs=0.01)
    else:
        assert any("'a' could grow without changing" in fault for fault in solution.faults)


def test_a_score_test_cannot_add_a_second_linear_rate(classroom):
    fit = nd.SAOM(ef.Density(), rate=ef.OutdegreeRate()).fit(classroom, seed=1)
    with pytest.raises(nd.ModelError, match="are averaged"):
        nd.score_test(fit, ef.IndegreeRate())


def test_one_network_that_is_symmetric_or_all_missing(waves):
    x = np.maximum(waves[0], waves[0].T)
    with pytest.raises(nd.DataError, match="symmetric.*directed=False"):
        nd.ERGM(terms.Edges()).fit(x)
    with pytest.warns(nd.DataWarning, match="symmetric"):
        nd.P1().fit(x)
    for model in (nd.ERGM(terms.Edges()), nd.P1()):
        with pytest.raises(nd.DataError, match="all missing"):
            model.fit(x * np.nan)


@pytest.mark.parametrize("unit", [1e-7, 1e8])
@pytest.mark.parametrize("method", ["moments", "ml", "ergm"])
def test_a_covariates_unit_does_not_matter(waves, method, unit):
    def estimates(unit):
        income = {"v": unit * np.random.default_rng(1).normal(size=16)}
        panel = nd.Panel({"x": waves[1:, ::2, ::2]}, covariates=income)
        if method == "ergm":
            model = nd.ERGM(terms.Edges(), terms.GWESP(0.25), terms.NodeCov("v"))
            fit = model.fit(panel.wave(2), seed=1)
        else:
            model = nd.SAOM([ef.Density(), ef.Alter("v")], ef.CovariateRate("v"))
            fixed = {"fixed": {"rate_1": 3}}
            fit = model.fit(
                panel,
                (nd.MaximumLikelihood if method == "ml" else nd.MethodOfMoments)(**fixed),
                seed=1,
            )
        table = fit.summary()[["estimate", "std_error"]].dropna()
        return table.mul(np.where(table.index.str.contains(r"\(v"), unit, 1), axis=0)

    plain, scaled = estimates(1), estimates(unit)
    # Each estimate's Monte Carlo error is below 0.05 standard errors.
    assert ((scaled["estimate"] - plain["estimate"]).abs() < 0.3 * plain["std_error"]).all()


@st.composite
def awkward_waves(draw):
    n = draw(st.integers(2, 5))
    palettes = [
        [0],
        [1],
        [0, 1],
        [0, 0, 1],
        [np.nan] * 4 + [0, 1],
        [10, 11],
        [0, 1, 10, 11, np.nan],
    ]
    random = np.random.default_rng(draw(st.integers(0, 999)))
    return np.array([random.choice(draw(st.sampled_from(palettes)), (n, n)) for _ in range(2)])


SAOM = nd.SAOM([*BASIC, ef.TransitiveTriplets()])
ERGM = nd.ERGM(terms.Edges(), terms.Mutual(), terms.TransitiveTriplets())
ESTIMATORS = {
    "conditional": (SAOM, nd.MethodOfMoments(max_draws=2000)),
    "unconditional": (SAOM, nd.MethodOfMoments(conditional=False, max_draws=2000)),
    "robbins-monro": (SAOM, nd.MethodOfMoments(algorithm="robbins-monro", max_draws=500)),
    "ml": (SAOM, nd.MaximumLikelihood(max_draws=240)),
    "bayes": (SAOM, nd.Bayes(chains=2, warmup=10, draws=10)),
    "arcs": (nd.IndependentArcs(), "moments"),
    "ergm": (ERGM, nd.MaximumLikelihood(max_draws=5000)),
    "pseudolikelihood": (ERGM, "pseudolikelihood"),
    "p1": (nd.P1(), "ml"),
}


def ends_well(name, x):
    model, method = ESTIMATORS[name]
    data = x[1] if isinstance(model, nd.ERGM | nd.P1) else nd.Panel({"x": x})
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", nd.NetdynWarning)
        try:
            fit = model.fit(data, method, seed=1, threads=1)
        except nd.NetdynError as error:
            return len(str(error)) > 20
    return "estimate" in repr(fit) and (
        not fit.converged or fit.summary()["estimate"].notna().all()
    )


@pytest.mark.sample(1)
@settings(max_examples=20)
@pytest.mark.parametrize("name", ESTIMATORS)
@given(awkward_waves())
def test_awkward_data_end_in_a_result_or_a_netdyn_error(name, x):
    assert ends_well(name, x)


def empty(actors):
    return sparse.coo_array((actors, actors))


class Dense(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego].sum()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nd.Network(empty(10**9)), "1,000,000,000 actors.*limit is 10,000,000"),
        (lambda: nd.Panel({"x": np.zeros((1001, 2, 2))}), "1,001 waves.*limit is 1,000"),
        (lambda: nd.P1().simulate(np.eye(3), [0] * 8, draws=10**12), "limit is 1,000,000,000"),
        (
            lambda: SAOM.simulate(
                nd.Panel({"x": [empty(9000)] * 2}), [1] * 4, draws=10**6, states=True
            ),
            r"states=True would need [\d,.]+ GiB",
        ),
        (
            lambda: nd.SAOM(Dense()).fit(nd.Panel({"x": [empty(10**6)] * 2})),
            r"Dense\(\) reads the whole.*would need [\d,.]+ GiB",
        ),
    ],
)
def test_what_is_too_large_is_refused_with_the_figure(call, message):
    with pytest.raises(nd.NetdynError, match=message):
        call()
