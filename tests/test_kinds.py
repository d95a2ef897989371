"""The kernel takes a network whose receivers are not its senders."""

import itertools

import numpy as np
import pytest
from scipy import linalg, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.core.spec import Rows, Snapshot
from netdyn._kernels.saom import spec
from netdyn._kernels.saom.engine import Simulator
from tests.exact import P_LIMIT

RATE, DENSITY, POPULARITY = 1.5, -0.8, 0.5


def dynamics():
    """Density and in-degree popularity, whose formulas do not depend on the number of actors."""
    panel = nd.Panel({"x": [np.eye(4, k=1), np.eye(4, k=2)]})
    (period,) = nd.SAOM([ef.Density(), ef.IndegreePopularity()])._process(panel).periods
    return period.variables[0].dynamics


def two_mode_period(start):
    senders, receivers = start.shape
    graph = Snapshot.from_keys(np.flatnonzero(start), senders, receivers)
    none = Rows.from_keys(np.zeros(0, int), senders, receivers)
    network = spec.Network(senders, receivers, *[graph] * 5, *[none] * 5, receivers, False)
    everyone = np.ones(senders, bool)
    variable = spec.Variable(network, dynamics())
    return spec.Period(0, senders, (variable,), everyone, everyone)


def probabilities(x, ego):
    """Of each toggle, then of no change."""
    gains = DENSITY + POPULARITY * (x.sum(axis=0) - x[ego] + 1)
    weights = np.append(np.exp(gains * (1 - 2 * x[ego])), 1)
    return weights / weights.sum()


@pytest.mark.parametrize("shape", [(3, 8), (9, 2), (5, 200), (200, 4)])
def test_no_change_is_an_option_of_its_own(shape):
    x = np.random.default_rng(1).random(shape) < 0.3
    simulator = Simulator(two_mode_period(x))
    for ego in range(3):
        found = simulator.options([RATE, DENSITY, POPULARITY], 0, ego)[1]
        np.testing.assert_allclose(found, probabilities(x * 1, ego), rtol=1e-9)


def test_end_states_match_the_matrix_exponential():
    states = np.array(list(itertools.product((0, 1), repeat=6)))[:, ::-1].reshape(64, 2, 3)
    generator = np.zeros((64, 64))
    for number, x in enumerate(states):
        for i, j in np.ndindex(2, 3):
            generator[number, number ^ 1 << 3 * i + j] = RATE * probabilities(x, i)[j]
    exact = linalg.expm(generator - np.diag(generator.sum(axis=1)))[5]
    draws, limits = 20_000, (-1, 1000, np.zeros(1, np.intc), True)
    simulator = Simulator(two_mode_period(states[5]))
    _, table, log = simulator.run([RATE, DENSITY, POPULARITY], 1, 0, draws, *limits)
    ends = np.full(draws, 5)
    np.bitwise_xor.at(ends, log["draw"], 1 << 3 * log["ego"] + log["alter"])
    assert stats.chisquare(np.bincount(ends, minlength=64), draws * exact).pvalue > P_LIMIT
    np.testing.assert_array_equal(table[:, 2], (states[ends].sum(axis=1) ** 2).sum(axis=1))
