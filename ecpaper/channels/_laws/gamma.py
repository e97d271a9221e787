"""The gamma-distributed gain of Rayleigh and Nakagami fading and of space-time codes.

The sum of m such gains is gamma again, so with t the threshold and P the regularised lower
incomplete gamma function, Section III-C of the paper gives

    Q_m = P(m * order, t),   which for a whole order is   P(Poisson(t) >= m * order).

Thresholds are flat arrays, and tables are log Q_m as [m - 1, link].
"""

import math

import numpy as np
from scipy import special

from ..._numerics import LOG_EXACT, LOG_SAFE, LOG_ZERO, Array, log_exprel
from .modulated import Line


class Gamma:
    """The law whose Laplace transform is (1 + s) ** -order. `Gain` explains its attributes."""

    def __init__(self, order: float) -> None:
        self.order = self.sharpness = order
        self.ripple = 0.0
        # The tail is Gaussian at first and then exponential. By this end, both have underflowed.
        self.span = order, order + 40 * math.sqrt(order) + (50 - LOG_ZERO)

    @property
    def line(self) -> Line:
        """For a whole order: the Erlang law."""
        return Line(np.ones(int(self.order)), np.eye(int(self.order))[0])

    def log_density(self, gain: Array) -> Array:
        return special.xlogy(self.order - 1, gain) - gain - special.gammaln(self.order)

    def log_failures(self, threshold: Array, rounds: int) -> Array:
        shapes = self.order * np.arange(1, rounds + 1)[:, None]
        # The Poisson terms take a loop in Python, which pays for few terms and many links.
        if self.order % 1 or self.order * rounds > 128 or len(threshold) < 200:
            return _log_gammainc(shapes, threshold)
        log_q = _log_poisson_tails(threshold, int(self.order), rounds)
        # Where the Poisson terms underflow, only the general route keeps the digits.
        if (extreme := (-threshold < LOG_SAFE) | (log_q[-1] < LOG_SAFE)).any():
            log_q[:, extreme] = _log_gammainc(shapes, threshold[extreme])
        return log_q

    @property
    def transient_rounds(self) -> int:
        """Rounds after which the other poles of Theorem 2 no longer count.

        The poles lie on a circle, 2 pi / order apart, so the next one weighs at most
        exp(-t (1 - cos(2 pi / order))) beside the first.
        """
        if self.order == 1:
            return 0  # there is no other pole
        t = -LOG_EXACT / (1 - math.cos(2 * math.pi / max(self.order, 4)))
        phases = t + 12 * math.sqrt(t) + 50  # a Poisson count of mean t is all but never larger
        return math.ceil(phases / self.order) + 2

    def log_theta_r(self, threshold: Array, psi: Array) -> Array:
        """The residue at the leading pole of Theorem 2, s = exp(psi / order) - 1:

        theta R = s t + log((exp(psi) - 1) / (order (1 - exp(-psi / order)))).
        """
        share = psi / self.order
        rest = log_exprel(psi) - log_exprel(-share)
        return np.logaddexp(np.log(threshold) + np.log(share) + log_exprel(share), np.log(rest))


def _log_gammainc(shape: Array, x: Array) -> Array:
    """Log of the regularised lower incomplete gamma function, accurate in both tails."""
    shape, x = np.broadcast_arrays(shape, x)
    lower = special.gammainc(shape, x)
    out = np.log(lower)
    high = lower > 0.9
    out[high] = np.log1p(-special.gammaincc(shape[high], x[high]))
    # gammainc underflows, and for huge shapes it cuts its series short. Kummer's series,
    # P(a, x) = x**a exp(-x) M(1, a + 1, x) / Gamma(a + 1), does neither.
    low = lower < np.where(shape > 1e5, 1e-4, 1e-280)
    a, x = shape[low], x[low]
    out[low] = a * np.log(x) - x - special.gammaln(a + 1) + np.log(special.hyp1f1(1, a + 1, x))
    return out


def _log_poisson_tails(mean: Array, order: int, rounds: int) -> Array:
    """log P(Poisson >= order * m) for m = 1..rounds: the quick way through a long sweep.

    Each tail is summed from its own end, row by row and in place, which beats `cumsum` severalfold.
    """
    last = order * rounds
    terms = np.empty((last + 1, len(mean)))
    terms[0] = np.exp(-mean)
    for j in range(1, last + 1):
        np.multiply(terms[j - 1], mean, out=terms[j])
        terms[j] *= 1 / j
    below = terms[:last].reshape(rounds, order, -1).sum(axis=1)
    above = np.empty_like(below)
    above[:-1] = below[1:]
    for m in range(1, rounds):
        below[m] += below[m - 1]
    # The last tail is 1 - below where that costs under two digits, and a series elsewhere.
    above[-1] = 1 - below[-1]
    small = np.flatnonzero(above[-1] < 0.02)
    if small.size:
        x, series = mean[small], np.ones(small.size)
        ratios = x.max() / np.arange(last + 1, last + 200)
        needed = int((np.cumprod(ratios) > 1e-17).sum())  # the terms that a float can feel
        for j in range(last + 1 + needed, last, -1):  # Horner's rule
            series *= x
            series *= 1 / j
            series += 1
        above[-1, small] = terms[last, small] * series
    for m in range(rounds - 2, -1, -1):
        above[m] += above[m + 1]
    # log(above / (above + below)), written so that neither tail loses digits.
    np.divide(below, above, out=below)
    return np.negative(np.log1p(below, out=below), out=below)
