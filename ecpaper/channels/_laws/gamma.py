"""The gamma-distributed gain of Rayleigh and Nakagami fading and of space-time codes.

The sum of m such gains is gamma again, so with t the threshold and P the regularised lower
incomplete gamma function, Section III-C of the paper gives

    Q_m = P(m * order, t),   which for a whole order is   P(Poisson(t) >= m * order).

Thresholds are flat arrays, and tables are log Q_m as [m - 1, link].
"""

import functools
import math

import numpy as np
from scipy import special

from ..._numerics import LOG_EXACT, LOG_SAFE, Array, log_exprel
from .gain import LOG_NO_MASS, Gain, PhaseType, Span
from .inversion import TiltedMoments


class Gamma(Gain):
    """The law with the Laplace transform (1 + s) ** -order, and so with the mean `order`."""

    abscissa = -1.0

    def __init__(self, order: float) -> None:
        self.order = order

    def log_density(self, gain: Array) -> Array:
        return special.xlogy(self.order - 1, gain) - gain - special.gammaln(self.order)

    def tilted_moments(self, s: Array) -> TiltedMoments:
        scale = 1 / (1 + s)  # tilting leaves a gamma law of the same shape
        return TiltedMoments(-self.order * np.log1p(s), self.order * scale, self.order * scale**2)

    def log_ratio(self, s: Array, shift: Array) -> Array:
        return -self.order * special.log1p(shift / (1 + s[:, None]))

    @functools.cached_property
    def phase_type(self) -> PhaseType | None:
        """A whole order makes it the Erlang law: that many phases of rate 1."""
        if not float(self.order).is_integer():
            return None
        initial = np.zeros(int(self.order))
        initial[0] = 1
        return PhaseType(rates=np.ones(len(initial)), initial=initial)

    # The rest replaces the defaults of `Gain` by closed forms, which are much quicker.

    @functools.cached_property
    def sharpness(self) -> float:
        return self.order

    @functools.cached_property
    def span(self) -> Span:
        # The tail is Gaussian at first and then exponential. By this end, both have underflowed.
        return Span(self.order, self.order + 40 * math.sqrt(self.order) - LOG_NO_MASS)

    def log_failures(self, threshold: Array, rounds: int) -> Array:
        shapes = self.order * np.arange(1, rounds + 1)[:, None]
        # The Poisson terms take a loop in Python, which pays for few terms and many links.
        poisson_pays = len(threshold) >= 200 and self.order * rounds <= 128
        if not (poisson_pays and float(self.order).is_integer()):
            return _log_gammainc(shapes, threshold)
        log_q = _log_poisson_tails(threshold, int(self.order), rounds)
        # Where the Poisson terms underflow, only the general route keeps the digits.
        extreme = (-threshold < LOG_SAFE) | (log_q[-1] < LOG_SAFE)
        if extreme.any():
            log_q[:, extreme] = _log_gammainc(shapes, threshold[extreme])
        return log_q

    @property
    def transient_rounds(self) -> int:
        """The poles of Theorem 2 lie on a circle, 2 pi / order apart.

        So the next one weighs at most exp(-t (1 - cos(2 pi / order))) beside the first.
        """
        if self.order == 1:
            return 0  # there is no other pole
        angle = 2 * math.pi / max(self.order, 4)
        t = -LOG_EXACT / (1 - math.cos(angle))
        phases = t + 12 * math.sqrt(t) + 50  # a Poisson count of mean t is all but never larger
        return math.ceil(phases / self.order) + 2

    def log_theta_r(self, threshold: Array, psi: Array) -> Array:
        """The residue at the leading pole of Theorem 2, s = exp(psi / order) - 1:

        theta R = s t + log((exp(psi) - 1) / (order (1 - exp(-psi / order)))).
        """
        psi_per_phase = psi / self.order
        log_first_term = np.log(threshold) + np.log(psi_per_phase) + log_exprel(psi_per_phase)
        second_term = log_exprel(psi) - log_exprel(-psi_per_phase)
        return np.logaddexp(log_first_term, np.log(second_term))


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
    log_factor = a * np.log(x) - x - special.gammaln(a + 1)
    out[low] = log_factor + np.log(special.hyp1f1(1, a + 1, x))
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
        x = mean[small]
        series = np.ones(small.size)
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
