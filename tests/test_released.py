"""The two promises: what a release gave out still runs, and what it saved still opens and repeats.

Each archive holds a release's manual pages with examples, and the datasets that the release's
own ``irs run`` made with small parameters.
"""

import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from irs.publish import cli, commands, parameter_file, project, runner
from irs.report import draw, open_dataset

ARCHIVES = [zipfile.Path(path) for path in sorted((Path(__file__).parent / "data").glob("release-*.zip"))]
NOTEBOOKS = [
    pytest.param(archive, path.stem, id=f"{Path(archive.root.filename).stem}-{path.stem}")
    for archive in ARCHIVES
    for path in (archive / "data").iterdir()
]


def examples(language):
    pages = [page for archive in ARCHIVES for page in (archive / "README.md", *(archive / "book").iterdir())]
    found = (re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL) for page in pages)
    return list(dict.fromkeys(text for texts in found for text in texts))


def require_repeated(old, new):
    """Formulas and plain simulation repeat. A rare outage may now come from a sharper estimator."""
    assert new.data_vars.keys() >= old.data_vars.keys()
    for name, before in old.data_vars.items():
        if before.attrs.get("exact") == 1 and before.dtype.kind == "f":
            np.testing.assert_allclose(new[name], before, rtol=1e-5, err_msg=name)
        elif (
            before.attrs.get("method") == "simulation"
        ):  # another processor may round a trial across the threshold
            np.testing.assert_allclose(
                new[name], before, rtol=2e-3, atol=2 / before.attrs["trials"], err_msg=name
            )
        elif f"{name}_converged" in old:
            low, high = (f"{name}_{end}" for end in ("low", "high"))
            assert ((new[low] <= 3 * old[high]) & (old[low] <= 3 * new[high])).all(), name


@pytest.mark.filterwarnings("ignore::irs.PrecisionWarning")
@pytest.mark.parametrize(("archive", "name"), NOTEBOOKS)
def test_a_released_notebook_runs_and_its_datasets_open_and_repeat(archive, name, tmp_path):
    saved = {}
    for path in (archive / "data" / name).iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
        saved[path.name] = opened = open_dataset(tmp_path / path.name)
        assert opened.identical(xr.load_dataset(tmp_path / path.name)) and draw(opened).axes
    given = json.loads(opened.attrs["parameters"])
    assert project.named(name).resolve(given).keys() == given.keys()  # today's chapter takes them too

    notebook = project.source_of(opened.attrs, tmp_path / "releases")  # the one that --from runs
    released = project.Notebook(
        tmp_path / "releases" / opened.attrs["irs_version"] / f"notebooks/{name}.ipynb"
    )
    if "code_hash" in opened.attrs:  # today's chapter serves if it is the same up to that figure
        assert notebook.made(opened.attrs) and released.made(opened.attrs)
    else:
        assert notebook.path == released.path
    namespace = {"In": [], "__name__": "__main__"}
    for cell in runner.own_code_cells(released.content):
        namespace["In"].append("".join(cell["source"]))
        exec(namespace["In"][-1], namespace)
        if "parameters" in cell["metadata"].get("tags", []):
            namespace |= given | {"out": str(tmp_path / "again")}
    for file, old in saved.items():
        require_repeated(old, open_dataset(tmp_path / "again" / file))


@pytest.mark.parametrize("text", examples("python"), ids=lambda text: str(len(text)))
def test_a_released_example_runs(text, command, tmp_path, root):
    (tmp_path / "results").mkdir()
    shutil.copy(root / "tests/data/format1.nc", tmp_path / "results/fig5.nc")
    result = command("python", "-c", text, cwd=tmp_path)
    assert result.returncode == 0, result.stderr


def test_the_released_commands_are_accepted(monkeypatch, tmp_path):
    accepted = []

    def run(name, given, origin, out, quality):
        accepted.append(project.find(name).resolve(given, quality) if name else origin)

    monkeypatch.setattr(commands, "run", run)
    monkeypatch.setattr(commands, "build", lambda *arguments: accepted.append(arguments))
    monkeypatch.chdir(tmp_path)
    lines = set(re.findall(r"^(?:.venv/bin/)?irs (.*)", "".join(examples("bash")), re.MULTILINE))
    assert [cli.main(shlex.split(line, comments=True)) for line in lines] == [0] * len(lines) and len(
        accepted
    ) >= 4
    for text in examples("yaml"):
        (tmp_path / "p.yml").write_text(text)
        assert project.named("td").resolve(parameter_file.read(tmp_path / "p.yml"))["M"] == 40
