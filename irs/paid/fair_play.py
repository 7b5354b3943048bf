"""Trial runs of a reader's protocol, which notice what would give it an unfair or a wrong number."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from irs.estimators import own_code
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
    """Each trial must follow from its own random numbers, and the surface from the feedback alone."""
    task, name = plan.task, type(plan.protocol).__name__
    if type(plan.protocol).__module__.startswith("irs."):
        return
    snr = float(linear(np.mean(task.snr_range)))

    def sampler(source: Source) -> list[Array]:
        return [abs(plan.run(Blocks(task.link, source), snr).amplitudes)]

    own_code.check_randomness(f"{name}.run", sampler, 16, steered=True)
    blocks = Blocks.plain(task.link, 64, Seed(0))
    noisy, exact = _Told(blocks, snr / 100, task, name), _Told(blocks, snr * 100, None, name)
    noisy.notes = exact.notes = []
    exact.replays = True
    first, second = (perform(plan.protocol.run, air).amplitudes for air in (noisy, exact))
    if first.shape == second.shape and not np.allclose(first, second, atol=1e-4):
        warnings.warn(
            f"{name} sets the surface from what it heard, without air.feedback. Those bits are not paid for, "
            "which flatters it. Use only what air.feedback returns.",
            stacklevel=1,
        )
