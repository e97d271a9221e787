"""Which of a link's cycles the queue needs.

Long packets over a channel with modes are costly to list, so their table is truncated where the
rest cannot matter. Where that is depends on the period and the deadline; see `_is_negligible`.
The period 0 asks only for the cycles that make the mean service time.
"""

from functools import partial

import numpy as np
from scipy import optimize

from ..._numerics import LOG_ZERO, Array, log_sum
from ..._service import Cycles, Modulated, Service
from .. import modulated, one_mode

DEPTH = 28  # cycles are cut where they change the result by exp(-28), or 7e-13
# The decay rates of a tail, a slot, beyond which the cut hardly moves.
_SLOWEST_DECAY = 1e-7
_FASTEST_DECAY = 50


def is_truncated(service: Service) -> bool:
    """Whether the table leaves out long cycles, and so depends on the period."""
    if isinstance(service, Cycles):
        return False
    return isinstance(service.channel, Modulated) and service.limit > modulated.FEW_ROUNDS


def log_cycles(
    service: Service, discard: bool, period: float, delay: int, cache: modulated.RoundsCache
) -> Array:
    """The `log_p` of a single link's cycles, as far as they matter at this period and deadline."""
    if isinstance(service, Cycles):
        return service.log_p
    if not isinstance(service.channel, Modulated):
        return one_mode.all_cycles(service).log_p
    if not is_truncated(service):
        return modulated.all_rounds(service.channel, service.limit)
    can_end = partial(_is_negligible, discard=discard, period=period, delay=delay)
    return modulated.shortened(service.channel, service.limit, can_end, cache)


def _is_negligible(log_p: Array, log_q: Array, discard: bool, period: float, delay: int) -> Array:
    """Whether the cycles longer than m can be left out, for each m.

    They can if they are rare beside those that are late by themselves. They also can if they stay
    rare when weighted by exp(psi m), as they are in a tail that decays at the rate psi. That is
    not tried with `discard`, since a packet cut short would then count as dropped.
    """
    rounds, modes = log_q.shape
    worst = log_q.max(axis=1)
    if period == 0:
        return worst < -DEPTH

    log_late = np.full(modes, -np.inf)
    if delay <= rounds:
        log_late = log_q[max(delay, 1) - 1]
    rare_beside_late = (log_q <= log_late - DEPTH).all(axis=1)
    negligible = rare_beside_late | (worst < LOG_ZERO)

    if not discard and period < rounds and worst[-1] < -DEPTH:
        m = np.arange(1, rounds + 1)
        weighted = worst + _decay_rate(log_p, period) * m
        negligible |= (weighted < -DEPTH) & (m > period)
    return negligible


def _decay_rate(log_p: Array, period: float) -> float:
    """About the psi at which the delay's tail falls; cutting cycles short only raises it."""
    lengths = np.arange(1, len(log_p) + 1)
    packets = np.arange(2)
    steps = lengths[:, None] - period * packets

    def log_radius(psi: float) -> float:  # over psi, to take out the root at 0
        tilted = log_sum(log_p + psi * steps[:, :, None, None], (0, 1))
        log_scale = tilted.max()
        eigenvalues = np.linalg.eigvals(np.exp(tilted - log_scale))
        radius = abs(eigenvalues).max()
        return float(np.log(radius + 1e-300) + log_scale) / psi

    if log_radius(_SLOWEST_DECAY) >= 0:
        return _SLOWEST_DECAY
    if log_radius(_FASTEST_DECAY) <= 0:
        return _FASTEST_DECAY
    return optimize.brentq(log_radius, _SLOWEST_DECAY, _FASTEST_DECAY, rtol=1e-3)
