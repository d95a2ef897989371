"""Imputed values against their exact distribution given all waves, on three actors."""

from itertools import product

import numpy as np
import pytest
from scipy import linalg

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.chains import error_of_mean
from netdyn.inference.streams import Streams
from netdyn.saom.imputation.cells import MissingValues
from netdyn.saom.imputation.chains import LinkedChains
from tests import exact

NAN = np.nan
TIES = np.array(
    [
        [[0, NAN, NAN], [1, 0, 0], [0, 1, 0]],
        [[0, NAN, NAN], [NAN, 0, 1], [0, 1, 0]],
        [[0, 1, NAN], [1, 0, 1], [NAN, 0, 0]],
    ]
)
LEVELS = np.array([[NAN, NAN, 2], [0, NAN, 1], [1, 1, NAN]])  # actor x wave


def agrees(values, observed):
    """For each state, whether it has the observed values."""
    return ((values == observed) | np.isnan(observed)).reshape(len(values), -1).all(axis=1)


def posterior(prior, transitions, possible):
    """The distribution of each wave's state given all waves, and of each two in a row."""
    forward, backward = [prior * possible[0]], [np.ones(len(prior))]
    for matrix, flags in zip(transitions, possible[1:], strict=True):
        forward.append(forward[-1] @ matrix * flags)
    for matrix, flags in zip(transitions[::-1], possible[:0:-1], strict=True):
        backward.insert(0, matrix @ (flags * backward[0]))
    total = forward[-1].sum()
    pairs = [
        forward[k][:, None] * matrix * (possible[k + 1] * backward[k + 1]) / total
        for k, matrix in enumerate(transitions)
    ]
    return [f * b / total for f, b in zip(forward, backward, strict=True)], pairs


def transition(intensities):
    dense = intensities.toarray()
    return linalg.expm(dense - np.diag(dense.sum(axis=1)))


def chain_draws(model, panel, theta, first_wave, coefficients, draws=6000):
    """Draw x wave x cell for each variable, at these parameters of both models."""
    process = model.bind(panel).process
    missing = [MissingValues(variable, 0) for variable in process.variables.values()]
    chains = LinkedChains(process, missing, first_wave.bind(panel).process.models, 1, Streams(1))
    regression = chains.first_waves[0]
    regression.set_coefficients(np.array(coefficients, float))
    theta, cancelled, tables = np.array(theta, float), np.zeros(1, np.intc), []
    values, plans = process.coefficients(theta), [chains.plan(k) for k in (0, 1)]
    for _ in range(draws + 50):
        chains.update_waves(0, theta, cancelled)
        for sampler, own, plan in zip(chains.samplers[0], values, plans, strict=True):
            sampler.run(own, 1, 1, plan, 10**6, cancelled)
        tables.append(chains.tables(0))
    return missing, [np.array(own)[50:] for own in zip(*tables, strict=True)]


def largest_error(draws, values, waves, pairs):
    """Over each cell's mean in each wave and its mean change, in Monte Carlo standard errors."""
    changes = np.abs(values[:, None] - values[None])  # state x state x cell
    expected = [p @ values for p in waves] + [np.einsum("ab,abc->c", p, changes) for p in pairs]
    series = np.concatenate([draws, np.abs(np.diff(draws, axis=1))], axis=1).reshape(len(draws), -1)
    return np.max(
        np.abs(series.mean(0) - np.ravel(expected)) / (error_of_mean(series[None]) + 1e-9)
    )


def mutual(x):
    return (x * x.swapaxes(1, 2)).sum(axis=(1, 2)) / 2


def objective(x, z, i):
    own = x[:, i]
    return (own * (-0.6 + 1.2 * x[:, :, i] + 0.7 * np.einsum("sh,shj->sj", own, x))).sum(axis=1)


EFFECTS = [ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets()]
FIRST_WAVE = nd.SAOM([ef.Density(), ef.Reciprocity()])


@pytest.mark.sample(2)
@pytest.mark.parametrize("case", ["plain", "rates", "max_degree", "with_classes"])
def test_ties_have_their_exact_distribution_given_all_waves(case, request):
    if case == "with_classes":
        request.getfixturevalue(case)
    space, ties = exact.Space(3), TIES.copy()
    x, options, slope, allowed = space.x, {}, 0.0, None
    prior = np.exp(-0.8 * x.sum(axis=(1, 2)) + 1.5 * mutual(x))
    if case == "rates":
        options, slope = {"rate": ef.ExponentialDegreeRate()}, 0.6
    if case == "max_degree":
        options, ties[2, 1, 0], ties[2, 0, 1] = {"max_degree": 1}, 0, NAN
        prior *= x.sum(axis=2).max(axis=1) <= 1

        def allowed(x, z, i, j):
            return (x[:, i, j] == 1) | (x[:, i].sum(axis=1) < 1)

    unit = space.network(lambda x, z: np.exp(slope * x.sum(axis=2)), objective, allowed=allowed)
    transitions = [transition(rate * unit) for rate in (1.5, 0.8)]
    waves, pairs = posterior(prior, transitions, [agrees(x, wave) for wave in ties])
    theta = [1.5, 0.8, *([slope] if slope else []), -0.6, 1.2, 0.7]
    model, panel = nd.SAOM(EFFECTS, **options), nd.Panel({"x": ties})
    (part,), (draws,) = chain_draws(model, panel, theta, FIRST_WAVE, [-0.8, 1.5])
    values = x.reshape(len(x), -1)[:, part.cells]
    assert largest_error(draws, values, waves, pairs) < exact.Z_LIMIT
    if case == "plain":  # imputation that ignores the last wave fails the same test
        blind = [agrees(x, ties[0]), agrees(x, ties[1]), np.ones(len(x))]
        waves = posterior(prior, transitions, blind)[0]
        assert largest_error(draws[:, :2], values, waves[:2], pairs[:1]) > 2 * exact.Z_LIMIT


def test_ties_of_an_actor_who_comes_and_goes_have_their_exact_distribution():
    space, ties = exact.Space(3), TIES.copy()
    ties[::2, 2] = ties[::2, :, 2] = NAN
    x, without_2 = space.x, space.x * np.outer([1, 1, 0], [1, 1, 0])
    with_all = transition(0.9 * space.network(lambda x, z: np.ones(z.shape), objective))
    with_two = transition(
        space.network(lambda x, z: z + [0.9, 0.9, 0], objective, allowed=lambda x, z, i, j: j != 2)
    )
    transitions = [with_two @ with_all, with_all @ with_two[space.index(without_2)]]
    prior = np.exp(-0.8 * x.sum(axis=(1, 2)) + 1.5 * mutual(x)) * (x == without_2).all(axis=(1, 2))
    waves, pairs = posterior(prior, transitions, [agrees(x, wave) for wave in ties])
    panel = nd.Panel({"x": ties}, presence={2: [(1.5, 2.5)]}, absent_actors="removed")
    theta = [1.8, 1.8, -0.6, 1.2, 0.7]
    (part,), (draws,) = chain_draws(nd.SAOM(EFFECTS), panel, theta, FIRST_WAVE, [-0.8, 1.5])
    values = x.reshape(len(x), -1)[:, part.cells]
    assert largest_error(np.nan_to_num(draws), values, waves, pairs) < exact.Z_LIMIT


@pytest.mark.validation
def test_ties_and_behaviour_have_their_exact_distribution():
    space = exact.Space(3, 3)
    x, z = space.x, space.z

    def selection(x, z, i):
        return objective(x, z, i) + 0.4 * (x[:, i] * z).sum(axis=1)

    def influence(x, z, i):
        return z[:, i] * (-0.3 + 0.5 * (x[:, i] * z).sum(axis=1))

    def rate(x, z):
        return np.ones(z.shape)

    both = transition(1.2 * space.network(rate, selection) + 0.9 * space.behavior(rate, influence))
    prior = np.exp(-0.8 * x.sum(axis=(1, 2)) + 1.5 * mutual(x) + (z - 0.7 * z**2).sum(axis=1))
    possible = [agrees(x, TIES[k]) & agrees(z, LEVELS[:, k]) for k in range(3)]
    waves, pairs = posterior(prior, [both, both], possible)
    model = nd.Coevolution(
        x=nd.SAOM([*EFFECTS, ef.Alter("z")]), z=nd.SAOM([ef.LinearShape(), ef.TotalAlter()])
    )
    first_wave = nd.Coevolution(x=FIRST_WAVE, z=nd.SAOM([ef.LinearShape(), ef.QuadraticShape()]))
    panel = nd.Panel({"x": TIES}, behaviors={"z": LEVELS}, center=False)
    theta = [1.2, 1.2, 0.9, 0.9, -0.6, 1.2, 0.7, 0.4, -0.3, 0.5]
    parts, draws = chain_draws(model, panel, theta, first_wave, [-0.8, 1.5, 1, -0.7])
    for part, own, states in zip(parts, draws, (x.reshape(len(x), -1), z), strict=True):
        assert largest_error(own, states[:, part.cells], waves, pairs) < exact.Z_LIMIT


def test_undirected_ties_have_their_exact_distribution():
    edges = np.array(list(product((0, 1), repeat=3)))
    x = np.zeros((8, 3, 3))
    x[:, [0, 0, 1], [1, 2, 2]] = x[:, [1, 2, 2], [0, 0, 1]] = edges
    intensities = np.zeros((8, 8))
    for state, i in product(range(8), range(3)):
        others = [state ^ (4 >> (i + j - 1)) if j != i else state for j in range(3)]
        degrees = x[others, i].sum(axis=1)
        weights = np.exp(0.5 * degrees - 0.4 * degrees**2)
        intensities[state, others] += weights / weights.sum()
    generator = intensities - np.diag(intensities.sum(axis=1))
    ties = np.zeros((3, 3, 3))
    observed = [[NAN, NAN, 1], [NAN, 0, NAN], [NAN, 1, 1]]
    ties[:, [0, 0, 1], [1, 2, 2]] = ties[:, [1, 2, 2], [0, 0, 1]] = observed
    transitions = [linalg.expm(rate * generator) for rate in (0.7, 1.1)]
    prior = np.exp(-0.9 * edges.sum(axis=1))
    waves, pairs = posterior(prior, transitions, [agrees(x, wave) for wave in ties])
    model, panel = (
        nd.SAOM([ef.Density(), ef.OutdegreeActivity()]),
        nd.Panel({"x": nd.Undirected(ties)}),
    )
    (part,), (draws,) = chain_draws(
        model, panel, [0.7, 1.1, 0.5, -0.4], nd.SAOM(ef.Density()), [-0.9]
    )
    assert largest_error(draws, x.reshape(8, -1)[:, part.cells], waves, pairs) < exact.Z_LIMIT


@pytest.mark.validation
def test_each_imputation_has_its_own_draw_of_the_parameters():
    """With an unknown rate, the ties follow their posterior predictive distribution."""
    space = exact.Space(3)
    ties = np.array([[[0, 1, 0], [1, 0, 0], [0, 1, 0]], [[0, NAN, NAN], [NAN, 0, NAN], [0, 1, 0]]])
    unit = space.network(lambda x, z: np.ones(z.shape), objective)
    rates, start = np.geomspace(1e-3, 150, 300), space.index(ties[0])
    prior = rates * np.exp(-rates / 10)  # exponential with a mean of 10, on a logarithmic grid
    chances = prior @ [transition(rate * unit)[start] for rate in rates] * agrees(space.x, ties[1])
    fixed = dict(zip(EFFECTS, [-0.6, 1.2, 0.7], strict=True))
    panels = nd.impute(nd.SAOM(EFFECTS), nd.Panel({"x": ties}), 200, fixed=fixed, seed=1, threads=1)
    states = space.index([panel.networks["x"][1].to_numpy() for panel in panels])
    assert exact.fit_of_states(states, chances / chances.sum()) > exact.P_LIMIT
