"""What the reader of a saved study learns about other data, other numbers and wrong calls."""

import re
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.data.groups import Groups
from netdyn.siena.saved import differences
from netdyn.siena.saved.files import open_file
from tests.test_saved_studies import edited

INPUTS = Path(__file__).parent / "inputs" / "siena"
FITS = INPUTS / "short_fits.rds"


@cache
def saved(name):
    return nd.siena.read_fit(FITS, fit=f"{name}$fit", data=f"{name}$data")


@pytest.mark.parametrize(
    "name", ["conditional", "unconditional", "likelihood", "generalised", "groups", "pairs"]
)
def test_a_fit_has_rsienas_targets_and_its_own_data_give_no_warning(name):
    fit = saved(name)
    targets = fit.observed_data["statistic"].to_series()
    np.testing.assert_allclose(targets, fit.model.statistics(fit.data)[targets.index])


def test_short_names_stand_beside_the_labels_and_are_saved(tmp_path):
    saved("conditional").to_netcdf(tmp_path / "fit.nc")
    names = nd.load(tmp_path / "fit.nc").observed_data["short_name"].to_series()
    assert names.tolist() == ["Rate", "Rate", "density", "recip", "sameX(team)", "recip, endow"]
    assert names["same(team)"] == "sameX(team)"


@pytest.mark.parametrize(
    ("read", "name"), [(nd.siena.read, "conditional"), (nd.siena.read_fit, "likelihood")]
)
def test_a_recoded_covariate_is_noticed(read, name):
    ties = np.array(saved(name).data.networks["friends"])[1:].sum(axis=0)
    new, old = (ties[np.equal.outer(*[np.arange(14) % k] * 2)].sum() for k in (2, 7))
    message = rf"targets: 'same\(team\)' \(sameX\) is {new:g} where RSiena has {old:g}\. Either"
    with pytest.warns(nd.NetdynWarning, match=message):
        read(FITS, fit=f"{name}$fit", data="recoded")


def test_targets_that_were_given_to_rsiena_are_named_as_the_cause():
    with pytest.warns(nd.NetdynWarning, match="RSiena has 50.*given its own targets="):
        saved("given")


def test_a_short_phase_3_is_noted_and_a_fixed_value_is_as_given():
    assert "n3 = 40 simulations" in " ".join(str(saved("pairs")).split())
    usual = nd.siena.read_fit(INPUTS / "fit.rds", INPUTS / "workspace.RData")
    assert "n3" not in str(usual) and usual.model.fixed == {ef.ThreeCycles(): -0.1}


def test_a_plot_of_convergence_says_that_rsienas_simulations_are_not_read():
    with pytest.raises(nd.ModelError, match="RSiena made this fit.*Refit it"):
        nd.plots.convergence(saved("pairs"))


def test_one_warning_names_exactly_the_effects_whose_targets_differ():
    with pytest.warns(nd.NetdynWarning) as caught:
        panels, model = nd.siena.read(INPUTS / "differing.rds")
    (message,) = (str(warning.message) for warning in caught)
    named = set(re.findall(r"effect (\w+)\S* on", message))
    assert named == {"simX", "avSim", "altInDist2", "outAct"}
    assert re.search("own range, and netdyn.*concerns 'drink'", message)
    theirs = open_file(INPUTS / "differing.rds")[1]["targets"].numbers
    assert (~np.isclose(model.statistics(panels), theirs)).sum() == len(named)


def test_an_effect_that_rsiena_simulates_otherwise_is_named():
    with pytest.warns(nd.NetdynWarning, match="departs from the formula.*avAltPop"):
        nd.siena.read(edited("groups", ("avAlt", "avAltPop")))


def test_differences_that_concern_a_whole_network():
    waves = np.zeros((3, 4, 4))
    waves[:, 0, 1] = waves[:, 1, 0] = 10, np.nan, 1
    groups = Groups(nd.Panel({"ally": nd.Undirected(waves)}))
    model = nd.SAOM(ef.Density(), agreement="pair_confirmed")
    data = SimpleNamespace(variables=["ally"], covariates={})
    with pytest.warns(nd.NetdynWarning, match="modelType 5.*'ally'.\n.*structural.*'ally'"):
        differences.warn_of_differences([], differences.Study(data, groups, model, False))


def test_the_table_of_differences_has_only_known_names():
    cases = [names for difference in differences.DIFFERENCES for names in difference.cases]
    assert set(" ".join(cases).split()) - set(nd.siena.names()) == {"any", "variable"}


def test_an_object_in_the_wrong_place_gets_its_keyword():
    path = INPUTS / "workspace.RData"
    with pytest.raises(nd.DataError, match="no file, but an object.*data='mydata'"):
        nd.siena.read(path, "mydata", "myeff")
    with pytest.raises(nd.DataError, match="write effects='myeff'"):
        nd.siena.read_fit(path, fit="myeff")
    with pytest.raises(FileNotFoundError):
        nd.siena.read(path, "absent.RData")


def test_a_choice_lists_the_numbers_of_effects_and_offers_the_fits():
    paths = INPUTS / "fixed.rds", INPUTS / "workspace.RData", INPUTS / "fit.rds"
    message = (
        r"'effects' \(3 effects\), 'myeff' \(5 effects\)\. Choose one, as in effects='myeff'.*"
        r"fit='fit.rds'\. It has 'fit.rds' \(5 effects\)"
    )
    with pytest.raises(nd.DataError, match=message):
        nd.siena.read(*paths)


def test_an_effect_takes_rsienas_arguments_or_says_where_they_go():
    made = nd.siena.effect("avXAlt", interaction1="age", interaction2="friends")
    assert made == nd.siena.effect(name="avXAlt", of="age", of2="friends")
    for wrong, advice in {"name": r"model \+ \{", "fix": "fixed=", "interaction1": "same"}.items():
        with pytest.raises(nd.ModelError, match=advice):
            nd.siena.effect("sameX", "job", **{wrong: "friends"})
