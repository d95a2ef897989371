"""The calls behind the files in tests/saved: one for each estimator and kind of result."""

import numpy as np

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms

CLASS = nd.datasets.classroom()
WAVES = np.array(CLASS.networks["friendship"])[:, ::2, ::2]
SMALL = nd.Panel(
    {"x": WAVES[1:]},
    covariates={"gender": CLASS.covariates["gender"][:16]},
    behaviors={"z": CLASS.behaviors["effort"][::2, 1:]},
)
SAOM = nd.SAOM([ef.Density(), ef.Reciprocity()])
BOTH = nd.Coevolution(
    x=nd.SAOM([ef.Density(), ef.Reciprocity() * ef.Same("gender")]), z=nd.SAOM([ef.LinearShape()])
)
ERGM = nd.ERGM(terms.Edges(), terms.Mutual(), terms.GWESP(0.25))
DYADS = nd.ERGM(terms.Edges(), terms.Mutual(), terms.NodeFactor("gender"))

# These take checkpoint=.
CHECKPOINTED = {
    "moments": lambda **k: SAOM.fit(SMALL, **k),
    "coevolution": lambda **k: BOTH.fit(SMALL, **k),
    "robbins-monro": lambda **k: SAOM.fit(
        SMALL, nd.MethodOfMoments(algorithm="robbins-monro"), **k
    ),
    "ml": lambda **k: SAOM.fit(SMALL, "ml", **k),
    "posterior": lambda **k: SAOM.fit(SMALL, nd.Bayes(chains=2, warmup=25, draws=50), **k),
    "ergm-ml": lambda **k: ERGM.fit(CLASS.wave(3), **k),
    "ergm-robbins-monro": lambda **k: DYADS.fit(
        SMALL.wave(2), nd.MaximumLikelihood(algorithm="robbins-monro"), **k
    ),
    "simulation": lambda **k: SAOM.simulate(SMALL, [3, -1, 1], draws=5, changes=True, **k),
    "paths": lambda **k: nd.sample_paths(SAOM, SMALL, [3, -1, 1], chains=2, draws=5, **k),
    "ergm-simulation": lambda **k: ERGM.simulate(
        SMALL.wave(2), [-2, 1, 0.2], draws=5, burn_in=100, interval=100, states=True, **k
    ),
}
EXACT = {
    "independent-arcs": lambda **k: nd.IndependentArcs().fit(SMALL, **k),
    "ergm-exact": lambda **k: DYADS.fit(SMALL.wave(2), **k),
    "pseudolikelihood": lambda **k: ERGM.fit(CLASS.wave(3), "pseudolikelihood", **k),
    "bivariate-p1": lambda **k: nd.BivariateP1(sender=False, receiver=False).fit(
        list(WAVES[1:]), **k
    ),
}


def study(folder, replications):
    return nd.simulation_study(
        SAOM, SMALL, [3, -1, 1], "moments", replications=replications, folder=folder, seed=1
    )
