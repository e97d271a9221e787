"""From the book's sources to its figures, its website and its PDF.

`build` checks the `parameters` and `addresses` that it is given, runs the `notebooks` in a
`kernel`, calls Sphinx and `tex`, and hands the results to the `output` folder. What Sphinx does
with the pages stands in `extension`, which `_config.yml` names.
"""

# ruff: noqa: F401
from .errors import BuildError, SettingError
