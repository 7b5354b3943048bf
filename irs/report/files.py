"""Writing a set of files so that a failure loses nothing, and never over somebody else's file."""

import contextlib
import errno
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

LEDGER = ".irs-files"
LEAST_ROOM = 2**20  # bytes, about what one chapter saves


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


def require_room(folder: Path, way_out: str = "Free some room, or choose another folder.") -> None:
    """Refuse a folder that is read-only or full. One that does not exist yet is not made."""
    nearest = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
    try:
        with tempfile.TemporaryFile(dir=nearest) as probe:
            probe.write(os.urandom(LEAST_ROOM))  # zeros might be compressed away
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        advice = way_out if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Choose another folder."
        raise type(error)(f"Nothing can be written in {folder}: {error.strerror}. {advice}") from None


def publish(
    folder: Path, files: Mapping[str, bytes], adopt: Iterable[str] = (), prune: tuple[str, ...] = ()
) -> None:
    """Write every file beside its target first, and then replace all of the targets or none.

    ``adopt`` names existing files that may be replaced although the ledger does not list them. Under the
    prefixes ``prune``, what we wrote earlier and is not among the files is removed.
    """
    require_ours(folder, files.keys() - set(adopt))
    stale = {
        name for name in written(folder) - files.keys() if name.startswith(prune) and _inside(folder, name)
    }
    staged: dict[Path, Path | None] = {folder / name: None for name in stale}
    try:
        for name, content in files.items():
            target = folder / name
            if target.is_file() and target.read_bytes() == content:
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = temporary = _beside(target)
            with temporary.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
        if new := sorted(files.keys() - written(folder)):
            with (folder / LEDGER).open("a", encoding="utf-8") as ledger:
                ledger.write("\n" + "\n".join(new))
        _swap(staged)
    finally:
        _discard(staged.values())
    if stale:  # those names are free for the reader's own files again
        (temporary := _beside(folder / LEDGER)).write_text(
            "\n".join(sorted(written(folder) - stale)), "utf-8"
        )
        os.replace(temporary, folder / LEDGER)


def _inside(folder: Path, name: str) -> bool:
    return (folder / name).is_file() and (folder / name).resolve().is_relative_to(folder.resolve())


def _beside(target: Path) -> Path:
    return target.with_name(f".irs-{uuid.uuid4().hex}.tmp")


def _discard(paths: Iterable[Path | None]) -> None:
    for path in filter(None, paths):
        with contextlib.suppress(OSError):
            path.unlink()


def _swap(staged: Mapping[Path, Path | None]) -> None:
    """Put each new file in its target's place, or remove the target. On a failure, put the old ones back."""
    backups = {target: _beside(target) for target in staged if target.exists()}
    done: list[Path] = []
    try:
        for target, backup in backups.items():
            try:
                os.link(target, backup)
            except OSError:  # not every file system has hard links
                shutil.copy2(target, backup)
        for target, new in staged.items():
            done.append(target)
            try:
                os.replace(new, target) if new else target.unlink()
            except OSError as error:
                done.pop()
                raise type(error)(
                    f"{target} cannot be replaced ({error.strerror or error}), so no file was. Close any "
                    "program that has it open, and run again."
                ) from None
    except BaseException:
        for target in done:
            os.replace(backups[target], target) if target in backups else target.unlink(missing_ok=True)
        _discard(backups.values())
        raise
    _discard(backups.values())


def read_tree(folder: Path) -> dict[str, bytes]:
    """Every file below a folder by relative name, without our ledger and Python's and Jupyter's leftovers."""
    skipped = {LEDGER, "__pycache__", ".ipynb_checkpoints"}
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {name.as_posix(): (folder / name).read_bytes() for name in names if not skipped & set(name.parts)}
