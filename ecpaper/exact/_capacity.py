"""From cycles to the capacity: over k slots by a recurrence, in the long run by bisection."""

from collections.abc import Callable
from functools import cache, partial
from itertools import accumulate
from operator import mul
from typing import Any

from numpy.typing import ArrayLike

from .. import _inputs
from ..schemes._base import Link, pointwise
from ._schemes import Cycle, cycles_of
from ._series import mp, one_at_a_time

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
    refused with `ValueError`. A `Scheme`'s table is taken as given, so a wrong one goes unnoticed.

    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(20), rate=4, limit=4)
    >>> round(ec.exact.effective_capacity(link, theta=0.5), 4)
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
    recurrence. It converges geometrically in $k$ unless the scheme is periodic. A `Scheme`'s table
    is taken as given, so a wrong one goes unnoticed.

    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(20), rate=4, limit=4)
    >>> round(ec.exact.from_definition(link, theta=0.5), 4)
    2.9705
    """
    k = _inputs.check_integer("slots", slots, 1, _inputs.MAX_SLOTS - 1)
    value = _inputs.check_requirement(theta, None)["theta"]

    def one_more_slot(link: Link, theta: float) -> float:
        cycles_up_to = cache(partial(cycles_of, link))  # the costly part, and the same for both
        before = k * _converged(cycles_up_to, theta, 0, k)
        after = (k + 1) * _converged(cycles_up_to, theta, 0, k + 1)
        return after - before

    with one_at_a_time:
        return pointwise(one_more_slot, scheme, theta=value)[0]


def throughput(scheme: Link, slots: ArrayLike | None = None) -> Any:
    """What `scheme.throughput` should return.

    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(20), rate=4, limit=4)
    >>> round(ec.exact.throughput(link), 5)
    3.47825
    """
    return effective_capacity(scheme, theta=0, slots=slots)


def _one_link(scheme: Link, theta: float = 0, psi: float = 0, slots: float | None = None) -> float:
    return _converged(partial(cycles_of, scheme), theta, psi, slots)


def _converged(
    cycles_up_to: Callable[[int], list[Cycle]], theta: float, psi: float, slots: float | None
) -> float:
    """A scheme with no limit is cut after ever more rounds, until the last carries no weight."""
    rounds = 16
    while rounds <= _MAX_ROUNDS:
        cycles = cycles_up_to(rounds)
        cut = [c.probability for c in cycles if c.cut]
        past_the_horizon = slots is not None and rounds >= slots
        if not cut or past_the_horizon:
            return float(_capacity(cycles, theta, psi, slots))
        if mp.fsum(cut) < _UNSEEN:  # rare, but a long cycle weighs exp(psi * slots)
            long_run = _capacity(cycles, theta, psi, None)
            growth = psi or theta * long_run
            weights = [c.probability * mp.exp(c.slots * growth) for c in cycles]
            left_out = mp.fsum(weight for weight, c in zip(weights, cycles) if c.cut)
            if slots is None and left_out < _UNSEEN * mp.fsum(weights):
                return float(long_run)
            if slots is not None and left_out < _NEGLIGIBLE:
                return float(_capacity(cycles, theta, psi, slots))
        rounds *= 2
    raise ValueError(f"scheme needs more than {_MAX_ROUNDS:,} rounds, too many for the witness")


def _capacity(cycles: list[Cycle], theta: float, psi: float, slots: float | None) -> Any:
    cycles = _reachable(cycles)
    if slots is not None:
        theta = theta or _NEGLIGIBLE
        return -mp.log(_expectation(cycles, theta, int(slots))) / theta / slots
    if theta == psi == 0:
        return _mean_rate(cycles)

    def sustainable(rate: Any) -> bool:
        return _sustainable(cycles, rate, theta or psi / rate)

    # From below the smallest float to the fastest cycle, until the ends round to one float.
    low = mp.mpf("1e-330")
    high = max(c.reward / c.slots for c in cycles)
    if high < low or not sustainable(low):
        return mp.zero
    while high > low * (1 + 10 * _UNSEEN):
        middle = mp.sqrt(low * high)
        if sustainable(middle):
            low = middle
        else:
            high = middle
    return high


def _sustainable(cycles: list[Cycle], rate: Any, theta: Any) -> bool:
    """Whether E exp(theta * (rate * k - service)) dies out as k grows.

    It does just if the matrix B of that mean over one cycle has a spectral radius below 1, and so
    just if Gaussian elimination on I - B meets only positive pivots.
    """
    modes = _modes(cycles)
    longest = max(c.slots for c in cycles)
    arrivals = list(accumulate([mp.exp(theta * rate)] * longest, mul))  # exp(theta * rate * m)

    @cache
    def discount(reward: Any) -> Any:
        largest = 1e6 + 1e5 * theta * rate  # a weight below this only costs time
        return mp.exp(-min(theta * reward, largest))

    matrix = mp.eye(modes).tolist()
    for c in cycles:
        matrix[c.start][c.end] -= c.probability * arrivals[c.slots - 1] * discount(c.reward)
    for i, pivot_row in enumerate(matrix):
        if pivot_row[i] <= mp.mpf("1e-390"):  # zero, but for rounding
            return False
        for row in matrix[i + 1 :]:
            factor = row[i] / pivot_row[i]
            row[:] = [a - factor * b for a, b in zip(row, pivot_row)]
    return True


def _mean_rate(cycles: list[Cycle]) -> Any:
    """The mean reward per slot up to a random, astronomically distant end."""
    ending = mp.mpf("1e-350")  # the probability that a slot is the last
    modes = _modes(cycles)
    matrix = mp.eye(modes)
    reward = mp.zeros(modes, 1)
    for c in cycles:
        matrix[c.start, c.end] -= c.probability * (1 - ending) ** c.slots
        reward[c.start] += c.probability * c.reward
    total_reward = mp.lu_solve(matrix, reward)[0]
    return ending * total_reward


def _expectation(cycles: list[Cycle], theta: Any, slots: int) -> Any:
    """E exp(-theta * service in `slots`), by conditioning on the first cycle: eq. (29).

    A far horizon is reached by a power of the recurrence's companion matrix.
    """
    modes = _modes(cycles)
    longest = max(c.slots for c in cycles)
    size = modes * longest
    cost_of_stepping = slots * len(cycles)
    cost_of_squaring = 2 * size**3 * slots.bit_length()
    if min(cost_of_stepping, cost_of_squaring) > _MAX_STEPS:
        raise ValueError(f"slots={slots} is too long for the witness with this scheme")
    steps = slots if cost_of_stepping < cost_of_squaring else min(slots, longest)

    @cache
    def discount(reward: Any) -> Any:
        return mp.exp(-theta * reward)

    past = [[mp.one] * modes]  # the latest values, as [horizon, first mode]
    for k in range(1, steps + 1):
        now = [mp.zero] * modes
        for c in cycles:
            after = discount(c.reward) * past[-c.slots][c.end] if c.slots <= k else 1
            now[c.start] += c.probability * after
        past = [*past[-longest:], now]
    if steps == slots:
        return past[-1][0]

    companion = mp.zeros(size)
    for c in cycles:
        companion[c.start, (c.slots - 1) * modes + c.end] += c.probability * discount(c.reward)
    for i in range(modes, size):
        companion[i, i - modes] = 1
    latest_first = mp.matrix([value for row in past[:0:-1] for value in row])
    return (companion ** (slots - steps) * latest_first)[0]


def _reachable(cycles: list[Cycle]) -> list[Cycle]:
    """The cycles that can occur after a start in mode 0."""
    possible = [c for c in cycles if c.probability > 0]
    reached = {0}
    while True:
        ends = {c.end for c in possible if c.start in reached}
        if ends <= reached:
            return [c for c in possible if c.start in reached]
        reached |= ends


def _modes(cycles: list[Cycle]) -> int:
    return 1 + max(c.start for c in cycles)
