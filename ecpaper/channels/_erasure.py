"""Channels whose failure probabilities are given outright, whatever the rate."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._broadcasting import Change
from .._numerics import Array, Values
from ._base import Channel, Tabulated


@dataclass(frozen=True, eq=False, init=False)
class Erasure(Channel):
    """Each transmission is lost on its own, whatever the rate, and leaves nothing to combine.

    Parameters
    ----------
    probability
        The probability of losing a transmission.
    """

    probability: Values
    _arrays = ("probability",)

    def __init__(self, probability: ArrayLike) -> None:
        self._store(probability=_inputs.check_reals("probability", probability, 0, 1))

    @property
    def _combines(self) -> bool:  # type: ignore[override]
        return self._has_user_law

    def _built_in(self, rate: Array, combining: str) -> Tabulated:
        def log_failures(rounds: int) -> Array:
            m = np.arange(1, rounds + 1)[:, None]
            return m * np.log(self.probability)

        return Tabulated(log_failures)


@dataclass(frozen=True, eq=False, repr=False)
class Measured(Channel):
    """The channel of `Harq.from_failures`: Q_m as table[m - 1, column], and the columns to use."""

    table: Array
    column: Array

    def __repr__(self) -> str:
        return f"<channel with the failures {_inputs.brief(self.table[:, self.column])}>"

    def _map(self, change: Change) -> Self:
        return self._with(column=change("failures", self.column))

    def _check_rounds(self, name: str, rounds: float, combining: str) -> None:
        given = len(self.table)
        _inputs.require(rounds <= given, name, f"be at most the {given} rounds given", rounds)

    def _built_in(self, rate: Array, combining: str) -> Tabulated:
        return Tabulated(lambda rounds: np.log(self.table[:rounds, self.column]))
