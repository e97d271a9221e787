"""One way to draw, show and save every figure, for the book or for a manuscript.

Curves differ in dashes as well as in colour, and the colours are Okabe and Ito's, so a figure
survives grey print and colour blindness.
"""

from ._figures import figure, save, show
from ._legend import legend
from ._slider import slider
from ._styles import line

__all__ = ["figure", "legend", "line", "save", "show", "slider"]
