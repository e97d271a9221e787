"""A source rate that Kingman's bound proves to meet a target, if service times are independent.

Let C(psi) be the link's effective capacity, and let a packet of size R arrive every
tau = R / C(psi) slots. A packet then takes longer than d slots with a probability of at most
exp(-psi (d - tau)) (Kingman, 1964). C falls as psi rises, so the best rate is C at the first
root of

    margin(psi) = psi (d - R / C(psi)) + log(violation).
"""

from collections.abc import Callable

import numpy as np

from ... import _inputs
from ..._numerics import Array, Values

_MAX_STEPS = 100  # a simple root takes about ten; only a margin that just touches 0 takes more
_CONVERGED = 1e-13  # a relative step in psi that is no more than rounding
_SAFETY = 1e-9  # the relative error of a capacity


def proven_rate(
    capacity: Callable[[Array], Array], packet: Values, delay: Array, violation: Array
) -> Array:
    """The largest such rate, or 0 if there is no root. The result has the shape of `delay`."""
    needed = np.maximum(-np.log(violation), 1e-15)  # so that psi is above 0

    def margin(psi: Array) -> Array:
        period = packet / np.asarray(capacity(psi))
        return psi * (delay - period) - needed

    # The margin is concave in psi, so secants from the left approach its first root and never
    # pass it. If they turn downwards first, there is no root.
    last_psi = np.zeros(delay.shape)
    last_value = -needed
    psi = needed / np.maximum(delay, 1)
    for _ in range(_MAX_STEPS):
        value = margin(psi)
        step = -value * (psi - last_psi) / (value - last_value)
        next_psi = psi + step
        moving = (step > _CONVERGED * psi) & (next_psi < _inputs.MAX_EXPONENT / 2)
        if not moving.any():
            break
        last_psi = np.where(moving, psi, last_psi)
        last_value = np.where(moving, value, last_value)
        psi = np.where(moving, next_psi, psi)

    psi = psi * (1 + _SAFETY)  # step past the root: only a margin that is seen to hold is a proof
    rate = capacity(psi) * (1 - _SAFETY)  # rounding must not fill the link
    return np.where(margin(psi) >= 0, rate, 0.0)
