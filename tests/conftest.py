import gc
import os
from itertools import groupby

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import netdyn as nd
from netdyn import effects as ef
from tests.reference import DATA

# For the processes that run the tests, which idle threads of the linear algebra library would slow.
os.environ.setdefault("OMP_NUM_THREADS", "1")
matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=8, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    """Marks the cases of a test with `sample(n)` as slow, but for about n spread among them."""
    for _, group in groupby(items, key=lambda item: item.nodeid.partition("[")[0]):
        cases = list(group)
        if sample := cases[0].get_closest_marker("sample"):
            for case in set(cases) - set(spread(cases, *sample.args)):
                case.add_marker("slow")


def spread(cases, count):
    # A step of the golden ratio does not fall in with the period of crossed parameters.
    places = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return cases if count >= len(cases) else [cases[int(place * len(cases))] for place in places]


def pytest_collection_finish():
    gc.freeze()  # or each full collection of garbage would visit the thousands of cases


@pytest.fixture
def real_data(monkeypatch):
    if not DATA.is_dir():
        pytest.skip("the real data sets are not here: set NETDYN_DATA to their folder")
    monkeypatch.setenv("NETDYN_DATA", str(DATA))


@pytest.fixture(scope="session")
def classroom():
    return nd.datasets.classroom()


@pytest.fixture(scope="session")
def waves(classroom):
    return np.array(classroom.networks["friendship"])


@pytest.fixture(scope="session")
def model():
    return nd.SAOM(nd.ObjectiveFunction(ef.Density(), ef.Reciprocity(), ef.Same("gender")))


@pytest.fixture(scope="session")
def fit(model, classroom):
    return model.fit(classroom, seed=1)


@pytest.fixture
def with_classes(monkeypatch):
    """Far alters are scored in classes, however few the actors."""
    monkeypatch.setattr("netdyn.saom.model.classes.is_worthwhile", lambda *_: True)
    monkeypatch.setattr("netdyn.saom.model.classes.rejection_is_quickest", lambda *_: False)


@pytest.fixture
def every_alter(monkeypatch):
    """Built-ins then use the random numbers just as users' effects do."""
    monkeypatch.setattr("netdyn.saom.model.classes.is_worthwhile", lambda *_: False)
    monkeypatch.setattr("netdyn.saom.model.classes.rejection_is_quickest", lambda *_: False)


@pytest.fixture
def by_rejection(monkeypatch):
    """Far alters are drawn by rejection, however few the actors and however many are rejected."""
    monkeypatch.setattr("netdyn.saom.model.classes.rejection_is_quickest", lambda *_: True)
    monkeypatch.setattr("netdyn.saom.model.classes.cost_of_all", lambda _: 10**6)
