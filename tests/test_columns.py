"""The fast choices among columns agree with NumPy's plain ones."""

import numpy as np
import pytest

from irs.model.columns import first_true, overwrite, pick


@pytest.mark.parametrize("share", [0, 0.05, 0.6, 1])
@pytest.mark.parametrize("dtype", ["float32", "float64", "complex64", "complex128", "int64"])
def test_overwrite_copies_the_marked_columns_alone(share, dtype):
    rng = np.random.default_rng(0)
    old, new = (100 * rng.normal(size=(2, 5, 300))).astype(dtype)
    where = rng.random(300) < share
    expected = np.where(where, new, old)
    overwrite(old, new, where)
    np.testing.assert_array_equal(old, expected)


@pytest.mark.parametrize("rows", [1, 2, 255, 256, 257, 2**16])
def test_first_true_and_pick_find_each_columns_first_maximum(rows):
    values = np.random.default_rng(rows).integers(rows // 2 + 1, size=(rows, 20))
    values[0, 0] = values[-1, 1] = rows
    chosen = first_true(values == values.max(axis=0))
    np.testing.assert_array_equal(chosen, values.argmax(axis=0))
    np.testing.assert_array_equal(pick(values, chosen), values.max(axis=0, keepdims=True))
