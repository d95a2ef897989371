"""Data stay with their actors when the order or the byte order changes."""

import numpy as np
import pandas as pd
import pytest

import netdyn as nd

ACTORS = ["a", "b", "c"]
X = np.array([[0, 1, np.nan], [0, 0, 1], [10, 0, 0]])
KM = np.array([[0, 1, 2], [3, 0, 4], [5, 6, 0]])
AGE = np.array([11, 12, 13])
DRINK = np.array([[1, 2], [3, 4], [5, 6]])


def block(matrix, order):
    return matrix[np.ix_(order, order)]


@pytest.mark.parametrize("order", [[2, 0, 1], [2, 1]])
@pytest.mark.parametrize("labels", [ACTORS, None])
def test_replace_moves_a_networks_data_with_the_actors(order, labels):
    network = nd.Network(X, actors=labels, covariates={"age": AGE}, dyadic={"km": KM})
    frame = network.to_frame().iloc[order, order]
    for actors in (frame.index, None):
        moved = network.replace(adjacency=frame, actors=actors)
        assert moved.actors.equals(frame.index)
        np.testing.assert_array_equal(moved, block(X, order))
        np.testing.assert_array_equal(moved.covariates["age"], AGE[order])
        np.testing.assert_array_equal(moved.dyadic["km"].to_numpy(), block(KM, order))


@pytest.fixture
def panel():
    return nd.Panel(
        {"x": [X, X.T]},
        covariates={"age": AGE},
        dyadic={"km": KM},
        behaviors={"drink": DRINK},
        presence={"c": [(1.5, 2)]},
        actors=ACTORS,
    )


def check(moved, order):
    np.testing.assert_array_equal(moved.networks["x"], [block(X, order), block(X.T, order)])
    np.testing.assert_array_equal(moved.dyadic["km"], [block(KM, order)])
    np.testing.assert_array_equal(moved.covariates["age"], AGE[order])
    np.testing.assert_array_equal(moved.behaviors["drink"], DRINK[order])
    assert moved.presence[order.index(2)] == ((1.5, 2),)


def test_replace_moves_a_panels_data_with_the_actors(panel):
    waves = [panel.wave(k).to_frame().iloc[::-1, ::-1] for k in (1, 2)]
    check(panel.replace(networks={"x": waves}, actors=ACTORS[::-1]), [2, 1, 0])
    check(panel.replace(actors=["c", "a"]), [2, 0])
    more = {**panel.covariates, "new": [1, 2, 3]}
    check(moved := panel.replace(actors=ACTORS[::-1], covariates=more), [2, 1, 0])
    assert moved.covariates["new"].tolist() == [1, 2, 3]
    with pytest.warns(nd.DataWarning, match="same labels in another order"):
        check(panel.replace(actors=["b", "c", "a"]), [1, 2, 0])


def test_new_labels_rename_the_actors(panel):
    check(panel.replace(actors=["x", "y", "z"]), [0, 1, 2])
    np.testing.assert_array_equal(nd.Network(X).replace(actors=[2, 0, 1]), X)
    waves = [pd.DataFrame(X, ["c", "z", "a"], ["c", "z", "a"])] * 2
    with pytest.raises(nd.DataError, match="covariates.*cannot be matched"):
        panel.replace(networks={"x": waves}, actors=["c", "z", "a"])


def test_labelled_data_in_the_other_byte_order():
    order = [2, 0, 1]
    labels = pd.Index(np.array([7, 8, 9], ">i8")[order])

    def swapped(values, columns=None):
        return pd.DataFrame(values.astype(">f8"), labels, columns)

    waves = [swapped(block(x, order), labels) for x in (X, X.T)]
    panel = nd.Panel(
        {"x": waves},
        covariates={"age": pd.Series(AGE[order].astype(">i4"), labels)},
        dyadic={"km": swapped(block(KM, order), labels)},
        behaviors={"drink": swapped(DRINK[order])},
        presence={9: [(1.5, 2)]},
        actors=np.array([7, 8, 9], ">i2"),
    )
    check(panel, [0, 1, 2])
    for network in (nd.Network(waves[0]), nd.read_matrix(waves[0]), nd.read_matrix(waves[0][::-1])):
        np.testing.assert_array_equal(network.replace(adjacency=network, actors=[7, 8, 9]), X)
