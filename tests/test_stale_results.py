"""A build never keeps a number that its files no longer give."""

import json
import os
import time

import nbformat
import pytest

from irs.inputs import provenance
from irs.publish import cache, runner
from irs.report import files


def write(path, *sources):
    cells = [nbformat.v4.new_markdown_cell("# Title"), *map(nbformat.v4.new_code_cell, sources)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)


@pytest.fixture
def book(tmp_path, monkeypatch):
    folder = tmp_path / "book"
    (folder / "notebooks").mkdir(parents=True)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: notebooks/one\n")
    write(folder / "notebooks/one.ipynb", "pass")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def build(book, monkeypatch):
    """Refresh the cache, with a function in place of the kernel. Gives the text that its result holds."""

    def build(cell, out="_build"):
        def run(jobs):
            for job in jobs:
                job.results.mkdir(parents=True)
                monkeypatch.setenv(provenance.READ_LOG, str(job.folder / "read"))
                time.sleep(0.03)  # a kernel takes longer to start than the file system's clock to tick
                (job.results / "number").write_text(cell())
                build.runs += 1
                yield job

        monkeypatch.setattr(runner, "run", run)
        with cache.locked(book / out) as folder:
            return (cache.refresh(book, folder, "standard")["notebooks/one"] / "number").read_text()

    build.runs = 0
    return build


@pytest.mark.parametrize("out", ["_build", "results"])
def test_a_table_that_irs_run_wrote_in_the_book_is_watched(out, book, build):
    for M in ("10", "20"):
        files.publish(book / "results", {"notebook td": {"fig5.csv": M.encode()}})
        assert build((book / "results/fig5.csv").read_text, out) == M


@pytest.mark.parametrize("name", ["floor.png", "table.md", ".data.csv", "../_build/x.csv", "../../far.csv"])
def test_a_file_that_the_code_names_is_watched_wherever_it_lies(name, book, build):
    write(book / "notebooks/one.ipynb", f"print(open({name!r}).read())")
    (book / "_build").mkdir()
    for number in ("1", "2"):
        (path := book / "notebooks" / name).write_text(number)
        assert build(path.read_text) == number


@pytest.mark.parametrize("how", ["written", "moved", "removed"])
def test_a_file_that_changes_after_irs_has_read_it_makes_the_notebook_run_again(how, book, build):
    path, other = book.parent / "channels", book.parent / "other"
    path.write_text("old")
    other.write_text("new")
    change = {"written": lambda: path.write_text("new"), "moved": lambda: os.replace(other, path)}

    def cell():
        provenance.note_read(path)
        seen = path.read_text() if path.exists() else "new"
        if not build.runs:
            change.get(how, path.unlink)()
        return seen

    assert [build(cell), build(cell), build.runs] == ["new", "new", 2]


@pytest.mark.parametrize("is_undone_at_once", [True, False])
def test_a_change_that_is_undone_leaves_no_number_behind(is_undone_at_once, book, build):
    (path := book / "gains.csv").write_text("right")

    def cell():
        if not build.runs:
            path.write_text("wrong")
        seen = path.read_text()
        if is_undone_at_once and seen == "wrong":
            path.write_text("right")
        return seen

    build(cell)
    path.write_text("right")
    assert build(cell) == "right"


def test_what_a_notebook_or_a_build_writes_does_not_keep_it_running(book, build):
    write(book / "notebooks/one.ipynb", "save('table.csv', 'figure.pdf')")

    def cell():
        (book / "notebooks/table.csv").write_text("always the same")
        (book / "notebooks/figure.pdf").write_text(f"made at {time.time()}")
        return ""

    build(cell, "site")
    files.publish(book / "site", {"pages": {"html/one.html": b"page"}, "downloads": {"data/x.csv": b"1"}})
    build(cell, "site")
    assert build.runs == 2


def test_a_file_that_never_holds_still_is_named(book, build, capsys):
    build(lambda: str((book / "log.txt").write_text(str(time.time()))))
    shown = capsys.readouterr()
    assert build.runs == 2 and "log.txt changed" in shown.out and "one ran, so it is still out" in shown.err


@pytest.mark.slow
def test_code_that_is_edited_during_a_build_shows_its_own_number(book, command):
    (book / "_config.yml").write_text(
        json.dumps(
            {"execute": {"execute_notebooks": "off"}, "sphinx": {"extra_extensions": ["irs.publish.sphinx"]}}
        )
    )
    write(book.parent / "edited.ipynb", "print('number', 6 * 7)")
    edit = "import shutil\nshutil.copy('../../edited.ipynb', 'one.ipynb')\nprint('number', 1)"
    write(book / "notebooks/one.ipynb", edit)
    command("irs", "build", cwd=book, check=True)
    assert "number 42" in (book / "_build/html/notebooks/one.html").read_text("utf-8")


@pytest.mark.slow
def test_a_crash_of_papermill_in_the_last_cell_is_no_finished_run(book, command):
    unreadable = "__import__('comm').create_comm(target_name='jupyter.widget', data={'state': {}})"
    write(book / "notebooks/one.ipynb", unreadable)
    result = command("irs", "run", "one", "--out", "out", cwd=book)
    assert result.returncode == 1 and "could not be run" in result.stderr and not (book / "out").exists()
