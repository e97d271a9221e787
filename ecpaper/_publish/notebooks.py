"""Find the book's notebooks and run them.

Each core has one kernel, which is reset between notebooks: starting a kernel and importing its
libraries takes longer than most chapters do. The tests give each notebook a kernel of its own.
"""

import itertools
import os
import re
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from sphinx_external_toc.parsing import parse_toc_yaml

from .._extra import FIGURE_FOLDER, FIGURE_STYLE
from . import BuildError, SettingError, kernel, parameters, sources

_MOST_KERNELS = 8


@dataclass(frozen=True)
class _Run:
    """A notebook that has run to its end, or to its first error."""

    name: str
    values: parameters.Values
    notebook: Any
    error: CellExecutionError | None = None
    failed_cell: str = ""

    @property
    def outputs(self) -> list[Any]:
        return [output for cell in self.notebook.cells for output in cell.get("outputs", [])]

    @property
    def warnings(self) -> str:
        texts = [output.text for output in self.outputs if output.get("name") == "stderr"]
        return "".join(texts).strip()

    @property
    def drew_its_figure(self) -> bool:
        """`plotting.show` notes a figure's name once it has written all its files."""
        notes = [output.get("metadata", {}).get("ecpaper", {}) for output in self.outputs]
        return any(note.get("name") == figure_name(self.name) for note in notes)


@dataclass(frozen=True)
class Drawing:
    """What came of one figure's notebook. A failed check leaves both a figure and a fault."""

    drawn: bool
    fault: str | None


def pages(source: Path) -> list[str]:
    """The table of contents, as paths without a suffix."""
    return list(parse_toc_yaml(source / "_toc.yml"))


def notebooks(source: Path) -> list[str]:
    return [f"{page}.ipynb" for page in pages(source) if (source / f"{page}.ipynb").exists()]


def figure_name(notebook: str) -> str:
    """The paper's figure that a notebook draws, if its name starts with one.

    >>> figure_name("book/comparing/fig06-snr.ipynb")
    'fig06'
    """
    return Path(notebook).stem.partition("-")[0]


def run_all(source: Path, names: list[str], work: Path) -> None:
    """Write the executed notebooks under `work`, and their figures into `work`/figures.

    The first error or warning stops them all.
    """

    def run_strictly(client: Any, name: str) -> None:
        run = _execute(client, source, name, {})
        if run.error:
            _print_traceback(run.error)
        if fault := _fault(run):
            raise BuildError(fault)
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_bytes(f"{nbformat.writes(run.notebook)}\n".encode())

    _in_parallel(run_strictly, names, work, _variables(source, work))


def draw_all(
    source: Path, chosen: Mapping[str, parameters.Values], work: Path, style: str | None
) -> dict[str, Drawing]:
    """Run figures' notebooks at the chosen values. Only a refused value stops the others."""
    drawings = {}

    def draw(client: Any, name: str) -> None:
        run = _execute(client, source, name, chosen[name])
        if run.error and run.error.ename != "AssertionError":
            _refuse_or_show(run, run.error)
        drawings[name] = Drawing(run.drew_its_figure, _fault(run))

    styled = {FIGURE_STYLE: style} if style else {}
    _in_parallel(draw, list(chosen), work, _variables(source, work) | styled)
    return drawings


def _variables(source: Path, work: Path) -> dict[str, str]:
    variables = {FIGURE_FOLDER: str(work / "figures")}
    if sources.has_package(source):  # the notebooks were written for that one
        search_path = [str(source), os.environ.get("PYTHONPATH")]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    return variables


def _in_parallel(
    task: Callable[[Any, str], None], names: list[str], work: Path, variables: dict[str, str]
) -> None:
    """Give `task` each notebook's name, with a kernel. An exception or a signal stops them all."""
    (work / "figures").mkdir(parents=True, exist_ok=True)
    # The workers take their turns from one iterator, which ends when its list is emptied.
    to_run = list(names)
    turns = iter(to_run)
    done = itertools.count(1)
    clients = []

    def worker() -> None:
        with kernel.start(work, variables) as client:
            clients.append(client)
            for name in turns:
                start = time.monotonic()
                task(client, name)
                took = time.monotonic() - start
                print(f"[{next(done):2}/{len(names)}] {name} ({took:.0f} s)\n", end="", flush=True)

    with ThreadPoolExecutor() as pool:
        try:
            jobs = {pool.submit(worker) for _ in range(min(_cores(), len(names), _MOST_KERNELS))}
            while jobs:  # Windows handles a signal only between waits
                finished, jobs = wait(jobs, 0.2, FIRST_EXCEPTION)
                for job in finished:
                    job.result()
        finally:
            to_run.clear()
            for client in clients:
                kernel.kill(client)


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _execute(client: Any, source: Path, name: str, values: parameters.Values) -> _Run:
    try:
        notebook = nbformat.read(source / name, as_version=4)
        parameters.inject(notebook, values)
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs = []  # stored ones must not pass for this run's
        client.nb = notebook
        kernel.reset(client)
        for index, cell in enumerate(notebook.cells):
            try:
                client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
            except CellExecutionError as error:
                return _Run(name, values, notebook, error, cell.source)
    except (CellTimeoutError, DeadKernelError, ValueError) as error:
        raise BuildError(f"{name} failed: {_first_line(error)}") from None
    return _Run(name, values, notebook)


def _refuse_or_show(run: _Run, error: CellExecutionError) -> None:
    """An error in a notebook as it stands needs its traceback; one at `--set` values does not."""
    if not run.values:
        _print_traceback(error)
    elif error.ename in ("ValueError", "TypeError") and not run.drew_its_figure:
        given = parameters.in_words(run.values)
        raise SettingError(f"{run.name} refuses {given}: {_first_line(error.evalue)}")


def _fault(run: _Run) -> str | None:
    """Show the run's warnings, and say in one sentence what went wrong, if anything did."""
    if run.warnings:
        print(f"{run.name} warns: {run.warnings}", file=sys.stderr)
    if run.error is None:
        # With `--set`, a reader may well go where a formula loses digits.
        if run.warnings and not run.values:
            return f"{run.name} failed: a notebook must not warn at its own values"
        return None

    at = f" at {parameters.in_words(run.values)}" if run.values else ""
    reason = _first_line(run.error.evalue) or "it gives no reason"
    if run.error.ename != "AssertionError":
        return f"{run.name} failed{at} with {run.error.ename}: {reason}"
    opening = _first_line(run.failed_cell)
    check = f'the check "{opening[2:]}"' if opening.startswith("# ") else "a check"
    return f"{check} in {run.name} failed{at}: {reason}"


def _print_traceback(error: CellExecutionError) -> None:
    without_colours = re.sub(r"\x1b\[[0-9;]*m", "", error.traceback)
    print(without_colours, file=sys.stderr)


def _first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0]


def _refresh(names: list[str]) -> None:
    """`make refresh`: store new outputs in these notebooks, or in all."""
    source = sources.folder()
    names = names or notebooks(source)
    with tempfile.TemporaryDirectory() as work:
        run_all(source, names, Path(work))
        for name in names:
            (source / name).write_bytes(Path(work, name).read_bytes())


if __name__ == "__main__":
    _refresh(sys.argv[1:])
