"""Writing a set of files so that a failure loses nothing, and never over somebody else's file."""

import contextlib
import os
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

LEDGER = ".irs-files"


def written(folder: Path) -> set[str]:
    """The names that we have written in a folder."""
    ledger = folder / LEDGER
    return set(ledger.read_text(encoding="utf-8").splitlines()) if ledger.is_file() else set()


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse names that are taken by files which we did not write."""
    if folder.exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file. Choose a folder for the results.")
    ours = written(folder)
    for name in names:
        if os.path.lexists(folder / name) and (name not in ours or (folder / name).is_dir()):
            raise FileExistsError(
                f"{folder / name} was not written by irs. Move it, or choose another folder."
            )


def publish(folder: Path, files: Mapping[str, bytes], adopt: Iterable[str] = ()) -> None:
    """Write every file beside its target first, and rename them only when all are complete.

    ``adopt`` names existing files that may be replaced although the ledger does not list them.
    """
    require_ours(folder, files.keys() - set(adopt))
    staged: dict[Path, Path] = {}
    try:
        for name, content in files.items():
            target = folder / name
            if target.is_file() and target.read_bytes() == content:
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".irs-{uuid.uuid4().hex}.tmp")
            with staged[target].open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        if new := sorted(files.keys() - written(folder)):
            with (folder / LEDGER).open("a", encoding="utf-8") as ledger:
                ledger.write("\n" + "\n".join(new))
        for target, temporary in staged.items():
            os.replace(temporary, target)
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def read_tree(folder: Path) -> dict[str, bytes]:
    """Every file below a folder by relative name, without our ledger and Python's and Jupyter's leftovers."""
    skipped = {LEDGER, "__pycache__", ".ipynb_checkpoints"}
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {name.as_posix(): (folder / name).read_bytes() for name in names if not skipped & set(name.parts)}
