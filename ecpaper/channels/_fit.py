"""The most likely hidden Markov model of a loss trace.

State i fails with probability q[i], the states follow the transition matrix P, and the first
state is uniform. With A(x) = diag(P(x | state)) P, the trace x_1, ..., x_n has the likelihood

    L = uniform @ A(x_1) @ ... @ A(x_{n-1}) @ P(x_n | state).

The product is taken pair by pair, as a tree in which equal stretches of the trace share one node
(the idea of zipHMM: Sand and others, 2013). Differentiating back down the tree gives the expected
counts of the forward-backward algorithm (Baum and others, 1970), without a loop over the slots.

A model is one array [state, :], whose row is (1 - q[i], q[i], P[i, 0], P[i, 1], ...). Expected
counts are laid out alike: (successes, failures, moves to state 0, moves to state 1, ...).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from .._numerics import Array

MAX_STATES = 8  # a step of the search costs states**3, and each state more adds starts
_MOST_BY_BIC = 4  # each smaller model is fitted on the way, so this bounds the wait
_FLOOR = 1e-12  # added to every count, so that no trace is impossible and no row is empty
_RANDOM_STARTS = 8  # beside the splits, which find only the peaks near the smaller model


class _Heat(NamedTuple):
    """One stage of the race between the starting models."""

    evaluations: int  # of L, for each model
    kept: int  # the best so many go on


_RACE = _Heat(6, kept=7), _Heat(12, kept=3), _Heat(25, kept=1), _Heat(150, kept=1)


def hidden_markov(failed: Array, states: int | None, seed: int) -> tuple[Array, Array]:
    """The failure probability of each state, best first, and the transition matrix.

    `states=None` chooses their number by the Bayesian information criterion (BIC).
    """
    loss_rate = failed.mean()
    if states == 1 or loss_rate in (0, 1):
        return np.array([loss_rate]), np.ones((1, 1))
    tree = _tree(failed)
    rng = np.random.default_rng(seed)
    models = [np.array([[1 - loss_rate, loss_rate, 1]])]
    while len(models) < (states or _MOST_BY_BIC):
        starts = _starts(models[-1], len(failed), rng)
        models.append(_most_likely(tree, starts))
    model = models[-1] if states else min(models, key=lambda m: _bic(tree, m, len(failed)))
    model = _recurrent(tree, model)
    failures, transitions = model[:, 1], model[:, 2:]
    best_first = np.argsort(failures, kind="stable")
    return failures[best_first], transitions[np.ix_(best_first, best_first)]


class _Level(NamedTuple):
    """The distinct stretches of one length, each a pair of stretches from the level below."""

    left: Array
    right: Array
    to_halves: sparse.csr_array  # sums over [all left halves, all right halves] by stretch


class _Tree(NamedTuple):
    levels: list[_Level]
    last: int  # x_n


class _Expected(NamedTuple):
    """What the trace says about the hidden states, under one model."""

    log_likelihood: float
    counts: Array
    first: Array  # the law of the state in the first slot
    last: Array


class _Factors(NamedTuple):
    """A level's products are left @ right * shrink."""

    left: Array
    right: Array
    shrink: Array


class _Product(NamedTuple):
    """The product over the whole trace, exp(log_scale) * matrix, and each level's factors."""

    matrix: Array
    log_scale: float
    factors: list[_Factors]


class _Climbed(NamedTuple):
    loss: float  # -log L
    model: Array


def _tree(failed: Array) -> _Tree:
    # The leaves are 0 (a success), 1 (a failure) and 2, which pads the trace to a power of two.
    padded_length = 2 ** (len(failed) - 1).bit_length()
    nodes = np.full(padded_length, 2)
    nodes[: len(failed) - 1] = failed[:-1]
    distinct = 3  # stretches on the level below
    levels = []
    while len(nodes) > 1:
        pairs, nodes = np.unique(nodes[::2] * distinct + nodes[1::2], return_inverse=True)
        left, right = np.divmod(pairs, distinct)
        halves = np.append(left, right)
        places = halves, np.arange(len(halves))
        to_halves = sparse.csr_array((np.ones(len(halves)), places), shape=(distinct, len(halves)))
        levels.append(_Level(left, right, to_halves))
        distinct = len(pairs)
    return _Tree(levels, int(failed[-1]))


def _expected(tree: _Tree, model: Array) -> _Expected:
    """The E step. The expected count of an event of probability p is p * d(log L)/dp."""
    transitions = model[:, 2:]
    success = model[:, :1] * transitions
    failure = model[:, 1:2] * transitions
    leaves = np.stack([success, failure, np.eye(len(model))])
    product = _multiplied(tree, leaves)

    last_outcome = model[:, tree.last]
    ends = product.matrix * last_outcome  # [first state, last state]
    total = ends.sum()
    log_likelihood = product.log_scale + math.log(total / len(model))
    first = ends.sum(axis=1) / total
    last = ends.sum(axis=0) / total

    slope = np.broadcast_to(last_outcome / total, ends.shape)
    leaf_slopes = _differentiated(tree, product.factors, slope)
    moves = (leaves * leaf_slopes)[:2]  # [outcome, from, to]
    counts = np.hstack([moves.sum(axis=2).T, moves.sum(axis=0)])
    counts[:, tree.last] += last
    return _Expected(log_likelihood, counts, first, last)


def _multiplied(tree: _Tree, leaves: Array) -> _Product:
    """Up the tree, from the matrices of single slots to that of the whole trace."""
    product = leaves
    log_scale = np.zeros(len(leaves))
    factors = []
    for level in tree.levels:
        left = product.take(level.left, axis=0)
        right = product.take(level.right, axis=0)
        product = left @ right
        scale = np.einsum("nij->n", product)  # taken out, since L itself underflows
        shrink = (1 / scale)[:, None, None]
        product *= shrink
        log_scale = log_scale[level.left] + log_scale[level.right] + np.log(scale)
        factors.append(_Factors(left, right, shrink))
    return _Product(product[0], log_scale[0], factors)


def _differentiated(tree: _Tree, factors: list[_Factors], slope: Array) -> Array:
    """Down the tree by the chain rule: from d(log L)/d(the product) to d(log L)/d(each leaf)."""
    states = len(slope)
    for level, (left, right, shrink) in zip(tree.levels[::-1], factors[::-1]):
        slope = slope * shrink
        halves = np.empty((2, *slope.shape))
        np.matmul(slope, right.mT.copy(), out=halves[0])  # quicker than on a transposed view
        np.matmul(left.mT, slope, out=halves[1])
        summed = level.to_halves @ halves.reshape(-1, states * states)
        slope = summed.reshape(-1, states, states)
    return slope


def _totals(table: Array) -> Array:
    """For each entry, the sum of its own law: the row's outcomes, or the row's moves."""
    return np.add.reduceat(table, [0, 2], axis=1).repeat([2, len(table)], axis=1)


def _normalised(counts: Array) -> Array:
    """The M step."""
    return (counts + _FLOOR) / _totals(counts + _FLOOR)


def _most_likely(tree: _Tree, starts: list[Array]) -> Array:
    """The likelihood has many peaks, so the starts race, and the better ones climb on."""
    for heat in _RACE:
        climbed = [_climb(tree, model, heat.evaluations) for model in starts]
        climbed.sort(key=lambda result: result.loss)
        starts = [result.model for result in climbed[: heat.kept]]
    return starts[0]


def _climb(tree: _Tree, model: Array, evaluations: int) -> _Climbed:
    """One step of Baum-Welch, then L-BFGS.

    Baum-Welch alone crawls where states are alike. L-BFGS works on the square roots of the
    probabilities, where 0 is no boundary, in units of about one standard error.
    """
    counts = _expected(tree, model).counts
    scale = 2 * np.sqrt(_totals(counts) + 1)

    def loss(x: Array) -> tuple[float, Array]:
        root = x.reshape(scale.shape) / scale
        weight = root**2 + _FLOOR
        log_likelihood, counts, _, _ = _expected(tree, _normalised(root**2))
        slope = 2 * root * (counts / weight - _totals(counts) / _totals(weight))
        return -log_likelihood, -(slope / scale).ravel()

    start = (np.sqrt(_normalised(counts)) * scale).ravel()
    # A slope of 1e-3 is about a thousandth of a standard error from the peak.
    options = {"maxfun": evaluations, "maxcor": 30, "ftol": 0, "gtol": 1e-3}
    found = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options)
    root = found.x.reshape(scale.shape) / scale
    return _Climbed(found.fun, _normalised(root**2))


def _starts(smaller: Array, slots: int, rng: np.random.Generator) -> list[Array]:
    """Models with one state more: each state split in two, and some drawn at random."""
    k = len(smaller) + 1
    starts = [_split(smaller, state, stay) for state in range(k - 1) for stay in (0.5, 0.99)]
    for _ in range(_RANDOM_STARTS):
        model = rng.dirichlet(np.full(k + 2, 0.5), k)
        model[:, 2:] += np.diag(slots ** rng.uniform(-0.3, 0.7, k))  # stays of every length
        starts.append(_normalised(model))
    return starts


def _split(model: Array, state: int, stay: float) -> Array:
    """Replace a state by a better and a worse twin, which swap with the probability 1 - stay."""
    twins = [state, len(model)]
    columns = [2 + twin for twin in twins]
    model = np.vstack([model, model[state]])
    model = np.column_stack([model, model[:, 2 + state]])
    model[:, columns] /= 2
    model[np.ix_(twins, columns)] *= 2 * np.array([[stay, 1 - stay], [1 - stay, stay]])
    model += 1e-4  # a probability of 0 would never leave it
    model[twins, 1] *= [0.5, 2]
    return _normalised(model)


def _bic(tree: _Tree, model: Array, slots: int) -> float:
    """k states have k failure probabilities and k (k - 1) free transitions."""
    return len(model) ** 2 * math.log(slots) - 2 * _expected(tree, model).log_likelihood


def _recurrent(tree: _Tree, model: Array) -> Array:
    """A last M step, on the trace closed into a ring by one move from its end to its start.

    The most likely chain may never return to a state that the trace left for good, and would
    forget that state's losses in the long run. On the ring each state is entered as often as it
    is left, so the long-run failure rate is the trace's own. That costs at most 1 in log L.
    """
    _, counts, first, last = _expected(tree, model)
    counts[:, 2:] += np.outer(last, first)
    return _normalised(counts)
