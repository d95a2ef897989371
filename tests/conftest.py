import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import netdyn as nd
from netdyn import effects as ef
from tests.reference import DATA

matplotlib.use("Agg")
settings.register_profile("quick", derandomize=True, deadline=None, max_examples=8, database=None)
settings.load_profile("quick")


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


@pytest.fixture
def every_alter(monkeypatch):
    """Built-ins then use the random numbers just as users' effects do."""
    monkeypatch.setattr("netdyn.saom.model.classes.is_worthwhile", lambda *_: False)
