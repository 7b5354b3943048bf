"""The link from source to destination through the surface (Section II of the paper)."""

import math
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from irs.inputs.channels import hops, reading
from irs.inputs.channels.axes import Variable
from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters, require_type
from irs.inputs.rules import RULES
from irs.inputs.values import Array, Swept, clean, each, linear, single
from irs.model import measured
from irs.model.fading import Correlated, Fading, Nakagami, Rayleigh, Rician, columns_of
from irs.model.polygon import Polygon
from irs.model.states import States

SPEED_OF_LIGHT = 299_792_458.0
THERMAL_NOISE = 1.380649e-23 * 290  # W/Hz at the standard 290 K
MOST_GAIN_DB = 20  # channels of unit variance, or of a few times that, stay below it


@dataclass(frozen=True)
class Link(Parameters):
    """A single-antenna source and destination, joined by a surface of M elements.

    Args:
        M: Number of elements of the whole surface.
        P_db: Transmit power in dBW.
        sigma2_db: Mean gain of the two hops through one element, in dB. A path loss is negative.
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
    def has_uniform_phases(self) -> bool:
        """Whether each path has an independent uniform phase, so that no setting is better beforehand."""
        return any(type(hop) in (Rayleigh, Nakagami) for hop in self.hops)

    @property
    def array_columns(self) -> int | None:
        """The elements in a row of the array. None if no hop describes an array that M fills."""
        arrays = [hop for hop in self.hops if isinstance(hop, Rician | Correlated)]
        if given := [columns for hop in arrays if (columns := columns_of(hop, self.M))]:
            return given[0] if self.M % given[0] == 0 else None
        return math.isqrt(self.M) if arrays and math.isqrt(self.M) ** 2 == self.M else None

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
        source_distance_m: Swept,
        destination_distance_m: Swept,
        frequency_hz: float,
        bandwidth_hz: float,
        noise_figure_db: float,
        *,
        exponent: float | tuple[float, float] = 2,
        gain_db: float = 0,
        direct_distance_m: Swept = None,
        direct_loss_db: float = 0,
        direct_exponent: float | None = None,
        **link: Any,
    ) -> "Link":
        """A link from distances and radio parameters.

        A path of d metres has the gain (wavelength / 4 pi)^2 d^-exponent: free space for the first metre,
        then the given exponent. The two hops multiply. Antennas and elements are isotropic, and the
        surface is in the far field of both ends. The noise is thermal noise at 290 kelvin, times the
        noise figure.

        A list of distances makes ``sigma2_db`` a list, in the same order. Lists for both hops are paired,
        with one entry for each place of the surface. A list of direct distances makes ``direct_db`` a list,
        which is a dimension of its own.

        A surface is refused once its diagonal, as a square at half-wavelength spacing, exceeds the distance
        to the nearer end, or once aligned paths would deliver more power than was sent. ``far_field_M=None``
        lifts that limit.

        Args:
            M: Number of elements.
            source_distance_m: From the source to the surface.
            destination_distance_m: From the surface to the destination.
            frequency_hz: Carrier frequency.
            bandwidth_hz: Noise bandwidth.
            noise_figure_db: Noise figure of the destination.
            exponent: Path-loss exponent of both hops, or a pair: to the surface, then from it.
            gain_db: Sum of the antenna and element gains along the reflected path.
            direct_distance_m: Adds a direct path of this length.
            direct_loss_db: Blockage of the direct path, on top of its path loss.
            direct_exponent: Path-loss exponent of the direct path. The default is that of both hops.
            **link: Other arguments of :class:`Link`, such as ``P_db`` or ``fading``.
        """
        first_metre = 20 * math.log10(SPEED_OF_LIGHT / single("frequency_hz", frequency_hz) / (4 * math.pi))

        exponents = each("exponent", exponent)
        if len(exponents) > 2:
            raise ParameterError(
                f"exponent has {len(exponents)} values. Give one, or one for each of the two hops."
            )
        sources = each("source_distance_m", source_distance_m)
        destinations = each("destination_distance_m", destination_distance_m)
        if len(sources) != len(destinations) and 1 not in (len(sources), len(destinations)):
            raise ParameterError(
                f"The hops have {len(sources)} and {len(destinations)} distances. Give both the same number, "
                "with one entry for each place of the surface, or give one hop a single distance."
            )

        def path_db(distance: float, power: float) -> float:
            return float(first_metre - 10 * power * math.log10(distance))

        gains = [
            path_db(first, exponents[0]) + path_db(second, exponents[-1]) + single("gain_db", gain_db)
            for first, second in np.broadcast(sources, destinations)
        ]
        if len(set(gains)) < len(gains):
            raise ParameterError(
                "Two places of the surface have the same gain, as mirror images do, and so the same results. "
                "Leave one of them out of source_distance_m and destination_distance_m."
            )
        derived: dict[str, Swept] = {
            "sigma2_db": gains if len(gains) > 1 else gains[0],
            "noise_db": cls.thermal_noise_db(bandwidth_hz, noise_figure_db),
        }
        blockage = single("direct_loss_db", direct_loss_db)
        if direct_distance_m is not None:
            if direct_exponent is None and exponents[0] != exponents[-1]:
                raise ParameterError("The two hops have different exponents, so give direct_exponent too.")
            power = exponents[0]
            if direct_exponent is not None:
                power = single("direct_exponent", direct_exponent, RULES["exponent"])
            distances = clean("direct_distance_m", direct_distance_m)
            direct = [path_db(distance, power) - blockage for distance in np.atleast_1d(distances)]
            derived["direct_db"] = direct if len(direct) > 1 else direct[0]
        elif blockage or direct_exponent is not None:
            name = "direct_loss_db" if blockage else "direct_exponent"
            raise ParameterError(f"{name} needs a direct path. Give direct_distance_m too.")
        if twice := sorted(derived.keys() & link.keys()):
            raise ParameterError(
                f"{twice[0]} follows from the geometry. Leave it out, or use Link(...) itself."
            )
        wavelengths = min(*sources, *destinations) * single("frequency_hz", frequency_hz) / SPEED_OF_LIGHT
        most = min(2 * wavelengths**2, 10 ** (-max(gains) / 20), RULES["M"].high)
        link.setdefault("far_field_M", max(int(most), 1))
        return cls(M, **derived, **link)

    @staticmethod
    def thermal_noise_db(bandwidth_hz: float, noise_figure_db: float) -> float:
        """The noise power in dBW of a receiver at 290 kelvin."""
        watts = THERMAL_NOISE * single("bandwidth_hz", bandwidth_hz)
        return float(10 * math.log10(watts) + single("noise_figure_db", noise_figure_db))

    @property
    def realisations(self) -> int | None:
        """The independent draws that the link's sample is worth. None for a model, or one fixed channel."""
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
        """The link in words, by which a misread file or a forgotten value can be noticed."""
        words, sample = f"{self.M} elements", self.fading
        if isinstance(sample, measured.Measured):
            words = f"{sample.channels_file}: {words} and {sample.row_count:,} draw"
            words += "s" if sample.row_count > 1 else ""
            if sample.realisations < sample.row_count:
                words += f" (worth {sample.realisations:,} independent ones)"
        words += f", with a mean gain of {np.round(self.sigma2_db, 1)} dB through one element"
        if self.direct_db is not None:
            words += f" and of {np.round(self.direct_db, 1)} dB on the direct path"
        words += f". The noise is {np.round(self.noise_db, 1)} dBW."
        if not isinstance(sample, measured.Measured):
            words += f" The fading is {' and then '.join(dict.fromkeys(map(repr, self.hops)))}."
        for name in ("direct_K_db", "phase_bits", "states"):
            if getattr(self, name) is not None:
                words += f" It has {name}={getattr(self, name)}."
        return " ".join(filter(None, [words, self.why_worth_less(), self._floor(0)]))

    @classmethod
    def from_channels(
        cls,
        h: ArrayLike,
        g: ArrayLike | None = None,
        direct: ArrayLike | None = None,
        *,
        all_places: bool = False,
        **link: Any,
    ) -> "Link":
        """A link on your own channels, which it copies. A simulation draws their rows with replacement.

        Its intervals allow for the finite sample. Rows that repeat, or that are like their neighbours, count
        for less.

        Args:
            h: Complex amplitude gains to the surface, path loss included: ``(draws, M)``. One row, or one
                vector, is a hop that never changes.
            g: Those from the surface, paired with ``h`` row by row. The path through element i is h_i g_i.
                With None, ``h`` is that whole path.
            direct: The gain of the direct path in each draw.
            all_places: Says that the rows are independent draws that cover all the places you care about.
                Their order then does not matter, and the intervals hold for those places only.
            **link: Other arguments of :class:`Link`. ``sigma2_db`` follows from the data. ``M`` need not be
                given, and turns arrays of the shape ``(M, draws)`` round.
        """
        arrays = {"h": h} | {role: x for role, x in (("g", g), ("direct", direct)) if x is not None}
        given = {role: hops.Given(Variable(role), x, by_rows=True) for role, x in arrays.items()}
        return cls(**measured.link_arguments(hops.join(given, _elements(link)), link, all_places))

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        h: str = "h",
        g: str | None = "g",
        direct: str | None = "direct?",
        *,
        all_places: bool = False,
        **link: Any,
    ) -> "Link":
        """Like :meth:`from_channels`, from a MATLAB, NumPy or CSV file, or a folder with one for each name.

        ``h``, ``g`` and ``direct`` name the variables, and may spell out their axes, as in
        ``h="H[element, 0, draw]"``. Each axis is ``draw``, ``element``, ``sum``, or an index from 0. A dot
        leads into a struct, and ``conj(g)`` takes the complex conjugate. A name that ends in ``?`` may be
        absent, and is also looked for beside ``h`` and ``g``. A matrix needs its axes, or ``M``, or columns
        with names.

        In a terminal or a notebook, it prints what it has read. Results record the file's name and SHA-256
        hash.
        """
        file = Path(path).expanduser()
        names = {"h": h} | {role: name for role, name in (("g", g), ("direct", direct)) if name is not None}
        wanted = {role: Variable.parse(name) for role, name in names.items()}
        paths, digest = reading.read(file, wanted, _elements(link))
        spelled = ", ".join(f"{role}={name}" for role, name in names.items() if name != "direct?")
        origin = file.name, digest, None if spelled == "h=h, g=g" else spelled
        made = cls(**measured.link_arguments(paths, link, all_places, *origin))
        if "ipykernel" in sys.modules or (sys.stdout and sys.stdout.isatty()):  # a pipe may carry data
            print(f"Read {made.describe()}")
        return made

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.fading, list):
            object.__setattr__(self, "fading", tuple(self.fading))
        if len(self.hops) != 2:
            raise ParameterError("fading takes one model for both hops, or a pair with one for each hop.")
        for hop in self.hops:
            require_type("fading", hop, Fading, "irs.Rician(K_db=5)")
        if self.states is not None:
            require_type("states", self.states, States, "irs.States(amplitude=[1, 0.6], phase_deg=[0, 160])")
            if self.phase_bits is not None:
                raise ParameterError("states and phase_bits both say what an element can do. Give only one.")
        if self.direct_K_db is not None and self.direct_db is None:
            raise ParameterError("direct_K_db needs a direct path. Give direct_db too.")
        if self.far_field_M is not None and np.max(self.M) > self.far_field_M:
            raise ParameterError(
                f"M={np.max(self.M):,} is too large for these distances. The far-field law holds up to about "
                f"{self.far_field_M:,} elements, and gives more too high a gain. Use fewer elements, or "
                "near-field channels of your own. far_field_M=None lifts this limit."
            )
        self._require_losses()

    def _require_losses(self) -> None:
        """A sigma2_db near 0 counts relative to one element, and a direct path may be far above that."""
        has_path_loss = np.min(self.sigma2_db) < -MOST_GAIN_DB
        gains = {"sigma2_db": self.sigma2_db, "direct_db": self.direct_db if has_path_loss else None}
        for name, gain in gains.items():
            if gain is not None and np.max(gain) > MOST_GAIN_DB:
                raise ParameterError(
                    f"{name}={np.max(gain):.4g} means that a path amplifies the signal. A path loss needs "
                    "its minus. If your gains are in other units, lower them and noise_db by the same dB."
                )

    def check(self) -> None:
        """Raise :class:`ParameterError` if the values at one point of a sweep do not go together."""
        for hop in self.hops:
            hop.check(self.M)
        if self.direct_db is not None and linear(self.direct_db) > 1e20 * self.element_gain:
            raise ParameterError(
                f"direct_db={self.direct_db:g} is more than 200 dB above the gain through one element. "
                "Both direct_db and sigma2_db are absolute gains in dB."
            )

    def why_out_of_reach(self, target: float) -> str:
        """Why the link's sample of channels can never show so small an outage. Empty if it may."""
        if not (rows := self.realisations):
            return ""
        if (floor := self._floor(target)) or target >= 4 / rows:
            return floor
        return (
            f"{rows:,} independent channels are too few to show an outage of {target:g}. That takes "
            f"{math.ceil(4 / target):,} of them, or a target of at least {4 / rows:.2g}. "
            f"{self.why_worth_less()}"
        ).strip()

    def why_worth_less(self) -> str:
        """Why the link's sample is worth fewer independent draws than it has rows. Empty if it is not."""
        return self.fading.why_worth_less() if isinstance(self.fading, measured.Measured) else ""

    def _floor(self, target: float) -> str:
        """A sentence if so many channels carry nothing. A modelled direct path reaches them all."""
        sample = self.fading
        if not isinstance(sample, measured.Measured) or (
            self.direct_db is not None and not sample.has_direct
        ):
            return ""
        if not (dead := sample.dead_share) or dead < target:
            return ""
        return (
            f"In {100 * dead:.3g} % of the channels every path is zero, so the outage cannot fall below "
            f"{dead:.3g} at any power."
        )


def _elements(link: dict[str, Any]) -> int | None:
    return None if link.get("M") is None else int(single("M", link["M"]))
