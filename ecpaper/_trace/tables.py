"""The table that a form makes of a file, and how to find a column in it by name."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from . import words
from .request import Request, listing
from .words import Kind

MOST_LISTED = 40  # names or links in a message
MOST_KEPT = 200  # columns whose cells are kept


@dataclass(eq=False)
class Column:
    name: str  # empty in a plain list
    cells: list[str] = field(default_factory=list)

    @cached_property
    def kind(self) -> Kind | None:
        return words.kind(self.name)

    @property
    def depth(self) -> int:
        """How deep a JSON key lies."""
        return self.name.count(".")

    def is_needed(self, request: Request) -> bool:
        """Whether the cells may matter. The others are not kept, which saves time and memory."""
        asked = [*request.where] if request.column is None else [request.column, *request.where]
        is_asked = any(words.is_called(self.name, wanted) for wanted in asked)
        return is_asked or self.kind is not None or not self.name

    def at(self, rows: np.ndarray) -> "Column":
        """The column with only the rows that a mask marks."""
        if rows.all():
            return self
        return Column(self.name, [cell for cell, kept in zip(self.cells, rows.data) if kept])


@dataclass
class Table:
    columns: list[Column]  # of those that are not needed, the names alone
    lines: array = field(default_factory=lambda: array("i"))  # the number of each row's line
    # A file that ends without a line end may have been cut. This is the place of its last cell.
    ends_in: int | None = None


def check_width(needed: int) -> None:
    if needed > MOST_KEPT:
        raise ValueError(
            f"over {MOST_KEPT} of its columns or keys could hold the data or name the link; "
            "give each transmission a row or a record, with the same names in all"
        )


def named(columns: list[Column], wanted: str) -> Column:
    """The column that the user named; of several, the exact or else the outermost."""
    fitting = [column for column in columns if words.is_called(column.name, wanted)]
    exact = [column for column in fitting if column.name.lower() == wanted.lower()]
    best = outermost(exact or fitting)
    if len(best) != 1:
        raise ValueError(f"{wanted!r} names no single column; use one of {names(best or columns)}")
    return best[0]


def outermost(columns: list[Column]) -> list[Column]:
    least = min((column.depth for column in columns), default=0)
    return [column for column in columns if column.depth == least]


def names(columns: Iterable[Column]) -> str:
    return listing([column.name for column in columns], MOST_LISTED)
