"""ARQ to two users who overhear each other."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._service import Cycles
from ..channels._base import Channel, memoryless
from ._base import OnChannel


@dataclass(frozen=True, eq=False, init=False)
class NetworkCodedArq(OnChannel):
    """ARQ to two users, which repairs two overheard packets with one XOR. Rates are their sum.

    The sender always has packets. So in `delay_violation`, `max_source_rate` and the simulated
    queue, packets that do not exist are overheard while the queue is empty. Their results describe
    the backlog of a link that is always busy, and are no packet's delay; they warn of this.

    Parameters
    ----------
    channel
        The channel to each user. The two fade independently.
    rate
        The size of a packet, in b/Hz/s.

    Examples
    --------
    >>> import ecpaper as ec
    >>> round(ec.NetworkCodedArq(ec.Erasure(0.5), rate=1).throughput(), 4)
    0.6
    """

    def __init__(self, channel: Channel, rate: ArrayLike) -> None:
        super().__init__(memoryless(channel, "channel"), rate)

    def _service(self) -> Cycles:
        rate = np.asarray(self.rate)
        log_fail, log_pass = self.channel._one_slot(rate)
        # [packets, from_mode, to_mode, link]. The mode counts the overheard packets that are held.
        slot = np.full((3, 3, 3, len(rate)), -np.inf)

        # A packet for one user: it arrives, or only the other user hears it, or neither does.
        for held in (0, 1):
            slot[1, held, held] = log_pass
            slot[0, held, held + 1] = log_fail + log_pass
            slot[0, held, held] = 2 * log_fail

        # The XOR of two held packets: both users get it, or one does, or neither.
        slot[2, 2, 0] = 2 * log_pass
        slot[1, 2, 1] = math.log(2) + log_pass + log_fail
        slot[0, 2, 2] = 2 * log_fail
        return Cycles.of_packets(slot[None], rate)
