"""The effective capacity over k slots, in O(log k) steps.

Let each delivery kill the link with probability 1 - exp(-theta * reward). Then
E exp(-theta * service) is the probability of surviving k slots, and C_k = -log(that) / (theta k).
With A_m the weight of a cycle of m slots that the link survives, the weight of a cycle starting
in slot k obeys the paper's recurrence (Theorem 1)

    pi_k = pi_(k-1) A_1 + ... + pi_(k-M) A_M.

A far term of it needs only x**k modulo the characteristic polynomial (Fiduccia, 1985). Here that
remainder is `_State.ahead`: `_doubled` squares it, and `_advanced` reduces it again by playing out
cycles, which only adds. The probability of being dead is carried beside it, because it has the
digits when theta is small. Scaling the sum of the two back to 1 at each step stops rounding errors
from doubling too.

A sequence is an array [slot, from_mode, to_mode, point] of log weights.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._inputs import require
from .._numerics import LOG_EXACT, Array, log_saturation, log_sum
from .._numerics.convolution import convolve, renewal
from .._service import Cycles

MAX_WORK = 10**10  # modes**3 * longest_cycle**2, for more than one mode
_BATCH = 2**16  # products at a time, which keeps a convolution's arrays in the cache


class _Cycle(NamedTuple):
    """One cycle from each mode, by the slots since it began."""

    survives: Array  # it ends now and the link lives: the blocks A_m of eq. (12)
    killed_by: Array  # it has ended by now, and killed the link
    running: Array  # it lasts longer: the c_l of eq. (19)
    starts: Array  # some cycle starts now: the renewal sequence pi, for one longest cycle


class _State(NamedTuple):
    """All histories up to some slot, from each mode."""

    ahead: Array  # alive, with the next cycle starting 0, 1, ... slots from now
    dead: Array


def capacity(cycles: Cycles, theta: Array, slots: Array) -> Array:
    """The capacity of each link of `cycles`, at its own theta and over its own horizon."""
    longest, _, modes = cycles.log_p.shape[:3]
    work = modes**3 * longest**2
    name = f"for slots, modes**3 * longest_cycle**2 of transitions ({modes} and {longest})"
    require(modes == 1 or work <= MAX_WORK, name, f"be at most {MAX_WORK:,}", work)

    # theta * reward = exp(-90) stands in for 0: over 1e12 slots it is right to twenty digits.
    largest_reward = np.maximum(cycles.reward.max(axis=0), 1e-300)
    log_theta = np.maximum(np.log(theta), -90 - np.log(largest_reward))

    out = np.empty(len(theta))
    for batch in _batches(slots, longest, size=max(1, _BATCH // work)):
        horizon = slots[batch]
        table = _lump_long_cycles(cycles[batch], horizon.max())
        cycle = _one_cycle(table, log_theta[batch])
        alive, dead = _survival(cycle, horizon)
        log_hazard = _log_hazard(alive, dead)
        out[batch] = np.exp(log_hazard - log_theta[batch]) / horizon
    return out


def _log_hazard(alive: Array, dead: Array) -> Array:
    """log(-log P(alive)), from the log of whichever of the two probabilities is the smaller."""
    from_alive = np.log(-alive)
    from_dead = np.log(-np.log1p(-np.exp(dead)))
    from_dead = np.where(dead < LOG_EXACT, dead, from_dead)
    return np.where(dead < -0.7, from_dead, from_alive)  # exp(-0.7) is a half


def _doublings(slots: Array, longest_cycle: int) -> Array:
    """How many bits must go from each horizon to leave less than two cycles' slots."""
    two_cycles = max(2 * (longest_cycle - 1), 2)
    _, bits = np.frexp(slots // two_cycles)
    return bits


def _batches(slots: Array, longest_cycle: int, size: int) -> Iterator[Array]:
    """Up to `size` points at a time, with near horizons that take equally many doublings."""
    order = slots.argsort()
    doublings = _doublings(slots[order], longest_cycle)
    for count in set(doublings.tolist()):
        group = order[doublings == count]
        for start in range(0, len(group), size):
            yield group[start : start + size]


def _lump_long_cycles(cycles: Cycles, slots: int) -> Cycles:
    """All cycles that outlast the horizon are alike, so one length can stand for them."""
    log_p = cycles.log_p
    if len(log_p) <= slots + 1:
        return cycles
    longer = log_sum(log_p[slots:])
    lumped = np.concatenate([log_p[:slots], longer[None]])
    return Cycles(lumped, cycles.reward)


def _one_cycle(cycles: Cycles, log_theta: Array) -> _Cycle:
    log_p = cycles.log_p
    log_theta_reward = (log_theta + np.log(cycles.reward))[:, None, None]
    never = np.full((1, *log_p.shape[2:]), -np.inf)  # no cycle ends after 0 slots

    survives = log_sum(log_p - np.exp(log_theta_reward), 1)
    survives = np.concatenate([never, survives])
    killed = log_sum(log_p + log_saturation(log_theta_reward), (1, 3))
    killed = np.concatenate([never[:, 0], killed])
    length = log_sum(log_p, (1, 3))
    return _Cycle(
        survives,
        killed_by=np.logaddexp.accumulate(killed),
        running=np.logaddexp.accumulate(length[::-1])[::-1],
        starts=renewal(survives, len(log_p)),
    )


def _survival(cycle: _Cycle, slots: Array) -> tuple[Array, Array]:
    """The log probabilities of being alive and dead after `slots`, from mode 0."""
    longest = len(cycle.starts)
    left = np.minimum(slots, longest - 1)  # the last slots, where a cycle may be cut off

    # Binary powering, with `played + left` running through the leading bits of `slots`. Doubling
    # that sum takes `left` more slots than doubling `played`, and a set bit takes one more.
    doublings = _doublings(slots, longest).max()
    leading_bits = slots >> doublings
    state = _State(ahead=cycle.starts[:1], dead=cycle.killed_by[0])
    state = _advanced(cycle, state, leading_bits - left)
    for place in reversed(range(doublings)):
        bit = (slots >> place) % 2
        state = _advanced(cycle, _doubled(state), left + bit)

    # begun[j]: alive, with the last cycle starting j slots before the horizon.
    terms = left.max() + 1
    begun = convolve(state.ahead, cycle.starts, 0, terms)
    begun = _window(begun[::-1], terms - 1 - left, terms)[:, 0]
    alive = log_sum(begun + cycle.running[:terms], (0, 1))
    killed = log_sum(begun + cycle.killed_by[:terms], (0, 1))
    return alive, np.logaddexp(state.dead[0], killed)


def _doubled(state: _State) -> _State:
    """Two such stretches of time, one after the other."""
    ahead, dead = state
    twice = convolve(ahead, ahead, 0, 2 * len(ahead) - 1)
    killed_in_second = log_sum(ahead + dead, (0, 2))
    return _State(twice, np.logaddexp(dead, killed_in_second))


def _advanced(cycle: _Cycle, state: _State, slots: Array) -> _State:
    """Play out every cycle that starts within `slots`, and scale the total back to 1."""
    ahead, dead = state
    terms = len(cycle.starts)
    counts = slots.tolist()  # Python's min and max are the quicker on so few
    least, most = min(counts), max(counts)
    if most:
        begun = convolve(ahead[:most], cycle.starts, 0, most)
        if least < most:
            in_time = np.arange(most)[:, None, None, None] < slots
            begun = np.where(in_time, begun, -np.inf)
        killed = log_sum(begun + cycle.killed_by[-1], (0, 2))
        dead = np.logaddexp(dead, killed)

        not_begun = ahead[least:]
        ahead = convolve(begun, cycle.survives, least, most + terms)
        overlap = len(not_begun)
        ahead[:overlap] = np.logaddexp(ahead[:overlap], not_begun)
        if least < most:
            ahead = _window(ahead, slots - least, terms)

    total = np.logaddexp(dead, log_sum(ahead, (0, 2)))
    return _State(ahead - total[:, None], dead - total)


def _window(sequence: Array, start: Array, terms: int) -> Array:
    """So many terms from each point's own start on. Past its end, the sequence is zero."""
    slot = start + np.arange(terms)[:, None, None, None]
    taken = np.take_along_axis(sequence, slot % len(sequence), axis=0)
    return np.where(slot < len(sequence), taken, -np.inf)
