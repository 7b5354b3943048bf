"""What a dataset says of its parameters and its code, however it was made or joined."""

import contextlib
import json
import re
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import irs
from irs import RRC, TD, Link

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


@pytest.mark.slow
def test_a_dataset_is_repeated_by_its_own_code_only(command, tmp_path):
    notebook(tmp_path / "notebooks/mine.ipynb")
    command("irs", "run", "notebooks/mine.ipynb", "-p", "M", 8, "--out", "a", cwd=tmp_path, check=True)
    result = command("irs", "run", "--from", "a/x.nc", "--out", "b", cwd=tmp_path)
    assert result.returncode == 1 and "edited td notebook" in result.stderr and not (tmp_path / "b").exists()
    result = command("irs", "run", "a/mine.ipynb", "--from", "a/x.nc", "--out", "b", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    (tmp_path / "_toc.yml").write_text("root: notebooks/mine")  # now it is a book, in which the code is found
    command("irs", "run", "--from", "a/x.nc", "--out", "c", cwd=tmp_path, check=True)
    assert elements(tmp_path / "b") == elements(tmp_path / "c") == 8


@pytest.mark.slow
@pytest.mark.parametrize("loading", ["import gains", "irs.load_protocols('gains.py:Mine')"])
def test_repeating_warns_if_a_readers_module_has_changed(loading, command, tmp_path):
    notebook(tmp_path / "mine.ipynb", compute=f"{loading}\n{COMPUTE}")
    module = tmp_path / "gains.py"
    module.write_text("import irs\n\nGAIN = 1\nMine = irs.protocols.RRC\n")
    command("irs", "run", "mine.ipynb", "--out", "a", cwd=tmp_path, check=True)
    assert json.loads(xr.load_dataset(tmp_path / "a/x.nc").modules).keys() == {"gains"}
    again = ("irs", "run", "mine.ipynb", "--from", "a/x.nc", "--out", "b")
    assert command(*again, cwd=tmp_path, check=True).stderr == ""
    module.write_text(module.read_text().replace("= 1", "= 2.9"))
    assert "your module gains, which has changed" in command(*again, cwd=tmp_path, check=True).stderr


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
        (EDITED, PAGE),
        (EDITED, PAGE, PAGE),
    ],
)
def test_saving_stops_if_only_some_cells_were_rerun(later, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(irs.ParameterError, match="run all cells"):
        jupyter(PARAMETERS, PAGE, COMPUTE, SAVE, *later, SAVE)
    assert elements(tmp_path / "results") == 4


def test_a_full_rerun_is_recorded_with_the_same_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = jupyter(PARAMETERS, PAGE, COMPUTE, SAVE)
    again = jupyter(PARAMETERS, PAGE, COMPUTE, SAVE, PAGE, SAVE, EDITED, PAGE, COMPUTE + "  # again", SAVE)
    assert again.code_hash == first.code_hash and again.code_edited == 1
    assert elements(tmp_path / "results") == 40


def recorded(saved):
    return json.loads(saved.attrs["parameters"])


def test_a_loop_over_a_parameter_is_never_recorded_as_its_old_value(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scratch = "for M in (6, 8):\n    pass"
    with pytest.raises(irs.ParameterError, match="M changed from 4 to 8"):
        jupyter(PARAMETERS, PAGE, COMPUTE, SAVE, scratch, COMPUTE, SAVE)
    assert recorded(jupyter(PARAMETERS, PAGE, COMPUTE, scratch, SAVE))["M"] == 4
    assert recorded(jupyter(PARAMETERS, PAGE, scratch, COMPUTE, "M = 4", SAVE))["M"] == 8
    saving = "for M in (6, 8):\n" + "".join(f"    {line}\n" for line in f"{COMPUTE}\n{SAVE}".splitlines())
    assert recorded(jupyter(PARAMETERS, PAGE, saving))["M"] == 8


@pytest.mark.parametrize("compute", [COMPUTE, "z = irs.rate(irs.RRC(), irs.Link(M)).item()"])
def test_saving_stops_after_an_interrupted_cell(compute, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = (PARAMETERS, PAGE, COMPUTE, "z = 1.5", compute, SAVE)
    again = [] if compute is COMPUTE else [COMPUTE + " * z"]
    with pytest.raises(irs.ParameterError, match="was computed before the parameters changed"):
        jupyter(*first, EDITED, PAGE, f"raise KeyboardInterrupt\n{compute}", *again, SAVE)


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


@pytest.mark.parametrize("line", ["M = 8*5", "side = 5\nM = 8 * side", "M = int('40')"])
def test_a_computed_parameter_without_an_annotation_is_recorded(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert recorded(jupyter(PARAMETERS.replace("M: int = 4", line), PAGE, COMPUTE, SAVE))["M"] == 40


@pytest.mark.slow
def test_a_derived_parameter_follows_the_one_that_was_given(command, tmp_path):
    more = "\nimport math\nB = 1e6\nnoise = 4e-21 * B\nnoise_db: float = 10 * math.log10(noise / 4e-15)"
    notebook(tmp_path / "td.ipynb", more=more, compute=COMPUTE.replace("P_db)", "P_db, noise_db=noise_db)"))
    for words in (
        "irs run td.ipynb -p B 1e8 --out a",
        "irs run td.ipynb --from a/x.nc -p B 1e7 --out b",
        "irs run td.ipynb -p B 1e8 -p noise_db 3 --out c",
        "papermill td.ipynb out.ipynb -p B 1e9 -p out d",
    ):
        command(*words.split(), cwd=tmp_path, check=True)
    for folder, noise_db in zip("abcd", (20, 10, 3, 30), strict=True):
        saved = xr.load_dataset(tmp_path / folder / "x.nc")
        assert recorded(saved)["noise_db"] == saved.y.attrs["noise_db"] == pytest.approx(noise_db)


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


@pytest.mark.slow
def test_notes_in_a_saved_notebook_survive_a_rerun(command, tmp_path):
    notebook(tmp_path / "td.ipynb")
    for _ in range(2):
        assert not command("irs", "run", "td.ipynb", "--out", "a", cwd=tmp_path, check=True).stderr
    saved = tmp_path / "a/td.ipynb"
    saved.write_text(noted := saved.read_text().replace("import irs", "import irs  # my note", 1))
    result = command("irs", "run", "td.ipynb", "--out", "a", cwd=tmp_path, check=True)
    (kept,) = (tmp_path / "a").glob("td-*.ipynb")
    assert kept.read_text() == noted and kept.name in result.stderr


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
