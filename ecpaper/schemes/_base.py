"""What all schemes share: the two questions, and the door from a link to the solvers.

A scheme may hold many links, one for each entry of its broadcast parameters. Other modules learn
their shape from `shape_of` and their probabilities from `services`, and look no further inside.
"""

import math
import warnings
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs, _solvers
from .._broadcasting import Broadcasts, Change
from .._numerics import Array, Values
from .._service import Cycles, Service
from ..channels import Channel
from ..channels import _base as channels

_Optional = ArrayLike | None


class Link(Broadcasts):
    """The base class of all schemes, for annotations and `isinstance`."""

    rate: Values

    @abstractmethod
    def _service(self) -> Service:
        """The protocol's probabilities, once the parameters are flat arrays of one length."""

    def _discarding(self) -> Service:
        """The same, for a queue that a packet leaves when its cycle delivers nothing."""
        raise ValueError(f"discard=True needs a Harq with a limit, got {type(self).__name__}")

    @property
    def _table_size(self) -> int:
        """About how many probabilities describe one link."""
        return 64

    @overload
    def throughput(self, slots: float | None = ...) -> float: ...
    @overload
    def throughput(self, slots: ArrayLike | None) -> Any: ...
    def throughput(self, slots: ArrayLike | None = None) -> Any:
        """The mean rate delivered in b/Hz/s: in the long run, or over the first `slots` slots."""
        return self.effective_capacity(theta=0, slots=slots)

    @overload
    def effective_capacity(
        self, theta: float | None = ..., *, psi: float | None = ..., slots: float | None = ...
    ) -> float: ...
    @overload
    def effective_capacity(
        self, theta: _Optional = ..., *, psi: _Optional = ..., slots: _Optional = ...
    ) -> Any: ...
    @np.errstate(all="ignore")
    def effective_capacity(
        self, theta: _Optional = None, *, psi: _Optional = None, slots: _Optional = None
    ) -> Any:
        r"""The effective capacity $-\ln \mathbb{E}\,e^{-\theta\zeta_k} / (\theta k)$ in b/Hz/s.

        Parameters
        ----------
        theta
            The QoS exponent, per unit of service. 0 gives the throughput.
        psi
            Instead of `theta`, the QoS parameter $\psi = \theta C$, per slot. 0 gives the
            throughput. Past the largest `psi` that the scheme can meet, the capacity is 0.
        slots
            The horizon $k$; the long run if left out. Goes with `theta` only.

        Returns
        -------
        float or ndarray
            A float if all parameters are scalars, and else an array of their common shape.
        """
        requirement = _inputs.check_requirement(theta, psi, slots)
        return _inputs.float_or_array(_sweep(self, requirement))


@dataclass(frozen=True, eq=False, init=False)
class OnChannel(Link):
    """A protocol that sends packets of one size over one channel."""

    channel: Channel
    rate: Values

    def __init__(self, channel: Channel, rate: ArrayLike) -> None:
        rate = check_rate(rate, channel=channel)
        self._store(channel=channel, rate=rate)
        _inputs.broadcast_shape(**self._parameters)

    def _map(self, change: Change) -> Self:
        channel = self.channel._map(change)
        rate = change("rate", self.rate)
        return self._with(channel=channel, rate=rate)


def check_scheme(scheme: Any, name: str = "scheme") -> Link:
    rule = "be a scheme such as Harq(Rayleigh(snr_db=10), rate=4)"
    return _inputs.check_type(name, scheme, Link, rule)


def check_rate(rate: ArrayLike, **named: Any) -> Values:
    """Check the named channels, and the rate against what they allow."""
    allowed = [channels.checked(channel, name)._max_rate for name, channel in named.items()]
    highest = min(allowed, default=_inputs.MAX_RATE)
    return _inputs.check_reals("rate", rate, 0, highest)


def shape_of(scheme: Link, **arguments: Any) -> tuple[int, ...]:
    """The common shape of a scheme's parameters and of these arguments."""
    parameters = check_scheme(scheme)._parameters
    return _inputs.broadcast_shape(**parameters, **arguments)


def services(scheme: Link, links: int = 1, discard: bool = False) -> Iterator[Service]:
    """The probabilities of all links, in the order of `ravel`, and so many links at a time."""
    shape = shape_of(scheme)
    flat = scheme._flattened(shape)
    for first in range(0, math.prod(shape), links):
        some = flat._at(slice(first, first + links))
        yield some._discarding() if discard else some._service()


@np.errstate(all="ignore")
def warn_if_always_busy(scheme: Link, depth: int) -> None:
    """Warn whoever is `depth` calls up, if a queue would let a protocol's mode move while idle."""
    for service in services(scheme, _links_at_once(scheme)):
        if not isinstance(service, Cycles) or len(service.log_p) > 1:
            return
        if not _mode_is_channel_state(service):
            message = (
                f"the mode of this {type(scheme).__name__} depends on what it sends, but moves on "
                f"while the queue is empty, as if packets that do not exist were overheard: the "
                f"result describes the backlog of a link that is always busy, and no packet's delay"
            )
            warnings.warn(message, stacklevel=depth + 2)
            return


def _mode_is_channel_state(cycles: Cycles) -> bool:
    """Whether a slot's outcome depends only on the mode before it, or only on the mode after it.

    Such a mode is taken for the state of a channel, which does move by itself.
    """
    p = np.exp(cycles.log_p[0]) * cycles.reachable()[:, None]  # [outcome, from, to, link]
    moves = p.sum(axis=0)
    for other_mode in (2, 1):
        # Given one of the two modes, are the outcome and the other mode independent?
        outcomes = p.sum(axis=other_mode, keepdims=True)
        total = p.sum(axis=(0, other_mode), keepdims=True)
        if np.allclose(outcomes * moves, p * total, rtol=_inputs.ROUNDING, atol=0):
            return True
    return False


def pointwise(
    function: Callable[..., Any], scheme: Link, outputs: int = 1, **arguments: Any
) -> Any:
    """Broadcast a function of one link and scalar arguments, as the witnesses need."""
    shape = shape_of(scheme, **arguments)
    links = scheme._flattened(shape)
    arrays = {name: np.broadcast_to(value, shape) for name, value in arguments.items()}
    out = np.empty((*shape, outputs))
    for flat_index, index in enumerate(np.ndindex(shape)):
        scalars = {name: array[index].item() for name, array in arrays.items()}
        out[index] = function(links._at(flat_index), **scalars)
    return [_inputs.float_or_array(out[..., i]) for i in range(outputs)]


def _links_at_once(scheme: Link) -> int:
    """Enough for numpy to be quick, and few enough for their tables to stay in the cache."""
    return min(8192, max(1, 2**18 // scheme._table_size))


def _sweep(scheme: Link, requirement: dict[str, Any]) -> Array:
    """The capacity at every point of the broadcast parameters and requirement."""
    shape = shape_of(scheme, **requirement)
    if math.prod(shape) == 0:
        return np.empty(shape)

    # Lay the points out with one row for each link: the scheme's own axes go first.
    link_shape = np.broadcast_shapes((1,) * len(shape), shape_of(scheme))
    links = math.prod(link_shape)
    axes = sorted(range(len(shape)), key=lambda axis: link_shape[axis] == 1)
    tables = {
        name: np.broadcast_to(value, shape).transpose(axes).reshape(links, -1)
        for name, value in requirement.items()
    }

    out = _solve_in_blocks(scheme, tables)
    if not np.isfinite(out).all():
        raise ArithmeticError(f"the solver failed for {scheme!r} at {_inputs.brief(requirement)}")
    out += 0.0  # no negative zero

    out = out.reshape([shape[axis] for axis in axes])
    return out.transpose(np.argsort(axes))


def _solve_in_blocks(scheme: Link, tables: dict[str, Array]) -> Array:
    """Capacities as [link, point], like the tables. A link's probabilities serve all its points."""
    links, points = next(iter(tables.values())).shape
    block_size = _links_at_once(scheme)
    width = min(points, block_size)
    height = block_size // width

    out = np.empty((links, points))
    for top, service in zip(range(0, links, height), services(scheme, height)):
        for left in range(0, points, width):
            block = np.s_[top : top + height, left : left + width]
            rows, columns = out[block].shape
            link = np.arange(rows).repeat(columns)
            requirement = {name: table[block].ravel() for name, table in tables.items()}
            capacities = _solvers.capacity(service, link, **requirement)
            out[block] = capacities.reshape(rows, columns)
    return out
