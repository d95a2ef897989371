"""`nd.impute` on every kind of data: what it fills in, what it leaves, and what it refuses."""

import numpy as np
import pytest
from scipy.special import expit

import netdyn as nd
from benchmarks.imputation import with_non_response
from netdyn import effects as ef
from netdyn import terms
from netdyn.saom.fitting.start import start_values
from netdyn.saom.imputation import sampling
from netdyn.saom.imputation.first_wave import FirstWave

BASIC = nd.SAOM([ef.Density(), ef.Reciprocity()])
CLASS = nd.datasets.classroom().replace(actors=range(14))
TIES, EFFORT = np.array(CLASS.networks["friendship"]), CLASS.behaviors["effort"]
EITHER = np.maximum(TIES, TIES.swapaxes(1, 2))


@pytest.fixture
def short_chains(monkeypatch):
    """For tests of what holds in every state of a chain."""
    for name, value in {"_WARM_UP_BATCHES": 1, "_FIRST_RECORDS": 6, "_LEAST_TIMES": 0}.items():
        monkeypatch.setattr(sampling, name, value)
    monkeypatch.setattr(sampling, "autocorrelation_times", lambda series: np.ones(1))
    monkeypatch.setattr(sampling, "rough_estimate", lambda process, *_: start_values(process))


def arrays(panel):
    return {n: np.array(values) for n, values in {**panel.networks, **panel.behaviors}.items()}


def silenced(panel, count=3, seed=1):
    return with_non_response(panel, np.random.default_rng(seed), count)


def imputed(model, panel, draws=2, **options):
    """The completed arrays, once they are known to keep all that was observed."""
    copies, given = nd.impute(model, panel, draws, seed=1, threads=1, **options), arrays(panel)
    assert len(copies) == draws
    for copy in copies:
        for name, values in arrays(copy).items():
            known = ~np.isnan(given[name])
            assert np.array_equal(values[known], given[name][known])
            assert copy.kind(name) == panel.kind(name)
        for name in ("presence", "center", "absent_actors", "missing_ties"):
            assert getattr(copy, name) == getattr(panel, name)
        assert copy.actors.equals(panel.actors) and np.array_equal(copy.times, panel.times)
        assert list(copy.covariates) == list(panel.covariates)
        model.parameters(copy)  # which refuses data that break the model's restrictions
    return {name: np.array([arrays(copy)[name] for copy in copies]) for name in given}


class OwnReciprocity(nd.NetworkEffect):
    def formula(self, state):
        return state.x * state.x.T


def only(**networks):
    return nd.Panel(networks)


DENSITY = nd.SAOM(ef.Density())
INFLUENCE = [ef.LinearShape(), ef.AverageAlter()]
CASES = {
    "a behaviour without a model": (BASIC, CLASS.replace(center={"effort": 2}, times=[0, 1, 3])),
    "a network without a model": (nd.SAOM(INFLUENCE), CLASS),
    "an effect that names no network": (
        nd.Coevolution(x=BASIC, z=nd.SAOM(INFLUENCE)),
        nd.Panel({"x": TIES, "y": TIES[::-1]}, behaviors={"z": EFFORT}),
    ),
    "all sorts of effect": (
        nd.SAOM(
            [
                ef.ByPeriod(ef.Density()),
                OwnReciprocity(),
                ef.During(ef.Same("gender"), period=2),
                ef.Ego("gender") * ef.Reciprocity(),
                ef.Tied(ef.ThreeCycles(), OwnReciprocity(), -0.1),
                ef.Dyadic("primary"),
            ],
            ef.CovariateRate("gender"),
            ef.Creation(ef.Reciprocity()),
        ),
        CLASS,
    ),
    "independent arcs": (nd.IndependentArcs(), only(x=TIES)),
    "undirected": (DENSITY, only(x=nd.Undirected(EITHER))),
    "pairs meet": (nd.SAOM(ef.Density(), agreement="pair_joint"), only(x=nd.Undirected(EITHER))),
    "two modes": (DENSITY, only(x=nd.TwoMode(TIES[..., :9], covariates={"fee": range(9)}))),
    "max_degree": (nd.SAOM(ef.Density(), max_degree=int(TIES.sum(axis=2).max())), only(x=TIES)),
    "nested": (
        nd.Coevolution(nd.Nested("x", "y"), x=BASIC, y=DENSITY),
        only(x=TIES, y=np.maximum(TIES, TIES[::-1].swapaxes(1, 2))),
    ),
    "continuous": (
        nd.Coevolution(
            x=nd.SAOM([ef.Density(), ef.Alter("z")]), z=nd.SDE([ef.Feedback(), ef.Intercept()])
        ),
        nd.Panel({"x": TIES}, behaviors={"z": nd.Continuous(EFFORT + np.sin(EFFORT.cumsum(0)))}),
    ),
}


@pytest.mark.sample(3)
@pytest.mark.parametrize("case", CASES)
def test_every_missing_value_is_filled(case, short_chains):
    model, panel = CASES[case]
    for values in imputed(model, silenced(panel)).values():
        assert not np.isnan(values).any() and not np.array_equal(*values)


def test_variables_that_only_increase_still_do(short_chains):
    grown, adopted = np.maximum.accumulate(TIES), np.maximum.accumulate(EFFORT > 3, axis=1)
    panel = silenced(nd.Panel({"x": grown}, behaviors={"z": adopted.astype(int)}))
    model = nd.Coevolution(
        x=nd.SAOM(ef.Reciprocity(), only="increase"), z=nd.SAOM(rate=ef.Exposure(), only="increase")
    )
    values = imputed(model, panel, 4)
    assert np.diff(values["x"], axis=1).min() == np.diff(values["z"], axis=2).min() == 0


@pytest.mark.parametrize("absent_actors", ["kept", "removed"])
def test_values_of_absent_actors_stay_missing(absent_actors, short_chains):
    values = arrays(silenced(CLASS))
    ties, effort, is_absent = values["friendship"], values["effort"], np.zeros((3, 14), bool)
    is_absent[0, 0] = is_absent[2, 1] = is_absent[0, 2] = True
    ties[1, [0, 1, 2]] = np.nan
    absent_pairs = (is_absent[:, None] | is_absent[..., None]) & ~np.eye(14, dtype=bool)
    ties[absent_pairs], effort[is_absent.T] = np.nan, np.nan
    presence = {0: [(1.5, 3)], 1: [(1, 2.5)], 2: [(2, 3)]}
    options = {"presence": presence, "absent_actors": absent_actors}
    found = imputed(BASIC, nd.Panel({"x": ties}, behaviors={"z": effort}, **options))
    assert (np.isnan(found["x"]) == absent_pairs).all()
    assert (np.isnan(found["z"]) == is_absent.T).all()


def test_structural_values_covariates_and_networks_observed_once_stay(short_chains):
    ties = np.array(silenced(CLASS).networks["friendship"])
    ties[:, :7, 7:] = ties[:, 7:, :7] = 10
    ties[:, 0, 1], ties[:, 2, 3] = [10, np.nan, np.nan], [np.nan, 11, np.nan]
    age, once = np.append(np.nan, np.arange(13)), ties[0] % 10
    panel = nd.Panel({"x": ties, "kin": once}, covariates={"age": age})
    model = nd.SAOM([ef.Density(), ef.Alter("age"), ef.CrossTie("kin")])
    found = imputed(model, panel)
    assert not np.isnan(found["x"]).any()
    assert np.array_equal(found["kin"][0, 0], once, equal_nan=True)
    assert np.isnan(nd.impute(model, panel, 1, seed=1)[0].covariates["age"][0])


def test_groups_come_back_as_groups_and_threads_do_not_matter(short_chains):
    groups = [silenced(only(x=TIES)), only(x=TIES[:2, :9, :9]), silenced(only(x=TIES[1:]), seed=2)]
    one, two = (nd.impute(BASIC, groups, 3, seed=5, threads=k) for k in (1, 2))
    assert [[panel.n_waves for panel in copy] for copy in one] == [[3, 2, 2]] * 3
    for first, second in zip(sum(one, []), sum(two, []), strict=True):
        assert np.array_equal(arrays(first)["x"], arrays(second)["x"])  # which NaN would fail


def test_complete_data_come_back_as_copies():
    found = imputed(BASIC, CLASS, 3)
    assert (found["friendship"] == TIES).all() and (found["effort"] == EFFORT).all()


def test_a_users_first_wave_model_is_used(short_chains):
    """The second wave says nothing here, and the first has ties where a covariate has."""
    generator = np.random.default_rng(1)
    ties = (generator.random((2, 14, 14)) < 0.3) * (1.0 - np.eye(14))
    hint = ties[0].copy()
    ties[:, :3] = np.nan
    panel, model = nd.Panel({"x": ties}, dyadic={"hint": hint}), DENSITY
    errors = [
        np.abs(imputed(model, panel, 4, first_wave=own)["x"][:, 0, :3] - hint[:3]).mean()
        for own in (None, nd.SAOM([ef.Density(), ef.Dyadic("hint")]))
    ]
    assert errors[0] > 0.3 and errors[1] < 0.15


def test_the_first_waves_regression_is_a_logistic_one():
    process = BASIC.bind(only(x=TIES)).process
    kernel, off_diagonal = FirstWave(process, 1, 0).kernels[0], ~np.eye(14, dtype=bool)
    x, y = np.column_stack([np.ones(182), TIES[0].T[off_diagonal]]), TIES[0][off_diagonal]
    chances = expit(x @ [-1.5, 2.0])
    total, score, information = kernel.pseudolikelihood(np.array([1, -1.5, 2.0]))
    assert total == pytest.approx(np.log(np.where(y, chances, 1 - chances)).sum())
    assert score[1:] == pytest.approx((y - chances) @ x)
    assert information[1:, 1:] == pytest.approx(x.T * chances * (1 - chances) @ x)


def test_continuous_values_have_the_regression_on_both_adjacent_waves():
    generator = np.random.default_rng(1)
    values = generator.normal(size=(600, 3))
    for wave in (1, 2):
        values[:, wave] = 0.8 * values[:, wave - 1] + 0.6 * values[:, wave]
    values[:200, 1] = np.nan
    panel = nd.Panel(behaviors={"z": nd.Continuous(values)})
    drawn = imputed(nd.SDE([ef.Feedback(), ef.Intercept()]), panel, 5)["z"][:, :200, 1]
    residuals = drawn - 0.8 / 1.64 * (values[:200, 0] + values[:200, 2])
    # The standard errors are about 0.03 and 0.02, mostly from the 400 observed values.
    assert residuals.mean() == pytest.approx(0, abs=0.13)
    assert residuals.std() == pytest.approx((0.36 / 1.64) ** 0.5, abs=0.09)


def test_chains_that_do_not_mix_are_reported(short_chains, monkeypatch):
    monkeypatch.setattr(sampling, "autocorrelation_times", lambda series: np.array([1000]))
    monkeypatch.setattr(sampling, "_LONGEST_TIME", 4)
    with pytest.warns(nd.ConvergenceWarning, match="depend on each other"):
        nd.impute(BASIC, silenced(only(x=TIES)), 2, seed=1)


def test_refusals():
    panel, undirected = silenced(CLASS), silenced(only(x=nd.Undirected(EITHER)))
    joint, ergm = nd.SAOM(ef.Density(), agreement="pair_joint"), nd.ERGM(terms.Edges())
    for arguments, options, message in [
        ((ergm, panel.wave(1)), {}, "actor-oriented model"),
        ((BASIC, panel.wave(1)), {}, "needs a Panel"),
        ((BASIC, panel, 0), {}, "draws must be"),
        ((BASIC, panel), {"first_wave": ergm}, "first_wave must be"),
        (
            (BASIC, panel),
            {"first_wave": nd.SAOM(rate=ef.OutdegreeRate())},
            "no place in first_wave",
        ),
        ((BASIC, panel), {"first_wave": nd.SAOM(ef.Alter("age"))}, "'age'"),
        ((BASIC, panel), {"fixed": {"dens": 1}}, "no parameter of this model"),
        ((joint, undirected), {"fixed": {"density": 1}}, "cannot be fixed"),
        ((nd.SAOM(ef.Reciprocity(), only="increase"), panel), {}, "breaks a tie"),
    ]:
        with pytest.raises(nd.NetdynError, match=message):
            nd.impute(*arguments, **options)
