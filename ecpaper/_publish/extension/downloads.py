"""The notebooks that leave the website: to a reader's disk, to Colab and to Binder.

Away from the project, a notebook has neither the package nor the other chapters. So it starts by
getting the one, and its links lead to the website or become plain text.
"""

import hashlib
import posixpath
import re
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx

from . import archive

# Not the `book` extra: a chapter needs no Sphinx, and Colab's own kernel must not be replaced.
_LIBRARIES = "matplotlib", "mpmath"
_ALGEBRA = "sympy"  # large, and so only for the chapters that import it
_BINDER_PYTHON = "python-3.12"

_BY_HAND = """\
> This chapter needs the package `ecpaper`, which is in no package index. Download `ecpaper.zip`
> from the page "Run it yourself" of the book's website, put it beside this notebook, and run
> `%pip install ./ecpaper.zip {libraries}` in a cell."""
_BY_ITSELF = """\
> This chapter of [{title}]({home}) needs the package `ecpaper`.
> The next cell installs it if it is missing, as it is in Colab."""
_INSTALL = """\
from importlib import metadata

try:
{lookups}
except metadata.PackageNotFoundError:
    %pip install --quiet {package} {libraries}"""

# Code and maths come first, so that `f[i](x)` in them is not taken for a link.
_LINK = re.compile(
    r"(?P<ticks>`+).+?(?P=ticks)|(?<!\\)(?P<dollars>\$\$?).+?(?P=dollars)"
    r"|(?P<image>!?)\[(?P<text>(?:[^\[\]]|\[[^\[\]]*\])*)\]"
    r"\((?!\w+:)(?P<path>[^\s#)]*)#?(?P<heading>[^\s)]*)\)",
    re.DOTALL,
)


def setup(app: Sphinx) -> None:
    app.connect("build-finished", _write, priority=510)  # after the archive


def _write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    folder = Path(app.outdir) / "_sources"  # where the theme's download button looks
    for page in app.env.found_docs:
        if str(app.env.doc2path(page)).endswith(".ipynb"):
            notebook = _notebook(app, page)
            (folder / f"{page}.ipynb").write_bytes(archive.notebook_bytes(notebook))
    if app.config.ecpaper_repo_url:
        # Binder installs anew only if the file has changed, and the address never does.
        digest = hashlib.sha256((Path(app.outdir) / archive.NAME).read_bytes()).hexdigest()
        lines = [f"# the project at {digest}", _package(app), *_LIBRARIES, _ALGEBRA, ""]
        (folder / "requirements.txt").write_text("\n".join(lines))
        (folder / "runtime.txt").write_text(f"{_BINDER_PYTHON}\n")


def _package(app: Sphinx) -> str:
    """What pip can install, or nothing. The site's archive is of the same day as its notebooks."""
    if site := app.config.ecpaper_site_url:
        return f"{site}/{archive.NAME}"
    if repo := app.config.ecpaper_repo_url:
        return f"git+{repo}"
    return ""


def _notebook(app: Sphinx, page: str) -> Any:
    notebook = archive.clean_notebook(app, page)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _relinked(app, page, cell.source)
        for output in cell.get("outputs", []):
            if text := output.get("data", {}).get("text/markdown"):  # such as a caption
                output.data["text/markdown"] = _relinked(app, page, text)
    notebook.cells[:0] = _opening(app, _imports_algebra(notebook))
    return notebook


def _imports_algebra(notebook: Any) -> bool:
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    return bool(re.search(rf"^\s*(import|from) {_ALGEBRA}\b", code, re.MULTILINE))


def _opening(app: Sphinx, algebra: bool) -> list[Any]:
    """The cells that get the package, or say how to."""
    extra = [_ALGEBRA] if algebra else []
    libraries = " ".join([*_LIBRARIES, *extra])
    package = _package(app)
    if not package:
        return [nbformat.v4.new_markdown_cell(_BY_HAND.format(libraries=libraries), id="package")]
    site = app.config.ecpaper_site_url
    home = f"{site}/" if site else app.config.ecpaper_repo_url
    note = _BY_ITSELF.format(title=app.config.html_title, home=home)
    lookups = "\n".join(f'    metadata.version("{name}")' for name in ["ecpaper", *extra])
    install = _INSTALL.format(lookups=lookups, package=package, libraries=libraries)
    return [
        nbformat.v4.new_markdown_cell(note, id="package"),
        nbformat.v4.new_code_cell(install, id="install"),
    ]


def _relinked(app: Sphinx, page: str, markdown: str) -> str:
    def each(match: re.Match[str]) -> str:
        if match["text"] is None:
            return match[0]
        if not app.config.ecpaper_site_url:
            return match["text"]
        target = _on_site(app, page, match["path"], match["heading"], bool(match["image"]))
        return f"{match['image']}[{match['text']}]({app.config.ecpaper_site_url}/{target})"

    return _LINK.sub(each, markdown)


def _on_site(app: Sphinx, page: str, path: str, heading: str, image: bool) -> str:
    """Where the website has what a link on this page names."""
    file = app.env.relfn2path(path or f"/{page}", page)[0]
    if image:
        _, copy = app.env.images[file]
        return f"_images/{copy}"
    target = file if file in app.env.found_docs else posixpath.splitext(file)[0]
    if target not in app.env.found_docs:
        _, copy = app.env.dlfiles[file]
        return f"_downloads/{copy}"
    # A link names a heading as GitHub would, and Sphinx may give that heading another id.
    headings = app.env.metadata[target].get("myst_slugs", {})
    anchor = heading
    if heading in headings:
        _, anchor, _ = headings[heading]
    address = app.builder.get_target_uri(target)
    return f"{address}#{anchor}" if anchor else address
