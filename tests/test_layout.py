"""The layout that the contributors' page describes."""

import ast
import re
from pathlib import Path

import pytest

import irs
from irs.publish import project

ROOT = project.shipped()
LAYERS = [
    "inputs",
    "model",
    "distributions",
    "schemes",
    "estimators",
    "results",
    "questions",
    "paid",
    "report",
    "publish",
]
DOORS = {  # the only imports from a later layer
    ("__main__.py", "publish"),
    ("results/plotting.py", "report"),
}
NOTEBOOKS = {notebook.name: notebook for notebook in project.notebooks(ROOT).values()}


def layer(name):
    """That of a folder. What ``irs`` itself offers reaches up to the comparison."""
    return name if name in LAYERS else "paid"


def imported(source):
    """The full name of everything that the source imports from irs."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name.startswith("irs."))
        elif isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "irs":
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def against_the_order(file, source):
    own, used = layer(Path(file).parts[0]), {layer(name.split(".")[1]) for name in imported(source)}
    allowed = LAYERS[: LAYERS.index(own) + 1]
    return {(file, other) for other in used - set(allowed)}


def test_each_layer_imports_only_from_earlier_ones():
    sources = {
        p.relative_to(ROOT / "irs").as_posix(): p.read_text("utf-8") for p in (ROOT / "irs").rglob("*.py")
    }
    assert set().union(*(against_the_order(*item) for item in sources.items())) == DOORS, (
        "Move the code to a later layer, or what it imports to an earlier one. See book/contributing.md."
    )


@pytest.mark.parametrize("line", ["from irs import compare", "import irs.report.plot"])
def test_an_import_against_the_order_would_be_noticed(line):
    assert against_the_order("model/link.py", line)


def test_an_outage_loads_nothing_that_serves_the_book(command):
    program = "import sys, irs; irs.outage(irs.RRC(2), irs.Link(8)); print(*sys.modules)"
    loaded = set(command("python", "-c", program).stdout.split())
    assert "irs.questions.tail" in loaded
    assert not {"irs.report", "irs.publish", "sphinx", "papermill", "matplotlib", "IPython"} & loaded


def test_the_contributors_page_names_files_that_exist():
    named = re.findall(r"`([\w/]+\.py|[\w/]+/)`", (ROOT / "book/contributing.md").read_text("utf-8"))
    assert len(named) > 20
    assert [name for name in named if not any((top / name).exists() for top in (ROOT, ROOT / "irs"))] == []


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_notebook_uses_the_public_interface_in_cells_that_fit_a_screen(name):
    content, manual = (
        NOTEBOOKS[name].content,
        "".join((ROOT / f"book/{page}.md").read_text("utf-8") for page in ("api", "contributing")),
    )
    cells = project.own_code_cells(content)
    code = "\n".join(cell["source"] for cell in cells)
    assert [used for used in imported(code) if used not in manual] == []
    assert set(re.findall(r"\birs\.(\w+)\(", code)) <= set(irs.__all__)
    for cell in cells:
        if cell not in project.tagged(content, "parameters"):  # papermill takes only one such cell
            assert len(cell["source"].splitlines()) <= 35, cell["source"]


BUILT_IN = [  # one of each public scheme and fading
    *(irs.RRC(2), irs.OBF(9, 4), irs.TD(2), irs.ATD(2, 1), irs.TDRRC(2, 2), irs.CT(0.1, "lmmse"), irs.MISO()),
    *(irs.ACCPM(9, 3), irs.Fixed(), irs.RandomMax(9, 4), irs.CSM(9, 4)),
    *(irs.Rayleigh(), irs.Rician(3), irs.Nakagami(2), irs.Correlated(0.3)),
]


def test_every_public_scheme_and_fading_is_in_that_list():
    classes = [member for name in irs.__all__ if isinstance(member := getattr(irs, name), type)]
    public = {kind for kind in classes if issubclass(kind, irs.Scheme | irs.Fading)}
    assert public - {irs.Scheme, irs.Protocol, irs.Fading} == set(map(type, BUILT_IN))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("part", BUILT_IN, ids=lambda part: type(part).__name__)
def test_ours_pass_the_checks_of_a_readers_code_and_check_their_parameters(part, monkeypatch):
    monkeypatch.setattr("irs.estimators.own_code._is_theirs", lambda owner: owner is part)
    if isinstance(part, irs.Scheme):
        irs.simulate(part, irs.Link(4, phase_bits=1 if isinstance(part, irs.CSM) else None), trials=2)
    else:
        irs.simulate(irs.RRC(), irs.Link(4, fading=part), trials=2)
    for name, _ in part.items():
        with pytest.raises(irs.ParameterError):  # if not, annotate it float, or give its name a rule
            part.at({name: "no number"})
