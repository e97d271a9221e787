"""Displayed equations on the website, in pieces that a narrow screen can put on separate lines.

MathJax breaks no lines, and it would push the number out of sight. Sphinx would put an equation
of several rows in `split`, where a number cannot stand at all.
"""

import re

from docutils import nodes
from sphinx.application import Sphinx

_OWN_DISPLAY = r"\\begin\{(align|equation|gather|multline)\*?\}"
_TAG = re.compile(r"\\tag\{(.*?)\}")
_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|[{}]")
_DEPTH = {"{": 1, r"\begin": 1, r"\left": 1, "}": -1, r"\end": -1, r"\right": -1}


def setup(app: Sphinx) -> None:
    app.connect("doctree-resolved", _lay_out)


def is_whole(node: nodes.math_block) -> bool:
    """Whether it is an environment such as `align`, which places its own rows and numbers."""
    return bool(node.get("nowrap") or re.match(_OWN_DISPLAY, node.astext().strip()))


def without_number(maths: str) -> tuple[str, str]:
    r"""The equation and its number, which may be empty.

    >>> without_number(r"a = b \tag{34}")
    ('a = b', '34')
    """
    return _TAG.sub("", maths).strip(), "".join(_TAG.findall(maths))


def pieces(maths: str) -> list[str]:
    r"""Split at each `\qquad` that stands in no group.

    >>> pieces(r"a, \qquad \left( b \qquad c \right) \qquad \{ {d \qquad e}")
    ['a,', '\\left( b \\qquad c \\right)', '\\{ {d \\qquad e}']
    """
    found = []
    start = depth = 0
    for token in _TOKEN.finditer(maths):
        depth += _DEPTH.get(token[0], 0)
        if token[0] == r"\qquad" and depth == 0:
            found.append(maths[start : token.start()])
            start = token.end()
    found.append(maths[start:])
    return [piece.strip() for piece in found if piece.strip()]


def _lay_out(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    for node in list(doctree.findall(nodes.math_block)):
        if is_whole(node):
            text, number = node.astext(), ""
        else:
            maths, number = without_number(node.astext())
            text = " ".join(rf"\[{piece} \]" for piece in pieces(maths))
        equation = nodes.container(ids=node["ids"], classes=["equation"], is_div=True)
        equation += nodes.math_block(text, text, nowrap=True, number=None)
        if number:
            equation += nodes.math("", rf"\text{{({number})}}")
        node.parent.replace(node, equation)
