"""The formulas, in the paper's order. The last line puts every public one behind `_guard`."""

# The annotations say what a caller may pass. Inside a formula, the guard has made arrays of it.
# mypy: disable-error-code="operator, union-attr, attr-defined, arg-type, call-overload"
# mypy: disable-error-code="index, return-value, type-var"

from math import comb
from typing import Any

import numpy as np
from scipy import special

from .._inputs import NOISE, require
from .._numerics import Array
from ..channels import MatrixExponential
from . import _digits
from ._digits import EPS, TINY, difference, doubt, ln, ln_share, remainder, watched
from ._guard import Each, Function, Many, X, guard_all


def repetition_threshold(snr_db: Each[X], rate: Each[X]) -> X:
    r"""Section III-B: the gain $\Theta = (2^R - 1)/\Gamma$ that a packet needs.

    >>> import ecpaper as ec
    >>> ec.formulas.repetition_threshold(snr_db=10, rate=4)
    1.5
    """
    return special.powm1(2, rate) / 10 ** (snr_db / 10)


def ostbc_failure(
    snr_db: Each[X], rate: Each[X], rounds: int, tx: int, rx: int, m: float, code_rate: float
) -> X:
    """Section III-C: $Q_m$ of a space-time code, with the SNR also divided by Nakagami's `m`."""
    snr = 10 ** (snr_db / 10) / (code_rate * tx * m)
    order, threshold = rounds * tx * rx * m, special.powm1(2, rate / code_rate) / snr
    doubt(order > 1e5)  # gammainc cuts its series short there
    return special.gammainc(order, watched(threshold, TINY * (rate > 0)))


def med_failure(p: Many, q: Many, threshold: Each[X]) -> X:
    r"""After Corollary 14: $Q_1 = \mathbf a e^{\Theta\mathbf B}\mathbf c$, with a = [p, 0]."""
    a, B = np.append(_padded(p, q), 0), _shift_minus(np.append(0, q))
    return watched(*_digits.exponential(a, threshold, B))


def truncated_throughput(successes: Many, rate: Each[X]) -> X:
    """Eqs. (1) and (32), Corollary 4: the throughput of truncated HARQ."""
    m, lost, _ = _rounds(successes)
    return rate * successes.sum() / (m @ successes + m[-1] * lost)


def persistent_throughput(successes: Many, rate: Each[X]) -> X:
    """Eq. (2): the throughput of persistent HARQ, from enough terms of the series."""
    m, left_out, _ = _rounds(successes)
    return rate / watched(m @ successes, (m[-1] + 1) * left_out)


def arq(failure: Each[X], rate: Each[X], theta: Each[X]) -> X:
    """Eqs. (8) and (33), Corollary 5: the effective capacity of ARQ."""
    return -ln_share(*_slot(failure, rate, theta)) / theta


def block_companion(transitions: Many, rate: float, theta: float) -> Array:
    """Eqs. (11)-(13): the matrix A, with each block indexed [to mode, from mode]."""
    M, packets, S, _ = transitions.shape
    blocks = np.einsum("mnij,n->mji", transitions, np.exp(-theta * rate * np.arange(packets)))
    return np.vstack([np.hstack(list(blocks)), np.eye(S * (M - 1), S * M)])


def finite_horizon(transitions: Many, rate: float, theta: float, slots: int) -> float:
    """Eq. (10), Theorem 1, for a scheme whose cycle length has one law in every mode."""
    M, _, S, _ = transitions.shape
    length = transitions.sum(axis=(1, 3))
    if not np.allclose(length, length[:, :1], rtol=0, atol=NOISE):
        raise ValueError("transitions must give a cycle's length one law in every mode")
    A, f = block_companion(transitions, rate, theta), np.eye(M * S)[0]
    for k in range(1, min(slots, M) + 1):
        f = A @ f
        f[0] += length[k:, 0].sum()  # c_k: the first cycle is still running, in the first mode
    f = np.linalg.matrix_power(A, max(slots - M, 0)) @ f
    unequal = np.nanmax(np.ptp(length, axis=1) / length.max(axis=1))
    return -ln(f[:S].sum(), f[:S].sum() * (2 * slots * EPS + unequal)) / (theta * slots)


def long_run(matrix: Many, theta: float) -> float:
    """Eq. (25), Corollary 1, for a matrix A whose modes can all be reached."""
    radius = abs(np.linalg.eigvals(matrix)).max()
    if radius == np.linalg.diagonal(matrix).max() == 1 and theta > 1e-6:
        return 0  # a mode that never delivers and is never left, which is no rounding error
    again = abs(np.linalg.eigvals(matrix.mT)).max()  # the same, but for rounding
    return -ln(radius, abs(radius - again) + 4 * EPS * radius) / theta


def harq_companion(successes: Many, rate: float, theta: float) -> Array:
    """Eqs. (27)-(28), Corollary 2: the matrix A of truncated HARQ."""
    a = successes * np.exp(-theta * rate)
    a[-1] += _rounds(successes)[1]
    return np.vstack([a, np.eye(len(a) - 1, len(a))])


def harq_root(successes: Many, rate: float, theta: float) -> float:
    """Eq. (31), Corollary 3: the one positive root of the characteristic equation."""
    a, (m, _, open_) = harq_companion(successes, rate, theta)[0], _rounds(successes)
    root = np.roots([1, *-a]).real.max()
    # The equation is sum(a_m / root**m) = 1, and its residual bounds the root's relative error.
    return watched(root, root * (abs(a @ root**-m - 1) + (open_ + TINY) / root ** m[-1]))


def two_rounds(p1: Each[X], p2: Each[X], rate: Each[X], theta: Each[X]) -> X:
    """Eq. (34), Corollary 6: truncated HARQ with two rounds."""
    require(p1 + p2 <= 1 + NOISE, "p1 + p2", "be at most 1", p1 + p2)
    q2, open_ = remainder(p1, p2)
    a1, a2 = p1 * np.exp(-theta * rate), p2 * np.exp(-theta * rate) + q2
    root = np.hypot(a1, 2 * np.sqrt(a2))
    radius, other = watched((a1 + root) / 2, (open_ + TINY * (p2 > 0)) / root), (a1 - root) / 2
    # (1 - radius) (1 - other) = 1 - a1 - a2 keeps the digits of a radius near 1.
    return -ln_share(radius, -(p1 + p2) * np.expm1(-theta * rate) / (1 - other)) / theta


def small_theta(mean: Each[X], variance: Each[X], rate: Each[X], theta: Each[X]) -> X:
    """Eqs. (36)-(37), Corollary 7: persistent HARQ from the moments of a packet's rounds."""
    c1 = 2 * mean * (1 - theta * rate) / (theta * (variance + mean**2))
    c2 = rate * (2 - theta * rate) / (theta * (variance + mean**2))
    root = np.sqrt(difference(c1**2, -4 * c2))
    return np.where(c1 > 0, 2 * c2 / (c1 + root), (-c1 + root) / 2)  # equal, but for rounding


def truncated_psi(successes: Many, rate: Each[X], psi: Each[X]) -> X:
    r"""Eq. (38), Corollary 8: truncated HARQ, for $\psi < -\ln(Q_M)/M$."""
    m, lost, open_ = _rounds(successes)
    rise = np.expm1(np.multiply.outer(psi, m))
    last = rise[..., -1]
    room = watched(difference(successes.sum(), lost * last), open_ * successes.sum() * last)
    # room is 1 - Q_M exp(psi M), and the logarithm is that of sum(P_m exp(psi m)) / room.
    capacity = rate * psi / np.log1p((rise @ successes + lost * last) / room)
    return np.where(room > 0, capacity, np.nan)


def persistent_equation(F: Function, threshold: float, radius: float, invert: Function) -> float:
    r"""Eq. (39), Theorem 2: the $e^{\theta R}$ that belongs to this spectral radius.

    `F` is the effective channel's transform, and `invert` a function such as
    `ecpaper.exact.invert_laplace`.
    """
    # Inverting along a line right of the pole at F(s) = radius keeps the contour clear of it.
    shift = 1 / threshold
    while F(shift) > radius and shift * threshold < 1e3:
        shift += 1 / threshold
    _digits.doubt_staircase(F, radius, threshold, shift)
    return _digits.inverse(invert, lambda s: (1 - F(s)) / (radius - F(s)) / s, threshold, shift)


def truncated_equation(
    F: Function, threshold: float, radius: float, limit: int, invert: Function
) -> float:
    """Eq. (42): the same for truncated HARQ."""

    def cut(s: Any) -> Any:
        return (1 - (F(s) / radius) ** limit) / s

    delivered = _digits.inverse(invert, lambda s: (1 - F(s)) / (radius - F(s)) * cut(s), threshold)
    return delivered / _digits.inverse(invert, cut, threshold)


def persistent_psi(
    F: Function, threshold: float, rate: float, psi: float, invert: Function
) -> float:
    """Eq. (43), Corollary 9: persistent HARQ on any effective channel."""
    growth = persistent_equation(F, threshold, np.exp(-watched(psi, EPS)), invert)
    return rate * psi / ln(growth, 4 * EPS * growth)


def med_psi(p: Many, q: Many, threshold: Each[X], rate: Each[X], psi: float) -> X:
    """Eq. (44), Corollary 10: persistent HARQ on a matrix-exponential channel."""
    a, B = _med_system(p, q, psi)
    return rate * psi / ln(*_digits.exponential(a, threshold, B))


def med_optimum(p: Many, q: Many, threshold: Each[X], psi: float) -> tuple[X, X, X]:
    """Eqs. (45)-(48), Corollary 11: (SNR in dB, rate, capacity) at a stationary point."""
    a, B = _med_system(p, q, psi)
    g, g_error = _digits.exponential(a, threshold, B)
    slope, slope_error = _digits.exponential(a @ B, threshold, B)
    f = g * np.log(g) / (threshold * slope)
    require(~(f <= 1), "f of eq. (45) at this threshold", "be above 1 for a stationary rate", f)
    rate = (f + special.lambertw(-f * np.exp(-f)).real) / np.log(2)
    f_error = f * (g_error / abs(g * np.log(g)) + slope_error / abs(slope) + EPS / psi)
    watched(rate, 4 * (f_error + EPS / (f - 1)))  # f = 1 is the branch point of W
    return 10 * np.log10(special.powm1(2, rate) / threshold), rate, rate * psi / np.log(g)


def rayleigh_theta(threshold: Each[X], rate: Each[X], theta: Each[X]) -> X:
    r"""Eq. (49), Corollary 12: persistent repetition in Rayleigh fading.

    $W_0(e^x)$ is evaluated as Wright's $\omega(x)$, which cannot overflow.
    """
    W = special.wrightomega(np.log(threshold) + threshold + theta * rate)
    # Eq. (49) is psi / theta with psi = theta R - (W - threshold) = ln(W / threshold). Both forms
    # lose a small psi, which a Newton step on psi + threshold (e^psi - 1) = theta R restores.
    psi = np.clip(np.log(W / threshold), 0, theta * rate / (1 + threshold))
    psi -= (psi + threshold * np.expm1(psi) - theta * rate) / (1 + threshold * np.exp(psi))
    return psi / theta


def rayleigh_radius(threshold: Each[X], rate: Each[X], theta: Each[X]) -> X:
    """Eq. (50), Corollary 12: the spectral radius of the same scheme."""
    return threshold / special.wrightomega(np.log(threshold) + threshold + theta * rate)


def rayleigh_snr(capacity: Each[X], rate: Each[X], theta: Each[X]) -> X:
    """Eq. (51): the SNR in dB at which the same scheme has this capacity."""
    snr = special.powm1(2, rate) * np.expm1(theta * capacity) / (theta * (rate - capacity))
    return 10 * np.log10(snr)


def rayleigh_psi(threshold: Each[X], rate: Each[X], psi: Each[X]) -> X:
    r"""Eq. (52), Corollary 13: the same scheme in terms of $\psi$.

    >>> import ecpaper as ec
    >>> round(ec.formulas.rayleigh_psi(threshold=1.5, rate=4, psi=1), 4)
    1.1181
    """
    return rate / (1 + threshold * np.expm1(psi) / psi)


def arq_psi(failure: Each[X], rate: Each[X], psi: Each[X]) -> X:
    r"""Eq. (53), Corollary 14: ARQ, for $\psi < -\ln Q_1$."""
    rise = failure * np.expm1(psi)
    room = difference(1 - failure, rise)
    # room is 1 - Q_1 exp(psi), and the logarithm is that of (1 - Q_1) / room.
    return np.where((room > 0) | (failure == 1), rate / (1 + np.log1p(rise / room) / psi), np.nan)


def network_coded_matrix(failure: float, rate: float, theta: float) -> Array:
    """Eq. (54), Corollary 15: the matrix A of network-coded ARQ."""
    P, Q, w = 1 - failure, failure, np.exp(-theta * rate)
    first = [Q**2 + P * w, 0, P**2 * w**2]
    second = [Q * P, Q**2 + P * w, 2 * P * Q * w]
    third = [0, P * Q, Q**2]
    return np.array([first, second, third])


def network_coded_throughput(failure: Each[X], rate: Each[X]) -> X:
    """Section II-B: the throughput of network-coded ARQ."""
    P = 1 - failure
    return rate * 2 * P * (2 - P) / (3 - P)


def two_mode_radius(a11: Each[X], a12: Each[X], a21: Each[X], a22: Each[X]) -> X:
    """Eq. (58), Corollary 16: the spectral radius of ARQ with two modes."""
    return (a11 + a22 + np.hypot(a11 - a22, 2 * np.sqrt(a21) * np.sqrt(a12))) / 2


def gilbert_elliott(
    good: Each[X],
    bad: Each[X],
    good_to_bad: Each[X],
    bad_to_good: Each[X],
    rate: Each[X],
    theta: Each[X],
) -> X:
    """Section IV-E: ARQ with the failure probabilities `good` and `bad` in two modes."""
    require(good_to_bad > 0, "good_to_bad", "be above 0, so that both modes occur", good_to_bad)
    (g, not_g), (b, not_b) = _slot(good, rate, theta), _slot(bad, rate, theta)
    a11, a12 = (1 - good_to_bad) * g, watched(good_to_bad * g, TINY)
    a21, a22 = watched(bad_to_good * b, TINY * (bad_to_good > 0)), (1 - bad_to_good) * b
    # 1 - radius is the smaller eigenvalue of I - A: its determinant over the larger one.
    larger = two_mode_radius(not_g + a12, a12, a21, not_b + a21)
    gap = not_g * ((not_b + a21) / larger) + not_b * (a12 / larger)
    return -ln_share(two_mode_radius(a11, a12, a21, a22), gap) / theta


def moments(successes: Many, slots: int, highest: int) -> Array:
    r"""Eq. (63): $\mathbb E N_k^\alpha$ as [k, alpha], for k up to `slots`."""
    m, lost, _ = _rounds(successes)
    orders = range(highest + 1)
    binomial = np.array([[comb(alpha, beta) for alpha in orders] for beta in orders])
    table = np.zeros((slots + 1, highest + 1))
    table[:, 0] = 1
    for k in range(1, slots + 1):
        before = table[k - m[:k]]  # a cycle that ends after slot k adds nothing
        table[k, 1:] = (successes[:k] @ before @ binomial + (k >= m[-1]) * lost * before[-1])[1:]
    return table


def finite_throughput(successes: Many, rate: float, slots: Each[X]) -> X:
    """Eq. (62), Corollary 17: the throughput over k slots, if the roots are distinct."""
    m, lost, _ = _rounds(successes)
    roots = np.roots([1, *-successes[:-1], -successes[-1] - lost])
    powers = roots ** (m[:, None] - 1)
    if (condition := np.linalg.cond(powers)) > 1e6:
        raise ValueError("successes must give a characteristic equation with distinct roots")
    T = truncated_throughput(successes, rate)
    c = np.linalg.solve(powers, rate * moments(successes, m[-1], 1)[:-1, 1] - T * (m - 1))
    error = 4 * EPS * (T + condition * abs(c).sum() / slots)
    return watched(T + (roots ** np.expand_dims(slots, -1) @ c).real / slots, error)


def finite_small_theta(successes: Many, rate: float, theta: Each[X], slots: int) -> X:
    r"""After Corollary 17: the capacity over k slots for small $\theta$, with the variance."""
    _, mean, square = moments(successes, slots, 2)[-1]
    capacity = rate * mean / slots - theta * rate**2 * (square - mean**2) / (2 * slots)
    return watched(capacity, EPS * (rate * mean + theta * rate**2 * square))


def arq_optimum(rate: Each[X], theta: Each[X]) -> tuple[X, X]:
    """Eqs. (71)-(73), Corollary 18: (SNR in dB, capacity) where this rate is ARQ's best."""
    snr = np.log(2) * 2**rate * np.expm1(theta * rate) / theta
    return 10 * np.log10(snr), arq(-np.expm1(-special.powm1(2, rate) / snr), rate, theta)


def layers_decoded(snr_db: float, rates: Many, powers: Many) -> Array:
    """Eq. (75): the probabilities of decoding exactly 1, 2, ... layers in Rayleigh fading."""
    require(rates.shape == powers.shape, "rates and powers", "have one length", (rates, powers))
    sinr, later = special.powm1(2, rates), np.append(powers[:0:-1].cumsum()[::-1], 0)
    margin = powers - sinr * later
    needed = np.where(margin > 0, sinr / margin, np.inf)
    needed[rates == 0] = 0
    gain = np.maximum.accumulate(needed) / 10 ** (snr_db / 10)
    at_least = np.exp(-gain)
    watched(1, (2 * EPS * (1 + gain) * powers / margin)[(at_least > 0) & (rates > 0)])
    # at_least[l] - at_least[l + 1], with the common factor taken out.
    return np.where(at_least > 0, at_least * -np.expm1(gain - np.append(gain[1:], np.inf)), 0)


def multilayer(exactly: Many, rates: Many, theta: Each[X]) -> X:
    """Eq. (74): multilayer ARQ, from the probabilities of decoding exactly 1, 2, ... layers."""
    exponent, (none, open_) = -np.multiply.outer(theta, rates.cumsum()), remainder(*exactly)
    mean = watched(none + np.exp(exponent) @ exactly, open_)
    return -ln_share(mean, -np.expm1(exponent) @ exactly) / theta


def _rounds(successes: Array) -> tuple[Array, float, float]:
    """The rounds 1, ..., M; Q_M; and how far the rounding of `successes` leaves Q_M open."""
    return np.arange(1, len(successes) + 1), *remainder(*successes)


def _slot(failure: Array, rate: Array, theta: Array) -> tuple[Array, Array]:
    """The mean of exp(-theta * service) over one slot of ARQ, and 1 minus that."""
    success = 1 - failure
    return failure + success * np.exp(-theta * rate), success * -np.expm1(-theta * rate)


def _med_system(p: Array, q: Array, psi: float) -> tuple[Array, Array]:
    """The a and B of eq. (44). Its c picks the last column."""
    p, x = _padded(p, q), np.exp(watched(psi, 2 * EPS))
    return x * np.append(q - p, 1), _shift_minus(np.append(0, q - x * p))


def _shift_minus(row: Array) -> Array:
    """S - c row."""
    return np.eye(len(row), k=1) - np.outer(np.eye(len(row))[-1], row)


def _padded(p: Array, q: Array) -> Array:
    """p, as long as q."""
    MatrixExponential(0, p, q)  # refuses what is no distribution's transform
    return np.pad(p, (0, len(q)))[: len(q)]


_NAMES = guard_all(globals())
