"""Studies that R saved, from made-up data. tests/inputs/siena/write.R writes them."""

import bz2
import gzip
import io
import lzma
import struct
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.siena.saved.files import open_file

INPUTS = Path(__file__).parent / "inputs" / "siena"
STUDIES = [
    "covariates",
    "fixed",
    "two_mode",
    "sparse",
    "continuous",
    "groups",
    "dummies",
    "dummies_made",
    "group_dummies",
    "monotone",
    "constraints",
    "composition",
    *(f"composition{option}" for option in (2, 3, 4)),
    "imputed",
    "generalised",
]


@cache
def study(name):
    return nd.siena.read(INPUTS / f"{name}.rds")


def unpacked(name):
    return lzma.decompress((INPUTS / f"{name}.rds").read_bytes())


def edited(name, *replacements):
    """The file with some of its strings replaced."""
    content = unpacked(name)
    for pair in replacements:
        old, new = (struct.pack(">i", len(text)) + text.encode() for text in pair)
        assert old in content
        content = content.replace(old, new)
    return io.BytesIO(content)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_has_rsienas_targets_and_prints_as_python(name):
    data, model = study(name)
    targets = open_file(INPUTS / f"{name}.rds")[1]["targets"].numbers
    np.testing.assert_allclose(model.statistics(data), targets, atol=1e-9)
    assert eval(str(model), {"nd": nd, "ef": ef}) == model


def test_variables_come_back_as_they_were_given():
    panel, model = study("covariates")
    assert panel.actors[:2].tolist() == ["Zoë", "pupil 2"] and model.max_degree == 12
    assert [name for name, how in panel.center.items() if how is not True] == ["team", "talk"]
    age = panel.covariates["age"]
    assert np.isnan(age).sum() == 2 and np.array_equal(age, age.round(1), equal_nan=True)
    assert np.array(panel.networks["friends"])[0, [0, 2], [1, 3]].tolist() == [10, 11]
    small, large = study("groups")[0]
    assert (small.n_waves, large.n_waves, large.covariates["age"].shape) == (3, 4, (12,))
    assert small.center["age"] is small.center["mood"] is True
    assert study("composition")[0].presence[2] == ((1, 1.3), (2.6, 4))


def test_imputation_values_stand_in_for_missing_ones_and_follow_the_actors():
    panel, model = study("imputed")
    age = panel.covariates["age"]
    changes = model.change_statistics(panel, "friends").sel(parameter="friends: ego(age)")
    expected = np.abs(np.where(np.isnan(age), 7, age) - np.nanmean(age))
    np.testing.assert_allclose(np.abs(changes).max("option"), expected)
    assert panel.replace(actors=[3, 1]).imputed["mood"].tolist() == [[-2, 0], [-2, 0]]
    assert list(panel.replace(covariates={}).imputed) == ["drink"]
    with pytest.raises(nd.DataError, match="whole numbers"):
        panel.replace(imputed={"drink": np.full((14, 3), 1.5)})


def test_kinds_of_variable_and_the_algorithms_options():
    panel, model = study("two_mode")
    assert list(model.variables) == ["ally.net", "clubs", "events", "drink"]
    assert list(map(panel.kind, model.variables))[:2] == ["undirected", "two-mode"]
    assert [list(mode.covariates) for mode in panel.second_modes] == [["size"], ["fee"]]
    assert model.variables["ally.net"].agreement == "confirmed"
    assert model.variables["drink"].boundary == "absorbing"
    assert list(study("continuous")[1].variables["marks"].fixed) == ["rate_1"]
    assert len(study("generalised")[1].further_statistics) == 2


def test_what_rsiena_decides_from_the_data_is_in_the_model():
    only = {name: model.only for name, model in study("monotone")[1].variables.items()}
    assert only == {"friends": ("increase", None), "kin": "constant", "adopted": "increase"}
    assert set(study("constraints")[1].constraints) == {
        *(nd.Nested("best", "friends"), nd.Nested("foes", "others")),
        *(nd.Disjoint("friends", other) for other in ("foes", "others")),
        *(nd.Disjoint("best", "foes"), nd.AtLeastOne("friends", "others")),
    }


def test_fixed_parameters_survive_a_plain_fit():
    panel, model = study("fixed")
    table = model.fit(panel, seed=1, threads=1).estimates.drop_vars("covariance")
    held = table["estimate"].to_series()[table["fixed"].values].to_dict()
    assert held == {"rate_2": 3, "reciprocity": 0.5, "three_cycles": 0}


def test_one_error_names_all_that_cannot_be_translated():
    with pytest.raises(nd.ModelError) as caught:
        study("refused")
    parts = "'floor'", "primary on 'friends'", "got 7", "modelType 8", "Offset", "recip on 'ally'"
    assert [part for part in parts if part not in str(caught.value)] == []


def test_the_algorithm_is_missed_only_where_it_is_needed():
    with pytest.warns(nd.NetdynWarning, match="No algorithm object.*'ally.net'"):
        _, model = nd.siena.read(edited("two_mode", ("sienaAlgorithm", "other")))
    assert model.variables["ally.net"].agreement == "unilateral"
    assert nd.siena.read(edited("fixed", ("sienaAlgorithm", "other")))[1] == study("fixed")[1]


def test_a_warning_says_where_rsiena_centres_twice():
    with pytest.warns(nd.NetdynWarning, match="time dummies and several groups.*egoX.age"):
        panels, model = study("shifted")
    ages = [panel.covariates["age"] for panel in panels]
    degrees = [np.array(panel.networks["friends"])[1].sum(axis=1) for panel in panels]
    target = np.ravel(degrees) @ (np.ravel(ages) - np.mean(ages))
    shift = np.sum(degrees, axis=1) @ (np.mean(ages, axis=1) - np.mean(ages))
    assert model.statistics(panels)["ego(age)"] == pytest.approx(target)
    assert open_file(INPUTS / "shifted.rds")[1]["targets"].numbers[4] == pytest.approx(
        target + shift
    )


def test_an_absurd_number_of_waves_is_damage():
    content, four = unpacked("dummies"), struct.pack(">iii", 13, 1, 4)
    assert four in content
    with pytest.raises(nd.DataError, match="damaged.*does not fit"):
        nd.siena.read(io.BytesIO(content.replace(four, struct.pack(">iii", 13, 1, 2**30))))


def test_the_classes_of_other_versions():
    older = edited("covariates", ("sienadata", "siena"), ("sienaAlgorithm", "sienaModel"))
    assert nd.siena.read(older)[1] == study("covariates")[1]


def test_several_objects_of_a_class_are_chosen_by_name():
    paths = INPUTS / "fixed.rds", INPUTS / "workspace.RData"
    with pytest.raises(nd.DataError, match="several effects objects: 'effects'.*'myeff'"):
        nd.siena.read(*paths)
    with pytest.raises(nd.DataError, match="several data objects: 'data'.*'mydata'"):
        nd.siena.read(list(paths), effects="effects")
    with pytest.raises(nd.DataError, match="no data object named 'my_data'.*'mydata'"):
        nd.siena.read(*paths, data="my_data")
    assert nd.siena.read(*paths, data="data", effects="effects")[1] == study("fixed")[1]
    with pytest.raises(nd.ModelError, match="'age'"):
        nd.siena.read(*paths, data="data", effects="myeff")


@pytest.mark.parametrize(
    "file", ["workspace.RData", "workspace_text.RData", "workspace_native.rds"]
)
def test_all_else_in_a_workspace_is_passed_over(file):
    panel, model = nd.siena.read(INPUTS / file)
    assert panel.n_actors == 25 and model.fixed == {ef.ThreeCycles(): -0.1}
    assert open_file(INPUTS / file)[1]["others"].members[-2].text == 'a? \\? "b"\n'


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress])
def test_any_compression(compress):
    assert nd.siena.read(io.BytesIO(compress(unpacked("fixed"))))[1] == study("fixed")[1]


def test_a_saved_fit_gives_start_values_and_stands_beside_netdyns():
    saved, raw = nd.siena.read_fit(INPUTS / "fit.rds"), open_file(INPUTS / "fit.rds")[1]
    panel, model = nd.siena.read(INPUTS / "workspace.RData")
    table = saved.summary()
    assert saved.model is None and table.index.tolist() == model.parameters(panel)
    order = [0, 1, 3, 4, 2]  # RSiena has the endowment effect after its evaluation effect
    np.testing.assert_allclose(
        table.estimate, [*raw["rate"].numbers, *raw["theta"].numbers[order]], rtol=1e-12
    )
    np.testing.assert_allclose(table.std_error, [*raw["vrate"].numbers, *raw["se"].numbers[order]])
    method = nd.siena.read_method(INPUTS / "fit.rds")
    assert method == nd.MethodOfMoments(start=table.estimate.to_dict())
    fit = model.fit(panel, nd.MethodOfMoments(start=saved), seed=1, threads=1)
    both = nd.compare({"RSiena": saved, "netdyn": fit}).to_frame().drop("three_cycles")
    gaps = (both["RSiena"].estimate - both["netdyn"].estimate) / both["RSiena"].std_error
    assert len(both) == 6 and gaps.abs().max() < 0.25  # each has an error of about 0.05


@pytest.mark.validation
def test_a_fit_with_its_data_has_its_model(tmp_path):
    paths = INPUTS / "fit.rds", INPUTS / "workspace.RData"
    nd.siena.read_fit(*paths).to_netcdf(tmp_path / "fit.nc")
    assert nd.load(tmp_path / "fit.nc").model == nd.siena.read(*paths, fit="fit.rds")[1]


def test_the_estimator_follows_the_algorithm():
    assert nd.siena.read_method(INPUTS / "fixed.rds") == nd.MethodOfMoments(conditional=False)
    method = nd.siena.read_method(INPUTS / "groups.rds", multilevel=True)
    assert method == nd.Bayes(varying=["friends: density"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"a,b\n1,2\n", "not a data file of R"),
        (gzip.compress(b"text"), "not a data file of R"),
        ((INPUTS / "fixed.rds").read_bytes()[:-30], "damaged"),
        (unpacked("fixed") + b"more", "damaged"),
        (unpacked("fixed")[:23] + b"\0\0\0\x13\0\0\0\x01" * 10**4, "nested too deeply"),
        ((INPUTS.parent / "list.rds").read_bytes(), "no data object of RSiena's"),
    ],
    ids=range(7),
)
def test_a_damaged_or_foreign_file_is_named(content, message, tmp_path):
    (tmp_path / "study.RData").write_bytes(content)
    with pytest.raises(nd.DataError, match=f"study.RData.*{message}"):
        nd.siena.read(tmp_path / "study.RData")


@pytest.mark.filterwarnings("ignore::netdyn.NetdynWarning")
@pytest.mark.parametrize(
    ("name", "count"),
    [("fixed", 5), *(pytest.param(n, 20, marks=pytest.mark.validation) for n in STUDIES)],
)
def test_damage_anywhere_gives_one_of_netdyns_errors(name, count):
    content = unpacked(name)
    for place in np.random.default_rng(1).integers(len(content), size=count):
        with pytest.raises(nd.DataError):
            nd.siena.read(io.BytesIO(content[:place]))
        for patch in bytes([content[place] ^ 0x55]), b"\x7f\xff\xff\xff":
            # Without compression a file has no checksum, so a changed number may still be valid.
            with suppress(nd.DataError, nd.ModelError):
                nd.siena.read(io.BytesIO(content[:place] + patch + content[place + len(patch) :]))
