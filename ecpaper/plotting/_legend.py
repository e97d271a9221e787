"""One legend for a figure, which fits its width and tells all its curves apart."""

from typing import Any
from weakref import WeakKeyDictionary

from .._extra import needs_book_extra
from ._styles import line

with needs_book_extra("ecpaper.plotting"):
    from matplotlib.colors import to_hex
    from matplotlib.container import ErrorbarContainer
    from matplotlib.lines import Line2D

_ROOM = 0.5  # inches of a figure's height that a legend may take from its panels
_made: WeakKeyDictionary[Any, tuple[int, float]] = WeakKeyDictionary()  # columns, added height


def legend(fig: Any, columns: int = 3) -> None:
    """One legend for all panels, above them, where it can cover no curve.

    It has fewer columns if so many do not fit. A curve that looks like an earlier one of another
    name is given a style of its own.
    """
    if fig in _made:
        fig.legends.clear()
        fig.set_figheight(fig.get_figheight() - _made[fig][1])
    _tell_apart(fig)
    keys = entries(fig)
    # As a superscript, a star would be too small to see in a column.
    texts = [name.replace("^*$", "$*") for name in keys]
    for fitting in range(columns, 0, -1):
        made = fig.legend(keys.values(), texts, loc="outside upper center", ncols=fitting)
        width, height = made.get_window_extent().size / fig.dpi
        if width <= fig.get_figwidth() or fitting == 1:
            break
        made.remove()
    added = max(height - _ROOM, 0)
    fig.set_figheight(fig.get_figheight() + added)
    _made[fig] = columns, added


def complete(fig: Any) -> None:
    """Give a figure its legend, if it has labels and no legend, or bring that up to date."""
    if not fig.legends and entries(fig):
        legend(fig)
    renew(fig)


def renew(fig: Any) -> None:
    """Take in the curves that were added since `legend` was called."""
    if fig in _made and fig.legends and len(fig.legends[0].texts) != len(entries(fig)):
        legend(fig, _made[fig][0])


def entries(fig: Any) -> dict[str, Any]:
    """Each label, with the first thing drawn that has it."""
    keys: dict[str, Any] = {}
    for ax in fig.axes:
        for key, name in zip(*ax.get_legend_handles_labels()):
            is_bars = isinstance(key, ErrorbarContainer) and key.lines[0] is not None
            keys.setdefault(name, key.lines[0] if is_bars else key)  # the marker, without its bar
    return keys


def _tell_apart(fig: Any) -> None:
    lines = {name: key for name, key in entries(fig).items() if isinstance(key, Line2D)}
    seen = set()
    for name, key in lines.items():
        if _look(key) in seen and key.get_linestyle() != "None":
            taken = {_pen(other) for other in lines.values()}
            candidates = (line(n) for n in range(100))
            free = next((pen for pen in candidates if _pen(Line2D([], [], **pen)) not in taken), {})
            for curve in (curve for ax in fig.axes for curve in ax.lines):
                if curve.get_label() == name:
                    curve.set(**free)
        seen.add(_look(key))


def _pen(curve: Any) -> tuple[str, str]:
    # matplotlib has no public way to ask for a dash pattern.
    return to_hex(curve.get_color()), str(curve._unscaled_dash_pattern)


def _look(curve: Any) -> tuple[object, ...]:
    return _pen(curve), str(curve.get_marker()), curve.get_linewidth()
