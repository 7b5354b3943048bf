"""A script that runs only the set-up cells of notebooks, to find a value that would stop a build.

Its arguments are two files. It reads each notebook's parameters from one, and writes the errors to the other.
"""

import contextlib
import copy
import json
import os
import re
import sys
from ast import literal_eval
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irs.inputs.errors import ParameterError
from irs.publish import project
from irs.report import page


def objection(notebook: project.Notebook, parameters: Mapping[str, Any]) -> str:
    """The error that these parameters cause in a notebook's set-up cells. It is empty if they cause none."""
    error = _error(notebook, parameters)
    # Set-up cells that fail with the defaults too may only lack an untagged cell, which the real run has.
    return error if error and error != _error(notebook, {}) else ""


def _error(notebook: project.Notebook, parameters: Mapping[str, Any]) -> str:
    namespace: dict[str, Any] = {"In": [], "__name__": "__main__"}
    try:
        for cell in project.set_up_cells(notebook.content):
            namespace["In"].append(cell["source"])
            exec(re.sub(r"(?m)^[%!].*", "", cell["source"]), namespace)  # without IPython's commands
            if "parameters" in cell["metadata"]["tags"]:
                namespace |= copy.deepcopy(dict(parameters)) | {"out": os.environ[page.STAGING]}
    except ParameterError as error:
        return str(error)
    except (NameError, ImportError):  # an untagged cell may define the name, or extend the path
        return ""
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    return ""


def main() -> None:
    """Try each notebook in its own folder, from which it also imports, as in a kernel."""
    os.environ["MPLBACKEND"] = "agg"  # a cell that shows a figure must not open a window
    question, answer = map(Path, sys.argv[1:])
    objections = {}
    for path, parameters in literal_eval(question.read_text(encoding="utf-8")).items():
        sys.path.insert(0, folder := os.path.dirname(path))
        with contextlib.chdir(folder):
            if reason := objection(project.Notebook(Path(path)), parameters):
                objections[path] = reason
    answer.write_text(json.dumps(objections))


if __name__ == "__main__":
    main()
