"""Names of `nd.siena.effect` against RSiena 1.6.2's exact values where the atlas has none.

The dense panel has other parameters, two uncentred covariates, and actors whose centred dyadic
weights sum to 0. The other two have missing values. Three more panels have an undirected and a
two-mode network, with targets for creation and endowment too.
"""

import gzip
import json

import numpy as np
import pytest

import netdyn as nd
from tests.reference import HERE
from tests.test_atlas import compare, described
from tests.test_atlas import make_panel as panel_of_every_kind

REFERENCE = json.loads(gzip.decompress((HERE / "other_panels.json.gz").read_bytes()))
CASES = [
    pytest.param(name, case, id=f"{name}: {described(case)}")
    for name, values in REFERENCE.items()
    for case in values["effects"]
]


def make_panel(name, centred=False):
    data = {key: np.array(values, float) for key, values in REFERENCE[name]["panel"].items()}
    return nd.Panel(
        {"friend": data["friend"]},
        behaviors={"drink": data["drink"]},
        covariates={key: data[key] for key in ("age", "team", "club")},
        dyadic={"near": data["near"]},
        center={"team": centred, "club": centred},
    )


@pytest.mark.sample(30)
@pytest.mark.parametrize(("name", "case"), CASES)
def test_the_target_and_the_changes_are_rsienas(name, case):
    effect = nd.siena.effect(
        case["name"], case.get("of"), case.get("parameter"), case["type"], of2=case.get("of2")
    )
    function = "rate" if case["type"] == "rate" else "objective"
    model = nd.Coevolution(**{case["variable"]: nd.SAOM(**{function: effect})})
    panel = make_panel(name)
    assert model.statistics(panel).iloc[-1] == pytest.approx(case["target"], rel=1e-7, abs=1e-6)
    if "changes" in case:
        actual = model.change_statistics(panel, case["variable"])[0]
        np.testing.assert_allclose(actual, np.array(case["changes"], float), rtol=1e-5, atol=1e-5)


NUMBERED = [("homXOutAct2", None), ("sameXV", "club"), ("sameXVInPop", "club")]


@pytest.mark.parametrize(("name", "of2"), NUMBERED)
def test_centring_does_not_move_the_category_zero(name, of2):
    model = nd.Coevolution(friend=nd.SAOM(nd.siena.effect(name, "team", of2=of2)))
    plain, centred = (model.statistics(make_panel("dense", c)).iloc[-1] for c in (False, True))
    assert plain > 0 and centred == pytest.approx(plain)


@pytest.mark.parametrize(("name", "of2"), NUMBERED)
def test_categories_that_must_be_numbers_are_refused_as_words(name, of2):
    waves = np.array(REFERENCE["dense"]["panel"]["friend"])
    words = list("abcabcabcab")
    panel = nd.Panel({"friend": waves}, covariates={"team": words, "club": words})
    with pytest.raises(nd.ModelError, match="code it as numbers"):
        nd.SAOM(nd.siena.effect(name, "team", of2=of2)).statistics(panel)


KINDS = json.loads(gzip.decompress((HERE / "other_kinds.json.gz").read_bytes()))
PANELS = {name: panel_of_every_kind(values["panel"]) for name, values in KINDS.items()}


@pytest.mark.sample(50)
@pytest.mark.parametrize(
    ("name", "case"),
    [
        pytest.param(name, case, id=f"{name}: {case['type']} {described(case)}")
        for name, values in KINDS.items()
        for case in values["effects"]
    ],
)
def test_so_they_are_in_undirected_and_two_mode_networks(name, case):
    compare(case, PANELS[name])


@pytest.mark.parametrize(
    ("variable", "first", "second", "target"),
    [
        ("ally", ("density",), ("sameX", "team"), 7),
        ("ally", ("egoX", "age"), ("density",), 4),
        ("ally", ("egoX", "age"), ("transTriads",), 1.5),
        ("ally", ("sameX", "team"), ("gwesp",), 10.9905435856),
        ("ally", ("egoX", "age"), ("between",), 12.5),
        ("ally", ("egoX", "age"), ("nbrDist2",), 8),
        ("ally", ("egoX", "age"), ("degPlus",), 73),
        ("clubs", ("egoX", "age"), ("altX", "size"), 3.4),
        ("clubs", ("egoX", "age"), ("cycle4",), 7.75),
        ("clubs", ("egoX", "age"), ("outTrunc",), 3.75),
        ("clubs", ("egoX", "age"), ("gwdspFB",), 25.9258920058),
    ],
)
def test_a_product_has_the_target_of_rsienas_interaction(variable, first, second, target):
    product = nd.siena.effect(*first) * nd.siena.effect(*second)
    model = nd.Coevolution(**{variable: nd.SAOM(product)})
    assert model.statistics(PANELS["fewer nodes"]).iloc[-1] == pytest.approx(target)
