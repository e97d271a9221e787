"""The small tables with which each chapter checks what it claims."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _inputs
from ._curves import Curve, curves_of
from .simulate import Estimate

__all__ = ["agree", "table"]

_STANDARD_ERRORS = 4  # a right value is farther off once in 16,000 times, given many runs
_SIMULATED = "simulations (± is the 95% interval) within four standard errors"
_IF_EDITED = "If you changed a formula, it now differs from the paper's."


class _Table(str):
    """Shown as a table in a notebook, and as the same Markdown text elsewhere."""

    __repr__ = _repr_markdown_ = str.__str__


def table(cases: Iterable[str], columns: Mapping[str, Any], digits: int = 4) -> object:
    """A table with one row for each case, rounded to `digits` significant digits.

    >>> from ecpaper import checks
    >>> checks.table(["ARQ"], {"capacity": [2 / 3]})
    | | capacity |
    |:--|--:|
    | ARQ | 0.6667 |
    """
    names = list(cases)
    cells = [
        [_format(value, digits) for value in _values(title, column, len(names))]
        for title, column in columns.items()
    ]
    header = f"| | {' | '.join(columns)} |"
    rule = "|:--|" + "--:|" * len(columns)
    rows = [f"| {' | '.join(row)} |" for row in zip(names, *cells)]
    return _Table("\n".join([header, rule, *rows]))


def agree(
    cases: Iterable[str] | Any,
    columns: Mapping[str, Any],
    rtol: float = 1e-9,
    unlike: Mapping[str, Any] | None = None,
) -> object:
    """Like `table`, but raise `AssertionError` unless every column agrees with the first.

    Numbers must agree to the relative tolerance `rtol`, and a simulated `Estimate` to within four
    standard errors. The columns in `unlike` are shown first, and must disagree in every row.
    An infinity or a NaN fails the check wherever it stands.

    >>> from ecpaper import checks
    >>> checks.agree(["a third"], {"formula": [1 / 3], "witness": [0.3333]}, rtol=1e-3)
    | | formula | witness |
    |:--|--:|--:|
    | a third | 0.3333333 | 0.3333000 |
    <BLANKLINE>
    ✓ Checked: equal to a relative 1e-3.

    `cases` may also be a figure, whose curves are then the cases. Each column maps the label of a
    curve to the y values that it should have, panel by panel, or to None if it is only a guide.
    They must agree to `rtol` of the height of the axis. Any other curve is named as not checked.

    >>> from ecpaper import checks, plotting
    >>> fig, ax = plotting.figure("x", "y")
    >>> lines = ax.plot([1, 2], [1, 4], label="square") + ax.plot([1, 2], [1, 3], label="mine")
    >>> checks.agree(fig, {"hand": {"square": [1, 4]}})
    ✓ Checked against hand: 2 points of “square”, to 1e-9 of the axis. **Not checked:** “mine”.
    """
    rtol = _inputs.check_real("rtol", rtol, 0, 1e100)
    if hasattr(cases, "savefig"):
        if unlike or not columns:
            raise ValueError("a figure takes one or more columns, and none in unlike")
        return _agree_with_figure(cases, columns, rtol)
    return _agree_in_table(list(cases), columns, rtol, unlike or {})


def _agree_in_table(
    names: list[str], columns: Mapping[str, Any], rtol: float, unlike: Mapping[str, Any]
) -> _Table:
    if len(columns) < 2 or not names:
        raise ValueError("columns must hold two routes or more, for one case or more")
    if shared := columns.keys() & unlike.keys():
        raise ValueError(f"columns and unlike must not share a title, got {min(shared)!r} in both")
    first = next(iter(columns))
    expected = _values(first, columns[first], len(names))
    if any(isinstance(value, Estimate) for value in expected):
        raise TypeError(f"columns must begin with plain numbers, but {first!r} is simulated")

    notes = set()
    for title, column in {**columns, **unlike}.items():
        for name, wanted, value in zip(names, expected, _values(title, column, len(names))):
            found = f"{name}: {title} is {_format(value, 12, '')}"
            close = _is_close(value, wanted, rtol, found)
            if close and title in unlike:
                raise AssertionError(f"{found}, and so is {first}. {_IF_EDITED}")
            if not close and title not in unlike:
                raise AssertionError(f"{found}, but {first} is {wanted:.12g}. {_IF_EDITED}")
            if isinstance(value, Estimate):
                notes.add(_SIMULATED)
            elif title != first and title not in unlike:
                notes.add(f"equal to a relative {_power(rtol)}")

    verdict = "; ".join(sorted(notes))
    if unlike:
        rest = "the other" if verdict == _SIMULATED else "the rest"
        verdict = f"{_quoted(unlike)} off; {rest} {verdict}"
    return _Table(f"{table(names, {**unlike, **columns}, 7)}\n\n✓ Checked: {verdict}.")


def _is_close(value: Any, wanted: float, rtol: float, found: str) -> bool:
    slack = rtol * abs(wanted)
    if isinstance(value, Estimate):
        value, slack = value.value, _STANDARD_ERRORS * value.error
    # An infinity is near everything, and a NaN is unlike everything.
    if not abs(value) + slack < math.inf:
        raise AssertionError(f"{found}, which is not finite. {_IF_EDITED}")
    return abs(value - wanted) <= slack


def _agree_with_figure(fig: Any, columns: Mapping[str, Any], rtol: float) -> _Table:
    drawn: dict[str, list[Curve]] = {}
    for curve in curves_of(fig):
        drawn.setdefault(curve.name, []).append(curve)

    sentences = []
    for title, column in columns.items():
        compared = [name for name in drawn if column.get(name) is not None]
        points = sum(_compare(drawn[name], title, column[name], rtol) for name in compared)
        if points:
            what = f"{points:,} points of {_quoted(compared)}"
            sentences.append(f"✓ Checked against {title}: {what}, to {_power(rtol)} of the axis.")

    scattered = [points.get_label() for ax in fig.axes for points in ax.collections]
    labels = dict.fromkeys([*drawn, *(name for name in scattered if not name.startswith("_"))])
    unchecked = [name for name in labels if not any(name in known for known in columns.values())]
    if unchecked or not sentences:
        sentences.append(f"**Not checked:** {_quoted(unchecked) or 'any curve'}.")
    return _Table(" ".join(sentences))


def _compare(pieces: list[Curve], title: str, expected: Any, rtol: float) -> int:
    """Compare the curves of one name, one in each panel. Return the number of points compared."""
    expected = np.ravel(expected).astype(float)
    lengths = [len(piece.y) for piece in pieces]
    if sum(lengths) != len(expected):
        raise AssertionError(
            f"The figure has {sum(lengths)} points named “{pieces[0].name}”, but {title} gives "
            f"{len(expected)}. A curve of your own needs a label of its own."
        )
    for curve, wanted in zip(pieces, np.split(expected, np.cumsum(lengths))):
        gaps = np.isnan(curve.y) & np.isnan(wanted)
        with np.errstate(invalid="ignore"):
            close = abs(_height(curve.ax, curve.y) - _height(curve.ax, wanted)) <= rtol
        if not (close | gaps).all():
            i = np.argmin(close | gaps)
            where = ", ".join(filter(None, [curve.panel, f"x = {curve.x[i]:.6g}"]))
            raise AssertionError(
                f"The curve “{curve.name}” is {curve.y[i]:.7g} at {where}, but {title} gives "
                f"{wanted[i]:.7g}. {_IF_EDITED}"
            )
    return int(np.isfinite(expected).sum())


def _height(ax: Any, y: np.ndarray) -> np.ndarray:
    """Values as fractions of the y axis. A logarithmic axis shows nothing below its bottom."""
    bottom, top = sorted(ax.get_ylim())
    if ax.get_yscale() == "log":
        return np.log(np.maximum(y, bottom) / bottom) / np.log(top / bottom)
    return (y - bottom) / (top - bottom)


def _values(title: str, column: Any, rows: int) -> list[Any]:
    if isinstance(column, Estimate):
        pairs = zip(np.ravel(column.value), np.ravel(column.error))
        column = [Estimate(value, error, column.runs) for value, error in pairs]
    if np.ma.is_masked(column):
        column = column.astype(float).filled(math.nan)
    values = np.asarray(column, dtype=object).ravel().tolist()
    if len(values) != rows:
        raise ValueError(f"columns[{title!r}] has {len(values)} values for {rows} cases")
    return values


def _format(value: Any, digits: int, keep_zeros: str = "#") -> str:
    if isinstance(value, str | int):
        return str(value)
    if not isinstance(value, Estimate):
        return f"{value:{keep_zeros}.{digits}g}".rstrip(".") if value else "0"
    scale = value.margin if 0 < value.margin < math.inf else 1e-3
    decimals = max(1 - math.floor(math.log10(scale)), 0)
    return f"{value.value:.{decimals}f} ± {value.margin:.{decimals}f}"


def _power(tolerance: float) -> str:
    return f"{tolerance:.0e}".replace("e-0", "e-")


def _quoted(names: Iterable[str]) -> str:
    quoted = [f"“{name}”" for name in names]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))
