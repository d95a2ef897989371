"""Agreement with RSiena 1.6.2 on real data. docs/validation.md gives the criteria."""

import numpy as np
import pytest

from tests import reference
from tests.reference import FAMILIES, FITS, MOMENT_FITS, PROBES, build, column, dataset

pytestmark = pytest.mark.usefixtures("real_data")


def probe(name, draws):
    case = PROBES[name]
    model, entries = build(case)
    ours = model.simulate(dataset(case["data"]), column(entries, "value"), draws=draws, seed=1)
    observed, mean, sd = (column(entries, key) for key in ("observed", "mean", "sd"))
    table = ours.summary()
    np.testing.assert_allclose(table["observed"], observed, atol=1e-3)
    return ((table["mean"] - table["observed"]) / table["sd"]).to_numpy(), (mean - observed) / sd


@pytest.mark.sample(6)
@pytest.mark.parametrize("name", PROBES)
def test_an_effect_has_the_same_target_and_mean(name):
    draws = 1000
    ours, theirs = probe(name, draws)
    error = np.sqrt((1 + theirs**2) * (1 / draws + 1 / PROBES[name]["simulations"]))
    assert (np.abs(ours - theirs) < 5 * error).all()


@pytest.mark.validation
@pytest.mark.parametrize("name", PROBES)
def test_an_effect_agrees(name):
    ours, theirs = probe(name, 6000)
    assert (np.abs(ours - theirs) < 0.1 + 0.08 * np.abs(theirs)).all()


@pytest.mark.sample(8)
@pytest.mark.parametrize("name", FAMILIES)
def test_the_targets_of_a_fit_are_rsienas(name):
    model, entries = build(FAMILIES[name])
    ours = model.statistics(dataset(FAMILIES[name]["data"]))
    theirs = np.array([entry.get("observed") for entry in entries], dtype=float)
    np.testing.assert_allclose(ours[np.isfinite(theirs)], theirs[np.isfinite(theirs)], rtol=1e-6)


def fits_in_reference_units(name, seeds):
    _, entries = build(FITS[name])
    fits = [reference.fit(name, seed=seed) for seed in seeds]
    assert all(fit.converged for fit in fits)
    estimates, errors = (
        np.array([f.estimates[key] for f in fits]) for key in ("estimate", "std_error")
    )
    unit = column(entries, "se")
    gaps, errors = (estimates - column(entries, "estimate")) / unit, errors / unit
    if name == "knecht_10_groups":  # pupils leave these groups: see "Coming from RSiena"
        gaps[:, [0, 8]], errors[:, [0, 8]] = 0, 1
    return gaps, errors


@pytest.mark.sample(2)
@pytest.mark.parametrize("name", MOMENT_FITS)
def test_one_fit_agrees(name):
    gaps, errors = fits_in_reference_units(name, [1])
    assert np.abs(gaps).max() < 0.25
    assert np.abs(np.log(errors)).max() < 0.5  # one run's standard errors vary by up to 12%


@pytest.mark.validation
@pytest.mark.parametrize("name", MOMENT_FITS)
def test_twenty_fits_agree(name):
    gaps, errors = fits_in_reference_units(name, range(20))
    is_rate = np.arange(gaps.shape[1]) < len(FITS[name]["rates"])
    bias, spread = np.abs(errors.mean(axis=0) - 1), errors.std(axis=0, ddof=1)
    figures = [np.abs(gaps).max(), gaps.std(axis=0, ddof=1).max()]
    figures += [values[kind].max() for values in (bias, spread) for kind in (~is_rate, is_rate)]
    print(f"| `{name}` |", *(f"{figure:.3f} |" for figure in figures))
    assert np.abs(gaps).max() < 0.25
    assert (bias < np.where(is_rate, 0.2, 0.1)).all()
    assert gaps.std(axis=0, ddof=1).max() < 0.06
    assert (spread < np.where(is_rate, 0.19, 0.08)).all()
