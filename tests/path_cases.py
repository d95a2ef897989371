"""Tiny models of every kind, with and without presence=, each in netdyn and as an exact process."""

from dataclasses import dataclass, field, replace

import numpy as np

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.chains import error_of_mean
from tests.bridges import Process, Variable
from tests.exact import derivative
from tests.test_exact import X3, X4
from tests.test_paths import END3, END4, without

NAN = np.nan


@dataclass
class Case:
    model: object
    theta: list
    exact: Process
    options: dict = field(default_factory=dict)  # of the panel

    def panel(self, ends=None):
        networks, behaviors = {}, {}
        for name, variable in self.exact.variables.items():
            waves = variable.waves if ends is None else np.array([variable.waves[0], ends[name]])
            if variable.kind == "behavior":
                behaviors[name] = waves.T
            elif variable.kind == "undirected":
                networks[name] = nd.Undirected(waves)
            else:
                networks[name] = nd.TwoMode(waves) if variable.kind == "two-mode" else waves
        return nd.Panel(networks, behaviors=behaviors, **self.options)

    def with_presence(self, absent, spells):
        """`spells` are as in `presence=`, with no arrival or departure at the time of a wave."""
        events = sorted(
            (time - 1, actor, joins)
            for actor, own in spells.items()
            for spell in own
            for time, joins in zip(spell, (True, False), strict=True)
            if 1 < time < 2
        )
        late = tuple(actor for actor, own in spells.items() if not own or own[0][0] > 1)
        gone = [actor for actor, own in spells.items() if not own or own[-1][1] < 2]
        unseen = tuple(actor for actor in gone if spells[actor] or absent == "removed")
        options = self.options | {"presence": spells, "absent_actors": absent}
        exact = replace(
            self.exact, absent=late, events=events, keeps_absent=absent == "kept", unseen=unseen
        )
        return replace(self, exact=exact, options=options)

    def with_waves(self, name, waves, **changes):
        return replace(self, exact=self.exact.with_waves(name, waves, **changes))

    def worst_z(self, **options):
        """Of the mean scores, of the mean length R, and of the mean of 0.8 ** R."""
        theta, likelihood = np.array(self.theta), self.exact.log_likelihood
        exact = [
            *derivative(likelihood, theta),
            *derivative(lambda factor: likelihood(theta, factor[0]), np.ones(1)),
            np.exp(likelihood(theta, 0.8) - likelihood(theta)),
        ]
        options = {"draws": 5000, "seed": 1} | options
        draws = nd.sample_paths(self.model, self.panel(), theta, **options).sample_stats
        lengths = draws["path_length"].values
        series = np.dstack([draws["score"].values, lengths, 0.8**lengths])
        return np.max(np.abs(series.mean(axis=(0, 1)) - exact) / (error_of_mean(series) + 1e-7))


def degree(x, i):
    return x[:, i].sum(axis=1)


def shared(x, y, i):
    return (x[:, i] * y[:, i]).sum(axis=1)


def mutual(x, i):
    return shared(x, x.transpose(0, 2, 1), i)


def rate(k):
    return lambda t, s: t[k]


def prior(empty, ties):
    return [empty + 0.5, ties + 0.5]


def directed(waves, **options):
    def objective(t, s, i):
        return t[1] * degree(s["x"], i) + t[2] * mutual(s["x"], i)

    only = {"increase": 1, "decrease": -1}.get(options.get("only"), 0)
    x = Variable(
        "directed", waves, rate(0), objective, only, max_degree=options.get("max_degree", 9)
    )
    return Case(
        nd.SAOM([ef.Density(), ef.Reciprocity()], **options), [2, -0.3, 1], Process({"x": x})
    )


def with_behavior(z=((0, 2, 1), (2, 2, 0))):
    """Each variable's rate and choices depend on the other."""

    def ties(t, s, i):
        return t[2] * degree(s["x"], i) + t[3] * (s["x"][:, i] * (s["z"] == s["z"][:, [i]])).sum(1)

    def steps(t, s, i):
        return (t[5] + t[6] * s["x"][:, :, i].sum(axis=1)) * s["z"][:, i]

    def pace(t, s):
        return t[1] * np.exp(t[4] * s["x"].sum(axis=2))

    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), ef.Same("z")]),
        z=nd.SAOM([ef.LinearShape(), ef.Indegree()], ef.ExponentialDegreeRate()),
    )
    variables = {
        "x": Variable("directed", [X3, END3], rate(0), ties),
        "z": Variable("behavior", z, pace, steps, levels=3),
    }
    return Case(model, [1.6, 1.2, -0.4, 0.9, 0.4, -0.3, 0.5], Process(variables))


def behavior_in_a_static_network():
    def steps(t, s, i):
        return (t[1] + t[2] * s["x"][:, :, i].sum(axis=1)) * s["z"][:, i]

    variables = {
        "x": Variable("directed", [X3, X3]),
        "z": Variable("behavior", [[0, 2, 1], [2, 2, 0]], rate(0), steps, levels=3),
    }
    model = nd.Coevolution(z=nd.SAOM([ef.LinearShape(), ef.Indegree()]))
    return Case(model, [1.5, -0.3, 0.8], Process(variables))


JOIN_AND_LEAVE = {3: [(1.25, 2)], 0: [(1, 1.6)]}
THREE = {2: [(1.3, 2)], 0: [(1, 1.7)]}
AWAY_AND_BACK = {1: [(1, 1.3), (1.6, 2)], 2: [(1.45, 2)]}
AT_ONCE = {0: [(1.5, 2)], 1: [(1.5, 2)], 2: [(1, 1.5)]}


def presence_cases(absent):
    def case(base, spells):
        return lambda: base().with_presence(absent, spells)

    def missing():
        waves = [without(X4, (0, 2), (1, 2), (2, 1)), without(END4, (1, 2), (3, 1))]
        counts = (5, 4) if absent == "kept" else (1, 2)  # the joiner's pairs count only if kept
        return directed([X4, END4]).with_waves("x", waves, prior=prior(*counts))

    def missing_behavior():
        return with_behavior().with_waves("z", [[0, 2, NAN], [NAN, 1, 0]], prior=[1.5, 0.5, 1.5])

    structural = X4 + 10 * np.isin(np.arange(16).reshape(4, 4), [1, 7, 11])
    cases = {
        "a joiner and a leaver": case(lambda: directed([X4, END4]), JOIN_AND_LEAVE),
        "an actor who comes back": case(lambda: directed([X3, END3]), AWAY_AND_BACK),
        "events at one time": case(lambda: directed([X4, END4]), AT_ONCE),
        "absent throughout": case(lambda: directed([X4, np.r_[END4[:3], X4[3:]]]), {3: []}),
        "missing ties": case(missing, JOIN_AND_LEAVE),
        "a maximum degree and structural ties": case(
            lambda: directed(
                [structural, np.where(structural > 1, structural, END4)], max_degree=2
            ),
            JOIN_AND_LEAVE,
        ),
        "only increase": case(
            lambda: directed([X3, np.maximum(X3, END3)], only="increase"), AWAY_AND_BACK
        ),
        "a behaviour": case(with_behavior, THREE),
        "a behaviour, and an actor who comes back": case(with_behavior, AWAY_AND_BACK),
        "a missing behaviour": case(missing_behavior, THREE),
        "a static network": case(behavior_in_a_static_network, THREE),
    }
    return {f"{name}, {absent}": make for name, make in cases.items()}


class Both(nd.NetworkEffect):
    def formula(self, state):
        return state.x * state.v


class Triangles(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.x @ state.x) / 2


class Popularity(nd.NetworkEffect):
    def formula(self, state):
        return state.x * state.x.sum(axis=0)[None, :]


class LikeFriends(nd.NetworkEffect):
    """Ties to the receivers that one's friends in another network have."""

    def formula(self, state):
        return state.x * (state.v @ state.x)


class SharedNodes(nd.NetworkEffect):
    def formula(self, state):
        return state.x * (state.v @ state.v.T)


def edges(n, *pairs, missing=()):
    matrix = np.zeros((n, n))
    for value, cells in (1, pairs), (NAN, missing):
        for i, j in cells:
            matrix[i, j] = matrix[j, i] = value
    return matrix


EDGES = [edges(4, (0, 1), (1, 2), (2, 3)), edges(4, (0, 1), (0, 2), (1, 2))]
CLUBS = np.array([[[1, 0, 1], [0, 1, 0], [1, 1, 0]], [[1, 1, 0], [0, 1, 0], [0, 1, 1]]], float)


def undirected(waves=EDGES, max_degree=None, only=None, prior=None):
    """The actors' rates differ, so it matters which end makes a change."""

    def objective(t, s, i):
        x = s["x"]
        return t[2] * degree(x, i) + t[3] * shared(x, x @ x, i) / 2

    def pace(t, s):
        return t[0] * np.exp(t[1] * s["x"].sum(axis=2))

    model = nd.SAOM(
        [ef.Density(), Triangles()], ef.ExponentialDegreeRate(), max_degree=max_degree, only=only
    )
    x = Variable("undirected", waves, pace, objective, int(only is not None), prior=prior)
    x.max_degree = max_degree or 9
    return Case(model, [0.7, 0.4, -0.4, 0.9], Process({"x": x}))


def undirected_at_constant_rates():
    def objective(t, s, i):
        return t[1] * degree(s["x"], i) + t[2] * shared(s["x"], s["x"] @ s["x"], i) / 2

    x = Variable("undirected", EDGES, rate(0), objective)
    return Case(nd.SAOM([ef.Density(), Triangles()]), [1.2, -0.4, 0.9], Process({"x": x}))


def two_mode(waves=CLUBS, prior=None):
    def objective(t, s, i):
        return (s["x"][:, i] * (t[1] + t[2] * s["x"].sum(axis=1))).sum(axis=1)

    x = Variable("two-mode", waves, rate(0), objective, prior=prior)
    return Case(nd.SAOM([ef.Density(), Popularity()]), [1.5, -1.2, 0.5], Process({"x": x}))


def friends_and_clubs(kind="directed", clubs=CLUBS[..., :2]):
    def friends(t, s, i):
        y = s["y"]
        return t[2] * degree(s["x"], i) + t[3] * shared(s["x"], y @ y.transpose(0, 2, 1), i)

    def memberships(t, s, i):
        return t[4] * degree(s["y"], i) + t[5] * shared(s["y"], s["x"] @ s["y"], i)

    model = nd.Coevolution(
        x=nd.SAOM([ef.Density(), SharedNodes("y")]), y=nd.SAOM([ef.Density(), LikeFriends("x")])
    )
    waves = [X3, END3] if kind == "directed" else [edges(3, (0, 1)), edges(3, (0, 2), (1, 2))]
    variables = {
        "x": Variable(kind, waves, rate(0), friends),
        "y": Variable("two-mode", clubs, rate(1), memberships),
    }
    return Case(model, [1.3, 1.5, -0.8, 0.9, -0.6, 1.0], Process(variables))


def constrained(rule, x, y, kinds=("directed", "directed"), priors=(None, None)):
    def own(name, k):
        return lambda t, s, i: t[k] * degree(s[name], i)

    variables = {
        "x": Variable(kinds[0], x, rate(0), own("x", 2), prior=priors[0]),
        "y": Variable(kinds[1], y, rate(1), own("y", 3), prior=priors[1]),
    }
    value, other = {nd.Disjoint: (1, 1), nd.AtLeastOne: (0, 0), nd.Nested: (1, 0)}[rule]
    model = nd.Coevolution(rule("x", "y"), x=nd.SAOM(ef.Density()), y=nd.SAOM(ef.Density()))
    return Case(model, [1.4, 1.1, -0.4, 0.3], Process(variables, [("x", value, "y", other)]))


def ties(*pairs, missing=()):
    matrix = np.zeros((3, 3))
    matrix[*np.transpose(pairs)] = 1
    return without(matrix, *missing)


def complement(waves):
    return (1 - np.array(waves)) * (1 - np.eye(3))


# The pairs (0, 1) and (1, 2) go from one network to the other, which takes two steps in one order.
LIKES, DISLIKES = [ties((0, 1), (1, 0)), ties((1, 0), (1, 2))], [ties((1, 2)), ties((0, 1), (2, 0))]
# The gaps take a constraint into account: (0, 1) is missing in both, and (1, 2) must start at 0.
GAPS = (
    [ties((1, 0), missing=[(0, 1), (1, 2)]), ties((1, 2), missing=[(1, 0), (2, 1)])],
    [ties((1, 2), missing=[(0, 1)]), ties((0, 1), (1, 0), missing=[(2, 1)])],
)


def three_nested_networks():
    """Ordered ties: a pair rises three levels, and another falls as many."""
    levels = np.array([[[0, 3], [2, 1]], [[3, 0], [2, 2]]])
    variables = {
        name: Variable("two-mode", levels >= 3 - k, rate(k), lambda t, s, i: 0 * s["x"][:, 0, 0])
        for k, name in enumerate("xyw")
    }
    rules = nd.Nested("x", "y"), nd.Nested("y", "w")
    model = nd.Coevolution(*rules, x=nd.SAOM(), y=nd.SAOM(), w=nd.SAOM())
    return Case(model, [2, 1.5, 2.5], Process(variables, [("x", 1, "y", 0), ("y", 1, "w", 0)]))


def within_a_static_network():
    case, bounds = directed([X3, END3]), np.maximum(X3, END3)
    x = replace(case.exact.variables["x"], prior=prior(3, 1))
    x.waves[0, 0, 1] = x.waves[0, 1, 0] = NAN
    variables = {"x": x, "y": Variable("directed", [bounds, bounds])}
    model = nd.Coevolution(nd.Nested("x", "y"), x=case.model)
    return Case(model, case.theta, Process(variables, [("x", 1, "y", 0)]))


def diffusion(z=((1, 0, 0, 0), (1, 1, 0, 1)), prior=None):
    """Adoption on a static undirected network, at a rate that grows with the adopters nearby."""

    def pace(t, s):
        return t[0] * np.exp(t[1] * (s["x"] @ s["z"][..., None])[..., 0])

    variables = {
        "x": Variable("undirected", [EDGES[0]] * 2),
        "z": Variable("behavior", z, pace, lambda t, s, i: 0 * s["z"][:, i], 1, prior=prior),
    }
    model = nd.Coevolution(z=nd.SAOM(rate=Exposure("z"), only="increase"))
    return Case(model, [1.2, 0.7], Process(variables), {"center": False})


class Exposure(nd.RateEffect):
    def formula(self, state):
        return state.x @ state.v


def one_behavior(z, prior=None, **options):
    only = {"increase": 1, "decrease": -1}.get(options.get("only"), 0)
    variable = Variable("behavior", z, rate(0), lambda t, s, i: t[1] * s["z"][:, i], only, 3)
    variable.is_absorbing, variable.prior = "boundary" in options, prior
    return Case(nd.SAOM(ef.LinearShape(), **options), [2, 0.4], Process({"z": variable}))


MISSING_EDGES = [
    edges(4, (0, 1), (2, 3), missing=[(1, 2), (0, 3)]),
    edges(4, (0, 1), (1, 2), missing=[(0, 3), (0, 2)]),
]
MISSING_CLUBS = without(CLUBS, (0, 0, 0), (0, 1, 2), (1, 1, 2), (1, 2, 2))
KINDS = {
    "undirected": undirected,
    "undirected, at constant rates": undirected_at_constant_rates,
    "undirected, missing": lambda: undirected(MISSING_EDGES, prior=prior(2, 2)),
    "undirected, missing, with a maximum degree": lambda: undirected(
        [edges(4, (0, 1), (1, 2), missing=[(1, 3), (0, 3), (0, 2)]), MISSING_EDGES[1]],
        max_degree=2,
        prior=prior(1, 2),
    ),
    "undirected, only increase": lambda: undirected(
        [EDGES[0], np.maximum(*EDGES)], only="increase"
    ),
    "two-mode": two_mode,
    "two-mode, with more nodes than actors": lambda: two_mode(np.dstack([CLUBS, CLUBS])[:, :2, 1:]),
    "two-mode, missing": lambda: two_mode(MISSING_CLUBS, prior(3, 4)),
    "directed and two-mode": friends_and_clubs,
    "undirected and two-mode": lambda: friends_and_clubs("undirected", CLUBS),
    "disjoint": lambda: constrained(nd.Disjoint, LIKES, DISLIKES),
    "at least one": lambda: constrained(nd.AtLeastOne, complement(LIKES), complement(DISLIKES)),
    "nested": lambda: constrained(nd.Nested, LIKES, complement(DISLIKES)),
    "disjoint, missing": lambda: constrained(nd.Disjoint, *GAPS, priors=[prior(3, 1), prior(4, 1)]),
    "at least one, missing": lambda: constrained(
        nd.AtLeastOne, *map(complement, GAPS), priors=[prior(1, 3), prior(1, 4)]
    ),
    "an undirected network nested in a directed one, missing": lambda: constrained(
        nd.Nested,
        [edges(3, (0, 1), missing=[(1, 2)]), edges(3, (0, 2))],
        [ties((0, 1), (1, 0), (1, 2), missing=[(2, 1)]), ties((0, 2), (2, 0), missing=[(1, 0)])],
        ("undirected", "directed"),
        [prior(1, 1), prior(2, 3)],
    ),
    "three nested networks": three_nested_networks,
    "nested in a static network": within_a_static_network,
    "diffusion": diffusion,
    "diffusion, missing": lambda: diffusion([[1, NAN, 0, NAN], [1, 1, NAN, NAN]], prior(1, 1)),
    "a behaviour that only falls": lambda: one_behavior(
        [[2, 2, 1, 0], [0, 1, 1, 0]], only="decrease"
    ),
    "an absorbing boundary": lambda: one_behavior(
        [[0, 2, NAN, 1], [2, 2, 0, NAN]], [1.5] * 3, boundary="absorbing"
    ),
}


def kinds_with_presence(absent):
    pairs = {
        "undirected": JOIN_AND_LEAVE,
        "undirected, at constant rates": AWAY_AND_BACK,
        "two-mode, missing": {1: [(1, 1.3), (1.6, 2)], 2: [(1.45, 2)]},
        "directed and two-mode": THREE,
        "nested": AWAY_AND_BACK,
        "diffusion": {1: [(1.4, 2)], 2: [(1, 1.7)]},
    }
    if absent == "removed":  # the joiner's ties would not count toward the prior
        pairs["two-mode"] = pairs.pop("two-mode, missing")
    return {
        f"{name}, {absent}": lambda name=name: KINDS[name]().with_presence(absent, pairs[name])
        for name in pairs
    }


CASES = dict(KINDS)
for convention in ("kept", "removed"):
    CASES |= presence_cases(convention) | kinds_with_presence(convention)
