"""Q_m of incremental redundancy by direct convolution, where the Laplace inversion loses digits.

A strong direct path fails either by sagging a little or by being cancelled outright. So in the
far tail the tilted information has two peaks, and the threshold may lie in a gap of their sums.
Q_m is then far below the Chernoff bound, beside which the inversion is accurate.

Here the density is sampled on even steps from 0 to the threshold, and convolved by the
trapezoidal rule with Gregory's end corrections. All terms are positive, so nothing cancels. The
density must be smooth at 0, so the gain needs a whole order. Draws are flat and in rising order.
"""

import numpy as np
from scipy import special

from ..._numerics import Array
from . import inversion
from .information import Information

_LOG_GAP = 7.0  # a tail exp(7) below its saddle-point estimate has lost three digits
_LOG_TOP = 300.0  # the largest sample: products stay finite, and deep gaps stay above 0
_TOLERANCE = 1e-9  # relative, between two estimates of log Q_m, of which the later is far better
_MAX_PRODUCTS = 4e10  # on one grid: about ten seconds

# Gregory's weights for the first eight samples cancel the Euler-Maclaurin error of the powers 0 to
# 7. With more of them, some would be negative.
_POWERS = np.arange(8)
_END_ERRORS = special.bernoulli(8)[1:] / (_POWERS + 1)
_LOG_END_WEIGHTS = np.log1p(np.linalg.solve(_POWERS ** _POWERS[:, None], _END_ERRORS))


def log_cdf(law: Information, draws: Array, t: Array) -> Array:
    """As `inversion.log_cdf`, for one threshold, with the values in gaps computed anew."""
    log_q = inversion.log_cdf(law, draws, t)
    s = np.maximum(inversion.find_saddle(law, draws, t), 0)
    log_f, _, variance = law.tilted_moments(s)
    log_chernoff = draws * log_f + s * t
    log_estimate = log_chernoff - np.log1p(s * np.sqrt(2 * np.pi * draws * abs(variance)))
    in_gap = log_q < log_estimate - _LOG_GAP
    if in_gap.any():
        tilt = float(np.median(s[in_gap]))  # all are near the one that balances the two peaks
        log_q[in_gap] = _converged(law, draws[in_gap].astype(int), t[0], tilt)
    return log_q


def _converged(law: Information, draws: Array, t: float, tilt: float) -> Array:
    """Shorten the step until two estimates agree."""
    steps = 128 + int(2 * tilt * t)  # the density changes about as fast as the tilt
    coarser = np.full(len(draws), np.inf)
    while draws[-1] * steps**2 <= _MAX_PRODUCTS:
        finer = _on_grid(law, draws, t, tilt, steps)
        if (abs(finer - coarser) < _TOLERANCE * abs(finer)).all():
            return finer
        coarser = finer
        steps += steps // 2
    raise ValueError(
        "channel fades too little for combining='ir' over so many rounds at this rate; "
        "lower the rate or theta, or set a limit"
    )


def _on_grid(law: Information, draws: Array, t: float, tilt: float, steps: int) -> Array:
    """log Q_m on one grid. The tilt only keeps the samples within a float's range."""
    z, step = np.linspace(0, t, steps + 1, retstep=True)
    log_weight = law.gain.log_density(np.expm1(z) / law.snr) + z + np.log(step / law.snr) - tilt * z
    log_weight[:8] += _LOG_END_WEIGHTS
    log_unit = log_weight.max() - _LOG_TOP
    one_draw = np.exp(log_weight - log_unit)

    log_q = np.empty(draws[-1])
    total, log_scale = np.ones(1), 0.0  # the weights of the sum are total * exp(log_scale)
    for m in range(len(log_q)):
        total = np.convolve(total, one_draw)[: steps + 1]
        excess = np.log(total.max()) - _LOG_TOP
        total *= np.exp(-excess)
        log_scale += log_unit + excess
        log_terms = np.log(total) + tilt * z
        log_terms[-8:] += _LOG_END_WEIGHTS[::-1]
        log_q[m] = log_scale + np.logaddexp.reduce(log_terms)
    return log_q[draws - 1]
