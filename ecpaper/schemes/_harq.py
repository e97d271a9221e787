"""ARQ and HARQ: one packet at a time, round after round."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._service import Rounds
from ..channels import Channel
from ..channels._erasure import Measured
from . import _counters
from ._base import OnChannel


@dataclass(frozen=True, eq=False, init=False)
class Arq(OnChannel):
    """Plain ARQ: the receiver throws away what it cannot decode.

    Parameters
    ----------
    channel
        A channel, such as `Rayleigh(snr_db=10)`.
    rate
        The size of a packet, in b/Hz/s.

    Examples
    --------
    >>> import ecpaper as ec
    >>> ec.Arq(ec.Erasure(0.25), rate=2).throughput()
    1.5
    """

    @property
    def _table_size(self) -> int:
        return max(64, 2 * self.channel._modes**2)

    def _service(self) -> Rounds:
        rate = np.asarray(self.rate)
        failures = self.channel._failures(rate, "rr")
        return Rounds(failures, limit=1, rate=rate)


@dataclass(frozen=True, eq=False, init=False)
class Harq(OnChannel):
    """Hybrid ARQ: the receiver combines all the rounds of a packet.

    Parameters
    ----------
    channel
        A channel, such as `Rayleigh(snr_db=10)`.
    rate
        The size of a packet, in b/Hz/s.
    limit
        The most rounds that the receiver combines. `None` or `math.inf` is persistent HARQ.
    combining
        "rr", "chase" or "cc" for repetition (Chase combining), where SNR adds up; "ir" for
        incremental redundancy, where information does.

    Examples
    --------
    >>> import ecpaper as ec
    >>> ec.Harq(ec.Rayleigh(snr_db=[10, 20]), rate=4).effective_capacity(psi=1).round(4)
    array([1.1181, 3.1803])
    """

    limit: int | None
    combining: str

    def __init__(
        self, channel: Channel, rate: ArrayLike, limit: float | None = None, combining: str = "rr"
    ) -> None:
        super().__init__(channel, rate)
        limit = _check_limit(limit)
        combining = _inputs.check_combining(combining)
        self._store(limit=limit, combining=combining)
        channel._check_rounds("limit", limit or math.inf, combining)

    @classmethod
    def from_failures(cls, failures: ArrayLike, rate: ArrayLike) -> "Harq":
        r"""Truncated HARQ from the cumulative failure probabilities $Q_1, \dots, Q_M$.

        $Q_m$, along the first axis of `failures`, is the fraction of all packets that are still
        undecoded after round $m$. A curve of block error rates against SNR is not such a list:
        pass `[curve]` for one round at each SNR.

        >>> import ecpaper as ec
        >>> round(ec.Harq.from_failures([0.5, 0.2], rate=2).throughput(), 4)
        1.0667
        """
        q = _inputs.check_failures("failures", failures)
        q.flags.writeable = False
        limit = len(q)
        columns = np.arange(q[0].size).reshape(q.shape[1:])
        channel = Measured(q.reshape(limit, -1), columns)
        return cls(channel, rate, limit)

    @classmethod
    def from_rounds(
        cls, rounds: ArrayLike, lost: int | str, rate: ArrayLike, confidence: float | None = None
    ) -> "Harq":
        r"""Truncated HARQ from the counters of a base station or a link simulator.

        Parameters
        ----------
        rounds
            The number of transmissions made in each round, the first round first: as numbers, or
            as printed, `"32917/5113/1504/560"`.
        lost
            The number of packets that failed the last round.
        rate
            The size of a packet.
        confidence
            If given, such as 0.95, the worst link that the counts allow at that level: each of
            the $M$ failure probabilities is raised to its exact (Clopper-Pearson) upper bound
            with an equal part of the risk, so that the bounds hold all together.

        Examples
        --------
        >>> import ecpaper as ec
        >>> link = ec.Harq.from_rounds([252, 89, 3, 1], lost=0, rate=0.318261)
        >>> round(link.throughput(), 6)
        0.232469
        """
        failures = _counters.failures(rounds, lost, confidence)
        return cls.from_failures(failures, rate)

    @property
    def _rounds(self) -> float:
        if not self.channel._combines:
            return 1  # with nothing to combine, every limit gives ARQ's service (Corollary 5)
        return self.limit or math.inf

    @property
    def _table_size(self) -> int:
        rounds = 64 if self._rounds == math.inf else int(self._rounds)
        return rounds * self.channel._modes**2

    def _service(self) -> Rounds:
        rate = np.asarray(self.rate)
        failures = self.channel._failures(rate, self.combining)
        return Rounds(failures, self._rounds, rate)

    def _discarding(self) -> Rounds:
        if self.limit is None:
            raise ValueError("discard=True needs a Harq with a limit, but this one has none")
        return replace(self._service(), limit=self.limit)


def _check_limit(limit: float | None) -> int | None:
    """A whole number of rounds, or None for persistent HARQ."""
    is_infinite = isinstance(limit, float | np.floating) and limit == math.inf
    if limit is None or is_infinite:
        return None
    return _inputs.check_integer("limit", limit, 1, _inputs.MAX_LIMIT)
