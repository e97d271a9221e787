"""Run a chapter's code in this process, edited as a reader would edit it."""

import contextlib
import io
import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import nbformat
import numpy as np
from matplotlib.text import Text

from ecpaper import checks, plotting
from ecpaper._curves import curves_of
from ecpaper._extra import FIGURE_FOLDER
from ecpaper.plotting import _figures, _legend

BOOK = Path(__file__).parents[2] / "book"
FIXED = {"reference-values", "hide-cell"}  # tags of the cells that no parameter reaches


def cells(chapter):
    every = nbformat.read(BOOK / f"{chapter}.ipynb", as_version=4).cells
    return [cell for cell in every if cell.cell_type == "code"]


def code_cells(chapter):
    return [cell.source for cell in cells(chapter)]


def run(chapter, until=None, **inputs):
    """The chapter's variables, after all its cells or those before the one that holds `until`."""
    names = {}
    for source in code_cells(chapter):
        if until and until in source:
            break
        exec(source, names)
        if inputs and inputs.keys() <= names.keys():
            names |= inputs
            inputs = {}
    assert not inputs, f"{chapter} has no inputs named {list(inputs)}"
    return names


def parameters(chapter):
    """The values in the chapter's one cell that is tagged `parameters`."""
    (cell,) = (cell for cell in cells(chapter) if "parameters" in cell.metadata.get("tags", []))
    values = {}
    exec(cell.source, {}, values)
    return values


@dataclass
class Reading:
    """What a reader sees of an edited chapter."""

    names: dict = field(default_factory=dict)
    figures: dict = field(default_factory=dict)
    captions: dict = field(default_factory=dict)
    verdicts: list = field(default_factory=list)
    printed: str = ""
    references: list = field(default_factory=list)  # the verdicts of the FIXED cells
    failure: AssertionError | None = None


def edited(chapter, values=None, code=None, skip=(), until=None):
    """Run with other parameters, and with each key of `code` replaced by its value.

    Cells with a tag in `skip` are left out. A warning is an error. The run ends at a failed
    check, or once the figure named `until` is drawn.
    """
    seen, unused = Reading(), dict(code or {})
    show, agree = plotting.show, checks.agree

    def note_figure(fig, name, caption, alt):
        if FIGURE_FOLDER in os.environ:
            show(fig, name, caption, alt)
        else:  # rendering takes half of a chapter's time, and `faults` does it where it is needed
            _legend.complete(fig)
            plt.close(fig)
        seen.figures[name], seen.captions[name] = fig, caption

    def note_verdict(*arguments, **options):
        verdict = agree(*arguments, **options)
        (seen.references if tags & FIXED else seen.verdicts).append(str(verdict))
        return verdict

    with (
        mock.patch.object(plotting, "show", note_figure),
        mock.patch.object(checks, "agree", note_verdict),
        mock.patch.object(_figures, "display"),
        warnings.catch_warnings(action="error"),
    ):
        for cell in cells(chapter):
            source, tags = cell.source, set(cell.metadata.get("tags", []))
            if until in seen.figures:
                break
            if tags & set(skip):
                continue
            for old in [old for old in unused if old in source]:
                source = source.replace(old, unused.pop(old), 1)
            try:
                with contextlib.redirect_stdout(io.StringIO()) as printed:
                    exec(source, seen.names)
            except AssertionError as failure:
                seen.failure = failure
                break
            if not tags & FIXED:
                seen.printed += printed.getvalue()
            if "parameters" in tags:
                seen.names |= values or {}
    assert not unused, f"{chapter} has no code {list(unused)}"
    return seen


def faults(fig):
    """What makes a figure hard to read: a curve off the plot, and text that is cut or overlaps."""
    found, boxes = [], drawn_texts(fig)  # drawing also settles the limits of the axes
    for curve in curves_of(fig):
        points = np.c_[curve.x, curve.y][np.isfinite(curve.y)]
        with np.errstate(all="ignore"):
            along = (curve.ax.transData + curve.ax.transAxes.inverted()).transform(points)
        if not (abs(along - 0.5) <= 0.501).all(axis=1).any():
            found.append(f"{curve.name} ({curve.panel}) is off the plot")

    for i, (text, box) in enumerate(boxes):
        if not all(fig.bbox.padded(1).contains(*corner) for corner in box.corners()):
            found.append(f"{text.get_text()!r} is cut")
        for other, its in boxes[:i]:
            if box.padded(-1).overlaps(its):
                found.append(f"{text.get_text()!r} overlaps {other.get_text()!r}")
    return found


def drawn_texts(fig):
    """Each text that a drawing of the figure holds, with its box."""
    boxes, draw = {}, Text.draw

    def note(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = Text.get_window_extent(text, renderer)

    with mock.patch.object(Text, "draw", note):
        fig.draw_without_rendering()
    return list(boxes.items())
