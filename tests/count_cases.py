"""The terms of valued networks with their definitions in NumPy, on stacks of count matrices."""

import itertools

import numpy as np
from scipy.special import gammaln, logsumexp

import netdyn as nd
from netdyn import terms as T

FUNCTIONS = {
    "min": np.minimum,
    "geometric": lambda a, b: np.sqrt(a * b),
    "product": np.multiply,
    "difference": lambda a, b: -abs(a - b),
}


def back(y):
    return y.swapaxes(-1, -2)


def total(values, directed):
    """Sum over the pairs, an undirected one once."""
    return (values * (1 - np.eye(values.shape[-1]))).sum((-1, -2)) / (1 if directed else 2)


def path_weights(y, directed, cyclic=False, two_path="min", combine="max", affect="min"):
    paths = getattr(FUNCTIONS[two_path](y[..., :, :, None], y[..., None, :, :]), combine)(axis=-2)
    return total(FUNCTIONS[affect](y, back(paths) if cyclic else paths), directed)


def covariance(rows, center, sqrt):
    """`rows` holds each actor's counts with its possible alters."""
    t = np.sqrt(rows) if sqrt else rows
    t = t - (t.mean((-1, -2), keepdims=True) if center else 0)
    alters = t.shape[-1]
    products = t[..., :, None] * t[..., None, :] * (1 - np.eye(alters))
    return products.sum((-1, -2, -3)) / (alters - 1)


def off_diagonal(y):
    n = y.shape[-1]
    return y[..., ~np.eye(n, dtype=bool)].reshape(*y.shape[:-2], n, n - 1)


def group(n):
    return np.arange(n) % 3


def age(n):
    return np.cos(np.arange(n))


def same(y):
    return np.equal.outer(*[group(y.shape[-1])] * 2)


def cases(directed):
    """Return pairs of a term and a function of the counts, with a value for each parameter."""

    def summed(function):
        return lambda y: [total(values, directed) for values in function(y)]

    def ends(y, level):
        has_level = 1 * (group(y.shape[-1]) == level)
        return has_level[:, None] + has_level

    found = [
        (T.Counts(), summed(lambda y: [y])),
        (T.Edges(), summed(lambda y: [y > 0])),
        (T.Counts(T.Power(0.5)), summed(lambda y: [y**0.5])),
        (T.Counts(T.Power(1.5)), summed(lambda y: [y**1.5])),
        (T.Counts(T.LogFactorial()), summed(lambda y: [gammaln(y + 1)])),
        (T.Counts(T.Exactly([0, 2])), summed(lambda y: [y == 0, y == 2])),
        (T.Counts(T.Between([0, 3], [1, None])), summed(lambda y: [y <= 1, y >= 3])),
        (T.NodeMatch("group"), summed(lambda y: [y * same(y)])),
        (T.NodeFactor("group"), summed(lambda y: [y * ends(y, 1), y * ends(y, 2)])),
        (
            T.AbsDiff("age") * T.NodeMatch("group"),
            summed(lambda y: [y * same(y) * abs(np.subtract.outer(*[age(y.shape[-1])] * 2))]),
        ),
        (
            T.Counts(T.Exactly([1, 2]), pairs=T.NodeFactor("group")),
            summed(lambda y: [(y == k) * ends(y, level) for k in (1, 2) for level in (1, 2)]),
        ),
        (T.Nonzero(T.NodeMatch("group")), summed(lambda y: [(y > 0) * same(y)])),
        (T.Nonzero(T.Isolates()), lambda y: [((y + back(y)).sum(-1) == 0).sum(-1)]),
        (
            T.OnPairs(T.TransitiveWeights(), T.NodeMatch("group"), negate=True),
            lambda y: [path_weights(y * ~same(y), directed)],
        ),
        (T.Sum(T.Counts(), T.Edges(), weights=[1, -1]), summed(lambda y: [y - (y > 0)])),
    ]
    for options in itertools.product(("min", "geometric"), ("max", "sum"), ("min", "geometric")):
        for cyclic, term in enumerate((T.TransitiveWeights, T.CyclicalWeights)):
            arguments = directed, cyclic, *options
            found.append((term(*options), lambda y, a=arguments: [path_weights(y, *a)]))
    sides = {"sender": np.asarray, "receiver": back} if directed else {"both": np.asarray}
    for (side, turn), center, sqrt in itertools.product(sides.items(), *[(False, True)] * 2):

        def of_actors(y, turn=turn, center=center, sqrt=sqrt):
            return [covariance(off_diagonal(turn(y)), center, sqrt) / (1 if directed else 2)]

        found.append((T.NodeCovariance(side, center=center, sqrt=sqrt), of_actors))
    for form, function in FUNCTIONS.items() if directed else ():
        found.append((T.MutualCounts(form), lambda y, f=function: [total(f(y, back(y)), False)]))
    return found


def statistics(terms, y, directed):
    """Return the terms' statistics along the last axis."""
    definitions = dict(cases(directed))
    return np.stack([value for term in terms for value in definitions[term](y)], axis=-1)


def network(y, directed):
    covariates = {"group": group(len(y)), "age": age(len(y))}
    return nd.Network(nd.Valued(y), directed, covariates=covariates)


def random_counts(n, directed, rate=2.0, density=0.6, seed=0):
    generator = np.random.default_rng(seed)
    y = generator.poisson(rate, (n, n)) * (generator.random((n, n)) < density) * (1 - np.eye(n))
    return y if directed else np.triu(y) + np.triu(y).T


def completions(y, directed, most):
    """Return every matrix with counts up to `most` in place of NaN, and its log reference."""
    ego, alter = np.nonzero(np.isnan(y if directed else np.triu(y)))
    values = np.indices([most + 1] * ego.size).reshape(ego.size, (most + 1) ** ego.size).T
    stack = np.repeat(np.asarray(y, float)[None], len(values), axis=0)
    stack[:, ego, alter] = values
    if not directed:
        stack[:, alter, ego] = values
    return stack, -total(gammaln(stack + 1), directed)


def unknown(n):
    return np.where(np.eye(n), 0, np.nan)


def log_total(u, log_reference, theta):
    return logsumexp(u @ theta + log_reference)
