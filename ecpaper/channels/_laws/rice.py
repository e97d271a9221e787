"""The gain of Rician fading: a direct path of power k, plus scattered paths of power 1.

With W complex normal of variance 1, the gain is |sqrt(k) + W|**2. Twice that is noncentral
chi-square with 2 degrees of freedom, so its density and its Laplace transform are

    f(g) = exp(-g - k) I_0(2 sqrt(k g)),        F(s) = exp(-k s / (1 + s)) / (1 + s).

scipy has the distribution of a sum of such gains, but not its far tails. So Q_m comes from eq. (9).
The terms of `inversion.log_cdf` grow in number with the sum's mean over its standard deviation,
which a strong direct path and many rounds take into the thousands. Such a narrow sum is nearly
Gaussian, and `_narrow_log_cdf` inverts it with a fixed, small number of terms.
"""

import math

import numpy as np
from scipy import special

from ..._numerics import LOG_ZERO, Array, log_complement
from . import inversion
from .gain import Gain, TiltedMoments

_NARROW = 400  # the least mean**2 / variance of a narrow sum
# With d the standard deviation of the tilted sum:
_OFFSET = 2.0  # the line lies this many 1/d beyond the saddle, away from the pole of 1/s
_PERIOD = 24.0  # the aliases lie this many d apart, so they weigh exp(-2 * 24)
_TERMS = 48  # they reach the frequency 12/d, where the integrand is below exp(-50)


class Rice(Gain):
    """The law with the Rice factor k, and so with the mean k + 1."""

    order = 1.0
    abscissa = -1.0

    def __init__(self, k: float) -> None:
        self.k = k
        self.has_shelf = k > 5  # the density at 0 is exp(-k)

    def log_density(self, gain: Array) -> Array:
        amplitude = np.sqrt(gain)
        direct = math.sqrt(self.k)
        bessel = special.i0e(2 * direct * amplitude)  # scaled, so that it cannot overflow
        return np.log(bessel) - (amplitude - direct) ** 2

    def tilted_moments(self, s: Array) -> TiltedMoments:
        scale = 1 / (1 + s)  # tilting leaves a Rice law, with this scattered power
        factor = self.k * scale  # and this Rice factor
        return TiltedMoments(
            log_transform=-np.log1p(s) - self.k * (s * scale),
            mean=(1 + factor) * scale,
            variance=(1 + 2 * factor) * scale**2,
        )

    def log_ratio(self, s: Array, shift: Array) -> Array:
        scale = 1 / (1 + s[:, None])
        scaled_shift = shift * scale
        direct = self.k * scale * scaled_shift / (1 + scaled_shift)
        return -special.log1p(scaled_shift) - direct

    # The rest replaces a default of `Gain`, for speed alone.

    def log_failures(self, threshold: Array, rounds: int) -> Array:
        draws, t = np.broadcast_arrays(np.arange(1.0, rounds + 1)[:, None], threshold)
        # The sum's amplitude exceeds its mean by x with a probability below exp(-x**2).
        certain = np.sqrt(t) > np.sqrt(draws * (self.k + 1)) + math.sqrt(-LOG_ZERO)
        factor = self.k / (1 + self._saddle(draws, t))
        sharpness = draws * (1 + factor) ** 2 / (1 + 2 * factor)
        narrow = ~certain & (sharpness >= _NARROW)
        wide = ~certain & ~narrow

        log_q = np.zeros(t.shape)
        if narrow.any():
            log_q[narrow] = self._narrow_log_cdf(draws[narrow], t[narrow])
        if wide.any():
            log_q[wide] = inversion.log_cdf(self, draws[wide], t[wide])
        return np.minimum.accumulate(log_q)  # rounding must not make Q_m rise

    def _saddle(self, draws: Array, t: Array) -> Array:
        """The s at which the tilted sum has the mean t, from a quadratic equation in 1 + s."""
        half = draws / (2 * t)
        return half + np.sqrt(half) * np.sqrt(half + 2 * self.k) - 1

    def _narrow_log_cdf(self, draws: Array, t: Array) -> Array:
        """Eq. (9) by the trapezoidal rule. A line left of the pole at 0 gives Q_m - 1 instead."""
        saddle = self._saddle(draws, t)
        deviation = np.sqrt(draws * self.tilted_moments(saddle).variance)
        s = saddle + np.copysign(_OFFSET / deviation, saddle)
        step = 2 * np.pi / (_PERIOD * deviation)

        total = 0.5 / s  # the first term counts half, because a real part stands for w and for -w
        for term in range(1, _TERMS):
            shift = 1j * term * step
            log_ratio = self.log_ratio(s, shift[:, None])[:, 0]
            total += (np.exp(draws * log_ratio + shift * t) / (s + shift)).real

        log_chernoff = draws * self.tilted_moments(s).log_transform + s * t
        log_tail = log_chernoff + np.log(abs(total) * step / np.pi)
        return np.where(s < 0, log_complement(log_tail), log_tail)
