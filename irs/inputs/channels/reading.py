"""A reader's channels from a file, or from a folder with a file for each hop."""

import csv
import hashlib
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from irs.inputs import provenance
from irs.inputs.channels import arrays, columns, hops
from irs.inputs.channels.arrays import Stored
from irs.inputs.channels.axes import SYNTAX, Variable
from irs.inputs.channels.hops import Given, Paths
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

MAX_BYTES, MAX_TEXT_BYTES = 2**29, 2**27
Wanted = Mapping[str, Variable]
"""The variables of h, and perhaps of g and direct."""


def read(path: Path, wanted: Wanted, M: int | None) -> tuple[Paths, str]:
    """The paths through the surface, and the hash of the files that hold them."""
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        if path.is_dir():
            files = _files_in(path, wanted)
            given = {
                role: _from_file(file, {role: wanted[role]}, M, alone=True) for role, file in files.items()
            }
            paths = hops.join({role: found[role] for role, found in given.items()}, M)
        else:
            files, paths = {"": path}, hops.join(_from_file(path, wanted, M), M)
    except ParameterError as error:
        raise ParameterError(f"{path}: {error}") from None
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in files.values())).hexdigest()
    provenance.note_channels(path, digest)
    return paths, digest


def _files_in(folder: Path, wanted: Wanted) -> dict[str, Path]:
    held, found = sorted(file for file in folder.iterdir() if file.is_file()), {}
    for role, variable in wanted.items():
        matches = [file for file in held if variable.name.lower() in (file.name.lower(), file.stem.lower())]
        if len(matches) == 1:
            found[role] = matches[0]
        elif matches or not variable.is_optional:
            listed = ", ".join(file.name for file in held[:20]) or "nothing"
            raise ParameterError(
                f"The folder has {len(matches)} files for {variable.name!r}, and not one. It holds {listed}."
            )
    return found


def _from_file(path: Path, wanted: Wanted, M: int | None, alone: bool = False) -> dict[str, Given]:
    """A file that holds one hop ``alone`` need not name it."""
    from scipy.io.matlab import MatReadError  # slow to import

    is_text = path.suffix.lower() not in arrays.ENDINGS
    limit = MAX_TEXT_BYTES if is_text else MAX_BYTES
    if not 0 < path.stat().st_size <= limit:
        raise ParameterError(f"{path.name} is empty, or larger than the limit of {limit // 2**20} MiB.")
    if alone:
        wanted = {role: replace(one, name=path.stem, is_optional=False) for role, one in wanted.items()}
    try:
        return _from_text(path, wanted, M, alone) if is_text else _from_arrays(path, wanted, alone)
    except ParameterError:
        raise
    except (
        ValueError,
        EOFError,
        IndexError,
        OSError,
        MatReadError,
        csv.Error,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        with path.open("rb") as stream:
            raise ParameterError(
                f"{path.name} cannot be read: {error}. It starts with {stream.read(40)!r}. Save plain "
                "arrays as .mat, .npz, .npy, .h5 or CSV. Pickles and workbooks are not read."
            ) from None


def _from_arrays(path: Path, wanted: Wanted, alone: bool) -> dict[str, Given]:
    with arrays.variables(path) as held:
        if len(held) == 1 and (alone or path.suffix.lower() == ".npy"):
            held |= _unnamed(next(iter(held.values())), wanted)
        given = {}
        for role, variable in wanted.items():
            if name := _find(held, variable):
                values = held[name].load(name)
                if held[name].matlab_class:  # MATLAB leaves out any last axes of size 1
                    values = values.reshape(values.shape + (1,) * (len(variable.axes) - values.ndim))
                given[role] = Given(variable, values)
    return given


def _unnamed(array: Stored, wanted: Wanted) -> dict[str, Stored]:
    """A file's only array is the one hop that is wanted, or the two that ``np.save(file, [h, g])`` stacks."""
    if "g" not in wanted or "h" not in wanted:
        return {next(iter(wanted.values())).name: array}
    if len(array.shape) == 3 and array.shape[0] == 2:
        return {
            "h": Stored(array.shape[1:], lambda: array.read()[0]),
            "g": Stored(array.shape[1:], lambda: array.read()[1]),
        }
    return {}


def _find(held: dict[str, Stored], variable: Variable) -> str:
    """Its name in the file, in any letter case. The structs on the way to it are opened into ``held``."""
    name, steps = "", variable.name.split(".")
    for depth in range(1, len(steps) + 1):
        if name and held[name].matlab_class == "struct" and held[name].shape == (1, 1):
            held |= arrays.fields(name, held[name])
        sought = ".".join(steps[:depth])
        matches = [sought] if sought in held else [key for key in held if key.lower() == sought.lower()]
        name = matches[0] if len(matches) == 1 else ""
    if not name and (matches or not variable.is_optional):
        listed = ", ".join(f"{key} {one.shape} {one.matlab_class}".strip() for key, one in held.items())
        raise ParameterError(
            f"It has no variable {variable.name!r}. It holds: {listed[:1000] or 'nothing'}. Name yours with "
            f"h= and g=, and give g=None if h is the whole path. A dot leads into a struct. {SYNTAX}"
        )
    return name


def _from_text(path: Path, wanted: Wanted, M: int | None, alone: bool) -> dict[str, Given]:
    rows = columns.rows_of(path)
    found = columns.named(rows, [variable.name for variable in wanted.values()])
    header: list[str] = []
    if not found:
        header, table = columns.unnamed(rows)
        if alone:
            return {role: Given(variable, table) for role, variable in wanted.items()}
        if not header:
            return _side_by_side(table, wanted, M)
    for variable in wanted.values():
        if variable.name not in found and not variable.is_optional:
            others = f" Its columns are {', '.join(header[:12])}." if header else ""
            raise ParameterError(
                f"It has no columns for {variable.name!r}.{others} {columns.NAMING} Give other names with h= "
                "and g=, and g=None if h is the whole path."
            )
    given = {role: Given(one, *found[one.name]) for role, one in wanted.items() if one.name in found}
    for role, hop in given.items():
        if role != "direct" and not (hop.by_rows or hop.variable.axes or M in hop.values.shape):
            raise ParameterError(
                f"{hop.variable.name} has one column, and no number of an element. Give each draw a row, and "
                f"each element a column. {columns.NAMING}"
            )
    return given


def _side_by_side(table: Array, wanted: Wanted, M: int | None) -> dict[str, Given]:
    """Columns without names are h, then g, and last a direct path if that must be there."""
    roles = [role for role in wanted if role != "direct"]
    has_direct = "direct" in wanted and not wanted["direct"].is_optional
    size, rest = divmod(table.shape[1] - has_direct, len(roles))
    if rest or (len(roles) > 1 and size != M and not all(wanted[role].axes for role in roles)):
        raise ParameterError(
            f"It has {table.shape[1]} columns without names. Give M if they are the M of h and then the M of "
            "g. Add g=None if they are whole paths, and direct='direct' if the last is a direct path."
        )
    parts = [table[:, place * size : (place + 1) * size] for place in range(len(roles))]
    given = {role: Given(wanted[role], part) for role, part in zip(roles, parts, strict=True)}
    return given | {"direct": Given(wanted["direct"], table[:, -1])} if has_direct else given
