"""The numbers in a text table that are no gains: numbered rows and columns, headers and totals."""

from collections.abc import Sequence

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

ROUNDING = 1e-3
"""The relative error of a total or a mean that was saved with four digits."""


def is_numbering(numbers: Sequence[complex]) -> bool:
    """Whether these count the columns from 0 or 1, perhaps anew for each hop, as 0, 1, 2, 0, 1, 2 does."""
    size = len(set(numbers))
    return (
        size > 1 and numbers[0] in (0, 1) and all(n == numbers[0] + i % size for i, n in enumerate(numbers))
    )


def require_draws(gains: Array, places: Sequence[str]) -> None:
    """Refuse a draw of a hop, ``(draws, elements)``, that is a label. ``places`` names each in its file.

    Fading leaves no draw real, or whole, in every element. Labels in any spelling are one or the other.
    """
    is_real, is_whole = ~gains.imag.any(axis=1), (gains == gains.round()).all(axis=1)
    is_live = gains.any(axis=1)
    is_label = is_live & (is_real & ~is_real.all() | is_whole & (is_live & ~is_whole).any())
    if gains.shape[1] == 1:  # pandas calls a hop's only column 0
        is_label |= ~is_live
    if is_label.any():
        raise ParameterError(
            f"{places[is_label.argmax()]} has only real or whole numbers, unlike the other draws, so it "
            "may be a header or an index. Remove it. If it is an element, give M. If it is a draw, save the "
            "channels as .npz or .mat."
        )


def require_counted(gains: Array, places: Sequence[str]) -> None:
    """Refuse a real element among complex ones. Only M tells it from a label, such as a user's number."""
    if gains.imag.any() and (is_real := ~gains.imag.any(axis=0)).any():
        raise ParameterError(
            f"{places[int(is_real.argmax())]} has only real numbers, so it may be a header or an index. "
            "Remove it. If it is an element, give M."
        )


def require_no_summary(gains: Array, lines: Sequence[int]) -> None:
    """Refuse the total of the other rows, or their mean at the end. They are known whatever their label."""
    if len(gains) <= 2:
        return
    misses = abs(2 * gains - gains.sum(axis=0)).sum(axis=1)
    if len(totals := np.flatnonzero(misses < ROUNDING * abs(gains).sum(axis=1))):
        raise ParameterError(f"Line {lines[totals[0]]} is the total of the others, and no draw. Remove it.")
    distances = abs(gains - gains.mean(axis=0)).sum(axis=1)
    if distances[-1] < ROUNDING * np.median(distances):
        raise ParameterError(f"Line {lines[-1]} is the mean of the others, and no draw. Remove it.")
