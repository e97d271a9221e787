"""Arithmetic that keeps its digits, or notes that it did not, so that a formula can warn."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from scipy import linalg

from .._numerics import Array, Values

EPS = 2.0**-52  # the relative error of one rounding, at most
TINY = 1e-320  # the absolute error of a number that has underflowed
_TOLERANCE = 1e-7  # errors are only estimated, so this is a tenth of what the formulas promise

Function: TypeAlias = Callable[..., Any]
_Value = TypeVar("_Value", bound=Values)

_alarms: ContextVar[list[bool]] = ContextVar("alarms")


class Estimate(NamedTuple):
    """A computed value, and an estimate of its absolute error."""

    value: Array
    error: Array


@contextmanager
def collecting_alarms() -> Iterator[list[bool]]:
    """Collect what `warn_if` finds in one call. A formula within a formula reports to the outer."""
    alarms: list[bool] = []
    outermost = _alarms.get(alarms)
    token = _alarms.set(outermost)
    try:
        # An overflow can vanish from the result, as in 1 / inf.
        with np.errstate(all="ignore", over="call", call=lambda *_: warn_if(True)):
            yield alarms
    finally:
        _alarms.reset(token)


def warn_if(condition: Any) -> None:
    """Have the running formula warn, if the condition holds anywhere."""
    _alarms.get().append(bool(np.any(condition)))


def warn_if_inexact(value: _Value, error: Values) -> _Value:
    """Return the value, and warn unless its estimated absolute error is small beside it."""
    accurate = error <= _TOLERANCE * np.abs(value)
    warn_if(np.logical_not(accurate))
    return value


def difference(a: Array, b: Array) -> Array:
    """a - b, with a warning where they cancel."""
    return warn_if_inexact(a - b, error=4 * EPS * abs(b))


def ln(x: Values, error: Values) -> Any:
    """log(x), with a warning where x is too near 0 or 1 for its absolute error."""
    relative_error = (error + TINY) / np.abs(x)
    return warn_if_inexact(np.log(x), error=EPS + relative_error)


def ln_probability(x: Array, complement: Array) -> Array:
    """log(x) from x and 1 - x, of which the smaller has the digits."""
    warn_if_inexact(x, error=TINY)
    return np.where(x < 0.5, np.log(x), np.log1p(-complement))


def complement(*probabilities: Array) -> Estimate:
    """1 - sum(probabilities), with the error that their own rounding leaves in it.

    Probabilities that reach 1 are taken to leave exactly nothing.
    """
    terms = np.broadcast_arrays(1, *(-p for p in probabilities))
    rows = np.stack(terms, axis=-1).reshape(-1, len(terms))
    exact_sums = [math.fsum(row) for row in rows.tolist()]
    rest = np.maximum(exact_sums, 0).reshape(terms[0].shape)
    return Estimate(rest, error=EPS * (rest > 0))


def matrix_exponential(a: Array, threshold: Array, B: Array) -> Estimate:
    """a expm(threshold B) c, where c picks the last column. A second route gives the error."""
    exponent = np.multiply.outer(threshold, B)
    column = linalg.expm(exponent)[..., -1]

    cube_root = linalg.expm(exponent / 3)
    column_again = np.linalg.matrix_power(cube_root, 3)[..., -1]
    disagreement = abs((column - column_again) @ a)
    rounding = 4 * EPS * abs(column) @ abs(a)
    return Estimate(column @ a, error=disagreement + rounding)


def inverse_laplace(invert: Function, transform: Function, at: float, shift: float = 0) -> float:
    """The inverse Laplace transform on a contour moved right by `shift`, checked on another."""

    def on_contour(shift: float) -> float:
        shifted_inverse = invert(lambda s: transform(s + shift), at)
        return np.exp(shift * at) * shifted_inverse

    value = on_contour(shift)
    value_again = on_contour(shift + 1 / at)
    return warn_if_inexact(value, error=abs(value - value_again))


def warn_of_distant_poles(F: Function, radius: float, at: float, shift: float) -> None:
    """A gain that hardly varies puts poles of Theorem 2 far off the real axis, out of reach.

    They lie where |F| = radius, at multiples of the rounds' frequency. Talbot's contour finds those
    within 75 / at of the axis, and those over 18 / at left of the leading pole weigh nothing.
    """
    decline = abs(F(shift) / F(shift + 1 / at))
    rounds = 1 / np.log(float(decline))
    frequency = max(75, 2 * np.pi * rounds) if np.isfinite(rounds) else 75
    first_missed = shift + complex(-18, frequency) / at
    warn_if(abs(F(first_missed)) > radius)
