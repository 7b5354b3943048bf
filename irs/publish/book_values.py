"""The values of ``irs build -p`` and ``-f``: which notebooks take them, and whether those accept them."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from irs.inputs.errors import ParameterError, require_known
from irs.publish import runner
from irs.publish.project import Notebook
from irs.report import page


def share(notebook: Notebook, given: Mapping[str, Any]) -> dict[str, Any]:
    """The given values that go to a notebook: those that it declares, unless it keeps its own link."""
    if notebook.keeps_its_link:
        return {}
    return {name: value for name, value in given.items() if name in notebook.parameters}


def takers(notebooks: Mapping[str, Notebook], given: Mapping[str, Any]) -> dict[str, list[str]]:
    """For each given name, the names of the notebooks that take it. A name that none takes is refused."""
    following = [notebook for notebook in notebooks.values() if not notebook.keeps_its_link]
    found = {name: [one.name for one in following if name in one.parameters] for name in given}
    for name in (name for name in given if not found[name]):
        if others := [one.name for one in notebooks.values() if name in one.parameters]:
            raise ParameterError(
                f"{name} belongs only to pages that keep their own link in a build: {', '.join(others)}. "
                f"Give it to one of them, with 'irs run {others[0]} -p {name} VALUE --out results'."
            )
    require_known(given, dict.fromkeys(name for one in following for name in one.parameters), "The book")
    return found


def require_accepted(notebooks: Mapping[str, Notebook], given: Mapping[str, Any], quality: str) -> None:
    """Print which notebooks take which values, and refuse a value to which any of them objects."""
    for name, names in takers(notebooks, given).items():
        print(f"{name} = {given[name]} goes to: {', '.join(names)}", flush=True)
    if keeping := [notebook.name for notebook in notebooks.values() if notebook.keeps_its_link]:
        print(f"These keep their own link: {', '.join(keeping)}", flush=True)
    objections, cleaned = {}, {}
    for notebook in (notebook for notebook in notebooks.values() if share(notebook, given)):
        try:
            cleaned[str(notebook.path)] = notebook.resolve(share(notebook, given), quality)
        except ParameterError as error:
            objections[str(notebook.path)] = str(error)
    objections = objections or _dry_run(cleaned)
    lines = []
    for reason in dict.fromkeys(objections.values()):
        names = [Path(path).stem for path in objections if objections[path] == reason]
        lines.append(f"  {', '.join(names)}: {reason}")
    if lines:
        raise ParameterError(
            "\n".join(["These chapters cannot use your values, so nothing was run.", *lines])
        )


def _dry_run(parameters: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """By a notebook's path, the error of its set-up cells. They may do anything, so they get a process."""
    with tempfile.TemporaryDirectory(prefix="irs-") as scratch:
        question, answer = Path(scratch, "parameters.txt"), Path(scratch, "objections.json")
        question.write_text(repr(parameters), encoding="utf-8")  # JSON would turn a tuple into a list
        done = subprocess.run(
            [sys.executable, "-B", "-P", "-m", "irs.publish.dry_run", str(question), str(answer)],
            stdin=subprocess.DEVNULL,
            env=runner.kernel_environment(1, None) | {page.STAGING: os.path.join(scratch, "results")},
            capture_output=True,
        )
        if not answer.is_file():
            cause = done.stderr.decode(errors="replace").strip() or f"Exit status {done.returncode}."
            raise runner.BuildError(f"The dry run of the chapters' set-up cells stopped.\n{cause}")
        return dict(json.loads(answer.read_bytes()))
