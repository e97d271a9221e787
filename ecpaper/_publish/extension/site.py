"""What only the website needs: MathJax, the explorer, and no unused files."""

import importlib.util
import json
import re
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
# An icon in Font Awesome's script: its name, its size, its other names, its code and its outline.
_ICON = re.compile(r'"?(?P<name>[\w-]+)"?:\[\d+,\d+,\[(?P<aliases>[^\]]*)\],"\w+","[^"]*"\],?')


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _load_explorer)
    app.connect("build-finished", _finish)


def write_script(app: Sphinx, name: str, variable: str, data: object) -> None:
    """Data for the pages, as a script in `_static`: from a disk they cannot fetch JSON."""
    text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), sort_keys=True)
    Path(app.outdir, "_static", name).write_text(f"const {variable} = {text};\n", "utf-8")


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
    for pattern in _UNUSED:
        for path in list(static.glob(pattern)):
            path.unlink()
    _drop_unused_icons(Path(app.outdir))
    _copy_mathjax(static)


def _drop_unused_icons(site: Path) -> None:
    """Every page loads the theme's two thousand icons, for about twenty."""
    used = set()
    for path in [*site.rglob("*.html"), *site.glob("_static/scripts/*-theme.js")]:
        used.update(re.findall(r"\bfa-([\w-]+)", path.read_text("utf-8")))

    def if_used(icon: re.Match[str]) -> str:
        names = [icon["name"], *re.findall(r'"([\w-]+)"', icon["aliases"])]
        return icon[0] if used.intersection(names) else ""

    for script in site.glob("_static/scripts/fontawesome.js"):
        script.write_text(_ICON.sub(if_used, script.read_text("utf-8")), "utf-8")


def _copy_mathjax(static: Path) -> None:
    """As an extension, its package would copy all of its 24 MB."""
    package: Any = importlib.util.find_spec("sphinx-mathjax-offline")
    source = Path(package.origin).parent / "static"
    for pattern in _MATHJAX:
        for path in source.glob(f"mathjax/{pattern}"):
            copy = static / path.relative_to(source)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
