"""Users' effects, at each of their three levels."""

import traceback

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.inference.parallel import Run
from netdyn.inference.streams import Streams

pytestmark = pytest.mark.usefixtures("every_alter")


def compiled(cls):
    return nd.compiled(type(f"Compiled{cls.__name__}", (cls,), {}))


class Triplets(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.x @ state.x[ego]


class RowTriplets(Triplets):
    def changes(self, state, ego):
        return state.x[ego] @ state.x + state.x @ state.x[ego]

    def tie_values(self, state, ego):
        return state.x[ego] @ state.x


@nd.compiled
class ListTriplets(nd.NetworkEffect):
    def statistic(self, state, ego):
        return self.tie_values(state, ego)[state.out_neighbors(ego)].sum()

    def tie_values(self, state, ego):
        row = np.zeros(state.n)
        for friend in state.out_neighbors(ego):
            for alter in state.out_neighbors(friend):
                row[alter] += 1
        return row

    def changes(self, state, ego):
        row = self.tie_values(state, ego)
        for friend in state.out_neighbors(ego):
            for alter in state.in_neighbors(friend):
                row[alter] += 1
        return row


def squared(value):
    return value * value


class Power(nd.NetworkEffect):
    scale = 1.0

    def statistic(self, state, ego):
        return self.scale * (state.x[ego] * squared(state.v)).sum()


class Mutual(nd.NetworkEffect):
    def statistic(self, state, ego):
        return (state.x[ego] * state.x[:, ego]).sum()


class Sender(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.v[ego] * state.outdegree[ego]


class Pairs(nd.NetworkEffect):
    def statistic(self, state, ego):
        return state.x[ego] @ state.v[ego]


class Busy(nd.RateEffect):
    def statistic(self, state, ego):
        return np.log1p(state.indegree[ego])


class RowBusy(Busy):
    def values(self, state):
        return np.log1p(state.indegree)


class Breakup(nd.GratificationEffect):
    def statistic(self, state, ego, alter):
        return state.x[ego, alter] * state.x[alter, ego]


class RowBreakup(Breakup):
    def changes(self, state, ego):
        return state.x[ego] * state.x[:, ego]


class Friends(nd.BehaviorEffect):
    def statistic(self, state, ego):
        return state.z[ego] * (state.x[ego] @ state.z) / max(state.outdegree[ego], 1)


class RowFriends(Friends):
    def changes(self, state, ego):
        mean = (state.x[ego] @ state.z) / max(state.outdegree[ego], 1)
        return -mean, mean


def of_ties(objective=None, **functions):
    objective = [ef.Density(), *filter(None, [objective])]
    return nd.Coevolution(friendship=nd.SAOM(objective, **functions), effort=nd.SAOM())


def of_effort(objective=None, **functions):
    return nd.Coevolution(friendship=nd.SAOM(ef.Density()), effort=nd.SAOM(objective, **functions))


def as_rate(effect):
    return of_ties(rate=effect)


def as_gratification(effect):
    return of_ties(gratification=effect)


LOG_INDEGREE = ef.ExponentialDegreeRate(degree="in", transform="log")
TRIPLETS, BREAKUP = ef.TransitiveTriplets(), ef.Dissolution(ef.Reciprocity())
TWINS = [
    *(
        (of_ties, cls(), TRIPLETS)
        for cls in (Triplets, RowTriplets, compiled(Triplets), ListTriplets)
    ),
    *((of_ties, cls("effort"), ef.AlterSquared("effort")) for cls in (Power, compiled(Power))),
    *((of_ties, cls("primary"), ef.Dyadic("primary")) for cls in (Pairs, compiled(Pairs))),
    (of_ties, Mutual() * ef.Same("gender"), ef.SameReciprocity("gender")),
    (of_ties, Sender("gender") * ListTriplets(), ef.Ego("gender") * TRIPLETS),
    (of_ties, ef.Sum(Mutual(), TRIPLETS), ef.Sum(ef.Reciprocity(), TRIPLETS)),
    *((as_gratification, g(Triplets()), g(TRIPLETS)) for g in (ef.Creation, ef.Dissolution)),
    *(
        (as_gratification, ef.Maintenance(c()), ef.Maintenance(TRIPLETS))
        for c in (RowTriplets, ListTriplets)
    ),
    *((as_rate, cls(), LOG_INDEGREE) for cls in (Busy, RowBusy, compiled(RowBusy))),
    *((as_gratification, cls(), BREAKUP) for cls in (Breakup, RowBreakup, compiled(Breakup))),
    *((of_effort, cls(), ef.AverageAlter()) for cls in (Friends, RowFriends, compiled(RowFriends))),
    (
        of_effort,
        ef.QuadraticShape() * Friends("friendship"),
        ef.QuadraticShape() * ef.AverageAlter(),
    ),
]


@pytest.mark.sample(2)
@pytest.mark.parametrize(("place", "own", "builtin"), TWINS, ids=[repr(twin[1]) for twin in TWINS])
def test_a_plugin_simulates_exactly_like_its_built_in_twin(classroom, place, own, builtin):
    theta = [3, 3, 2, 2, *([0.2, -1.5] if place is as_rate else [-1.5, 0.2])]
    ours, theirs = (place(e).simulate(classroom, theta, draws=6, seed=1) for e in (own, builtin))
    for group, name in (
        ("simulated", "statistic"),
        ("simulated", "score"),
        ("observed_data", "statistic"),
    ):
        np.testing.assert_allclose(ours[group][name], theirs[group][name], atol=1e-8)
    assert nd.check_effect(own, draws=10) is None


@pytest.mark.sample(1)
@pytest.mark.parametrize("cls", [Triplets, RowTriplets, ListTriplets])
def test_triplets_at_each_level_give_the_built_ins_estimates(waves, cls):
    panel = nd.Panel({"x": waves[1:, ::2, ::2]})
    ours, theirs = (
        nd.SAOM([ef.Density(), ef.Reciprocity(), effect]).fit(panel, seed=1).summary()
        for effect in (cls(), TRIPLETS)
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-6)


def test_a_compiled_effect_runs_on_threads_with_one_result(classroom):
    model = nd.SAOM([ef.Density(), ListTriplets()])
    assert model._process(classroom).workers(Run(Streams(1), 3, False)).threads == 3
    results = [
        model.simulate(classroom, [3, 3, -2, 0.3], draws=200, seed=1, threads=t) for t in (1, 3)
    ]
    assert results[0] == results[1]


def test_parameters_are_part_of_the_label_and_reach_compiled_code(classroom):
    cls = compiled(Power)
    model = nd.SAOM([cls("gender"), cls("gender", scale=2.5)])
    observed = model.simulate(classroom, [0] * 4, draws=1).observed_data["statistic"].to_series()
    assert observed["compiled_power(gender, scale=2.5)"] == 2.5 * observed["compiled_power(gender)"]


@pytest.mark.slow
def test_an_effect_defined_without_a_source_file_compiles():
    namespace = {"nd": nd, "np": np, "__name__": "__main__"}
    source = """
@nd.compiled
class Weighted(nd.NetworkEffect):
    def __init__(self, weights, mode):
        self._weights, self.mode = weights, mode
    def statistic(self, state, ego):
        return self._weights[state.out_neighbors(ego)].sum() if self.mode == "sum" else 0.0
"""
    exec(compile(source, "<cell>", "exec"), namespace)
    assert nd.check_effect(namespace["Weighted"](np.arange(10.0), "sum"), draws=5) is None


def test_overriding_a_built_ins_statistic_takes_effect(classroom):
    class Doubled(ef.TransitiveTriplets):
        def statistic(self, state, ego):
            return 2 * super().statistic(state, ego)

    ours, theirs = (
        nd.SAOM(effect).simulate(classroom, [1, 1, value], draws=2, seed=1).simulated["statistic"]
        for effect, value in ((Doubled(), 0.1), (TRIPLETS, 0.2))
    )
    np.testing.assert_allclose(ours, theirs.values * [1, 1, 2])


class HalfTriplets(Triplets):
    def changes(self, state, ego):
        return state.x[ego] @ state.x


def test_a_wrong_changes_is_shown_on_the_smallest_graph_and_stops_a_fit(classroom):
    with pytest.raises(
        nd.ModelError, match=r"(?s)HalfTriplets.*3 actors.*ties: \d -> \d, \d -> \d\n"
    ):
        nd.check_effect(HalfTriplets())
    with pytest.raises(nd.ModelError, match=r"(?s)HalfTriplets.*disagree.*3 actors"):
        nd.SAOM(HalfTriplets()).fit(classroom)
    assert nd.check_effect(type("Elementary", (HalfTriplets,), {"elementary": True})()) is None


@pytest.mark.parametrize(
    ("parent", "members", "message"),
    [
        (Triplets, {"tie_values": RowTriplets.changes}, "tie_values sum to"),
        (Triplets, {"interaction": "dyadic"}, "declares interaction='dyadic'"),
        (Busy, {"values": lambda self, state: state.indegree}, r"values\[\d\] is"),
        (Breakup, {"changes": lambda self, state, ego: state.x[ego]}, "statistic for alter"),
        (Friends, {"changes": lambda self, state, ego: (0, 0)}, "a step"),
        (nd.NetworkEffect, {}, "must define statistic"),
        (Triplets, {"elementary": True}, "must define changes"),
    ],
)
def test_check_effect_finds_other_faults(parent, members, message):
    with pytest.raises(nd.ModelError, match=message):
        nd.check_effect(type("Faulty", (parent,), members)())


def test_a_product_of_plugins_without_meaning_is_refused(classroom):
    with pytest.raises(nd.ModelError, match="no meaning: in Triplets"):
        nd.SAOM(Triplets() * Mutual()).parameters(classroom)


def raises(self, state, ego):
    if state.outdegree[ego] > 6:
        raise KeyError("too many")
    return np.zeros(state.n)


def returns_nan(self, state, ego):
    return np.full(state.n, np.nan if state.outdegree[ego] > 6 else 0.0)


def returns_too_few(self, state, ego):
    return np.zeros(state.n - (state.outdegree[ego] > 6))


def returns_nothing(self, state, ego):
    np.zeros(state.n)


def writes(self, state, ego):
    state.x[ego, 0] = 1
    return np.zeros(state.n)


def reads_too_far(self, state, ego):
    return np.zeros(state.n) * state.x[ego, state.outdegree[ego] + 25]


def faulty_model(changes, level):
    members = {"statistic": lambda self, state, ego: 0.0, "changes": changes}
    return nd.SAOM(level(type("Faulty", (nd.NetworkEffect,), members))())


@pytest.mark.parametrize("level", [lambda cls: cls, nd.compiled], ids=["numpy", "compiled"])
class TestFailures:
    @pytest.mark.parametrize(
        ("changes", "error"), [(raises, KeyError), (reads_too_far, IndexError)]
    )
    def test_an_exception_arrives_with_its_traceback(self, classroom, level, changes, error):
        with pytest.raises(error) as caught:
            faulty_model(changes, level).simulate(classroom, [9, 9, 0], draws=50, seed=1)
        text = "".join(traceback.format_exception(caught.value))
        assert f"in {changes.__name__}" in text and "Faulty()" in text

    @pytest.mark.parametrize(
        ("changes", "message"),
        [
            (returns_nan, "returned NaN"),
            (returns_too_few, r"returned shape \(31,\)"),
            (returns_nothing, "returned None"),
            (writes, "writes to the state"),
        ],
    )
    def test_a_bad_result_names_the_effect(self, classroom, level, changes, message):
        with pytest.raises(nd.ModelError, match=rf"Faulty\(\): changes.*{message}"):
            faulty_model(changes, level).simulate(classroom, [9, 9, 0], draws=50, seed=1)


def test_code_that_numba_cannot_compile_is_explained(classroom):
    def changes(self, state, ego):
        return np.zeros(state.n) * len(traceback.format_stack())

    with pytest.raises(nd.ModelError, match=r"Faulty\(\): changes cannot be compiled"):
        faulty_model(changes, nd.compiled).simulate(classroom, [1, 1, 0], draws=1)
