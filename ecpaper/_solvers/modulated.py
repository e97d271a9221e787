"""One packet at a time over a channel with modes: the extension of Theorem 2.

Let B_m[i, j] be the probability that a packet begun in mode i is decoded in round m and leaves
mode j behind, and B(x) the sum of B_m x^m. With no limit, a capacity C is sustainable if

    the spectral radius of exp(-theta R) B(exp(theta C)) is below 1.

That is Theorem 1 of the paper, with the channel's own B(x) in place of a table, and it is decided
by the same test of the pivots, in `elimination`. With a limit, or over a horizon, the rounds are
listed as a table of cycles. Long tables are costly, so they are cut where the rest cannot matter.

Matrices are logarithms, as [from_mode, to_mode, link]. `link` gives the link of each point.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias, cast

import numpy as np

from .._numerics import LOG_SAFE, LOG_TINY, Array, log_saturation, log_sum, root_below
from .._service import Cycles, Modulated, Rounds
from . import elimination, several_modes

FEW_ROUNDS = 16  # any channel can list so many rounds
_UNCUT = 32  # up to here, listing all rounds of many links at once is quicker than cutting each
_DEPTH = 60  # a round is left out if its term in B(x) is below exp(-60), or 1e-26

# The results of `log_rounds` by their number of rounds, for a caller who will ask again.
RoundsCache: TypeAlias = dict[int, tuple[Array, Array]]


def long_run(rounds: Rounds, link: Array, exponent: Array, is_psi: bool) -> Array:
    """The effective capacity at an exponent theta >= 0, or psi > 0."""
    channel = cast(Modulated, rounds.channel)
    if rounds.limit <= min(_UNCUT, channel.most_rounds):
        cycles = Cycles.of_packets(all_rounds(channel, rounds.limit), rounds.rate)
        return several_modes.long_run(cycles, link, exponent, is_psi)

    out = _persistent(channel[link], rounds.rate[link], exponent, is_psi)
    if rounds.limit == np.inf:
        return out

    # A limit only lowers psi, so the persistent one says which rounds matter.
    psi = exponent if is_psi else exponent * out
    no_margin = np.zeros(len(psi))
    for points, cycles in _tables(channel, rounds.limit, link, psi, no_margin):
        only_link = np.zeros_like(points)
        out[points] = several_modes.long_run(cycles, only_link, exponent[points], is_psi)
    return out


def horizon_cycles(
    rounds: Rounds, link: Array, theta: Array, slots: int
) -> Iterator[tuple[Array, Cycles]]:
    """Groups of (points, their cycles), with as many rounds as matter within `slots`."""
    channel = cast(Modulated, rounds.channel)
    limit = min(rounds.limit, slots)  # a later round would end past the horizon
    if limit <= FEW_ROUNDS:
        cycles = Cycles.of_packets(all_rounds(channel, limit), rounds.rate)
        yield np.arange(len(link)), cycles[link]
        return

    rate = rounds.rate[link]
    psi = theta * _persistent(channel[link], rate, theta, is_psi=False)
    # Before the long run, the start may be better than the modes that decide it.
    for points, cycles in _tables(channel, limit, link, psi, margin=theta * rate):
        only_link = np.zeros_like(points)
        yield points, cycles[only_link]


def all_rounds(channel: Modulated, limit: float) -> Array:
    """The `log_p` of `Cycles`, with every round up to a finite limit."""
    ends, undecoded = channel.log_rounds(int(limit))
    return _given_up_at_last(ends, undecoded)


def shortened(
    channel: Modulated,
    limit: float,
    can_end: Callable[[Array, Array], Array],
    cache: RoundsCache,
) -> Array:
    """One link's `log_p`, cut at the limit or just after the first round m at which it `can_end`.

    `can_end` is given the table so far, and the log of Q_m from each mode as [m - 1, mode].
    """
    longest_mean = 0.0
    if limit > channel.most_rounds and not cache:  # to refuse before the work, if possible
        _, log_visits = channel.log_persistent(np.zeros(1))
        longest_mean = np.exp(log_visits).sum(axis=1).max()

    rounds = 0
    while rounds < limit:
        if max(rounds, longest_mean) >= channel.most_rounds:
            raise ValueError(
                f"a packet on this channel may take too many rounds to list; set a limit of at "
                f"most {channel.most_rounds:,}, or lower the rate"
            )
        rounds = max(2 * rounds, FEW_ROUNDS)
        rounds = int(min(rounds, limit, channel.most_rounds))
        if rounds not in cache:
            cache[rounds] = channel.log_rounds(rounds)
        ends, undecoded = cache[rounds]

        log_p = _given_up_at_last(ends, undecoded)
        log_q = log_sum(undecoded[:-1, ..., 0], 2)
        negligible = can_end(log_p[..., 0], log_q)
        if negligible.any():
            # A true limit: lumping the longer cycles would let a periodic chain lose its phase.
            kept = negligible.argmax() + 2
            return _given_up_at_last(ends[:kept], undecoded[:kept])
    return log_p


def _given_up_at_last(ends: Array, undecoded: Array) -> Array:
    """The `log_p` of `Cycles` from `log_rounds`, if a packet is given up after the last round."""
    log_p = ends.copy()
    log_p[-1, 0] = np.logaddexp(log_p[-1, 0], undecoded[-1])
    return log_p


def _tables(
    channel: Modulated, limit: float, link: Array, psi: Array, margin: Array
) -> Iterator[tuple[Array, Cycles]]:
    """(points, the cycles of their link), cut where Q_m exp(m psi + margin) is negligible."""
    for one_link in np.unique(link)[:, None]:
        points = np.flatnonzero(link == one_link)
        can_end = partial(_is_negligible, psi=psi[points].max(), margin=margin[points].max())
        log_p = shortened(channel[one_link], limit, can_end, cache={})
        yield points, Cycles.of_packets(log_p, channel.rate[one_link])


def _is_negligible(log_p: Array, log_q: Array, psi: float, margin: float) -> Array:
    m = np.arange(1, len(log_q) + 1)
    log_terms = log_q.max(axis=1) + psi * m
    return log_terms + margin < -_DEPTH


def _persistent(channel: Modulated, rate: Array, exponent: Array, is_psi: bool) -> Array:
    """The capacity with no limit, with one link for each point."""
    if not is_psi:
        exponent = exponent * rate
    packets = np.empty(len(exponent))

    zero = np.flatnonzero(exponent == 0)
    if zero.size:
        packets[zero] = _throughput(channel[zero])

    positive = np.flatnonzero(exponent > 0)
    if positive.size:
        solve = _at_psi if is_psi else _at_theta
        packets[positive] = solve(channel[positive], exponent[positive])
    return rate * packets


def _throughput(channel: Modulated) -> Array:
    """Packets per slot. At x = 1, the sum of the Q_m is the mean length of a cycle."""
    psi = np.zeros(len(channel.rate))
    log_b, undecoded = channel.log_persistent(psi)
    return elimination.renewal_reward(
        log_moves=log_sum(log_b),
        reward=log_sum(log_b[1], 1),
        time=log_sum(undecoded, 1),
    )


def _at_psi(channel: Modulated, psi: Array) -> Array:
    """Packets per slot, which is psi / (theta R). B(x) is the same for every trial."""
    log_b, undecoded = channel.log_persistent(psi)

    def excess(log_packets: Array, i: Array) -> Array:
        log_theta_r = np.log(psi[i]) - log_packets
        return _excess(log_b[..., i], undecoded[..., i], psi[i], log_theta_r)

    start = np.zeros(len(psi))  # one packet a slot
    return np.exp(root_below(excess, start, floor=LOG_TINY))


def _at_theta(channel: Modulated, theta_r: Array) -> Array:
    """Packets per slot. Each trial has its own psi, and so its own B(x)."""

    def excess(log_packets: Array, i: Array) -> Array:
        psi = theta_r[i] * np.exp(log_packets)
        log_b, undecoded = channel[i].log_persistent(psi)
        return _excess(log_b, undecoded, psi, np.log(theta_r[i]))

    # A large psi takes many squarings, so come up to the root from psi = 2.
    start = np.minimum(np.log(2 / theta_r), 0)
    too_low = np.flatnonzero(start < 0)
    while too_low.size:
        too_low = too_low[excess(start[too_low], too_low) < 0]
        start[too_low] = np.minimum(start[too_low] + 0.5, 0)
        too_low = too_low[start[too_low] < 0]
    return np.exp(root_below(excess, start, floor=LOG_SAFE))


def _excess(log_b: Array, undecoded: Array, psi: Array, log_theta_r: Array) -> Array:
    """Negative just if exp(-theta R) B(x) has a spectral radius below 1."""
    theta_r = np.exp(log_theta_r)
    never_decoded, decoded = log_b
    # B(x) sums to 1 + (x - 1) Q(x) in each row. So a row of the whole matrix sums to
    # 1 + gain - loss, where gain = (x - 1) Q(x) exp(-theta R) and loss = 1 - exp(-theta R).
    gain = log_sum(undecoded, 1) + psi + log_saturation(np.log(psi)) - theta_r
    loss = np.broadcast_to(log_saturation(log_theta_r), gain.shape)
    excess = elimination.pivot_excess(decoded - theta_r, gain, loss)

    diverges = ~(undecoded < np.inf).all(axis=(0, 1))
    gets_stuck = (never_decoded > -np.inf).any(axis=(0, 1))
    return np.where(diverges | gets_stuck, np.inf, excess)
