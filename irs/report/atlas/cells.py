"""The points of the atlas."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from irs.model.link import Link

SIZES = (8, 16, 32, 64, 128, 256, 512, 1024)
BLOCKS = (12, 18, 25, 35, 50, 100, 200, 500, 2000)
TARGETS = (1e-2, 1e-3, 1e-5)
RATES = (1.0, 4.0)
FEWER_SIZES = (8, 16, 64, 256, 1024)  # where cells are slow
FEWER_BLOCKS = (12, 18, 25, 50, 100, 500, 2000)
SHARES = {"moving_half": 0.5, "moving": 1.0, "moving_fourfold": 4.0}
"""The block over the coherence, in the maps of a link that moves. They have outages of 1e-2 and 1e-3."""
MOVING_BLOCKS = (12, 25, 50, 100, 200, 500, 2000, 10_000)
FEWER_MOVING_BLOCKS = (25, 100, 500, 2000, 10_000)
COSTS: dict[str, dict[str, Any]] = {
    "switching": {"switch_cost": 4.0},
    "errors": {"feedback_error": 0.01},
    "few_bits": {"max_feedback_bits": 4},
}
"""Those of the further maps of a still link. They have an outage of 1e-3."""
CONDITIONS = ("ideal", *SHARES, *COSTS)


class Cell(NamedTuple):
    """One comparison of our seven schemes. Its powers are the SNR through one element."""

    M: int
    block: int
    target: float = 1e-3
    rho: float = 1.0
    condition: str = "ideal"

    @property
    def case(self) -> str:
        """The name of its map."""
        return f"{self.condition}, outage {self.target:g}, rate {self.rho:g}"

    @property
    def costs(self) -> dict[str, Any]:
        """Its condition, as arguments of :func:`irs.compare`."""
        if self.condition in SHARES:
            return {"coherence": self.block / SHARES[self.condition]}
        return COSTS.get(self.condition, {})

    @property
    def arguments(self) -> dict[str, Any]:
        """All of those."""
        return {
            "link": Link(self.M),
            "block": self.block,
            "target": self.target,
            "rho": self.rho,
        } | self.costs


def grid(
    sizes: Sequence[int] | None = None,
    blocks: Sequence[int] | None = None,
    targets: Sequence[float] = TARGETS,
    rates: Sequence[float] = RATES,
) -> list[Cell]:
    """The cells of each map in turn. Unless sizes and blocks are given, the slow maps have fewer."""
    cases = [(target, float(rho), "ideal") for target in targets for rho in rates]
    if (1e-3, 1, "ideal") in cases:
        cases += [(1e-3, 1.0, name) for name in (*SHARES, *COSTS)]
    if (1e-2, 1, "ideal") in cases:
        cases += [(1e-2, 1.0, name) for name in SHARES]
    cells = []
    for target, rho, condition in sorted(cases, key=lambda case: -case[0]):
        rows = sizes or (FEWER_SIZES if target < 1e-3 or condition != "ideal" else SIZES)
        columns = blocks or _usual_blocks(target, condition)
        cells += [Cell(M, block, target, rho, condition) for M, block in itertools.product(rows, columns)]
    return cells


def _usual_blocks(target: float, condition: str) -> Sequence[int]:
    if condition in SHARES:
        return MOVING_BLOCKS if condition == "moving" else FEWER_MOVING_BLOCKS
    return FEWER_BLOCKS if target < 1e-3 else BLOCKS


def off_grid(cells: Sequence[Cell], count: int, seed: int) -> list[Cell]:
    """Random links among the cells, which measure the error of interpolating. Their sizes are multiples of 4.

    Every fourth has a condition, if the cells have any.
    """
    generator, found = np.random.default_rng(seed), []
    others = itertools.cycle(dict.fromkeys(cell.condition for cell in cells if cell.condition != "ideal"))
    for number in range(count):
        condition = next(others, "ideal") if number % 4 == 3 else "ideal"
        logs = np.log([cell[:4] for cell in cells if cell.condition == condition])
        M, block, target, rho = np.exp(generator.uniform(logs.min(axis=0), logs.max(axis=0))).tolist()
        size = min(4 * math.ceil(M / 4), max(cell.M for cell in cells))
        found.append(Cell(size, round(block), float(f"{target:.2g}"), float(f"{rho:.2g}"), condition))
    return found
