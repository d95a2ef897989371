"""Temporal models against statnet's package tergm."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netdyn as nd
from benchmarks import statnet_peer
from netdyn import terms as T
from tests.reference import DATA
from tests.test_tergm_exact import both_parts, random_waves

pytestmark = pytest.mark.validation


def test_the_separable_model_of_sampsons_monks(real_data):
    reference = json.loads(
        (Path(__file__).parent / "reference" / "ergm.json").read_text(encoding="utf-8")
    )
    expected = next(fit for fit in reference["fits"] if fit["name"] == "sampson_separable")
    waves = np.zeros((3, 18, 18))
    for wave, name in zip(waves, reference["datasets"]["samplk"]["edges"], strict=True):
        if not (DATA / name).exists():
            pytest.skip("statnet's data are not here")
        wave[*pd.read_csv(DATA / name).to_numpy().T[:2] - 1] = 1
    model = both_parts(T.Mutual(), T.GWESP(0, "ITP"), T.GWESP(0))
    fit = model.fit(nd.Panel({"liking": waves}), seed=1)
    assert (abs(fit.estimates["estimate"] - expected["estimate"]) / expected["se"] < 0.2).all()
    np.testing.assert_allclose(fit.estimates["std_error"], expected["se"], rtol=0.1)
    errors = fit.attrs["log_likelihood_error"], expected["monte_carlo"]["log_likelihood_error"]
    assert abs(fit.attrs["log_likelihood"] - expected["log_likelihood"]) < 2 * np.hypot(*errors)


def test_the_operators_give_tergms_statistics():
    if statnet_peer.version() is None:
        pytest.skip("statnet is not here: set NETDYN_RSCRIPT")
    waves = random_waves(1, 1, n=8)[0]
    operators = {"Form": T.Form, "Persist": T.Persist, "Change": T.Change}
    operators["Diss"] = lambda term: T.Sum(T.Persist(term), weights=[-1])
    inner = T.Edges(), T.Mutual(), T.TransitiveTriplets(), T.Outdegree(2)
    formula = " + ".join(f"{name}(~edges + mutual + ttriple + odegree(2))" for name in operators)
    cells = (", ".join(map(str, x.ravel())) for x in waves)
    networks = ", ".join(f"network(matrix(c({x}), 8, byrow=TRUE))" for x in cells)
    lines = statnet_peer.printed(values=f"summary(NetSeries({networks}) ~ {formula})")
    found = statnet_peer.run("\n".join(["library(tergm)", *lines]))
    model = nd.TERGM(nd.ERGM(*(make(term) for make in operators.values() for term in inner)))
    np.testing.assert_array_equal(model.statistics(list(waves)), found["values"])
