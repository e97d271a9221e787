"""The exact delay violation probability of a periodic source, and the fastest such source.

Start with `routes`, which states the problem and says which file solves which case.
"""

from .kingman import proven_rate
from .routes import Queue
from .search import shortest_period

__all__ = ["Queue", "proven_rate", "shortest_period"]
