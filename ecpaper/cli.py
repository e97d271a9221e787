"""The `ecpaper` command."""

import argparse
import contextlib
import importlib.util
import io
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NoReturn

from ._extra import needs_book_extra
from ._publish import BuildError, SettingError
from ._trace import command as trace_command

__all__: list[str] = []

_FIGURES = range(1, 11)
_NEEDED = [
    "jupyter_book",
    "ipykernel",
    "matplotlib",
    "mpmath",
    "sphinx-mathjax-offline",
    "sphinx_reredirects",
]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"ecpaper: {message}\n")


class _Stopped(BaseException):
    """A signal, by its number. Jupyter Book would catch a KeyboardInterrupt, and carry on."""


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parse(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a path may not fit the terminal
    try:
        with _stoppable(then_exit=arguments is None):
            if given.command == "trace":
                return trace_command.run(given)
            _run(given)
    except _Stopped as stop:
        return _fail("interrupted", 128 + stop.args[0])
    except SettingError as error:
        return _fail(error, 2)
    except BuildError as error:
        for fault in error.args:
            _fail(fault)
        return 1
    except ModuleNotFoundError as error:
        return _fail(error)
    except OSError as error:
        return _fail(f"cannot write to {error.filename or given.out}: {error.strerror}")
    return 0


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="ecpaper", description="Build the book, or size a source for a link.")
    commands = parser.add_subparsers(dest="command", required=True)

    build = commands.add_parser("build", help="run every notebook; write the site and the figures")
    build.add_argument("--site-url", default="", metavar="URL", help="where it will be published")
    build.add_argument("--repo-url", default="", metavar="URL", help="its repository on GitHub")
    # For .ci/run, which runs the notebooks once for both editions. No part of the interface.
    build.add_argument("--with-pdf", action="store_true", help=argparse.SUPPRESS)

    pdf = commands.add_parser("pdf", help="run every notebook; write the book as a PDF (needs TeX)")

    figures = commands.add_parser("figures", help="write only the paper's figures")
    figures.add_argument("numbers", nargs="*", metavar="N", help="1 to 10; all if left out")
    figures.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="draw with your own number, or list such as [1,2.5]; may be repeated",
    )
    figures.add_argument(
        "--style", help="column (3.5 in wide), page (7.16 in wide), or your own .mplstyle file"
    )

    for command in (build, pdf, figures):
        command.add_argument("--out", type=Path, default="_build", metavar="DIR", help="(_build)")

    trace = commands.add_parser("trace", help="find the rate that a recorded link can carry")
    trace_command.add_arguments(trace)

    given = parser.parse_args(arguments)
    given.numbers = _figure_numbers(parser, getattr(given, "numbers", []))
    return given


def _figure_numbers(parser: argparse.ArgumentParser, words: list[str]) -> list[int]:
    for word in words:
        if not word.isdecimal() or int(word) not in _FIGURES:
            parser.error(f"there is no figure {word}; the paper has figures 1 to 10")
    return sorted(set(map(int, words)) or _FIGURES)


def _run(given: argparse.Namespace) -> None:
    with needs_book_extra(given.command):
        needed = _NEEDED if given.command == "figures" else [*_NEEDED, "sympy"]
        for name in needed:
            if importlib.util.find_spec(name) is None:
                raise ModuleNotFoundError(name=name)
        from ._publish import build
    if given.command == "figures":
        build.figures(given.out, given.numbers, given.set, given.style)
    elif given.command == "pdf":
        build.pdf(given.out)
    else:
        build.site(given.out, given.numbers, given.site_url, given.repo_url, given.with_pdf)


@contextlib.contextmanager
def _stoppable(then_exit: bool) -> Iterator[None]:
    """Raise at the first signal, and ignore the later ones, which would cut the cleaning short."""

    def stop(number: int, frame: object) -> NoReturn:
        for each in before:
            signal.signal(each, signal.SIG_IGN)
        raise _Stopped(number)

    before = {each: signal.getsignal(each) for each in _heeded_signals()}
    for each in before:
        signal.signal(each, stop)
    try:
        yield
    finally:
        for each, handler in before.items():
            signal.signal(each, signal.SIG_IGN if then_exit else handler)


def _heeded_signals() -> list[signal.Signals]:
    """Only the main thread gets signals, and one that is ignored, as under nohup, stays so."""
    if threading.current_thread() is not threading.main_thread():
        return []
    stopping = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
    return [each for each in stopping if signal.getsignal(each) != signal.SIG_IGN]


def _fail(message: object, status: int = 1) -> int:
    print(f"ecpaper: {message}", file=sys.stderr)
    return status
