"""Linear recurrences with matrix weights, which sum over the ways up or down a ladder:

    x[k] = forcing[k] + x[k - 1] @ weights[0] + ... + x[k - order] @ weights[order - 1].

`weights` is [order, size, size]. Terms before x[0] are zero, and so is `forcing` past its end.
Nothing is negative, so even a tiny term keeps its digits. That rules out the FFT, and scipy's
`lfilter` takes no matrices.
"""

import numpy as np

from ..._numerics import Array
from ..._numerics.series import plain_times

STEP_COST = 10**5  # what one step in Python costs, in multiplications
_BLOCK = 96  # the columns that `recur` fills in one step, at most
_CACHE = 2**17  # the weights that it may read in one step, and still find in the cache
_LONG = 512  # an order from which it pays to carry half of the terms forward at once
_STRETCH = 4096  # terms between the tests for underflow


def recur(forcing: Array, weights: Array, length: int | None = None) -> Array:
    """So many terms from x[0] on; by default, as many as in forcing[k, row, column]."""
    if length is None:
        length = len(forcing)
    if min(len(weights), length) <= _LONG:
        return _by_blocks(forcing, weights[:length], length)

    # Solve the first half. What it carries over is more forcing for the second.
    half = length // 2
    first_half = recur(forcing, weights, half)
    later_forcing = _carried(first_half, weights, length - half)
    given = forcing[half:length]
    later_forcing[: len(given)] += given
    second_half = recur(later_forcing, weights)
    return np.concatenate([first_half, second_half])


def _by_blocks(forcing: Array, weights: Array, length: int) -> Array:
    """Small matrices go several terms at a time, or Python's loop would take all the time."""
    order, size, _ = weights.shape
    rows = forcing.shape[1]
    terms = max(1, min(_BLOCK // size, length // 8, _CACHE // weights.size))
    block = terms * size  # the columns of one block
    memory = order * size  # the columns before it that it depends on

    whole_blocks = length + -length % terms
    forcing = forcing[:length]
    x = np.zeros((rows, whole_blocks, size))
    x[:, : len(forcing)] = forcing.swapaxes(0, 1)

    from_past, within = np.split(_toeplitz(weights, terms), [memory])
    if terms > 1:  # `within` is triangular, so no rows are swapped and no signs mix
        spread = np.linalg.inv(np.eye(block) - within)
        x = x.reshape(-1, block) @ spread
        from_past = from_past @ spread

    flat = x.reshape(rows, -1)
    for k in range(block, flat.shape[1], block):
        past = min(k, memory)
        flat[:, k : k + block] += flat[:, k - past : k] @ from_past[-past:]
    return flat.reshape(rows, -1, size).swapaxes(0, 1)[:length]


def _carried(x: Array, weights: Array, terms: int) -> Array:
    """What the terms x add to each of the next ones."""
    latest = x[-len(weights) :]
    needed = len(latest) - 1 + terms
    product = plain_times(latest[..., None], weights[:needed, ..., None], needed)
    return product[-terms:, ..., 0]


def _toeplitz(weights: Array, terms: int) -> Array:
    """The weight of each of the last terms, and of so many new ones, in each new one."""
    order, size, _ = weights.shape
    matrix = np.zeros((order + terms, size, terms, size))
    for new in range(terms):
        matrix[new : new + order, :, new] = weights[::-1]
    return matrix.reshape(-1, terms * size)


def windows(forcing: Array, weights: Array, starts: Array, width: int) -> Array:
    """x[start : start + width] for rising starts, as [start, k, column]; x[0] stands for k < 0.

    Here each term is one row, and `forcing` is [k, column]. A deadline may be 10**12 slots, so only
    the latest terms are kept, and a distant window is reached by a jump if that is cheaper.
    """
    order, size, _ = weights.shape
    last_stop = starts[-1] + width
    length = min(max(len(forcing), order), max(last_stop, 1))
    x = recur(forcing[:, None], weights, length)[:, 0]
    base = 0  # the number of the term that x[0] holds

    out = np.zeros((len(starts), width, size))
    for i, start in enumerate(starts):
        # Once `order` terms in a row have underflowed, all later ones are 0 too.
        while base + len(x) < start + width and x[-order:].any():
            known = base + len(x)
            gap = start - known
            if gap > 0 and _jump_cost(order, size, gap) < _step_cost(order, size) * gap:
                x = _jumped(x[-order:], weights, gap)
                base = start - order
            else:
                more = _next_terms(x, weights, min(last_stop - known, _STRETCH))
                spent = max(min(len(x) - order, start - base), 0)
                x = np.vstack([x[spent:], more])
                base += spent

        places = np.maximum(start + np.arange(width), 0) - base
        held = places < len(x)
        out[i, held] = x[places[held]]
    return out


def _next_terms(x: Array, weights: Array, terms: int) -> Array:
    """So many terms after the rows x, once the forcing has ended."""
    carried = _carried(x[:, None], weights, terms)
    more = recur(carried, weights)[:, 0]
    more[more < 1e-320] = 0  # the very smallest floats can round to themselves for ever
    return more


def cost(order: int, size: int, terms: int) -> float:
    """About the multiplications with which `windows` reaches so far."""
    by_steps = _step_cost(order, size) * terms
    return min(by_steps, _jump_cost(order, size, terms))


def _step_cost(order: int, size: int) -> float:
    return STEP_COST + 10.0 * order * size**2  # a row times a matrix runs at a tenth of full speed


def _jump_cost(order: int, size: int, terms: int) -> float:
    squarings = np.log2(terms + 1.0)
    return (order * size) ** 3 * squarings + 50 * STEP_COST


def _jumped(last: Array, weights: Array, terms: int) -> Array:
    """The `last` terms, so many terms later, by squaring the companion matrix."""
    order, size, _ = weights.shape
    companion = np.eye(order * size, k=-size)
    companion[:, -size:] = weights[::-1].reshape(-1, size)
    state = last.ravel()
    while terms and state.any():
        if terms % 2:
            state = state @ companion
        companion = companion @ companion
        terms //= 2
    return state.reshape(-1, size)
