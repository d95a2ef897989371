"""Effects of one network on another, and of every kind of network on a behaviour.

The reference has RSiena 1.6.2's exact values on two random panels with the atlas's variables: one
case for each name and parameter. The second panel has missing ties, covariates and behaviour.
"""

import gzip
import json

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import PathSampler
from netdyn.saom.paths.ends import first_path
from netdyn.siena import cross_names
from tests.reference import HERE
from tests.test_atlas import ATLAS, PANEL, compare, described, make_panel
from tests.test_classes import both_ways, world
from tests.test_effects import close
from tests.test_formulas import by_name

REFERENCE = json.loads(gzip.decompress((HERE / "several_networks.json.gz").read_bytes()))
PANELS = {name: make_panel(values["panel"]) for name, values in REFERENCE.items()}
CASES = [
    pytest.param(name, case, id=f"{name}: {described(case)}")
    for name, values in REFERENCE.items()
    for case in values["effects"]
]
ACROSS = list(dict.fromkeys(by_name(name) for part in cross_names.TABLE.values() for name in part))
NETWORKS = {name: np.array(waves, float) for name, waves in ATLAS["panel"]["networks"].items()}


def target(variable, effect, panel=PANEL):
    return nd.Coevolution(**{variable: nd.SAOM(effect)}).statistics(panel).iloc[-1]


def changes(variable, effect):
    return nd.Coevolution(**{variable: nd.SAOM(effect)}).change_statistics(PANEL, variable)[0]


@pytest.mark.sample(50)
@pytest.mark.parametrize(("name", "case"), CASES)
def test_the_target_and_the_changes_are_rsienas(name, case):
    compare(case, PANELS[name])


@pytest.mark.parametrize("network", ["friend", "ally"])
def test_moderated_similarity_is_the_covariate_times_the_average_similarity(network):
    """RSiena's own values of this effect are faulty, but those of avSim are in the atlas."""
    age = np.array(ATLAS["panel"]["age"], float)
    effect = nd.siena.effect("avSimEgoX", "age", of2=network)
    expected = (age - age.mean())[:, None] * changes("drink", ef.AverageSimilarity(network)).values
    close(changes("drink", effect), expected)
    product = ef.EffectFrom("age") * ef.AverageSimilarity(network)
    close(target("drink", effect), target("drink", product))


def test_a_step_in_either_direction_counts_one_sided_ties():
    x, w = NETWORKS["friend"], NETWORKS["advice"]
    either = np.maximum(w, w.transpose(0, 2, 1))[:-1]
    effect = ef.MixedClosure("advice", first="either", second="either")
    close(target("friend", effect), (x[1:] * (either @ either)).sum())


def test_agreement_on_two_modes_changes_by_its_statistic():
    x, w = NETWORKS["clubs"][0], NETWORKS["friend"][0]
    expected = np.zeros(x.shape)
    for i, j in np.ndindex(x.shape):
        after = x.copy()
        after[i, j] = 1 - x[i, j]
        expected[i, j] = w[i] @ (after @ after[i] > 0) - w[i] @ (x @ x[i] > 0)
    for effect in (ef.CrossAgreement("friend"), nd.siena.effect("toAny", "friend")):
        close(changes("clubs", effect), expected)


def test_the_mean_degree_counts_imputed_ties():
    x = np.array([np.eye(3, k=1)] * 3)
    x[1, 0, 1] = np.nan  # carried on from the first wave
    panel = nd.Panel({"x": x})
    close(target("x", nd.siena.effect("inPop.c"), panel), 2 * (1 - 2 / 3))


@pytest.mark.parametrize(
    ("variable", "make", "message"),
    [
        ("friend", lambda: ef.CrossTie(), "takes the name of a network"),
        ("friend", lambda: ef.CrossTie("age"), "needs a network"),
        ("friend", lambda: ef.CrossTie("clubs"), "two-mode"),
        ("clubs", lambda: ef.CrossTie("events", direction="in"), "two-mode"),
        ("friend", lambda: ef.CategoryMixedClosure("advice"), "a covariate and a network"),
        ("friend", lambda: ef.CrossCovariateDegree("age", "advice", sqrt=True), "negative"),
        ("friend", lambda: nd.siena.effect("sharedToU", "advice", 4, of2="near"), "negative"),
        ("friend", lambda: ef.MixedClosure("advice", closing_only=True), "only for 'xw'"),
        ("friend", lambda: nd.siena.effect("crprod"), "needs the name of a network"),
        ("drink", lambda: ef.MultiplexPosition("friend", "clubs"), "two-mode"),
    ],
)
def test_what_has_no_meaning_is_refused(variable, make, message):
    with pytest.raises(nd.ModelError, match=message):
        target(variable, make())


@pytest.mark.sample(30)
@pytest.mark.usefixtures("with_classes")
@pytest.mark.parametrize("effect", ACROSS, ids=repr)
def test_the_classes_of_far_alters_follow_the_changes_of_the_other_network(effect):
    n = 140
    panel = world(n, center={"v": False, "w": False})
    other = (np.random.default_rng(1).random((2, n, n)) < 2 / n) * (1 - np.eye(n))
    panel = panel.replace(networks={"x": panel.networks["x"], "y": other})
    model = nd.Coevolution(x=nd.SAOM(effect), y=nd.SAOM(ef.Density()))
    process, *periods = both_ways(model, panel)
    (values,) = process.coefficients(np.full(len(process.layout.labels), 0.2))
    first, scores = first_path(process, 0, np.random.default_rng(1)), []
    for period in periods:
        sampler = PathSampler(period)
        sampler.prepare(first, 1, 0)
        scores.append(sampler.evaluate(values)[1])
    np.testing.assert_allclose(*scores, rtol=1e-8)


def test_a_new_tie_counts_the_triplets_that_it_closes_and_those_that_it_starts():
    x, w = NETWORKS["friend"], NETWORKS["advice"][:-1]
    effect = nd.siena.effect("cl.XWX", "advice", type="creation")
    found = nd.Coevolution(friend=nd.SAOM(gratification=effect)).statistics(PANEL).iloc[-1]
    close(found, (x[1:] * (1 - x[:-1]) * (x[1:] @ (w + w.transpose(0, 2, 1)))).sum())
