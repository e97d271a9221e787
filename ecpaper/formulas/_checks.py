"""What an argument of a formula may be. Each check takes its name and value, and gives numbers."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .. import _inputs
from .._numerics import Array
from ..schemes import Scheme
from ._accuracy import Function, warn_if

Check: TypeAlias = Callable[[str, Any], Any]

_HUGE = 1e100  # a product of three such numbers is still a float


def real(name: str, value: Any) -> Array:
    return _reals(name, value, -_HUGE, _HUGE)


def probability(name: str, value: Any) -> Array:
    return _reals(name, value, 0, 1)


def positive(name: str, value: Any) -> Array:
    number = _reals(name, value, 0, _HUGE, strict=True)
    _warn_if_tiny(number)
    return number


def nonnegative(name: str, value: Any) -> Array:
    number = _reals(name, value, 0, _HUGE)
    _warn_if_tiny(number)
    return number


def nonnegative_or_tiny(name: str, value: Any) -> Array:
    """For a number that does no harm however small it is, such as an entry of a matrix."""
    return _reals(name, value, 0, _HUGE)


def count(most: int = _inputs.MAX_LIMIT) -> Check:
    """Whole numbers from 1 to `most`."""

    def check(name: str, value: Any) -> Array:
        number = _inputs.check_integers(name, value, 1, most)
        return np.asarray(number, int)[()]

    return check


def scalar(check_range: Check) -> Check:
    """The same check, for an argument that does not broadcast."""

    def check(name: str, value: Any) -> Any:
        number = check_range(name, value)
        _inputs.check_scalar(name, number)
        return number

    return check


def sum_at_most_one(name: str, value: Any) -> Array:
    return _list_with_sum(name, value, least=0, rule="sum to at most 1")


def sum_to_one(name: str, value: Any) -> Array:
    return _list_with_sum(name, value, least=1, rule="sum to 1")


def cycle_table(name: str, value: Any) -> Array:
    """The `transitions` of a `Scheme`."""
    return Scheme(value, rate=1).transitions


def function(name: str, value: Any) -> Function:
    return _inputs.check_type(name, value, Callable, "be a function")


def _reals(name: str, value: Any, low: float, high: float, strict: bool = False) -> Array:
    number = _inputs.check_reals(name, value, low, high, strict)
    return np.asarray(number)[()]  # numpy's numbers overflow to inf instead of raising


def _warn_if_tiny(number: Array) -> None:
    """A product of such numbers may underflow."""
    warn_if((number > 0) & (number < 1 / _HUGE))


def _list_with_sum(name: str, value: Any, least: float, rule: str) -> Array:
    parts = _inputs.check_list(name, value, 0, 1, _inputs.MAX_LIMIT, flat=True)
    total = parts.sum()
    in_range = least - _inputs.ROUNDING <= total <= 1 + _inputs.ROUNDING
    _inputs.require(in_range, name, rule, total)
    if total > 1 + _inputs.NOISE:
        return parts / total
    return parts
