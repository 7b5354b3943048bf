"""List-valued parameters as xarray dimensions."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters, require_type, within
from irs.inputs.rules import Rule
from irs.inputs.values import MAX_SWEEP, Array, clean
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.results.labelled import vouch
from irs.results.meanings import meaning_of
from irs.schemes.base import Scheme

Point = dict[str, Any]


class Grid:
    """The parameters of some objects and of further arguments. Each that is a list becomes an axis.

    An argument follows the rule of its name, unless ``rules`` has one for it.
    """

    def __init__(
        self, owners: Sequence[Parameters], arguments: Mapping[str, object], rules: Mapping[str, Rule]
    ) -> None:
        named = [item for owner in owners for item in owner.items()]
        named += [(name, clean(name, value, rules.get(name))) for name, value in arguments.items()]
        self.values: Point = {}
        for name, value in named:
            if name in self.values:
                raise ParameterError(
                    f"{type(owners[0]).__name__} has a field {name!r}, a name already in use."
                )
            self.values[name] = value
        self.axes = {name: value for name, value in self.values.items() if isinstance(value, tuple)}
        self.shape = tuple(map(len, self.axes.values()))
        if math.prod(self.shape) > MAX_SWEEP:
            raise ParameterError(
                f"The sweep over {', '.join(self.axes)} has {math.prod(self.shape):,} points, and the limit "
                f"is {MAX_SWEEP:,}. Use shorter lists."
            )

    def points(self, names: Collection[str]) -> Iterator[Point]:
        """Every combination of those of the named parameters that are swept."""
        axes = {name: values for name, values in self.axes.items() if name in names}
        return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))

    def get(self, name: str, point: Point) -> Any:
        """The value of a parameter at a point."""
        return point.get(name, self.values[name])

    def store(self, arrays: dict[str, Array], point: Point, found: Mapping[str, object]) -> None:
        """Put values at a point. They run along the one axis, if any, that the point leaves open."""
        index = tuple(
            axis.index(point[key]) if key in point else slice(None) for key, axis in self.axes.items()
        )
        for name, values in found.items():
            if name not in arrays:
                arrays[name] = np.full(self.shape, np.nan)
            arrays[name][index] = np.squeeze(np.asarray(values))

    def array(self, name: str, values: Array, attrs: Mapping[str, Any]) -> xr.DataArray:
        """Label the values, and record the parameters that were not swept."""
        labels = meaning_of(name) | self.attrs(attrs)
        return vouch(xr.DataArray(values, self._coords(), tuple(self.axes), name, labels))

    def dataset(self, arrays: Mapping[str, Array], attrs: Mapping[str, Any]) -> xr.Dataset:
        """Label several variables. ``X_low`` and ``X_high`` become the ends of ``X``."""
        dims, shared = tuple(self.axes), self.attrs(attrs)
        variables = {name: (dims, values, meaning_of(name) | shared) for name, values in arrays.items()}
        return vouch(xr.Dataset(variables, self._coords(), shared))

    def _coords(self) -> dict[str, Any]:
        return {name: (name, np.array(axis), meaning_of(name)) for name, axis in self.axes.items()}

    def attrs(self, others: Mapping[str, Any]) -> dict[str, Any]:
        """The fixed parameters in types that netCDF can store, and then the others."""
        fixed = {
            name: value if type(value) in (int, float, str) else repr(value)
            for name, value in self.values.items()
            if name not in self.axes
        }
        return {**fixed, **others}


class SchemeGrid(Grid):
    """The grid of one scheme on one link, perhaps with a power model."""

    def __init__(
        self, scheme: Scheme, link: Link, power: PowerModel | None = None, **arguments: object
    ) -> None:
        require_type("scheme", scheme, Scheme, "irs.RRC(T=2)")
        require_type("link", link, Link, "irs.Link(M=10)")
        owners: list[Parameters] = [scheme, link]
        if power is not None:
            require_type("power", power, PowerModel, "irs.PowerModel()")
            owners.append(power)
        super().__init__(owners, arguments, rules={})
        self.scheme, self.link = scheme, link

    def cases(self, *whole: str) -> Iterator[tuple[Point, Scheme, Link]]:
        """Each point with its scheme and link. The parameters named in ``whole`` stay lists."""
        own = dict(self.scheme.items())
        for point in self.points(self.axes.keys() - set(whole)):
            others = {name: value for name, value in point.items() if name not in own}
            yield point, within(self.scheme, point), within(self.link, others)

    def runs(self, *whole: str) -> Iterator[tuple[Point, Scheme, Link]]:
        """Like :meth:`cases`, for simulation. The powers stay together wherever one draw serves them all."""
        for point, scheme, link in self.cases("P_db", *whole):
            if scheme.follows_power(link):
                yield from ((point | power, scheme, link.at(power)) for power in self.points(["P_db"]))
            else:
                yield point, scheme, link

    def check(self) -> None:
        """Refuse the sweep if any point is impossible, before anything is computed."""
        for _, scheme, link in self.cases("P_db", "rho", "target"):
            link.check()
            scheme.check(link)

    def attrs(self, others: Mapping[str, Any]) -> dict[str, Any]:
        return {"scheme": type(self.scheme).__name__} | super().attrs(others)
