"""The styles of a figure, and the colours and dashes of its curves."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._extra import needs_book_extra

with needs_book_extra("ecpaper.plotting"):
    import matplotlib as mpl
    import matplotlib.pyplot as plt
    from matplotlib import font_manager

Style = str | os.PathLike[str] | None
Settings = dict[Any, Any]  # of matplotlib's rcParams

_WIDTHS = {"column": 3.5, "page": 7.16}  # inches, in the IEEE's two-column layout
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_DASHES = [
    "-",
    (0, (5, 2)),
    (0, (1, 1.3)),
    (0, (6, 1.5, 1, 1.5)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (10, 2)),
]
# A scheme's place here is its style throughout the book.
_SCHEMES = [
    "ARQ",
    "HARQ",
    "Persistent HARQ",
    "Network-coded ARQ",
    "Network-coded HARQ",
    "Incremental redundancy",
]
_OTHER_SCHEME = {"color": "#332288", "linestyle": (0, (9, 1.5, 2, 1.5, 2, 1.5))}

_in_force: Settings = {"color": _COLOURS, "linestyle": _DASHES}  # a style may bring its own


def line(colour: int | str, dashes: int | None = None) -> dict[str, Any]:
    """The keywords of `plot` for the style's nth colour and nth dash pattern, or for a scheme.

    The schemes are "ARQ", "HARQ" (truncated), "Persistent HARQ", "Network-coded ARQ",
    "Network-coded HARQ" and "Incremental redundancy". Whatever follows a comma is ignored, and any
    other name gets a style that none of these has.

    >>> from ecpaper import plotting
    >>> plotting.line(0)
    {'color': '#0072B2', 'linestyle': '-'}
    >>> plotting.line("HARQ, M = 4") == plotting.line(1)
    True
    """
    if isinstance(colour, str):
        scheme = colour.partition(",")[0]
        if scheme not in _SCHEMES:
            return dict(_OTHER_SCHEME)
        colour = _SCHEMES.index(scheme)
    colours, patterns = _in_force["color"], _in_force["linestyle"]
    if dashes is None:
        # When colours and dashes would repeat together, the dashes move on by one.
        dashes = colour + colour // int(np.lcm(len(colours), len(patterns)))
    return {"color": colours[colour % len(colours)], "linestyle": patterns[dashes % len(patterns)]}


def use(style: Style) -> Settings:
    """Put a style in force, in place of any `matplotlibrc`, and return its settings."""
    settings = load(style)
    own_cycle = settings["axes.prop_cycle"].by_key() if "axes.prop_cycle" in settings else {}
    _in_force["color"] = own_cycle.pop("color", _COLOURS)
    _in_force["linestyle"] = own_cycle.pop("linestyle", _DASHES)
    if not own_cycle:  # one with markers or widths stays as it is
        pens = [line(n) for n in range(len(_COLOURS) * len(_DASHES))]
        settings["axes.prop_cycle"] = plt.cycler(
            color=[pen["color"] for pen in pens], linestyle=[pen["linestyle"] for pen in pens]
        )
    plt.style.use(["default", settings])
    return settings


def load(style: Style) -> Settings:
    """The book's settings, with those of "column", "page" or a .mplstyle file laid over them."""
    settings = _read(Path(__file__).with_name("book.mplstyle"))
    if isinstance(style, str) and style in _WIDTHS:
        settings |= _read(Path(__file__).with_name("manuscript.mplstyle"))
        settings["figure.figsize"] = [_WIDTHS[style], settings["figure.figsize"][1]]
    elif style is not None:
        if not isinstance(style, str | os.PathLike) or not os.path.isfile(style):
            wanted = '"column", "page" or the path of a .mplstyle file'
            raise ValueError(f"style must be {wanted}, got {str(style)!r}")
        settings |= _read(Path(style))
        _check_usable(settings, style)
    settings.setdefault("legend.fontsize", 0.9 * settings["font.size"])
    return settings


def _read(path: Path) -> Settings:
    """A .mplstyle file. matplotlib's own reader would log a bad line, and carry on without it."""
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise ValueError(f"style {path} cannot be read as text: {error}") from None
    settings: Any = mpl.RcParams()  # which validates each value
    for number, whole in enumerate(text.splitlines(), start=1):
        statement = re.match(r'(?:[^#"]|"[^"]*")*', whole)  # a # in quotes starts no comment
        if not statement or not statement[0].strip():
            continue
        name, colon, value = (part.strip() for part in statement[0].partition(":"))
        where = f"style {path}, line {number}"
        if not colon:
            raise ValueError(f"{where}: expected NAME: VALUE, got {whole.strip()[:60]!r}")
        if name not in mpl.rcParams:
            raise ValueError(f"{where}: matplotlib has no setting {name[:60]!r}")
        try:
            settings[name] = value[1:-1] if re.fullmatch('".*"', value) else value
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
    if not settings:
        raise ValueError(f"style {path} holds no setting")
    # As in matplotlib, a style does not choose the backend.
    return {name: settings[name] for name in settings if name != "backend"}


def _check_usable(settings: Settings, style: Style) -> None:
    """Refuse now what would otherwise fail, or be replaced, while a figure is drawn."""
    width = settings["figure.figsize"][0]
    if not 2 <= width <= 40:
        raise ValueError(
            f"style {style}: figure.figsize must be 2 to 40 inches wide, got {width:g}"
        )
    if not 1 <= settings["font.size"] <= 100:
        raise ValueError(f"style {style}: font.size must be from 1 to 100 points")
    if settings.get("text.usetex"):
        raise ValueError(
            f"style {style}: text.usetex must be False, since labels hold letters such as θ that "
            "LaTeX rejects; font.family: STIXGeneral needs no TeX, and looks much like its Times"
        )
    with mpl.rc_context(settings):
        try:
            font_manager.findfont(font_manager.FontProperties(), fallback_to_default=False)
        except ValueError:
            families = settings.get("font.family", ["sans-serif"])
            names = ", ".join(settings.get(f"font.{families[0]}") or families)
            raise ValueError(f"style {style}: matplotlib finds no font named {names}") from None
