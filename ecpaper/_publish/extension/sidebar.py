"""The sidebar: the parts of `_toc.yml`, folded, and gathered under headings.

A part whose caption is "The paper: truncated HARQ" stands as "Truncated HARQ" under the heading
"The paper". `templates/sbt-sidebar-nav.html` takes the place of the theme's flat list.
"""

from dataclasses import dataclass
from typing import Any

from sphinx import addnodes
from sphinx.application import Sphinx


@dataclass(frozen=True)
class _Part:
    heading: str  # empty, if the caption has no colon
    name: str
    titles: dict[str, str]  # of its pages


def setup(app: Sphinx) -> None:
    app.add_config_value("ecpaper_first_shown", "", "html")  # its part is open on the start page
    app.connect("html-page-context", _describe)


def _describe(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    contents = app.env.tocs[app.config.root_doc]
    parts = [_part(app, toctree) for toctree in contents.findall(addnodes.toctree)]
    listed = any(page in part.titles for part in parts)
    context["parts"] = parts
    context["shown_page"] = page if listed else app.config.ecpaper_first_shown


def _part(app: Sphinx, toctree: addnodes.toctree) -> _Part:
    heading, _, name = toctree["caption"].rpartition(": ")
    titles = {page: app.env.titles[page].astext() for page in toctree["includefiles"]}
    return _Part(heading, name[0].upper() + name[1:], titles)
