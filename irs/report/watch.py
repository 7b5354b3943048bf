"""In Jupyter, cells run in any order. This keeps a dataset's record of its parameters true."""

import ast
import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters
from irs.report import cells
from irs.report.declared import EXECUTION
from irs.report.figure import Figure

_RESULTS = (xr.DataArray, xr.Dataset, np.ndarray, Parameters, Figure, dict, list, float)
_RERUN = "so the dataset would misstate them. Set parameters in their cell, and run all cells from there."


class Watch:
    """The parameters in force, and the results that are left over from earlier ones."""

    def __init__(self, namespace: dict[str, Any], values: Mapping[str, Any], earlier: "Watch | None") -> None:
        self._namespace, self._start = namespace, max(len(namespace.get("In", [])) - 1, 0)
        self.note(values)
        self._given = repr(self._values)
        self._constants: set[str] = earlier._constants if earlier else set(namespace)
        self._stale: dict[str, Any] = earlier._stale if earlier else {}
        if earlier and self._given not in (earlier._given, repr(earlier._values)):
            names = (name for name in namespace.keys() - self._constants - values.keys() if name[0] != "_")
            self._stale = {name: namespace[name] for name in names if isinstance(namespace[name], _RESULTS)}

    def note(self, values: Mapping[str, Any]) -> None:
        """Take these as the parameters in force."""
        self._values = copy.deepcopy({name: values[name] for name in values if name not in EXECUTION})

    def record(self, figure: Figure) -> dict[str, Any]:
        """The parameters with which a figure was computed. It raises an error if they cannot be known."""
        history = [cells.statements(cell) for cell in self._namespace.get("In", [])[self._start :]]
        self._require_fresh(history)
        recorded, loops = dict(self._values), _last_loops(history)
        for name, value in self._values.items():
            now, loop = self._namespace.get(name, value), loops.get(name)
            used_later = loop is None or any(name in cells.names_read(cell) for cell in history[loop + 1 :])
            if used_later and not _equal(now, value):
                raise ParameterError(
                    f"{name} changed from {value!r} to {now!r} since the parameters were read, {_RERUN}"
                )
            if loop is not None and (own := _own_value(name, figure)) is not None and not _equal(own, value):
                recorded[name] = own
        return recorded

    def _require_fresh(self, history: list[list[ast.stmt]]) -> None:
        """A result that a cell read must not be the very object from before the parameters changed."""
        nodes = [node for cell in history for node in cell]
        for name in sorted(cells.names_read(nodes) - _maybe_kept(nodes)):
            if name in self._stale and self._namespace.get(name) is self._stale[name]:
                raise ParameterError(f"{name} was computed before the parameters changed, {_RERUN}")


def _last_loops(history: list[list[ast.stmt]]) -> dict[str, int]:
    """For each name that was the variable of a loop, the latest cell in which it was."""
    latest: dict[str, int] = {}
    for i, cell in enumerate(history):
        loops = (part for node in cell for part in ast.walk(node) if isinstance(part, ast.For))
        latest |= dict.fromkeys(cells.names_set(loop.target for loop in loops), i)
    return latest


def _maybe_kept(nodes: list[ast.stmt]) -> set[str]:
    """Names that may rightly be their old objects: they are set only on a condition, or to another name."""
    found = set()
    for part in (part for node in nodes for part in ast.walk(node)):
        if isinstance(part, ast.For):
            found |= cells.names_set([part.target])
        elif isinstance(part, ast.If) or (isinstance(part, ast.Assign) and not _computes(part)):
            found |= cells.names_set([part])
    return found


def _computes(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Call | ast.BinOp) for part in ast.walk(node))


def _own_value(name: str, figure: Figure) -> Any:
    """The value that a figure's results themselves give to a parameter, if they agree on one."""
    found = [
        result[name].values.tolist() if name in result.dims else np.asarray(result.attrs[name]).tolist()
        for result in figure.variables.values()
        if name in result.attrs or name in result.dims
    ]
    return found[0] if found and all(value == found[0] for value in found) else None


def _equal(first: object, second: object) -> bool:
    one, other = (np.ravel(np.array(value, dtype=object)) for value in (first, second))
    return repr(one.tolist()) == repr(other.tolist()) or np.array_equal(one, other)
