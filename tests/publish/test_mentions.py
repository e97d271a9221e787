"""A number is a link to the paper's result, unless the text says that it is another work's."""

import re

import pytest
import tiny_book

pytestmark = pytest.mark.slow

CHANG = "[Chang (1994)](reference/bibliography.md#chang1994)"
STATED = "> **Theorem 1.** Ours.\n\n> **Corollary 6.** Ours too.\n\n"
OTHERS = f"""
Theorem 3 of {CHANG}, eq. (7) in
{CHANG} and [Chang's Theorem 4](reference/bibliography.md#chang1994) are cited.
So are Theorem 1 of Wu and Negi (2003), Figure 12 in Smith et al., 2010, and
Corollary 30 of [a report](https://example.org/report).

> **Theorem 1 of Chang (1994).** It is quoted in a box.

The paper's own are Corollary 6 in Python, and Theorem 1 of [the start page](index.md).
"""


def test_another_works_number_gets_no_link(tmp_path):
    source = tiny_book.write(tmp_path, STATED + OTHERS)
    assert tiny_book.run(source, "build", cwd=source) == (0, "")
    page = (source / "_build/html/book/index.html").read_text("utf-8")
    links = re.findall(r'href="#((?:theorem|corollary|figure|eq)-\d+)"', page)
    assert links == ["corollary-6", "theorem-1"]
    assert page.count('id="theorem-1"') == 1


def test_a_mistyped_number_fails_the_build_and_the_message_says_what_to_write(tmp_path):
    source = tiny_book.write(tmp_path, STATED + "By Theorem 3, and by eq. (99) of the paper.")
    status, errors = tiny_book.run(source, "build", cwd=source)
    assert status == 1
    assert "index.md" in errors and '"Theorem 3 of Chang (1994)"' in errors
    assert "states no Theorem 3" in errors and "states no eq. (99)" in errors
