"""Finite Markov chains on plain floats. Nothing is subtracted, so rare events keep their digits.

A chain is its transition matrix, [from_state, to_state]. Everything here comes down to solving
(I - Q) x = rhs, where Q holds the transitions within a set of transient states, by the elimination
of Grassmann, Taksar and Heyman (1985).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from .floats import Array


class Absorption(NamedTuple):
    """Where a chain ends up."""

    probabilities: Array  # [start, closed class]: the probability of ending in that class
    stationary: Array  # [closed class, state]: its stationary distribution, which is 0 outside it


def gth_solve(Q: Array, exits: Array, rhs: Array) -> Array:
    """(I - Q)^-1 @ rhs, where the rows of Q sum to 1 - exits.

    A pivot is the sum of what leaves its state, and never 1 minus what stays. The states are
    eliminated by halves, so that BLAS does the work. `exits` is flat, and `rhs` is [state, any].
    """
    if len(Q) == 1:
        return rhs / exits[0]
    if exits.min() > 1e-3:  # LAPACK's subtractions then cost three digits at most
        matrix = -Q
        np.fill_diagonal(matrix, 0)
        np.fill_diagonal(matrix, exits - matrix.sum(axis=1))
        # The transpose is dominant by columns, so no rows are swapped and no signs mix.
        # Not scipy's LAPACK: its threads and numpy's slow each other down when they alternate.
        return np.linalg.inv(matrix.T).T @ rhs

    half = len(Q) // 2
    rest = len(Q) - half
    Q11, Q12 = Q[:half, :half], Q[:half, half:]
    Q21, Q22 = Q[half:, :half], Q[half:, half:]

    # Solve the first half for three things at once, side by side: the state at which the second
    # half is entered, the probability of an exit before that, and the part of x until then.
    entry, exited, partial = np.s_[:, :rest], np.s_[:, rest], np.s_[:, rest + 1 :]
    right_sides = np.hstack([Q12, exits[:half, None], rhs[:half]])
    first = gth_solve(Q11, exits[:half] + Q12.sum(axis=1), right_sides)

    # Solve the second half, with its trips through the first folded in.
    trips = Q21 @ first
    x2 = gth_solve(
        Q22 + trips[entry],
        exits[half:] + trips[exited],
        rhs[half:] + trips[partial],
    )
    x1 = first[partial] + first[entry] @ x2
    return np.vstack([x1, x2])


def closed_classes(chain: Array) -> list[Array]:
    """The sets of states that the chain never leaves, and in which each reaches each."""
    edges = chain > 0
    if edges.all():
        return [np.arange(len(chain))]
    count, labels = csgraph.connected_components(csr_array(edges), connection="strong")
    other_class = labels[:, None] != labels
    can_leave = (edges & other_class).any(axis=1)
    classes = [np.flatnonzero(labels == label) for label in range(count)]
    return [states for states in classes if not can_leave[states].any()]


def period(chain: Array) -> int:
    """The least common multiple of the periods of the closed classes."""
    periods = []
    for states in closed_classes(chain):
        edges = chain[np.ix_(states, states)] > 0
        distance = csgraph.shortest_path(edges, unweighted=True, indices=0).astype(int)
        detours = distance[:, None] + 1 - distance  # of each edge, beside the shortest path
        periods.append(np.gcd.reduce(detours[edges]))
    return int(np.lcm.reduce(periods))


def stationary(chain: Array) -> Array:
    """The stationary distribution of an irreducible chain, from the visits between returns."""
    if len(chain) == 1:
        return np.ones(1)
    home = int(chain.sum(axis=0).argmax())  # a common state, so that no count overflows
    others = np.arange(len(chain)) != home
    away = chain[np.ix_(others, others)]
    fundamental = gth_solve(away, chain[others, home], np.eye(len(away)))
    visits = chain[home, others] @ fundamental
    return np.insert(visits, home, 1) / (1 + visits.sum())


def absorption(chain: Array) -> Absorption:
    """The absorption probabilities of the closed classes, and their stationary distributions."""
    classes = closed_classes(chain)
    probabilities = np.zeros((len(chain), len(classes)))
    distributions = np.zeros((len(classes), len(chain)))
    for label, states in enumerate(classes):
        probabilities[states, label] = 1
        distributions[label, states] = stationary(chain[np.ix_(states, states)])

    transient = ~probabilities.any(axis=1)
    if transient.any():
        Q = chain[np.ix_(transient, transient)]
        in_one_step = chain[transient] @ probabilities
        probabilities[transient] = gth_solve(Q, in_one_step.sum(axis=1), in_one_step)
    return Absorption(probabilities, distributions)


def long_run(chain: Array) -> Array:
    """[start, state]: the fraction of its time that the chain spends in each state."""
    classes = absorption(chain)
    return classes.probabilities @ classes.stationary
