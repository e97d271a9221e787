"""The lines that ping writes on Linux, BusyBox, macOS and Windows, gathered into runs.

A run opens with its host, has a line for some or all of its probes, and may close with a summary.
Linux translates its words, so the patterns rest on numbers and punctuation where they can. All
text is in lower case, as far as it is ASCII.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..request import Request, printable
from . import unknown

_LONGEST_LINE = 1000  # characters that are looked at

_OPENINGS = [
    # ping a.example (192.0.2.1) 56(84) bytes of data.
    re.compile(r"(?:ping|ПІНГ) (?P<name>[^\s(]*) ?\((?:\S+ \()?(?P<address>[^\s)]+)\)"),
    # ping6(56=40+8+8 bytes) 2001:db8::2 --> 2001:db8::1
    re.compile(r"ping6\(.{,99}--> (?P<name>(?P<address>\S+))"),
    # pinging a.example [192.0.2.1] with 32 bytes of data:
    re.compile(r"pinging (?P<name>\S+) (?:\[(?P<address>\S+)\] )?(?:from \S+ )?with \d"),
]
_COUNTS_FROM_ZERO = re.compile(r"\): \d+ data|-->")  # the opening of macOS and BusyBox
_FAILED_START = re.compile(
    r"(?:^|\s)connect: "
    r"|ping6?: (?:unknown host|cannot resolve|bad address) '?(?P<name>[^\s':]*)"
    r"|ping request could not find host (?P<windows_name>\S+)\. "
    r"|ping6?: (?P<first_name>\S+\.\w+|\S+(?=: (?:name or|temporary|no address))): "
)

# icmp_seq=7, which Czech and Georgian translate. Only a reply goes on with ttl= or the like.
_NUMBER = r" ?[= ](\d{1,9})(\.? (?:ident|ttl|hlim|time) ?=)?"
_NUMBERED = re.compile("eq" + _NUMBER)
_NUMBERED_TRANSLATED = re.compile("(?:pořadí|icmp_sql)" + _NUMBER)  # apart, as it is far slower
_ADDRESS = re.compile(
    r"(?:\d{1,3}(?:\.\d{1,3}){3}|[0-9a-f]*:[0-9a-f]*:[0-9a-f:]*[0-9a-f])(?:%\w+)?"
)
_NO_REPLY = re.compile(r"no answer yet|timeout|unreachable")
_ROUND_TRIP_TIME = re.compile(r"[=:] ?[\d.]+ ?ms\b")

# Windows has a line for each probe, and no numbers.
_WINDOWS_REPLY = re.compile(r"reply from (\S+): (?:bytes=\d+ )?(?:\(sent \d+\) )?time")
_WINDOWS_FAILURE = re.compile(
    r"reply from \S+: [a-z]+ [a-z ]+(?:\.|$)|timed out"
    r"|(?:failure|reachable|no resources|hardware error|ip security)\.|transmit failed"
)
_WINDOWS_TRANSLATED = re.compile(r"[=<] ?\d+ ?[^\s\d]{1,8} ttl=\d+\s*$")

_SUMMARY_TITLE = re.compile(r"-- .* --+\s*$")
# Sent and received: the numbers stand before their words, or in Japanese after.
_SUMMARY = re.compile(r"(?<!= )\b(\d{1,12})(?:\s[^\d,，]+[,，]|, [^ -~])\D+(\d{1,12})[\s,]\D")
_WINDOWS_SUMMARY = re.compile(r"sent = (\d{1,12}),(?: received = (\d{1,12}),)?")


class Probe(NamedTuple):
    line: int
    number: int
    answered: bool


class Summary(NamedTuple):
    line: int
    sent: int
    received: int | None


@dataclass(slots=True)
class Run:
    host: str
    line: int
    first_number: int | None = None  # known if the log has the run's opening
    probes: list[Probe] = field(default_factory=list)
    summary: Summary | None = None
    is_numbered: bool = True
    never_started: bool = False  # as when there is no route, or the name cannot be resolved
    routers_replies: int = 0  # "host unreachable", which Windows counts as received


def runs(text: Iterator[str], request: Request) -> list[Run]:
    log = _Log(request)
    for number, line in enumerate(text, 1):
        log.read(line[:_LONGEST_LINE], number, is_whole=line.endswith("\n"))
    return [run for run in log.runs if run.probes or run.summary or run.never_started]


class _Log:
    """Takes the lines one by one, and gives each to its run."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.run = Run("", 1)
        self.runs = [self.run]
        self.by_address: dict[str, Run] = {}  # two pings may write to one file at once
        self.sender = ""  # of the latest reply, as its line has it

    def read(self, line: str, number: int, is_whole: bool) -> None:
        numbered = _NUMBERED.search(line) or _NUMBERED_TRANSLATED.search(line)
        opening = _opening(line)
        # A run that was killed may leave half a line, to which the next opening is appended.
        if opening and not (numbered and numbered.start() > opening.start()):
            self._open(opening, line, number)
        elif numbered:
            self._numbered_probe(numbered, line, number, is_whole)
        elif reply := _WINDOWS_REPLY.search(line):
            self._switch_to(reply[1], number)
            self._windows_probe(number, answered=True)
        elif start := _FAILED_START.search(line):
            self._failed_start(start, number, is_whole)
        elif "ping: sendto: " in line:  # after which BusyBox gives up, and macOS carries on
            self._fail_if_silent()
        elif failure := _WINDOWS_FAILURE.search(line):
            self._windows_failure(failure, line, number, is_whole)
        elif _SUMMARY_TITLE.search(line):
            self._switch_to_title(line)
        elif "%" in line or "transmitted" in line or "sent = " in line:
            self._summary(line, number)
        elif _WINDOWS_TRANSLATED.search(line):
            raise ValueError(unknown.WINDOWS_IN_ENGLISH)
        elif "reply from " in line and is_whole and _ROUND_TRIP_TIME.search(line):
            _refuse_other_reply(line, number)

    def _add(self, run: Run) -> None:
        self.run = run
        self.runs.append(run)
        self.sender = ""

    def _open(self, opening: re.Match[str], line: str, number: int) -> None:
        self._fail_if_silent()
        address = opening["address"] or opening["name"]
        by_address = address in self.request.where.values() or not opening["name"]
        host = address if by_address else opening["name"]
        self._add(Run(host, number, first_number=0 if _COUNTS_FROM_ZERO.search(line) else 1))
        self.by_address[address] = self.by_address[host] = self.run

    def _fail_if_silent(self) -> None:
        """A run that shows nothing but its opening has failed, unless more of it follows."""
        was_opened = self.run.first_number is not None
        if was_opened and not self.run.probes and not self.run.summary:
            self.run.never_started = True

    def _failed_start(self, start: re.Match[str], number: int, is_whole: bool) -> None:
        if is_whole or not start.lastgroup:  # otherwise the host's name may be cut short
            host = start[start.lastgroup] if start.lastgroup else ""
            self.runs.append(Run(host, number, never_started=True))

    def _switch_to(self, sender: str, number: int) -> None:
        """Go to the run of the host that has replied, or start one if its opening is missing."""
        if sender == self.sender and not self._is_over():
            return
        address = (_ADDRESS.findall(sender) or [sender.rstrip(":,").strip("()")])[-1]
        without_zone = address.partition("%")[0]  # fe80::1%eth0
        known = self.by_address.get(address) or self.by_address.get(without_zone)
        if known:
            self.run = known
        elif self.run.host and _ADDRESS.search(sender):
            self._add(Run(address, number))
        if self._is_over():
            self._add(Run(self.run.host, number))
        self.run.host = self.run.host or address
        self.by_address[address] = self.run
        self.sender = sender

    def _is_over(self) -> bool:
        """Windows alone may print a summary and carry on."""
        return self.run.summary is not None and self.run.is_numbered

    def _switch_to_title(self, line: str) -> None:
        """The summary that follows is that of the host in its title."""
        named = [self.by_address[word] for word in line.split() if word in self.by_address]
        # After a ping to a group, the summary stays with the last host that replied.
        if named and (named[0].probes or self.run.first_number is not None):
            self.run, self.sender = named[0], ""

    def _numbered_probe(self, found: re.Match[str], line: str, number: int, is_whole: bool) -> None:
        answered = bool(found[2]) and "checksum" not in line
        probe = Probe(number, int(found[1]), answered)
        if answered:
            before = line[: found.start()].rsplit(None, 2)  # "64 bytes from", the sender, "icmp_s"
            self._switch_to(before[-2] if len(before) > 1 else "?", number)
        elif not is_whole and not self._is_next_failure(probe, line):
            self.request.note_cut_line()
            return
        elif not found[2] and _ROUND_TRIP_TIME.search(line):
            _refuse_other_reply(line, number)
        elif "bytes from" in line and not line[found.end() :].strip():  # a reply, cut short
            return
        elif self._is_over():
            self._add(Run(self.run.host, number))
        self.run.probes.append(probe)
        self.run.never_started = False

    def _is_next_failure(self, probe: Probe, line: str) -> bool:
        """Whether a last line that lacks its line end still plainly reports a loss."""
        expected = self.run.probes[-1].number + 1 if self.run.probes else self.run.first_number
        return probe.number == expected and bool(_NO_REPLY.search(line))

    def _windows_probe(self, number: int, answered: bool) -> None:
        self.run.probes.append(Probe(number, len(self.run.probes) + 1, answered))
        self.run.is_numbered = False
        self.run.never_started = False

    def _windows_failure(
        self, found: re.Match[str], line: str, number: int, is_whole: bool
    ) -> None:
        is_relayed = found[0].startswith("reply from")
        if is_relayed and not is_whole and not found[0].endswith("."):
            self.request.note_cut_line()
        elif not (self.run.probes and self.run.is_numbered):  # else it is a script's own remark
            self._windows_probe(number, answered=False)
            self.run.routers_replies += is_relayed

    def _summary(self, line: str, number: int) -> None:
        found = _WINDOWS_SUMMARY.search(line) or _SUMMARY.search(line)
        if not found:
            return
        if self._is_over():
            self._add(Run(self.run.host, number))
        received = None if found[2] is None else int(found[2])
        self.run.summary = Summary(number, int(found[1]), received)
        self.run.is_numbered &= found.re is _SUMMARY
        self.run.never_started = False


def _opening(line: str) -> re.Match[str] | None:
    if "ping" not in line and "ПІНГ" not in line:  # as in most lines, and much quicker
        return None
    return next(filter(None, (pattern.search(line) for pattern in _OPENINGS)), None)


def _refuse_other_reply(line: str, number: int) -> None:
    """Such a line has a round-trip time, so it must not count as a loss."""
    raise ValueError(
        f"line {number}: '{printable(line.strip())}' is a reply of no known form; record with the "
        "ping of Linux (under LC_ALL=C), macOS or Windows (in English)"
    )
