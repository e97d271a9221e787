"""What the user asked to have read, and what the readers have to tell that user."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import Self

import numpy as np

from .. import _inputs


@dataclass
class Request:
    """The options of `read_trace`, and the notes that grow as the file is read."""

    column: str | None = None
    failure: str | None = None
    where: dict[str, str] = field(default_factory=dict)
    sent: int | None = None

    unit: str = "line"  # what the rows' numbers count, for a message: "line" or "record"
    found: list[str] = field(default_factory=list)  # the form, the link and the column
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def checked(cls, column: object, failure: object, where: object, sent: object) -> Self:
        """From the user's own arguments. Names and values become text, as they are in a file."""
        pairs = _inputs.check_type("where", where, Mapping | None, "map names to values") or {}
        most = _inputs.MAX_POINTS
        return cls(
            column=None if column is None else str(column),
            failure=None if failure is None else str(failure),
            where={str(name): str(value) for name, value in pairs.items()},
            sent=None if sent is None else _inputs.check_integer("sent", sent, 1, most),
        )

    def warn(self, text: str) -> None:
        self.warnings.append(text)

    def warn_at(self, lines: Collection[int] | np.ndarray, text: str) -> None:
        """Warn of something that holds at these lines, if there are any."""
        if len(lines):
            self.warn(f"{self.unit} {listing(lines)}: {text}")

    def note_cut_line(self) -> None:
        self.found.append("without the last line, which is cut short")


def listing(items: Collection[object] | np.ndarray, most: int = 5, separator: str = ", ") -> str:
    """The first few items, and how many more there are."""
    text = separator.join(printable(item) for item in islice(items, most))
    if len(items) > most:
        text += f" and {len(items) - most:,} more"
    return text


def printable(item: object) -> str:
    """Text from a file, cut short, with escapes for what a terminal would obey."""
    text = str(item)[:300]
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
