"""Files with awkward names, and folders with awkward rights."""

import errno
import os
from pathlib import Path

import nbformat
import pytest

from irs.report import declared, files
from irs.report.page import without_folders

posix = pytest.mark.skipif(os.name == "nt", reason="its paths and rights are those of POSIX")


@posix
@pytest.mark.parametrize(
    ("given", "published"),
    [
        ("/home/alice, 2026/x.npz", "x.npz"),
        ("/home/j.smith; Lab, B/run 1, final.npz", "run 1, final.npz"),
        ("/home/me, 2027/book/data, new/x.npz", "data, new/x.npz"),
        ("/home/me, 2027/book/../private/x.npz", "x.npz"),
        ("/a, b/x.npz, /c, d/y.npz", "x.npz, y.npz"),
        ("RRC, /a, b/flips.py:Flips, mine/own.py:Own; CT", "RRC, flips.py:Flips, mine/own.py:Own; CT"),
        ("['/home/alice/flips.py:Flips', 'CT']", "['flips.py:Flips', 'CT']"),
        ({"near": ("/home/alice/x.npz", 2)}, {"near": ("x.npz", 2)}),
        ("1@0, 0.6@160, either/or,", "1@0, 0.6@160, either/or,"),
    ],
)
def test_a_published_parameter_names_no_folder(given, published):
    assert without_folders(given, Path("/home/me, 2027/book")) == published


def test_a_list_of_files_keeps_every_entry(tmp_path):
    (tmp_path / "x.npz").touch()
    assert without_folders(f"{tmp_path / 'x.npz'}, more/y.npz", Path("book")) == "x.npz, more/y.npz"


@pytest.mark.parametrize("name", ["ch_M=16.npz", "run #3.npz", "a=b # c=d", 'Bob\'s "M=4".npz', "a\\=b\\"])
def test_any_text_can_be_a_parameters_default(name):
    cell = 'file: str = "x"  # Bob\'s, for M = 4\nM: int = 4\nout: str = "results"'
    found = declared.declarations(declared.with_defaults(cell, {"file": repr(name)}))
    assert [one.default for one in found.values()] == [name, 4, "results"]
    assert found["file"].comment == "Bob's, for M = 4"


@pytest.mark.slow
def test_a_saved_notebook_names_no_folder_and_runs_again(command, tmp_path):
    home, private = tmp_path / "book", tmp_path / "alice, secret"
    for folder in (home, private):
        folder.mkdir()
        (folder / "ch_M=16 #2.txt").write_text("gains")
    sources = ['file: str = "x"\nout: str = "results"', "print(file, open(file).read())"]
    cells = list(map(nbformat.v4.new_code_cell, sources))
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "mine.ipynb")
    given = ["-p", "file", private / "ch_M=16 #2.txt"]
    command("irs", "run", "../mine.ipynb", *given, "--out", ".", cwd=home, check=True)
    assert "secret" not in (home / "mine.ipynb").read_text()
    command("irs", "run", "mine.ipynb", "--out", "again", cwd=home, check=True)
    assert nbformat.read(home / "again/mine.ipynb", 4).cells[1].outputs[0].text == "ch_M=16 #2.txt gains\n"


@pytest.mark.parametrize("write", [files.require_room, lambda to: files.publish(to, {"one": {"a": b"1"}})])
def test_a_folder_that_denies_writing_as_on_windows_gives_a_quick_error(write, tmp_path, monkeypatch):
    """There, a folder's access list can deny what os.access allows, and tempfile then tries other names."""
    attempts = []

    def denying(usual):
        def call(path, *more, **options):
            if not os.path.abspath(path).startswith(str(tmp_path)) or os.path.isdir(path) and usual is mkdir:
                return usual(path, *more, **options)
            attempts.append(path)
            assert len(attempts) < 50, "It keeps trying."
            patch.setattr(os, "name", "nt")
            raise PermissionError(errno.EACCES, "Access is denied")

        return call

    mkdir = os.mkdir
    with pytest.raises(PermissionError, match="Access is denied"), monkeypatch.context() as patch:
        patch.setattr(os, "open", denying(os.open))
        patch.setattr(os, "mkdir", denying(os.mkdir))
        write(tmp_path)


@posix
def test_results_are_staged_in_a_folder_with_the_usual_rights(tmp_path, monkeypatch):
    """On Windows, a file keeps the rights of the folder in which it was made."""
    (tmp_path / "usual").mkdir()
    modes, replace = [], os.replace

    def moved(source, target):
        modes.append(Path(source).parent.stat().st_mode)
        replace(source, target)

    monkeypatch.setattr(os, "replace", moved)
    files.publish(tmp_path / "out", {"one": {"a": b"1"}})
    assert modes == [(tmp_path / "usual").stat().st_mode]
    assert sorted(os.listdir(tmp_path / "out")) == [files.LEDGER, "a"]
