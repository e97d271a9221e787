"""The violation probability if there is one mode, and one packet at a time.

The steps of `walk` are then independent, so time can be reversed. The age of a packet at the start
of its last cycle is distributed as the maximum V of the free walk (Lindley, 1952), plus the 0 to
b - 1 ticks by which the packet arrived before its slot. V is a sum of ladder heights, the amounts
by which each new record beats the last. With their probabilities h[1], h[2], ...,

    P(V > x) = (h[x + 1] + h[x + 2] + ...) + h[1] P(V > x - 1) + ... + h[x] P(V > 0).

The heights come from the Wiener-Hopf factorisation

    1 - E z^step = (1 - sum of h[x] z^x) / (sum of visits[y] z^-y),

where visits[y] counts the walk's mean visits to the depth y before its first rise. The logarithm
turns the product into a sum, whose negative powers an FFT separates from the positive. An FFT is
accurate only in absolute terms, so the visits alone are taken from that one. The heights and the
tail are sums of positive terms; where an FFT speeds them up, they are first scaled to be about
level, and so keep their relative accuracy. All arrays are flat, by ticks.
The FFT grows with the period, so a long one at a light load gets `_heights_by_powers`.

Source: Feller (1971), chapters XII and XVIII.
"""

from fractions import Fraction

import numpy as np
import scipy  # it loads scipy.signal on first use, which would double the time of an import
from scipy import fft, optimize, special

from ..._numerics import LOG_ZERO, Array
from .table import Table, TooLarge
from .walk import Walk

_MAX_TICKS = 2**24  # in one FFT, which then takes over a gigabyte
_MAX_PRODUCTS = 2e11  # a few seconds' worth
_DIRECT_PRODUCTS = 10**9  # up to here the heights are summed term by term
_DEPTH = 50  # long cycles are cut where they weigh exp(-50), or 2e-22, in the far tail
_ROUNDING = 1e-13  # of the cepstrum
_E_FOLDS = 35  # the factors of e by which the cepstrum must fall to get below that
_SMALLEST = 1e-305  # a smaller probability has lost digits, and would spoil the factorisation
_LONG_FALL = 10**4  # in ticks; from here on the FFT is the slower way, unless rises are long too
_PADDING = 8  # an FFT is at least so many times as long as the steps


def violation_probability(table: Table, period: Fraction, delays: Array) -> Array:
    """The fraction of packets that are dropped, or take longer than each delay."""
    if table.mean_service_time[0] >= period * (1 - 1e-12):  # full load, but for rounding
        return np.ones(len(delays))
    b = period.denominator
    packets_per_cycle = table.mean_packets[0]

    # The walk takes each `step` with the probability p.
    cycles = table.removes[:, :, 0, 0]
    possible = cycles > _SMALLEST
    p = cycles[possible]
    step = Walk(table, period).step_sizes[possible]
    unit = np.gcd.reduce(step)  # a common factor would put further zeros on the unit circle
    step = step // unit
    decay = _cramer_root(p, step)

    kept = (step <= 0) | (np.log(p) + decay * step > -_DEPTH)
    long_fall = max(_LONG_FALL, step.max() ** 2 / 10)
    if table.is_light(period) and -step.min() > long_fall:
        heights = _heights_by_powers(p[kept], step[kept])
    else:
        next_zero = _next_zero(p, step, ticks=b / unit, cycles=1 / packets_per_cycle)
        heights = _ladder_heights(p[kept], step[kept], decay, next_zero, period)

    to_deadline = b * int(delays.max()) // unit + 1
    to_underflow = -LOG_ZERO / decay
    scaled_tail = _scaled_tail(heights, decay, min(to_deadline, to_underflow), period)

    delivers = table.delivers[:, 1, 0]
    lengths = np.arange(1, len(delivers) + 1)[:, None]
    early_ticks = np.arange(b)
    late = np.empty(len(delays))  # in a mean cycle
    for i, delay in enumerate(delays):
        # The most that V may be, by the length of the last cycle and the packet's early arrival.
        slack = (b * (delay - lengths) + early_ticks) // unit
        nearest = np.clip(slack, 0, len(scaled_tail) - 1)
        tail = scaled_tail[nearest] * np.exp(-decay * slack)
        late_by_length = np.where(slack < 0, 1, tail).mean(axis=1)
        late[i] = table.drops.sum() + delivers @ late_by_length
    return np.minimum(late / packets_per_cycle, 1)


def _cramer_root(p: Array, step: Array) -> float:
    """The positive root of E exp(psi * step) = 1, the rate at which P(V > x) decays."""
    log_p = np.log(p)
    rises = step > 0
    high = (-log_p[rises] / step[rises]).min()  # there, one term alone is 1

    def slope(psi: float) -> float:  # E expm1(psi * step) / psi, which has no root at 0
        x = psi * step
        terms = np.exp(log_p + np.maximum(x, 0)) * special.exprel(-abs(x))
        return float(terms @ step)

    if slope(high) <= 0:  # only by rounding
        return float(high)
    return float(optimize.brentq(slope, 0, high, xtol=1e-300, rtol=1e-15, maxiter=1000))


def _heights_by_powers(p: Array, step: Array) -> Array:
    """h[1], ..., h[up], at a cost that grows only with the logarithm of the longest fall.

    With w = 1 / z, the factorisation says that w^up = sum of h[x] w^(up - x) at each root
    of E w^(up - step) = w^up with |w| < 1. So h is the remainder of E w^(up - step), once every
    higher power is replaced by that sum. Iterated from below, this gains a binary digit a pass at
    a light load. Polynomials have their highest power first.
    """
    is_rise = step > 0
    is_fall = ~is_rise
    rises = np.bincount(step[is_rise] - 1, p[is_rise])
    falls = np.bincount(step[is_fall] - step.min(), p[is_fall])
    shortest_fall = -step[is_fall].max()
    up = len(rises)

    heights = rises
    last_total = 0
    while heights.sum() > last_total:
        last_total = heights.sum()
        power = _power_of_w(shortest_fall + up, heights)
        heights = rises + _remainder(np.convolve(power, falls), heights)
    return heights


def _power_of_w(exponent: int, heights: Array) -> Array:
    """The remainder of w^exponent, by squaring."""
    power = np.zeros(len(heights))
    power[-1] = 1
    for bit in f"{exponent:b}":
        power = np.convolve(power, power)
        if bit == "1":
            power = np.append(power, 0)  # times w
        power = _remainder(power, heights)
    return power


def _remainder(polynomial: Array, heights: Array) -> Array:
    """The polynomial modulo w^up - sum of h[x] w^(up - x)."""
    up = len(heights)
    divisor = np.append(1, -heights)
    high_powers = np.append(0, polynomial[:-up])
    quotient = scipy.signal.lfilter([1], divisor, high_powers)
    return polynomial[-up:] + np.convolve(quotient, heights)[-up:]


def _ladder_heights(
    p: Array, step: Array, decay: float, next_zero: float, period: Fraction
) -> Array:
    """h[1], h[2], ..., if the next zero lies about so far inside the unit circle."""
    if _PADDING * np.ptp(step) > _MAX_TICKS:
        raise TooLarge(period)
    down = -int(step.min())
    steps = np.bincount(step + down, p)  # steps[down + k] is the probability of a step by k
    rises = steps[down + 1 :]

    # The circle lies between the zeros at 1 and exp(decay), and so near 1 that no term is scaled
    # by more than exp(4).
    log_radius = min(decay / 2, 4 / len(steps))
    needed = _E_FOLDS / (log_radius + next_zero)
    size = min(int(2 * needed), _MAX_TICKS)
    size = fft.next_fast_len(max(size, _PADDING * len(steps)), real=True)
    while max(needed, size) <= _MAX_TICKS:
        cepstrum = _cepstrum(steps, down, decay, log_radius, size)
        middle = cepstrum[3 * size // 8 : 5 * size // 8]
        if abs(middle).max() < _ROUNDING:  # its two ends do not meet
            visits = _depths_visited(cepstrum, log_radius, len(rises))
            return _first_rise(rises, visits, decay)
        size *= 2
    raise TooLarge(period)


def _next_zero(p: Array, step: Array, ticks: float, cycles: float) -> float:
    """About how far inside the unit circle the next zero lies, at so many `cycles` a packet.

    It is where a packet's normal approximation, mean * s + variance * s^2 / 2, reaches 2 pi i /
    ticks. The estimate only saves trials with FFTs that are too short.
    """
    deviation = step - p @ step
    mean = cycles * p @ step
    variance = cycles * p @ deviation**2
    if variance < (ticks / 10) ** 2:  # nearly every service is alike, and nothing is normal
        return np.inf
    discriminant = mean**2 + 4j * np.pi * variance / ticks
    return (np.sqrt(discriminant).real + mean) / variance


def _cepstrum(steps: Array, down: int, decay: float, log_radius: float, size: int) -> Array:
    """The coefficients of log((E z**step - 1) z / ((z - 1) (z / exp(decay) - 1))) on a circle.

    The two zeros are divided out because they crowd together at high load.
    """
    quotient = _without_zeros(steps, down, decay)
    quotient *= np.exp(log_radius * (np.arange(len(quotient)) - down + 1))
    spectrum = _on_unit_circle(quotient, lowest_power=1 - down, size=size)

    # Away from those zeros the quotient is tiny, and the undivided function has more digits.
    tilted = steps * np.exp(log_radius * (np.arange(len(steps)) - down))
    undivided = _on_unit_circle(tilted, lowest_power=-down, size=size) - 1
    log_z = log_radius - 2j * np.pi / size * np.arange(len(spectrum))
    divided = undivided * np.exp(log_z) / (np.expm1(log_z) * np.expm1(log_z - decay))
    more_digits = abs(undivided) * quotient.sum() > abs(spectrum)
    spectrum = np.where(more_digits, divided, spectrum)

    log_spectrum = np.log(abs(spectrum)) + 1j * np.unwrap(np.angle(spectrum))
    return fft.irfft(log_spectrum, size)


def _without_zeros(steps: Array, down: int, decay: float) -> Array:
    """The coefficients of the quotient in `_cepstrum`, summed inwards from both ends."""
    growth = np.exp(decay)
    at_most = np.cumsum(steps[:down])
    at_least = np.cumsum(steps[:down:-1])
    low_powers = scipy.signal.lfilter([1], [1, -1 / growth], at_most)
    high_powers = scipy.signal.lfilter([growth], [1, -growth], at_least)
    return np.concatenate([low_powers, high_powers[-2::-1]])


def _on_unit_circle(coefficients: Array, lowest_power: int, size: int) -> Array:
    """A Laurent polynomial at the points of a real FFT of this size."""
    padded = np.pad(coefficients, (0, size - len(coefficients)))
    padded = np.roll(padded, lowest_power)
    return fft.rfft(padded)


def _depths_visited(cepstrum: Array, log_radius: float, depths: int) -> Array:
    """The mean visits to 0, -1, ... before the first rise: the factor with the powers up to 0."""
    size = len(cepstrum)
    log_factor = np.append(cepstrum[0], cepstrum[: size // 2 : -1])
    reciprocal = np.exp(-fft.rfft(log_factor, size))
    coefficients = fft.irfft(reciprocal, size)[:depths]
    untilted = coefficients * np.exp(log_radius * np.arange(depths))
    return np.maximum(np.cumsum(untilted), 0)  # the sum puts the zero at 1 back


def _first_rise(rises: Array, visits: Array, decay: float) -> Array:
    """heights[x] = sum of visits[y] * rises[x + y]: a visit to a depth, then one step up."""
    up = len(rises)
    if np.count_nonzero(rises) * up <= _DIRECT_PRODUCTS:
        heights = np.zeros(up)
        for i in np.flatnonzero(rises):
            heights[: i + 1] += rises[i] * visits[i::-1]
        return heights

    # Tilted as in the far tail, so that the FFT's rounding is small where it counts.
    x = np.arange(up)
    fade = np.exp(-decay * x)
    tilted_rises = np.exp(np.log(rises) + decay * x)
    tilted_visits = visits * fade
    tilted_heights = scipy.signal.fftconvolve(tilted_rises, tilted_visits[::-1])[up - 1 :]
    return np.maximum(tilted_heights, 0) * fade


def _scaled_tail(heights: Array, decay: float, ticks: float, period: Fraction) -> Array:
    """P(V > x) exp(decay x) for x = 0, 1, ..., up to `ticks` or until it is constant.

    So scaled, the heights sum to 1 and the tail tends to a constant, so an FFT serves as a rule.
    """
    x = np.arange(len(heights))
    weights = np.exp(np.log(heights) + decay * (x + 1))
    weights = np.append(0, weights)
    weights /= weights.sum()  # 1 but for rounding, by the choice of `decay`
    higher_than = np.cumsum(heights[::-1])[::-1]
    forcing = np.exp(np.log(higher_than) + decay * x)

    tail = _solve_renewal(forcing, weights, ticks, period, by_fft=True)
    if tail.min() > 1e-4 * tail.max():  # else the FFT's rounding drowns the small values
        return tail
    return _solve_renewal(forcing, weights, ticks, period, by_fft=False)


def _solve_renewal(
    forcing: Array, weights: Array, ticks: float, period: Fraction, by_fft: bool
) -> Array:
    """The solution of tail = forcing + weights * tail, where * is the convolution.

    `renewals` is the probability of a record at each level, and doubles in length at each pass.
    """
    convolve = scipy.signal.fftconvolve if by_fft else np.convolve
    renewals = np.ones(1)
    tail = forcing[:1]
    while len(renewals) < ticks:
        n = len(renewals)
        too_large = 2 * n > _MAX_TICKS if by_fft else 4 * n * n > _MAX_PRODUCTS
        if too_large:
            raise TooLarge(period)

        carried = convolve(renewals, weights[: 2 * n])[n : 2 * n]
        carried = np.pad(carried, (0, n))[:n]
        new_terms = convolve(carried[: len(weights)], renewals)[:n]
        renewals = np.append(renewals, new_terms)
        tail = convolve(renewals, forcing[: 2 * n])[: 2 * n]

        latest = tail[-len(weights) :]  # all that the next terms depend on
        if n >= len(weights) and np.ptp(latest) < 1e-11 * tail[-1]:
            break
    return tail
