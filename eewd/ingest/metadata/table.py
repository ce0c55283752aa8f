"""The one reader of CSV tables, as spreadsheets and people save them."""

import csv
import difflib
import io
import logging
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from eewd.core.errors import InputError
from eewd.core.listing import counted
from eewd.core.text import NOT_UTF8, UNREADABLE, read_text
from eewd.ingest.metadata.spelling import day_comes_first, decimal_mark, parse_number, parse_time_ns

log = logging.getLogger(__name__)

_DELIMITERS = ",;\t|"
_MOST_LINES_ABOVE_HEADER = 100
_BLANKS = frozenset({"", "-", "--", "n/a", "#n/a", "null", "none", "nan"})
# What a failed formula leaves, in any of a spreadsheet's languages: #DIV/0!, #NAME?, #WERT!, #¡REF!, #N/A, #NV.
_FORMULA_ERROR = re.compile(r"#(?:[¡¿]?[^\Wa-z][^\sa-z]*[!?]|N/?[ABDV]|n/a|\u041d/\u0414|GETTING_DATA)")


@dataclass(frozen=True, slots=True)
class Row:
    """One row. A blank cell and an absent column are the same: no value."""

    path: Path
    line: int
    cells: Mapping[str, str]
    decimal_mark: str | None
    day_first: bool | None
    delimiter: str = ","
    fault: str | None = None  # which makes all its cells unreadable

    def __contains__(self, column: str) -> bool:
        return column in self.cells

    def text(self, column: str) -> str:
        if self.fault:
            raise InputError(f"{self.path}, line {self.line}: {self.fault}.")
        if column not in self.cells:
            raise InputError(f"{self.path}, line {self.line}: {column} is missing; fill it in.")
        if UNREADABLE in self.cells[column]:
            raise self.error(column, NOT_UTF8)
        if _FORMULA_ERROR.fullmatch(self.cells[column]):
            raise self.error(column, "is a spreadsheet's error; mend the formula, or type the value")
        return self.cells[column]

    def number(self, column: str) -> float:
        try:
            return parse_number(self.text(column), self.decimal_mark)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def time_ns(self, column: str) -> int:
        try:
            return parse_time_ns(self.text(column), self.day_first)
        except ValueError as error:
            raise self.error(column, str(error)) from None

    def error(self, column: str, complaint: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {column} {self.cells[column]!r} {complaint}.")


def read_table(
    path: Path, columns: Mapping[str, Sequence[str]], required: Collection[str], text: str | None = None
) -> list[Row]:
    """The rows under the first line that names every required column.

    `columns` maps each column's name to its other names. Columns that it does not list are left out. `text` is the
    file's, if it has been read.
    """
    text = read_text(path) if text is None else text
    names = {_key(alias): name for name, aliases in columns.items() for alias in (name, *aliases)}
    delimiter, header_line, header = _find_header(path, text, names, required)
    positions = _positions(path, header, names)
    body: list[tuple[int, dict[str, str]]] = []
    faults = {}
    for line, cells in _lines(path, text, delimiter, after=header_line):
        if not any(cells) or _is_comment(cells[0]) or cells == header:
            continue
        if any(cells[len(header) :]):
            faults[line] = (
                f"{len(cells)} values under {counted(len(header), 'column name')};"
                f" put quotes around values that hold {delimiter!r}"
            )
        filled = {name: cells[at] for name, at in positions.items() if at < len(cells)}
        body.append((line, {name: cell for name, cell in filled.items() if cell.lower() not in _BLANKS}))
    values = [cell for _, filled in body for cell in filled.values()]
    mark, day_first = decimal_mark(values), day_comes_first(values)
    if mark is None and delimiter == ";" and not any(re.fullmatch(r"-?\d+\.\d+", value) for value in values):
        mark = ","  # spreadsheets write semicolons where the comma is the decimal mark
    return [Row(path, line, filled, mark, day_first, delimiter, faults.get(line)) for line, filled in body]


def _is_comment(first_cell: str) -> bool:
    return first_cell.startswith("#") and not _FORMULA_ERROR.fullmatch(first_cell)


def _key(heading: str) -> str:
    return re.sub(r"(degrees|deg|utc)$", "", re.sub(r"[^a-z0-9]", "", heading.lower()))


def _lines(path: Path, text: str, delimiter: str, after: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(islice(io.StringIO(text), after, None), delimiter=delimiter, skipinitialspace=True)
    line = after + 1
    try:
        for cells in reader:
            # An unclosed quote takes every later row into one cell, and they would be lost without a word.
            if any(delimiter * 2 in cell or cell.count(delimiter) > 3 for cell in cells if "\n" in cell):
                raise csv.Error("a quoted value runs over other rows")
            yield line, [cell.strip(" \t\n\xa0\u200b\u3000") for cell in cells]
            line = after + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}; look for a quote that is not closed.") from None


def _find_header(
    path: Path, text: str, names: Mapping[str, str], required: Collection[str]
) -> tuple[str, int, list[str]]:
    fewest_missing = list(required)
    for line, content in enumerate(islice(io.StringIO(text), _MOST_LINES_ABOVE_HEADER), start=1):
        for delimiter in _DELIMITERS:
            _, header = next(_lines(path, content.rstrip("\n") + " ", delimiter, after=0))
            found = {names.get(_key(heading)) for heading in header}
            missing = [name for name in required if name not in found]
            if not missing:
                return delimiter, line, header
            fewest_missing = min(fewest_missing, missing, key=len)
    raise InputError(
        f"{path} has no column named {' or '.join(fewest_missing)}:"
        f" it needs a header line with at least {','.join(required)}."
    )


def _positions(path: Path, header: Sequence[str], names: Mapping[str, str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for position, heading in enumerate(header):
        name = names.get(_key(heading))
        if name is None:
            if close := difflib.get_close_matches(_key(heading), names, n=1, cutoff=0.8):
                log.warning("%s: the column %r is ignored. Is it meant to be %r?", path, heading, names[close[0]])
        elif positions.setdefault(name, position) != position:
            raise InputError(
                f"{path}: the columns {header[positions[name]]!r} and {heading!r} are both {name}; keep one."
            )
    return positions
