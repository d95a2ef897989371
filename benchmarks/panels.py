"""Simulated panels of any size, with a mean degree that does not depend on it."""

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

import netdyn as nd
from netdyn import effects as ef

STRUCTURAL_ZERO = 10


def first_wave(actors, degree, hub=0):
    """Random ties, a third of them returned. A share `hub` of the actors choose actor 0."""
    random, count = np.random.default_rng(1), actors * degree * 3 // 4
    ego, alter = random.integers(actors, size=(2, count))
    fans = np.arange(1, 1 + int(hub * actors))
    keys = np.concatenate(
        [ego * actors + alter, (alter * actors + ego)[: count // 3], fans * actors]
    )
    cells = np.divmod(np.unique(keys), actors)
    ties = sparse.coo_array((np.ones(cells[0].size), cells), shape=(actors, actors))
    covariates = {"group": np.arange(actors) % 2, "score": random.normal(size=actors)}
    return nd.Panel({"friendship": [ties, ties]}, covariates=covariates)


def six_effects(actors, continuous=False):
    """A case in the format of tests/reference, whose actors keep about three ties."""
    values = {
        ("density", None): -0.5 * np.log(actors / 3) - 0.9,
        ("recip", None): 2.0,
        ("transTrip", None): 0.3,
        ("cycle3", None): -0.2,
        ("inPopSqrt", None): 0.1,
        ("simX", "score") if continuous else ("sameX", "group"): 0.5,
    }
    effects = [
        {"variable": "friendship", "type": "eval", "name": name, "value": value}
        | ({"of": of} if of else {})
        for (name, of), value in values.items()
    ]
    rates = [{"variable": "friendship", "value": 5.0}]
    # The data set only tells `reference.build` that friendship is a network.
    return {"data": "s50", "options": {}, "rates": rates, "effects": effects}


def to_recover(actors):
    """A model, its true parameters, and two waves from it with a mean degree near 5."""
    model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.GWESP(), ef.Same("group")])
    scale = np.log(actors / 5)
    theta = [3.0, -0.5 * scale - 1.1, 0.7 * scale, 0.45 * scale, 0.5]
    return model, theta, model.simulate_panel(first_wave(actors, 5), theta, seed=1)


def _toggled(actors, ego, alter):
    """Return the network that results from toggling these pairs in an empty one."""
    keys, counts = np.unique((ego * actors + alter)[ego != alter], return_counts=True)
    cells = np.divmod(keys[counts % 2 == 1], actors)
    return sparse.coo_array((np.ones(cells[0].size), cells), shape=(actors, actors))


def _also_reversed(ego, alter, count):
    return np.append(ego, alter[:count]), np.append(alter, ego[:count])


def six_effects_yardstick(actors):
    """Return the model, data and parameters of six_effects.c, with other random numbers."""
    pairs = np.random.default_rng(1).integers(actors, size=(2, 3 * actors))
    ties = _toggled(actors, *_also_reversed(*pairs, actors))
    panel = nd.Panel({"friendship": [ties, ties]}, covariates={"group": np.arange(actors) % 2})
    values = {
        ef.Density(): -0.55 * np.log(actors) - 0.45,
        ef.Reciprocity(): 1.5,
        ef.TransitiveTriplets(): 0.2,
        ef.ThreeCycles(): -0.2,
        ef.IndegreePopularity(sqrt=True): 0.05,
        ef.Same("group"): 0.3,
    }
    return nd.SAOM(list(values)), panel, [5.0, *values.values()]


CLOSURE = ef.GWESP(np.log(2))
# By covariate, the difference at which a tie loses the similarity's whole parameter.
SPANS = {"marks": 6, "income": 6, "drink": 4}


def _pupils(actors):
    """Return ties among near neighbours on a ring, three categories and three numbers."""
    random = np.random.default_rng(1)
    ego = random.integers(actors, size=4 * actors)
    alter = (ego + random.integers(1, 10, size=ego.size)) % actors
    sizes = {"sex": 2, "grade": 4, "origin": 4}
    covariates = {name: random.integers(size, size=actors) for name, size in sizes.items()}
    covariates |= {name: random.normal(size=actors) for name in ("marks", "income")}
    covariates["drink"] = random.integers(-2, 3, size=actors)
    return _toggled(actors, *_also_reversed(ego, alter, 2 * actors)), covariates


def _school_effects(actors):
    """Return the parameters by effect, with similarity as minus the difference over its span."""
    return {
        ef.Density(): -0.5 * np.log(actors) - 0.3,
        ef.Reciprocity(): 2.4,
        CLOSURE: 1.5,
        ef.Reciprocity() * CLOSURE: -0.6,
        ef.IndegreePopularity(sqrt=True): 0.12,
        ef.OutdegreeActivity(): -0.03,
        ef.OutdegreePopularity(sqrt=True): -0.35,
        ef.Same("sex"): 0.35,
        ef.Same("grade"): 0.7,
        ef.Same("origin"): 0.3,
        ef.Ego("marks"): 0.0,
        ef.Alter("marks"): 0.04,
        ef.Similarity("marks"): 0.6,
        ef.Similarity("income"): 0.3,
        ef.Ego("drink"): 0.0,
        ef.Alter("drink"): 0.03,
        ef.Similarity("drink"): 0.7,
    }


def _mean_difference(values):
    """Return the mean absolute difference between two actors, over the columns of `values`."""
    ordered, n = np.sort(values, axis=0), len(values)
    return np.mean((2 * np.arange(n) - n + 1) @ ordered) / (n * (n - 1) / 2)


def _for_panel(values, panel):
    """Return the same model's parameters for `Similarity`, which the data scale and centre."""
    values = dict(values)
    for name, span in SPANS.items():
        observed = panel.covariates[name] if name in panel.covariates else panel.behaviors[name]
        at_starts = observed[:, :-1] if name in panel.behaviors else observed
        slope = values[ef.Similarity(name)] / span
        values[ef.Similarity(name)] = slope * np.ptp(observed)
        values[ef.Density()] -= slope * _mean_difference(at_starts)
    return list(values.values())


def school(actors):
    """Return the model, data and parameters of school.c, with other random numbers."""
    (ties, covariates), values = _pupils(actors), _school_effects(actors)
    panel = nd.Panel({"friendship": [ties, ties]}, covariates=covariates, center=False)
    return nd.SAOM(list(values)), panel, [6.0, *_for_panel(values, panel)]


def coevolving_school(actors):
    """Return the school model with drinking as a behaviour, three waves, and the true parameters.

    In a larger school, more strangers compete with an actor's few friends of friends. So
    reciprocity and closure grow with log n, and such ties remain common enough to estimate them.
    """
    (ties, covariates), values = _pupils(actors), _school_effects(actors)
    growth = np.log(actors / 160)
    values[ef.Reciprocity()] += 0.7 * growth
    values[CLOSURE] += 0.45 * growth
    values[ef.Reciprocity() * CLOSURE] -= 0.45 * growth
    values[ef.Density()] += 1.0  # with the next line, this holds the mean degree steady
    values[ef.OutdegreeActivity()] = -0.12
    drinking = {ef.LinearShape(): 0.1, ef.QuadraticShape(): -0.1, ef.AverageSimilarity(): 2.0}
    model = nd.Coevolution(friendship=nd.SAOM(list(values)), drink=nd.SAOM(list(drinking)))

    def true_parameters(panel):
        return [4.0, 4.0, 1.5, 1.5, *_for_panel(values, panel), *drinking.values()]

    def waves_after(ties, drink, seed):
        behaviors = {"drink": np.column_stack([drink] * 3)}
        start = nd.Panel(
            {"friendship": [ties] * 3}, covariates=covariates, behaviors=behaviors, center=False
        )
        return model.simulate_panel(start, true_parameters(start), seed=seed)

    drink = covariates.pop("drink")
    settled = waves_after(ties, drink, seed=1)  # two periods in which the ring is forgotten
    panel = waves_after(settled.wave(3), settled.behaviors["drink"][:, -1], seed=2)
    return model, panel, true_parameters(panel)


def small_classes(count, size=4):
    """Return two waves of many small classes: as groups, and as one panel with structural zeros."""
    random = np.random.default_rng(1)
    first = random.random((count, size, size)) < 0.4
    second = first ^ (random.random(first.shape) < 0.3)
    groups = [
        nd.Panel({"friendship": np.array(waves)}) for waves in zip(first, second, strict=True)
    ]
    is_within = block_diag(*np.ones_like(first))
    waves = [np.where(is_within, block_diag(*wave), STRUCTURAL_ZERO) for wave in (first, second)]
    return groups, nd.Panel({"friendship": np.array(waves)})
