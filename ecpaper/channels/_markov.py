"""A channel with memory: a Markov chain that switches between other channels."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass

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
    >>> fades = MarkovChannel([ec.Rayleigh(20), ec.Rayleigh(0)], [[0.9, 0.1], [0.3, 0.7]])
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
        p = _inputs.check_reals("transitions", transitions, 0, 1 + _inputs.ROUNDING)
        if np.shape(p) != (size, size):
            rule = f"have a row and a column for each of the {size} states, as {(size, size)}"
            raise _inputs.refusal("transitions", rule, np.shape(p))
        _inputs.check_sum_to_one("transitions from state {}", p.sum(axis=1))
        self._store(states=states, transitions=p)
        _inputs.broadcast_shape(**self._parameters)

    @classmethod
    def fit(cls, failed: ArrayLike, states: int | None = None, seed: int = 0) -> "MarkovChannel":
        """The most likely hidden Markov model of a trace, with `Erasure` states, the best first.

        The search starts from several random models, so it can miss the very best one. A model
        that fits is still no promise: hold it against `ecpaper.simulate.replay`.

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
        >>> bursts = MarkovChannel.fit(([0] * 90 + [1] * 10) * 20)
        >>> bursts.transitions.round(2).tolist()
        [[0.99, 0.01], [0.1, 0.9]]
        """
        trace, seed = _inputs.check_trace(failed), _inputs.check_integer("seed", seed, 0, 2**53)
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
        _inputs.require(combining == "rr", "combining", "be 'rr' over a MarkovChannel", combining)
        laws = []
        for i in self._reached:
            if not (state := self.states[i])._combines:
                continue
            if (
                state._has_user_law
                or not isinstance(state, Fading)
                or state._gain_law.gain.sharpness % 1
            ):
                shown = "a law of your own" if state._has_user_law else _inputs.brief(state)
                raise ValueError(
                    f"combining across states needs a whole diversity or a MatrixExponential, "
                    f"but states[{i}] is {shown}; use Arq, or {name}=1"
                )
            laws.append(state._gain_law)
        if len(code_rates := {law.code_rate for law in laws}) > 1:
            raise _inputs.refusal("states", "have one code_rate, to repeat a codeword", code_rates)
        phases = sum(law.gain.sharpness for law in laws)
        _inputs.check_integer(
            "for combining across states, the sum of diversities", phases, 1, _MAX_PHASES
        )

    def _built_in(self, rate: Array, combining: str) -> Failures:
        if self._modes == 1:
            return self.states[0]._failures(rate, combining)
        p = self.transitions[np.ix_(self._reached, self._reached)]
        states = [self.states[i] for i in self._reached]
        slot = np.stack([state._one_slot(rate) for state in states], axis=1)
        return _Switching(states, p / p.sum(axis=1, keepdims=True), slot, rate)


@dataclass(frozen=True)
class _Switching(Modulated):
    states: list[Channel]
    moves: Array
    slot: Array  # the log chances that a lone transmission fails or succeeds: [2, state, column]
    rate: Array

    def __getitem__(self, columns: Array) -> "_Switching":
        states = [state._at(columns) for state in self.states]
        return _Switching(states, self.moves, self.slot[..., columns], self.rate[columns])

    @property
    def most_rounds(self) -> int:
        size = len(self.moves) + sum(int(s._gain_law.gain.sharpness) for s in self._fading.values())
        return min(max(math.isqrt(_MAX_WORK // size**3), 16), _inputs.MAX_LIMIT)

    def log_rounds(self, rounds: int) -> tuple[Array, Array]:
        if rounds == 1:
            undecoded, decoded = (self.slot[:, :, None] + self._log_moves)[:, None]
            return np.stack([np.full_like(decoded, -np.inf), decoded], axis=1), undecoded
        slot, lives = self._erasures()
        undecoded, decoded = modulated.series(self._phases, self._log_moves, slot, rounds)
        return self._ending(decoded[:-1], lives), undecoded[1:]

    def log_failures(self, rounds: int) -> Array:
        return self._from_the_start(rounds)[0]

    def log_successes(self, rounds: int) -> Array:
        return self._from_the_start(rounds)[1]

    def log_persistent(self, psi: Array) -> tuple[Array, Array]:
        slot, lives = self._erasures()
        undecoded, decoded = modulated.values(self._phases, self._log_moves, slot, psi)
        return self._ending(decoded[None] + psi, lives)[0], undecoded

    def _from_the_start(self, rounds: int) -> Array:
        """log Q_m and log P_m of a packet that starts in state 0."""
        if rounds == 1:
            return self.slot[:, :1]
        if rounds > self.most_rounds:
            raise ValueError(f"rounds must be at most {self.most_rounds} with these states")
        slot = np.where(self._is_fading, -np.inf, self.slot)
        undecoded, decoded = modulated.series(self._phases, self._log_moves, slot, rounds)
        return np.minimum(log_sum(np.array([undecoded[1:, 0], decoded[:-1, 0]]), 2), 0)

    @property
    def _log_moves(self) -> Array:
        return np.broadcast_to(np.log(self.moves)[..., None], (*self.moves.shape, len(self.rate)))

    @property
    def _fading(self) -> dict[int, Fading]:
        return {i: state for i, state in enumerate(self.states) if isinstance(state, Fading)}

    @property
    def _is_fading(self) -> Array:
        return np.isin(np.arange(len(self.states)), list(self._fading))[:, None]

    @property
    def _phases(self) -> modulated.Phases:
        lines = {
            i: (
                state._gain_law.gain.line,
                state._decoded_from(np.expm1(state._nats(self.rate))).threshold,
            )
            for i, state in self._fading.items()
        }
        return modulated.Phases.of(lines, len(self.rate))

    def _erasures(self) -> tuple[Array, Array]:
        """The erasure states' chances, and whether a packet can still be decoded in each state.

        Where it cannot, its cycle would never end. So it ends at once, with nothing delivered.
        """
        lives = self._is_fading | (self.slot[1] > -np.inf)
        for _ in self.states:
            lives = lives | ((self.moves > 0) @ lives)
        slot = np.where(self._is_fading, -np.inf, self.slot)
        return np.where(lives, slot, np.array([-np.inf, 0])[:, None, None]), lives

    def _ending(self, decoded: Array, lives: Array) -> Array:
        """Sort the ends of cycles into 0 and 1 packets, and let the state move on."""
        ends = np.stack([np.where(held, decoded, -np.inf) for held in (~lives, lives)], axis=1)
        rows = ends.reshape(1, -1, *lives.shape)
        return convolve(rows, self._log_moves[None], 0, 1).reshape(ends.shape)
