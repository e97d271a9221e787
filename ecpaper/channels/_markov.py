"""A channel with memory: a Markov chain that switches between other channels."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._numerics import Array, log_sum
from .._numerics.convolution import convolve
from .._service import Failures, Modulated, reachable
from . import _fit
from ._base import Channel, memoryless
from ._erasure import Erasure
from ._fading import Fading
from ._laws import modulated
from ._laws.gain import PhaseType
from ._laws.modulated import FadingState, Generating, Phases, SlotOutcomes

# A table of cycles costs (phases + states)**3 * rounds**2 operations.
_MAX_PHASES = 512
_MAX_WORK = 10**11


@dataclass(frozen=True, eq=False, init=False)
class MarkovChannel(Channel):
    """A channel with memory, for `Arq` and `Harq`. It starts in state 0.

    A slot uses the current state. Then the state may change, whether or not anything was sent.
    `Harq` combines by repetition across the states, and an `Erasure` state either decodes the
    packet or adds nothing to it. Each other state then needs a gain with a rational Laplace
    transform: Rayleigh fading, a whole diversity, or `MatrixExponential`. `Arq` takes any states.
    `failures` and `successes` describe a packet that starts in state 0.

    Parameters
    ----------
    states
        From 1 to 64 channels without memory. Their parameters broadcast.
    transitions
        `transitions[i][j]` is the probability of going from state i to state j.

    Examples
    --------
    >>> import ecpaper as ec
    >>> fades = ec.MarkovChannel([ec.Rayleigh(20), ec.Rayleigh(0)], [[0.9, 0.1], [0.3, 0.7]])
    >>> round(ec.Harq(fades, rate=2, limit=4).effective_capacity(theta=0.5), 4)
    0.8863
    """

    states: tuple[Channel, ...]
    transitions: Array
    _arrays = ("states",)
    _has_memory = True

    def __init__(self, states: Iterable[Channel], transitions: ArrayLike) -> None:
        if not isinstance(states, Iterable) or isinstance(states, str):
            raise _inputs.refusal("states", "be a list of channels", states, TypeError)
        states = tuple(memoryless(state, f"states[{i}]") for i, state in enumerate(states))
        size = _inputs.check_integer("the number of states", len(states), 1, _inputs.MAX_MODES)
        matrix = _inputs.check_reals("transitions", transitions, 0, 1 + _inputs.ROUNDING)
        if np.shape(matrix) != (size, size):
            rule = f"have a row and a column for each of the {size} states, as {(size, size)}"
            raise _inputs.refusal("transitions", rule, np.shape(matrix))
        _inputs.check_sum_to_one("transitions from state {}", matrix.sum(axis=1))
        self._store(states=states, transitions=matrix)
        _inputs.broadcast_shape(**self._parameters)

    @classmethod
    def fit(cls, failed: ArrayLike, states: int | None = None, seed: int = 0) -> "MarkovChannel":
        """The most likely hidden Markov model of a trace, with `Erasure` states, the best first.

        The search starts from several random models, so it can miss the very best one. A model
        that fits is still no promise: compare it with `ecpaper.simulate.replay`.

        Parameters
        ----------
        failed
            One entry for each slot, true or 1 for a failure.
        states
            The number of states. `None` chooses from 1 to 4 by the Bayesian information criterion.
        seed
            Fixes the starts of the search.

        Examples
        --------
        >>> import ecpaper as ec
        >>> bursts = ec.MarkovChannel.fit(([0] * 90 + [1] * 10) * 20)
        >>> bursts.transitions.round(2).tolist()
        [[0.99, 0.01], [0.1, 0.9]]
        """
        trace = _inputs.check_trace(failed)
        seed = _inputs.check_integer("seed", seed, 0, 2**53)
        if states is not None:
            states = _inputs.check_integer("states", states, 1, _fit.MAX_STATES)
        failures, transitions = _fit.hidden_markov(trace, states, seed)
        return cls([Erasure(failure) for failure in failures], transitions)

    @functools.cached_property
    def _reached(self) -> list[int]:
        """The states that can occur. The others must not count, however bad they are."""
        return np.flatnonzero(reachable(self.transitions > 0)).tolist()

    @property
    def _max_rate(self) -> float:  # type: ignore[override]
        return min(state._max_rate for state in self.states)

    @property
    def _modes(self) -> int:  # type: ignore[override]
        return len(self._reached)

    @property
    def _combines(self) -> bool:  # type: ignore[override]
        return any(self.states[i]._combines for i in self._reached)

    def _check_rounds(self, name: str, rounds: float, combining: str) -> None:
        if self._modes == 1:
            self.states[0]._check_rounds(name, rounds, combining)
        elif rounds > 1 and self._combines:
            self._check_combining(name, combining)

    def _check_combining(self, name: str, combining: str) -> None:
        """Refuse unless the SNR of different states can be added up as exponential phases."""
        _inputs.require(combining == "rr", "combining", "be 'rr' over a MarkovChannel", combining)
        phases = 0
        code_rates = set()
        for i in self._reached:
            state = self.states[i]
            if not state._combines:
                continue
            phase_type = _phase_type(state)
            if phase_type is None:
                shown = "a law of your own" if state._has_user_law else _inputs.brief(state)
                raise ValueError(
                    f"combining across states needs a gain with a rational Laplace transform, "
                    f"such as a whole diversity or a MatrixExponential, but states[{i}] is "
                    f"{shown}; use Arq, or {name}=1"
                )
            phases += len(phase_type.rates)
            code_rates.add(cast(Fading, state)._gain_law.code_rate)
        if len(code_rates) > 1:
            raise _inputs.refusal("states", "have one code_rate, to repeat a codeword", code_rates)
        counted = "for combining across states, the sum of diversities"
        _inputs.check_integer(counted, phases, 1, _MAX_PHASES)

    def _built_in(self, rate: Array, combining: str) -> Failures:
        if self._modes == 1:
            return self.states[0]._failures(rate, combining)
        states = [self.states[i] for i in self._reached]
        moves = self.transitions[np.ix_(self._reached, self._reached)]
        moves = moves / moves.sum(axis=1, keepdims=True)
        fails, decodes = np.stack([state._one_slot(rate) for state in states], axis=1)
        return _MarkovRounds(states, moves, SlotOutcomes(fails, decodes), rate)


def _phase_type(state: Channel) -> PhaseType | None:
    """The exponential phases of a state's gain, if it has a gain and that has phases."""
    if state._has_user_law or not isinstance(state, Fading):
        return None
    return state._gain_law.gain.phase_type


@dataclass(frozen=True)
class _MarkovRounds(Modulated):
    """The rounds of a packet over the states that can occur.

    A single round needs only `slot`. For more, `_check_combining` has made sure that each state
    is an `Erasure` or has phases.
    """

    states: list[Channel]
    moves: Array
    slot: SlotOutcomes
    rate: Array

    def __getitem__(self, columns: Array) -> "_MarkovRounds":
        states = [state._at(columns) for state in self.states]
        slot = SlotOutcomes(self.slot.fails[:, columns], self.slot.decodes[:, columns])
        return _MarkovRounds(states, self.moves, slot, self.rate[columns])

    @property
    def most_rounds(self) -> int:
        size = len(self.states) + sum(len(gain.rates) for gain in self._phase_types.values())
        affordable = math.isqrt(_MAX_WORK // size**3)
        return min(max(affordable, 16), _inputs.MAX_LIMIT)

    def log_rounds(self, rounds: int) -> tuple[Array, Array]:
        if rounds == 1:
            undecoded = self.slot.fails[:, None] + self._log_moves
            decoded = self.slot.decodes[:, None] + self._log_moves
            lost = np.full_like(decoded, -np.inf)
            return np.stack([lost, decoded])[None], undecoded[None]
        decodable = self._decodable()
        erasures = self._erasures_that_end(decodable)
        series = modulated.series(self._phases, self._log_moves, erasures, rounds)
        return self._cycle_ends(series.decoded[:-1], decodable), series.undecoded[1:]

    def log_failures(self, rounds: int) -> Array:
        return self._from_state_0(rounds).undecoded

    def log_successes(self, rounds: int) -> Array:
        return self._from_state_0(rounds).decoded

    def log_persistent(self, psi: Array) -> tuple[Array, Array]:
        decodable = self._decodable()
        erasures = self._erasures_that_end(decodable)
        values = modulated.values(self._phases, self._log_moves, erasures, psi)
        ends = self._cycle_ends(values.decoded[None] + psi, decodable)
        return ends[0], values.undecoded

    def _from_state_0(self, rounds: int) -> Generating:
        """log Q_m and log P_m of a packet that starts in state 0."""
        if rounds == 1:
            return Generating(self.slot.fails[:1], self.slot.decodes[:1])
        if rounds > self.most_rounds:
            raise ValueError(f"rounds must be at most {self.most_rounds} with these states")
        series = modulated.series(self._phases, self._log_moves, self._erasures, rounds)
        log_q = log_sum(series.undecoded[1:, 0], 1)  # over the state in which the packet is then
        log_p = log_sum(series.decoded[:-1, 0], 1)
        return Generating(np.minimum(log_q, 0), np.minimum(log_p, 0))

    @property
    def _log_moves(self) -> Array:
        """The transition matrix as [from, to, link]."""
        shape = (*self.moves.shape, len(self.rate))
        return np.broadcast_to(np.log(self.moves)[..., None], shape)

    @functools.cached_property
    def _phase_types(self) -> dict[int, PhaseType]:
        """The gains of the states that have phases, by the number of the state."""
        gains = enumerate(map(_phase_type, self.states))
        return {i: gain for i, gain in gains if gain is not None}

    @property
    def _is_fading(self) -> Array:
        return np.array([[isinstance(state, Fading)] for state in self.states])

    @property
    def _phases(self) -> Phases:
        fading = {}
        for i, gain in self._phase_types.items():
            state = cast(Fading, self.states[i])
            fading[i] = FadingState(gain, state._repetition(self.rate).threshold)
        return Phases.of(fading, links=len(self.rate))

    @property
    def _erasures(self) -> SlotOutcomes:
        """The outcomes of a slot in the erasure states alone."""
        is_fading = self._is_fading
        return SlotOutcomes(
            fails=np.where(is_fading, -np.inf, self.slot.fails),
            decodes=np.where(is_fading, -np.inf, self.slot.decodes),
        )

    def _decodable(self) -> Array:
        """Whether a packet can ever be decoded from each [state, link] on."""
        decodable = self._is_fading | (self.slot.decodes > -np.inf)
        for _ in self.states:
            decodable = decodable | ((self.moves > 0) @ decodable)
        return decodable

    def _erasures_that_end(self, decodable: Array) -> SlotOutcomes:
        """A packet that can never be decoded would have an endless cycle, so it ends at once."""
        erasures = self._erasures
        return SlotOutcomes(
            fails=np.where(decodable, erasures.fails, -np.inf),
            decodes=np.where(decodable, erasures.decodes, 0),
        )

    def _cycle_ends(self, ended: Array, decodable: Array) -> Array:
        """Sort the ends of cycles into 0 and 1 packets, and let the state move on."""
        lost = np.where(decodable, -np.inf, ended)
        delivered = np.where(decodable, ended, -np.inf)
        ends = np.stack([lost, delivered], axis=1)
        rows = ends.reshape(1, -1, *decodable.shape)
        moved = convolve(rows, self._log_moves[None], 0, 1)
        return moved.reshape(ends.shape)
