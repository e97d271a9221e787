"""The witness's 400 digits, and power series in 1 / s as Laplace transforms.

A transform F(s) = s**-order * (c[0] + c[1] / s + ...) is inverted term by term, so the sum of m
draws needs only the m-th power of a series. The many digits absorb its cancellation. Each term is

    s**-(a + 1)   ->   t**a / Gamma(a + 1).
"""

import threading
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from .._extra import needs_book_extra

with needs_book_extra("ecpaper.exact"):
    import mpmath

mp = mpmath.mp.clone()  # the reader's own precision stays as it is
mp.dps = 400
# mpmath's functions raise and restore their context's precision, so threads must take turns.
one_at_a_time = threading.RLock()

_TERMS = 64, 128, 256, 512, 1024, 2048  # the lengths of series that are tried in turn
Series = list[Any]


class Transform(NamedTuple):
    """s**-order * (series[0] + series[1] / s + ...)."""

    order: Any
    series: Series


def one(terms: int) -> Series:
    """The series of the constant 1."""
    return [mp.one] + [mp.zero] * (terms - 1)


def product(a: Series, b: Series) -> Series:
    """The product of two series, cut to the length of the first."""
    out = []
    for n in range(len(a)):
        first = max(n + 1 - len(b), 0)
        out.append(mp.fdot(a[first : n + 1][::-1], b))
    return out


def powers(draw: Transform, rounds: int) -> Iterator[Transform]:
    """The transforms of the sums of 1, 2, ..., `rounds` independent draws."""
    series = one(len(draw.series))
    for m in range(1, rounds + 1):
        series = product(draw.series, series)
        yield Transform(m * draw.order, series)


def cdfs(
    transforms: Callable[[int], Iterator[Transform]], at: Any, rtol: Any = 1e-25, atol: Any = 0
) -> Series:
    """The distribution functions of `transforms(terms)` at a point, from ever longer series."""
    for terms in _TERMS:
        out = []
        for order, series in transforms(terms):
            parts = [c * weight for c, weight in zip(series, _weights(order, at, terms))]
            q = mp.fsum(parts)
            # What is cut off is like the last terms, and rounding goes with the largest.
            sizes = [abs(part) for part in parts]
            error = max(sizes[-8:]) + max(sizes) * mp.eps
            if error > rtol * q * (1 - q) + atol:
                break
            out.append(q)
        else:  # every series was long enough
            return out
    raise ValueError("scheme has too high a rate for its SNR: the witness's series does not settle")


@lru_cache(maxsize=1)
def _weights(order: Any, at: Any, terms: int) -> Series:
    """at**(order + j) / Gamma(order + j + 1) for j = 0, 1, ..."""
    weights = [at**order * mp.rgamma(order + 1)]
    for j in range(1, terms):
        weights.append(weights[-1] * at / (order + j))
    return weights
