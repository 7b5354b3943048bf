"""Complex tables in text files, as MATLAB, NumPy, pandas and Excel save them."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from irs.inputs import text
from irs.inputs.channels import labels
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

NAMING = "Name the columns h1, h2, … and g1, g2, …, or h1_re, h1_im, … for real and imaginary parts."
_SEPARATORS = "\t;|, "
_PART = "(real|re|imaginary|imag|im)?"
_SUMMARIES = {"total", "subtotal", "grandtotal", "sum", "mean", "average", "median", "min", "max", "std"}
_MOST_TITLES = 100

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


class Table(NamedTuple):
    """Gains as they stand in a file, with the number of each line and column there, counting from 1.

    ``is_numbered`` says that the header numbers the columns as elements.
    """

    gains: Array
    lines: Sequence[int]
    columns: Sequence[int]
    is_numbered: bool = False

    def part(self, start: int, size: int) -> "Table":
        """So many of its columns, from the one at ``start``."""
        return Table(self.gains[:, start : start + size], self.lines, self.columns[start : start + size])


def rows_of(path: Path) -> list[Row]:
    """Those that are not empty. The separator is the one that parts the last lines into the most numbers."""
    lines = text.decode(path.read_bytes()).translate(text.MINUS).splitlines()
    # NumPy and MATLAB put a mark of comment before the header.
    numbered = [(n, re.sub(r"^[#%] ", "", line)) for n, line in enumerate(lines, 1) if re.search(r"\w", line)]

    def split(some: Sequence[tuple[int, str]], separator: str) -> Iterator[Row]:
        for number, line in some:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            while cells and not cells[-1].strip():
                cells.pop()
            yield number, [cell.strip() for cell in cells]

    def numbers(separator: str) -> int:
        return sum(_is_number(cell) for _, cells in split(numbered[-10:], separator) for cell in cells)

    return list(split(numbered, max(_SEPARATORS, key=numbers)))


def named(rows: Sequence[Row], names: Sequence[str]) -> dict[str, Table]:
    """The table of each name that the header has."""

    def matches(place: int) -> int:
        return sum(bool(_match(cell, name)) for cell in rows[place][1] for name in names)

    top = max(range(min(len(rows), _MOST_TITLES)), key=matches, default=None)
    if top is None or not matches(top):
        return {}
    header, found = rows[top][1], {}
    for name in names:
        if elements := _elements(header, name):
            parts = _values(rows[top + 1 :], len(header), [c for pair in elements.values() for c in pair])
            gains = parts if parts.shape[1] == len(elements) else parts[:, ::2] + 1j * parts[:, 1::2]
            first_columns = [pair[0] + 1 for pair in elements.values()]
            found[name] = _table(gains, rows[top + 1 :], first_columns, is_numbered="" not in elements)
    return found


def unnamed(rows: Sequence[Row]) -> tuple[list[str], Table]:
    """Any header in words, and the table of every column but an index."""
    width = len(rows[len(rows) // 2][1]) if rows else 0

    def is_data(cells: list[str]) -> bool:
        numbers = [_number(cell) for cell in cells if _is_number(cell)]
        if labels.is_numbering(numbers) or list(filter(None, cells)) == ["0"]:
            return False
        is_full = len(cells) >= width and 2 * len(numbers) > len(cells)
        return is_full or any(number.imag for number in numbers)

    top = next((place for place, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if top is None:
        raise ValueError("it holds no rows of numbers")
    above, body = rows[top - 1][1] if top else [], rows[top:]
    is_header = len(above) == len(body[0][1]) and not any(map(_is_number, above))
    columns = range(len(body[0][1]))
    values = _values(body, len(columns), columns)
    # In a single row, a 1 is no index: the first element of a line of sight often has that gain.
    is_zeros = all(cells[0] == "0" for _, cells in body)
    has_index = labels.is_numbering(values[:, 0].tolist()) if len(body) > 1 else is_zeros
    is_label = ~values.imag.any(axis=0) & (values != values[0]).any(axis=0)
    is_label[0] = (is_label[0] or is_zeros) and not has_index
    if is_label.any():
        raise ParameterError(
            f"Column {is_label.argmax() + 1} is real, and is not named as a part of a gain. Remove it if it "
            f"is an index. {NAMING}"
        )
    kept = columns[1:] if has_index else columns
    return above if is_header else [], _table(values[:, kept], body, [column + 1 for column in kept])


def _plain(words: str) -> str:
    return re.sub(r"[^a-z0-9]", "", words.lower())


def _match(cell: str, name: str) -> re.Match[str] | None:
    return re.fullmatch(rf"{_PART}{_plain(name)}{_PART}(\d*){_PART}", _plain(cell))


def _elements(header: list[str], name: str) -> dict[str, list[int]]:
    """By the number of each element in turn: its column, or those of its real and imaginary parts."""
    found: dict[str, list[tuple[str, int]]] = {}
    for column, cell in enumerate(header):
        if match := _match(cell, name):
            part = match[1] or match[2] or match[4] or ""
            found.setdefault(match[3], []).append((part[:2], column))
    wanted = ["re", "im"] if any(part for entries in found.values() for part, _ in entries) else [""]
    for entries in found.values():
        entries.sort(reverse=True)
        if [part for part, _ in entries] != wanted:
            listed = ", ".join(repr(header[column]) for _, column in entries)
            raise ParameterError(f"An element of {name} has the columns {listed}. {NAMING}")
    order = sorted(found, key=lambda number: int(number or 0))
    if (np.diff([int(number or -2) for number in order]) != 1).any():
        raise ParameterError(f"The columns of {name} do not count up one by one, so some may be missing.")
    return {number: [column for _, column in found[number]] for number in order}


def _number(cell: str) -> complex:
    spelt = re.sub(r" *([+-]) *", r"\1", cell.lower()) if " " in cell else cell.lower()
    spelt = spelt.replace(",", ".").replace("+-", "-").replace("*", "").replace("im", "j").replace("i", "j")
    if spelt.startswith("(") and not spelt.endswith("j)") or spelt == "j":
        raise ValueError("In a spreadsheet, brackets may mark a negative number.")
    return complex(spelt)


def _is_number(cell: str) -> bool:
    try:
        _number(cell)
    except ValueError:
        return False
    return True


def _values(body: Sequence[Row], width: int, columns: Sequence[int]) -> Array:
    table = np.empty((len(body), len(columns)), dtype=complex)
    for row, (line, cells) in zip(table, body, strict=True):
        if len(cells) > width:
            raise ParameterError(f"Line {line} has {len(cells)} values, and the table {width} columns.")
        cells = cells + [""] * (width - len(cells))
        if summary := _SUMMARIES.intersection(_plain(cell) for cell in cells if cell[:1].isalpha()):
            raise ParameterError(f"Line {line} is labelled {summary.pop()!r}, so it is no draw. Remove it.")
        try:
            row[:] = [_number(cells[column]) for column in columns]
        except ValueError:
            column = next(column for column in columns if not _is_number(cells[column]))
            raise ParameterError(
                f"Line {line}, column {column + 1}: {cells[column]!r} is not a number. Write it like -0.5 or "
                "1-2i, or remove that line or column if it holds no gains."
            ) from None
    return table


def _table(gains: Array, body: Sequence[Row], columns: Sequence[int], is_numbered: bool = False) -> Table:
    lines = [line for line, _ in body]
    labels.require_no_summary(gains, lines)
    return Table(gains if gains.imag.any() else gains.real, lines, columns, is_numbered)
