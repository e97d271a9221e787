"""Chase combining over a Markov channel, with the accumulated SNR read as time.

A gain with a rational Laplace transform is the time that it takes to run through a row of
exponential phases. So while a packet gathers SNR, from 0 to its threshold 1, the phase is a
Markov process. If a factor x marks each round, its generator is

    G = T + X xP W alpha,        W = (I - xEP)^-1.

T moves along a state's phases, X ends the round, P changes the state, W passes through failed
erasure slots (E holds their probabilities) and alpha enters the next gain. With
J = (the integral of exp(G t) from 0 to 1) X, the generating functions are

    undecoded after m rounds:   Q(x) = W (I + alpha J xP W)
    decoded in round m:         B(x) = (Q(x) (I - E) + W alpha exp(G) S) xP,

where I - E counts erasure states only, and S maps a phase to its state. The same code gives
their coefficients, on series in x, and their values at one x, on series of a single term.
All matrices are logarithms, as [power of x, row, column, link].

Sources: Neuts (1981) for the phases, and Moler and Van Loan (1978) for scaling and squaring.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._numerics import LOG_ZERO, Array, log_add, log_saturation, log_sum
from ..._numerics.convolution import identity, renewal
from ..._numerics.series import times
from .gain import PhaseType

_TAYLOR_TERMS = 17  # for a step of at most 1/2, the next term is below 1e-19
_MAX_SQUARINGS = 1100  # by then even the logarithms overflow


class FadingState(NamedTuple):
    """A state's gain, and the sum of such gains that decodes a packet on each link."""

    gain: PhaseType
    threshold: Array


class SlotOutcomes(NamedTuple):
    """The log probabilities of a single transmission, as [state, link]."""

    fails: Array
    decodes: Array


class Generating(NamedTuple):
    """The two generating functions, as coefficients or as values."""

    undecoded: Array  # Q(x)
    decoded: Array  # B(x), without its last factor xP


@dataclass(frozen=True)
class Phases:
    """The phases of all states in one row."""

    state: Array  # to which each phase belongs
    rates: Array  # [phase, link], in units of the threshold
    initial: Array  # alpha: the weight with which a round in that state starts in the phase
    shortest: int  # the fewest phases in any round

    @classmethod
    def of(cls, fading: dict[int, FadingState], links: int) -> "Phases":
        """From the fading states, by their numbers in the chain. There may be none."""
        state: list[int] = []
        rates = [np.empty((0, links))]
        weights = [np.empty(0)]
        fewest = []
        for number, (gain, threshold) in fading.items():
            state += [number] * len(gain.rates)
            rates.append(np.outer(gain.rates, threshold))
            weights.append(gain.initial)
            latest_start = np.flatnonzero(gain.initial)[-1]
            fewest.append(len(gain.rates) - latest_start)
        initial = np.concatenate(weights)
        if (initial.real < 0).any():  # a negative weight has a complex logarithm
            initial = initial.astype(complex)
        return cls(np.array(state, int), np.vstack(rates), initial, min(fewest, default=1))


class _Between(NamedTuple):
    """What happens between two fading rounds."""

    move: Array  # xP
    passes: Array  # W
    decodes: Array  # the diagonal of I - E, as [state, link]


class _Powers(NamedTuple):
    """A power of a matrix and the sum of its lower powers; or exp(G t) and its integral."""

    power: Array
    total: Array


class _Balance(NamedTuple):
    """The logs of what a row's sum gains through x > 1, and loses through decoded packets."""

    growth: Array
    loss: Array


def series(phases: Phases, moves: Array, erasures: SlotOutcomes, rounds: int) -> Generating:
    """The coefficients up to x**rounds. In a fading state, both outcomes of `erasures` are -inf."""
    move = np.stack([np.full_like(moves, -np.inf), moves])
    passes = renewal(erasures.fails[:, None] + move, rounds + 1)
    return _generating(phases, _Between(move, passes, erasures.decodes), balance=None)


def values(phases: Phases, moves: Array, erasures: SlotOutcomes, psi: Array) -> Generating:
    """The values at x = exp(psi). They are inf where the series diverge."""
    log_rise = psi + log_saturation(np.log(psi))  # x - 1
    passes, diverges = _erasure_runs(phases, moves, erasures, psi, log_rise)
    between = _Between((moves + psi)[None], passes, erasures.decodes)

    # A row of xPW, over the fading states, sums to 1 + growth - loss.
    onward = times(between.move, between.passes)[0]
    slots_passed = np.logaddexp(0, log_sum(onward + erasures.fails, 1))
    balance = _Balance(growth=log_rise + slots_passed, loss=log_sum(onward + erasures.decodes, 1))

    undecoded, decoded = _generating(phases, between, balance)
    diverges |= ~(undecoded < np.inf).all(axis=(0, 1, 2))
    return Generating(
        undecoded=np.where(diverges, np.inf, undecoded[0]),
        decoded=np.where(diverges, np.inf, decoded[0]),
    )


def _erasure_runs(
    phases: Phases, moves: Array, erasures: SlotOutcomes, psi: Array, log_rise: Array
) -> tuple[Array, Array]:
    """W = (I + A)(I + A^2)(I + A^4)... with A = xEP, and the links on which that diverges."""
    is_fading = np.isin(np.arange(len(moves)), phases.state)[:, None]
    balance = _Balance(
        growth=log_rise + erasures.fails,
        loss=np.where(is_fading, 0, erasures.decodes),
    )
    power = (erasures.fails[:, None] + moves + psi)[None]
    total = identity(power)
    far = len(moves) * psi - LOG_ZERO  # a power this small or large cannot turn round again
    for _ in range(_MAX_SQUARINGS):
        size = power.max(axis=(0, 1, 2))
        undecided = abs(size) < far
        if not undecided.any():
            break
        doubled = _balanced(_doubled(_Powers(power, total), terms=1), balance)
        power = np.where(undecided, doubled.power, power)
        total = np.where(undecided, doubled.total, total)
    diverges = ~(size < -far)
    return np.where(diverges, identity(power), total), diverges


def _generating(phases: Phases, between: _Between, balance: _Balance | None) -> Generating:
    move, passes, decodes = between
    if not len(phases.state):
        return Generating(passes, passes + decodes)
    states, links = decodes.shape
    belongs = phases.state[:, None] == np.arange(states)
    to_state = np.log(belongs, dtype=float)[None, :, :, None]  # S
    to_state = np.broadcast_to(to_state, (1, len(phases.state), states, links))
    enter = passes[:, :, phases.state] + np.log(phases.initial)[:, None]  # W alpha
    exponential, integral = _exponential(phases, times(move, enter), to_state, balance)

    after_fading = times(times(enter, integral), times(move, passes))
    undecoded = log_add(passes, after_fading).real
    decoded_by_fading = times(times(enter, exponential), to_state).real
    return Generating(undecoded, np.logaddexp(undecoded + decodes, decoded_by_fading))


def _exponential(
    phases: Phases, restart: Array, to_state: Array, balance: _Balance | None
) -> _Powers:
    """exp(G) and J by scaling and squaring, where restart = xP W alpha."""
    terms = len(restart)
    nonzero = np.flatnonzero((restart.real > -np.inf).any(axis=(1, 2, 3)))
    restart = restart[: nonzero.max(initial=0) + 1]  # with no erasure states, only two terms
    rates = phases.rates.astype(restart.dtype)
    each = np.arange(len(phases.state))
    is_last = np.append(phases.state[1:] != phases.state[:-1], True)  # of its state's phases
    ends = np.where(is_last[:, None], np.log(rates), -np.inf)[:, None]  # X
    fastest = abs(rates).max(axis=0)

    # A step must be short beside every phase, and hold few of the phases that a series counts.
    growth = np.maximum(log_sum(restart.real, (0, 2)).max(axis=0), 0) / phases.shortest
    counted = terms * np.bincount(phases.state).max()
    needed = np.maximum((np.log(fastest) + growth) / math.log(2), math.log2(counted))
    feasible = needed < _MAX_SQUARINGS
    squarings = math.ceil(needed.max(where=feasible, initial=0)) + 1

    shifted = ends + restart[:, phases.state]  # G + fastest * I, which has no negative entry
    inner = each[~is_last]
    shifted[0, inner, inner + 1] = np.log(rates[inner])
    shifted[0, each, each] = log_add(shifted[0, each, each], np.log(fastest - rates))
    exponential, integral = _first_step(shifted, fastest, -squarings * math.log(2), terms)
    powers = _Powers(exponential, times(integral, ends + to_state))

    # Squaring would double the rounding errors too, so something that is known is put right.
    for left in range(squarings - 1, -1, -1):
        powers = _doubled(powers, terms)
        if balance is None:
            powers.power[0, each, each] = -rates * 0.5**left
        else:
            powers = _balanced(powers, balance)
    return _Powers(powers.power, np.where(feasible, powers.total, np.inf))


def _first_step(shifted: Array, shift: Array, log_step: float, terms: int) -> _Powers:
    """exp(G t) and its integral over one short step, from the Taylor series of G + shift * I."""
    terms = min(terms, (_TAYLOR_TERMS - 1) * (len(shifted) - 1) + 1)
    sums = np.full((2, terms, *shifted.shape[1:]), -np.inf, shifted.dtype)
    decay = np.exp(np.log(shift) + log_step)
    power = identity(shifted)
    for k in range(1, _TAYLOR_TERMS + 1):  # `power` is (shifted * step)**(k - 1) / (k - 1)!
        # The integral of t**(k - 1) exp(-shift t), over its value at the end of the step.
        area = log_step + np.log(special.hyp1f1(1, k + 1, decay) / k)
        both_terms = np.stack([power, power + area])
        sums[:, : len(power)] = log_add(sums[:, : len(power)], both_terms)
        power = times(power, shifted, terms) + (log_step - math.log(k))
    return _Powers(*(sums - decay))


def _doubled(powers: _Powers, terms: int) -> _Powers:
    """The same over twice the time."""
    power, total = powers
    both = times(power, np.concatenate([power, total], axis=2), terms)
    squared, longer = np.split(both, [power.shape[2]], axis=2)
    longer[: len(total)] = log_add(total, longer[: len(total)])
    return _Powers(squared, longer)


def _balanced(powers: _Powers, balance: _Balance) -> _Powers:
    """Scale each row so that power @ 1 + total @ loss = 1 + total @ growth, as it must."""
    power, total = powers
    left_side = log_add(log_sum(power[0], 1), log_sum(total[0] + balance.loss, 1))
    right_side = log_add(np.zeros_like(left_side), log_sum(total[0] + balance.growth, 1))
    # Once the rows have grown, the identity no longer pins their scale, nor is that needed.
    change = np.where(abs(right_side) < 0.5, right_side - left_side, 0)[:, None]
    return _Powers(power + change, total + change)
