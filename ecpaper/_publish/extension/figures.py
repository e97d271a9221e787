"""Put the files of `plotting.show` in the book: a PNG with downloads, or a PDF in print.

Sphinx is told only a figure's name. It would take a file by a path relative to the sources, which
not every output folder has, and would store each PNG twice.
"""

import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

_SCHEME = "figure://"
_OF_THE_PAPER = re.compile(r"fig\d\d")


@dataclass(frozen=True, order=True)
class PaperFigure:
    """What `plotting.show` noted about one of the paper's figures, and the page that drew it."""

    name: str
    caption: str
    alt: str
    page: str

    @property
    def number(self) -> int:
        return int(self.name.removeprefix("fig"))


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _place, priority=600)  # after Sphinx has collected its images


def paper_figures(app: Sphinx) -> list[PaperFigure]:
    """In the order of their numbers."""
    found = []
    for page in app.env.found_docs:
        for cell in executed_cells(app, page):
            for output in cell.get("outputs", []):
                notes = output.get("metadata", {}).get("ecpaper", {})
                if _OF_THE_PAPER.fullmatch(notes.get("name", "")):
                    found.append(PaperFigure(notes["name"], notes["caption"], notes["alt"], page))
    return sorted(found)


def executed_cells(app: Sphinx, page: str) -> list[Any]:
    """There are none unless the page is a notebook."""
    notebook = Path(app.config.ecpaper_executed) / f"{page}.ipynb"
    if not notebook.exists():
        return []
    return json.loads(notebook.read_bytes())["cells"]


def with_directives(outputs: list[Any]) -> list[Any]:
    """`show` displays a preview and then a caption. One directive replaces the two."""
    kept = []
    for output in outputs:
        notes = output.get("metadata", {}).get("ecpaper")
        if notes is None:
            kept.append(output)
        elif notes:
            data = {"text/markdown": _directive(**notes)}
            kept.append(nbformat.v4.new_output("display_data", data))
    return kept


def _directive(name: str, caption: str, alt: str) -> str:
    label = int(name.removeprefix("fig")) if _OF_THE_PAPER.fullmatch(name) else name
    options = f":name: figure-{label}\n:alt: {json.dumps(alt, ensure_ascii=False)}"
    return f"~~~{{figure}} {_SCHEME}{name}\n{options}\n\n{caption}\n~~~"


def _place(app: Sphinx, doctree: nodes.document) -> None:
    drawn = Path(app.config.ecpaper_executed) / "figures"
    folder = Path(app.outdir) / "_images"
    folder.mkdir(parents=True, exist_ok=True)
    for image in doctree.findall(nodes.image):
        if not image["uri"].startswith(_SCHEME):
            continue
        name = image["uri"].removeprefix(_SCHEME)
        if app.builder.format == "latex":
            shutil.copyfile(drawn / f"{name}.pdf", folder / f"{name}.pdf")
            image["uri"] = f"_images/{name}.pdf"
            image["width"] = "88%"
            continue
        address = relative_uri(app.builder.get_target_uri(app.env.docname), f"_images/{name}")
        image["uri"] = f"{address}.png"
        caption = image.parent.next_node(nodes.caption)
        for kind in ("pdf", "png", "csv"):
            if (drawn / f"{name}.{kind}").exists():
                shutil.copyfile(drawn / f"{name}.{kind}", folder / f"{name}.{kind}")
                link = f' <a class="reference download" download href="{address}.{kind}">'
                caption += nodes.raw("", f"{link}{kind.upper()}</a>", format="html")
