"""Keeps labels and intervals true under xarray's own functions, as release 1.1.0 promised for ``xr.concat``.

xarray has no hook for them, so this looks at who is calling. It is the only code that reads stack frames.
If xarray renames those callers, nothing here fires, and results behave as plain arrays do.
:func:`irs.concat` does not depend on it.
"""

import inspect
from collections.abc import Mapping
from typing import Any

import xarray as xr

from irs.results import ends, joining
from irs.results.labelled import Labelled, LabelledSet


def _caller(function: str, *needed: str) -> Mapping[str, Any]:
    """The variables of this function of xarray, if it called the caller and has the needed ones."""
    frame = inspect.currentframe()
    frame = frame and frame.f_back and frame.f_back.f_back
    if frame and frame.f_code.co_name == "__setattr__":
        frame = frame.f_back
    found = frame.f_locals if frame and frame.f_code.co_name == function else {}
    return found if all(name in found for name in needed) else {}


def _before_concat(self: Labelled) -> xr.Dataset:
    """xarray refuses, or hands to all parts, a coordinate that only some of them have."""
    if concat := _caller("_dataarray_concat", "arrays"):
        if any("low" in part.coords for part in concat["arrays"] if not isinstance(part, Labelled)):
            self = ends.attach(self, *joining.ends_of_part(self))
        else:
            self = self.drop_vars(ends.NAMES, errors="ignore")
    return xr.DataArray._to_temp_dataset(self)


def _after_concat(self: Labelled, attrs: Mapping[Any, Any]) -> None:
    """Setting the attributes is the last step of xarray's concat."""
    self.variable.attrs = dict(attrs)
    if concat := _caller("_dataarray_concat", "arrays", "dim", "positions"):
        dim = concat["dim"]
        dim = dim if isinstance(dim, str) else getattr(dim, "dims", [getattr(dim, "name", None)])[0]
        joining.relabel(self, concat["arrays"], dim or "concat_dim")
        if concat["positions"] is None:
            joined = joining.with_joined_ends(self, concat["arrays"], dim or "concat_dim")
            self.coords.update({end: joined[end].variable for end in ends.NAMES if end in joined.coords})


def _coords(self: Labelled) -> Any:
    """``xr.where`` and ``xr.apply_ufunc`` make plain arrays, which would never notice stale ends."""
    if "low" in self._coords and _caller("_get_coords_list", "args"):
        self = self.drop_vars(ends.NAMES, errors="ignore")
    return super(Labelled, self).coords


def _new_dataset(self: LabelledSet, *arguments: Any, **options: Any) -> None:
    xr.Dataset.__init__(self, *arguments, **options)
    if concat := _caller("_dataset_concat", "datasets", "dim_name"):
        joining.relabel(self, concat["datasets"], concat["dim_name"])


def install() -> None:
    """Give the hooks to the classes of our results. xarray's own classes stay as they are."""
    hooks = [
        (Labelled, "_to_temp_dataset", _before_concat),
        (Labelled, "attrs", property(lambda self: self.variable.attrs, _after_concat)),
        (Labelled, "coords", property(_coords)),
        (LabelledSet, "__init__", _new_dataset),
    ]
    for kind, name, hook in hooks:
        setattr(kind, name, hook)
