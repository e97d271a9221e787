"""Laplace inversion that keeps relative accuracy far into both tails.

The sum of m draws, each with the transform F, lies below t with the probability of eq. (9):

    Q_m = (1 / 2 pi) * integral of exp((s + i w) t) F(s + i w)**m / (s + i w) dw.

1. `_saddle` finds the s at which exp(s t) F(s)**m is least. On a line near it, no term is much
   larger than the answer.
2. `_band` says how far in w the integrand matters.
3. `_bromwich` takes the trapezoidal sum with the step pi / (2 t), which `_windowed` ends smoothly.

`density` and `log_theta_r` invert F(s) and the series of Theorem 2 by the same sum. It is the
Fourier-series method of Abate and Whitt (1992), with the line moved to the saddle, and a window in
place of their Euler summation. Arguments are flat arrays with one entry for each question, and
samples along the line are [question, term].
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import special

from ..._numerics import LOG_TINY, LOG_ZERO, Array, log_complement, root_below

_DAMPING = 8.0  # the line lies this many 1/t right of the saddle: aliasing is exp(-4 * 8)
_TAPER = 44  # half the width of the window's edge, in terms
_EDGE = 7.6  # the edge is erfc(terms / _EDGE) / 2, which is 1e-16 after _TAPER terms
_MAX_TERMS = 2**18  # bounds the time and the memory of one sum
_LOG_FAR = 200.0  # beyond s = exp(200), F is a pure power


class Law(Protocol):
    """A positive random variable Z, known through F(s) = E exp(-s Z)."""

    order: float  # F(s) falls like s ** -order for large s
    abscissa: float  # F(s) exists right of this
    sharpness: float  # no peak is narrower than that of a gamma law with this shape

    def moments(self, s: Array) -> tuple[Array, Array, Array]:
        """log F(s), and the mean and variance of Z under the weight exp(-s Z)."""

    def log_ratio(self, s: Array, shift: Array) -> Array:
        """log(F(s + shift) / F(s)), with one row of evenly spaced complex shifts for each s."""

    def ripple_near(self, s: Array, t: Array, copies: Array) -> Array:
        """The highest frequency at which a pole can still be felt at t."""


def log_cdf(law: Law, copies: Array, t: Array) -> Array:
    """log P(a sum of `copies` draws < t), element by element, from the smaller of its two tails.

    Eq. (9) inverts F**m / s for the lower tail, and (1 - F**m) / s for the upper. The Chernoff
    bound F(s)**m exp(s t) is taken out as a factor, so that nothing underflows.
    """
    saddle = _saddle(law, copies, t)
    upper = saddle < 0  # t lies above the mean
    s = saddle + _DAMPING / t
    s = np.where(abs(s * t) < 0.5, 0.5 / t, s)  # stay off the pole of 1/s
    log_f, _, variance = law.moments(s)
    log_chernoff = copies * log_f + s * t
    live = np.flatnonzero(~upper | (log_chernoff > LOG_ZERO))
    one = np.where(upper, np.exp(-copies * log_f), 0)

    def integrand(rows: Array, shift: Array) -> Array:
        rows = live[rows]
        log_ratio = law.log_ratio(s[rows], shift)
        m = copies[rows, None]
        power = np.exp(m * log_ratio.real + 1j * (m * log_ratio.imag))
        return (power - one[rows, None]) / (s[rows, None] + shift)

    band = _band(law, s, t, copies, variance)
    value = np.zeros(len(t))
    value[live] = _bromwich(integrand, t[live], band[live])
    tail = np.minimum(log_chernoff + np.log(np.maximum(np.where(upper, -value, value), 0)), 0)
    return np.where(upper, log_complement(tail), tail)


def density(law: Law, t: Array) -> tuple[Array, Array]:
    """The density at t as (a, b), meaning exp(a) * b; b is negative if the law is no law."""
    s = _saddle(law, np.ones(len(t)), t) + _DAMPING / t
    log_f, _, variance = law.moments(s)
    band = _band(law, s, t, np.ones(len(t)), variance)
    value = _bromwich(lambda rows, shift: np.exp(law.log_ratio(s[rows], shift)), t, band)
    return log_f + s * t, value


def transient_rounds(law: Law, t: float = np.inf) -> int:
    """Rounds after which the count of draws below t has lost its staircase.

    That takes about mean**2 / variance draws. A series that is still open by then is ruled by
    draws well below t / 32, so the law may be tilted that far, which often makes it much wider.
    """
    s = np.zeros(1)
    if 32 * law.moments(s)[1][0] > t:
        s = np.maximum(_saddle(law, np.array([32.0]), np.array([t])), 0)
    _, mean, variance = law.moments(s)
    return 128 + int(4 * max(law.sharpness, mean[0] ** 2 / variance[0]))


def log_theta_r(law: Law, t: Array, psi: Array) -> Array:
    """log(theta R) from Theorem 2, for packets that need more than `transient_rounds` rounds."""

    def past_pole(log_s: Array, index: Array) -> Array:
        return np.log(-law.moments(np.exp(log_s))[0] / psi[index])

    # The leading pole is the s > 0 with F(s) = exp(-psi).
    log_s = root_below(past_pole, np.full(len(psi), _LOG_FAR), floor=LOG_TINY)
    s = np.exp(log_s)
    # exp(theta R) = 1 + (x - 1) * sum(Q_m x**m), with x = exp(psi).
    log_excess = psi + np.log(-np.expm1(-psi)) + _log_renewal_series(law, t, s)
    beyond = np.log(t) + _LOG_FAR + (psi + law.moments(s)[0]) / law.order  # theta R = s t there
    return np.where(log_s < _LOG_FAR, np.log(np.logaddexp(0, log_excess)), beyond)


def _log_renewal_series(law: Law, t: Array, pole: Array) -> Array:
    """log sum(Q_m x**m), whose transform is 1 / (s (1 - x F(s))), on a line right of its pole."""
    flat = 16  # with the staircase gone, the sum is smooth, and a short window is enough
    shift = (_DAMPING + 0.5j * np.pi * np.arange(flat + 2 * _TAPER)) / t[:, None]
    log_terms = -np.log(pole[:, None] + shift) - np.log(-special.expm1(law.log_ratio(pole, shift)))
    scale = log_terms[:, 0].real
    total = _windowed(np.exp(log_terms - scale[:, None]), flat)
    return np.maximum(pole * t + _DAMPING + scale + np.log(np.maximum(total, 0) / (2 * t)), 0)


def _saddle(law: Law, copies: Array, t: Array) -> Array:
    """The weight exp(-s Z) under which `copies` draws have about the mean t.

    Newton's method on u = asinh(s t), with bisection wherever it leaves the bracket, and after
    14 steps everywhere. A rough saddle will do, since every line gives the same integral.
    """
    low = np.arcsinh(np.maximum(law.abscissa * t, -1e9))
    high, u, i = np.full(len(t), np.arcsinh(1e9)), np.zeros(len(t)), np.arange(len(t))
    for attempt in range(40):
        _, mean, variance = law.moments(np.sinh(u[i]) / t[i])
        excess = copies[i] * mean / t[i]
        far = ~(((excess - 1) * t[i]) ** 2 < 0.01 * copies[i] * variance)  # by 0.1 deviations
        heavy = excess > 1
        low[i], high[i] = np.where(heavy, u[i], low[i]), np.where(heavy, high[i], u[i])
        step = (u[i] + np.log(excess) * mean * t[i] / (variance * np.cosh(u[i])))[far]
        if not (i := i[far]).size:
            break
        inside = (low[i] < step) & (step < high[i]) & (attempt < 14)
        u[i] = np.where(inside, step, (low[i] + high[i]) / 2)
    return np.sinh(u) / t


def _band(law: Law, s: Array, t: Array, copies: Array, variance: Array) -> Array:
    """The frequencies that the sum must cover before its window closes.

    Near the saddle the integrand is the Gaussian exp(-(width w)**2 / 2). Poles may add ripples.
    It has fallen to exp(-40) at 9 / width, which the coarser of two windows must still cover.
    """
    width = np.sqrt(copies * abs(variance))
    return np.maximum(np.minimum(18 / width, 1e5 / t), 3 * law.ripple_near(s, t, copies))


def _bromwich(integrand: Callable[[Array, Array], Array], t: Array, band: Array) -> Array:
    """(1 / 2 pi) * integral of exp(i w t) integrand(i w) dw, until two windows agree."""
    step = np.pi / (2 * t)
    terms = 2 ** np.ceil(np.log2(np.fmax(band / step, 64)))
    value, waiting = np.empty(len(t)), np.ones(len(t), bool)
    while waiting.any():
        flat = int(terms[waiting].min())
        if flat > _MAX_TERMS:
            raise ValueError("channel has a gain whose law varies too finely to be inverted")
        rows = np.flatnonzero(waiting & (terms == flat))[: max(1, 2**17 // flat)]  # for memory
        samples = integrand(rows, 1j * step[rows, None] * np.arange(flat + 2 * _TAPER))
        fine, coarse = _windowed(samples, flat), _windowed(samples, flat // 2)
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
    return (samples * (window * np.array([1, 1j, -1, -1j])[k % 4])).real.sum(axis=1)
