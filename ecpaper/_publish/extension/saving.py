"""Let a page that was opened from a disk save its notebook.

There a browser ignores a link's `download`, and lets a script read no file. It does load other
scripts, so each source gets a copy as a script, which `book.js` loads on a click.
"""

import json
from pathlib import Path

from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.connect("build-finished", _copy_as_scripts, priority=900)  # the sources are final by then


def _copy_as_scripts(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    for source in list(Path(app.outdir, "_sources").rglob("*")):
        if source.suffix in (".ipynb", ".md"):
            text = json.dumps(source.read_bytes().decode())
            script = source.with_name(f"{source.name}.js")
            script.write_text(f"document.currentScript.dataset.text = {text};\n", encoding="ascii")
