"""The rate that gives the largest effective capacity."""

from collections.abc import Callable
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import elementwise

from . import _inputs
from ._numerics import Array
from .channels._fading import Fading
from .schemes import Harq, Link
from .schemes._base import check_scheme, shape_of

__all__ = ["best_rate"]

_STEPS = 16  # rates tried in each octave
_PACKETS = 8  # the most that a slot is taken to deliver, in multiples of the rate
# The octaves searched: rates from 2**-100 to 2**8.
_LOWEST = -100
_HIGHEST = 8
_PEAKS = 8  # the most that are refined at one point

_Maker = Callable[[Any], Link]
_Capacity = Callable[[Array], Array]  # from rates, with trials along their first axis


@overload
def best_rate(
    make_scheme: _Maker, theta: float | None = ..., *, psi: float | None = ...
) -> tuple[float, float]: ...
@overload
def best_rate(
    make_scheme: _Maker, theta: ArrayLike | None = ..., *, psi: ArrayLike | None = ...
) -> Any: ...
def best_rate(
    make_scheme: _Maker, theta: ArrayLike | None = None, *, psi: ArrayLike | None = None
) -> tuple[Any, Any]:
    """The rate with the largest effective capacity, and that capacity.

    Rates 4% apart are scanned outwards from 1, until no lower or higher rate can do better.
    Every peak near the best is then refined, so a local maximum is not mistaken for the global
    one. If no rate gives any capacity, both results are 0. If the capacity still rises at the
    rate 256, as it does for ever with persistent incremental redundancy, `ValueError` is raised.

    Parameters
    ----------
    make_scheme
        Maps a rate to a scheme. The search is quickest if it also takes an array of rates.
    theta, psi
        Exactly one of them, as for `effective_capacity`. They broadcast with the scheme's own
        parameters.

    Examples
    --------
    >>> import ecpaper as ec
    >>> rate, capacity = ec.best_rate(lambda rate: ec.Arq(ec.Rayleigh(20), rate), theta=0.5)
    >>> round(rate, 2), round(capacity, 4)
    (3.73, 2.7529)
    """
    requirement = _inputs.check_requirement(theta, psi)
    rule = "be a function from a rate to a scheme"
    _inputs.check_type("make_scheme", make_scheme, Callable, rule)
    example = check_scheme(make_scheme(1.0), "the result of make_scheme")
    if _is_persistent_ir(example):
        raise ValueError(
            "make_scheme gives persistent incremental redundancy, whose capacity goes on rising "
            "with the rate, so there is no best rate; set a limit"
        )
    shape = shape_of(example, **requirement)
    if 0 in shape:
        return np.empty(shape), np.empty(shape)

    capacity = _capacity_of_rates(make_scheme, requirement, shape)
    rates, capacities = _scan(capacity, len(shape))
    rate, best = _refine(capacity, rates, capacities)
    return _inputs.float_or_array(rate), _inputs.float_or_array(best)


def _is_persistent_ir(scheme: Link) -> bool:
    if not (isinstance(scheme, Harq) and isinstance(scheme.channel, Fading)):
        return False
    return scheme.combining == "ir" and scheme.limit is None


def _capacity_of_rates(
    make_scheme: _Maker, requirement: dict[str, Any], shape: tuple[int, ...]
) -> _Capacity:
    """The quick way if `make_scheme` takes an array of rates rightly, and else the slow one."""

    def at_once(rates: Array) -> Array:
        values = make_scheme(rates).effective_capacity(**requirement)
        return np.broadcast_to(values, (len(rates), *shape))

    def one_by_one(rates: Array) -> Array:
        out = np.empty((len(rates), *shape))
        for rate in np.unique(rates):
            values = make_scheme(float(rate)).effective_capacity(**requirement)
            np.copyto(out, values, where=rates == rate)
        return out

    sample = _as_trials(np.array([0.75, 1.0]), len(shape))
    expected = one_by_one(sample)
    try:
        takes_arrays = np.allclose(at_once(sample), expected, rtol=1e-9, atol=0)
    except (TypeError, ValueError):
        takes_arrays = False
    return at_once if takes_arrays else one_by_one


def _scan(capacity: _Capacity, ndim: int) -> tuple[Array, Array]:
    """Rates in rising order, and their capacities."""
    by_octave: dict[int, Array] = {}
    best: Any = 0.0
    downwards = range(0, _LOWEST - 1, -1)
    upwards = range(1, _HIGHEST)
    for octaves in (downwards, upwards):
        for octave in octaves:
            values = capacity(_as_trials(_rates_in(octave), ndim))
            by_octave[octave] = values
            best = np.maximum(best, values.max(axis=0))
            if _nothing_better_beyond(octave, values, best):
                break

    scanned = sorted(by_octave)
    rates = np.concatenate([_rates_in(octave) for octave in scanned])
    capacities = np.concatenate([by_octave[octave] for octave in scanned])
    if np.any((capacities[-1] >= best) & (best > 0)):
        raise ValueError(
            f"make_scheme gives a capacity that still rises at the rate {2**_HIGHEST}, "
            f"so there is no best rate"
        )
    return rates, capacities


def _nothing_better_beyond(octave: int, values: Array, best: Array) -> bool:
    """Whether the scan, which goes outwards from the rate 1, may stop after this octave."""
    if octave > 0:  # capacity per unit of rate only falls from here
        most_above = values[-1] * 2.0 ** (_HIGHEST - octave - 1)
        return bool(np.all(most_above <= best / 2))
    has_fallen = values.max(axis=0) < best / 2
    most_below = _PACKETS * 2.0**octave
    return bool(np.all(has_fallen & (most_below < best)))


def _refine(capacity: _Capacity, rates: Array, capacities: Array) -> tuple[Array, Array]:
    """The best rate and its capacity at each point, from the peaks of the scan."""
    shape = capacities.shape[1:]
    values = capacities.reshape(len(rates), -1)  # [rate, point]
    best_rates = rates[values.argmax(axis=0)]
    best = values.max(axis=0)

    def negative_capacity(rate: Array, points: Array) -> Array:
        trial = best_rates.copy()
        trial[points] = rate
        return -capacity(trial.reshape(1, *shape)).ravel()[points]

    # peaks[i] is the height of a peak at rates[i + 1], or else 0.
    inner = values[1:-1]
    is_peak = (inner >= values[:-2]) & (inner > values[2:])
    peaks = np.where(is_peak, inner, 0)
    highest_first = np.argsort(-peaks, axis=0)

    for peak in highest_first[:_PEAKS]:
        heights = peaks[peak, np.arange(len(best))]
        points = np.flatnonzero(heights > 0.9 * best)
        if not points.size:
            break
        left = peak[points]
        bracket = rates[left], rates[left + 1], rates[left + 2]
        found = elementwise.find_minimum(
            negative_capacity, bracket, args=(points,), tolerances={"xrtol": 1e-7}
        )
        refined = -found.f_x
        better = refined > best[points]
        best_rates[points[better]] = found.x[better]
        best[points[better]] = refined[better]

    best_rates[best == 0] = 0
    return best_rates.reshape(shape), best.reshape(shape)


def _rates_in(octave: int) -> Array:
    steps = np.arange(1, _STEPS + 1)
    return 2 ** (octave + steps / _STEPS)


def _as_trials(rates: Array, ndim: int) -> Array:
    """Rates along a new first axis, in front of the `ndim` axes of the scheme's parameters."""
    return rates.reshape((-1,) + (1,) * ndim)
