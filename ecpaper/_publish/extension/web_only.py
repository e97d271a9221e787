"""Leave whole pages out of the PDF. A link to one leads to the website, if that has an address."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.add_config_value("ecpaper_web_only", [], "env")  # the pages, as `_toc.yml` names them
    app.connect("source-read", _skip, priority=900)  # after all that fills a page
    app.connect("doctree-read", _unlink)
    app.connect("doctree-resolved", _drop)


def _left_out(app: Sphinx, page: str) -> bool:
    return app.builder.format == "latex" and page in app.config.ecpaper_web_only


def _skip(app: Sphinx, page: str, source: list[str]) -> None:
    if _left_out(app, page):
        source[0] = "# On the website"  # the table of contents wants a title


def _unlink(app: Sphinx, doctree: nodes.document) -> None:
    for link in list(doctree.findall(addnodes.pending_xref)):
        if _left_out(app, link["reftarget"]):
            words = link.children
            if home := app.config.ecpaper_site_url:
                section = nodes.make_id(link.get("reftargetid") or "")
                address = f"{home}/{link['reftarget']}.html#{section}".rstrip("#")
                words = [nodes.reference("", "", *words, refuri=address)]
            link.replace_self([*words, nodes.Text(" (on the website)")])


def _drop(app: Sphinx, doctree: nodes.document, root: str) -> None:
    for page in list(doctree.findall(addnodes.start_of_file)):
        if _left_out(app, page["docname"]):
            page.parent.remove(page)
