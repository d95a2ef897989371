"""A statnet formula sorts text levels as R does, and other models as they always have."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import terms as T
from netdyn.statnet import model
from netdyn.terms.collation import r_sort_key
from tests.statnet_calls import CALLS
from tests.test_statnet_terms import REFERENCE, network

# As R's sort() gives them.
SORTED_BY_R = [
    *("_x", "(x)", "<5", ">5", "10", "5+", "9", "a", "A", "a b", "a_c", "a-e", "a.d", "ab", "aB"),
    *("Ab", "æon", "afar", "Anne", "année", "Äpfel", "Apple", "b", "B", "c", "e", "é", "É", "è"),
    *("f", "Łódź", "Lyon", "o", "ö", "Ø", "p", "ss", "ß", "st"),
]
TIES = np.zeros((6, 6))
TIES[[0, 0, 0, 1, 1, 2, 3], [1, 2, 3, 3, 4, 3, 5]] = 1
MIXED = nd.Network(TIES + TIES.T, directed=False, covariates={"g": list("aBcaBc")})
FACTOR = model('edges + nodefactor("g")')


def test_text_is_sorted_as_in_r():
    assert sorted(sorted(SORTED_BY_R), key=r_sort_key) == SORTED_BY_R


def test_a_formula_has_statnets_baselines_and_a_term_keeps_its_own():
    found = model('nodefactor("g") + nodematch("g", diff=TRUE) + nodemix("g")').statistics(MIXED)
    assert found.tolist() == [4, 3, 1, 1, 0, 2, 1, 3, 0, 0]  # from ergm 4.12.0
    assert nd.ERGM(T.NodeFactor("g")).parameters(MIXED) == [
        "node_factor(g, a)",
        "node_factor(g, c)",
    ]


@pytest.mark.parametrize("kind", CALLS)
def test_no_formula_depends_on_the_case_of_a_level(kind):
    entry = REFERENCE["networks"][kind.replace("two-mode", "bipartite")]
    groups = [level.replace("b", "B") for level in entry["attributes"]["group"]]
    plain = network(entry)
    mixed = network(entry | {"attributes": entry["attributes"] | {"group": groups}})
    for call in CALLS[kind]:
        if "group" in call and '"b"' not in call:
            expected = model(call).statistics(plain).tolist()
            assert model(call).statistics(mixed).tolist() == pytest.approx(expected), call


def test_frozen_blocks_follow_rs_order():
    frozen = model("edges", constraints='blocks("g", levels2=2)')  # a with B: 2 of 4 pairs are tied
    frozen_too = model("edges", constraints='blocks("g", levels2=4)')  # a with c: 3 of 4
    for each, ties in ((frozen, 5), (frozen_too, 4)):
        assert each.fit(MIXED).estimates["estimate"].item() == pytest.approx(
            np.log(ties / (11 - ties))
        )


def test_the_order_stays_with_the_model(tmp_path):
    labels = ["edges", "node_factor(g, B)", "node_factor(g, c)"]
    assert (FACTOR + T.Triangles() - T.Triangles()).parameters(MIXED) == labels
    temporal = model('Form(~edges + nodefactor("g"))') + T.Persist(T.Edges())
    assert temporal.parameters([MIXED, MIXED])[1] == f"formation: {labels[1]}"
    (fit := FACTOR.fit(MIXED)).to_netcdf(tmp_path / "fit.nc")
    assert nd.load(tmp_path / "fit.nc").model == FACTOR
    assert nd.likelihood_ratio_test(model("edges").fit(MIXED), fit).df == 2


def test_a_fit_is_converted_between_the_two_orders():
    native = nd.ERGM(T.Edges(), T.NodeFactor("g"))
    means = [
        native.simulate(MIXED, fit, draws=50, seed=1).simulated["statistic"].mean(["chain", "draw"])
        for fit in (FACTOR.fit(MIXED), native.fit(MIXED))
    ]
    np.testing.assert_allclose(*means)


def test_another_order_is_refused():
    with pytest.raises(nd.ModelError, match="level_order must be one of"):
        nd.ERGM(T.Edges(), level_order="alphabetical")
