"""All ten figures go into a two-column paper as they are, and so do their tables."""

import os
import re
import shutil
import subprocess
import zlib
from unittest import mock

import pytest
from running import BOOK, drawn_texts, edited, faults

from ecpaper._extra import FIGURE_FOLDER, FIGURE_STYLE
from ecpaper.plotting import _legend

pytestmark = pytest.mark.slow
WIDTHS = {"column": 3.5, "page": 7.16}
CHAPTERS = {
    path.name[:5]: path.relative_to(BOOK).with_suffix("").as_posix()
    for path in sorted(BOOK.glob("*/fig[01][0-9]-*.ipynb"), key=lambda path: path.name)
}
DOCUMENT = r"""
\documentclass[journal]{IEEEtran}
\usepackage{graphicx,pgfplots}
\begin{document}
%s
\end{document}
"""
INCLUDE = r"\includegraphics[width=\linewidth]"
FLOAT = r"\begin{KIND}\centering CONTENT\caption{A figure.}\end{KIND} Some text.\par"


@pytest.fixture(scope="module")
def drawn(tmp_path_factory):
    """A folder with a subfolder for each style, and each style's figures by name."""
    folder, figures = tmp_path_factory.mktemp("manuscript"), {}
    for style in WIDTHS:
        (folder / style).mkdir()
        with mock.patch.dict(os.environ, {FIGURE_STYLE: style, FIGURE_FOLDER: str(folder / style)}):
            for name, chapter in CHAPTERS.items():
                figures[style, name] = edited(chapter, until=name).figures[name]
    assert len(figures) == 20
    return folder, figures


def output_of(*command, cwd=None):
    if not shutil.which(command[0]):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"no {command[0]} on PATH")
    run = subprocess.run(command, cwd=cwd, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1000:] + run.stderr
    return run.stdout + run.stderr


def font_sizes(pdf):
    """Every size that the page selects, those of subscripts too."""
    streams = re.findall(rb"stream\n(.*?)\nendstream", pdf.read_bytes(), re.DOTALL)
    content = b"".join(map(zlib.decompress, streams))
    return [float(size) for size in re.findall(rb"/F\S+ ([\d.]+) Tf", content)]


def test_each_figure_is_laid_out_for_its_width(drawn):
    folder, figures = drawn
    for (style, name), fig in figures.items():
        assert fig.get_figwidth() == WIDTHS[style] and fig.get_figheight() < 7
        assert drawn_texts(fig) and not faults(fig), (style, name)
        assert min(font_sizes(folder / style / f"{name}.pdf")) >= 7, (style, name)


def test_curves_differ_in_more_than_colour(drawn):
    for which, fig in drawn[1].items():
        lines = [key for key in _legend.entries(fig).values() if hasattr(key, "get_marker")]
        looks = {(_legend._pen(k)[1], k.get_marker(), k.get_lw(), k.get_mew()) for k in lines}
        assert len(looks) == len(lines), which


def test_the_fonts_are_serif_and_embedded(drawn, has_tex):
    for style, name in drawn[1]:
        fonts = output_of("pdffonts", drawn[0] / style / f"{name}.pdf").splitlines()[2:]
        assert fonts and all(re.search(r"STIX\S+ +CID TrueType +\S+ +yes", f) for f in fonts), fonts


def test_ieeetran_takes_the_figures_and_pgfplots_the_tables(drawn, has_tex):
    folder, figures = drawn
    floats = [
        ("figure*" if style == "page" else "figure", rf"{INCLUDE}{{{style}/{name}.pdf}}")
        for style, name in figures
    ]
    for name in ("fig06", "fig08"):  # names with a point in them, and tables with margins
        tables = sorted((folder / "column" / name).iterdir())
        plots = "".join(rf"\addplot table {{column/{name}/{table.name}}};" for table in tables)
        floats += [
            (
                "figure",
                rf"\begin{{tikzpicture}}\begin{{axis}}{plots}\end{{axis}}\end{{tikzpicture}}",
            )
        ]
    body = "\n".join(FLOAT.replace("KIND", kind).replace("CONTENT", tex) for kind, tex in floats)
    (folder / "paper.tex").write_text(DOCUMENT % body)

    log = output_of("pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper", cwd=folder)
    assert not re.search(r"Overfull|too large|has been dropped|empty plot", log)
    assert "Type 3" not in output_of("pdffonts", folder / "paper.pdf")


def test_gnuplot_reads_every_point_of_every_table(drawn, has_tex):
    tables = sorted((drawn[0] / "column").glob("fig*/*.dat"))
    script = "; ".join(f'plot "{path.as_posix()}"' for path in tables)
    read = output_of("gnuplot", "-e", f"set table; {script}")
    points = [int(count) for count in re.findall(r"Curve 0 of 1, (\d+) points", read)]
    assert len(tables) > 50 and points == [path.read_text().count("\n") - 1 for path in tables]
