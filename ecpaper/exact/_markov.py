"""Rounds over a Markov channel, for the mpmath witness: the chain, multiplied out slot by slot.

For each pair of states, the transform of the SNR gathered so far is kept as a series in 1 / s.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..channels import Channel, Erasure, MarkovChannel
from ._channels import failures
from ._gains import received_snr
from ._series import Series, Transform, cdfs, mp, one

_MAX_STEPS = 4 * 10**6  # coefficients of series: about a minute


class Chain(NamedTuple):
    """The states that can occur, and their transition matrix. Without memory there is one."""

    states: list[Channel]
    moves: Any


def chain_of(channel: Channel) -> Chain:
    if not isinstance(channel, MarkovChannel):
        return Chain([channel], mp.eye(1))
    size = len(channel.states)
    within_a_step = np.eye(size, dtype=bool) | (channel.transitions > 0)
    reached = np.flatnonzero(np.linalg.matrix_power(within_a_step, size)[0])
    rows = []
    for i in reached:
        row = [mp.mpf(channel.transitions[i, j]) for j in reached]
        total = mp.fsum(row)
        rows.append([p / total for p in row])
    return Chain([channel.states[i] for i in reached], mp.matrix(rows))


def undecoded(chain: Chain, rate: Any, rounds: int, combining: str) -> list[Any]:
    """For m = 0, 1, ..., rounds: P(undecoded after m rounds and then in state j | began in i)."""
    states, moves = chain
    size = len(states)
    if size == 1:
        return [mp.matrix([q]) for q in (1, *failures(states[0], rate, rounds, combining))]
    if rounds == 1:
        first_failures = [failures(state, rate, 1)[0] for state in states]
        return [mp.eye(size), mp.diag(first_failures) * moves]
    columns = moves.T.tolist()

    def transforms(terms: int) -> Iterator[Transform]:
        """In the order [round, i, j]."""
        if size**2 * terms * rounds > _MAX_STEPS:
            raise ValueError("scheme has too many rounds or states for the witness at this SNR")
        zero = [mp.zero] * terms
        rows = [[one(terms) if i == j else zero for j in range(size)] for i in range(size)]
        for _ in range(rounds):
            for i in range(size):
                rows[i] = _after_a_round(states, columns, rate, rows[i])
                yield from (Transform(0, series) for series in rows[i])

    # An erasure can make an entry exactly 1, which only an absolute tolerance lets converge.
    entries = cdfs(transforms, mp.one, rtol=1e-30, atol=mp.mpf("1e-380"))
    matrices = np.reshape(entries, (rounds, size, size)).tolist()
    return [mp.eye(size), *map(mp.matrix, matrices)]


def _after_a_round(
    states: list[Channel], columns: list[Any], rate: Any, by_state: list[Series]
) -> list[Series]:
    """Each state adds its SNR, and then the chain moves on by these columns of its matrix."""
    sent = [_after_a_slot(state, rate, series) for state, series in zip(states, by_state)]
    by_term = list(zip(*sent))
    return [[mp.fdot(term, column) for term in by_term] for column in columns]


def _after_a_slot(state: Channel, rate: Any, series: Series) -> Series:
    """Times the transform of what this state adds, in units of what a packet needs."""
    if isinstance(state, Erasure):
        return [c * state.probability for c in series]
    law = received_snr(state)
    threshold = (2 ** (rate / law.code_rate) - 1) / law.scale
    if not threshold:
        return [mp.zero] * len(series)
    gain = law.gain.as_rational().in_units_of(threshold)
    return [mp.zero, *gain.times(series)[:-1]]  # `times` has a factor s, which the shift removes
