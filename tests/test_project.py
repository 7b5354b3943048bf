"""The project's own files, and the snippets in its documents."""

import re
import shutil
import tomllib
from importlib import metadata

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

import irs
from irs.publish import project

ROOT = project.shipped()
PAGES = [ROOT / "README.md", *sorted((ROOT / "book").glob("*.md"))]


def snippets(language):
    return [
        pytest.param(text, id=f"{page.stem}-{i}")
        for page in PAGES
        for i, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    ]


@pytest.mark.slow
@pytest.mark.parametrize("text", snippets("python"))
def test_python_snippets_run_at_the_plain_prompt(text, prompt, tmp_path):
    (tmp_path / "results").mkdir()
    shutil.copy(ROOT / "tests/data/format1.nc", tmp_path / "results/fig5.nc")
    prompt(text)  # which fails on an error or a warning


def test_environment_yml_is_in_step_with_pyproject():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    expected = {*wanted["dependencies"], f"python{wanted['requires-python']}", "pip", "-e ."}
    assert {name.replace("ruamel.", "ruamel-") for name in (*conda, *pip["pip"])} == expected


def test_every_package_that_we_import_is_declared():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = settings["project"]["dependencies"] + settings["project"]["optional-dependencies"]["dask"]
    owners = metadata.packages_distributions()
    for folder, listed in (("irs", needed), ("tests", needed + settings["dependency-groups"]["dev"])):
        declared = {canonicalize_name(Requirement(one).name) for one in listed}
        for path in (ROOT / folder).rglob("*.py"):
            for name in (
                set(re.findall(r"(?m)^ *(?:from|import) (\w+)", path.read_text("utf-8"))) & owners.keys()
            ):
                assert name == "irs" or declared & set(map(canonicalize_name, owners[name])), (path, name)


def test_the_package_steers_no_other_program():
    tricks = r"\bgc\.|MALLOC_|fontTools|sys\.stdin|\bfork\b|_async_is_alive|_max_workers"
    found = {path.name for path in (ROOT / "irs").rglob("*.py") if re.search(tricks, path.read_text("utf-8"))}
    assert not found


def test_the_lock_file_is_in_step_with_pyproject():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    (ours,) = (p for p in tomllib.loads((ROOT / "uv.lock").read_text())["package"] if p["name"] == "irs-book")
    locked = {entry["name"] + entry["specifier"] for entry in ours["metadata"]["requires-dist"]}
    assert locked == {
        one.replace("_", "-") for one in wanted["dependencies"] + wanted["optional-dependencies"]["dask"]
    }


@pytest.mark.parametrize(
    ("schema", "path"),
    [
        ("github-workflows", ".github/workflows/book.yml"),
        ("github-workflows", ".github/workflows/links.yml"),
        ("github-workflows", ".github/workflows/weekly.yml"),
        ("github-workflows", "irs/publish/minimal/.github/workflows/book.yml"),
        ("citation-file-format", "CITATION.cff"),
    ],
)
def test_files_follow_their_schema(schema, path, command):
    result = command("check-jsonschema", "--builtin-schema", f"vendor.{schema}", path)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_citation_names_the_latest_release():
    cited = Version(yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"])
    now = Version(irs.__version__)
    assert cited < now if now.is_devrelease else cited == now


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r":: irs\.(\w+)(?:\(\))?$", (ROOT / "book/api.md").read_text(), re.MULTILINE)
    assert {*listed, "protocols"} == set(irs.__all__)


def test_no_page_needs_a_file_that_the_wheel_leaves_out():
    """Of the checkout's folders, the wheel ships only book and notebooks beside the package."""
    paths = [*(ROOT / "book").glob("*.md"), *(ROOT / "notebooks").glob("*.ipynb")]
    above = {name for path in paths for name in re.findall(r"\.\./([\w.-]+)", path.read_text("utf-8"))}
    assert (
        "notebooks" in above
        and [name for name in above - {"book", "notebooks"} if (ROOT / name).exists()] == []
    )
