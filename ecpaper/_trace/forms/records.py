"""JSON and JSON Lines, as irtt and the servers of LoRaWAN write them.

A file holds many records, or one document that has them in a list, or in several lists that run
side by side. Lists are decoded an item at a time, and only the keys that matter are kept. So memory
goes with the number of records, and not with what else they hold.
"""

import json
import re
from array import array
from collections.abc import Iterator
from functools import lru_cache

from ..._inputs import MAX_POINTS
from .. import tables
from ..request import Request
from ..tables import Column, Table

MARK = re.compile(rb'\s*(\{|\[\s*([{"\]]|[\w.+-]+\s*,))')  # a log may open with a bracket too
_OPENING = re.compile(rb'^[ \t]*(\[\s*)?\{\s*"', re.MULTILINE)
_SAMPLE = 2000  # bytes, in which the text above the JSON ends
_BETWEEN_VALUES = re.compile(r"[\s,:]*")
_text = lru_cache(maxsize=256, typed=True)(str)  # so that equal outcomes are one object in memory


def read(text: str, request: Request) -> Table:
    """A column for each key, named by its path, such as `uplink_message.f_cnt`."""
    request.found.append("JSON")
    if text.count(",") >= MAX_POINTS:
        raise ValueError(f"too large, over {MAX_POINTS:,} values; split it")
    try:
        return _Reader(text, request).table()
    except RecursionError:
        raise ValueError("its JSON is nested too deeply to hold a trace") from None
    except json.JSONDecodeError as error:
        if not text[error.pos :].strip() or not text.rstrip().endswith(("]", "}")):
            raise ValueError("its JSON is cut short; complete it, or use JSON Lines") from None
        raise ValueError(f"line {error.lineno}: this is no valid JSON; correct it") from None


def refuse_below_text(data: bytes) -> None:
    """Under a comment or a code fence, JSON lacks its mark, and fails as a table."""
    opening = _OPENING.search(data[:_SAMPLE])
    if opening and data.rstrip(b"` \t\r\n").endswith((b"}", b"]")):
        line = data.count(b"\n", 0, opening.start()) + 1
        raise ValueError(f"its JSON starts only in line {line}; remove the text around it")


class _Columns:
    """The columns of records that come one by one, and need not all have the same keys."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.needed: dict[str, Column] = {}
        self.others: dict[str, None] = {}  # their names, in order, for a message
        self.rows = 0
        # A null counts as a missing key, and either is an empty cell unless it marks a failure.
        self.missing = "null" if (request.failure or "").lower() == "null" else ""

    def add(self, row: int, path: str, item: object) -> None:
        """Put a value into its column, or each value of a record into its own."""
        if isinstance(item, dict):
            if path.endswith("uplink_message"):  # which leaves out a counter of 0
                item = {"f_cnt": 0} | item
            for key, inner in item.items():
                self.add(row, _joined(path, key), inner)
        elif item is not None and (column := self._column(path)):
            self._pad(column, row)
            cell = str(item) if isinstance(item, list) else _text(item)
            column.cells[row:] = [cell]

    def _column(self, name: str) -> Column | None:
        if name not in self.needed and name not in self.others:
            column = Column(name)
            if column.is_needed(self.request):
                self.needed[name] = column
                tables.check_width(len(self.needed))
            else:
                self.others[name] = None
        return self.needed.get(name)

    def _pad(self, column: Column, rows: int) -> None:
        """Fill in the records that lacked the key."""
        if len(column.cells) < rows:
            column.cells += [self.missing] * (rows - len(column.cells))

    def include(self, inner: "_Columns") -> None:
        """Take in the columns of another list, to run side by side with these."""
        self.needed |= inner.needed
        self.others |= inner.others
        tables.check_width(len(self.needed))
        if inner.needed or not self.needed:
            self.rows = max(self.rows, inner.rows)

    def table(self, lines: array) -> Table:
        for column in self.needed.values():
            self._pad(column, len(lines))
        columns = [*self.needed.values(), *map(Column, self.others)]
        return Table(columns or [Column("")], lines if columns else array("i"))


class _Reader:
    """Moves through the text, and leaves each record or plain value to the standard decoder."""

    def __init__(self, text: str, request: Request) -> None:
        self.text = text
        self.request = request
        self.position = 0
        self.decoder = json.JSONDecoder()

    def table(self) -> Table:
        lists = self._lists_in_value("")
        if lists.rows and self._next() == "":
            self.request.unit = "record"
            return lists.table(array("i", range(1, lists.rows + 1)))
        self.position = 0
        return self._documents()

    def _documents(self) -> Table:
        """A row for each document."""
        columns, lines = _Columns(self.request), array("i")
        line, counted = 1, 0
        while self._next():
            line += self.text.count("\n", counted, self.position)
            counted = self.position
            try:
                document = self._decode()
            except json.JSONDecodeError:
                rest = self.text[self.position :]
                if "\n" in rest.rstrip() or rest.endswith(("}\n", "}\r\n")):
                    raise
                self.request.note_cut_line()
                break
            if document != []:
                columns.add(len(lines), "", document)
                lines.append(line)
        if len(lines) == 1 and not columns.needed:
            raise ValueError("it is one JSON record, with no list that has each transmission")
        return columns.table(lines)

    def _lists_in_value(self, path: str) -> _Columns:
        """Pass the next value, and collect the items of the lists that it is or holds."""
        columns = _Columns(self.request)
        if self._skip("["):
            return self._items(path)
        if self._skip("{"):
            while not self._skip("}"):
                key = str(self._decode())
                columns.include(self._lists_in_value(_joined(path, key)))
        else:
            self._decode()
        return columns

    def _items(self, path: str) -> _Columns:
        """A row for each item of a list. But a lone item may be a mere wrapper of the records."""
        start = self.position
        if self._next() != "]":
            wrapped = self._lists_in_value(path)
            if wrapped.rows and self._skip("]"):
                return wrapped
        self.position = start
        columns = _Columns(self.request)
        for item in self._until_the_bracket():
            columns.add(columns.rows, path, item)
            columns.rows += 1
        return columns

    def _until_the_bracket(self) -> Iterator[object]:
        while not self._skip("]"):
            yield self._decode()

    def _next(self) -> str:
        """Move to the next value or bracket, and give its first character; none at the end."""
        between = _BETWEEN_VALUES.match(self.text, self.position)
        self.position = between.end() if between else self.position
        return self.text[self.position : self.position + 1]

    def _skip(self, bracket: str) -> bool:
        """Pass this bracket, if it comes next."""
        found = self._next() == bracket
        if found:
            self.position += 1
        return found

    def _decode(self) -> object:
        value, self.position = self.decoder.raw_decode(self.text, self.position)
        return value


def _joined(path: str, key: str) -> str:
    return f"{path}.{key.strip().lower()}".strip(".")
