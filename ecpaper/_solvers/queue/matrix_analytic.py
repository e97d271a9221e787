"""The violation probability for any scheme of whole packets, by matrix-analytic methods.

The walk of `walk` is cut into excursions, each from a restart to the next empty queue. Then

    the violation probability = (late packets in a mean excursion) / (all packets in it).

1. `ladder` factors the walk's steps into the ladder matrices G_j, N and R_i.
2. G leads from one restart to the next, so the restarts' (level, mode) are a finite Markov chain.
   Its stationary distribution says how a mean excursion begins.
3. The excursion falls through new lowest levels by G, stays at each by N, and climbs from it by R.
   So its mean visits to level y, a row with one entry for each mode, are

       x[y] = lows[y] N + x[y - 1] R_1 + ... + x[y - up] R_up,

   and the visits to y or higher obey the same recurrence.
4. Each visit begins a cycle, and `Walk.late_levels` says from which level up its packets are late.

Only positive terms are added, so far tails keep their relative accuracy. If the modes fall into
several closed classes, each has a queue of its own, and counts by the probability of entering it.

Source: Grassmann and Heyman (1990).
"""

from fractions import Fraction

import numpy as np

from ..._numerics import Array, chains
from . import bounded, recurrence
from .ladder import MAX_WORK, Ladder, ladder
from .table import Table, TooLarge
from .walk import Walk

_MAX_ENTRIES = 3 * 10**7  # in one array, which then takes 240 MB
_LEVELS = 10**6  # the most whose visits are held at once, for many deadlines
_FULL = 1 - 1e-13  # a load that is 1 but for rounding


def violation_probability(table: Table, period: Fraction, delays: Array) -> Array:
    """The long-run fraction of packets that are dropped, or take longer than each rising delay."""
    walk = Walk(table, period)
    unstable, clocklike = _saturated_modes(walk)
    saturated = unstable | clocklike
    late = np.zeros(len(delays))
    if clocklike.any():
        late = bounded.violation_probability(walk, clocklike, delays)
    if saturated.all():
        return late + unstable[0]
    _check_size(walk, int(delays.max()))

    # The saturated modes get one step down instead, so that the walk falls from everywhere.
    _, down = walk.longest_steps
    steps = walk.step_matrices()
    steps[:, saturated] = 0
    steps[down - 1, saturated, saturated] = 1
    idle = table.idle.copy()
    idle[saturated] = np.eye(table.modes)[saturated]

    matrices = ladder(steps, down)
    if matrices is None:
        raise TooLarge(period)
    classes = chains.absorption(_restart_chain(walk, matrices.G, idle))
    first_state = walk.first_level * table.modes  # packet 0 finds mode 0

    for probability, stationary in zip(classes.probabilities[first_state], classes.stationary):
        restarts = stationary.reshape(-1, table.modes)
        if restarts[:, unstable].any():  # every packet is late
            late += probability
        elif restarts[:, clocklike].any():  # counted above
            continue
        elif probability:
            late += probability * _late_in_excursions(walk, steps, matrices, restarts, delays)
    return np.minimum(late, 1)


def _saturated_modes(walk: Walk) -> tuple[Array, Array]:
    """The modes in which the queue grows without end, and those in which it runs like a clock."""
    table = walk.table
    unstable = np.zeros(table.modes, bool)
    clocklike = np.zeros(table.modes, bool)
    for modes, load in zip(chains.closed_classes(table.chain), table.loads(walk.period)):
        if load >= _FULL:
            if bounded.stays_bounded(walk, modes):
                clocklike[modes] = True
            else:
                unstable[modes] = True
    return unstable, clocklike


def _check_size(walk: Walk, delay: int) -> None:
    """Refuse before the work if the restarts' chain, or the way to the deadline, is too much."""
    up, down = walk.longest_steps
    modes = walk.table.modes
    levels = walk.restart_levels

    chain_work = float(levels * modes) ** 2 * modes * (down + 4 * levels)  # to fill and solve
    deadline_work = recurrence.cost(up, modes, walk.period.denominator * delay)
    entries = max(up, (down + levels) * levels) * modes**2
    if max(chain_work, deadline_work) > MAX_WORK or entries > _MAX_ENTRIES:
        raise TooLarge(walk.period)


def _restart_chain(walk: Walk, G: Array, idle: Array) -> Array:
    """From one restart to the next, with (level, mode) as the state."""
    down = len(G)
    modes = len(idle)
    levels = walk.restart_levels

    # A block row for each level from the deepest one up. Those below the floor restart at once.
    restart = walk.restart(walk.floor + np.arange(-down, 0))
    idle_powers = _powers(idle, restart.idle_slots.max())
    blocks = np.zeros((down + levels, modes, levels, modes))
    blocks[np.arange(down), :, restart.level] = idle_powers[restart.idle_slots]

    # Each of the others goes one step down the ladder, to the rows before it.
    rows = blocks.reshape(-1, levels * modes)
    ladder_step = np.hstack(list(G[::-1]))
    depth = down * modes
    for k in range(depth, len(rows), modes):
        rows[k : k + modes] = ladder_step @ rows[k - depth : k]
    return rows[depth:]


def _powers(chain: Array, highest: int) -> Array:
    """The powers 0, 1, ... of a chain, at least up to the highest, with their rows' sums kept 1."""
    powers = np.eye(len(chain))[None]
    while len(powers) <= highest:
        stride = powers[-1] @ chain
        stride /= stride.sum(axis=1, keepdims=True)
        powers = np.concatenate([powers, powers @ stride])
    return powers


def _late_in_excursions(
    walk: Walk, steps: Array, matrices: Ladder, restarts: Array, delays: Array
) -> Array:
    """Late packets over all packets, in an excursion from restarts[level, mode]."""
    G, N, R = matrices
    # Each new lowest level starts visits to it and above. tail[y] counts those at y or higher.
    lows = recurrence.recur(restarts[::-1, None], G)[:, 0]  # from the highest level down
    starts = np.cumsum(lows, axis=0)[::-1] @ N
    visits = _all_visits(starts[0], steps, matrices)

    # What the recurrence of the tail is given at each level, beside its own earlier terms.
    from_below_floor = visits @ np.cumsum(R[::-1], axis=0)[::-1]
    forcing = np.zeros((max(len(starts), len(R)), len(visits)))
    forcing[: len(R)] = from_below_floor
    forcing[: len(starts)] += starts

    # Each deadline needs a window of levels, and all windows have one shape.
    deadlines = np.append(0, delays)  # every packet is late for a deadline of 0
    levels = walk.late_levels(deadlines)
    lowest = levels.min(axis=(1, 2))
    offsets = levels[0] - lowest[0]
    width = offsets.max() + 1

    late = np.empty(len(deadlines))
    batches = 1 + len(deadlines) * offsets.max() // _LEVELS
    for batch in np.array_split(np.arange(len(deadlines)), batches):
        tail = recurrence.windows(forcing, R, lowest[batch], width)
        late[batch] = np.einsum("dmki,mki->d", tail[:, offsets], walk.delivers_packet)
    late += visits @ walk.table.drops.sum(axis=0)
    return late[1:] / late[0]


def _all_visits(start: Array, steps: Array, matrices: Ladder) -> Array:
    """start @ (I - R)^-1, with R the sum of the R_i: the visits to all levels together.

    Near full load I - R is nearly singular, and 1 minus a sum would lose the digits. In a closed
    class, let pi be stationary for the steps, and g for the sum G of the G_j. Multiply the
    factorisation in `ladder` by pi. At z = 1 it gives pi (I - R) N^-1 (I - G) = 0, so the `slack`
    pi (I - R) is a multiple of g N. Its slope at z = 1 gives the multiple:

        pi (I - R) = g N * (-pi @ mean_step) / (g @ mean_fall).

    That is what the rows of R lack in reversed time, which is all that `gth_solve` needs.
    """
    down = len(matrices.G)
    G = matrices.G.sum(axis=0)
    N = matrices.N
    R = matrices.R.sum(axis=0)
    mean_step = (np.arange(len(steps)) - down) @ steps.sum(axis=2)
    mean_fall = np.arange(1, down + 1) @ matrices.G.sum(axis=2)
    classes = chains.absorption(steps.sum(axis=0)).stationary

    # The transient modes come first. They are left for good, so nothing is singular there.
    visits = np.zeros(len(start))
    transient = ~classes.any(axis=0)
    R_transient = R[np.ix_(transient, transient)]
    identity = np.eye(len(R_transient))
    visits[transient] = np.linalg.solve(identity - R_transient.T, start[transient])
    start = start + visits @ R

    for stationary in classes:
        modes = np.flatnonzero(stationary)
        within = np.ix_(modes, modes)
        pi = stationary[modes]
        g = chains.long_run(G[within])[0]
        downward_drift = -pi @ mean_step[modes]
        slack = g @ N[within] * downward_drift / (g @ mean_fall[modes])

        R_reversed = R[within].T * pi / pi[:, None]
        scaled_start = start[modes] / pi
        scaled_visits = chains.gth_solve(R_reversed, slack / pi, scaled_start[:, None])
        visits[modes] = pi * scaled_visits[:, 0]
    return visits
