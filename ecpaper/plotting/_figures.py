"""Make a figure in a style, show it in a notebook, and save it."""

import io
import math
import os
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from .._curves import curves_of
from .._extra import FIGURE_FOLDER, FIGURE_STYLE, needs_book_extra
from . import _legend, _styles, _tables

with needs_book_extra("ecpaper.plotting"):
    import matplotlib.pyplot as plt
    from IPython.display import display
    from PIL import Image

_BOOK_WIDTH = 6.6  # inches
_NARROW = 5  # inches; below this, panels do not stand side by side

# Another style may be in force by the time that a figure is saved.
_settings: WeakKeyDictionary[Any, _styles.Settings] = WeakKeyDictionary()


def figure(
    xlabel: str | None = None,
    ylabel: str | None = None,
    panels: int = 1,
    height: float = 3.6,
    *,
    style: _styles.Style = None,
    sharey: bool = True,
    **options: Any,
) -> tuple[Any, Any]:
    """A figure, and its axes or a flat array of them. Without labels, a blank canvas.

    `style` is "column" (3.5 in wide), "page" (7.16 in wide), or the path of a .mplstyle file, whose
    `figure.figsize` sets the width. Without it, the figure has the book's look. The style stays in
    force, in place of any `matplotlibrc`.

    Panels stand side by side, and in rows where the width is too small for that. They have one
    y axis, unless `sharey` is false. `height` is in inches, for one row at the book's width.
    `options` go to every panel's `set`, as in `yscale="log"`.
    """
    if style is None:
        style = os.environ.get(FIGURE_STYLE) or None
    settings = _styles.use(style)
    width = settings["figure.figsize"][0]
    columns = _panels_in_a_row(panels, width)
    rows = math.ceil(panels / columns)

    # Text shrinks less than the width does, so a narrow figure must be taller in proportion.
    height *= min(width / _BOOK_WIDTH, 1) ** 0.5
    if rows > 1:
        height *= 0.5 + 0.4 * rows
    fig = plt.figure(figsize=(width, height), layout="constrained")
    _settings[fig] = settings

    grid = fig.subplots(rows, columns, sharey=sharey, squeeze=False).ravel()
    axes = grid[:panels]
    for spare in grid[panels:]:
        spare.remove()
    for i, ax in enumerate(axes):
        ax.set(xlabel=xlabel, **options)
        ax.xaxis.label.set_visible(i + columns >= panels)  # if no panel stands below it
        if xlabel is None:
            ax.set_axis_off()
    axes[0].set_ylabel(ylabel, visible=rows == 1)
    if rows > 1 and ylabel:
        fig.supylabel(ylabel, fontsize=plt.rcParams["axes.labelsize"])
    return fig, axes if panels > 1 else axes[0]


def _panels_in_a_row(panels: int, width: float) -> int:
    if not isinstance(panels, int | np.integer) or panels < 1:
        raise ValueError(f"panels must be a whole number from 1 up, got {panels!r}")
    if width < _NARROW:
        return 1 if panels <= 3 else 2
    return math.ceil(panels / math.ceil(panels / 4))  # at most four, in even rows


def show(fig: Any, name: str, caption: str, alt: str) -> None:
    """Show a figure in a notebook, with its legend, caption and alt text.

    It writes no file, unless the book is being built; `save` does.
    """
    drawn = io.BytesIO()
    with plt.rc_context(_settings.get(fig)):
        _legend.complete(fig)
        if layout := fig.get_layout_engine():
            layout.execute(fig)
            fig.set_layout_engine(None)  # with any engine, even "none", each file is drawn twice
        fig.savefig(drawn, format="png", dpi=160 if fig.get_figwidth() < _NARROW else 100)
    if folder := os.environ.get(FIGURE_FOLDER):
        save(fig, Path(folder) / name, tables=True)
    fig.set_layout_engine(layout)
    plt.close(fig)

    small = io.BytesIO()  # few colours keep the stored notebook small
    Image.open(drawn).convert("RGB").quantize(48, Image.Quantize.FASTOCTREE).save(small, "png")
    image = {"image/png": small.getvalue(), "text/plain": f"<figure {name}: {alt}>"}
    notes = {"image/png": {"alt": alt}, "ecpaper": {"name": name, "caption": caption, "alt": alt}}
    display(image, metadata=notes, raw=True)
    display({"text/markdown": caption}, metadata={"ecpaper": {}}, raw=True)


def save(fig: Any, path: str | os.PathLike[str], tables: bool = False) -> None:
    """Write `path`.pdf, `path`.png and, if any curve has a label, the numbers as `path`.csv.

    The CSV has one row for each point: panel, curve, x_axis, y_axis, x, y, margin. The panel is the
    title of the curve's axes, or the curve's `gid` where several panels are drawn as one. The
    margin is half the length of the point's error bar, if it has one.

    With `tables`, each panel and curve also gets a file such as `path`/theta-0.5_arq.dat, for
    pgfplots or gnuplot: a header line that starts with #, then x, y and any margin, separated by
    spaces.
    """
    settings = _settings.get(fig, {})
    with plt.rc_context(settings):
        _legend.renew(fig)
        fig.savefig(f"{path}.pdf", metadata={"CreationDate": None})
        fig.savefig(f"{path}.png", dpi=settings.get("savefig.dpi", 300))
    if curves := [curve for curve in curves_of(fig) if np.isfinite(curve.y).any()]:
        _tables.write_csv(curves, Path(f"{path}.csv"))
        if tables:
            _tables.write_tables(curves, Path(path))
