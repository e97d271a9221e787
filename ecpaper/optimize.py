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
from .schemes._base import checked, shape_of

__all__ = ["best_rate"]

_STEPS = 16  # rates tried in each octave
_PACKETS = 8  # the most that a slot is taken to deliver, in multiples of the rate
_LOWEST, _HIGHEST = -100, 8  # the octaves searched: rates from 2**-100 to 2**8

_Maker = Callable[[Any], Link]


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
    asked = _inputs.check_requirement(theta, psi)
    _inputs.check_type(
        "make_scheme", make_scheme, Callable, "be a function from a rate to a scheme"
    )
    probe: Any = checked(make_scheme(1.0), "the result of make_scheme")
    fades = isinstance(probe, Harq) and isinstance(probe.channel, Fading)
    if fades and probe.combining == "ir" and probe.limit is None:
        raise ValueError(
            "make_scheme gives persistent incremental redundancy, whose capacity goes on rising "
            "with the rate, so there is no best rate; set a limit"
        )
    shape = shape_of(probe, **asked)
    if 0 in shape:
        return np.empty(shape), np.empty(shape)
    capacity = _capacity_of_rates(make_scheme, asked, shape)
    rates, values = _scan(capacity, len(shape))
    values = values.reshape(len(rates), -1)
    best_rates, best = rates[values.argmax(axis=0)], values.max(axis=0)

    inner = values[1:-1]
    peaks = np.where((inner >= values[:-2]) & (inner > values[2:]), inner, 0)
    for rank in np.argsort(-peaks, axis=0)[:8]:
        points = np.flatnonzero(peaks[rank, np.arange(len(best))] > 0.9 * best)
        if not points.size:
            break

        def loss(rate: Array, point: Array) -> Array:
            trial = best_rates.copy()
            trial[point] = rate
            return -capacity(trial.reshape(1, *shape)).ravel()[point]

        bracket = tuple(rates[rank[points] + side] for side in range(3))
        found = elementwise.find_minimum(loss, bracket, args=(points,), tolerances={"xrtol": 1e-7})
        better = -found.f_x > best[points]
        best_rates[points[better]], best[points[better]] = found.x[better], -found.f_x[better]
    best_rates[best == 0] = 0
    return _inputs.float_or_array(best_rates.reshape(shape)), _inputs.float_or_array(
        best.reshape(shape)
    )


def _capacity_of_rates(
    make_scheme: _Maker, requirement: dict[str, Any], shape: tuple[int, ...]
) -> Callable[[Array], Array]:
    """A function from rates, with trials along their first axis, to capacities."""

    def at_once(rates: Array) -> Array:
        values = make_scheme(rates).effective_capacity(**requirement)
        return np.broadcast_to(values, (len(rates), *shape))

    def one_by_one(rates: Array) -> Array:
        out = np.empty((len(rates), *shape))
        for rate in np.unique(rates):
            values = make_scheme(float(rate)).effective_capacity(**requirement)
            np.copyto(out, values, where=rates == rate)
        return out

    sample = np.array([0.75, 1.0]).reshape(2, *(1,) * len(shape))
    expected = one_by_one(sample)
    try:
        return at_once if np.allclose(at_once(sample), expected, 1e-9, 0) else one_by_one
    except (TypeError, ValueError):
        return one_by_one


def _scan(capacity: Callable[[Array], Array], ndim: int) -> tuple[Array, Array]:
    """Rates in rising order, and their capacities."""

    def rates(octave: int) -> Array:
        return 2 ** (octave + np.arange(1, _STEPS + 1) / _STEPS)

    seen: dict[int, Array] = {}
    best: Any = 0.0
    for octaves in (range(0, _LOWEST - 1, -1), range(1, _HIGHEST)):
        for octave in octaves:
            seen[octave] = capacity(rates(octave).reshape(-1, *(1,) * ndim))
            best = np.maximum(best, seen[octave].max(axis=0))
            if octave > 0:  # capacity per unit of rate only falls from here
                done = seen[octave][-1] * 2.0 ** (_HIGHEST - octave - 1) <= best / 2
            else:
                done = (seen[octave].max(axis=0) < best / 2) & (_PACKETS * 2.0**octave < best)
            if np.all(done):
                break
    values = np.concatenate([seen[octave] for octave in sorted(seen)])
    if np.any((values[-1] >= best) & (best > 0)):
        raise ValueError(
            f"make_scheme gives a capacity that still rises at the rate {2**_HIGHEST}, "
            f"so there is no best rate"
        )
    return np.concatenate([rates(octave) for octave in sorted(seen)]), values
