"""Choices made trial by trial, in arrays that have a column for each. NumPy's own ways are slower there."""

import numpy as np

from irs.inputs.values import Array

FEW = 0.2  # of the columns. So few are copied faster one by one.


def overwrite(old: Array, new: Array, where: Array) -> None:
    """Do ``old[:, where] = new[:, where]``."""
    (columns,) = where.nonzero()
    if len(columns) < FEW * len(where) or old.dtype != new.dtype or old.itemsize > 8:
        old[:, columns] = new.take(columns, axis=1)
        return
    integers = np.dtype(f"i{old.itemsize}")
    bits, mask = old.view(integers), -where.astype(integers)  # -1 has every bit set
    differences = bits ^ new.view(integers)
    differences &= mask
    bits ^= differences


def first_true(marks: Array) -> Array:
    """The first true row of each column. Every column must have one."""
    countdown = np.arange(len(marks), 0, -1, dtype=np.min_scalar_type(len(marks)))
    return np.asarray(len(marks) - (marks * countdown[:, None]).max(axis=0), dtype=int)


def pick(values: Array, rows: Array) -> Array:
    """One row of the values for each column, in the shape ``(1, columns)``."""
    return np.asarray(values.take(rows * len(rows) + np.arange(len(rows)))[None])
