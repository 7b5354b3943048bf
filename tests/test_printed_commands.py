"""Every command that the README and the site print, typed as it stands and then cut down to a small case."""

import functools
import http.server
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from scipy import io

from irs.publish import project

ROOT = project.shipped()
SMALL = {  # for the parameters that a command leaves open
    "design": {"target": 0.05, "max_M": 2, "schemes": "RRC, CT"},
    "atlas": {"M": 4, "blocks": 12, "target": 0.05, "rho": 1, "links": 1},
}
BRIEF = {  # of each benchmark
    "bias.py": ["--trials", 10**5],
    "coverage.py": ["--seeds", 2, "--cases", 1],
    "speed.py": [],
    "tuner.py": ["--links", 1],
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
        found += re.findall(
            r"(?:`|>)((?:irs (?:run|build|init|list) |python benchmarks/|make \w)[^`<]+)", text
        )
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


@pytest.mark.slow
@pytest.mark.parametrize("line", [line for line in printed() if line.startswith("python benchmarks/")])
def test_a_printed_benchmark_runs(line, command, tmp_path):
    for name in ("benchmarks", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("data"))
    name, script, *words = shlex.split(line.replace("PART", "tricks"))
    result = command(name, script, *words, *BRIEF[script.removeprefix("benchmarks/")], cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(r"\d\.\d", result.stdout.strip().splitlines()[-1])


@pytest.mark.slow
@pytest.mark.parametrize(("page", "status"), [("_toc.yml", 0), ("gone", 1)])
def test_make_links_fails_on_a_dead_link_only(page, status, command, tmp_path):
    recipe = subprocess.check_output(["make", "-sn", "links"], cwd=ROOT, text=True).splitlines()[-1]
    name, *words = shlex.split(recipe.removeprefix(".venv/bin/"))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        (tmp_path / "index.md").write_text(f"# A\n\n<http://127.0.0.1:{server.server_port}/{page}>\n")
        (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: index\n")
        result = command(name, *words, cwd=tmp_path)
        server.shutdown()
    assert (result.returncode, "broken" in result.stdout) == (status, bool(status)), result.stderr


@pytest.mark.slow
def test_the_printed_pgfplots_line_names_columns_of_a_real_file(command, tmp_path):
    (line,) = re.findall(r"(?s)```latex\n(.*?)```", "".join(pages()))
    x, y, path = re.fullmatch(r".*col sep=comma, x=(\w+), y=(\w+)\] \{(.+)\};\n", line).groups()
    command("irs", "run", "td", "--quality", "draft", "--out", "results", cwd=tmp_path, check=True)
    assert pd.read_csv(tmp_path / path)[[x, y]].astype(float).notna().all(axis=None)


@pytest.mark.skipif(not (ROOT / ".tools").is_dir(), reason="make has not installed uv")
def test_make_lock_finds_the_lock_up_to_date(tmp_path):
    for name in ("Makefile", "pyproject.toml", "uv.lock"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / ".tools").symlink_to(ROOT / ".tools")
    offline = {"PATH": os.environ["PATH"], "UV_OFFLINE": "1", "UV_NO_CONFIG": "1", "UV_NO_CACHE": "1"}
    subprocess.run(["make", "lock"], cwd=tmp_path, env=offline | {"UV_PYTHON": sys.executable}, check=True)
    assert (tmp_path / "uv.lock").read_text() == (ROOT / "uv.lock").read_text()


def test_the_other_printed_commands_are_those_that_ci_runs():
    script = (ROOT / ".ci/run").read_text()
    tested = ("irs ", "papermill ", "cd ", "python benchmarks/", "make links", "make lock")
    others = [line for line in printed() if not line.startswith(tested)]
    assert others and [line for line in others if line not in script] == []
