"""Every command that the README and the site print, typed as it stands and then cut down to a small case."""

import re
import shlex
import shutil

import numpy as np
import pytest
from scipy import io

from irs.publish import project

ROOT = project.shipped()
SMALL = {  # for the parameters that a command leaves open
    "design": {"target": 0.05, "max_M": 2, "schemes": "RRC, CT"},
    "atlas": {"M": 4, "blocks": 12, "target": 0.05, "rho": 1, "links": 1},
}


def pages():
    for path in [ROOT / "README.md", *sorted((ROOT / "book").glob("*.md"))]:
        yield path.read_text("utf-8")
    for notebook in project.notebooks(ROOT).values():
        yield from (cell["source"] for cell in notebook.content["cells"] if cell["cell_type"] == "markdown")


def printed():
    """The lines of each shell block, and each command in the prose that has an argument."""
    found = []
    for text in pages():
        for block in re.findall(r"(?s)```bash\n(.*?)```", text):
            found += block.replace("\\\n", "").splitlines()
        found += re.findall(r"(?:`|>)(irs (?:run|build|init|list) [^`<]+)", text)
    return list(dict.fromkeys(shlex.join(shlex.split(line, comments=True)) for line in found))


@pytest.fixture
def folder(tmp_path, command):
    """It holds the files that the commands name."""
    h, g = 1e-3 * np.random.default_rng(0).normal(size=(2, 500, 64, 2)) @ [1, 1j]
    io.savemat(tmp_path / "channels.mat", {"h": h, "g": g})
    shutil.copy(ROOT / "tests/readers_protocols.py", tmp_path / "flips.py")
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    (parameters,) = re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "book/running.md").read_text("utf-8"))
    (tmp_path / "parameters.yml").write_text(parameters)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("line", [line for line in printed() if line.startswith(("irs ", "papermill "))])
def test_a_printed_command_runs(line, command, folder):
    name, *words = shlex.split(line)
    if "--from" in words:
        command("irs", "run", "td", "--quality", "draft", "--out", "results", cwd=folder, check=True)
    elif words[0] == "run":
        for parameter, value in SMALL.get(words[1], {}).items():
            words += [] if parameter in words else ["-p", parameter, value]
        words += [] if "--quality" in words else ["--quality", "draft"]
    elif words[0] == "build":
        command("irs", "init", folder := folder / "letter", "--minimal", check=True)
    result = command(name, *words, cwd=folder)
    assert result.returncode == 0, result.stderr


def test_the_other_printed_commands_are_those_that_ci_runs():
    script = (ROOT / ".ci/run").read_text()
    others = [line for line in printed() if not line.startswith(("irs ", "papermill ", "cd "))]
    assert others and [line for line in others if line not in script] == []
