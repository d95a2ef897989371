"""Far alters that are drawn by rejection within the ego's block, against scoring every alter."""

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn._kernels.saom.engine import Simulator
from tests import path_cases as cases
from tests import test_blocks
from tests.exact import Z_LIMIT
from tests.test_rejection import BASE, MODELS, N, require_exact, school

pytestmark = pytest.mark.usefixtures("by_rejection")


def in_blocks(panel):
    """Three blocks of unequal sizes, and actor 3 alone."""
    block = np.array([0, 1, 2, 0, 1, 0, 0])[np.arange(N) % 7]
    block[3] = 3
    return panel.replace(
        networks={"x": np.where(block[:, None] == block, np.array(panel.networks["x"]), 10)},
        dyadic={"w": np.random.default_rng(0).random((N, N)) < 0.03},
    )


ACROSS = {"a covariate across blocks": {ef.Dyadic("w"): 2.0, ef.Alter("marks"): 0.5}}


@pytest.mark.parametrize("name", MODELS | ACROSS)
def test_choices_and_scores_are_exact(name):
    values = BASE | (MODELS | ACROSS)[name]
    (period,) = nd.SAOM(list(values))._process(in_blocks(school(hub=name == "a hub"))).periods
    assert period.variables[0].classes.envelope.subtrees is not None
    require_exact(period, [1, *values.values()], range(3), 30_000)
    alters, _ = Simulator(period).choices([1, *values.values()], 0, 3, 100, key=1)
    assert (alters == -1).all()


@pytest.mark.parametrize(
    "kind, effect", [("undirected", cases.Triangles()), ("two-mode", cases.Popularity())]
)
def test_so_they_are_in_every_kind_of_network(kind, effect):
    model = nd.Coevolution(x=nd.SAOM([ef.Density(), effect]))
    (period,) = model._process(test_blocks.school(160, kind)).periods
    require_exact(period, [1, -0.3, 0.2], range(3), 20_000)


def test_simulations_have_the_same_mean_statistics(monkeypatch):
    values, panel = BASE | MODELS["a hub"], in_blocks(school())

    def statistics():
        draws = nd.SAOM(list(values)).simulate(panel, [3, *values.values()], draws=400, seed=1)
        return draws.simulated["statistic"].values.reshape(400, -1)

    ours = statistics()
    monkeypatch.setattr("netdyn.saom.model.classes.rejection_is_quickest", lambda *_: False)
    theirs = statistics()
    assert not np.array_equal(ours, theirs)
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / 400)
    assert (abs(ours.mean(axis=0) - theirs.mean(axis=0)) < Z_LIMIT * error).all()


@pytest.mark.parametrize("cost", [1, 150])
def test_they_stay_exact_when_scoring_the_block_takes_over(cost, monkeypatch):
    monkeypatch.setattr("netdyn.saom.model.classes.cost_of_all", lambda _: cost)
    values = BASE | {ef.Similarity("marks"): 9.0}
    (period,) = nd.SAOM(list(values))._process(in_blocks(school())).periods
    require_exact(period, [1, *values.values()], range(3), 40_000)
