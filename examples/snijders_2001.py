"""Tables 1 to 3 of Snijders (2001), on Van de Bunt's students.

The printed numbers come back with a variant of "indirect relations". Each model is fitted both
ways: with the variant, and with the effect as the paper defines it.
"""

import numpy as np

import netdyn as nd
from examples.comparison import beside, show
from netdyn import effects as ef


@nd.compiled
class IndirectRelationsVariant(nd.NetworkEffect):
    """Withdrawing a tie makes that alter indirect, but loses no indirect relation through it.

    That is no difference of any statistic, so the effect is elementary.
    """

    elementary = True

    def statistic(self, state, ego):
        indirect = (state.x[ego] @ state.x > 0) & (state.x[ego] == 0)
        return indirect.sum() - indirect[ego]

    def changes(self, state, ego):
        reached = state.x[ego] @ state.x > 0
        strangers = np.where(reached, 0.0, 1 - state.x[ego])
        strangers[ego] = 0
        return (1 - state.x[ego]) * (state.x @ strangers) - reached


def data(*waves):
    return nd.datasets.van_de_bunt(waves).replace(missing_ties="zero")


def model(number, indirect):
    effects = [ef.Density(), ef.Reciprocity()]
    effects += [ef.TransitiveTriplets(), ef.Balance()] if number == 1 else []
    effects += [indirect]
    dissimilarity = ef.Dissimilarity("gender", center=True)
    effects += [ef.Ego("gender"), ef.Alter("gender"), dissimilarity] if number >= 3 else []
    breaking = [ef.Dissolution(ef.Reciprocity()), ef.Dissolution(dissimilarity)]
    return nd.SAOM(
        rate=nd.RateFunction(ef.OutdegreeRate()) if number == 4 else None,
        objective=nd.ObjectiveFunction(*effects),
        gratification=nd.GratificationFunction(*breaking) if number == 4 else None,
        allow_no_change=False,
    )


STRUCTURE = ["density", "reciprocity", "indirect relations"]
GENDER = ["gender activity", "gender popularity", "gender dissimilarity"]
# Title: model, waves, rates, names of the effects, estimates, standard errors.
PRINTED = {
    "Table 1, Model 1": (
        1,
        (2, 3, 4),
        [3.87, 3.10],
        ["density", "reciprocity", "transitivity", "balance", "indirect relations"],
        [-1.48, 1.98, 0.21, -0.33, -0.347],
        [0.30, 0.31, 0.11, 0.66, 0.074],
    ),
    "Table 1, Model 2": (
        2,
        (2, 3, 4),
        [3.78, 3.14],
        STRUCTURE,
        [-1.05, 2.44, -0.557],
        [0.19, 0.40, 0.083],
    ),
    "Table 1, Model 3": (
        3,
        (2, 3, 4),
        [3.91, 3.07],
        STRUCTURE + GENDER,
        [-1.13, 2.52, -0.502, -0.60, 0.64, -0.42],
        [0.22, 0.37, 0.084, 0.28, 0.24, 0.24],
    ),
    "Table 2, t1 and t2": (
        3,
        (2, 3),
        [3.64],
        STRUCTURE + GENDER,
        [-0.99, 2.36, -0.432, -0.75, 0.40, -0.35],
        [0.32, 0.52, 0.113, 0.40, 0.31, 0.35],
    ),
    "Table 2, t2 and t3": (
        3,
        (3, 4),
        [3.21],
        STRUCTURE + GENDER,
        [-1.30, 2.89, -0.653, -0.39, 1.03, -0.58],
        [0.28, 0.67, 0.140, 0.42, 0.44, 0.43],
    ),
    "Table 2, t1 and t3": (
        3,
        (2, 4),
        [5.29],
        STRUCTURE + GENDER,
        [-0.78, 2.40, -0.536, -0.77, 0.36, -0.22],
        [0.31, 0.48, 0.146, 0.36, 0.26, 0.31],
    ),
    "Table 3, Model 4": (
        4,
        (2, 3, 4),
        [5.05, 3.95],
        ["out-degree on rate", *STRUCTURE, *GENDER, "breaking reciprocated", "breaking different"],
        [0.90, -0.99, 2.82, -0.508, -0.52, 0.55, 0.08, -0.58, 1.64],
        [0.47, 0.20, 0.56, 0.091, 0.31, 0.30, 0.37, 1.06, 0.62],
    ),
}


def table(title, precision=2):
    number, waves, rates, names, estimates, errors = PRINTED[title]
    panel, fits = data(*waves), {}
    for name, effect in (
        ("variant", IndirectRelationsVariant()),
        ("defined", ef.IndirectRelations()),
    ):
        fit = model(number, effect).fit(panel, nd.MethodOfMoments(precision=precision), seed=1)
        fits[name] = fit.summary()
        if number == 1:  # the table's balance is formula (10) divided by n - 2
            fits[name].loc["balance", ["estimate", "std_error"]] *= panel.n_actors - 2
    rows = [(f"rate {k}", rate, np.nan) for k, rate in enumerate(rates, 1)]
    return beside([*rows, *zip(names, estimates, errors, strict=True)], **fits)


if __name__ == "__main__":
    for title in PRINTED:
        show({title: table(title)})
