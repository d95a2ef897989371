"""Every name of `nd.siena.effect` against RSiena 1.6.2's exact values on a small panel."""

import gzip
import json

import numpy as np
import pytest

import netdyn as nd
from tests.reference import HERE

ATLAS = json.loads(gzip.decompress((HERE / "atlas.json.gz").read_bytes()))
DATA = {name: np.array(values) for name, values in ATLAS["panel"].items()}
PANEL = nd.Panel(
    {"friend": DATA["friend"]},
    behaviors={"drink": DATA["drink"]},
    covariates={"age": DATA["age"], "team": DATA["team"]},
    dyadic={"near": DATA["near"]},
    center={"team": False},
)
# RSiena's changes for these are no model of their target. See "Coming from RSiena".
OTHER_CHANGES = {"avAltPop", "totAltPop", "avAltEgoX", "totAltEgoX", "friend reciAct 2"}


def described(case):
    return " ".join(
        str(case[k]) for k in ("variable", "name", "of", "of2", "parameter") if k in case
    )


@pytest.mark.parametrize("case", ATLAS["effects"], ids=described)
def test_the_target_and_the_changes_are_rsienas(case):
    effect = nd.siena.effect(
        case["name"], case.get("of"), case.get("parameter"), case["type"], of2=case.get("of2")
    )
    function = "rate" if case["type"] == "rate" else "objective"
    model = nd.Coevolution(**{case["variable"]: nd.SAOM(**{function: effect})})
    target = model.statistics(PANEL).iloc[-1]
    assert target == pytest.approx(case["target"], rel=1e-7, abs=1e-6)
    if "changes" in case and not {case["name"], described(case)} & OTHER_CHANGES:
        expected = np.array(case["changes"], dtype=float)
        actual = model.change_statistics(PANEL, case["variable"])[0]
        np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=1e-5)  # as rounded
