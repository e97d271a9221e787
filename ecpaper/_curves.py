"""The numbers behind a matplotlib figure, for its data files and for its check."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

_UNLABELLED = "_child", "_nolegend", "_container"  # how matplotlib's own labels begin


@dataclass(frozen=True)
class Curve:
    """A labelled line, set of error bars or set of bars."""

    ax: Any
    panel: str
    name: str
    x: np.ndarray
    y: np.ndarray
    margin: np.ndarray | None  # half the length of each error bar


def curves_of(fig: Any) -> list[Curve]:
    """The labelled curves that have points, panel by panel.

    A label that starts with an underscore is left out of the legend, but not out of these.
    """
    curves = [curve for ax in fig.axes for curve in _on(ax) if curve.y.size]
    panels = list(dict.fromkeys(curve.panel for curve in curves))
    return sorted(curves, key=lambda curve: panels.index(curve.panel))


def _on(ax: Any) -> Iterator[Curve]:
    for artist in [*ax.lines, *ax.containers]:
        label = artist.get_label()
        if not label or label.startswith(_UNLABELLED):
            continue
        panel, margin = ax.get_title(), None
        if hasattr(artist, "get_xydata"):  # a line
            x, y = artist.get_xydata().T
            panel = artist.get_gid() or panel  # where several panels are drawn as one
        elif hasattr(artist, "datavalues"):  # bars
            x = [bar.get_center()[0] for bar in artist]
            y = artist.datavalues
        elif hasattr(artist, "has_yerr"):  # error bars
            markers, _, bars = artist.lines
            x, y = markers.get_xydata().T
            if artist.has_yerr:
                ends = [
                    segment[:, 1] if len(segment) else [0] for segment in bars[-1].get_segments()
                ]
                margin = np.array([np.ptp(pair) / 2 for pair in ends])
        else:
            continue
        yield Curve(
            ax, panel, label.lstrip("_"), np.asarray(x, float), np.asarray(y, float), margin
        )
