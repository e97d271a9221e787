"""Convolution of sequences of matrices, held as logarithms: [step, row, column, link].

    (a * b)[n] = a[0] @ b[n] + a[1] @ b[n - 1] + ... + a[n] @ b[0]

An FFT would keep only the digits of the largest term, so the sum is taken directly, in one of three
ways: `_termwise` in logarithms, `_block_product` as one product of scaled floats, and for long
sequences `_entry_by_entry` with numpy's own convolution. They differ only in speed.

A negative or complex entry has a complex logarithm, which `convolve` takes too.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from .floats import Array
from .logs import log_sum, scale

_FEW_TERMS = 2000  # up to here, scaling to plain floats costs more than it saves
_BATCH = 2**18  # terms at a time, which stay in the cache
_NEAR_UNDERFLOW = 1e-250  # a scaled sum above this owes nothing to terms that have underflowed
_SEGMENT_RANGE = 340  # a product of two numbers above exp(-340) is a float with all its digits
_SEGMENT_COST = 3000  # a pair of segments costs as much as so many terms


class _Segment(NamedTuple):
    """Part of a sequence, as plain floats: exp(log_scale) * values, from the step `offset` on."""

    offset: int
    log_scale: float
    values: Array


def identity(like: Array) -> Array:
    """The sequence that changes nothing, for matrices with as many rows as those of `like`."""
    _, size, _, links = like.shape
    log_eye = np.log(np.eye(size))
    return np.broadcast_to(log_eye[None, :, :, None], (1, size, size, links))


def renewal(steps: Array, length: int) -> Array:
    """The first terms of 1 + steps + steps * steps + ..., where steps[0] is zero."""
    total = identity(steps)
    while len(total) < length:
        known = len(total)
        more = min(known, length - known)
        carried = convolve(total, steps, known, known + more)
        new_terms = convolve(carried, total, 0, more)
        total = np.concatenate([total, new_terms])
    return total


def convolve(a: Array, b: Array, start: int, stop: int) -> Array:
    """Steps start..stop-1 of the convolution of two sequences."""
    if len(a) > 4 * len(b):  # the work goes with the length of the first
        transposed = convolve(b.swapaxes(1, 2), a.swapaxes(1, 2), start, stop)
        return transposed.swapaxes(1, 2)

    steps = stop - start
    break_even = 10**5 if b[0].size == 1 else 10**4  # measured
    if len(a) * steps > break_even and a.dtype.kind == b.dtype.kind == "f":
        from_zero = _entry_by_entry(a[:stop], b[:stop], stop)
        if from_zero is not None:
            return from_zero[start:]

    lagged = _lagged(b, len(a), start, stop)
    if a.size * b.shape[2] * steps <= _FEW_TERMS:
        return _termwise(a, lagged)

    multiply = _block_product if a.shape[1] > 1 else _termwise
    size = max(1, _BATCH // (len(a) * b[0].size))
    batches = [multiply(a, lagged[i : i + size]) for i in range(0, steps, size)]
    return np.vstack(batches)


def _lagged(b: Array, lags: int, start: int, stop: int) -> Array:
    """[step, lag] is b[start + step - lag]: a view of b, with zeros before and after it."""
    term_shape = b.shape[1:]
    length = lags + max(stop, len(b))
    padded = np.full((length, *term_shape), -np.inf, b.dtype)
    padded[lags : lags + len(b)] = b

    stride = padded.strides[0]
    shape = (stop - start, lags, *term_shape)
    strides = (stride, -stride, *padded.strides[1:])
    offset = stride * (lags + start)
    return np.ndarray(shape, b.dtype, padded, offset, strides)


def _termwise(a: Array, lagged: Array) -> Array:
    """The sum over the lags of a[lag] @ lagged[step, lag], in logarithms."""
    terms = a[..., None, :] + lagged[:, :, None]  # [step, lag, row, inner, column, link]
    return log_sum(terms, (1, 3))


def _block_product(a: Array, lagged: Array) -> Array:
    """The same sum as one product of plain floats."""
    steps, _, _, columns, links = lagged.shape
    rows = a.shape[1]
    # [link, row, (lag, inner)] times [link, (lag, inner), (step, column)].
    left = a.transpose(3, 1, 0, 2).reshape(links, rows, -1)
    right = lagged.transpose(4, 1, 2, 0, 3).reshape(links, -1, steps * columns)

    row_scale = scale(left, 2)
    column_scale = scale(right, 1)
    scaled = np.exp(left - row_scale) @ np.exp(right - column_scale)
    out = np.log(scaled) + row_scale + column_scale

    tiny = abs(scaled) < _NEAR_UNDERFLOW
    if tiny.any():
        _redo_in_logarithms(left, right, tiny, out)
    return out.reshape(links, rows, steps, columns).transpose(2, 1, 3, 0)


def _redo_in_logarithms(left: Array, right: Array, tiny: Array, out: Array) -> None:
    """Write the `tiny` entries of the product into `out` again, unless they are truly zero."""
    left_nonzero = (left.real > -np.inf).astype(np.float32)
    right_nonzero = (right.real > -np.inf).astype(np.float32)
    has_terms = left_nonzero @ right_nonzero > 0
    entries = np.argwhere(tiny & has_terms)

    batches = 1 + len(entries) * left.shape[2] // 2**20
    for batch in np.array_split(entries, batches):
        link, row, column = batch.T
        terms = left[link, row] + right[link, :, column]
        out[link, row, column] = log_sum(terms, 1)


def _entry_by_entry(a: Array, b: Array, stop: int) -> Array | None:
    """Long sequences, one pair of entries at a time; None if that would not be quicker."""
    rows = a.shape[1]
    _, inner, columns, links = b.shape
    length = max(len(a) + len(b), stop)
    out = np.full((length, rows, columns, links), -np.inf)
    for i, k, j, link in np.ndindex(rows, inner, columns, links):
        x = a[:, i, k, link]
        y = b[:, k, j, link]
        if x.max() > -np.inf and y.max() > -np.inf:
            added = _add_convolution(x, y, out[:, i, j, link], stop)
            if not added:
                return None
    return out[:stop]


def _add_convolution(a: Array, b: Array, out: Array, stop: int) -> bool:
    """Add the convolution of two sequences of numbers to `out`, if plain floats make that quick."""
    # A geometric trend passes through a convolution, and without it the sequences are narrower.
    first, last = np.flatnonzero(b > -np.inf)[[0, -1]]
    slope = (b[last] - b[first]) / max(last - first, 1)
    slope = np.round(slope * 64) / 64  # in 64ths, its multiples are exact
    trend = slope * np.arange(len(out))

    left = _segments(a - trend[: len(a)])
    right = _segments(b - trend[: len(b)])
    if _SEGMENT_COST * len(left) * len(right) > len(a) * len(b):
        return False

    for x, y in product(left, right):
        offset = x.offset + y.offset
        if offset < stop:
            values = np.convolve(x.values, y.values)
            steps = slice(offset, offset + len(values))
            term = np.log(values) + (x.log_scale + y.log_scale) + trend[steps]
            np.logaddexp(out[steps], term, out=out[steps])
    return True


def _segments(log_x: Array) -> list[_Segment]:
    """A sequence cut into runs so narrow in range that their products cannot underflow."""
    nonzero = np.flatnonzero(log_x > -np.inf)
    below_top = log_x[nonzero].max() - log_x[nonzero]
    band = below_top // _SEGMENT_RANGE
    cuts = np.flatnonzero(np.diff(band)) + 1

    segments = []
    for run in np.split(nonzero, cuts):
        logs = log_x[run[0] : run[-1] + 1]
        top = logs.max()
        segments.append(_Segment(run[0], top, np.exp(logs - top)))
    return segments
