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
from .._numerics import Array, Values
from .._service import Cycles, Service
from ..channels import Channel
from ..channels import _base as channels

_Asked = ArrayLike | None


class Link(_inputs.Broadcasts):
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
        self, theta: _Asked = ..., *, psi: _Asked = ..., slots: _Asked = ...
    ) -> Any: ...
    @np.errstate(all="ignore")
    def effective_capacity(
        self, theta: _Asked = None, *, psi: _Asked = None, slots: _Asked = None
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
        return _inputs.float_or_array(_sweep(self, _inputs.check_requirement(theta, psi, slots)))


@dataclass(frozen=True, eq=False, init=False)
class OnChannel(Link):
    """A protocol that sends packets of one size over one channel."""

    channel: Channel
    rate: Values

    def __init__(self, channel: Channel, rate: ArrayLike) -> None:
        self._store(channel=channel, rate=checked_rate(rate, channel=channel))
        _inputs.broadcast_shape(**self._parameters)

    def _map(self, change: _inputs.Change) -> Self:
        return self._with(channel=self.channel._map(change), rate=change("rate", self.rate))


def checked(scheme: Any, name: str = "scheme") -> Link:
    rule = "be a scheme such as Harq(Rayleigh(snr_db=10), rate=4)"
    return _inputs.check_type(name, scheme, Link, rule)


def checked_rate(rate: ArrayLike, **named: Any) -> Values:
    """Check the named channels, and the rate against what they allow."""
    allowed = [channels.checked(channel, name)._max_rate for name, channel in named.items()]
    return _inputs.check_reals("rate", rate, 0, min(allowed, default=_inputs.MAX_RATE))


def shape_of(scheme: Link, **asked: Any) -> tuple[int, ...]:
    """The common shape of a scheme's parameters and of these arguments."""
    return _inputs.broadcast_shape(**checked(scheme)._parameters, **asked)


def services(scheme: Link, links: int = 1, discard: bool = False) -> Iterator[Service]:
    """The probabilities of all links, in the order of `ravel`, and so many links at a time."""
    shape = shape_of(scheme)
    flat = scheme._flattened(shape)
    for first in range(0, math.prod(shape), links):
        some = flat._at(slice(first, first + links))
        yield some._discarding() if discard else some._service()


@np.errstate(all="ignore")
def warn_if_always_busy(scheme: Link, depth: int) -> None:
    """Warn whoever is `depth` calls up, if a queue would let a protocol's mode move while idle.

    A mode is taken for a channel's state, which does move by itself, if what a slot delivers
    depends only on the mode before it, or only on the mode after it.
    """
    for service in services(scheme, _links_at_once(scheme)):
        if not isinstance(service, Cycles) or len(service.log_p) > 1:
            return
        p = np.exp(service.log_p[0]) * service.reachable()[:, None]  # [outcome, from, to, link]
        products = (p.sum(m, keepdims=True) * p.sum(0) for m in (2, 1))
        joints = (p * p.sum((0, m), keepdims=True) for m in (2, 1))
        if not any(np.allclose(*pair, _inputs.ROUNDING, 0) for pair in zip(products, joints)):
            message = (
                f"the mode of this {type(scheme).__name__} depends on what it sends, but moves on "
                f"while the queue is empty, as if packets that do not exist were overheard: the "
                f"result describes the backlog of a link that is always busy, and no packet's delay"
            )
            return warnings.warn(message, stacklevel=depth + 2)


def pointwise(function: Callable[..., Any], scheme: Link, outputs: int = 1, **asked: Any) -> Any:
    """Broadcast a function of one link and scalar arguments, as the witnesses need."""
    shape = shape_of(scheme, **asked)
    links, out = scheme._flattened(shape), np.empty((*shape, outputs))
    for flat, index in enumerate(np.ndindex(shape)):
        scalars = {name: np.broadcast_to(x, shape)[index].item() for name, x in asked.items()}
        out[index] = function(links._at(flat), **scalars)
    return [_inputs.float_or_array(out[..., i]) for i in range(outputs)]


def _links_at_once(scheme: Link) -> int:
    """Enough for numpy to be quick, and few enough for their tables to stay in the cache."""
    return min(8192, max(1, 2**18 // scheme._table_size))


def _sweep(scheme: Link, asked: dict[str, Any]) -> Array:
    """Solve block by block, so that each link's probabilities serve all its questions."""
    shape = shape_of(scheme, **asked)
    if math.prod(shape) == 0:
        return np.empty(shape)
    # Lay the questions out with one row for each link.
    own = np.broadcast_shapes((1,) * len(shape), shape_of(scheme))
    order = sorted(range(len(shape)), key=lambda axis: own[axis] == 1)
    tables = {
        name: np.broadcast_to(value, shape).transpose(order).reshape(math.prod(own), -1)
        for name, value in asked.items()
    }
    out, points = np.empty(next(iter(tables.values())).shape), _links_at_once(scheme)
    width = min(out.shape[1], points)
    height = points // width
    for top, service in zip(range(0, len(out), height), services(scheme, height)):
        rows = slice(top, top + height)
        for left in range(0, out.shape[1], width):
            block = out[rows, left : left + width]
            questions = {name: x[rows, left : left + width].ravel() for name, x in tables.items()}
            column = np.arange(len(block)).repeat(block.shape[1])
            block[:] = _solvers.capacity(service, column, **questions).reshape(block.shape)
    if not np.isfinite(out).all():
        raise ArithmeticError(f"the solver failed for {scheme!r} at {_inputs.brief(asked)}")
    out += 0.0  # no negative zero
    return out.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))
