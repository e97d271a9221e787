"""A scheme that the user gives as a table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _inputs
from .._numerics import Array, Values
from .._service import Cycles
from ._base import Link, check_rate


@dataclass(frozen=True, eq=False, init=False)
class Scheme(Link):
    """Any scheme of Theorem 1, given by the probabilities of its cycles. It starts in mode 0.

    If all cycles last one slot, the mode also moves while a queue is empty; see `delay_violation`.

    Parameters
    ----------
    transitions
        `transitions[m - 1][packets][from_mode][to_mode]` is the probability that a cycle begun
        in `from_mode` lasts `m` slots, delivers `packets` at its end and leads to `to_mode`.
    rate
        The size of one packet, in b/Hz/s.

    Examples
    --------
    HARQ with two rounds, which deliver with probabilities 0.5 and 0.3:

    >>> import ecpaper as ec
    >>> scheme = ec.Scheme([[[[0.0]], [[0.5]]], [[[0.2]], [[0.3]]]], rate=2)
    >>> round(scheme.effective_capacity(theta=0.5, slots=1), 4)
    0.7598
    """

    transitions: Array
    rate: Values
    _arrays = ("rate",)

    def __init__(self, transitions: ArrayLike, rate: ArrayLike) -> None:
        transitions = _check_transitions(transitions)
        rate = check_rate(rate)
        self._store(transitions=transitions, rate=rate)

    @property
    def _table_size(self) -> int:
        return self.transitions.size

    def _service(self) -> Cycles:
        rate = np.asarray(self.rate)
        totals = self.transitions.sum(axis=(0, 1, 3))  # from each mode; 1 but for rounding
        log_p = np.log(self.transitions / totals[:, None])
        for_each_link = np.broadcast_to(log_p[..., None], (*log_p.shape, len(rate)))
        return Cycles.of_packets(for_each_link, rate)


def _check_transitions(transitions: ArrayLike) -> Array:
    p = _inputs.check_reals("transitions", transitions, 0, 1 + _inputs.ROUNDING)
    well_shaped = np.ndim(p) == 4 and p.shape[2] == p.shape[3] and p.size > 0
    rule = "have the shape (slots, packets, modes, modes)"
    _inputs.require(well_shaped, "transitions", rule, np.shape(p))

    slots, _, modes, _ = p.shape
    entries = p.size
    most_entries = _inputs.MAX_TRANSITIONS
    _inputs.check_integer("the number of modes in transitions", modes, 1, _inputs.MAX_MODES)
    _inputs.check_integer("the number of entries in transitions", entries, 1, most_entries)
    _inputs.check_integer("the longest cycle in transitions", slots, 1, _inputs.MAX_LIMIT)
    _inputs.check_sum_to_one("transitions from mode {}", p.sum(axis=(0, 1, 3)))
    return p
