"""A witness: the protocol played slot by slot on drawn fading gains.

Every function is seeded, serves every scheme, and shares no arithmetic with the solvers.

What agreement with a simulation shows depends on the scheme. For a named scheme, such as `Harq`,
the protocol's own rules are played on drawn gains or erasures, which checks its probabilities and
the solver together. A `Scheme` has no rules, only a table: its cycles are drawn with the very
probabilities that you gave. That checks the solver, and **cannot catch a wrong table**. The same
holds for `Harq.from_failures` and `Harq.from_rounds`. To check a table, simulate your protocol's
rules yourself.
"""

from ._estimates import Estimate, delay_violation, effective_capacity, replay, service

__all__ = ["Estimate", "delay_violation", "effective_capacity", "replay", "service"]
