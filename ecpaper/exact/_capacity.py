"""From cycles to the capacity: over k slots by a recurrence, in the long run by bisection."""

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from operator import mul
from typing import Any

from numpy.typing import ArrayLike

from .. import _inputs
from ..schemes._base import Link, pointwise
from ._channels import mp, one_at_a_time
from ._schemes import Cycle, cycles_of

_MAX_ROUNDS = 2**14
_MAX_STEPS = 2 * 10**7  # products in mpmath: about a minute
_UNSEEN = mp.mpf("1e-18")  # a relative error that no float shows
_NEGLIGIBLE = mp.mpf("1e-40")  # the same, even when it adds up over the longest horizon
_Asked = ArrayLike | None


def effective_capacity(
    scheme: Link, theta: _Asked = None, *, psi: _Asked = None, slots: _Asked = None
) -> Any:
    """What `scheme.effective_capacity` should return, with the same arguments.

    A value takes from milliseconds to seconds. A link whose packets take thousands of rounds is
    refused with `ValueError`.

    >>> import ecpaper as ec
    >>> round(effective_capacity(ec.Harq(ec.Rayleigh(20), rate=4, limit=4), theta=0.5), 4)
    2.9705
    """
    asked = _inputs.check_requirement(theta, psi, slots)
    with one_at_a_time:
        return pointwise(_one_link, scheme, **asked)[0]


def from_definition(scheme: Link, theta: ArrayLike, slots: int = 200) -> Any:
    r"""The long-run capacity from finite horizons alone: $(k+1)C_{k+1} - kC_k$ at $k$ = `slots`.

    It runs the recurrence of eq. (29), or its form with modes, which takes the mean over $k$ slots
    by conditioning on the first cycle. So it tests what is said of the long run, as
    `effective_capacity` cannot, which solves the characteristic equation; it does not test the
    recurrence. It converges geometrically in $k$ unless the scheme is periodic.

    >>> import ecpaper as ec
    >>> round(from_definition(ec.Harq(ec.Rayleigh(20), rate=4, limit=4), theta=0.5), 4)
    2.9705
    """
    k = _inputs.check_integer("slots", slots, 1, _inputs.MAX_SLOTS - 1)
    value = _inputs.check_requirement(theta, None)["theta"]

    def one_more_slot(link: Link, theta: float) -> float:
        cycles_up_to = cache(partial(cycles_of, link))  # the costly part, and the same for both
        before, after = (n * _settled(cycles_up_to, theta, 0, n) for n in (k, k + 1))
        return after - before

    with one_at_a_time:
        return pointwise(one_more_slot, scheme, theta=value)[0]


def throughput(scheme: Link, slots: ArrayLike | None = None) -> Any:
    """What `scheme.throughput` should return.

    >>> import ecpaper as ec
    >>> round(throughput(ec.Harq(ec.Rayleigh(20), rate=4, limit=4)), 5)
    3.47825
    """
    return effective_capacity(scheme, theta=0, slots=slots)


def _one_link(scheme: Link, theta: float = 0, psi: float = 0, slots: float | None = None) -> float:
    return _settled(partial(cycles_of, scheme), theta, psi, slots)


def _settled(
    cycles_up_to: Callable[[int], list[Cycle]], theta: float, psi: float, slots: float | None
) -> float:
    """A scheme with no limit is cut after ever more rounds, until the last carries no weight."""
    for rounds in (2**n for n in range(4, _MAX_ROUNDS.bit_length())):
        cycles = cycles_up_to(rounds)
        cut = [c.probability for c in cycles if c.cut]
        if not cut or (slots is not None and rounds >= slots):
            return float(_capacity(cycles, theta, psi, slots))
        if mp.fsum(cut) < _UNSEEN:  # rare, but a long cycle weighs exp(psi * slots)
            capacity = _capacity(cycles, theta, psi, None)
            weights = [c.probability * mp.exp(c.slots * (psi or theta * capacity)) for c in cycles]
            left_out = mp.fsum(weight for weight, c in zip(weights, cycles) if c.cut)
            if left_out < (_UNSEEN * mp.fsum(weights) if slots is None else _NEGLIGIBLE):
                return float(capacity if slots is None else _capacity(cycles, theta, psi, slots))
    raise ValueError(f"scheme needs more than {_MAX_ROUNDS:,} rounds, too many for the witness")


def _capacity(cycles: list[Cycle], theta: float, psi: float, slots: float | None) -> Any:
    cycles = _reachable(cycles)
    if slots is not None:
        small = theta or _NEGLIGIBLE
        return -mp.log(_expectation(cycles, small, int(slots))) / small / slots
    if theta == psi == 0:
        return _mean_rate(cycles)
    # From below the smallest float to the fastest cycle, until the ends round to one float.
    low, high = mp.mpf("1e-330"), max(c.reward / c.slots for c in cycles)
    if high < low or not _sustainable(cycles, low, theta or psi / low):
        return mp.zero
    while high > low * (1 + 10 * _UNSEEN):
        rate = mp.sqrt(low * high)
        low, high = (rate, high) if _sustainable(cycles, rate, theta or psi / rate) else (low, rate)
    return high


def _sustainable(cycles: list[Cycle], rate: Any, theta: Any) -> bool:
    """Whether E exp(theta * (rate * k - service)) dies out as k grows."""
    growth, modes = mp.exp(theta * rate), _modes(cycles)
    # Beyond exp(-1e6) a weight only costs time.
    discount = cache(lambda reward: mp.exp(-min(theta * reward, 1e6 + 1e5 * theta * rate)))
    powers = list(accumulate([growth] * max(c.slots for c in cycles), mul))
    rest = mp.eye(modes).tolist()
    for c in cycles:
        rest[c.start][c.end] -= c.probability * powers[c.slots - 1] * discount(c.reward)
    for i in range(modes):  # I - B has positive pivots just if B's spectral radius is below 1
        if rest[i][i] <= mp.mpf("1e-390"):  # zero, but for rounding
            return False
        for row in rest[i + 1 :]:
            factor = row[i] / rest[i][i]
            row[:] = [a - factor * b for a, b in zip(row, rest[i])]
    return True


def _mean_rate(cycles: list[Cycle]) -> Any:
    """The mean reward per slot up to a random, astronomically distant end."""
    ending = mp.mpf("1e-350")
    rest, reward = mp.eye(_modes(cycles)), mp.zeros(_modes(cycles), 1)
    for c in cycles:
        rest[c.start, c.end] -= c.probability * (1 - ending) ** c.slots
        reward[c.start] += c.probability * c.reward
    return ending * mp.lu_solve(rest, reward)[0]


def _expectation(cycles: list[Cycle], theta: Any, slots: int) -> Any:
    """E exp(-theta * service in `slots`), by conditioning on the first cycle: eq. (29).

    A far horizon is reached by a power of the recurrence's companion matrix.
    """
    modes, longest = _modes(cycles), max(c.slots for c in cycles)
    size = modes * longest
    stepping, squaring = slots * len(cycles), 2 * size**3 * slots.bit_length()
    if min(stepping, squaring) > _MAX_STEPS:
        raise ValueError(f"slots={slots} is too long for the witness with this scheme")
    discount = cache(lambda reward: mp.exp(-theta * reward))
    past = [[mp.one] * modes]
    for k in range(1, (slots if stepping < squaring else min(slots, longest)) + 1):
        now = [mp.zero] * modes
        for c in cycles:
            after = discount(c.reward) * past[-c.slots][c.end] if c.slots <= k else 1
            now[c.start] += c.probability * after
        past = [*past[-longest:], now]
    if k == slots:
        return past[-1][0]
    step = mp.zeros(size)
    for c in cycles:
        step[c.start, (c.slots - 1) * modes + c.end] += c.probability * discount(c.reward)
    for i in range(modes, size):
        step[i, i - modes] = 1
    return (step ** (slots - k) * mp.matrix([x for row in past[:0:-1] for x in row]))[0]


def _reachable(cycles: list[Cycle]) -> list[Cycle]:
    cycles, seen = [c for c in cycles if c.probability > 0], {0}
    while more := {c.end for c in cycles if c.start in seen} - seen:
        seen |= more
    return [c for c in cycles if c.start in seen]


def _modes(cycles: list[Cycle]) -> int:
    return 1 + max(c.start for c in cycles)
