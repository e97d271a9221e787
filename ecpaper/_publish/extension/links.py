"""Link each mention of "Corollary 6", "Figure 5" or "eq. (34)", and each citation.

A number that no page states, or a key that the BibTeX file lacks, is a warning, and so fails the
build. In "Theorem 3 of Chang (1994)" the number is another work's, and gets no link.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import logging

from .markdown import AUTHORS_AND_YEAR, NUMBERED, OF, anchor

_MENTION = re.compile(rf"\b{NUMBERED}\b|\b[Ee]q\.\s\(\d+\)")
_BIBLIOGRAPHY = "book/reference/bibliography"
# Text within these is left as it is.
_PLAIN = (
    nodes.title,
    nodes.rubric,
    nodes.literal,
    nodes.FixedTextElement,
    nodes.math,
    nodes.reference,
    addnodes.pending_xref,
)


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _link_mentions)
    app.connect("warn-missing-reference", _explain, priority=100)
    app.add_post_transform(_Citations)


def _link_mentions(app: Sphinx, doctree: nodes.document) -> None:
    for text in list(doctree.findall(nodes.Text)):
        mentions = [found for found in _MENTION.finditer(text) if not _of_another_work(text, found)]
        if not mentions or _stays_plain(text):
            continue
        pieces: list[nodes.Node] = []
        done = 0
        for mention in mentions:
            pieces.append(nodes.Text(text[done : mention.start()]))
            pieces.append(_link(mention[0], app.env.docname))
            done = mention.end()
        pieces.append(nodes.Text(text[done:]))
        text.parent.replace(text, pieces)


def _stays_plain(text: nodes.Text) -> bool:
    parent: Any = text.parent
    while parent is not None and not isinstance(parent, _PLAIN):
        parent = parent.parent
    return parent is not None


def _of_another_work(text: nodes.Text, mention: re.Match[str]) -> bool:
    """Whether "of" or "in" follows, and then authors with a year, or a link to a source."""
    rest, following = text[mention.end() :], text.next_node(siblings=True)
    while isinstance(following, nodes.Text):  # each line of a paragraph is a node of its own
        rest += following
        following = following.next_node(siblings=True)
    if re.fullmatch(OF, rest):
        return _leads_to_a_source(following)
    return bool(re.match(OF + AUTHORS_AND_YEAR, rest))


def _leads_to_a_source(node: nodes.Node | None) -> bool:
    if isinstance(node, addnodes.pending_xref):
        return node["reftarget"] == _BIBLIOGRAPHY
    return isinstance(node, nodes.reference) and "://" in node.get("refuri", "")


def _link(mention: str, page: str) -> addnodes.pending_xref:
    return addnodes.pending_xref(
        "",
        nodes.inline("", mention.replace(" ", "\N{NO-BREAK SPACE}")),
        refdomain="std",
        reftype="ref",
        reftarget=anchor(mention),
        refdoc=page,
        refexplicit=True,
        refwarn=True,
        mention=mention,
    )


def _explain(app: Sphinx, domain: Any, link: addnodes.pending_xref) -> bool | None:
    """Replace Sphinx's "undefined label", which names neither the mention nor a remedy."""
    if "mention" not in link:
        return None
    mention = link["mention"]
    logging.getLogger(__name__).warning(
        f"the book states no {mention}. If it is another work's, name that work after it, "
        f'as in "{mention} of Chang (1994)", or put it inside the link to that work',
        location=link["refdoc"],
    )
    return True


class _Citations(SphinxPostTransform):
    """`[Wu and Negi (2003)](bibliography.md#wu2003)` becomes a citation with that text."""

    default_priority = 8  # before MyST looks for a heading of that name

    def run(self, **kwargs: Any) -> None:
        resolve = self.env.get_domain("cite").resolve_xref
        for link in list(self.document.findall(addnodes.pending_xref)):
            if link["reftarget"] == _BIBLIOGRAPHY and (key := link.get("reftargetid")):
                text: Any = link[0]
                citation: Any = resolve(
                    self.env, link["refdoc"], self.app.builder, "label", key, link, text
                )
                for label in list(citation.findall(nodes.Text)):
                    label.parent.replace(label, text.children)
                link.replace_self(citation)
