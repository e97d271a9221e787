"""Put small pictures of the paper's figures in the place of `<!-- thumbnails -->`.

Each leads to the figure in its chapter. To the PDF the marker is only a comment.
"""

import re
from html import escape
from pathlib import Path

from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

from .figures import PaperFigure, paper_figures

_MARKER = "<!-- thumbnails -->"
_SIZE = (420, 420)  # at most, in pixels: twice as large as they are shown


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _fill)


def _fill(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    for comment in list(doctree.findall(nodes.raw)):
        if comment.astext().strip() == _MARKER:
            items = "".join(_item(app, page, figure) for figure in paper_figures(app))
            grid = f'<ul class="thumbnails">{items}</ul>'
            comment.replace_self(nodes.raw("", grid, format="html"))


def _item(app: Sphinx, page: str, figure: PaperFigure) -> str:
    picture = relative_uri(app.builder.get_target_uri(page), _shrink(app, figure.name))
    chapter = app.builder.get_relative_uri(page, figure.page)
    title = app.env.titles[figure.page].astext()
    subject = re.sub(r" \(.*\)$", "", title)  # without the numbers of its results
    return (
        f'<li><a href="{chapter}#figure-{figure.number}">'
        f'<img src="{picture}" alt="{escape(figure.alt)}">'
        f"<b>Figure {figure.number}</b> {escape(subject)}</a></li>"
    )


def _shrink(app: Sphinx, name: str) -> str:
    """Write the small picture, and return its path within the website."""
    path = f"_images/{name}-small.png"
    picture = Image.open(Path(app.config.ecpaper_executed) / f"figures/{name}.png").convert("RGB")
    picture.thumbnail(_SIZE)
    picture.quantize().save(Path(app.outdir) / path)
    return path
