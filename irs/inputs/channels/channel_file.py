"""A reader's channels from a MATLAB, NumPy or CSV file, or from a folder of them."""

import contextlib
import hashlib
import math
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from irs.inputs import text
from irs.inputs.channels import axes, channel_arrays, channel_csv, matlab_file, numpy_file, parts
from irs.inputs.channels.axes import Variable
from irs.inputs.channels.channel_arrays import Given, Paths
from irs.inputs.channels.stored import MAX_VALUES, Contents
from irs.inputs.errors import ParameterError

MAX_BYTES = 2**29


@dataclass
class _Seen:
    """The shapes of what a file holds, and of the hops that were found in it, for a message."""

    held: dict[str, tuple[int, ...]] = field(default_factory=dict)
    hops: dict[str, tuple[int, ...]] = field(default_factory=dict)
    joining: str = ""  # how to join its real arrays, if those may be the parts of complex gains


def read(path: Path, names: Mapping[str, str], M: int | None) -> tuple[Paths, str]:
    """The paths through the surface, and the hash of the file. ``names`` says where h, g and direct are."""
    seen = _Seen()
    try:
        wanted = {role: Variable.parse(spelled) for role, spelled in names.items()}
        files = sources(path, [variable.name for variable in wanted.values()])
        if path.is_dir():
            given = {role: _only(file, wanted[role]) for role, file in zip(wanted, files, strict=True)}
        else:
            given = _together(path, wanted, M, seen)
        seen.hops = {hop.variable.name: hop.values.shape for role, hop in given.items() if role != "direct"}
        paths = channel_arrays.pair(given, M)
    except ParameterError as error:
        held = ", ".join(f"{name} {shape}" for name, shape in list(seen.held.items())[:20])
        words = [f"{path}: {error}"]
        if held and "It holds:" not in words[0]:
            words.append(f"The file holds {held}.")
        if not isinstance(error, channel_arrays.ValuesError):
            words.append(_way_out(path, seen, M))
        raise ParameterError(" ".join(words).strip()) from None
    if paths.doubt:
        warnings.warn(f"{path.name}: {paths.doubt} {_way_out(path, seen, M)}".strip(), stacklevel=3)
    return paths, hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _way_out(path: Path, seen: _Seen, M: int | None) -> str:
    """A line that loads this very file."""
    if seen.joining:
        return seen.joining
    largest = sorted(seen.held, key=lambda name: -math.prod(seen.held[name]))[:2]
    in_order = sorted(largest, key=lambda name: not name.rpartition(".")[2].lower().startswith("h"))
    hops = seen.hops or {name: seen.held[name] for name in in_order if math.prod(seen.held[name]) > 1}
    if not hops or max(map(math.prod, hops.values())) > MAX_VALUES:
        return ""
    if not (proposed := axes.propose(hops, M)):
        return ""
    g = f'"{proposed[1]}"' if len(proposed) > 1 else None
    line = f'irs.Link.from_file({str(path)!r}, h="{proposed[0]}", g={g})'
    return f"{axes.LEGEND} This line loads the file, once you have checked each axis:\n{line}"


def sources(path: Path, names: Sequence[str]) -> list[Path]:
    """The file itself, or in a folder, the file of each name."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    found = [path]
    if path.is_dir():
        held, found = sorted(file for file in path.iterdir() if file.is_file()), []
        for name in names:
            matches = [file for file in held if name.lower() in (file.name.lower(), file.stem.lower())]
            if len(matches) != 1:
                listed = ", ".join(file.name for file in held[:20]) or "nothing"
                raise ParameterError(
                    f"The folder has {len(matches)} files for {name!r}, and needs one. It holds: {listed}."
                )
            found += matches
    for file in found:
        if not file.is_file() or not 0 < file.stat().st_size <= MAX_BYTES:
            raise ParameterError(
                f"{file.name} is empty, or larger than the limit of {MAX_BYTES // 2**20} MiB."
            )
    return found


def _together(path: Path, wanted: Mapping[str, Variable], M: int | None, seen: _Seen) -> dict[str, Given]:
    """From one file that holds every variable."""
    with _open(path, [variable.name for variable in wanted.values()]) as contents:
        if contents is None:
            return channel_csv.read(path, wanted, M)
        seen.held = {name: stored.shape for name, stored in contents.items() if stored.read}
        if "direct" not in wanted and "direct" in map(str.lower, contents):
            warnings.warn(
                f"{path.name} holds 'direct'. It is left out unless you name it as the direct path.",
                stacklevel=4,
            )
        if len(wanted) == len(contents) == 1 and path.suffix.lower() == ".npy":  # its array has no name
            contents = dict.fromkeys([wanted["h"].name], *contents.values())
        try:
            given = {role: _load(contents, variable) for role, variable in wanted.items()}
        except ParameterError:
            seen.joining = parts.how_to_join(contents)
            raise
        for hop in given.values():
            parts.doubt_lone_part(path, hop, contents)
        return given


def _only(path: Path, variable: Variable) -> Given:
    """From a file that holds one hop."""
    with _open(path, [path.stem]) as contents:
        if contents is None:
            return Given(variable, channel_csv.matrix(path))
        name = next(iter(contents)) if len(contents) == 1 else _matching(contents, path.stem)
        return Given(variable, contents[name].load(name), contents[name].matlab)


def _load(contents: Contents, variable: Variable) -> Given:
    if str(variable) in contents:  # the brackets are part of its name
        variable = Variable(str(variable))
    name = _matching(contents, variable.name)
    return Given(Variable(name, variable.axes), contents[name].load(name), contents[name].matlab)


def _matching(contents: Contents, name: str) -> str:
    """The variable of this name, in any letter case."""
    matches = [name] if name in contents else [key for key in contents if key.lower() == name.lower()]
    if len(matches) == 1:
        return matches[0]
    for key, stored in contents.items():
        if (
            name.lower().startswith(f"{key.lower()}.")
            and "Name one of" not in stored.refusal
            and not stored.read
        ):
            raise ParameterError(f"{key} {stored.refusal}")
    held = ", ".join(f"{key} {stored.shape}" for key, stored in list(contents.items())[:20]) or "nothing"
    raise ParameterError(f"It has no variable {name!r}. It holds: {held}. Name yours with h= and g=.")


@contextlib.contextmanager
def _open(path: Path, wanted: Sequence[str]) -> Iterator[Contents | None]:
    """By the file's first bytes, whatever its name. Text gives None."""
    with path.open("rb") as stream:
        start = stream.read(520)
    if b"\x89HDF" in (start[:4], start[512:516]):
        opener = matlab_file.hdf5
    elif start.startswith(b"PK\x03"):
        opener = numpy_file.archive
    elif start.startswith(b"\x93NUMPY"):
        opener = numpy_file.array
    else:
        _refuse_other_formats(path, start)
        if not start.startswith(b"MATLAB ") and path.suffix.lower() != ".mat":
            yield None
            return
        opener = matlab_file.classic
    try:
        with opener(path, wanted) as contents:
            yield contents
    except ParameterError:
        raise
    except (ValueError, OSError, EOFError, TypeError, IndexError, zipfile.BadZipFile, zlib.error) as error:
        raise channel_arrays.ValuesError(
            f"It is damaged, or holds other things than numbers: {error}"
        ) from None


def _refuse_other_formats(path: Path, start: bytes) -> None:
    """Name a format that is known but not read, with the line that converts it."""
    if start.startswith((b"# Created by Octave", b"# name:", b"Octave-1-")):
        raise ParameterError(
            "It is in Octave's own format. Convert it in Octave: "
            f"load({str(path)!r}); save('-v7', 'channels.mat')"
        )
    text.refuse_lfs_pointer(start)
    if start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
        raise ParameterError("It is a web page, and not the data. Download the raw file.")
    if path.suffix.lower() == ".mat" and re.fullmatch(rb"([-+\d\s.,eE]|NaN|Inf)+[NaIn]*", start):
        raise ParameterError(
            "It is text, as MATLAB's save -ascii writes it, which keeps neither the names nor the imaginary "
            "parts. Save it again without -ascii: save('channels.mat', 'h', 'g')"
        )
    if start.startswith(b"\x1f\x8b"):
        raise ParameterError(f'It is compressed with gzip. Unpack it: gunzip --keep "{path}"')
    if path.suffix.lower() in (".pt", ".pth"):
        raise numpy_file.torch_refusal(path)
    if path.suffix.lower() in (".npy", ".npz", ".pkl", ".pickle", ".xls"):
        raise ParameterError("It is not a NumPy, MATLAB or CSV file. Pickles and workbooks are not read.")
