"""Trial runs of a reader's protocol, which refuse what would give it an unfair or a wrong number."""

import numpy as np
from numpy.typing import ArrayLike

from irs.estimators import own_code
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, linear
from irs.model.source import Seed, Source
from irs.paid.air import Air, perform
from irs.paid.blocks import Blocks
from irs.paid.plan import Plan


class _Told(Air):
    """Notes what feedback delivers, or else delivers what another run has noted."""

    notes: list[Array]
    replays = False

    def feedback(self, value: ArrayLike, bits: int, only: ArrayLike = True) -> Array:
        arrived = super().feedback(value, bits, only)
        if self.replays and self.notes:
            return self.notes.pop(0)
        self.notes.append(arrived.copy())
        return arrived


def check(plan: Plan) -> None:
    """Refuse a trial that follows from other numbers than its own, and feedback that goes unpaid."""
    task, name = plan.task, type(plan.protocol).__name__
    if type(plan.protocol).__module__.startswith("irs."):
        return
    snr = float(linear(np.mean(task.snr_range)))

    def sampler(source: Source) -> list[Array]:
        return [abs(plan.run(Blocks(task.link, source, drift=task.drift), snr).amplitudes)]

    own_code.check_randomness(f"{name}.run", sampler, 24)
    # If the probes hear something else and the same feedback arrives, the surface must do the same.
    blocks = Blocks.plain(task.link, 64, Seed(0))
    weak, strong = _Told(blocks, snr / 100, task, name), _Told(blocks, snr * 1e4, task, name)
    weak.notes = strong.notes = []
    strong.replays = True
    first, second = (perform(plan.protocol.run, air) for air in (weak, strong))
    if not (
        first.bill == second.bill
        and np.allclose(first.amplitudes, second.amplitudes, atol=1e-4)
        and np.allclose(first.uses, second.uses)
    ):
        raise ParameterError(
            f"{name} acts on what it heard without air.feedback, so those bits would not be paid for. Take "
            "every setting and every mask from what air.feedback returns."
        )
