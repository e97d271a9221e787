"""The shortest period at which a queue meets a target.

As a rule a longer period makes fewer packets late, and the answer is found by bisection. But a
packet may also gain from waiting, and the violation probability can then rise with the period:

- over a channel with memory, a packet with a limit on its rounds may wait out a fade in which it
  would have been dropped, or would have started afresh;
- if a cycle lasts several slots and carries several packets, a packet may join one under way;
- on a periodic channel, a source in step with it meets only some of its states.

In the first two cases the search looks for dips. It rests on a weaker rule, that a faster source
makes no fewer late packets *a slot*:

    late(fast) >= late(slow) * fast / slow.

So a period that misses the target by a factor also rules out those that are shorter by up to that
factor. What is left is tried in coarse steps, and finely around each dip. The rule is no theorem;
the tests hold the search to a scan of periods. In the third case the simplest periods that are in
step are tried one by one.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ... import _inputs
from . import periods
from .routes import Queue

_STEEPER = 4  # cycles of several packets break the rule, so its fast / slow gets this power
_COARSE = 1.05  # the ratio between trials, where the rule excludes nothing and no dip is seen
_IN_STEP_DENOMINATORS = 4  # how fine a period in step with the channel may be
_IN_STEP_MULTIPLES = 32  # how many multiples of the channel's period are tried
_NOISE = 1e-12  # probabilities that differ by no more, in relative terms, count as equal

Period = Fraction | float


class SearchResult(NamedTuple):
    """Two periods. Either is inf if none is found."""

    shortest: float  # that meets the target
    slower_miss: float  # a longer one that misses it


def shortest_period(queue: Queue, delay_index: int, target: float, proven: float) -> SearchResult:
    """The shortest period with a violation probability of at most `target` at this delay.

    The period `proven` is known to meet the target, or is inf.
    """
    table = queue.table()
    full_load = table.mean_service_time.min()  # any shorter period overloads every class of modes
    if full_load == math.inf:
        return SearchResult(math.inf, math.inf)
    overloaded = full_load * (1 - 1e-9)
    search = _Search(queue, delay_index, target, late={overloaded: 1, proven: 0})

    slowest_meets = proven < math.inf or queue.lone_packets_meet(delay_index, target * (1 + _NOISE))
    if slowest_meets:
        search.bracket(full_load)
        search.bisect()

    # Within its limit a lone packet combines every slot, so waiting cannot improve on it.
    beyond_limit = queue.delays[delay_index] > queue.limit
    if _waiting_can_help(queue) and (slowest_meets or beyond_limit):
        search.look_for_dips(max(full_load, table.longest_cycle))

    if table.channel_period > 1:
        search.try_in_step(full_load)

    found_one = search.best < math.inf
    if found_one and not slowest_meets and search.slower_miss == math.inf:
        # A very slow source misses the target, and the warning needs an example.
        search.try_simplest(_inputs.MAX_SLOTS / 2, _inputs.MAX_SLOTS)
    return SearchResult(float(search.best), float(search.slower_miss))


def _waiting_can_help(queue: Queue) -> bool:
    """The first two cases above."""
    table = queue.table()
    if queue.limit:
        return table.modes > 1 and 1 < queue.limit < math.inf
    return table.longest_cycle > 1 and table.several_packets


@dataclass(frozen=True)
class _Search:
    """One deadline and target. `late` has the violation probability at each period tried so far."""

    queue: Queue
    delay_index: int
    target: float
    late: dict[Period, float]

    @property
    def best(self) -> Period:
        """The shortest period that has met the target."""
        return min(period for period, late in self.late.items() if late <= self.target)

    @property
    def slower_miss(self) -> Period:
        """The shortest period above the best that has missed the target, or inf."""
        best = self.best
        allowed = self.target * (1 + _NOISE)
        misses = [period for period, late in self.late.items() if late > allowed and period > best]
        return min(misses, default=math.inf)

    @property
    def channel_period(self) -> int:
        return self.queue.table().channel_period

    def try_period(self, period: Period) -> None:
        # As a float, because that is how the caller will come back with the rate.
        by_delay = self.queue.violation_probability(float(period))
        self.late[period] = by_delay[self.delay_index]

    def try_simplest(self, low: float, high: float) -> None:
        self.try_period(periods.simplest(low, high, self.channel_period))

    def bracket(self, full_load: float) -> None:
        """Lengthen the period until it meets the target: gently at first, then by doubling."""
        period = min(self.late)
        while period < _inputs.MAX_SLOTS / 4:
            if period < 4 * full_load:
                low, high = 1.25 * period, 1.6 * period
            else:
                low = math.ceil(2 * period)
                high = low + self.channel_period - 1
            period = periods.simplest(low, high, self.channel_period)
            if period >= self.best:
                break
            self.try_period(period)
            if self.late[period] <= self.target:
                break

    def bisect(self) -> None:
        """Close the gap between the best period and the miss below it."""
        while (best := self.best) < math.inf:
            shorter = [period for period in self.late if period < best]
            fast = max(shorter, default=best)
            if not self.split(fast, best, self.resolution(fast)):
                break

    def look_for_dips(self, cycle: float) -> None:
        """Split every gap in which the violation probability could cross the target unseen.

        Well beyond the longest `cycle`, a packet too seldom meets another to gain from it.
        """
        self.try_simplest(2 * cycle, 2 * cycle + self.channel_period)
        while self.split_first_open_gap():
            pass

    def split_first_open_gap(self) -> bool:
        """Try a period in the first gap that the rule leaves open. False if there is none."""
        power = _STEEPER if self.queue.table().several_packets else 1
        tried = sorted(self.late.keys() - {math.inf})
        dips = self.dips(tried)
        best = self.best
        has_slower_miss = self.slower_miss < math.inf

        for fast, slow in pairwise(tried):
            factor = (slow / fast) ** power  # by the rule, the most that it can fall in the gap
            if slow > best:  # one slower source that misses is enough for the warning
                is_open = not has_slower_miss and self.late[slow] * factor > self.target
                ratio = _COARSE
            elif slow == best:
                is_open = True
                ratio = self.resolution(fast)
            else:
                is_open = self.late[slow] <= self.target * factor
                # The very bottom of a dip can decide between a high rate and none.
                ratio = 1 + periods.NUDGE if {fast, slow} & dips else _COARSE
            if is_open and self.split(fast, slow, ratio):
                return True
        return False

    def dips(self, tried: list[Period]) -> set[Period]:
        """The periods with fewer late packets than both their neighbours."""
        dips = set()
        for before, period, after in zip(tried, tried[1:], tried[2:]):
            neighbours = min(self.late[before], self.late[after])
            if self.late[period] * (1 + _NOISE) < neighbours:
                dips.add(period)
        return dips

    def try_in_step(self, full_load: float) -> None:
        """Try multiples of the channel's period over a small denominator, the shortest first."""
        in_step = set()
        for b in range(1, _IN_STEP_DENOMINATORS + 1):
            first = math.ceil(b * full_load / self.channel_period - 1e-9)
            for multiple in range(first, first + _IN_STEP_MULTIPLES // b):
                in_step.add(Fraction(multiple * self.channel_period, b))

        for period in sorted(in_step):
            could_warn = period.denominator == 1 and self.slower_miss == math.inf
            if period < self.best or could_warn:
                self.try_period(period)

    def resolution(self, fast: Period) -> float:
        """The ratio within which the answer must lie above a period that has missed."""
        table = self.queue.table()
        ratio = 1 + 0.999 * periods.tolerance(table)  # just inside, whatever the caller's rounding
        if table.independent or not isinstance(fast, Fraction) or periods.is_simple(fast):
            return ratio
        return ratio - periods.NUDGE  # as a float, that period may have been nudged

    def split(self, fast: Period, slow: Period, ratio: float) -> bool:
        """Try the simplest period in the middle third of a gap, unless it is within `ratio`."""
        if slow <= ratio * fast:
            return False
        third = (slow / fast) ** (1 / 3)
        # Any trial from slow / ratio to fast * ratio would close both halves.
        low = min(fast * third, slow / ratio)
        high = max(slow / third, fast * ratio)
        # It must not be one of the ends again.
        low = max(low, fast * (1 + 1e-6))
        high = min(high, slow * (1 - 1e-6))
        self.try_simplest(low, high)
        return True
