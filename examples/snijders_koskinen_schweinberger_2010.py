"""The moment columns of Table 1 in Snijders, Koskinen and Schweinberger (2010).

The table's "transitive triplets" is the sum of transitive and transitive mediated triplets.
"""

import netdyn as nd
from examples.comparison import beside, show
from netdyn import effects as ef

MODEL = nd.SAOM(
    objective=nd.ObjectiveFunction(
        ef.Density(),
        ef.Reciprocity(),
        ef.Sum(ef.TransitiveTriplets(), ef.MediatedTriplets()),
        ef.ThreeCycles(),
        ef.Alter("gender"),
        ef.Ego("gender"),
        ef.Similarity("gender"),
    )
)
NAMES = ["rate", "out-degree", "reciprocity", "triplets", "3-cycles", "alter", "ego", "similarity"]
PRINTED = {  # by waves: estimates, standard errors
    (2, 3): (
        [3.95, -1.66, 2.06, 0.30, -0.59, 0.28, -0.34, 0.33],
        [0.64, 0.26, 0.47, 0.06, 0.23, 0.30, 0.32, 0.30],
    ),
    (3, 4): (
        [3.43, -2.19, 2.26, 0.36, -0.59, 0.70, -0.04, 0.48],
        [0.59, 0.30, 0.55, 0.07, 0.27, 0.39, 0.38, 0.37],
    ),
}


def table(waves, precision=3):
    method = nd.MethodOfMoments(conditional=False, precision=precision)
    fit = MODEL.fit(nd.datasets.van_de_bunt(waves), method, seed=1)
    return beside(zip(NAMES, *PRINTED[waves], strict=True), ours=fit)


if __name__ == "__main__":
    show({f"Table 1, t{waves[0]} to t{waves[1]}": table(waves) for waves in PRINTED})
