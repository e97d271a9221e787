"""The source rate for a trace, in packets a slot. The chapter on traces explains each step."""

from bisect import bisect_left
from decimal import ROUND_DOWN, Context

import numpy as np

from .. import _inputs, simulate
from ..channels import MarkovChannel
from ..delay import max_source_rate
from ..schemes import Arq

MOST_FITTED = 100_000  # slots. A fit to more takes long, and the replay sees them all anyway.
_PRINTED = Context(3, ROUND_DOWN)  # so that the replay tests the very rate that the user is told


def fit(failed: np.ndarray) -> MarkovChannel:
    """The model of a trace; of a long one, from ten stretches spread over it."""
    stretches = [part[: MOST_FITTED // 10] for part in np.array_split(failed, 10)]
    return MarkovChannel.fit(np.concatenate(stretches))


class Target:
    """At most a share `violation` of the packets may be later than `deadline` slots."""

    def __init__(self, deadline: int, violation: float, round_trip: int) -> None:
        self.deadline = _inputs.check_integer("deadline", deadline, 1, _inputs.MAX_POINTS)
        self.round_trip = _inputs.check_integer(
            "round_trip", round_trip, 1, min(self.deadline, 1000)
        )
        _inputs.require(0 < violation < 1, "violation", "be above 0 and below 1", violation)
        self.violation, self.turns = violation, self.deadline // self.round_trip

    def one_process(self, model: MarkovChannel) -> Arq:
        """ARQ on one slot of every round trip. With a rate of 1, results are in packets a slot."""
        P = np.linalg.matrix_power(model.transitions, self.round_trip)
        return Arq(MarkovChannel(model.states, P), rate=1)

    def allowed(self, model: MarkovChannel, share: float) -> float:
        return max_source_rate(self.one_process(model), self.turns, share)

    def replayed(self, failed: np.ndarray, rate: float) -> float:
        """The share of packets that are late when the trace itself serves them."""
        own_slots = (failed[process :: self.round_trip] for process in range(self.round_trip))
        return float(np.mean([simulate.replay(own, self.turns, 1 / rate) for own in own_slots]))

    def meeting(self, failed: np.ndarray, model: MarkovChannel, share: float) -> float:
        """The model's largest rate, lowered in steps of 2% until the replay agrees."""
        steps = self.allowed(model, share) * 0.98 ** np.arange(115)  # down to a tenth
        rates = [float(_PRINTED.create_decimal(f"{rate:.12g}")) for rate in steps if rate]
        # A lower rate may do worse, by the luck of its arrivals, so each is tried in turn. Only
        # where that would take long does a bisection skip ahead.
        if len(failed) > MOST_FITTED or self.round_trip > 16:
            del rates[: bisect_left(rates, True, key=lambda r: self.replayed(failed, r) <= share)]
        return next((rate for rate in rates if self.replayed(failed, rate) <= share), 0)

    def advice(self, failed: np.ndarray, model: MarkovChannel) -> tuple[float, str]:
        """The rate to use, or 0, and a report on how it and its rivals do in a replay."""
        if len(failed) < (fewest := max(2 * self.deadline, 20)):
            raise ValueError(f"a test needs {fewest:,} slots; record more, or shorten `deadline`")
        share, (first, second) = self.violation, np.array_split(failed, 2)
        if rate := self.meeting(failed, model, share / 10):
            lines = [f"Use {rate:g} packets a slot."]
        elif bare := self.meeting(failed, model, share):
            lines = [f"No rate has a tenfold margin. Without it, {bare:g} packets a slot would do."]
        else:
            lines = ["No rate meets the target on this trace. Try a longer deadline."]
        lines += [f"{'packets a slot':>41}   late in the replay"]
        for name, tried, trace in (
            ("with the margin", rate, failed),
            ("independent losses", self.allowed(MarkovChannel.fit(failed, 1), share), failed),
            ("fitted model", self.allowed(model, share), failed),
            ("first half, on the second", self.allowed(fit(first), share), second),
        ):
            late = self.replayed(trace, tried) if tried else 0
            lines += [f"{name:27}" + (f"{tried:#14.3g}{late:21.2%}" if tried else "none".rjust(14))]

        blocks = np.reshape([part.mean() for part in np.array_split(failed, 20)], (2, 10))
        noise = np.sqrt(blocks.var(axis=1, ddof=1).sum() / 10)  # of the halves' difference
        if abs(first.mean() - second.mean()) > 3 * noise or late > 5 * share:  # the last row
            lines += ["Warning: the halves differ. The link changed, or the trace is too short."]
        if share < (rarest := 3 * self.deadline / len(failed)):
            lines += [f"Warning: this trace cannot vouch for a target below about {rarest:.2g}."]
        if failed.sum() < 10:
            lines += ["Warning: under ten failures are too few to show whether they cluster."]
        return rate, "\n".join(lines)


def summary(failed: np.ndarray) -> str:
    burst = np.diff(np.flatnonzero(np.r_[True, ~failed, True])).max() - 1
    failures = f"{failed.sum():,} failures ({failed.mean():.1%})"
    return f"{len(failed):,} slots, {failures}, longest burst {burst:,}."
