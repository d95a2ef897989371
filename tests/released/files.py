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

KINDS = nd.Panel(
    {"u": nd.Undirected(np.maximum(WAVES, WAVES.transpose(0, 2, 1))[1:])}
    | {"b": nd.TwoMode(WAVES[1:, :, :6], covariates={"size": np.arange(6)})},
    covariates={"age": [np.nan, *range(15)]},
    behaviors={"z": nd.Continuous(SMALL.behaviors["z"] + np.arange(16)[:, None] / 16)},
    imputed={"age": np.ones(16)},
)
EVERY_KIND = nd.Coevolution(
    u=nd.SAOM([ef.Density(), ef.Alter("age")], agreement="confirmed", fixed={ef.Alter("age"): 0}),
    b=nd.SAOM([ef.Density(), ef.Alter("size")]),
    z=nd.SDE([ef.Feedback(), ef.Intercept()]),
)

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
# Of these only the result is kept.
OTHERS = {
    "independent-arcs": lambda **k: nd.IndependentArcs().fit(SMALL, **k),
    "ergm-exact": lambda **k: DYADS.fit(SMALL.wave(2), **k),
    "pseudolikelihood": lambda **k: ERGM.fit(CLASS.wave(3), "pseudolikelihood", **k),
    "every-kind": lambda **k: EVERY_KIND.fit(KINDS, nd.MethodOfMoments(max_draws=400), **k),
    "temporal": lambda **k: nd.statnet.model("Form(~edges + mutual) + Persist(~edges)").fit(
        SMALL, **k
    ),
    "valued": lambda **k: nd.statnet.model('sum + nodefactor("a")', reference="Poisson").fit(
        nd.Network(nd.Valued(WAVES.sum(axis=0)), covariates={"a": ["x", "Y"] * 8}), **k
    ),
    "bivariate-p1": lambda **k: nd.BivariateP1(sender=False, receiver=False).fit(
        list(WAVES[1:]), **k
    ),
}


def study(folder, replications):
    return nd.simulation_study(
        SAOM, SMALL, [3, -1, 1], "moments", replications=replications, folder=folder, seed=1
    )
