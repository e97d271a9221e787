"""From a table to a trace: find the column that holds the data, and read one link's rows of it."""

from collections import Counter

import numpy as np

from . import counter, crosscheck, links, outcomes, tables, words
from .request import Request, printable
from .tables import Column, Table
from .words import Kind


def trace(table: Table, request: Request) -> np.ndarray:
    data = _data_column(table.columns, request)
    keys = links.key_columns(table.columns, data, request)
    is_counter = request.failure is None and counter.is_counter(data)
    all_links, link_of_row = links.number_rows(keys, len(table.lines))

    usable = np.ones(len(table.lines), bool)
    if is_counter and data.kind is Kind.COUNTER:  # a join message has no number
        usable = np.fromiter(map(bool, data.cells), bool)
    has_cut_row = usable.any() and _is_cut(table, data, keys, link_of_row, request)
    if has_cut_row:
        usable[-1] = False

    counts = np.bincount(link_of_row[usable]).tolist()
    sizes = Counter({link: count for link, count in zip(all_links, counts) if count})
    link = links.pick(keys, sizes, request)
    of_link = link_of_row == all_links.index(link)
    rows = usable & of_link

    content = "a counter" if is_counter else "outcomes"
    request.found.append(f"{content} in {data.name}" if data.name else content)
    lines = np.asarray(table.lines)[rows]
    if is_counter:
        places = counter.column_slots(data.at(rows), lines, request)
        failed = counter.failures(places)
        crosscheck.counter_with_the_rest(failed, table, data, rows, request)
        crosscheck.counter_with_blank_rows(places, table, data, rows, of_link & ~usable, request)
    else:
        failed = outcomes.trace(data.at(rows), lines, request)
        failed = crosscheck.outcomes_with_the_rest(failed, table, data, rows, request)
    if has_cut_row:
        request.note_cut_line()
    return failed


def _data_column(columns: list[Column], request: Request) -> Column:
    """The user's column; or else the outermost one of the best kind."""
    if request.column is not None:
        return tables.named(columns, request.column)
    if [column.name for column in columns] == [""]:
        return columns[0]
    for kind in words.DATA_KINDS:
        best = tables.outermost([column for column in columns if column.kind is kind])
        if len(best) > 1:
            choice = tables.names(best)
            raise ValueError(
                f"several columns could hold the data; set `column` to one of {choice}"
            )
        if best and kind is Kind.COUNTER and request.failure is not None:
            _check_failure_occurs(best[0], columns, request.failure)
        if best:
            return best[0]
    raise ValueError(
        "no column has a known name; if one holds the outcome of each transmission or a counter "
        f"of packets, set `column` to one of {tables.names(columns)}"
    )


def _check_failure_occurs(guess: Column, columns: list[Column], failure: str) -> None:
    """A counter seldom has a value for a failure, so the user probably means another column."""
    if words.value(failure) not in map(words.value, guess.cells):
        raise ValueError(
            f"'{printable(failure)}' never occurs in {printable(guess.name)}; leave out `failure`, "
            f"or set `column` to one of {tables.names(columns)}"
        )


def _is_cut(
    table: Table, data: Column, keys: list[Column], link_of_row: np.ndarray, request: Request
) -> bool:
    """Whether the last row lacks a part that matters. A missing line end alone proves nothing."""
    alone_is_empty = data.cells[-1] == "" and data.cells.count("") == 1
    if alone_is_empty and request.failure != "":
        return True
    if table.ends_in is None:
        return False

    counters = [column for column in table.columns if column.kind is Kind.COUNTER]
    missing = table.columns[table.ends_in + 1 :]
    if any(column in missing for column in [data, *keys, *counters]):
        return True

    last = table.columns[table.ends_in]
    if last in keys:
        return any(x != last.cells[-1] and x.startswith(last.cells[-1]) for x in set(last.cells))
    same_link = link_of_row == link_of_row[-1]
    if last is data and (request.failure is not None or not counter.is_counter(data)):
        return outcomes.is_cut(data.cells, request.failure)
    if last is data or last in counters:
        return counter.is_cut(last.at(same_link).cells, table.lines[-1], request)
    return False
