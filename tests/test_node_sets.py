"""Matrices of pairs whose receivers need not be the actors, against dense arrays."""

import numpy as np
import pytest

from netdyn.data.pairs import PairValues, PairWaves, with_ties

SHAPES = [(4, None), (4, 4), (3, 7), (7, 3)]


def matrices(actors, second_mode):
    """Return a matrix, its dense form, and the cells in which a tie is possible."""
    shape = actors, second_mode or actors
    dense = np.random.default_rng(1).choice([0, 1, 1, 10, 11, np.nan], shape)
    possible = np.ones(shape, bool) if second_mode else ~np.eye(actors, dtype=bool)
    keys = np.arange(dense.size)[::-1]
    matrix = PairValues.from_cells(actors, keys, dense.ravel()[keys], second_mode)
    return matrix, np.where(possible, dense, 0), possible


@pytest.mark.parametrize(("actors", "second_mode"), SHAPES)
def test_a_matrix_keeps_its_shape_and_only_one_mode_loses_its_diagonal(actors, second_mode):
    matrix, dense, possible = matrices(actors, second_mode)
    np.testing.assert_array_equal(matrix.to_sparse().toarray(), dense)
    np.testing.assert_array_equal(np.asarray(PairWaves([matrix])), [dense])
    np.testing.assert_array_equal(matrix.nodes.split(matrix.missing), np.nonzero(np.isnan(dense)))
    np.testing.assert_array_equal(matrix.nodes.join(*np.nonzero(dense >= 10)), matrix.structural)
    emptied = with_ties(matrix, matrix.keys[:0])
    np.testing.assert_array_equal(emptied.to_numpy(), np.where(dense == 1, 0, dense))
    assert matrix.nodes.pairs == possible.sum()


@pytest.mark.parametrize(("actors", "second_mode"), SHAPES)
def test_an_absent_actor_loses_a_row_and_with_one_mode_a_column(actors, second_mode):
    matrix, _, possible = matrices(actors, second_mode)
    present, keys = np.arange(actors) != 1, np.flatnonzero(possible)
    possible[1] = False
    if second_mode is None:
        possible[:, 1] = False
    assert keys[matrix.nodes.among(keys, present)].tolist() == np.flatnonzero(possible).tolist()
    assert matrix.nodes.alters_among(present) == possible[0].sum()
