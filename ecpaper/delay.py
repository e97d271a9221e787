"""Deadlines: the paper's rule of thumb, the exact queue, and the rates that meet a target."""

import math
import warnings
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _inputs, _solvers
from ._numerics import Array
from ._service import Cycles, Modulated, Service
from ._solvers.queue import Queue, proven_rate, shortest_period
from .schemes import Link
from .schemes._base import check_scheme, services, shape_of, warn_if_always_busy

__all__ = ["delay_violation", "guaranteed_rate", "max_source_rate", "qos_parameter"]


class _LinkQueue(NamedTuple):
    """One link's queue, and the points of a broadcast result that are about it."""

    queue: Queue
    points: Array  # their places in the flattened result
    delay_index: Array  # the place of each one's deadline in `queue.delays`


@overload
def qos_parameter(delay: float, violation: float, eta: float = ...) -> float: ...
@overload
def qos_parameter(delay: ArrayLike, violation: ArrayLike, eta: ArrayLike = ...) -> Any: ...
def qos_parameter(delay: ArrayLike, violation: ArrayLike, eta: ArrayLike = 1) -> Any:
    r"""The QoS parameter $\psi = \ln(\eta/\epsilon) / D_\text{max}$ of eq. (6), per slot.

    Parameters
    ----------
    delay
        The deadline $D_\text{max}$, in slots.
    violation
        The fraction $\epsilon$ of packets that may miss it.
    eta
        The probability that the queue is not empty.

    Examples
    --------
    >>> import ecpaper as ec
    >>> round(ec.qos_parameter(delay=20, violation=1e-5), 4)
    0.5756
    """
    deadline = _inputs.check_reals("delay", delay, 1e-9, _inputs.MAX_SLOTS)
    target = _inputs.check_reals("violation", violation, 0, 1, strict=True)
    nonempty = _inputs.check_reals("eta", eta, 0, 1, strict=True)
    shape = _inputs.broadcast_shape(delay=deadline, violation=target, eta=nonempty)
    targets = np.broadcast_to(target, shape)
    rule = f"be at most eta={_inputs.brief(eta)}"
    _inputs.require(targets <= nonempty, "violation", rule, targets)

    psi = (np.log(nonempty) - np.log(target)) / deadline
    return _inputs.float_or_array(psi)


@overload
def delay_violation(
    scheme: Link, delay: float, period: float | Fraction | str, *, discard: bool = ...
) -> float: ...
@overload
def delay_violation(scheme: Link, delay: ArrayLike, period: Any, *, discard: bool = ...) -> Any: ...
@np.errstate(all="ignore")
def delay_violation(scheme: Link, delay: ArrayLike, period: Any, *, discard: bool = False) -> Any:
    """The exact long-run fraction of packets that are not delivered within `delay` slots.

    Packet n arrives at the start of slot ceil(n * period) and is served in order of arrival. Its
    delay runs to the end of the slot that delivers it, so it is at least 1. A cycle delivers at
    most the packets that are there when it ends. If the queue is unstable, the result is 1.

    While the queue is empty, a `MarkovChannel` moves on, and so does the mode of a scheme whose
    cycles all last one slot. Any other scheme waits. That is right if the mode is the state of a
    channel, but not if it is the protocol's own: `NetworkCodedArq` overhears packets that do not
    exist. The result then describes the backlog of a link that is always busy, and no packet's
    delay, and a `UserWarning` says so. A `Scheme` of one slot gets that warning too, unless what
    a slot delivers depends only on the mode before it, or only on the mode after it.

    Parameters
    ----------
    scheme
        Any scheme that delivers whole packets, which is all but `MultilayerArq`.
    delay
        The deadline in slots. Only its whole part counts.
    period
        The slots between packets. A float that is no simple fraction is rounded down, to a
        higher load, by at most 0.1%, or by 1% with several modes or packets a cycle.
    discard
        What becomes of a packet that fails its last round: by default it is sent afresh. If true,
        it is dropped and counts as late. That needs a `Harq` with a limit.

    Examples
    --------
    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(snr_db=10), rate=4)
    >>> print(f"{ec.delay_violation(link, delay=10, period=4):.3e}")
    6.279e-05
    """
    link = check_scheme(scheme)
    deadline = _inputs.check_deadline(delay)
    periods = _inputs.check_periods(period)
    shape = shape_of(link, delay=deadline, period=periods)
    period_index = _flat_index(periods.shape, shape)

    out = np.empty(math.prod(shape))
    for queue, points, delay_index in _queues(link, discard, deadline, shape):
        # One solution of the queue serves all the deadlines at a period.
        for group in _groups(period_index[points]):
            same_period = points[group]
            one_period = periods.flat[period_index[same_period[0]]]
            by_delay = queue.violation_probability(one_period)
            out[same_period] = by_delay[delay_index[group]]
    return _inputs.float_or_array(out.reshape(shape))


@overload
def max_source_rate(
    scheme: Link, delay: float, violation: float, *, discard: bool = ...
) -> float: ...
@overload
def max_source_rate(
    scheme: Link, delay: ArrayLike, violation: ArrayLike, *, discard: bool = ...
) -> Any: ...
@np.errstate(all="ignore")
def max_source_rate(
    scheme: Link, delay: ArrayLike, violation: ArrayLike, *, discard: bool = False
) -> Any:
    """How fast a periodic source may send, in b/Hz/s, with at most a fraction `violation` late.

    The rate has been seen to meet the target in the queue of `delay_violation`, or is proven to by
    `guaranteed_rate`. It is within 1% of the largest one, and within 0.1% for one mode and one
    packet a cycle. It is 0 if no rate meets the target.

    As a rule every lower rate meets the target too. But packets that wait may outlast a fade in
    which they would have been dropped, or join a cycle that is under way, and a source may be in
    step with a channel that repeats itself. If a slower source is seen to miss the target, there
    is a `UserWarning`. There is one for `NetworkCodedArq` too, as in `delay_violation`.

    Parameters
    ----------
    scheme, delay, discard
        As for `delay_violation`.
    violation
        The fraction of packets that may be late, above 0 and below 1.

    Examples
    --------
    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(snr_db=10), rate=4)
    >>> round(ec.max_source_rate(link, delay=20, violation=1e-5), 2)
    1.3
    """
    link = check_scheme(scheme)
    deadline = _inputs.check_deadline(delay)
    target = _inputs.check_reals("violation", violation, 0, 1, strict=True)
    _inputs.require(target < 1, "violation", "be below 1, or every rate would meet it", target)
    shape = shape_of(link, delay=deadline, violation=target)
    targets = np.broadcast_to(target, shape).ravel()

    rates = np.zeros(math.prod(shape))
    warning = ""
    for queue, points, delay_index in _queues(link, discard, deadline, shape):
        packet = queue.service.rate.item()
        if queue.table().independent and not discard:
            rates[points] = _proven_rates(queue, delay_index, targets[points])

        for point, index in zip(points, delay_index):
            proven_period = packet / rates[point]
            found = shortest_period(queue, index, targets[point], proven_period)
            if found.shortest < proven_period:
                rates[point] = packet / found.shortest
            if found.slower_miss < math.inf and not warning:
                late = queue.violation_probability(found.slower_miss)[index]
                warning = (
                    f"a slower source can miss the target: the rate {rates[point]:.4g} meets "
                    f"violation={targets[point]:g} at delay={queue.delays[index]}, but at the rate "
                    f"{packet / found.slower_miss:.4g} a fraction of {late:.3g} is late"
                )
    if warning:
        warnings.warn(warning, stacklevel=3)
    return _inputs.float_or_array(rates.reshape(shape))


@overload
def guaranteed_rate(scheme: Link, delay: float, violation: float) -> float: ...
@overload
def guaranteed_rate(scheme: Link, delay: ArrayLike, violation: ArrayLike) -> Any: ...
@np.errstate(all="ignore")
def guaranteed_rate(scheme: Link, delay: ArrayLike, violation: ArrayLike) -> Any:
    r"""A source rate, in b/Hz/s, that a closed bound proves to meet a delay target.

    With a packet every $\tau$ slots and $C(\psi) = R/\tau$, Kingman's bound says that at most a
    fraction $e^{-\psi(d - \tau)}$ of the packets take longer than $d$ slots in the queue of
    `delay_violation`. This is the largest rate $R/\tau$ for which the bound meets the target.
    Every lower rate meets it too. A result of 0 means only that the bound proves nothing:
    `max_source_rate` may still find a rate.

    Parameters
    ----------
    scheme
        A scheme with one mode that delivers one packet at a time.
    delay
        The deadline $d$ in slots. Only its whole part counts.
    violation
        The fraction of packets that may be late, between 0 and 1.

    Examples
    --------
    >>> import ecpaper as ec
    >>> link = ec.Harq(ec.Rayleigh(snr_db=10), rate=4)
    >>> round(ec.guaranteed_rate(link, delay=20, violation=1e-5), 3)
    1.269
    """
    link = check_scheme(scheme)
    deadline = _inputs.check_deadline(delay)
    target = _inputs.check_reals("violation", violation, 0, 1, strict=True)
    shape = shape_of(link, delay=deadline, violation=target)
    link_shape = shape_of(link)
    if 0 in link_shape:
        return np.empty(shape)

    [service] = services(link, links=math.prod(link_shape))
    if not _independent(service):
        raise ValueError(
            f"scheme must have a single mode and deliver one packet at a time, which this "
            f"{type(link).__name__} does not; ecpaper.max_source_rate serves several modes, and "
            f"ecpaper.simulate.delay_violation every scheme"
        )

    def capacity(psi: Array) -> Array:
        return link.effective_capacity(psi=psi)

    packet = service.rate.reshape(link_shape)
    deadlines = np.broadcast_to(deadline, shape)
    rate = proven_rate(capacity, packet, deadlines, target)
    return _inputs.float_or_array(rate)


def _proven_rates(queue: Queue, delay_index: Array, targets: Array) -> Array:
    """What `guaranteed_rate` gives for this queue's link, which starts the search."""
    only_link = np.zeros_like(delay_index)

    def capacity(psi: Array) -> Array:
        return _solvers.capacity(queue.service, only_link, psi=psi)

    packet = queue.service.rate.item()
    return proven_rate(capacity, packet, queue.delays[delay_index], targets)


def _queues(
    link: Link, discard: bool, deadline: Array, shape: tuple[int, ...]
) -> Iterator[_LinkQueue]:
    """The queue of each link in a scheme with array parameters."""
    discard = _inputs.check_flag("discard", discard)
    link_index = _flat_index(shape_of(link), shape)
    deadlines = np.broadcast_to(deadline, shape).ravel()
    for service, points in zip(services(link, discard=discard), _groups(link_index)):
        _inputs.check_reals("rate", service.rate, 0, _inputs.MAX_RATE, strict=True)
        if isinstance(service, Cycles) and not service.whole_packets and service.several_packets:
            raise ValueError(
                f"scheme must deliver whole packets, which this {type(link).__name__} does not; "
                f"ecpaper.simulate.delay_violation serves every scheme"
            )
        delays, delay_index = np.unique(deadlines[points], return_inverse=True)
        yield _LinkQueue(Queue(service, discard, delays), points, delay_index)
    warn_if_always_busy(link, depth=4)


def _flat_index(own_shape: tuple[int, ...], shape: tuple[int, ...]) -> Array:
    """For each point of `shape`, which entry of an array of `own_shape` is broadcast to it."""
    entries = np.arange(math.prod(own_shape)).reshape(own_shape)
    return np.broadcast_to(entries, shape).ravel()


def _groups(labels: Array) -> list[Array]:
    """The places of equal labels, the lowest label first."""
    if len(labels) == 0:
        return []
    order = np.argsort(labels, kind="stable")
    changes = np.flatnonzero(np.diff(labels[order])) + 1
    return np.split(order, changes)


def _independent(service: Service) -> bool:
    """Whether the packets' service times are independent."""
    if isinstance(service, Cycles):
        several_modes = service.reachable()[1:].any()
        return not (several_modes or service.several_packets)
    return not isinstance(service.channel, Modulated)
