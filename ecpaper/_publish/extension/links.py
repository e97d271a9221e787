"""Link each mention of "Corollary 6", "Figure 5" or "eq. (34)", and each citation.

A number that no page states, or a key that the BibTeX file lacks, is a warning, and so fails the
build.
"""

import re
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform

from .markdown import NUMBERED, anchor

_MENTION = re.compile(rf"\b{NUMBERED}\b|\b[Ee]q\.\s\(\d+\)")
_BIBLIOGRAPHY = "book/reference/bibliography"


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _link_mentions)
    app.add_post_transform(_Citations)


def _link_mentions(app: Sphinx, doctree: nodes.document) -> None:
    plain = (
        nodes.title,
        nodes.rubric,
        nodes.literal,
        nodes.FixedTextElement,
        nodes.math,
        nodes.reference,
    )
    for text in list(doctree.findall(nodes.Text)):
        parent: Any = text.parent
        while parent is not None and not isinstance(parent, (*plain, addnodes.pending_xref)):
            parent = parent.parent
        if parent is None and (mentions := _MENTION.findall(text)):
            first, *rest = _MENTION.split(text)
            pieces: list[nodes.Node] = [nodes.Text(first)]
            for mention, after in zip(mentions, rest):
                link = addnodes.pending_xref(
                    "",
                    nodes.inline("", mention.replace(" ", "\N{NO-BREAK SPACE}")),
                    refdomain="std",
                    reftype="ref",
                    reftarget=anchor(mention),
                    refdoc=app.env.docname,
                    refexplicit=True,
                    refwarn=True,
                )
                pieces += [link, nodes.Text(after)]
            text.parent.replace(text, pieces)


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
