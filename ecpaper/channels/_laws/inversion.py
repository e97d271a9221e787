"""Laplace inversion that keeps relative accuracy far into both tails.

The sum of m draws, each with the transform F, lies below t with the probability of eq. (9):

    Q_m = (1 / 2 pi) * integral of exp((s + i w) t) F(s + i w)**m / (s + i w) dw.

1. `find_saddle` finds the s at which exp(s t) F(s)**m is least. On a line near it, no term is much
   larger than the answer.
2. `_bandwidth` says how far in w the integrand matters.
3. `_bromwich` takes the trapezoidal sum with the step pi / (2 t), which `_windowed` ends smoothly.

`density` and `log_theta_r` invert F(s) and the series of Theorem 2 by the same sum. It is the
Fourier-series method of Abate and Whitt (1992), with the line moved to the saddle, and a window in
place of their Euler summation. Arguments are flat arrays with one entry for each question, and
samples along the line are [question, term].
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from ..._numerics import LOG_TINY, LOG_ZERO, Array, log_complement, root_below

_DAMPING = 8.0  # the line lies this many 1/t right of the saddle: aliasing is exp(-4 * 8)
_TAPER = 44  # half the width of the window's edge, in terms
_EDGE = 7.6  # the edge is erfc(terms / _EDGE) / 2, which is 1e-16 after _TAPER terms
_MAX_TERMS = 2**18  # bounds the time and the memory of one sum
_LOG_FAR = 200.0  # beyond s = exp(200), F is a pure power


class TiltedMoments(NamedTuple):
    """A law under the weight exp(-s Z), which is called exponential tilting."""

    log_transform: Array  # log F(s)
    mean: Array  # -(log F)'(s)
    variance: Array  # (log F)''(s)


class Transform(Protocol):
    """A positive random variable Z, known through F(s) = E exp(-s Z).

    It is a `Gain`, which explains the members, or the `Information` that such a gain carries.
    """

    order: float
    abscissa: float

    @property
    def sharpness(self) -> float: ...

    def tilted_moments(self, s: Array) -> TiltedMoments: ...

    def log_ratio(self, s: Array, shift: Array) -> Array: ...

    def oscillation_near(self, s: Array, t: Array, draws: Array) -> Array: ...


class Density(NamedTuple):
    """The density exp(log_scale) * value. A negative value shows that F is no law's transform."""

    log_scale: Array
    value: Array


def log_cdf(law: Transform, draws: Array, t: Array) -> Array:
    """log P(a sum of so many draws < t), element by element, from the smaller of its two tails.

    Eq. (9) inverts F**m / s for the lower tail, and (1 - F**m) / s for the upper. The Chernoff
    bound F(s)**m exp(s t) is taken out as a factor, so that nothing underflows.
    """
    saddle = find_saddle(law, draws, t)
    upper = saddle < 0  # t lies above the mean
    s = saddle + _DAMPING / t
    s = np.where(abs(s * t) < 0.5, 0.5 / t, s)  # stay off the pole of 1/s
    log_f, _, variance = law.tilted_moments(s)
    log_chernoff = draws * log_f + s * t
    needed = np.flatnonzero(~upper | (log_chernoff > LOG_ZERO))  # elsewhere Q_m is 1 as a float
    scaled_one = np.where(upper, np.exp(-draws * log_f), 0)  # the 1 of 1 - F**m, over F(s)**m

    def integrand(rows: Array, shift: Array) -> Array:
        rows = needed[rows]
        log_ratio = law.log_ratio(s[rows], shift)
        m = draws[rows, None]
        power = np.exp(m * log_ratio.real + 1j * (m * log_ratio.imag))
        return (power - scaled_one[rows, None]) / (s[rows, None] + shift)

    bandwidth = _bandwidth(law, s, t, draws, variance)
    integral = np.zeros(len(t))
    integral[needed] = _bromwich(integrand, t[needed], bandwidth[needed])
    scaled_tail = np.maximum(np.where(upper, -integral, integral), 0)
    log_tail = np.minimum(log_chernoff + np.log(scaled_tail), 0)
    return np.where(upper, log_complement(log_tail), log_tail)


def density(law: Transform, t: Array) -> Density:
    """The density of a single draw at t."""
    draws = np.ones(len(t))
    s = find_saddle(law, draws, t) + _DAMPING / t
    log_f, _, variance = law.tilted_moments(s)

    def integrand(rows: Array, shift: Array) -> Array:
        return np.exp(law.log_ratio(s[rows], shift))

    bandwidth = _bandwidth(law, s, t, draws, variance)
    return Density(log_f + s * t, _bromwich(integrand, t, bandwidth))


def transient_rounds(law: Transform, t: float = np.inf) -> int:
    """Rounds after which the count of draws below t grows smoothly with t, and no more in steps.

    That takes about mean**2 / variance draws. A series that is still open by then is ruled by
    draws well below t / 32, so the law may be tilted that far, which often makes it much wider.
    """
    s = np.zeros(1)
    if 32 * law.tilted_moments(s).mean[0] > t:
        saddle = find_saddle(law, np.array([32.0]), np.array([t]))
        s = np.maximum(saddle, 0)
    _, mean, variance = law.tilted_moments(s)
    sharpness = max(law.sharpness, mean[0] ** 2 / variance[0])
    return 128 + int(4 * sharpness)


def log_theta_r(law: Transform, t: Array, psi: Array) -> Array:
    """log(theta R) from Theorem 2, for packets that need more than `transient_rounds`."""

    def past_pole(log_s: Array, index: Array) -> Array:
        log_f = law.tilted_moments(np.exp(log_s)).log_transform
        return np.log(-log_f / psi[index])

    # The leading pole is the s > 0 with F(s) = exp(-psi).
    log_pole = root_below(past_pole, np.full(len(psi), _LOG_FAR), floor=LOG_TINY)
    pole = np.exp(log_pole)
    # exp(theta R) = 1 + (x - 1) * sum(Q_m x**m), with x = exp(psi).
    log_excess = psi + np.log(-np.expm1(-psi)) + _log_renewal_series(law, t, pole)
    from_series = np.log(np.logaddexp(0, log_excess))
    # Where the search stopped short of the pole, F is a pure power and theta R = pole * t.
    log_f = law.tilted_moments(pole).log_transform
    from_power = np.log(t) + _LOG_FAR + (psi + log_f) / law.order
    return np.where(log_pole < _LOG_FAR, from_series, from_power)


def _log_renewal_series(law: Transform, t: Array, pole: Array) -> Array:
    """log sum(Q_m x**m), whose transform is 1 / (s (1 - x F(s))), on a line right of its pole."""
    flat = 16  # after the transient the sum is smooth, and a short window is enough
    steps = np.arange(flat + 2 * _TAPER)
    shift = (_DAMPING + 0.5j * np.pi * steps) / t[:, None]
    one_minus_xf = -special.expm1(law.log_ratio(pole, shift))
    log_terms = -np.log(pole[:, None] + shift) - np.log(one_minus_xf)
    log_scale = log_terms[:, 0].real
    total = _windowed(np.exp(log_terms - log_scale[:, None]), flat)
    log_integral = np.log(np.maximum(total, 0) / (2 * t))
    return np.maximum(pole * t + _DAMPING + log_scale + log_integral, 0)


def find_saddle(law: Transform, draws: Array, t: Array) -> Array:
    """The weight exp(-s Z) under which the sum of so many draws has about the mean t.

    Newton's method on u = asinh(s t), with bisection wherever it leaves the bracket, and after
    14 steps everywhere. A rough saddle will do, since every line gives the same integral.
    """
    low = np.arcsinh(np.maximum(law.abscissa * t, -1e9))
    high = np.full(len(t), np.arcsinh(1e9))
    u = np.zeros(len(t))
    i = np.arange(len(t))  # the questions that are still open
    for attempt in range(40):
        _, mean, variance = law.tilted_moments(np.sinh(u[i]) / t[i])
        ratio = draws[i] * mean / t[i]  # of the tilted sum's mean to t
        close = ((ratio - 1) * t[i]) ** 2 < 0.01 * draws[i] * variance  # within 0.1 deviations
        too_large = ratio > 1
        low[i] = np.where(too_large, u[i], low[i])
        high[i] = np.where(too_large, high[i], u[i])
        newton = u[i] + np.log(ratio) * mean * t[i] / (variance * np.cosh(u[i]))
        far = ~close
        i, newton = i[far], newton[far]
        if not i.size:
            break
        trusted = (low[i] < newton) & (newton < high[i]) & (attempt < 14)
        u[i] = np.where(trusted, newton, (low[i] + high[i]) / 2)
    return np.sinh(u) / t


def _bandwidth(law: Transform, s: Array, t: Array, draws: Array, variance: Array) -> Array:
    """The frequencies that the sum must cover before its window closes.

    Near the saddle the integrand is the Gaussian exp(-(width w)**2 / 2). It has fallen to exp(-40)
    at 9 / width, which the coarser of two windows must still cover. Complex poles may add more.
    """
    width = np.sqrt(draws * abs(variance))
    for_the_peak = np.minimum(18 / width, 1e5 / t)
    return np.maximum(for_the_peak, 3 * law.oscillation_near(s, t, draws))


def _bromwich(integrand: Callable[[Array, Array], Array], t: Array, bandwidth: Array) -> Array:
    """(1 / 2 pi) * integral of exp(i w t) integrand(i w) dw, until two windows agree."""
    step = np.pi / (2 * t)
    terms = 2 ** np.ceil(np.log2(np.fmax(bandwidth / step, 64)))
    value = np.empty(len(t))
    waiting = np.ones(len(t), bool)
    while waiting.any():
        flat = int(terms[waiting].min())
        if flat > _MAX_TERMS:
            raise ValueError("channel has a gain whose law varies too finely to be inverted")
        batch = max(1, 2**17 // flat)  # bounds the memory
        rows = np.flatnonzero(waiting & (terms == flat))[:batch]
        shift = 1j * step[rows, None] * np.arange(flat + 2 * _TAPER)
        samples = integrand(rows, shift)
        fine = _windowed(samples, flat)
        coarse = _windowed(samples, flat // 2)
        value[rows] = fine / (2 * t[rows])
        rounding = 1e-13 * abs(samples).sum(axis=1)
        waiting[rows] = abs(fine - coarse) > 1e-10 * abs(fine) + rounding  # capacities promise 1e-9
        terms[rows] *= 2
    return value


def _windowed(samples: Array, flat: int) -> Array:
    """Re sum(i**k samples[k]), as exp(i w t) = i**k at w = k pi / (2 t), faded out after `flat`.

    The first term counts half, because the real part stands for w and for -w.
    """
    k = np.arange(samples.shape[1])
    window = special.erfc((k - flat - _TAPER) / _EDGE) / 2
    window[0] /= 2
    powers_of_i = np.array([1, 1j, -1, -1j])[k % 4]
    return (samples * (window * powers_of_i)).real.sum(axis=1)
