"""Simulated panels of any size, with a mean degree that does not depend on it."""

import numpy as np
from scipy import sparse

import netdyn as nd
from netdyn import effects as ef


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
    return {"options": {}, "rates": [{"variable": "friendship", "value": 5.0}], "effects": effects}


def to_recover(actors):
    """A model, its true parameters, and two waves from it with a mean degree near 5."""
    model = nd.SAOM([ef.Density(), ef.Reciprocity(), ef.GWESP(), ef.Same("group")])
    scale = np.log(actors / 5)
    theta = [3.0, -0.5 * scale - 1.1, 0.7 * scale, 0.45 * scale, 0.5]
    return model, theta, model.simulate_panel(first_wave(actors, 5), theta, seed=1)
