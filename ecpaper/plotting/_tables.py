"""A figure's numbers as files: one CSV for all curves, and a plain table for each."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._curves import Curve


def write_csv(curves: list[Curve], path: Path) -> None:
    rows = [["panel", "curve", "x_axis", "y_axis", "x", "y", "margin"]]
    for curve in curves:
        # Panels share their y axis, and only the first has its label.
        y_axis = curve.ax.get_ylabel() or curve.ax.figure.axes[0].get_ylabel()
        names = [curve.panel, curve.name, curve.ax.get_xlabel(), y_axis]
        rows += [[*names, *point] for point in _points(curve)]
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def write_tables(curves: list[Curve], folder: Path) -> None:
    """Pieces that have the same panel and name go into one file, as they do in the CSV."""
    tables: dict[tuple[str, str], list[str]] = {}
    for curve in curves:
        # Without the #, gnuplot would take the header for bad data.
        header = "# x y" if curve.margin is None else "# x y margin"
        lines = tables.setdefault((curve.panel, curve.name), [header])
        lines += [" ".join(point).strip() for point in _points(curve)]

    folder.mkdir(exist_ok=True)
    taken = set()
    for (panel, name), lines in tables.items():
        stem = "_".join(filter(None, [_file_name(panel), _file_name(name)])) or "curve"
        while stem in taken:
            stem += "-2"
        taken.add(stem)
        (folder / f"{stem}.dat").write_text("\n".join(lines) + "\n", "ascii", newline="\n")


def _points(curve: Curve) -> Iterator[tuple[str, str, str]]:
    for i in np.flatnonzero(np.isfinite(curve.y)):
        margin = "" if curve.margin is None else f"{curve.margin[i]:.6g}"
        yield f"{curve.x[i]:.12g}", f"{curve.y[i]:.12g}", margin


def _file_name(label: str) -> str:
    """Only what TeX, a shell and every file system take as it is.

    >>> _file_name("θ = 0.5"), _file_name("-10 dB"), _file_name("Best rate $R^*$")
    ('theta-0.5', 'minus-10-db', 'best-rate-r')
    """
    label = re.sub(r"(?<!\w)[-−](?=\d)", "minus ", label.lower())
    label = re.sub("[α-ω]", lambda greek: unicodedata.name(greek[0]).split()[-1].lower(), label)
    return "-".join(re.findall(r"[a-z0-9]+(?:\.[0-9]+)?", label))[:80]
