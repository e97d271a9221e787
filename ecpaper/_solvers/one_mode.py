"""One packet at a time over independent slots: how many rounds of its series are needed.

`characteristic` finds the capacity from the failure probabilities Q_1, ..., Q_M, by way of the
series 1 + Q_1 x + Q_2 x**2 + ... in x = exp(psi). A high limit, or none, makes that series long. It
is then summed only as far as its terms count, and where even that is far, Theorem 2 gives its sum.

Throughout, `log_q` is log Q_m as [m - 1, link], and `link` says which link each point belongs to.
An `exponent` is psi if `is_psi`, and else theta; in the private functions, theta R.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._numerics import LOG_TINY, LOG_ZERO, Array, root_below
from .._service import Combining, Cycles, Rounds
from . import characteristic

MAX_ROUNDS = 100_000  # a table of cycles costs their square in `horizon`
_FEW_ROUNDS = 16  # the first table tried: a shorter one costs as much
_MAX_ENTRIES = 2**19  # in one table, which then takes 4 MB


class _Batch(NamedTuple):
    """Some points, with the failure probabilities of their links."""

    points: Array
    log_q: Array
    link: Array  # each point's link within this `log_q`


def long_run(rounds: Rounds, link: Array, exponent: Array, is_psi: bool) -> Array:
    """The effective capacity at an exponent theta >= 0, or psi > 0."""
    channel = rounds.channel
    rate = rounds.rate[link]
    if not is_psi:
        exponent = exponent * rate

    if rounds.limit <= 2 * _FEW_ROUNDS or not isinstance(channel, Combining):
        log_q = channel.log_failures(int(rounds.limit))
        packets = _truncated(log_q, link, exponent, is_psi)
    elif rounds.limit == np.inf:
        packets = _persistent(channel, link, exponent, is_psi)
    else:
        packets, _ = _summed(channel, link, exponent, is_psi, int(rounds.limit), loses=True)
    return rate * packets


def horizon_cycles(
    rounds: Rounds, link: Array, theta: Array, slots: int
) -> Iterator[tuple[Array, Cycles]]:
    """Groups of (points, their cycles), with as many rounds as matter within `slots`."""
    channel = rounds.channel
    rate = rounds.rate[link]
    limit = min(rounds.limit, slots)  # a later round would end past the horizon
    if limit <= _FEW_ROUNDS or not isinstance(channel, Combining):
        log_q = channel.log_failures(int(limit))
        yield np.arange(len(link)), Cycles.of_failures(log_q[:, link], rate)
        return

    theta_r = theta * rate
    psi = theta_r * _persistent(channel, link, theta_r, is_psi=False)
    # A round is left out below 1e-26, so that 1e12 slots of such errors still do not count.
    for points, log_q in _shortened(channel, link, psi, limit, log_cutoff=-60):
        yield points, Cycles.of_failures(log_q, rate[points])


def all_cycles(rounds: Rounds) -> Cycles:
    """The cycles of a single link, down to those as unlikely as the smallest float."""
    channel = rounds.channel
    if isinstance(channel, Combining):
        link = np.zeros(1, int)
        psi = np.zeros(1)
        [(_, log_q)] = _shortened(channel, link, psi, rounds.limit, log_cutoff=LOG_ZERO)
    else:
        log_q = channel.log_failures(int(rounds.limit))
    return Cycles.of_failures(log_q, rounds.rate)


def _truncated(log_q: Array, link: Array, exponent: Array, is_psi: bool) -> Array:
    """Packets per slot, if the limit is the length of the table."""
    solve = characteristic.at_psi if is_psi else characteristic.at_theta
    return solve(log_q, link, exponent)


def _persistent(channel: Combining, link: Array, exponent: Array, is_psi: bool) -> Array:
    """Packets per slot with no limit: from the series if it ends soon, and else from Theorem 2."""
    exponent = np.maximum(exponent, characteristic.NEARLY_ZERO)
    most = channel.transient_rounds
    packets, pending = _summed(channel, link, exponent, is_psi, most, loses=False)
    if pending.any():
        packets[pending] = _by_theorem_2(channel[link[pending]], exponent[pending], is_psi)
    return packets


def _by_theorem_2(channel: Combining, exponent: Array, is_psi: bool) -> Array:
    """Packets per slot, psi / (theta R), with one link for each point."""
    if is_psi:
        return np.exp(np.log(exponent) - channel.log_theta_r(exponent))

    log_theta_r = np.log(exponent)

    def excess(log_psi: Array, i: Array) -> Array:
        return channel[i].log_theta_r(np.exp(log_psi)) - log_theta_r[i]

    # A slot delivers at most one packet, so psi <= theta R.
    log_psi = root_below(excess, log_theta_r, floor=LOG_TINY)
    return np.exp(log_psi - log_theta_r)


def _summed(
    channel: Combining, link: Array, exponent: Array, is_psi: bool, most: int, loses: bool
) -> tuple[Array, Array]:
    """Packets per slot from ever more rounds, and where the series has not ended after `most`.

    A packet that outlasts those rounds is lost if `loses`, and else delivered in the next.
    """
    packets = np.empty(len(exponent))
    pending = np.ones(len(exponent), bool)
    for batch in _growing_tables(channel, link, pending, most, growth=4):
        points = batch.points
        table = batch.log_q
        if not loses:
            never_fails = np.full(table.shape[1], -np.inf)
            table = np.vstack([table, never_fails])
        packets[points] = _truncated(table, batch.link, exponent[points], is_psi)

        psi = exponent[points] if is_psi else packets[points] * exponent[points]
        log_q = batch.log_q.take(batch.link, axis=1)
        log_series = characteristic.log_series(log_q, psi)
        log_last_term = log_q[-1] + len(log_q) * psi
        # Q[a + b] <= Q[a] Q[b], so a later term is at most the last one times the series. That
        # must be small beside 1 if it can be a loss; otherwise the last term need only be small
        # beside the series. Small is exp(-42), well under a rounding error.
        log_scale = -log_series if loses else log_series
        pending[points] = log_last_term > log_scale - 42
    return packets, pending


def _shortened(
    channel: Combining, link: Array, psi: Array, limit: float, log_cutoff: float
) -> Iterator[tuple[Array, Array]]:
    """Groups of (points, log Q_m), cut at the limit or where Q_m exp(m psi) is below the cutoff."""
    pending = np.ones(len(link), bool)
    for batch in _growing_tables(channel, link, pending, min(limit, MAX_ROUNDS), growth=2):
        log_q = batch.log_q.take(batch.link, axis=1)
        m = np.arange(1, len(log_q) + 1)[:, None]
        can_end = log_q + m * psi[batch.points] < log_cutoff
        can_end[-1] |= len(log_q) == limit

        done = can_end[-1]
        pending[batch.points] = ~done
        if done.any():
            rounds = can_end[:, done].argmax(axis=0).max() + 1
            yield batch.points[done], log_q[:rounds, done]
    if pending.any():
        raise ValueError(
            f"a packet on this channel may take over {MAX_ROUNDS:,} rounds, too many for "
            f"slots or delay beyond {MAX_ROUNDS:,}; lower the rate or theta, or set a limit"
        )


def _growing_tables(
    channel: Combining, link: Array, pending: Array, most: float, growth: int
) -> Iterator[_Batch]:
    """Ever longer tables, up to `most` rounds, until the caller has cleared all of `pending`."""
    rounds = 0
    while pending.any() and rounds < most:
        rounds = max(growth * rounds, _FEW_ROUNDS)
        rounds = int(min(rounds, most))
        size = max(1, _MAX_ENTRIES // rounds)
        all_points = np.flatnonzero(pending)
        for start in range(0, len(all_points), size):
            points = all_points[start : start + size]
            links, link_in_table = np.unique(link[points], return_inverse=True)
            yield _Batch(points, channel[links].log_failures(rounds), link_in_table)
