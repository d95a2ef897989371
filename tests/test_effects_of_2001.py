"""Gratification by indirect relations, weighted triplets and star counts, against exact results."""

import numpy as np
import pytest
from scipy.special import comb

import netdyn as nd
from netdyn import effects as ef
from tests.exact import P_LIMIT, Space, fit_of_states
from tests.test_exact import X3, X4, Case, agreement, constant, degree, over_actors

V = np.array([-1.0, 0.5, 2.0, -1.5])
W = np.array([[0, 1, -2, 0], [2, 0, 0, -1], [1, -1, 0, 2], [0, -3, 1, 0]], dtype=float)
GROUP = np.array([1, 1, 2, 1])
WEIGHTS = {
    ef.Alter("v"): np.tile(V, (4, 1)),
    ef.Dyadic("w"): W,
    ef.Same("group"): GROUP[:, None] == GROUP,
    ef.Ego("v") * ef.Alter("v") * ef.Dyadic("w"): np.outer(V, V) * W,
}
PANEL = nd.Panel({"x": [X4, X4.T]}, covariates={"v": V, "group": GROUP}, dyadic={"w": W})


def test_the_second_gratification_term_and_its_statistic():
    space = Space(4)

    def intensities(t):
        def gratification(x, z, i, j):
            return t[2] * (1 - x[:, i, j]) * (x[:, i] * x[:, :, j]).sum(axis=1)

        return space.network(constant(t[0]), lambda *s: t[1] * degree(*s), gratification)

    changed = np.abs(space.x - X4)
    introduced = (changed * (1 - X4) * (X4 @ X4)).sum(axis=(1, 2))  # (40)
    statistics = [changed.sum(axis=(1, 2)), over_actors(degree, space.x), introduced]
    model = nd.SAOM(ef.Density(), gratification=ef.Creation(ef.TwoPathClosure()))
    case = Case(model, PANEL, [1.5, -0.5, 0.8], space, intensities, statistics, space.index(X4))
    assert agreement(case, case.theta) == (True, True, True)


@pytest.mark.parametrize("weight", WEIGHTS, ids=repr)
def test_a_covariate_weights_each_triplet(weight):
    space = Space(4)

    def weighted(x, z, i):
        return np.einsum("j,sj,sh,shj->s", WEIGHTS[weight][i] * 1.0, x[:, i], x[:, i], x)

    def intensities(t):
        return space.network(constant(t[0]), lambda *s: t[1] * weighted(*s))

    statistics = [np.abs(space.x - X4).sum(axis=(1, 2)), over_actors(weighted, space.x)]
    model = nd.SAOM(weight * ef.TransitiveTriplets())
    case = Case(model, PANEL, [1.5, 0.4], space, intensities, statistics, space.index(X4))
    assert agreement(case, case.theta) == (True, True, True)


@pytest.mark.parametrize("wrap", [None, ef.Creation, ef.Maintenance])
def test_the_product_is_the_built_in_effect_with_missing_values_too(wrap):
    rng = np.random.default_rng(0)
    x, group = (rng.random((2, 12, 12)) < 0.3) * (1 - np.eye(12)), np.arange(12) % 2 * 1.0
    x[0, 2, 3] = x[1, 4, 5] = group[7] = np.nan
    panel = nd.Panel({"x": x}, covariates={"v": group})
    product, built_in = (
        (
            nd.SAOM(ef.Density(), gratification=wrap(effect))
            if wrap
            else nd.SAOM([ef.Density(), effect])
        ).simulate(panel, [3, -1, 0.4], draws=20, seed=1)
        for effect in (ef.TransitiveTriplets() * ef.Same("v"), ef.SameTriplets("v"))
    )
    np.testing.assert_allclose(*(r.observed_data["statistic"] for r in (product, built_in)))
    np.testing.assert_allclose(*(r.simulated["statistic"] for r in (product, built_in)))


@pytest.mark.parametrize(
    "factors",
    [
        (ef.TransitiveTriplets(), ef.SameReciprocity("group")),
        (ef.NetworkCount("transitive"), ef.Alter("v")),
        (ef.TransitiveTriplets(), ef.Balance(), ef.Alter("v")),
    ],
)
def test_other_products_are_still_refused(factors):
    with pytest.raises(nd.ModelError, match="no meaning"):
        nd.SAOM(ef.Product(*factors)).statistics(PANEL)


def test_proposition_1_holds_for_stars():
    space, beta = Space(4), np.array([-0.3, 0.5, -0.6, 0.3, -0.2])
    x = space.x
    out, into = x.sum(axis=2), x.sum(axis=1)
    paths = (x @ x * (1 - np.eye(4))).sum(axis=2)
    counts = np.array([out, comb(out, 2), comb(out, 3), comb(into, 2), paths]).sum(axis=2)
    ergm = np.exp(beta @ counts) / np.exp(beta @ counts).sum()
    names = [("ties", 2), ("out-stars", 2), ("out-stars", 3), ("in-stars", 2), ("two-paths", 2)]
    objective = [ef.NetworkCount(name, k=k) for name, k in names]
    model = nd.SAOM(objective, ef.ObjectiveRate(), allow_no_change=False)
    result = model.simulate(PANEL, [6, *beta], draws=10_000, seed=1, states=True)
    states = space.index(result.states["x"].values[0, :, 0])
    _, cells = np.unique(counts.T, axis=0, return_inverse=True)  # fewer cells give more power
    assert fit_of_states(cells.ravel()[states], np.bincount(cells.ravel(), ergm)) > P_LIMIT


def test_stars_in_other_kinds_of_network():
    def counts(waves, *names):
        effects = [ef.NetworkCount(name) for name in names]
        return list(nd.SAOM(effects).statistics(nd.Panel({"x": waves})).iloc[1:] / 3)

    path, memberships = np.maximum(X3, X3.T), np.array([[1, 1, 1, 0], [1, 0, 0, 0], [1, 0, 0, 1]])
    assert counts(nd.Undirected([0 * path, path]), "out-stars", "two-paths") == [1, 1]
    two_mode = nd.TwoMode([0 * memberships, memberships])
    assert counts(two_mode, "out-stars", "in-stars") == pytest.approx([4, 3])
    with pytest.raises(nd.ModelError, match="'x'"):
        counts(two_mode, "two-paths")
    with pytest.raises(nd.ModelError, match="size of a star"):
        ef.NetworkCount("ties", k=3)
