"""Exactly full load on a link that runs like a clock, where the queue stays finite.

At full load the walk of `walk` has no drift. As a rule it then strays without bound, and every
packet is late in the long run. But if the steps around every loop of modes sum to 0, the level is
tied to the mode, and only a few pairs (level, mode) occur. They form a finite Markov chain, and

    the violation probability = (late packets a cycle) / (packets a cycle),

both as means over its stationary distribution, which `chains.absorption` finds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._numerics import Array, chains
from .table import TooLarge
from .walk import Walk

_MAX_STATES = 2000  # their chain is dense, and takes a second to solve


class _State(NamedTuple):
    level: int
    mode: int


def stays_bounded(walk: Walk, modes: Array) -> bool:
    """Whether each of these modes has a level of its own, so that every loop's steps sum to 0."""
    sizes = walk.step_sizes
    levels = {modes[0]: 0}
    unvisited = [modes[0]]
    while unvisited:
        start = unvisited.pop()
        for m, packets, end in np.argwhere(walk.table.removes[:, :, start]):
            level = levels[start] + sizes[m, packets]
            if end not in levels:
                levels[end] = level
                unvisited.append(end)
            elif levels[end] != level:
                return False
    return True


def violation_probability(walk: Walk, bounded: Array, delays: Array) -> Array:
    """What the `bounded` modes add to the violation probability, from the chain of (level, mode).

    A backlog from earlier modes is never worked off. One far above every deadline counts as late.
    """
    table = walk.table
    # While the modes go round, the level swings by less than a longest step for each of them.
    swing = 4 * table.modes * sum(walk.longest_steps)
    ceiling = int(walk.late_levels(delays.max()).max()) + swing
    states, chain = _reachable_chain(walk, bounded, ceiling)
    level, mode = np.array(states).T
    absorbed, stationary = chains.absorption(chain)

    # The late packets of a cycle, [deadline, state]. For a deadline of 0, that is all packets.
    delivers = walk.delivers_packet[:, :, mode]
    delivered_late = []
    for late_level in walk.late_levels(np.append(0, delays)):
        is_late = level[:, None, None] >= late_level
        delivered_late.append(np.einsum("smk,mks->s", is_late, delivers))
    dropped = table.drops.sum(axis=0)[mode]
    late = (np.array(delivered_late) + dropped) @ stationary.T  # now [deadline, closed class]

    above_ceiling = stationary @ (level > ceiling) > 0
    by_class = np.where(above_ceiling, 1, late[1:] / late[0])

    # Each class counts as far as it ends in the bounded modes. The others are the caller's.
    from_state = chains.long_run(table.chain)[mode] @ bounded
    ends_bounded = stationary @ from_state
    by_class = np.where(ends_bounded > 0, by_class, 0)
    return by_class @ (absorbed[0] * ends_bounded)


def _reachable_chain(walk: Walk, bounded: Array, ceiling: int) -> tuple[list[_State], Array]:
    """The states that can occur and their chain, which stops where the outcome is known."""
    leads_to_bounded = chains.long_run(walk.table.busy_or_idle_chain) @ bounded > 0
    chain = np.zeros((_MAX_STATES, _MAX_STATES))
    states = [_State(walk.first_level, mode=0)]
    index = {states[0]: 0}
    for i, state in enumerate(states):  # the list grows as new states are found
        if state.level > ceiling or not leads_to_bounded[state.mode]:
            chain[i, i] = 1
            continue
        for successor, probability in _successors(walk, state):
            if successor not in index:
                index[successor] = len(states)
                states.append(successor)
            if len(states) > _MAX_STATES:
                raise TooLarge(walk.period)
            chain[i, index[successor]] += probability
    return states, chain[: len(states), : len(states)]


def _successors(walk: Walk, state: _State) -> Iterator[tuple[_State, float]]:
    """The state at the start of the next cycle, with its probability."""
    removes = walk.table.removes[:, :, state.mode]
    for m, packets in np.argwhere(removes.any(axis=2)):
        level = state.level + walk.step_sizes[m, packets]
        to_mode = removes[m, packets]
        if level < 0:
            level, idle_slots = walk.restart(level + walk.floor)
            to_mode = to_mode @ np.linalg.matrix_power(walk.table.idle, int(idle_slots))
        for mode in np.flatnonzero(to_mode).tolist():
            yield _State(int(level), mode), to_mode[mode]
