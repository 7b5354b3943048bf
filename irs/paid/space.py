"""The values that a protocol may take in a task, and the moves of a search among them."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from irs.inputs.errors import ParameterError
from irs.paid.air import Bill
from irs.paid.plan import MOST_BURSTS, Frame, Plan, dry_run, dry_run_blocks, whole_plan
from irs.paid.protocol import Protocol, open_fields
from irs.paid.task import Task, TooCostly, Unfit
from irs.schemes.selection import divisors

Axis = dict[float, float]
"""The rising values of one field, each with its place on a scale where a stride of 1 is a large move."""
Values = Mapping[str, float]
DENSE = 128  # so many whole numbers of a range are all tried, and further ones a few per cent apart
MOST_REPEATS = 63


class Space:
    """The plans of a protocol whose open fields are tuned, and so are those of its frame unless given."""

    def __init__(self, protocol: Protocol, given: Mapping[str, int], task: Task) -> None:
        self.protocol, self.task, self._given = protocol, task, Frame(**given)
        types = {field.name: field.type for field in dataclasses.fields(protocol)}
        ends = {name: span.ends(task) for name, span in open_fields(protocol).items()}
        self._smooth = [name for name in ends if types[name] in (float, "float")]
        self.axes = {
            name: _smooth_axis(*ends[name]) if name in self._smooth else _whole_axis(*ends[name], task.link.M)
            for name in ends
        }
        self.own = list(ends)
        self.axes |= {name: axis for name, axis in _frame_axes(task).items() if name not in given}
        self._blocks = dry_run_blocks(task)
        self._bills: dict[tuple[float, ...], tuple[Protocol, Bill] | Unfit] = {}
        self._plans: dict[tuple[float, ...], Plan] = {}

    def values(self, plan: Plan) -> dict[str, float]:
        """Those that are tuned."""
        return {name: getattr(plan.protocol if name in self.own else plan.frame, name) for name in self.axes}

    def plan(self, values: Values) -> Plan:
        """The same object for the same values. It raises :class:`Unfit` if they cannot run."""
        own = {name: values[name] for name in self.own}
        if (key := tuple(own.values())) not in self._bills:
            try:
                protocol = self._checked(own)
                self._bills[key] = protocol, dry_run(protocol, self.task, self._blocks)
            except Unfit as error:
                self._bills[key] = _afresh(error)
        if isinstance(found := self._bills[key], Unfit):
            raise _afresh(found)
        protocol, bill = found
        frame = self._given._replace(**{name: int(values[name]) for name in values.keys() - own.keys()})
        frame = frame if bill.bits else frame._replace(repeats=1)
        if (*key, *frame) not in self._plans:
            self._plans[*key, *frame] = Plan(protocol, frame, self.task, bill)
        return self._plans[*key, *frame]

    def _checked(self, values: Values) -> Protocol:
        try:
            protocol = dataclasses.replace(self.protocol, **values)
            protocol.check(self.task.link)
        except ParameterError as error:
            raise Unfit(str(error)) from None
        return protocol

    def fitting(self, values: Values) -> Plan | None:
        """That plan, if the values can run."""
        try:
            return self.plan(values)
        except Unfit:
            return None

    @functools.cached_property
    def first_plan(self) -> Plan | None:
        """A cheap one, if any fits."""
        if not all(self.axes.values()):
            return None
        corner = self._corner()
        along_edges = (corner | {name: value} for name in self.own for value in self._stops[name])
        plans = map(self.fitting, itertools.chain([corner], along_edges))
        return next(filter(None, itertools.chain(plans, self._random(200, np.random.default_rng(0)))), None)

    def _corner(self) -> dict[str, float]:
        """The lowest whole values, and the highest of the others."""
        return {name: (max if name in self._smooth else min)(axis) for name, axis in self.axes.items()}

    def sample(self, count: int, generator: np.random.Generator) -> list[Plan]:
        """Up to so many plans from all over the space, and the first."""
        assert self.first_plan
        plans = itertools.islice(filter(None, self._random(20 * count, generator)), count)
        return list(dict.fromkeys([self.first_plan, *plans]))

    def _random(self, count: int, generator: np.random.Generator) -> Iterator[Plan | None]:
        """Each try draws every value. While they cost too much, one of the whole numbers falls."""
        for _ in range(count):
            places = {name: int(generator.integers(len(stops))) for name, stops in self._stops.items()}
            while True:
                try:
                    yield self.plan({name: self._stops[name][place] for name, place in places.items()})
                except TooCostly:
                    if raised := [name for name in places if places[name] and name not in self._smooth]:
                        name = raised[generator.integers(len(raised))]
                        places[name] = int(generator.integers(places[name]))
                        continue
                except Unfit:
                    yield None
                break

    @functools.cached_property
    def _stops(self) -> dict[str, list[float]]:
        """Values of each axis half a stride apart, and those that cut the surface evenly."""
        stops = {}
        for name, axis in self.axes.items():
            places = np.arange(min(axis.values()), max(axis.values()) + 0.5, 0.5)
            even = axis.keys() & divisors(self.task.link.M) if name in self.own else ()
            stops[name] = sorted({*(_nearest(axis, place) for place in places), *even})
        return stops

    def why_none_fits(self) -> Unfit:
        """What stops the plan with the lowest whole values, and the highest of the others."""
        if empty := [name for name, axis in self.axes.items() if not axis]:
            return Unfit(f"The range of {empty[0]} is empty here.")
        try:
            protocol = self._checked({name: self._corner()[name] for name in self.own})
            whole_plan(protocol, self._given, self.task)
        except Unfit as error:
            return error
        return Unfit("None of its values fits.")

    def overrun(self) -> Unfit | None:
        """The step at which the first values that were tried ran out of the block, if they did."""
        return next((error for error in self._bills.values() if isinstance(error, TooCostly)), None)

    def differences(self, plan: Plan, other: Plan) -> list[float]:
        """The strides by which they differ in each value."""
        ours, theirs = self.values(plan), self.values(other)
        return [abs(axis[ours[name]] - axis[theirs[name]]) for name, axis in self.axes.items()]

    def rays(self, plan: Plan) -> Iterator[Iterator[Plan]]:
        """For each value and direction, the plans from this one to the end of the range."""
        values = self.values(plan)

        def along(name: str, ahead: list[float]) -> Iterator[Plan]:
            others = (self.fitting(values | {name: value}) for value in ahead)
            return (other for other in others if other and other is not plan)

        for name, axis in self.axes.items():
            tried = axis if len(axis) <= 32 and name in self.own else self._stops[name]
            yield along(name, [value for value in tried if value > values[name]])
            yield along(name, [value for value in reversed(tried) if value < values[name]])

    def moves(self) -> list[dict[str, int]]:
        """Directions to try: one value at a time, and then two."""
        moves = [{name: sign} for name in self.axes for sign in (-1, 1)]
        for one, other in itertools.combinations(self.axes, 2):
            moves += [{one: -1, other: 1}, {one: 1, other: -1}]
            if other in self.own:  # the frame's values only trade time with others
                moves += [{one: -1, other: -1}, {one: 1, other: 1}]
        return moves

    def moved(self, plan: Plan | None, move: Mapping[str, int], stride: float) -> Plan | None:
        """The plan nearest to one stride away in these directions, if there is one."""
        for name, sign in sorted(move.items(), key=lambda item: item[1]):  # first make room
            plan = plan and self._stepped(plan, name, sign, stride)
        return plan

    def _stepped(self, plan: Plan, name: str, sign: int, stride: float) -> Plan | None:
        axis, values, reach = self.axes[name], self.values(plan), math.inf
        ahead = {value: sign * (place - axis[values[name]]) for value, place in axis.items()}
        for value in sorted((v for v in ahead if ahead[v] > 0), key=lambda v: abs(ahead[v] - stride)):
            try:
                if ahead[value] < reach:
                    return self.plan(values | {name: value})
            except TooCostly:
                reach = 0.7 * ahead[value]
            except Unfit:
                continue
        return None


def _afresh(error: Unfit) -> Unfit:
    """The same error without its traceback, which would keep the search and all its draws alive.

    ``copy.copy`` will not do: once Dask is imported, it copies the traceback too.
    """
    return type(error)(*error.args)


def _frame_axes(task: Task) -> dict[str, Axis]:
    """Bursts help only against drift, and repeats only against errors."""
    axes = {"data_pilots": _whole_axis(1, task.block)}
    if task.coherence:
        axes["bursts"] = _whole_axis(1, min(task.block, MOST_BURSTS))
    if task.feedback_error:
        axes["repeats"] = {n: math.log2(n) for n in range(1, MOST_REPEATS + 1, 2)}
    return axes


def _whole_axis(low: float, high: float, M: int = 1) -> Axis:
    """A stride is a doubling."""
    low, high = math.ceil(low), math.floor(high)
    further = (low + 2 ** np.arange(math.log2(DENSE), math.log2(max(high - low, 1)), 1 / 16)).round()
    values = {*range(low, min(low + DENSE, high)), *map(int, further[further < high]), high, *divisors(M)}
    return {n: math.log2(n - min(low - 1, 0)) for n in sorted(values) if low <= n <= high}


def _smooth_axis(low: float, high: float) -> Axis:
    """The best value may turn on its order of magnitude or on its share of the range, so both count."""
    if high <= low:
        return {low: 0} if high == low else {}
    unit = low if low > 0 else min((high - low) / 64, 0.1)  # below it, magnitudes are not told apart
    logs = np.linspace(math.asinh(low / unit), math.asinh(high / unit), 1000)
    points = unit * np.sinh(logs)
    places = logs / math.log(2) + 5 * points / (high - low)
    even = np.linspace(places[0], places[-1], math.ceil(8 * np.ptp(places)) + 1)
    values = (min(max(float(f"{value:.4g}"), low), high) for value in np.interp(even, places, points))
    return dict(zip(values, even.tolist(), strict=True))


def _nearest(axis: Axis, place: float) -> float:
    return min(axis, key=lambda value: abs(axis[value] - place))
