"""Simple fractions near a period.

A queue with a packet every a / b slots counts time in ticks of 1 / b slot, so its size grows with
a and b: in proportion with one mode, and up to their cube with several. Hence a period that is
given as a float may be rounded down, and the search for a rate tries simple fractions only.
They come from the Stern-Brocot tree (Graham, Knuth and Patashnik, 1994, section 4.5).
"""

import math
from collections.abc import Iterator
from fractions import Fraction

from ... import _inputs
from .table import Table

# With several modes, a float stands for its fraction if the smaller term is at most _SIMPLE. Up to
# _FAIRLY_SIMPLE, which takes in the periods with two decimals, it moves by at most NUDGE.
_SIMPLE = 40
_FAIRLY_SIMPLE = 200
NUDGE = 0.002


def tolerance(table: Table) -> float:
    """The relative error that is promised for a rounded period, and for the largest rate."""
    return 1e-3 if table.independent else 1e-2


def is_simple(period: Fraction) -> bool:
    """Whether this period is kept when it is given as a float, unless its queue is too large."""
    return min(period.as_integer_ratio()) <= _SIMPLE


def rational_approximations(period: float, table: Table) -> Iterator[Fraction]:
    """Fractions for a float, the nearest first. A shorter period means a higher load."""
    harmless = _harmless_change(period, table)
    written = _inputs.simple_fraction(period)
    if written.denominator <= _inputs.MAX_DENOMINATOR:
        if table.independent or is_simple(written):
            yield written
        elif min(written.as_integer_ratio()) <= _FAIRLY_SIMPLE:
            if table.channel_period > 1:  # a nudge could bring the source into step with it
                yield written
            else:
                nudge = min(NUDGE, harmless)
                yield simplest(period * (1 - nudge), period * (1 + 1e-12))

    promised = tolerance(table)
    if harmless < promised:
        yield simplest(period * (1 - harmless), period, table.channel_period)
    yield simplest(period * (1 - promised), period, table.channel_period)


def _harmless_change(period: float, table: Table) -> float:
    """The closer the load is to 1, the more a small relative change of the period matters.

    So the change is kept to a tenth of the idle fraction, or of its square where fine periods are
    cheap, down to a floor below which the fractions would be too long for any route.
    """
    loads = table.loads(period)
    idle = 1 - loads[loads < 1].max(initial=0)
    if table.independent:
        return max(idle**2 / 10, 1e-6)
    return max(idle / 10, 1e-4)


def simplest(low: float, high: float, channel_period: int = 1) -> Fraction:
    """The fraction with the smallest terms from low to high; of whole numbers, the largest.

    Its numerator shares no factor with `channel_period`. A source in step with a periodic channel
    would meet only some of the channel's phases, unlike the sources at the periods around it.
    """
    whole = math.floor(high)
    first = Fraction(whole) if whole >= low else _between(low, high)
    if math.gcd(first.numerator, channel_period) == 1:
        return first

    b = first.denominator
    while True:
        numerators = range(math.ceil(low * b), math.floor(high * b) + 1)
        for a in reversed(numerators):
            if math.gcd(a, channel_period) == 1:
                return Fraction(a, b)
        b += 1


def farey_neighbours(period: Fraction, order: int) -> tuple[Fraction, Fraction]:
    """The nearest fractions below and above, among those with denominators up to `order`."""
    denominators = range(1, order + 1)
    below = max(Fraction(math.floor(period * b), b) for b in denominators)
    above = min(Fraction(math.ceil(period * b), b) for b in denominators)
    return below, above


def _between(low: Fraction | float, high: Fraction | float) -> Fraction:
    """By the continued fraction that the two ends have in common."""
    low = Fraction(low)
    high = Fraction(high)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    reciprocal = _between(1 / (high - whole), 1 / (low - whole))
    return whole + 1 / reciprocal
