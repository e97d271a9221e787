"""What channels and schemes hand to the solvers: probabilities, with no word on their origin.

Each object describes many links at once, one to a column, and `[columns]` picks some of them.
Probabilities are logarithms.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from ._numerics import Array, log_difference


class Failures(ABC):
    """What a channel says about the rounds of one packet."""

    @abstractmethod
    def __getitem__(self, columns: Array) -> Self: ...

    @abstractmethod
    def log_failures(self, rounds: int) -> Array:
        """log Q_m as [m - 1, column], accurate both where Q_m and where 1 - Q_m is tiny."""

    def log_successes(self, rounds: int) -> Array:
        """log P_m, likewise."""
        return log_successes(self.log_failures(rounds))


class Combining(Failures):
    """Rounds that add up until they pass a threshold, so that Q[a + b] <= Q[a] Q[b]."""

    @property
    @abstractmethod
    def transient_rounds(self) -> int:
        """`log_theta_r` is valid wherever the series in Q_m has not ended after so many rounds."""

    @abstractmethod
    def log_theta_r(self, psi: Array) -> Array:
        """log(theta R) of persistent HARQ, from Theorem 2."""


class Modulated(Failures):
    """Rounds over a channel whose mode changes after each slot, by moves[from_mode, to_mode]."""

    moves: Array
    rate: Array

    @property
    @abstractmethod
    def most_rounds(self) -> int:
        """The longest table that can be had in reasonable time."""

    @abstractmethod
    def log_rounds(self, rounds: int) -> tuple[Array, Array]:
        """What becomes of a packet in each round m up to `rounds`, if there is no limit.

        First, the `log_p` of the `Cycles` that end then. Second, the probability of being
        undecoded after it, as [m - 1, from_mode, to_mode, column].
        """

    @abstractmethod
    def log_persistent(self, psi: Array) -> tuple[Array, Array]:
        """With no limit, the sums over m of exp(m psi) times two things; inf if they diverge.

        They are the two of `log_rounds`, and the second one counts from m = 0 on.
        """


@dataclass(frozen=True)
class Rounds:
    """One packet of size `rate` at a time, given up after `limit` rounds, which may be inf."""

    channel: Failures
    limit: float
    rate: Array

    def __getitem__(self, columns: Array) -> "Rounds":
        return Rounds(self.channel[columns], self.limit, self.rate[columns])


@dataclass(frozen=True)
class Cycles:
    """Any scheme of Theorem 1.

    log_p[m - 1, outcome, from_mode, to_mode, column] is the log probability of a cycle of m slots,
    and reward[outcome, column] is what it delivers at its end. With `whole_packets`, the outcomes
    are 0, 1, 2, ... packets.
    """

    log_p: Array
    reward: Array
    whole_packets: bool = False

    @classmethod
    def of_packets(cls, log_p: Array, rate: Array) -> "Cycles":
        packets = np.arange(log_p.shape[1])
        return cls(log_p, packets[:, None] * rate, whole_packets=True)

    @classmethod
    def of_failures(cls, log_q: Array, rate: Array) -> "Cycles":
        """Truncated HARQ, as in eq. (28)."""
        log_p = np.full((len(log_q), 2, 1, 1, len(rate)), -np.inf)
        log_p[:, 1, 0, 0] = log_successes(log_q)  # delivered in round m
        log_p[-1, 0, 0, 0] = log_q[-1]  # lost after round M
        return cls.of_packets(log_p, rate)

    def __getitem__(self, columns: Array | slice) -> "Cycles":
        return Cycles(self.log_p[..., columns], self.reward[:, columns], self.whole_packets)

    @property
    def rate(self) -> Array:
        """The size of a packet, as in `Rounds`; any size will do if none is ever delivered."""
        outcomes, links = self.reward.shape
        return self.reward[1] if outcomes > 1 else np.ones(links)

    @property
    def several_packets(self) -> bool:
        """Whether a cycle of any link can deliver more than the first outcome."""
        return bool((self.log_p[:, 2:, 0] > -np.inf).any())

    def reachable(self) -> Array:
        """Whether each [mode, column] can be reached from mode 0."""
        edges = self.log_p.max(axis=(0, 1)) > -np.inf
        return reachable(edges)


Service = Rounds | Cycles


def reachable(edges: Array) -> Array:
    """Whether each [mode, ...] can be reached from mode 0 along edges[from, to, ...]."""
    reached = np.zeros(edges.shape[1:], bool)
    reached[0] = True
    while True:
        one_step_on = (edges & reached[:, None]).any(axis=0)
        new = one_step_on & ~reached
        if not new.any():
            return reached
        reached |= new


def log_successes(log_q: Array) -> Array:
    """log P_m = log(Q_{m-1} - Q_m)."""
    log_q0 = np.zeros_like(log_q[:1])
    log_q_before = np.concatenate([log_q0, log_q[:-1]])
    return log_difference(log_q_before, log_q)
