"""The PDF leaves folded code out, so nothing that it prints may call that code or point to it."""

import builtins
import re
import symtable

import pytest
from tiny_book import ROOT

from ecpaper._publish import notebooks
from ecpaper._publish.extension import cells


def undefined(code):
    """The global names that the code reads and never binds."""
    module = symtable.symtable(code, "chapter", "exec")
    bound = {s.get_name() for s in module.get_symbols() if s.is_assigned() or s.is_imported()}
    read, scopes = set(), [module]
    for scope in scopes:
        scopes += scope.get_children()
        read |= {s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()}
    return {name for name in read - bound if not hasattr(builtins, name) and name[:2] != "__"}


def test_an_undefined_name_would_be_found():
    assert undefined("import a\ndef f(x):\n    return [report(a, x, y) for y in z]") == {
        "report",
        "z",
    }


@pytest.mark.parametrize("name", notebooks.notebooks(ROOT))
def test_the_printed_chapter_is_whole(name):
    printed = [
        cell
        for cell in cells.edition_of(ROOT / name, "print").cells
        if "remove-input" not in cell.metadata.get("tags", [])
    ]
    assert not undefined("\n".join(cell.source for cell in printed if cell.cell_type == "code"))
    text = "\n".join(cell.source for cell in printed).replace(":class: folded", "")
    assert not re.findall(r".{0,40}\b(?:(?:un)?fold(?:s|ed)?|click\w*)\b.{0,40}", text)
