"""Simulate the bundled classroom, `nd.datasets.classroom()`, and write it into the package."""

import json

import numpy as np

import netdyn as nd
from netdyn import effects as ef
from netdyn.data.downloads import BUNDLED

PUPILS, BURN_IN, SEED = 32, 2, 1

MODEL = nd.Coevolution(
    friendship=nd.SAOM(
        objective=nd.ObjectiveFunction(
            ef.Density(),
            ef.Reciprocity(),
            ef.TransitiveTriplets(),
            ef.ThreeCycles(),
            ef.Same("gender"),
            ef.Dyadic("primary"),
            ef.Similarity("effort"),
        )
    ),
    effort=nd.SAOM(
        objective=nd.ObjectiveFunction(
            ef.LinearShape(), ef.QuadraticShape(), ef.AverageSimilarity()
        )
    ),
)
RATES = {"friendship": 5.0, "effort": 1.5}
EFFECTS = [-2.3, 1.6, 0.3, -0.35, 0.7, 0.5, 1.0, 0.0, -0.05, 3.0]


def make():
    """The last three waves of a process that starts from an empty network."""
    generator = np.random.default_rng(SEED)
    waves = BURN_IN + 3
    school = generator.integers(6, size=PUPILS)
    gender = np.arange(PUPILS) % 2
    primary = (school[:, None] == school) & ~np.eye(PUPILS, dtype=bool)
    start = nd.Panel(
        networks={"friendship": np.zeros((waves, PUPILS, PUPILS))},
        behaviors={"effort": np.tile(generator.integers(1, 6, (PUPILS, 1)), waves)},
        covariates={"gender": gender},
        dyadic={"primary": primary},
    )
    theta = [*np.repeat(list(RATES.values()), waves - 1), *EFFECTS]
    panel = MODEL.simulate_panel(start, theta, seed=SEED)

    def digits(rows):
        return ["".join(str(int(cell)) for cell in row) for row in rows]

    return {
        "about": "Simulated by examples/make_classroom.py. No real person is behind these data.",
        "friendship": [digits(wave) for wave in np.array(panel.networks["friendship"])[BURN_IN:]],
        "effort": digits(panel.behaviors["effort"].T[BURN_IN:]),
        "gender": digits([gender])[0],
        "primary": digits(primary),
    }


if __name__ == "__main__":
    (BUNDLED / "classroom.json").write_text(json.dumps(make(), indent=1) + "\n")
    print(nd.datasets.classroom().describe())
