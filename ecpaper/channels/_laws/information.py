"""The information Z = ln(1 + snr * gain) that one transmission adds under incremental redundancy.

With f the density of the gain, its Laplace transform is

    F(s) = integral of exp(-s z) f((exp(z) - 1) / snr) exp(z) / snr dz,

which has no closed form in general. It is taken by the trapezoidal rule, after a change of variable
under which the integrand fades at both ends. The error then falls exponentially with the number
of nodes (Trefethen and Weideman, 2014). Nodes `z` are flat, and weights are [s, node].
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._numerics import LOG_TINY, Array
from .gain import Gain
from .inversion import TiltedMoments

_DEPTH = 45  # the nodes leave out a mass of exp(-45) near 0
_NEGLIGIBLE = 1e-19  # about the same, as the weight of a node that may be dropped
_PHASE = 2.4  # radians of the fastest wave between nodes; below pi, its alias is faster still
_LEVEL = 24  # one grid serves all s within a factor exp(24)
_MAX_NODES = 2e6


class _Grid(NamedTuple):
    """The nodes of a quadrature, and the logs of their weights."""

    z: Array
    log_weight: Array


class _Tilted(NamedTuple):
    """A grid's weights times exp(-s z)."""

    weight: Array  # [s, node], scaled so that each row sums to 1
    log_total: Array  # the log of what each row summed to


class Information:
    """The law of Z as an `inversion.Transform`, on nodes that crowd towards zero."""

    abscissa = -math.inf  # the tail of Z falls faster than any exponential

    def __init__(self, gain: Gain, snr: float) -> None:
        self.gain = gain
        self.snr = snr
        self.order = gain.order
        self.sharpness = gain.sharpness
        self._grids: dict[int, _Grid] = {}

    def tilted_moments(self, s: Array) -> TiltedMoments:
        grid = self._whole_grid(s)
        z = grid.z
        weight, log_f = _tilt(grid, s)
        near_one = abs(log_f) < 1e-3  # there log F is all rounding unless 1 is taken out first
        near_one &= abs(s) * z[-1] < -LOG_TINY
        if near_one.any():
            f_minus_one = np.expm1(-s[near_one, None] * z) @ np.exp(grid.log_weight)
            log_f[near_one] = np.log1p(f_minus_one)
        mean = weight @ z
        return TiltedMoments(log_f, mean, weight @ z**2 - mean**2)

    def log_ratio(self, s: Array, shift: Array) -> Array:
        shift = shift[0]  # one threshold serves all rows, so they have the same shifts
        z, weight = self._fine_nodes(s, frequency=abs(shift[-1]))
        # Even spacing lets one small table of exponentials serve every stretch of the shifts:
        # exp(a + b) - 1 = exp(a) (exp(b) - 1) + (exp(a) - 1), which also keeps a small change.
        width = max(1, min(2 * math.isqrt(len(shift)), 2**21 // len(z)))
        table = special.expm1(-z[:, None] * (shift[:width] - shift[0]))
        stretches = []
        for start in shift[::width]:
            lead = weight * special.expm1(-z * start)
            stretches.append((weight + lead) @ table + lead.sum(axis=1, keepdims=True))
        ratio_minus_one = np.hstack(stretches)[:, : len(shift)]
        return special.log1p(ratio_minus_one)

    def oscillation_near(self, s: Array, t: Array, draws: Array) -> Array:
        if not self.gain.oscillation:
            return np.zeros(len(s))
        grid = self._whole_grid(s)
        matters = _tilt(grid, s).weight > 100 * _NEGLIGIBLE
        last = -1 - matters[:, ::-1].argmax(axis=1)
        highest = np.minimum(grid.z[last], t)
        # A density oscillates by at most its mean level, so a sum of many draws no longer does.
        visible = draws < 2 * (self.sharpness + 3) ** 2
        return visible * self.gain.oscillation * np.exp(highest) / self.snr

    def _fine_nodes(self, s: Array, frequency: float) -> tuple[Array, Array]:
        """Nodes that resolve this frequency, just where there is weight, and the tilted weights."""
        coarse = self._whole_grid(s)
        matters = np.flatnonzero(_tilt(coarse, s).weight.max(axis=0) > _NEGLIGIBLE)
        first = max(matters[0] - 1, 0)
        last = min(matters[-1] + 1, len(coarse.z) - 1)
        fine = self._grid_between(coarse.z[first], coarse.z[last], frequency)
        weight = _tilt(fine, s).weight
        kept = weight.max(axis=0) > _NEGLIGIBLE / 10
        return fine.z[kept], weight[:, kept]

    def _whole_grid(self, s: Array) -> _Grid:
        """Nodes over the whole law that reach close enough to zero for these weights."""
        # The weight exp(-s z) lives below z = order / s. The first grid serves all s up to exp(24).
        level = math.ceil(math.log(max(s.max(), 1e9)) / _LEVEL)
        if level not in self._grids:
            span = self.gain.span
            bulk = min(math.log1p(self.snr * span.low), self.order * math.exp(-_LEVEL * level))
            # Below its bulk, log(gain) has a tail that is Gaussian at first and then exponential.
            depth = _DEPTH / self.order
            low = bulk * math.exp(-depth - math.sqrt(2 * depth))
            high = math.log1p(self.snr * span.high)
            z, log_weight = self._grid_between(low, high, frequency=0)
            self._grids[level] = _Grid(z, log_weight - special.logsumexp(log_weight))
        return self._grids[level]

    def _grid_between(self, low: float, high: float, frequency: float) -> _Grid:
        """z = knee * log(1 + exp(u)) on even steps of u: geometric below the knee, even above."""
        # Below the knee, a peak has a standard deviation of 1 / sqrt(sharpness) in u. A step of
        # 0.4 deviations leaves the error exp(-2 pi**2 / 0.4**2) on a Gaussian, and 0.2 leaves
        # exp(-pi**2 / 0.2) on the exponential law.
        step = min(0.2, 0.4 / math.sqrt(self.sharpness))
        steepest = max(math.exp(high) / self.snr, 50)  # the most gain for one nat of information
        # Above it, one has 1 / sqrt(steepest) in z. It gets two nodes, on top of what waves need.
        frequency += 2 * _PHASE * math.sqrt(steepest) + self.gain.oscillation * steepest
        knee = _PHASE / frequency / step

        def u_at(z: float) -> float:
            return z / knee + math.log(-math.expm1(-z / knee))

        first = u_at(low)
        steps = (u_at(high) - first) / step
        if steps > _MAX_NODES:
            raise ValueError("channel has a gain whose law varies too finely for combining='ir'")
        u = first + step * np.arange(math.ceil(steps) + 1)
        z = knee * np.logaddexp(0, u)
        log_density = self.gain.log_density(np.expm1(z) / self.snr)
        return _Grid(z, log_density + z + special.log_expit(u))  # times d(gain)/du, up to a factor


def _tilt(grid: _Grid, s: Array) -> _Tilted:
    exponent = grid.log_weight - s[:, None] * grid.z
    top = exponent.max(axis=1)
    weight = np.exp(np.maximum(exponent - top[:, None], -300))  # subnormal floats are slow
    total = weight.sum(axis=1)
    return _Tilted(weight / total[:, None], top + np.log(total))
