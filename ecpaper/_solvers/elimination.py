"""Two questions about a matrix of modes, answered by eliminating the modes one at a time.

`pivot_excess` tests whether a nonnegative B has a spectral radius below 1. That is so just if every
pivot of I - B is positive (Berman and Plemmons, 1994, chapter 6). `renewal_reward` finds the
long-run reward rate of a semi-Markov process.

As in the algorithm of Grassmann, Taksar and Heyman (1985) for Markov chains, a pivot is taken from
what leaves the mode and not as 1 minus what stays, so a tiny theta or a rare transition keeps its
digits. All quantities are logarithms: a matrix is [from_mode, to_mode, point], and a row's sums are
[mode, point]. A `table` is such a matrix with a few more columns in front, which are carried along.
"""

import numpy as np

from .._numerics import Array, log_difference, log_sum

# The columns in front for `pivot_excess`.
_GAIN, _LOSS = range(2)
# Those for `renewal_reward`: a visit's mean reward and time, the reward rate that is reached in a
# closed class, and the probability of entering one.
_REWARD, _TIME, _RATE, _ABSORBED = range(4)


def pivot_excess(log_b: Array, gain: Array, loss: Array) -> Array:
    """Negative just if the spectral radius of B is below 1. Row i sums to 1 + gain[i] - loss[i].

    Each pivot of I - B is written as plus - minus, and the result is the largest log(minus / plus)
    up to the first pivot that is not positive.
    """
    modes = len(log_b)
    # Elimination keeps the rule for the rows' sums true.
    table = np.concatenate([gain[:, None], loss[:, None], log_b], axis=1)
    first_mode = _LOSS + 1
    diagonal = np.arange(modes), np.arange(modes) + first_mode

    # 1 - B[i, i] is also (loss + the row's other entries) - gain. Use the smaller terms.
    stays = table[diagonal]
    table[diagonal] = -np.inf
    by_exits = gain < stays
    first_plus = np.where(by_exits, log_sum(table[:, _LOSS:], 1), 0)
    table[diagonal] = np.where(by_exits, gain, stays)

    worst = np.full(gain.shape[1], -np.inf)
    for mode in reversed(range(modes)):
        row = table[mode]
        own = first_mode + mode
        by_exits = row[_GAIN] < row[own]  # the same choice, now with the returns folded in
        plus = np.where(by_exits, log_sum(row[_LOSS:own]), first_plus[mode])
        minus = np.minimum(row[_GAIN], row[own])
        worst = np.where(worst < 0, np.maximum(worst, minus - plus), worst)
        if mode:
            worst[worst == 0] = 1e-300  # an inner pivot's zero may lie just past the root
            _eliminate(table, mode, log_difference(plus, minus))
    return worst


def renewal_reward(log_moves: Array, reward: Array, time: Array) -> Array:
    """The long-run reward for each unit of time, from mode 0, given the logs of each visit's means.

    With several closed classes of modes, it is the mean over them.
    """
    nothing = np.full(time.shape, -np.inf)
    in_front = np.stack([reward, time, nothing, nothing], axis=1)
    table = np.concatenate([in_front, log_moves], axis=1)
    first_mode = _ABSORBED + 1

    for mode in reversed(range(len(log_moves))):
        row = table[mode]
        exits = slice(_ABSORBED, first_mode + mode)
        closed = log_sum(row[exits]) == -np.inf  # this mode is the last of a closed class
        row[_RATE] = np.where(closed, row[_REWARD] - row[_TIME], row[_RATE])
        row[_ABSORBED] = np.where(closed, 0, row[_ABSORBED])
        _eliminate(table, mode, log_sum(row[exits]))
    return np.exp(table[0, _RATE] - table[0, _ABSORBED])


def _eliminate(table: Array, mode: int, log_pivot: Array) -> None:
    """Fold every stay in `mode` into the rows of the modes below it."""
    first_mode = table.shape[1] - len(table)
    column = first_mode + mode
    entering = table[:mode, column, None]
    leaving = table[mode, :column] - log_pivot
    remaining = table[:mode, :column]
    remaining[...] = np.logaddexp(remaining, entering + leaving)
