"""The ladder matrices of a random walk whose steps depend on a mode, and which drifts downwards.

steps[down + k] is the [from_mode, to_mode] matrix of a step by k, for k from -down to up. The
Wiener-Hopf factorisation

    I - sum of steps[down + k] z^k = (I - sum of R_i z^i) N^-1 (I - sum of G_j z^-j)

defines G_j, the probability that the walk first gets below its start by j; N, its mean visits to
the start before that; and R_i, its mean visits to level i before it is back at the start or below.

N and R follow from G, and two routes lead to G. Each is hundreds of times quicker than the other
on some walks, so the first gets half the budget of the second:

- The iteration is cheap however long the steps are, but slow near full load or if modes last long.
  Source: Grassmann and Heyman (1990).
- Doubling takes few rounds at any load, but each costs the cube of (up + down) * modes.
  Source: Guo, Lin and Xu (2006), written here in terms of exits, so that nothing is subtracted.
"""

from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from ..._numerics.chains import gth_solve
from .recurrence import STEP_COST, recur

MAX_WORK = 4e11  # multiplications, a few seconds' worth
_MAX_STATES = 3000  # in a strip of levels, whose matrices then take 72 MB each
_USUAL_DOUBLINGS = 12  # for the estimate of their work; rare transitions take three times as many
_MAX_DOUBLINGS = 200  # 2**200 levels are more than the rarest transition needs
_NEVER = 1e-25  # a probability of crossing the strip that no longer shows in G
_ROUNDING = 1e-14  # a relative change in G that is noise, which grows with the longest fall
_ACCURACY = 1e-12  # the relative change in G at which a steady convergence may stop
_UNFINISHED = 1 - 1e-9  # a row of G that sums to less is part of an early guess
_SPAN = 5  # the iterations over which the rate of convergence is measured


class Ladder(NamedTuple):
    G: Array  # G_1, ..., G_down
    N: Array
    R: Array  # R_1, ..., R_up


def ladder(steps: Array, down: int) -> Ladder | None:
    """None if neither route gets there within the budget."""
    up = len(steps) - down - 1
    modes = steps.shape[1]
    doubling_work = _doubling_work(up, down, modes)
    budget = min(doubling_work / 2, MAX_WORK)
    iterations = int(budget / _iteration_work(up, down, modes))

    G = None
    if iterations >= 2 * _SPAN:
        G = _grassmann_heyman(steps, down, iterations)
    if G is None and doubling_work <= MAX_WORK:
        G = _doubling(steps, down)
    if G is None:
        return None
    return _completed(steps, down, G)


def _iteration_work(up: int, down: int, modes: int) -> float:
    """Two recurrences, and some 40 other calls. Small matrices go several terms to a call."""
    calls = (up + down) * min(modes / 10, 1) + 40
    products = 2.0 * up * down * modes**2 * max(modes, 8)  # no quicker below 8 modes
    return products + STEP_COST * calls


def _doubling_work(up: int, down: int, modes: int) -> float:
    states = (up + down) * modes
    if states > _MAX_STATES:
        return np.inf
    return _USUAL_DOUBLINGS * (states**3 + STEP_COST * states)


def _completed(steps: Array, down: int, G: Array) -> Ladder:
    """G, with the N and R_i that follow from it.

    The walk comes to level i >= 0 by a step to it, or by a step above it and down the ladder:
    U_i = steps[down + i] + sum of U_(i + j) G_j. Then N = (I - U_0)^-1 and R_i = U_i N.
    """
    highest_first = steps[: down - 1 : -1]
    U = recur(highest_first, G)[::-1]  # U_0, ..., U_up

    # What the rows of U_0 lack: the walk falls past its start from above, or steps below it.
    deeper = np.cumsum(G.sum(axis=2)[::-1], axis=0)[::-1]  # falls by more than 0, 1, ...
    unaccounted = np.where(deeper[0] < _UNFINISHED, 1 - deeper[0], 0)  # in an early guess of G
    falls_past = np.einsum("kij,kj->i", U[1:down], deeper[1 : len(U)])
    falls_past += U[1:].sum(axis=0) @ unaccounted
    steps_below = steps[:down].sum(axis=(0, 2))

    modes = steps.shape[1]
    N = gth_solve(U[0], falls_past + steps_below, np.eye(modes))
    R = np.tensordot(U[1:], N, 1)
    return Ladder(G, N, R)


def _grassmann_heyman(steps: Array, down: int, iterations: int) -> Array | None:
    """Improve R from G and G from R in turn, for at most so many iterations.

    The walk lands j below its start by a step from there, or from a level above it:
    L_j = steps[down - j] + sum of R_i L_(j + i). Then G_j = N L_j.
    """
    # The first guess is the falls in one step, and what it lacks is taken to fall out of sight.
    # It must hold no impossible fall: a trace of it would stay, and mix a periodic chain's phases.
    steps_down = steps[:down]
    G = steps_down[::-1]
    changes: list[float] = []
    for done in range(1, iterations + 1):
        _, N, R = _completed(steps, down, G)
        L = recur(steps_down.mT, R.mT).mT  # transposed, since `recur` has its weights on the right
        next_G = N @ L[::-1]
        row_sums = next_G.sum(axis=(0, 2))
        next_G /= np.where(row_sums > 0, row_sums, 1)[:, None]  # the walk does fall in the end

        # Each pair of modes must converge in relative terms, unless it is too rare to matter.
        moved = abs(next_G - G).sum(axis=0) / (next_G.sum(axis=0) + 1e-30)
        change = max(moved.max(), abs(row_sums - 1).max())
        stalled = min(changes, default=np.inf) <= change < _ROUNDING * down
        changes.append(change)
        G = next_G
        if change < _ROUNDING or stalled:
            return G

        # The changes shrink by a steady factor once they are small. Do not wait too long for that.
        waited_long = done > iterations / 4 >= 2 * _SPAN
        if done >= 2 * _SPAN and (change < 0.01 or waited_long):
            factor = (change / changes[-1 - _SPAN]) ** (1 / _SPAN)
            still_to_come = change / (1 - factor) if factor < 1 else np.inf
            if change < _ACCURACY and still_to_come < 10 * _ACCURACY:
                return G
            with_twice_the_budget = change * factor ** (2 * (iterations - done))
            if not with_twice_the_budget < _ACCURACY:
                break
    return None


def _doubling(steps: Array, down: int) -> Array | None:
    """Join two equal strips of levels into one, until the walk can no longer cross it upwards.

    A strip is known by its exits, [over the top | under the bottom], from each (level, mode) at
    which the walk can enter it: `below` has a row for each entry from below, and `above` likewise.
    """
    up = len(steps) - down - 1
    modes = steps.shape[1]
    top = slice(None, up * modes)
    bottom = slice(up * modes, None)
    below, above = _thinnest_strip(steps, up, down)
    for _ in range(_MAX_DOUBLINGS):
        # From the seam, heading up: bounce between the two strips until one of them is left.
        back = below[:, bottom] @ above
        leaves = np.hstack([below[:, top], back[:, bottom]])
        seam = gth_solve(back[:, top], leaves.sum(axis=1), leaves)

        # From below: cross the lower strip to the seam, or drop out of it.
        from_below = below[:, top] @ seam
        from_below[:, bottom] += below[:, bottom]
        below = _stochastic(from_below)
        if below[:, top].max() < _NEVER:  # G is the exits from the lowest level
            exits = below[:modes, bottom].reshape(modes, down, modes)
            return exits.swapaxes(0, 1)[::-1]

        # From above: cross the upper strip to the seam, heading down, or climb out of it.
        downwards = above[:, top] @ seam
        downwards[:, bottom] += above[:, bottom]
        from_above = above[:, bottom] @ downwards
        from_above[:, top] += above[:, top]
        above = _stochastic(from_above)
    return None


def _thinnest_strip(steps: Array, up: int, down: int) -> tuple[Array, Array]:
    """`below` and `above` for the thinnest strip that no step jumps over."""
    height = max(up, down)
    modes = steps.shape[1]
    states = height * modes

    sources = np.arange(height)[:, None]
    targets = np.r_[: height + up, -down:0]  # the levels inside, over the top, under the bottom
    padded = np.pad(steps, [(height, height), (0, 0), (0, 0)])
    moves = padded[targets - sources + down + height]
    moves = moves.swapaxes(1, 2).reshape(states, -1)

    inside = moves[:, :states]
    outside = moves[:, states:]
    exits = _stochastic(gth_solve(inside, outside.sum(axis=1), outside))
    return exits[: up * modes], exits[-down * modes :]


def _stochastic(rows: Array) -> Array:
    """Rows scaled to sum to 1, so that rounding errors do not double with the strip."""
    rows[rows < 1e-150] = 0  # their products would be subnormal, which is slow
    return rows / rows.sum(axis=1, keepdims=True)
