"""Periodic packets in a queue, counted slot by slot."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from .. import _inputs
from .._numerics import Array
from ..schemes import Link
from ._schemes import step, waiting_rows
from ._state import ROUNDS

_TOLERANCE = 1e-7  # of a packet: more than rounding leaves when its layers are added up


class History(NamedTuple):
    """Packets before each slot, from slot 0 on; where runs differ, each has a column."""

    arrived: Array
    departed: Array
    dropped: Array | None = None  # among the first 0, 1, 2, ... packets to leave

    def late(self, slots: Array, deadline: int) -> Array:
        """Of the packets that arrive in each of these slots, how many miss the deadline."""
        # Packets are numbered in order. Those from `first` to `in_time` leave by their deadline.
        first = self.arrived[slots, None]
        last = self.arrived[slots + 1, None]
        in_time = self.departed[slots + deadline].clip(first, last)
        if self.dropped is None:
            return last - in_time
        runs = np.arange(in_time.shape[1])
        most = len(self.dropped) - 1
        dropped_before = self.dropped[np.minimum(first, most), runs]
        dropped_after = self.dropped[np.minimum(in_time, most), runs]
        return last - in_time + dropped_after - dropped_before


def arrivals(period: Fraction | float, slots: int) -> Array:
    """The packets that have arrived before each slot, if packet n comes in slot ceil(n period)."""
    # With this denominator, the products fit in 64 bits.
    gap = _inputs.simple_fraction(period).limit_denominator(10**6)
    _inputs.require(gap > 0, "period", "be at least 1e-06 in a simulation", period)
    by_the_end_of_slot = np.arange(slots) * gap.denominator // gap.numerator + 1
    return np.append(0, by_the_end_of_slot)


def played(scheme: Link, state: Array, arrived: Array, discard: bool, rng: Generator) -> History:
    """Serve the packets by the protocol, in as many runs as `state` has columns."""
    runs = np.arange(state.shape[1])
    waiting = state[: waiting_rows(scheme)]  # a view
    departed = np.zeros((len(arrived), len(runs)))
    dropped = np.zeros(departed.shape, int) if discard else None
    for k in range(len(arrived) - 1):
        idle = departed[k] > arrived[k + 1] - _TOLERANCE
        before = waiting.copy()
        served = step(scheme, state, rng) / scheme.rate
        if dropped is not None:
            gave_up = (state[ROUNDS] == 0) & (served == 0) & ~idle
            packet = np.rint(departed[k]).astype(int) + 1
            dropped[packet, runs] += gave_up
            served = served + gave_up
        departed[k + 1] = np.minimum(departed[k] + served, arrived[k + 1])
        np.copyto(waiting, before, where=idle)  # an idle link sent nothing, so undo its slot
    whole_packets = np.floor(departed + _TOLERANCE).astype(int)
    if dropped is None:
        return History(arrived, whole_packets)
    return History(arrived, whole_packets, dropped.cumsum(axis=0))


def replayed(failed: Array, arrived: Array) -> History:
    """Serve one packet in each slot of a trace that did not fail."""
    offered = np.append(0, np.cumsum(~failed))
    unused = np.maximum.accumulate(offered - arrived)  # the recursion of Lindley (1952), solved
    return History(arrived, (offered - unused)[:, None])
