"""The command `ecpaper trace`."""

import argparse
import io
import os
import re
import sys
from typing import cast

import numpy as np

from . import read, report, sizing
from .request import Request, printable

_SLOW = 10_000  # slots, from which the command says what it is doing
_CLOSED_PIPE = 141  # the status that a shell gives a program which SIGPIPE ends


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="a list, a table, JSON, ping's output or a log with crc=; - is standard input")
    add("--deadline", type=int, required=True, metavar="N", help="in slots")
    add("--violation", type=float, default=0.01, help="the fraction that may be late (0.01)")
    add("--round-trip", type=int, default=1, metavar="N", help="in slots (1)")
    add("--column", metavar="NAME", help="where the outcomes or the counter are")
    add("--failure", metavar="VALUE", help="the value that marks a failure")
    add("--where", action="append", metavar="NAME=VALUE", help="picks one link")
    add("--sent", type=int, metavar="N", help="the number of packets sent")


def run(given: argparse.Namespace) -> int:
    """Returns the exit status: 1 for a bad file, and 2 for a wrong argument."""
    try:
        request = Request.checked(given.column, given.failure, _pairs(given.where), given.sent)
        target = sizing.Target(given.deadline, given.violation, given.round_trip)
    except ValueError as error:  # which starts with the name of the argument
        return _fail(f"--{error}".replace("_", "-"), 2)

    try:
        failed = _read(given.file, request)
        _advise(failed, request, target)
    except ValueError as error:
        with_flags = re.sub(r"`(\w+)`", r"--\1", str(error))
        return _fail(with_flags, 1)
    except MemoryError:
        return _fail("the trace is too long for this machine's memory; split it", 1)
    except BrokenPipeError:  # as after `| head`. Python would report it again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _CLOSED_PIPE
    except OSError as error:
        return _fail(f"cannot write the answer: {error.strerror}", 1)
    return 0


def _pairs(where: list[str] | None) -> dict[str, str]:
    pairs = {}
    for pair in where or []:
        name, equals, value = pair.partition("=")
        if not (name and equals):
            raise ValueError("where must be NAME=VALUE")
        pairs[name] = value
    return pairs


def _read(path: str, request: Request) -> np.ndarray:
    try:
        if path != "-":
            with open(os.path.expanduser(path), "rb") as file:
                return read.read(file, path, request)
        if sys.stdin is None:
            raise ValueError("standard input is closed")
        return read.read(cast(io.BufferedIOBase, sys.stdin.buffer), "standard input", request)
    except OSError as error:
        raise ValueError(f"cannot read {printable(path)}: {error.strerror}") from None


def _advise(failed: np.ndarray, request: Request, target: sizing.Target) -> None:
    print(f"Read {printable('; '.join(request.found))}.")
    print(report.summary(failed))
    for warning in request.warnings:
        print(f"Warning: {warning}.")
    sys.stdout.flush()
    report.check_length(failed, target)

    progress = sys.stderr if len(failed) >= _SLOW else io.StringIO()
    print(f"Fitting {min(len(failed), sizing.MOST_FITTED):,} slots ...", file=progress)
    model = sizing.fit(failed)
    print("Fitting the first half, and replaying ...", file=progress)
    print("\n".join(report.advice(failed, model, target)), flush=True)


def _fail(message: str, status: int) -> int:
    print(f"ecpaper: {message}", file=sys.stderr)
    return status
