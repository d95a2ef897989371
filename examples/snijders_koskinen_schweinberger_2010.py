"""Table 1 and the likelihood ratio test of Snijders, Koskinen and Schweinberger (2010).

The table's "transitive triplets" is the sum of transitive and transitive mediated triplets. Its
moment columns come back. Its ML columns do not, here or in RSiena: the program of the time may
have treated missing ties differently. The ML part takes a few minutes.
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
PRINTED_ML = {
    (2, 3): (
        [2.61, -1.02, 1.94, 0.18, -0.42, 0.14, -0.41, 0.34],
        [0.36, 0.26, 0.39, 0.06, 0.17, 0.36, 0.41, 0.36],
    ),
    (3, 4): (
        [5.67, -2.00, 1.70, 0.26, -0.31, 0.61, -0.10, 0.44],
        [0.75, 0.22, 0.35, 0.05, 0.14, 0.33, 0.33, 0.32],
    ),
}


def table(waves, precision=3):
    method = nd.MethodOfMoments(conditional=False, precision=precision)
    fit = MODEL.fit(nd.datasets.van_de_bunt(waves), method, seed=1)
    return beside(zip(NAMES, *PRINTED[waves], strict=True), ours=fit)


def likelihood():
    """The ML columns, and section 6: are the effects equal in the two periods?"""
    panel = nd.datasets.van_de_bunt()
    equal = MODEL.fit(panel, "ml", seed=1)
    apart = nd.SAOM([ef.ByPeriod(effect) for effect in MODEL.objective]).fit(panel, "ml", seed=1)
    for period, (waves, printed) in enumerate(PRINTED_ML.items()):
        ours = beside(zip(NAMES, *printed, strict=True), ours=apart.summary()[period::2])
        show({f"Table 1, ML, t{waves[0]} to t{waves[1]}": ours})
    print(f"\n{nd.likelihood_ratio_test(equal, apart, seed=1)}\nPrinted: 18.7, df = 7")


if __name__ == "__main__":
    show({f"Table 1, moments, t{waves[0]} to t{waves[1]}": table(waves) for waves in PRINTED})
    likelihood()
