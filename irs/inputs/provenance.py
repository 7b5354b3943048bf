"""The reader's modules and files that this process has read, by which a later run knows of a change."""

import functools
import hashlib
import os
import sys
import sysconfig
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

READ_LOG = "IRS_READ_LOG"
"""Names a file that gets the path of each, so that a build can watch them."""
_PACKAGE = Path(__file__).resolve().parent.parent
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_modules: dict[str, tuple[ModuleSpec, str]] = {}
_channels: dict[str, str] = {}


def note_read(path: Path) -> None:
    """Tell a build that its results depend on this file or folder."""
    if log := os.environ.get(READ_LOG):
        with open(log, "a", encoding="utf-8") as stream:
            print(path.absolute(), file=stream)


def note_channels(path: Path, digest: str) -> None:
    """A channel file, or a folder of them, with the hash of what was read."""
    note_read(path)
    _channels[digest] = path.name


def note_module(name: str, spec: ModuleSpec) -> None:
    """Hash a module's file when it is first seen, and again after a reload, which gives it a new spec."""
    is_new = name not in _modules or _modules[name][0] is not spec
    if is_new and (path := Path(spec.origin or "")).is_file():
        note_read(path)
        content = path.read_bytes().replace(b"\r\n", b"\n")  # as git may convert them
        _modules[name] = spec, hashlib.sha256(content).hexdigest()[:16]


def channels() -> dict[str, str]:
    """The name of each channel file, by its hash."""
    return dict(_channels)


def modules() -> dict[str, str]:
    """By name, the hashes of the loaded modules that belong neither to Python nor to an installed package."""
    for module in list(sys.modules.values()):
        spec = vars(module).get("__spec__") if type(module) is ModuleType else None
        if spec and spec.has_location and _is_theirs(spec.origin):
            note_module(spec.name, spec)
    return {name: digest for name, (_, digest) in sorted(_modules.items())}


@functools.cache
def _is_theirs(origin: str) -> bool:
    """A chapter's own module counts, also where the book came inside the package."""
    if "site-packages" in origin or "dist-packages" in origin:
        return "_project" in Path(origin).parts
    folders = Path(origin).resolve().parents
    return origin.endswith(".py") and _PACKAGE not in folders and _STANDARD_LIBRARY not in folders
