"""The distributions of the gain that a link supplies to the formulas, wherever they hold.

Each function raises :class:`NoFormulaError`, with the reason, on a link for which its distribution is false.
"""

from irs.distributions import amplitude, element_sums, gain, kluyver
from irs.distributions.amplitude import Hop, NakagamiHop, RicianHop
from irs.distributions.element_sums import AlignedGain
from irs.distributions.gain import RotatedGain
from irs.distributions.kluyver import DirectPath
from irs.distributions.path_sums import PathSum
from irs.inputs.errors import NoFormulaError
from irs.inputs.values import linear
from irs.model.fading import Nakagami, Rayleigh, Rician
from irs.model.link import Link

PAPERS = (RicianHop(0), RicianHop(0))


def hops_of(link: Link) -> tuple[Hop, Hop]:
    """The distribution of each hop's amplitude, if the elements are independent."""
    found: list[Hop] = []
    for hop in link.hops:
        # A subclass may draw otherwise, so only these very classes count.
        if type(hop) is Rayleigh:
            found.append(RicianHop(0))
        elif type(hop) is Rician:
            found.append(RicianHop(float(linear(hop.K_db))))
        elif type(hop) is Nakagami:
            found.append(NakagamiHop(hop.m))
        else:
            raise NoFormulaError(
                "the formula assumes independent elements with Rayleigh, Rician or Nakagami fading, and this "
                f"link has {type(hop).__name__} fading"
            )
    return found[0], found[1]


def rotated(link: Link) -> RotatedGain:
    """The gain of the whole surface under a random rotation, with any direct path."""
    return _of_uniform_paths(link, link.M, _direct_path(link))


def sub_surface(link: Link, elements: int) -> RotatedGain:
    """The gain of one of several sub-surfaces, which are independent of each other."""
    if link.direct_db is not None:
        raise NoFormulaError(
            "the formula takes the gains as independent, and all share this link's direct path"
        )
    return _of_uniform_paths(link, elements, None)


def exponential(link: Link, elements: int) -> RotatedGain:
    """Lemma 1, which needs only the mean gain. It applies where the true distribution does."""
    hops_of(link)
    _require_uniform_phases(link)
    if link.direct_db is not None:
        raise NoFormulaError("Lemma 1 describes the surface alone, and this link has a direct path")
    return gain.Exponential(elements)


def aligned(link: Link) -> AlignedGain:
    """The gain when all paths, and any direct one, arrive in phase."""
    hops, direct = hops_of(link), _direct_path(link)
    if link.state_count:
        raise NoFormulaError(
            "the formula needs continuous phases to align the paths, and this link has discrete ones"
        )
    if hops == PAPERS and not direct:
        return element_sums.OfElements(element_sums.AMPLITUDES, link.M)
    return PathSum(
        [(amplitude.of_hops(*hops), link.M), *([(direct.amplitude, 1)] if direct else [])], power=2
    )


def of_antennas(link: Link) -> AlignedGain:
    """The sum of the paths' gains, which M antennas reach by beamforming."""
    if (hops := hops_of(link)) == PAPERS:
        return element_sums.OfElements(element_sums.POWERS, link.M)
    return PathSum([(amplitude.of_hops(*hops).scaled(1, power=2), link.M)], power=1)


def _of_uniform_paths(link: Link, paths: int, direct: DirectPath | None) -> RotatedGain:
    hops = hops_of(link)
    _require_uniform_phases(link)
    if hops == PAPERS and not direct:
        return gain.DoubleRayleigh(paths)
    return kluyver.gain_of(hops, int(paths), direct)


def _require_uniform_phases(link: Link) -> None:
    """Refuse a link on which a randomly turned path does not keep its length, or has no uniform phase."""
    if link.states is not None and set(link.states.amplitude) != {1}:
        raise NoFormulaError(
            "the formula assumes that every state reflects fully, and this link's states do not"
        )
    if link.state_count and not link.has_uniform_phases:
        raise NoFormulaError(
            "the formula assumes uniform phases, and discrete steps leave a trace of the line of sight"
        )


def _direct_path(link: Link) -> DirectPath | None:
    if link.direct_db is None:
        return None
    K = 0.0 if link.direct_K_db is None else float(linear(link.direct_K_db))
    return DirectPath(float(linear(link.direct_db)) / link.element_gain, K)
