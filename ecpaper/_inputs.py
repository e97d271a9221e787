"""Turn what the user wrote into checked numbers, or say what is wrong with it."""

import math
import numbers
import reprlib
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from ._numerics import Array, Values

# Size limits. The book's page on accuracy, speed and limits lists them.
MAX_POINTS = 50_000_000
MAX_LIMIT = 10_000
MAX_SLOTS = 10**12
MAX_MODES = 64
MAX_TRANSITIONS = 1_000_000
MAX_DIVERSITY = 10_000
MAX_DEGREE = 32
MAX_EXPONENT = 1e9
MAX_RATE = 1e12
MAX_FADING_RATE = 500  # 2**rate must stay far inside the range of a float
MAX_DENOMINATOR = 10_000
ROUNDING = 1e-5  # how far from 1 a sum of probabilities or powers may be
NOISE = 1e-12  # the relative error that ordinary arithmetic may leave in an input
# The errors allowed in a computed probability: that of a quadrature, and that of 1 minus a sum.
_RELATIVE = 1e-9
_ABSOLUTE = 1e-15


def refusal(name: str, rule: str, got: Any, error: type[Exception] = ValueError) -> Exception:
    """The one form of a refusal: the argument, what it must be, and what it is."""
    if isinstance(got, float):
        shown = f"{got:.12g}"
    elif isinstance(got, str):
        shown = f"the text {brief(got)}"
    else:
        shown = brief(got)
    return error(f"{name} must {rule}, got {shown}")


def require(good: Any, name: str, rule: str, got: Any, error: type[Exception] = ValueError) -> None:
    """Refuse unless all is good. Of an array, name the first value that is not."""
    if good is True or np.all(good):
        return
    offender = got if good is False else np.extract(~good, got)[0]
    raise refusal(name, rule, offender, error)


def check_type(name: str, value: Any, kind: Any, rule: str) -> Any:
    require(isinstance(value, kind), name, rule, value, TypeError)
    return value


def check_floats(name: str, value: Any, rule: str) -> Array:
    """A new array of floats, from any nesting of real numbers."""
    _check_size(name, getattr(value, "size", 1))
    array = _array(name, value)
    if array.dtype.kind not in "iuf":
        is_flag_or_time = array.dtype.kind in "bmM"
        for item in np.asarray(value, object).flat:
            is_number = isinstance(item, numbers.Real | Decimal) and not is_flag_or_time
            require(is_number, name, rule, item, TypeError)
    try:
        return array.astype(float)
    except OverflowError:
        largest = max(array.flat, key=abs)
        raise refusal(name, rule, largest) from None


def _check_size(name: str, size: int) -> None:
    require(size <= MAX_POINTS, name, f"have at most {MAX_POINTS:,} values", size)


def _array(name: str, value: Any) -> Array:
    if isinstance(value, range):  # it takes no memory until numpy writes it out
        size = (value[-1] - value[0]) // value.step + 1 if value else 0  # `len` may overflow
        _check_size(name, size)
    if _masked(value):
        raise TypeError(f"{name} must have no masked entries")
    try:
        return np.asarray(value)
    except ValueError:
        raise refusal(name, "have rows of one length", value) from None


def check_reals(name: str, value: Any, low: float, high: float, strict: bool = False) -> Any:
    """A float, or an array of floats, in [low, high]; in (low, high] if strict."""
    allowed = f"above {low:g} and at most {high:g}" if strict else f"from {low:g} to {high:g}"
    x = check_floats(name, value, f"be a real number {allowed}")
    high_enough = x > low if strict else x >= low
    require(high_enough & (x <= high), name, f"be {allowed}", x)
    return float_or_array(x)


def check_integers(name: str, value: Any, low: int, high: int) -> Any:
    """Like `check_reals`, for whole numbers."""
    rule = f"be a whole number from {low:,} to {high:,}"
    n = check_floats(name, value, rule)
    n = _snap_to_integers(value, n)
    is_whole = n == np.floor(n)
    in_range = (n >= low) & (n <= high)
    require(is_whole & in_range, name, rule, n)
    return n


def check_scalar(name: str, number: Values) -> float:
    """A checked parameter that does not broadcast."""
    require(np.ndim(number) == 0, name, "be a single number", number, TypeError)
    return float(number)


def check_real(name: str, value: Any, low: float, high: float, strict: bool = False) -> float:
    """One float, with the range of `check_reals`."""
    number = check_reals(name, value, low, high, strict)
    return check_scalar(name, number)


def check_integer(name: str, value: Any, low: int, high: int) -> int:
    """One whole number from low to high."""
    number = check_integers(name, value, low, high)
    return int(check_scalar(name, number))


def check_list(
    name: str, value: Any, low: float, high: float, most: int, flat: bool = False
) -> Array:
    """An array that lists from 1 to `most` items along its first axis, its only one if flat."""
    array = check_reals(name, value, low, high)
    require(np.ndim(array) > 0, name, "be a list of numbers", value, TypeError)
    require(1 <= len(array) <= most, name, f"have from 1 to {most:,} entries", len(array))
    require(array.ndim == 1 or not flat, name, "be a flat list", array)
    return array


def check_sum_to_one(name: str, totals: Values) -> None:
    """A {} in the name stands for the place of the total that is off."""
    off = np.flatnonzero(np.abs(totals - 1) > ROUNDING)
    if off.size:
        place = off[0]
        raise refusal(name.format(place), "sum to 1", np.ravel(totals)[place])


def check_failures(name: str, value: Any) -> Array:
    """Q_1, Q_2, ... along the first axis, freed of what a user's own arithmetic has rounded."""
    q = check_floats(name, value, "be probabilities")
    in_range = (q >= -_ABSOLUTE) & (q <= 1 + _RELATIVE)
    require(in_range, name, "be from 0 to 1", q)
    q = check_list(name, q.clip(0, 1), 0, 1, MAX_LIMIT)

    highest_next = q[:-1] * (1 + _RELATIVE) + _ABSOLUTE
    rises = np.argwhere(q[1:] > highest_next)
    if len(rises):
        m, *link = rises[0]
        before, after = q[m, *link], q[m + 1, *link]
        raise ValueError(
            f"{name} must not rise, got {before:.12g} then {after:.12g} in round "
            f"{m + 2}: they are cumulative (shares of all packets), not per round"
        )
    return np.minimum.accumulate(q)


def check_combining(value: Any) -> str:
    rule = "be 'rr', 'chase' or 'cc' (repetition), or 'ir' (incremental redundancy)"
    check_type("combining", value, str, rule)
    kind = value.lower()
    require(kind in ("rr", "chase", "cc", "ir"), "combining", rule, value)
    return "ir" if kind == "ir" else "rr"


def check_flag(name: str, value: Any) -> bool:
    return bool(check_type(name, value, bool | np.bool_, "be True or False"))


def check_deadline(value: Any) -> Array:
    """The whole slots in a delay."""
    slots = check_reals("delay", value, 0, MAX_SLOTS)
    slots = _snap_to_integers(value, slots)
    return np.floor(slots).astype(int)


@np.errstate(invalid="ignore")  # an infinity is for the caller to refuse
def _snap_to_integers(given: Any, number: Any) -> Any:
    """Numbers that miss a whole one by rounding alone, as 1.4 / 0.1 does, become that one."""
    single_precision = getattr(given, "dtype", None) == np.float32
    # A float32 is off by 1.2e-7 at most in each step. No number moves by more than a thousandth.
    relative_noise = 3e-7 if single_precision else NOISE
    noise = np.minimum(relative_noise * abs(number), 1e-3)
    nearest = np.round(number)
    is_near = abs(number - nearest) <= noise
    return float_or_array(np.where(is_near, nearest, number))


def check_period(value: Any) -> Fraction | float:
    """The slots between packets: a float, which may be rounded, or else an exact fraction."""
    rule = f"be a number above 0 and at most {MAX_SLOTS:g}"
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = _array("period", value)[()]
    is_number = isinstance(value, numbers.Real | Decimal | str) and not isinstance(value, bool)
    require(is_number, "period", rule, value, TypeError)
    try:
        written = Fraction(str(value))
    except (ValueError, ZeroDivisionError):
        raise refusal("period", rule, value) from None
    require(0 < written <= MAX_SLOTS, "period", rule, value)
    if isinstance(value, float | np.floating):
        return float(written)
    rule = f"have a denominator of at most {MAX_DENOMINATOR:,}, or be a float, which is rounded"
    require(written.denominator <= MAX_DENOMINATOR, "period", rule, value)
    return written


def check_periods(value: Any) -> Array:
    """An array of what `check_period` returns."""
    _array("period", value)  # refuses ragged rows and masked entries
    dtype = None if hasattr(value, "dtype") else object  # a list may mix floats, text and fractions
    given = np.asarray(value, dtype)
    periods = [check_period(item) for item in given.flat]
    return np.array(periods, object).reshape(given.shape)


def simple_fraction(number: Fraction | float) -> Fraction:
    """The simple fraction that a float stands for, such as 4 / 3; else the float's own value."""
    simple = Fraction(number).limit_denominator(MAX_DENOMINATOR)
    return simple if math.isclose(simple, number, rel_tol=NOISE) else Fraction(number)


def check_trace(failed: Any) -> Array:
    """A trace of failures, as a flat array of booleans."""
    wanted = "failed must list one entry a slot, each 0 or 1 (or False or True)"
    if isinstance(failed, Iterator):
        failed = list(failed)
    array = _array("failed", failed)
    if array.ndim == 2 and array.shape[1] == 1:  # a table of one column
        array = array[:, 0]
    if array.ndim != 1:
        got = f"the shape {array.shape}" if array.ndim else f"a single {type(failed).__name__}"
        raise TypeError(f"{wanted}, got {got}")
    slots = len(array)
    require(0 < slots <= MAX_POINTS, "failed", f"have from 1 to {MAX_POINTS:,} entries", slots)

    if array.dtype.kind in "biuf":
        values = array
    else:  # words read from a file, or a pandas column with a missing value
        values = np.array([_outcome(entry) for entry in array.tolist()])
    neither = np.flatnonzero((values != 0) & (values != 1))
    if neither.size:
        slot = neither[0]
        raise ValueError(f"{wanted}, got {brief(array[slot])} in slot {slot}")
    return values == 1


def _outcome(entry: Any) -> float:
    """The number that an entry of a trace stands for, or NaN."""
    try:
        return float({"False": 0, "True": 1}.get(entry, entry))
    except (TypeError, ValueError, OverflowError):
        return math.nan


def _masked(value: Any) -> bool:
    """Whether any entry is masked, also in a list of arrays, whose masks numpy would drop."""
    if isinstance(value, list | tuple):
        nested = (item for item in value if not isinstance(item, int | float))
        return any(_masked(item) for item in nested)
    return bool(np.ma.is_masked(value))


def check_requirement(theta: Any, psi: Any, slots: Any = None) -> dict[str, Any]:
    """The checked QoS requirement: theta or psi, and the horizon if there is one."""
    if (theta is None) == (psi is None):
        got = "neither" if theta is None else f"theta={brief(theta)} and psi={brief(psi)}"
        raise TypeError(f"give exactly one of theta and psi, got {got}")
    if psi is not None and slots is not None:
        raise ValueError(f"slots goes with theta only, got slots={brief(slots)} with psi")

    if psi is not None:
        return {"psi": check_reals("psi", psi, 0, MAX_EXPONENT)}
    requirement = {"theta": check_reals("theta", theta, 0, MAX_EXPONENT)}
    if slots is not None:
        requirement["slots"] = check_integers("slots", slots, 1, MAX_SLOTS)
    return requirement


def broadcast_shape(**arrays: Any) -> tuple[int, ...]:
    """The common shape of named arrays."""
    shapes = {name: np.shape(array) for name, array in arrays.items() if np.ndim(array)}
    named = ", ".join(f"{name} has shape {shape}" for name, shape in shapes.items())
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        raise ValueError(f"shapes must broadcast together, but {named}") from None
    if math.prod(shape) > MAX_POINTS:
        raise ValueError(f"at most {MAX_POINTS:,} points fit in one call, but {named}")
    return shape


def float_or_array(array: Any) -> Any:
    """Scalars in give a Python float out."""
    return float(array) if np.ndim(array) == 0 else array


class _Brief(reprlib.Repr):
    """Short, and with numpy's numbers written as Python's are."""

    def repr1(self, x: Any, level: int) -> str:
        if isinstance(x, np.ndarray):
            shown = slice(self.maxlist + 1)  # one entry more than is shown brings the dots
            corner = x[(shown,) * x.ndim] if x.ndim else x
            x = corner.tolist()
        elif isinstance(x, np.floating):
            x = float(str(x))  # a float32 keeps its short form
        elif isinstance(x, np.generic):
            x = x.item()
        self.maxother = 60  # room for a channel's name and parameters
        return super().repr1(x, level)


brief = _Brief().repr
