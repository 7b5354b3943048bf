"""Writing a set of files so that a failure loses nothing, and never over the reader's own work.

A folder's ledger has a line for each file that irs wrote there: its name, its hash, and what it belongs to.
"""

import contextlib
import errno
import hashlib
import os
import shutil
import sys
import uuid
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

LEDGER = ".irs-files"
LEAST_ROOM = 2**20  # bytes, about what one chapter saves
Tree = Mapping[str, bytes]
"""The contents of files, by their relative names."""


class Entry(NamedTuple):
    """A line of the ledger. Before release 2.0.0 it had only the name."""

    name: str
    digest: str = ""
    owner: str = ""


def ledger(folder: Path) -> list[Entry]:
    """What we have written in a folder, in order."""
    path = folder / LEDGER
    lines = path.read_text(encoding="utf-8").splitlines() if path.is_file() else []
    return [Entry(*line.split("\t")[:3]) for line in lines if line]


def digest(content: bytes) -> str:
    """A short hash."""
    return hashlib.sha256(content).hexdigest()[:16]


def require_room(folder: Path, way_out: str = "Free some room, or choose another folder.") -> None:
    """Refuse a folder that is a file, read-only or full. One that does not exist yet is not made."""
    nearest = next(place for place in (folder.absolute(), *folder.absolute().parents) if place.exists())
    try:
        with _aside(nearest) as aside, (aside / "probe").open("wb") as probe:
            probe.write(os.urandom(LEAST_ROOM))  # zeros might be compressed away
            probe.flush()
            os.fsync(probe.fileno())
    except OSError as error:
        advice = way_out if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Choose another folder."
        raise type(error)(f"Nothing can be written in {folder}: {error.strerror}. {advice}") from None


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse names that are taken by files which we did not write."""
    ours = {entry.name for entry in ledger(folder)}
    for name in names:
        if os.path.lexists(folder / name) and (name not in ours or not (folder / name).is_file()):
            raise FileExistsError(
                f"{folder / name} was not written by irs. Move it, or choose another folder."
            )


def publish(folder: Path, trees: Mapping[str, Tree], adopted: Iterable[str] = ()) -> None:
    """Make the files of each owner those of its tree: all of them, or after a failure none.

    What an owner wrote earlier and no longer has is removed. A file that the reader has edited stays, under
    a new name if its own is needed. The ``adopted`` names may be replaced whoever wrote them.
    """
    new = {name: content for tree in trees.values() for name, content in tree.items()}
    require_ours(folder, new.keys() - (adopted := set(adopted)))
    entries = ledger(folder)
    written, owners = {entry[:2] for entry in entries}, {entry.name: entry.owner for entry in entries}
    changes: dict[str, bytes | None] = dict(new)
    for name in {*new, *(name for name in owners if owners[name] in trees)}:
        path = folder / name
        is_inside = path.is_file() and path.resolve().is_relative_to(folder.resolve())
        if not path.exists() or not (name in new or is_inside):  # a ledger may name any path
            continue
        old = path.read_bytes()
        if old == new.get(name):
            del changes[name]
        elif (name, digest(old)) in written or name in adopted:
            changes.setdefault(name, None)
        elif name in new:
            kept = Path(name).with_stem(f"{path.stem}-{digest(old)[:8]}").as_posix()
            if not (folder / kept).exists() or (folder / kept).read_bytes() != old:
                require_ours(folder, [kept])
                changes[kept] = old
            print(f"Note: {path} may hold your edits, so it is kept as {kept}.", file=sys.stderr)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / LEDGER).open("a", encoding="utf-8") as stream:
        for owner, tree in trees.items():
            for name, content in tree.items():
                if (name, digest(content)) not in written or owners[name] != owner:
                    stream.write(f"\n{name}\t{digest(content)}\t{owner}")
    _replace(folder, changes)


def _replace(folder: Path, changes: Mapping[str, bytes | None]) -> None:
    """Write all new files aside, and then move them into place. None removes a file."""
    with _aside(folder) as aside:
        moves: list[tuple[Path, Path]] = []
        for number, (name, content) in enumerate(changes.items()):
            if (folder / name).exists():
                moves.append((folder / name, aside / f"old-{number}"))
            if content is not None:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with (aside / f"new-{number}").open("wb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
                moves.append((Path(stream.name), folder / name))
        done = 0
        try:
            for done, move in enumerate(moves):  # noqa: B007
                os.replace(*move)
        except BaseException as error:
            for source, target in reversed(moves[: done + 1]):
                if target.exists() and not source.exists():
                    os.replace(target, source)
            error.add_note("No file was replaced. Close any program that has this one open, and run again.")
            raise


@contextlib.contextmanager
def _aside(folder: Path) -> Iterator[Path]:
    """A hidden scratch folder inside a folder, with the rights of any new folder there.

    On Windows, ``tempfile`` would retry for hours in a folder that denies writing. Its folders are also
    private to their owner there, and a file keeps those rights when it is moved out.
    """
    aside = folder / f".irs-{uuid.uuid4().hex[:12]}"
    aside.mkdir()
    try:
        yield aside
    finally:
        shutil.rmtree(aside, ignore_errors=True)


def read_tree(folder: Path) -> dict[str, bytes]:
    """Every file below a folder by relative name, without our ledger and Python's and Jupyter's leftovers."""
    skipped = {LEDGER, "__pycache__", ".ipynb_checkpoints"}
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {name.as_posix(): (folder / name).read_bytes() for name in names if not skipped & set(name.parts)}
