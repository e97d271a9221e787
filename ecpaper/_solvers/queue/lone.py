"""The violation probability of lone packets, which find the queue empty: a slow source's limit.

Let F_m[i, j] be the probability that a cycle from mode i lasts m slots, ends in mode j and leaves
the packet where it is. A packet begun in each mode is still there after t slots with probability

    survival[t] = P(its first cycle is longer than t) + sum of F_m @ survival[t - m],

a renewal equation (Feller, 1971, chapter XI). The violation probability is survival[delay],
averaged over the mode that a packet finds, plus the packets that are dropped before.
"""

import math
from fractions import Fraction

import numpy as np

from ..._numerics import Array, chains
from . import recurrence
from .table import Table

_NEGLIGIBLE = 1e-13  # waiting may add this part of the violation probability
_NEVER = 1e-300  # or this much, whatever that probability and the load


def if_nobody_waits(table: Table, period: Fraction, delays: Array) -> Array | None:
    """`violation_probability`, if too few packets are there at the next arrival to change it."""
    recurrent = chains.long_run(table.busy_or_idle_chain)[0] > 0
    [still_there] = _survival(table, np.array([int(period)]))
    waits = still_there[recurrent & _can_leave(table)].max(initial=0)

    # Near full load even a rare wait may be passed on to many packets.
    allowed = _NEGLIGIBLE if table.is_light(period) else _NEVER
    if waits > allowed:
        return None
    late = violation_probability(table, period, delays)
    allowed = max(_NEGLIGIBLE * late.min(), _NEVER)
    return late if waits <= allowed else None


def violation_probability(table: Table, period: Fraction, delays: Array) -> Array:
    """The probability that a lone packet is dropped, or takes longer than each rising delay."""
    found = _mode_at_arrival(table, period)
    dropped_by = np.append(0, np.cumsum(table.drops @ found))  # by slot 0, 1, ...
    dropped = dropped_by[np.minimum(delays, table.longest_cycle)]
    still_there = _survival(table, delays) @ found
    return np.minimum(still_there + dropped, 1)


def _can_leave(table: Table) -> Array:
    """The modes from which a packet may still leave."""
    return chains.long_run(table.chain) @ table.mean_packets > 0


def _mode_at_arrival(table: Table, period: Fraction) -> Array:
    """The distribution of the mode that a lone packet finds."""
    frozen_while_idle = (table.idle == np.eye(table.modes)).all()
    if frozen_while_idle:
        return _mode_at_departure(table)

    # The mode moves by itself. If it repeats in step with the source, some phases are met more.
    a, b = period.as_integer_ratio()
    phases = math.gcd(a, table.channel_period)
    arrival_ticks = np.arange(b) * (a % (b * phases))
    arrival_slots = -(-arrival_ticks // b)  # rounded up
    frequency = np.bincount(arrival_slots % phases) / b

    whole_turn = np.linalg.matrix_power(table.idle, phases)
    at_phase_0 = chains.long_run(whole_turn)[0]
    met = np.flatnonzero(frequency)
    at_phase = [at_phase_0 @ np.linalg.matrix_power(table.idle, phase) for phase in met]
    return frequency[met] @ at_phase


def _mode_at_departure(table: Table) -> Array:
    """The long-run distribution of the mode that a packet leaves behind."""
    fails = table.removes[:, 0].sum(axis=0)
    leaves = table.removes[:, 1:].sum(axis=(0, 1))
    stuck = ~_can_leave(table)
    fails[stuck] = 0
    leaves[stuck] = table.chain[stuck]
    packet_to_packet = chains.gth_solve(fails, leaves.sum(axis=1), leaves)
    return chains.long_run(packet_to_packet)[0]


def _survival(table: Table, slots: Array) -> Array:
    """[slots, mode]: the probability that a packet is still there after so many slots."""
    length = table.removes.sum(axis=(1, 3))
    longer_than = np.cumsum(length[::-1], axis=0)[::-1]
    F = table.removes[:, 0]
    return recurrence.windows(longer_than, F.mT, slots, width=1)[:, 0]
