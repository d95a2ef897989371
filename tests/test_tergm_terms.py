"""Temporal terms against their definitions in NumPy, as statistics and as a chain's changes."""

import re

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from tests import term_cases as cases
from tests.term_cases import SAME_SEX, WOMEN

KINDS = ("directed", "undirected", "two-mode")
OPERATORS = {T.Form: np.maximum, T.Persist: np.minimum, T.Change: lambda x, y: abs(x - y)}


class CubedDegrees(T.Term):
    def statistic(self, state):
        return (state.x.sum(axis=1) ** 3).sum()


def network(x, kind):
    """In a panel, the two modes cannot share the name of a covariate."""
    if kind != "two-mode":
        return cases.network(x, kind)
    of_nodes, near = {"kind": cases.KIND, "size": cases.SIZE}, cases.NEAR[:, : cases.NODES]
    ties = nd.TwoMode(x, covariates=of_nodes, dyadic={"near": near})
    return nd.Network(ties, covariates={"team": cases.TEAM})


def assert_follows(term, definition, kind, lag=1):
    """Compare the data's statistics, and those that a chain has added up from its changes.

    The definition takes a period's end, the waves before it (the latest first) and its number.
    """
    generator = np.random.default_rng(3)
    waves = [cases.random_matrix(kind, 0.3, generator) for _ in range(lag + 2)]
    data, model = [network(x, kind) for x in waves], nd.TERGM(nd.ERGM(term))

    def expected(ends):
        rows = [definition(x, waves[:t][::-1], t) for t, x in enumerate(ends, lag)]
        return np.sum(rows, axis=0).ravel()

    np.testing.assert_allclose(model.statistics(data), expected(waves[lag:]), atol=1e-8)
    labels = model.parameters(data)
    if len(labels) == len(expected(waves[lag:])):  # a curved term's draws are no counts
        options = {"draws": 2, "burn_in": 0, "interval": 150, "states": True, "threads": 1}
        run = model.simulate(data, np.zeros(len(labels)), seed=1, **options)
        ends = [1.0 * run.states[f"network_{k}"].values[0, -1] for k in (1, 2)]
        assert (ends[0] != waves[lag]).any()
        np.testing.assert_allclose(run.simulated["statistic"][0, -1], expected(ends), atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(3))
def test_terms_of_all_kinds_work_inside_the_operators(first):
    operator, combine = list(OPERATORS.items())[first]
    for kind, term, definition in cases.CASES[first::3]:
        if kind == "two-mode" and re.search("'(age|sex)'", repr(term)):
            continue
        assert_follows(operator(term), lambda x, y, t, f=definition: f(combine(x, y[0])), kind)


@pytest.mark.parametrize("operator", OPERATORS)
def test_own_terms_and_operators_around_them(operator):
    combine = OPERATORS[operator]
    nested = {
        operator(CubedDegrees()): lambda x, y: (combine(x, y).sum(1) ** 3).sum(),
        T.Among(operator(T.Degrees(T.Exactly(1))), "sex", levels="F"): lambda x, y: (
            cases.among(combine(x, y), WOMEN).sum(1) == 1
        ).sum(),
        T.OnPairs(operator(T.Edges()), T.NodeMatch("sex")): lambda x, y: (
            combine(x * SAME_SEX, y).sum() / 2
        ),
        T.Sum(operator(T.Triangles()), weights=[-1]): lambda x, y: -cases.triangles(combine(x, y)),
        T.Form(operator(T.Triangles())): lambda x, y: cases.triangles(combine(np.maximum(x, y), y)),
    }
    for term, definition in nested.items():
        assert_follows(term, lambda x, y, t, f=definition: f(x, y[0]), "undirected")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("lag", [1, 2])
def test_memory(kind, lag):
    values = {"stability": (-1, 1), "autoregression": (0, 1), "innovation": (1, 0), "loss": (0, -1)}
    for name, (absent, present) in values.items():

        def definition(x, y, t, absent=absent, present=present):
            total = (x * np.where(y[lag - 1], present, absent)).sum()
            return total / 2 if kind == "undirected" else total

        assert_follows(T.Memory(name, lag), definition, kind, lag)


def test_lagged_terms_and_time_are_terms_of_pairs():
    assert T.Memory() == T.Memory("stability", 1)
    definitions = {
        T.DelayedReciprocity(): lambda x, y, t: (x * y[0].T).sum(),
        T.DelayedReciprocity(True): lambda x, y, t: (x * (2 * y[0].T - 1)).sum(),
        T.Memory() * T.NodeMatch("sex"): lambda x, y, t: (x * (2 * y[0] - 1) * SAME_SEX).sum(),
        T.Time() * T.Memory("innovation"): lambda x, y, t: t * (x * (1 - y[0])).sum(),
        T.Time(levels=[2]): lambda x, y, t: (t == 2) * x.sum(),
        T.OnPairs(T.Mutual(), T.Memory("innovation")): lambda x, y, t: (
            (x * (1 - y[0]) * (x * (1 - y[0])).T).sum() / 2
        ),
    }
    for term, definition in definitions.items():
        assert_follows(term, definition, "directed")
    term = T.Form(T.Time() * T.DelayedReciprocity(lag=2))
    assert_follows(term, lambda x, y, t: t * (np.maximum(x, y[0]) * y[1].T).sum(), "directed", 2)


def test_terms_refuse_what_does_not_suit_them():
    x = cases.random_matrix("directed", 0.3, np.random.default_rng(0))
    for term in (T.Memory(), T.Time(), T.Form(T.Edges()), T.OnPairs(T.Edges(), T.Memory())):
        with pytest.raises(nd.ModelError, match="nd.TERGM"):
            nd.ERGM(term).statistics([x, x.T])
    with pytest.raises(nd.ModelError, match="cannot be symmetrized"):
        nd.TERGM(nd.ERGM(T.Symmetrized(T.Form(T.Edges())))).statistics([x, x.T])
    with pytest.raises(nd.ModelError, match="needs a directed"):
        nd.TERGM(nd.ERGM(T.DelayedReciprocity())).statistics([nd.Network(x * x.T, False)] * 2)
    with pytest.raises(nd.DataError, match="lag of 2 needs 3 waves"):
        nd.TERGM(nd.ERGM(T.Memory(lag=2))).statistics([x, x.T])
    for wrong in ({"kind": "stable"}, {"lag": 0}):
        with pytest.raises(nd.ModelError, match="Memory's"):
            T.Memory(**wrong)
