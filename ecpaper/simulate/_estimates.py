"""From many independent runs of a protocol to an estimate and its error.

The capacity uses the cloning method of Giardinà, Kurchan and Peliti (2006). With the population
resampled after each slot, E exp(-theta * service) is the product over the slots of the
population's mean of exp(-theta * reward). Arrays of rewards are [run, clone].
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .. import _inputs
from .._numerics import Array
from ..schemes import Harq, Link
from ..schemes._base import pointwise, shape_of, warn_if_always_busy
from . import _queue, _stationary
from ._schemes import mode_transitions, step
from ._state import fresh

_MAX_SLOTS = 10**7  # each is a step in Python, so these take minutes
_MAX_LINKS = 10**7  # played at once: their states take 240 MB
_MAX_DRAWS = 10**10  # also minutes


@dataclass(frozen=True, eq=False)
class Estimate:
    """A simulated `value` and its standard `error`, from this many independent `runs`."""

    value: Any
    error: Any
    runs: int

    @property
    def margin(self) -> Any:
        """Half the width of the 95% confidence interval, by Student's t."""
        return _inputs.float_or_array(special.stdtrit(self.runs - 1, 0.975) * self.error)


def service(scheme: Link, slots: int, runs: int = 1, seed: int = 0) -> Array:
    r"""The service $\zeta_k$ of one busy link after slots 0 to `slots`, one row for each run.

    The cycles of a `Scheme` are drawn from its own table, so they cannot show that it is wrong.

    >>> import ecpaper as ec
    >>> ec.simulate.service(ec.Arq(ec.Erasure(0), rate=2), slots=3)
    array([[0., 2., 4., 6.]])
    """
    slots, runs = _one_link(scheme, slots, runs, fewest=1)
    rng = _generator(seed)
    state = fresh(runs)
    out = np.zeros((slots + 1, runs))
    for k in range(slots):
        out[k + 1] = out[k] + step(scheme, state, rng)
    return out.T


def effective_capacity(
    scheme: Link,
    theta: ArrayLike,
    *,
    slots: int = 200,
    warmup: int = 40,
    clones: int = 1000,
    runs: int = 16,
    seed: int = 0,
) -> Estimate:
    r"""The effective capacity, estimated by cloning.

    After each slot the links of a run are resampled in proportion to $e^{-\theta r}$, with $r$
    what they just delivered, so the rare unlucky histories that decide the result stay in the
    population. The bias falls as 1 / `clones`. It is not part of the standard error, and it
    matters once the decisive event of a slot is rarer than about 10 / `clones`.

    The cycles of a `Scheme` are drawn from its own table. Agreement with the scheme's
    `effective_capacity` then checks the solver, and cannot catch a wrong table.

    Parameters
    ----------
    scheme, theta
        As for `scheme.effective_capacity`. They broadcast.
    slots, warmup
        The slots that are measured, and those played before. With `warmup=0` the result
        estimates the capacity over the horizon `slots`, and otherwise the long run. A mode
        that changes too slowly for the warmup brings a `RuntimeWarning`.
    clones, runs, seed
        The links in a population, the independent populations, and the seed.

    Examples
    --------
    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(snr_db=20), rate=4, limit=4)
    >>> estimate = ec.simulate.effective_capacity(link, theta=0.5)
    >>> abs(estimate.value - link.effective_capacity(theta=0.5)) < 4 * estimate.error
    True
    """
    exponent = _inputs.check_reals("theta", theta, 0, _inputs.MAX_EXPONENT)
    warmup = _inputs.check_integer("warmup", warmup, 0, _MAX_SLOTS)
    slots = _inputs.check_integer("slots", slots, 1, _MAX_SLOTS)
    runs = _inputs.check_integer("runs", runs, 2, _MAX_LINKS)
    clones = _inputs.check_integer("clones", clones, 1, _MAX_LINKS // runs)
    draws = (slots + warmup) * runs * clones
    _inputs.check_integer("slots * runs * clones", draws, 1, _MAX_DRAWS)
    rng = _generator(seed)

    def one_link(link: Link, theta: float) -> tuple[float, float]:
        moves = mode_transitions(link)
        # At theta > 0, even a mode that is left for good may decide the long run.
        start_matters = theta > 0 and _stationary.has_transient_modes(moves)
        if warmup and not start_matters:
            state = _stationary.start(moves, runs * clones, rng)
        else:
            state = fresh(runs * clones)
        if warmup and theta and _stationary.mixes_slowly(moves, warmup, start_matters):
            _stationary.warn("the mode changes too slowly for this warmup", "warmup", depth=4)

        total = np.zeros(runs)
        for k in range(-warmup, slots):
            reward = step(link, state, rng).reshape(runs, clones)
            if theta:
                gained, weight = _exponential_mean(reward, theta)
                if k == 0 or state.any():  # links without memory are all alike
                    state = state.repeat(_offspring(weight, rng).ravel(), axis=1)
            else:
                gained = reward.mean(axis=1)
            if k >= 0:
                total += gained
        return _mean_and_error(total / slots)

    value, error = pointwise(one_link, scheme, 2, theta=exponent)
    return Estimate(value, error, runs)


def delay_violation(
    scheme: Link,
    delay: ArrayLike,
    period: Any,
    *,
    discard: bool = False,
    slots: int = 4000,
    runs: int = 1000,
    seed: int = 0,
) -> Estimate:
    """The fraction of late packets in the queue of `ecpaper.delay_violation`, for any scheme.

    Each run starts empty, in a mode drawn from the long run, and its first quarter is not counted.
    If the queue is still growing after that, or the mode has not had time to change, there is a
    `RuntimeWarning`: raise `slots`. With no late packet seen, both value and error are 0.

    While the queue is empty, a `MarkovChannel` moves on. A scheme whose cycles last one slot keeps
    changing its mode and its service is lost; any other scheme waits. The packet of
    `MultilayerArq` is all its layers together, and is delivered in parts. For `NetworkCodedArq` the
    result is no packet's delay, and there is a `UserWarning`, as in `ecpaper.delay_violation`.

    The cycles of a `Scheme` are drawn from its own table. Agreement with `ecpaper.delay_violation`
    then checks the queue's solver, and cannot catch a wrong table.

    Parameters
    ----------
    scheme, delay, period, discard
        As for `ecpaper.delay_violation`, with one link and one period. `delay` may be an array.
    slots, runs, seed
        The length of a run, the number of independent runs, and the seed.

    Examples
    --------
    >>> import ecpaper as ec
    >>> late = ec.simulate.delay_violation(ec.Arq(ec.Erasure(0.3), rate=1), delay=4, period=2)
    >>> 0 < late.value < 0.1
    True
    """
    slots, runs = _one_link(scheme, slots, runs, fewest=2)
    deadline = _inputs.check_deadline(delay)
    arrived = _queue.arrivals(_inputs.check_period(period), slots)
    _inputs.check_reals("rate", scheme.rate, 0, _inputs.MAX_RATE, strict=True)
    if _inputs.check_flag("discard", discard) and not (isinstance(scheme, Harq) and scheme.limit):
        raise ValueError("discard=True needs a Harq with a limit")
    warmup = slots // 4
    longest_deadline = max(np.max(deadline, initial=0), 1)
    counted = np.arange(warmup, slots - longest_deadline)  # the slots whose arrivals count
    packets = arrived[counted + 1] - arrived[counted]
    _inputs.require(packets.any(), "slots", "be well above delay and period", slots)
    warn_if_always_busy(scheme, depth=2)

    rng = _generator(seed)
    moves = mode_transitions(scheme)
    state = _stationary.start(moves, runs, rng)
    history = _queue.played(scheme, state, arrived, discard, rng)
    backlog = arrived[counted, None] - history.departed[counted]

    value = np.empty(np.shape(deadline))
    error = np.empty(np.shape(deadline))
    growing = False
    for index in np.ndindex(np.shape(deadline)):
        late = history.late(counted, int(deadline[index]))
        value[index], error[index] = _mean_and_error(late.sum(axis=0) / packets.sum())
        if value[index] < 1 and _still_rising(late, packets, backlog):
            growing = True
    if growing:
        _stationary.warn("the queue is still growing", "slots", depth=2)
    elif _stationary.mixes_slowly(moves, warmup):
        _stationary.warn("the mode changes too slowly for runs this short", "slots", depth=2)
    return Estimate(_inputs.float_or_array(value), _inputs.float_or_array(error), runs)


@overload
def replay(failed: ArrayLike, delay: float, period: float | Fraction | str) -> float: ...
@overload
def replay(failed: ArrayLike, delay: ArrayLike, period: Any) -> Any: ...
def replay(failed: ArrayLike, delay: ArrayLike, period: Any) -> Any:
    """The fraction of late packets when a trace itself serves the queue, one packet a good slot.

    Packet 0 arrives in slot 0, and only packets whose deadline falls inside the trace count. The
    result is what would have happened once, and has no error bar.

    Parameters
    ----------
    failed
        One entry for each slot, true or 1 for a failure.
    delay, period
        As for `ecpaper.delay_violation`. They broadcast, and no period is rounded.

    Examples
    --------
    Packets arrive in slots 0, 2, 4 and 6. The second one is delivered in its third slot.

    >>> import ecpaper as ec
    >>> ec.simulate.replay([0, 0, 1, 1, 0, 0, 0, 0], delay=2, period=2)
    0.25
    """
    trace = _inputs.check_trace(failed)
    deadline = _inputs.check_deadline(delay)
    periods = _inputs.check_periods(period)
    out = np.empty(_inputs.broadcast_shape(delay=deadline, period=periods))
    rule = f"be at most the {len(trace)} slots of failed"
    _inputs.require(deadline <= len(trace), "delay", rule, deadline)
    questions = np.broadcast(deadline, periods)
    for index, (slots, gap) in zip(np.ndindex(out.shape), questions):
        arrived = _queue.arrivals(gap, len(trace))
        history = _queue.replayed(trace, arrived)
        counted = np.arange(len(trace) + 1 - max(slots, 1))  # the slots whose arrivals count
        out[index] = history.late(counted, slots).sum() / arrived[len(counted)]
    return _inputs.float_or_array(out)


def _still_rising(late: Array, packets: Array, backlog: Array) -> bool:
    """Whether the late packets or the backlog differ between the two halves of the runs."""
    first = slice(len(late) // 2)
    second = slice(len(late) // 2, None)
    fewest = min(packets[first].sum(), packets[second].sum())
    if not fewest:
        return False
    late_at_first = late[first].sum(axis=0) / packets[first].sum()
    late_then = late[second].sum(axis=0) / packets[second].sum()
    # A half ends between packets, which moves its fraction by up to this much.
    rounding = 2 * packets.max() * max(np.mean(late_then), 0.1) / fewest
    if _stationary.drifts(late_at_first, late_then, slack=4 * rounding):
        return True
    return _stationary.drifts(backlog[first].mean(axis=0), backlog[second].mean(axis=0), slack=0.5)


def _exponential_mean(reward: Array, theta: float) -> tuple[Array, Array]:
    """-log(mean of exp(-theta * reward)) / theta for each run, and each clone's relative weight."""
    least = reward.min(axis=1)  # taken out, so that not all weights can underflow
    weight_minus_one = np.expm1(-theta * (reward - least[:, None]))
    mean = least - np.log1p(weight_minus_one.mean(axis=1)) / theta
    return mean, 1 + weight_minus_one


def _offspring(weight: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling: how many copies each link leaves, row by row."""
    runs, clones = weight.shape
    total = weight.cumsum(axis=1)
    expected = total * (clones / total[:, -1:])  # copies of the links up to each one
    marks = (expected + rng.random((runs, 1))).astype(int)
    marks[:, -1] = clones
    return np.diff(np.minimum(marks, clones), axis=1, prepend=0)


def _mean_and_error(samples: Array) -> tuple[float, float]:
    return samples.mean(), samples.std(ddof=1) / np.sqrt(len(samples))


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(_inputs.check_integer("seed", seed, 0, 2**53))


def _one_link(scheme: Link, slots: int, runs: int, fewest: int) -> tuple[int, int]:
    """The checked slots and runs of a simulation that keeps every slot, and so has one link."""
    shape = shape_of(scheme)
    if shape:
        raise ValueError(f"scheme must be one link, but its parameters have the shape {shape}")
    slots = _inputs.check_integer("slots", slots, 1, _MAX_SLOTS)
    runs = _inputs.check_integer("runs", runs, fewest, _MAX_LINKS)
    _inputs.check_integer("slots * runs", slots * runs, 1, _inputs.MAX_POINTS)
    return slots, runs
