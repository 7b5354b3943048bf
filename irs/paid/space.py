"""The values that a protocol may take in a task, and the moves of a search among them."""

import dataclasses
import functools
import itertools
import math
import random
from collections.abc import Iterator, Mapping

import numpy as np

from irs.inputs.errors import ParameterError
from irs.paid import bit_errors
from irs.paid.air import Bill
from irs.paid.plan import Frame, Plan, dry_run, dry_run_blocks, whole_plan
from irs.paid.protocol import Protocol, open_fields
from irs.paid.task import Task, TooCostly, Unfit
from irs.schemes.selection import divisors

Axis = dict[float, float]
"""The rising values of one field, each with its place on a scale where a stride of 1 is a large move."""
Values = Mapping[str, float]
MOST_IN_LATTICE = 150
MOST_IN_SCAN = 128
MOST_REPEATS = 63


class Space:
    """The plans of a protocol whose open fields are tuned, and so are those of its frame unless given."""

    def __init__(self, protocol: Protocol, given: Mapping[str, int], task: Task) -> None:
        self.protocol, self.task, self._given = protocol, task, Frame(**given)
        types = {field.name: field.type for field in dataclasses.fields(protocol)}
        ends = {name: span.ends(task) for name, span in open_fields(protocol).items()}
        self.smooth = [name for name in ends if types[name] in (float, "float")]
        self.axes = {name: _axis(*ends[name], name not in self.smooth, task.link.M) for name in ends}
        self.rugged = [name for name in ends if name not in self.smooth and self._is_rugged(name)]
        self._own = list(ends)
        self.axes |= {name: axis for name, axis in _frame_axes(task).items() if name not in given}
        self._blocks = dry_run_blocks(task)
        self._bills: dict[tuple[float, ...], tuple[Protocol, Bill] | Unfit] = {}
        self._plans: dict[tuple[float, ...], Plan] = {}

    def _is_rugged(self, name: str) -> bool:
        """How a surface is cut can matter from one count to the next, and so can a choice among few."""
        return open_fields(self.protocol)[name].high == "M" or len(self.axes[name]) <= 32

    def values(self, plan: Plan) -> dict[str, float]:
        """Those that are tuned."""
        return {name: getattr(plan.protocol if name in self._own else plan.frame, name) for name in self.axes}

    def plan(self, values: Values) -> Plan:
        """The same object for the same values. It raises :class:`Unfit` if they cannot run."""
        own = {name: values[name] for name in self._own}
        if (key := tuple(own.values())) not in self._bills:
            try:
                protocol = self._checked(own)
                self._bills[key] = protocol, dry_run(protocol, self.task, self._blocks)
            except Unfit as error:
                self._bills[key] = error
        if isinstance(found := self._bills[key], Unfit):
            raise found.with_traceback(None)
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
        """The first of the lattice, if any fits."""
        return next(self.lattice(), None)

    def lattice(self) -> Iterator[Plan]:
        """Plans all over the space, each in a frame that is about right."""
        names = self._own
        points = list(itertools.product(*map(self._stops, names)))
        if len(points) > MOST_IN_LATTICE:  # the lowest values stay first, since they are the quickest to try
            points[1:] = random.Random(0).sample(points[1:], len(points) - 1)
        for plan in itertools.islice(self._those_that_fit(names, points), MOST_IN_LATTICE):
            yield self._framed(plan)

    def _framed(self, plan: Plan) -> Plan:
        """With the values of rules of thumb, as far as they fit."""
        task = self.task
        for name in (name for name in reversed(Frame._fields) if name in self.axes):
            room = (task.block - plan.overhead) / plan.stretches + plan.frame.data_pilots  # of a stretch
            if name == "repeats":
                errors = {n: bit_errors.after_majority(task.feedback_error, int(n)) for n in self.axes[name]}
                usual = next((n for n, error in errors.items() if error <= 0.02), 3)
            elif name == "bursts":
                assert task.coherence
                usual = room / max(task.coherence / 2 ** (1 + task.rho / 2), 4)
            else:
                usual = 0.8 * math.sqrt(room)
            nearest = _nearest(self.axes[name], math.log2(usual))
            plan = self.fitting(self.values(plan) | {name: nearest}) or plan
        return plan

    def _those_that_fit(self, names: list[str], points: list[tuple[float, ...]]) -> Iterator[Plan]:
        """Whole numbers that overran once are not tried again with other steps or thresholds."""
        overran = []
        for values in (dict(zip(names, point, strict=True)) for point in points):
            whole = [values[name] for name in names if name not in self.smooth]
            try:
                if not whole or whole not in overran:
                    yield self.plan(values)
            except TooCostly:
                overran.append(whole)
            except Unfit:
                continue

    def _stops(self, name: str) -> list[float]:
        axis = self.axes[name]
        if not axis:
            return []
        low, high = min(axis.values()), max(axis.values())
        spacing = ((high - low) / 3 or 1) if name in self.smooth else 2
        stops = {_nearest(axis, place) for place in [*np.arange(low, high, spacing), high]}
        return sorted(stops | (axis.keys() & set(divisors(self.task.link.M) if name in self.rugged else ())))

    def why_none_fits(self) -> Unfit:
        """What stops the plan with the lowest whole values, and the highest of the others."""
        if empty := [name for name, axis in self.axes.items() if not axis]:
            return Unfit(f"The range of {empty[0]} is empty here.")
        own = {name: self.axes[name] for name in self._own}
        try:
            protocol = self._checked({n: (max if n in self.smooth else min)(axis) for n, axis in own.items()})
            whole_plan(protocol, self._given, self.task)
        except Unfit as error:
            return error
        return Unfit("None of its values fits.")

    def overrun(self) -> Unfit | None:
        """The step at which the first values that were tried ran out of the block, if they did."""
        return next((error for error in self._bills.values() if isinstance(error, TooCostly)), None)

    def scan(self, plan: Plan, name: str) -> list[Plan]:
        """The plan with each value of one field. Of very many values, the nearest and the divisors of M."""
        axis, values = self.axes[name], self.values(plan)
        nearest = sorted(axis, key=lambda value: abs(axis[value] - axis[values[name]]))
        tried = nearest if len(axis) <= MOST_IN_SCAN else [*nearest[:16], *self._stops(name)]
        return list(filter(None, (self.fitting(values | {name: value}) for value in tried)))

    def jumps(self, plan: Plan) -> list[Plan]:
        """The plan with each of the lattice's values for one field that is no whole number."""
        changes = ({name: stop} for name in self.smooth for stop in self._stops(name))
        return list(filter(None, (self.fitting(self.values(plan) | change) for change in changes)))

    def moves(self) -> list[dict[str, int]]:
        """Directions to try: one value at a time, then two that compete for the time of training."""
        moves = [{name: sign} for name in self.axes for sign in (-1, 1)]
        partners = [name for name in self.axes if name in (*self._own, "repeats")]
        for one, other in itertools.combinations(partners, 2):
            moves += [{one: sign, other: its_sign} for sign in (-1, 1) for its_sign in (-1, 1)]
        return moves

    def trades(self, plan: Plan) -> list[dict[str, int]]:
        """Where the data pilots are paid several times, more of them may be worth fewer stretches."""
        names = ["bursts"] if "bursts" in self.axes else []
        if plan.bill.carriers > 1 or not plan.bill.probes:  # without probes, a field may add carriers
            names += self._own
        if "data_pilots" not in self.axes:
            return []
        return [{name: sign, "data_pilots": -sign} for name in names for sign in (-1, 1)]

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


def _frame_axes(task: Task) -> dict[str, Axis]:
    """Bursts help only against drift, and repeats only against errors."""
    axes = {"data_pilots": _axis(1, task.block, True, 1)}
    if task.coherence:
        axes["bursts"] = _axis(1, task.block, True, 1)
    if task.feedback_error:
        axes["repeats"] = {n: math.log2(n) for n in range(1, MOST_REPEATS + 1, 2)}
    return axes


def _axis(low: float, high: float, is_whole: bool, M: int) -> Axis:
    """Whole numbers count in doublings. Others have 8 strides, or one for each doubling of a wider range."""
    if is_whole:
        low, high = math.ceil(low), math.floor(high)
        further = (low + 2 ** np.arange(7, math.log2(max(high - low, 1)), 1 / 16)).round()
        values = {
            *range(low, min(low + MOST_IN_SCAN, high)),
            *map(int, further[further < high]),
            high,
            *divisors(M),
        }
        return {n: math.log2(n - min(low - 1, 0)) for n in sorted(values) if low <= n <= high}
    if high < low:
        return {}
    count = 8 * (max(8, math.ceil(math.log2(high / low))) if low > 0 else 8)
    points = (np.geomspace if low > 0 else np.linspace)(low, high, count + 1)
    return {min(max(float(f"{point:.4g}"), low), high): place / 8 for place, point in enumerate(points)}


def _nearest(axis: Axis, place: float) -> float:
    return min(axis, key=lambda value: abs(axis[value] - place))
