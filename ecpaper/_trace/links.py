"""Several links in one file are never merged: tell them apart, and pick the one that is wanted."""

import shlex
from collections import Counter
from typing import TypeAlias

import numpy as np

from . import tables, words
from .request import Request, listing, printable
from .tables import Column
from .words import Kind

Link: TypeAlias = tuple[str, ...]  # a value for each key, such as ("DL", "0x4601")


def key_columns(columns: list[Column], data: Column, request: Request) -> list[Column]:
    """The columns that tell links apart: by their kind, or because `where` names them."""
    has_device = any(column.kind is Kind.DEVICE for column in columns)
    telling = Kind.LINK, (Kind.DEVICE if has_device else Kind.ALIAS)
    asked = [tables.named(columns, wanted) for wanted in request.where]
    return [x for x in columns if x in asked or (x.kind in telling and x is not data)]


def number_rows(keys: list[Column], rows: int) -> tuple[list[Link], np.ndarray]:
    """The links, and for each row the place of its link among them."""
    if not keys:
        return [()], np.zeros(rows, np.int32)
    links: list[Link] = []
    by_meaning: dict[tuple[words.Value, ...], int] = {}  # so that "DL" and "dl" are one link
    by_spelling: dict[Link, int] = {}

    def place(link: Link) -> int:
        if link not in by_spelling:
            meaning = tuple(map(words.value, link))
            if meaning not in by_meaning:
                by_meaning[meaning] = len(links)
                links.append(link)
            by_spelling[link] = by_meaning[meaning]
        return by_spelling[link]

    of_rows = zip(*(key.cells for key in keys))
    return links, np.fromiter(map(place, of_rows), np.int32)


def pick(keys: list[Column], sizes: Counter[Link], request: Request) -> Link:
    """The one link that `where` leaves, of links with so many entries each."""
    if not sizes:
        raise ValueError("it holds no transmission")
    largest_first = [link for link, _ in sizes.most_common()]
    fitting = largest_first
    for name, text in request.where.items():
        place = keys.index(tables.named(keys, name))
        fitting = [link for link in fitting if words.value(link[place]) == words.value(text)]
    if len(fitting) > 1:
        raise ValueError(f"it holds several links:{_choice(keys, fitting, sizes)}")
    if not fitting:
        raise ValueError(f"no link fits `where`; it holds:{_choice(keys, largest_first, sizes)}")
    if label := _label(keys, fitting[0]):
        request.found.append(label)
    return fitting[0]


def _label(keys: list[Column], link: Link) -> str:
    return " ".join(f"{key.name}={value}" for key, value in zip(keys, link) if value)


def _choice(keys: list[Column], offered: list[Link], sizes: Counter[Link]) -> str:
    """The links on offer, and the options that pick the first of them."""
    entries = [f"{_label(keys, link)}: {sizes[link]:,} entries" for link in offered]
    where = {}
    for place, key in enumerate(keys):
        varies = len({link[place] for link in sizes}) > 1
        if varies or (len(sizes) == 1 and offered[0][place]):
            where[key.name] = offered[0][place]
    pairs = [shlex.quote(printable(f"{name}={value}")) for name, value in where.items()]
    flags = " ".join(f"--where {pair}" for pair in pairs)
    table = listing(entries, tables.MOST_LISTED, separator="\n  ")
    return f"\n  {table}\nPick one: {flags}\nor in Python where={printable(where)}"
