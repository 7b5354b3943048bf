"""irs run, irs list and irs init."""

import pytest

from irs.publish.cli import main
from irs.report import files

QUICK = ["-p", "trials", "1000", "-p", "rtol", "1", "-p", "P_db", "[0, 20]"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rrc -p trails 10", "Did you mean 'trials'"),
        ("rcc", "Did you mean 'rrc'"),
        ("rrc -p M 0", "M=0 is not allowed"),
        ("rrc -p T 2.5", "whole number"),
        ("rrc -p rho nan", "rho='nan'"),
        ("rrc -p M []", "empty list"),
        ("rrc -p rho 1,5", "ambiguous"),
        ("rrc -p M 4 -p M 8", "duplicate"),
        ("rrc -p error_variance 1", "below 1"),
        ("rrc -p M 1e9", "at most 1,048,576"),
        ("rrc -p M __import__('os').getpid()", "whole number"),
        ("rrc -f missing.yml", "missing.yml"),
        ("--from missing.nc", "missing.nc"),
        ("--from README.md", "not a readable netCDF"),
        ("td -p N 3", "N=3 does not divide M=20"),
        ("obf -p tau 600 -p delta 0.5", "tau=600 exceeds T_block=200"),
    ],
)
def test_bad_input_gives_one_message_and_writes_nothing(words, message, tmp_path, capfd, monkeypatch, root):
    monkeypatch.chdir(root)
    assert main(["run", *words.split(), "--out", str(tmp_path / "out")]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_text_is_never_code(command, tmp_path):
    text = '"; open("ran", "w") #\nopen("ran", "w")'
    result = command("irs", "run", "td", *QUICK, "-p", "scheduler", text, "--out", "out", cwd=tmp_path)
    assert result.returncode == 1 and "No Dask scheduler answers" in result.stderr
    assert 'open("ran", "w")' in result.stderr


def test_list_shows_defaults(capsys):
    assert main(["list"]) == 0
    shown = capsys.readouterr().out
    assert "td: Transmit diversity (TD)\n    M = [20]  # elements of the whole surface" in shown


def test_init_copies_the_book_and_replaces_nothing(tmp_path, root, capsys):
    assert main(["init", str(tmp_path)]) == 0
    assert files.read_tree(tmp_path / "notebooks") == files.read_tree(root / "notebooks")
    (tmp_path / "_toc.yml").write_text("edited")
    assert main(["init", str(tmp_path)]) == 1 and "exists already" in capsys.readouterr().err
    assert (tmp_path / "_toc.yml").read_text() == "edited"


def test_a_minimal_book_says_what_to_fill_in_and_replaces_nothing(tmp_path, capsys):
    assert main(["init", str(tmp_path), "--minimal"]) == 0 and "requirements.txt" in capsys.readouterr().out
    book = files.read_tree(tmp_path)
    unfilled = {name for name, content in book.items() if b"FILL_IN" in content}
    assert unfilled == {"requirements.txt", "_config.yml", "README.md", ".github/workflows/book.yml"}
    assert [name for name in book if name.endswith(".ipynb")] == ["notebooks/my_paper.ipynb"]
    assert main(["init", str(tmp_path), "--minimal"]) == 1 and files.read_tree(tmp_path) == book
