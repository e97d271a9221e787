"""A witness: the definitions in mpmath at 400 digits, slow and plain.

It reads a scheme's public parameters and shares no arithmetic with the solvers.

For a named scheme it works out the probabilities again, from the protocol and the fading law. For
a `Scheme`, or for `Harq.from_failures`, it takes the given probabilities as they are. Agreement
then checks the solver, and cannot show that the table describes the protocol that you meant.
"""

from ._capacity import effective_capacity, from_definition, throughput
from ._talbot import invert_laplace

__all__ = ["effective_capacity", "from_definition", "invert_laplace", "throughput"]
