"""Tables 1 to 3 of Snijders (2001), on Van de Bunt's students.

The printed numbers come back with a variant of "indirect relations". Each model is fitted both
ways: with the variant, and with the effect as the paper defines it. Then come what the paper
describes but does not fit, and what its discussion asks for, on the same data.

    python -m examples.snijders_2001 [PRECISION]

The default precision is 1. At 2 the Monte Carlo errors are half as large.
"""

import sys

import numpy as np

import netdyn as nd
from examples.comparison import beside, show
from netdyn import effects as ef


class IndirectRelationsVariant(nd.NetworkEffect):
    """Withdrawing a tie makes that alter indirect, but loses no indirect relation through it.

    That is no difference of any statistic, so the effect is elementary.
    """

    elementary = True

    def formula(self, state):
        return (state.x @ state.x > 0) * (1 - state.x) * state.others

    def contributions(self, state):
        x = state.x
        strangers = (x @ x == 0) * (1 - x) * state.others
        return (1 - x) * (strangers @ x.T) - (x @ x > 0)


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


def printed(title):
    _, _, rates, names, estimates, errors = PRINTED[title]
    rows = [(f"rate {k}", rate, np.nan) for k, rate in enumerate(rates, 1)]
    return [*rows, *zip(names, estimates, errors, strict=True)]


def table(title, precision=2):
    number, waves, *_ = PRINTED[title]
    panel, fits = data(*waves), {}
    for name, effect in (
        ("variant", IndirectRelationsVariant()),
        ("defined", ef.IndirectRelations()),
    ):
        fit = model(number, effect).fit(panel, nd.MethodOfMoments(precision=precision), seed=1)
        fits[name] = fit.summary()
        if number == 1:  # the table's balance is formula (10) divided by n - 2
            fits[name].loc["balance", ["estimate", "std_error"]] *= panel.n_actors - 2
    return beside(printed(title), **fits)


def by_the_appendix():
    """Model 3 by the paper's algorithm, with the constants of its section 6."""
    method = nd.MethodOfMoments(
        algorithm="robbins-monro", subphases=5, phase3_draws=1000, jacobian="D0", epsilon=1.0
    )
    return model(3, IndirectRelationsVariant()).fit(data(2, 3, 4), method, seed=1)


def further_effects():
    """Section 7.2's second gratification term, and section 3.5's covariate in a network effect."""
    basics, panel = [ef.Density(), ef.Reciprocity()], data(2, 3, 4)
    triplets = ef.TransitiveTriplets()
    models = {
        "Introductions by friends": nd.SAOM(
            basics, gratification=ef.Creation(ef.TwoPathClosure()), allow_no_change=False
        ),
        "Triplets by the alter's gender": nd.SAOM(
            [*basics, ef.Alter("gender"), triplets, ef.Alter("gender") * triplets],
            allow_no_change=False,
        ),
    }
    return {title: one.fit(panel, seed=1) for title, one in models.items()}


def ordered_ties():
    """The paper's relation, and within it the ties that are at least a friendship."""
    levels = {"close": [1, 2], "friendly": [1, 2, 3]}
    networks = {
        name: nd.datasets.van_de_bunt(ties=codes).networks["friendship"]
        for name, codes in levels.items()
    }
    ordered = nd.Coevolution(
        nd.Nested("close", "friendly"),
        close=nd.SAOM([ef.Density(), ef.Reciprocity()]),
        friendly=nd.SAOM([ef.Density(), ef.Reciprocity(), ef.IndirectRelations()]),
    )
    return ordered.fit(nd.Panel(networks), seed=1)


if __name__ == "__main__":
    for title in PRINTED:
        show({title: table(title, float(sys.argv[1]) if sys.argv[1:] else 1)})
    fit = by_the_appendix()
    sizes = nd.effect_sizes(fit, seed=1)
    measures = ["odds_ratio", "semi_standardized", "relative_importance"]
    show({"Model 3 by Robbins-Monro": beside(printed("Table 1, Model 3"), ours=fit)})
    show({"Its standardised effect sizes": sizes.summary()[measures]})
    np.ravel(nd.plots.effect_sizes(sizes))[0].figure.savefig("snijders_2001_effect_sizes.png")
    for title, fit in (further_effects() | {"Ordered ties": ordered_ties()}).items():
        print(f"\n{title}\n{fit}")
