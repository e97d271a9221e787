"""Simple fractions near a period.

A queue with a packet every a / b slots counts time in ticks of 1 / b slot, so its size grows with
a and b: in proportion with one mode, and up to their cube with several. Hence a period that is
given as a float may be rounded down, and the search for a rate tries simple fractions only.
They come from the Stern-Brocot tree (Graham, Knuth and Patashnik, 1994, section 4.5).
"""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

from ... import _inputs
from .table import Table

# With several modes, a float stands for its fraction if the smaller term is at most _SIMPLE. Up to
# _FAIRLY_SIMPLE, which takes in the periods with two decimals, it moves by at most NUDGE.
_SIMPLE, _FAIRLY_SIMPLE, NUDGE = 40, 200, 0.002


def tolerance(table: Table) -> float:
    """The relative error that is promised for a rounded period, and for the largest rate."""
    return 1e-3 if table.independent else 1e-2


def is_simple(period: Fraction) -> bool:
    """Whether this period is kept when it is given as a float, unless its queue is too large."""
    return min(period.as_integer_ratio()) <= _SIMPLE


def stand_ins(period: float, table: Table) -> Iterator[Fraction]:
    """Fractions for a float, the nearest first. A shorter period means a higher load."""
    # The closer the load is to 1, the more a small change of the period matters. So the change is
    # kept to a tenth of the idle share, or of its square where fine periods are cheap, down to a
    # floor below which the fractions would be too long for any route.
    loads = table.busy / period
    idle = 1 - loads[loads < 1].max(initial=0)
    harmless = max(idle**2 / 10, 1e-6) if table.independent else max(idle / 10, 1e-4)

    written = _inputs.simple_fraction(period)
    if written.denominator <= _inputs.MAX_DENOMINATOR:
        if table.independent or is_simple(written):
            yield written
        elif min(written.as_integer_ratio()) <= _FAIRLY_SIMPLE:
            nudged = simplest(period * (1 - min(NUDGE, harmless)), period * (1 + 1e-12))
            yield nudged if table.beat == 1 else written  # a nudge could bring it into step
    if harmless < tolerance(table):
        yield simplest(period * (1 - harmless), period, table.beat)
    yield simplest(period * (1 - tolerance(table)), period, table.beat)


def simplest(low: float, high: float, beat: int = 1) -> Fraction:
    """The fraction with the smallest terms from low to high; of whole numbers, the largest.

    Its numerator shares no factor with `beat`. A source in step with a periodic channel would meet
    only some of the channel's phases, unlike the sources at the periods around it.
    """
    first = math.floor(high) if math.floor(high) >= low else _between(low, high)
    if math.gcd(first.numerator, beat) == 1:
        return Fraction(first)
    return next(
        Fraction(a, b)
        for b in itertools.count(first.denominator)
        for a in range(math.floor(high * b), math.ceil(low * b) - 1, -1)
        if math.gcd(a, beat) == 1
    )


def _between(low: Fraction | float, high: Fraction | float) -> Fraction:
    """By the continued fraction that the two ends share."""
    low, high = Fraction(low), Fraction(high)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / _between(1 / (high - whole), 1 / (low - whole))
