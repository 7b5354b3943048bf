"""A reader's arrays as the paths through the surface. No axis is ever told from the shape alone."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from irs.inputs.channels.axes import SYNTAX, Variable
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array


class Given(NamedTuple):
    """An array as it was given. ``by_rows`` says that its rows are the draws, unless M or axes say more."""

    variable: Variable
    values: Any
    by_rows: bool = False


class Paths(NamedTuple):
    """The cascade ``(draws, M)``, and any direct path ``(draws,)``."""

    cascade: Array
    direct: Array | None


def join(given: Mapping[str, Given], M: int | None) -> Paths:
    """Multiply the hops h and g, draw by draw. Without g, h is the whole path."""
    tables = {role: _table(role, one, M) for role, one in given.items()}
    hops = {role: table for role, table in tables.items() if role != "direct"}
    sizes, counts = {hop.shape[1] for hop in hops.values()}, set(map(len, tables.values())) - {1}
    if len(sizes) > 1 or len(counts) > 1:
        shapes = ", ".join(f"{role} is {table.shape}" for role, table in tables.items())
        raise ParameterError(
            f"As (draws, elements), {shapes}. They must agree, except that one draw may stand for a hop that "
            "never changes."
        )
    rows, columns = max(counts, default=1), sizes.pop()
    if M not in (None, columns):
        raise ParameterError(f"The channels have {columns} elements, and M={M}. Leave M out.")
    for role, table in tables.items():
        may_be_real = role == "direct" or any(map(np.iscomplexobj, hops.values()))
        if table.any() and not table.imag.any() and not (may_be_real and (table == table[0]).all()):
            raise ParameterError(
                f"{role} is real, so it has lost its phases. Give complex amplitude gains, such as amplitude "
                "* exp(1j * phase) or re + 1j * im, and not magnitudes, powers or levels in dB. If both "
                "hops are truly real, multiply h by 1j and g by -1j."
            )
    cascade = np.broadcast_to(math.prod(hop.astype(complex) for hop in hops.values()), (rows, columns))
    has_direct = "direct" in tables and tables["direct"].any()
    return Paths(cascade, np.broadcast_to(tables["direct"].ravel(), rows) if has_direct else None)


def _table(role: str, given: Given, M: int | None) -> Array:
    """The finite numbers of one array, as ``(draws, elements)``. The direct path has one column."""
    try:
        values = np.ma.asarray(given.values)
    except (ValueError, TypeError):
        raise ParameterError(f"{role} is not a full table of numbers.") from None
    if role == "direct" and values.dtype.kind in "iufc" and not values.size:
        return np.zeros((1, 1))  # MATLAB scripts write direct = [] where there is no direct path
    if values.dtype.kind not in "iufc" or not values.size:
        raise ParameterError(f"{role} must hold complex gains, and has {values.size} of {values.dtype}.")
    numbers = np.asarray(np.ma.filled(values * 1.0, np.nan))
    if given.variable.is_conjugated:
        numbers = numbers.conj()
    if given.variable.axes:
        if ("element" in given.variable.axes) == (role == "direct"):
            raise ParameterError(
                f"{role}='{given.variable}' is not allowed. Each hop has an element axis, and direct none."
            )
        table = given.variable.arrange(numbers)
    elif role == "direct":
        if numbers.squeeze().ndim > 1:
            raise ParameterError(f"direct has the shape {numbers.shape}. Give one gain for each draw.")
        table = numbers.reshape(-1, 1)
    else:
        table = _oriented(given, np.atleast_2d(numbers), M)
    if len(bad := np.argwhere(~np.isfinite(table)) + 1):
        raise ParameterError(
            f"{role} has {len(bad)} NaN or infinite values. The first is in draw {bad[0, 0]}, element "
            f"{bad[0, 1]}, counting from 1."
        )
    return table


def _oriented(given: Given, matrix: Array, M: int | None) -> Array:
    """A hop whose axes were not spelled."""
    about = f"{given.variable.name} is {' by '.join(map(str, matrix.shape))}"
    if matrix.ndim > 2:
        way_out = "Give one antenna and one frequency." if given.by_rows else f"Spell its axes. {SYNTAX}"
        raise ParameterError(f"{about}, and a link takes only draws and elements. {way_out}")
    rows, columns = matrix.shape
    if M is not None and M not in matrix.shape:
        raise ParameterError(f"{about}, and neither axis holds M={M} elements.")
    if not given.by_rows and (M is None or rows == columns > 1):
        way_out = "Spell the axes." if rows == columns else "Give M, or spell the axes."
        raise ParameterError(f"{about}, so either axis could be the elements. {way_out} {SYNTAX}")
    return matrix if M in (None, columns) else matrix.T
