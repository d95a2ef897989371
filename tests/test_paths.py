"""The sampler of paths against the matrix exponential, and its bookkeeping."""

import numpy as np
import pytest
from scipy import sparse, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.chains import error_of_mean
from netdyn.inference.streams import Streams
from netdyn.saom.paths.chains import PathChains
from tests import test_exact as cases
from tests.builtins import EFFECTS
from tests.exact import Z_LIMIT, derivative
from tests.test_exact import X3, X4
from tests.test_plugins import Breakup, Friends, ListTriplets, RowBusy

LONGEST = 60
END3 = np.array([[0, 0, 1], [1, 0, 1], [0, 1, 0]], dtype=float)
END4 = np.array([[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [1, 0, 0, 0]], dtype=float)


class Bridge:
    """A case of test_exact, between two waves that may have missing values."""

    def __init__(self, case, x, z=None, start_weights=None):
        self.case, space = case, case.space
        behaviors = {} if z is None else {"z": np.transpose(z)}
        self.panel = case.panel.replace(networks={"x": x}, behaviors=behaviors)
        ties, z = np.asarray(x) % 10, np.zeros((2, space.n)) if z is None else np.asarray(z)
        self.start, self.end = (
            ~((abs(space.x - ties[k]) > 0).any(axis=(1, 2)) | (abs(space.z - z[k]) > 0).any(axis=1))
            for k in (0, 1)
        )
        self.start = self.start * (1.0 if start_weights is None else start_weights(space))

    def log_likelihood(self, theta):
        return np.log(self.end @ self.case.space.evolve(self.case.intensities(theta), self.start))

    def lengths(self, theta):
        """P(R = r | data): the process with a counter of its ministeps, by uniformisation."""
        intensities = self.case.intensities(theta)
        rates = intensities.sum(axis=1)
        top = rates.max()
        counted, idle = intensities.T / top, sparse.diags_array(1 - rates / top)
        now = np.outer(self.start, np.eye(1, LONGEST))
        total = np.zeros(LONGEST)
        for chance in stats.poisson.pmf(np.arange(int(top + 8 * top**0.5 + 10)), top):
            total += chance * (self.end @ now)
            now = idle @ now + np.pad(counted @ now[:, :-1], [(0, 0), (1, 0)])
        return total / total.sum()

    def worst_z(self, lengths, scores):
        """Of the mean score, and of the distribution function of the length."""
        theta = np.array(self.case.theta)
        below = np.cumsum(self.lengths(theta))
        points = np.flatnonzero((below > 0.03) & (below < 0.97))
        series = np.dstack([scores, lengths[..., None] <= points])
        exact = np.concatenate([derivative(self.log_likelihood, theta), below[points]])
        return np.max(np.abs(series.mean(axis=(0, 1)) - exact) / (error_of_mean(series) + 1e-7))

    def sampled_z(self, **options):
        result = nd.sample_paths(
            self.case.model, self.panel, self.case.theta, draws=5000, seed=1, **options
        )
        return self.worst_z(
            *(result.sample_stats[name].values for name in ("path_length", "score"))
        )


def without(matrix, *cells):
    matrix = np.array(matrix, dtype=float)
    for cell in cells:
        matrix[cell] = np.nan
    return matrix


def tie_prior(cells, ties, observed):
    chance = (ties + 0.5) / (observed + 1)
    return lambda space: np.prod(
        [stats.bernoulli.pmf(space.x[:, *c], chance) for c in cells], axis=0
    )


def with_structure(matrix):
    matrix = matrix.copy()
    matrix[0, 1], matrix[2, 0] = 11, 10
    return matrix


def behavior_missing_at_the_start():
    # Only the observed values set the centre and the mean similarity, so use neither.
    space = cases.Space(3, 3)

    def intensities(t):
        ties = space.network(
            cases.constant(t[0]), lambda x, z, i: t[2] * (x[:, i] * (z == z[:, [i]])).sum(axis=1)
        )
        return ties + space.behavior(cases.constant(t[1]), lambda x, z, i: t[3] * z[:, i])

    model = nd.Coevolution(x=nd.SAOM(ef.Same("z")), z=nd.SAOM(ef.LinearShape()))
    case = cases.Case(
        model, nd.Panel({"x": [X3, END3]}), [1.0, 1.2, 0.9, 0.5], space, intensities, [], 0
    )
    prior = np.array([0.5, 0.5, 1.5])
    z = [[np.nan, 2, np.nan], [0, 1, np.nan]]
    return Bridge(case, [X3, END3], z, lambda s: prior[s.z[:, [0, 2]].astype(int)].prod(axis=1))


BRIDGES = {
    "3 actors": lambda: Bridge(cases.basic(X3), [X3, END3]),
    "4 actors": lambda: Bridge(cases.basic(X4), [X4, END4]),
    "no change observed": lambda: Bridge(cases.basic(X3), [X3, X3]),
    "actors must change": lambda: Bridge(cases.basic(X4, stay=False), [X4, END4]),
    "missing at the end": lambda: Bridge(cases.basic(X4), [X4, without(END4, (0, 2), (3, 1))]),
    "missing at the start and at both": lambda: Bridge(
        cases.basic(X3),
        [without(X3, (0, 1), (2, 0)), without(END3, (2, 0))],
        start_weights=tie_prior([(0, 1), (2, 0)], 2, 4),
    ),
    "rates that depend on the state": lambda: Bridge(cases.rates_and_gratification(X4), [X4, END4]),
    "such rates, with missing ties": lambda: Bridge(
        cases.rates_and_gratification(X3),
        [without(X3, (0, 1), (2, 0)), without(END3, (2, 0), (1, 2))],
        start_weights=tie_prior([(0, 1), (2, 0)], 2, 4),
    ),
    "constraints": lambda: Bridge(cases.constrained(), [with_structure(X4), with_structure(END4)]),
    "only increase": lambda: Bridge(cases.growing(), [X3, np.maximum(X3, END3)]),
    "behaviour": lambda: Bridge(cases.coevolving(3), [X3, END3], [[0, 2, 1], [2, 2, 0]]),
    "behaviour missing": behavior_missing_at_the_start,
}


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", BRIDGES)
def test_lengths_and_mean_scores_are_exact(name):
    assert BRIDGES[name]().sampled_z() < Z_LIMIT


@pytest.mark.validation
def test_rates_that_depend_on_the_state_leave_no_error_in_a_long_run():
    bridge = BRIDGES["rates that depend on the state"]()
    theta = np.array(bridge.case.theta)
    result = nd.sample_paths(bridge.case.model, bridge.panel, theta, draws=100_000, seed=1)
    lengths, scores = (result.sample_stats[name].values for name in ("path_length", "score"))
    errors = np.abs(scores.mean(axis=(0, 1)) - derivative(bridge.log_likelihood, theta))
    print("mean length", lengths.mean(), "exact", bridge.lengths(theta) @ np.arange(LONGEST))
    print("largest error of a mean score, in its sd", (errors / scores.std(axis=(0, 1))).max())
    assert bridge.worst_z(lengths, scores) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    "moves",
    [{"permutation": 0}, {"permutation": 10}, {"pair": 0.1}, {"single": 0.1}, {"single": 8}],
    ids=repr,
)
@pytest.mark.parametrize("name", ["4 actors", "behaviour"])
def test_each_mixture_of_moves_is_exact(name, moves):
    assert BRIDGES[name]().sampled_z(moves=moves) < Z_LIMIT


def test_dropping_a_factor_from_a_proposal_ratio_fails_the_same_test(monkeypatch):
    prepare = PathChains.__init__

    def sabotaged(self, *arguments):
        prepare(self, *arguments)
        for (sampler,) in self.samplers:
            sampler.with_span = False

    monkeypatch.setattr(PathChains, "__init__", sabotaged)
    assert BRIDGES["4 actors"]().sampled_z() > 3 * Z_LIMIT


def model_around(effect):
    """The effect in a model of two variables, with a behaviour as its covariate."""
    network, behavior = {"objective": [ef.Density()]}, {}
    if effect.covariate == "v":
        effect = type(effect)(
            "effort" if isinstance(effect, nd.NetworkEffect | nd.RateEffect) else "other"
        )
    if isinstance(effect, nd.BehaviorEffect):
        behavior["objective"] = effect
    elif isinstance(effect, nd.RateEffect):
        network["rate"] = effect
    else:
        network["gratification" if isinstance(effect, nd.GratificationEffect) else "objective"] = (
            effect
        )
    return nd.Coevolution(
        friendship=nd.SAOM(**network), effort=nd.SAOM(**behavior), other=nd.SAOM()
    )


@pytest.mark.sample(20)
@pytest.mark.parametrize(
    "effect",
    [*EFFECTS, ef.ObjectiveRate(), ListTriplets(), RowBusy(), Breakup(), Friends()],
    ids=repr,
)
def test_a_move_updates_every_step_within_its_reach(classroom, waves, effect):
    x, z = waves[1:, :16, :16].copy(), classroom.behaviors["effort"][:16, 1:].copy()
    x[0, 0, 2:6] = x[1, 0, 4:8] = z[0, 0] = z[1, 1] = np.nan
    panel = nd.Panel(
        {"friendship": x},
        behaviors={"effort": z, "other": z[::-1]},
        dyadic={"w": waves[0, :16, :16]},
    )
    process = model_around(effect)._process(panel)
    chains = PathChains(process, 1, Streams(1))
    rate = 0.1 if effect == ef.ObjectiveRate() else 2
    (values,) = process.coefficients(np.where(process.layout.is_rate, rate, 0.1))
    (sampler,) = chains.samplers[0]
    sampler.evaluate(values)
    first, _ = sampler.steps()
    sampler.sweep_only(chains.plan(0))
    steps, kept = sampler.steps()
    sampler.evaluate(values)
    assert not np.array_equal(first, steps)
    np.testing.assert_allclose(kept, sampler.steps()[1], atol=1e-9)


def test_many_sweeps_in_one_small_network_leave_every_step_with_its_weights(waves):
    model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets(), ef.ThreeCycles()])
    process = model._process(nd.Panel({"x": waves[1:, :16, :16]}))
    chains = PathChains(process, 1, Streams(1))
    (values,) = process.coefficients(np.array([4, -1.5, 1, 0.3, -0.1]))
    (sampler,) = chains.samplers[0]
    sampler.evaluate(values)
    for _ in range(200):  # short sweeps, so that no later move mends what an earlier one missed
        sampler.sweep_only(chains.plan(0, 0.1))
        kept = sampler.steps()[1]
        sampler.evaluate(values)
        np.testing.assert_allclose(kept, sampler.steps()[1], atol=1e-9)


def test_the_paths_lead_from_wave_to_wave(model, classroom, waves, fit):
    result = nd.sample_paths(model, classroom, fit, chains=2, draws=3, sweeps=1, paths=True, seed=1)
    table = result.paths.to_dataframe()
    assert (
        table.groupby(["chain", "draw"]).size().values
        == result.sample_stats["path_length"].values.ravel()
    ).all()
    for (_, _, period), steps in table.groupby(["chain", "draw", "period"]):
        x = waves[period - 1].copy()
        for step in steps.itertuples():
            x[step.ego, step.alter] += step.change
            assert x[step.ego, step.alter] in (0, 1) and (step.change == 0) == (
                step.ego == step.alter
            )
        assert (x == waves[period]).all() and steps["time"].is_monotonic_increasing


def test_what_the_sampler_cannot_do_is_refused(model, classroom, fit):
    with pytest.raises(nd.DataError, match="period 2 cannot happen"):
        nd.sample_paths(model, classroom, [3, 0, -2, 2, 1])
    with pytest.raises(nd.ModelError, match="'pair' cannot be 0"):
        nd.sample_paths(model, classroom, fit, moves={"pair": 0})
