"""Tables on the website: no empty headers, and a class for a printed and a corrected equation."""

from docutils import nodes
from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _mark_up)


def is_comparison(table: nodes.table) -> bool:
    """Whether it sets an equation "as printed", or "as suggested", beside its correction."""
    headers = [cell.astext().lower() for cell in _headers(table)]
    return len(headers) == 2 and headers[0].startswith("as ")


def _headers(table: nodes.table) -> list[nodes.entry]:
    return [cell for head in table.findall(nodes.thead) for cell in head.findall(nodes.entry)]


def _mark_up(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    for table in list(doctree.findall(nodes.table)):
        if is_comparison(table):
            table["classes"].append("comparison")
        # Markdown demands a header for each column, and a screen reader announces an empty one.
        for cell in _headers(table):
            if not cell.astext():
                cell.parent.replace(cell, nodes.raw("", "<td></td>", format="html"))
