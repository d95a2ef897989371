"""Seeded runs that between them pass through every kernel, estimator and check."""

import math
from functools import cache, partial

import numpy as np
from scipy import sparse, stats

import netdyn as nd
from netdyn import effects as ef
from netdyn import samplers, terms
from tests.builtins import EFFECTS
from tests.released.files import CHECKPOINTED, CLASS, DYADS, OTHERS, SAOM, SMALL

RUN = {"seed": 1, "threads": 1}


def digest(result):
    """A few numbers that change if any draw or estimate does."""
    if not isinstance(result, nd.InferenceData):
        return np.asarray(result, dtype=float).ravel()
    if "estimates" in result:
        figures = [result.attrs.get(name, 0) for name in ("log_likelihood", "simulations")]
        return np.append(result.estimates[["estimate", "std_error"]].to_dataarray(), figures)
    group = result["simulated" if "simulated" in result else "sample_stats"]
    names = [name for name in ("statistic", "score", "path_length") if name in group]
    return np.concatenate([np.ravel(abs(group[name]).mean(["chain", "draw"])) for name in names])


@cache
def panel(n, gaps=False, presence=None):
    """Sparse waves with a hub, a category, a number, a dyadic covariate and a behaviour."""
    random = np.random.default_rng(n)
    x = (random.random((n, n)) < 2 / n) * 1.0
    x = np.maximum(x, x.T * (random.random((n, n)) < 0.5))
    x[random.random(n) < 0.6, 0] = 1
    waves = [x]
    for _ in range(2):
        toggled = random.random((n, n)) < np.where(waves[-1], 0.2, 0.7 / n)
        waves.append(np.abs(waves[-1] - toggled))
    waves, z = np.array(waves), random.integers(1, 5, (n, 1)) + random.integers(0, 2, (n, 3)) * 1.0
    if gaps:
        waves[:, 3, 10:14], waves[1:, 4, 9], waves[2, 6, 1] = 10, 11, 10
        waves[0, 5], waves[1, 7, :6], waves[2, 8, 2:5], z[[1, 2, 3], [0, 1, 2]] = [np.nan] * 4
    options = {"presence": {7: [(1.5, 3)], 11: [(1, 2.3)]}, "absent_actors": presence}
    return nd.Panel(
        {"x": waves},
        covariates={"v": random.permutation(n) % 3, "age": random.normal(size=n)},
        dyadic={"w": (random.random((n, n)) < 2 / n) * random.integers(1, 4, (n, n))},
        behaviors={"z": z},
        **(options if presence else {}),
    )


def theta(model, data):
    labels = model.parameters(data)
    values = 0.05 * np.cos(np.arange(len(labels)))
    values[["rate_" in label for label in labels]] = 1.5
    values[[label.endswith("density") for label in labels]] = -1.5
    return values


def simulate(model, data, draws=4):
    return model.simulate(data, theta(model, data), draws=draws, **RUN)


def paths(model, data):
    return nd.sample_paths(model, data, theta(model, data), chains=1, draws=3, **RUN)


def with_effect(effect, n):
    """The model simulates the effect beside a density or a shape."""
    if isinstance(effect, nd.RateEffect):
        model = nd.SAOM([ef.Density()], effect)
    elif isinstance(effect, nd.BehaviorEffect):
        model = nd.Coevolution(x=nd.SAOM([ef.Density()]), z=nd.SAOM(effect))
    else:
        model = nd.SAOM(list(dict.fromkeys([ef.Density(), effect])))
    return simulate(model, panel(n, gaps=True), 2)


class Reach(nd.NetworkEffect):
    def statistic(self, state, ego):
        return (state.x[ego] @ state.x > 0).sum()


class Highest(nd.BehaviorEffect):
    def statistic(self, state, ego):
        return state.z[ego] * (state.x[ego] * state.z).max()


class Busy(nd.RateEffect):
    def statistic(self, state, ego):
        return state.indegree[ego] % 3


class Returns(nd.GratificationEffect):
    def statistic(self, state, ego, alter):
        return state.x[ego, alter] * state.indegree[alter]


class Sinks(terms.Term):
    def statistic(self, state):
        return (state.outdegree == 0).sum()


USUAL = [ef.Density(), ef.Reciprocity(), ef.GWESP(), ef.IndegreePopularity(sqrt=True), ef.Same("v")]
SHAPE = [ef.LinearShape(), ef.QuadraticShape(), ef.AverageAlter()]
MODELS = {
    "usual": nd.SAOM(USUAL),
    "numbers": nd.SAOM([*USUAL, ef.Similarity("age"), ef.Dyadic("w") * ef.Ego("age")]),
    "gratification": nd.SAOM(
        USUAL,
        [ef.OutdegreeRate(), ef.CovariateRate("age")],
        [
            ef.Creation(ef.Reciprocity()),
            ef.Dissolution(ef.TransitiveTriplets()),
            ef.Maintenance(ef.Same("v")),
        ],
    ),
    "shared": nd.SAOM(
        [
            ef.ByPeriod(ef.Density()),
            ef.Sum(ef.Reciprocity(), ef.ThreeCycles()),
            ef.Alter("v"),
            ef.Tied(ef.Ego("v"), to=ef.Alter("v"), factor=-0.5),
            ef.During(ef.TransitiveTriplets(), period=2),
        ]
    ),
    "must change": nd.SAOM(USUAL, allow_no_change=False, max_degree=12),
    "objective rate": nd.SAOM(
        [ef.Density(), ef.Reciprocity()], ef.ObjectiveRate(), allow_no_change=False
    ),
    "coevolution": nd.Coevolution(
        x=nd.SAOM([*USUAL, ef.Similarity("z")], ef.CovariateRate("z")),
        z=nd.SAOM(SHAPE, ef.ExponentialDegreeRate(), ef.Creation(ef.AverageSimilarity())),
    ),
}
OWN = nd.Coevolution(
    x=nd.SAOM([ef.Density(), Reach()], Busy(), Returns()), z=nd.SAOM([Highest()], Busy())
)
TERMS = [terms.Edges(), terms.GWESP(0.3), terms.GWDSP(0.2), terms.NodeMatch("v")]
TERMS += [terms.NodeCov("age"), terms.EdgeCov("w")]
DIRECTED = [terms.Mutual(), terms.TransitiveTriplets(), terms.ThreeCycles(), terms.TwoPaths()]
DIRECTED += [terms.GWIndegree(0.5), terms.OutStars(2), terms.Outdegree(1), terms.NodeMix("v")]
SAMPLERS = [
    None,
    samplers.Gibbs("cycling"),
    samplers.MetropolisHastings() + samplers.Inversion(),
    samplers.DyadUpdate() + samplers.TripletUpdate(),
    samplers.TieNoTie(0.3, 0.2) + samplers.MutualOrNull(0.3),
    samplers.FixedDensity(),
]


def graphs(model, network, sampler=None):
    values = np.append(-2, 0.02 * np.cos(np.arange(len(model.parameters(network)) - 1)))
    options = {"draws": 10, "burn_in": 500, "interval": 200, "sampler": sampler}
    return model.simulate(network, values, **options, **RUN)


def undirected(n):
    wave = panel(n).wave(1)
    x, w = wave.to_numpy(), sparse.coo_array(np.triu(np.ones((n, n)), n - 5))
    variables = {"covariates": wave.covariates, "dyadic": {"w": w + w.T}}
    return nd.Network(np.maximum(x, x.T), directed=False, **variables)


@cache
def fit(name):
    return (CHECKPOINTED | OTHERS)[name](**RUN)


def moments(**options):
    return SAOM.fit(CLASS, nd.MethodOfMoments(**options), **RUN)


def goodness(result):
    tests = nd.goodness_of_fit(result, draws=50, **RUN)
    return [test.statistic for test in tests.values()]


def ratio(model, data, method, alternative):
    test = nd.likelihood_ratio_test(model.fit(data, method, **RUN), alternative, **RUN)
    return [test.statistic, test.df]


def study(model, data, values):
    return nd.simulation_study(model, data, values, replications=2, **RUN).estimates


CASES = {f"{e!r}, {n}": partial(with_effect, e, n) for e in EFFECTS for n in (20, 200)}
for name, model in MODELS.items():
    for n in (20, 100, 200):
        CASES[f"simulate {name}, {n}"] = lambda m=model, n=n: simulate(m, panel(n, True))
    for rule in ("kept", "removed"):
        CASES[f"simulate {name}, {rule}"] = lambda m=model, r=rule: simulate(m, panel(100, True, r))
    CASES[f"paths {name}"] = lambda m=model: paths(m, panel(20, True))
for sampler in SAMPLERS:
    CASES[f"graphs {sampler!r}"] = lambda s=sampler: graphs(
        nd.ERGM(*TERMS, *DIRECTED), panel(20, True).wave(2), s
    )
CASES |= {name: partial(fit, name) for name in CHECKPOINTED | OTHERS}
CASES |= {
    "simulate own effects": lambda: simulate(OWN, panel(15)),
    "simulate groups": lambda: simulate(MODELS["usual"], [panel(20), panel(15, True)]),
    "simulate increase": lambda: simulate(
        nd.SAOM(USUAL[1:], only="increase"),
        panel(20).replace(networks={"x": np.maximum.accumulate(panel(20).networks["x"])}),
    ),
    "simulate a panel": lambda: np.sum(
        SAOM.simulate_panel(CLASS, [3, 3, -2, 2], seed=1).wave(3), 0
    ),
    "paths of many actors": lambda: paths(MODELS["usual"], panel(130)),
    "jacobian": lambda: SAOM.jacobian(SMALL, [3, -1, 1], estimator="DIII", draws=50, **RUN),
    "unconditional": lambda: moments(conditional=False),
    "fixed": lambda: moments(fixed={"reciprocity": 2}),
    "finite differences": lambda: moments(jacobian="D0"),
    "prior": lambda: SAOM.fit(
        SMALL, nd.Bayes({"density": stats.norm(-1, 0.5)}, chains=2, warmup=25, draws=25), **RUN
    ),
    "graphs undirected": lambda: graphs(
        nd.ERGM(*TERMS, terms.Triangles(), terms.GWDegree(0.5)), undirected(200)
    ),
    "graphs own term": lambda: graphs(nd.ERGM(terms.Edges(), Sinks()), SMALL.wave(1)),
    "ergm with missing ties": lambda: nd.ERGM(terms.Edges(), terms.GWESP(0.2)).fit(
        panel(20, True).wave(1), **RUN
    ),
    "p1": lambda: nd.P1().fit(nd.datasets.sampson(), seed=1),
    "p1 scaling": lambda: nd.P1().fit(
        nd.datasets.sampson(),
        nd.MaximumLikelihood(algorithm="scaling", fixed={"reciprocity": 1}),
        seed=1,
    ),
    "goodness of moments": lambda: goodness(fit("coevolution")),
    "goodness of an ergm": lambda: goodness(fit("ergm-ml")),
    "goodness of p1": lambda: goodness(nd.P1().fit(nd.datasets.sampson())),
    "score test": lambda: nd.score_test(fit("moments"), ef.ThreeCycles(), **RUN).statistic,
    "score test of an ergm": lambda: (
        nd.score_test(fit("ergm-ml"), terms.TwoPaths(), **RUN).statistic
    ),
    "time test": lambda: nd.time_test(moments(), **RUN).statistic,
    "likelihood ratio": lambda: ratio(nd.SAOM([ef.Density()]), SMALL, "ml", fit("ml")),
    "likelihood ratio of ergms": lambda: ratio(
        nd.ERGM(terms.Edges(), terms.Mutual()), CLASS.wave(3), "ml", fit("ergm-ml")
    ),
    "study": lambda: study(SAOM, SMALL, [3, -1, 1]),
    "study of an ergm": lambda: study(DYADS, CLASS.wave(2), [-2.5, 2, 0.1]),
}


def as_json(result):
    """The digest, in numbers that JSON can hold."""
    return [float(f"{v:.9g}") if math.isfinite(v) else str(v) for v in digest(result)]
