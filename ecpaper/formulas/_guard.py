"""Input and output checks for `formulas`, kept apart so that each formula reads as printed.

A name has one meaning in all formulas, so `_checked` states its range once. The annotation says
whether it broadcasts: with `theta: Each[X]` the result is a float or an array as the arguments are,
and `theta: float` must be a single number.
"""

import functools
import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .. import _inputs
from .._numerics import Array
from ..schemes import Scheme
from ._digits import doubt, watching

Many = Array | Sequence["float | Many"]  # unlike numpy's ArrayLike, this excludes text
X = TypeVar("X", float, Array, Sequence[float])  # with `Many` here, mypy would refuse arrays
Each: TypeAlias = X | float
Function = Callable[..., Any]

_HUGE = 1e100  # a product of three such numbers is still a float


def guard_all(module: dict[str, Any]) -> list[str]:
    """Guard each public function that a module defines, so that none is forgotten; list them."""
    own = [name for name, f in module.items() if getattr(f, "__module__", "") == module["__name__"]]
    guarded = {name: _guarded(module[name]) for name in own if not name.startswith("_")}
    module.update(guarded)
    return list(guarded)


def _guarded(formula: Function) -> Function:
    """Check each argument, refuse a result that is not finite, and warn of doubts."""
    signature = inspect.signature(formula)

    @functools.wraps(formula)
    def checked(*args: Any, **kwargs: Any) -> Any:
        given = signature.bind(*args, **kwargs).arguments

        def call() -> str:
            shown = ", ".join(f"{name}={_inputs.brief(value)}" for name, value in given.items())
            return f"{formula.__name__}({shown})"

        with watching() as doubts:
            values = {name: _checked(name, value) for name, value in given.items()}
            for name, value in values.items():
                if signature.parameters[name].annotation in (int, float):
                    _inputs.check_scalar(name, value)
            try:
                out = formula(**values)
            except ValueError as error:  # such as shapes that do not fit together
                raise ValueError(f"{call()}: {error}") from None
        parts = out if isinstance(out, tuple) else (out,)
        if not all(np.isfinite(part).all() for part in parts):
            advice = "a scheme's effective_capacity has no such limit"
            raise ValueError(f"{call()} is outside the formula's range or overflows; {advice}")
        if any(doubts):
            message = "may have fewer than six correct digits; a scheme's own methods keep them"
            warnings.warn(f"{call()} {message}", RuntimeWarning, stacklevel=2)
        return (
            tuple(map(_inputs.float_or_array, out)) if parts is out else _inputs.float_or_array(out)
        )

    return checked


def _checked(name: str, value: Any) -> Any:
    match name:
        case "F" | "invert":
            return _inputs.check_type(name, value, Callable, "be a function")
        case "transitions":
            return Scheme(value, rate=1).transitions
        case "successes" | "exactly" | "powers":
            return _shares(name, value, whole=name == "powers")
        case "rounds" | "limit" | "tx" | "rx" | "slots" | "highest":
            most = {"slots": 10**6, "highest": 50}.get(name, _inputs.MAX_LIMIT)
            number = np.asarray(_inputs.check_integers(name, value, 1, most), int)
        case "failure" | "p1" | "p2" | "good" | "bad" | "good_to_bad" | "bad_to_good":
            number = _inputs.check_reals(name, value, 0, 1)
        case "snr_db" | "p" | "q":
            number = _inputs.check_reals(name, value, -_HUGE, _HUGE)
        case "variance" | "matrix" | "a11" | "a12" | "a21" | "a22":
            number = _inputs.check_reals(name, value, 0, _HUGE)
        case _:  # theta, a threshold and the like, which are positive; only a rate may be 0
            number = _inputs.check_reals(
                name, value, 0, _HUGE, strict=name not in ("rate", "rates")
            )
            doubt((number > 0) & (number < 1 / _HUGE))  # a product of such numbers may underflow
    return np.asarray(number)[()]  # numpy's numbers overflow to inf instead of raising


def _shares(name: str, value: Any, whole: bool) -> Array:
    shares = _inputs.check_list(name, value, 0, 1, _inputs.MAX_LIMIT, flat=True)
    total, rule = shares.sum(), "sum to 1" if whole else "sum to at most 1"
    _inputs.require(whole - _inputs.ROUNDING <= total <= 1 + _inputs.ROUNDING, name, rule, total)
    return shares / total if total > 1 + _inputs.NOISE else shares
