"""Undirected, two-mode and constrained networks against the matrix exponential."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from tests.exact import P_LIMIT, Z_LIMIT, Space, derivative, fit_of_states, z_of_mean
from tests.exact_networks import Networks

DRAWS = 60_000
RULES = ["unilateral", "confirmed", "pair_unilateral", "pair_confirmed", "pair_joint"]
EDGES = np.array([[0, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 1], [0, 0, 1, 0.0]])
AGE = np.array([-1.5, 0.5, 0, 1])


class Shared(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.x @ state.x)


class Popular(nd.NetworkEffect):
    def formula(self, state):
        return state.x * np.sqrt(state.x.sum(axis=0))[None, :]


class Also(nd.NetworkEffect):
    def formula(self, state):
        return state.x * state.v


class InCommon(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.v @ state.v.T)


class LikeFriends(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.v @ state.x)


class Degree(nd.RateEffect):
    def formula(self, state):
        return state.x.sum(axis=1)


@dataclass
class Case:
    model: Any
    panel: nd.Panel
    theta: list
    space: Networks
    rules: Any  # theta -> a list of rules
    time: float = 1.0

    def distribution(self, theta):
        start = {name: self.panel.networks[name][0].to_numpy() % 10 for name in self.space.kinds}
        return self.space.evolve(self.rules(theta), start, self.time)

    def simulate(self):
        result = self.model.simulate(self.panel, self.theta, draws=DRAWS, seed=3, states=True)
        return self.space.index(result.states.isel(chain=0, period=0)), result.simulated


def undirected(agreement, simulated=None, with_rates=True):
    space = Networks(x=("undirected", (4, 4)))

    def rules(t):
        t = t if with_rates else [t[0], 0, 0, *t[1:]]

        def objective(state, i):
            x = state["x"]
            return x[i] @ (t[3] + t[4] * (x @ x)[i] + t[5] * AGE + t[6] * np.sqrt(x.sum(axis=0)))

        def rate(state):
            return t[0] * np.exp(t[1] * AGE + t[2] * state["x"].sum(axis=1))

        return [space.rule("x", rate, objective, agreement)]

    effects = [ef.Density(), Shared(), ef.Alter("age"), Popular()]
    rate = [ef.CovariateRate("age"), Degree()] if with_rates else []
    model = nd.SAOM(effects, rate, agreement=simulated or agreement)
    waves = nd.Undirected([EDGES, EDGES[::-1, ::-1]])
    panel = nd.Panel({"x": waves}, covariates={"age": AGE}, times=[0, 0.5])
    theta = [1.0, *([0.4, -0.2] if with_rates else []), -1.2, 0.4, 0.7, 0.5]
    return Case(model, panel, theta, space, rules, 0.5)


def bounded(agreement):
    """A maximum degree holds for both ends, and a structural tie stays."""
    space, start = Networks(x=("undirected", (4, 4))), EDGES.copy()
    start[0, 1] = start[1, 0] = 11

    def allowed(state):
        return state["x"].sum(axis=1).max() <= 2 and state["x"][0, 1]

    def rules(t):
        def objective(state, i):
            return state["x"][i] @ (t[1] + t[2] * AGE)

        return [space.rule("x", lambda _: np.full(4, t[0]), objective, agreement, allowed)]

    model = nd.SAOM([ef.Density(), ef.Alter("age")], max_degree=2, agreement=agreement)
    panel = nd.Panel({"x": nd.Undirected([start, start])}, covariates={"age": AGE})
    return Case(model, panel, [0.8, 0.3, 0.5], space, rules)


def two_mode(shape):
    space, size = Networks(x=("two-mode", shape)), np.arange(shape[1]) - (shape[1] - 1) / 2

    def rules(t):
        def objective(state, i):
            x = state["x"]
            return x[i] @ (t[2] + t[3] * size + t[4] * np.sqrt(x.sum(axis=0)))

        return [space.rule("x", lambda s: t[0] * np.exp(t[1] * s["x"].sum(axis=1)), objective)]

    model = nd.SAOM([ef.Density(), ef.Alter("size"), Popular()], Degree())
    panel = nd.Panel(
        {"x": nd.TwoMode([np.eye(*shape), 1 - np.eye(*shape)], covariates={"size": size})}
    )
    return Case(model, panel, [1.5, 0.3, -1.0, 0.5, 0.8], space, rules)


def edges_and_clubs():
    space = Networks(x=("undirected", (3, 3)), c=("two-mode", (3, 2)))

    def rules(t):
        def of_edges(state, i):
            return state["x"][i] @ (t[2] + t[3] * (state["c"] @ state["c"].T)[i])

        def of_clubs(state, i):
            return state["c"][i] @ (t[4] + t[5] * (state["x"] @ state["c"])[i])

        return [
            space.rule("x", lambda _: np.full(3, t[0]), of_edges, "confirmed"),
            space.rule("c", lambda _: np.full(3, t[1]), of_clubs),
        ]

    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), InCommon("c")], agreement="confirmed"),
        c=nd.SAOM([ef.Density(), LikeFriends("x")]),
    )
    panel = nd.Panel({"x": nd.Undirected([EDGES[:3, :3]] * 2), "c": nd.TwoMode([np.eye(3, 2)] * 2)})
    return Case(model, panel, [2.0, 1.5, -0.5, 0.9, -0.6, 0.8], space, rules)


CONSTRAINTS = {
    nd.Disjoint: (lambda s: (s["a"] * s["b"]).max() == 0, [[0, 0, 0], [0, 0, 1], [0, 0, 0]]),
    nd.Nested: (lambda s: (s["a"] <= s["b"]).all(), [[0, 1, 1], [1, 0, 0], [1, 1, 0]]),
    nd.AtLeastOne: (
        lambda s: (s["a"] + s["b"] + np.eye(3)).all(),
        [[0, 1, 0], [0, 0, 1], [0, 1, 0]],
    ),
}


def constrained(constraint, agreement="unilateral", declared=True):
    """An undirected network and a directed one, so that an edge must suit two ties."""
    space = Networks(a=("undirected", (3, 3)), b=("directed", (3, 3)))
    allowed, start = CONSTRAINTS[constraint]

    def rules(t):
        def of_b(state, i):
            return state["b"][i] @ (t[3] + t[4] * state["b"][:, i])

        return [
            space.rule(
                "a",
                lambda _: np.full(3, t[0]),
                lambda s, i: t[2] * s["a"][i].sum(),
                agreement,
                allowed,
            ),
            space.rule("b", lambda _: np.full(3, t[1]), of_b, allowed=allowed),
        ]

    model = nd.Coevolution(
        *([constraint("a", "b")] if declared else []),
        a=nd.SAOM(ef.Density(), agreement=agreement),
        b=nd.SAOM([ef.Density(), ef.Reciprocity()]),
    )
    panel = nd.Panel({"a": nd.Undirected([EDGES[:3, :3]] * 2), "b": [np.array(start)] * 2})
    return Case(model, panel, [1.0, 2.0, 0.2, -0.3, 0.6], space, rules)


CASES = {
    **{rule: (undirected, rule) for rule in RULES},
    "pairs at one rate": (undirected, "pair_joint", None, False),
    "bounded actors": (bounded, "confirmed"),
    "bounded pairs": (bounded, "pair_confirmed"),
    "more nodes than actors": (two_mode, (2, 4)),
    "as many nodes as actors": (two_mode, (2, 2)),
    "fewer nodes than actors": (two_mode, (4, 2)),
    "edges and clubs": (edges_and_clubs,),
    **{constraint.__name__: (constrained, constraint) for constraint in CONSTRAINTS},
    "nested pairs": (constrained, nd.Nested, "pair_unilateral"),
}


@cache
def exact(name):
    make, *arguments = CASES[name]
    case = make(*arguments)
    # The mean of each tie, of the distance from the start, and of that distance squared.
    bits = (np.arange(len(case.space.states))[:, None] >> np.arange(len(case.space.cells))) & 1
    values = np.column_stack([bits, bits.sum(axis=1) ** 2])
    slopes = derivative(lambda theta: case.distribution(theta) @ values, np.array(case.theta))
    return case.distribution(case.theta), values, slopes


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("sparse", [False, True])
def test_end_states_and_scores_match_the_matrix_exponential(name, sparse, request):
    if sparse:
        request.getfixturevalue("with_classes")
    (make, *arguments), (probabilities, values, slopes) = CASES[name], exact(name)
    states, simulated = make(*arguments).simulate()
    assert fit_of_states(states, probabilities) > P_LIMIT
    scores = simulated["score"].values[0]
    assert z_of_mean(scores, 0) < Z_LIMIT
    deviations = values[states] - probabilities @ values
    assert z_of_mean(deviations[:, :, None] * scores[:, None, :], slopes) < Z_LIMIT + 0.5


@pytest.mark.parametrize(
    ("simulated", "wrong"),
    [
        ("unilateral", "confirmed"),
        ("confirmed", "always confirmed"),
        ("pair_unilateral", "either wants it"),
        ("pair_confirmed", "either wants it"),
        ("pair_joint", "pair_unilateral"),
    ],
)
def test_a_wrong_rule_of_agreement_fails(simulated, wrong):
    case = undirected(wrong, simulated)
    assert fit_of_states(case.simulate()[0], case.distribution(case.theta)) < P_LIMIT


def test_a_two_mode_network_without_the_option_of_no_change_fails():
    case = two_mode((2, 4))
    case.model = nd.SAOM(case.model.objective, case.model.rate, allow_no_change=False)
    assert fit_of_states(case.simulate()[0], case.distribution(case.theta)) < P_LIMIT


@pytest.mark.parametrize("constraint", CONSTRAINTS)
def test_a_constraint_that_is_left_out_fails(constraint):
    case = constrained(constraint, declared=False)
    assert fit_of_states(case.simulate()[0], case.distribution(case.theta)) < P_LIMIT


X = np.array([[0, 1, 1], [1, 0, 0], [0, 1, 0.0]])


def behavior_matches(model, z, theta, intensities, levels):
    """Compare a behaviour on the static network X, and return the result of the simulations."""
    space = Space(3, levels)
    panel = nd.Panel({"x": X}, behaviors={"z": np.column_stack([z, z[::-1]])})

    def distribution(t):
        return space.evolve(intensities(space, t), space.index(X, z))

    result = model.simulate(panel, theta, draws=DRAWS, seed=4, states=True)
    ends = result.states["z"].values[0, :, 0]
    assert (
        fit_of_states(space.index(np.tile(X, (DRAWS, 1, 1)), ends), distribution(theta)) > P_LIMIT
    )
    slopes = derivative(lambda t: distribution(t) @ space.z, np.array(theta))
    deviations, scores = ends - distribution(theta) @ space.z, result.simulated["score"].values[0]
    assert z_of_mean(deviations[:, :, None] * scores[:, None, :], slopes) < Z_LIMIT
    return result


def test_a_diffusion_is_exact_and_spends_no_steps_on_adopters():
    def intensities(space, t):
        def rate(x, z):
            return t[0] * np.exp(t[1] * np.einsum("sij,sj->si", x, z))

        return space.behavior(rate, lambda x, z, i: np.zeros(len(z)), steps=(0, 1))

    model = nd.SAOM(rate=nd.siena.effect("totExposure", type="rate"), only="increase")
    result = behavior_matches(model, np.array([0, 0, 1.0]), [1.5, 0.8], intensities, 2)
    adoptions = result.simulated["statistic"].values[0, :, 0].sum()
    assert result.attrs["ministeps"] / adoptions == pytest.approx(2, abs=0.03)  # a chance of 1/2


def test_an_absorbing_boundary_counts_a_step_beyond_it_as_no_change():
    def intensities(space, t):
        def at_end(x, z, i, step):
            return np.log(2) * (step == 0) * (z[:, i] != 1)

        def rate(x, z):
            return np.full(z.shape, t[0])

        return space.behavior(rate, lambda x, z, i: t[1] * z[:, i], at_end)

    model = nd.SAOM(ef.LinearShape(), boundary="absorbing")
    behavior_matches(model, np.array([0, 1, 2.0]), [2.0, 0.4], intensities, 3)
