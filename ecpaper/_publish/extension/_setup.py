"""The extension's parts, each of which connects itself to Sphinx."""

import gc

from sphinx.application import Sphinx

from . import (
    api,
    archive,
    buttons,
    cells,
    downloads,
    equations,
    figures,
    folds,
    gallery,
    latex,
    links,
    previews,
    saving,
    search,
    sidebar,
    site,
    tables,
    thumbnails,
    web_only,
)

_BOTH = (cells, figures, links, folds)
_PAGES = (equations, tables, gallery, thumbnails, api)
_WEBSITE = (site, sidebar, previews, search, buttons, archive, downloads, saving)
_PDF = (latex, web_only)


def setup(app: Sphinx) -> dict[str, bool]:
    gc.set_threshold(100_000)  # pages are many small objects that stay, so collect seldom
    app.add_config_value("ecpaper_executed", "", "env")  # the folder of the executed notebooks
    for part in (*_BOTH, *_PAGES, *_WEBSITE, *_PDF):
        part.setup(app)
    return {"parallel_read_safe": False}
