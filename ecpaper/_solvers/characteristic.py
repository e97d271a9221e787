"""The characteristic equation of truncated HARQ, solved from a table of failure probabilities.

With w = theta R and x = exp(psi), the paper's eq. (31), summed by parts, is

    (x - 1) * sum(Q_j x**j for j < M) = (exp(w) - 1) * (1 - Q_M x**M).

Unlike (31) it subtracts no nearly equal numbers. It gives w from psi outright, and psi from w
by Newton's method. Results are in packets per slot, psi / w.

`log_q` is log Q_m as [m - 1, link], and `link` says which link each point belongs to.
"""

import numpy as np

from .._numerics import LOG_SAFE, Array, log_sum

NEARLY_ZERO = 1e-30  # stands in for theta = 0: the throughput to thirty digits


def at_psi(log_q: Array, link: Array, psi: Array) -> Array:
    """Packets per slot at psi > 0; 0 past the largest psi that the link can meet."""
    log_q = log_q.take(link, axis=1)
    limit = len(log_q)
    log_x_minus_1 = psi + np.log(-np.expm1(-psi))
    log_left_side = log_x_minus_1 + log_series(log_q[:-1], psi)
    last_factor = -np.expm1(log_q[-1] + limit * psi)  # 1 - Q_M x**M
    theta_r = np.logaddexp(0, log_left_side - np.log(last_factor))
    return np.where(last_factor > 0, psi / theta_r, 0)


def at_theta(log_q: Array, link: Array, theta_r: Array) -> Array:
    """Packets per slot at theta R.

    Divided by exp(w), and with c = 1 - exp(-w), the equation is `excess` = 0:

        excess(psi) = (1 - 1/x) * sum(exp(-w) Q_j x**(j + 1) for j < M) + c * (Q_M x**M - 1).

    Sweeps spend their time here, so the large arrays are changed in place.
    """
    limit = len(log_q)
    theta_r = np.maximum(theta_r, NEARLY_ZERO)
    mean_rounds = 1 + np.exp(log_q[:-1]).sum(axis=0)
    if not np.array_equal(link, np.arange(len(mean_rounds))):
        log_q = log_q.take(link, axis=1)
        mean_rounds = mean_rounds[link]
    log_lost = log_q[-1]
    delivered = -np.expm1(log_lost)
    c = -np.expm1(-theta_r)

    # With x = 1 + psi, the equation is linear, and gives this psi / w.
    linear = c / theta_r * delivered
    linear /= np.exp(-theta_r) * mean_rounds + c * limit * np.exp(log_lost)

    # terms[j] is log(exp(-w) Q_j) / (j + 1): minus the psi at which that term alone reaches 1.
    rounds = np.arange(1.0, limit + 1)[:, None]
    terms = np.empty((limit, len(theta_r)))
    terms[0] = -theta_r
    np.subtract(log_q[:-1], theta_r, out=terms[1:])
    terms *= 1 / rounds

    # Start from the least of several upper bounds on psi: those at which a single term reaches 1,
    # the linear root, and the throughput.
    start = np.minimum(-terms.max(axis=0), log_lost * (-1 / limit))
    start = np.minimum(start, theta_r * np.minimum(linear, delivered / mean_rounds))

    # Now make terms[j] the term itself at psi = start, where none is above 1.
    terms += start
    terms *= rounds
    np.maximum(terms, LOG_SAFE, out=terms)
    np.exp(terms, out=terms)

    # log(1 + excess) is convex, so Newton's method descends on it without overshoot.
    psi = start.copy()
    tiny = start < 1e-100  # the equation is linear there, and psi may underflow
    for _ in range(100):
        total, weighted_total = _power_sums(terms, psi - start)
        factor = np.expm1(-psi)  # 1/x - 1
        last_term = np.expm1(log_lost + limit * psi)
        last_term *= c
        excess = last_term - factor * total

        step = np.log1p(excess)
        step *= 1 + excess
        step /= total - factor * weighted_total + limit * (last_term + c)  # the slope of excess
        psi -= step
        if not (step > 1e-8 * psi).any(where=~tiny):  # the error left is the square of that
            return np.where(tiny, linear, psi / theta_r)
    raise ArithmeticError("the characteristic equation did not converge")


def log_series(log_q: Array, psi: Array) -> Array:
    """log(1 + Q_1 x + Q_2 x**2 + ...), with one link for each point."""
    rounds = np.arange(1, len(log_q) + 1)[:, None]
    terms = np.zeros((len(log_q) + 1, len(psi)))
    terms[1:] = log_q + rounds * psi
    return log_sum(terms)


def _power_sums(c: Array, log_y: Array) -> tuple[Array, Array]:
    """sum(c_j y**(j + 1)) and sum(j c_j y**(j + 1)); in a long sweep, by Horner's rule."""
    if len(log_y) < 400:  # too few points to pay for a loop in Python
        j = np.arange(len(c))
        terms = c * np.exp((j[:, None] + 1) * log_y)
        return terms.sum(axis=0), j @ terms

    y = np.exp(log_y)
    value = c[-1].copy()
    slope = np.zeros(len(y))
    for coefficient in c[-2::-1]:
        slope *= y
        slope += value
        value *= y
        value += coefficient
    slope *= y
    return value * y, slope * y
