"""A reader's own channels, as a fading from whose rows a simulation draws."""

import hashlib
import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from irs.inputs.channels.hops import Paths
from irs.inputs.errors import ParameterError
from irs.inputs.parameters import require_type
from irs.inputs.values import Array, linear
from irs.model import independence
from irs.model.fading import Fading
from irs.model.source import Source


@dataclass(frozen=True)
class Measured(Fading):
    """Both hops and the direct path, paired row by row. The fields say which data it holds.

    ``realisations`` counts the independent draws that the rows are worth. ``channels_all_places`` is 1 if
    the reader said that they cover all the places of interest.
    """

    channels_file: str
    channels_sha256: str
    realisations: int
    channels_axes: str | None = None
    channels_all_places: int | None = None
    is_limited_by_order: bool = field(default=False, kw_only=True, repr=False, metadata={"recorded": False})
    """Whether the rows count for less because they are like those near them."""
    tables: list[Array] = field(kw_only=True, repr=False, compare=False, metadata={"recorded": False})
    """Amplitudes and phases as ``(2, rows, paths)``: of the elements, then of any direct path."""

    @classmethod
    def of(
        cls,
        cascade: Array,
        direct: Array | None,
        all_places: bool,
        file: str = "",
        digest: str = "",
        axes: str | None = None,
    ) -> "Measured":
        """From coefficients ``(rows, M)`` and ``(rows,)``, each of unit mean power."""
        parts = [cascade] + ([] if direct is None else [direct[:, None]])
        rows, worth, worth_in_any_order = independence.arrange(np.hstack(parts), all_places)
        tables = [np.stack([np.abs(part[rows]), np.angle(part[rows])]).astype(np.float32) for part in parts]
        content = hashlib.sha256(b"".join(table.tobytes() for table in tables)).hexdigest()
        recorded = file or "(arrays)", digest or content, worth, axes, 1 if all_places else None
        return cls(*recorded, is_limited_by_order=worth < worth_in_any_order, tables=tables)

    @property
    def row_count(self) -> int:
        """Those from which a simulation draws."""
        return int(self.tables[0].shape[1])

    @property
    def dead_share(self) -> float:
        """The share of the rows in which every path is zero."""
        amplitudes = np.hstack([table[0] for table in self.tables])
        return float(np.mean(~amplitudes.any(axis=1)))

    @property
    def has_direct(self) -> bool:
        """Whether the rows hold the direct path too."""
        return len(self.tables) > 1

    def why_worth_less(self) -> str:
        """Why the rows are worth fewer independent draws than their number. Empty if they are not."""
        if self.is_limited_by_order:
            return (
                f"The order of the {self.row_count:,} rows makes them count as {self.realisations:,}: "
                "rows that are near each other are alike, as when they are grouped by place or follow a "
                "route. If they are independent draws that cover all the places you care about, give "
                "all_places=True. Otherwise add more places."
            )
        if self.realisations < self.row_count:
            return f"The {self.row_count:,} rows count as {self.realisations:,}, because some of them repeat."
        return ""

    def parts(self, count: int) -> list["Measured"]:
        """Its rows in so many runs of about equal length, or in fewer if they are worth fewer draws."""
        count = min(count, self.realisations)
        cut = zip(*(np.array_split(table, count, axis=1) for table in self.tables), strict=True)
        return [replace(self, realisations=self.realisations // count, tables=list(part)) for part in cut]

    def check(self, M: int) -> None:
        if (elements := self.tables[0].shape[2]) < M:
            raise ParameterError(f"M={M} is more than the {elements} elements that the channels hold.")

    def rows(self, source: Source, M: int) -> list[Array]:
        """Amplitudes and phases of drawn rows: ``(2, M, trials)`` for M paths, then for the direct one."""
        chosen = source.choose(self.row_count, 2 * M)
        return [np.ascontiguousarray(table[:, chosen, :M].swapaxes(1, 2)) for table in self.tables]

    def draw(self, source: Source, M: int) -> tuple[Array, Array]:
        raise ParameterError("Measured channels hold both hops, and cannot serve as one of a pair.")


def link_arguments(paths: Paths, given: dict[str, Any], all_places: bool, *file: Any) -> dict[str, Any]:
    """Those of a link on these paths, beside the given ones. ``file`` says where they come from."""
    require_type("all_places", all_places, bool, "True")
    cascade, direct = paths.cascade, paths.direct
    for name in ["sigma2_db", "fading", *([] if direct is None else ["direct_db", "direct_K_db"])]:
        if name in given:
            or_else = ", or give direct=None" if name.startswith("direct") else ""
            raise ParameterError(f"{name} follows from the channels. Leave it out{or_else}.")
    if not (gain := float(np.mean(np.abs(cascade) ** 2))):
        raise ParameterError("Every product of h and g is zero, so no signal passes the surface.")
    derived = {"M": cascade.shape[1], "sigma2_db": 10 * math.log10(gain)}
    if direct is not None:
        derived["direct_db"] = 10 * math.log10(np.mean(np.abs(direct) ** 2))
        direct = direct / math.sqrt(linear(derived["direct_db"]))
    return given | derived | {"fading": Measured.of(cascade / math.sqrt(gain), direct, all_places, *file)}
