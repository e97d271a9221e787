"""The decorator that checks a formula's arguments and result, so that its body reads as printed."""

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np

from .. import _inputs
from ._accuracy import collecting_alarms
from ._checks import Check

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def guarded(
    **checks: Check,
) -> Callable[[Callable[_Arguments, _Result]], Callable[_Arguments, _Result]]:
    """Give each argument its check, refuse a result that is not finite, and warn of lost digits."""

    def decorate(formula: Callable[..., Any]) -> Callable[..., Any]:
        signature = inspect.signature(formula)

        @functools.wraps(formula)
        def guarded_formula(*args: Any, **kwargs: Any) -> Any:
            given = signature.bind(*args, **kwargs).arguments
            with collecting_alarms() as alarms:
                checked = {name: checks[name](name, value) for name, value in given.items()}
                try:
                    result = formula(**checked)
                except ValueError as error:  # such as shapes that do not fit together
                    raise ValueError(f"{_call_text(formula, given)}: {error}") from None

            if not _is_finite(result):
                raise ValueError(
                    f"{_call_text(formula, given)} is outside the formula's range or overflows; "
                    f"a scheme's effective_capacity has no such limit"
                )
            if any(alarms):
                message = (
                    f"{_call_text(formula, given)} may have fewer than six correct digits; "
                    f"a scheme's own methods keep them"
                )
                warnings.warn(message, RuntimeWarning, stacklevel=2)

            if isinstance(result, tuple):
                return tuple(_inputs.float_or_array(part) for part in result)
            return _inputs.float_or_array(result)

        return guarded_formula

    return decorate


def _call_text(formula: Callable[..., Any], arguments: Mapping[str, Any]) -> str:
    shown = [f"{name}={_inputs.brief(value)}" for name, value in arguments.items()]
    return f"{formula.__name__}({', '.join(shown)})"


def _is_finite(result: Any) -> bool:
    parts = result if isinstance(result, tuple) else [result]
    return all(np.isfinite(part).all() for part in parts)
