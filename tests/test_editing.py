"""Lists of terms, `model + effect` and `model - effect`."""

import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms

DENSITY, MUTUAL, EDGES = ef.Density(), terms.Mutual(), terms.Edges()
MATCH, RATE = terms.NodeMatch("gender"), ef.CovariateRate("gender")
NETWORK = nd.SAOM([DENSITY], max_degree=9, allow_no_change=False)
BEHAVIOR = nd.SAOM([ef.LinearShape()], boundary="absorbing")
BOTH = nd.Coevolution(friendship=NETWORK, effort=BEHAVIOR)
TWO = nd.Coevolution(nd.Disjoint("a", "b"), a=NETWORK, b=NETWORK)
BOUNDED = nd.ERGM(EDGES, max_degree=5)
SEPARABLE = nd.TERGM(formation=BOUNDED, persistence=[EDGES], network="x")
RECIPROCAL = nd.SAOM([DENSITY, ef.Reciprocity()], max_degree=9, allow_no_change=False)
CREATION = ef.Creation(ef.Reciprocity())

CASES = {
    "each function": (
        NETWORK,
        [CREATION, RATE, ef.Reciprocity()],
        nd.SAOM(RECIPROCAL.objective, [RATE], [CREATION], max_degree=9, allow_no_change=False),
    ),
    "sde": (
        nd.SDE([ef.Feedback()], steps=7, fixed={"feedback": -1}),
        ef.Intercept(),
        nd.SDE([ef.Feedback(), ef.Intercept()], steps=7, fixed={"feedback": -1}),
    ),
    "by the kind of variable": (
        BOTH,
        [ef.AverageAlter(), ef.Reciprocity()],
        nd.Coevolution(
            friendship=RECIPROCAL,
            effort=nd.SAOM([ef.LinearShape(), ef.AverageAlter()], boundary="absorbing"),
        ),
    ),
    "a rate is not for an sde": (
        nd.Coevolution(x=nd.SAOM(), z=nd.SDE()),
        RATE,
        nd.Coevolution(x=nd.SAOM(rate=[RATE]), z=nd.SDE()),
    ),
    "by name": (
        TWO,
        {"b": ef.Reciprocity()},
        nd.Coevolution(nd.Disjoint("a", "b"), a=NETWORK, b=RECIPROCAL),
    ),
    "ergm": (BOUNDED, (MUTUAL, MATCH), nd.ERGM(EDGES, MUTUAL, MATCH, max_degree=5)),
    "lagged": (nd.TERGM([EDGES]), MUTUAL, nd.TERGM(nd.ERGM(EDGES, MUTUAL))),
    "separable": (
        SEPARABLE,
        [terms.Persist(MUTUAL), terms.DelayedReciprocity()],
        nd.TERGM(
            terms.DelayedReciprocity(), formation=BOUNDED, persistence=[EDGES, MUTUAL], network="x"
        ),
    ),
    "p1": (nd.P1(False), MATCH, nd.P1(False, terms=[MATCH])),
    "multivariate p1": (
        nd.BivariateP1(psi=True),
        nd.p1.Varying("exchange", MATCH),
        nd.BivariateP1(psi=True, terms=[nd.p1.Varying("exchange", MATCH)]),
    ),
}


@pytest.mark.parametrize("small, added, large", CASES.values(), ids=CASES)
def test_adding_and_removing_keep_all_options(small, added, large):
    assert small + added == large and large - added == small and small + [] == small
    with pytest.raises(nd.ModelError, match="already has"):
        large + added
    with pytest.raises(nd.ModelError, match="to remove"):
        small - added
    for wrong in ("density", 1, None, ef.Density, small):
        with pytest.raises(nd.ModelError):
            small + wrong


def test_an_effect_is_found_in_another_spelling():
    product, swapped = ef.Ego("a") * ef.Reciprocity(), ef.Reciprocity() * ef.Ego("a")
    assert NETWORK + product - swapped == NETWORK
    with pytest.raises(nd.ModelError, match=r"already has .*, as ByPeriod"):
        NETWORK + ef.ByPeriod(ef.Reciprocity()) + ef.Reciprocity()
    assert BOUNDED + terms.Offset(MUTUAL, 1) - MUTUAL == BOUNDED


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: TWO + ef.Reciprocity(), r"model \+ \{'a': ef.Reciprocity\(\)\}"),
        (lambda: TWO - DENSITY, r"model - \{'a': ef.Density\(\)\}"),
        (lambda: BOTH + RATE, "'friendship' or 'effort'"),
        (lambda: SEPARABLE + MUTUAL, r"model \+ \{'formation': (terms.)?Mutual\(\)\}"),
        (lambda: TWO + ef.LinearShape(), "suits no variable"),
        (lambda: BOTH + {"frendship": RATE}, "Did you mean 'friendship'"),
        (lambda: NETWORK + {"friendship": RATE}, "no parts"),
        (lambda: NETWORK + ef.LinearShape(), "Coevolution"),
        (lambda: BOUNDED - EDGES, "at least one term"),
        (lambda: nd.TERGM([EDGES]) - EDGES, "at least one term"),
        (lambda: nd.ERGM([]), "at least one term"),
    ],
)
def test_what_cannot_be_done_is_explained(call, message):
    with pytest.raises(nd.ModelError, match=message):
        call()


def test_an_effect_that_one_variable_has_is_removed_without_its_name():
    assert TWO + {"b": [ef.Reciprocity()]} - ef.Reciprocity() == TWO


@pytest.mark.parametrize(
    "effect, key",
    [
        (RATE, RATE),
        (RATE, "covariate_rate(gender)"),
        (RATE, "x: covariate_rate(gender)"),
        (ef.ByPeriod(RATE), "covariate_rate(gender), period 2"),
        (ef.ByPeriod(RATE), ef.During(RATE, period=2)),
    ],
)
def test_a_fixed_value_goes_with_its_effect_and_others_stay(effect, key):
    others = {DENSITY: -2, "rate_1": 5}
    model = nd.SAOM([DENSITY], [effect], fixed=others | {key: 1})
    assert (model + ef.Reciprocity()).fixed == model.fixed
    assert model - effect == nd.SAOM([DENSITY], fixed=others)


def test_constraints_outlast_the_part_that_held_them():
    assert nd.TERGM(persistence=BOUNDED, network="x") == SEPARABLE - {"formation": EDGES}


def test_a_model_is_saved_as_it_was_made(tmp_path):
    given = [EDGES]
    model = nd.ERGM(given)
    given.append(MUTUAL)
    for own in (model, model + MATCH):
        own.fit(nd.datasets.classroom().wave(1)).to_netcdf(tmp_path / "fit.nc")
        assert nd.load(tmp_path / "fit.nc").model == own
    assert model == nd.ERGM(EDGES)
