"""From the book's sources to its figures, its website and its PDF.

`build` finds the `sources`, and checks the `parameters`, `styles` and `addresses` that it is given.
It runs the `notebooks` in a `kernel`, calls Sphinx and `tex`, and hands the results to the `output`
folder. What Sphinx does with the pages stands in `extension`, which `_config.yml` names. `project`
says which files go into the wheel and the website's archive.
"""

# ruff: noqa: F401
from .errors import BuildError, SettingError
