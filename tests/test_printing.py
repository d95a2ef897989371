"""A model prints as Python that rebuilds it, with only nd, ef and terms imported."""

import json
import math
from contextlib import suppress

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms
from netdyn.saom.model.functions import function_of
from netdyn.siena.table import ENTRIES
from tests.reference import HERE


def assert_rebuilt(model):
    assert eval(str(model), {"nd": nd, "ef": ef, "terms": terms}) == model


@pytest.mark.parametrize(
    "model",
    [
        nd.SAOM(),
        nd.SAOM(
            [ef.ByPeriod(ef.Density()), ef.During(ef.Ego("a") * ef.Reciprocity(), period=[1, 2])],
            rate=ef.Tied(ef.OutdegreeRate(), to={ef.Density(): np.float64(-1)}),
            only=["increase", None],
            fixed={"rate_1": 2},
        ),
        nd.Coevolution(
            nd.Nested("class", "net.1"),
            **{"class": nd.SAOM(), "z": nd.SDE([ef.Feedback()], steps=5), "net.1": nd.SAOM()},
        ),
        nd.IndependentArcs(),
        nd.ERGM([terms.Edges(), terms.Offset(terms.Mutual(), -math.inf)], max_degree=3),
        nd.statnet.model("Form(~edges + nodecov(~log(a))) + Persist(~edges)"),
        nd.TERGM(nd.ERGM(terms.Edges(), terms.Memory())),
        nd.P1(terms=[terms.NodeMatch("a"), nd.p1.Varying("reciprocity", "actor")]),
        nd.BivariateP1(exclusive=True),
        nd.MultivariateP1(),
    ],
    ids=lambda model: type(model).__name__,
)
def test_every_family(model):
    assert_rebuilt(model)


@pytest.mark.validation
def test_every_effect_of_rsienas():
    for name, entry in ENTRIES.items():
        kind = "rate" if issubclass(entry.family, ef.RateEffect) else "eval"
        of, of2, *_ = *"ab"[: len(entry.arguments)], None, None
        effects = [nd.siena.effect(name, of, None, kind, of2=of2)]
        with suppress(nd.ModelError):
            effects.append(nd.siena.effect(name, of, 2, kind, of2=of2))
        for effect in effects:
            model = nd.SAOM(**{function_of(effect): effect})
            assert_rebuilt(model)
            assert "departures" not in str(model)


def test_every_term_of_statnets():
    for case in json.loads((HERE / "ergm-terms.json").read_text(encoding="utf-8"))["terms"]:
        assert_rebuilt(nd.statnet.model(case["formula"]))


def test_a_long_model_has_one_effect_a_line():
    model = nd.ERGM(*(terms.NodeMatch(name) for name in "abcd"))
    assert str(model).splitlines() == [
        "nd.ERGM(",
        *(f"    terms.NodeMatch('{name}')," for name in "abcd"),
        ")",
    ]
