"""Sizes that are refused, the limits of the machine, and options that have no effect."""

import subprocess
import sys
import threading

import numpy as np
import pytest

import netdyn as nd
from netdyn import _machine, terms
from netdyn import effects as ef

CLASS = nd.datasets.classroom()
SAOM, ERGM = nd.SAOM([ef.Density()]), nd.ERGM(terms.Edges(), terms.Mutual())
SMALL = nd.Panel({"x": np.array(CLASS.networks["friendship"])[1:, :12, :12]})
ML = nd.MaximumLikelihood


def graphs(**options):
    return ERGM.simulate(CLASS.wave(1), [-2, 1], **options)


TOO_LARGE = [
    ("chains", lambda: nd.Bayes(chains=10**6)),
    ("warmup", lambda: nd.Bayes(warmup=10**12)),
    ("effective_draws", lambda: nd.Bayes(effective_draws=10**12)),
    ("memory", lambda: SAOM.fit(SMALL, nd.Bayes(chains=900, draws=10**6))),
    ("precision", lambda: ML(precision=1e200)),
    ("precision", lambda: SAOM.fit(CLASS, nd.MethodOfMoments(precision=1000))),
    ("threads", lambda: SAOM.fit(CLASS, threads=10**6)),
    ("max_degree", lambda: nd.SAOM(max_degree=10**30)),
    ("chains", lambda: nd.sample_paths(SAOM, SMALL, [1, 0], chains=10**6, draws=1)),
    ("sweeps", lambda: nd.sample_paths(SAOM, SMALL, [1, 0], sweeps=1e30)),
    ("chains", lambda: graphs(chains=10**6, draws=1)),
    ("burn_in", lambda: graphs(burn_in=10**30)),
    ("interval", lambda: graphs(interval=10**30)),
    ("replications", lambda: nd.simulation_study(SAOM, SMALL, [1, 0], replications=10**9)),
    ("draws", lambda: nd.check_effect(ef.Density(), draws=10**9)),
    ("actors", lambda: nd.SufficientStatistics([1], 10**9)),
    ("digits", lambda: nd.compare(ERGM.fit(CLASS.wave(1)), digits=10**9)),
    (
        "bootstrap",
        lambda: nd.likelihood_ratio_test(
            *(nd.P1(r).fit(nd.datasets.sampson()) for r in (False, True)), bootstrap=10**9
        ),
    ),
]


@pytest.mark.parametrize(("cause", "call"), TOO_LARGE, ids=[cause for cause, _ in TOO_LARGE])
def test_a_size_past_its_limit_is_named(cause, call):
    with pytest.raises(nd.NetdynError, match=cause):
        call()


GROUPS = {
    "version 2, limited above the process's own group": (
        "0::/job/step",
        {
            "job/step/memory.max": "max",
            "job/step/cpu.max": "max 100000",
            "job/memory.max": 2**29,
            "job/memory.current": 2**29,
            "job/memory.stat": f"anon 5\ninactive_file {2**28}",
            "job/cpu.max": "50000 100000",
        },
    ),
    "version 1, in a container that sees its group as the root": (
        "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc",
        {
            "memory/memory.limit_in_bytes": 2**29,
            "memory/memory.usage_in_bytes": 2**28,
            "cpu,cpuacct/cpu.cfs_quota_us": 100000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.mark.parametrize("name", GROUPS)
def test_control_groups_limit_memory_and_threads(name, tmp_path, monkeypatch):
    membership, files = GROUPS[name]
    for path, text in (files | {"membership": membership}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")
    monkeypatch.setattr(_machine, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "membership")
    assert (_machine.free_memory(), _machine.usable_cores()) == (2**28, 1)
    with pytest.raises(nd.ModelError, match="0.25 GiB are free"):
        graphs(draws=200_000, states=True)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
@pytest.mark.parametrize(("limit", "use"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimits_limit_memory_and_threads(limit, use):
    code = (
        "import psutil, resource\nfrom netdyn._machine import *\n"
        f"size = psutil.Process().memory_info().{use} + 2**28\n"
        f"resource.setrlimit(resource.{limit}, (size, size))\n"
        "print(round(free_memory() / 2**25), usable_cores())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["8", "1"]


def test_a_fit_goes_on_where_no_thread_can_be_started(fit, model, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert model.fit(CLASS, seed=1, threads=3) == fit


UNUSED = [
    ("gain", lambda: SAOM.fit(SMALL, ML(gain=9, max_draws=200), seed=1)),
    ("gain", lambda: ERGM.fit(CLASS.wave(1), ML(gain=9))),
    ("start= and precision", lambda: ERGM.fit(CLASS.wave(1), ML(start=[0, 0], precision=2))),
    ("max_draws", lambda: nd.P1().fit(nd.datasets.sampson(), ML(max_draws=9))),
    ("checkpoint", lambda: nd.P1().fit(nd.datasets.sampson(), checkpoint="unused")),
    ("checkpoint", lambda: ERGM.fit(CLASS.wave(1), "pseudolikelihood", checkpoint="unused")),
    ("checkpoint", lambda: nd.IndependentArcs().fit(CLASS, checkpoint="unused")),
    ("epsilon", lambda: SAOM.jacobian(SMALL, [1, 0], draws=9, epsilon=0.1)),
]


@pytest.mark.filterwarnings("ignore::netdyn.ConvergenceWarning")
@pytest.mark.parametrize(("option", "call"), UNUSED, ids=[option for option, _ in UNUSED])
def test_an_option_without_effect_gets_a_warning(option, call):
    with pytest.warns(nd.NetdynWarning, match=f"{option}= ha(s|ve) no effect"):
        call()


def test_an_option_at_its_default_gets_none():
    assert ERGM.fit(CLASS.wave(1), ML(gain=0.1, start=None, precision=1)).converged
