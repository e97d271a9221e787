"""The commands work on the copy of the book that the user stands in, and say which that is."""

import pytest
import tiny_book
from tiny_book import DRAW, ROOT, code

from ecpaper._publish import sources
from ecpaper.cli import main


@pytest.mark.parametrize("inside", [".", "book/reference"])
def test_the_book_is_found_from_any_of_its_folders(tmp_path, monkeypatch, inside):
    monkeypatch.chdir(tiny_book.write(tmp_path) / inside)
    assert sources.folder() == tmp_path.resolve()


def test_another_jupyter_book_is_not_taken_for_ours(tmp_path, monkeypatch):
    (tiny_book.write(tmp_path) / "_config.yml").write_text("title: Notes on ecpaper\n")
    monkeypatch.chdir(tmp_path)
    assert sources.folder() == ROOT.resolve()


@pytest.mark.slow
def test_an_unpacked_archive_runs_its_own_notebooks_on_its_own_package(
    tmp_path, monkeypatch, capsys
):
    tiny_book.write(tmp_path, fig05=[code(DRAW.replace("[2]", "[plotting.EDITED]"))])
    tiny_book.copy_package(tmp_path)
    with open(tmp_path / "ecpaper/plotting/__init__.py", "a") as package:
        package.write("EDITED = 7\n")
    monkeypatch.chdir(tmp_path / "book")
    assert main(["figures", "5"]) == 0
    assert (
        f"Using the notebooks and the package in {tmp_path.resolve()}\n" in capsys.readouterr().out
    )
    assert (tmp_path / "book/_build/figures/fig05/point.dat").read_text().endswith("1 7 0.5\n")
