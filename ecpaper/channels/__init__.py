"""Channels: a fading law gives the probabilities that a packet's rounds fail."""

from ._base import Channel as Channel
from ._erasure import Erasure as Erasure
from ._fading import MatrixExponential as MatrixExponential
from ._fading import Nakagami as Nakagami
from ._fading import Ostbc as Ostbc
from ._fading import Rayleigh as Rayleigh
from ._fading import Rician as Rician
from ._markov import MarkovChannel as MarkovChannel
