"""What each command that the README and the site print makes. A long one is cut down to a small case."""

import functools
import http.server
import json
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
import xarray as xr
from scipy import io

from irs.publish import parameter_file, project, runner
from irs.report import open_dataset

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


def starting(*words):
    """The printed commands that start with one of these texts, of which there must be some."""
    lines = [line for line in printed() if line.startswith(words)]
    assert lines, words
    return lines


def option(words, flag):
    return words[words.index(flag) + 1]


@pytest.fixture
def folder(tmp_path):
    """It holds the files that the commands name."""
    h, g = 1e-3 * np.random.default_rng(0).normal(size=(2, 500, 64, 2)) @ [1, 1j]
    io.savemat(tmp_path / "channels.mat", {"h": h, "g": g})
    shutil.copy(ROOT / "tests/readers_protocols.py", tmp_path / "flips.py")
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    (parameters,) = re.findall(r"(?s)```yaml\n(.*?)```", (ROOT / "book/running.md").read_text("utf-8"))
    (tmp_path / "parameters.yml").write_text(parameters)
    return tmp_path


def given_in(words, folder):
    """The values that a command gives, in a file or with -p."""
    given = parameter_file.read(folder / option(words, "-f")) if "-f" in words else {}
    return given | {words[i + 1]: words[i + 2] for i, word in enumerate(words) if word == "-p"}


def require_figures(out, notebook, given):
    """Check that the folder has a notebook's figures in each format, and that each records these values."""
    wanted = json.loads(json.dumps(notebook.resolve(given)))
    assert (paths := list(out.glob("*.nc")))
    for path in paths:
        saved = open_dataset(path)
        assert saved.attrs["notebook"] == notebook.name and saved.data_vars
        assert wanted.items() <= json.loads(saved.attrs["parameters"]).items()
        assert all(path.with_suffix(kind).stat().st_size for kind in (".csv", ".pdf", ".png"))


RUNS = starting("irs run ")
REPEATS = [line for line in RUNS if "--from" in line]
DEFAULTS = [line for line in RUNS if re.fullmatch(r"irs run \w+ --out \w+", line)]


@pytest.mark.slow
@pytest.mark.parametrize("line", [line for line in RUNS if line not in REPEATS + DEFAULTS])
def test_a_printed_run_saves_figures_of_its_values(line, command, folder):
    _, _, name, *words = shlex.split(line)
    for parameter, value in SMALL.get(name, {}).items():
        words += [] if parameter in words else ["-p", parameter, str(value)]
    words += [] if "--quality" in words else ["--quality", "draft"]
    command("irs", "run", name, *words, cwd=folder, check=True)
    out = folder / option(words, "--out")
    require_figures(out, project.named(name), given_in(words, folder))
    assert (out / f"{name}.ipynb").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("line", DEFAULTS)
def test_a_printed_run_without_values_asks_for_what_the_build_ran(
    line, command, built, monkeypatch, tmp_path
):
    """The build has run the same notebook with the same values, so its results stand in for a second run."""

    def from_the_build(jobs, terminal):
        for job in jobs:
            assert job.notebook.path.parent == ROOT / "notebooks" and job.parameters == job.notebook.resolve(
                {}
            )
            (results,) = built.glob(f".irs-cache/standard/notebooks/{job.notebook.name}/*/results")
            shutil.copytree(results, job.results)
            yield job

    monkeypatch.setattr(runner, "run", from_the_build)
    words = shlex.split(line)
    command(*words, cwd=tmp_path, check=True)
    require_figures(tmp_path / option(words, "--out"), project.named(words[2]), {})


@pytest.mark.slow
@pytest.mark.parametrize("line", REPEATS)
def test_a_printed_repeat_gives_the_same_numbers(line, command, built, tmp_path):
    name, *words = shlex.split(line)
    origin = tmp_path / option(words, "--from")
    origin.parent.mkdir()
    shutil.copy(built / "data" / origin.name, origin)
    command(name, *words, cwd=tmp_path, check=True)
    made = list((tmp_path / option(words, "--out")).glob("*.nc"))
    assert origin.name in [path.name for path in made]
    for path in made:
        xr.testing.assert_identical(xr.load_dataset(path), xr.load_dataset(built / "data" / path.name))


@pytest.mark.slow
@pytest.mark.parametrize("line", starting("papermill "))
def test_a_printed_papermill_command_saves_figures_of_its_values(line, command, folder):
    _, source, executed, *words = shlex.split(line)
    words += ["-p", "effort", "0.05", "-p", "rtol", "1"]
    result = command("papermill", source, executed, *words, cwd=folder)
    assert result.returncode == 0, result.stderr
    given = given_in(words, folder)
    require_figures(folder / given.pop("out"), project.Notebook(folder / source), given)
    assert "image/png" in (folder / executed).read_text("utf-8")


@pytest.mark.parametrize("line", starting("irs list"))
def test_the_printed_list_names_every_chapter(line, command, tmp_path):
    shown = command(*shlex.split(line), cwd=tmp_path, check=True).stdout
    assert sorted(re.findall(r"(?m)^(\w+): ", shown)) == sorted(project.chapters(ROOT))


@pytest.mark.parametrize("line", starting("irs init "))
def test_a_printed_init_starts_a_book(line, command, tmp_path):
    command(*shlex.split(line), cwd=tmp_path, check=True)
    (book,) = tmp_path.iterdir()
    chapters = {notebook.name for notebook in project.notebooks(book).values()}
    assert book.name in line and chapters == (
        {"my_paper"} if "--minimal" in line else {*project.chapters(ROOT)}
    )


BUILDS = starting("irs build", "jupyter-book ")
WITH_VALUES = [line for line in BUILDS if {"-p", "-f"} & set(line.split())]


@pytest.mark.slow
@pytest.mark.parametrize("line", WITH_VALUES)
def test_a_printed_build_with_values_makes_figures_of_those_values(line, command, tmp_path, folder):
    """The book is cut down to one chapter that takes the values."""
    command("irs", "init", book := tmp_path / "book", check=True)
    shutil.copy(folder / "parameters.yml", book)
    (book / "_toc.yml").write_text("format: jb-book\nroot: book/index\nchapters:\n  - file: notebooks/td\n")
    name, *words = shlex.split(line)
    command(name, *words, "--quality", "draft", cwd=book, check=True)
    require_figures(book / "_build/html/data", project.named("td"), given_in(words, folder))


@pytest.mark.slow
@pytest.mark.parametrize("line", [line for line in BUILDS if line not in WITH_VALUES])
def test_a_printed_build_makes_a_site_with_its_figures(line, command, tmp_path):
    command("irs", "init", tmp_path, "--minimal", check=True)
    result = command(*shlex.split(line), cwd=tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "../data/power.csv" in (tmp_path / "_build/html/notebooks/my_paper.html").read_text("utf-8")
    (notebook,) = project.notebooks(tmp_path).values()
    quality = option(line.split(), "--quality") if "--quality" in line else "standard"
    require_figures(tmp_path / "_build/html/data", notebook, notebook.resolve({}, quality))


@pytest.mark.weekly
@pytest.mark.parametrize("line", starting("python benchmarks/"))
def test_a_printed_benchmark_prints_its_figures(line, command, tmp_path):
    for name in ("benchmarks", "tests"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("data"))
    name, script, *words = shlex.split(line.replace("PART", "tricks"))
    result = command(name, script, *words, *BRIEF[script.removeprefix("benchmarks/")], cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(r"\d\.\d", result.stdout.strip().splitlines()[-1])
    assert not re.search(r"\bnan\b", result.stdout)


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
def test_the_printed_pgfplots_line_names_columns_of_a_real_file(built):
    (line,) = re.findall(r"(?s)```latex\n(.*?)```", "".join(pages()))
    x, y, path = re.fullmatch(r".*col sep=comma, x=(\w+), y=(\w+)\] \{(.+)\};\n", line).groups()
    table = pd.read_csv(built / "data" / path.removeprefix("results/"))
    assert table[[x, y]].astype(float).notna().all(axis=None)


@pytest.mark.skipif(not (ROOT / ".tools").is_dir(), reason="make has not installed uv")
def test_make_lock_finds_the_lock_up_to_date(tmp_path):
    for name in ("Makefile", "pyproject.toml", "uv.lock"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / ".tools").symlink_to(ROOT / ".tools")
    offline = {"PATH": os.environ["PATH"], "UV_OFFLINE": "1", "UV_NO_CONFIG": "1", "UV_NO_CACHE": "1"}
    subprocess.run(["make", "lock"], cwd=tmp_path, env=offline | {"UV_PYTHON": sys.executable}, check=True)
    assert (tmp_path / "uv.lock").read_text() == (ROOT / "uv.lock").read_text()
