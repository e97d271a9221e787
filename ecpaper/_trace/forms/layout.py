"""Tell from its first lines how a table is laid out: the separator, any title, and the header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import chain, takewhile
from statistics import mode
from typing import NamedTuple

from .. import words
from ..request import Request

SEPARATORS = "\t;,| "  # a comma may be a decimal one, so it comes after the semicolon
_COMMENT = ("#", "% ")
_DIGITS = re.compile(r"\d+")
_OTHER_COMMA = re.compile(r"(?<!\d),|,(?!\d|\Z)")  # than a decimal one, which may end a cut file
_PROSE = re.compile(r"[=\[{]|</?[a-z]|\S \S*[^\W\d]\S* \S")


@dataclass(frozen=True)
class Layout:
    separator: str
    start: int  # the count of lines above the data
    header: list[str]  # empty if there is none
    splits: bool  # whether most lines have the separator
    has_name: bool  # whether the header has a known name for the data, or the user's
    is_log: bool  # whether the lines are free text, and no rows


def find(sample: dict[int, str], request: Request) -> Layout:
    """The layout that fits best. `sample` has the lines that are not blank, by their place."""
    separators = SEPARATORS.replace(",", "") if _has_decimal_commas(sample) else SEPARATORS
    text = "".join(sample.values())
    # A separator that does not occur leaves each line whole, as a list needs. One such is enough.
    absent = [separator for separator in separators if separator not in text]
    tried = [separator for separator in separators if separator not in absent[1:]]
    layouts = [_Reading(sample, separator, request).layout() for separator in tried]
    return max(layouts, key=lambda layout: (layout.splits, layout.has_name))


def cells(line: str, separator: str) -> list[str]:
    """A line's cells, without a mark of comment and the empty ones at its end."""
    bare = line.removeprefix("% ").lstrip("# ").rstrip(separator + ' "\n')
    row = next(csv.reader([bare], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _has_decimal_commas(sample: dict[int, str]) -> bool:
    """Whether the lines are numbers between spaces, as in "7 20,5 2,75"."""
    lines = [line for line in sample.values() if not line.startswith(_COMMENT)]
    if any(_OTHER_COMMA.search(line) for line in lines):
        return False
    tokens = [token for line in lines for token in line.split()]
    numbers = sum(map(words.is_number, tokens))
    return len(tokens) > 1.5 * len(lines) and 3 * numbers > 2 * len(tokens)


class _HeaderFit(NamedTuple):
    """How well a line does as the header. The fields decide in this order."""

    has_name: bool
    closeness: int  # to the width of the data
    earliness: int


class _Reading:
    """The sample, as one separator splits it."""

    def __init__(self, sample: dict[int, str], separator: str, request: Request) -> None:
        self.sample = sample
        self.separator = separator
        self.request = request
        self.rows = {place: cells(line, separator) for place, line in sample.items()}
        self.width = mode(len(row) for row in reversed(self.rows.values()))
        self.occurrences = Counter(chain.from_iterable(self.rows.values()))

    def layout(self) -> Layout:
        having = sum(self.separator in line.strip(" \n") for line in self.sample.values())
        splits = 2 * having > len(self.sample)
        place = self._header()
        if place is None:
            start = next((each for each in self.sample if not self._is_comment(each)), 0)
            header = []
        else:
            start, header = place + 1, self.rows[place]
        has_name = any(map(self._is_name, header))
        is_log = self._is_log(start, header, has_name)
        return Layout(self.separator, start, header, splits, has_name, is_log)

    def _header(self) -> int | None:
        """The place of the header, among the lines above the data."""
        above = takewhile(self._is_above_data, self.rows)
        candidates = [place for place in above if not any(map(words.is_number, self.rows[place]))]
        for place in sorted(candidates, key=self._fit, reverse=True):
            if self._fit(place).has_name:
                return place
            is_remark = self._is_comment(place) and len(self.sample[place].split()) > self.width + 1
            if not is_remark:
                return None if self._is_like_the_data(place) else place
        return None

    def _fit(self, place: int) -> _HeaderFit:
        row = self.rows[place]
        return _HeaderFit(any(map(self._is_name, row)), -abs(len(row) - self.width), -place)

    def _is_name(self, cell: str) -> bool:
        wanted = self.request.column
        is_wanted = wanted is not None and words.is_called(cell, wanted)
        return is_wanted or words.kind(cell) in words.DATA_KINDS

    def _is_comment(self, place: int) -> bool:
        return self.sample[place].startswith(_COMMENT)

    def _is_above_data(self, place: int) -> bool:
        row = self.rows[place]
        outcomes = [cell for cell in row if words.value(cell) in words.FAILS]
        if outcomes and self._shape(place) == self._shape(max(self.rows)):
            # A word such as "lost" is data in a row like the last, but a name if it comes once.
            return all(self._is_name(cell) and self.occurrences[cell] == 1 for cell in outcomes)
        is_all_numbers = all(map(words.is_number, row))
        return self._is_comment(place) or len(row) < self.width or not is_all_numbers

    def _shape(self, place: int) -> tuple[bool, bool]:
        """Whether a row has the full width, and whether it has a digit."""
        return len(self.rows[place]) >= self.width, bool(_DIGITS.search(self.sample[place]))

    def _is_like_the_data(self, place: int) -> bool:
        """Whether a line without a plain number is a row all the same, as "10:00,up" is."""
        row, failure = self.rows[place], self.request.failure
        if self._is_comment(place) or not row:
            return False
        if failure and words.value(failure) in map(words.value, row):
            return True
        if all(self.occurrences[cell] > 1 for cell in row):
            return True
        below = [other for each, other in self.rows.items() if each > place]
        for column, cell in enumerate(row):
            pattern = _DIGITS.sub("0", cell)
            alike = sum(_DIGITS.sub("0", x[column]) == pattern for x in below if column < len(x))
            if cell[:1].isdigit() and 2 * alike > len(below):
                return True
        return False

    def _is_log(self, start: int, header: list[str], has_name: bool) -> bool:
        data = [row for place, row in self.rows.items() if place >= start]
        if has_name:  # a sentence may hold a word such as "lost", but its lines differ in length
            too_long = sum(len(row) > len(header) for row in data)
            return self.separator == " " and too_long > 0 and self._is_mostly_words(data)
        if header and not any(char.isalpha() for char in "".join(header)):
            return True
        is_ragged = 2 * sum(len(row) == self.width for row in data) <= len(data)
        if self.separator == " ":
            return is_ragged or self._is_mostly_words(data)
        has_prose = 2 * sum(any(map(_PROSE.search, row)) for row in data) > len(data)
        return is_ragged or (has_prose and (not header or self.width == 1))

    @staticmethod
    def _is_mostly_words(rows: list[list[str]]) -> bool:
        all_cells = list(chain.from_iterable(rows))
        numeric = sum(cell.lstrip("-+")[:1].isdigit() for cell in all_cells)
        return 2 * numeric < len(all_cells)
