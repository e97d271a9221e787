"""A column with one outcome for each transmission."""

from typing import NoReturn

import numpy as np

from . import words
from .request import Request, listing, printable
from .tables import Column
from .words import Kind, Value


def trace(column: Column, lines: np.ndarray, request: Request) -> np.ndarray:
    """The failures, by the user's word, else by the values' own, else by the column's name."""
    values = {text: words.value(text) for text in dict.fromkeys(column.cells)}
    distinct = list(dict.fromkeys(values.values()))
    if request.failure is not None:
        fails = _by_the_user(distinct, request.failure, request)
    elif distinct[0] in words.FAILS or len(words.FAILS.keys() & distinct) > 1:
        fails = words.FAILS
    elif column.kind is Kind.SUCCESS:
        fails = {0: True, 1: False}
    elif column.kind is Kind.FAILURE or not column.name:
        fails = {0: False, 1: True}
    else:
        _ask_for_failure(column.name, distinct)

    for text, value in values.items():
        if value not in fails:
            place = f"{request.unit} {lines[column.cells.index(text)]}"
            raise ValueError(f"{place}: '{printable(text)}' {_remedy(value, request)}")
    by_text = {text: fails[value] for text, value in values.items()}
    return np.fromiter(map(by_text.__getitem__, column.cells), bool)


def plain_failures(column: Column) -> np.ndarray:
    """The rows that fail by their word or by the column's name. Any other value is passed over."""
    failing: set[Value] = {word for word, fails in words.FAILS.items() if fails}
    if column.kind is Kind.FAILURE:
        failing.add(1)
    if column.kind is Kind.SUCCESS:
        failing.add(0)
    values = {text: words.value(text) for text in set(column.cells)}
    if any(value not in (0, 1) for value in values.values() if not isinstance(value, str)):
        return np.zeros(len(column.cells), bool)  # a running total, or a measurement
    return np.fromiter((values[text] in failing for text in column.cells), bool)


def is_cut(cells: list[str], failure: str | None) -> bool:
    """Whether the last cell, after which the file ends, may be the start of another outcome."""
    last = cells[-1].strip().lower()
    earlier = {cell.strip().lower() for cell in set(cells[:-1])}

    def begins(texts: set[str]) -> bool:
        return any(text != last and text.startswith(last) for text in texts)

    if failure is None:
        return words.value(last) not in (0, 1, *words.FAILS)
    if words.value(last) == words.value(failure):  # such as the 0 of 0.4 ms
        return begins(earlier)
    if begins({failure.lower()}):
        return True
    return begins(earlier) and last not in earlier and not words.is_number(last)


def _by_the_user(distinct: list[Value], failure: str, request: Request) -> dict[Value, bool]:
    """The user's value fails, and the others succeed unless they look like failures too."""
    bad = words.value(failure)
    others = [value for value in distinct if value != bad]
    never_occurs = f"'{printable(failure)}' never occurs, so no transmission counts as failed"
    if len(others) <= 1:
        if bad not in distinct and words.FAILS.get(others[0]) and words.FAILS.get(bad, True):
            request.warn(never_occurs)
        return dict.fromkeys(others, False) | {bad: True}

    numbers = [value for value in others if not isinstance(value, str)]
    texts = [value for value in others if isinstance(value, str)]
    if bad not in distinct and set(numbers) <= {0, 1} and not any(map(_is_measurement, texts)):
        raise ValueError(f"'{printable(failure)}' never occurs; the values are {listing(distinct)}")

    if len(numbers) > len(texts):  # such as round-trip times, among which a word is suspect
        good: list[Value] = [*numbers]
    else:
        good = [value for value in others if value != "" and not words.FAILS.get(value)]
    unknown = [x for x in good if x not in words.FAILS and not _is_measurement(x)]
    if bad not in distinct:
        request.warn(never_occurs)
    elif unknown or (bad == 1 and 0 in others):
        request.warn(f"every other value counts as a success: {listing(good)}")
    return dict.fromkeys(good, False) | {bad: True}


def _is_measurement(value: Value) -> bool:
    """A number, perhaps with a unit."""
    return not isinstance(value, str) or value.lstrip("<-+")[:1].isdigit()


def _ask_for_failure(name: str, distinct: list[Value]) -> NoReturn:
    """Offer the values as a choice only where one of them is likely to be the failure."""
    name, values = printable(name), listing([x if x != "" else "''" for x in distinct])
    if len(distinct) == 1:
        raise ValueError(
            f"{name} is always {values}; set `failure` to the value that would mark a failure, "
            "even if it never occurs"
        )
    if len(distinct) > 2 and all(map(_is_measurement, filter(None, distinct))):
        raise ValueError(
            f"{name} holds {len(distinct):,} different numbers. Totals and checksums give no "
            "trace; but if each row is one transmission, set `failure` to the value of a failed one"
        )
    raise ValueError(f"set `failure` to the value of {name} that fails: {values}")


def _remedy(value: Value, request: Request) -> str:
    if request.failure is not None:
        failure = printable(request.failure)
        return f"looks like a failure too; write it as '{failure}' if it is one, or else correct it"
    if isinstance(value, str):
        return "is no known outcome; correct it, or set `failure` or `column`"
    return (
        "is no outcome of one transmission, and totals give no trace; "
        "correct it, or set `column` to the outcomes or a counter"
    )
