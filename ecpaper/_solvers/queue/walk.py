"""The queue as a random walk with a floor.

With a packet every a / b slots, count time in ticks of 1 / b slot. If a cycle starts in slot t
with packet n first in line, the walk's level is that packet's age, u = b t - a n. A cycle of m
slots that takes k packets away adds b m - a k, and the first of them is late if
u + b m >= b (delay + 1). If the level would end below the floor, the queue has run empty, and the
walk restarts below b when the next packet arrives. This is the recursion of Lindley (1952), taken
cycle by cycle.
"""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._numerics import Array
from .table import Table


class Restart(NamedTuple):
    """How the walk goes on after the queue has run empty."""

    level: Array  # above the floor
    idle_slots: Array  # until the next packet arrives


@dataclass(frozen=True)
class Walk:
    table: Table
    period: Fraction

    @property
    def floor(self) -> int:
        """It is above 0 if several packets arrive in each slot."""
        a, b = self.period.as_integer_ratio()
        return max(b - a, 0)

    @property
    def restart_levels(self) -> int:
        """The number of levels, from the floor up, at which the walk can restart."""
        return self.period.denominator - self.floor

    @property
    def step_sizes(self) -> Array:
        """The step of each [m - 1, packets]."""
        a, b = self.period.as_integer_ratio()
        longest, outcomes = self.table.removes.shape[:2]
        m = np.arange(1, longest + 1)
        packets = np.arange(outcomes)
        return b * m[:, None] - a * packets

    @property
    def longest_steps(self) -> tuple[int, int]:
        """The longest steps up and down, each at least 1."""
        sizes = self.step_sizes[self._possible]
        up = max(int(sizes.max()), 1)
        down = max(int(-sizes.min()), 1)
        return up, down

    def step_matrices(self) -> Array:
        """[down + k, from_mode, to_mode]: the probability of a step by k."""
        up, down = self.longest_steps
        modes = self.table.modes
        possible = self._possible
        steps = np.zeros((up + down + 1, modes, modes))
        np.add.at(steps, self.step_sizes[possible] + down, self.table.removes[possible])
        return steps

    def restart(self, level: Array) -> Restart:
        """Where the walk goes from a level below the floor."""
        a, b = self.period.as_integer_ratio()
        # A cycle cannot take away packets that have not arrived, so each gives its a ticks back.
        lowest = b - a
        given_back = lowest + (level - b) % a
        level = np.where(level < lowest, given_back, level)
        idle_slots = np.maximum(-(level // b), 0)
        return Restart(level + b * idle_slots - self.floor, idle_slots)

    @property
    def first_level(self) -> int:
        """The level above the floor at which packet 0 starts the walk."""
        return int(self.restart(np.array(0)).level)

    def late_levels(self, delay: Array | int) -> Array:
        """[..., m - 1, k]: the level above the floor from which packet k of a cycle is late."""
        delay = np.asarray(delay)[..., None, None]
        ticks = self.period.denominator * (delay + 1)
        return ticks - self.step_sizes[:, :-1] - self.floor

    @property
    def delivers_packet(self) -> Array:
        """[m - 1, k, mode]: the probability of a cycle of m slots that can deliver its packet k."""
        most_first = self.table.delivers[:, :0:-1]
        return np.cumsum(most_first, axis=1)[:, ::-1]

    @property
    def _possible(self) -> Array:
        """Whether a cycle of each [m - 1, packets] can occur."""
        return self.table.removes.sum(axis=(2, 3)) > 0
