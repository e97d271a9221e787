"""Give the search the text of each page, so that a hit can show where its words stand.

Sphinx would fetch the pages for that, which fails from a disk. `search.js` uses this text.
"""

from dataclasses import asdict, dataclass
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from .site import write_script

_SCRIPT = "search-text.js"
_NOT_TEXT = (nodes.raw, nodes.comment, nodes.math_block)


@dataclass(frozen=True)
class _Section:
    anchor: str
    heading: str
    prose: list[str]  # its paragraphs, captions and the like, with maths as \(...\)
    code: list[str]


def setup(app: Sphinx) -> None:
    pages: dict[str, list[dict[str, Any]]] = {}

    def collect(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
        if doctree:
            pages[page] = [asdict(section) for section in _sections(doctree)]

    def write(app: Sphinx, error: Exception | None) -> None:
        if not error and app.builder.format == "html":
            data = {"pages": pages, "keywords": app.config.ecpaper_keywords}
            write_script(app, _SCRIPT, "searchText", data)

    app.add_config_value("ecpaper_keywords", {}, "html")  # for a page, words that put it first
    app.connect("html-page-context", collect)
    app.connect("build-finished", write)
    app.connect("html-page-context", _load_scripts)


def _sections(doctree: nodes.document) -> list[_Section]:
    """Each heading starts one, and so does each entry of the API."""
    sections: list[_Section] = []
    for block in doctree.findall(_is_block):
        if isinstance(block, nodes.title) and isinstance(block.parent, nodes.section):
            sections.append(_Section(block.parent["ids"][0], _text(block), [], []))
        elif isinstance(block, addnodes.desc_signature) and block["ids"]:
            sections.append(_Section(block["ids"][0], block["ids"][0], [], [_text(block)]))
        elif sections and (text := _text(block)):
            is_code = isinstance(block, nodes.FixedTextElement)
            passages = sections[-1].code if is_code else sections[-1].prose
            passages.append(text)
    return sections


def _is_block(node: nodes.Node) -> bool:
    """Whether it holds text, and is not itself part of a line."""
    if isinstance(node, _NOT_TEXT) or isinstance(node.parent, nodes.TextElement):
        return False
    return isinstance(node, nodes.TextElement)


def _text(block: nodes.Element) -> str:
    pieces = []
    for text in block.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            pieces.append(rf"\({text.astext()}\)")
        elif not isinstance(text.parent, _NOT_TEXT):
            pieces.append(text.astext())
    return " ".join("".join(pieces).split())


def _load_scripts(app: Sphinx, page: str, template: str, context: Any, doctree: Any) -> None:
    if page == "search":
        for name in (_SCRIPT, "search.js"):
            app.add_js_file(name, loading_method="defer", priority=600)  # after the previews
