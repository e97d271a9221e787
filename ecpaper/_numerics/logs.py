"""Sums and differences of numbers that are held as their logarithms."""

from typing import Any

import numpy as np
from scipy import special

from .floats import LOG_EXACT, Array


def scale(x: Array, axis: Any) -> Array:
    """The largest logarithm along an axis, to take out before exp. Finite, as -inf + inf is NaN."""
    return x.real.max(axis=axis, keepdims=True, initial=-1e300)


def log_sum(x: Array, axis: Any = 0) -> Array:
    """log(sum(exp(x))), without the tenth of a millisecond that scipy's logsumexp costs."""
    if x.size < 400 and x.dtype.kind == "f":  # one slow call beats five quick ones up to here
        return np.logaddexp.reduce(x, axis=axis)
    top = scale(x, axis)
    scaled_sum = np.exp(x - top).sum(axis=axis)
    return np.log(scaled_sum) + top.squeeze(axis)


def log_add(log_a: Array, log_b: Array) -> Array:
    """log(a + b), also for the complex logarithms of numbers that are not positive."""
    if log_a.dtype.kind == log_b.dtype.kind == "f":
        return np.logaddexp(log_a, log_b)
    both = np.stack(np.broadcast_arrays(log_a, log_b))
    return log_sum(both)


def log_complement(log_p: Array) -> Array:
    """log(1 - p), with its digits kept for p near 0 and near 1. The forms meet near p = 1/2."""
    for_small_p = np.log1p(-np.exp(log_p))
    for_large_p = np.log(-np.expm1(log_p))
    return np.where(log_p < -0.7, for_small_p, for_large_p)


def log_difference(log_a: Array, log_b: Array) -> Array:
    """log(a - b) for a >= b."""
    difference = log_a + log_complement(log_b - log_a)
    return np.where(log_a > log_b, difference, -np.inf)


def log_saturation(log_x: Array) -> Array:
    """log(1 - exp(-x)) from log(x), also where x itself would underflow."""
    direct = np.log(-np.expm1(-np.exp(log_x)))
    return np.where(log_x < LOG_EXACT, log_x, direct)


def log_exprel(x: Array) -> Array:
    """log((exp(x) - 1) / x) for any real x, to full relative accuracy."""
    series = x / 2 + x**2 / 24 - x**4 / 2880  # the next term is 1e-15 of this at x = 0.01
    direct = np.maximum(x, 0) + np.log(special.exprel(-abs(x)))
    return np.where(abs(x) < 0.01, series, direct)
