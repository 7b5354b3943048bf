"""The arrays and datasets that the questions return. What is derived from them keeps only true labels.

xarray hands an operand's attributes and coordinates on to the outcome, so ``100 * p`` would keep the
interval of ``p``. These subclasses take away what no longer holds.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from irs.results import ends

Result = xr.DataArray | xr.Dataset
_R = TypeVar("_R", xr.DataArray, xr.Dataset)
PARAMETERS_IN_WORDS = ("fading", "fading_h", "fading_g", "channels_file", "states", "search")
"""The attributes that set results apart, although they are no numbers."""


class Labelled(xr.DataArray):
    """A DataArray. If it is exact, it is its own ``low`` and ``high``."""

    __slots__ = ()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._drop_stale_ends()

    def _drop_stale_ends(self) -> None:
        coords = super().coords
        if ends.stale(self.variable, coords.variables):
            for name in [name for name in ends.NAMES if name in coords]:
                coords[name] = np.nan  # which gives this array coordinates of its own, if it shared them
                del coords[name]

    def __getattr__(self, name: str) -> Any:
        if name not in ends.NAMES:
            return super().__getattr__(name)
        self._drop_stale_ends()  # the values may have been changed in place
        if name in self.coords:
            return self.coords[name]
        if np.all(fixed(self).get("exact", self.coords.get("exact", False))):
            return self
        raise AttributeError(
            f"These values have no interval, so no {name!r}. What is computed from an estimate loses its "
            f"ends: apply the same step to them, as in 100 * p.{name}. A simulation has outage_{name}."
        )

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        self._drop_stale_ends()

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        return _computed(lambda *plain: getattr(ufunc, method)(*plain, **options), operands)


class LabelledSet(xr.Dataset):
    """A Dataset, whose variables are :class:`Labelled`."""

    __slots__ = ()

    def __getitem__(self, key: Any) -> Any:
        found = super().__getitem__(key)
        if type(found) is xr.DataArray:
            found.__class__ = Labelled
        return found

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        return _computed(lambda *plain: getattr(ufunc, method)(*plain, **options), operands)


def labelled(result: _R) -> _R:
    """The same array or dataset, as one whose labels stay true."""
    result = result.copy(deep=False)
    result.__class__ = LabelledSet if isinstance(result, xr.Dataset) else Labelled
    return result.copy(deep=False)


def plain(result: Any) -> Any:
    """The same array or dataset, of xarray's own class. Anything else stays as it is."""
    if isinstance(result, Labelled | LabelledSet):
        result = result.copy(deep=False)
        result.__class__ = xr.Dataset if isinstance(result, xr.Dataset) else xr.DataArray
    return result


def fixed(result: Result) -> dict[str, Any]:
    """What has one value in a result, whether it was given so or selected later."""
    selected = {str(name): coord.item() for name, coord in result.coords.items() if not coord.ndim}
    return result.attrs | {name: value for name, value in selected.items() if value == value and value != ""}


def on_one_grid(operands: Sequence[Any]) -> list[Any]:
    """Give one label to points that differ by rounding alone, as 0.3 and 3 * 0.1 do."""
    seen: dict[Any, Any] = {}
    matched = []
    for operand in operands:
        for dim, index in operand.indexes.items() if isinstance(operand, Result) else ():
            if index.dtype != float or not len(index):
                continue
            own, earlier = index.to_numpy(), seen.get(dim, index.to_numpy())
            if not np.array_equal(own, earlier):
                nearest = earlier[abs(own[:, None] - earlier).argmin(axis=1)]
                own = np.where(np.isclose(own, nearest, rtol=1e-12, atol=1e-13), nearest, own)
                operand = operand.assign_coords({dim: operand[dim].variable.copy(data=own)})
                earlier = np.union1d(earlier, own)
            seen[dim] = earlier
        matched.append(operand)
    return matched


def _computed(function: Callable[..., Any], operands: Sequence[Any]) -> Any:
    """The outcome of arithmetic, which is another quantity than its operands."""
    bare = [_without_ends(plain(operand)) for operand in on_one_grid(operands)]
    carried = _carried(function, bare) if sum(map(_is_estimate, operands)) == 1 else []
    outcome = function(*bare)
    if not isinstance(outcome, Result):
        return outcome
    outcome.attrs = _common(outcome, operands)
    if isinstance(outcome, xr.Dataset):
        return labelled(_with_ends_in_order(outcome, carried))
    for name in ("long_name", "units"):
        outcome.attrs.pop(name, None)
    return labelled(outcome)


def _common(outcome: Result, operands: Sequence[Any]) -> dict[Any, Any]:
    """The outcome's attributes that no operand contradicts. It is exact only if all of them are."""
    sources = [o for o in operands if isinstance(o, Result) and getattr(o, "dtype", None) != np.dtype(bool)]
    kept = {
        name: value
        for name, value in outcome.attrs.items()
        if all(np.array_equal(source.attrs.get(name, value), value) for source in sources)
    }
    if not all(np.all(source.coords.get("exact", source.attrs.get("exact", 1))) for source in sources):
        kept["exact"] = 0
    return kept


def _is_estimate(operand: Any) -> bool:
    if isinstance(operand, xr.Dataset):
        return bool(ends.stems(operand))
    return isinstance(operand, xr.DataArray) and bool({"trials", "rtol"} & {*operand.attrs, *operand.coords})


def _without_ends(operand: Any) -> Any:
    if isinstance(operand, xr.DataArray):
        return operand.drop_vars([name for name in ends.NAMES if name not in operand.dims], errors="ignore")
    return operand


def _without_any_ends(result: Any) -> Any:
    if isinstance(result, xr.DataArray):
        return _without_ends(result)
    return result.drop_vars([f"{stem}_{end}" for stem in ends.stems(result) for end in ends.NAMES])


def _carried(function: Callable[..., Any], operands: Sequence[Any]) -> list[str]:
    """The variables of the one estimate whose ends can follow a step: it rises or falls between them.

    That is tried across each interval, and at its point nearest to 0, where abs, powers and 1 / x turn.
    """
    estimate: Any = next(filter(_is_estimate, operands))
    if not isinstance(estimate, xr.Dataset):
        return []
    points = {}
    for stem in ends.stems(estimate):
        low, high = (estimate[f"{stem}_{end}"].variable for end in ends.NAMES)
        with np.errstate(invalid="ignore"):  # an end may be infinite
            across = np.concatenate([np.linspace(low.values, high.values, 9), [np.clip(0, low, high)]])
        points[stem] = ("_across", *low.dims), np.sort(across, axis=0)
    tried = xr.Dataset(points, estimate.coords)
    with np.errstate(all="ignore"):
        outcome = function(*(tried if operand is estimate else operand for operand in operands))
        if not isinstance(outcome, xr.Dataset):
            return []
        steps = outcome.astype(float).diff("_across")
    turns = ((steps > 0).any("_across") & (steps < 0).any("_across")).any()
    return [str(stem) for stem in turns if not turns[stem]]


def _with_ends_in_order(dataset: xr.Dataset, carried: Sequence[str]) -> xr.Dataset:
    """A falling step, such as 1 - x, swaps the ends. Those that cannot follow it are dropped."""
    for stem in ends.stems(dataset):
        names = [f"{stem}_{end}" for end in ends.NAMES]
        low, high = (dataset[name].variable for name in names)
        swapped = (low > high).values
        low, high = (
            end.copy(data=np.where(swapped, other, end)) for end, other in ((low, high), (high, low))
        )
        if stem in carried and ends.hold(dataset[stem].variable, low, high):
            dataset = dataset.assign(dict(zip(names, (low, high), strict=True)))
        else:
            dataset = dataset.drop_vars(names)
    return dataset


def _operator(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    return lambda *operands: _computed(function, operands[::-1] if reflected else operands)


def _in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    def method(self: Any, other: Any) -> Any:
        outcome = _computed(function, (self, other))  # which shares, and so has changed, the values of self
        for name in {*self.coords, *getattr(self, "data_vars", ())}:
            if name not in outcome.coords and name not in getattr(outcome, "data_vars", ()):
                del self[name]
        if isinstance(self, xr.Dataset):
            self.update(outcome)
        self.attrs = outcome.attrs
        return self

    return method


def _patching(name: str) -> Callable[..., Any]:
    """A method that replaces some of the values, and for which xarray would return its own class."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        others = [_without_ends(plain(other)) for other in on_one_grid([self, *arguments])[1:]]
        outcome = getattr(plain(self), name)(*others, **options)
        outcome.attrs = _common(outcome, [self, *arguments, *options.values()])
        return labelled(outcome)

    return method


def _approximating(name: str) -> Callable[..., Any]:
    """A method whose outcome lies between the computed points, and so is only an approximation."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        outcome = getattr(plain(self), name)(*arguments, **options)
        outcome = outcome.drop_vars(["exact", "method", "rtol", "trials"], errors="ignore")
        outcome = _without_any_ends(outcome)
        for part in (outcome, *getattr(outcome, "data_vars", {}).values()):
            kept = {key: value for key, value in part.attrs.items() if key not in ("rtol", "trials")}
            part.attrs = kept | {"exact": 0, "method": "interpolated"}
        return labelled(outcome)

    return method


def _mixing(name: str) -> Callable[..., Any]:
    """A method that combines neighbouring values, which their ends cannot follow."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        kind = xr.Dataset if isinstance(self, xr.Dataset) else xr.DataArray
        return getattr(kind, name)(_without_any_ends(self), *arguments, **options)

    return method


def _guard_methods() -> None:
    """xarray has no one hook for the methods that change values, so each gets its own."""
    for kind in (Labelled, LabelledSet):
        for name in ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow"):
            setattr(kind, f"__{name}__", _operator(getattr(operator, name)))
            setattr(kind, f"__r{name}__", _operator(getattr(operator, name), reflected=True))
            setattr(kind, f"__i{name}__", _in_place(getattr(operator, f"i{name}")))
        for name in ("neg", "abs"):
            setattr(kind, f"__{name}__", _operator(getattr(operator, name)))
        for name in ("where", "fillna", "clip", "astype", "combine_first"):
            setattr(kind, name, _patching(name))
        for name in (
            "interp",
            "interp_like",
            "interpolate_na",
            "ffill",
            "bfill",
            "differentiate",
            "integrate",
        ):
            setattr(kind, name, _approximating(name))
        for name in ("diff", "std", "var", "rolling", "rolling_exp", "coarsen", "cumulative"):
            setattr(kind, name, _mixing(name))


_guard_methods()
