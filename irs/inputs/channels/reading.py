"""A reader's channels from a file, or from a folder with a file for each hop."""

import csv
import hashlib
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from irs.inputs import provenance
from irs.inputs.channels import arrays, columns, hops, labels
from irs.inputs.channels.arrays import Stored
from irs.inputs.channels.axes import SYNTAX, Variable
from irs.inputs.channels.columns import Table
from irs.inputs.channels.hops import Given, Paths
from irs.inputs.errors import ParameterError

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
            paths = hops.join(_from_folder(files, wanted, M), M)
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


def _from_folder(files: Mapping[str, Path], wanted: Wanted, M: int | None) -> dict[str, Given]:
    """The variable of each file. A direct path without a file of its own may lie in that of a hop."""
    beside = {role: variable for role, variable in wanted.items() if role not in files}
    given: dict[str, Given] = {}
    for role, file in files.items():
        own = replace(wanted[role], name=file.stem, is_optional=False)
        found = _from_file(file, {role: own} | beside, M, alone=True)
        if twice := sorted(found.keys() & given.keys()):
            raise ParameterError(f"Two files hold {wanted[twice[0]].name!r}. Keep it in only one.")
        given |= found
    return given


def _from_file(path: Path, wanted: Wanted, M: int | None, alone: bool = False) -> dict[str, Given]:
    """The variables in one file. A file that is for the first of them ``alone`` need not name it."""
    from scipy.io.matlab import MatReadError  # slow to import

    is_text = path.suffix.lower() not in arrays.ENDINGS
    limit = MAX_TEXT_BYTES if is_text else MAX_BYTES
    if not 0 < path.stat().st_size <= limit:
        raise ParameterError(f"{path.name} is empty, or larger than the limit of {limit // 2**20} MiB.")
    try:
        return _from_text(path, wanted, M, alone) if is_text else _from_arrays(path, wanted, alone)
    except ParameterError:
        raise
    except (
        ValueError,
        EOFError,
        IndexError,
        OSError,
        RuntimeError,
        MatReadError,
        csv.Error,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        with path.open("rb") as stream:
            raise ParameterError(
                f"{path.name} cannot be read. It starts with {stream.read(40)!r}. Save plain arrays as .mat, "
                ".npz, .npy, .h5 or CSV. In Octave, use save -v7, since Octave's own formats are not read. "
                f"Pickles and workbooks are not read either. The error was: {error}."
            ) from None


def _from_arrays(path: Path, wanted: Wanted, alone: bool) -> dict[str, Given]:
    with arrays.variables(path) as held:
        leaves = [one for one in held.values() if not one.members]
        if len(leaves) == 1 and (alone or path.suffix.lower() == ".npy"):
            held |= _unnamed(leaves[0], wanted)
        given = {}
        for role, variable in wanted.items():
            found = [name for place in _places(variable, wanted) for name in _find(held, place)]
            if name := _only(found, role):
                values = held[name].load(name)
                if held[name].matlab_class:  # MATLAB leaves out any last axes of size 1
                    values = values.reshape(values.shape + (1,) * (len(variable.axes) - values.ndim))
                given[role] = Given(variable, values)
            elif not variable.is_optional:
                raise _no_variable(variable, held)
    return given


def _places(variable: Variable, wanted: Wanted) -> list[str]:
    """The names that a variable may have. An optional one may also lie in any struct around the others."""
    if not variable.is_optional:
        return [variable.name]
    paths = [other.name.split(".") for other in wanted.values() if not other.is_optional]
    names = [".".join([*path[:depth], variable.name]) for path in paths for depth in range(len(path))]
    return list(dict.fromkeys([variable.name, *names]))


def _only(found: Sequence[str], role: str) -> str:
    """The one name that was found for a variable. It is empty if there was none."""
    if len(names := sorted(set(found))) > 1:
        raise ParameterError(f"{' and '.join(map(repr, names))} could each be {role}. Name one with {role}=.")
    return names[0] if names else ""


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


def _find(held: dict[str, Stored], name: str) -> list[str]:
    """The variables with this name, or else with it in another letter case.

    The structs and groups on the way to them are opened into ``held``.
    """
    matches: list[str] = []
    steps = name.split(".")
    for depth in range(1, len(steps) + 1):
        for outer in matches:
            if members := held[outer].members:
                held |= {f"{outer}.{inner}": one for inner, one in members().items()}
        sought = ".".join(steps[:depth])
        matches = [sought] if sought in held else [key for key in held if key.lower() == sought.lower()]
    return matches


def _no_variable(variable: Variable, held: Mapping[str, Stored]) -> ParameterError:
    listed = ", ".join(f"{key} {one.shape or ''} {one.matlab_class}".strip() for key, one in held.items())
    return ParameterError(
        f"It has no variable {variable.name!r}. It holds: {listed[:1000] or 'nothing'}. Name yours with "
        f"h= and g=, and give g=None if h is the whole path. A dot leads into a struct. {SYNTAX}"
    )


def _from_text(path: Path, wanted: Wanted, M: int | None, alone: bool) -> dict[str, Given]:
    tables = _tables(columns.rows_of(path), wanted, M, alone)
    for role, table in tables.items():
        if role != "direct" and table.gains.size:  # a label in the direct path gives it a draw too many
            _require_gains(table, wanted[role], M)
    return {role: Given(wanted[role], table.gains, table.is_numbered) for role, table in tables.items()}


def _require_gains(table: Table, variable: Variable, M: int | None) -> None:
    """Refuse a hop in which a header or an index would count as a draw or as an element."""
    gains = table.gains
    draws, elements = [f"Line {n}" for n in table.lines], [f"Column {n}" for n in table.columns]
    rows_are_elements = variable.axes[0] == "element" if variable.axes else len(draws) == M != len(elements)
    if rows_are_elements:
        gains, draws, elements = gains.T, elements, draws
    labels.require_draws(gains, draws)
    if M is None and (rows_are_elements or not table.is_numbered):
        labels.require_counted(gains, elements)


def _tables(rows: Sequence[columns.Row], wanted: Wanted, M: int | None, alone: bool) -> dict[str, Table]:
    """The part of a text file that belongs to each variable."""
    places = {role: _places(variable, wanted) for role, variable in wanted.items()}
    found = columns.named(rows, [name for names in places.values() for name in names])
    header: list[str] = []
    if not found:
        header, table = columns.unnamed(rows)
        if alone:
            return {next(iter(wanted)): table}
        if not header:
            return _side_by_side(table, wanted, M)
    tables = {}
    for role, variable in wanted.items():
        if name := _only([name for name in places[role] if name in found], role):
            tables[role] = found[name]
        elif not variable.is_optional:
            others = f" Its columns are {', '.join(header[:12])}." if header else ""
            raise ParameterError(
                f"It has no columns for {variable.name!r}.{others} {columns.NAMING} Give other names with h= "
                "and g=, and g=None if h is the whole path."
            )
    for role, table in tables.items():
        if role != "direct" and not (table.is_numbered or wanted[role].axes or M in table.gains.shape):
            raise ParameterError(
                f"{wanted[role].name} has one column, and no number of an element. Give each draw a row, and "
                f"each element a column. {columns.NAMING}"
            )
    return tables


def _side_by_side(table: Table, wanted: Wanted, M: int | None) -> dict[str, Table]:
    """Columns without names are h, then g, and last a direct path if that must be there."""
    roles = [role for role in wanted if role != "direct"]
    has_direct = "direct" in wanted and not wanted["direct"].is_optional
    has_axes, (height, width) = all(wanted[role].axes for role in roles), table.gains.shape
    size, rest = divmod(width - has_direct, len(roles))
    if rest or (len(roles) > 1 and (M is None or (size != M and not has_axes))):
        raise ParameterError(
            f"It has {width} columns without names. Give M if they are the M of h and then the M of g, with "
            "a row for each draw. Add g=None if they are whole paths, and direct='direct' if the last is a "
            "direct path."
        )
    if height == width > 1 and not has_axes:
        raise ParameterError(
            f"It is {height} by {width}, so either axis could be the draws. If each row is a draw, spell the "
            'axes, as in h="h[draw, element]". If not, save it with a row for each draw.'
        )
    tables = {role: table.part(place * size, size) for place, role in enumerate(roles)}
    return tables | {"direct": table.part(width - 1, 1)} if has_direct else tables
