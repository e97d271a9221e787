"""The command `ecpaper trace`."""

import argparse
import io
import re
import sys

from . import read, sizing
from .request import Request, shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="a list, a table, JSON, the output of ping or a log with crc=")
    add("--deadline", type=int, required=True, metavar="N", help="in slots")
    add("--violation", type=float, default=0.01, help="the late share (0.01)")
    add("--round-trip", type=int, default=1, metavar="N", help="in slots (1)")
    add("--column", metavar="NAME", help="where the outcomes or the counter are")
    add("--failure", metavar="VALUE", help="the value that marks a failure")
    add("--where", action="append", metavar="NAME=VALUE", help="picks one link")
    add("--sent", type=int, metavar="N", help="the number of packets sent")


def run(given: argparse.Namespace) -> int:
    try:
        if not all(pair.find("=") > 0 for pair in given.where or []):
            raise ValueError("where must be NAME=VALUE")
        where = dict(pair.split("=", 1) for pair in given.where or [])
        request = Request(given.column, given.failure, where, given.sent)
        target = sizing.Target(given.deadline, given.violation, given.round_trip)
    except ValueError as error:
        return _fail(f"--{error}".replace("_", "-"), 2)
    try:
        failed = read.read(given.file, request)
        print(f"Read {shown('; '.join(request.found))}.", sizing.summary(failed), sep="\n")
        print(*(f"Warning: {doubt}.\n" for doubt in request.doubts), sep="", end="", flush=True)
        progress = sys.stderr if len(failed) >= 10_000 else io.StringIO()
        print(f"Fitting {min(len(failed), sizing.MOST_FITTED):,} slots ...", file=progress)
        model = sizing.fit(failed)
        print("Fitting the first half, and replaying ...", file=progress)
        print(target.advice(failed, model)[1])
    except (ValueError, OSError) as error:
        return _fail(re.sub(r"`(\w+)`", r"--\1", str(error)))  # the options, as flags
    return 0


def _fail(message: object, status: int = 1) -> int:
    print(f"ecpaper: {message}", file=sys.stderr)
    return status
