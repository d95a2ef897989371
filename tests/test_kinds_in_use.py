"""Undirected and two-mode networks, constraints and static networks, from the panel to the fit."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from tests.test_kinds import RULES, InCommon, LikeFriends, Popular, Shared

N, M = 24, 9


def evolving(shape, density, seed, waves=3):
    random = np.random.default_rng(seed)
    found = [random.random(shape) < density]
    while len(found) < waves:
        found.append(
            np.where(random.random(shape) < 0.35, random.random(shape) < density, found[-1])
        )
    return np.array(found, dtype=float)


def symmetric(waves):
    upper = np.triu(waves, 1)
    return upper + upper.transpose(0, 2, 1)


EDGES, TIES = symmetric(evolving((N, N), 0.2, 1)), evolving((N, N), 0.15, 2) * (1 - np.eye(N))
CLUBS, AGE, SIZE = evolving((N, M), 0.3, 3), np.arange(N) % 4 * 1.0, np.arange(M) % 3 * 1.0
NODES = [f"club {k}" for k in range(M)]


def panel_of(age=AGE, size=SIZE, edges=EDGES, clubs=CLUBS, **options):
    clubs = nd.TwoMode(clubs, nodes=NODES, covariates={"size": size})
    networks = {"edges": nd.Undirected(edges), "ties": TIES, "clubs": clubs}
    return nd.Panel(networks, covariates={"age": age}, **options)


PANEL = panel_of()


def alone(name, *effects, **options):
    return nd.Coevolution(**{name: nd.SAOM(list(effects), **options)})


class SharedByEgo(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x @ state.x[ego]


class PopularByEgo(nd.NetworkEffect):
    def statistic(self, state, ego):
        return (state.x[ego] * np.sqrt(state.indegree)).sum()

    def changes(self, state, ego):
        return np.sqrt(state.indegree + 1 - state.x[ego])


class LikeFriendsByEgo(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.v[ego] @ state.x @ state.x[ego]


class AlterByEgo(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.v


@nd.compiled
class PopularCompiled(PopularByEgo):
    pass


@pytest.mark.sample(3)
@pytest.mark.usefixtures("every_alter")
@pytest.mark.parametrize(
    ("name", "formula", "methods", "options"),
    [
        *(("edges", Shared(), SharedByEgo(), {"agreement": rule}) for rule in RULES),
        ("clubs", Popular(), PopularByEgo(), {}),
        ("clubs", Popular(), PopularCompiled(), {}),
        ("clubs", LikeFriends("ties"), LikeFriendsByEgo("ties"), {}),
        ("clubs", ef.Alter("size"), AlterByEgo("size"), {}),
    ],
)
def test_methods_give_the_simulations_of_the_same_formula(name, formula, methods, options):
    panel = panel_of(size=np.where(np.arange(M) == 2, np.nan, SIZE))
    theirs, ours = (
        alone(name, ef.Density(), effect, **options).simulate(
            panel, [0.4, 0.4, -1, 0.3], draws=3, seed=1
        )
        for effect in (formula, methods)
    )
    for key in ("statistic", "score"):
        np.testing.assert_allclose(ours.simulated[key], theirs.simulated[key], atol=1e-8)


def test_wrong_changes_of_an_edge_are_found():
    class OneCell(SharedByEgo):
        def changes(self, state, ego):
            return state.x[ego] @ state.x

    with pytest.raises(nd.ModelError, match="methods of the effect OneCell.. disagree"):
        alone("edges", OneCell()).statistics(PANEL)


@pytest.mark.parametrize(
    ("name", "effect", "words"),
    [
        ("clubs", ef.Reciprocity(), "Reciprocity.. cannot explain 'clubs'.*a two-mode network"),
        ("clubs", ef.Alter("age"), "'age' is a covariate of actors"),
        ("clubs", ef.Ego("size"), "'size' is a covariate of a second mode"),
        ("ties", ef.Alter("size"), "'ties' is a directed network"),
        ("clubs", Shared(), "cannot explain 'clubs'"),
        ("clubs", InCommon("clubs"), "another mode"),
        ("edges", ef.Reciprocity(), "'edges' is an undirected network"),
    ],
)
@pytest.mark.parametrize("nodes", [M, N])
def test_an_effect_on_the_wrong_kind_is_refused(name, effect, words, nodes):
    clubs = nd.TwoMode(evolving((N, nodes), 0.3, 3), covariates={"size": np.arange(nodes) % 3})
    networks = {"edges": nd.Undirected(EDGES), "ties": TIES, "clubs": clubs}
    with pytest.raises(nd.ModelError, match=words):
        alone(name, effect).statistics(nd.Panel(networks, covariates={"age": AGE}))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (
            lambda: alone("ties", agreement="confirmed"),
            "agreement applies to.*'ties' is a directed",
        ),
        (lambda: alone("clubs", agreement="pair_joint"), "'clubs' is a two-mode"),
        (lambda: alone("edges", boundary="absorbing"), "boundary applies to a behaviour"),
        (lambda: nd.SAOM(agreement="pair"), "agreement must be"),
        (lambda: nd.SAOM(agreement="pair_joint", allow_no_change=False), "not defined with"),
        (lambda: nd.SAOM(rate=ef.ObjectiveRate(), agreement="confirmed"), "ObjectiveRate is not"),
        (lambda: nd.Coevolution(nd.SAOM()), "each model by name"),
        (lambda: nd.Disjoint("ties", "ties"), "two networks"),
        (lambda: nd.Coevolution(nd.Nested("tie", "edges"), ties=nd.SAOM()), "mean 'ties'"),
        (lambda: nd.Coevolution(nd.Nested("ties", "clubs"), ties=nd.SAOM()), "the same nodes"),
        (lambda: nd.Coevolution(nd.Nested("ties", "edges"), clubs=nd.SAOM()), "has no effect"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(make, words):
    with pytest.raises(nd.ModelError, match=words):
        make().parameters(PANEL)


@pytest.mark.parametrize(
    ("constraint", "second", "values"),
    [
        (nd.Disjoint, 1 - TIES, (1, 1)),
        (nd.Nested, TIES, (1, 0)),
        (nd.AtLeastOne, 1 - TIES, (0, 0)),
    ],
)
def test_data_that_break_a_constraint_are_refused_by_place(constraint, second, values):
    model, actors = nd.Coevolution(constraint("a", "b"), a=nd.SAOM()), [f"p{k}" for k in range(N)]
    a, b = TIES.copy(), second.copy()
    a[1, 20, 7], b[1, 20, 7] = values
    with pytest.raises(nd.DataError, match="wave 2, the pair 'p20' -> 'p7' has"):
        model.parameters(nd.Panel({"a": a, "b": b}, actors=actors))
    b[1, 20, 7] = np.nan
    assert model.parameters(nd.Panel({"a": a, "b": b})) == ["a: rate_1", "a: rate_2"]


def test_ordered_ties_stay_nested_and_their_parameters_are_recovered():
    friends = evolving((60, 60), 0.1, 5)
    panel = nd.Panel({"best": friends * evolving((60, 60), 0.4, 6), "friends": friends})
    model = nd.Coevolution(
        nd.Nested("best", "friends"),
        best=nd.SAOM(ef.Density()),
        friends=nd.SAOM([ef.Density(), ef.Reciprocity()]),
    )
    theta = np.array([2, 2, 4, 4, -0.3, -1.5, 1.0])
    made = model.simulate_panel(panel, theta, seed=1)
    assert (np.array(made.networks["best"]) <= np.array(made.networks["friends"])).all()
    fit = model.fit(made, seed=1)
    assert fit.converged
    assert (abs(fit.estimates["estimate"] - theta) < 4 * fit.estimates["std_error"]).all()


def gappy(waves, is_undirected):
    """A missing row, and structural values."""
    waves = waves.copy()
    waves[1, 3], waves[:, 5, 6], waves[:, 7, 8] = np.nan, 10, 11
    if is_undirected:
        waves[1, :, 3], waves[:, 6, 5], waves[:, 8, 7] = np.nan, 10, 11
    return waves


@pytest.mark.parametrize("absent_actors", ["kept", "removed"])
@pytest.mark.parametrize("rule", ["unilateral", "confirmed", "pair_joint"])
def test_missing_and_structural_values_presence_and_groups(rule, absent_actors):
    panel = panel_of(
        edges=gappy(EDGES, True),
        clubs=gappy(CLUBS, False),
        presence={0: [(1, 1.5)], 1: [(2.2, 3)]},
        absent_actors=absent_actors,
    )
    model = nd.Coevolution(
        edges=nd.SAOM([ef.Density(), InCommon("clubs")], agreement=rule),
        clubs=nd.SAOM([ef.Density(), ef.Alter("size")]),
    )
    fit = model.fit([panel, panel_of(absent_actors=absent_actors)], seed=1)
    assert fit.converged
    result = model.simulate([panel, PANEL], fit, draws=50, seed=1, states=True, changes=True)
    edges, clubs = result.states_1["edges"], result.states_1["clubs"]
    assert clubs.dims[-2:] == ("actor", "node") and list(clubs["node"].values) == NODES
    assert (edges.values == np.swapaxes(edges.values, -1, -2)).all()
    for states in (edges.values, clubs.values):
        assert not states[..., 5, 6].any() and states[..., 7, 8].all()
    log = result.changes.to_dataframe().query("group == 1 and chosen and period == 1")
    assert not ((log["ego"] == 1) | ((log["ego"] == 0) & (log["time"] > 0.5))).any()
    if absent_actors == "removed":
        assert not edges.values[0, :, 0, 0].any() and not clubs.values[0, :, 0, 0].any()


@pytest.mark.parametrize("rule", RULES)
def test_conditional_and_unconditional_fits_agree(rule):
    panel = nd.Panel({"x": nd.Undirected(EDGES)}, covariates={"age": AGE}, times=[0, 2, 2.5])
    model = nd.SAOM([ef.Density(), ef.Same("age")], agreement=rule)
    one, other = (
        model.fit(panel, nd.MethodOfMoments(conditional=c), seed=1) for c in (True, False)
    )
    assert one.converged and other.converged
    gaps = (one.estimates["estimate"] - other.estimates["estimate"]) / other.estimates["std_error"]
    assert abs(gaps).max() < 0.5


def test_a_fit_of_every_kind_is_saved_whole(tmp_path):
    model = nd.Coevolution(
        nd.Disjoint("edges", "ties"),
        edges=nd.SAOM(ef.Density(), agreement="confirmed"),
        clubs=nd.SAOM([ef.Density(), ef.Alter("size")]),
    )
    panel = PANEL.replace(networks={**PANEL.networks, "ties": TIES * (1 - EDGES.max(axis=0))})
    fit = model.fit(panel, seed=1)
    fit.to_netcdf(tmp_path / "fit.nc")
    loaded = nd.load(tmp_path / "fit.nc")
    assert loaded.model == model and "Disjoint('edges', 'ties')" in repr(model)
    assert loaded.model.fit(loaded.data, seed=1) == fit
    assert 0 < nd.score_test(fit, ef.Same("age"), variable="edges", seed=1).p_value < 1


def test_a_network_observed_once_is_the_setting_of_the_variable_that_changes():
    adopted = np.maximum.accumulate(evolving((N,), 0.25, 7)).T
    rate = nd.siena.effect("avExposure", type="rate")
    model, panel = (
        nd.SAOM(rate=rate, only="increase"),
        nd.Panel({"x": TIES[0]}, behaviors={"z": adopted}),
    )
    exposure = TIES[0] @ adopted[:, :2] / np.maximum(TIES[0].sum(axis=1), 1)[:, None]
    expected = [*np.diff(adopted).sum(axis=0), (exposure * np.diff(adopted)).sum()]
    np.testing.assert_allclose(model.statistics(panel), expected)

    panel = nd.Panel({"office": TIES[0], "edges": nd.Undirected(EDGES)})
    target = nd.SAOM(ef.Dyadic("office")).statistics(panel).iloc[-1]
    assert target == (EDGES[1:] * TIES[0]).sum()


def test_an_effect_that_refuses_a_directed_network_is_checked_on_an_undirected_one():
    class OneCell(nd.NetworkEffect):
        def statistic(self, state, ego):
            assert state.is_undirected
            return state.x[ego] @ state.x @ state.x[ego]

        def changes(self, state, ego):
            return state.x[ego] @ state.x

    nd.check_effect(ef.TransitiveTriads(), draws=20)
    with pytest.raises(nd.ModelError, match="disagree"):
        nd.check_effect(OneCell(), draws=20)
