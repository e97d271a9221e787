"""Periodic packets in a queue, counted slot by slot."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .. import _inputs
from .._numerics import Array
from ..schemes import Link
from ._schemes import step, waiting_rows

_SLIVER = 1e-7  # of a packet: more than rounding leaves when its layers are added up


class History(NamedTuple):
    """Packets before each slot, from slot 0 on; where runs differ, each has a column."""

    arrived: Array
    left: Array
    dropped: Array | None = None  # among the first 0, 1, 2, ... packets to leave

    def late(self, slots: Array, deadline: int) -> Array:
        """Of the packets that arrive in each of these slots, how many miss the deadline."""
        first, last = self.arrived[slots, None], self.arrived[slots + 1, None]
        in_time = self.left[slots + deadline].clip(first, last)
        if self.dropped is None:
            return last - in_time
        runs, most = np.arange(in_time.shape[1]), len(self.dropped) - 1
        dropped = [self.dropped[np.minimum(n, most), runs] for n in (first, in_time)]
        return last - in_time + dropped[1] - dropped[0]


def arrivals(period: Fraction | float, slots: int) -> Array:
    """The packets that have arrived before each slot, if packet n comes in slot ceil(n period)."""
    gap = _inputs.simple_fraction(period).limit_denominator(
        10**6
    )  # the products then fit in 64 bits
    _inputs.require(gap > 0, "period", "be at least 1e-06 in a simulation", period)
    return np.append(0, np.arange(slots) * gap.denominator // gap.numerator + 1)


def played(scheme: Link, state: Array, arrived: Array, discard: bool, rng: Generator) -> History:
    """Serve the packets by the protocol, in as many runs as `state` has columns."""
    runs, waiting = np.arange(state.shape[1]), state[: waiting_rows(scheme)]
    left = np.zeros((len(arrived), len(runs)))
    dropped = np.zeros(left.shape, int) if discard else None
    for k in range(len(arrived) - 1):
        idle, before = left[k] > arrived[k + 1] - _SLIVER, waiting.copy()
        served = step(scheme, state, rng) / scheme.rate
        if dropped is not None:
            gave_up = (state[0] == 0) & (served == 0) & ~idle
            dropped[np.rint(left[k]).astype(int) + 1, runs] += gave_up
            served = served + gave_up
        left[k + 1] = np.minimum(left[k] + served, arrived[k + 1])
        np.copyto(waiting, before, where=idle)
    whole = np.floor(left + _SLIVER).astype(int)
    return History(arrived, whole, None if dropped is None else dropped.cumsum(axis=0))


def replayed(failed: Array, arrived: Array) -> History:
    """Serve one packet in each slot of a trace that did not fail."""
    offered = np.append(0, np.cumsum(~failed))
    unused = np.maximum.accumulate(offered - arrived)  # the recursion of Lindley (1952), solved
    return History(arrived, (offered - unused)[:, None])
