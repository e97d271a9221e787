"""ARQ over a channel with a good and a bad state."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._numerics import Values
from .._service import Cycles
from ..channels._base import Channel, memoryless
from ._base import Link, check_rate


@dataclass(frozen=True, eq=False, init=False)
class GilbertElliottArq(Link):
    """ARQ over a channel that switches between two modes. It starts in the good one.

    It is `Arq` on a `MarkovChannel` of two states, whose transitions may here be arrays.

    Parameters
    ----------
    good, bad
        The channel in each mode. A slot uses the current one; then the mode may change.
    good_to_bad, bad_to_good
        The probabilities of a change after each slot.
    rate
        The size of a packet, in b/Hz/s.

    Examples
    --------
    >>> import ecpaper as ec
    >>> link = ec.GilbertElliottArq(ec.Erasure(0), ec.Erasure(1), 0.1, 0.3, rate=1)
    >>> round(link.throughput(), 4)
    0.75
    """

    good: Channel
    bad: Channel
    good_to_bad: Values
    bad_to_good: Values
    rate: Values
    _arrays = ("good", "bad", "good_to_bad", "bad_to_good", "rate")

    def __init__(
        self,
        good: Channel,
        bad: Channel,
        good_to_bad: ArrayLike,
        bad_to_good: ArrayLike,
        rate: ArrayLike,
    ) -> None:
        self._store(
            good=memoryless(good, "good"),
            bad=memoryless(bad, "bad"),
            rate=check_rate(rate, good=good, bad=bad),
            good_to_bad=_inputs.check_reals("good_to_bad", good_to_bad, 0, 1),
            bad_to_good=_inputs.check_reals("bad_to_good", bad_to_good, 0, 1),
        )
        _inputs.broadcast_shape(**self._parameters)

    def _service(self) -> Cycles:
        rate = np.asarray(self.rate)
        # The logarithms of [outcome, from_mode, link], and of [from_mode, to_mode, link].
        outcomes = np.stack([self.good._one_slot(rate), self.bad._one_slot(rate)], axis=1)
        from_good = [np.log1p(-self.good_to_bad), np.log(self.good_to_bad)]
        from_bad = [np.log(self.bad_to_good), np.log1p(-self.bad_to_good)]
        moves = np.array([from_good, from_bad])

        one_slot = outcomes[:, :, None] + moves
        return Cycles.of_packets(one_slot[None], rate)
