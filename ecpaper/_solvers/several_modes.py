"""The long-run root of any scheme that is given by a table of cycles.

Let B[i, j] be E[exp(psi * slots - theta * reward); the cycle ends in mode j], for one cycle from
mode i. The capacity is the C = psi / theta at which B has the spectral radius 1, which is
Corollary 1 of the paper with its companion matrix folded up. Each trial rate costs one
`elimination`, which says whether the radius is below 1, and a bracketing search finds the edge.

All quantities are logarithms: B is [from_mode, to_mode, point], and a row's sums are [mode, point].
"""

import numpy as np

from .._numerics import LOG_ZERO, Array, log_saturation, log_sum, root_below
from .._service import Cycles
from . import elimination, squaring


def long_run(cycles: Cycles, link: Array, exponent: Array, is_psi: bool) -> Array:
    """The effective capacity at an exponent theta >= 0, or psi > 0."""
    out = np.empty(len(exponent))
    zero = exponent == 0
    if zero.any():
        out[zero] = _throughput(cycles[link[zero]])

    pending = np.flatnonzero(~zero)
    longest, _, modes = cycles.log_p.shape[:3]
    if pending.size and not is_psi and longest == 1 and modes > 1:  # quicker, but it may give up
        out[pending] = squaring.capacity(cycles, link[pending], exponent[pending])
        pending = pending[np.isnan(out[pending])]
    if pending.size:
        out[pending] = _capacity(cycles[link[pending]], exponent[pending], is_psi)
    return out


def horizon_cycles(
    cycles: Cycles, link: Array, theta: Array, slots: int
) -> list[tuple[Array, Cycles]]:
    """All points in one group, with their cycles: a given table needs no truncation."""
    points = np.arange(len(link))
    return [(points, cycles[link])]


def _capacity(cycles: Cycles, exponent: Array, is_psi: bool) -> Array:
    """Search down from the fastest cycle's rate for the edge of the sustainable rates."""
    reached = cycles.reachable()
    log_p = np.where(reached[:, None], cycles.log_p, -np.inf)
    log_length = _log_lengths(cycles)[:, None]
    log_reward = np.log(cycles.reward)
    log_exponent = np.log(exponent)
    by_outcome = log_sum(log_p, (0, 3))

    def excess(log_rate: Array, i: Array) -> Array:
        log_theta = log_exponent[i] - log_rate if is_psi else log_exponent[i]
        log_theta_reward = (log_theta + log_reward[:, i])[:, None]
        log_psi_slots = (log_theta + log_rate + log_length)[:, None, None]
        theta_reward = np.exp(log_theta_reward)[:, None]
        by_length = log_sum(log_p[..., i] - theta_reward, 1) + np.exp(log_psi_slots)

        # exp(a - b) = 1 + exp(a - b) (1 - exp(-a)) - (1 - exp(-b)) splits each row's sum.
        gain = log_sum(by_length + log_saturation(log_psi_slots), (0, 2))
        loss = log_sum(by_outcome[..., i] + log_saturation(log_theta_reward))
        loss = np.where(reached[:, i], loss, 0)
        return elimination.pivot_excess(log_sum(by_length), gain, loss)

    cycle_rates = log_reward[None] - log_length[:, None]  # [m - 1, outcome, point]
    possible_rates = np.where(log_p > -np.inf, cycle_rates[:, :, None, None], -np.inf)
    fastest = possible_rates.max(axis=(0, 1, 2, 3), initial=LOG_ZERO)
    return np.exp(root_below(excess, fastest, floor=LOG_ZERO))


def _throughput(cycles: Cycles) -> Array:
    log_p = cycles.log_p
    log_length = _log_lengths(cycles).reshape(-1, 1, 1, 1, 1)
    log_reward = np.log(cycles.reward)[:, None, None]
    return elimination.renewal_reward(
        log_moves=log_sum(log_p, (0, 1)),
        reward=log_sum(log_p + log_reward, (0, 1, 3)),
        time=log_sum(log_p + log_length, (0, 1, 3)),
    )


def _log_lengths(cycles: Cycles) -> Array:
    return np.log(np.arange(1, len(cycles.log_p) + 1))
