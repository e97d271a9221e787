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
from ..._numerics import Array
from . import inversion
from .gain import LOG_NO_MASS, Gain, PhaseType, Span
from .inversion import TiltedMoments


class Rational(Gain):
    """A transform in its factored form. Zeros have positive powers, and poles negative ones."""

    def __init__(self, roots: Array, powers: Array) -> None:
        self.roots = roots
        self.powers = powers
        self.poles = roots[powers < 0]
        self.order = float(-powers.sum())
        self.abscissa = float(self.poles.real.max())
        self.oscillation = float(abs(self.poles.imag).max())

    def log_density(self, gain: Array) -> Array:
        # Partial fractions are quick, but need simple poles and terms that do not cancel.
        # Inversion serves everywhere else.
        out = np.empty(len(gain))
        to_invert = np.ones(len(gain), bool)
        if self.powers.min() == -1:
            factors = 1 - self.poles[:, None] / self.roots
            factors[self.poles[:, None] == self.roots] = 1
            residues = -self.poles * np.prod(factors**self.powers, axis=1)
            terms = residues * np.exp(gain[:, None] * (self.poles - self.abscissa))
            total = terms.sum(axis=1).real
            out = np.log(total) + self.abscissa * gain
            to_invert = ~(abs(terms).sum(axis=1) < 1e3 * total)  # over three digits have cancelled
        density = inversion.density(self, gain[to_invert])
        out[to_invert] = density.log_scale + np.log(np.maximum(density.value, 0))
        return out

    def tilted_moments(self, s: Array) -> TiltedMoments:
        log_factors = special.log1p(-s[:, None] / self.roots)
        slopes = 1 / (s[:, None] - self.roots)
        return TiltedMoments(
            log_transform=log_factors.real @ self.powers,
            mean=-slopes.real @ self.powers,
            variance=-(slopes**2).real @ self.powers,
        )

    def log_ratio(self, s: Array, shift: Array) -> Array:
        total = np.zeros(shift.shape, complex)
        for root, power in zip(self.roots, self.powers):
            total += power * special.log1p(shift / (s[:, None] - root))
        return total

    @functools.cached_property
    def phase_type(self) -> PhaseType:
        """The poles as phases in a row, slowest first. Each zero spreads the start over them."""
        poles = np.repeat(self.roots, np.maximum(-self.powers, 0).astype(int))
        zeros = np.repeat(self.roots, np.maximum(self.powers, 0).astype(int))
        rates = np.sort(-poles)
        initial = np.zeros(len(rates), complex)
        initial[0] = 1
        for zero in zeros:
            skips = -initial * rates / zero
            initial = initial - skips + np.roll(skips, 1)
        if rates.imag.any():
            return PhaseType(rates, initial)
        return PhaseType(rates.real, initial.real)

    # The density may have several peaks, and may oscillate, so the defaults do not describe it.

    def oscillation_near(self, s: Array, t: Array, draws: Array) -> Array:
        decay = (s[:, None] - self.poles.real) * t[:, None]
        # A pole's term is exp(-decay), times a power of t that grows with its multiplicity.
        visible = decay < 45 + 3 * self.sharpness * draws[:, None]
        return (visible * abs(self.poles.imag)).max(axis=1)

    @functools.cached_property
    def sharpness(self) -> float:
        """The number of poles, each counted as often as it occurs."""
        return float(-self.powers[self.powers < 0].sum())

    @functools.cached_property
    def span(self) -> Span:
        # The slowest pole underflows by this end, even with a power of the gain for each other.
        high = (8 * self.sharpness - LOG_NO_MASS) / -self.abscissa
        return Span(1 / abs(self.roots).max(), high)


@functools.lru_cache(maxsize=64)
@np.errstate(all="ignore")
def from_coefficients(p: tuple[float, ...], q: tuple[float, ...]) -> Rational:
    """Factor p(s) / q(s), and refuse it unless it is the transform of a distribution."""

    def require(good: object, reason: str) -> None:
        if not good:
            raise ValueError(f"p={[*p]} and q={[*q]} are no distribution's transform: {reason}")

    numerator = list(np.trim_zeros(p, "b"))
    denominator = [*q, 1.0]
    mass = np.divide(p[0], q[0])
    require(len(numerator) <= len(q), "p must not be longer than q, whose leading 1 is left out")
    require(min(q) > 0, "q must be positive, or the density does not decay")
    require(abs(mass - 1) <= ROUNDING, f"the total probability p[0] / q[0] must be 1, not {mass:g}")

    zeros, poles = _zeros_and_poles(numerator, denominator)
    require(np.real(poles).max() < 0, "every root of q must have a negative real part")
    roots, which = np.unique(zeros + poles, return_inverse=True)
    signs = [1] * len(zeros) + [-1] * len(poles)
    law = Rational(roots, powers=np.bincount(which, signs))

    # The density starts with the sign of p's leading term, and a real zero right of the slowest
    # pole would make F(s) = E exp(-s Z) vanish.
    vanishes = any(z.imag == 0 and z.real > law.abscissa * (1 - 1e-6) for z in zeros)
    require(numerator[-1] > 0 and not vanishes, "the density must not be negative")
    # No simple rule decides the sign, so look at the density wherever it has any mass.
    end = (30 + 2 * len(q)) / -law.abscissa
    t = np.append(np.geomspace(law.span.low / 100, end, 300), np.linspace(0, end, 400)[1:])
    density = inversion.density(law, t)
    mass_near = np.exp(density.log_scale) * density.value * t
    worst = mass_near.argmin()
    # Less than 1e-7 may come from the rounding of a density that touches 0.
    reason = f"the density must not be negative, and is near {t[worst]:.3g}"
    require(mass_near[worst] >= -1e-7, reason)
    return law


def _zeros_and_poles(
    numerator: list[float], denominator: list[float]
) -> tuple[list[complex], list[complex]]:
    """The roots of both, without a common factor, which would hide the true tail."""
    decay = _slowest_decay(denominator)
    zeros = _roots_around(numerator, decay)
    poles = _roots_around(denominator, decay)
    for zero in list(zeros):
        nearest = min(poles, key=lambda pole: abs(pole - zero))
        if abs(nearest - zero) < 1e-13 * abs(nearest):
            zeros.remove(zero)
            poles.remove(nearest)
    return zeros, poles


def _roots_around(coefficients: list[float], decay: float) -> list[complex]:
    """The roots of a polynomial, found as their distances from -decay."""
    descending = [float(c) for c in reversed(_shifted(coefficients, decay))]
    return list(np.roots(descending).astype(complex) - decay)


def _shifted(coefficients: list[float], by: float) -> list[Fraction]:
    """The polynomial in s + by, computed exactly."""
    shifted = [Fraction(c) for c in coefficients]
    step = Fraction(by)
    for start in range(len(shifted)):
        for j in range(len(shifted) - 2, start - 1, -1):
            shifted[j] -= step * shifted[j + 1]
    return shifted


def _slowest_decay(q: list[float]) -> float:
    """The largest shift that leaves q's coefficients non-negative: its rightmost real root.

    Factoring around that root keeps it sharp even when it is a multiple one.
    """
    low, high = 0.0, 2 * q[-2]
    while True:
        middle = (low + high) / 2
        if not low < middle < high:  # the ends are neighbouring floats
            return low
        if min(_shifted(q, middle)) >= 0:
            low = middle
        else:
            high = middle
