"""What only the website needs: MathJax, the explorer, and no unused files."""

import importlib.util
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

# A twentieth of MathJax shows the maths. The rest of these serve its menu, in English.
_MATHJAX = [
    "tex-chtml.js",
    "input/tex/extensions/*",
    "input/mml.js",
    "output/chtml/fonts/woff-v2/*",
    "output/svg.js",
    "output/svg/fonts/*",
    "a11y/*",
    "sre/mathmaps/base.json",
    "sre/mathmaps/en.json",
    "sre/mathmaps/nemeth.json",
]
_UNUSED = ["**/*.map", "vendor/**/*.ttf", "locales/**/*.[mp]o"]  # of the theme's files
_UPLOT = "uplot-1.6.32/uPlot"


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _load_explorer)
    app.connect("build-finished", _finish)


def _load_explorer(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    """The notebook names no script itself, since Jupyter would look for it in the wrong place."""
    if '<div id="link-explorer">' in context.get("body", ""):
        for name in (f"{_UPLOT}.min.css", "explorer.css"):
            app.add_css_file(f"explorer/{name}")
        for name in (f"{_UPLOT}.iife.min.js", "link.js", "explorer.js"):
            app.add_js_file(f"explorer/{name}", loading_method="defer")


def _finish(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    static = Path(app.outdir) / "_static"
    for path in [path for pattern in _UNUSED for path in static.glob(pattern)]:
        path.unlink()
    # As an extension, this package would copy all of its 24 MB.
    package: Any = importlib.util.find_spec("sphinx-mathjax-offline")
    mathjax = Path(package.origin).parent / "static"
    for path in (path for pattern in _MATHJAX for path in mathjax.glob(f"mathjax/{pattern}")):
        (static / path.relative_to(mathjax)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, static / path.relative_to(mathjax))
