"""Results: their groups, tables and files, and ArviZ. CI runs this on both lines of ArviZ."""

import pickle
import subprocess
import sys
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import netdyn as nd
from netdyn import effects as ef


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn_text():
    figure = plt.gcf()
    figure.canvas.draw()
    return " ".join(text.get_text() for text in figure.findobj(plt.Text))


def test_the_groups_have_their_documented_layout(fit, model, classroom):
    labels = model.parameters(classroom)
    assert fit.groups() == ["estimates", "posterior", "iterations", "simulated", "observed_data"]
    assert list(fit.estimates["parameter"]) == list(fit.posterior) == list(fit.iterations) == labels
    assert fit.simulated["score"].dims == ("chain", "draw", "parameter")
    last = fit.iterations.isel(chain=0, draw=-1).to_dataarray()
    np.testing.assert_array_equal(last, fit.estimates["estimate"])
    assert fit.posterior.attrs["approximation"] == "normal"
    assert fit.model is model and fit.data is classroom
    assert fit.to_datatree()["estimates"].to_dataset().equals(fit.estimates)


def test_a_result_is_read_only(fit):
    with pytest.raises(AttributeError, match="read-only"):
        fit.estimates = None
    with pytest.raises(ValueError, match="read-only"):
        fit.estimates["estimate"].values[0] = 0
    with pytest.raises(TypeError):
        fit["estimates"] = None


def test_arviz_summarises_estimates_and_standard_errors(fit):
    table = az.summary(fit, kind="stats", round_to=6)
    np.testing.assert_allclose(
        table[["mean", "sd"]], fit.summary()[["estimate", "std_error"]], rtol=1e-3
    )
    assert list(az.summary(fit).index) == list(fit.summary().index)
    assert len(az.summary(fit, group="simulated", kind="stats")) == 10


@pytest.mark.slow
@pytest.mark.parametrize(
    "plot", [az.plot_forest, az.plot_trace, lambda fit: az.plot_trace(fit.iterations)]
)
def test_arviz_plots_every_parameter(fit, plot):
    plot(fit)
    assert all(label in drawn_text() for label in fit.posterior)


@pytest.mark.slow
def test_importing_stays_light_and_arviz_reads_an_unpickled_result(fit):
    code = (
        "import pickle, sys, netdyn\n"
        "fit = pickle.load(sys.stdin.buffer)\n"
        "assert not {'arviz', 'matplotlib', 'numba'} & set(sys.modules)\n"
        "import arviz; print(len(arviz.summary(fit)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(fit)) == b"5\n"


def test_the_tables_show_names_as_text(classroom):
    panel = classroom.replace(covariates={"<b>": classroom.covariates["gender"]})
    fit = nd.SAOM([ef.Density(), ef.Same("<b>")]).fit(panel, seed=1)
    assert "same(<b>)" in str(fit) and "same(&lt;b&gt;)" in fit._repr_html_()
    assert f"{fit.summary().loc['density', 'estimate']:.3f}" in str(fit)


def test_a_saved_fit_comes_back_whole(classroom, tmp_path):
    panel = classroom.replace(
        actors=[f"pupil {k}" for k in range(32)],
        covariates={"gender": ["f", "m"] * 15 + [None, "f"]},
        presence={"pupil 3": [(1, 2.5)]},
        absent_actors="removed",
    )
    model = nd.Coevolution(
        friendship=nd.SAOM([ef.ByPeriod(ef.Density()), ef.Reciprocity() * ef.Same("gender")]),
        effort=nd.SAOM(ef.LinearShape()),
    )
    fit = model.fit([panel], seed=2**100)
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded == fit and loaded.model == model and str(loaded) == str(fit)
    assert loaded.model.fit(loaded.data, seed=loaded.attrs["seed"]) == fit
    assert len(az.summary(loaded)) == 8


def test_saved_simulations_come_back_whole(model, classroom, tmp_path):
    result = model.simulate(classroom, [3, 3, -2, 1, 1], draws=3, states=True, changes=True)
    result.to_netcdf(tmp_path / "draws.nc")
    assert nd.load(tmp_path / "draws.nc") == result


@pytest.mark.slow
def test_a_users_effect_is_found_by_name_and_never_imported(classroom, tmp_path):
    class Rare(nd.NetworkEffect):
        def statistic(self, state, ego):
            return state.outdegree[ego]

    nd.SAOM(Rare()).simulate(classroom, [1, 1, 0], draws=1).to_netcdf(tmp_path / "own.nc")
    assert nd.load(tmp_path / "own.nc", effects=[Rare]).model == nd.SAOM(Rare())
    code = "import netdyn; result = netdyn.load('own.nc'); print(len(result)); result.model"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "2\n" and "needs the class 'Rare'" in done.stderr


def test_a_damaged_or_foreign_file_is_refused(fit, tmp_path):
    path = tmp_path / "fit.nc"
    fit.to_netcdf(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(nd.DataError, match="truncated"):
        nd.load(path)
    for attrs, message in ({}, "not one that netdyn saved"), ({"netdyn_format": 99}, "Upgrade"):
        xr.Dataset(attrs=attrs).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
        with pytest.raises(nd.DataError, match=message):
            nd.load(tmp_path / "other.nc")


SAVED = {  # by release 0.1.0: the first and the last estimate
    "saom": [2.8512791, 0.1484646],
    "bayes": [5.0818947, 1.4016931],
    "ergm": [-3.1373278, 0.0336229],
    "p1": [-2.2154592, -0.0049826],
}


@pytest.mark.sample(1)
@pytest.mark.parametrize("name", SAVED)
def test_a_file_from_an_earlier_release_opens_whole(name):
    path = Path(__file__).parent / "saved" / f"{name}-1.nc"
    fit = nd.load(path)
    table = fit.summary()
    np.testing.assert_allclose(table["estimate"].iloc[[0, -1]], SAVED[name], atol=1e-6)
    assert fit.converged and fit.model.parameters(fit.data) == list(table.index)
    assert fit.attrs["seed"] == 1 and fit.attrs["netdyn_version"] == "0.1.0"
    draws = fit.model.simulate(fit.data, fit, draws=2, seed=1)
    xr.testing.assert_allclose(draws.observed_data, fit.observed_data)
    assert all(0 < test.p_value <= 1 for test in nd.goodness_of_fit(fit, draws=20, seed=1).values())
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        assert tree["estimates"].to_dataset().equals(fit.estimates)
    assert list(az.summary(az.from_netcdf(path), kind="stats").index) == list(fit.posterior)


def test_arviz_does_not_show_an_unconverged_fit_as_perfect(model, classroom):
    with pytest.warns(nd.ConvergenceWarning):
        fit = model.fit(classroom, nd.MethodOfMoments(max_draws=40), seed=1)
    with pytest.warns(nd.ConvergenceWarning, match="did not converge, whatever"):
        table = az.summary(fit)
    assert table["r_hat"].astype(float).isna().all()


@pytest.mark.skipif(not hasattr(az, "to_netcdf"), reason="only ArviZ 0.23 has it")
def test_arviz_saves_a_fit(fit, tmp_path):
    az.to_netcdf(fit, str(tmp_path / "fit.nc"))
    assert nd.load(tmp_path / "fit.nc") == fit
    assert az.from_netcdf(tmp_path / "fit.nc").posterior.equals(fit.posterior)
