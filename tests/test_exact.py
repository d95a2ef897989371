"""Simulations on 3 and 4 actors against the matrix exponential."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from tests.exact import P_LIMIT, Z_LIMIT, Space, derivative, fit_of_states, z_of_mean

DRAWS = 60_000
X3 = np.array([[0, 1, 0], [1, 0, 1], [0, 0, 0]], dtype=float)
X4 = np.array([[0, 1, 1, 0], [1, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]], dtype=float)


def degree(x, z, i):
    return x[:, i].sum(axis=1)


def mutual(x, z, i):
    return (x[:, i] * x[:, :, i]).sum(axis=1)


def triplets(x, z, i):
    return np.einsum("sj,sh,shj->s", x[:, i], x[:, i], x)


def cycles(x, z, i):
    return np.einsum("sj,sjh,sh->s", x[:, i], x, x[:, :, i])


def over_actors(statistic, x, z=None):
    return sum(statistic(x, z, i) for i in range(x.shape[1]))


def constant(value):
    return lambda x, z: np.full(x.shape[:2], value)


@dataclass
class Case:
    model: Any
    panel: nd.Panel
    theta: list
    space: Space
    intensities: Any  # theta -> matrix
    statistics: list  # one array by state for each parameter
    start: int

    def distribution(self, theta):
        return self.space.evolve(self.intensities(theta), self.start)

    def mean(self, theta):
        return self.statistics @ self.distribution(theta)

    def end_states(self, result):
        states = result.states.isel(chain=0, period=0)
        x = states["x"].values if "x" in states else np.tile(X3, (DRAWS, 1, 1))
        return self.space.index(x, states["z"].values if "z" in states else None)


def basic(start, stay=True):
    space = Space(len(start))
    effects = [ef.Density(), ef.Reciprocity(), ef.TransitiveTriplets(), ef.ThreeCycles()]
    terms = [degree, mutual, triplets, cycles]

    def intensities(t):
        def objective(x, z, i):
            return sum(b * term(x, z, i) for b, term in zip(t[1:], terms, strict=True))

        return space.network(constant(t[0]), objective, stay=stay)

    totals = [over_actors(term, space.x) for term in terms]
    statistics = [np.abs(space.x - start).sum(axis=(1, 2)), *totals[:3], totals[3] / 3]
    model = nd.SAOM(effects, allow_no_change=stay)
    panel = nd.Panel({"x": [start, start.T]})
    theta = [1.5, -0.6, 0.9, 0.4, -0.5]
    return Case(model, panel, theta, space, intensities, statistics, space.index(start))


def rates_and_gratification(start):
    """The 2001 model: (30), (31) averaged over three degrees, and the targets (33) and (40)."""
    n, space = len(start), Space(len(start))
    raw = np.array([0.0, 1, 3, 1])[:n]
    v = raw - raw.mean()

    def degrees(x):
        return [x.sum(axis=-1), x.sum(axis=-2), (x * np.swapaxes(x, -1, -2)).sum(axis=-1)]

    def intensities(t):
        def rate(x, z):
            shares = [d / (n - 1) for d in degrees(x)]
            linear = [
                p * np.exp(a) + (1 - p) / np.exp(a) for p, a in zip(shares, t[2:5], strict=True)
            ]
            return t[0] * np.exp(t[1] * v) * np.mean(linear, axis=0)

        def gratification(x, z, i, j):
            return t[7] * x[:, i, j] * x[:, j, i] + t[8] * (1 - x[:, i, j]) * v[j]

        def objective(x, z, i):
            return t[5] * degree(x, z, i) + t[6] * mutual(x, z, i)

        return space.network(rate, objective, gratification, stay=False)

    changed = np.abs(space.x - start)
    statistics = [changed.sum(axis=2) @ a for a in (np.ones(n), v, *degrees(start))]
    statistics += [over_actors(degree, space.x), over_actors(mutual, space.x)]
    statistics += [(changed * r).sum(axis=(1, 2)) for r in (start * start.T, (1 - start) * v)]
    model = nd.SAOM(
        rate=[
            ef.CovariateRate("v"),
            ef.OutdegreeRate(),
            ef.IndegreeRate(),
            ef.ReciprocalDegreeRate(),
        ],
        objective=[ef.Density(), ef.Reciprocity()],
        gratification=[ef.Dissolution(ef.Reciprocity()), ef.Creation(ef.Alter("v"))],
        allow_no_change=False,
    )
    panel = nd.Panel({"x": [start, start.T]}, covariates={"v": raw})
    theta = [1.2, 0.3, 0.8, -0.6, 0.5, -0.4, 0.7, -0.9, 0.4]
    return Case(model, panel, theta, space, intensities, statistics, space.index(start))


def constrained():
    """Structural values, a maximum degree, an exponential rate and RSiena's endowment."""
    space, coded = Space(4), X4.copy()
    coded[0, 1], coded[2, 0] = 11, 10

    def intensities(t):
        def allowed(x, z, i, j):
            return (coded[i, j] < 10) * ((x[:, i, j] == 1) | (degree(x, z, i) < 2))

        return space.network(
            lambda x, z: t[0] * np.exp(t[1] * x.sum(axis=1)),
            lambda x, z, i: t[2] * degree(x, z, i),
            lambda x, z, i, j: -t[3] * x[:, i, j] * x[:, j, i],
            allowed=allowed,
        )

    changed = np.abs(space.x - X4)
    statistics = [changed.sum(axis=2) @ a for a in (np.ones(4), X4.sum(axis=0))]
    statistics += [over_actors(degree, space.x), -(changed * X4 * X4.T).sum(axis=(1, 2))]
    model = nd.SAOM(
        ef.Density(),
        ef.ExponentialDegreeRate(degree="in"),
        ef.Maintenance(ef.Reciprocity()),
        max_degree=2,
    )
    panel, theta = nd.Panel({"x": [coded, coded]}), [1.3, 0.3, 0.5, 0.8]
    return Case(model, panel, theta, space, intensities, statistics, space.index(X4))


def growing():
    space = Space(3)

    def intensities(t):
        return space.network(
            constant(t[0]),
            lambda x, z, i: t[1] * mutual(x, z, i),
            allowed=lambda x, z, i, j: 1 - x[:, i, j],
        )

    statistics = [np.abs(space.x - X3).sum(axis=(1, 2)), over_actors(mutual, space.x)]
    model, panel = nd.SAOM(ef.Reciprocity(), only="increase"), nd.Panel({"x": [X3, X3]})
    return Case(model, panel, [0.9, 0.7], space, intensities, statistics, space.index(X3))


def coevolving(levels, network_changes=True):
    """Selection and influence. Statistics are cross-lagged."""
    space, top = Space(3, levels), levels - 1
    observed = np.array([[0, top], [top, top], [1, 0]], dtype=float)
    z0, center = observed[:, 0], observed.mean()
    others = ~np.eye(3, dtype=bool)
    mean_similarity = (1 - np.abs(z0[:, None] - z0) / top)[others].mean()

    def similarity(x, z, i):
        return (x[:, i] * (1 - np.abs(z - z[:, [i]]) / top - mean_similarity)).sum(axis=1)

    def influence(x, z, i):
        return similarity(x, z, i) / np.maximum(degree(x, z, i), 1)

    def intensities(t):
        t = t if network_changes else [0, t[0], 0, 0, 0, *t[1:]]
        ties = space.network(
            lambda x, z: t[0] * np.exp(t[2] * z),
            lambda x, z, i: t[3] * degree(x, z, i) + t[4] * similarity(x, z, i),
        )
        return ties + space.behavior(
            lambda x, z: t[1] * np.exp(t[5] * x.sum(axis=2)),
            lambda x, z, i: t[6] * z[:, i] + t[7] * influence(x, z, i),
            lambda x, z, i, step: t[8] * (step > 0) * x[:, :, i].sum(axis=1),
        )

    x, z = space.x, space.z
    x_before, z_before = np.broadcast_to(X3, x.shape), np.broadcast_to(z0, z.shape)
    changed, moved = np.abs(x - X3).sum(axis=2), np.abs(z - z0)
    of_ties = [changed @ z0, over_actors(degree, x), over_actors(similarity, x, z_before)]
    of_behavior = [
        moved @ X3.sum(axis=1),
        (z - center).sum(axis=1),
        over_actors(influence, x_before, z),
        np.maximum(z - z0, 0) @ X3.sum(axis=0),
    ]
    behavior = nd.SAOM(
        [ef.LinearShape(), ef.AverageSimilarity()],
        ef.ExponentialDegreeRate(),
        ef.Creation(ef.Indegree()),
    )
    if network_changes:
        network = nd.SAOM([ef.Density(), ef.Similarity("z")], ef.CovariateRate("z"))
        model = nd.Coevolution(x=network, z=behavior)
        statistics = [changed.sum(axis=1), moved.sum(axis=1), *of_ties, *of_behavior]
        theta = [1.1, 0.9, 0.3, -0.4, 1.2, 0.3, 0.2, 1.5, -0.5]
    else:
        model, statistics = behavior, [moved.sum(axis=1), *of_behavior]
        theta = [0.9, 0.3, 0.2, 1.5, -0.5]
    panel = nd.Panel({"x": [X3, X3.T]}, behaviors={"z": observed})
    return Case(model, panel, theta, space, intensities, statistics, space.index(X3, z0))


CASES = {
    "3 actors": lambda: basic(X3),
    "4 actors": lambda: basic(X4),
    "4 actors who must change": lambda: basic(X4, stay=False),
    "3 actors, rates and gratification": lambda: rates_and_gratification(X3),
    "4 actors, rates and gratification": lambda: rates_and_gratification(X4),
    "constraints": constrained,
    "only increase": growing,
    "two-valued behaviour": lambda: coevolving(2),
    "three-valued behaviour": lambda: coevolving(3),
    "behaviour alone": lambda: coevolving(3, network_changes=False),
}


def agreement(case, simulated_at):
    """Whether end states, mean statistics and the Jacobian match the exact ones."""
    theta = np.array(case.theta)
    result = case.model.simulate(case.panel, simulated_at, draws=DRAWS, seed=1, states=True)
    states = case.end_states(result)
    statistics, scores = (result.simulated[name].values[0] for name in ("statistic", "score"))
    np.testing.assert_allclose(statistics, np.transpose(case.statistics)[states], atol=1e-9)
    mean = case.mean(theta)
    products = (statistics - mean)[:, :, None] * scores[:, None, :]
    return (
        fit_of_states(states, case.distribution(theta)) > P_LIMIT,
        z_of_mean(np.hstack([statistics - mean, scores]), 0) < Z_LIMIT,
        z_of_mean(products, derivative(case.mean, theta)) < Z_LIMIT,
    )


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", CASES)
def test_simulations_match_the_matrix_exponential(name):
    case = CASES[name]()
    assert agreement(case, case.theta) == (True, True, True)


@pytest.mark.parametrize("name", ["3 actors, rates and gratification", "two-valued behaviour"])
def test_a_wrong_parameter_fails_the_same_test(name):
    case = CASES[name]()
    wrong = np.array(case.theta)
    wrong[-2] += 0.6
    assert agreement(case, wrong) == (False, False, False)


@pytest.mark.sample(1)
@pytest.mark.parametrize("estimator", ["covariance", "D0", "DI", "DII", "DIII"])
def test_each_jacobian_estimator_has_its_exact_mean(estimator):
    case, epsilon = basic(X3), 0.3
    theta = np.array(case.theta)
    exact = derivative(case.mean, theta)
    options = {"estimator": estimator, "draws": 1500}
    if estimator == "D0":
        options["epsilon"] = epsilon
        shifted = [case.mean(theta + shift) for shift in np.eye(theta.size) * epsilon]
        exact = (shifted - case.mean(theta)).T / epsilon
    samples = [case.model.jacobian(case.panel, theta, seed=seed, **options) for seed in range(60)]
    assert z_of_mean(np.array(samples), exact) < 5  # Student's t on 59 degrees of freedom


@pytest.mark.parametrize("absent", ["kept", "removed"])
def test_a_leaver_and_a_joiner_match_the_matrix_exponential(absent):
    space, theta = Space(4), [2.0, -0.3, 1.0]

    def spell(start, present, time):
        def objective(x, z, i):
            return theta[1] * degree(x, z, i) + theta[2] * mutual(x, z, i)

        def allowed(x, z, i, j):
            return absent == "kept" or present[j]

        rate = constant(theta[0] * np.array(present))
        return space.evolve(space.network(rate, objective, allowed=allowed), start, time)

    def moved(distribution, change):
        return np.bincount(space.index(change(space.x)), distribution, space.size)

    def without(actor):
        return np.outer(*[np.arange(4) != actor] * 2)

    first = X4 * without(3) if absent == "removed" else X4
    now = spell(space.index(first), [1, 1, 1, 0], 0.25)
    now = spell(moved(now, lambda x: np.maximum(x, X4 * ~without(3))), [1, 1, 1, 1], 0.35)
    now = spell(moved(now, lambda x: x * without(0)), [0, 1, 1, 1], 0.4)

    presence = {3: [(1.25, 2)], 0: [(1, 1.6)]}
    panel = nd.Panel({"x": [X4, X4.T]}, presence=presence, absent_actors=absent)
    model = nd.SAOM([ef.Density(), ef.Reciprocity()])
    result = model.simulate(panel, theta, draws=DRAWS, seed=1, states=True)
    ends = result.states["x"].values[0, :, 0]
    assert fit_of_states(space.index(ends), now) > P_LIMIT
    counted = np.where(without(0), ends, X4)  # the leaver's ties count as they were at the start
    np.testing.assert_array_equal(result.simulated["statistic"][0, :, 1], counted.sum(axis=(1, 2)))
    assert z_of_mean(result.simulated["score"].values[0], 0) < Z_LIMIT


def test_proposition_1_has_the_ergm_as_its_limit():
    space, beta = Space(3), np.array([-0.5, 0.8, 0.3, -0.4])
    terms = (degree, mutual, triplets, cycles)
    counts = np.transpose([over_actors(term, space.x) for term in terms]) / [1, 2, 1, 3]
    ergm = np.exp(counts @ beta) / np.exp(counts @ beta).sum()
    objective = [ef.NetworkCount(name) for name in ("ties", "mutual", "transitive", "cycles")]
    panel = nd.Panel({"x": [X3, X3.T]})

    def fits(rate):
        model = nd.SAOM(objective, rate, allow_no_change=False)
        result = model.simulate(panel, [25, *beta], draws=20_000, seed=1, states=True)
        return fit_of_states(space.index(result.states["x"].values[0, :, 0]), ergm) > P_LIMIT

    assert fits(ef.ObjectiveRate())
    assert not fits(None)


def test_the_scores_of_proposition_1_give_its_jacobian():
    space = Space(3)
    counts = np.array([over_actors(degree, space.x), over_actors(mutual, space.x) / 2])

    def intensities(t):
        def objective(x, z, i):
            return t[1:] @ counts[:, space.index(x)]

        def rate(x, z):
            flips = [np.eye(1, 9, 3 * i + j).reshape(3, 3) for i, j in space.pairs]
            weights = [np.exp(objective(np.abs(x - flip), z, None)) for flip in flips]
            return t[0] * np.reshape(weights, (3, 2, -1)).sum(axis=1).T

        return space.network(rate, objective, stay=False)

    objective = [ef.NetworkCount("ties"), ef.NetworkCount("mutual")]
    model = nd.SAOM(objective, ef.ObjectiveRate(), allow_no_change=False)
    statistics = [np.abs(space.x - X3).sum(axis=(1, 2)), *3 * counts]
    panel, theta = nd.Panel({"x": [X3, X3.T]}), [0.8, -0.3, 0.5]
    case = Case(model, panel, theta, space, intensities, statistics, space.index(X3))
    assert agreement(case, theta) == (True, True, True)
