"""Put the paper's figures in the place of `<!-- gallery -->`, from the notebooks that drew them."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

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
        entries = sorted(_entry(chapter, **notes) for chapter, notes in _paper_figures(app))
        source[0] = source[0].replace(_MARKER, "\n".join([_GRID, *entries, "</div>\n"]))


def _style(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if _GRID.strip() in context.get("body", ""):
        app.add_css_file("gallery.css")


def _entry(page: str, name: str, caption: str, alt: str) -> str:
    alt = json.dumps(alt, ensure_ascii=False)
    return _ENTRY.format(name=name, alt=alt, caption=caption, page=page, number=int(name[3:]))


def _paper_figures(app: Sphinx) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each with the page that holds its label, and what `plotting.show` noted about it."""
    for page in app.env.found_docs:
        executed = Path(app.config.ecpaper_executed) / f"{page}.ipynb"
        cells = json.loads(executed.read_bytes())["cells"] if executed.exists() else []
        for output in (output for cell in cells for output in cell.get("outputs", [])):
            notes = output.get("metadata", {}).get("ecpaper", {})
            if re.fullmatch(r"fig\d\d", notes.get("name", "")):
                yield page, notes
