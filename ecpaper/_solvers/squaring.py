"""The spectral radius for cycles of one slot, by repeated squaring on plain floats.

The capacity is -log(radius of A) / theta (Corollary 1), where A[i, j] is the mean of
exp(-theta * reward) over a slot from mode i to mode j. For any positive vector v,

    min((A v) / v) <= radius <= max((A v) / v),

the bounds of Collatz and Wielandt (Wielandt, 1950). With v = A^n 1 they close in on it. Where they
do not meet, as in a periodic chain or one with very rare transitions, the answer is NaN and
elimination takes over. Matrices are [point, from_mode, to_mode].
"""

import numpy as np

from .._numerics import Array
from .._service import Cycles

_SQUARINGS = (5, 2, 2, 2, 2, 2, 2, 2, 2)  # between the tests; more would let rounding build up
_SMALLEST = 1e-60  # a value above this owes nothing to underflow
_AGREE = 1e-12  # how near the bounds must come, relative to the radius or to 1 minus it


def capacity(cycles: Cycles, link: Array, theta: Array) -> Array:
    """The effective capacity at theta > 0, or NaN."""
    p = np.exp(np.moveaxis(cycles.log_p[0], -1, 0))  # [link, outcome, from_mode, to_mode]
    links, outcomes, modes, _ = p.shape
    of_point = slice(None) if links == 1 else link  # a single link broadcasts
    exponent = (-theta * cycles.reward[:, link]).T[:, None]  # [point, 1, outcome]
    weight = np.exp(exponent)
    A = weight @ p.reshape(links, outcomes, -1)[of_point]
    A = A.reshape(-1, modes, modes)

    # A row sums to 1 - deficit. Each of the two has the digits when it is the small one.
    by_outcome = p.sum(axis=3)[of_point]
    row_sum = (weight @ by_outcome)[:, 0]
    deficit = (-np.expm1(exponent) @ by_outcome)[:, 0]
    vectors = np.stack([np.ones_like(row_sum), row_sum, deficit], axis=2)
    return _log_radius(A, vectors) / -theta


def _log_radius(A: Array, vectors: Array) -> Array:
    """`vectors` has the columns 1, A 1 and 1 - A 1, which A^n turns into v, A v and v - A v."""
    out = np.full(len(A), np.nan)
    pending = np.arange(len(A))
    power = A
    for squarings in _SQUARINGS:
        largest = power.reshape(len(power), -1).max(axis=1)
        power = power * (1 / largest)[:, None, None]
        for _ in range(squarings):
            power = power @ power
        v, Av, v_minus_Av = (power @ vectors).T.copy()  # each as [mode, point]

        # Bound 1 - radius where the radius is near 1, and elsewhere the radius itself.
        near_one = v_minus_Av[0] < Av[0]
        ratios = np.where(near_one, v_minus_Av, Av) / v
        low = ratios.min(axis=0)
        high = ratios.max(axis=0)
        middle = (low + high) / 2
        done = (high - low < _AGREE * low) & (low > _SMALLEST)

        suspect = done & (v.min(axis=0) < _SMALLEST)
        if suspect.any():
            done[suspect] = _bounds_hold(
                A[pending[suspect]], v.T[suspect], middle[suspect], near_one[suspect]
            )

        log_radius = np.where(near_one, np.log1p(-middle), np.log(middle))
        out[pending[done]] = log_radius[done]
        if done.all():
            break
        if done.any():
            pending = pending[~done]
            power = power[~done]
            vectors = vectors[~done]
    return out


def _bounds_hold(A: Array, v: Array, estimate: Array, near_one: Array) -> Array:
    """The bounds again, from A itself, so that underflow in its powers cannot matter.

    A long birth-death chain needs this: its v spans hundreds of decades. The `estimate` is of the
    radius, or of 1 minus it where that is `near_one`.
    """
    ratios = (A @ v[..., None])[..., 0] / v
    ratios = np.where(near_one[:, None], 1 - ratios, ratios)
    error = abs(ratios - estimate[:, None]).max(axis=1)
    # 1 - ratios has an error of 1e-16, so a radius nearer to 1 than 1e-4 could agree only by luck.
    agrees = (error < _AGREE * estimate) & (estimate > 1e-4)
    # Above 1e-280, the terms of A v that have underflowed do not count.
    return agrees & (v.min(axis=1) > 1e-280)
