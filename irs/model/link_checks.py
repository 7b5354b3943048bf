"""What makes a link impossible, or doubtful."""

import math
import warnings
from typing import TYPE_CHECKING

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.parameters import require_type
from irs.inputs.values import Swept, linear
from irs.model.fading import Fading
from irs.model.measured import Measured
from irs.model.states import States

if TYPE_CHECKING:
    from irs.model.link import Link

MOST_PLAUSIBLE_GAIN_DB = 20  # channels of unit variance, or of a few times that, stay below it


def check_values(link: "Link") -> None:
    """Those of a new link, which may be lists."""
    if len(link.hops) != 2:
        raise ParameterError("fading takes one model for both hops, or a pair with one for each hop.")
    for hop in link.hops:
        require_type("fading", hop, Fading, "irs.Rician(K_db=5)")
    if link.states is not None:
        require_type("states", link.states, States, "irs.States(amplitude=[1, 0.6], phase_deg=[0, 160])")
        if link.phase_bits is not None:
            raise ParameterError("states and phase_bits both say what an element can do. Give only one.")
    if link.direct_K_db is not None and link.direct_db is None:
        raise ParameterError("direct_K_db needs a direct path. Give direct_db too.")
    warn_of_near_field(link, link.M)
    if (gain := np.max(link.sigma2_db)) > MOST_PLAUSIBLE_GAIN_DB:
        warnings.warn(
            f"sigma2_db={gain:.4g} means that one element amplifies the signal. A path loss is a "
            "negative gain, and channels from a file must be amplitudes, not levels in dB.",
            stacklevel=1,
        )


def check_point(link: "Link") -> None:
    """The values at one point of a sweep."""
    for hop in link.hops:
        hop.check(link.M)
    if link.direct_db is not None and linear(link.direct_db) > 1e20 * link.element_gain:
        raise ParameterError(
            f"direct_db={link.direct_db:g} is more than 200 dB above the gain through one element. "
            "Both direct_db and sigma2_db are absolute gains in dB."
        )


def warn_of_near_field(link: "Link", M: Swept) -> None:
    """If a surface of this size is too large for the link's distances."""
    if link.far_field_M is not None and np.max(M) > link.far_field_M:
        warnings.warn(
            f"At these distances, the far-field law holds up to about {link.far_field_M:,} elements. A "
            "larger surface gets too high a gain from it, even more power than was sent. Use fewer "
            "elements, or give near-field channels to Link.from_channels.",
            stacklevel=1,
        )


def why_out_of_reach(link: "Link", target: float) -> str:
    """Why a sample of channels can never show so small an outage. Empty if it may."""
    if not (rows := link.realisations):
        return ""
    if target <= (dead := _dead_share(link)):
        return (
            f"In {100 * dead:.3g} % of the channels every path is zero, so the outage cannot fall below "
            f"{dead:.3g} at any power."
        )
    if target < 4 / rows:
        return (
            f"{rows:,} channels cannot vouch for an outage of {target:g}. That takes "
            f"{math.ceil(4 / target):,} of them, or a target of at least {4 / rows:.2g}."
        )
    return ""


def doubted(link: "Link") -> "Link":
    """A link on a reader's channels, with a warning if some of them carry nothing."""
    if _dead_share(link):
        warnings.warn(why_out_of_reach(link, 0), stacklevel=3)
    return link


def _dead_share(link: "Link") -> float:
    """The share of a sample's channels that carry nothing. A modelled direct path reaches them all."""
    if not isinstance(link.fading, Measured):
        return 0
    return link.fading.dead_share if link.direct_db is None or link.fading.has_direct else 0
