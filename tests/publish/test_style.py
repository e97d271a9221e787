"""`ecpaper figures --style`, as far as the command goes."""

import os

import pytest
import tiny_book
from PIL import Image
from tiny_book import DRAW, code

pytestmark = pytest.mark.slow


def test_a_style_sets_the_width_and_a_bad_one_leaves_the_last_figure(tmp_path):
    def figures(style):
        return tiny_book.run(source, "figures", "--style", style, cwd=source, env=env)

    def inches():
        with Image.open(source / "_build/figures/fig05.png") as picture:
            return picture.width / 300

    source, home = tiny_book.write(tmp_path / "source", fig05=[code(DRAW)]), tmp_path / "home"
    home.mkdir()
    env = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "TMPDIR"], str(home))
    (source / "my own.mplstyle").write_text("figure.figsize: 5, 3\n")
    (source / "bad.mplstyle").write_text("font.size: 9\nfont.sise: 9\n")

    assert figures("column") == (0, "") and inches() == 3.5
    assert figures("my own.mplstyle") == (0, "") and inches() == 5
    for style, said in [("bad.mplstyle", "line 2"), ("colum", '"column", "page" or the path')]:
        status, errors = figures(style)
        (line,) = errors.splitlines()
        assert status == 2 and line.startswith("ecpaper: --style ") and said in line
    assert inches() == 5 and not os.listdir(home)
