"""A table with any usual separator, perhaps under a title; or a list, which has one column."""

import csv
import re
import statistics
from array import array
from collections.abc import Iterator
from itertools import chain, islice
from sys import intern

from ..._inputs import MAX_POINTS
from .. import tables, words
from ..request import Request
from ..tables import Column, Table
from . import layout as layouts
from . import unknown
from .layout import SEPARATORS, Layout

_SAMPLE_LINES = 300
_LONGEST_ROW = 100_000  # characters
_NO_DATA = {"#", "Total", "TOTAL", "total", "Sum", "SUM", "sum"}  # as a row's first cell


def read(text: Iterator[str], request: Request) -> Table:
    """A column without a name is called by its number, from 1."""
    head = list(islice(text, _SAMPLE_LINES))
    sample = _sample(head)
    if not sample:
        raise ValueError("it is empty")
    if len(sample) == 1 and (table := _list_on_one_line(sample, request)):
        return table

    for place, line in sample.items():
        if len(line) > _LONGEST_ROW:
            raise ValueError(f"line {place + 1} is too long for a row. {unknown.FORMS}")
    layout = layouts.find(sample, request)
    first_line = next((line for place, line in sample.items() if place >= layout.start), "")
    first_row = layouts.cells(first_line, layout.separator)
    names = _names(layout, sample, first_row)
    if layout.is_log and request.column is None and not _opens_a_list(names, first_row, request):
        unknown.refuse("".join(head))

    request.found.append("a list" if names == [""] else "a table")
    request.column = _column_meant(names, request)
    table = Table([Column(name) for name in names])
    _fill(table, chain(head[layout.start :], text), layout, request)
    return table


def fits_the_options(text: Iterator[str], request: Request) -> bool:
    """Whether the user gave `column` or `failure`, and the text is a table that has that column."""
    if request.column is None and request.failure is None:
        return False
    sample = _sample(list(islice(text, _SAMPLE_LINES)))
    if not sample or max(map(len, sample.values())) > _LONGEST_ROW:
        return False
    layout = layouts.find(sample, request)
    is_by_number = (request.column or "").isdecimal()
    is_table = layout.splits and layout.separator != " "
    has_header = layout.has_name and "=" not in "".join(layout.header)  # crc=OK is no name
    return is_table and (is_by_number or has_header)


def _sample(head: list[str]) -> dict[int, str]:
    return {place: line for place, line in enumerate(head) if line.strip(SEPARATORS + '\n"')}


def _list_on_one_line(sample: dict[int, str], request: Request) -> Table | None:
    """The values of a file's only line, unless that line is a header."""
    ((place, line),) = sample.items()
    separator = next((each for each in SEPARATORS if each in line.strip()), " ")
    if line.count(separator) >= MAX_POINTS:
        raise ValueError(f"too large, over {MAX_POINTS:,} values; split it")
    found = re.finditer(f"[^{separator}]+", line)
    cells = (intern(cell[0].strip(' "\n')) for cell in found)
    column = Column("", list(filter(None, cells)))
    is_header = len(column.cells) == 1 and words.kind(column.cells[0]) in words.DATA_KINDS
    if is_header or not _opens_a_list([""], column.cells, request):
        return None
    request.found.append("a list")
    lines = array("i", [place + 1]) * len(column.cells)
    return Table([column], lines, ends_in=None if line[-1] in SEPARATORS + "\n" else 0)


def _opens_a_list(names: list[str], first_row: list[str], request: Request) -> bool:
    """Whether a file without names starts with something that a list could hold."""
    if names != [""] or not first_row:
        return False
    first = first_row[0]
    return words.is_number(first) or words.value(first) in words.FAILS or bool(request.failure)


def _names(layout: Layout, sample: dict[int, str], first_row: list[str]) -> list[str]:
    if layout.header:
        names = [name or str(place + 1) for place, name in enumerate(layout.header)]
        if layout.header[0] == "" and first_row[:1] in (["DL"], ["UL"]):  # as ns-3 writes it
            names[0] = "DL/UL"
        return names
    rows = [line for place, line in sample.items() if place >= layout.start]
    widths = [len(layouts.cells(line, layout.separator)) for line in rows]
    width = max(len(first_row), statistics.mode(widths))  # the first row may end in an empty cell
    return [""] if width == 1 else [str(number) for number in range(1, width + 1)]


def _column_meant(names: list[str], request: Request) -> str | None:
    """The name of the user's column, which a number may give, or `failure` if there is but one."""
    wanted = request.column
    if wanted is None:
        is_plain = len(names) == 1 and names[0] and request.failure is not None
        return names[0] if is_plain else None
    is_place = wanted.isdecimal() and wanted not in names and 1 <= int(wanted) <= len(names)
    return names[int(wanted) - 1] if is_place else wanted


def _fill(table: Table, text: Iterator[str], layout: Layout, request: Request) -> None:
    """Read the rows, and keep the cells of the columns that are needed."""
    width = len(table.columns)
    kept = [(place, x.cells) for place, x in enumerate(table.columns) if x.is_needed(request)]
    tables.check_width(len(kept))
    blank_is_failure = request.failure == "" and width == 1
    lines = _Lines(text)
    reader = csv.reader(lines, delimiter=layout.separator, skipinitialspace=True, strict=True)
    number = layout.start
    try:
        for row in reader:
            number = layout.start + reader.line_num
            if not (_is_data(row, layout) or (blank_is_failure and not any(row))):
                continue
            if len(row) > width and any(row[width:]):
                row = _without_blank_cells(row, width, number)
            if len(row) <= width and not lines.last.endswith("\n"):
                table.ends_in = len(row) - 1
            row += [""] * (width - len(row))
            table.lines.append(number)
            for place, cells in kept:
                cells.append(row[place])
    except csv.Error:
        is_last_line_alone = layout.start + reader.line_num == number + 1
        if not is_last_line_alone or lines.last.endswith("\n"):
            problem = "this row has a stray quote, or an endless cell"
            raise ValueError(f"line {number + 1}: {problem}; correct or remove it") from None
        request.note_cut_line()  # within quotes


class _Lines:
    """Hands lines on to the CSV reader, which does not tell whether the last one had its end."""

    def __init__(self, text: Iterator[str]) -> None:
        self.text = text
        self.last = ""

    def __iter__(self) -> Iterator[str]:
        for line in self.text:
            self.last = line
            yield line


def _is_data(row: list[str], layout: Layout) -> bool:
    if not any(row) or row == layout.header:
        return False
    return row[0] not in _NO_DATA and not row[0].startswith(("# ", "% "))


def _without_blank_cells(row: list[str], width: int, number: int) -> list[str]:
    """ns-3 puts a blank field in some rows."""
    row = [cell for cell in row if cell.strip()]
    if len(row) != width:
        raise ValueError(
            f"line {number}: this row does not have {width} cells; correct or remove it"
        )
    return row
