"""Table 1 and the likelihood ratio test of Snijders, Koskinen and Schweinberger (2010).

    python -m examples.snijders_koskinen_schweinberger_2010 [--full]

The table's "transitive triplets" is the sum of transitive and transitive mediated triplets. Its ML
columns largely come back with missing_ties="completed", which the program of the time seems to have
used. With --full, the paper's own update (24) makes the ML fits, and their AIC is added. The paper
has no figures, and its Tables 2 and 3 are in `simulation_study_2010`.
"""

import sys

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


def likelihood_fits(**options):
    """Fit equal effects in the two periods, and separate ones, which are Table 1's ML columns."""
    method = nd.MaximumLikelihood(missing_ties="completed", **options)
    separate = nd.SAOM([ef.ByPeriod(effect) for effect in MODEL.objective])
    return [model.fit(nd.datasets.van_de_bunt(), method, seed=1) for model in (MODEL, separate)]


def likelihood_table(waves, separate):
    ours = separate.summary()[list(PRINTED_ML).index(waves) :: 2]
    return beside(zip(NAMES, *PRINTED_ML[waves], strict=True), ours=ours)


if __name__ == "__main__":
    is_full = "--full" in sys.argv
    options = {"algorithm": "robbins-monro", "log_likelihood": True} if is_full else {}
    equal, separate = likelihood_fits(**options)
    for waves in PRINTED:
        period = f"t{waves[0]} to t{waves[1]}"
        show({f"Table 1, moments, {period}": table(waves)})
        show({f"Table 1, ML, {period}": likelihood_table(waves, separate)})
    print("\nSection 6: are the effects equal in the two periods?")
    print(f"{nd.likelihood_ratio_test(equal, separate, seed=1)}\nPrinted: 18.7, df = 7")
    if is_full:
        print(nd.compare(equal, separate, names=["equal", "separate"]))
