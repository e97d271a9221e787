"""Laplace inversion on the fixed Talbot contour of Abate and Valkó (2004).

The integral of eq. (9) is bent into a contour that opens to the left, where exp(s t) fades, and
summed by the trapezoidal rule. mpmath's `invertlaplace` does the same, but builds the contour anew
for each value, which takes three times as long.
"""

import functools
from collections.abc import Callable
from typing import Any

from .. import _inputs
from ._series import mpmath, one_at_a_time

_DIGITS = 103  # the terms cancel, and leave 60
_NODES = 142  # both are mpmath's choices for 60 digits
_mp = mpmath.mp.clone()
_mp.dps = _DIGITS


def invert_laplace(transform: Callable[[Any], Any], at: float) -> float:
    """The inverse Laplace transform at a point, by Talbot's contour at 60 digits.

    The contour must enclose the poles that matter. It misses any that lie more than about
    `30 / at` to the right of the origin or off the real axis, and cannot tell that it has.

    Threads may share it, and `mpmath.mp.dps` is left as it was. A transform that calls mpmath's
    own functions, such as `mpmath.sqrt`, needs that precision raised while it is evaluated.

    >>> import ecpaper as ec
    >>> round(ec.exact.invert_laplace(lambda s: 1 / (s * (1 + s)), at=1.5), 5)
    0.77687
    """
    at = _inputs.check_real("at", at, 0, 1e12, strict=True)
    _inputs.check_type("transform", transform, Callable, "be a function")
    with one_at_a_time:
        terms = _terms(transform, at, _NODES)
        value = _mp.fsum(terms)
        on_another_contour = _mp.fsum(_terms(transform, at, _NODES + 1))
        # The two must agree to a float's digits, or to what the cancellation leaves.
        tolerance = 1e-17 * abs(value) + 1e-80 * max(map(abs, terms))
        if abs(value - on_another_contour) > tolerance:
            # The transform dropped digits. A function such as mpmath.sqrt rounds to mpmath's global
            # precision whatever its argument's, so only raising that for the moment will do.
            with mpmath.workdps(_DIGITS):
                value = _mp.fsum(_terms(transform, at, _NODES))
        return float(value)


def _terms(transform: Callable[[Any], Any], at: float, nodes: int) -> list[Any]:
    return [(weight * transform(point / at)).real / at for point, weight in _contour(nodes)]


@functools.cache
def _contour(nodes: int) -> list[tuple[Any, Any]]:
    """The points s t = r a (cot a + i) for even steps of a in [0, pi), and their weights."""
    r = _mp.mpf(2 * nodes) / 5
    contour = [(_mp.mpc(r), _mp.exp(r) / 5)]
    for k in range(1, nodes):
        angle = k * _mp.pi / nodes
        cot = _mp.cot(angle)
        point = r * angle * (cot + 1j)
        slope = 1 + 1j * (angle * (1 + cot**2) - cot)
        contour.append((point, 2 * _mp.exp(point) * slope / 5))
    return contour
