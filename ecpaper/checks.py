"""The small tables with which each chapter checks what it claims."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _inputs
from .simulate import Estimate

__all__ = ["agree", "table"]

_STANDARD_ERRORS = 4  # a right value is farther off once in 16,000 times, given many runs
_SIMULATED = "simulations (± is the 95% interval) within four standard errors"


class _Table(str):
    """Shown as a table in a notebook, and as the same Markdown text elsewhere."""

    __repr__ = _repr_markdown_ = str.__str__


def table(cases: Iterable[str], columns: Mapping[str, Any], digits: int = 4) -> object:
    """A table with one row for each case, rounded to `digits` significant digits.

    >>> table(["ARQ"], {"capacity": [2 / 3]})
    | | capacity |
    |:--|--:|
    | ARQ | 0.6667 |
    """
    names = list(cases)
    cells = [
        [_format(value, digits) for value in _values(title, column, len(names))]
        for title, column in columns.items()
    ]
    rows = [f"| {' | '.join(row)} |" for row in zip(names, *cells)]
    return _Table("\n".join([f"| | {' | '.join(columns)} |", "|:--|" + "--:|" * len(cells), *rows]))


def agree(
    cases: Iterable[str],
    columns: Mapping[str, Any],
    rtol: float = 1e-9,
    unlike: Mapping[str, Any] | None = None,
) -> object:
    """Like `table`, but raise `AssertionError` unless every column agrees with the first.

    Numbers must agree to the relative tolerance `rtol`, and a simulated `Estimate` to within four
    standard errors. The columns in `unlike` are shown first, and must disagree in every row.
    An infinity or a NaN fails the check wherever it stands.

    >>> agree(["a third"], {"formula": [1 / 3], "witness": [0.3334]})
    Traceback (most recent call last):
    AssertionError: a third: witness is 0.3334, but formula is 0.333333333333
    """
    names, unlike = list(cases), unlike or {}
    if len(columns) < 2 or not names:
        raise ValueError("columns must hold two routes or more, for one case or more")
    if shared := columns.keys() & unlike.keys():
        raise ValueError(f"columns and unlike must not share a title, got {min(shared)!r} in both")
    rtol = _inputs.check_real("rtol", rtol, 0, 1e100)
    first, *others = columns
    expected, notes = _values(first, columns[first], len(names)), set()
    if any(isinstance(value, Estimate) for value in expected):
        raise TypeError(f"columns must begin with plain numbers, but {first!r} is simulated")
    equal = f"equal to a relative {rtol:.0e}".replace("e-0", "e-")
    for title, column in {**columns, **unlike}.items():
        for name, a, b in zip(names, expected, _values(title, column, len(names))):
            value, slack, note = b, rtol * abs(a), equal
            if isinstance(b, Estimate):
                value, slack, note = b.value, _STANDARD_ERRORS * b.error, _SIMULATED
            found = f"{name}: {title} is {_format(b, 12, '')}"
            # An infinity is near everything, and a NaN is unlike everything.
            if not abs(value) + slack < math.inf:
                raise AssertionError(f"{found}, which is not finite")
            if (close := abs(value - a) <= slack) == (title in unlike):
                claim = f"and so is {first}" if close else f"but {first} is {a:.12g}"
                raise AssertionError(f"{found}, {claim}")
            if note != equal or title in others:
                notes.add(note)
    verdict = "; ".join(sorted(notes))
    if unlike:
        verdict = f"{' and '.join(f'“{title}”' for title in unlike)} off; the rest {verdict}"
    return _Table(f"{table(names, {**unlike, **columns}, 7)}\n\n✓ Checked: {verdict}.")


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
