"""irs build and plain jupyter-book, on a book of two small notebooks."""

import os
import re
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
import xarray as xr

from irs.publish import cache, runner
from irs.report import files

CODE = """
import irs
from irs.report import Figure, Page
page = Page("{0}", globals())
figure = Figure("{0}", "A title", alt="Some <b>words</b>")
figure.outage_panel().line("exact", irs.outage(irs.RRC(), irs.Link(M, [0, 10])), "Exact")
saved = page.save(figure)
"""
MARK_AND_DRAW = """
import beside, numpy as np, matplotlib.pyplot as plt
print("marked", hasattr(irs, "mark"), "drawn", np.random.rand())
irs.mark = 1
plt.plot([1])
plt.show()
"""


def write(book, name, prose="Prose.", M=4, last="pass", tags=()):
    """As a script would, with no kernel and no language."""
    new = nbformat.v4
    cells = [
        new.new_markdown_cell(f"# {name}\n\n{prose}"),
        new.new_code_cell(
            f'M: int = {M}\ntrials: int = 1000\nout: str = "results"', metadata={"tags": ["parameters"]}
        ),
        new.new_code_cell(CODE.format(name)),
        new.new_code_cell(last, metadata={"tags": list(tags)}),
    ]
    nbformat.write(new.new_notebook(cells=cells), book / "notebooks" / f"{name}.ipynb")


def start_book(folder, root):
    shutil.copytree(root / "book" / "_static", folder / "book" / "_static")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(root / name, folder / name)
    (folder / "book" / "index.md").write_text("# Front\n")
    pages = "chapters: [{file: notebooks/one}, {file: notebooks/two}]"
    (folder / "_toc.yml").write_text(f"format: jb-book\nroot: book/index\n{pages}\n")
    (folder / "notebooks").mkdir()
    write(folder, "one")
    write(folder, "two")
    return folder


@pytest.fixture
def book(tmp_path, root):
    return start_book(tmp_path / "mon livre é", root)


def sources(book):
    return {
        name: content for name, content in files.read_tree(book).items() if not name.startswith("_build/")
    }


@pytest.fixture(scope="module")
def first_build(tmp_path_factory, root, command):
    """The book after one build, what that printed, and the sources before it. Its contents use a glob."""
    book = start_book(tmp_path_factory.mktemp("built") / "mon livre é", root)
    (book / "_toc.yml").write_text("format: jb-book\nroot: book/index\nchapters: [{glob: notebooks/*}]\n")
    (book / "notebooks/beside.py").write_text("")
    for name in ("one", "two"):
        write(book, name, last=MARK_AND_DRAW)
    before = sources(book)
    result = command("irs", "build", cwd=book, env={"IRS_WORKERS": "1", "MPLBACKEND": "Agg"})
    assert result.returncode == 0, result.stderr
    return SimpleNamespace(book=book, log=result.stdout, sources=before)


@pytest.fixture
def built_book(first_build, tmp_path):
    """A copy of the book after its first build, which a test may change."""
    return shutil.copytree(first_build.book, tmp_path / first_build.book.name)


shares_the_first_build = pytest.mark.xdist_group("first build")


@pytest.mark.slow
def test_only_what_changed_is_rerun(book, command, root, tmp_path):
    shutil.copytree(root / "irs", tmp_path / "package" / "irs")

    def build():
        result = command(
            "irs", "build", "--quality", "draft", cwd=book, env={"PYTHONPATH": str(tmp_path / "package")}
        )
        assert result.returncode == 0, result.stderr
        return result.stdout

    assert "2 to run" in build()
    write(book, "one", prose="New words.")
    write(book, "two", M=9)
    log = build()
    assert "1 to run" in log and "ran two" in log
    page = (book / "_build/html/notebooks/one.html").read_text(encoding="utf-8")
    assert "New words." in page and 'href="../data/one.csv"' in page and "<b>words" not in page
    assert re.search(r"This build used.*trials.*>50<", page)
    for folder in ("data", "html/data"):
        assert xr.load_dataset(book / "_build" / folder / "two.nc").exact.attrs["M"] == 9

    with (tmp_path / "package/irs/distributions/gain.py").open("a") as module:
        module.write("\ncdf = lambda x, M: 0 * x + 0.25\n")
    assert "2 to run" in build()
    assert (xr.load_dataset(book / "_build/data/one.nc").exact == 0.25).all()


@pytest.mark.slow
@shares_the_first_build
def test_plain_jupyter_book_updates_what_irs_build_wrote(built_book, command):
    write(book := built_book, "two", M=9)
    result = command("jupyter-book", "build", ".", "-W", cwd=book)
    assert result.returncode == 0 and "1 to run" in result.stdout, result.stdout + result.stderr
    for folder in ("data", "html/data"):
        assert xr.load_dataset(book / "_build" / folder / "two.nc").exact.attrs["M"] == 9


@pytest.mark.slow
def test_plain_jupyter_book_shares_the_results_and_a_failure_keeps_them(book, command):
    result = command("jupyter-book", "build", ".", "-W", cwd=book)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "0 to run" in command("irs", "build", cwd=book, check=True).stdout
    before = [files.read_tree(book / "_build" / name) for name in ("html", "data")]

    write(book, "two", M=9, last="1 / 0")
    result = command("irs", "build", cwd=book)
    assert result.returncode == 1
    assert result.stderr == "irs: ZeroDivisionError: division by zero (two.ipynb, cell 4: 1 / 0)\n"
    write(book, "two", prose="[A broken link](nowhere.md)")
    result = command("irs", "build", cwd=book)
    assert result.returncode == 1 and "nowhere.md" in result.stderr
    assert [files.read_tree(book / "_build" / name) for name in ("html", "data")] == before


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
@pytest.mark.slow
def test_after_ctrl_c_the_finished_notebooks_are_reused(book, command):
    write(book, "two", last="import time; time.sleep(600)")
    with subprocess.Popen(
        [sys.executable, "-m", "irs", "build"],
        cwd=book,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("ran one" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    write(book, "two")
    assert "1 to run, 1 up to date" in command("irs", "build", cwd=book).stdout


@pytest.mark.slow
@shares_the_first_build
def test_a_dead_kernel_is_reported(built_book, command):
    write(built_book, "two", last="import os; os._exit(1)")
    assert re.search(r"The kernel died.*two.ipynb, cell 4", command("irs", "build", cwd=built_book).stderr)


@pytest.mark.slow
@shares_the_first_build
def test_a_build_writes_nothing_among_its_sources(first_build):
    """The package's own book lies in its installation."""
    assert sources(first_build.book) == first_build.sources


@pytest.mark.slow
@shares_the_first_build
def test_two_chapters_share_no_state_and_show_their_figures_whatever_the_backend(first_build):
    site = first_build.book / "_build/html"
    pages = [(site / f"notebooks/{name}.html").read_text("utf-8") for name in ("one", "two")]
    assert all("marked False drawn" in page for page in pages)
    assert len({re.search(r"drawn (\d\.\d+)", page)[1] for page in pages}) == 2
    assert [len(re.findall(r"<img[^>]+_images", page)) for page in pages] == [2, 2]


@pytest.mark.parametrize(
    ("change", "reruns"),
    [
        (lambda book: write(book, "one"), True),
        (lambda book: write(book, "one", tags=["skip-execution", "raises-exception"]), True),
        (lambda book: (book / "notebooks/lib/__init__.py").write_text("x = 2"), True),
        (lambda book: (book / "notebooks/matplotlibrc").write_text("font.size: 5"), True),
        (lambda book: (book / "src/mine.py").write_text("x = 2"), True),
        (lambda book: write(book, "one", prose="Other.", tags=["skip-execution", "hide-input"]), False),
        (lambda book: (book / "channels.npz").write_text("other gains"), True),
        (lambda book: (book.parent / "read by irs.mat").write_text("other gains"), True),
        (lambda book: files.publish(book / "results", {"one": {"one.nc": b"saved"}}), True),
        (lambda book: (book / "book/index.md").write_text("# Other"), False),
        (lambda book: write(book, "two", M=9), False),
    ],
    ids=[
        "tag removed",
        "tag added",
        "package",
        "matplotlibrc",
        "PYTHONPATH",
        "prose",
        "data",
        "data elsewhere",
        "output",
        "page",
        "other chapter",
    ],
)
def test_the_cache_watches_what_can_change_a_run(change, reruns, book, monkeypatch):
    def run(jobs):
        for job in jobs:
            job.results.mkdir(parents=True)
            (job.folder / "read").write_text(str(book.parent / "read by irs.mat"))
            ran.append(job.notebook.name)
            yield job

    ran = []
    monkeypatch.setattr(runner, "run", run)
    monkeypatch.setenv("PYTHONPATH", "src")
    monkeypatch.chdir(book)
    for path in (book / "notebooks/lib/__init__.py", book / "src/mine.py"):
        path.parent.mkdir()
        path.write_text("x = 1")
    write(book, "one", tags=["skip-execution"])
    cache.refresh(book, book / "_build", "draft")
    change(book)
    cache.refresh(book, book / "_build", "draft")
    assert ran.count("one") == 1 + reruns
    cache.refresh(book, book / "_build", "draft", everything=True)
    assert ran.count("one") == 2 + reruns


@pytest.mark.slow
def test_a_replaced_channel_file_gives_new_numbers_and_no_page_names_a_folder(book, command, tmp_path):
    cell = "import loud\nprint('gain', irs.Link.from_file(os.environ['CHANNELS'], M=2).sigma2_db)"
    write(book, "two", last=f"import os\n{cell}")
    (book / "notebooks/loud.py").write_text("import warnings\nwarnings.warn('loud')")
    for gain_db in (0, -40):
        np.savez(tmp_path / "c.npz", h=10 ** (gain_db / 20) * np.array([1j, 1]), g=[1, 1])
        command("irs", "build", cwd=book, env={"CHANNELS": str(tmp_path / "c.npz")}, check=True)
        page = (book / "_build/html/notebooks/two.html").read_text("utf-8")
        assert f"gain {gain_db}.0" in page and "UserWarning: loud" in page
    assert not [
        name for name, text in files.read_tree(book / "_build/html").items() if bytes(tmp_path) in text
    ]


@pytest.mark.slow
def test_a_markdown_chapter_with_code_cells_is_told_that_only_notebooks_run(book, command):
    (book / "_toc.yml").write_text("format: jb-book\nroot: book/index\n")
    head = "---\njupytext: {text_representation: {format_name: myst}}\nkernelspec: {name: python3}\n---\n"
    (book / "book/index.md").write_text(f"{head}# Front\n\n```{{code-cell}}\nprint(1)\n```\n")
    result = command("irs", "build", cwd=book)
    assert (
        result.returncode == 1 and "book/index.md has a {code-cell}, but only notebooks run" in result.stderr
    )


@pytest.mark.slow
@shares_the_first_build
def test_a_glob_runs_its_notebooks_and_a_removed_page_leaves_the_site(first_build, built_book, command):
    book = built_book
    assert "2 to run" in first_build.log
    assert "<img" in (book / "_build/html/notebooks/two.html").read_text("utf-8")
    (book / "_build/html/CNAME").write_text("mine")
    (book / "_toc.yml").write_text("format: jb-book\nroot: book/index\nchapters: [{file: notebooks/one}]\n")
    command("irs", "build", cwd=book, check=True)
    left = files.read_tree(book / "_build/html") | files.read_tree(book / "_build/data")
    assert {"CNAME", "notebooks/one.html", "one.nc"} <= left.keys() and not [n for n in left if "two." in n]
