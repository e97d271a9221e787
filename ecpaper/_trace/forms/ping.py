"""From the runs in a log of ping to a trace.

A run's summary alone shows the losses at its end. It is also a witness: where it disagrees with the
run's lines, the user is told.
"""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np

from .. import counter, links
from ..request import Request
from ..tables import Column
from . import ping_lines, unknown
from .ping_lines import Run

_MARKS = b"icmp_seq=", b"icmp_req=", b"reply from ", b"bytes of data", b" data bytes", b"ms ttl="
_RARER_MARKS = re.compile(
    rb"^ping \S* ?\(\S+\) \d|(?:\xc3\xad=|seq ?=)\d+ ttl ?=|[=<] ?\d+ ?[^\s\d]{1,16} ttl=\d+\s*$"
    rb"|^ping: (?:connect:|unknown host|cannot resolve|bad address)|^ping request could not"
    rb"|^request timed out\.",
    re.MULTILINE,
)
_SAMPLE = 100_000  # bytes, in which the rarer marks are looked for
_WRAP = 2**16  # of the probes' numbers
_HIDDEN_OUTAGE = f"by the summary, an outage outlasts the {_WRAP:,} numbers; it is taken to"


def is_ping(lower: bytes) -> bool:
    return any(mark in lower for mark in _MARKS) or bool(_RARER_MARKS.search(lower[:_SAMPLE]))


def trace(text: Iterator[str], request: Request) -> np.ndarray:
    if request.column is not None or request.failure is not None:
        raise ValueError("it is the output of ping, so leave out `column` and `failure`")
    request.found.append("the output of ping")
    runs = _runs_to_one_host(ping_lines.runs(text, request), request)
    started = [run for run in runs if not run.never_started]
    request.warn_at([run.line for run in started[1:]], "ping restarts; its runs are joined")

    # In a loop, a run that fails before it sends stands for as many probes as the others have.
    lengths = Counter(run.summary.sent for run in started if run.summary)
    usual_length = next((length for length, times in lengths.most_common(1) if times > 1), 1)
    lost_run = counter.Run(np.array([], int), usual_length)
    losses = "one loss" if usual_length == 1 else f"{usual_length:,} losses, the length of a run"
    failed_starts = [run.line for run in runs if run.never_started]
    request.warn_at(failed_starts, f"ping failed before it sent; each time counts as {losses}")

    reader = _RunReader(request)
    stretches = [lost_run if run.never_started else reader.read(run) for run in runs]
    for text_of_warning, lines in reader.warnings.items():
        request.warn_at(lines, text_of_warning)
    failed = counter.joined(stretches)
    if not len(failed):
        raise ValueError("ping sent no probe")
    return failed


def _runs_to_one_host(runs: list[Run], request: Request) -> list[Run]:
    sizes: Counter[links.Link] = Counter()
    for run in runs:
        if not run.never_started:
            sizes[(run.host,)] += run.summary.sent if run.summary else len(run.probes)
    if not sizes and runs:
        raise ValueError(f"line {runs[0].line}: ping failed before it sent a probe; record again")
    if not sizes:
        raise ValueError(f"it looks like ping, but holds no probe. {unknown.FORMS}")
    (host,) = links.pick([Column("host")], sizes, request)

    # An error such as "connect: Network is unreachable" does not name its host.
    own_names = {host, ""} if len(sizes) == 1 else {host}
    unplaced = [run.line for run in runs if run.host not in own_names and (run.host,) not in sizes]
    request.warn_at(unplaced, "ping failed, but perhaps for another host, so that is not counted")
    return [run for run in runs if run.host in own_names]


class _RunReader:
    """Reads runs, and gathers their warnings, so that a thousand runs give each only once."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.warnings: dict[str, list[int]] = {}

    def read(self, run: Run) -> counter.Run:
        probes = np.fromiter(chain.from_iterable(run.probes), np.int64).reshape(-1, 3)
        lines, numbers = probes[:, 0], probes[:, 1]
        answered = probes[:, 2] == 1
        replies_missing = _expected_replies(run) > answered.sum()
        first_number = _first_number(run, numbers)

        if first_number is None or (replies_missing and run.first_number is None and run.probes):
            # A part of a log, which may hide restarts.
            slots = counter.slots(numbers, lines, self.request)
            if run.summary:
                self._warn(run.summary.line, "the summary counts other probes too, and is not used")
            return counter.Run(slots[answered & (slots != counter.STRAY)], slots.max() + 1)
        if replies_missing:
            raise ValueError(
                f"line {run.line}: this run has {answered.sum():,} of the "
                f"{_expected_replies(run):,} replies in its summary; "
                "keep every line, and run ping without -q or -f"
            )

        slots = np.array(_slots(run, first_number), np.int64)
        if run.summary:
            self._restore_wraps(slots, lines, run.summary.sent)
        self._warn_of_jumps(slots[answered], lines[answered], run)
        stretch = counter.Run(slots[answered], slots.max(initial=-1) + 1)
        if not run.summary:
            return stretch
        self._compare_with_summary(stretch, run, run.summary)
        return stretch._replace(length=max(stretch.length, run.summary.sent))

    def _warn(self, line: int, text: str) -> None:
        self.warnings.setdefault(text, []).append(line)

    def _restore_wraps(self, slots: np.ndarray, lines: np.ndarray, sent: int) -> None:
        """The numbers may wrap unseen in a long outage, for which the summary then has room."""
        if not len(slots):
            return
        steps = np.diff(slots, prepend=-1)
        wraps, rest = divmod(sent - 1 - slots[-1], _WRAP)
        if wraps < 1:
            return
        # A wrap may show as a step back. If not, it lies in the longest gap, or at the end.
        steps_back = steps.min() < -counter.NEAR or (steps.min() < 1 and steps.max() < counter.NEAR)
        row = steps.argmin() if steps_back else steps.argmax()
        if steps_back or steps[row] > rest + 1:
            slots[row:] += wraps * _WRAP
            self._warn(lines[row], f"{_HIDDEN_OUTAGE} end here")
        else:
            self._warn(lines[-1], f"{_HIDDEN_OUTAGE} start here")

    def _warn_of_jumps(self, slots: np.ndarray, lines: np.ndarray, run: Run) -> None:
        steps = np.diff(slots, prepend=0)
        for line in lines[steps < -counter.NEAR]:
            self._warn(
                line, "the numbers jump back, after a restart or a very long outage; split it there"
            )
        if not run.summary and len(slots) == len(run.probes):  # so the gaps are not spelt out
            for line in lines[steps > counter.LONG_GAP]:
                self._warn(
                    line,
                    "the numbers jump, which counts as an outage; without the summary, "
                    f"a restart or {_WRAP:,} more losses would look the same",
                )

    def _compare_with_summary(
        self, stretch: counter.Run, run: Run, summary: ping_lines.Summary
    ) -> None:
        if run.probes and run.probes[-1].line > summary.line:  # Windows carried on after it
            return
        replies = len(set(stretch.arrived.tolist()))  # a duplicate counts once
        if stretch.length > summary.sent:
            self._warn(
                summary.line, "the summary counts fewer probes than the lines, which are used"
            )
        elif stretch.length < summary.sent and not run.is_numbered:
            self._warn(summary.line, "the summary has losses that no line has; they are put last")
        elif summary.received is not None and replies != _expected_replies(run):
            self._warn(
                summary.line,
                "the summary's count of replies is not that of the lines, which are used",
            )


def _expected_replies(run: Run) -> int:
    """The replies from the host itself, by the summary; 0 without one."""
    if run.summary is None or run.summary.received is None:
        return 0
    return run.summary.received - run.routers_replies


def _first_number(run: Run, numbers: np.ndarray) -> int | None:
    """The number of the run's first probe; None if the log may lack the start of the run."""
    lowest = numbers.min(initial=1)
    if run.first_number is not None:
        return min(run.first_number, numbers[:1].min(initial=1))
    if not run.is_numbered:
        return 1
    if run.summary and numbers.max(initial=0) <= run.summary.sent:
        return lowest
    return numbers[0] if len(numbers) == 1 else None


def _slots(run: Run, first_number: int) -> list[int]:
    """The slot of each probe. Its number has 16 bits, and a late reply is a short step back."""
    slots = []
    slot = 0
    for probe in run.probes:
        step = (probe.number - first_number - slot) % _WRAP
        step_back = _WRAP - step
        is_late = step_back <= counter.LONG_GAP and step_back <= slot
        # A line without a reply is weak evidence for an outage of hours.
        is_stray = not probe.answered and step > _WRAP // 2 and not is_late
        if not is_stray:
            slot += -step_back if is_late else step
        slots.append(slot)
    return slots
