"""What the selection schemes share: a surface cut into N sub-surfaces (Section IV)."""

import math
from dataclasses import dataclass

from scipy import special

from irs.distributions.gain import RotatedGain
from irs.inputs.errors import NoFormulaError, ParameterError
from irs.inputs.values import Swept
from irs.model.link import Link
from irs.schemes import asymptote, gains
from irs.schemes.base import PilotTrained


def divisors(M: int) -> list[int]:
    """The numbers of equal sub-surfaces that M elements allow, in rising order."""
    small = [n for n in range(1, math.isqrt(M) + 1) if M % n == 0]
    return sorted({*small, *(M // n for n in small)})


def require_divisor(N: int, M: int, name: str = "N") -> None:
    """Refuse sub-surfaces of unequal size."""
    if M % N:
        allowed = ", ".join(map(str, divisors(M)))
        raise ParameterError(f"{name}={N} does not divide M={M}. Choose {name} from {allowed}.")


@dataclass(frozen=True)
class Selection(PilotTrained):
    """A scheme that switches on one of N sub-surfaces."""

    N: Swept

    def check(self, link: Link) -> None:
        require_divisor(self.N, link.M)

    def active_elements(self, link: Link) -> int:
        return int(link.M // self.N)

    def pilot_power(self, link: Link) -> float:
        return float(self.N * self.pilot)

    def _gain(self, link: Link) -> RotatedGain:
        """The distribution of one sub-surface's gain."""
        return gains.sub_surface(link, self.active_elements(link))

    def _log_slope(self, link: Link, rate: float, count: int, printed: bool, above: float = 0.0) -> float:
        """Log of P^count times the probability that ``count`` sub-surfaces carry between the two rates."""
        m = self.active_elements(link)
        if m == 1 and not printed:
            raise NoFormulaError(
                "sub-surfaces of one element add a log P factor, so no coding gain is finite"
            )
        theta = math.expm1(rate * math.log(2)) - math.expm1(above * math.log(2))
        per_surface = asymptote.log_unit(link, printed) - math.log(m if printed else m - 1)
        return float(special.xlogy(count, theta) + count * per_surface)
