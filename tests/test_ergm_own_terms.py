"""Mistakes in users' terms are named before they can give a wrong number."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from tests import graphs


def dense(directed, n=14):
    x = np.random.default_rng(0).random((n, n)) < 0.7
    return graphs.network(x if directed else np.triu(x) | np.triu(x).T, directed)


class Capped(T.Term):
    axis = 0

    def statistic(self, state):
        return np.minimum(state.x.sum(axis=self.axis), 9).sum()

    def change(self, state, ego, alter):  # wrong from an actor's tenth tie on
        return 1.0 if self.covariate is None else 2.0


@pytest.mark.parametrize(
    ("term", "directed"), [(Capped(), True), (Capped(axis=1), True), (Capped("age"), False)]
)
def test_the_check_reaches_the_degrees_in_the_data(term, directed):
    model = nd.ERGM(T.Edges(), term)
    with pytest.raises(nd.ModelError, match=r"disagree.*observed network"):
        model.fit(dense(directed))
    with pytest.raises(nd.ModelError, match="disagree"):
        model.simulate(dense(directed), [0, 0])


def test_a_tiny_unit_does_not_hide_a_mistake():
    class Tiny(T.Term):
        def statistic(self, state):
            return 1e-12 * state.x.sum()

        def change(self, state, ego, alter):
            return 2e-12

    with pytest.raises(nd.ModelError, match="disagree"):
        nd.ERGM(Tiny()).fit(dense(True))


def ties(self, state):
    return state.x.sum()


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"statistics": ties}, "Is statistics a misspelling"),
        ({"statistic": ties, "changes": lambda self, state, ego, alter: 1}, "is named change\\."),
        ({"statistic": ties, "change": lambda self, state, ego: 1}, "is named changes"),
        ({"statistic": lambda self: 1}, r"must take \(self, state\)"),
    ],
)
def test_a_wrong_method_is_named(methods, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.ERGM(type("Own", (T.Term,), methods)()).fit(dense(True))


@pytest.mark.parametrize("name", ["chnage", "change_statistic", "Change"])
def test_a_misspelt_change_is_pointed_out(name):
    term = type("Own", (T.Term,), {"statistic": ties, name: lambda self, state, ego, alter: 1})()
    with pytest.warns(nd.NetdynWarning, match=f"method {name}, which is never called"):
        nd.ERGM(term).statistics(dense(True))


class Similar(T.Term):
    def statistic(self, state):
        total = 0.0
        for ego in range(state.n):
            for alter in state.out_neighbors(ego):
                distance = abs(state.v[ego] - state.v[alter]) / state.v_range
                total += 1 - distance - state.v_mean_similarity
        return total


@nd.compiled
class CompiledSimilar(Similar):
    pass


@pytest.mark.parametrize("kind", [Similar, CompiledSimilar])
def test_a_forgotten_covariate_is_named(kind):
    with pytest.raises(nd.ModelError, match="reads a covariate, but the term names none"):
        nd.ERGM(T.Edges(), kind()).fit(dense(True))


def test_a_term_sees_the_range_and_mean_similarity_of_its_covariate():
    data = dense(True)
    age = data.covariates["age"]
    similarity = 1 - np.abs(age[:, None] - age) / np.ptp(age)
    centred = similarity - similarity[~np.eye(14, dtype=bool)].mean()
    statistic = nd.ERGM(Similar("age")).statistics(data).item()
    assert statistic == pytest.approx((data.to_numpy() * centred).sum())
