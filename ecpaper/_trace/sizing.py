"""The source rate for a trace, in packets a slot.

The bare rate is the fitted model's largest rate, lowered until a replay of the trace agrees. The
rate to use is a fixed fraction of it. The chapter on traces builds the same rate from public
functions, and a test holds this file to it.
"""

import warnings
from bisect import bisect_left
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from typing import Self

import numpy as np

from .. import _inputs, simulate
from ..channels import MarkovChannel
from ..delay import max_source_rate
from ..schemes import Arq

MARGIN = 0.8  # the rate to use, over the bare rate
MOST_FITTED = 100_000  # slots. A fit to more takes long, and the replay sees them all anyway.
_STEPS = 0.98 ** np.arange(115)  # of 2%, down to a tenth
_LONGEST_ROUND_TRIP = 1000
_MANY_PROCESSES = 16


@dataclass(frozen=True)
class Target:
    """At most a fraction `violation` of the packets may be later than `deadline` slots."""

    deadline: int
    violation: float
    round_trip: int

    def __post_init__(self) -> None:
        _inputs.check_integer("deadline", self.deadline, 1, _inputs.MAX_POINTS)
        _inputs.check_integer(
            "round_trip", self.round_trip, 1, min(self.deadline, _LONGEST_ROUND_TRIP)
        )
        is_probability = 0 < self.violation < 1
        _inputs.require(is_probability, "violation", "be above 0 and below 1", self.violation)

    @property
    def turns(self) -> int:
        """The deadline of one ARQ process, which has one slot in each round trip."""
        return self.deadline // self.round_trip


@dataclass(frozen=True)
class Rates:
    """The rates for one trace, each 0 if there is none."""

    fitted: float  # what the fitted model allows
    independent: float  # what independent losses would allow
    bare: float
    rests_on_replay: bool  # whether the bare rate lacks the model's support

    @classmethod
    def of(cls, failed: np.ndarray, model: MarkovChannel, target: Target) -> Self:
        fitted = model_rate(model, target)
        independent = model_rate(MarkovChannel.fit(failed, states=1), target)
        if bare := _lowered(fitted, failed, target):
            return cls(fitted, independent, bare, rests_on_replay=False)
        # A model's bursts vary in length, so it may allow no rate where the trace's are all short.
        bare = _lowered(independent, failed, target)
        return cls(fitted, independent, bare, rests_on_replay=bare > 0)


def fit(failed: np.ndarray) -> MarkovChannel:
    """The model of a trace; of a long one, from ten stretches spread over it."""
    stretches = [part[: MOST_FITTED // 10] for part in np.array_split(failed, 10)]
    return MarkovChannel.fit(np.concatenate(stretches))


def model_rate(model: MarkovChannel, target: Target) -> float:
    """The largest rate that a model allows, or 0."""
    transitions = np.linalg.matrix_power(model.transitions, target.round_trip)
    one_process = Arq(MarkovChannel(model.states, transitions), rate=1)
    with warnings.catch_warnings():
        # The replay tests each rate that is given, so none is taken on trust.
        warnings.filterwarnings("ignore", "a slower source can miss")
        rate = max_source_rate(one_process, target.turns, target.violation)
    return _rounded_down(rate)


def late_fraction(failed: np.ndarray, rate: float, target: Target) -> float:
    """The fraction of packets that are late when the trace itself serves them."""
    processes = [failed[first :: target.round_trip] for first in range(target.round_trip)]
    late = [simulate.replay(slots, target.turns, 1 / rate) for slots in processes]
    return float(np.mean(late))


def _lowered(start: float, failed: np.ndarray, target: Target) -> float:
    """The first rate from `start` down that passes the replay, with the margin too; or 0."""
    if not start:
        return 0

    def passes(rate: float) -> bool:
        both = rate, with_margin(rate)
        return all(late_fraction(failed, each, target) <= target.violation for each in both)

    # A lower rate may do worse, by the luck of its arrivals, so each is tried in turn. Only where
    # that would take long does a bisection stand in for it.
    rates = [_rounded_down(rate) for rate in start * _STEPS]
    if len(failed) > MOST_FITTED or target.round_trip > _MANY_PROCESSES:
        first = bisect_left(rates, True, key=passes)
        return rates[first] if first < len(rates) else 0
    return next(filter(passes, rates), 0)


def with_margin(bare: float) -> float:
    return _rounded_down(MARGIN * bare)


def _rounded_down(rate: float) -> float:
    """To three digits, so that the replay tests the very rate that the user is told."""
    without_noise = f"{rate:.12g}"
    return float(Context(prec=3, rounding=ROUND_DOWN).create_decimal(without_noise))
