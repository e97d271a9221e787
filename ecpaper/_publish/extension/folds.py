"""Fold passages and code on the website, under labels that say what they hold.

myst-nb can fold a cell too, but it names every fold "Toggle hidden content" to a screen reader.
"""

import ast
import re
from typing import Any

import nbformat
from docutils import nodes
from sphinx.application import Sphinx

# Our names for the tags, on which myst-nb does not act. It passes them on as classes.
_TAGS = {"hide-input": "fold-input", "hide-cell": "fold-cell"}
_IMPORT = r"from \S+ import \([^)]*\)|(?:from|import) .*"


class _Details(nodes.General, nodes.Element):
    html = "details"


class _Summary(nodes.General, nodes.TextElement):
    html = "summary"


def setup(app: Sphinx) -> None:
    for kind in (_Details, _Summary):
        app.add_node(kind, html=(_open, _close))
    app.connect("doctree-read", _join_solutions)
    app.connect("doctree-resolved", _fold)


def retag(tags: list[str], edition: str) -> list[str]:
    """A cell's tags in this edition. Print leaves out folded code, unless it is a solution."""
    names = _TAGS | {"hide-input": "remove-input"} if edition == "print" else _TAGS
    return [names.get(tag, tag) for tag in tags]


def with_imports(cells: list[Any]) -> list[Any]:
    """The cells for print: before a fold that it leaves out stand the imports that it needs."""
    code = [cell for cell in cells if cell.cell_type == "code"]
    left_out = [cell for cell in code if "remove-input" in cell.metadata["tags"]]
    printed = "\n".join(cell.source for cell in code if cell not in left_out)
    names = set(re.findall(r"(?<![.\w])\w+", printed))
    imported = set(re.findall(r"^import .*?(\w+)$", printed, re.MULTILINE))
    needed = names - imported
    result = []
    for cell in cells:
        if cell in left_out and (imports := _imports(cell.source, needed)):
            result.append(nbformat.v4.new_code_cell(imports))
        result.append(cell)
    return result


def _imports(code: str, names: set[str]) -> str:
    r"""Those of the code's imports that give one of the names.

    >>> _imports("import a as b\nimport c\nfrom d import (\n    e,\n    f,\n)", {"b", "f"})
    'import a as b\nfrom d import f'
    """
    lines = re.findall(f"^(?:{_IMPORT})", code, re.MULTILINE)
    statements: Any = ast.parse("\n".join(lines)).body
    for statement in statements:
        statement.names = [alias for alias in statement.names if _bound_name(alias) in names]
    return "\n".join(ast.unparse(statement) for statement in statements if statement.names)


def _bound_name(alias: ast.alias) -> str:
    return alias.asname or alias.name.partition(".")[0]


def label(code: str) -> str:
    r"""What a fold of this code says: its opening comment, if it has one.

    >>> label("# Draw Figure 6.\nimport numpy"), label("import numpy\nx = 1")
    ('Code: Draw Figure 6', 'Code')
    >>> label("import numpy as np\n\nfrom ecpaper import (\n    checks,\n)")
    'Code: Imports'
    """
    if comment := re.match(r"#+ *(\S.*)", code.lstrip()):
        return f"Code: {comment[1].rstrip('. ')}"
    rest = re.sub(f"^(?:{_IMPORT})", "", code, flags=re.MULTILINE)
    return "Code" if rest.strip() else "Code: Imports"


def _with_class(root: nodes.Element, name: str) -> list[Any]:
    return [node for node in root.findall(nodes.Element) if name in node["classes"]]


def _join_solutions(app: Sphinx, doctree: nodes.document) -> None:
    """A `hide-cell` that follows a folded passage moves into it, so that one click opens both."""
    for cell in _with_class(doctree, "tag_fold-cell"):
        before = cell.previous_sibling()
        if before and "folded" in before["classes"]:
            cell["classes"].remove("tag_fold-cell")
            cell.parent.remove(cell)
            before.append(cell)


def _fold(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if app.builder.format != "html":
        return
    for passage in _with_class(doctree, "folded"):
        title, *body = passage.children
        passage.replace_self(_Details("", _Summary("", "", *title.children), *body))
    for cell in _with_class(doctree, "cell"):
        for code in _with_class(cell, "cell_input"):
            summary = _Summary("", label(code.astext()))
            if "tag_fold-cell" in cell["classes"]:
                cell[:] = [_Details("", summary, *cell.children, classes=["folded-code"])]
            elif "tag_fold-input" in cell["classes"]:
                cell[cell.index(code)] = _Details("", summary, code, classes=["folded-code"])


def _open(writer: Any, node: Any) -> None:
    writer.body.append(writer.starttag(node, node.html, ""))


def _close(writer: Any, node: Any) -> None:
    writer.body.append(f"</{node.html}>\n")
