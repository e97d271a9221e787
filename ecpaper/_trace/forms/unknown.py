"""Files of no form that is read: name the tool where that is plain, and say what would work."""

import re
from typing import NamedTuple, NoReturn

from ..request import Request

FORMS = (
    "What can be read is a list, a table or JSON with the outcome of each transmission or a "
    "counter of the packets that arrived, a log with crc=, or the output of ping "
    "(on Windows, in English)"
)
WINDOWS_IN_ENGLISH = (
    "it looks like the output of Windows' ping, which is read only in English; "
    "record it with English as the display language, or write 1 for each loss and 0 for each reply"
)

_USE_PING = "record with ping, or write a line for each probe, with 1 for a loss and 0 for a reply"
_ONLY_TOTALS = "it has totals, and not the outcome of each transmission; record with ping or irtt"
_EXPORT = "export one flow's sequence numbers as CSV, as with tshark -T fields -e rtp.seq"
_SAMPLE = 20_000  # bytes, in which a tool shows itself


class _Tool(NamedTuple):
    name: str
    mark: bytes  # the pattern of one of its lines; a mere mention in a title must not match
    advice: str
    has_columns: bool = True  # whether a user may still pick one


_TOOLS = [
    _Tool(
        "iperf", rb'"version":\s*"iperf |^\[ *(ID|\d+)\] .*(Interval|bits/sec)', _ONLY_TOTALS, False
    ),
    _Tool("mtr", rb'^HOST: .*Loss%|^Mtr_Version,|"mtr":\s*\{', _ONLY_TOTALS, False),
    _Tool("fping", rb"^(\[[\d.]+\] )?\S+ +: (\[\d+\], |xmt/rcv)|^\S+ is alive", _USE_PING),
    _Tool("hping", rb"^HPING |^len=\d+ ip=", _USE_PING),
    _Tool("nping", rb"^(SENT|RCVD) \([\d.]+s\) ", _USE_PING),
    _Tool("arping", rb"^ARPING \S|^Unicast reply from ", _USE_PING),
    _Tool("PsPing", rb"^PsPing v\d", _USE_PING),
    _Tool("traceroute", rb"^(traceroute6? to \S+ \(|Tracing route to )", _USE_PING),
    _Tool("a router's ping", rb"^Sending \d+, \d+-byte ICMP Echos", _USE_PING),
    _Tool("tcpdump", rb"^[\d:. -]+ IP6? \S+ > \S+: ", _EXPORT),
    _Tool("irtt as text", rb"^seq=\d+ rtt=\S+ rd=", "run it with -o FILE, and give that file"),
]
_SRSRAN = re.compile(r"\[[A-Z][\w -]{1,9}\] \[[DIWE]\] ")
_BINARY = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive; save it as CSV, or unpack it",
    (
        b"\xd4\xc3\xb2\xa1",
        b"\xa1\xb2\xc3\xd4",
        b"M<\xb2\xa1",
        b"\n\r\r\n\x1c",
    ): f"a capture; {_EXPORT}",
    (
        b"BZh91AY",
        b"\xfd7zXZ",
        b"\x28\xb5\x2f\xfd",
        b"7z\xbc\xaf",
    ): "packed, but not by gzip; unpack it",
    (b"\x93NUMPY",): "an array of numpy; write it with numpy.savetxt",
}


def refuse_known_binary(data: bytes) -> None:
    for starts, what in _BINARY.items():
        if data.startswith(starts):
            raise ValueError(f"it is no text, but {what}")


def refuse_other_tools(data: bytes, request: Request) -> None:
    """Some of these resemble ping or a table enough to be misread, so this comes first."""
    for tool in _TOOLS:
        user_knows_better = request.column is not None and tool.has_columns
        if not user_knows_better and re.search(tool.mark, data[:_SAMPLE], re.MULTILINE):
            raise ValueError(f"it is the output of {tool.name}, which is not read: {tool.advice}")


def refuse(sample: str) -> NoReturn:
    """Refuse a text that has turned out to be of no known form."""
    if _SRSRAN.search(sample):
        raise ValueError(
            "it looks like a log of srsRAN, but no line has crc=; "
            "record with the log level of the PHY at info, while data flows"
        )
    raise ValueError(f"it is of no known form. {FORMS}")
