"""Collect what a link's preview shows: each numbered equation, result, figure and source.

`previews.js` shows them. sphinx-tippy has no setting for the Escape key or for a tap.
"""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from .site import write_script

_SCRIPT = "preview-targets.js"
_NUMBERED = re.compile(r"(eq|theorem|corollary)-\d+")


def setup(app: Sphinx) -> None:
    targets: dict[str, str] = {}  # from an address within the website to the HTML there

    def collect(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
        if doctree:
            targets.update(_targets(app, doctree, page))

    def write(app: Sphinx, error: Exception | None) -> None:
        if not error and app.builder.format == "html":
            write_script(app, _SCRIPT, "previewTargets", targets)

    app.connect("html-page-context", collect)
    app.connect("build-finished", write)
    app.add_js_file(_SCRIPT, loading_method="defer")
    app.add_js_file("previews.js", loading_method="defer")
    app.set_html_assets_policy("always")  # a page without maths may preview some


def _targets(app: Sphinx, doctree: nodes.document, page: str) -> dict[str, str]:
    found = {}
    for node in doctree.findall(nodes.Element):
        if isinstance(node, nodes.section):
            continue  # a heading "Corollary 7" gives an anchor too, but states nothing
        for anchor in node["ids"]:
            if isinstance(node, nodes.figure | nodes.citation) or _NUMBERED.fullmatch(anchor):
                found[f"{app.builder.get_target_uri(page)}#{anchor}"] = _html(app, node)
    return found


def _html(app: Sphinx, node: nodes.Element) -> str:
    builder: Any = app.builder
    # Of a source, only the text: its number means nothing away from the list.
    shown = node[-1] if isinstance(node, nodes.citation) else node
    return builder.render_partial(shown.deepcopy())["fragment"]
