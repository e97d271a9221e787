"""A log with `crc=OK` or `crc=KO` for each transmission, as srsRAN writes it."""

import re
from collections.abc import Iterator
from sys import intern

from ..request import Request
from ..tables import Column, Table

MARK = re.compile(rb"crc *=")
CELLULAR = re.compile(rb"p[ud][sc]ch")

_RESULT = re.compile(r"crc *= *\{?([\w/]+)")
_UNFINISHED = re.compile(r"crc *= *\{[^}]*$")
_DIRECTION = re.compile(r"p([ud])sch[ \d]{0,9}:")
_CARRIER = re.compile(r" cc=(\d+)")
_TERMINAL = re.compile(r"rnti *= *(\w+)")
_NUMBER = re.compile(r"\b(?:seq\w{0,9}|f_?cnt) *[=:] *(\d+)")
_DIRECTIONS = {"u": "UL", "d": "DL", "": ""}


def read(text: Iterator[str], is_cellular: bool, request: Request) -> Table:
    """In a cellular log only PUSCH and PDSCH count: control channels and details have a CRC too."""
    request.found.append("a log with crc=")
    table = Table([Column(name) for name in ("direction", "cc", "rnti", "seq", "crc")])
    two_codewords = []
    for number, line in enumerate(text, 1):
        results = "/".join(_RESULT.findall(line)).split("/")
        if results == [""]:
            continue
        direction = _DIRECTIONS[_field(_DIRECTION, line)]
        if is_cellular and not direction:
            continue
        cells = {
            "direction": direction,
            "cc": _field(_CARRIER, line),
            "rnti": _field(_TERMINAL, line),
            "seq": "" if is_cellular else _field(_NUMBER, line),
            "crc": "ko" if "ko" in results else results[0],
        }
        if not line.endswith("\n") and _is_cut(line, cells, table):
            request.note_cut_line()
            break
        if len(results) > 1:
            two_codewords.append(number)
        table.lines.append(number)
        for column in table.columns:
            column.cells.append(intern(cells[column.name]))

    if not table.lines:
        raise ValueError(
            "it has crc=, but on no whole line of PUSCH or PDSCH; record while data flows"
        )
    request.warn_at(two_codewords, "two codewords count as one slot, which fails if either does")
    return _without_empty_counter(table)


def _field(pattern: re.Pattern[str], line: str) -> str:
    found = pattern.search(line)
    return found[1] if found else ""


def _is_cut(line: str, cells: dict[str, str], table: Table) -> bool:
    """Whether a last line without a line end stops before or within one of its fields."""
    if _UNFINISHED.search(line):
        return True
    if not table.lines:
        return False
    for column in table.columns:
        cell, previous = cells[column.name], column.cells[-1]
        is_missing = previous and not cell
        is_shorter = line.endswith(cell) and len(cell) < len(previous)
        if is_missing or (is_shorter and cell not in ("ok", "ko")):
            return True
    return False


def _without_empty_counter(table: Table) -> Table:
    """Most logs do not number their packets."""
    columns = [column for column in table.columns if column.name != "seq" or any(column.cells)]
    return Table(columns, table.lines)
