"""The paper's effective channel: what a receiver accumulates, and how much it needs."""

from dataclasses import dataclass

import numpy as np

from .._numerics import Array
from .._service import Combining
from ._laws import inversion
from ._laws.information import Gain, Information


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
        return max(
            inversion.transient_rounds(*link) for link in set(zip(self.laws, self.nats.tolist()))
        )

    def log_failures(self, rounds: int) -> Array:
        log_q = np.empty((rounds, len(self.laws)))
        snr = np.array([law.snr for law in self.laws])
        log_q[:1] = self.laws[0].gain.log_failures(np.expm1(self.nats) / snr, 1)
        for start in range(1, rounds, 256):
            copies = np.arange(start, min(start + 256, rounds)) + 1.0
            for i, law in enumerate(self.laws):
                t = np.full(len(copies), self.nats[i])
                log_q[start : start + 256, i] = inversion.log_cdf(law, copies, t)
        return np.minimum.accumulate(log_q)

    def log_theta_r(self, psi: Array) -> Array:
        links = zip(self.laws, self.nats[:, None], psi[:, None])
        return np.concatenate([inversion.log_theta_r(*link) for link in links])
