"""The exact delay violation probability, and which route finds it.

Packet n arrives in slot ceil(n * period), and packets are served in order by the cycles of a link,
which `table` lists. The violation probability is the long-run fraction of packets that are late:
dropped, or slower than a deadline. `walk` turns this queue into a random walk, in ticks of 1 / b
slot if the period is a / b. So the work grows with a and b, and `periods` rounds a float to a
simple fraction.

`Queue.violation_probability` tests the first case below, and `_solve` takes the next that fits:

    the case                       the route         why
    too many packets arrive        all are late      the queue grows without end
    a packet hardly ever waits     lone              its work does not grow with the period
    light load, a fine fraction    _interpolated     coarse fractions around it are far quicker
    one mode, one packet a cycle   wiener_hopf       an FFT takes thousands of ticks a slot
    anything else                  matrix_analytic   it takes any table, at up to a cubic cost
    ... like a clock at full load  bounded           the walk has no drift; called by the above

A route is a function from (table, period, rising delays) to one probability for each delay. If it
would take too long it raises `TooLarge`, and a float then gets a coarser fraction. A new route is a
file with such a function, a branch in `_solve` and a row here. The two shortcuts return None where
they do not apply, and `bounded` gives only the part of its own modes. `truncation` says which
cycles a table needs, and `ladder` and `recurrence` are tools of the routes. `search` and `kingman`
answer the inverse question: what period meets a target.
"""

import contextlib
import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from ..._numerics import Array
from ..._service import Rounds, Service
from ..modulated import RoundsCache
from . import lone, matrix_analytic, periods, truncation, wiener_hopf
from .table import Table, TooLarge, table_of

_OVERLOAD = 1 + 1e-9  # a load that is above 1 despite rounding; the routes decide those nearer
_FINE = 1000  # numerator times modes, from which one solution costs more than several coarse ones
_ORDERS = 1, 2, 4, 8, 16, 32, 64  # the largest denominators of those, in turn


@dataclass(frozen=True)
class Queue:
    """One link and its rising deadlines, at any period. It keeps what it has computed."""

    service: Service
    discard: bool
    delays: Array
    _rounds: RoundsCache = field(default_factory=dict)
    _tables: dict[float, Table] = field(default_factory=dict)
    _solutions: dict[Fraction, Array] = field(default_factory=dict)

    def table(self, period: float = 0) -> Table:
        """The cycles that matter at this period; at 0, those that make the mean."""
        if not truncation.is_truncated(self.service):
            period = 0  # one table serves every period
        if period not in self._tables:
            delay = int(self.delays.max())
            log_p = truncation.log_cycles(self.service, self.discard, period, delay, self._rounds)
            self._tables[period] = table_of(self.service, log_p, self.discard)
        return self._tables[period]

    def violation_probability(self, period: Fraction | float) -> Array:
        """A fraction is taken as it is. A float may be rounded down, to a higher load."""
        table = self.table()
        if (table.loads(period) > _OVERLOAD).all():
            return np.ones(len(self.delays))

        if isinstance(period, Fraction):
            if period not in self._solutions:
                self._solutions[period] = self._solve(period)
            return self._solutions[period]

        *nearer, furthest = periods.rational_approximations(period, table)
        for fraction in nearer:
            with contextlib.suppress(TooLarge):
                return self.violation_probability(fraction)
        return self.violation_probability(furthest)

    def lone_packets_meet(self, delay_index: int, target: float) -> bool:
        """Whether packets that never wait, and meet every phase, hold the target at this delay."""

        def late(table: Table) -> float:
            return lone.violation_probability(table, Fraction(1), self.delays)[delay_index]

        probability = late(self.table())
        left_out = 10 * math.exp(-truncation.DEPTH)
        if abs(probability - target) < left_out:  # the cycles left out could decide it
            probability = late(self.table(math.inf))
        return probability <= target

    @property
    def limit(self) -> float:
        """The rounds that a packet combines; 0 for a scheme that is given by its cycles."""
        return self.service.limit if isinstance(self.service, Rounds) else 0

    def _solve(self, period: Fraction) -> Array:
        table = self.table(float(period))
        late = lone.if_nobody_waits(table, period, self.delays)
        if late is not None:
            return late

        late = self._interpolated(table, period)
        if late is not None:
            return late

        route = wiener_hopf if table.independent else matrix_analytic
        late = route.violation_probability(table, period, self.delays)
        if not np.isfinite(late).all():
            raise ArithmeticError(f"the exact queue failed at period={period}")
        return late

    def _interpolated(self, table: Table, period: Fraction) -> Array | None:
        """The straight line between two coarse periods, once finer ones no longer move it.

        Between neighbours among the fractions with denominators up to k, each pattern of k gaps
        between arrivals has a frequency that is linear in the period (Berthé, 1996). So the line is
        exact but for what a packet owes to those more than k before it, which is little at a light
        load. That fails on a periodic channel, as it never forgets its phase.
        """
        if period.numerator * table.modes < _FINE or table.channel_period > 1:
            return None
        tolerance = 1e-10 if table.independent else 1e-8  # a tenth of what is promised
        previous: Array | float = np.inf
        for order in _ORDERS:
            if 2 * order >= period.denominator:
                break
            low, high = periods.farey_neighbours(period, order)
            if not table.is_light(low):
                continue
            weight = (period - low) / (high - low)
            at_low = self.violation_probability(low)
            at_high = self.violation_probability(high)
            late = float(1 - weight) * at_low + float(weight) * at_high
            if (abs(late - previous) <= tolerance * late).all():
                return late
            previous = late
        return None
