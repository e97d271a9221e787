"""A root finder for many problems at once, each with only one end of its bracket known."""

from collections.abc import Callable

import numpy as np
from scipy import optimize
from scipy.optimize import elementwise

from .floats import Array

_XTOL = 1e-14  # callers search over a logarithm, so this is a relative error


def root_below(f: Callable[[Array, Array], Array], start: Array, floor: float) -> Array:
    """Where each f(x, index) turns from negative to positive, searching down from `start`.

    `x` has an entry for each of the problems listed in `index`. The answer is `start` if f is not
    positive there, and -inf if f is positive down to `floor`.
    """

    def finite(x: Array, index: Array) -> Array:
        return np.clip(f(x, index), -1e6, 1e6)  # scipy cannot interpolate an infinity

    low, high = _bracket(f, start, floor)
    roots = low  # the answer wherever no bracket was found
    index = np.flatnonzero((low < high) & (low > -np.inf))
    if index.size == 1:  # brentq has a tenth of find_root's overhead

        def of_scalar(x: float) -> float:
            return finite(np.array([x]), index)[0]

        only = index[0]
        roots[only] = optimize.brentq(of_scalar, low[only], high[only], xtol=_XTOL, maxiter=500)
    elif index.size:
        bracket = low[index], high[index]
        tolerances = {"xatol": _XTOL, "fatol": 0}
        found = elementwise.find_root(finite, bracket, args=(index,), tolerances=tolerances)
        roots[index] = found.x
    return roots


def _bracket(f: Callable[[Array, Array], Array], start: Array, floor: float) -> tuple[Array, Array]:
    """The first step down at which f is not positive, or else -inf; and the step before it."""
    low = start.copy()
    high = start.copy()
    index = np.arange(len(start))  # the problems that are still searching
    # Most roots are near the start, and steps that triple still reach any floor within ten.
    step = 0.25
    while index.size:
        index = index[f(low[index], index) > 0]
        if not index.size:
            break
        x = low[index]
        high[index] = x
        lowered = np.maximum(x - step, floor)
        low[index] = np.where(x > floor, lowered, -np.inf)
        index = index[low[index] > -np.inf]
        step *= 3
    return low, high
