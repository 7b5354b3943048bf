"""A reader's own channels, as a fading from whose rows a simulation draws."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from irs.inputs.channels.channel_arrays import Paths
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, linear
from irs.model.fading import Fading
from irs.model.source import Source


@dataclass(frozen=True)
class Measured(Fading):
    """Both hops and the direct path, paired row by row. The fields say which data it holds."""

    channels_file: str
    channels_sha256: str
    realisations: int
    channels_axes: str | None = None
    tables: list[Array] = field(kw_only=True, repr=False, compare=False, metadata={"recorded": False})
    """Amplitudes and phases as ``(2, realisations, paths)``: of the elements, then of any direct path."""

    @classmethod
    def of(
        cls, cascade: Array, direct: Array | None, file: str = "", digest: str = "", axes: str | None = None
    ) -> "Measured":
        """From coefficients ``(realisations, M)`` and ``(realisations,)``, each of unit mean power."""
        parts = [cascade] + ([] if direct is None else [direct[:, None]])
        tables = [np.stack([np.abs(part), np.angle(part)]).astype(np.float32) for part in parts]
        content = hashlib.sha256(b"".join(table.tobytes() for table in tables)).hexdigest()
        return cls(file or "(arrays)", digest or content, len(cascade), axes, tables=tables)

    @property
    def dead_share(self) -> float:
        """The share of the rows in which every path is zero."""
        amplitudes = np.hstack([table[0] for table in self.tables])
        return float(np.mean(~amplitudes.any(axis=1)))

    @property
    def has_direct(self) -> bool:
        """Whether the rows hold the direct path too."""
        return len(self.tables) > 1

    def parts(self, count: int) -> list["Measured"]:
        """Its rows in so many runs of about equal length, or in fewer if there are fewer rows."""
        cut = [np.array_split(table, min(count, self.realisations), axis=1) for table in self.tables]
        return [
            replace(self, realisations=part[0].shape[1], tables=list(part)) for part in zip(*cut, strict=True)
        ]

    def check(self, M: int) -> None:
        if (elements := self.tables[0].shape[2]) < M:
            raise ParameterError(f"M={M} is more than the {elements} elements that the channels hold.")

    def rows(self, source: Source, M: int) -> list[Array]:
        """Amplitudes and phases of drawn rows: ``(2, M, trials)`` for M paths, then for the direct one."""
        chosen = source.choose(self.realisations, 2 * M)
        return [np.ascontiguousarray(table[:, chosen, :M].swapaxes(1, 2)) for table in self.tables]

    def draw(self, source: Source, M: int) -> tuple[Array, Array]:
        raise ParameterError("Measured channels hold both hops, and cannot serve as one of a pair.")


def link_arguments(paths: Paths, given: dict[str, Any], *file: Any) -> dict[str, Any]:
    """Those of a link on these paths, beside the given ones. ``file`` says where they come from."""
    cascade, direct = paths.cascade, paths.direct
    for name in ["sigma2_db", "fading", *([] if direct is None else ["direct_db", "direct_K_db"])]:
        if name in given:
            raise ParameterError(f"{name} follows from the channels. Leave it out.")
    if not (gain := float(np.mean(np.abs(cascade) ** 2))):
        raise ParameterError("Every product of h and g is zero, so no signal passes the surface.")
    derived = {"M": cascade.shape[1], "sigma2_db": 10 * math.log10(gain)}
    if direct is not None:
        derived["direct_db"] = 10 * math.log10(np.mean(np.abs(direct) ** 2))
        direct = direct / math.sqrt(linear(derived["direct_db"]))
    return given | derived | {"fading": Measured.of(cascade / math.sqrt(gain), direct, *file)}
