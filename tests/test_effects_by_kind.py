"""The built-in effects on undirected and two-mode networks: the kernel against NumPy."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn.effects.state import with_network
from netdyn.effects.suitability import Form, suits
from netdyn.saom.model.formula_states import ArrayStates
from tests.builtins import UNDIRECTED_ONLY
from tests.test_effects import close
from tests.test_formulas import ALL, needs_positive_values

ACTORS = 7
# The number of nodes in the second mode, and whether v, w and the network y are of those nodes.
WORLDS = {
    "undirected": (None, False),
    "more nodes, covariates of actors": (9, False),
    "more nodes, covariates of nodes": (9, True),
    "fewer nodes, covariates of actors": (4, False),
    "fewer nodes, covariates of nodes": (4, True),
    "as many nodes, covariates of actors": (ACTORS, False),
    "as many nodes, covariates of nodes": (ACTORS, True),
}
OF_NETWORKS = [e for e in (*ALL, *UNDIRECTED_ONLY) if isinstance(e, nd.NetworkEffect)]


@cache
def world(name, centred=True):
    """The two waves, the panel, and the form of each of its variables."""
    (nodes, of_nodes), random = WORLDS[name], np.random.default_rng(5)
    x = (random.random((2, ACTORS, nodes or ACTORS)) < 0.45) * 1.0
    x[0, 0] = 0  # an isolate
    size = nodes if of_nodes else ACTORS
    named = {
        "covariates": {"v": random.permutation(np.arange(size) % 3) * 1.5},
        "dyadic": {"w": random.integers(0, 3, (ACTORS, size))},
    }
    y = (random.random((2, ACTORS, size)) < 0.4) * (1.0 if of_nodes else 1 - np.eye(ACTORS))
    if nodes is None:
        x = np.triu(x, 1) + np.triu(x, 1).transpose(0, 2, 1)
        network = nd.Undirected(x)
    else:
        network = nd.TwoMode(x, nodes=range(nodes), **(named if of_nodes else {}))
    networks = {"x": network, "y": nd.TwoMode(y, nodes=range(nodes)) if of_nodes else y}
    panel = nd.Panel(networks, center=dict.fromkeys("vw", centred), **({} if of_nodes else named))
    forms = {
        "x": Form((0, 0), True) if nodes is None else Form((0, 1)),
        "v": Form((int(of_nodes),)),
        **dict.fromkeys("wy", Form((0, int(of_nodes)))),
    }
    return x, panel, forms


def explaining(effects):
    return nd.Coevolution(x=nd.SAOM(effects))


def is_suitable(effect, name):
    forms = world(name)[2]
    return suits(effect, forms["x"], [forms[variable] for variable in effect._names()])


def is_worth_trying(effect, name):
    """Refusals are tried where no shape can help, and the rest where shapes can go wrong."""
    nodes, of_nodes = WORLDS[name]
    if of_nodes and not {"v", "w", "y"} & set(effect._names()):
        return False
    return nodes is None or is_suitable(effect, name) == (nodes != ACTORS)


CASES = [(e, name) for name in WORLDS for e in OF_NETWORKS if is_worth_trying(e, name)]


@pytest.mark.sample(50)
@pytest.mark.parametrize(("effect", "name"), [c for c in CASES if is_suitable(*c)], ids=str)
def test_the_kernel_matches_the_definition(effect, name):
    x, panel, _ = world(name, not needs_positive_values(effect))
    process = explaining(effect)._process(panel)
    start = ArrayStates(process.binder._data[0], process.binder.inputs("x", effect)).start
    changes = np.array([effect.changes(start, i) for i in range(ACTORS)]) * start.others
    close(explaining(effect).change_statistics(panel, "x")[0], changes * (1 - 2 * x[0]))
    named = zip(effect._names(), start.covariates, strict=True)
    later = tuple(x[1] if variable == "x" else values for variable, values in named)
    end = with_network(start, x[1])._replace(v=next(iter(later), None), covariates=later)
    vars(end)["start"] = start
    close(process.observed[-1], effect.target_scale * effect._target_formula(end).sum())
    created = (
        nd.Coevolution(x=nd.SAOM(gratification=ef.Creation(effect))).statistics(panel).iloc[-1]
    )
    if not effect._has_contributions():  # whose target may have changes of its own
        close(created, (changes * x[1] * (1 - x[0])).sum())


@pytest.mark.parametrize(("effect", "name"), [c for c in CASES if not is_suitable(*c)], ids=str)
def test_an_effect_that_does_not_suit_is_refused(effect, name):
    with pytest.raises(nd.ModelError, match="'x'"):
        explaining(effect).statistics(world(name, not needs_positive_values(effect))[1])


def test_undirected_targets_count_each_subgraph_once():
    x = np.zeros((ACTORS, ACTORS))
    x[tuple(zip((0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (3, 4), (4, 5), strict=True))] = 1
    x += x.T
    panel = nd.Panel({"x": nd.Undirected([0 * x, x])})
    pairs, triples = (list(combinations(range(ACTORS), size)) for size in (2, 3))
    ties = sum(x[i, j] for i, j in pairs)
    triangles = sum(x[i, j] * x[i, h] * x[j, h] for i, j, h in triples)
    indirect = sum(not x[i, j] and x[i] @ x[j] > 0 for i, j in pairs)
    effects = [ef.Density(), ef.TransitiveTriads(), ef.IndirectRelations(), ef.DistanceTwo()]
    effects += [ef.NetworkCount("ties"), ef.NetworkCount("transitive")]
    assert triangles == 2
    close(
        explaining(effects).statistics(panel).iloc[1:],
        [ties, triangles, indirect, indirect, ACTORS * ties, ACTORS * triangles],
    )


def test_the_group_mean_is_that_of_all_actors_whatever_the_second_mode():
    x, panel, _ = world("fewer nodes, covariates of actors", False)
    target = explaining(ef.GroupMeanActivity("v")).statistics(panel).iloc[-1]
    close(target, x[1].sum() * np.mean(np.arange(ACTORS) % 3 * 1.5))


@pytest.mark.parametrize(
    "effect",
    [ef.Reciprocity(), ef.ThreeCycles(), ef.SameReciprocity("v"), ef.DenseTriads()],
    ids=repr,
)
def test_an_undirected_network_has_no_reciprocation_and_no_directed_cycles(effect):
    with pytest.raises(nd.ModelError, match="only a directed network has"):
        explaining(effect).statistics(world("undirected")[1])


def test_triads_point_a_directed_network_to_triplets():
    panel = nd.Panel({"x": np.triu(world("undirected")[0])})
    with pytest.raises(nd.ModelError, match="use TransitiveTriplets"):
        nd.SAOM(ef.TransitiveTriads()).statistics(panel)


def test_a_linear_rate_takes_the_share_of_the_second_mode():
    x = world("more nodes, covariates of actors")[0]
    # With a rate so low that nothing happens, the score is minus the total rate's derivative.
    result = nd.SAOM(rate=ef.OutdegreeRate()).simulate(
        nd.Panel({"x": nd.TwoMode(x)}), [1e-12, 0.3], draws=1, seed=1
    )
    share = x[0].mean(axis=1)
    slopes = share * np.exp(0.3) - (1 - share) * np.exp(-0.3)
    close(result.simulated["score"].values[0, 0, 1] * -1e12, slopes.sum())


def names_found(name):
    table = nd.find_effects(world(name)[1])
    return set(table.siena[table.variable == "x"])


def test_only_suitable_effects_are_found():
    undirected = names_found("undirected")
    assert {"transTriads", "degPlus", "sameX", "outRate"} <= undirected
    assert not {"recip", "cycle3", "recipRate"} & undirected
    two_mode = names_found("as many nodes, covariates of nodes")
    assert {"cycle4", "altX", "X", "sameInXCycle4"} <= two_mode
    assert not {"egoX", "transTrip", "transTriads", "sameX", "inRate", "RateX"} & two_mode
