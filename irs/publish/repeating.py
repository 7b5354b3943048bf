"""``irs run --from``: a dataset's parameters, and whether a run has repeated what made it."""

import json
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import irs
from irs.inputs.errors import ParameterError
from irs.publish import project
from irs.report import declared, open_dataset

RENAMED = {
    "obf": {"T": "T_block"},
    "atd": {"P_db": "P_db_sweep"},
    "energy_efficiency": {"T": "T_block", "P_db": "P_db_sweep"},
}
"""By notebook, the names of parameters as releases up to 2.0.0 stored them, with their present names."""


class Origin:
    """A saved dataset, which may come from a stranger."""

    def __init__(self, path: Path) -> None:
        self._path, self._attrs = path, open_dataset(path).attrs
        if not self._attrs["notebook"]:
            raise ParameterError(f"{path} was saved by a script. Run that script to repeat it.")

    def notebook(self) -> project.Notebook:
        """The chapter of the recorded name, in the current book or else in the package."""
        if (then := self._attrs.get("irs_version")) != irs.__version__:
            raise self._refusal(f"was made by irs {then}, and this is {irs.__version__}")
        for book in (project.root(), project.shipped()):
            if found := project.chapters(book).get(str(self._attrs["notebook"])):
                return found
        raise self._refusal(f"comes from the notebook {self._attrs['notebook']}, which is not in this book")

    def parameters(self, given: Collection[str], known: Collection[str]) -> dict[str, Any]:
        """The recorded parameters, apart from the given ones. None of them may name a Python file.

        A renamed parameter gets its present name, if that is ``known`` to the notebook that is to run.
        """
        recorded = _mapping(self._attrs, "parameters")
        for old, new in RENAMED.get(str(self._attrs["notebook"]), {}).items():
            if old in recorded and new not in recorded and new in known:
                recorded[new] = recorded.pop(old)
        kept = {name: recorded[name] for name in recorded if name not in (*given, *declared.EXECUTION)}
        for name, value in kept.items():
            if re.search(r"\.py\b", str(value), re.IGNORECASE):
                raise ParameterError(
                    f"{self._path} sets {name} to {value!r}, which would run that file. If you trust it, "
                    f"give that value yourself, with -p {name}."
                )
        return kept

    def require_repeated(self, results: Path) -> None:
        """Stop unless the run that saved here had the same code, modules and channel files."""
        same_name = [path for path in results.glob("*.nc") if path.stem == self._attrs.get("name")]
        now = open_dataset(same_name[0]).attrs if same_name else {}
        if now.get("code_hash") != self._attrs.get("code_hash"):
            raise self._refusal("was made by other code than this book's")
        for name, digest in _mapping(self._attrs, "modules").items():
            if _mapping(now, "modules").get(name) != digest:
                raise self._refusal(f"was made with the module {name}, which has changed since")
        for digest, name in _mapping(self._attrs, "channel_files").items():
            if digest not in _mapping(now, "channel_files"):
                raise self._refusal(f"was made from the channels in {name}, which have changed since")

    def _refusal(self, reason: str) -> ParameterError:
        return ParameterError(
            f"{self._path} {reason}, so its numbers cannot be promised. To run only its parameters, name the "
            f"notebook or its path: irs run NOTEBOOK --from {self._path}"
        )


def _mapping(attrs: Mapping[Any, Any], name: str) -> dict[str, Any]:
    try:
        values = json.loads(attrs.get(name, "{}"))
    except (ValueError, TypeError, RecursionError):
        values = None
    if not isinstance(values, dict):
        raise ParameterError(f"The dataset's {name!r} attribute is damaged.")
    return values
