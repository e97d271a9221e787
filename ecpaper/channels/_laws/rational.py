"""The matrix-exponential gain: a law whose Laplace transform is a ratio of polynomials,

    F(s) = p(s) / q(s) = prod (1 - s / root) ** power.

`from_coefficients` factors the ratio once. In the factored form, log F and its derivatives are
sums over the roots, which keep their digits for any s, and `inversion` does the rest.
"""

import functools
from fractions import Fraction

import numpy as np
from scipy import special

from ..._inputs import ROUNDING
from ..._numerics import LOG_ZERO, Array
from . import inversion
from .modulated import Line


class Rational:
    """An `inversion.Law` and a `Gain`. Zeros have positive powers, and poles negative ones."""

    def __init__(self, roots: Array, powers: Array) -> None:
        self.roots, self.powers, self.poles = roots, powers, roots[powers < 0]
        self.order = float(-powers.sum())
        self.sharpness = float(-powers[powers < 0].sum())
        self.abscissa = float(self.poles.real.max())
        self.ripple = float(abs(self.poles.imag).max())
        # The slowest pole underflows by this end, even with a power of the gain for each other.
        self.span = 1 / abs(roots).max(), (50 - LOG_ZERO + 8 * self.sharpness) / -self.abscissa

    transient_rounds = property(inversion.transient_rounds)
    log_theta_r = inversion.log_theta_r

    @property
    def line(self) -> Line:
        """The poles as phases in a row, slowest first. Each zero spreads the entry over them."""
        rates = np.sort(-np.repeat(self.roots, np.maximum(-self.powers, 0).astype(int)))
        entry = np.eye(len(rates), dtype=complex)[0]
        for zero in np.repeat(self.roots, np.maximum(self.powers, 0).astype(int)):
            skips = -entry * rates / zero
            entry = entry - skips + np.roll(skips, 1)
        return Line(rates, entry) if rates.imag.any() else Line(rates.real, entry.real)

    def moments(self, s: Array) -> tuple[Array, Array, Array]:
        near = 1 / (s[:, None] - self.roots)
        log_f = special.log1p(-s[:, None] / self.roots).real @ self.powers
        return log_f, -near.real @ self.powers, -(near**2).real @ self.powers

    def log_ratio(self, s: Array, shift: Array) -> Array:
        total = np.zeros(shift.shape, complex)
        for root, power in zip(self.roots, self.powers):
            total += power * special.log1p(shift / (s[:, None] - root))
        return total

    def ripple_near(self, s: Array, t: Array, copies: Array) -> Array:
        decay = (s[:, None] - self.poles.real) * t[:, None]
        # A pole's term is exp(-decay), times a power of t that grows with its multiplicity.
        felt = decay < 45 + 3 * self.sharpness * copies[:, None]
        return (felt * abs(self.poles.imag)).max(axis=1)

    def log_density(self, gain: Array) -> Array:
        # Partial fractions are quick, but need simple poles and terms that do not cancel.
        # Inversion serves everywhere else.
        out, hard = np.empty(len(gain)), np.ones(len(gain), bool)
        if self.powers.min() == -1:
            factors = 1 - self.poles[:, None] / self.roots
            factors[self.poles[:, None] == self.roots] = 1
            residues = -self.poles * np.prod(factors**self.powers, axis=1)
            terms = residues * np.exp(gain[:, None] * (self.poles - self.abscissa))
            total = terms.sum(axis=1).real
            out = np.log(total) + self.abscissa * gain
            hard = ~(abs(terms).sum(axis=1) < 1e3 * total)  # over three digits have cancelled
        log_size, value = inversion.density(self, gain[hard])
        out[hard] = log_size + np.log(np.maximum(value, 0))
        return out

    def log_failures(self, threshold: Array, rounds: int) -> Array:
        copies, t = np.broadcast_arrays(np.arange(1.0, rounds + 1)[:, None], threshold)
        log_q = inversion.log_cdf(self, copies.ravel(), t.ravel()).reshape(t.shape)
        return np.minimum.accumulate(log_q)


@functools.lru_cache(maxsize=64)
@np.errstate(all="ignore")
def from_coefficients(p: tuple[float, ...], q: tuple[float, ...]) -> Rational:
    """Factor p(s) / q(s), and refuse it unless it is the transform of a distribution."""

    def require(good: object, reason: str) -> None:
        if not good:
            raise ValueError(f"p={[*p]} and q={[*q]} are no distribution's transform: {reason}")

    top, bottom, mass = list(np.trim_zeros(p, "b")), [*q, 1.0], np.divide(p[0], q[0])
    require(len(top) <= len(q), "p must not be longer than q, whose leading 1 is left out")
    require(min(q) > 0, "q must be positive, or the density does not decay")
    require(abs(mass - 1) <= ROUNDING, f"the total probability p[0] / q[0] must be 1, not {mass:g}")
    decay = _slowest_decay(bottom)
    zeros, poles = (
        list(np.roots([float(c) for c in _shifted(side, decay)[::-1]]).astype(complex) - decay)
        for side in (top, bottom)
    )
    for zero in list(zeros):  # a factor common to p and q would hide the true tail
        twin = min(poles, key=lambda pole: abs(pole - zero))
        if abs(twin - zero) < 1e-13 * abs(twin):
            zeros.remove(zero)
            poles.remove(twin)
    require(np.real(poles).max() < 0, "every root of q must have a negative real part")
    roots, which = np.unique(zeros + poles, return_inverse=True)
    law = Rational(roots, np.bincount(which, [1] * len(zeros) + [-1] * len(poles)))
    # The density starts with the sign of p's leading term, and a real zero right of the slowest
    # pole would make F(s) = E exp(-s Z) vanish.
    vanishes = any(z.imag == 0 and z.real > law.abscissa * (1 - 1e-6) for z in zeros)
    require(top[-1] > 0 and not vanishes, "the density must not be negative")
    # No simple rule decides the sign, so look at the density wherever it has any mass.
    end = (30 + 2 * len(q)) / -law.abscissa
    t = np.r_[np.geomspace(law.span[0] / 100, end, 300), np.linspace(0, end, 400)[1:]]
    log_size, value = inversion.density(law, t)
    share = np.exp(log_size) * value * t
    # Less than 1e-7 may come from the rounding of a density that touches 0.
    worst = share.argmin()
    require(share[worst] >= -1e-7, f"the density must not be negative, and is near {t[worst]:.3g}")
    return law


def _shifted(coefficients: list[float], by: float) -> list[Fraction]:
    """The polynomial in s + by, computed exactly."""
    shifted, step = [Fraction(c) for c in coefficients], Fraction(by)
    for start in range(len(shifted)):
        for j in range(len(shifted) - 2, start - 1, -1):
            shifted[j] -= step * shifted[j + 1]
    return shifted


def _slowest_decay(q: list[float]) -> float:
    """The largest shift that leaves q's coefficients non-negative: its rightmost real root.

    Factoring around that root keeps it sharp even when it is a multiple one.
    """
    low, high = 0.0, 2 * q[-2]
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if min(_shifted(q, middle)) >= 0 else (low, middle)
    return low
