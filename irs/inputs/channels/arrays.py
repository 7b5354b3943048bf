"""The variables of NumPy, MATLAB and HDF5 files. Each is sized before it is read, and none is unpickled."""

import contextlib
import functools
import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

ENDINGS = (".npy", ".npz", ".mat", ".h5", ".hdf5")
MAX_VALUES = 2**24  # of one variable, which a small compressed file could exceed
_NUMERIC = ("double", "single", "int", "uint")


class Stored(NamedTuple):
    """A variable that has not been read yet.

    ``matlab_class`` is empty unless MATLAB saved it. A single struct or an HDF5 group has ``members``, which
    gives the variables in it.
    """

    shape: tuple[int, ...]
    read: Callable[[], Any]
    matlab_class: str = ""
    members: Callable[[], dict[str, "Stored"]] | None = None

    def load(self, name: str) -> Array:
        """The variable's values, unless they are too many, or no numbers."""
        if self.matlab_class and not self.matlab_class.startswith(_NUMERIC):
            raise ParameterError(
                f"{name} is a MATLAB {self.matlab_class}. Name a full numeric array, or after a dot the "
                "field of a single struct. MATLAB's cat and full make such arrays."
            )
        if math.prod(self.shape) > MAX_VALUES:
            raise ParameterError(f"{name} is past the limit of {MAX_VALUES:,} values. Keep fewer draws.")
        return np.asarray(self.read())


@contextlib.contextmanager
def variables(path: Path) -> Iterator[dict[str, Stored]]:
    """The variables of a file by their names. Those in an HDF5 group have a dot in theirs."""
    import h5py  # slow to import

    if path.suffix.lower() == ".npy":
        array = np.lib.format.open_memmap(path, mode="r")
        yield {path.stem: Stored(array.shape, array.copy)}
    elif path.suffix.lower() == ".npz":
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream) as file:
            yield {name: _member(file, name) for name in file}
    elif h5py.is_hdf5(path):
        with h5py.File(path, "r") as file:
            yield _in_group(file)
    else:
        yield dict(_up_to_version_7(path))


def _member(file: Any, name: str) -> Stored:
    with file.zip.open(f"{name}.npy") as stream:
        is_first_format = np.lib.format.read_magic(stream) == (1, 0)
        read = np.lib.format.read_array_header_1_0 if is_first_format else np.lib.format.read_array_header_2_0
        shape, _, dtype = read(stream)
    return Stored(shape, lambda: file[name] if dtype.kind in "iufc" else np.empty(0, dtype))


def _in_group(group: Any) -> dict[str, Stored]:
    """The variables at any depth of an HDF5 group. A link to a group is opened only when it is asked for."""
    import h5py  # slow to import

    links: dict[str, Any] = {}
    group.visititems_links(links.__setitem__)
    found = {}
    for path, link in links.items():
        if path.startswith("#"):  # MATLAB's own bookkeeping
            continue
        name, node = path.replace("/", "."), None if isinstance(link, h5py.ExternalLink) else group.get(path)
        is_here = node is not None and node.file == group.file
        if is_here and isinstance(node, h5py.Group):
            reason = f"{name} is a group of {', '.join(node)[:200]}. Name one array of it after a dot."
            found[name] = _refused(reason)._replace(members=functools.partial(_in_group, node))
        elif is_here and isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual):
            found[name] = _dataset(node)
        else:  # the hash that results record would not cover another file
            found[name] = _refused(f"{name} links to values that are not in this file. Save them in it.")
    return found


def _refused(reason: str) -> Stored:
    """A variable that is listed, so that it cannot be left out in silence, but that cannot be read."""

    def read() -> None:
        raise ParameterError(reason)

    return Stored((), read)


def _dataset(node: Any) -> Stored:
    """An HDF5 array. MATLAB's version 7.3 stores the transpose, and a complex number as a pair."""
    kind = np.asarray(node.attrs.get("MATLAB_class", ""), dtype=str).item()
    if node.shape is None or node.attrs.get("MATLAB_empty"):  # MATLAB stores the shape of [] as its values
        return Stored((0, 0), lambda: np.empty((0, 0)), kind)

    def read() -> Array:
        values = np.asarray(node)
        if values.dtype.names == ("real", "imag"):
            values = values["real"] + 1j * values["imag"]
        return values.T if kind else values

    return Stored(node.shape[::-1] if kind else node.shape, read, kind)


def _up_to_version_7(path: Path) -> Iterator[tuple[str, Stored]]:
    from scipy import io  # slow to import

    def read(source: Any, name: str) -> Any:
        return io.loadmat(source, variable_names=[name])[name]

    with path.open("rb") as stream:
        is_version_4 = io.matlab.matfile_version(stream)[0] == 0
        # SciPy cannot list a MATLAB string or date, so each variable is listed alone.
        sources = [path] if is_version_4 else [part for _, part in io.matlab.varmats_from_mat(stream)]
    for source in sources:
        with contextlib.suppress(TypeError):
            for name, shape, kind in io.whosmat(source):
                yield name, _matlab(shape, functools.partial(read, source, name), kind)


def _matlab(shape: tuple[int, ...], read: Callable[[], Any], kind: str) -> Stored:
    """A MATLAB variable up to version 7. A single struct has to be read to list its fields."""

    def fields() -> dict[str, Stored]:
        found, record = {}, read()
        for field in record.dtype.names or ():
            value = record[field].item()
            inner = (
                "struct" if value.dtype.names else "double" if value.dtype.kind in "iufc" else "cell or text"
            )
            found[field] = _matlab(value.shape, value.copy, inner)
        return found

    return Stored(shape, read, kind, fields if kind == "struct" and shape == (1, 1) else None)
