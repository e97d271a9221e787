"""`--set NAME=VALUE`: other values for the cell of a figure that is tagged `parameters`."""

import ast
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import nbformat

from . import BuildError, SettingError

Value = float | list[float]  # a whole number stays an int
Values = dict[str, Value]


def choose(settings: Iterable[str], figures: Mapping[int, Path]) -> dict[int, Values]:
    """The values for each figure. A name applies to every figure that has it, and one must."""
    given = dict(map(_parse, settings))
    if not given:
        return {number: {} for number in figures}

    defaults = {number: _defaults(path) for number, path in figures.items()}
    for name in sorted(given):
        if not any(name in own for own in defaults.values()):
            offers = [f"Figure {n} has {', '.join(own) or 'none'}" for n, own in defaults.items()]
            raise SettingError(f"--set: there is no parameter {name}; {'; '.join(offers)}")
    return {number: _fitted(given, own, number) for number, own in defaults.items()}


def inject(notebook: Any, values: Values) -> None:
    """Put the values in place of the notebook's own, as a reader who edits the cell would."""
    if not values:
        return
    cell = _cell(notebook)
    code = ast.parse(cell.source)
    for name, assignment in _assignments(code).items():
        if name in values:
            assignment.value = ast.parse(repr(values[name]), mode="eval").body
    cell.source = ast.unparse(code)


def in_words(values: Values) -> str:
    return ", ".join(f"{name} = {value!r}" for name, value in values.items())


def _parse(setting: str) -> tuple[str, Value]:
    name, _, text = (part.strip() for part in setting.partition("="))
    if not name or not text:
        raise SettingError(f"--set takes NAME=VALUE, got {setting!r}")
    try:
        value = ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, MemoryError, RecursionError):
        value = None
    numbers = _listed(value)  # only brackets make a list: "2,5" may well be meant as 2.5
    if not numbers or not all(map(_is_finite, numbers)):
        wanted = "a finite number nor a list of them, such as [1,2.5]"
        raise SettingError(f"--set {name}: {text!r} is neither {wanted}")
    return name, value


def _is_finite(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return abs(value) <= sys.float_info.max


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _fitted(given: Values, defaults: Mapping[str, ast.expr], figure: int) -> Values:
    """Those of the values that this figure has, as a list wherever its own value is one."""
    values: Values = {}
    for name, value in given.items():
        if name not in defaults:
            continue
        if isinstance(defaults[name], ast.List | ast.Tuple):
            values[name] = _listed(value)
        elif isinstance(value, list):
            raise SettingError(f"--set {name}: Figure {figure} takes one number, not a list")
        else:
            values[name] = value
    return values


def _defaults(path: Path) -> dict[str, ast.expr]:
    """The parameters of this notebook, with their values as written."""
    try:
        cell = _cell(nbformat.read(path, as_version=4))
        code = ast.parse(cell.source if cell else "")
    except (SyntaxError, ValueError) as error:
        raise BuildError(f"cannot read the parameters of {path}: {error}") from None
    return {name: assignment.value for name, assignment in _assignments(code).items()}


def _assignments(code: ast.Module) -> dict[str, ast.Assign]:
    """The lines of the form `name = value`. Of two for one name, the last counts."""
    lines = [line for line in code.body if isinstance(line, ast.Assign)]
    return {line.targets[0].id: line for line in lines if isinstance(line.targets[0], ast.Name)}


def _cell(notebook: Any) -> Any:
    tagged = (cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    return next(tagged, None)
