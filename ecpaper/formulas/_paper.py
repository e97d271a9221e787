"""The formulas, in the paper's order.

`guarded` says what each argument may be, and hands it over as a numpy array or number. A new
formula also needs its name in `__init__.py`, and its signature for callers in `__init__.pyi`.
"""

from math import comb
from typing import Any

import numpy as np
from scipy import special

from .._inputs import NOISE, require
from .._numerics import Array
from ..channels import MatrixExponential
from ._accuracy import (
    EPS,
    TINY,
    Function,
    complement,
    difference,
    inverse_laplace,
    ln,
    ln_probability,
    matrix_exponential,
    warn_if,
    warn_if_inexact,
    warn_of_distant_poles,
)
from ._checks import (
    count,
    cycle_table,
    function,
    nonnegative,
    nonnegative_or_tiny,
    positive,
    probability,
    real,
    scalar,
    sum_at_most_one,
    sum_to_one,
)
from ._guard import guarded

_MAX_SLOTS = 10**6
_MAX_MOMENT = 50


@guarded(snr_db=real, rate=nonnegative)
def repetition_threshold(snr_db: Array, rate: Array) -> Array:
    r"""Section III-B: the gain $\Theta = (2^R - 1)/\Gamma$ that a packet needs.

    >>> import ecpaper as ec
    >>> ec.formulas.repetition_threshold(snr_db=10, rate=4)
    1.5
    """
    snr = 10 ** (snr_db / 10)
    return special.powm1(2, rate) / snr


@guarded(
    snr_db=real,
    rate=nonnegative,
    rounds=scalar(count()),
    tx=scalar(count()),
    rx=scalar(count()),
    m=scalar(positive),
    code_rate=scalar(positive),
)
def ostbc_failure(
    snr_db: Array, rate: Array, rounds: int, tx: int, rx: int, m: float, code_rate: float
) -> Array:
    """Section III-C: $Q_m$ of a space-time code, with the SNR also divided by Nakagami's `m`."""
    snr = 10 ** (snr_db / 10) / (code_rate * tx * m)
    threshold = special.powm1(2, rate / code_rate) / snr
    order = rounds * tx * rx * m

    warn_if(order > 1e5)  # gammainc cuts its series short there
    warn_if_inexact(threshold, error=TINY * (rate > 0))
    return special.gammainc(order, threshold)


@guarded(p=real, q=real, threshold=positive)
def med_failure(p: Array, q: Array, threshold: Array) -> Array:
    r"""After Corollary 14: $Q_1 = \mathbf a e^{\Theta\mathbf B}\mathbf c$, with a = [p, 0]."""
    a = np.append(_padded(p, q), 0)
    B = _companion(np.append(0, q))
    failure = matrix_exponential(a, threshold, B)
    return warn_if_inexact(failure.value, failure.error)


@guarded(successes=sum_at_most_one, rate=nonnegative)
def truncated_throughput(successes: Array, rate: Array) -> Array:
    """Eqs. (1) and (32), Corollary 4: the throughput of truncated HARQ."""
    m = _round_numbers(successes)
    M = len(successes)
    Q_M = complement(*successes).value
    mean_rounds = m @ successes + M * Q_M
    return rate * successes.sum() / mean_rounds


@guarded(successes=sum_at_most_one, rate=nonnegative)
def persistent_throughput(successes: Array, rate: Array) -> Array:
    """Eq. (2): the throughput of persistent HARQ, from enough terms of the series."""
    m = _round_numbers(successes)
    mean_rounds = m @ successes

    left_out = complement(*successes).value
    warn_if_inexact(mean_rounds, error=(len(successes) + 1) * left_out)
    return rate / mean_rounds


@guarded(failure=probability, rate=nonnegative, theta=positive)
def arq(failure: Array, rate: Array, theta: Array) -> Array:
    """Eqs. (8) and (33), Corollary 5: the effective capacity of ARQ."""
    mgf, one_minus_mgf = _slot_mgf(failure, rate, theta)
    return -ln_probability(mgf, one_minus_mgf) / theta


@guarded(transitions=cycle_table, rate=scalar(nonnegative), theta=scalar(positive))
def block_companion(transitions: Array, rate: float, theta: float) -> Array:
    """Eqs. (11)-(13): the matrix A, with each block indexed [to mode, from mode]."""
    M, outcomes, S, _ = transitions.shape
    packets = np.arange(outcomes)
    weights = np.exp(-theta * rate * packets)
    blocks = np.einsum("mnij,n->mji", transitions, weights)

    top = np.hstack(list(blocks))
    shift = np.eye(S * (M - 1), S * M)
    return np.vstack([top, shift])


@guarded(
    transitions=cycle_table,
    rate=scalar(nonnegative),
    theta=scalar(positive),
    slots=scalar(count(_MAX_SLOTS)),
)
def finite_horizon(transitions: Array, rate: float, theta: float, slots: int) -> float:
    """Eq. (10), Theorem 1, for a scheme whose cycle length has one law in every mode."""
    M, _, S, _ = transitions.shape
    length = transitions.sum(axis=(1, 3))  # [m - 1, mode]
    if not np.allclose(length, length[:, :1], rtol=0, atol=NOISE):
        raise ValueError("transitions must give a cycle's length one law in every mode")

    A = block_companion(transitions, rate, theta)
    f = np.eye(M * S)[0]
    for k in range(1, min(slots, M) + 1):
        f = A @ f
        f[0] += length[k:, 0].sum()  # c_k: the first cycle is still running, in the first mode
    f = np.linalg.matrix_power(A, max(slots - M, 0)) @ f
    mgf = f[:S].sum()

    spread = np.ptp(length, axis=1) / length.max(axis=1)  # between the modes
    relative_error = 2 * slots * EPS + np.nanmax(spread)
    return -ln(mgf, error=mgf * relative_error) / (theta * slots)


@guarded(matrix=nonnegative_or_tiny, theta=scalar(positive))
def long_run(matrix: Array, theta: float) -> float:
    """Eq. (25), Corollary 1, for a matrix A whose modes can all be reached."""
    radius = _spectral_radius(matrix)
    if radius == np.linalg.diagonal(matrix).max() == 1 and theta > 1e-6:
        return 0  # a mode that never delivers and is never left, which is no rounding error

    radius_again = _spectral_radius(matrix.mT)  # the same, but for rounding
    error = abs(radius - radius_again) + 4 * EPS * radius
    return -ln(radius, error) / theta


@guarded(successes=sum_at_most_one, rate=scalar(nonnegative), theta=scalar(positive))
def harq_companion(successes: Array, rate: float, theta: float) -> Array:
    """Eqs. (27)-(28), Corollary 2: the matrix A of truncated HARQ."""
    M = len(successes)
    Q_M = complement(*successes).value
    a = successes * np.exp(-theta * rate)
    a[-1] += Q_M
    return np.vstack([a, np.eye(M - 1, M)])


@guarded(successes=sum_at_most_one, rate=scalar(nonnegative), theta=scalar(positive))
def harq_root(successes: Array, rate: float, theta: float) -> float:
    """Eq. (31), Corollary 3: the one positive root of the characteristic equation."""
    a = harq_companion(successes, rate, theta)[0]
    root = np.roots([1, *-a]).real.max()

    # The equation is sum(a_m / root**m) = 1, and its residual bounds the root's relative error.
    m = _round_numbers(successes)
    residual = abs(a @ root**-m - 1)
    rounding = (complement(*successes).error + TINY) / root ** m[-1]
    return warn_if_inexact(root, error=root * (residual + rounding))


@guarded(p1=probability, p2=probability, rate=nonnegative, theta=positive)
def two_rounds(p1: Array, p2: Array, rate: Array, theta: Array) -> Array:
    """Eq. (34), Corollary 6: truncated HARQ with two rounds."""
    delivered = p1 + p2
    require(delivered <= 1 + NOISE, "p1 + p2", "be at most 1", delivered)
    q2, q2_error = complement(p1, p2)

    a1 = p1 * np.exp(-theta * rate)
    a2 = p2 * np.exp(-theta * rate) + q2
    root = np.hypot(a1, 2 * np.sqrt(a2))  # sqrt(a1**2 + 4 a2)
    radius = (a1 + root) / 2
    warn_if_inexact(radius, error=(q2_error + TINY * (p2 > 0)) / root)

    # (1 - radius) (1 - other) = 1 - a1 - a2 keeps the digits of a radius near 1.
    other = (a1 - root) / 2
    one_minus_radius = -delivered * np.expm1(-theta * rate) / (1 - other)
    return -ln_probability(radius, one_minus_radius) / theta


@guarded(mean=positive, variance=nonnegative_or_tiny, rate=nonnegative, theta=positive)
def small_theta(mean: Array, variance: Array, rate: Array, theta: Array) -> Array:
    """Eqs. (36)-(37), Corollary 7: persistent HARQ from the moments of a packet's rounds."""
    second_moment = variance + mean**2
    c1 = 2 * mean * (1 - theta * rate) / (theta * second_moment)
    c2 = rate * (2 - theta * rate) / (theta * second_moment)
    root = np.sqrt(difference(c1**2, -4 * c2))

    as_printed = (-c1 + root) / 2
    rationalised = 2 * c2 / (c1 + root)  # equal, but it does not cancel where c1 > 0
    return np.where(c1 > 0, rationalised, as_printed)


@guarded(successes=sum_at_most_one, rate=nonnegative, psi=positive)
def truncated_psi(successes: Array, rate: Array, psi: Array) -> Array:
    r"""Eq. (38), Corollary 8: truncated HARQ, for $\psi < -\ln(Q_M)/M$."""
    m = _round_numbers(successes)
    Q_M, Q_M_error = complement(*successes)
    delivered = successes.sum()
    growth = np.expm1(np.multiply.outer(psi, m))  # exp(psi m) - 1
    last_growth = growth[..., -1]

    denominator = difference(delivered, Q_M * last_growth)  # 1 - Q_M exp(psi M)
    warn_if_inexact(denominator, error=Q_M_error * delivered * last_growth)

    # theta R is the logarithm of sum(P_m exp(psi m)) / denominator.
    excess = growth @ successes + Q_M * last_growth
    theta_r = np.log1p(excess / denominator)
    return np.where(denominator > 0, rate * psi / theta_r, np.nan)


@guarded(F=function, threshold=scalar(positive), radius=scalar(positive), invert=function)
def persistent_equation(F: Function, threshold: float, radius: float, invert: Function) -> float:
    r"""Eq. (39), Theorem 2: the $e^{\theta R}$ that belongs to this spectral radius.

    `F` is the effective channel's transform, and `invert` a function such as
    `ecpaper.exact.invert_laplace`.
    """

    def transform(s: Any) -> Any:
        return (1 - F(s)) / (radius - F(s)) / s

    # Inverting along a line right of the pole at F(s) = radius keeps the contour clear of it.
    shift = 1 / threshold
    while F(shift) > radius and shift * threshold < 1e3:
        shift += 1 / threshold

    warn_of_distant_poles(F, radius, threshold, shift)
    return inverse_laplace(invert, transform, threshold, shift)


@guarded(
    F=function,
    threshold=scalar(positive),
    radius=scalar(positive),
    limit=scalar(count()),
    invert=function,
)
def truncated_equation(
    F: Function, threshold: float, radius: float, limit: int, invert: Function
) -> float:
    """Eq. (42): the same for truncated HARQ."""

    def truncation(s: Any) -> Any:
        return (1 - (F(s) / radius) ** limit) / s

    def transform(s: Any) -> Any:
        return (1 - F(s)) / (radius - F(s)) * truncation(s)

    numerator = inverse_laplace(invert, transform, threshold)
    denominator = inverse_laplace(invert, truncation, threshold)
    return numerator / denominator


@guarded(
    F=function,
    threshold=scalar(positive),
    rate=scalar(nonnegative),
    psi=scalar(positive),
    invert=function,
)
def persistent_psi(
    F: Function, threshold: float, rate: float, psi: float, invert: Function
) -> float:
    """Eq. (43), Corollary 9: persistent HARQ on any effective channel."""
    warn_if_inexact(psi, error=EPS)  # exp(-psi) rounds a tiny psi away
    radius = np.exp(-psi)
    exp_theta_r = persistent_equation(F, threshold, radius, invert)
    theta_r = ln(exp_theta_r, error=4 * EPS * exp_theta_r)
    return rate * psi / theta_r


@guarded(p=real, q=real, threshold=positive, rate=nonnegative, psi=scalar(positive))
def med_psi(p: Array, q: Array, threshold: Array, rate: Array, psi: float) -> Array:
    """Eq. (44), Corollary 10: persistent HARQ on a matrix-exponential channel."""
    a, B = _med_system(p, q, psi)
    exp_theta_r = matrix_exponential(a, threshold, B)
    theta_r = ln(exp_theta_r.value, exp_theta_r.error)
    return rate * psi / theta_r


@guarded(p=real, q=real, threshold=positive, psi=scalar(positive))
def med_optimum(p: Array, q: Array, threshold: Array, psi: float) -> tuple[Array, Array, Array]:
    """Eqs. (45)-(48), Corollary 11: (SNR in dB, rate, capacity) at a stationary point."""
    a, B = _med_system(p, q, psi)
    g, g_error = matrix_exponential(a, threshold, B)
    slope, slope_error = matrix_exponential(a @ B, threshold, B)
    log_g = np.log(g)
    f = g * log_g / (threshold * slope)
    require(~(f <= 1), "f of eq. (45) at this threshold", "be above 1 for a stationary rate", f)

    W = special.lambertw(-f * np.exp(-f)).real
    rate = (f + W) / np.log(2)
    snr = special.powm1(2, rate) / threshold
    capacity = rate * psi / log_g

    relative_error = g_error / abs(g * log_g) + slope_error / abs(slope) + EPS / psi
    W_error = EPS / (f - 1)  # f = 1 is the branch point of W
    warn_if_inexact(rate, error=4 * (f * relative_error + W_error))
    return 10 * np.log10(snr), rate, capacity


@guarded(threshold=positive, rate=nonnegative, theta=positive)
def rayleigh_theta(threshold: Array, rate: Array, theta: Array) -> Array:
    r"""Eq. (49), Corollary 12: persistent repetition in Rayleigh fading.

    $W_0(e^x)$ is evaluated as Wright's $\omega(x)$, which cannot overflow.
    """
    theta_r = theta * rate
    W = special.wrightomega(np.log(threshold) + threshold + theta_r)

    # Eq. (49) is psi / theta with psi = theta R - (W - threshold) = ln(W / threshold).
    psi = np.log(W / threshold)
    psi = np.clip(psi, 0, theta_r / (1 + threshold))

    # Both forms lose a small psi, so take a Newton step on psi + threshold (e^psi - 1) = theta R.
    residual = psi + threshold * np.expm1(psi) - theta_r
    slope = 1 + threshold * np.exp(psi)
    psi -= residual / slope
    return psi / theta


@guarded(threshold=positive, rate=nonnegative, theta=positive)
def rayleigh_radius(threshold: Array, rate: Array, theta: Array) -> Array:
    """Eq. (50), Corollary 12: the spectral radius of the same scheme."""
    W = special.wrightomega(np.log(threshold) + threshold + theta * rate)
    return threshold / W


@guarded(capacity=positive, rate=nonnegative, theta=positive)
def rayleigh_snr(capacity: Array, rate: Array, theta: Array) -> Array:
    """Eq. (51): the SNR in dB at which the same scheme has this capacity."""
    numerator = special.powm1(2, rate) * np.expm1(theta * capacity)
    snr = numerator / (theta * (rate - capacity))
    return 10 * np.log10(snr)


@guarded(threshold=positive, rate=nonnegative, psi=positive)
def rayleigh_psi(threshold: Array, rate: Array, psi: Array) -> Array:
    r"""Eq. (52), Corollary 13: the same scheme in terms of $\psi$.

    >>> import ecpaper as ec
    >>> round(ec.formulas.rayleigh_psi(threshold=1.5, rate=4, psi=1), 4)
    1.1181
    """
    return rate / (1 + threshold * np.expm1(psi) / psi)


@guarded(failure=probability, rate=nonnegative, psi=positive)
def arq_psi(failure: Array, rate: Array, psi: Array) -> Array:
    r"""Eq. (53), Corollary 14: ARQ, for $\psi < -\ln Q_1$."""
    excess = failure * np.expm1(psi)
    denominator = difference(1 - failure, excess)  # 1 - Q_1 exp(psi)
    logarithm = np.log1p(excess / denominator)  # of (1 - Q_1) / denominator
    capacity = rate / (1 + logarithm / psi)

    in_range = (denominator > 0) | (failure == 1)
    return np.where(in_range, capacity, np.nan)


@guarded(failure=scalar(probability), rate=scalar(nonnegative), theta=scalar(positive))
def network_coded_matrix(failure: float, rate: float, theta: float) -> Array:
    """Eq. (54), Corollary 15: the matrix A of network-coded ARQ."""
    P = 1 - failure
    Q = failure
    w = np.exp(-theta * rate)
    return np.array(
        [
            [Q**2 + P * w, 0, P**2 * w**2],
            [Q * P, Q**2 + P * w, 2 * P * Q * w],
            [0, P * Q, Q**2],
        ]
    )


@guarded(failure=probability, rate=nonnegative)
def network_coded_throughput(failure: Array, rate: Array) -> Array:
    """Section II-B: the throughput of network-coded ARQ."""
    P = 1 - failure
    return rate * 2 * P * (2 - P) / (3 - P)


@guarded(
    a11=nonnegative_or_tiny,
    a12=nonnegative_or_tiny,
    a21=nonnegative_or_tiny,
    a22=nonnegative_or_tiny,
)
def two_mode_radius(a11: Array, a12: Array, a21: Array, a22: Array) -> Array:
    """Eq. (58), Corollary 16: the spectral radius of ARQ with two modes."""
    coupling = 2 * np.sqrt(a21) * np.sqrt(a12)
    root = np.hypot(a11 - a22, coupling)  # sqrt((a11 - a22)**2 + 4 a12 a21)
    return (a11 + a22 + root) / 2


@guarded(
    good=probability,
    bad=probability,
    good_to_bad=probability,
    bad_to_good=probability,
    rate=nonnegative,
    theta=positive,
)
def gilbert_elliott(
    good: Array, bad: Array, good_to_bad: Array, bad_to_good: Array, rate: Array, theta: Array
) -> Array:
    """Section IV-E: ARQ with the failure probabilities `good` and `bad` in two modes."""
    require(good_to_bad > 0, "good_to_bad", "be above 0, so that both modes occur", good_to_bad)
    g, one_minus_g = _slot_mgf(good, rate, theta)
    b, one_minus_b = _slot_mgf(bad, rate, theta)

    a11 = (1 - good_to_bad) * g
    a12 = good_to_bad * g
    a21 = bad_to_good * b
    a22 = (1 - bad_to_good) * b
    warn_if_inexact(a12, error=TINY)
    warn_if_inexact(a21, error=TINY * (bad_to_good > 0))

    # 1 - radius is the smaller eigenvalue of I - A: its determinant over the larger one.
    one_minus_a11 = one_minus_g + a12
    one_minus_a22 = one_minus_b + a21
    larger = two_mode_radius(one_minus_a11, a12, a21, one_minus_a22)
    smaller = one_minus_g * (one_minus_a22 / larger) + one_minus_b * (a12 / larger)

    radius = two_mode_radius(a11, a12, a21, a22)
    return -ln_probability(radius, smaller) / theta


@guarded(
    successes=sum_at_most_one,
    slots=scalar(count(_MAX_SLOTS)),
    highest=scalar(count(_MAX_MOMENT)),
)
def moments(successes: Array, slots: int, highest: int) -> Array:
    r"""Eq. (63): $\mathbb E N_k^\alpha$ as [k, alpha], for k up to `slots`."""
    m = _round_numbers(successes)
    M = len(successes)
    Q_M = complement(*successes).value
    orders = range(highest + 1)
    binomial = np.array([[comb(alpha, beta) for alpha in orders] for beta in orders])

    table = np.zeros((slots + 1, highest + 1))
    table[:, 0] = 1
    for k in range(1, slots + 1):
        before = table[k - m[:k]]  # a cycle that ends after slot k adds nothing
        delivered = successes[:k] @ before @ binomial
        lost = (k >= M) * Q_M * before[-1]
        table[k, 1:] = (delivered + lost)[1:]
    return table


@guarded(successes=sum_at_most_one, rate=scalar(nonnegative), slots=count(_MAX_SLOTS))
def finite_throughput(successes: Array, rate: float, slots: Array) -> Array:
    """Eq. (62), Corollary 17: the throughput over k slots, if the roots are distinct."""
    M = len(successes)
    a = successes.copy()
    a[-1] += complement(*successes).value
    roots = np.roots([1, *-a])

    k = np.arange(M)
    vandermonde = roots ** k[:, None]
    condition = np.linalg.cond(vandermonde)
    if condition > 1e6:
        raise ValueError("successes must give a characteristic equation with distinct roots")

    # The mean service in the first M slots fixes the weight c of each root.
    T = truncated_throughput(successes, np.asarray(rate))
    mean_service = rate * moments(successes, M, 1)[:-1, 1]
    c = np.linalg.solve(vandermonde, mean_service - T * k)
    transient = (roots ** np.expand_dims(slots, -1) @ c).real

    error = 4 * EPS * (T + condition * abs(c).sum() / slots)
    return warn_if_inexact(T + transient / slots, error)


@guarded(
    successes=sum_at_most_one,
    rate=scalar(nonnegative),
    theta=positive,
    slots=scalar(count(_MAX_SLOTS)),
)
def finite_small_theta(successes: Array, rate: float, theta: Array, slots: int) -> Array:
    r"""After Corollary 17: the capacity over k slots for small $\theta$, with the variance."""
    _, mean, mean_square = moments(successes, slots, 2)[-1]
    variance = mean_square - mean**2
    throughput = rate * mean / slots
    penalty = theta * rate**2 * variance / (2 * slots)

    error = EPS * (rate * mean + theta * rate**2 * mean_square)
    return warn_if_inexact(throughput - penalty, error)


@guarded(rate=nonnegative, theta=positive)
def arq_optimum(rate: Array, theta: Array) -> tuple[Array, Array]:
    """Eqs. (71)-(73), Corollary 18: (SNR in dB, capacity) where this rate is ARQ's best."""
    snr = np.log(2) * 2**rate * np.expm1(theta * rate) / theta
    threshold = special.powm1(2, rate) / snr
    failure = -np.expm1(-threshold)
    return 10 * np.log10(snr), arq(failure, rate, theta)


@guarded(snr_db=scalar(real), rates=nonnegative, powers=sum_to_one)
def layers_decoded(snr_db: float, rates: Array, powers: Array) -> Array:
    """Eq. (75): the probabilities of decoding exactly 1, 2, ... layers in Rayleigh fading."""
    require(rates.shape == powers.shape, "rates and powers", "have one length", (rates, powers))
    sinr = special.powm1(2, rates)
    interference = np.append(powers[:0:-1].cumsum()[::-1], 0)  # the power of the later layers
    margin = powers - sinr * interference
    needed_snr = np.where(margin > 0, sinr / margin, np.inf)
    needed_snr[rates == 0] = 0

    # A layer needs its own SNR, and every layer before it.
    threshold = np.maximum.accumulate(needed_snr) / 10 ** (snr_db / 10)
    at_least = np.exp(-threshold)
    relative_error = 2 * EPS * (1 + threshold) * powers / margin
    warn_if_inexact(1, error=relative_error[(at_least > 0) & (rates > 0)])

    # at_least[l] - at_least[l + 1], with the common factor taken out.
    next_threshold = np.append(threshold[1:], np.inf)
    exactly = at_least * -np.expm1(threshold - next_threshold)
    return np.where(at_least > 0, exactly, 0)


@guarded(exactly=sum_at_most_one, rates=nonnegative, theta=positive)
def multilayer(exactly: Array, rates: Array, theta: Array) -> Array:
    """Eq. (74): multilayer ARQ, from the probabilities of decoding exactly 1, 2, ... layers."""
    exponent = -np.multiply.outer(theta, rates.cumsum())
    no_layer = complement(*exactly)
    mgf = no_layer.value + np.exp(exponent) @ exactly
    warn_if_inexact(mgf, no_layer.error)

    one_minus_mgf = -np.expm1(exponent) @ exactly
    return -ln_probability(mgf, one_minus_mgf) / theta


def _round_numbers(successes: Array) -> Array:
    """1, ..., M."""
    return np.arange(1, len(successes) + 1)


def _spectral_radius(matrix: Array) -> float:
    return abs(np.linalg.eigvals(matrix)).max()


def _slot_mgf(failure: Array, rate: Array, theta: Array) -> tuple[Array, Array]:
    """The mean of exp(-theta * service) over one slot of ARQ, and 1 minus that."""
    success = 1 - failure
    mgf = failure + success * np.exp(-theta * rate)
    one_minus_mgf = success * -np.expm1(-theta * rate)
    return mgf, one_minus_mgf


def _med_system(p: Array, q: Array, psi: float) -> tuple[Array, Array]:
    """The a and B of eq. (44). Its c picks the last column."""
    p = _padded(p, q)
    warn_if_inexact(psi, error=2 * EPS)  # exp(psi) rounds a tiny psi away
    x = np.exp(psi)
    a = x * np.append(q - p, 1)
    B = _companion(np.append(0, q - x * p))
    return a, B


def _companion(row: Array) -> Array:
    """The paper's S - c row: ones above the diagonal, and -row in the last row."""
    size = len(row)
    shift = np.eye(size, k=1)
    c = np.eye(size)[-1]
    return shift - np.outer(c, row)


def _padded(p: Array, q: Array) -> Array:
    """p, as long as q."""
    MatrixExponential(0, p, q)  # refuses what is no distribution's transform
    return np.pad(p, (0, len(q)))[: len(q)]
