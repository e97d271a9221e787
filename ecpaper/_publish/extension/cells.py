"""Hand Sphinx the executed notebooks, with the cells that belong in this edition."""

import json
import re
import shutil
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError
from sphinx.util import logging

from .. import BuildError, notebooks
from . import figures, folds, markdown


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _execute)
    app.connect("env-get-outdated", lambda app, env, *_: env.found_docs)
    app.connect("source-read", _read)
    app.connect("autodoc-process-docstring", _docstring)


def _execute(app: Sphinx) -> None:
    """Under plain `jupyter-book build`, nobody has run the notebooks yet."""
    if not app.config.ecpaper_executed:
        work = Path(app.doctreedir) / "executed"
        shutil.rmtree(work, ignore_errors=True)
        source = Path(app.srcdir)
        try:
            notebooks.run_all(source, notebooks.notebooks(source), work)
        except BuildError as error:
            raise ExtensionError(str(error)) from None
        app.config.ecpaper_executed = str(work)


def _read(app: Sphinx, page: str, source: list[str]) -> None:
    edition = "print" if app.builder.format == "latex" else "web"
    executed = Path(app.config.ecpaper_executed) / f"{page}.ipynb"
    try:
        if executed.exists():
            source[0] = json.dumps(edition_of(executed, edition))
        else:
            source[0] = markdown.to_myst(source[0], edition)
    except ValueError as error:
        logging.getLogger(__name__).warning(str(error), location=page)


def edition_of(path: Path, edition: str) -> Any:
    """The notebook as the "web" or the "print" edition has it."""
    notebook = nbformat.read(path, as_version=4)
    other = "web-only" if edition == "print" else "print-only"
    notebook.cells = [cell for cell in notebook.cells if other not in cell.metadata.get("tags", [])]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = markdown.to_myst(cell.source, edition)
        elif cell.cell_type == "code":
            cell.outputs = figures.with_directives(cell.outputs)
            cell.metadata["tags"] = folds.retag(cell.metadata.get("tags", []), edition)
    if edition == "print":
        notebook.cells = folds.with_imports(notebook.cells)
    return notebook


def _docstring(app: Sphinx, what: str, name: str, obj: Any, options: Any, lines: list[str]) -> None:
    """Docstrings write maths between dollars, which reads better in `help`."""
    lines[:] = re.sub(r"\$([^$]+)\$", r":math:`\1`", "\n".join(lines)).split("\n")
