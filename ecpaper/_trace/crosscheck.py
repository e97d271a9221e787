"""Hold the column that was read against the other columns of its table.

A receiver logs only what reaches it. So its column of outcomes may show hardly a failure, while the
counter beside it skips every packet that was lost altogether. Those gaps count as failures too,
unless the user chose the column. Any other disagreement brings a warning.
"""

import numpy as np

from . import counter, outcomes, tables, words
from .request import Request, printable
from .tables import Column, Table
from .words import Kind


def counter_with_the_rest(
    failed: np.ndarray, table: Table, data: Column, rows: np.ndarray, request: Request
) -> None:
    """`failed` comes from the counter `data`, at the rows of one link."""
    _warn_of_other_failures(np.zeros(rows.sum(), bool), table, data, rows, request)
    if request.column is None and len(table.columns) > 1 and not failed.any():
        request.warn(f"{printable(data.name)} shows no failure; set `column` if another one does")


def counter_with_blank_rows(
    places: np.ndarray,
    table: Table,
    data: Column,
    rows: np.ndarray,
    blank: np.ndarray,
    request: Request,
) -> None:
    """Rows without a number are other messages. But if all lie in gaps, they may be packets."""
    numbered, blanks = np.flatnonzero(rows), np.flatnonzero(blank)
    blanks = blanks[(numbered[0] < blanks) & (blanks < numbered[-1])]
    following = np.searchsorted(numbered, blanks)
    in_a_gap = abs(places[following] - places[following - 1]) > 1
    if in_a_gap.all():
        request.warn_at(
            np.asarray(table.lines)[blanks],
            f"{printable(data.name)} has no number here, and its gap counts as lost; "
            "if that packet arrived, fill in its number",
        )


def outcomes_with_the_rest(
    failed: np.ndarray, table: Table, data: Column, rows: np.ndarray, request: Request
) -> np.ndarray:
    """`failed` comes from the outcomes `data`. Returns it with the losses that a counter adds."""
    if request.column is None:
        _warn_of_other_failures(failed, table, data, rows, request)

    others = [column for column in table.columns if column is not data]
    counters = tables.outermost([column for column in others if column.kind is Kind.COUNTER])
    if not counters:
        if request.sent not in (None, len(failed)):
            raise ValueError(f"it has {len(failed):,} outcomes; `sent` is only for a counter")
        for index in tables.outermost([column for column in others if column.kind is Kind.INDEX]):
            _warn_if_index_skips(index, data, rows, request)
        return failed

    for column in counters:
        merged = _with_gaps(failed, table, data, column, rows, request)
        if len(merged) > len(failed):
            return merged
    if request.column is None and (failed.all() or not failed.any()):  # it may mean something else
        shows = "only failures" if failed[0] else "no failure"
        request.warn(
            f"{printable(data.name)} shows {shows}; set `column` if another one has the data"
        )
    return failed


def _warn_of_other_failures(
    counted: np.ndarray, table: Table, data: Column, rows: np.ndarray, request: Request
) -> None:
    """Warn of rows that count as successes, though another column of outcomes says not."""
    lines = np.asarray(table.lines)[rows]
    for other in table.columns:
        if other is data or other.kind not in words.OUTCOME_KINDS:
            continue
        missed = outcomes.plain_failures(other.at(rows)) & ~counted
        request.warn_at(
            lines[missed],
            f"{printable(other.name)} marks a failure where {printable(data.name)} does not, "
            "and it is not counted; set `column` to choose, or combine the two",
        )


def _warn_if_index_skips(index: Column, data: Column, rows: np.ndarray, request: Request) -> None:
    """A column such as `packet` or `id` is no known counter, but may behave like one."""
    numbers = counter.numbers_in(index)
    if not _is_shared(numbers, rows):
        numbers = numbers[rows]
    valid = numbers[numbers != counter.NO_NUMBER]
    steps = np.diff(valid)
    behaves_like_a_counter = 2 * np.sum(steps == 1) > len(steps) and np.all(steps != 0)
    if not behaves_like_a_counter:
        return
    skipped = np.ptp(valid) + 1 - len(numbers)  # a row without a number may stand for one
    if skipped > 0:
        request.warn(
            f"{_skips(index, skipped, data)}, and they are not counted; "
            "if they are lost packets, head that column 'seq'"
        )


def _with_gaps(
    failed: np.ndarray,
    table: Table,
    data: Column,
    column: Column,
    rows: np.ndarray,
    request: Request,
) -> np.ndarray:
    """The outcomes, with a failure for each number that the counter `column` skips."""
    name = printable(column.name)
    all_numbers = counter.numbers_in(column)
    if _is_shared(all_numbers, rows):
        if np.diff(all_numbers).max() > 1:
            request.warn(f"{name} has gaps, which are not counted, as several links share it")
        return failed

    numbers, lines = all_numbers[rows], np.asarray(table.lines)[rows]
    valid = numbers[numbers != counter.NO_NUMBER]
    distinct = np.unique(valid)
    if len(distinct) < 2:
        return failed
    if counter.seldom_rises_by_one(valid):
        if np.ptp(np.diff(distinct)):
            request.warn(f"{name} rises by uneven steps; if rows are missing, so are their losses")
        return failed

    notes = Request(unit=request.unit)  # what is odd about the counter matters only if it is used
    try:
        if not _has_gaps(valid):
            return failed
        merged = _merged(failed, numbers, lines, notes)
    except ValueError as error:
        if 2 * len(distinct) > len(valid):  # otherwise it counts something else, such as retries
            request.warn(f"{name} could not be used: {error}")
        return failed

    skipped = len(merged) - len(failed)
    if skipped and request.column is not None:
        request.warn(f"{_skips(column, skipped, data)}; leave out `column` to count them as lost")
        return failed
    if skipped:
        request.found.append(f"gaps in {column.name}")
        request.warn(
            f"{_skips(column, skipped, data)}, and they count as failures; "
            f"to read {printable(data.name)} alone, set `column`"
        )
        request.warnings += notes.warnings
    return merged


def _skips(column: Column, skipped: int, data: Column) -> str:
    name, other = printable(column.name), printable(data.name)
    return f"{name} skips numbers for which {other} has no row, {skipped:,} in all"


def _is_shared(numbers: np.ndarray, rows: np.ndarray) -> bool:
    """Whether one counter runs through the rows of this link and of the others."""
    link_changes = rows[1:] != rows[:-1]
    steps = np.diff(numbers)[link_changes]
    return len(steps) > 1 and bool(3 * np.sum(steps == 1) > 2 * len(steps))


def _has_gaps(numbers: np.ndarray) -> bool:
    places = counter.slots(numbers, np.arange(len(numbers)), Request())
    return bool(places.min() == counter.STRAY or len(np.unique(places)) <= places.max())


def _merged(
    failed: np.ndarray, numbers: np.ndarray, lines: np.ndarray, notes: Request
) -> np.ndarray:
    """Every row stays a slot, and each skipped number for which no row accounts adds one."""
    # The number in a corrupt packet may be corrupt too, so it is believed only if it is in order.
    before = np.append(numbers[1] - counter.SHORT_GAP, numbers[:-1])
    after = np.append(numbers[1:], numbers[-2] + counter.SHORT_GAP)
    in_order = (before < numbers) & (numbers < after)
    believed = np.flatnonzero((numbers != counter.NO_NUMBER) & (in_order | ~failed))
    places = counter.slots(numbers[believed], lines[believed], notes)
    believed, places = believed[places != counter.STRAY], places[places != counter.STRAY]
    if places[0] > places[-1]:  # the newest is first
        failed, places = failed[::-1], places[::-1]
        believed = len(failed) - 1 - believed[::-1]

    skipped = np.flatnonzero(counter.failures(places))
    next_row = np.searchsorted(np.maximum.accumulate(places), skipped)
    skipped_before = np.bincount(next_row, minlength=len(believed))
    other_rows_before = np.diff(believed, prepend=-1) - 1
    added_before = np.maximum(skipped_before - other_rows_before, 0)
    return np.insert(failed, np.repeat(believed, added_before), True)
