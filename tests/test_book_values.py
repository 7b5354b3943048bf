"""irs build with -p and -f, and the commands and downloads that carry those values."""

import html
import json
import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
import xarray as xr
import yaml
from bs4 import BeautifulSoup

from irs.publish import cache, chapter, commands, project, runner
from irs.report import files

ROOT = project.shipped()
TEXT = '<b>it\'s</b> `x` $HOME "!" \\ *a*  {b}'
DEFAULTS = """page = Page("{0}", globals())
if any(size % N for size in M):
    raise irs.ParameterError(f"N={{N}} does not divide M.")"""
FIGURE = """figure = Figure("{0}", "A title", alt="Words")
figure.outage_panel().line("exact", irs.outage(irs.TD(N), irs.Link(M, [0, 10], noise_db=noise_db)), "Exact")
saved = page.save(figure, parameters=["N"])"""


def write(book, name, parameters="", imports="imports", **metadata):
    parameters += (
        'M: list[int] = [4]\nN: int = 2\nnoise_db: float = 0\nlabel: str = "a"\ntrials: int = 1000\n'
    )
    sources = {
        imports: "%matplotlib inline\nimport irs\nfrom irs.report import Figure, Page",
        "parameters": parameters + 'out: str = "results"',
        "defaults": DEFAULTS.format(name),
        "hide-input": FIGURE.format(name),
    }
    cells = [nbformat.v4.new_code_cell(source, metadata={"tags": [tag]}) for tag, source in sources.items()]
    cells.insert(0, nbformat.v4.new_markdown_cell(f"# {name}"))
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"irs": metadata})
    nbformat.write(notebook, book / "notebooks" / f"{name}.ipynb")


@pytest.fixture
def book(tmp_path, command):
    command("irs", "init", folder := tmp_path / "book", "--minimal", check=True)
    (folder / "index.md").write_text(
        "# Front\n\n```{irs-figure} one\nA caption.\n```\n\n```{irs-figures}\n```\n"
    )
    pages = "chapters: [{file: notebooks/one}, {file: notebooks/kept}]"
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: index\n{pages}\n")
    write(folder, "one")
    write(folder, "kept", "block: int = 5\n", keeps_its_link=True)
    return folder


@pytest.fixture
def jobs(monkeypatch):
    """The name and the parameters of each notebook that is to run. None does, so the site cannot be built."""
    asked = []

    def run(jobs, terminal=None):
        for job in jobs:
            asked.append((job.notebook.name, dict(job.parameters)))
            job.results.mkdir(parents=True)
            yield job

    monkeypatch.setattr(runner, "run", run)
    return asked


def article(book, page):
    return BeautifulSoup((book / f"_build/html/{page}.html").read_bytes(), "html.parser").article


def recorded(path):
    return json.loads(xr.load_dataset(path).attrs["parameters"])


@pytest.mark.slow
def test_a_book_takes_values_and_a_plain_build_forgets_them(book, command, tmp_path):
    (book / "lab.yml").write_text("M: [6, 12]\nN: 2\nnoise_db: -1e1\n")
    words = ["-f", "lab.yml", "-p", "N", "3", "-p", "label", TEXT, "--quality", "draft"]
    log = command("irs", "build", *words, cwd=book, check=True).stdout
    assert log.index("N = 3 goes to: one\n") < log.index("own link: kept\n") < log.index("2 to run")
    data = book / "_build/data"
    assert recorded(data / "one.nc") == {"M": [6, 12], "N": 3, "noise_db": -10, "label": TEXT, "trials": 50}
    assert recorded(data / "kept.nc")["M"] == [4]

    front, one, kept = (article(book, page) for page in ("index", "notebooks/one", "notebooks/kept"))
    box = front.select_one("h1 + .irs-values").text.replace("\N{NO-BREAK SPACE}", " ")
    assert f"label = {TEXT} in one" in box and "N = 3 in one" in box and "may not hold for yours" in box
    assert not front.select("b") and not one.select("b") and not one.select(".irs-values")
    assert "keeps its own link" in kept.select_one("h1 + .irs-values").text
    assert "kept, which keeps its own link" in front.select_one(".irs-gallery").text

    line = one.select_one(".irs-command").text
    assert [code.text for code in front.select(".irs-command")][:2] == [line, line]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    pasted = line.replace("--out results", f"--out {shlex.quote(str(tmp_path / 'again'))}")
    subprocess.run(pasted, shell=True, cwd=book, env=os.environ | {"PATH": path}, check=True)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "again/one.nc"), xr.load_dataset(data / "one.nc"))
    assert recorded(tmp_path / "again/one.nc") == recorded(data / "one.nc")
    download = project.Notebook(book / "_build/html/notebooks/one.ipynb").parameters
    assert all(download[name].default == value for name, value in recorded(data / "one.nc").items())

    assert "1 to run" in command("irs", "build", "--quality", "draft", cwd=book, check=True).stdout
    assert recorded(data / "one.nc")["M"] == [4]
    for name, content in files.read_tree(book / "_build/html").items():
        assert not re.search(rb"\$HOME|irs-values|own link", content), name


def test_the_cache_knows_the_values_and_spares_a_page_that_keeps_its_link(book, jobs):
    def ran(given):
        jobs.clear()
        cache.refresh(book, book / "_build", "standard", given=given)
        return dict(jobs)

    assert ran({}) == {"one": {}, "kept": {}}
    assert ran({"M": "8"}) == {"one": {"M": [8]}}
    assert ran({"M": "[8]"}) == {}
    (book / "lab.yml").write_text("M: 6\n")
    assert ran({"M": "6"}) == {"one": {"M": [6]}}
    assert ran({"M": "8"}) == {"one": {"M": [8]}}
    (book / "measured.yml").write_text("gains: [1, 2]\n")
    assert ran({"M": "8"}).keys() == {"one", "kept"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-p noise 3", "The book has no parameter 'noise'. Did you mean 'noise_db'"),
        ("-p block 3", "block belongs only to pages that keep their own link in a build: kept."),
        ("-p M 0", "one: M=0 is not allowed."),
        ("-p out there", "--out DIR"),
        pytest.param("-p M 32 -p N 3", "one: N=3 does not divide M.", marks=pytest.mark.slow),
    ],
)
def test_a_wrong_name_or_value_is_refused_before_any_work(words, message, book, command, jobs):
    before = sorted(book.rglob("*"))
    result = command("irs", "build", *words.split(), cwd=book)
    assert result.returncode == 1 and message in result.stderr
    assert not jobs and sorted(book.rglob("*")) == before


@pytest.mark.slow
def test_the_dry_run_blames_no_value_for_a_cell_that_it_skips(book):
    from irs.publish import book_values

    write(book, "one", imports="untagged")
    book_values.require_accepted(project.notebooks(book), {"M": "8"}, "standard")


def test_the_papers_chapters_take_values_and_the_others_keep_their_link():
    following = {one.name for one in project.notebooks(ROOT).values() if not one.keeps_its_link}
    assert following == {"channel", "rrc", "obf", "td", "atd", "ct", "energy_efficiency", "comparison"}


@pytest.mark.slow
def test_the_chapters_accept_the_command_in_the_readme(command, monkeypatch, tmp_path):
    def stop(*_):
        raise runner.BuildError("The notebooks would run now.")

    monkeypatch.setattr(cache, "refresh", stop)
    (line,) = re.findall(r"(?m)^irs build -p.*", (ROOT / "README.md").read_text("utf-8"))
    assert "would run now" in command(*shlex.split(line, comments=True), cwd=tmp_path).stderr


@pytest.mark.parametrize("value", [TEXT, "1@0, 0.6@160", "a\n\nb", "", -0.1 - 0.2, [-5.0, 1e-07]])
def test_a_shell_reads_the_value_in_a_figures_command_as_it_was_given(value):
    shown = chapter.command({"parameters": {"x": value}}, "notebooks/one", {})
    line = html.unescape(re.sub("</?code[^>]*>", "", shown))
    script = f'irs() {{ printf %s "$5"; }}; {line}'
    assert "\n" not in shown and subprocess.check_output(["sh", "-c", script], text=True) == str(value)


@pytest.mark.parametrize("has_file", [False, True])
def test_the_minimal_workflow_uses_a_parameter_file_if_there_is_one(has_file, book):
    steps = yaml.safe_load((book / ".github/workflows/book.yml").read_text())["jobs"]["build"]["steps"]
    (step,) = [step["run"] for step in steps if "irs build" in step.get("run", "")]
    if has_file:
        (book / "book-parameters.yml").write_text("M: 8\n")
    words = subprocess.check_output(["sh", "-ec", f'irs() {{ echo "$@"; }}; {step}'], cwd=book, text=True)
    assert words.split() == (["build", "-f", "book-parameters.yml"] if has_file else ["build"])


@pytest.mark.parametrize("target", ["book", "pdf"])
def test_make_passes_values_on(target):
    recipe = subprocess.check_output(["make", "-sn", target, "ARGS=-p M 32"], cwd=ROOT, text=True)
    assert re.search(r"irs build .* -p M 32$", recipe)


@pytest.mark.parametrize("release", ["1.0.0", "2.0.0"])
@pytest.mark.parametrize(
    ("dataset", "renamed"),
    [
        ("obf/fig4", {"T": "T_block"}),
        ("atd/fig6", {"P_db": "P_db_sweep"}),
        ("energy_efficiency/fig7", {"T": "T_block", "P_db": "P_db_sweep"}),
        ("rrc/fig3", {}),
    ],
)
def test_from_finds_a_renamed_parameter_in_an_old_dataset(dataset, renamed, release, jobs, tmp_path):
    archive = zipfile.ZipFile(ROOT / f"tests/data/release-{release}.zip")
    stored = recorded(path := Path(archive.extract(f"data/{dataset}.nc", tmp_path)))
    for names in (renamed, {}):  # a reader's copy of the chapter may still have the old names
        wanted = {names.get(name, name): value for name, value in stored.items()}
        source = "\n".join(f"{name} = None" for name in wanted)
        cells = [nbformat.v4.new_code_cell(source, metadata={"tags": ["parameters"]})]
        cells.append(nbformat.v4.new_code_cell(", ".join(wanted)))
        nbformat.write(nbformat.v4.new_notebook(cells=cells), notebook := tmp_path / "copy.ipynb")
        commands.run(str(notebook), {}, path, tmp_path / "out", "standard")
        assert jobs[-1] == ("copy", wanted)
