"""Studies that RSiena saves here and now, whole, against its own targets and estimates."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pytest

import netdyn as nd
from benchmarks import peer
from netdyn import effects as ef
from netdyn.siena.saved.files import open_file
from tests import reference

pytestmark = pytest.mark.validation
STUDIES = Path(__file__).parent / "inputs" / "siena" / "studies.R"


@pytest.fixture
def saved(tmp_path):
    """Runs R's lines, and returns the path of the workspace that they leave."""
    if peer.version() is None:
        pytest.skip("RSiena is not installed")

    def run(*lines):
        path = tmp_path / "study.RData"
        done = peer._run(
            "\n".join(
                [f'source("{STUDIES.as_posix()}")', *lines, f'save.image("{path.as_posix()}")']
            )
        )
        assert done.returncode == 0, done.stderr[-600:]
        return path

    return run


def assert_targets(path):
    data, model = nd.siena.read(path)
    targets = open_file(path)[1]["targets"].numbers
    np.testing.assert_allclose(model.statistics(data), targets, atol=1e-8)
    assert eval(str(model), {"nd": nd, "ef": ef}) == model
    return data, model


@pytest.mark.parametrize("name", reference.FITS)
def test_every_reference_case(name, saved, real_data):
    case = reference.FITS[name]
    lines = peer._setup(case, reference.dataset(case["data"]))
    lines += [
        f'e$include[e$type == "gmm" & e$name == "{entry["variable"]}" & '
        f'e$shortName == "{entry["name"]}"] <- TRUE'
        for entry in case.get("statistics", ())
    ]
    algorithm = peer._algorithm(case).removeprefix("siena07(").partition(", data=d")[0]
    lines += [f"a <- {algorithm}", "targets <- targets_of(list(data=d, effects=e, algorithm=a))"]
    departs = name == "kapferer_type5"  # where RSiena's simulations depart from the rule
    with pytest.warns(nd.NetdynWarning, match="modelType 5") if departs else nullcontext():
        data, model = assert_targets(saved(*lines, "rm(defaults)"))
    own = getattr(model, "variables", {"": model})
    wanted = reference.build(case)[0]
    for variable, expected in getattr(wanted, "variables", {"": wanted}).items():
        read = own[variable] if variable in own else own[case["rates"][0]["variable"]]
        assert read._process_options() == expected._process_options()
    assert sum(len(m.further_statistics) for m in own.values()) == len(case.get("statistics", ()))


@pytest.mark.parametrize("name", ["covariates", "dummies", "dummies_made", "groups", "continuous"])
def test_a_whole_effects_object(name, saved):
    path = saved("set.seed(2)", f"made <- studies${name}()", "targets <- targets_of(made)")
    differs = name == "groups"  # with this seed, the behaviour has another range in each group
    with pytest.warns(nd.NetdynWarning, match="own range") if differs else nullcontext():
        assert_targets(path)


SMALL = "d <- sienaDataCreate(friends = sienaDependent(waves({}, 30{})))"
FITS = {
    "dummies": [
        SMALL.format(3, ""),
        'made <- study(d, add(getEffects(d), "friends", "recip", timeDummy = "2"))',
    ],
    "up in one period": [SMALL.format(3, ", down = c(0, 0.3)"), "made <- study(d, getEffects(d))"],
    "pairs": [
        SMALL.format(2, ", symmetric = TRUE"),
        "made <- study(d, getEffects(d), modelType = c(friends = 6))",
    ],
    "generalised": ["made <- studies$generalised()"],
    "likelihood": [
        "d <- sienaDataCreate(friends = sienaDependent(waves(2, up = 0.05, down = 0.2)))",
        "made <- study(d, getEffects(d), maxlike = TRUE)",
    ],
}


@pytest.mark.parametrize("name", FITS)
def test_a_refit_agrees_with_the_saved_fit(name, saved):
    path = saved("set.seed(2)", *FITS[name], "ans <- fit_of(made)", "d <- NULL")
    (data, model), theirs = nd.siena.read(path), nd.siena.read_fit(path)
    fit = model.fit(data, nd.siena.read_method(path), seed=1, threads=1)
    assert theirs.model == model and theirs.converged and fit.converged
    assert [fit.attrs.get(key, False) for key in ("method", "conditional")] == [
        theirs.attrs[key] for key in ("method", "conditional")
    ]
    assert ("overidentification" in fit) == (name == "generalised")
    ours, table = fit.summary(), theirs.summary()
    gaps = ((ours.estimate - table.estimate) / ours.std_error).dropna()
    assert table.index.equals(ours.index) and gaps.abs().max() < 0.4  # RSiena's default is rough
    np.testing.assert_allclose(ours.std_error, table.std_error, rtol=0.3)


@pytest.mark.parametrize("name", ["imputed", "composition2", "composition3", "composition4"])
def test_simulations_start_from_rsienas_values(name, saved, tmp_path):
    draws = 1000
    path = saved(
        "set.seed(2)",
        f"made <- studies${name}()",
        "made$effects$initialValue[made$effects$type == 'eval'] <- -0.2",
        f"made$algorithm[c('nsub', 'n3', 'simOnly')] <- list(0, {draws}, TRUE)",
        "a <- with(made, siena07(algorithm, data=data, effects=effects, batch=TRUE, silent=TRUE))",
        peer._ORDER,
        "theta <- a$theta[o]",
        "means <- (colMeans(a$sf) + a$targets)[o]",
    )
    (data, model), theirs = nd.siena.read(path), open_file(path)[1]
    result = model.simulate(data, theirs["theta"].numbers, draws=draws, seed=1, threads=1)
    result.to_netcdf(tmp_path / "result.nc")
    again = model.simulate(
        nd.load(tmp_path / "result.nc").data,
        theirs["theta"].numbers,
        draws=draws,
        seed=1,
        threads=1,
    )
    ours = result.summary()
    gaps = (ours["mean"] - theirs["means"].numbers) / (ours["sd"] * np.sqrt(2 / draws))
    assert gaps.abs().max() < 4 and again.summary().equals(ours), gaps
