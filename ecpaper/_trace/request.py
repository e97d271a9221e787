"""What the user asked to have read, and what the readers have to tell that user."""

from collections.abc import Collection, Mapping

from .. import _inputs


class Request:
    """The options of `read_trace`, mostly as text, and the notes that grow as the file is read."""

    def __init__(self, column: object, failure: object, where: object, sent: object) -> None:
        pairs = _inputs.check_type("where", where, Mapping | None, "map names to values") or {}
        self.where = {str(name): str(value) for name, value in pairs.items()}
        self.column, self.failure = (None if x is None else str(x) for x in (column, failure))
        self.sent = (
            None if sent is None else _inputs.check_integer("sent", sent, 1, _inputs.MAX_POINTS)
        )
        self.unit = "line"  # what the numbers of the rows count
        self.found: list[str] = []  # the form, the link and the column
        self.doubts: list[str] = []

    def doubt(self, text: str, lines: Collection[int]) -> None:
        """Note something that holds at these lines, if there are any."""
        if len(lines):
            self.doubts.append(f"{self.unit} {listed(lines)}: {text}")


def listed(items: Collection[object], most: int = 5, between: str = ", ") -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return between.join(map(shown, list(items)[:most])) + more


def shown(item: object) -> str:
    """Text from a file, cut short, with escapes for what a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(item)[:300])
