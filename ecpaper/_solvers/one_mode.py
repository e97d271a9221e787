"""The long-run root for one packet at a time, from the failure probabilities alone.

With w = theta R and x = exp(psi), the characteristic equation (31) is

    (x - 1) * sum(Q_j x**j for j < M) = (exp(w) - 1) * (1 - Q_M x**M).

Unlike (31) it subtracts no nearly equal numbers. It gives w from psi outright, and psi from w
by Newton's method. Results are in packets per slot, psi / w.

A high limit, or none, makes the series long. It is then summed only as far as its terms count, and
where even that is far, Theorem 2 gives its sum. The equation above is the paper's (31), summed
by parts.

Throughout, `log_q` is log Q_m as [m - 1, link], and `column` names the link of each question.
"""

from collections.abc import Iterator

import numpy as np

from .._numerics import LOG_SAFE, LOG_TINY, LOG_ZERO, Array, log_sum, root_below
from .._service import Combining, Cycles, Rounds

_NO_THETA = 1e-30  # stands in for theta = 0: the throughput to thirty digits
MAX_ROUNDS = 100_000  # a table of cycles costs their square in `horizon`
_FEW_ROUNDS = 16  # the first table tried: a shorter one costs as much


def long_run(rounds: Rounds, column: Array, value: Array, is_psi: bool) -> Array:
    """The effective capacity at theta >= 0, or at psi > 0."""
    channel, limit, rate = rounds.channel, rounds.limit, rounds.rate[column]
    value = value if is_psi else value * rate
    if limit <= 2 * _FEW_ROUNDS or not isinstance(channel, Combining):
        solve = _at_psi if is_psi else _at_theta
        return rate * solve(channel.log_failures(int(limit)), column, value)
    if limit == np.inf:
        return rate * _persistent(channel, column, value, is_psi)
    return rate * _summed(channel, column, value, is_psi, int(limit), loses=True)[0]


def within(
    rounds: Rounds, column: Array, theta: Array, slots: int
) -> Iterator[tuple[Array, Cycles]]:
    """Groups of (questions, their cycles), with as many rounds as matter within `slots`."""
    channel, rate = rounds.channel, rounds.rate[column]
    limit = min(rounds.limit, slots)  # a later round would end past the horizon
    if limit <= _FEW_ROUNDS or not isinstance(channel, Combining):
        log_q = channel.log_failures(int(limit))
        yield np.arange(len(column)), Cycles.of_failures(log_q[:, column], rate)
        return
    psi = theta * rate * _persistent(channel, column, theta * rate, False)
    # A round is left out below 1e-26, so that 1e12 slots of such errors still do not count.
    for part, log_q in _shortened(channel, column, psi, limit, least=-60):
        yield part, Cycles.of_failures(log_q, rate[part])


def all_cycles(rounds: Rounds) -> Cycles:
    """The cycles of a single link, down to those as unlikely as the smallest float."""
    if not isinstance(rounds.channel, Combining):
        return Cycles.of_failures(rounds.channel.log_failures(int(rounds.limit)), rounds.rate)
    only = np.zeros(1, int)
    ((_, log_q),) = _shortened(rounds.channel, only, 0.0 * only, rounds.limit, LOG_ZERO)
    return Cycles.of_failures(log_q, rounds.rate)


def _at_theta(log_q: Array, column: Array, theta_r: Array) -> Array:
    """Packets per slot of truncated HARQ at theta R.

    Divided by exp(w), and with miss = 1 - exp(-w), the equation is `excess` = 0:

        excess(psi) = (1 - 1/x) * sum(exp(-w) Q_j x**(j + 1) for j < M) + miss * (Q_M x**M - 1).

    Sweeps spend their time here, so the large arrays are changed in place.
    """
    limit, theta_r = len(log_q), np.maximum(theta_r, _NO_THETA)
    mean = 1 + np.exp(log_q[:-1]).sum(axis=0)
    if not np.array_equal(column, np.arange(len(mean))):
        log_q, mean = log_q.take(column, axis=1), mean[column]
    last = log_q[-1]
    miss, delivered = -np.expm1(-theta_r), -np.expm1(last)
    # With x = 1 + psi, the equation is linear, and gives this psi / w.
    linear = miss / theta_r * delivered / (np.exp(-theta_r) * mean + miss * limit * np.exp(last))

    # Start from the least of several upper bounds on psi: those at which a single term reaches 1,
    # the linear root, and the throughput. Scaled by it, no term is above 1.
    rounds = np.arange(1.0, limit + 1)[:, None]
    terms = np.empty((limit, len(theta_r)))
    terms[0] = -theta_r
    np.subtract(log_q[:-1], theta_r, out=terms[1:])
    terms *= 1 / rounds
    start = np.minimum(-terms.max(axis=0), last * (-1 / limit))
    start = np.minimum(start, theta_r * np.minimum(linear, delivered / mean))
    terms += start
    terms *= rounds
    np.exp(np.maximum(terms, LOG_SAFE, out=terms), out=terms)

    # log(1 + excess) is convex, so Newton's method descends on it without overshoot.
    psi = start.copy()
    tiny = start < 1e-100  # the equation is linear there, and psi may underflow
    for _ in range(100):
        body, bend = _power_sums(terms, psi - start)
        rise, lost = np.expm1(-psi), np.expm1(last + limit * psi)
        lost *= miss
        excess = lost - rise * body
        step = np.log1p(excess)
        step *= 1 + excess
        step /= body - rise * bend + limit * (lost + miss)
        psi -= step
        if not (step > 1e-8 * psi).any(where=~tiny):  # the error left is the square of that
            return np.where(tiny, linear, psi / theta_r)
    raise ArithmeticError("the characteristic equation did not converge")


def _at_psi(log_q: Array, column: Array, psi: Array) -> Array:
    """Packets per slot of truncated HARQ at psi > 0; 0 past the largest psi it can meet."""
    log_q = log_q.take(column, axis=1)
    room = -np.expm1(log_q[-1] + len(log_q) * psi)
    log_excess = psi + np.log(-np.expm1(-psi)) + _log_series(log_q[:-1], psi) - np.log(room)
    return np.where(room > 0, psi / np.logaddexp(0, log_excess), 0)


def _persistent(channel: Combining, column: Array, value: Array, is_psi: bool) -> Array:
    """Packets per slot with no limit, at theta R or at psi > 0.

    The series is summed until it has ended. Where it is long, Theorem 2 takes over.
    """
    value = np.maximum(value, _NO_THETA)
    packets, open_ = _summed(channel, column, value, is_psi, channel.transient_rounds, loses=False)
    if open_.any():
        far, log_value = channel[column[open_]], np.log(value[open_])
        if is_psi:
            packets[open_] = np.exp(log_value - far.log_theta_r(value[open_]))
        else:
            log_psi = root_below(  # at most a packet a slot, so psi <= theta R
                lambda x, i: far[i].log_theta_r(np.exp(x)) - log_value[i], log_value, LOG_TINY
            )
            packets[open_] = np.exp(log_psi - log_value)
    return packets


def _shortened(
    channel: Combining, column: Array, psi: Array, limit: float, least: float
) -> Iterator[tuple[Array, Array]]:
    """Groups of (questions, log Q_m), cut at the limit or where Q_m exp(m psi) < exp(least)."""
    open_ = np.ones(len(column), bool)
    for part, log_q, place in _tables(channel, column, open_, min(limit, MAX_ROUNDS), growth=2):
        log_q, rounds = log_q.take(place, axis=1), len(log_q)
        faded = log_q + np.arange(1, rounds + 1)[:, None] * psi[part] < least
        done = faded[-1] = faded[-1] | (rounds == limit)
        open_[part] = ~done
        if done.any():
            yield part[done], log_q[: faded[:, done].argmax(axis=0).max() + 1, done]
    if open_.any():
        raise ValueError(
            f"a packet on this channel may take over {MAX_ROUNDS:,} rounds, too many for "
            f"slots or delay beyond {MAX_ROUNDS:,}; lower the rate or theta, or set a limit"
        )


def _summed(
    channel: Combining, column: Array, value: Array, is_psi: bool, most: int, loses: bool
) -> tuple[Array, Array]:
    """Packets per slot from ever more rounds, and where the series is still open after `most`.

    A packet that outlasts those rounds is lost if `loses`, and else delivered in the next.
    """
    packets, open_ = np.empty(len(value)), np.ones(len(value), bool)
    for part, log_q, place in _tables(channel, column, open_, most, growth=4):
        cut = log_q if loses else np.vstack([log_q, np.full(log_q.shape[1], -np.inf)])
        packets[part] = (_at_psi if is_psi else _at_theta)(cut, place, value[part])
        psi = value[part] if is_psi else packets[part] * value[part]
        log_q = log_q.take(place, axis=1)
        # Q[a + b] <= Q[a] Q[b], so a later term is at most the last one times the series. That
        # must be small beside 1 if it can be a loss; otherwise the last term need only be small
        # beside the series. Small is exp(-42), well under a rounding error.
        series = _log_series(log_q, psi)
        open_[part] = log_q[-1] + len(log_q) * psi > (-series if loses else series) - 42
    return packets, open_


def _tables(
    channel: Combining, column: Array, open_: Array, most: float, growth: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Ever longer tables, up to `most` rounds, until the caller has cleared all of `open_`.

    Each is (some open questions, log Q_m of their links, their places in it), of at most 4 MB.
    """
    rounds = 0
    while open_.any() and rounds < most:
        rounds = int(min(max(growth * rounds, _FEW_ROUNDS), most))
        questions, size = np.flatnonzero(open_), max(1, 2**19 // rounds)
        for part in np.split(questions, range(size, len(questions), size)):
            links, place = np.unique(column[part], return_inverse=True)
            yield part, channel[links].log_failures(rounds), place


def _log_series(log_q: Array, psi: Array) -> Array:
    """log(1 + Q_1 x + Q_2 x**2 + ...)."""
    terms = np.zeros((len(log_q) + 1, len(psi)))
    terms[1:] = log_q + np.arange(1, len(terms))[:, None] * psi
    return log_sum(terms)


def _power_sums(c: Array, log_y: Array) -> tuple[Array, Array]:
    """sum(c_j y**(j + 1)) and sum(j c_j y**(j + 1)); in a long sweep, by Horner's rule."""
    if len(log_y) < 400:  # too few points to pay for a loop in Python
        j = np.arange(len(c))
        terms = c * np.exp((j[:, None] + 1) * log_y)
        return terms.sum(axis=0), j @ terms
    y = np.exp(log_y)
    value, slope = c[-1].copy(), np.zeros(len(y))
    for row in c[-2::-1]:
        slope *= y
        slope += value
        value *= y
        value += row
    slope *= y
    return value * y, slope * y
