"""What a dataset says of its parameters and its code, however it was made or joined."""

import contextlib
import json
import re
import shutil
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import irs
from irs import RRC, TD, Link
from irs.publish import project
from irs.report import files

pytestmark = pytest.mark.usefixtures("no_pictures")
PARAMETERS = 'M: int = 4  # éléments\nP_db: list[float] = [0,\n    5]\nout: str = "results"'
PAGE = 'import irs\nfrom irs.report import Figure, Page\npage = Page("td", globals())'
COMPUTE = "y = irs.outage(irs.RRC(), irs.Link(M, P_db))"
SAVE = 'figure = Figure("x", "X", "X")\nfigure.outage_panel().line("y", y, "")\nsaved = page.save(figure)'


def notebook(path, tags=("parameters",), more="", compute=COMPUTE):
    blank = {"cell_type": "code", "outputs": [], "execution_count": None}
    cells = [
        blank | {"id": f"c{i}", "source": source, "metadata": {"tags": [] if i else list(tags)}}
        for i, source in enumerate((PARAMETERS + more, PAGE, compute, SAVE))
    ]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    path.parent.mkdir(exist_ok=True)
    path.write_text(
        json.dumps({"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5})
    )


def elements(folder):
    data = xr.load_dataset(folder / "x.nc")
    assert json.loads(data.attrs["parameters"])["M"] == data.y.attrs["M"]
    return data.y.attrs["M"]


@pytest.mark.slow
def test_a_saved_notebook_keeps_its_values(command, tmp_path):
    notebook(tmp_path / "td.ipynb")
    command("irs", "run", "td.ipynb", "-p", "M", 40, "-p", "P_db", 7, "--out", "a", cwd=tmp_path, check=True)
    command("irs", "run", "a/td.ipynb", "--out", "b", cwd=tmp_path, check=True)
    command(
        "papermill", "a/td.ipynb", "c.ipynb", "-p", "out", "c", "-p", "P_db", "1:4", cwd=tmp_path, check=True
    )
    command("irs", "run", "c.ipynb", "--out", "d", cwd=tmp_path, check=True)
    assert [elements(tmp_path / name) for name in "abcd"] == [40] * 4
    assert [xr.load_dataset(tmp_path / name / "x.nc").P_db.values.tolist() for name in "bd"] == [
        [7],
        [1, 2, 3, 4],
    ]


@pytest.mark.slow
def test_a_lost_tag_never_runs_the_defaults(command, tmp_path):
    notebook(tmp_path / "td.ipynb", tags=())
    result = command("papermill", "td.ipynb", "out.ipynb", "-p", "M", 40, cwd=tmp_path)
    assert result.returncode and "lost its tag" in result.stderr and not (tmp_path / "results").exists()
    command("irs", "run", "td.ipynb", "-p", "M", 40, "--out", "a", cwd=tmp_path, check=True)
    assert elements(tmp_path / "a") == 40


def test_an_edit_counts_only_once_the_module_is_loaded_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "edited_later.py").write_text("GAIN = 1")
    edit = "open('edited_later.py', 'w').close()"
    stages = [[], [edit], ["import importlib\nimportlib.reload(edited_later)"]]
    saved = [jupyter("import edited_later", PARAMETERS, PAGE, COMPUTE, *cells, SAVE) for cells in stages]
    first, edited, reloaded = (json.loads(one.modules)["edited_later"] for one in saved)
    assert first == edited != reloaded


def jupyter(*cells):
    namespace = {"In": []}
    for cell in cells:
        namespace["In"].append(cell)
        with contextlib.suppress(KeyboardInterrupt):
            exec(cell, namespace)
    return namespace["saved"]


EDITED = PARAMETERS.replace("= 4", "= 40")


@pytest.mark.parametrize(
    "later",
    [
        ("M = 40", COMPUTE),
        (EDITED, COMPUTE),
        ("P_db.append(9)", COMPUTE),
        ("for M in (6, 8):\n    pass", COMPUTE),
        ("for M in (6, 8):\n    pass", COMPUTE, "M = 4"),
        ("M = 40", COMPUTE, PARAMETERS),
    ],
)
def test_saving_stops_if_only_some_cells_were_rerun(later, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(irs.ParameterError, match="run all cells"):
        jupyter(PARAMETERS, PAGE, COMPUTE, SAVE, *later, SAVE)
    assert elements(tmp_path / "results") == 4


@pytest.mark.parametrize("later", [(), (PAGE,), (f"raise KeyboardInterrupt\n{COMPUTE}",)])
def test_no_result_outlives_its_parameters(later, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(NameError, match="'y'"):
        jupyter(PARAMETERS, PAGE, COMPUTE, SAVE, EDITED, PAGE, *later, SAVE)
    assert elements(tmp_path / "results") == 4
    assert jupyter(PARAMETERS, PAGE, COMPUTE, EDITED, PAGE, "saved = page.earlier['y']").M == 4


@pytest.mark.parametrize(
    "lines",
    [
        "side = 2 * M",
        "side = max(1, M)",
        "name = f'{M}'",
        "M += 1",
        "a, b = 1, 2",
        "P_db.append(M)",
        "x = [\n  M,\n]",
    ],
)
def test_a_line_that_computes_from_another_is_refused(lines):
    with pytest.raises(irs.ParameterError, match="Move .* down"):
        jupyter(f"{PARAMETERS}\n{lines}", PAGE)


@pytest.fixture
def book(command, tmp_path):
    """Runs irs in a folder with one chapter, which reads a module and a channel file."""
    compute = "import gains\ngain = irs.Link.from_file(page.path(file), M=2).sigma2_db\n"
    compute += "y = irs.outage(irs.RRC(), irs.Link(M, P_db, gain))"
    notebook(tmp_path / "notebooks/td.ipynb", more='\nfile: str = "c.npz"', compute=compute)
    (tmp_path / "_toc.yml").write_text("root: notebooks/td")
    (tmp_path / "notebooks/gains.py").write_text("GAIN = 1")
    np.savez(tmp_path / "c.npz", h=[1j, 1], g=[1, 1])
    return lambda words: command("irs", *words.split(), cwd=tmp_path)


@pytest.mark.slow
def test_a_dataset_is_repeated_or_nothing_is_written(book, tmp_path):
    assert book("run td -p M 8 --out a").returncode == book("run --from a/x.nc --out b").returncode == 0
    first = (tmp_path / "a/x.nc").read_bytes()
    assert xr.load_dataset(tmp_path / "b/x.nc").identical(xr.load_dataset(tmp_path / "a/x.nc"))
    changes = [
        ("c.npz", lambda path: np.savez(path, h=[0.25j, 0.25], g=[1, 1]), "the channels in c.npz"),
        ("notebooks/gains.py", lambda path: path.write_text("GAIN = 20"), "the module gains"),
        ("notebooks/td.ipynb", lambda path: edit(path, "irs.RRC()", "irs.CT()"), "other code"),
    ]
    for name, change, cause in changes:  # each alone stops the repeat
        before = (tmp_path / name).read_bytes()
        change(tmp_path / name)
        result = book("run --from a/x.nc --out a")
        assert result.returncode == 1 and cause in result.stderr, cause
        assert (tmp_path / "a/x.nc").read_bytes() == first
        (tmp_path / name).write_bytes(before)
    for name, change, _ in changes:
        change(tmp_path / name)
    assert book("run td --from a/x.nc --out c").returncode == 0 and elements(tmp_path / "c") == 8


ENGINE = """
from typing import Optional
seed: int = 0
workers: Optional[int] = None
scheduler: Optional[str] = None"""
SIMULATE = """
from dataclasses import dataclass

@dataclass(frozen=True)
class Guess(irs.Protocol):
    def run(self, air):
        air.send(air.random_setting())

power = irs.compare(irs.Link(M), 20, 0.05, schemes=[Guess()], tolerance_db=1, **page.engine).power.item()
link = irs.Link(M, [power, power + 5])
y = irs.simulate(Guess(), link, trials=100_000, **page.engine).outage
more = Figure("rare", "X", "X")
more.outage_panel().markers("y", irs.simulate_rare(Guess(), link, rtol=1, **page.engine), "")
page.save(more)
irs.outage(irs.TD(2), link)  # an odd M fails here, after a figure has been saved
"""


@pytest.mark.slow
def test_a_run_repeats_on_a_scheduler_and_a_failed_run_changes_nothing(command, tmp_path):
    from distributed import LocalCluster

    notebook(path := tmp_path / "td.ipynb", more=ENGINE, compute=SIMULATE)
    first, again = tmp_path / "première fois", tmp_path / "again"
    first.mkdir()
    (first / "notes.txt").write_text("mine")
    command("irs", "run", path, "-p", "seed", 7, "-p", "workers", 1, "--out", first, check=True)
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None, processes=True) as cluster:
        remote = ["--scheduler", cluster.scheduler_address, "--out", again]
        command("irs", "run", path, "--from", first / "x.nc", *remote, check=True)
        assert cluster.scheduler.n_tasks > 0
    for name in ("x.nc", "rare.nc"):
        xr.testing.assert_identical(xr.load_dataset(first / name), xr.load_dataset(again / name))

    before = files.read_tree(first)
    failed = command("irs", "run", path, "-p", "M", 3, "--out", first)
    assert failed.returncode == 1 and "td.ipynb, cell " in failed.stderr and "Traceback" not in failed.stderr
    assert files.read_tree(first) == before and before["notes.txt"] == b"mine"


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize("named", [[], ["design"]])
def test_no_dataset_can_make_a_file_run(named, command, tmp_path):
    (tmp_path / "some.py").write_text("open('/'.join([__file__[:-8], 'ran']), 'w').close()")
    attrs = {"format_version": 1, "notebook": "design", "irs_version": irs.__version__}
    parameters = json.dumps({"schemes": "RRC, some.py:Scheme", "M": 2, "target": 0.1})
    xr.Dataset(attrs=attrs | {"parameters": parameters}).to_netcdf(tmp_path / "x.nc")
    result = command("irs", "run", *named, "--from", "x.nc", "--out", "a", cwd=tmp_path)
    assert "which would run that file" in result.stderr and not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_no_absolute_path_is_saved(command, tmp_path):
    home, elsewhere = tmp_path / "my book", tmp_path / "private place"
    warn = "import warnings, loud\nlink = irs.Link.from_file(file, M=2)\nprint(file)"
    notebook(home / "td.ipynb", more='\nfile: str = "c.npz"', compute=f"{warn}\n{COMPUTE}")
    (home / "loud.py").write_text("import warnings\nwarnings.warn('loud')")
    elsewhere.mkdir()
    np.savez(elsewhere / "c.npz", h=[1j, 1], g=[1, 1])
    result = command(
        "irs", "run", "td.ipynb", "-p", "file", elsewhere / "c.npz", "--out", home / "a", cwd=home
    )
    assert result.returncode == 0 and "Warning: loud" in result.stderr, result.stderr
    assert recorded(xr.load_dataset(home / "a/x.nc"))["file"] == "c.npz"
    for name, content in files.read_tree(home / "a").items():
        assert not re.search(rb"my book|private place|" + re.escape(bytes(tmp_path.parent)), content), name


@pytest.mark.slow
def test_a_rerun_removes_what_it_no_longer_saves_and_keeps_what_was_edited(command, tmp_path):
    extra = "\nif M > 4:\n    more = Figure('more', 'X', 'X')"
    extra += "\n    more.outage_panel().line('y', y, '')\n    page.save(more)"
    notebook(tmp_path / "td.ipynb", compute=COMPUTE + extra)
    for _ in range(2):
        assert not command(
            "irs", "run", "td.ipynb", "-p", "M", 8, "--out", "a", cwd=tmp_path, check=True
        ).stderr
    for name in ("x.csv", "more.csv"):
        (tmp_path / "a" / name).write_text("my notes")
    saved = tmp_path / "a/td.ipynb"
    saved.write_text(noted := saved.read_text().replace("import irs", "import irs  # my note", 1))
    result = command("irs", "run", "td.ipynb", "--out", "a", cwd=tmp_path, check=True)
    (kept,) = (tmp_path / "a").glob("td-*.ipynb")
    assert kept.read_text() == noted and kept.name in result.stderr
    left = files.read_tree(tmp_path / "a")
    assert [name for name in left if "more" in name] == ["more.csv"] and left["x.csv"].startswith(b"variable")
    assert list(left.values()).count(b"my notes") == 2


def test_a_renamed_copy_of_a_chapter_takes_its_parameters(root, tmp_path):
    for path in (root / "notebooks").glob("*.ipynb"):
        assert project.Notebook(shutil.copy(path, tmp_path / "mine.ipynb")).resolve({"seed": "3"}) == {
            "seed": 3
        }


def test_a_full_rerun_is_recorded_with_the_same_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = jupyter(PARAMETERS, PAGE, COMPUTE, SAVE)
    again = jupyter(PARAMETERS, PAGE, COMPUTE, SAVE, EDITED, PAGE, COMPUTE, SAVE)
    assert again.code_hash == first.code_hash
    assert elements(tmp_path / "results") == 40


def test_a_line_that_installs_is_no_other_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shell = "from unittest.mock import Mock as get_ipython"
    firsts = ["", "get_ipython().run_line_magic('pip', 'install -q git+https://example.org/irs')", "x = 1"]
    plain, installed, other = (
        jupyter(shell, first, PARAMETERS, PAGE, COMPUTE, SAVE).code_hash for first in firsts
    )
    assert plain == installed != other


def recorded(saved):
    return json.loads(saved.attrs["parameters"])


@pytest.mark.parametrize(("line", "meant"), [("trails = 5", "trials"), ("noise_dB = -10", "noise_db")])
@pytest.mark.slow
def test_a_misspelt_parameter_is_named(line, meant, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    more = f"\ntrials: int = 100\nnoise_db: float = 0\n{line}"
    with pytest.warns(UserWarning, match=f"Did you mean '{meant}'"):
        jupyter(PARAMETERS + more, PAGE, COMPUTE, SAVE)
    notebook(tmp_path / "td.ipynb", more=more)
    result = command("irs", "run", "td.ipynb", "--out", "a", cwd=tmp_path)
    assert result.returncode == 1 and f"Did you mean '{meant}'" in result.stderr
    with warnings.catch_warnings(action="error", category=UserWarning):  # one that is used is the reader's
        jupyter(PARAMETERS + more, PAGE, f"{COMPUTE}\nprint({line.split()[0]})", SAVE)


@pytest.mark.parametrize(
    ("old", "new", "meant"),
    [("= 4", "= 2^6", "2**6"), ("= 4", "= 10^4", "10**4"), ("0,\n    5", "0 -5 -10", "[0, -5, -10]")],
)
def test_matlabs_notation_in_the_parameters_cell_is_refused(old, new, meant):
    with pytest.raises(irs.ParameterError, match=re.escape(f"Write {meant}.")):
        jupyter(PARAMETERS.replace(old, new), PAGE)


@pytest.mark.parametrize("line", ["M = 8*5", "import math\nM = math.isqrt(1600)  # = 40", "M = int('40')"])
def test_a_computed_parameter_without_an_annotation_is_recorded(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert recorded(jupyter(PARAMETERS.replace("M: int = 4", line), PAGE, COMPUTE, SAVE))["M"] == 40


def test_a_readers_parameter_is_theirs_whatever_it_is_called(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = {"target_snr_db": 10, "height_m": 0.3, "K": 2.5, "step": 2, "T_celsius": -5}
    more = "".join(f"\n{name}: float = {value}" for name, value in own.items())
    saved = jupyter(PARAMETERS + more + '\nmy_distance_m: float = "2 km"', PAGE, COMPUTE, SAVE)
    assert recorded(saved).items() >= (own | {"my_distance_m": 2000}).items()
    with pytest.raises(irs.ParameterError, match="M=0"):
        jupyter(PARAMETERS.replace("= 4", "= 0"), PAGE)

    @dataclass(frozen=True)
    class Mine(RRC):
        height_m: object = 0.3

    rate = irs.simulate(Mine(height_m=[0.1, 0.2]), Link(4), trials=10).rate
    assert rate.height_m.attrs["long_name"] == "height_m"


@pytest.mark.parametrize("dim", ["M", "case"])
@pytest.mark.parametrize(
    "ask",
    [
        lambda link: irs.outage(TD(2), link),
        lambda link: irs.outage(RRC(2), link, rtol=0.5).sel(P_db=0),
        lambda link: irs.simulate(TD(2), link, trials=100),
        lambda link: irs.simulate(TD(2), link, trials=100).rate,
        lambda link: irs.required_power(TD(2), link, 0.1),
    ],
)
def test_joined_results_carry_each_ones_parameters(ask, dim):
    parts = [ask(Link(M, [0, 5])) for M in (10, 20)]
    whole = irs.concat(parts, dim)
    assert whole["M"].values.tolist() == [10, 20]
    for labelled in (whole, *getattr(whole, "data_vars", {}).values()):
        assert "M" not in labelled.attrs and labelled.attrs["sigma2_db"] == 0
    assert [part.attrs["M"] for part in parts] == [10, 20]


def test_other_ways_to_join_results():
    rrc, td = irs.rate(RRC(), Link(10, [0, 5])), irs.rate(TD(2), Link(20, [0, 5]))
    whole = irs.concat([rrc, td], "scheme")
    assert (
        whole.sel(scheme="TD").N == 2 and np.isnan(whole.sel(scheme="RRC").N) and "source" not in whole.attrs
    )
    longer = irs.concat([rrc, irs.rate(RRC(), Link(20, [10]))], "P_db")
    assert longer.M.values.tolist() == [10, 10, 20]
    assert xr.Dataset({"rrc": rrc, "td": td}).td.attrs["M"] == 20
