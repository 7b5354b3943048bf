"""The notebook that papermill wrote: whether it ran to its end, what it warned of, and its saved copy."""

import json
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from irs.publish import widgets
from irs.publish.project import PACKAGE, Notebook, is_code, own_code_cells, tagged
from irs.report import declared, page

Cell = dict[str, Any]
DEAD_KERNEL = 138  # papermill's exit status


def read(path: Path) -> dict[str, Any]:
    """The notebook, without papermill's red notes. It has no cells if it was not written whole."""
    try:
        executed: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {"cells": []}
    notes = tagged(executed, "papermill-error-cell-tag")
    return executed | {"cells": [cell for cell in executed["cells"] if cell not in notes]}


def failure(notebook: Notebook, executed: dict[str, Any], status: int, log: str) -> str:
    """What stopped the run, and in which cell. It is empty if nothing did."""
    numbers = [number for number, cell in enumerate(notebook.content["cells"], 1) if is_code(cell)]
    cells = zip(numbers, own_code_cells(executed), strict=False)
    started = [(number, cell) for number, cell in cells if _progress(cell).get("start_time")]
    raised = [cell for cell in executed["cells"] if _progress(cell).get("exception")]
    # Papermill also fails for a cell that is tagged raises-exception, but only after the last cell.
    is_complete = len(started) == len(numbers) and "PapermillExecutionError" in log
    if raised:
        cause = _exception(raised[0])
    elif status == DEAD_KERNEL:
        cause = "The kernel died. It may have run out of memory, or the cell may have ended it."
    elif status < 0:
        cause = f"Papermill was killed by signal {-status}. The machine may have run out of memory."
    elif status and not is_complete or not executed["cells"]:
        return f"{notebook.path.name} could not be run: {_last_error(log) or f'exit status {status}'}"
    else:
        return ""
    if not started:
        return f"{cause} ({notebook.path.name})"
    number, cell = started[-1]
    first_line = "".join(cell["source"]).strip().partition("\n")[0][:60]
    return f"{cause} ({notebook.path.name}, cell {number}: {first_line})"


def for_saving(
    notebook: Notebook, executed: dict[str, Any], parameters: Mapping[str, Any], paths: Iterable[Path]
) -> dict[str, Any]:
    """With the given values in its parameters cell, and without the folders of this machine.

    ``paths`` are files that the run has used, whose folders its output might name.
    """
    given = {
        name: page.without_folders(value, Path.cwd())
        for name, value in parameters.items()
        if name not in declared.EXECUTION
    }
    cells = [cell for cell in executed["cells"] if cell not in tagged(executed, "injected-parameters")]
    for cell in tagged(executed, "parameters")[:1]:
        cell["source"] = declared.with_defaults(
            "".join(cell["source"]), {name: repr(given[name]) for name in given}
        )
    places = {Path.cwd(), Path.home(), Path(sys.prefix), Path(sys.base_prefix), Path(tempfile.gettempdir())}
    typed = [Path(value) for value in parameters.values() if isinstance(value, str)]
    places |= {path.parent for path in (PACKAGE, notebook.path, *paths, *filter(Path.is_absolute, typed))}
    longest_first = sorted((str(place) for place in places if place.name), key=len, reverse=True)
    folders = re.compile(rf"(?<![\w.])({'|'.join(map(re.escape, longest_first))})([\\/]|\b)")
    states = widgets.models(executed).values()
    for state in (state for state in states if isinstance(state.get("value"), str)):
        state["value"] = folders.sub("", state["value"])
    for output in (output for holder in (*cells, *states) for output in holder.get("outputs", [])):
        for owner in (output, output.get("data", {})):
            for key in (key for key in owner if key.startswith(("text", "traceback", "evalue"))):
                if isinstance(owner[key], str):
                    owner[key] = folders.sub("", owner[key])
                else:
                    owner[key] = [folders.sub("", line) for line in owner[key]]
    metadata = notebook.content["metadata"] | {"irs_given": given}
    if states:
        metadata["widgets"] = executed["metadata"]["widgets"]
    return executed | {"cells": cells, "metadata": metadata}


def warnings(executed: dict[str, Any]) -> Iterator[str]:
    """What the cells wrote to stderr, without the file, category and code that Python adds to a warning."""
    for cell in own_code_cells(executed):
        if text := _stderr(cell):
            yield re.sub(r"(?m)^.+?:\d+: \w*Warning: (.*\n?)(  .*\n?)?", r"Warning: \1", text).strip()


def _progress(cell: Cell) -> dict[str, Any]:
    return dict(cell["metadata"].get("papermill", {}))


def _exception(cell: Cell) -> str:
    """IPython reports some, such as an unknown magic, on stderr alone."""
    for output in cell["outputs"]:
        if output.get("ename") == "SystemExit":
            return f"The cell calls sys.exit({output['evalue']}), so the notebook did not run to its end."
        if output["output_type"] == "error":
            return re.sub(r"^\w*ParameterError: ", "", f"{output['ename']}: {output['evalue']}")
    return _last_error(_stderr(cell)) or "The cell failed."


def _stderr(cell: Cell) -> str:
    return "".join("".join(output["text"]) for output in cell["outputs"] if output.get("name") == "stderr")


def _last_error(text: str) -> str:
    """The last line that names an exception, or else the last of all."""
    lines = re.findall(r"(?m)^[\w.]*(?:Error|Exception)\b.*", text) or text.strip().splitlines()
    return str(lines[-1]) if lines else ""
