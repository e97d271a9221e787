"""Start a run from the stationary distribution, and warn when it has not reached the long run."""

import math
import warnings

import numpy as np
from scipy import special

from .._inputs import MAX_MODES
from .._numerics import Array
from ._state import MODE, fresh

# Astronomically many steps, and a multiple of any chain's period, so that its phase is kept.
_FOR_EVER = math.lcm(*range(1, MAX_MODES + 1))


def start(moves: Array, links: int, rng: np.random.Generator) -> Array:
    """Idle links, with their modes drawn from the long-run distribution."""
    state = fresh(links)
    if len(moves) > 1:
        long_run = _power(moves, _FOR_EVER)[0]
        state[MODE] = rng.choice(len(moves), links, p=long_run)
    return state


def has_transient_modes(moves: Array) -> bool:
    """Whether some mode that occurs is absent from the long run."""
    lazy = moves + np.eye(len(moves))  # the same modes, without a period
    reached = _power(lazy, MAX_MODES)[0] > 0
    recurrent = _power(lazy, _FOR_EVER)[0] > 0
    return bool((reached & ~recurrent).any())


def mixes_slowly(moves: Array, steps: int, from_start: bool = False) -> bool:
    """Whether, after so many steps, the mode still depends on where it began.

    It may begin in any mode of the long run, and also in mode 0 if `from_start`.
    """
    after_steps = _power(moves, steps)
    long_run = _power(moves, _FOR_EVER)
    may_begin = long_run[0] > 0
    may_begin[0] |= from_start
    total_variation = abs(after_steps - after_steps @ long_run).sum(axis=1) / 2
    return bool(total_variation[may_begin].max() > 0.05)


def drifts(early: Array, late: Array, slack: float) -> bool:
    """Whether two measurements of each run differ by more than chance and `slack` allow."""
    change = late - early
    # Student's t, with a false alarm in one call of 5,000.
    quantile = -special.stdtrit(len(change) - 1, 1e-4)
    chance = quantile * change.std(ddof=1) / math.sqrt(len(change))
    return bool(abs(change.mean()) > max(chance, slack))


def warn(reason: str, argument: str, depth: int) -> None:
    message = f"the simulation has not reached the long run, so its error is too small: {reason}"
    warnings.warn(f"{message}; raise {argument}", RuntimeWarning, stacklevel=depth + 1)


def _power(matrix: Array, steps: int) -> Array:
    """A power of a transition matrix, with the rows kept at a sum of 1."""
    power = np.eye(len(matrix))
    while steps:
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
        if steps % 2:
            power = power @ matrix
        matrix = matrix @ matrix
        steps //= 2
    return power
