"""Products of power series with matrix coefficients, as [power, row, column, link]:

    c[k] = a[0] @ b[k] + a[1] @ b[k - 1] + ... + a[k] @ b[0].

This is `convolution` again, arranged so that long series of real matrices run at the speed of
BLAS. An FFT would be quicker still, but would drown the small terms in the rounding of the large.
"""

import math

import numpy as np

from .convolution import convolve
from .floats import LOG_SAFE, LOG_TINY, Array
from .logs import scale

_MANY_PRODUCTS = 1000  # in one term of a product; with fewer, leaving logarithms does not pay
_BLOCK = 48  # the inner dimension from which BLAS runs at full speed


def times(a: Array, b: Array, terms: int | None = None) -> Array:
    """On logarithms, up to so many terms; by default, as many as the longer series has."""
    if terms is None:
        terms = max(len(a), len(b))
    terms = min(terms, len(a) + len(b) - 1)

    products = len(b) * a[0].size * b.shape[2]
    is_real = a.dtype.kind == b.dtype.kind == "f"
    if len(a) > 1 and products > _MANY_PRODUCTS and is_real:
        product = _in_floats(a, b, terms)
        if product is not None:
            return product
    return convolve(a, b, 0, terms)


def _in_floats(a: Array, b: Array, terms: int) -> Array | None:
    """The same with one exp for each entry, and none for each pair; None if floats lack the range.

    A change in the scale of x levels the terms of `a`. Both factors are then scaled to at most 1,
    and raised to at least exp(LOG_TINY). That is harmless if each sum is far above it.
    """
    rise = a[-1].max(axis=(0, 1)) - a[1].max(axis=(0, 1))
    slope = np.where(np.isfinite(rise), rise / len(a), 0)
    trend = np.arange(terms).reshape(-1, 1, 1, 1) * slope
    a = a - trend[: len(a)]
    b = b - trend[: len(b)]

    row_scale = scale(a, (0, 2))
    column_scale = scale(b, (0, 1))
    a = _exp_without_underflow(a - row_scale)
    b = _exp_without_underflow(b - column_scale)

    lifted = plain_times(a * math.exp(-LOG_TINY), b, terms)  # so that no product underflows
    in_range = (lifted > math.exp(LOG_SAFE - LOG_TINY)) & (lifted < np.inf)
    if not (in_range | (lifted == 0)).all():
        return None
    return np.log(lifted * math.exp(LOG_TINY)) + row_scale + column_scale + trend


def _exp_without_underflow(x: Array) -> Array:
    """exp(x), but at least exp(LOG_TINY) unless it is exactly 0."""
    return np.exp(x.clip(LOG_TINY)) * (x > -np.inf)


def plain_times(a: Array, b: Array, terms: int) -> Array:
    """On plain floats, several terms at a time: each Toeplitz block of `a` meets all of `b`."""
    rows = a.shape[1]
    _, inner, columns, links = b.shape
    block = max(min(_BLOCK // inner, len(b) // 8), 1)  # the terms in one block
    blocks = math.ceil(terms / block)
    blocks_of_a = math.ceil((len(a) - 1) / block) + 1
    lags = np.subtract.outer(range(block), range(block))

    a = _with_zeros(a, 2 * block)  # negative lags wrap into these
    b = _with_zeros(b, -len(b) % block)
    # b as [link, (term of the block, inner), (block, column)].
    by_link = b.reshape(-1, block * inner, columns, links).transpose(3, 1, 0, 2)
    right = by_link.reshape(links, block * inner, -1)

    out = np.zeros((links, block * rows, blocks * columns))
    for i in range(min(blocks_of_a, blocks)):
        left = a[i * block + lags].transpose(4, 0, 2, 1, 3)
        left = left.reshape(links, block * rows, -1)
        start = i * columns
        target = out[..., start : start + right.shape[2]]
        target += left @ right[..., : target.shape[2]]

    out = out.reshape(links, block, rows, blocks, columns).transpose(3, 1, 2, 4, 0)
    return out.reshape(-1, rows, columns, links)[:terms]


def _with_zeros(series: Array, more: int) -> Array:
    zeros = np.zeros((more, *series.shape[1:]))
    return np.concatenate([series, zeros])
