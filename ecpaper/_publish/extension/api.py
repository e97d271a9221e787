"""Link each name of the API that stands in running text, and list them at `<!-- names -->`.

A name may be written as a program would, as in `ec.Harq`, `simulate.service` or
`link.throughput()`. Parameters, and the names that a chapter's own code defines, get no link.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode, traverse_parent

_MARKER = "<!-- names -->"
_PACKAGE = "ecpaper"
_NAME = re.compile(r"(?:ec\.|ecpaper\.)?(?P<name>[\w.]+)(?:\(.*\))?", re.DOTALL)
_DEFINITION = re.compile(r"\b(?:def|class) (\w+)|^(\w+) = ", re.MULTILINE)
_NO_LINK_WITHIN = (nodes.reference, nodes.title, addnodes.desc_signature)


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _link_names)
    app.connect("doctree-resolved", _list_names)


def _link_names(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    entries = app.env.domaindata["py"]["objects"]
    own_names = _defined_by_code(doctree)
    for literal in list(doctree.findall(nodes.literal)):
        written = _NAME.fullmatch(literal.astext())
        if not written or any(traverse_parent(literal, _NO_LINK_WITHIN)):
            continue
        signature = _signature_above(literal)
        local_names = _parameters(signature) if signature else own_names
        if literal.astext().partition("(")[0] in local_names:
            continue
        if name := _full_name(written["name"], signature, entries):
            entry = entries[name]
            link = make_refnode(app.builder, page, entry.docname, entry.node_id, literal.deepcopy())
            literal.replace_self(link)


def _defined_by_code(doctree: nodes.document) -> set[str]:
    code = "\n".join(block.astext() for block in doctree.findall(nodes.literal_block))
    return {function or variable for function, variable in _DEFINITION.findall(code)}


def _signature_above(node: nodes.Element) -> Any:
    """That of the API's entry in which the node stands, or None."""
    entries = list(traverse_parent(node, addnodes.desc))  # the innermost first
    return entries[0][0] if entries else None


def _parameters(signature: addnodes.desc_signature) -> set[str]:
    return {parameter[0].astext() for parameter in signature.findall(addnodes.desc_parameter)}


def _full_name(name: str, signature: Any, entries: dict[str, Any]) -> str | None:
    """The entry that is meant: one of the package, of the module at hand, or a method."""
    modules = [_PACKAGE, signature["module"]] if signature else [_PACKAGE]
    for module in modules:
        if f"{module}.{name}" in entries:
            return f"{module}.{name}"
    last = name.rpartition(".")[2]
    namesakes = [full for full in entries if full.endswith(f".{last}")]
    methods = [full for full in namesakes if entries[full].objtype == "method"]
    if len(methods) == 1:
        return methods[0]
    # A plain word such as `line` is too often something else.
    is_distinctive = name == last and ("_" in name or name[0].isupper())
    return namesakes[0] if len(namesakes) == 1 and is_distinctive else None


def _list_names(app: Sphinx, doctree: nodes.document, page: str) -> None:
    for comment in list(doctree.findall(nodes.raw)):
        if comment.astext().strip() == _MARKER:
            sections = [node for node in comment.parent if isinstance(node, nodes.section)]
            items = [_item(section) for section in sections]
            comment.replace_self(nodes.definition_list("", *items, classes=["api-names"]))


def _item(section: nodes.section) -> nodes.definition_list_item:
    heading = nodes.reference("", section[0].astext(), refid=section["ids"][0], internal=True)
    names = nodes.paragraph()
    for signature in section.findall(addnodes.desc_signature):
        for anchor in signature["ids"]:
            name = nodes.literal("", anchor.removeprefix(f"{_PACKAGE}."))
            names += [nodes.reference("", "", name, refid=anchor, internal=True), nodes.Text(" ")]
    return nodes.definition_list_item("", nodes.term("", "", heading), nodes.definition("", names))
