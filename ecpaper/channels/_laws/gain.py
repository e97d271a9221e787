"""What the package needs to know about a fading law: the distribution of one slot's power gain.

A new law is a subclass of `Gain` with two numbers and three methods:

    order            how the density starts at 0
    abscissa         how its tail ends
    log_density      the density itself, for incremental redundancy
    tilted_moments   the Laplace transform F(s) on the real axis, with two derivatives
    log_ratio        the same off the real axis

Everything else has a default that is computed from these, which a law may replace by a closed
form. One capability is optional: `phase_type`, which HARQ over a Markov channel needs.

Callers silence numpy's warnings, so log(0) = -inf needs no guard.
"""

import functools
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..._numerics import LOG_ZERO, Array
from . import inversion
from .inversion import TiltedMoments

LOG_NO_MASS = LOG_ZERO - 50  # a tail this small is 0 as a float, with room for a factor exp(50)


class PhaseType(NamedTuple):
    """A gain as the time taken to pass through exponential phases in a row (Neuts, 1981)."""

    rates: Array  # of leaving each phase for the next
    initial: Array  # the weights with which a round starts in each phase


class Span(NamedTuple):
    """The gains that a quadrature over the density must cover."""

    low: float  # the density does not begin to fall towards 0 any earlier than this
    high: float  # the mass beyond this is 0 as a float


class Gain(ABC):
    """A positive random gain G with the Laplace transform F(s) = E exp(-s G).

    Its mean is free, since the channel divides the SNR by it. Choose the unit in which the tail
    falls like exp(-gain), so that `abscissa` is -1: the quadrature for incremental redundancy
    takes a peak at the gain g to be no narrower than sqrt(g).
    """

    # What every law defines.

    order: float  # the density starts like gain ** (order - 1), so F(s) falls like s ** -order
    abscissa: float  # F(s) exists to the right of this negative number

    @abstractmethod
    def log_density(self, gain: Array) -> Array:
        """The log of the density, element by element. It must not overflow for large gains."""

    @abstractmethod
    def tilted_moments(self, s: Array) -> TiltedMoments:
        """log F(s), -(log F)'(s) and (log F)''(s), for a flat array of real s > `abscissa`.

        s is as small as 1e-300 and as large as 1e150, and log F must keep its relative accuracy
        throughout. So use `log1p`, and take powers of 1 / (1 + s) and not of 1 + s.
        """

    @abstractmethod
    def log_ratio(self, s: Array, shift: Array) -> Array:
        """log(F(s + shift) / F(s)), for a flat array of real s and complex shift[row of s, term].

        A shift may be tiny beside s, so simplify the ratio on paper and subtract no logarithms.
        Use `scipy.special.log1p`, because numpy's loses digits for complex numbers.
        """

    # Capabilities that a law may have.

    @property
    def phase_type(self) -> PhaseType | None:
        """The law as exponential phases, which it has just if F(s) is a ratio of polynomials.

        Without them the law serves everything but combining across the states of a Markov channel.
        """
        return None

    # The shape of the density. The defaults suit a law with one peak.

    oscillation: float = 0.0  # the highest angular frequency at which the density oscillates

    # Whether the density levels off towards 0 far below its peak, so that the density of log(gain)
    # is far from log-concave. Incremental redundancy then needs `convolution`, and a whole `order`.
    has_shelf: bool = False

    def oscillation_near(self, s: Array, t: Array, draws: Array) -> Array:
        """How much of that frequency a sum of so many draws still shows at t, when tilted by s."""
        return np.full(len(s), self.oscillation)

    @functools.cached_property
    def sharpness(self) -> float:
        """No peak of the density is narrower than that of a gamma law with this shape."""
        _, mean, variance = self.tilted_moments(np.zeros(1))
        return max(self.order, float(mean[0] ** 2 / variance[0]))

    @functools.cached_property
    def span(self) -> Span:
        """From the mean to the end of the tail, by Chernoff's bound P(G > g) <= F(s) exp(s g)."""
        mean = self.tilted_moments(np.zeros(1)).mean[0]
        s = self.abscissa * np.linspace(0.02, 0.98, 49)
        ends = (LOG_NO_MASS - self.tilted_moments(s).log_transform) / s
        return Span(float(mean), float(ends.min()))

    # Chase combining. The defaults invert the transform numerically.

    def log_failures(self, threshold: Array, rounds: int) -> Array:
        """log Q_m = log P(a sum of m gains < threshold) as [m - 1, link], for flat thresholds.

        It is accurate both where Q_m and where 1 - Q_m is tiny, and far below the smallest float.
        """
        draws, t = np.broadcast_arrays(np.arange(1.0, rounds + 1)[:, None], threshold)
        log_q = inversion.log_cdf(self, draws.ravel(), t.ravel())
        return np.minimum.accumulate(log_q.reshape(t.shape))  # rounding must not make Q_m rise

    @property
    def transient_rounds(self) -> int:
        """The rounds after which only the leading pole of Theorem 2 counts."""
        return inversion.transient_rounds(self)

    def log_theta_r(self, threshold: Array, psi: Array) -> Array:
        """log(theta R) of persistent HARQ, for packets that outlast `transient_rounds`."""
        return inversion.log_theta_r(self, threshold, psi)
