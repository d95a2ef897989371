"""Every name of `nd.siena.effect` against RSiena 1.6.2's exact values on a small panel.

The panel has two directed, two undirected and two two-mode networks, and a behaviour.
"""

import gzip
import json

import numpy as np
import pytest

import netdyn as nd
from tests.reference import HERE


def make_panel(values):
    """The panel of the atlas, or another whose variables have the same names."""
    data = {key: np.array(v, float) for key, v in values.items() if key != "networks"}
    networks = {name: np.array(waves, float) for name, waves in values["networks"].items()}
    of_nodes = {
        "covariates": {"size": data["size"], "kind": data["kind"]},
        "dyadic": {"access": data["access"]},
    }
    nodes = [f"node {k}" for k in range(len(data["size"]))]
    for name, waves in networks.items():
        if name in ("ally", "trade"):
            networks[name] = nd.Undirected(waves)
        elif name in ("clubs", "events"):
            networks[name] = nd.TwoMode(waves, nodes=nodes, **(of_nodes if name == "clubs" else {}))
    return nd.Panel(
        networks,
        behaviors={"drink": data["drink"]},
        covariates={"age": data["age"], "team": data["team"]},
        dyadic={"near": data["near"]},
        center={"team": False, "kind": False},
    )


ATLAS = json.loads(gzip.decompress((HERE / "atlas.json.gz").read_bytes()))
PANEL = make_panel(ATLAS["panel"])

# Each of these sets holds names, or the first words of cases. "Coming from RSiena" explains them.
# RSiena's changes are no model of its target.
OTHER_CHANGES = {
    *("avAltPop", "totAltPop", "avAltEgoX", "totAltEgoX"),
    *("friend reciAct 2", "clubs toAny"),
}
# RSiena averages over as many actors as the second mode has nodes.
OTHER_VALUES = {"clubs avGroupEgoX", "clubs totGroupEgoX"}
# RSiena takes an actor's number for a node's, or asks whether an undirected tie is reciprocated.
REFUSED = {
    "ally XRecip",
    *(f"clubs {name}" for name in ("crossXOutAct", "divInAltIntn", "JoutMix", "gwespFBMix")),
    *(f"clubs sameWXClosure {w}" for w in ("clubs", "events")),
    *(f"{x} sameXV{end} team kind" for x in ("friend", "ally") for end in ("", "InPop", "InPop2")),
    *(f"{x} outOut{form}Intn clubs" for x in ("friend", "ally") for form in ("Act", "Av")),
    *(f"drink {form}SameXAlt {v} clubs" for form in ("av", "tot") for v in ("size", "kind")),
}


def described(case):
    return " ".join(
        str(case[k]) for k in ("variable", "name", "of", "of2", "parameter") if k in case
    )


def is_among(case, listed):
    words = described(case) + " "
    return case["name"] in listed or any(words.startswith(start + " ") for start in listed)


def model_of(case):
    effect = nd.siena.effect(
        case["name"], case.get("of"), case.get("parameter"), case["type"], of2=case.get("of2")
    )
    function = {"eval": "objective", "rate": "rate"}.get(case["type"], "gratification")
    return nd.Coevolution(**{case["variable"]: nd.SAOM(**{function: effect})})


def compare(case, panel):
    model = model_of(case)
    if is_among(case, REFUSED):
        with pytest.raises(nd.ModelError, match=case["variable"]):
            model.statistics(panel)
        return
    target = model.statistics(panel).iloc[-1]
    if is_among(case, OTHER_VALUES):
        assert target != pytest.approx(case["target"])
        return
    assert target == pytest.approx(case["target"], rel=1e-7, abs=1e-6)
    if "changes" in case and not is_among(case, OTHER_CHANGES):
        expected = np.array(case["changes"], dtype=float)
        # RSiena reports no more columns than there are actors.
        actual = model.change_statistics(panel, case["variable"])[0][:, : expected.shape[1]]
        np.testing.assert_allclose(actual, expected, rtol=1e-5, atol=1e-5)  # as rounded


@pytest.mark.sample(100)
@pytest.mark.parametrize("case", ATLAS["effects"], ids=described)
def test_the_target_and_the_changes_are_rsienas(case):
    compare(case, PANEL)
