"""Complex tables in text files, as MATLAB, NumPy, pandas and Excel save them."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from irs.inputs import text
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

NAMING = "Name the columns h1, h2, … and g1, g2, …, or h1_re, h1_im, … for real and imaginary parts."
_SEPARATORS = "\t;|, "
_PART = "(real|re|imaginary|imag|im)?"
_SUMMARIES = {"total", "subtotal", "grandtotal", "sum", "mean", "average", "median", "min", "max", "std"}
_MOST_TITLES = 100

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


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


def named(rows: Sequence[Row], names: Sequence[str]) -> dict[str, tuple[Array, bool]]:
    """For each name that the header has: its gains, and whether its columns are numbered as elements."""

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
            found[name] = _without_totals(gains, rows[top + 1 :]), "" not in elements
    return found


def unnamed(rows: Sequence[Row]) -> tuple[list[str], Array]:
    """Any header in words, and every column but an index."""
    width = len(rows[len(rows) // 2][1]) if rows else 0

    def is_data(cells: list[str]) -> bool:
        is_numbering = [cell for cell in cells if cell] == list(map(str, range(sum(map(bool, cells)))))
        numbers = [cell for cell in cells if _is_number(cell)]
        is_full = len(cells) >= width and 2 * len(numbers) > len(cells)
        return not is_numbering and (is_full or any(_number(cell).imag for cell in numbers))

    top = next((place for place, (_, cells) in enumerate(rows) if is_data(cells)), None)
    if top is None:
        raise ValueError("it holds no rows of numbers")
    above, body = rows[top - 1][1] if top else [], rows[top:]
    is_header = len(above) == len(body[0][1]) and not any(map(_is_number, above))
    table = _values(body, len(body[0][1]), range(len(body[0][1])))
    if table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all():
        table = table[:, 1:]
    if len(real := np.flatnonzero(~table.imag.any(axis=0) & (table != table[0]).any(axis=0))):
        place = real[0] + 1 + len(body[0][1]) - table.shape[1]
        raise ParameterError(f"Column {place} is real, and is not named as a part of a gain. {NAMING}")
    return above if is_header else [], _without_totals(table, body)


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
                "1-2i."
            ) from None
    return table


def _without_totals(gains: Array, body: Sequence[Row]) -> Array:
    """A total is known by its value, whatever its label."""
    misses = abs(2 * gains - gains.sum(axis=0)).sum(axis=1)
    if len(gains) > 2 and len(totals := np.flatnonzero(misses < 1e-3 * abs(gains).sum(axis=1))):
        raise ParameterError(f"Line {body[totals[0]][0]} is the total of the others, and no draw. Remove it.")
    return gains if gains.imag.any() else gains.real
