"""The paper's effective channel: what a receiver accumulates, and how much it needs."""

from dataclasses import dataclass

import numpy as np

from .._numerics import Array
from .._service import Combining
from ._laws import convolution, inversion
from ._laws.gain import Gain
from ._laws.information import Information

_BATCH = 256  # rounds that are inverted at once


@dataclass(frozen=True)
class Repetition(Combining):
    """Chase combining: gains add up until they pass the threshold."""

    gain: Gain
    threshold: Array

    def __getitem__(self, columns: Array) -> "Repetition":
        return Repetition(self.gain, self.threshold[columns])

    @property
    def transient_rounds(self) -> int:
        return self.gain.transient_rounds

    def log_failures(self, rounds: int) -> Array:
        return self.gain.log_failures(self.threshold, rounds)

    def log_theta_r(self, psi: Array) -> Array:
        return self.gain.log_theta_r(self.threshold, psi)


@dataclass(frozen=True)
class Incremental(Combining):
    """Information adds up until it passes the packet's size in nats."""

    laws: list[Information]
    nats: Array

    def __getitem__(self, columns: Array) -> "Incremental":
        return Incremental([self.laws[i] for i in columns], self.nats[columns])

    @property
    def transient_rounds(self) -> int:
        links = set(zip(self.laws, self.nats.tolist()))
        return max(inversion.transient_rounds(law, nats) for law, nats in links)

    def log_failures(self, rounds: int) -> Array:
        log_q = np.empty((rounds, len(self.laws)))
        # The first round has nothing to combine, so the gain's own law gives it.
        snr = np.array([law.snr for law in self.laws])
        log_q[:1] = self.laws[0].gain.log_failures(np.expm1(self.nats) / snr, 1)
        for start in range(1, rounds, _BATCH):
            stop = min(start + _BATCH, rounds)
            draws = np.arange(start, stop) + 1.0
            for link, law in enumerate(self.laws):
                nats = np.full(len(draws), self.nats[link])
                log_cdf = convolution.log_cdf if law.gain.has_shelf else inversion.log_cdf
                log_q[start:stop, link] = log_cdf(law, draws, nats)
        return np.minimum.accumulate(log_q)  # rounding must not make Q_m rise

    def log_theta_r(self, psi: Array) -> Array:
        out = np.empty(len(self.laws))
        for link, law in enumerate(self.laws):
            one = slice(link, link + 1)
            out[one] = inversion.log_theta_r(law, self.nats[one], psi[one])
        return out
