"""`ecpaper.zip`: the whole project, at the top of the website."""

import zipfile
from pathlib import Path
from typing import Any

import nbformat
from sphinx.application import Sphinx

from .. import project, sources

NAME = "ecpaper.zip"
_NOTEBOOK_METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
_CELL_METADATA = "tags", "mystnb"  # what the build reads
_UNIX = 3  # the system under which a zip file stores permissions


def setup(app: Sphinx) -> None:
    app.connect("build-finished", _write)


def clean_notebook(app: Sphinx, page: str) -> Any:
    """The notebook with this build's outputs, and without what an editor has noted in it."""
    notebook = nbformat.read(Path(app.config.ecpaper_executed) / f"{page}.ipynb", as_version=4)
    notebook.metadata = nbformat.from_dict(_NOTEBOOK_METADATA)
    for cell in notebook.cells:
        cell.metadata = {key: cell.metadata[key] for key in _CELL_METADATA if key in cell.metadata}
    return notebook


def notebook_bytes(notebook: Any) -> bytes:
    return f"{nbformat.writes(notebook)}\n".encode()


def _write(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    with zipfile.ZipFile(Path(app.outdir) / NAME, "w") as archive:
        for name, content in sorted(_contents(app).items()):
            # Neither the time nor the mode comes from the builder's disk. The year is 1980.
            entry = zipfile.ZipInfo(f"ecpaper/{name}")
            mode = 0o100755 if content.startswith(b"#!") else 0o100644
            entry.create_system = _UNIX
            entry.external_attr = mode << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _contents(app: Sphinx) -> dict[str, bytes]:
    contents = {}
    for name, path in _files(Path(app.srcdir)).items():
        page = name.removesuffix(".ipynb")
        if page in app.env.found_docs:
            contents[name] = notebook_bytes(clean_notebook(app, page))
        else:
            contents[name] = path.read_bytes()
    contents[project.LIST] = project.as_list(contents)
    return contents


def _files(source: Path) -> dict[str, Path]:
    files = {name: source / name for name in project.files(source)}
    if source == sources.IN_WHEEL:  # in a wheel, the package holds the rest of the project
        for name in project.listed(source):
            if name.startswith("ecpaper/"):
                files[name] = sources.PACKAGE.parent / name
    return files
