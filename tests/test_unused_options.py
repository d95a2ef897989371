"""Options that change nothing get a warning, and sizes that are too large an error."""

import io
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import netdyn as nd
from netdyn import effects as ef
from netdyn import terms

DYADS = nd.ERGM(terms.Edges(), terms.Mutual())
SAOM = nd.SAOM([ef.Density()])
NETWORK, PANEL = nd.datasets.sampson(), nd.datasets.classroom()


@pytest.fixture(scope="module")
def fits():
    return nd.ERGM(terms.Edges()).fit(NETWORK), DYADS.fit(NETWORK)


def unused(option):
    return pytest.warns(nd.NetdynWarning, match=f"{option}= has no effect")


def test_precision_in_an_exact_ratio_test(fits):
    with unused("precision"):
        test = nd.likelihood_ratio_test(*fits, precision=3)
    assert test == nd.likelihood_ratio_test(*fits)


def test_threads_are_checked_where_none_is_started(fits):
    with pytest.raises(nd.ModelError, match="threads"):
        nd.likelihood_ratio_test(*fits, threads=-3)


def test_options_of_checks(fits):
    with unused("levels"):
        nd.goodness_of_fit(fits[0], "triad_census", levels=[1, 2], draws=20, seed=1)
    with unused("variable"):
        nd.score_test(fits[0], terms.Mutual(), variable="advice", draws=100, seed=1)


def test_checkpoint_of_an_exact_ergm(tmp_path):
    with unused("checkpoint"):
        DYADS.fit(NETWORK, checkpoint=tmp_path / "run")


def test_many_fits_report_an_unused_option_once():
    method = nd.MaximumLikelihood(max_draws=10)
    with unused("max_draws") as caught:
        nd.simulation_study(DYADS, NETWORK, [-1, 1], method, replications=3, seed=1)
    assert len(caught) == 1
    with ThreadPoolExecutor(2) as executor, unused("max_draws") as caught:
        result = nd.fit_groups(DYADS, [NETWORK, NETWORK], method, executor=executor)
    assert len(caught) == 1 and len(result) == 2


@pytest.mark.parametrize(
    ("reader", "text"),
    [
        (nd.read_edge_list, "from,to\n1,2\n2,3"),
        (nd.read_nominations, "id,friend1\n1,2\n2,1"),
        (nd.read_attributes, "id,age\n1,12\n2,13"),
    ],
)
def test_readers_do_not_seem_to_select(reader, text):
    with unused("waves"):
        reader(io.StringIO(text), waves=[2])
    with unused("sheet"):
        reader(io.StringIO(text), sheet="wave 2")


def test_a_wave_listed_twice_does_not_become_an_empty_one():
    with pytest.raises(nd.DataError, match="twice"):
        nd.read_edge_list(io.StringIO("from,to,wave\n1,2,1\n2,3,2"), waves=[1, 1, 2])


def test_sizes_of_checks(fits):
    with pytest.raises(nd.ModelError, match="levels is too large"):
        nd.goodness_of_fit(fits[0], levels=range(10**14))
    with pytest.raises(nd.ModelError, match="too many"):
        nd.score_test(fits[0], terms.Mutual(), draws=10**14)


def test_sizes_of_tables():
    model = nd.Coevolution(effort=nd.SAOM([ef.LinearShape(), ef.QuadraticShape()]))
    fit = model.fit(PANEL, seed=1, threads=1)
    with pytest.raises(nd.ModelError, match="friends is too large"):
        nd.influence_table(fit, "effort", friends=10**6)
    with pytest.raises(nd.ModelError, match="values is too large"):
        nd.influence_table(fit, "effort", ego=np.arange(10**5))


def test_runs_that_would_fill_the_memory(monkeypatch):
    monkeypatch.setattr("netdyn._limits.free_memory", lambda: 2**30)
    with pytest.raises(nd.ModelError, match="changes=True"):
        SAOM.simulate(PANEL, [5, 5, -1], draws=10**6, changes=True)
    with pytest.raises(nd.ModelError, match="paths=True"):
        nd.sample_paths(SAOM, PANEL, [5, 5, -1], draws=10**5, paths=True)
    with pytest.raises(nd.ModelError, match="less precision"):
        SAOM.fit(PANEL, nd.MaximumLikelihood(precision=1000))
    with pytest.raises(nd.ModelError, match="less precision"):
        nd.ERGM(terms.Edges(), terms.GWESP(0.5)).fit(NETWORK, nd.MaximumLikelihood(precision=1000))


def test_an_iterator_of_waves_serves_every_group():
    text = "from,to,wave,class\n1,2,1,a\n2,1,2,a\n1,2,1,b\n2,1,2,b"
    groups = nd.read_edge_list(io.StringIO(text), group="class", waves=iter([2, 1]))
    assert [waves[0].to_numpy()[1, 0] for waves in groups.values()] == [1, 1]
