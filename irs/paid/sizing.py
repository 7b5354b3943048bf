"""The smallest surface with which a tuned scheme meets its target."""

import bisect
import dataclasses
from typing import Any

from irs.inputs.errors import ParameterError
from irs.inputs.values import single
from irs.model.link import Link
from irs.paid import entrants
from irs.paid.comparison import compare
from irs.paid.entrants import Entrant
from irs.paid.protocol import Protocol
from irs.paid.space import Space
from irs.paid.task import Task
from irs.questions.search import OutOfReachError


def fewest_elements(scheme: Entrant, link: Link, max_P_db: float, max_M: int = 256, **options: Any) -> int:
    """The fewest elements with which a scheme needs at most ``max_P_db``, tuned and with everything paid for.

    It searches among the sizes 1, 2, 3, 4, 6, 8, 12 and so on, and ``max_M``, as far as they suit the fading
    and the scheme. A size passes if its whole interval fits. Raises :class:`OutOfReachError` if none does.

    Args:
        scheme: A name, or a :class:`Protocol`.
        link: Its own M is ignored.
        max_P_db: The most power that the amplifier gives, in dBW.
        max_M: The largest surface to try.
        **options: Single values for :func:`compare`, such as ``block``. ``tolerance_db`` is 1.5 unless given.
    """
    limit, most = single("max_P_db", max_P_db), single("max_M", max_M)
    ((name, protocol),) = entrants.by_name([scheme]).items()
    steps = {factor * 2**n for n in range(17) for factor in (1, 3)} | {most}
    free = dataclasses.replace(link, far_field_M=None)  # the search may pass the limit
    sizes = [M for M in sorted(steps) if most >= M and _suits(protocol, free.at({"M": M}))]

    options.setdefault("tolerance_db", 1.5)

    def meets(M: int) -> bool:
        table = compare(free.at({"M": M}), schemes=[protocol], **options)
        if table.power.size > 1:
            raise ParameterError("fewest_elements takes single values, in the link and in the conditions.")
        return bool(table.power_high.item() <= limit)

    if link.has_uniform_phases:
        place = bisect.bisect_left(sizes, True, key=meets)
    else:  # further elements can cancel the others, so a larger surface may fail
        place = next((place for place, M in enumerate(sizes) if meets(M)), len(sizes))
    if place == len(sizes):
        raise OutOfReachError(f"{name} needs more than max_P_db={limit:g} with up to max_M={most} elements.")
    return int(link.at({"M": sizes[place]}).M)  # which refuses an answer beyond the far field


def _suits(protocol: Protocol, link: Link) -> bool:
    """Whether the fading and the given values allow this size, in a block that is long enough."""
    try:
        link.check()
    except ParameterError:
        return False
    return Space(protocol, {"data_pilots": 1}, Task(link, 10**6, 0.5, 1, 0)).first_plan is not None
