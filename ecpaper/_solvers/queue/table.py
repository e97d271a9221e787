"""One link as the queue sees it: plain probabilities, and what happens while it is idle.

A cycle is one attempt of one slot or more, such as all the rounds of a packet. A mode is what the
link remembers from one cycle to the next. Every route reads a `Table`, and knows nothing else of
the link.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from ..._numerics import Array, chains
from ..._service import Modulated, Rounds, Service, reachable

_LIGHT = 0.6  # a load below which the queue soon forgets a packet


class TooLarge(ValueError):
    """The queue would take too much time or memory at the period that is its argument."""

    def __str__(self) -> str:
        return (
            f"period={self.args[0]} makes the exact queue too large for this link and delay: "
            f"choose a simpler period or a lower load, or use ecpaper.simulate.delay_violation"
        )


@dataclass(frozen=True)
class Table:
    """The probabilities of a link's cycles of m slots. A discarded packet leaves the queue too."""

    removes: Array  # [m - 1, packets, from_mode, to_mode]: so many packets leave the queue
    delivers: Array  # [m - 1, packets, from_mode]: so many reach the receiver
    drops: Array  # [m - 1, from_mode]: the packet is discarded; 0 if failed ones are sent again
    idle: Array  # [from_mode, to_mode]: the change of mode in a slot with an empty queue

    @property
    def modes(self) -> int:
        return len(self.idle)

    @property
    def longest_cycle(self) -> int:
        return len(self.removes)

    @property
    def several_packets(self) -> bool:
        return self.removes.shape[1] > 2

    @property
    def independent(self) -> bool:
        """One mode, and one packet at a time: the service times are then independent."""
        return self.modes == 1 and not self.several_packets

    @property
    def chain(self) -> Array:
        """The embedded chain: from the mode at the start of one cycle to that at the next."""
        return self.removes.sum(axis=(0, 1))

    @property
    def busy_or_idle_chain(self) -> Array:
        """A chain with every change of mode that can happen, in a cycle or in an idle slot."""
        return (self.chain + self.idle) / 2

    @property
    def mean_packets(self) -> Array:
        """The mean packets that a cycle from each mode removes."""
        packets = np.arange(self.removes.shape[1])
        return packets @ self.removes.sum(axis=(0, 3))

    @cached_property
    def channel_period(self) -> int:
        """The period of the idle chain, in slots; 1 if it is aperiodic."""
        return chains.period(self.idle) if self.modes > 1 else 1

    @cached_property
    def mean_service_time(self) -> Array:
        """The mean slots that a packet takes while there is a backlog, in each closed class."""
        stationary = chains.absorption(self.chain).stationary
        lengths = np.arange(1, self.longest_cycle + 1)
        mean_slots = lengths @ self.removes.sum(axis=(1, 3))
        return stationary @ mean_slots / (stationary @ self.mean_packets)

    def loads(self, period: Fraction | float) -> Array:
        """The load in each closed class."""
        return self.mean_service_time / float(period)

    def is_light(self, period: Fraction) -> bool:
        """Whether the load is light in every class that serves packets at all."""
        times = self.mean_service_time
        finite_times = times[times < np.inf]
        return bool((finite_times < _LIGHT * period).all())


def table_of(service: Service, log_p: Array, discard: bool) -> Table:
    """The table of a single link, from the `log_p` of its cycles."""
    p = np.exp(log_p[..., 0])
    idle = _idle_chain(service, p)

    edges = p.sum(axis=(0, 1)) + idle > 0
    modes = np.flatnonzero(reachable(edges))
    idle = idle[modes[:, None], modes]
    p = _trimmed(p[:, :, modes[:, None], modes])
    p /= p.sum(axis=(0, 1, 3))[:, None]

    delivers = p.sum(axis=3)
    drops = p[:, 0].sum(axis=2) * discard
    if discard:
        p[:, 1] += p[:, 0]
        p[:, 0] = 0
    return Table(p, delivers, drops, idle)


def _idle_chain(service: Service, p: Array) -> Array:
    """A channel moves on, and so does a scheme whose cycles all last one slot. Any other waits."""
    if isinstance(service, Rounds) and isinstance(service.channel, Modulated):
        return service.channel.moves
    if len(p) == 1:
        return p[0].sum(axis=0)
    return np.eye(p.shape[2])


def _trimmed(p: Array) -> Array:
    """Up to the longest cycle and the most packets that can occur, but at least one packet."""
    p = np.pad(p, [(0, 0), (0, 1), (0, 0), (0, 0)])
    lengths, packets = np.nonzero(p.any(axis=(2, 3)))
    most_packets = max(packets.max(), 1)
    return p[: lengths.max() + 1, : most_packets + 1]
