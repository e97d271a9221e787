"""The gallery of the real book."""

import csv
import re
from pathlib import Path

import nbformat
import numpy as np
from bs4 import BeautifulSoup

ROOT = Path(__file__).parents[2]
GALLERY = "book/about/gallery.html"


def read(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


def test_each_figure_has_its_chapter_its_files_and_its_command(site):
    folder = site / "book/about"
    figures = read(folder / "gallery.html").select(".gallery figure")
    assert len(figures) == 10
    for number, figure in enumerate(figures, 1):
        assert figure.select_one("code").text.split() == ["ecpaper", "figures", str(number)]

        files = [folder / link["href"] for link in figure.select("a.download")]
        kinds = ["pdf", "png"] if number in (1, 2, 4) else ["pdf", "png", "csv"]  # three diagrams
        assert [file.name for file in files] == [f"fig{number:02}.{kind}" for kind in kinds]
        assert all(file.is_file() for file in files)

        link = figure.select_one(".legend a")
        chapter = read(folder / link["href"])
        assert chapter.select_one(f"#figure-{number}")
        assert chapter.select_one("article h1").text.startswith(link.text)


def test_a_figures_tables_hold_the_points_of_its_csv_file(site):
    folder = (site / GALLERY).parent
    for figure in read(site / GALLERY).select(".gallery figure:has(a[href$='.csv'])"):
        with open(folder / figure.select_one("a[href$='.csv']")["href"], encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        tables = [folder / link["href"] for link in figure.select("details a[download]")]
        assert len(tables) == len({(row["panel"], row["curve"]) for row in rows})
        points = np.vstack([np.loadtxt(t, skiprows=1, usecols=(0, 1), ndmin=2) for t in tables])
        assert sorted(points.tolist()) == sorted([float(r["x"]), float(r["y"])] for r in rows)


def test_each_figure_lists_the_parameters_that_its_notebook_sets(site):
    for number, figure in enumerate(read(site / GALLERY).select(".gallery figure"), 1):
        [path] = ROOT.glob(f"book/*/fig{number:02}-*.ipynb")
        values = {}
        for cell in nbformat.read(path, 4).cells:
            if "parameters" in cell.metadata.get("tags", []):
                exec(cell.source, {}, values)
        listed = {}
        for assignment in figure.select(".legend > ul > li > p > code:first-child"):
            exec(assignment.text, {}, listed)
        assert listed == values, number
        assert ("no parameters" in figure.text) == (not values)


def test_the_lines_of_latex_name_files_that_the_build_writes(site):
    latex = "".join(block.text for block in read(site / GALLERY).select(".highlight-latex"))
    files = re.findall(r"\{figures/(.+?)\}", latex)
    assert [Path(file).suffix for file in files] == [".pdf", ".dat"]
    assert all((site / "_images" / file).is_file() for file in files)
