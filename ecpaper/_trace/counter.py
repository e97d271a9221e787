"""A counter of the packets that arrived, whose gaps are the failures.

Real counters wrap, repeat, arrive out of order, restart and hold stray numbers. `slots` tells these
apart by the numbers that follow, and warns of each restart, stray number and very long gap.
"""

from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from .._inputs import MAX_POINTS
from . import words
from .request import Request, printable
from .tables import Column
from .words import Kind

NEAR = 32  # how far a packet may be out of order without a warning
SHORT_GAP = 100  # a gap up to this never brings a warning
LONG_GAP = 3000  # a gap past this always does
NO_NUMBER = STRAY = -1
_REPEATS = 8  # so many old numbers in a row are a restart, and no duplicates
_USUAL_SIZES = 2**16, 2**32  # a wrap at these needs no warning


class Run(NamedTuple):
    """A stretch of a trace."""

    arrived: np.ndarray  # the slots that did not fail, from 0
    length: int


def is_counter(column: Column) -> bool:
    """Without a known name, a counter is told by its many numbers other than 0 and 1."""
    if column.kind not in (None, Kind.INDEX):
        return column.kind is Kind.COUNTER
    sample = [words.value(text) for text in column.cells[:1000]]
    large = [x for x in sample if not isinstance(x, str) and x not in (0, 1)]
    return 3 * len(large) >= len(sample)


def column_slots(column: Column, lines: np.ndarray, request: Request) -> np.ndarray:
    """The `slots` of a column's rows, if the column can be a counter."""
    numbers = numbers_in(column)
    for row in np.flatnonzero(numbers == NO_NUMBER):
        raise ValueError(
            f"{request.unit} {lines[row]}: '{printable(column.cells[row])}' is no counter's whole "
            "number; correct it, or set `column`, or `failure` if these are measurements"
        )
    if seldom_rises_by_one(numbers):
        if column.kind is not Kind.COUNTER:
            raise ValueError(
                "the numbers seldom rise by 1; if they count packets, head them 'seq', "
                "and if they are measurements, set `failure`"
            )
        request.warn("the numbers seldom rise by 1, so they may be no counter of packets")
    return slots(numbers, lines, request)


def failures(places: np.ndarray) -> np.ndarray:
    """The trace in which packets arrived at these `slots`, and at no others."""
    return joined([Run(places[places != STRAY], places.max() + 1)])


def numbers_in(column: Column) -> np.ndarray:
    return np.fromiter(map(_whole_number, column.cells), np.int64)


def seldom_rises_by_one(numbers: np.ndarray) -> bool:
    """As with times, or a count of bytes."""
    steps = np.diff(np.sort(numbers))
    return bool(10 * np.sum(steps == 1) < np.count_nonzero(steps))


def is_cut(cells: list[str], line: int, request: Request) -> bool:
    """Whether the last number, after which the file ends, may have lost some digits."""
    previous_text = next(filter(None, reversed(cells[:-1])), "")
    previous, last = _whole_number(previous_text), _whole_number(cells[-1])
    if previous == NO_NUMBER:
        return False
    if last == NO_NUMBER:
        return True
    is_padded = previous > 0 and previous_text.startswith("0") and previous_text.isdigit()
    if is_padded and len(cells[-1]) < len(previous_text):
        return True
    if last > previous + SHORT_GAP:  # too many losses to rest on a line that may be cut
        request.warn_at([line], "the last number leaps, and is left out as a stray or cut short")
        return True
    fits_with_a_digit_more = abs(10 * last - previous) < abs(last - previous)
    return fits_with_a_digit_more


def joined(runs: list[Run]) -> np.ndarray:
    """The failures of several runs, one after another."""
    total = sum(int(run.length) for run in runs)
    check_length(total)
    failed = np.ones(total, bool)
    start = 0
    for run in runs:
        failed[start + run.arrived] = False
        start += run.length
    return failed


def check_length(total: int) -> None:
    if total > MAX_POINTS:
        raise ValueError(f"it implies {total:,} slots, and the limit is {MAX_POINTS:,}; split it")


def slots(numbers: np.ndarray, lines: np.ndarray, request: Request) -> np.ndarray:
    """The slot of each number in the trace, or STRAY."""
    oldest_first = slice(None, None, _direction(numbers))
    lines = lines[oldest_first]
    written = numbers[oldest_first]
    numbers = _unwrapped(written, lines, request)
    for line in lines[1:][np.diff(numbers) > MAX_POINTS]:
        raise ValueError(f"{request.unit} {line}: a leap past {MAX_POINTS:,} slots; correct it")

    pieces, leaps = _split_at_restarts(numbers)
    pieces = [rows for rows in pieces if np.ptp(numbers[rows])]  # one number alone is stray
    if not pieces:
        raise ValueError("no number follows on from another; record more, or set `column`")
    places = np.full(len(numbers), STRAY)
    start = 0
    for rows in pieces:
        places[rows] = start + numbers[rows] - numbers[rows].min()
        start = places[rows].max() + 1

    if restarts := [rows[0] for rows in pieces[1:]]:
        request.warn_at(lines[restarts], _restart_warning(written, np.array(restarts)))
    request.warn_at(
        lines[leaps], "the counter leaps; that counts as losses, or else split the file"
    )
    request.warn_at(lines[places == STRAY], "a stray number is left out")
    return places[oldest_first]


def _restart_warning(numbers: np.ndarray, restarts: np.ndarray) -> str:
    warning = "the counter restarts; the pieces are joined, with no loss between"
    size = _size(numbers)
    skipped = numbers[restarts] + size - 1 - numbers[restarts - 1]
    if 0 < skipped.max() <= min(size // 2, 128):
        warning += f". If it wraps at {size:,} instead, {skipped.sum():,} losses are missing"
    return warning


def _whole_number(text: str) -> int:
    """A counter's number, also as numpy or a spreadsheet writes it."""
    try:
        number = float.fromhex(text) if text[:2] == "0x" else float(text.replace(",", "."))
    except (ValueError, OverflowError):
        return NO_NUMBER
    return int(number) if 0 <= number < 2**53 and number.is_integer() else NO_NUMBER


def _direction(numbers: np.ndarray) -> int:
    """1 if the numbers count up, and -1 if the newest is first."""
    for lag in 1, NEAR:  # the longer lag sees past heavy reordering
        rises = np.count_nonzero(numbers[lag:] > numbers[:-lag])
        falls = np.count_nonzero(numbers[lag:] < numbers[:-lag])
        if rises > 3 * falls:
            return 1
        if falls > 3 * rises:
            return -1
    raise ValueError(
        "the numbers do not count up; sort the rows by time if they are in no order, "
        "set `where` if links are mixed, or set `column`"
    )


def _size(numbers: np.ndarray) -> int:
    """The smallest power of two at which the counter could wrap."""
    return 2 ** int(numbers.max()).bit_length()


def _unwrapped(numbers: np.ndarray, lines: np.ndarray, request: Request) -> np.ndarray:
    """The numbers of a counter that would never wrap."""
    steps = np.diff(numbers)
    # A step counts as a wrap unless that would need a longer gap than any other.
    longest_gap = steps[steps <= LONG_GAP].max(initial=SHORT_GAP)
    size = _size(numbers)
    if size not in _USUAL_SIZES and _wraps_at(size, numbers, lines, request):
        steps = _modulo(size, steps, longest_gap)
    for size in _USUAL_SIZES:
        wraps = (size - longest_gap <= abs(steps)) & (abs(steps) < size)
        steps[wraps] -= size * np.sign(steps[wraps])
    return np.cumsum(np.append(numbers[0], steps))


def _wraps_at(size: int, numbers: np.ndarray, lines: np.ndarray, request: Request) -> bool:
    """Whether the counter's falls are wraps at an unusual size, and no restarts."""
    steps = np.diff(numbers)
    falls = np.flatnonzero(steps[:-1] < -size // 2)  # the last number may be a stray
    if size < 8 or len(falls) <= np.sum(steps > size // 2):  # it comes back after each fall
        return False
    skipped = steps[falls] + size - 1
    longest_gap = steps[steps < size // 2].max(initial=1) - 1
    plausible = np.clip(longest_gap, min(size // 16, 16), SHORT_GAP)
    # A fall to 0 or 1 is what a restart does, so it is a wrap only if it comes from the very top.
    like_a_wrap = skipped <= np.where(numbers[falls + 1] <= 1, 2, plausible)

    if 2 * like_a_wrap.sum() < len(falls):
        return False
    width = f"{size:,} ({size.bit_length() - 1} bits)"
    warning = f"the counter wraps at {width}, so an outage that long cannot be seen"
    request.warn_at(lines[falls + 1], warning)
    return True


def _modulo(size: int, steps: np.ndarray, longest_gap: int) -> np.ndarray:
    """The steps of a counter that wraps at `size`: forward, but for a packet that is late."""
    lateness = min(NEAR, size // 8)
    forward = (steps + lateness) % size - lateness
    believed = forward <= max(longest_gap, 256)
    # A stray number leads away and back, which must not add a whole lap.
    comes_back = abs(steps[:-1] + steps[1:]) <= min(3, lateness)
    adds_a_lap = forward[:-1] + forward[1:] > size // 2
    before_stray = np.flatnonzero(comes_back & adds_a_lap)
    believed[before_stray] = believed[before_stray + 1] = False
    return np.where(believed, forward, steps)


@dataclass
class _Piece:
    """The numbers from one restart to the next."""

    lowest: int
    highest: int
    rows: list[int] = field(default_factory=list)
    seen: set[int] = field(default_factory=set)

    def add(self, row: int, number: int) -> None:
        self.rows.append(row)
        self.seen.add(number)
        if number > self.highest:
            self.highest = number
        elif number < self.lowest:
            self.lowest = number

    def goes_on_below(self, number: int, following: list[int]) -> bool:
        """Whether most of the following numbers carry on as if this high one had not come."""
        below = sum(self.highest <= each < number - NEAR for each in following)
        return 2 * below > len(following)

    def ends_before(self, following: list[int]) -> bool:
        """Whether these numbers are a restart. Late packets fill gaps; a restart repeats itself."""
        behind = set(takewhile(lambda each: each < self.highest, following))
        old = sum(each in self.seen or each < self.lowest - NEAR for each in behind)
        from_the_start = following[0] in (0, 1) or following[0] < self.highest - SHORT_GAP
        return len(behind) > 1 and old >= (1 if from_the_start else _REPEATS)


def _split_at_restarts(unwrapped: np.ndarray) -> tuple[list[np.ndarray], list[int]]:
    """The rows of each piece, which leave out stray numbers; and the rows after a long gap."""
    steps = np.diff(unwrapped)
    if np.all((steps >= 0) & (steps <= NEAR)):  # the usual case, and much quicker
        return [np.arange(len(unwrapped))], []

    numbers = unwrapped.tolist()
    long_gap = np.clip(len(numbers), SHORT_GAP, LONG_GAP)
    piece = _Piece(numbers[0], numbers[0])
    pieces, leaps = [piece.rows], []
    for row, number in enumerate(numbers):
        gap = number - piece.highest
        if gap > NEAR:
            following = numbers[row + 1 : row + _REPEATS]
            if piece.goes_on_below(number, following) or (not following and gap > long_gap):
                continue  # a stray
            at_an_end = row == 1 or not following  # where a stray cannot be told from a gap
            if gap > (SHORT_GAP if at_an_end else long_gap):
                leaps.append(row)
        elif gap < 0:
            if piece.ends_before(numbers[row : row + NEAR]):
                piece = _Piece(number, number)
                pieces.append(piece.rows)
            elif gap < -NEAR and number < piece.lowest:
                continue  # a stray
        piece.add(row, number)
    return [np.array(rows) for rows in pieces], leaps
