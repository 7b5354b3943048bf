"""The link from source to destination through the surface (Section II of the paper)."""

import math
import os
import sys
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irs.inputs.channels import channel_arrays, channel_file
from irs.inputs.channels.axes import Variable
from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters
from irs.inputs.rules import RULES
from irs.inputs.values import Array, Swept, linear, single
from irs.model import link_checks, measured
from irs.model.fading import Fading, Rayleigh
from irs.model.polygon import Polygon
from irs.model.states import States

SPEED_OF_LIGHT = 299_792_458.0
THERMAL_NOISE = 1.380649e-23 * 290  # W/Hz at the standard 290 K


@dataclass(frozen=True)
class Link(Parameters):
    """A single-antenna source and destination, joined by a surface of M elements.

    Args:
        M: Number of elements of the whole surface.
        P_db: Transmit power in dBW.
        sigma2_db: Mean gain of the two hops through one element, in dB.
        noise_db: Noise power in dBW.
        fading: The fading of both hops, or a pair: source to surface, then surface to destination.
        direct_db: Mean gain of a direct path in dB. The default is no direct path.
        phase_bits: Resolution of the phase shifters. The default is continuous phases.
        amplitude: Reflection amplitude of an element (not its square).
        direct_K_db: Rician factor of the direct path, whose line of sight has phase 0. Without it, Rayleigh.
        states: The :class:`States` that an element can take, in place of ``phase_bits``.
        far_field_M: The most elements for which the path loss holds. :meth:`from_geometry` sets it.
    """

    M: Swept
    P_db: Swept = 0
    sigma2_db: Swept = 0
    noise_db: Swept = 0
    fading: Fading | tuple[Fading, Fading] = Rayleigh()
    direct_db: Swept = None
    phase_bits: Swept = None
    amplitude: Swept = 1
    direct_K_db: Swept = field(default=None, kw_only=True)
    states: States | None = field(default=None, kw_only=True)
    far_field_M: Swept = field(
        default=None, kw_only=True, repr=False, compare=False, metadata={"recorded": False}
    )

    @property
    def hops(self) -> tuple[Fading, Fading]:
        """The fading of the first and of the second hop."""
        return self.fading if isinstance(self.fading, tuple) else (self.fading, self.fading)

    @property
    def state_count(self) -> int | None:
        """How many reflections an element can take. None for continuous phases."""
        if self.states is not None:
            return len(self.states.phase_deg)
        return None if self.phase_bits is None else int(2**self.phase_bits)

    @property
    def polygon(self) -> Polygon:
        """The polygon around those reflections."""
        return Polygon.regular(self.state_count) if self.states is None else self.states.polygon

    @property
    def element_gain(self) -> float:
        """Mean power gain through one element. Samplers and distributions work in this unit."""
        return float(linear(self.sigma2_db) * self.amplitude**2)

    @property
    def snr(self) -> Array:
        """Mean SNR through one element, for each transmit power."""
        # One power at a time: a vectorised pow may round an entry differently as the list grows.
        powers = np.array([10.0 ** (float(P - self.noise_db) / 10) for P in np.atleast_1d(self.P_db)])
        return np.asarray(powers * self.element_gain)

    def gain_needed(self, rho: float) -> Array:
        """The least gain that carries ``rho`` bit/s/Hz, for each transmit power."""
        return math.expm1(rho * math.log(2)) / self.snr

    @classmethod
    def from_geometry(
        cls,
        M: Swept,
        source_distance_m: float,
        destination_distance_m: float,
        frequency_hz: float,
        bandwidth_hz: float,
        noise_figure_db: float,
        *,
        exponent: float = 2,
        gain_db: float = 0,
        direct_distance_m: float | None = None,
        direct_loss_db: float = 0,
        **link: Any,
    ) -> "Link":
        """A link from distances and radio parameters, each a single value.

        A path of d metres has the gain (wavelength / 4 pi)^2 d^-exponent: free space for the first metre,
        then the given exponent. The two hops multiply. Antennas and elements are isotropic, and the
        surface is in the far field of both ends. The noise is thermal noise at 290 kelvin, times the
        noise figure.

        It warns once the diagonal of a square surface, at half-wavelength spacing, exceeds the distance to
        the nearer end, or once aligned paths would deliver more power than was sent.

        Args:
            M: Number of elements.
            source_distance_m: From the source to the surface.
            destination_distance_m: From the surface to the destination.
            frequency_hz: Carrier frequency.
            bandwidth_hz: Noise bandwidth.
            noise_figure_db: Noise figure of the destination.
            exponent: Path-loss exponent of every path.
            gain_db: Sum of the antenna and element gains along the reflected path.
            direct_distance_m: Adds a direct path of this length.
            direct_loss_db: Blockage of the direct path, on top of its path loss.
            **link: Other arguments of :class:`Link`, such as ``P_db`` or ``fading``.
        """
        first_metre = 20 * math.log10(SPEED_OF_LIGHT / single("frequency_hz", frequency_hz) / (4 * math.pi))

        def path_db(name: str, distance: float) -> float:
            return float(first_metre - 10 * single("exponent", exponent) * math.log10(single(name, distance)))

        derived = {
            "sigma2_db": path_db("source_distance_m", source_distance_m)
            + path_db("destination_distance_m", destination_distance_m)
            + single("gain_db", gain_db),
            "noise_db": 10 * math.log10(THERMAL_NOISE * single("bandwidth_hz", bandwidth_hz))
            + single("noise_figure_db", noise_figure_db),
        }
        blockage = single("direct_loss_db", direct_loss_db)
        if direct_distance_m is not None:
            derived["direct_db"] = path_db("direct_distance_m", direct_distance_m) - blockage
        elif blockage:
            raise ParameterError("direct_loss_db needs a direct path. Give direct_distance_m too.")
        if twice := sorted(derived.keys() & link.keys()):
            raise ParameterError(
                f"{twice[0]} follows from the geometry. Leave it out, or use Link(...) itself."
            )
        nearest = min(single("distance_m", d) for d in (source_distance_m, destination_distance_m))
        wavelengths = nearest * single("frequency_hz", frequency_hz) / SPEED_OF_LIGHT
        most = min(2 * wavelengths**2, 10 ** (-derived["sigma2_db"] / 20), RULES["M"].high)
        link.setdefault("far_field_M", max(int(most), 1))
        return cls(M, **derived, **link)

    @property
    def realisations(self) -> int | None:
        """How many channels the link's sample holds. None for a model, or for one fixed channel."""
        rows = self.fading.realisations if isinstance(self.fading, measured.Measured) else 1
        return rows if rows > 1 else None

    def departures(self) -> list[str]:
        """The ways in which this link leaves the paper's model. An amplitude only rescales it."""
        found = [f"{type(hop).__name__} fading" for hop in self.hops if type(hop) is not Rayleigh]
        optional = {
            "a direct path": self.direct_db,
            "b-bit phases": self.phase_bits,
            "discrete states": self.states,
        }
        found += [name for name, value in optional.items() if value is not None]
        return list(dict.fromkeys(found))

    def describe(self) -> str:
        """The size and the gain of the link in a sentence, by which a misread file can be noticed."""
        words = f"{self.M} elements"
        if isinstance(self.fading, measured.Measured):
            draws = self.fading.realisations
            words = f"{self.fading.channels_file}: {words} and {draws:,} draw{'s' if draws > 1 else ''}"
        words += f", with a mean gain of {np.round(self.sigma2_db, 1)} dB through one element"
        if self.direct_db is not None:
            words += f" and of {np.round(self.direct_db, 1)} dB on the direct path"
        return f"{words}."

    @classmethod
    def from_channels(
        cls, h: ArrayLike, g: ArrayLike | None = None, direct: ArrayLike | None = None, **link: Any
    ) -> "Link":
        """A link on your own channels, which it copies. A simulation draws their rows with replacement.

        Its intervals allow for the finite sample, and take the rows as independent.

        Args:
            h: Complex amplitude gains to the surface, path loss included: ``(draws, M)``. One row, or one
                vector, is a hop that never changes.
            g: Those from the surface, paired with ``h`` row by row. The path through element i is h_i g_i.
                With None, ``h`` is that whole path.
            direct: The gain of the direct path in each draw.
            **link: Other arguments of :class:`Link`. ``sigma2_db`` follows from the data. ``M`` need not be
                given, and turns arrays of the shape ``(M, draws)`` round.
        """
        arrays = {"h": h} | {role: x for role, x in (("g", g), ("direct", direct)) if x is not None}
        given = {role: channel_arrays.Given(Variable(role), x, by_rows=True) for role, x in arrays.items()}
        paths = channel_arrays.pair(given, _elements(link))
        if paths.doubt:
            warnings.warn(paths.doubt, stacklevel=2)
        return link_checks.doubted(cls(**measured.link_arguments(paths, link)))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        h: str = "h",
        g: str | None = "g",
        direct: str | None = None,
        **link: Any,
    ) -> "Link":
        """Like :meth:`from_channels`, from a MATLAB, NumPy or CSV file, or a folder with one for each name.

        ``h``, ``g`` and ``direct`` name the variables, and may spell out their axes, as in
        ``h="H[element, 0, draw]"``. Each axis is ``draw``, ``element``, ``sum``, or an index from 0. A dot
        leads into a struct. In a terminal or a notebook, it prints what it has read. Results record the
        file's name and SHA-256 hash.
        """
        file = Path(path).expanduser()
        names = {"h": h} | {role: name for role, name in (("g", g), ("direct", direct)) if name is not None}
        paths, digest = channel_file.read(file, names, _elements(link))
        spelled = ", ".join(f"{role}={name}" for role, name in names.items())
        origin = file.name, digest, spelled if "[" in spelled else None
        made = link_checks.doubted(cls(**measured.link_arguments(paths, link, *origin)))
        if "ipykernel" in sys.modules or (sys.stdout and sys.stdout.isatty()):  # a pipe may carry data
            print(f"Read {made.describe()}")
        return made

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.fading, list):
            object.__setattr__(self, "fading", tuple(self.fading))
        link_checks.check_values(self)

    def check(self) -> None:
        """Raise :class:`ParameterError` if the values at one point of a sweep do not go together."""
        link_checks.check_point(self)

    def warn_of_near_field(self, M: Swept) -> None:
        """Warn if a surface of this size is too large for the distances that gave the path loss."""
        link_checks.warn_of_near_field(self, M)

    def why_out_of_reach(self, target: float) -> str:
        """Why the link's sample of channels can never show so small an outage. Empty if it may."""
        return link_checks.why_out_of_reach(self, target)

    def _passes_over(self, name: str) -> bool:
        """A fading's parameter is meant for the link, so it must not vanish if this fading lacks it."""
        of_fadings = ("K_db", "m", "spacing", "columns", "azimuth_deg", "elevation_deg")
        return super()._passes_over(name) and name.removesuffix("_h").removesuffix("_g") not in of_fadings


def _elements(link: dict[str, Any]) -> int | None:
    return None if link.get("M") is None else int(single("M", link["M"]))
