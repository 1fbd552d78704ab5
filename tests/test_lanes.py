import numba
import numpy as np
import pytest

from hpcpot.lanes import joined, load, load_wide, spread, store, total, totals, widened


@numba.njit
def scaled_row(matrix, out):
    lanes = spread(3) * load(matrix, (1, 1))
    lanes += load(matrix, (0, 0))
    store(out, (1,), lanes)
    return total(lanes)


def test_lanes_are_four_neighbours_in_a_row():
    matrix, out = np.arange(12.0).reshape(2, 6) ** 2, np.zeros(6)
    expected = 3 * matrix[1, 1:5] + matrix[0, :4]
    assert scaled_row(matrix, out) == expected.sum()
    assert out.tolist() == [0, *expected, 0]


def test_a_wide_value_is_four_lanes_end_to_end():
    @numba.njit
    def products(matrix, out):
        first, second = load(matrix, (0, 0)), load(matrix, (1, 0))
        wide = load_wide(matrix, (0, 0)) * widened(second) + joined(first, second, second, first)
        store(out, (0,), totals(wide))

    matrix, out = np.arange(16.0).reshape(4, 4) ** 2, np.zeros(4)
    products(matrix, out)
    assert out.tolist() == (matrix @ matrix[1] + matrix[[0, 1, 1, 0]].sum(axis=1)).tolist()


@pytest.mark.parametrize("matrix", [np.ones((6, 6))[:, ::2], np.ones((2, 6), dtype=np.float32)])
def test_an_array_whose_numbers_are_not_side_by_side_is_refused(matrix):
    with pytest.raises(numba.TypingError):
        scaled_row(matrix, np.zeros(6))
