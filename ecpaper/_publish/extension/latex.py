"""What only the PDF needs of Sphinx. Its fonts and its look are in `ecpaper.sty`."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util import texescape
from sphinx.util.nodes import traverse_parent

from . import equations, tables

_SHORT = 1200  # characters in a box that is kept on one page
_LINE = 100  # characters across a table that fills the page
_TALL = 10  # lines in a table that may break across pages
_NUMBERED = r"(theorem|corollary|figure|eq)-\d+"  # mentioned too often to give a page each time


def setup(app: Sphinx) -> None:
    app.config.latex_additional_files = [str(Path(__file__).with_name("ecpaper.sty"))]
    app.add_post_transform(_Layout)


def _raw(text: str) -> nodes.raw:
    return nodes.raw("", text, format="latex")


class _Layout(SphinxPostTransform):
    default_priority = 700
    formats = ("latex",)

    def run(self, **kwargs: Any) -> None:
        self._parts()
        for link in list(self.document.findall(nodes.reference)):
            _add_page_number(link)
        for table in list(self.document.findall(nodes.table)):
            if tables.is_comparison(table):
                _compare(table)
            else:
                _set_columns(table)
        for box in list(self.document.findall(nodes.admonition)):
            if "folded" in box["classes"]:
                _unfold(box)
            else:
                _box(box)
        for maths in list(self.document.findall(nodes.math_block)):
            _equation(maths)

    def _parts(self) -> None:
        """Sphinx takes the start page's title for the book's, and nests the chapters in it."""
        title = nodes.section("", nodes.title("", self.config.html_title))
        self.document.insert(0, title)
        contents = self.env.get_doctree(self.config.root_doc).findall(addnodes.toctree)
        compounds = self.document.findall(nodes.compound)
        parts = [node for node in compounds if "toctree-wrapper" in node["classes"]]
        for part, entry in zip(parts, contents):
            part.parent.remove(part)
            if set(entry["includefiles"]) <= set(self.config.ecpaper_web_only):
                continue
            heading = _raw(rf"\part{{{texescape.escape(entry['caption'], 'xelatex')}}}")
            # The list of references stays last.
            place = len(self.document)
            if self.document[-1].tagname == "thebibliography":
                place -= 1
            self.document.insert(place, [heading, part])


def _equation(node: nodes.math_block) -> None:
    """Sphinx would wrap it in `split`, where the paper's number cannot stand."""
    maths = node.astext().strip()
    if not equations.is_whole(node):
        body, number = equations.without_number(maths)
        tag = rf"\tag{{{number}}}" if number else ""
        maths = rf"\begin{{equation*}}\fitted{{{body}}}{tag}\end{{equation*}}"
    while isinstance(before := node.previous_sibling(), nodes.target):
        node.parent.remove(before)
    display = [nodes.target(ids=node["ids"]), _raw(f"\n{maths}")]
    if isinstance(before, nodes.paragraph):
        # After a blank line, TeX would set an empty line of text above the equation.
        before.extend(display)
        node.parent.remove(node)
    else:
        node.parent.replace(node, nodes.inline("", "", *display, _raw("\n")))


def _box(box: nodes.admonition) -> None:
    """Sphinx would make every box a note, and drop its anchor."""
    kind = next((name for name in box["classes"] if name in ("note", "tip", "warning")), "hint")
    title, *body = box.children
    start = [_raw(rf"\begin{{sphinxadmonition}}{{{kind}}}{{"), *title.children, _raw("}")]
    anchor = [nodes.target(ids=box["ids"]), _raw(r"\ignorespaces")]
    parts = [nodes.inline("", "", *start, *anchor), *body, _raw(r"\end{sphinxadmonition}")]
    if len(box.astext()) < _SHORT:
        parts = [_raw(r"\begin{unbroken}"), *parts, _raw(r"\end{unbroken}")]
    box.parent.replace(box, parts)


def _unfold(box: nodes.admonition) -> None:
    """A solution runs on as text: in a box, its code could not break across pages."""
    title, *body = box.children
    box.parent.replace(box, [nodes.rubric("", "", *title.children), *body, _raw(r"\solutionend")])


def _compare(table: nodes.table) -> None:
    """Only TeX knows whether the two equations fit side by side; see `\\comparison`."""
    for maths in list(table.findall(nodes.math)):
        maths.parent.replace(maths, _raw(rf"\compared{{{maths.astext()}}}"))

    def arguments(row: nodes.row) -> list[nodes.Node]:
        pieces: list[nodes.Node] = []
        for cell in row.children:
            content = [node for paragraph in cell.children for node in paragraph.children]
            pieces += [_raw("{"), *content, _raw("}")]
        return pieces

    head, *rows = table.findall(nodes.row)
    pairs = [piece for row in rows for piece in (_raw(r"\pair"), *arguments(row))]
    pieces = [_raw(r"\comparison"), *arguments(head), _raw("{"), *pairs, _raw("}")]
    table.parent.replace(table, nodes.inline("", "", *pieces))


def _add_page_number(link: nodes.reference) -> None:
    """On paper, a link to a chapter, or to a section of another, needs its page."""
    page, _, section = link.get("refuri", "").partition("#")
    if page.startswith("%") and not re.fullmatch(_NUMBERED, section) and "bibliography" not in page:
        label = rf"\detokenize{{{page[1:]}:{section or ':doc'}}}"
        link.append(nodes.Text(" (p.\N{NO-BREAK SPACE}"))
        link.extend([_raw(rf"\pageref*{{{label}}}"), nodes.Text(")")])


@dataclass(frozen=True)
class _Column:
    """Widths are in characters, with the space between columns."""

    unbroken: int  # the width at which no cell needs a second line
    narrowest: int  # the width of the longest word
    flush_right: bool


def _set_columns(table: nodes.table) -> None:
    """Keep the alignment, and divide the page's width as a browser does."""
    for cell in table.findall(nodes.entry):
        if not cell.astext():
            cell.clear()  # its empty paragraph would take a second line
    rows = [row.children for row in table.findall(nodes.row)]
    columns = [_measure(cells) for cells in zip(*rows)]

    lines_a_row = max(sum(column.unbroken for column in columns) / _LINE, 1)
    if lines_a_row == 1:
        spec = "".join("r" if column.flush_right else "l" for column in columns)
    else:
        spec = _wrapping_spec(columns)
    table.parent.insert(table.parent.index(table), addnodes.tabular_col_spec(spec=spec))

    # A tall table may break across pages, unless it stands in a box.
    boxed = any(isinstance(parent, nodes.admonition) for parent in traverse_parent(table))
    if len(rows) * lines_a_row > _TALL and not boxed:
        table["classes"].append("longtable")


def _measure(cells: tuple[Any, ...]) -> _Column:
    texts = [_as_printed(cell) for cell in cells]
    words = " ".join(texts).split(" ")
    return _Column(
        unbroken=max(map(len, texts)) + 3,
        narrowest=max(map(len, words)) + 4,
        flush_right="text-right" in cells[-1]["classes"],
    )


def _wrapping_spec(columns: list[_Column]) -> str:
    """Each column gets its narrowest width, and the same fraction of what more it could use."""
    needed = sum(column.narrowest for column in columns)
    wanted = sum(column.unbroken for column in columns)
    fraction = max(_LINE - needed, 0) / max(wanted - needed, 1)
    widths = [round(c.narrowest + fraction * (c.unbroken - c.narrowest)) for c in columns]
    spec = ""
    for column, width in zip(columns, widths):
        ragged = "left" if column.flush_right else "right"
        spec += rf">{{\ragged{ragged}\arraybackslash}}\X{{{width}}}{{{sum(widths)}}}"
    return spec


def _as_printed(cell: nodes.Element) -> str:
    """A text about as long as the cell is wide, with a space wherever a line may break."""
    pieces = []
    for text in cell.findall(nodes.Text):
        if isinstance(text.parent, nodes.math):
            symbols = re.sub(r"\\[a-zA-Z]+", "x", text)  # a command prints about one character
            pieces.append(re.sub(r"[\s{}_^]", "", symbols))
        elif isinstance(text.parent, nodes.raw):
            pieces.append("000")  # a page number
        elif isinstance(text.parent, nodes.literal):
            pieces.append("x" * (len(text) // 4) + text)  # its letters are wider
        else:
            pieces.append(text.replace(" ± ", "_±_"))
    return "".join(pieces)
