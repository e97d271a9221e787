"""What a link remembers between slots. Many links are played at once, as an array [row, link].

Every link starts as zeros. ARQ and HARQ use the rows under the names below. Another protocol may
keep something else in the first two, but the last row is always the mode.
"""

import numpy as np

from .._numerics import Array

ROUNDS = 0  # how many the current packet has had
STORED = 1  # the SNR or the information that the receiver has gathered from them
MODE = 2
ROWS = 3


def fresh(links: int) -> Array:
    """Links in mode 0 that are about to start a packet."""
    return np.zeros((ROWS, links))
