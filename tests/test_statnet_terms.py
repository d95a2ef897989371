"""Formulas give statnet's statistics, and its parameters in its order."""

import json
import math

import numpy as np
import pytest

import netdyn as nd
from tests.reference import HERE, statnet_fits

REFERENCE = json.loads((HERE / "ergm-terms.json").read_text(encoding="utf-8"))


def network(entry):
    """Return a network from its description in ergm-terms.json."""
    n, first = entry["n"], entry["bipartite"]
    x = np.zeros((n, n))
    x[tuple(np.reshape(entry["edges"], (-1, 2)).T.astype(int) - 1)] = entry.get("counts", 1)
    kind = nd.Valued if "counts" in entry else np.asarray
    covariates = {name: np.array(values) for name, values in entry["attributes"].items()}
    dyadic = {name: np.array(values) for name, values in entry["dyadic"].items()}
    if not first:
        x = x if entry["directed"] else x + x.T
        return nd.Network(kind(x), entry["directed"], covariates=covariates, dyadic=dyadic)
    of_nodes = {name: values[first:] for name, values in covariates.items()}
    ties = nd.TwoMode(kind(x[:first, first:]), covariates=of_nodes, dyadic=dyadic)
    return nd.Network(ties, covariates={name: v[:first] for name, v in covariates.items()})


NETWORKS = {kind: network(entry) for kind, entry in REFERENCE["networks"].items()}


def rebuilt(model):
    return eval(repr(model), {"inf": math.inf} | vars(nd) | vars(nd.terms))


@pytest.mark.parametrize(
    "case", REFERENCE["terms"], ids=lambda case: f"{case['network']} {case['formula']}"
)
def test_a_call_gives_statnets_values(case):
    model = nd.statnet.model(case["formula"])
    values = model.statistics(NETWORKS[case["network"]])
    np.testing.assert_allclose(values, case["values"], rtol=1e-9, atol=1e-9)
    assert rebuilt(model) == model


@pytest.mark.parametrize("name", statnet_fits.FITS)
def test_a_fitted_formula_has_statnets_number_of_parameters(name, real_data):
    case = statnet_fits.FITS[name]
    labels = statnet_fits.model(case).parameters(statnet_fits.data(case["data"]))
    assert len(labels) == len(case["labels"])
