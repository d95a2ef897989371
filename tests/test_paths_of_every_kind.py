"""Sample paths, ML and Bayes with presence= and each kind of variable, against exact results."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy import stats

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.chains import error_of_mean
from netdyn.inference.streams import Streams
from netdyn.saom.paths.chains import PathChains
from tests import path_cases as cases
from tests import reference
from tests.exact import Z_LIMIT
from tests.path_cases import CASES, NAN
from tests.test_exact import X3, X4
from tests.test_likelihood import exact_fit
from tests.test_paths import END3, END4


@pytest.mark.sample(4)
@pytest.mark.parametrize("name", CASES)
def test_lengths_and_mean_scores_are_exact(name):
    assert CASES[name]().worst_z() < Z_LIMIT


@pytest.mark.parametrize("name", ["undirected", "nested", "an actor who comes back, kept"])
def test_pairs_alone_reach_every_path(name):
    assert CASES[name]().worst_z(moves={"permutation": 0}) < Z_LIMIT


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, changes",
    [
        ("a joiner and a leaver, kept", {"keeps_absent": False}),
        ("an actor who comes back, removed", {"events": [(0.45, 2, True)]}),
        ("disjoint", {"excluded": []}),
    ],
)
def test_another_process_fails_the_same_test(name, changes):
    case = CASES[name]()
    assert replace(case, exact=replace(case.exact, **changes)).worst_z(draws=20_000) > 2 * Z_LIMIT


class Groups:
    """Many groups with a case's first wave. Their second waves are drawn from the exact process."""

    def __init__(self, case, count=40):
        self.case, self.theta = case, np.array(case.theta, float)
        ends = case.exact.draw_ends(self.theta, count, np.random.default_rng(1))
        self.panels = [case.panel(end) for end in ends]
        self.matches = np.array([case.exact.matches(end) for end in ends])
        labels = list(case.model.bind(self.panels).process.layout.labels)
        self.rates = sum(v.objective is not None for v in case.exact.variables.values())
        values = [*np.repeat(self.theta[: self.rates], count), *self.theta[self.rates :]]
        self.values = dict(zip(labels, values, strict=True))
        self.first_rate, self.last = labels[0], labels[-1]

    def fixed(self, *free):
        return {label: value for label, value in self.values.items() if label not in free}

    def log_likelihood(self, effects, first_rate=None):
        """With these values for the last effects."""
        theta = np.r_[self.theta[: -len(effects)], effects]
        chances = self.matches @ self.case.exact.distribution(theta)
        if first_rate is not None:
            chances[0] = self.matches[0] @ self.case.exact.distribution([first_rate, *theta[1:]])
        return np.log(chances).sum()


def long(name):
    return pytest.param(name, marks=pytest.mark.validation)


FITS = [
    "an actor who comes back, removed",
    long("undirected, at constant rates"),
    long("a joiner and a leaver, kept"),
    long("a behaviour, removed"),
    long("undirected, removed"),
    long("two-mode"),
    long("directed and two-mode"),
    long("disjoint"),
    long("nested, kept"),
    long("diffusion"),
    long("a behaviour that only falls"),
    long("an absorbing boundary"),
]


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_maximum_likelihood_gives_the_exact_estimate(name):
    groups = Groups(CASES[name]())
    free = list(groups.values)[-min(2, len(groups.theta) - groups.rates) :]
    estimate, error, _ = exact_fit(groups.log_likelihood, groups.theta[-len(free) :])
    method = nd.MaximumLikelihood(fixed=groups.fixed(*free))
    ours = groups.case.model.fit(groups.panels, method, seed=1).summary().loc[free]
    print(((ours["estimate"] - estimate) / error).values, (ours["std_error"] / error).values)
    assert (abs(ours["estimate"] - estimate) < Z_LIMIT * ours["mc_error"]).all()
    np.testing.assert_allclose(ours["std_error"], error, rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("name", FITS)
def test_bayes_gives_the_exact_posterior(name):
    groups = Groups(CASES[name](), 10)
    priors = {groups.first_rate: stats.lognorm(0.6, scale=1.5), groups.last: stats.norm(0, 2)}
    method = nd.Bayes(priors, fixed=groups.fixed(*priors))
    posterior = groups.case.model.fit(groups.panels, method, seed=1).posterior
    draws = np.dstack([np.log(posterior[groups.first_rate]), posterior[groups.last]])

    def log_posterior(point):  # of the log rate and the effect
        log_prior = stats.norm.logpdf(point, [np.log(1.5), 0], [0.6, 2]).sum()
        return log_prior + groups.log_likelihood(point[1:], np.exp(point[0]))

    mode, spread, _ = exact_fit(log_posterior, [0, groups.theta[-1]])
    nodes = mode + spread * np.array(list(product(np.arange(-4.5, 5, 1.0), repeat=2)))
    weights = np.exp([log_posterior(point) for point in nodes])
    mean = np.average(nodes, axis=0, weights=weights)
    variance = np.average((nodes - mean) ** 2, axis=0, weights=weights)
    moments = np.dstack([draws - mean, (draws - mean) ** 2 - variance])
    z = moments.mean(axis=(0, 1)) / error_of_mean(moments)
    print("z of the means and the variances", z.round(2))
    assert np.abs(z).max() < Z_LIMIT


@pytest.mark.validation
def test_the_likelihood_ratio_is_exact_for_an_undirected_network_with_presence():
    groups = Groups(CASES["undirected, at constant rates, removed"]())
    rates = groups.fixed(*list(groups.values)[-2:])
    null, alternative = (
        model.fit(groups.panels, nd.MaximumLikelihood(fixed=rates), seed=1)
        for model in (nd.SAOM(ef.Density()), groups.case.model)
    )
    largest = exact_fit(groups.log_likelihood, [0, 0])[2]
    exact = 2 * (largest - exact_fit(lambda t: groups.log_likelihood([*t, 0]), [0])[2])
    test = nd.likelihood_ratio_test(null, alternative, seed=1)
    print(test, exact)
    # Each estimate's own Monte Carlo error of 0.05 standard errors adds about 0.01.
    assert abs(test.statistic - exact) < Z_LIMIT * test.mc_error + 0.05


def mixed_panel(actors, absent):
    """Networks of every kind and a behaviour, with gaps, and with actors who come and go."""
    generator = np.random.default_rng(1)

    def waves(receivers, density):
        first = generator.random((actors, receivers)) < density
        flips = generator.random(first.shape) < np.where(first, 0.3, 0.3 * density)
        values = np.array([first, first ^ flips], float)
        values[0, 0, 2:5] = values[1, 0, 4:7] = NAN
        return values

    directed, upper = waves(actors, 3 / actors), np.triu(waves(actors, 2 / actors), 1)
    networks = {
        "x": directed,
        "rivals": np.where(np.isnan(directed), NAN, waves(actors, 2 / actors) * (1 - directed)),
        "edges": nd.Undirected(upper + upper.transpose(0, 2, 1)),
        "clubs": nd.TwoMode(waves(2 * actors, 1.5 / actors)),
        "events": nd.TwoMode(waves(7, 0.2)),
    }
    spells = {1: [(1, 1.6)], 5: [(1.3, 2)], 6: [(1, 1.3), (1.7, 2)]} if absent else None
    behaviors = {"z": generator.integers(3, size=(actors, 2))}
    return nd.Panel(networks, behaviors=behaviors, presence=spells, absent_actors=absent or "kept")


class SharedPopularity(nd.BehaviorEffect):
    def formula(self, state):
        return state.z * (state.x @ state.x.sum(axis=0))


MIXED = {
    "own ties only": {},
    "the same pair": {"x": nd.SAOM(cases.Both("edges")), "edges": nd.SAOM(cases.Both("rivals"))},
    "neighbours": {
        "x": nd.SAOM(cases.LikeFriends("edges")),
        "edges": nd.SAOM(cases.Triangles()),
        "clubs": nd.SAOM(cases.LikeFriends("x")),
        "events": nd.SAOM(cases.LikeFriends("edges")),
    },
    "shared nodes": {
        "x": nd.SAOM(cases.SharedNodes("clubs")),
        "edges": nd.SAOM(cases.SharedNodes("events")),
        "clubs": nd.SAOM(cases.Popularity()),
        "z": nd.SAOM(SharedPopularity("clubs")),
    },
    "rates and degrees": {
        "edges": nd.SAOM(rate=ef.ExponentialDegreeRate(), max_degree=9),
        "clubs": nd.SAOM(rate=ef.ExponentialDegreeRate()),
    },
}


@pytest.mark.sample(3)
@pytest.mark.parametrize("absent", [None, "kept", "removed"])
@pytest.mark.parametrize(
    "actors", [16, 140]
)  # the kernel holds small and large networks differently
@pytest.mark.parametrize("name", MIXED)
def test_a_move_updates_every_step_within_its_reach(name, actors, absent):
    models = dict.fromkeys(["x", "rivals", "edges", "clubs", "events"], nd.SAOM(ef.Density()))
    models = models | {"z": nd.SAOM()} | MIXED[name]
    model = nd.Coevolution(nd.Disjoint("x", "rivals"), **models)
    process = model.bind(mixed_panel(actors, absent)).process
    chains = PathChains(process, 1, Streams(1))
    (values,) = process.coefficients(np.where(process.layout.is_rate, 2, -0.2))
    (sampler,) = chains.samplers[0]
    assert np.isfinite(sampler.evaluate(values)[1]).all()
    for _ in range(3):
        sampler.sweep_only(chains.plan(0))
    steps, kept = sampler.steps()
    assert np.isfinite(sampler.evaluate(values)[1]).all() and (steps["sign"] == 0).any()
    np.testing.assert_allclose(kept, sampler.steps()[1], atol=1e-9)


def test_either_end_changes_an_edge_and_nobody_acts_while_absent():
    case = CASES["undirected, removed"]()
    result = nd.sample_paths(case.model, case.panel(), case.theta, draws=100, paths=True, seed=1)
    table = result.paths.to_dataframe()
    assert len(table) == result.sample_stats["path_length"].sum()
    times = {
        actor: table["time"][(table[["ego", "alter"]] == actor).any(axis=1)] for actor in (0, 3)
    }
    assert times[0].max() < 0.6 and times[3].min() > 0.25
    changes = table[table["change"] != 0]
    assert {(2, 3), (3, 2)} <= set(zip(changes["ego"], changes["alter"], strict=True))


def test_two_mode_paths_lead_from_wave_to_wave():
    case = CASES["two-mode"]()
    result = nd.sample_paths(case.model, case.panel(), case.theta, draws=5, paths=True, seed=1)
    for _, steps in result.paths.to_dataframe().groupby(["chain", "draw"]):
        assert ((steps["alter"] == -1) == (steps["change"] == 0)).all()
        x = cases.CLUBS[0].copy()
        np.add.at(x, (steps["ego"], steps["alter"]), steps["change"])
        assert (x == cases.CLUBS[1]).all()


def test_presence_leaves_one_result_for_a_seed_with_any_threads_or_a_checkpoint(tmp_path):
    case = CASES["a missing behaviour, removed"]()
    results = [
        nd.sample_paths(case.model, case.panel(), case.theta, draws=50, seed=1, **options)
        for options in ({"threads": 1}, {"threads": 3}, *[{"checkpoint": tmp_path / "run"}] * 2)
    ]
    assert all(result.sample_stats.equals(results[0].sample_stats) for result in results)


def test_what_is_recorded_for_an_absent_actor_does_not_bind_the_paths():
    """The leaver's last ties are carried forward, or missing, or 0."""
    scores = []
    for row, column in (X4[0], X4[:, 0]), (NAN, END4[:, 0]), (0, 0):
        end = END4.copy()
        end[:, 0], end[0] = column, row
        case = cases.directed([X4, end]).with_presence("kept", cases.JOIN_AND_LEAVE)
        result = nd.sample_paths(case.model, case.panel(), case.theta, draws=20, seed=1)
        scores.append(result.sample_stats["score"].values)
    assert np.array_equal(scores[0], scores[1]) and np.array_equal(scores[0], scores[2])


@pytest.mark.parametrize("name", ["a joiner and a leaver", "undirected", "a static network"])
def test_nan_before_joining_stands_for_no_tie(name):
    case, scores = CASES[f"{name}, removed"](), []
    waves, (joiner,) = case.exact.variables["x"].waves.copy(), case.exact.absent
    for code in (0, NAN):
        waves[0, joiner, :joiner] = waves[0, :joiner, joiner] = code
        panel = case.with_waves("x", waves).panel()
        result = nd.sample_paths(case.model, panel, case.theta, draws=20, seed=1)
        scores.append(result.sample_stats["score"].values)
    assert np.array_equal(*scores)


def every_use(model, panel, theta):
    yield lambda: nd.sample_paths(model, panel, theta)
    yield lambda: model.fit(panel, "bayes")
    yield lambda: model.fit(panel, "ml")


@pytest.mark.parametrize(
    "case, spells, message",
    [
        (
            cases.directed([X4, END4]),
            {2: []},
            "period 1, actor 2 makes a tie to 1, though it takes",
        ),
        (cases.directed([X4, END4]), {2: [(2, 2)]}, "period 1, actor 2 .*absent_actors=.removed"),
        (cases.one_behavior([[0, 2, 1], [2, 1, 1]]), {0: []}, "'z' .* period 1, actor 0 goes up"),
        (cases.undirected(), {2: [], 3: []}, "period 1, actor 2 breaks a tie to 3"),
    ],
)
def test_changes_by_an_absent_actor_are_refused_by_name(case, spells, message):
    for use in every_use(case.model, case.panel().replace(presence=spells), case.theta):
        with pytest.raises(nd.DataError, match=message):
            use()


def test_a_tie_that_left_with_its_actor_cannot_return_if_ties_only_fall():
    model = nd.SAOM(only="decrease")
    spells = {0: [(1, 1.2), (1.4, 2)], 1: [(1, 1.3), (1.6, 2)]}
    waves = [cases.ties((1, 0), missing=[(0, 1)]), cases.ties((0, 1))]
    with pytest.raises(nd.DataError, match="actor 0 makes a tie to 1, since .*only='decrease'"):
        nd.sample_paths(model, nd.Panel({"x": waves}, presence=spells), [1])


def test_constraints_that_leave_no_order_are_refused_by_name():
    rules = nd.Disjoint("x", "y"), nd.AtLeastOne("x", "y")
    panel = nd.Panel({"x": [X3, END3], "y": cases.complement([X3, END3])})
    for use in every_use(nd.Coevolution(*rules, x=nd.SAOM(), y=nd.SAOM()), panel, [1, 1]):
        with pytest.raises(
            nd.DataError, match="period 1, the pair 0 -> 1 .*Disjoint.* and AtLeast"
        ):
            use()


@pytest.mark.parametrize("rule", ["confirmed", "pair_unilateral", "pair_confirmed", "pair_joint"])
def test_the_other_rules_of_agreement_are_refused_by_name(rule):
    for use in every_use(nd.SAOM(ef.Density(), agreement=rule), cases.undirected().panel(), [1, 0]):
        with pytest.raises(nd.ModelError, match=f"agreement='{rule}', which 'x' has"):
            use()


def test_a_one_way_model_needs_permutations():
    case = CASES["diffusion"]()
    with pytest.raises(nd.ModelError, match="'permutation' cannot be 0 with only="):
        nd.sample_paths(case.model, case.panel(), case.theta, moves={"permutation": 0})


@pytest.mark.validation
def test_the_tailor_shop_by_likelihood_is_near_rsienas_moment_estimates(real_data):
    case = reference.FAMILIES["kapferer_type2"]
    model, entries = reference.build(case)
    ours = model.fit(reference.dataset(case["data"]), "ml", seed=1).summary()["estimate"].values
    gaps = (ours - reference.column(entries, "estimate")) / reference.column(entries, "se")
    print("gaps", gaps.round(3))
    assert np.abs(gaps).max() < 0.5  # two estimators of one model, so they are close but not equal
