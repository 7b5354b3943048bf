"""What a notebook needs: checked parameters, saved datasets, and prose with numbers from the run."""

import copy
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from IPython.display import display

from irs.inputs import provenance
from irs.inputs.errors import ParameterError, require_known
from irs.inputs.values import Array
from irs.report import dataset as datasets
from irs.report import declared, files, layout, tables
from irs.report.declared import EXECUTION
from irs.report.figure import Figure
from irs.results.reading import read

STAGING, FOLDER = "IRS_STAGING", "IRS_FOLDER"
"""Under ``irs run`` and ``irs build``, these name the folder to save in, and the one where the reader is."""


class Page:
    """Checks a notebook's parameters, and replaces each in ``namespace`` by its clean value.

    The parameters cell is the latest one that declares ``out``. Papermill only warns of a name that the
    cell does not declare, so its injected cell is checked here.

    In Jupyter, cells run in any order. So a new page clears what was computed after the last one, and no
    result can outlive its parameters. Those variables are then in the dictionary ``earlier``.
    """

    def __init__(self, notebook: str, namespace: dict[str, Any]) -> None:
        self.notebook, self._namespace = notebook, namespace
        self._declared = _declared(notebook, self._history)
        self.values = declared.resolve(notebook, self._declared, {n: namespace[n] for n in self._declared})
        self.values["out"] = os.environ.get(STAGING) or self.values["out"]
        files.require_room(Path(self.values["out"]))
        provenance.modules()  # as they were imported, since the reader may edit one before a figure is saved
        namespace.update(copy.deepcopy(self.values))
        self._first_cell = len(self._history)
        last = next((page for page in namespace.values() if isinstance(page, Page)), None)
        self._set_up: set[str] = (last._set_up if last else set(namespace)) | set(self.values)
        self.earlier: dict[str, Any] = {}
        for name, value in list(namespace.items()):
            if not (name in self._set_up or name[0] == "_" or isinstance(value, ModuleType | type | Page)):
                self.earlier[name] = namespace.pop(name)
        if self.earlier:
            print("The results of the last run are cleared, and kept in page.earlier. Run the cells below.")

    @property
    def _history(self) -> list[str]:
        return list(self._namespace.get("In", []))

    def follow(self, **defaults: object) -> None:
        """Give a value to each of these parameters that is None. One that the reader gave always wins."""
        for name, value in defaults.items():
            if self.values[name] is None:
                self.values[name] = self._declared[name].clean(value)
                self._namespace[name] = copy.deepcopy(self.values[name])

    def path(self, name: str) -> Path:
        """A file that the reader named, seen from where they ran ``irs run``."""
        return Path(os.environ.get(FOLDER, ""), os.path.expanduser(name))

    @property
    def engine(self) -> dict[str, Any]:
        """The seed, workers and executor, as keyword arguments. One that is not declared has its default."""
        return {
            "seed": self.values.get("seed", 0),
            "workers": self.values.get("workers"),
            "executor": self.values.get("scheduler"),
        }

    def save(self, figure: Figure, show: bool = True, parameters: Sequence[str] = ()) -> xr.Dataset:
        """Write NAME.nc, and make the CSV tables, NAME.png and NAME.pdf from the saved bytes.

        On the site, the command under the figure spells out the ``parameters``: name those that matter to it.
        """
        recorded = self._recorded()
        require_known(parameters, recorded, f"The record of the notebook {self.notebook}")
        cells = [
            cell
            for cell in self._history
            if not (declared.is_parameters_cell(cell) or declared.is_injected(cell))
        ]
        added = [name for name, parameter in self._declared.items() if not parameter.annotation]
        if STAGING not in os.environ and (slip := declared.misspelt(added, self._declared, cells)):
            warnings.warn(slip, stacklevel=2)  # no error, since a later cell may still use the name
        stamped = datasets.stamp(figure.dataset(), self.notebook, recorded).assign_attrs(
            code_hash=_hash(cells)
        )
        saved, written = datasets.save(stamped, self.values["out"])
        _display(saved, written, show, {name: recorded[name] for name in parameters})
        return saved

    def _recorded(self) -> dict[str, Any]:
        """The parameters, unless one has been set anew since they were read."""
        later = "\n".join(self._history[self._first_cell :])
        recorded = {name: value for name, value in self.values.items() if name not in EXECUTION}
        for name, value in recorded.items():
            is_set = re.search(rf"(?m)^({name} *(:[^=\n]+)?=[^=]|for {name} in )", later)
            if is_set or repr(self._namespace.get(name)) != repr(value):
                raise ParameterError(
                    f"{name} was set anew after the parameters were read, so the dataset would misstate it. "
                    "Set parameters only in their cell, and run all cells from there. Give a loop a name of "
                    "its own."
                )
        return {name: without_folders(value, self.path("")) for name, value in recorded.items()}

    def say(self, text: str) -> None:
        """Show Markdown, so that a sentence can quote numbers from this run."""
        display({"text/markdown": text}, raw=True)

    def agree(self, what: str, samples: Array, expected: xr.DataArray | float) -> None:
        """Set the mean of a hand-written simulation beside the value of ``irs``, and stop if they differ."""
        theirs = read(expected if isinstance(expected, xr.DataArray) else xr.DataArray(expected))
        value, low, high = (part.item() for part in theirs.interval)
        mean, error = samples.mean(), samples.std() / np.sqrt(samples.size)
        its_error = np.nan_to_num(high - low) / 4  # a number without an interval counts as exact
        found = f"{what}: NumPy gives {mean:.4g} ± {2 * error:.2g}, and `irs` gives {value:.4g}."
        if not abs(mean - value) <= 5 * np.hypot(error, its_error):
            raise ValueError(f"{found} That is more than chance explains.")
        self.say(f"✓ {found}")

    def table(self, dataset: xr.Dataset, names: Sequence[str]) -> None:
        """Show variables of one dimension as a table."""
        display({"text/html": tables.to_html(dataset, names)}, raw=True)


def without_folders(value: Any, home: Path) -> Any:
    """A parameter as it is published. An absolute path in it is seen from ``home``, or cut to its name."""
    if isinstance(value, dict):
        return {key: without_folders(item, home) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(without_folders(item, home) for item in value)
    if not isinstance(value, str | os.PathLike):
        return value
    # Text may list several things, as in "['/a/flips.py:Flips', 'CT']", but a folder's name may hold a comma.
    pieces, published = re.split(r"""(^[ \['"]+|[\]'"]*[,;][ \['"]*)""", os.fspath(value)), ""
    while pieces:
        entry = pieces.pop(0)
        if Path(entry).is_absolute():
            while pieces and not (_ends_a_path(entry) or Path(pieces[1]).is_absolute()):
                entry += pieces.pop(0) + pieces.pop(0)
            path = Path(os.path.normpath(entry))
            is_below = path.is_relative_to(home.absolute())
            entry = path.relative_to(home.absolute()).as_posix() if is_below else path.name
        published += entry + (pieces.pop(0) if pieces else "")
    return published


def _ends_a_path(text: str) -> bool:
    """Whether text names a file or a class in one, so that a comma after it starts another entry."""
    return os.path.isfile(text) or bool(re.search(r"\.py *: *\w+ *$", text))


def _declared(notebook: str, history: Sequence[str]) -> dict[str, declared.Declared]:
    """What the latest parameters cell declares, unless a value that was given to papermill would be lost."""
    places = [place for place, source in enumerate(history) if declared.is_parameters_cell(source)]
    if not places:
        raise ParameterError(
            "Run the parameters cell first, in Jupyter or through papermill. In a script, use "
            "Figure.save(folder) in place of a Page."
        )
    found = declared.declarations(history[places[-1]])
    if any(map(declared.is_injected, history[: places[0]])):
        raise ParameterError(
            "The parameters cell has lost its tag, so its defaults replaced the values given to "
            "papermill. Give it the tag 'parameters' again, or use 'irs run'."
        )
    for injected in filter(declared.is_injected, history[places[-1] :]):
        require_known(declared.injected_values(injected), found, f"The notebook {notebook}")
    return found


def _hash(cells: Sequence[str]) -> str:
    """That of their text. A cell that ran again counts once, and a line for pip not at all."""
    texts = (re.sub(r"(?m)^get_ipython\(\).*\bpip3?\b.*", "", cell).strip() for cell in cells)
    return files.digest("\0".join(dict.fromkeys(filter(None, texts))).encode())


def _display(saved: xr.Dataset, written: dict[str, bytes], show: bool, parameters: dict[str, Any]) -> None:
    """The picture, with the metadata from which the site makes its caption and its links."""
    about = {key: saved.attrs[key] for key in ("title", "alt", "caption")}
    about |= {"dataset": saved.attrs["name"], "model": saved.attrs.get("model", "")}
    about["parameters"] = parameters
    about["wide"] = [name for name in written if name.startswith("wide/")]
    about["is_table"] = all(isinstance(panel, layout.Table) for panel in layout.panels_of(saved))
    if not show:
        display({"text/html": ""}, raw=True, metadata={"irs": about})
        return
    picture = {"image/png": written[f"{about['dataset']}.png"], "text/plain": about["alt"]}
    display(picture, raw=True, metadata={"irs": about, "image/png": {"width": 640}})
    caption = f"**{about['title']}.** {about['caption']}"  # for Jupyter: the site has a numbered one
    display({"text/markdown": caption}, raw=True, metadata={"irs_caption": True})
