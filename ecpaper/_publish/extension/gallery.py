"""Put the paper's figures in the place of `<!-- gallery -->`, from the notebooks that drew them."""

import json
from typing import Any

from sphinx.application import Sphinx

from .figures import PaperFigure, paper_figures

_MARKER = "<!-- gallery -->\n"
_GRID = '<div class="gallery">\n'
# Without a label or a heading, so that links and searches for a figure still lead to its chapter.
_ENTRY = """\
~~~{{figure}} figure://{name}
:alt: {alt}

{caption}

From {{doc}}`/{page}`. Redraw it with `ecpaper figures {number}`.
~~~
"""


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill, priority=400)  # before `cells` chooses the edition
    app.connect("html-page-context", _style)


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    if _MARKER in source[0]:
        entries = [_entry(figure) for figure in paper_figures(app)]
        source[0] = source[0].replace(_MARKER, "\n".join([_GRID, *entries, "</div>\n"]))


def _style(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if _GRID.strip() in context.get("body", ""):
        app.add_css_file("gallery.css")


def _entry(figure: PaperFigure) -> str:
    return _ENTRY.format(
        name=figure.name,
        alt=json.dumps(figure.alt, ensure_ascii=False),
        caption=figure.caption,
        page=figure.page,
        number=figure.number,
    )
