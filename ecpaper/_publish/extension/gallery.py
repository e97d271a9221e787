"""Put the paper's figures in the place of `<!-- gallery -->`, from the notebooks that drew them.

Each comes with its parameters, and with the plain tables of its curves.
"""

import json
import re
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from .figures import PaperFigure, executed_cells, paper_figures

_MARKER = "<!-- gallery -->\n"
_GRID = '<div class="gallery">\n'
_PARAMETER = re.compile(r"^(?P<assignment>\w+ = .+?)(?: +# *(?P<comment>.*))?$", re.MULTILINE)
# Without a label or a heading, so that links and searches for a figure still lead to its chapter.
# The fence is longer than that of the fold within it.
_ENTRY = """\
~~~~~{{figure}} figure://{name}
:alt: {alt}

{caption}

From {{doc}}`/{page}`. Redraw it with `ecpaper figures {number}`.{parameters}

{tables}
~~~~~
"""
_TABLES = """\
<details><summary>Plain tables, one for each curve</summary>

{links}

</details>"""


def setup(app: Sphinx) -> None:
    app.connect("source-read", _fill, priority=400)  # before `cells` chooses the edition
    app.connect("html-page-context", _style)


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    if _MARKER in source[0] and app.builder.format == "html":
        entries = [_entry(app, page, figure) for figure in paper_figures(app)]
        source[0] = source[0].replace(_MARKER, "\n".join([_GRID, *entries, "</div>\n"]))


def _style(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if _GRID.strip() in context.get("body", ""):
        app.add_css_file("gallery.css")


def _entry(app: Sphinx, page: str, figure: PaperFigure) -> str:
    return _ENTRY.format(
        name=figure.name,
        alt=json.dumps(figure.alt, ensure_ascii=False),
        caption=figure.caption,
        page=figure.page,
        number=figure.number,
        parameters=_parameters(app, figure),
        tables=_tables(app, page, figure),
    )


def _parameters(app: Sphinx, figure: PaperFigure) -> str:
    """The lines of the cell that is tagged `parameters`, as a list."""
    items = []
    for cell in executed_cells(app, figure.page):
        if "parameters" in cell["metadata"].get("tags", []):
            for line in _PARAMETER.finditer("".join(cell["source"])):
                meaning = f": {line['comment']}" if line["comment"] else ""
                items.append(f"- `{line['assignment']}`{meaning}")
    if not items:
        return " It has no parameters."
    return " Its parameters, for `--set`:\n\n" + "\n".join(items)


def _tables(app: Sphinx, page: str, figure: PaperFigure) -> str:
    """Copy the figure's tables into the website, and return a fold with their links."""
    drawn = Path(app.config.ecpaper_executed) / "figures" / figure.name
    if not drawn.is_dir():
        return ""
    folder = f"_images/{figure.name}"
    copies = Path(app.outdir) / folder
    copies.mkdir(parents=True, exist_ok=True)
    for table in drawn.iterdir():  # copytree would set permissions, which not every disk has
        shutil.copyfile(table, copies / table.name)
    address = relative_uri(app.builder.get_target_uri(page), folder)
    names = sorted(table.name for table in drawn.glob("*.dat"))
    links = [f'- <a download href="{address}/{name}">{name}</a>' for name in names]
    return _TABLES.format(links="\n".join(links))
