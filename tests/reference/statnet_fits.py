"""statnet's fits to its example networks, and the same data and models in netdyn."""

import json

import numpy as np
import pandas as pd
from scipy import sparse

import netdyn as nd
from tests.reference import DATA, HERE

_RECORDED = json.loads((HERE / "ergm.json").read_text(encoding="utf-8"))
DATASETS, FITS = _RECORDED["datasets"], {case["name"]: case for case in _RECORDED["fits"]}


def _matrix(file, dataset, n):
    edges = pd.read_csv(DATA / file)
    cells = edges["tail"] - 1, edges["head"] - 1
    x = sparse.coo_array((edges.get("value", np.ones(len(edges))), cells), (n, n), float).toarray()
    if "missing" in dataset:
        x[tuple(pd.read_csv(DATA / dataset["missing"]).to_numpy().T - 1)] = np.nan
    x = x if dataset["directed"] else x + x.T
    return nd.Valued(x) if "value" in edges else x


def data(name):
    """Return a network, or a panel if there are waves."""
    dataset = DATASETS[name]
    nodes = pd.read_csv(DATA / dataset["nodes"]).drop(columns="id")
    if isinstance(dataset["edges"], list):
        waves = [_matrix(file, dataset, len(nodes)) for file in dataset["edges"]]
        return nd.Panel({"liking": waves})
    x = _matrix(dataset["edges"], dataset, len(nodes))
    if actors := dataset["bipartite"]:
        return nd.Network(nd.TwoMode(x[:actors, actors:]))
    return nd.Network(x, dataset["directed"], covariates=nodes)


def model(case):
    options = {key: case[key] for key in ("constraints", "offset_coef", "reference") if key in case}
    return nd.statnet.model(case["formula"], **options)


def gaps(case, fit):
    """Return the largest gaps to the reference: of estimates in s.e., and of s.e. as a share."""
    estimate, error = (np.array(case[key], float) for key in ("estimate", "se"))
    ours, free = fit.estimates["estimate"].values, ~np.isnan(error)
    np.testing.assert_array_equal(ours[~free], estimate[~free])
    ratios = fit.estimates["std_error"].values[free] / error[free]
    return np.abs((ours[free] - estimate[free]) / error[free]).max(), np.abs(ratios - 1).max()
